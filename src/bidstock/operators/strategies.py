"""All that sets the four strategies apart: what each may buy, and what it may bid."""

import numpy as np

from .._support import checks
from .._support.checks import Floats
from ..model.arrays.problem import Problem
from ..win.best_bid import FIXED, Offers, make_offers
from .f_fulfilment import Freedom
from .t_uniformized import Decisions, apply_operator, refine_bids

STRATEGIES = ("ZI", "MB", "SB", "DB")


def freedom_of(problem: Problem, strategy: str) -> Freedom:
    """Check a strategy's name, and return what it may buy."""
    if checks.choice("strategy", strategy, STRATEGIES) == "ZI":
        return Freedom(room=0, buys_ahead=False)
    room = problem.max_rows if problem.capacity is None else problem.capacity
    return Freedom(room=room, buys_ahead=True)


def constant_offers(problem: Problem, bid: float) -> Offers:
    """Return SB's one bid."""
    t = problem.terms
    chances = problem.chances(np.full(t.arrivals.shape, bid), t.prices)
    return make_offers(FIXED, chances.shape, bid, chances)


def myopic_offers(problem: Problem) -> Offers:
    """Return ZI's and MB's bids, which are best for material that is bought when needed."""
    costs = problem.unit_costs.myopic
    bids = np.empty(costs.shape)
    chances = np.empty(costs.shape)
    levels = np.arange(costs.shape[1])
    for k, bidder in enumerate(problem.bidders):
        bids[k], chances[k] = bidder.best(costs[k], levels)
    return make_offers(FIXED, costs.shape, bids, chances)


def decide(problem: Problem, values: Floats, strategy: str, static_bid: float | None) -> Decisions:
    """Find a strategy's best decisions against any values."""
    freedom = freedom_of(problem, strategy)
    if strategy == "DB":
        offers = problem.offers
    elif strategy == "SB":
        offers = constant_offers(problem, checks.number("static_bid", static_bid))
    else:
        offers = myopic_offers(problem)
    holding = problem.holding.rows(0, len(values))
    found, _ = apply_operator(problem, offers, holding, values, freedom)
    if len(offers.menu):
        missed, _ = refine_bids(problem, problem.bidders, found)
        found.residual[:] += missed
    return found
