"""Which bidder each row belongs to. See `fill.py` for the words, and the form of the examples."""

import unicodedata

import numpy as np
import pandas as pd

from ..._support.checks import Bools, Ints
from ..cells import Cells
from ..numbers import read_number
from ..written_once import down
from .labels import is_no_label
from .sheet import Sheet

WHOLE_JOB = 0.7  # of the estimate. Few bids are lower, so rows that are typically more are bids.
_AN_ITEM = 0.6  # of the estimate. Even the larger of two items is seldom more.
_SAMPLE = 500  # rows, which are plenty for a median


def filled_names(sheet: Sheet, cells: dict[int, Cells], run: Ints, merging: bool) -> Cells:
    """Give each further item of a bid its bidder's name, and leave an unnamed bid unnamed.

    =====  ===  =================
    Ash     30  of a job of 100
    [Ash]   60
    Elm     35
    [Elm]   62
    =====  ===  =================

    Had the blank rows held 95 and 99, they would be whole bids.
    """
    column = sheet.columns.bidder
    names = spelt_alike(cells[column]) if merging else cells[column]
    estimates = cells.get(sheet.columns.estimate)
    once = _unnamed_rows_are_items(sheet, names, estimates, run, merging)
    return down(names, run, sheet.dittos[column] | once)


def bidders_by_column(sheet: Sheet, run: Ints, duplicates: str | None) -> Ints:
    """Return whose bid each column holds on each row, by the names above them or beside them."""
    columns = sheet.columns
    if not columns.beside:
        return np.broadcast_to(1 + np.arange(len(columns.bids)), (run.size, len(columns.bids)))
    names = spelt_alike(sheet.names_beside) if duplicates else sheet.names_beside
    codes = names.codes.reshape(len(columns.bids), run.size).copy()
    for n, column in enumerate(columns.beside):
        to_fill = sheet.dittos[column] | (duplicates == "sum")  # further items need no name
        codes[n] = down(Cells(codes[n], names.texts), run, to_fill).codes
    return codes.T


def nameless(sheet: Sheet) -> Bools:
    """Say for each of a sheet's bidders whether its name is blank, or a mark such as N/A."""
    return np.array([bool(sheet.columns.of_bidders) and is_no_label(n) for n in sheet.bidders])


def spelt_alike(names: Cells) -> Cells:
    """Give names that differ only in case, spacing or a last stop their commonest spelling."""
    counts = pd.Series(np.bincount(names.codes, minlength=names.texts.size))
    commonest = counts.groupby([*map(_plainly, names.texts)]).transform("idxmax").to_numpy()
    return Cells(commonest[names.codes], names.texts)


def _plainly(name: str) -> str:
    words = unicodedata.normalize("NFKC", name).casefold().rstrip(".,").split()
    return " ".join(words) or name


def _unnamed_rows_are_items(
    sheet: Sheet, names: Cells, estimates: Cells | None, run: Ints, merging: bool
) -> bool:
    """Decide by the rows' size against the estimate, and without one, by how many they are."""
    priced = sheet.priced & ~sheet.total_words.written
    unnamed = priced & ~names.written
    if not (unnamed & ~sheet.dittos[sheet.columns.bidder]).any():
        return False
    same_as_above = (np.diff(names.codes) == 0) & (np.diff(run) == 0)
    if (same_as_above & priced[1:] & names.written[1:]).any():  # so names are not written once
        return False

    unnamed_share = _share_of_estimate(sheet, estimates, run, unnamed)
    named_share = _share_of_estimate(sheet, estimates, run, priced & names.written)
    if np.isnan(unnamed_share):
        named = (names.written & ~sheet.total_words.written).sum()
        several_bidders = named > np.unique(run[priced]).size
        too_many_to_be_slips = 2 * unnamed.sum() >= named
        return bool(merging or (several_bidders and too_many_to_be_slips))
    if merging and _AN_ITEM < min(unnamed_share, named_share) <= WHOLE_JOB:
        sheet.report.refuse(
            "path has rows with no bidder, as on LINE, that could be whole bids or items; name "
            "each.",
            unnamed,
        )
    return not (unnamed_share > WHOLE_JOB and named_share > WHOLE_JOB)


def _share_of_estimate(sheet: Sheet, estimates: Cells | None, run: Ints, rows: Bools) -> float:
    """Return some rows' median sum over their tender's one estimate, or NaN if there is none."""
    if estimates is None:
        return np.nan
    known = estimates.written & ~sheet.says_total
    counts = pd.Series(estimates.codes[known]).groupby(run[known]).nunique()
    has_one_estimate = np.isin(run, counts.index[counts == 1])
    some = np.flatnonzero(rows & known & has_one_estimate)[:_SAMPLE]
    bids = _rough_sums(sheet.cells[sheet.columns.bids[0]], some)
    jobs = _rough_sums(estimates, some)
    return float((bids / jobs)[jobs > 0].dropna().median())


def _rough_sums(cells: Cells, rows: Ints) -> pd.Series:
    """Read sums before their decimal mark is settled. A job's is the larger of two readings."""
    sums = [np.fmax(read_number(text, "."), read_number(text, ",")) for text in cells.at(rows)]
    return pd.Series(sums, dtype=float)
