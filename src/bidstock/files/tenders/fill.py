"""A tender's label, its facts and a bidder's name hold for the blank cells below them.

A *run* is the consecutive rows of one tender. No sum or name is ever filled from another run.
In the examples here, a text in brackets is one that the reader fills in.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import Bools, Ints
from ..cells import Cells
from ..written_once import down, is_written_once
from .labels import filled_labels, find_runs
from .names import filled_names
from .sheet import Sheet
from .signs import MOST


class Filled(NamedTuple):
    """A sheet's columns with their blanks filled."""

    cells: dict[int, Cells]
    run: Ints  # each row's, from 0


def fill(sheet: Sheet, merging: bool) -> Filled:
    """Fill the labels, then the facts of each run, then the names, then what `where` asks of."""
    columns = sheet.columns
    cells = sheet.cells | filled_labels(sheet)
    run = find_runs(sheet, cells)
    if columns.tender:
        cells |= _tenders_facts(sheet, cells, run)
    if columns.bidder is not None:
        cells[columns.bidder] = filled_names(sheet, cells, run, merging)
    selectors = set(columns.where) - set(columns.facts)
    for column in selectors:
        cells[column] = _selector(sheet, column, cells.get(columns.bidder), run)
    for column in *columns.date, *selectors:
        cells[column] = _over_several_tenders(sheet, column, cells, run)
    return Filled(cells, run)


def _tenders_facts(sheet: Sheet, cells: dict[int, Cells], run: Ints) -> dict[int, Cells]:
    """Fill each tender's date, estimate and floor from whichever of its rows has them.

    =====  ===  =====
    Job 1  Ash  [100]
    Job 1  Elm  100
    Job 2  Ash
    =====  ===  =====

    A total's row is asked last, and never if it stands for a label, as a grand total does.
    """
    facts = {}
    for column in sheet.columns.date:
        facts[column] = _spread(down(cells[column], run), ~sheet.says_total, run)
    for column in sheet.columns.sums.values():
        from_items = _spread(cells[column], ~sheet.says_total, run)
        facts[column] = _spread(from_items, ~sheet.total_for_label, run)
    return facts


def _spread(cells: Cells, sources: Bools, groups: Ints) -> Cells:
    """Give each blank cell its group's text, if the sources in that group have just one."""
    if cells.written.all():
        return cells
    known = pd.Series(cells.codes).where(sources & cells.written).groupby(groups)
    least = known.transform("min")
    only = least.where(least == known.transform("max"), 0).to_numpy(int)
    return _or_else(cells, only)


def _or_else(cells: Cells, codes: Ints) -> Cells:
    """Put other codes in the blank cells."""
    return Cells(np.where(cells.written, cells.codes, codes), cells.texts)


def _selector(sheet: Sheet, column: int, names: Cells | None, run: Ints) -> Cells:
    """Fill a column that `where` asks of, if it is written once a tender, or else once a bid.

    =====  ===  =======  ======
    Job 1  Ash  North    winner
    Job 1  Elm  [North]
    Job 2  Ash  South    winner
    Job 2  Elm  [South]
    =====  ===  =======  ======
    """
    cells = sheet.cells[column]
    blank = sheet.bids_or_items & ~cells.written & ~sheet.dittos[column]
    if not blank.any():
        return cells
    facts = cells.only(~cells.among(set(sheet.total_words.at(sheet.says_total))))

    if sheet.columns.tender and _is_only_at_the_top(sheet, facts, run):
        by_tender = down(facts, run)
        changes_nothing = not (by_tender.written & blank).any()
        if changes_nothing or _is_a_tenders_fact(sheet, column, facts, run):
            return _or_else(cells, by_tender.codes)
    if names is not None:
        bid = (_changes(names.codes) | _changes(run) | ~names.written).cumsum()
        if _is_only_at_the_top(sheet, facts, bid):
            return _or_else(cells, down(facts, bid).codes)
    return cells


def _is_only_at_the_top(sheet: Sheet, cells: Cells, groups: Ints) -> bool:
    """Say whether a column is blank on each priced row but its group's first, or a page's first."""
    is_later = sheet.priced & (pd.Series(sheet.priced).groupby(groups).cumsum().to_numpy() > 1)
    starts_a_page = np.append(False, sheet.repeats_header[:-1])
    return not (cells.written & is_later & ~starts_a_page).any()


def _is_a_tenders_fact(sheet: Sheet, column: int, cells: Cells, run: Ints) -> bool:
    """Tell a fact such as a district from a mark on each tender's first bid, such as "winner".

    A fact is on most tenders, and differs among them. Failing that, only the header can tell.
    """
    on_most = np.unique(run[cells.written]).size > MOST * np.unique(run[sheet.priced]).size
    differs = np.unique(cells.codes[cells.written]).size > 1
    if on_most and differs:
        return True
    is_fact = not sheet.headers.headed(column, "of_a_bid")
    sheet.report.doubt(
        f"Column {sheet.headers.label(column)!r} is written only on tenders' first rows, and is "
        f"taken to be about {'the whole tender' if is_fact else 'that bid alone'}. If it is not, "
        "write it on every row."
    )
    return is_fact


def _over_several_tenders(sheet: Sheet, column: int, cells: dict[int, Cells], run: Ints) -> Cells:
    """Fill a column that is written once for several tenders, as the date of a letting is.

    =========  =====
    5 March    Job 1
    [5 March]  Job 2
    9 April    Job 3
    [9 April]  Job 4
    =========  =====
    """
    own = cells[column]
    dittos = sheet.dittos[column]
    first_rows = np.flatnonzero(sheet.bids_or_items)
    if sheet.columns.tender:
        first_rows = first_rows[_changes(run[first_rows])]
    once = is_written_once(own, first_rows) and not sheet.headers.headed(column, "of_a_bid")
    to_fill = np.full(run.size, once)
    if column in sheet.columns.date[:-1]:  # a year holds wherever a month stands beside it
        to_fill |= cells[sheet.columns.date[-1]].written

    guessed = to_fill & ~own.written & ~dittos
    sheet.report.doubt(
        f"Tenders with no {sheet.headers.label(column)!r}, as on LINE, take that above.",
        first_rows[guessed[first_rows]],
    )
    return down(own, blanks=dittos | to_fill)


def _changes(codes: Ints) -> Bools:
    """Mark the first code, and each that differs from the one above."""
    return np.diff(codes, prepend=-1) != 0
