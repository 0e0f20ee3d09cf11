"""Upper bounds on the gain of static bids that have not been solved.

T gives an upper bound on the gain from any values. So take the values V0 and V1 of two solved bids,
b0 below b1, with the upper bounds g0 and g1. Apply the T of a bid b between them to the mixture
(1 - t) V0 + t V1. Write m(b, c) = λ s P(b)(b - c) for the yearly margin on a kind of project, and
c0 and c1 for what a win costs by each of the values. As T is convex in the values,

    gain(b) ≤ (1 - t) g0 + t g1 + Σ_i π_i max_x Σ_k [(1 - t) d0 + t d1],

    d0 = m(b, c0) - m(b0, c0),    d1 = m(b, c1) - m(b1, c1).

Any t from 0 to 1 is valid, and we take the least of three bounds. With t at 0 or 1, one solved bid
rules out those far from it. With t in proportion to the fall in the rate of wins, the last term
shrinks with the square of b1 - b0.

π is the share of time at each level, discounted from the start. The last term is a mean over the
levels, where T's bound has a maximum. That is valid because adding a function of the level alone to
the values changes no decision, and can make every level's term equal to that mean. If wins change
the regime, π is that under the bid b, which wins alike at every stock. Only where the firm must
also decline at some stocks does that fail, and the maximum is then taken.
"""

from typing import Any

import numpy as np

from ..._support.checks import Floats, Records
from ..._support.jit import helper, kernel, step
from ...model.arrays.problem import Problem
from ...operators.t_uniformized import ROUNDING
from .trials import StaticBids, Trial

_SINGLE_ROUNDING = 2 * float(np.finfo(np.float32).eps)  # of a difference between two tables of c


def bound(
    problem: Problem, bids: StaticBids, part: slice, left: Trial, right: Trial | None
) -> Floats:
    """Return an upper bound on the gain of each of some bids, which lie between two solved ones."""
    terms = problem.terms
    # The right one's values serve lower bids only if its table can hold their policies.
    has_right = right is not None and right.covers >= left.needed
    other = right if right is not None and has_right else left
    by_bid = terms.changes_regime
    offers = bids.bids[part]
    ceilings = np.empty(offers.size)
    _bound(
        bids.shares[part] if by_bid else bids.shares,
        by_bid and bool((left.summary["declined"] & (terms.arrivals > 0)).any()),
        offers,
        bids.chances[part],
        bids.wins[part],
        left.wins,
        left.wins - other.wins,
        left.upper,
        left.summary,
        left.costs,
        other.upper,
        other.summary,
        other.costs,
        left.needed if has_right else 0,
        has_right and other.needed >= left.needed,
        np.empty(terms.arrivals.shape),
        ceilings,
    )
    return ceilings


@kernel
def _bound(
    shares: Floats,
    worst_level: bool,
    bids: Floats,
    P: Floats,
    wins: Floats,
    wins_0: float,
    fall: float,
    g0: float,
    left: Records,
    c0: Floats,
    g1: float,
    right: Records,
    c1: Floats,
    stocks: int,
    right_alone: bool,
    widest: Floats,
    out: Floats,
) -> None:
    """Write the least of the three bounds, for bids whose chances are P[n].

    The rate of `wins` is `wins_0` at the left bid, and lower by `fall` at the right one. The
    mixture needs some `stocks` in both tables, and t may be 1 only with `right_alone`. `widest`
    gets the maximum over x of c0 - c1, by kind and level.
    """
    kinds, K = left.shape
    _find_widest(c0, c1, stocks, widest)
    for n in range(bids.size):
        pi = shares[min(n, len(shares) - 1)]
        t = min(max((wins_0 - wins[n]) / fall, 0.0), 1.0) if fall > 0 else 0.0
        # The last term at t = 0, at this t and at t = 1, as a mean over the levels or a maximum.
        at_0 = at_t = at_1 = -np.inf if worst_level else 0.0
        for i in range(K):
            d_0 = d_t = d_1 = 0.0
            for k in range(kinds):
                bid = bids[n], P[n, k, i]
                d_0 += _change(bid, left[k, i], left[k, i], 0.0, 0.0)
                if stocks:
                    d_t += _change(bid, left[k, i], right[k, i], t, widest[k, i])
                if right_alone:
                    d_1 += _change(bid, right[k, i], right[k, i], 0.0, 0.0)
            at_0 = max(at_0, d_0) if worst_level else at_0 + pi[i] * d_0
            at_t = max(at_t, d_t) if worst_level else at_t + pi[i] * d_t
            at_1 = max(at_1, d_1) if worst_level else at_1 + pi[i] * d_1
        out[n] = _rounded_up(g0) + at_0
        if stocks:
            out[n] = min(out[n], _rounded_up((1 - t) * g0 + t * g1) + at_t)
        if right_alone:
            out[n] = min(out[n], _rounded_up(g1) + at_1)


@step
def _find_widest(c0: Floats, c1: Floats, stocks: int, widest: Floats) -> None:
    kinds, K = widest.shape
    for k in range(kinds):
        for i in range(K):
            widest[k, i] = -np.inf
        for x in range(stocks):
            for i in range(K):
                difference = c0[k, x, i] - c1[k, x, i] + _SINGLE_ROUNDING * abs(c0[k, x, i])
                widest[k, i] = max(widest[k, i], difference if c0[k, x, i] < np.inf else -np.inf)


@helper
def _change(bid: tuple[float, float], first: Any, second: Any, t: float, widest: float) -> float:
    """Bound (1 - t) d0 + t d1 over the stocks, for one kind and level.

    With ΔP = (1 - t)(P - P0) + t (P - P1), the part of that which depends on the stock is
    -ΔP c0 + t (P - P1)(c0 - c1). Each of those two is taken at its own worst stock.
    """
    b, P = bid
    if first.least_cost > first.most_cost:  # no stock can serve a win
        return 0.0
    rise = P - first.chance - t * (second.chance - first.chance)
    cost = rise * (first.least_cost if rise > 0 else first.most_cost)
    d = P * b - first.revenue - t * (second.revenue - first.revenue) + _rounded_up(-cost)
    d += t * (P - second.chance) * widest
    # At a stock where the firm must decline, the bid makes no difference.
    return first.demand * (max(d, 0.0) if first.declined else d)


@helper
def _rounded_up(value: float) -> float:
    return value + ROUNDING * abs(value)
