"""Win curves: the chance P(b, p) that the bid b wins a project when the spot price is p.

The paper's is `PowerWin` (section 5.2). `best_bid.py` finds the best bid on any of them.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks, units
from .._support.checks import Floats
from .._support.labels import aligned
from .._support.record import Record, altered, shaped_like
from .best_bid import LOGISTIC, POWER, Bidder, Curve, make_bid_set

_PRICES_AT_ONCE = 256
_FLATTEST = 1e-6  # of beta
_SCALES_TO_VANISH = 40  # above a logistic curve's midpoint, where its chance is lost in rounding


class WinCurve(Record, ABC):
    """What every win curve can do. The firm never bids below the curve's `floor`."""

    floor: float

    def __call__(self, bid: ArrayLike, price: ArrayLike) -> Any:
        """Return the chance that a bid wins at a spot price. The arguments broadcast.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.PowerWin(ceiling=100)(bid=75, price=50)
        0.25
        """
        price, bid = aligned(price=price, bid=bid)
        bids = checks.array("bid", bid, finite=False)
        checks.require("bid", bids, bids > -np.inf, "pass a number, or inf to decline")
        prices = checks.array("price", price)
        checks.broadcastable(bid=bids, price=prices)
        return shaped_like(bid, np.asarray(self._chance(bids, prices)))

    def best_bid(self, cost: ArrayLike, price: ArrayLike) -> Any:
        """Return the bid that maximises ``chance * (bid - cost)``. The arguments broadcast.

        Where no bid covers the cost, the answer is to decline, which is ``inf``.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.PowerWin(ceiling=100).best_bid(cost=[50, 120], price=50)
        array([75., inf])
        """
        price, cost = aligned(price=price, cost=cost)
        costs = checks.array("cost", cost)
        prices = checks.array("price", price)
        checks.broadcastable(cost=costs, price=prices)
        distinct, levels = np.unique(prices, return_inverse=True)
        costs, levels = np.broadcast_arrays(costs, levels.reshape(prices.shape))
        levels = levels.ravel()
        bids = np.empty(costs.size)
        flat = costs.ravel()
        order = np.argsort(levels // _PRICES_AT_ONCE, kind="stable")
        firsts = np.arange(0, distinct.size, _PRICES_AT_ONCE)
        groups = np.split(order, np.bincount(levels // _PRICES_AT_ONCE).cumsum()[:-1])
        for first, n in zip(firsts, groups, strict=False):
            bidder = self._bidder(distinct[first : first + _PRICES_AT_ONCE])
            bids[n] = bidder.best(flat[n], levels[n] - first)[0]
        return shaped_like(cost, bids.reshape(costs.shape))

    def _plain(self, prices: Floats) -> Curve:
        self._check_levels(prices)
        return Curve(
            floor=self.floor,
            chance=self._chance,
            best_bid=self.best_bid,
            bidder=self._bidder,
            highest_bid=self._highest_bid,
        )

    def _check_levels(self, prices: Floats) -> None:
        """Refuse a chain's prices if they cannot be in the curve's unit."""

    @abstractmethod
    def _chance(self, bids: Floats, prices: Floats) -> Floats:
        """Return P for any bids, infinite ones too."""

    @abstractmethod
    def _bidder(self, prices: Floats) -> Bidder:
        """Check the curve at these prices, and make it ready for the kernels."""

    @abstractmethod
    def _highest_bid(self, costs: Floats, prices: Floats) -> float:
        """Return a bid above which nothing is gained, at costs up to these."""


def curve_of(win: WinCurve, prices: Floats) -> Curve:
    """Return what solvers need of a curve, for a chain with these prices."""
    return win._plain(prices)  # noqa: SLF001


class BoundedCurve(WinCurve):
    """A curve on which no bid above a ceiling wins."""

    ceiling: float

    def __post_init__(self) -> None:
        floor = checks.number("floor", self.floor)
        self._set(floor=floor, ceiling=checks.number("ceiling", self.ceiling, above=floor))

    def _highest_bid(self, costs: Floats, prices: Floats) -> float:
        return self.ceiling


@dataclass(frozen=True, repr=False)
class PowerWin(BoundedCurve):
    """The paper's curve, ``(1 - u) ** (beta * (1 - theta * s))``.

    `u` and `s` are the bid and the spot price on a scale with `floor` at 0 and `ceiling` at 1.

    Parameters
    ----------
    beta : float
        The strength of competition, above 0. At 1 the chance falls in a straight line.
    theta : float
        How much a high spot price softens competition. ``theta * s`` must stay below 1 up to the
        ceiling. Where it reaches 1 beyond, any bid below the ceiling is all but sure to win.
    floor, ceiling : float
        The bid that always wins and the bid that never does, in money per unit.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.PowerWin(beta=2, ceiling=100)(bid=50, price=40)
    0.25
    """

    beta: float = 1.0
    theta: float = 0.0
    floor: float = 0.0
    ceiling: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            beta=checks.number("beta", self.beta, above=0), theta=checks.number("theta", self.theta)
        )

    def _exponent(self, prices: Floats) -> Floats:
        slope = self.beta * self.theta / (self.ceiling - self.floor)
        exponent = self.beta - slope * (prices - self.floor)
        if exponent.size and exponent.min() <= 0:
            self._refuse_flat(prices[(exponent <= 0) & (prices <= self.ceiling)])
            return np.where(exponent > 0, exponent, _FLATTEST * self.beta)
        return exponent

    def _check_levels(self, prices: Floats) -> None:
        if self.theta * (prices[0] - self.floor) >= self.ceiling - self.floor:
            self._refuse_flat(prices)

    def _refuse_flat(self, prices: Floats) -> None:
        if prices.size:
            raise checks.ModelError(
                f"win does not fall with the bid at price {prices[-1]:g}, with "
                f"theta={self.theta:g} and ceiling={self.ceiling:g}; give floor and ceiling in "
                "the same money as the prices, or bring theta nearer 0."
            )

    def _chance(self, bids: Floats, prices: Floats) -> Floats:
        headroom = (self.ceiling - bids) / (self.ceiling - self.floor)
        return np.minimum(np.maximum(headroom, 0.0), 1.0) ** self._exponent(prices)

    def _bidder(self, prices: Floats) -> Bidder:
        bid_set = make_bid_set(
            POWER,
            (1, prices.size),
            exponent=self._exponent(prices),
            floor=self.floor,
            ceiling=self.ceiling,
            smoothness=(self.ceiling - self.floor) / max(self.beta, 1),
        )
        return Bidder(bid_set)


class LogisticCurve(WinCurve):
    """A curve that is logistic in the bid at each price."""

    @abstractmethod
    def _shape(self, prices: Floats) -> tuple[Any, Any]:
        """Return the midpoint and the scale, in money."""

    def _chance(self, bids: Floats, prices: Floats) -> Floats:
        midpoint, scale = self._shape(prices)
        with np.errstate(over="ignore"):  # to a chance of 0
            return 1 / (1 + np.exp((np.maximum(bids, self.floor) - midpoint) / scale))

    def _bidder(self, prices: Floats) -> Bidder:
        midpoint, scale = self._shape(prices)
        bid_set = make_bid_set(
            LOGISTIC,
            (1, prices.size),
            midpoint=midpoint,
            scale=scale,
            floor=self.floor,
            smoothness=float(np.min(scale)),
        )
        return Bidder(bid_set)

    def _highest_bid(self, costs: Floats, prices: Floats) -> float:
        midpoint, scale = self._shape(prices)
        highest_midpoint = max(midpoint.max(), self.floor)
        widest = np.max(scale)
        # Two scales above both the cost and the midpoint, the expected margin is falling.
        falling = max(costs.max(), highest_midpoint) + 2 * widest
        return min(falling, highest_midpoint + _SCALES_TO_VANISH * widest)


@dataclass(frozen=True, repr=False)
class LogisticWin(LogisticCurve):
    """An S-shaped curve, ``1 / (1 + exp((bid - midpoint - pass_through * price) / scale))``.

    Parameters
    ----------
    midpoint : float
        The bid that wins half the time when the spot price is 0, in money per unit.
    scale : float
        The rise in the bid that divides the odds of winning by e, in money per unit.
    pass_through : float
        How far the midpoint moves when the spot price moves by 1.
    floor : float
        The lowest bid that the firm would make.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.LogisticWin(midpoint=20, scale=5, pass_through=1)(bid=80, price=60)
    0.5
    """

    midpoint: float
    scale: float
    pass_through: float = 0.0
    floor: float = 0.0

    def __post_init__(self) -> None:
        self._set(
            midpoint=checks.number("midpoint", self.midpoint),
            scale=checks.number("scale", self.scale, above=0),
            pass_through=units.fraction("pass_through", self.pass_through, -math.inf, odd=10),
            floor=checks.number("floor", self.floor),
        )

    def _shape(self, prices: Floats) -> tuple[Any, Any]:
        return self.midpoint + self.pass_through * prices, self.scale


@dataclass(frozen=True, repr=False)
class MarkupWin(LogisticCurve):
    """An S-shaped curve in the mark-up, ``bid / (price + other_cost) - 1``, through two points.

    Parameters
    ----------
    markups : pair of float
        Two mark-ups, as fractions of the cost.
    chances : pair of float
        How often each wins. The higher mark-up must win less often.
    other_cost : float
        What the market counts as cost beside material, such as labour, in money *per unit* of
        material. It only shapes the curve: give what the firm pays as the project's cost.
    whole_cost : bool
        Whether to take `other_cost` from whichever project uses the curve, as its cost over its
        size. One curve then serves jobs of any size and cost. Outside a project, that cost is 0.

    Attributes
    ----------
    midpoint, scale : float
        The mark-up that wins half the time, and the rise in it that divides the odds by e.

    Examples
    --------
    >>> import bidstock as bs
    >>> win = bs.MarkupWin(markups=(0.05, 0.12), chances=(0.5, 0.25), other_cost=40)
    >>> round(win(bid=112, price=60), 6)
    0.25
    >>> bs.MarkupWin(whole_cost=True)
    MarkupWin(markups=[0.05, 0.12], chances=[0.5, 0.25], whole_cost=True)
    """

    markups: tuple[float, float] = (0.05, 0.12)
    chances: tuple[float, float] = (0.5, 0.25)
    other_cost: float = 0.0
    _: KW_ONLY
    whole_cost: bool = False
    # A fit chose `whole_cost`, and the user did not. So an `other_cost` given later overrules it.
    _fitted: bool = field(default=False, compare=False)
    floor = 0.0

    def __post_init__(self) -> None:
        markups, chances = (checks.array(n, getattr(self, n), 1) for n in ("markups", "chances"))
        remedy = "pass a fraction above 0 and below 1, such as 0.25 for 25%"
        checks.require("chances", chances, abs(chances - 0.5) < 0.5, remedy)
        if {markups.size, chances.size} != {2} or np.diff(markups) * np.diff(chances) >= 0:
            raise ValueError(
                f"markups is {markups.tolist()} and chances is {chances.tolist()}; pass two of "
                "each, with the lower chance for the higher mark-up."
            )
        other_cost = checks.number("other_cost", self.other_cost, 0)
        checks.flag("whole_cost", self.whole_cost)
        if self.whole_cost and other_cost and not self._fitted:
            raise ValueError(
                f"other_cost is {other_cost:g}, but whole_cost=True takes that cost from each "
                "project; pass only one of the two."
            )
        if not self._fitted:
            units.warn_of_large_markups(markups.tolist())
        self._set(
            markups=tuple(markups.tolist()),
            chances=tuple(chances.tolist()),
            other_cost=other_cost,
            whole_cost=bool(self.whole_cost) and not other_cost,
        )

    @property
    def scale(self) -> float:
        """The rise in the mark-up that divides the odds of winning by e."""
        a, b = self.markups
        p, q = self.chances
        return (b - a) / math.log(p / (1 - p) * (1 - q) / q)

    @property
    def midpoint(self) -> float:
        """The mark-up that wins half the time."""
        return self.markups[0] + self.scale * math.log(self.chances[0] / (1 - self.chances[0]))

    def _shape(self, prices: Floats) -> tuple[Any, Any]:
        costs = marked_up(prices, self.other_cost)
        return costs * (1 + self.midpoint), costs * self.scale

    def _summary(self) -> dict[str, Any]:
        return super()._summary() | {"other_cost" if self.whole_cost else "whole_cost": None}


def fitted_markups(
    midpoint: float, scale: float, other_cost: float, whole_cost: bool = False
) -> MarkupWin:
    """Return the curve with the mark-up that wins half the time, and the scale, of some fit."""
    markups = midpoint, midpoint + scale * math.log(3)
    return MarkupWin(markups, (0.5, 0.25), other_cost, whole_cost=whole_cost, _fitted=True)


def with_own_cost(win: WinCurve, own_cost: float) -> WinCurve:
    """Return a curve as it is for a project with some cost per unit, beside its material."""
    if isinstance(win, MarkupWin) and win.whole_cost:
        return altered(win, other_cost=own_cost, whole_cost=False)
    return win


def marked_up(prices: Floats, other_cost: float) -> Floats:
    """Return the cost that a mark-up applies to."""
    if (prices + other_cost <= 0).any():
        raise checks.ModelError(
            f"win needs prices above {0 - other_cost:g} to mark up, but one is {prices.min():g}; "
            "use prices in money, and raise or leave out those that are lower."
        )
    return prices + other_cost
