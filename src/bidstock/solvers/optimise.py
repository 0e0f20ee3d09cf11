"""Running a solver on a table that is long enough, and with bids that are fine enough."""

import numpy as np

from .._support.checks import ConvergenceError, Floats
from ..model.arrays.start import starting_at
from ..operators.t_uniformized import refine_bids
from ..win.best_bid import BidSet, stack
from .convergence import SolvedTable, Sweeps
from .request import SolveRequest, TableSize
from .stock_limits import activity_under, cost_of_stranded_stock, refuse_unsolvable, stock_can_leave

_REFINEMENTS = 30


def optimise(
    request: SolveRequest, bid_set: BidSet, min_stocks: int, guess: Floats | None = None
) -> SolvedTable:
    """Solve on a table of at least `min_stocks` amounts of stock. It may overwrite `guess`."""
    problem = request.problem
    activity = activity_under(problem, bid_set)
    refuse_unsolvable(request, bid_set, activity)
    if not stock_can_leave(request, activity):
        return _without_stock(request, bid_set, cost_of_stranded_stock(problem, activity))
    if request.limits.capacity == 0:
        size = TableSize(min_stocks, min_stocks)
    elif problem.capacity is not None:
        stocks = max(min_stocks, problem.capacity + 1)
        size = TableSize(stocks, stocks)
    else:
        size = TableSize(min_stocks, None)
    return request.solver.solve(request, bid_set, size, guess)


def _without_stock(request: SolveRequest, bid_set: BidSet, stranded: float) -> SolvedTable:
    """Solve for stock 0 alone, and charge the gain with the cost of any stranded stock."""
    request = request._replace(
        problem=starting_at(request.problem, (0, 0)), limits=request.limits._replace(capacity=0)
    )
    solved = request.solver.solve(request, bid_set, TableSize(1, 1), None)
    bounds = solved.bounds
    charged = bounds._replace(lower=bounds.lower - stranded, upper=bounds.upper - stranded)
    return solved._replace(bounds=charged)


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
