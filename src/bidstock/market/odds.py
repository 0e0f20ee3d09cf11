"""The odds rule, which says who wins a tender, and the best bid under it.

A bid's odds are a(b) = P(b) / (1 - P(b)). Firm n wins with the chance

    a(b_n) / (A_i + Σ_k a(b_k)),

where the *outside odds* A_i stand for all other bidders at level i. To one firm, the rest of the
market is a single number, B = A_i + Σ a(b_k) over its rivals. It wins with the chance
a(b) / (B + a(b)), which is the paper's P(b) when B = 1.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._support.checks import Floats
from .._support.jit import helper
from ..model.arrays.problem import Problem
from ..operators.strategies import myopic_bids
from ..win.best_bid import POWER, BidSet, best_odds

MAX_ODDS = 1e12  # of a bid that is sure to win, so that two such bids share the tenders
_ROUNDING = 1e-12


def odds_of(chances: Floats) -> Floats:
    """Return the odds of bids that would win with some chances."""
    return chances / np.maximum(1 - chances, 1 / MAX_ODDS)


def outside_odds(problems: Sequence[Problem], entry: bool) -> Floats:
    """Return A by level. Without entry, the firms are among the bidders that P describes."""
    prices = problems[0].terms.prices
    if entry:
        return np.ones(prices.size)
    firms = len(problems)
    myopic = np.sort([odds_of(myopic_bids(problem)[1][0]) for problem in problems], axis=0)
    mean = myopic.mean(axis=0)
    outside = 1 - (firms - 1) * mean
    if outside.min() < -_ROUNDING:
        i = outside.argmin()
        chance = mean[i] / (1 + mean[i])
        raise ValueError(
            f"firms cannot all be part of the market that their win curve describes. At the price "
            f"{prices[i]:.4g}, a myopic bid wins {chance:.1%} of tenders on that curve, so "
            f"{firms} such firms would win {firms * chance:.1%} of them. Pass entry=True to let "
            "the firms join that market as new bidders, so that each wins less than the curve "
            f"says. Or use a curve on which a myopic bid wins at most 1 tender in {firms}, as with "
            "a higher beta. For example, paper_model(beta=1) has room for two firms."
        )
    return np.maximum(outside, _ROUNDING)  # some other bidder must be there to cap the price


@helper
def best_bid_against(bid_set: BidSet, i: int, cost: float, others: float) -> tuple[float, float]:
    """Maximise a(b) / (B + a(b)) · (b - c), with `others` for B. Return the bid and its odds.

    This is equation 1 with rivals. On the paper's curve, to decline is to bid the ceiling.
    """
    curves = bid_set.curves
    if curves[0, i, 0] == POWER:
        return _on_power_curve(curves[0, i, 1], curves[0, i, 2], curves[0, i, 3], cost, others)
    return _on_logistic_curve(curves[0, i, 1], curves[0, i, 2], curves[0, i, 3], cost, others)


@helper
def _on_power_curve(
    e: float, floor: float, ceiling: float, cost: float, B: float
) -> tuple[float, float]:
    """Solve the first-order condition for the headroom v = (ceiling - b) / (ceiling - floor).

    With P = v^e, and C for the headroom of the cost, it is (1 + e) v + (1 / B - 1) v P = e C. The
    left side rises with v, and is either convex or concave. So Newton's method goes straight to
    the one root, from the headroom that is best at B = 1.
    """
    width = ceiling - floor
    target = e * (ceiling - cost) / width
    bend = 1 / B - 1
    if target <= 0:
        return ceiling, 0.0
    if target >= 1 + e + bend:
        return floor, MAX_ODDS
    v = min(target / (1 + e), 1.0)
    while True:
        P = np.exp2(e * np.log2(v))
        step = (v * (1 + e + bend * P) - target) / ((1 + e) * (1 + bend * P))
        if not abs(step) > 1e-6 * v or v - step >= 1:
            break
        v -= step
    step = max(step, v - 1)
    P *= 1 - e * step / v  # the last step is so small that P is linear over it
    return ceiling - (v - step) * width, P / max(1 - P, 1 / MAX_ODDS)


@helper
def _on_logistic_curve(
    midpoint: float, scale: float, floor: float, cost: float, B: float
) -> tuple[float, float]:
    """Use the formula for one firm, since dividing the odds by B only moves the midpoint."""
    relative_odds = best_odds((midpoint - cost) / scale - 1 - math.log(B))
    odds = min(relative_odds * B, MAX_ODDS)
    bid = cost + scale * (1 + relative_odds)
    if relative_odds > 1 or odds == MAX_ODDS:  # the sum above has lost digits, or the cap binds
        bid = midpoint - scale * math.log(odds)
    if bid < floor:
        return floor, np.exp((midpoint - floor) / scale)
    return bid, odds
