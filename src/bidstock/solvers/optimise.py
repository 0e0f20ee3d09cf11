"""Running a solver on a table that is long enough, and with bids that are fine enough."""

import math

import numpy as np

from .._support.checks import Bools, ConvergenceError, Floats
from ..model.arrays.start import starting_at
from ..model.stranded_stock import allowed_orders, never_leaves, stranded_stock
from ..operators.t_uniformized import apply_t, refine_bids
from ..win.best_bid import BidSet, stack
from .aggregation import aggregated
from .convergence import SolvedTable, Sweeps
from .idle_stock import stock_at_rest
from .request import SolveRequest, TableSize
from .stock_limits import activity_under, kinds_won, refuse_unsolvable, stock_can_leave

_REFINEMENTS = 30
_HUGE_ORDER = 1e5  # times the cost of a unit. Values much larger cannot meet the default tolerance.


def optimise(
    request: SolveRequest, bid_set: BidSet, min_stocks: int, guess: Floats | None = None
) -> SolvedTable:
    """Solve on a table of at least `min_stocks` amounts of stock. It may overwrite `guess`."""
    problem = request.problem
    if min_stocks == 1 and not (request.limits.capacity or request.solver.iterates):
        return request.solver.solve(request, bid_set, TableSize(1, 1), None)  # no stock, ever
    activity = activity_under(problem, bid_set)
    refuse_unsolvable(request, bid_set, activity)
    if request.solver.iterates:
        request = request._replace(most_wins=activity.mean_wins)
    if not stock_can_leave(request, activity):
        cost, after_move = stock_at_rest(request, activity)
        return _without_stock(request, bid_set, cost)._replace(idle_after_move=after_move)
    if request.limits.capacity == 0:
        size = TableSize(min_stocks, min_stocks)
    elif problem.capacity is not None:
        stocks = max(min_stocks, problem.capacity + 1)
        size = TableSize(stocks, stocks)
    else:
        size = TableSize(min_stocks, None)
    if not (problem.terms.costs.is_linear or problem.terms.discount):
        won = kinds_won(problem, bid_set)
        if stranded := stranded_stock(problem, won, request.limits.capacity, size.least):
            return _around_stranded_stock(request, bid_set, size, won, stranded)
        if (unit := _unit_of_affordable_orders(request, size, won)) > 1:
            return _in_a_larger_unit(request, bid_set, size, unit)
    return request.solver.solve(request, bid_set, size, guess)


def _around_stranded_stock(
    request: SolveRequest, bid_set: BidSet, size: TableSize, won: Bools, stranded: int
) -> SolvedTable:
    """Solve for a strategy under which some stock never leaves, on the stocks that it can reach.

    ZI reaches none. Another strategy may win only projects whose sizes share a factor with every
    lot. Its stock then moves in that larger unit, in which the problem is exact.
    """
    problem = request.problem
    terms = problem.terms
    if not request.limits.capacity and not terms.start.stock:
        return _without_stock(request, bid_set, 0.0)
    unit = math.gcd(*allowed_orders(problem), *terms.sizes[won])
    if unit <= 1 or not request.limits.capacity:
        sizes = terms.sizes[won].tolist()
        raise never_leaves(stranded, f"this strategy, which wins only projects of size {sizes},")
    return _in_a_larger_unit(request, bid_set, size, unit)


def _unit_of_affordable_orders(request: SolveRequest, size: TableSize, won: Bools) -> int:
    """Return the unit in which stock moves unless the firm pays a huge order cost, or else 1.

    A spare unit is then worth minus that cost, which would swamp the bounds. The firm never gains
    by having one, if it starts with none and more stock is never cheaper to hold.
    """
    problem = request.problem
    terms = problem.terms
    huge = _HUGE_ORDER * problem.money_flow / problem.event_rate if problem.event_rate else np.inf
    cheapest = terms.costs.order_costs.min(axis=1)
    if terms.costs.can_sell or not ((huge < cheapest) & (cheapest < np.inf)).any():
        return 1
    affordable = np.flatnonzero(cheapest <= huge)
    unit = math.gcd(*affordable, *terms.sizes[won])
    rises = (np.diff(problem.holding.table(0, size.least), axis=0) >= 0).all()
    can_refill = affordable.size > 1 and affordable[1] <= request.limits.capacity
    return unit if can_refill and rises and terms.start.stock % unit == 0 else 1


def _in_a_larger_unit(
    request: SolveRequest, bid_set: BidSet, size: TableSize, unit: int
) -> SolvedTable:
    """Solve on the stocks that differ from the first by multiples of some unit."""
    problem = request.problem
    terms = problem.terms
    holding = problem.holding.table(0, size.least)
    spare = terms.start.stock % unit  # which the firm keeps for good
    coarse = aggregated(request, unit, holding[spare::unit] / unit)
    capacity = (request.limits.capacity - spare) // unit
    coarse = coarse._replace(
        problem=coarse.problem._replace(capacity=capacity),
        limits=coarse.limits._replace(capacity=capacity),
    )
    solved = optimise(coarse, bid_set, len(holding[spare::unit]))
    values = resized(unit * solved.values.repeat(unit, axis=0), size.least)
    decisions, _ = apply_t(problem, bid_set, holding, values, request.limits)
    bounds = solved.bounds._replace(
        lower=unit * solved.bounds.lower, upper=unit * solved.bounds.upper
    )
    return solved._replace(values=values, decisions=decisions, bounds=bounds, every_start=False)


def _without_stock(request: SolveRequest, bid_set: BidSet, stranded: float) -> SolvedTable:
    """Solve for stock 0 alone, and charge the gain with the cost of any stranded stock."""
    request = request._replace(
        problem=starting_at(request.problem, (0, 0)), limits=request.limits._replace(capacity=0)
    )
    solved = request.solver.solve(request, bid_set, TableSize(1, 1), None)
    bounds = solved.bounds
    charged = bounds._replace(lower=bounds.lower - stranded, upper=bounds.upper - stranded)
    return solved._replace(bounds=charged, every_start=False)


def optimise_on_menus(request: SolveRequest, min_stocks: int) -> SolvedTable:
    """Solve DB where some curve has no formula, so that the kernels choose from a finite menu.

    The exact best bids at the resulting costs show how much the menu misses, and that widens the
    upper bound. Those bids join the menu, until the bounds meet.
    """
    bidders = list(request.problem.bidders)
    guess = None
    sweeps = Sweeps()
    for _ in range(_REFINEMENTS):
        solved = optimise(request, stack(bidders), min_stocks, guess)
        guess = solved.values
        bounds = solved.bounds
        sweeps.full += solved.sweeps.full
        sweeps.partial += solved.sweeps.partial
        missed, better = refine_bids(request.problem, bidders, solved.decisions)
        upper = bounds.upper + float(missed.max())
        if upper - bounds.lower <= 0.9 * request.allowed_gap(bounds.lower):
            return solved._replace(bounds=bounds._replace(upper=upper), sweeps=sweeps)
        bidders = [bidder.including(more) for bidder, more in zip(bidders, better, strict=True)]
    raise ConvergenceError(
        f"The best bids on this win curve did not settle to tolerance={request.tolerance:g}; check "
        "that it gives the same chance for the same bid, or raise tolerance."
    )


def resized(values: Floats, stocks: int, axis: int = 0) -> Floats:
    """Cut a table short along an axis of stock, or extend it with copies of its last row."""
    if stocks == values.shape[axis]:
        return values
    return values.take(np.minimum(np.arange(stocks), values.shape[axis] - 1), axis)
