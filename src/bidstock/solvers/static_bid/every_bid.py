"""The best static bid where `bounds.py` does not apply, by solving every bid on a list.

Those bounds assume that a win can always be served from the market, without touching the stock. A
supplier who forbids some quantities can make that false.
"""

import numpy as np

from ..._support.checks import Floats
from ..._support.progress import Progress
from ...operators.strategies import bid_set_of
from ..optimise import optimise
from ..request import SolveRequest

_FIRST_BIDS = 201
_ZOOMS = 5  # each solves a list, five times as fine, between the best bid's two neighbours
_BIDS_A_ZOOM = 11


def best_of_range(request: SolveRequest, lowest: float, highest: float) -> float:
    """Return the best of a fine list of bids, and of ever finer ones around it."""
    bids = np.linspace(lowest, highest, _FIRST_BIDS)
    for _ in range(_ZOOMS):
        n = int(bids.searchsorted(best_of_list(request, bids)))
        neighbours = bids[max(n - 1, 0)], bids[min(n + 1, bids.size - 1)]
        bids = np.linspace(*neighbours, _BIDS_A_ZOOM)
    return best_of_list(request, bids)


def best_of_list(request: SolveRequest, bids: Floats) -> float:
    """Return the best of some bids, which are in rising order."""
    problem = request.problem
    stocks = problem.terms.start.stock + 1
    best_bid = float(bids[0])
    best_gain = -np.inf
    guess = None
    with Progress("Searching", "bids", bids.size) as progress:
        for bid in bids.tolist():
            trial = request._replace(trial_bid=bid, to_beat=best_gain)
            solved = optimise(trial, bid_set_of(problem, "SB", bid), stocks, guess)
            guess = solved.values
            if solved.bounds.middle > best_gain:
                best_bid = bid
                best_gain = solved.bounds.middle
            progress.add(1)
    return best_bid
