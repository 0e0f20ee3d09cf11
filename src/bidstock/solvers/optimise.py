"""The best values for a set of offers, by whichever solver the request names."""

import numpy as np

from .._support.checks import Floats
from ..operators.t_uniformized import refine_bids
from ..win.best_bid import Offers, stack
from .convergence import Effort, SolvedTable, iterate, rough_values
from .recursion import recurse
from .request import ConvergenceError, SolveRequest
from .stock_limits import stock_can_leave

_FIRST_ROWS = 16
_REFINEMENTS = 30


def optimise(
    request: SolveRequest, offers: Offers, least: int, start: Floats | None = None
) -> SolvedTable:
    """Solve on a table of at least `least` rows. Iteration can take over `start`."""
    capacity = request.problem.capacity
    if not stock_can_leave(request, offers):
        request = request._replace(freedom=request.freedom._replace(room=0))
        least = most = 1
    elif request.freedom.room == 0:
        most = least
    elif capacity is not None:
        least = most = max(least, capacity + 1)
    else:
        most = None
    if request.method == "recursion":
        values = recurse(request, offers, least, most).table
        return iterate(request, offers, values, Effort(), exact=True)

    if start is None and request.method == "rows":
        start = rough_values(request, offers, request.problem.holding.rows(0, least))
    elif start is None:
        start = np.zeros((1, request.problem.terms.prices.size))
    start = _resized(start, most or max(least, len(start), _FIRST_ROWS))
    solved = iterate(request, offers, start, Effort())
    if most:
        return solved
    # With concave values, one row above the largest base stock shows that the cap does not bind.
    while solved.bounds.top + 1 == len(solved.values):
        rows = min(2 * len(solved.values), request.problem.max_rows)
        if rows == len(solved.values):
            raise request.too_large()
        solved = iterate(request, offers, _resized(solved.values, rows), solved.effort)
    rows = max(least, solved.bounds.top + 2)
    if rows == len(solved.values):
        return solved
    return iterate(request, offers, solved.values[:rows].copy(), solved.effort, exact=True)


def optimise_bids(request: SolveRequest, least: int) -> SolvedTable:
    """Solve with the best bid in every state.

    A searched curve offers the kernels a finite menu. The exact best bids at the resulting costs
    show how much the menu misses, which widens the upper bound. They join it until that is nothing.
    """
    if not len(request.problem.offers.menu):
        return optimise(request, request.problem.offers, least)
    bidders = list(request.problem.bidders)
    start = None
    steps = 0
    full = 0
    for _ in range(_REFINEMENTS):
        solved = optimise(request, stack(bidders), least, start)
        start = solved.values
        bounds = solved.bounds
        effort = solved.effort
        steps = steps + effort.steps
        full = full + effort.full
        missed, better = refine_bids(request.problem, bidders, solved.decisions)
        upper = bounds.upper + float(missed.max())
        if upper - bounds.lower <= 0.9 * request.allowed(bounds.lower):
            effort = effort._replace(steps=steps, full=full)
            return solved._replace(bounds=bounds._replace(upper=upper), effort=effort)
        bidders = [bidder.including(more) for bidder, more in zip(bidders, better, strict=True)]
    raise ConvergenceError(
        f"The best bids on this win curve did not settle to tolerance={request.tolerance:g}; check "
        "that it gives the same chance for the same bid, or raise tolerance."
    )


def _resized(values: Floats, rows: int) -> Floats:
    """Return a table cut short, or extended with worthless stock."""
    return values if rows == len(values) else values[np.minimum(np.arange(rows), len(values) - 1)]
