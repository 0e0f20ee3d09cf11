"""A firm that never wins and never sells, in the long run. Its stock can only rise.

Its gain is minus the cost of holding the stock at which it comes to rest, since what it pays for
that stock is paid only once. It rests where it starts, unless more stock is cheaper to hold.
"""

import numpy as np

from .._support.checks import Floats, Ints
from ..model.arrays.activity import Activity
from ..model.arrays.problem import Problem
from ..model.stranded_stock import allowed_orders
from .request import SolveRequest


def cost_of_idle_stock(problem: Problem, stock: int) -> float:
    """Return the yearly cost of keeping some stock for ever, beyond that of keeping none."""
    if not stock:
        return 0.0
    empty, full = problem.holding.at(np.array([0.0, stock]))
    return float(problem.terms.start.shares @ (full - empty))


def stock_at_rest(request: SolveRequest, activity: Activity) -> tuple[float, Ints | None]:
    """Return the long-run yearly cost of stock that cannot leave, and the trades that lead to it.

    The cost is 0 if the firm ever wins, because even rare wins use any stock up in the end.
    """
    if activity.mean_wins:
        return 0.0, None
    problem = request.problem
    stock = problem.terms.start.stock
    after_move = _after_move(request, activity)
    if after_move is not None:
        stock = int(after_move[stock].max())  # as at any level where the market is open
    return cost_of_idle_stock(problem, stock), after_move


def _after_move(request: SolveRequest, activity: Activity) -> Ints | None:
    """Return the stock after a price move, by [x, level], or None if the firm never buys."""
    problem = request.problem
    terms = problem.terms
    is_open = np.isfinite(terms.costs.order_costs[1:]).any(axis=0)
    can_buy = request.limits.capacity and activity.price_moves and is_open @ terms.start.shares
    if problem.capacity is None or not can_buy:
        return None
    costs = problem.holding.table(0, problem.capacity + 1) @ terms.start.shares
    if (np.diff(costs) >= 0).all():
        return None
    resting = _cheapest_within_reach(problem, costs)
    return np.where(is_open, resting[:, None], np.arange(costs.size)[:, None]).astype(np.int32)


def _cheapest_within_reach(problem: Problem, costs: Floats) -> Ints:
    """Return, for each stock, the cheapest to hold of those that one order leads to.

    Splitting an order is never cheaper, so any sum of allowed orders is allowed too.
    """
    if problem.terms.costs.forbidden().size:
        orders = allowed_orders(problem)[1:]
    else:
        orders = 2 ** np.arange(costs.size.bit_length())  # whose sums are every quantity
    best = np.arange(costs.size)
    for units in orders[orders < costs.size]:
        is_cheaper = costs[best[units:]] < costs[best[:-units]]
        best[:-units] = np.where(is_cheaper, best[units:], best[:-units])
    return best
