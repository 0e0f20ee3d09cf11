"""Upper bounds on the gain of constant bids that have not been solved.

Profit has several local maxima in the bid. Write it as M(b) + S(b), where M is the margin earned
with no stock, which has a formula, and S is what stock adds. Three bounds on S rule bids out:

1. A win can always be served from the market, so fewer wins never raise S. Hence S(b) ≤ S(b0) for
   any solved b0 below b.
2. Between solved bids b0 and b1, put (1 - t) V0 + t V1 into the operator for b. With w the rate of
   wins and u what stock saves on a win, convexity gives

       S(b) ≤ (1 - t) S0 + t S1 + Σ_i π_i max_x Σ_k [(1 - t)(w - w0) u0 + t (w - w1) u1],

   whose slack shrinks with the square of b1 - b0. The levels' slacks are averaged, since adding a
   function of the level alone to V evens them out, and changes no decision. The worst level's slack
   is a looser bound of the same kind.
3. With linear holding and no capacity, a firm that wins θ times as often is at best a scale model.
   Put θ V0(x / θ) into its operator, interpolating between stocks. As V0 is concave, that gives
   S(b) ≤ θ S0, where θ is the largest w / w0 of any kind and level.

The first two hold for any V0 and V1, with the operator's upper bounds for S0 and S1.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Floats
from ..._support.jit import kernel
from ...model.arrays.problem import Problem


class BidSet(NamedTuple):
    """Some constant bids, in rising order."""

    bids: Floats  # [n]
    chances: Floats  # [n, kind, level]
    margins: Floats  # [n]: M
    wins: Floats  # [n]: the units won a year


class StockWorth(NamedTuple):
    """What stock does under one constant bid."""

    added: float  # S, or an upper bound on it
    savings: Any  # [kind, x, level]: u. With one entry, that serves every kind.
    needed: int  # the rows that hold its policy, and so that of any higher bid


class SolvedBid(NamedTuple):
    """One constant bid, solved."""

    position: int  # among the bids that it was chosen from
    bid: float
    wins: float
    gain: float  # M + S
    chances: Floats  # [kind, level]
    stock: StockWorth


def bound(
    problem: Problem,
    bids: BidSet,
    part: slice,
    left: SolvedBid,
    right: SolvedBid | None,
    tight: bool,
) -> Floats:
    """Return an upper bound on the gain of each of some bids, which lie between two solved ones."""
    t = problem.terms
    margins = bids.margins[part]
    chances = bids.chances[part]
    added = np.empty(margins.size)
    if tight and problem.holding.linear and problem.capacity is None:
        _scale_down(chances, left.chances, left.stock.added, added)
    else:
        added.fill(left.stock.added)
    if right is None or right.stock.savings.shape[1] < left.stock.needed:
        return margins + added
    scratch = np.empty((2, *t.arrivals.shape))
    lower = left.chances, left.stock.savings, left.stock.added
    higher = right.chances, right.stock.savings, right.stock.added
    _interpolate(
        t.stationary,
        t.arrivals,
        chances,
        left.stock.needed,
        *lower,
        *higher,
        tight,
        scratch,
        added,
    )
    return margins + added


@kernel
def _scale_down(P: Floats, P0: Floats, S0: float, out: Floats) -> None:
    """Write the third bound on S, for bids whose chances are P[n]."""
    kinds, K = P0.shape
    for n in range(out.size):
        share = 0.0
        for k in range(kinds):
            for i in range(K):
                if P[n, k, i] > share * P0[k, i]:
                    share = min(P[n, k, i] / P0[k, i], 1.0)
        out[n] = share * S0


@kernel
def _interpolate(
    pi: Floats,
    arrivals: Floats,
    P: Floats,
    rows: int,
    P0: Floats,
    u0: Floats,
    S0: float,
    P1: Floats,
    u1: Floats,
    S1: float,
    tight: bool,
    scratch: Floats,
    out: Floats,
) -> None:
    """Lower `out` to the second bound on S, for bids whose chances are P[n]."""
    kinds, K = arrivals.shape
    most = scratch[0]  # over x, of u0
    widest = scratch[1]  # over x, of u1 - u0
    fall = 0.0
    for k in range(kinds):
        own = k if u0.shape[0] > 1 else 0
        for i in range(K):
            most[k, i] = 0.0
            widest[k, i] = -np.inf
            fall += pi[i] * arrivals[k, i] * (P0[k, i] - P1[k, i])
        for x in range(rows):
            for i in range(K):
                most[k, i] = max(most[k, i], u0[own, x, i])
                widest[k, i] = max(widest[k, i], u1[own, x, i] - u0[own, x, i])
    for n in range(out.size):
        share = 0.0
        for k in range(kinds):
            for i in range(K):
                share += pi[i] * arrivals[k, i] * (P0[k, i] - P[n, k, i])
        share = min(max(share / fall, 0.0), 1.0) if fall > 0 else 0.0  # any t is valid
        average = 0.0
        worst = -np.inf
        for i in range(K):
            slack = 0.0
            for k in range(kinds):
                above = share * (P[n, k, i] - P1[k, i])
                bend = max(above + (1 - share) * (P[n, k, i] - P0[k, i]), 0.0)
                slack += arrivals[k, i] * (above * widest[k, i] + bend * most[k, i])
            average += pi[i] * slack
            worst = max(worst, slack)
        out[n] = min(out[n], S0 + share * (S1 - S0) + (average if tight else worst))
