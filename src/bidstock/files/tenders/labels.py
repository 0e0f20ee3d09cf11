"""Which tender each row belongs to. See `fill.py` for the words, and the form of the examples."""

import numpy as np

from ..._support.checks import Bools, Ints
from ..cells import Cells
from ..numbers import is_error, is_missing, unreadable
from ..written_once import down
from .sheet import Sheet
from .signs import MOST

_CELLS_IN_A_NOTE = 2  # at most, as "Page" and "2". A row with more describes a tender.


def is_no_label(text: str) -> bool:
    """Say whether a cell is an error, a formula with no result, or a mark such as N/A."""
    is_a_letter = len(text) == 1 and text.isalpha()  # such as X, which can also mean "missing"
    return is_error(text) or (is_missing(text) and not is_a_letter)


def filled_labels(sheet: Sheet) -> dict[int, Cells]:
    """Fill each column of labels downwards, and refuse a bid that is still left without one.

    =======  ===  ===
    Job 1    Ash  400
    [Job 1]  Elm  500
    Job 2    Ash  900
    =======  ===  ===
    """
    tender = sheet.columns.tender
    if not tender:
        return {}
    labels = {column: down(_without_notes(sheet, column)) for column in tender}
    sheet.report.doubt(
        "Rows with no label, as on LINE, take that of the tender above.", _blank(sheet, tender[-1])
    )
    for part in labels.values():
        _refuse_broken_labels(sheet, part)
    unlabelled = sheet.bids_or_items & ~np.any([part.written for part in labels.values()], axis=0)
    sheet.report.refuse("path has a bid with no tender's label on LINE; label it.", unlabelled)
    return labels


def _blank(sheet: Sheet, column: int) -> Bools:
    return sheet.bids_or_items & ~sheet.cells[column].written & ~sheet.dittos[column]


def _without_notes(sheet: Sheet, column: int) -> Cells:
    """Blank the lines of text that stand alone among labelled bids.

    ======  ===  ===  ======================================
    Job 1   Ash  400
    Page 2            a note, and no label
    Job 1   Elm  500  without its label, this is refused
    ======  ===  ===  ======================================
    """
    cells = sheet.cells[column]
    if not cells.written[sheet.bids_or_items].any():  # every label has a line of its own
        return cells
    others = {*sheet.columns.facts, *sheet.columns.bids} - set(sheet.columns.tender or ())
    alone = cells.written & ~np.any([sheet.cells[c].written for c in others], axis=0)
    over_a_ditto = np.append(sheet.dittos[column][1:], False)
    notes = alone & (sheet.table.cell_counts <= _CELLS_IN_A_NOTE) & ~over_a_ditto
    sheet.report.refuse(
        "path has a text alone on LINE, which could be a label or a note; label the next bid.",
        notes[:-1] & _blank(sheet, column)[1:],
    )
    return cells.only(~notes)


def _refuse_broken_labels(sheet: Sheet, part: Cells) -> None:
    """Refuse an error. A mark such as N/A will do as one part of a label, but not as the whole."""
    broken = part.test(is_error)
    if len(sheet.columns.tender or ()) == 1:
        broken |= part.test_words(is_no_label) & part.written
    rows = np.flatnonzero(broken & sheet.bids_or_items)
    if rows.size:
        raise unreadable(
            f"{part.at(rows[0])!r} for a tender on {sheet.table.where(rows[0])}",
            "is no label, so different tenders would pass for one; give each its label",
        )


def find_runs(sheet: Sheet, cells: dict[int, Cells]) -> Ints:
    """Start a run at each new label. A number can be used again at once, so at a new date too.

    =====  =======  =====
    Job 1  5 March  run 0
    Job 1  5 March  run 0
    Job 1  9 April  run 1
    Job 2  9 April  run 2
    =====  =======  =====

    But where most bids bring a new date, those are the bids' own, and start nothing.
    """
    tender = sheet.columns.tender or []
    dates = sheet.columns.date if tender else []
    starts = np.zeros(sheet.body.size, bool)
    for column in [c for c in tender if c not in dates] or tender:
        starts[1:] |= np.diff(cells[column].codes) != 0
    by_label = starts.cumsum()
    later_bids = sheet.priced.sum() - by_label.max(initial=0)
    for column in dates:
        days = down(cells[column], by_label).codes
        new_day = np.append(False, (days[1:] != days[:-1]) & (days[:-1] > 0)) & ~starts
        if new_day.sum() <= MOST * later_bids:
            starts |= new_day
    return starts.cumsum()
