"""Step 1. A tender's label, its facts and a bidder's name hold for the blank cells below them.

A *run* is the consecutive rows of one tender. Nothing but a label is ever filled from another run.
"""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import Bools, Floats, Ints
from ..numbers import UNCALCULATED, is_missing, read_number
from ..report import Report
from .sheet import Cells, Sheet

WHOLE_JOB = 0.7  # of the estimate. Rows that are typically less are line items.
_SAMPLE = 500  # rows


class Filled(NamedTuple):
    """A sheet's columns with their blanks filled."""

    cells: dict[int, Cells]
    run: Ints  # each row's, from 0


def fill(sheet: Sheet, merging: bool, report: Report) -> Filled:
    """Fill the labels, then the facts of each run, then the names, then what `where` asks of."""
    columns = sheet.columns
    cells = dict(sheet.cells)
    for column in columns.tender or ():
        cells[column] = _labels(sheet, column, report)
    run = _runs(sheet, cells)
    if columns.tender:
        _refuse_bids_with_no_label(sheet, cells)
        for column in columns.date:
            cells[column] = _spread(_down(cells[column], run), ~sheet.says_total, run)
        for column in columns.sums.values():
            of_items = _spread(cells[column], ~sheet.says_total, run)
            cells[column] = _spread(of_items, ~sheet.total_for_label, run)
    if columns.bidder is not None and merging:
        cells[columns.bidder] = _spelt_alike(cells[columns.bidder])
    if columns.bidder is not None and _names_are_written_once(sheet, cells, run, merging):
        cells[columns.bidder] = _down(cells[columns.bidder], run)
    for column in set(columns.where) - set(columns.facts):
        cells[column] = _other_fact(sheet, column, cells, run, report)
    return Filled(cells, run)


def is_no_label(text: str) -> bool:
    """Say whether a cell is an error, a formula with no result, or a mark such as N/A."""
    if text.startswith("#"):
        return text == UNCALCULATED or bool(re.fullmatch(r"#[A-Z][A-Z/0]+[!?]?", text))
    return is_missing(text) and not (len(text) == 1 and text.isalpha())


def _down(cells: Cells, groups: Ints) -> Cells:
    """Give each blank cell the text above it, within its group of consecutive rows."""
    rows = np.arange(groups.size)
    sources = cells.written | (np.diff(groups, prepend=-1) != 0)
    return Cells(cells.codes[np.maximum.accumulate(np.where(sources, rows, 0))], cells.texts)


def _spread(cells: Cells, sources: Bools, groups: Ints) -> Cells:
    """Give each blank cell its group's text, if the sources in that group have just one."""
    known = sources & cells.written
    codes = pd.Series(cells.codes[known]).groupby(groups[known]).agg(["min", "max"])
    only = np.zeros(groups.max(initial=0) + 1, int)
    only[codes.index] = codes["max"].where(codes["min"] == codes["max"], 0)
    return Cells(np.where(cells.written, cells.codes, only[groups]), cells.texts)


def _labels(sheet: Sheet, column: int, report: Report) -> Cells:
    """Fill one column of labels. A line of text among labelled bids is a note, and no label."""
    cells = sheet.cells[column]
    bids = sheet.bids_or_items
    blank = bids & ~cells.written
    if cells.written[bids].any():
        others = {*sheet.columns.facts, *sheet.columns.bids} - set(sheet.columns.tender or ())
        notes = cells.written & ~np.any([sheet.cells[c].written for c in others], axis=0)
        notes &= sheet.table.cell_counts < 3
        _refuse_notes_that_may_be_labels(sheet, cells, notes, blank)
        cells = cells.only(~notes)
    if blank.any() and column == (sheet.columns.tender or [])[-1]:
        line = sheet.table.where(int(blank.argmax()))
        report.doubt(f"Rows with no label, as on {line}, take that of the tender above.")
    return _down(cells, np.zeros(bids.size, int))


def _refuse_notes_that_may_be_labels(
    sheet: Sheet, cells: Cells, notes: Bools, blank: Bools
) -> None:
    unclear = np.flatnonzero(notes[:-1] & blank[1:])
    if unclear.size:
        raise ValueError(
            f"path has {cells.at(unclear[0])!r} alone on {sheet.table.where(unclear[0])}, above "
            "bids with no label, so it could be their tender's label or a note. Label the first of "
            "those bids."
        )


def _refuse_bids_with_no_label(sheet: Sheet, cells: dict[int, Cells]) -> None:
    bids = sheet.bids_or_items
    labels = [cells[column] for column in sheet.columns.tender or ()]
    for part in labels:
        marks = set(filter(is_no_label, part.words() | {"#DIV/0!"}))
        broken = np.flatnonzero(bids & part.written & part.among(marks))
        if broken.size and (len(labels) == 1 or part.at(broken[0]).startswith("#")):
            text = part.at(broken[0])
            cause = "a formula that was never calculated" if text == UNCALCULATED else "no label"
            raise ValueError(
                f"path has {text!r} for a tender on {sheet.table.where(broken[0])}, which is "
                f"{cause}, so different tenders would pass for one. Give each its label."
            )
    unlabelled = bids & ~np.any([part.written for part in labels], axis=0)
    if unlabelled.any():
        line = sheet.table.where(int(unlabelled.argmax()))
        raise ValueError(f"path has a bid with no tender's label on {line}; label it.")


def _runs(sheet: Sheet, cells: dict[int, Cells]) -> Ints:
    """Start a run at each new label. A number can be used again at once, so at a new date too."""
    columns = sheet.columns
    labels = [c for c in columns.tender or () if c not in columns.date] or columns.tender or []
    starts = np.zeros(sheet.body.size, bool)
    for column in labels:
        starts[1:] |= np.diff(cells[column].codes) != 0
    run = starts.cumsum()
    for column in columns.date if labels else ():
        dates = _down(cells[column], run).codes
        changes = np.append(False, (np.diff(dates) != 0) & (dates[:-1] > 0)) & ~starts
        each_bid_has_its_own = 2 * changes.sum() > sheet.priced.sum() - run.max(initial=0)
        if not each_bid_has_its_own:
            starts |= changes
    return starts.cumsum()


def _spelt_alike(names: Cells) -> Cells:
    """Give names that differ only in case, spacing or a last stop their commonest spelling."""
    plain = [unicodedata.normalize("NFKC", name).casefold().rstrip(".,") for name in names.texts]
    same = [" ".join(name.split()) or text for name, text in zip(plain, names.texts, strict=True)]
    counts = pd.Series(np.bincount(names.codes, minlength=names.texts.size))
    commonest = counts.groupby(same).transform("idxmax").to_numpy()
    return Cells(commonest[names.codes], names.texts)


def _names_are_written_once(
    sheet: Sheet, cells: dict[int, Cells], run: Ints, merging: bool
) -> bool:
    """Say whether rows with no name are further items, and not the bids of unnamed bidders."""
    assert sheet.columns.bidder is not None
    names = cells[sheet.columns.bidder]
    sums = sheet.priced & (sheet.total_words == "")
    unnamed = sums & ~names.written
    if not unnamed.any():
        return False
    again = (np.diff(names.codes) == 0) & (np.diff(run) == 0) & sums[1:] & names.written[1:]
    if again.any():
        return False
    shares = [_share_of_estimate(sheet, cells, run, rows) for rows in (unnamed, sums & ~unnamed)]
    if not np.isnan(shares[0]):
        return not all(share > WHOLE_JOB for share in shares)
    named = (names.written & (sheet.total_words == "")).sum()
    several_a_tender = named > np.unique(run[sums]).size
    return merging or (several_a_tender and 2 * unnamed.sum() >= named)


def _share_of_estimate(sheet: Sheet, cells: dict[int, Cells], run: Ints, rows: Bools) -> float:
    """Return some rows' median sum over their tender's one estimate, or NaN if there is none."""
    if sheet.columns.estimate is None:
        return np.nan
    estimates = cells[sheet.columns.estimate].only(~sheet.says_total)
    known = estimates.written
    counts = pd.Series(estimates.codes[known]).groupby(run[known]).nunique()
    some = np.flatnonzero(rows & known & np.isin(run, counts.index[counts == 1]))[:_SAMPLE]
    bids = cells[sheet.columns.bids[0]]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = _roughly(bids.at(some)) / _roughly(estimates.at(some))
    shares = shares[np.isfinite(shares)]
    return float(np.median(shares)) if shares.size else np.nan


def _roughly(texts: list[str]) -> Floats:
    """Read sums before their decimal mark is settled. A job's is the larger of two readings."""
    return np.array([np.fmax(read_number(text, "."), read_number(text, ",")) for text in texts])


def _other_fact(
    sheet: Sheet, column: int, filled: dict[int, Cells], run: Ints, report: Report
) -> Cells:
    """Fill a column only if it is blank on every row but a tender's first, or a bidder's first."""
    cells = filled[column]
    facts = cells.only(~sheet.says_total)
    if (cells.written | ~sheet.priced).all():
        return cells
    if sheet.columns.tender and _only_on_first_rows(sheet, facts, run):
        by_tender = _down(facts, run)
        if (by_tender.written == facts.written)[sheet.bids_or_items].all():
            return _or_else(cells, by_tender)
        if _is_a_tenders_fact(sheet, column, facts, run, report):
            return _or_else(cells, by_tender)
    if sheet.columns.bidder is not None:
        names = filled[sheet.columns.bidder]
        starts = (np.diff(names.codes, prepend=-1) != 0) | (np.diff(run, prepend=-1) != 0)
        bid = (starts | ~names.written).cumsum()
        if _only_on_first_rows(sheet, facts, bid):
            return _or_else(cells, _down(facts, bid))
    return cells


def _or_else(cells: Cells, others: Cells) -> Cells:
    return Cells(np.where(cells.written, cells.codes, others.codes), cells.texts)


def _only_on_first_rows(sheet: Sheet, cells: Cells, groups: Ints) -> bool:
    """Say whether a column is blank below each group's first sum, except at the top of a page."""
    earlier_sums = pd.Series(sheet.priced).groupby(groups).cumsum().to_numpy() - sheet.priced
    top_of_page = np.append(False, sheet.repeats_header[:-1])
    return not (cells.written & sheet.priced & (earlier_sums > 0) & ~top_of_page).any()


def _is_a_tenders_fact(sheet: Sheet, column: int, cells: Cells, run: Ints, report: Report) -> bool:
    """Tell a fact such as a district from a mark on each tender's first bid, such as "winner"."""
    on_most = 2 * np.unique(run[cells.written]).size > np.unique(run[sheet.priced]).size
    if on_most and np.unique(cells.codes[cells.written]).size > 1:
        return True
    fact = not sheet.headers.headed(column, "of_a_bid")
    report.doubt(
        f"Column {sheet.headers.label(column)!r} is written only on tenders' first rows, and is "
        f"taken to be about {'the whole tender' if fact else 'that bid alone'}. If it is not, "
        "write it on every row."
    )
    return fact
