"""Running a solver on a table that is long enough, and with bids that are fine enough."""

import numpy as np

from .._support.checks import ConvergenceError, Floats
from ..operators.t_uniformized import refine_bids
from ..win.best_bid import BidSet, stack
from .convergence import SolvedTable, Sweeps
from .request import SolveRequest
from .stock_limits import activity_under, refuse_unsolvable, stock_can_leave

_REFINEMENTS = 30


def optimise(
    request: SolveRequest, bid_set: BidSet, min_stocks: int, start: Floats | None = None
) -> SolvedTable:
    """Solve on a table of at least `min_stocks` amounts of stock. It may overwrite `start`."""
    problem = request.problem
    stocks = None  # the table's length, where that is known before solving
    activity = activity_under(problem, bid_set)
    refuse_unsolvable(request, bid_set, activity)
    if not stock_can_leave(request, activity):
        request = request._replace(limits=request.limits._replace(capacity=0))
        min_stocks = stocks = 1
    elif request.limits.capacity == 0:
        stocks = min_stocks
    elif problem.capacity is not None:
        min_stocks = stocks = max(min_stocks, problem.capacity + 1)
    return request.solver.solve(request, bid_set, min_stocks, stocks, start)


def optimise_on_menus(request: SolveRequest, min_stocks: int) -> SolvedTable:
    """Solve DB where some curve has no formula, so that the kernels choose from a finite menu.

    The exact best bids at the resulting costs show how much the menu misses, and that widens the
    upper bound. Those bids join the menu, until the bounds meet.
    """
    bidders = list(request.problem.bidders)
    start = None
    sweeps = Sweeps()
    for _ in range(_REFINEMENTS):
        solved = optimise(request, stack(bidders), min_stocks, start)
        start = solved.values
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
