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
the values changes no decision, and can make every level's term equal to that mean.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats
from ..._support.jit import helper, kernel, routine
from ...model.arrays.problem import Problem
from ...operators.t_uniformized import ROUNDING
from .trials import CostRange, StaticBids, Trial

_SINGLE_ROUNDING = 2 * float(np.finfo(np.float32).eps)  # of a difference between two tables of c


class _End(NamedTuple):
    """What the kernel knows of a solved bid."""

    upper: float
    bid: float  # 0 in place of inf, since it never wins
    chances: Floats  # [kind, level]
    costs: CostRange


def bound(
    problem: Problem, bids: StaticBids, part: slice, left: Trial, right: Trial | None
) -> Floats:
    """Return an upper bound on the gain of each of some bids, which lie between two solved ones."""
    terms = problem.terms
    # The right one's values serve lower bids only if its table can hold their policies.
    has_right = right is not None and right.covers >= left.needed
    other = right if right is not None and has_right else left
    ceilings = np.empty(bids.bids[part].size)
    _bound(
        terms.start.shares,
        terms.arrivals * terms.sizes[:, None],
        bids.bids[part],
        bids.chances[part],
        _end(left),
        _end(other),
        left.costs,
        other.costs,
        left.needed if has_right else 0,
        has_right and other.needed >= left.needed,
        np.empty(terms.arrivals.shape),
        ceilings,
    )
    return ceilings


def _end(trial: Trial) -> _End:
    bid = trial.bid if trial.bid < np.inf else 0.0
    return _End(float(trial.upper), bid, trial.chances, trial.cost_range)


@kernel
def _bound(
    pi: Floats,
    demand: Floats,
    bids: Floats,
    P: Floats,
    left: _End,
    right: _End,
    c0: Floats,
    c1: Floats,
    stocks: int,
    right_alone: bool,
    widest: Floats,
    out: Floats,
) -> None:
    """Write the least of the bounds.

    The mixture needs some `stocks` in both tables, and t may be 1 only with `right_alone`.
    `demand` is λ s, and `widest` gets the maximum over x of c0 - c1. Both are by kind and level.
    """
    kinds, K = demand.shape
    for k in range(kinds):
        for i in range(K):
            widest[k, i] = -np.inf
        for x in range(stocks):
            for i in range(K):
                if c0[k, x, i] < np.inf:
                    difference = c0[k, x, i] - c1[k, x, i] + _SINGLE_ROUNDING * abs(c0[k, x, i])
                    widest[k, i] = max(widest[k, i], difference)
    fall = _fall_in_wins(pi, demand, left.chances, right.chances)
    for n in range(bids.size):
        out[n] = _mixed(pi, demand, bids[n], P[n], left, left, 0.0, widest)
        if stocks:
            t = _fall_in_wins(pi, demand, left.chances, P[n]) / fall if fall > 0 else 0.0
            between = _mixed(pi, demand, bids[n], P[n], left, right, min(max(t, 0), 1), widest)
            out[n] = min(out[n], between)
        if right_alone:
            out[n] = min(out[n], _mixed(pi, demand, bids[n], P[n], right, right, 0.0, widest))


@helper
def _fall_in_wins(pi: Floats, demand: Floats, before: Floats, after: Floats) -> float:
    fall = 0.0
    for k in range(len(demand)):
        for i in range(pi.size):
            fall += pi[i] * demand[k, i] * (before[k, i] - after[k, i])
    return fall


@routine
def _mixed(
    pi: Floats,
    demand: Floats,
    b: float,
    P: Floats,
    first: _End,
    second: _End,
    t: float,
    widest: Floats,
) -> float:
    """Return the bound for one bid and one t, with room for rounding.

    With ΔP = (1 - t)(P - P0) + t (P - P1), the part of (1 - t) d0 + t d1 that depends on the stock
    is -ΔP c0 + t (P - P1)(c0 - c1). Each of those two is taken at its own worst stock.
    """
    kinds, K = demand.shape
    total = (1 - t) * first.upper + t * second.upper
    total += ROUNDING * abs(total)
    for i in range(K):
        change = 0.0
        for k in range(kinds):
            P0 = first.chances[k, i]
            P1 = second.chances[k, i]
            d = -np.inf
            if first.costs.least[k, i] <= first.costs.most[k, i]:  # some stock can serve a win
                rise = (1 - t) * (P[k, i] - P0) + t * (P[k, i] - P1)
                cost = rise * (first.costs.least[k, i] if rise > 0 else first.costs.most[k, i])
                d = P[k, i] * b - (1 - t) * P0 * first.bid - t * P1 * second.bid
                d += ROUNDING * abs(cost) - cost
                if t > 0:
                    d += t * (P[k, i] - P1) * widest[k, i]
            if first.costs.declined[k, i]:  # at some stock, the bid makes no difference
                d = max(d, 0.0)
            change += demand[k, i] * d
        total += pi[i] * change
    return total
