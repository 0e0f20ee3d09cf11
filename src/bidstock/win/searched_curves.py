"""Win curves with no formula for their best bid, which is found by search."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from .best_bid import Bidder
from .bid_search import SearchingBidder, tabulate
from .curves import BoundedCurve, marked_up

MAX_SEARCHED = 50_000  # curves × levels, each of which takes a thousand points or more
_ROUNDING = 1e-12  # of a chance


class SearchedCurve(BoundedCurve):
    """A curve with no formula for its best bid."""

    @abstractmethod
    def _within(self, bids: Floats, prices: Floats) -> Any:
        """Return P for flat arrays of bids between the floor and the ceiling."""

    def _chance(self, bids: Floats, prices: Floats) -> Floats:
        shape = np.broadcast(bids, prices).shape
        inside = np.full(shape, bids, dtype=float).ravel()
        spot = np.full(shape, prices, dtype=float).ravel()
        found = np.asarray(self._within(inside.clip(self.floor, self.ceiling), spot), dtype=float)
        if found.shape not in ((), inside.shape):
            raise checks.ModelError(
                f"win gave shape {found.shape} for {inside.size} bids; return one chance a bid."
            )
        if not (found.min(initial=0) >= -_ROUNDING and found.max(initial=0) <= 1 + _ROUNDING):
            n = (abs(found - 0.5) <= 0.5 + _ROUNDING).argmin()
            raise checks.ModelError(
                f"win is {found.flat[n]:g} at bid {inside[n]:g} and price {spot[n]:g}; return a "
                "chance in [0, 1] for every bid from floor to ceiling."
            )
        return np.where(inside > self.ceiling, 0.0, found.clip(0.0, 1.0)).reshape(shape)

    def _bidder(self, prices: Floats) -> Bidder:
        table = tabulate(self._chance, prices, self.floor, self.ceiling)
        return SearchingBidder(self._chance, prices, table)


@dataclass(frozen=True, repr=False)
class CustomWin(SearchedCurve):
    """A curve from any vectorised function. It may have kinks, steps and several best bids.

    Parameters
    ----------
    function : callable
        ``function(bid, price)`` takes two arrays of one shape and returns chances in [0, 1] that
        never rise with the bid.
    floor, ceiling : float
        The range of bids, in money per unit. A bid above `ceiling` never wins.

    Examples
    --------
    >>> import numpy as np
    >>> import bidstock as bs
    >>> win = bs.CustomWin(lambda bid, price: np.exp(-bid / 20), floor=0, ceiling=200)
    >>> round(win.best_bid(cost=50, price=50), 4)
    70.0
    """

    function: Callable[[Floats, Floats], ArrayLike]
    floor: float
    ceiling: float

    def __post_init__(self) -> None:
        checks.instance("function", self.function, Callable, "a function of (bid, price)")
        super().__post_init__()

    def _within(self, bids: Floats, prices: Floats) -> Any:
        try:
            return self.function(bids, prices)
        except Exception as error:
            raise checks.FunctionError(
                f"function {checks.show(self.function)} failed on arrays of bids and prices "
                f"({error!r}); write it with NumPy, or wrap it in numpy.vectorize."
            ) from error


@dataclass(frozen=True, repr=False)
class CompetitiveWin(SearchedCurve):
    """The chance of bidding below every rival, when each marks up ``price + other_cost``.

    With `F` the chance that one rival bids no higher than the firm, the firm wins with chance
    ``(1 - F) ** rivals``, or ``exp(-rivals * F)`` against a Poisson number of rivals.

    That takes rivals as independent, but real bids in one tender move together. So with the
    distribution of one real bid, this curve advises too low a mark-up. With published bids at hand,
    use `fit_rivals`.

    Parameters
    ----------
    markup : scipy.stats distribution
        A rival's markup over that cost, as a fraction of it. Rivals draw independently.
    rivals : float
        How many rivals bid: exactly, or on average if `poisson` is true.
    ceiling : float
        The most that the client will pay, in money per unit. Without one, the chance of meeting
        no rival would make an endless bid the best.
    poisson : bool
        Whether the number of rivals is Poisson.
    floor : float
        The lowest bid that the firm would make.
    other_cost : float
        What rivals count as cost beside material, in money per unit of material.

    Examples
    --------
    >>> from scipy import stats
    >>> import bidstock as bs
    >>> win = bs.CompetitiveWin(stats.uniform(0, 0.5), rivals=2, ceiling=200)
    >>> win(bid=125, price=100)
    0.25
    """

    markup: Any
    rivals: float
    ceiling: float
    _: KW_ONLY
    poisson: bool = False
    floor: float = 0.0
    other_cost: float = 0.0

    def __post_init__(self) -> None:
        try:
            valid = -_ROUNDING <= float(self.markup.cdf(0.0)) <= 1 + _ROUNDING
        except (AttributeError, TypeError):
            valid = False
        if not valid:
            raise TypeError(
                f"markup is {checks.show(self.markup)}; pass one scipy.stats distribution with "
                "valid parameters, such as scipy.stats.uniform(0.1, 0.4)."
            )
        if float(self.markup.cdf(1.0)) < 0.25:
            checks.warn(
                "markup puts most rivals at more than twice their cost. It is a distribution of "
                "fractions, so if you meant per cent, divide its location and scale by 100."
            )
        checks.flag("poisson", self.poisson)
        count = checks.number if self.poisson else checks.whole
        self._set(rivals=count("rivals", self.rivals, 0))
        self._set(other_cost=checks.number("other_cost", self.other_cost, 0))
        super().__post_init__()

    def _within(self, bids: Floats, prices: Floats) -> Any:
        beaten = self.markup.cdf(bids / marked_up(prices, self.other_cost) - 1)
        beaten = np.clip(beaten, 0, 1)  # a histogram's sum can round past either end
        return np.exp(-self.rivals * beaten) if self.poisson else (1 - beaten) ** self.rivals

    def _summary(self) -> dict[str, Any]:
        family = getattr(self.markup, "dist", None)
        shown = {"markup": getattr(family, "name", self.markup)}
        return super()._summary() | shown | {"other_cost": self.other_cost or None}
