"""A bidder that has several bids in one tender, where `duplicates` does not say how to merge."""

import numpy as np
from pandas import DataFrame, Series

from ..cells import Cells
from .names import WHOLE_JOB, nameless, spelt_alike
from .sheet import Sheet

_MANY = 1 / 3  # of the bids. So many further rows are the file's layout, and no slip.
LOTS = "If they are lots or different tenders, add the column that tells them apart to tender=."
ITEMS = "If they are line items, pass duplicates='sum'."
_ROUNDS = "If they are rounds or revised bids, pass duplicates='first' or duplicates='last'."


def check_bidders(bids: DataFrame, sheet: Sheet) -> None:
    """Warn of a bidder that comes twice, or refuse the file if it is not one of whole bids."""
    named = bids[~nameless(sheet)[bids["bidder"]]]
    # The result tells tenders apart by their labels alone.
    tender = named["label" if sheet.columns.tender else "tender"]
    firm = spelt_alike(Cells(named["bidder"].to_numpy(), sheet.bidders)).codes
    key = tender * sheet.bidders.size + firm
    repeated = named.assign(key=key)[key.duplicated(keep=False)]
    if repeated.empty:
        return

    same_day = ["tender", "bidder", *repeated.filter(["date"])]
    at_once = repeated[repeated.duplicated(same_day, keep=False)]
    further_rows = at_once.duplicated(same_day)
    is_the_layout = bool(sheet.columns.tender) and further_rows.sum() >= _MANY * len(bids)
    if is_the_layout and not _are_whole_bids(at_once, same_day):
        raise ValueError(f"{_example(at_once, sheet)} {_remedy(at_once, same_day)}")
    sheet.report.doubt(f"{_example(repeated, sheet)} {_remedy(repeated, same_day)}")


def _are_whole_bids(rows: DataFrame, keys: list[str]) -> bool:
    """Say whether one bidder's rows share their job's estimate and floor, and are near to it."""
    if "estimate" not in rows:
        return False
    facts = [*keys, *rows.filter(["estimate", "floor"])]
    share_facts = rows.duplicated(keys).equals(rows.duplicated(facts))
    return share_facts and (rows["bid"] / rows["estimate"]).median() > WHOLE_JOB


def _example(repeated: DataFrame, sheet: Sheet) -> str:
    second = repeated[repeated["key"].duplicated()].iloc[:1]
    rows = repeated["row"][repeated["key"] == second["key"].item()].iloc[:2]
    lines = " and ".join(map(sheet.table.where, np.unique(rows)))
    name = sheet.bidders[second["bidder"].item()]
    return f"Bidders in path have several bids in a tender, as {name!r} has on {lines}."


def _remedy(repeated: DataFrame, same_day: list[str]) -> str:
    """Advise by what one bidder's rows have in common."""
    if "date" in repeated and not repeated.duplicated(["key", "date"]).any():
        two_tenders = "If they are two tenders, add the date's column to tender=."
        return f"Their dates differ. {two_tenders} {_ROUNDS}"
    if repeats_one_sum(repeated["bid"], repeated["key"]).all():
        return "Each such row repeats the same sum. To read it once, pass duplicates='first'."
    if _are_whole_bids(repeated, same_day):
        return f"{_ROUNDS} {LOTS}"
    if "estimate" in repeated:
        return f"{ITEMS} {LOTS}"
    return f"{ITEMS} {_ROUNDS} {LOTS}"


def repeats_one_sum(sums: Series, groups: Series) -> Series:
    """Say for each group of rows whether it has several, which all hold the same sum."""
    by_group = sums.groupby(groups, sort=False)
    return (by_group.size() > 1) & (by_group.min() == by_group.max())
