"""From rows of published bids to each tender's lowest, as a mark-up over the firm's cost.

Whether a row is used never depends on another tender, so a backtest learns nothing from later ones.
"""

from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support import checks
from .._support.checks import Bools, Floats, Ints
from .._support.labels import aligned
from ..files.tenders.columns import NO_COST
from ..files.tenders.doubts import share_a_cost
from ..files.tenders.merge import LONGEST_TENDER
from ..files.words import tidy
from . import bid_checks
from .history import as_dates

WILD = 5  # a bid this many times its cost, or this small a part of it, has a slipped digit
_SHARED_LABEL = (
    "If tenders share a label, as when numbers start again each year, label them by several "
    "columns, as with tenders=rows[['tender', 'date']], or tender=[...] in read_tenders."
)
_GOLDEN = (5**0.5 - 1) / 2


class Tenders(NamedTuple):
    """Tenders, oldest first. Sums of money are mark-ups over the estimated cost."""

    lowest: Floats  # the lowest valid rival bid
    floors: Floats  # -inf where there is none
    overruns: Floats  # the actual cost
    bidders: Ints
    days: Ints  # from 0, the same for tenders of one date; without dates, each has its own


class BidRecord(NamedTuple):
    """The columns that a user brings, with a row for each bid."""

    bids: Any
    costs: Any
    tenders: Any = None
    dates: Any = None
    actual_costs: Any = None
    floors: Any = None
    bidders: Any = None


def lowest_bids(given: BidRecord, own: Any = None) -> tuple[Tenders, bool]:
    """Check a record of bids. Return its tenders, and whether the user was warned of its market."""
    given = _checked_record(given)
    amounts = _amounts("bids", given.bids)
    if amounts.ndim != 1 or not amounts.size:
        raise ValueError(
            f"bids has shape {amounts.shape}; pass one column with a row for each bid, as "
            "read_tenders and DataFrame.melt make of a column for each bidder."
        )
    rows = _Rows(given.bids, amounts.size, given.tenders)
    cost = rows.of_tender("costs", _positive(_amounts("costs", given.costs)))
    actual = cost
    if given.actual_costs is not None:
        actual_costs = _positive(_amounts("actual_costs", given.actual_costs))
        actual = rows.of_tender("actual_costs", actual_costs)
    floors = _floors(rows, given.floors, cost)
    if given.tenders is None and share_a_cost(pd.DataFrame(cost)):
        checks.warn(
            "Many rows share a cost, as the bids for one tender do, but without labels each row "
            "counts as a tender's lowest bid. That makes the mark-up too high; pass tenders=."
        )

    ratios = _positive(amounts) / cost[rows.tender]
    markups = (ratios - 1).round(12)  # so that ties are ties
    rivals = ~_own_rows(given.bidders, own, amounts.size)
    wild = _wild(ratios, rows.tender)
    valid = rivals & ~wild & (markups >= floors[rows.tender])
    any_valid = np.bincount(rows.tender, valid)[rows.tender] > 0
    faults = {
        "no bid above 0, as if withdrawn": np.isnan(_positive(amounts)),
        "no cost above 0": np.isnan(cost + actual)[rows.tender],
        f"a bid over {WILD} times its cost or under 1/{WILD} of it, as if mistyped": wild,
        "no valid bid in their tender, as all are under the floor": ~any_valid,
    }
    used = valid & rows.without({fault: found & rivals for fault, found in faults.items()})
    bidders = np.bincount(rows.tender[used], minlength=cost.size)
    kept = np.flatnonzero(bidders)
    lowest, gaps = _two_lowest(markups[used], rows.tender[used], kept)

    days = rows.first_rows if given.dates is None else rows.last_days(given.dates)
    days = days[kept]
    # The order within a day decides where a window is cut, so it must not be that of the rows.
    places = kept if given.tenders is not None else _spread_out(lowest, days)
    order = np.lexsort((places, days))
    kept = kept[order]
    odd = False
    if kept.size >= bid_checks.FEWEST_TENDERS:
        listed = bid_checks.warn_of_listed_estimate(ratios[used], rows.tender[used])
        has_floors = given.floors is not None
        odd = bid_checks.warn_of_odd_market(lowest[order], gaps[order], has_floors, listed)
    tenders = Tenders(
        lowest=lowest[order],
        floors=floors[kept],
        overruns=actual[kept] / cost[kept] - 1,
        bidders=bidders[kept],
        days=np.unique(days[order], return_inverse=True)[1],
    )
    return tenders, odd


def _checked_record(given: BidRecord) -> BidRecord:
    """Pair the columns by their labels, and make one label of several columns."""
    if given.costs is None:
        raise ValueError(f"costs is None. {NO_COST}")
    if isinstance(parts := given.tenders, pd.DataFrame):
        labels = parts.groupby([parts.iloc[:, n] for n in range(parts.shape[1])]).ngroup()
        given = given._replace(tenders=labels.where(labels >= 0))
    columns = dict(reversed(given._asdict().items()))  # so that all take the order of the bids
    return BidRecord(*reversed(aligned(**columns)))


def _own_rows(bidders: Any, own: Any, count: int) -> Bools:
    """Mark the firm's own bids."""
    if own is None:
        return np.zeros(count, bool)
    if not pd.api.types.is_list_like(bidders) or len(bidders) != count:
        raise ValueError(
            f"own is {checks.show(own)}, but bidders is {checks.show(bidders)}; pass the name of "
            f"the bidder for each of the {count} bids."
        )
    codes, names = _factorized("bidders", bidders)
    known = [tidy(str(name)) for name in names]
    wanted = [tidy(str(name)) for name in (own if pd.api.types.is_list_like(own) else [own])]
    for name in set(wanted) - set(known):
        near = [str(names[known.index(each)]) for each in get_close_matches(name, known, cutoff=0)]
        raise ValueError(
            f"own is {checks.show(own)}, but no bidder is called {name!r}; the nearest are "
            f"{near}. If the firm never bid, leave it out."
        )
    return np.append(np.isin(known, wanted), False)[codes]


def _floors(rows: "_Rows", floors: Any, cost: Floats) -> Floats:
    """Return each tender's floor as a mark-up."""
    if floors is None:
        return np.full(cost.size, -np.inf)
    ratios = rows.of_tender("floors", _positive(_amounts("floors", floors))) / cost
    known = ratios[~np.isnan(ratios)]
    if known.size and not 1 / WILD < np.median(known) < WILD:
        raise ValueError(
            f"floors is about {np.median(known):.3g} times costs; pass each as a sum for the whole "
            "job, in the money of the bids, and not as a share of the estimate."
        )
    return np.where(np.isnan(ratios), -np.inf, (ratios - 1).round(12))


def _wild(ratios: Floats, tender: Ints) -> Bools:
    """Mark the bids with a slipped digit, and refuse a record in which that is the rule."""
    wild = (ratios > WILD) | (ratios < 1 / WILD)
    if 2 * wild.sum() > np.isfinite(ratios).sum():
        median = np.nanmedian(ratios)
        raise ValueError(
            f"bids is about {median:.3g} times costs, so no curve of mark-ups fits; pass both for "
            f"the whole job, in the same money. {bid_checks.LINE_ITEMS * bool(median < 1)}".strip()
        )
    bid_checks.refuse_line_items(ratios, tender)
    return wild


def _two_lowest(markups: Floats, tender: Ints, kept: Ints) -> tuple[Floats, Floats]:
    """Return some tenders' lowest mark-ups, and how far above each bid the next lies, or NaN."""
    lowest, second = np.full((2, tender.max(initial=0) + 1), np.inf)
    np.minimum.at(lowest, tender, markups)
    higher = markups > lowest[tender]
    np.minimum.at(second, tender[higher], markups[higher])
    tied = np.bincount(tender[~higher], minlength=lowest.size) > 1
    second[tied] = lowest[tied]
    gaps = (1 + second[kept]) / (1 + lowest[kept]) - 1
    return lowest[kept], np.where(gaps < np.inf, gaps, np.nan)


class _Rows:
    """The rows of a record, and the tender that each belongs to."""

    def __init__(self, bids: Any, count: int, tenders: Any) -> None:
        self.labels = bids.index if isinstance(bids, pd.Series) else pd.RangeIndex(count)
        self.tender: Ints = np.arange(count)
        if tenders is not None:
            if not pd.api.types.is_list_like(tenders) or len(tenders) != count:
                raise ValueError(
                    f"tenders is {checks.show(tenders)}; pass a label for each of the {count} bids."
                )
            self.tender, _ = _factorized("tenders", tenders, sort=True)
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
                f"it. {_SHARED_LABEL} {bid_checks.LINE_ITEMS}"
            )
        return common

    def last_days(self, dates: Any) -> Floats:
        """Return each tender's date as a number: that of its last bid, on the local clock."""
        if checks.ndim("dates", dates) != 1 or len(dates) != self.tender.size:
            raise ValueError(
                f"dates is {checks.show(dates)}; pass a date for each of {self.tender.size} bids."
            )
        stamps = as_dates("dates", pd.Index(dates), local=True)
        if stamps is None:
            numbers = checks.array("dates", dates)
            bid_checks.refuse_day_first_numbers(numbers)
            return self.of_tender("dates", np.unique(numbers, return_inverse=True)[1].astype(float))
        days = stamps.to_numpy().astype("datetime64[D]").astype(float)
        last = np.full(self.first_rows.size, -np.inf)
        np.maximum.at(last, self.tender, days)
        early = last[self.tender] - days > LONGEST_TENDER
        if early.any():
            raise ValueError(
                f"dates differs by more than {LONGEST_TENDER} days within the tender of row "
                f"{self.labels[early.argmax()]}; correct it. {_SHARED_LABEL}"
            )
        return last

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


def _factorized(name: str, labels: Any, sort: bool = False) -> tuple[Ints, pd.Index]:
    """Return a number for each label, and the distinct labels."""
    try:
        return pd.factorize(pd.Index(labels, tupleize_cols=False), sort=sort)
    except TypeError:
        raise TypeError(
            f"{name} is {checks.show(labels)}; pass one name or number for each bid."
        ) from None


def _amounts(name: str, values: Any) -> Floats:
    """Return numbers, with NaN for an empty cell, or for words such as "No Bid"."""
    listed = pd.api.types.is_list_like(values) and not np.ma.isMaskedArray(values)
    if listed and checks.ndim(name, values) == 1 and np.asarray(values).dtype.kind in "OU":
        values = np.array([None if _is_no_sum(each) else each for each in values], object)
    return checks.array(name, values, finite=False)


def _is_no_sum(cell: Any) -> bool:
    return isinstance(cell, str) and not any(map(str.isdigit, cell))


def _positive(values: Floats) -> Floats:
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def _spread_out(lowest: Floats, days: Any) -> Floats:
    """Order each day's unlabelled tenders so that any last few are a fair sample of them."""
    ranks = pd.Series(lowest).groupby(days).rank(method="first")
    return ranks.to_numpy() * _GOLDEN % 1
