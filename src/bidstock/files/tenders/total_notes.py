"""What the user is told about totals. The table is that of `totals.py`, with two more columns.

They say whether a row is ``skipped``, and whether it is ``replaced`` by items that are read.
"""

import re

import numpy as np
from pandas import DataFrame

from ..._support.checks import Bools
from ..table import cell
from .by_group import Entries, sum_by
from .sheet import Sheet
from .signs import SAME_PROPORTION, matches_its_totals

_READS_AS_TOTAL = re.compile(r"(?i)^(sub-?)?total (for|of)\b|total\W*$")
_SHOWN_NAMES = 5
_LONGEST_NAME = 40  # characters
_SAMPLE = 1000  # rows with no word for a total, whose names are looked up


def tell_of_totals(table: Entries, sheet: Sheet) -> None:
    """Say what the skipped rows are called, and what is in doubt."""
    if sheet.stated_totals is None:
        _doubt_totals_that_are_read(table, sheet)
    if not table["total"].any():
        return
    names = _names(table, sheet)
    remedy = "as totals= says" if sheet.stated_totals is not None else "totals= overrules that"
    sheet.report.details["a total"] = f"called {names}; {remedy}"
    if not sheet.columns.where:  # which may have left some of a total's items out
        _doubt_a_wrong_total(table, sheet)
    if table["unmarked"].any():
        _warn_of_fixed_shares(table, sheet)


def _names(table: Entries, sheet: Sheet) -> str:
    """List what skipped rows are called: by their words for a total, or else by their own text.

    The bidder's cell counts as that text only if no items of such a bidder are read.
    """
    rows = np.unique(table["row"][table["skipped"]])
    with_items = set(table["row"][table["skipped"] & table["replaced"]].tolist())
    worded = sheet.total_words.written[rows]
    names = [*sheet.total_words.at(rows[worded])]
    columns = sheet.columns
    for n, row in sheet.table.rows(rows[~worded][:_SAMPLE]):
        own = [text for c, text in enumerate(row) if c not in columns.names]
        if n not in with_items:
            own += [cell(row, c) for c in columns.of_bidders]
        names.append(next((text for text in own if re.search(r"[^\W\d]", text)), ""))
    shown = [repr(name[:_LONGEST_NAME]) if name else "nothing" for name in dict.fromkeys(names)]
    return ", ".join(shown[:_SHOWN_NAMES]) + " and more" * (len(shown) > _SHOWN_NAMES)


def _doubt_totals_that_are_read(table: Entries, sheet: Sheet) -> None:
    reads_as_one = sheet.total_words.test(_READS_AS_TOTAL.search)[table["row"]]
    sheet.report.doubt(
        "A total on LINE is not the sum of other rows, so it is read. To skip it, pass totals= the "
        "lines of all totals.",
        table["row"][table["priced"] & ~table["total"] & reads_as_one],
    )


def _doubt_a_wrong_total(table: Entries, sheet: Sheet) -> None:
    """Mention the largest total that is left out, though its items do not add up to it."""
    misses_items = (table["words"] > 0) & ~matches_its_totals(table)
    wrong = ((table["terms"] == 0) | misses_items) & (table["terms_across"] == 0)
    wrong &= table["total"] & table["priced"] & table["replaced"]
    if not wrong.any():
        return
    row = table["row"][wrong][table["sum"][wrong].argmax()]
    stated = table["sum"][wrong & (table["row"] == row)][0]
    sheet.report.doubt(
        f"The total of {stated:,.2f} on LINE is not the sum of its items, which are read in its "
        "place; check for an option, a missing row or a discount.",
        [row],
    )


def _warn_of_fixed_shares(table: Entries, sheet: Sheet) -> None:
    """List the unmarked totals that could as well be the last of some payments by stages."""
    doubtful = table["unmarked"] & table["skipped"] & _in_fixed_shares(table)
    lines = np.unique(sheet.table.lines[table["row"][doubtful]]).tolist()
    if lines:
        sheet.report.alerts.append(
            f"The bids may be too low. The rows on lines {lines} are skipped as totals, since they "
            "add up their neighbours for several bidders. But those bidders' rows are all in the "
            "same proportions, as payments by stages are, so they may be items. Pass totals= the "
            "lines of the real totals, or totals=[] if there are none."
        )


def _in_fixed_shares(table: Entries) -> Bools:
    """Mark the tenders where the bids whose unmarked rows add up are all split alike.

    ======  ===  ===  ================================================
    item    Ash  Elm
    Design   20   22
    Drains   30   33
    Paving   50   55  adds up for Elm only because it does for Ash
    ======  ===  ===  ================================================

    A tender with one such bid shows nothing itself, and so is judged with the others.
    """
    adds_up = table["unmarked"] & (table["terms"] > 0)
    rows = DataFrame({name: table[name] for name in ("run", "bid", "position", "sum")})
    rows = rows[sum_by(adds_up, table["bid"]) > 0]
    largest = rows["sum"].abs().groupby(rows["bid"]).transform("max")
    is_alone = rows.groupby("run")["bid"].transform("nunique") == 1
    peers = rows["run"].mask(is_alone, -1)
    shares = (rows["sum"] / largest).groupby([peers, rows["position"]])
    differ = (shares.max() - shares.min() > SAME_PROPORTION).groupby(level=0).any()
    alike = ~peers.map(differ) & ~(is_alone & differ.any())
    return np.isin(table["run"], rows["run"][alike])
