"""Stock that can never be used up, because the quantities that would do it are forbidden.

With lots of 10 and projects of 2, an odd stock stays odd. Without discounting, the gain then
depends on where the firm starts, and no solver's bounds could meet.
"""

from functools import lru_cache

import numpy as np

from .._support.checks import Bools, Ints, ModelError
from .arrays.problem import Problem


def stranded_stock(problem: Problem, won: Bools, capacity: int, stocks: int) -> int | None:
    """Return the least stock from which 0 cannot be reached, if that matters and there is one.

    `won` marks the kinds of project that are ever won, and `capacity` is 0 for ZI.
    """
    terms = problem.terms
    if terms.discount or not terms.costs.forbidden().size:
        return None
    orders = allowed_orders(problem)
    uses = _stock_used(problem, won, orders, buys_ahead=capacity > 0)
    return _least_stranded(
        tuple(orders.tolist()), tuple(uses.tolist()), terms.costs.can_sell, capacity, stocks
    )


@lru_cache(maxsize=8)  # SB's search asks again for each bid
def _least_stranded(
    allowed: tuple[int, ...], used: tuple[int, ...], can_sell: bool, capacity: int, stocks: int
) -> int | None:
    """Search backwards from stock 0. Before its trade, the firm may be short of a win's needs."""
    orders = np.array(allowed, int)
    uses = np.array(used, int)
    leads_to_0 = np.zeros(stocks, bool)
    leads_to_0[0] = True
    known: set[int] = set()
    pending = [0]
    while pending:
        y = pending.pop()
        before_trade = set((y - orders).tolist()) if y <= capacity else {y}
        if can_sell and y == 0:
            before_trade.update(range(stocks))
        for short in before_trade - known:
            x = short + uses
            x = x[(x >= 0) & (x < stocks)]
            pending += x[~leads_to_0[x]].tolist()
            leads_to_0[x] = True
        known |= before_trade
    return None if leads_to_0.all() else int(leads_to_0.argmin())


def allowed_orders(problem: Problem) -> Ints:
    """List the quantities that may be bought, from 0."""
    costs = problem.terms.costs
    return np.setdiff1d(np.arange(len(costs.order_costs)), costs.forbidden())


def _stock_used(problem: Problem, won: Bools, orders: Ints, buys_ahead: bool) -> Ints:
    """List the units that an event may take from stock before its trade. A move takes none."""
    uses = [0] if problem.activity.price_moves else []
    for k in np.flatnonzero(won):
        size = problem.kinds[k].size
        later = orders[orders <= size] if buys_ahead and k in problem.lags else orders[:1]
        uses += (size - later).tolist()
    return np.unique(np.array(uses, int))


def refuse_stranded_stock(problem: Problem) -> None:
    """Refuse terms under which some stock can never leave, whatever the firm bids."""
    terms = problem.terms
    if problem.capacity is None or not terms.costs.forbidden().size:
        return
    arrives = terms.arrivals @ terms.stationary > 0
    stock = stranded_stock(problem, arrives, problem.capacity, problem.capacity + 1)
    if stock and arrives.any():
        raise never_leaves(stock, f"projects of size {terms.sizes[arrives].tolist()}")


def never_leaves(stock: int, projects: str) -> ModelError:
    """Return the error for a stranded stock."""
    return ModelError(
        f"With {projects} and the quantities that order_cost allows, a stock of {stock:,} can "
        "never be used up, so the long-run gain would depend on the start. If all lots and "
        "projects are multiples of some amount, take that larger unit. Otherwise raise the "
        "capacity, or pass a resale or a discount_rate."
    )
