"""A tender's label, its facts and a bidder's name hold for the blank cells below them.

A *run* is the consecutive rows of one tender. No sum or name is ever filled from another run.
"""

import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import Bools, Ints
from ..cells import Cells
from ..numbers import is_error, is_missing, read_number, unreadable
from ..written_once import down, is_written_once
from .sheet import Sheet

WHOLE_JOB = 0.7  # of the estimate. Rows that are typically more are whole bids.
_AN_ITEM = 0.6  # and those that are less are line items


class Filled(NamedTuple):
    """A sheet's columns with their blanks filled."""

    cells: dict[int, Cells]
    run: Ints  # each row's, from 0


def fill(sheet: Sheet, merging: bool) -> Filled:
    """Fill the labels, then the facts of each run, then the names, then what `where` asks of."""
    columns = sheet.columns
    cells = dict(sheet.cells)
    for column in columns.tender or ():
        cells[column] = _labels(sheet, column)
    run = _runs(sheet, cells)
    if columns.tender:
        _refuse_bids_with_no_label(sheet, [cells[column] for column in columns.tender])
        for column in columns.date:
            cells[column] = _spread(down(cells[column], run), ~sheet.says_total, run)
        for column in columns.sums.values():
            of_items = _spread(cells[column], ~sheet.says_total, run)
            cells[column] = _spread(of_items, ~sheet.total_for_label, run)
    if (bidder := columns.bidder) is not None:
        names = _spelt_alike(cells[bidder]) if merging else cells[bidder]
        once = _names_are_written_once(sheet, names, cells.get(columns.estimate), run, merging)
        cells[bidder] = down(names, run, sheet.dittos[bidder] | once)
    others = set(columns.where) - set(columns.facts)
    for column in others:
        cells[column] = _other_fact(sheet, column, cells.get(bidder), run)
    firsts = np.flatnonzero(sheet.bids_or_items)
    firsts = firsts[np.diff(run[firsts], prepend=-1) != 0] if columns.tender else firsts
    for column in *columns.date, *others:  # such as the date of a letting, for several tenders
        once = is_written_once(cells[column], firsts)
        blanks = np.full(run.size, once and not sheet.headers.headed(column, "of_a_bid"))
        if column in columns.date[:-1]:  # a year, beside a month
            blanks |= cells[columns.date[-1]].written
        filled = firsts[(blanks & ~cells[column].written & ~sheet.dittos[column])[firsts]]
        name = sheet.headers.label(column)
        sheet.report.doubt(f"Tenders with no {name!r}, as on LINE, take that above.", filled)
        cells[column] = down(cells[column], blanks=sheet.dittos[column] | blanks)
    return Filled(cells, run)


def is_no_label(text: str) -> bool:
    """Say whether a cell is an error, a formula with no result, or a mark such as N/A."""
    return is_error(text) or (is_missing(text) and not (len(text) == 1 and text.isalpha()))


def _spread(cells: Cells, sources: Bools, groups: Ints) -> Cells:
    """Give each blank cell its group's text, if the sources in that group have just one."""
    if cells.written.all():
        return cells
    known = pd.Series(cells.codes).where(sources & cells.written).groupby(groups)
    least, most = known.transform("min"), known.transform("max")
    only = most.where(least == most, 0).to_numpy(int)
    return Cells(np.where(cells.written, cells.codes, only), cells.texts)


def _labels(sheet: Sheet, column: int) -> Cells:
    """Fill one column of labels. A line of text among labelled bids is a note, and no label."""
    cells = sheet.cells[column]
    tender = sheet.columns.tender or []
    blank = sheet.bids_or_items & ~cells.written & ~sheet.dittos[column]
    if cells.written[sheet.bids_or_items].any():
        others = {*sheet.columns.facts, *sheet.columns.bids} - set(tender)
        notes = cells.written & ~np.any([sheet.cells[c].written for c in others], axis=0)
        notes &= (sheet.table.cell_counts < 3) & ~np.append(sheet.dittos[column][1:], False)
        sheet.report.refuse(
            "path has a text alone on LINE, which could be a label or a note; label the next bid.",
            notes[:-1] & blank[1:],
        )
        cells = cells.only(~notes)
    doubt = "Rows with no label, as on LINE, take that of the tender above."
    sheet.report.doubt(doubt, blank & (column == tender[-1]))
    return down(cells)


def _refuse_bids_with_no_label(sheet: Sheet, labels: list[Cells]) -> None:
    for part in labels:
        broken = part.test_words(is_no_label if len(labels) == 1 else is_error) & part.written
        if (rows := np.flatnonzero(sheet.bids_or_items & (broken | part.among({"#DIV/0!"})))).size:
            raise unreadable(
                f"{part.at(rows[0])!r} for a tender on {sheet.table.where(rows[0])}",
                "is no label, so different tenders would pass for one; give each its label",
            )
    unlabelled = sheet.bids_or_items & ~np.any([part.written for part in labels], axis=0)
    sheet.report.refuse("path has a bid with no tender's label on LINE; label it.", unlabelled)


def _runs(sheet: Sheet, cells: dict[int, Cells]) -> Ints:
    """Start a run at each new label. A number can be used again at once, so at a new date too."""
    columns = sheet.columns
    labels = [c for c in columns.tender or () if c not in columns.date] or columns.tender or []
    starts = np.zeros(sheet.body.size, bool)
    for column in labels:
        starts[1:] |= np.diff(cells[column].codes) != 0
    run = starts.cumsum()
    for column in columns.date if labels else ():
        dates = down(cells[column], run).codes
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
    sheet: Sheet, names: Cells, estimates: Cells | None, run: Ints, merging: bool
) -> bool:
    """Say whether rows with no name are further items, and not the bids of unnamed bidders."""
    sums = sheet.priced & ~sheet.total_words.written
    unnamed = sums & ~names.written
    again = (np.diff(names.codes) == 0) & (np.diff(run) == 0) & sums[1:] & names.written[1:]
    if again.any() or not (unnamed & ~sheet.dittos[sheet.columns.bidder]).any():
        return False
    shares = [
        _share_of_estimate(sheet, estimates, run, rows) for rows in (unnamed, sums & ~unnamed)
    ]
    if np.isnan(shares[0]):
        named = (names.written & ~sheet.total_words.written).sum()
        return merging or (named > np.unique(run[sums]).size and 2 * unnamed.sum() >= named)
    sheet.report.refuse(
        "path has rows with no bidder, as on LINE, that could be whole bids or items; name each.",
        unnamed & (merging and _AN_ITEM < min(shares) <= WHOLE_JOB),
    )
    return not all(share > WHOLE_JOB for share in shares)


def _share_of_estimate(sheet: Sheet, estimates: Cells | None, run: Ints, rows: Bools) -> float:
    """Return some rows' median sum over their tender's one estimate, or NaN if there is none."""
    if estimates is None:
        return np.nan
    known = estimates.written & ~sheet.says_total
    counts = pd.Series(estimates.codes[known]).groupby(run[known]).nunique()
    some = np.flatnonzero(rows & known & np.isin(run, counts.index[counts == 1]))[:500]
    # Their decimal mark is not settled yet. A job's sum is the larger of two readings.
    bids, jobs = (
        pd.Series(
            [np.fmax(read_number(text, "."), read_number(text, ",")) for text in cells.at(some)],
            dtype=float,
        )
        for cells in (sheet.cells[sheet.columns.bids[0]], estimates)
    )
    return float((bids / jobs)[jobs > 0].dropna().median())


def _other_fact(sheet: Sheet, column: int, names: Cells | None, run: Ints) -> Cells:
    """Fill a column only if it is blank on every row but a tender's first, or a bidder's first."""
    cells = sheet.cells[column]
    facts = cells.only(~cells.among(set(sheet.total_words.at(sheet.says_total))))
    blank = sheet.bids_or_items & ~cells.written & ~sheet.dittos[column]
    scopes = [run] if sheet.columns.tender else []
    if names is not None:
        starts = (np.diff(names.codes, prepend=-1) != 0) | (np.diff(run, prepend=-1) != 0)
        scopes.append((starts | ~names.written).cumsum())
    for groups in scopes if blank.any() else ():
        earlier_sums = pd.Series(sheet.priced).groupby(groups).cumsum().to_numpy() - sheet.priced
        top_of_page = np.append(False, sheet.repeats_header[:-1])
        if (facts.written & sheet.priced & (earlier_sums > 0) & ~top_of_page).any():
            continue
        filled = down(facts, groups)
        matters = groups is run and (filled.written & blank).any()
        if not matters or _is_a_tenders_fact(sheet, column, facts, run):
            return Cells(np.where(cells.written, cells.codes, filled.codes), cells.texts)
    return cells


def _is_a_tenders_fact(sheet: Sheet, column: int, cells: Cells, run: Ints) -> bool:
    """Tell a fact such as a district from a mark on each tender's first bid, such as "winner"."""
    on_most = 2 * np.unique(run[cells.written]).size > np.unique(run[sheet.priced]).size
    if on_most and np.unique(cells.codes[cells.written]).size > 1:
        return True
    fact = not sheet.headers.headed(column, "of_a_bid")
    sheet.report.doubt(
        f"Column {sheet.headers.label(column)!r} is written only on tenders' first rows, and is "
        f"taken to be about {'the whole tender' if fact else 'that bid alone'}. If it is not, "
        "write it on every row."
    )
    return fact
