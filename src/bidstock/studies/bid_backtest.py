"""What a fit to past tenders would have earned on the next ones."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks, units
from .._support.checks import Floats
from ..estimation.bid_checks import warn_of_void_bids
from ..estimation.rivals import QUANTILES, Logistic, through_quantiles
from ..estimation.tenders import BidRecord, Tenders, lowest_bids
from .interval import half_width

FIRST_FIT = 30  # the tenders that it needs
_CONFIDENCE = 0.9


def backtest_bids(
    bids: ArrayLike,
    costs: ArrayLike,
    tenders: ArrayLike | None = None,
    *,
    dates: ArrayLike | None = None,
    window: int = 300,
    markups: ArrayLike = (0.1,),
    actual_costs: ArrayLike | None = None,
    floors: ArrayLike | None = None,
    bidders: ArrayLike | None = None,
    own: Any = None,
) -> pd.DataFrame:
    """Bid on each tender from a fit to earlier ones, and count what that would have earned.

    The firm is one more bidder, and wins if it is under the lowest valid bid, and not under any
    floor. Tenders with no valid rival are not scored. Rivals do not react.

    Parameters
    ----------
    bids, costs, tenders, floors, bidders, own
        As for `fit_rivals`.
    dates : array_like, shape (rows,), optional
        The date of each row's tender, or of each bid, in which case a tender's is its last bid's.
        Without them, the tenders are in the order of the rows.
    window : int
        Each fit sees this many tenders of earlier dates. Bidding starts once there are 30.
    markups : array_like
        Fixed mark-ups to compare with, as fractions of the cost.
    actual_costs : array_like, shape (rows,), optional
        What each job would really have cost. Bids still rest on `costs`, and margins on these.

    Returns
    -------
    DataFrame
        The rows are "fitted", one such as "cost + 10%" for each of `markups`, and "hindsight",
        which is the best constant mark-up. The columns are:

        - ``profit``: the margin won per tender scored, in per cent of its estimated cost;
        - ``low``, ``high``: a 90% interval for that, which takes dates as independent;
        - ``promised``: the profit that the fits expected of those bids;
        - ``markup``: the mean mark-up, as a fraction. NaN in hindsight if none would have paid;
        - ``win_rate``: the share of tenders won;
        - ``tenders``: the number scored.

    Examples
    --------
    >>> import bidstock as bs
    >>> rows = bs.datasets.tenders()
    >>> table = bs.backtest_bids(rows.bid, 0.9 * rows.estimate, rows.tender, dates=rows.date)
    >>> list(table.index)
    ['fitted', 'cost + 10%', 'hindsight']
    """
    fixed = checks.array("markups", markups).ravel()
    checks.require("markups", fixed, abs(fixed - 2) < 3, "pass fractions, such as 0.1 for 10%")
    units.warn_of_large_markups(fixed.tolist())
    given = BidRecord(bids, costs, tenders, dates, actual_costs, floors, bidders)
    return score_markups(given, own, window, fixed)


def score_markups(given: BidRecord, own: Any, window: int, fixed: Floats) -> pd.DataFrame:
    """Make the table of `backtest_bids`."""
    window = min(checks.whole("window", window, FIRST_FIT), np.size(given.bids))
    record, _ = lowest_bids(given, own)
    earlier = record.days.searchsorted(record.days)  # the count of tenders on earlier days
    first = int(earlier.searchsorted(FIRST_FIT))
    if first == earlier.size:
        raise ValueError(
            f"bids has {earlier.size} usable tenders, and none with {FIRST_FIT} on earlier dates; "
            "pass a longer record."
        )
    curves = _fits(record.lowest, earlier[first:], window)
    scored = Tenders._make(field[first:] for field in record)
    rules = {
        "fitted": curves.best_markup(),
        **{f"cost {'-' if m < 0 else '+'} {100 * abs(m):g}%": m for m in fixed},
        "hindsight": _hindsight(scored),
    }
    warn_of_void_bids(rules["fitted"], scored.floors, scored.lowest, "The fitted bids")
    rows = {name: _score(markup, curves, scored) for name, markup in rules.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def _fits(lowest: Floats, seen: Any, window: int) -> Logistic:
    """Fit a curve to the window that ends after each count of tenders seen."""
    windows = pd.Series(lowest).rolling(min(window, lowest.size), min_periods=1)
    low, high = (windows.quantile(share).to_numpy()[seen - 1] for share in QUANTILES)
    return through_quantiles(low, high, np.minimum(seen, window))


def _hindsight(scored: Tenders) -> float:
    """Return the best constant mark-up, or NaN. It lies just under some lowest bid or floor."""
    markups = np.unique(np.append(scored.lowest, scored.floors[scored.floors > -np.inf])) - 1e-11

    def passed(limits: Floats) -> Floats:
        """Sum the margins of the tenders whose limit each mark-up has reached."""
        order = np.argsort(limits)
        count = limits[order].searchsorted(markups, side="right")
        return markups * count - np.append(0, scored.overruns[order].cumsum())[count]

    earned = passed(scored.floors) - passed(scored.lowest)
    return float(markups[earned.argmax()]) if earned.max() > 1e-9 else np.nan


def _score(markup: Any, curves: Logistic, scored: Tenders) -> dict[str, float]:
    won = (scored.floors <= markup) & (markup < scored.lowest)
    margins = 100 * np.where(won, markup - scored.overruns, 0)
    profit = margins.mean()
    days = scored.days - scored.days[0]
    half = half_width(np.bincount(days, margins - profit), np.bincount(days), _CONFIDENCE)
    declined = np.isnan(markup).all()
    return {
        "profit": profit,
        "low": profit - half,
        "high": profit + half,
        "promised": 0.0 if declined else 100 * np.mean(markup * curves.chance(markup)),
        "markup": np.mean(markup),
        "win_rate": won.mean(),
        "tenders": won.size,
    }
