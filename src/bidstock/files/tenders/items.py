"""Adding up line items, for ``duplicates="sum"``. Entries to be added share a ``group``."""

import numpy as np
import pandas as pd

from .account import Ledger
from .entries import Names
from .sheet import Sheet
from .totals import same_sum

_TOO_MUCH = 1.5  # times the estimate, for a typical bid


def summed(
    entries: pd.DataFrame, names: Names, sheet: Sheet, ledger: Ledger
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the entries that make up whole bids, and those bids."""
    entries = _without_parts(entries, _lack_a_price(entries), names, ledger)
    items = ledger.without(entries, entries["bid"].isna(), "no bid")
    groups = items.groupby("group", sort=False)
    bids = groups.first()
    bids["bid"] = groups["bid"].sum()
    by_item = {name: _is_by_item(items, name, sheet) for name in sheet.columns.sums}
    for name in sheet.columns.sums:
        if by_item[name]:
            own = _as_written(items, name, sheet)
            complete = own.notna() | (items["bid"] == 0)
            bids[name] = own.groupby(items["group"]).sum(min_count=1)
            bids[name] = bids[name].where(complete.groupby(items["group"]).all())
        else:
            _refuse_two_values(items, name, ledger)
    if "date" in items:
        bids["date"] = groups["date"].max()

    whole_estimate = bids["estimate"] if by_item.get("estimate") is False else None
    _check_unmarked_totals(items, bids, whole_estimate, ledger)
    _doubt_scattered_rows(items, ledger)
    short = _lack_rows(bids, groups.size(), by_item.get("estimate", False), ledger)
    items = _without_parts(items, items["group"].map(short), names, ledger)
    return items, bids[~short].reset_index()


def _lack_a_price(entries: pd.DataFrame) -> pd.Series:
    """Mark the groups that price some items, but not one that another bidder does."""
    priced = entries["bid"].notna()
    item = entries.groupby("group").cumcount()
    same_item = priced.groupby([entries["tender"], item])
    sole_bidder = same_item.transform("size") == 1
    lacking = ~priced & (same_item.transform("any") | (sole_bidder & entries["worded"]))
    by_group = entries["group"]
    return lacking.groupby(by_group).transform("any") & priced.groupby(by_group).transform("any")


def _lack_rows(bids: pd.DataFrame, items: pd.Series, by_item: bool, ledger: Ledger) -> pd.Series:
    """Mark the bids that have fewer items than another, if their estimates show the loss.

    Without those, the bidders may have priced alternatives, and the user is only told.
    """
    fewer = items < items.groupby(bids["tender"]).transform("max")
    fewer &= (items > 1) | (bids["bid"] < 0.7 * bids.groupby("tender")["bid"].transform("max"))
    if by_item:
        return fewer & (bids["estimate"] < bids.groupby("tender")["estimate"].transform("max"))
    if fewer.any():
        ledger.doubt(
            f"Some bids, as that on {ledger.line(bids['row'][fewer])}, have fewer items than "
            "others in their tender; check that each is for the whole job."
        )
    return pd.Series(False, bids.index)


def _without_parts(
    entries: pd.DataFrame, parts: pd.Series, names: Names, ledger: Ledger
) -> pd.DataFrame:
    """Leave out bids for only part of a job, which would pass for the lowest."""
    if parts.any():
        first = entries[parts].iloc[:1]
        ledger.doubt(
            f"Bids that lack an item are left out, {entries['group'][parts].nunique():,} in all, "
            f"such as that of {names.bidders[first['bidder'].item()]!r} on "
            f"{ledger.line(first['row'])}. If such an item cost nothing, write 0 for it."
        )
    return ledger.without(entries, parts, "part of an incomplete bid")


def _as_written(items: pd.DataFrame, name: str, sheet: Sheet) -> pd.Series:
    """Return the items' estimates or floors, with NaN for those filled in from another row."""
    written = sheet.cells[sheet.columns.sums[name]].written
    return items[name].where(written[items["row"]])


def _is_by_item(items: pd.DataFrame, name: str, sheet: Sheet) -> bool:
    """Say whether each item has an estimate or a floor of its own, and not the whole job's."""
    groups = _as_written(items, name, sheet).groupby(items["group"])
    several = groups.count() > 1
    if not several.any():
        return False
    if (groups.nunique() > 1)[several].mean() > 0.5:
        return True
    # Items can have equal estimates. A bid is then about their sum, and far above any one.
    bids = items.groupby("group")["bid"].sum()[several]
    over_one = (bids / groups.first()[several]).median()
    over_sum = (bids / groups.sum()[several]).median()
    last_is_total = _last_is_the_sum(items).mean() > 0.5
    return bool(over_one > _TOO_MUCH and over_one * over_sum > 1 and not last_is_total)


def _refuse_two_values(items: pd.DataFrame, name: str, ledger: Ledger) -> None:
    differs = abs(items[name] - items.groupby("group")[name].transform("first")) > 0
    if differs.any():
        raise ValueError(
            f"path has a second {name} for one bidder's rows in a tender, on "
            f"{ledger.line(items['row'][differs])}, so they cannot be added up. If two tenders or "
            "lots share a label, pass tender= a list of the columns that tell them apart."
        )


def _last_is_the_sum(items: pd.DataFrame) -> pd.Series:
    """Say for each group of three rows or more whether the last is the sum of the others."""
    groups = items.groupby("group")["bid"].agg(["last", "sum", "size"])
    groups = groups[groups["size"] > 2]
    found = same_sum(groups["last"], groups["sum"] - groups["last"], groups["size"] - 1)
    return pd.Series(found, groups.index, dtype=bool)


def _check_unmarked_totals(
    items: pd.DataFrame, bids: pd.DataFrame, estimates: pd.Series | None, ledger: Ledger
) -> None:
    """Notice totals that say so in no word that the reader knows, and would double each bid."""
    doubled = _last_is_the_sum(items)
    if not doubled.mean() > 0.5:
        return
    line = ledger.line(items.groupby("group")["row"].last()[doubled.index[doubled]])
    found = f"most bidders' last row is the sum of their others, as on {line}"
    remedy = "write 'Total' in those rows"
    times = np.nan if estimates is None else (bids["bid"] / estimates).median()
    if times > _TOO_MUCH:
        raise ValueError(f"In path, {found}, so adding them up would double each bid; {remedy}.")
    if np.isnan(times):
        ledger.doubt(f"All rows are added up, but {found}. If those are totals, {remedy}.")


def _doubt_scattered_rows(items: pd.DataFrame, ledger: Ledger) -> None:
    """Notice a label that is used again, with no long gap in time to show it."""
    groups = items.groupby("group")
    scattered = groups["run"].nunique() > 1
    if scattered.mean() > 0.5:  # the file is sorted by something else
        scattered[:] = False
    if "date" in items:
        scattered |= groups["date"].nunique() > 1
    if scattered.any():
        ledger.doubt(
            "One bidder's rows with different dates or far apart in the file, as on "
            f"{ledger.line(groups['row'].last()[scattered])}, are added up. If they are two "
            "tenders, pass tender= a list of the columns that tell them apart."
        )
