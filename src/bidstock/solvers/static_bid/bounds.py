"""Upper bounds on the gain of static bids that have not been solved.

Write the gain of the bid b as M(b) + S(b). M is the margin earned with no stock, which has a
formula, and S is what stock adds. S is below 0 if the firm starts with far more than it wants. Here
π is the share of time at each level, discounted from that start. Two bounds on S rule bids out.

1. A win can always be served from the market, so fewer wins never raise S. Hence S(b) ≤ S(b0) for
   any solved bid b0 below b.
2. Take a bid b between the solved bids b0 and b1, whose values are V0 and V1. T gives an upper
   bound on the gain from any values, so apply b's T to (1 - t) V0 + t V1. With w for the rate of
   wins, and u for what stock saves on a win, convexity gives

       S(b) ≤ (1 - t) S0 + t S1 + Σ_i π_i max_x Σ_k [(1 - t)(w - w0) u0 + t (w - w1) u1].

   The last term shrinks with the square of b1 - b0. It is a mean over the levels, where T's bound
   has a maximum. That is valid because adding a function of the level alone to the values changes
   no decision, and can make every level's term equal to that mean.

Both hold for any V0 and V1, with T's upper bounds for S0 and S1.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Floats
from ..._support.jit import kernel
from ...model.arrays.problem import Problem


class StaticBids(NamedTuple):
    """Some constant bids, in rising order."""

    bids: Floats  # [n]
    chances: Floats  # [n, kind, level]
    margins: Floats  # [n]: M
    wins: Floats  # [n]: the units won a year


class StockWorth(NamedTuple):
    """What stock does under one constant bid."""

    added: float  # S, or an upper bound on it
    savings: Any  # [kind, x, level]: u. With one entry, that serves every kind.
    needed: int  # the length of a table that holds its policy, and so that of any higher bid


class SolvedBid(NamedTuple):
    """One constant bid, solved."""

    position: int  # among the bids that it was chosen from
    bid: float
    wins: float
    gain: float  # M + S
    chances: Floats  # [kind, level]
    stock: StockWorth


def bound(
    problem: Problem, bids: StaticBids, part: slice, left: SolvedBid, right: SolvedBid | None
) -> Floats:
    """Return an upper bound on the gain of each of some bids, which lie between two solved ones."""
    terms = problem.terms
    margins = bids.margins[part]
    added = np.full(margins.size, left.stock.added)  # the first bound
    stocks = left.stock.needed
    if right is not None and right.stock.savings.shape[1] >= stocks:
        _interpolate(
            terms.start.shares,
            terms.arrivals,
            bids.chances[part],
            stocks,
            left.chances,
            left.stock.savings,
            left.stock.added,
            right.chances,
            right.stock.savings,
            right.stock.added,
            np.empty(terms.arrivals.shape),
            np.empty(terms.arrivals.shape),
            added,
        )
    return margins + added


@kernel
def _interpolate(
    pi: Floats,
    arrivals: Floats,
    P: Floats,
    stocks: int,
    P0: Floats,
    u0: Floats,
    S0: float,
    P1: Floats,
    u1: Floats,
    S1: float,
    most: Floats,
    widest: Floats,
    out: Floats,
) -> None:
    """Lower `out` to the second bound on S, for bids whose chances are P[n].

    `most` and `widest` get the maxima over x of u0 and of u1 - u0, by kind and level.
    """
    kinds, K = arrivals.shape
    fall = 0.0
    for k in range(kinds):
        own = k if u0.shape[0] > 1 else 0
        for i in range(K):
            most[k, i] = 0.0
            widest[k, i] = -np.inf
            fall += pi[i] * arrivals[k, i] * (P0[k, i] - P1[k, i])
        for x in range(stocks):
            for i in range(K):
                most[k, i] = max(most[k, i], u0[own, x, i])
                widest[k, i] = max(widest[k, i], u1[own, x, i] - u0[own, x, i])
    for n in range(out.size):
        t = 0.0
        for k in range(kinds):
            for i in range(K):
                t += pi[i] * arrivals[k, i] * (P0[k, i] - P[n, k, i])
        t = min(max(t / fall, 0.0), 1.0) if fall > 0 else 0.0  # any t is valid
        average = 0.0
        for i in range(K):
            slack = 0.0
            for k in range(kinds):
                above = t * (P[n, k, i] - P1[k, i])
                bend = max(above + (1 - t) * (P[n, k, i] - P0[k, i]), 0.0)
                slack += arrivals[k, i] * (above * widest[k, i] + bend * most[k, i])
            average += pi[i] * slack
        out[n] = min(out[n], S0 + t * (S1 - S0) + average)
