"""The odds rule, which says who wins a tender, and the best bid under it.

A bid's odds are a(b) = P(b) / (1 - P(b)). Firm n wins with the chance

    a(b_n) / (A_i + Σ_k a(b_k)),

where the *outside odds* A_i stand for all other bidders at level i. To one firm, the rest of the
market is a single number, B = A_i + Σ a(b_k) over its rivals. It wins with the chance
a(b) / (B + a(b)), which is the paper's P(b) when B = 1.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .._support.jit import helper
from .._support.labels import by_level
from ..model.arrays.problem import Problem
from ..model.model import projects_of
from ..operators.strategies import myopic_bids
from ..win.best_bid import LOGISTIC, POWER, BidSet, best_odds
from ..win.curves import PowerWin
from .players import Player

FORMS = (POWER, LOGISTIC)  # those that `best_bid_against` knows. A market refuses any other.
SURE_ODDS = 1e12  # of a bid that is sure to win, so that two such bids share the tenders
_MOST_LOG_ODDS = 300  # on a logistic curve. The square of higher odds would near overflow.
_ROUNDING = 1e-12


def odds_of(problem: Problem, bids: Floats) -> Floats:
    """Return the odds of some bids, by [..., level]."""
    if form_of(problem) == LOGISTIC:  # whose chance would round to 1 long before the odds overflow
        check_steepness(problem, bids)
        curves = problem.bid_set.curves[0]
        return np.exp((curves["midpoint"] - np.maximum(bids, curves["floor"])) / curves["scale"])
    chances = problem.chances(bids, problem.terms.prices)
    return chances / np.maximum(1 - chances, 1 / SURE_ODDS)


def lowest_bids(problem: Problem) -> Floats:
    """Return the lowest bid at each level whose odds can be computed."""
    floor = np.full(problem.terms.prices.size, problem.kinds[0].curve.floor)
    if form_of(problem) == LOGISTIC:
        curves = problem.bid_set.curves[0]
        return np.maximum(floor, curves["midpoint"] - _MOST_LOG_ODDS * curves["scale"])
    return floor


def check_steepness(problem: Problem, bids: Floats) -> None:
    """Refuse bids, by [..., level], whose odds are too large to compute."""
    too_low = np.maximum(bids, problem.kinds[0].curve.floor) < lowest_bids(problem)
    if too_low.any():
        where = tuple(np.argwhere(too_low)[0])
        raise checks.ModelError(
            f"win is too steep for a market. At the price {problem.terms.prices[where[-1]]:.4g}, "
            f"the firms come to bid {bids[where]:.6g}, whose odds are above exp({_MOST_LOG_ODDS}) "
            "and cannot be computed. Use a flatter curve, or one whose midpoint is nearer the "
            "firms' costs."
        )


def highest_bid(problem: Problem) -> float:
    """Return a bid above which a firm alone gains nothing."""
    return problem.kinds[0].curve.highest_bid(problem.unit_costs.myopic, problem.terms.prices)


def form_of(problem: Problem) -> int:
    """Return the form of a firm's one win curve, as `best_bid.py` lists them."""
    return problem.bid_set.curves["form"][0, 0]


def outside_odds(players: Sequence[Player], entry: Any, outside: Any) -> Floats:
    """Return A by level: as it is stated, or 1 with entry, or else the odds that are left over."""
    checks.flag("entry", entry)
    levels = players[0].problem.terms.prices.size
    if outside is None:
        return np.ones(levels) if entry else _odds_left_over(players)
    if entry:
        raise ValueError(
            f"outside is {checks.show(outside)}, but entry=True means outside=1; pass only one."
        )
    if isinstance(outside, bool | np.bool_):
        raise TypeError(f"outside is {outside}; pass the other bidders' odds, as a number above 0.")
    odds = checks.array("outside", by_level("outside", outside))
    if odds.shape not in ((), (levels,)):
        raise ValueError(
            f"outside has shape {odds.shape}; pass one number, or one for each of {levels} levels."
        )
    checks.require("outside", odds, odds > 0, "pass odds above 0")
    computable = (odds >= 1e-100) & (odds <= 1e100)
    checks.require("outside", odds, computable, "pass odds from 1e-100 to 1e100")
    return np.full(levels, odds)


def _odds_left_over(players: Sequence[Player]) -> Floats:
    """Return A for firms that are among the bidders that P describes."""
    firms = sum(player.firms for player in players)
    myopic = [odds_of(each.problem, myopic_bids(each.problem)[0][0]) for each in players]
    mean = np.average(myopic, axis=0, weights=[player.firms for player in players])
    outside = 1 - (firms - 1) * mean
    if outside.min() < -_ROUNDING:
        i = outside.argmin()
        chance = mean[i] / (1 + mean[i])
        example = ""
        if isinstance(projects_of(players[0].model)[0].win, PowerWin):
            example = " A higher beta does that: paper_model(beta=1) allows two firms."
        raise ValueError(
            f"firms cannot all be part of the market that their win curve describes. At the price "
            f"{players[0].problem.terms.prices[i]:.4g}, a myopic bid wins {chance:.1%} of tenders "
            f"on that curve, so {firms} such firms would win {firms * chance:.1%} of them. Pass "
            "entry=True to let the firms join that market as new bidders, so that each wins less "
            "than the curve says. Or state the other bidders' odds with outside=, or use a curve "
            f"on which a myopic bid wins at most 1 tender in {firms}.{example}"
        )
    return np.maximum(outside, _ROUNDING)  # some other bidder must be there to cap the price


@helper
def best_bid_against(bid_set: BidSet, i: int, cost: float, others: float) -> tuple[float, float]:
    """Maximise a(b) / (B + a(b)) · (b - c), with `others` for B. Return the bid and its odds.

    This is equation 1 with rivals. On the paper's curve, to decline is to bid the ceiling.
    """
    curve = bid_set.curves[0, i]
    if curve.form == POWER:
        return _on_power_curve(curve.exponent, curve.floor, curve.ceiling, cost, others)
    if curve.form == LOGISTIC:
        return _on_logistic_curve(curve.midpoint, curve.scale, curve.floor, cost, others)
    return math.nan, math.nan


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
        return floor, SURE_ODDS
    v = min(target / (1 + e), 1.0)
    while True:
        P = np.exp2(e * np.log2(v))
        step = (v * (1 + e + bend * P) - target) / ((1 + e) * (1 + bend * P))
        if not abs(step) > 1e-6 * v or v - step >= 1:
            break
        v -= step
    step = max(step, v - 1)
    P *= 1 - e * step / v  # the last step is so small that P is linear over it
    return ceiling - (v - step) * width, P / max(1 - P, 1 / SURE_ODDS)


@helper
def _on_logistic_curve(
    midpoint: float, scale: float, floor: float, cost: float, B: float
) -> tuple[float, float]:
    """Use the formula for one firm, since dividing the odds by B only moves the midpoint."""
    relative_odds = best_odds((midpoint - cost) / scale - 1 - math.log(B))
    odds = relative_odds * B
    bid = cost + scale * (1 + relative_odds)
    if relative_odds > 1:  # the sum above has lost digits
        bid = midpoint - scale * math.log(odds)
    if bid < floor:
        return floor, np.exp((midpoint - floor) / scale)
    return bid, odds
