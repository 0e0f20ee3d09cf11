"""From rows of published bids to each tender's lowest, as a mark-up over the firm's cost.

Whether a row is used never depends on another tender, so a backtest learns nothing from later ones.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support import checks
from .._support.checks import Bools, Floats, Ints
from .._support.labels import aligned
from .history import as_dates

WILD = 5  # a bid this many times its cost, or this small a part of it, has a slipped digit
_GOLDEN = (5**0.5 - 1) / 2


class Tenders(NamedTuple):
    """Tenders, oldest first."""

    lowest: Floats  # the lowest rival bid, as a mark-up over the estimated cost
    bidders: Ints
    days: Ints  # from 0, the same for tenders of one date; without dates, each has its own
    overruns: Floats  # the actual cost, likewise as a mark-up


def lowest_bids(
    bids: Any, costs: Any, tenders: Any, dates: Any = None, actual_costs: Any = None
) -> Tenders:
    """Check a record of bids, and warn once of the rows that are left out."""
    given = aligned(costs=costs, tenders=tenders, dates=dates, actual_costs=actual_costs, bids=bids)
    costs, tenders, dates, actual_costs, bids = given
    amounts = _amounts("bids", bids)
    if amounts.ndim != 1 or not amounts.size:
        raise ValueError(f"bids has shape {amounts.shape}; pass a column with a row for each bid.")
    rows = _Rows(bids, amounts.size, tenders)
    cost = rows.of_tender("costs", _positive(_amounts("costs", costs)))
    actual = cost
    if actual_costs is not None:
        actual = rows.of_tender("actual_costs", _positive(_amounts("actual_costs", actual_costs)))
    ratios = _positive(amounts) / cost[rows.tender]
    wild = (ratios > WILD) | (ratios < 1 / WILD)
    if 2 * wild.sum() > np.isfinite(ratios).sum():
        raise ValueError(
            f"bids is about {np.nanmedian(ratios):.3g} times costs, so no curve of mark-ups fits; "
            "pass both for the whole job, in the same money."
        )
    used = rows.without(
        {
            "no bid above 0, as if withdrawn": np.isnan(_positive(amounts)),
            "no cost above 0": np.isnan(cost + actual)[rows.tender],
            f"a bid over {WILD} times its cost or under 1/{WILD} of it, as if mistyped": wild,
        }
    )
    lowest = np.full(cost.size, np.inf)
    np.minimum.at(lowest, rows.tender[used], (ratios[used] - 1).round(12))  # so that ties are ties
    bidders = np.bincount(rows.tender[used], minlength=cost.size)
    kept = np.flatnonzero(bidders)
    if dates is None:
        days = rows.first_rows[kept].astype(float)
    else:
        days = rows.of_tender("dates", _day_numbers(dates))[kept]
    # The order within a day decides where a window is cut, so it must not be that of the rows.
    places = kept if tenders is not None else _spread_out(lowest[kept], days)
    order = np.lexsort((places, days))
    kept = kept[order]
    return Tenders(
        lowest=lowest[kept],
        bidders=bidders[kept],
        days=np.unique(days[order], return_inverse=True)[1],
        overruns=actual[kept] / cost[kept] - 1,
    )


class _Rows:
    """The rows of a record, and the tender that each belongs to."""

    def __init__(self, bids: Any, count: int, tenders: Any) -> None:
        self.labels = bids.index if isinstance(bids, pd.Series) else pd.RangeIndex(count)
        self.tender = np.arange(count)
        if tenders is not None:
            if not pd.api.types.is_list_like(tenders) or len(tenders) != count:
                raise ValueError(
                    f"tenders is {checks.show(tenders)}; pass a label for each of the {count} bids."
                )
            self.tender, _ = pd.factorize(pd.Index(tenders, tupleize_cols=False), sort=True)
        if self.tender.min() < 0:
            raise ValueError(
                f"tenders has no label in row {self.labels[self.tender.argmin()]}; label it, as "
                "with .ffill() if a label is written only once."
            )
        self.first_rows = np.unique(self.tender, return_index=True)[1]

    def of_tender(self, name: str, values: Floats) -> Floats:
        """Return each tender's one value, which some of its rows may leave empty."""
        if values.shape not in ((), self.tender.shape):
            raise ValueError(
                f"{name} has shape {values.shape}; pass one for each of {self.tender.size} bids."
            )
        values = np.broadcast_to(values, self.tender.shape)
        common = np.full(self.first_rows.size, np.nan)
        np.fmax.at(common, self.tender, values)
        differs = common[self.tender] - values > 1e-9 * abs(values)
        if differs.any():
            raise ValueError(
                f"{name} differs within the tender of row {self.labels[differs.argmax()]}; correct "
                "it, or give each tender a label of its own."
            )
        return common

    def without(self, faults: dict[str, Bools]) -> Bools:
        """Mark the rows that have no fault, and warn of the others."""
        used = np.ones(self.tender.size, bool)
        notes = []
        for fault, found in faults.items():
            rows = np.flatnonzero(found & used)
            used[rows] = False
            if rows.size:
                notes.append(f"{rows.size} with {fault} (the first in row {self.labels[rows[0]]})")
        if notes:
            checks.warn(
                f"Of {used.size:,} rows, left out {'; '.join(notes)}. Correct or drop such rows."
            )
        return used


def _amounts(name: str, values: Any) -> Floats:
    """Return numbers, with NaN for an empty cell."""
    if pd.api.types.is_list_like(values) and not np.ma.isMaskedArray(values):
        cells = np.asarray(values)
        if cells.dtype.kind in "OU" and cells.ndim == 1:
            values = [None if isinstance(v, str) and not v.strip() else v for v in values]
    return checks.array(name, values, finite=False)


def _positive(values: Floats) -> Floats:
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def _day_numbers(dates: Any) -> Floats:
    """Return each date's place in order. A time of day does not count."""
    if np.ndim(dates) != 1:
        raise ValueError(f"dates is {checks.show(dates)}; pass a date for each bid.")
    stamps = as_dates("dates", pd.Index(dates))
    days = checks.array("dates", dates) if stamps is None else stamps.tz_localize(None).normalize()
    return np.unique(days, return_inverse=True)[1].astype(float)


def _spread_out(lowest: Floats, days: Any) -> Floats:
    """Order each day's unlabelled tenders so that any last few are a fair sample of them."""
    ranks = pd.Series(lowest).groupby(days).rank(method="first")
    return ranks.to_numpy() * _GOLDEN % 1
