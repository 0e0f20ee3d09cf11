"""All that sets the four strategies apart: what each may bid, and what it may buy.

====  ================  =======================================  ==============  ===========
ZI    zero inventory    the myopic bid, b_ZI(i)                  buys no stock   equation 1
MB    myopic bidding    the myopic bid                           buys by H       equation 2
SB    static bidding    one constant bid                         buys by H       equation 5
DB    dynamic bidding   the best bid against F's cost, b(x, i)   buys by H       equation 7
====  ================  =======================================  ==============  ===========

Theorem 2 is a fact about DB's row. Where values are concave, F's cost falls with the stock, and so
does the best bid against it.

Given those two things, each applies the same T. `solvers/static_bid` finds SB's bid (equation 6).
"""

import numpy as np

from .._support import checks
from .._support.checks import Floats
from ..model.arrays.problem import Problem
from ..win.best_bid import FIXED, BidSet, make_bid_set
from .f_fulfilment import PurchaseLimits

STRATEGIES = ("ZI", "MB", "SB", "DB")


def purchase_limits(problem: Problem, strategy: str) -> PurchaseLimits:
    """Check a strategy's name, and return what it may buy."""
    if checks.choice("strategy", strategy, STRATEGIES) == "ZI":
        return PurchaseLimits(capacity=0, buys_ahead=False)
    capacity = problem.max_stocks if problem.capacity is None else problem.capacity
    return PurchaseLimits(capacity, buys_ahead=True)


def bid_set_of(problem: Problem, strategy: str, static_bid: float | None = None) -> BidSet:
    """Return the bids that a strategy may choose from."""
    if strategy == "DB":
        return problem.bid_set
    if strategy == "SB":
        declines = isinstance(static_bid, float) and static_bid == np.inf
        return _static_bid(problem, np.inf if declines else checks.number("static_bid", static_bid))
    bids, chances = myopic_bids(problem)
    return make_bid_set(FIXED, bids.shape, bid=bids, chance=chances)


def _static_bid(problem: Problem, bid: float) -> BidSet:
    terms = problem.terms
    chances = problem.chances(np.full(terms.arrivals.shape, bid), terms.prices)
    return make_bid_set(FIXED, chances.shape, bid=bid, chance=chances)


def myopic_bids(problem: Problem) -> tuple[Floats, Floats]:
    """Compute equation 1: the best bid for material that is bought when needed, and its chance.

    Both are by kind and level.
    """
    costs = problem.unit_costs.myopic
    bids = np.empty(costs.shape)
    chances = np.empty(costs.shape)
    levels = np.arange(costs.shape[1])
    for k, bidder in enumerate(problem.bidders):
        bids[k], chances[k] = bidder.best(costs[k], levels)
    return bids, chances
