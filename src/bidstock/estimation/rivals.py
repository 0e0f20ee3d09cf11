"""A win curve from published tenders. The firm wins if it is under the lowest rival bid.

That bid's mark-up over the firm's cost is taken as logistic, with midpoint μ and scale s, through
two of its quantiles. They span the range in which good bids lie, and wild rows cannot move them.
The mark-up that earns most, m, solves (m / s - 1) exp(m / s - 1) = exp(μ / s - 1).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from ..win.curves import MarkupWin, fitted_markups
from .bid_checks import FEWEST_TENDERS, warn_of_void_bids
from .curve_fit import CurveFit
from .tenders import BidRecord, lowest_bids

QUANTILES = (0.4, 0.85)
_STRETCH = 300  # tenders, in each of the fits behind the range of the mark-up
_STEEPEST = 1e-4  # scale, for a lowest bid that does not vary


class Logistic(NamedTuple):
    """The distribution of the lowest rival mark-up. The fields are arrays for many fits."""

    midpoint: Any
    scale: Any

    def chance(self, markup: Any) -> Any:
        """Return the chance that a mark-up wins."""
        return np.exp(-np.logaddexp(0, (markup - self.midpoint) / self.scale))

    def best_markup(self) -> Any:
        """Return the mark-up that maximises itself times its chance."""
        from scipy.special import wrightomega

        return self.scale * (1 + wrightomega(self.midpoint / self.scale - 1))


def through_quantiles(low: Any, high: Any, count: Any) -> Logistic:
    """Fit the distribution to the two `QUANTILES` of a sample of some count."""
    z_low, z_high = (_standard_quantile(share, count) for share in QUANTILES)
    scale = np.maximum((high - low) / (z_high - z_low), _STEEPEST)
    return Logistic(midpoint=low - scale * z_low, scale=scale)


def _standard_quantile(share: float, count: Any) -> Any:
    """Return the mean of a standard logistic sample's quantile, so that small fits are unbiased."""
    from scipy.special import digamma

    return digamma(1 + (count - 1) * share) - digamma(1 + (count - 1) * (1 - share))


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RivalFit(CurveFit):
    """A win curve fitted to rivals' bids, with its evidence. `fit_rivals` makes it.

    Mark-ups are fractions of the firm's cost.

    Attributes
    ----------
    curve : MarkupWin
        The curve, ready for a `Model`.
    markup, markup_error : float
        The mark-up that earns most on this curve, and its standard error. That error takes the
        market as unchanging, so where there is a `markup_range`, believe the range.
    markup_range : tuple of float, or None
        The least and the most mark-up from fits to consecutive stretches of about 300 tenders. It
        is None for a record of under 600.
    chance : float
        How often that mark-up wins on the curve.
    lowest : ndarray, shape (tenders,)
        Each tender's lowest valid rival bid, as a mark-up.
    floors : ndarray, shape (tenders,)
        Each tender's floor, as a mark-up, or ``-inf`` if it has none.

    Examples
    --------
    >>> import bidstock as bs
    >>> rows = bs.datasets.tenders()
    >>> fit = bs.fit_rivals(rows.bid, 0.9 * rows.estimate, rows.tender)
    >>> fit.markup_error < 0.01 < fit.markup
    True
    """

    curve: MarkupWin
    markup: float
    markup_error: float
    markup_range: tuple[float, float] | None
    chance: float
    lowest: Floats
    floors: Floats
    _unopposed: int | None

    def shares(self, groups: int = 10) -> pd.DataFrame:
        """Tabulate the share of tenders that some mark-ups would have won, beside the curve.

        The mark-ups lie in the middle of `groups` equal parts of the tenders.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.fit_rivals([96, 101, 104, 109, 118, 120], 100).shares(1).round(2)
           markup  observed  fitted
        0    0.06       0.5    0.51
        """
        count = checks.whole("groups", groups, 1, 10_000)
        markups = np.unique(np.quantile(self.lowest, (np.arange(count) + 0.5) / count))
        logistic = Logistic(midpoint=self.curve.midpoint, scale=self.curve.scale)
        observed = share_won(self, markups)
        return pd.DataFrame(
            {"markup": markups, "observed": observed, "fitted": logistic.chance(markups)}
        )

    def _in_words(self) -> str:
        unopposed = "" if self._unopposed is None else f", {self._unopposed:,} with one bidder"
        return f"{self.lowest.size:,} tenders{unopposed}"

    def _summary(self) -> dict[str, Any]:
        names = ("markup", "markup_error", "markup_range", "chance", "curve")
        return {name: getattr(self, name) for name in names}


def share_won(fit: RivalFit, markups: Any) -> Any:
    """Return the share of tenders that each mark-up would have won. A tie with a rival is lost."""
    valid = np.sort(fit.floors).searchsorted(markups, side="right")
    beaten = np.sort(fit.lowest).searchsorted(markups, side="right")  # and so valid too
    return (valid - beaten) / fit.lowest.size


def fit_rivals(
    bids: ArrayLike,
    costs: ArrayLike,
    tenders: ArrayLike | None = None,
    *,
    other_cost: float = 0.0,
    floors: ArrayLike | None = None,
    bidders: ArrayLike | None = None,
    own: Any = None,
    dates: ArrayLike | None = None,
) -> RivalFit:
    """Fit a win curve to the bids that rivals made in past tenders.

    Parameters
    ----------
    bids : array_like, shape (rows,)
        Bids for whole jobs, in any order. The firm's own must be left out, here or by `own`.
    costs : float or array_like, shape (rows,)
        What the firm estimated that each job would cost it, or a share of the client's estimate.
    tenders : array_like, shape (rows,), optional
        Labels that are equal for the rows of one tender, or a DataFrame whose columns make such a
        label together. Without them, each row is a tender's lowest rival bid.
    other_cost : float
        By default the curve has `whole_cost`, and marks up each project's own cost. Above 0, this
        is its `other_cost` instead, in money *per unit* of material. It does not change the fit.
    floors : float or array_like, shape (rows,), optional
        The lowest bid that the client would accept, for the whole job, or NaN for none. A bid under
        it is void, the firm's too. The fit uses the valid bids, of the tenders that have any.
    bidders : array_like, shape (rows,), optional
        Who made each bid.
    own : label or list of labels, optional
        The firm's own name among `bidders`. Its bids are left out, or it would bid against itself.
    dates : array_like, shape (rows,), optional
        The date of each row, which orders the stretches of `markup_range`. Without them, the
        stretches follow the order of the rows.

    Returns
    -------
    RivalFit

    Warns
    -----
    BidstockWarning
        If rows are left out, as withdrawn or mistyped; if they look like one tender's, or like the
        client's estimate; if no mark-up would have paid; if the curve does not fit, as where bids
        tie at a reserve price; if bids crowd as above a floor; if the advice would be void; or if
        the mark-up lies outside its `markup_range`, by more than its standard error.

    Examples
    --------
    >>> import bidstock as bs
    >>> rows = bs.datasets.tenders()
    >>> fit = bs.fit_rivals(rows.bid, 0.9 * rows.estimate, rows.tender)
    >>> round(fit.curve.best_bid(cost=100, price=100) / 100 - 1, 6) == round(fit.markup, 6)
    True
    """
    given = BidRecord(bids, costs, tenders, dates, floors=floors, bidders=bidders)
    record, odd = lowest_bids(given, own)
    lowest = record.lowest
    if lowest.size < FEWEST_TENDERS:
        raise ValueError(
            f"bids has {lowest.size} usable tenders, and no curve fits so few; pass at least "
            f"{FEWEST_TENDERS}, and better 30 or more."
        )
    logistic = _fitted(lowest)
    markup = float(logistic.best_markup())
    chance = float(logistic.chance(markup))
    covariance = _covariance(logistic, lowest.size)
    gradient = np.array(
        [chance, (markup - chance * logistic.midpoint) / logistic.scale]
    )  # of m, in μ and s
    midpoint_error, scale_error = np.sqrt(covariance.diagonal()).tolist()
    fit = RivalFit(
        curve=fitted_markups(logistic.midpoint, logistic.scale, other_cost, whole_cost=True),
        markup=markup,
        markup_error=float(np.sqrt(gradient @ covariance @ gradient)),
        markup_range=_markup_range(lowest),
        chance=chance,
        lowest=lowest,
        floors=record.floors,
        _errors={"midpoint": midpoint_error, "scale": scale_error},
        _unopposed=None if tenders is None else int((record.bidders == 1).sum()),
    )
    void = warn_of_void_bids(markup, record.floors, lowest, f"The advised mark-up of {markup:.1%}")
    if not odd and not void:
        _warn_of_misfit(fit)
    _warn_of_a_changed_market(fit)
    return fit


def _fitted(lowest: Floats) -> Logistic:
    low, high = np.quantile(lowest, QUANTILES)
    return through_quantiles(low, high, lowest.size)


def _markup_range(lowest: Floats) -> tuple[float, float] | None:
    """Fit consecutive stretches of some tenders, which are oldest first."""
    if lowest.size < 2 * _STRETCH:
        return None
    count = round(lowest.size / _STRETCH)
    markups = [float(_fitted(each).best_markup()) for each in np.array_split(lowest, count)]
    return min(markups), max(markups)


def _covariance(logistic: Logistic, count: int) -> Floats:
    """Return that of the midpoint and the scale, from that of two sample quantiles."""
    shares = np.array(QUANTILES)
    densities = shares * (1 - shares) / logistic.scale
    bridge = np.minimum.outer(shares, shares) - np.outer(shares, shares)
    quantiles = bridge / np.outer(densities, densities) / count
    to_parameters = np.linalg.inv([[1, _standard_quantile(share, count)] for share in QUANTILES])
    return to_parameters @ quantiles @ to_parameters.T


def _warn_of_misfit(fit: RivalFit) -> None:
    """Check the advised mark-up against the record: its chance, and whether another pays more."""

    def noise(share: Any) -> Any:
        return 4 * np.sqrt(share * (1 - share) / fit.lowest.size)

    observed = share_won(fit, fit.markup)
    others = np.quantile(fit.lowest, np.linspace(0.05, 0.95, 19))
    shares = share_won(fit, others)
    sure_profits = others.clip(0) * (shares - noise(shares))
    if abs(observed - fit.chance) > max(noise(fit.chance), 0.1):
        fault = f"a chance of {fit.chance:.0%}, but that would have won {observed:.0%}"
    elif sure_profits.max() > 1.25 * fit.markup * max(observed, fit.chance):
        fault = f"as the best, but {others[sure_profits.argmax()]:.1%} would have earned far more"
    else:
        return
    checks.warn(
        f"The curve does not fit these bids: it gives a mark-up of {fit.markup:.1%} {fault}. See "
        "fit.shares(), and fit unlike clients, jobs or years apart."
    )


def _warn_of_a_changed_market(fit: RivalFit) -> None:
    """Warn if pooling unlike stretches gives a mark-up that suits none of them."""
    if fit.markup_range is None:
        return
    least, most = fit.markup_range
    if not least - fit.markup_error <= fit.markup <= most + fit.markup_error:
        checks.warn(
            f"The mark-up of {fit.markup:.1%} lies outside its markup_range, {least:.1%} to "
            f"{most:.1%}, so it suits no stretch of this record. The market has probably changed; "
            "fit the recent tenders alone."
        )
