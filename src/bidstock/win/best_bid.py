"""Equation 1: the best bid against a cost, argmax_b P(b)(b - c).

With the spot price for c, this is the myopic bid of ZI and MB. DB's bid (equation 7) solves the
same problem, with c the cost of serving a win as F does. The maximum is the expected margin, R(c).

A `BidSet` says which bids the firm may choose from. It has four numbers for each kind of project
and level: a form, and then its parameters.

========  ================================  =====================================
FIXED     one bid, whatever the cost        the bid and its chance
POWER     any bid on the paper's curve      the exponent, floor and ceiling
LOGISTIC  any bid on a logistic curve       the midpoint, scale and floor
MENU      a finite list of bids, or *menu*  the first and last entry of that list
========  ================================  =====================================

A menu's entry holds the lowest cost at which its bid is best, the bid and its chance. Curves are
thus data, and no curve needs compiling.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel

FIXED = 0.0
POWER = 1.0
LOGISTIC = 2.0
MENU = 3.0
LOWEST_COST, BID, CHANCE = range(3)  # a menu's columns
NO_MENU = np.empty((0, 3))


def _tabulate_odds() -> Floats:
    z = np.linspace(-_ODDS_REACH, _ODDS_REACH, 2 * _ODDS_REACH * _ODDS_STEPS + 1)
    w = np.logaddexp(0, z)
    for _ in range(4):  # Newton's method
        w *= (1 + z - np.log(w)) / (1 + w)
    return w


# First guesses for `best_odds`, so near that one step ends its search.
_ODDS_REACH = 20
_ODDS_STEPS = 32
_ODDS = _tabulate_odds()


class BidSet(NamedTuple):
    """The bids open to the firm."""

    curves: Floats  # [kind, level, 4]
    menu: Floats  # [entry, 3]
    smoothness: float  # about 1 / R''(c), or 0 if the best bid can jump as the cost changes


class Points(NamedTuple):
    """Points on a win curve."""

    levels: Ints
    bids: Floats
    chances: Floats


def make_bid_set(
    form: float,
    shape: tuple[int, ...],
    *parameters: Any,
    menu: Floats = NO_MENU,
    smoothness: float = 0.0,
) -> BidSet:
    """Pack a form and its parameters, which broadcast to a shape of (kinds, levels)."""
    curves = np.zeros((*shape, 4))
    for n, value in enumerate((form, *parameters)):
        curves[..., n] = value
    return BidSet(
        curves=curves,
        menu=menu,
        smoothness=math.inf if form == FIXED else smoothness,
    )


def margins(bids: Floats, chances: Floats, costs: Floats) -> Floats:
    """Return `margin` for arrays."""
    return chances * np.where(chances > 0, bids - costs, 0)


class Bidder:
    """A win curve made ready to bid at each of a list of prices."""

    def __init__(self, bid_set: BidSet) -> None:
        self.bid_set = bid_set

    def best(self, costs: Floats, levels: Ints) -> tuple[Floats, Floats]:
        """Return the best bid and its chance for each cost, at the price with that index."""
        bids = np.empty(costs.size)
        chances = np.empty(costs.size)
        _best_bids(self.bid_set, levels, costs, bids, chances)
        return bids, chances

    def including(self, points: Points) -> "Bidder":
        """Return a bidder that may choose these bids too."""
        return self


class Curve(NamedTuple):
    """A win curve, as functions of arrays."""

    floor: float
    chance: Callable[[Floats, Floats], Floats]  # of any bids, infinite ones too, at prices
    best_bid: Callable[[Any, Any], Any]  # for costs, at prices
    bidder: Callable[[Floats], Bidder]  # checks the curve at some prices, and readies it
    highest_bid: Callable[[Floats, Floats], float]  # that could pay, for costs at prices


def stack(bidders: Sequence[Bidder]) -> BidSet:
    """Join the bid sets of several kinds of project."""
    kinds = [bidder.bid_set for bidder in bidders]
    if len(kinds) == 1:
        return kinds[0]
    curves = np.concatenate([kind.curves for kind in kinds])
    for k, earlier in enumerate(np.cumsum([len(kind.menu) for kind in kinds[:-1]]), start=1):
        curves[k, curves[k, :, 0] == MENU, 1:3] += earlier
    return BidSet(
        curves=curves,
        menu=np.concatenate([kind.menu for kind in kinds]),
        smoothness=min(kind.smoothness for kind in kinds),
    )


@helper
def best_bid(bid_set: BidSet, k: int, i: int, cost: float) -> tuple[float, float]:
    """Solve equation 1 for kind k at level i: return the best bid, and its chance.

    To decline is to bid infinity.
    """
    curves = bid_set.curves
    form = curves[k, i, 0]
    if form == FIXED:
        return curves[k, i, 1], curves[k, i, 2]
    if form == POWER:
        exponent = curves[k, i, 1]
        floor = curves[k, i, 2]
        ceiling = curves[k, i, 3]
        if cost >= ceiling:
            return math.inf, 0.0
        # The first-order condition gives the best bid's distance below the ceiling.
        headroom = (ceiling - cost) * exponent / (1 + exponent)
        if headroom >= ceiling - floor:
            return floor, 1.0
        return ceiling - headroom, np.exp2(exponent * np.log2(headroom / (ceiling - floor)))
    if form == LOGISTIC:
        midpoint = curves[k, i, 1]
        scale = curves[k, i, 2]
        floor = curves[k, i, 3]
        odds = best_odds((midpoint - cost) / scale - 1)
        bid = cost + scale * (1 + odds)
        if bid > floor and odds < 1e6:
            return bid, odds / (1 + odds)
        # The floor binds, or the odds are so large that the sum above has lost its digits.
        bid = max(midpoint - scale * np.log(odds), floor) if odds > 1 else floor
        return bid, 1 / (1 + np.exp((bid - midpoint) / scale))
    entry = menu_entry(bid_set.menu, int(curves[k, i, 1]), int(curves[k, i, 2]), cost)
    return bid_set.menu[entry, BID], bid_set.menu[entry, CHANCE]


@helper
def margin(bid: float, chance: float, cost: float) -> float:
    """Return P(b)(b - c), which is 0 for a declined project."""
    return chance * (bid - cost) if chance > 0 else 0.0


@helper
def menu_entry(menu: Floats, first: int, last: int, cost: float) -> int:
    """Find the last entry that starts at or below a cost."""
    while first < last:
        middle = (first + last + 1) // 2
        if menu[middle, LOWEST_COST] <= cost:
            first = middle
        else:
            last = middle - 1
    return first


@helper
def best_odds(z: float) -> float:
    """Solve w + log w = z for the odds w of the best bid on a logistic curve.

    That is its first-order condition. The root is Wright's omega function, found here by the
    iteration of Fritsch, Shafer and Crowley.
    """
    place = (z + _ODDS_REACH) * _ODDS_STEPS
    if place < 0:
        return np.exp(z - np.exp(z))
    if place < _ODDS.size - 1:
        n = int(place)
        w = _ODDS[n] + (place - n) * (_ODDS[n + 1] - _ODDS[n])
    else:
        w = z - math.log(z)
    step = 1.0
    while abs(step) > 2e-4:  # the error falls as the fourth power of the step
        miss = (z - w - math.log(w)) / (1 + w)
        bend = 1 + w + 2 * miss / 3
        step = miss * (bend - miss / 2) / (bend - miss)
        w *= 1 + step
    return w


@kernel
def _best_bids(bid_set: BidSet, levels: Ints, costs: Floats, bids: Floats, chances: Floats) -> None:
    for n in range(costs.size):
        bids[n], chances[n] = best_bid(bid_set, 0, levels[n], costs[n])
