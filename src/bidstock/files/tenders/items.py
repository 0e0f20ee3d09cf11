"""Adding up line items, for ``duplicates="sum"``. Entries to be added share a ``group``."""

import pandas as pd
from pandas import DataFrame

from .sheet import Sheet
from .twice import repeats_one_sum

_NEAR = 1.5  # the factor within which a typical bid lies of its estimate
_TWO_TENDERS = "If they are two tenders or lots, pass tender= the columns that tell them apart."


def summed(entries: DataFrame, sheet: Sheet) -> tuple[DataFrame, DataFrame]:
    """Return the entries that make up whole bids, and those bids."""
    report = sheet.report
    entries = _without_parts(entries, _lack_a_price(entries), sheet)
    items = report.without(entries, entries["bid"].isna(), "no bid")
    groups = items.groupby("group", sort=False)
    bids = groups.first()
    bids["bid"] = groups["bid"].sum()
    _doubt_repeated_sums(items, bids, sheet)
    by_item = {}
    for name, column in sheet.columns.sums.items():
        own = items[name].where(sheet.cells[column].written[items["row"]])
        by_item[name] = _is_by_item(own, items, bids, sheet)
        if by_item[name]:
            complete = own.notna() | sheet.dittos[column][items["row"]] | (items["bid"] == 0)
            added = own.groupby(items["group"]).sum(min_count=1)
            bids[name] = added.where(complete.groupby(items["group"]).all())
        else:
            second = items["row"][abs(items[name] - groups[name].transform("first")) > 0]
            report.refuse(f"One bid's rows have a second {name} on LINE. {_TWO_TENDERS}", second)

    scattered = groups["run"].min() < groups["run"].max()
    scattered &= scattered.mean() <= 0.5  # or else the file is sorted by something else
    if "date" in items:
        bids["date"] = groups["date"].max()
        scattered |= groups["date"].min() < bids["date"]
    report.doubt(
        f"Rows with different dates or far apart, as on LINE, are added up. {_TWO_TENDERS}",
        groups["row"].last()[scattered],
    )

    # With fewer items, a bidder may have priced an alternative, unless the estimates show a loss.
    count = groups.size()
    most = bids.assign(count=count).groupby("tender").transform("max")
    fewer = (count < most["count"]) & ((count > 1) | (bids["bid"] < 0.7 * most["bid"]))
    if by_item.get("estimate"):
        short = fewer & (bids["estimate"] < most["estimate"])
        return _without_parts(items, items["group"].map(short), sheet), bids[~short].reset_index()
    report.doubt(
        "Some bids, as that on LINE, have fewer items than others; check that each is complete.",
        bids["row"][fewer],
    )
    return items, bids.reset_index()


def _doubt_repeated_sums(items: DataFrame, bids: DataFrame, sheet: Sheet) -> None:
    """Mention a tender in which no bid has two different sums, as items would."""
    repeats = repeats_one_sum(items["bid"], items["group"]) & (bids["bid"] != 0)
    if not repeats.any():
        return
    is_one_row = items.groupby("group", sort=False).size() == 1
    whole_tender = (repeats | is_one_row).groupby(bids["tender"]).transform("all")
    sheet.report.doubt(
        "Bids whose rows all hold the same sum, as on LINE, are added up, and so may be too high. "
        "If each row repeats the whole bid, pass duplicates='first'.",
        bids["row"][repeats & whole_tender],
    )


def _lack_a_price(entries: DataFrame) -> pd.Series:
    """Mark the groups that price some items, but not one that another bidder does."""
    priced = entries["bid"].notna()
    by_group = entries["group"]
    same_item = priced.groupby([entries["tender"], entries.groupby("group").cumcount()])
    unpriced_by_all = entries["error"] | (entries["worded"] & (same_item.transform("size") == 1))
    lacking = ~priced & (same_item.transform("any") | unpriced_by_all)
    return lacking.groupby(by_group).transform("any") & priced.groupby(by_group).transform("any")


def _without_parts(entries: DataFrame, parts: pd.Series, sheet: Sheet) -> DataFrame:
    """Leave out bids for only part of a job, which would pass for the lowest."""
    if parts.any():
        sheet.report.doubt(
            f"Bids that lack an item are left out, {entries['group'][parts].nunique():,} in all, "
            f"such as that of {sheet.bidders[entries['bidder'][parts].iloc[0]]!r} on LINE. If such "
            "an item cost nothing, write 0 for it.",
            entries["row"][parts],
        )
    return sheet.report.without(entries, parts, "part of an incomplete bid")


def _is_by_item(own: pd.Series, items: DataFrame, bids: DataFrame, sheet: Sheet) -> bool:
    """Say whether the estimates or floors on the items' own rows are theirs, or the whole job's."""
    groups = own.groupby(items["group"], sort=False).agg(["min", "max", "sum", "count"])
    differ = groups["min"] < groups["max"]
    same = (groups["count"] > 1) & ~differ
    if own.name == "floor":
        # Unequal items have unequal floors, and those add up to less than the job is worth.
        unequal = items.filter(["estimate"]).groupby(items["group"]).nunique().sum(axis=1) > 1
        worth = bids.filter(["estimate", "bid"]).max(axis=1).groupby(bids["tender"])
        is_jobs = (unequal | (groups["sum"] > worth.transform("max")))[same].mean() > 0.5
        fits_items = False
    else:
        times = (bids["bid"] / groups["max"])[same].median()
        count = groups["count"][same].median()
        is_jobs = times <= max(_NEAR, count / 3)
        fits_items = 0.75 < times / count < _NEAR
    if is_jobs or differ.any() or not same.any():
        return bool(differ.any() and not is_jobs)
    found = f"path has the same {own.name} on each of a bid's items, as on LINE"
    sheet.report.refuse(
        f"{found}, and the bids do not show whether it is the job's or each item's. Write the "
        "job's only once. If some rows are totals, which would double each bid, call them Total.",
        bids["row"][same & (not fits_items)],
    )
    sheet.report.doubt(f"{found}. Only their sum fits, so they are added up.", bids["row"][same])
    return True
