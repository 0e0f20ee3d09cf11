"""Equation 1: the best bid against a cost, argmax_b P(b)(b - c).

With the spot price for c, this is the myopic bid of ZI and MB. DB's bid (equation 7) solves the
same problem, with c the cost of serving a win as F does. The maximum is the expected margin, R(c).

A `BidSet` says which bids the firm may choose from. It has a record for each kind of project and
level, whose `form` says which of the other fields apply.

========  ================================  ================================
FIXED     one bid, whatever the cost        `bid`, `chance`
POWER     any bid on the paper's curve      `exponent`, `floor`, `ceiling`
LOGISTIC  any bid on a logistic curve       `midpoint`, `scale`, `floor`
MENU      a finite list of bids, or *menu*  `first`, `last`: its entries
========  ================================  ================================

A menu's entry holds the lowest cost at which its bid is best, the bid and its chance. Curves are
thus data, and no curve needs compiling.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats, Ints, Records
from .._support.jit import helper, kernel, record_type

FIXED, POWER, LOGISTIC, MENU = range(4)
_CURVE = record_type(
    form=int,
    bid=float,
    chance=float,
    exponent=float,
    floor=float,
    ceiling=float,
    midpoint=float,
    scale=float,
    first=np.int32,
    last=np.int32,
)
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

    curves: Records  # [kind, level]
    menu: Floats  # [entry, 3]
    smoothness: float  # about 1 / R''(c), or 0 if the best bid can jump as the cost changes


class Points(NamedTuple):
    """Points on a win curve."""

    levels: Ints
    bids: Floats
    chances: Floats


def make_bid_set(
    form: int,
    shape: tuple[int, ...],
    *,
    menu: Floats = NO_MENU,
    smoothness: float = 0.0,
    **fields: Any,
) -> BidSet:
    """Pack a form and its fields, which broadcast to a shape of (kinds, levels)."""
    curves = np.zeros(shape, _CURVE)
    curves["form"] = form
    for name, value in fields.items():
        curves[name] = value
    return BidSet(
        curves=curves,
        menu=menu,
        smoothness=math.inf if form == FIXED else smoothness,
    )


def margins(bids: Floats, chances: Floats, costs: Floats) -> Floats:
    """Return `margin` for arrays."""
    return chances * np.subtract(bids, costs, out=np.zeros(bids.shape), where=chances > 0)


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
    curves = np.concatenate([kind.curves for kind in kinds], dtype=_CURVE)
    for k, earlier in enumerate(np.cumsum([len(kind.menu) for kind in kinds[:-1]]), start=1):
        curves["first"][k] += earlier
        curves["last"][k] += earlier
    return BidSet(
        curves=curves,
        menu=np.concatenate([kind.menu for kind in kinds]),
        smoothness=min(kind.smoothness for kind in kinds),
    )


@helper
def best_bid(bid_set: BidSet, k: int, i: int, cost: float) -> tuple[float, float]:
    """Solve equation 1 for kind k at level i: return the best bid, and its chance.

    To decline is to bid infinity, and every strategy does so at an infinite cost.
    """
    curve = bid_set.curves[k, i]
    if curve.form == FIXED:
        return (curve.bid, curve.chance) if cost < math.inf else (math.inf, 0.0)
    if curve.form == POWER:
        if cost >= curve.ceiling:
            return math.inf, 0.0
        # The first-order condition gives the best bid's distance below the ceiling.
        headroom = (curve.ceiling - cost) * curve.exponent / (1 + curve.exponent)
        width = curve.ceiling - curve.floor
        if headroom >= width:
            return curve.floor, 1.0
        return curve.ceiling - headroom, np.exp2(curve.exponent * np.log2(headroom / width))
    if curve.form == LOGISTIC:
        odds = best_odds((curve.midpoint - cost) / curve.scale - 1)
        bid = cost + curve.scale * (1 + odds)
        if bid > curve.floor and odds < 1e6:
            return bid, odds / (1 + odds)
        # The floor binds, or the odds are so large that the sum above has lost its digits.
        bid = curve.floor
        if odds > 1:
            bid = max(curve.midpoint - curve.scale * np.log(odds), curve.floor)
        return bid, 1 / (1 + np.exp((bid - curve.midpoint) / curve.scale))
    entry = menu_entry(bid_set.menu, int(curve.first), int(curve.last), cost)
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
