"""Totals among the entries: which are left out, which stand for a bid, and which do not add up."""

import numpy as np
import pandas as pd

from ..._support.checks import Bools
from .account import Ledger
from .sheet import Sheet, reads_as_total


def without_totals(entries: pd.DataFrame, sheet: Sheet, ledger: Ledger) -> pd.DataFrame:
    """Leave out the totals, unless one is all that its bidder has in a tender."""
    rows = entries["row"].to_numpy()
    words = sheet.total_words[rows]
    marked = words != ""
    if not marked.any():
        return entries
    plain = sheet.says_total[rows]
    priced = entries["bid"].notna().to_numpy()
    adds_up = _adds_up(entries, marked) | _adds_up(entries, marked & ~sheet.total_in_name[rows])

    # Other words mark a total only if most of the rows that have them add others up.
    shares = pd.Series(adds_up).where(priced).groupby(words).transform("mean")
    total = plain | (marked & (shares > 0.5).to_numpy())
    adds_up |= _adds_up(entries, total)

    has_items = _any_in_group(entries, priced & ~total, ["run", "bidder"])
    run_has_items = _any_in_group(entries, priced & ~total, ["run"])
    unnamed = (entries["bidder"] == 0).to_numpy()
    # Once `where` has left rows out, only its blank label gives a grand total away.
    unlabelled = bool(sheet.columns.where) & ~sheet.labelled[rows]
    of_others = adds_up | sheet.total_for_label[rows] | (run_has_items & (unnamed | unlabelled))
    left_out = total & (has_items | of_others | ~priced)

    itemised = left_out & priced & has_items & (entries["bid"] != 0).to_numpy()
    wrong = itemised & ~_any_in_group(entries, itemised & adds_up, ["run", "bidder"])
    if wrong.any() and not sheet.columns.where:
        ledger.doubt(
            f"The total on {ledger.line(rows[wrong])} is not the sum of the rows above it, which "
            "are read in its place; check for a missing row or a discount."
        )
    _doubt_other_words(entries[marked & ~total & priced], sheet, ledger)
    return ledger.without(entries, left_out, "a total")


def _any_in_group(entries: pd.DataFrame, marks: Bools, keys: list[str]) -> Bools:
    marked = pd.Series(marks, entries.index)
    return marked.groupby([entries[key] for key in keys]).transform("any").to_numpy()


def _adds_up(entries: pd.DataFrame, totals: Bools) -> Bools:
    """Say whether each sum is that of the other rows of its section, its run or the whole table.

    A section ends at a total. The rows may be those of all bidders, of its own, or of the one above
    it, since the word for a total can stand in place of a name.
    """
    items = entries["bid"].mask(totals)
    section = np.append(False, totals[:-1] & ~totals[1:]).cumsum()
    bidder_above = entries["bidder"].mask(totals).ffill().fillna(0)
    everything = np.zeros(len(entries))
    found = np.zeros(len(entries), bool)
    for part in section, entries["run"], everything:
        for keys in [part], [part, entries["bidder"]], [part, bidder_above]:
            groups = items.groupby(keys)
            found |= same_sum(entries["bid"], groups.transform("sum"), groups.transform("count"))
    return found & totals


def same_sum(total: pd.Series, added: pd.Series, items: pd.Series) -> Bools:
    """Say whether a total is the sum of some items, each of which may have been rounded."""
    rounding = np.minimum(0.5 * (items + 1), 0.002 * abs(total))
    return ((items > 0) & (abs(total - added) <= rounding)).to_numpy()


def _doubt_other_words(kept: pd.DataFrame, sheet: Sheet, ledger: Ledger) -> None:
    """Mention rows that start or end with "total", and are read though they add nothing up."""
    rows = kept["row"].to_numpy()
    for text in pd.unique(sheet.total_words[rows]):
        if reads_as_total(text):
            line = ledger.line(rows[sheet.total_words[rows] == text])
            ledger.doubt(
                f"{text!r} on {line} is not the sum of other rows, so it is read as they are. If "
                "it is a total, remove it."
            )
            return
