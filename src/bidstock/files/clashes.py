"""Two series in one: the signs of that, and which remedy would give a true series."""

import re
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Floats, Ints
from .layout import Layout
from .numbers import is_number
from .periods import period
from .table import cell
from .unread import UnreadLayout
from .written_once import DITTOS

_CODES = 10  # with more distinct numbers, a column is rather a series that moves in steps


def doubt_of_repeats(
    layout: Layout, used: tuple[int, int], series: pd.Series, at: Ints, coarse: bool, rule: Any
) -> str | None:
    """Refuse two prices for one date with the remedy that fits, or else doubt their merging.

    `used` has the columns of dates and prices. Dates are `coarse` if they name weeks or longer.
    """
    again = series.index[1:] == series.index[:-1]
    differing = np.flatnonzero(again & (np.diff(series.to_numpy()) != 0))
    if not differing.size:
        return None
    pair = differing[0], differing[0] + 1
    one, two = (layout.table.row(at[n]) for n in pair)
    others = [c for c in range(layout.width) if c not in used and cell(one, c) != cell(two, c)]
    words = [c for c in others if not is_number(cell(one, c) or "0") and cell(two, c)]
    codes = [c for c in others if _holds_codes(layout, c)]
    telling = sorted(words + codes, key=lambda c: layout.headed(c, "remark", "date"))
    if rule:
        merged = [layout.label(c) for c in telling if not layout.headed(c, "date", "index")]
        return f"duplicates= merged rows that column {merged[0]!r} tells apart." if merged else None

    prices = " and ".join(f"{series.iloc[n]:g} on {layout.table.where(at[n])}" for n in pair)
    found = f"path has two prices for the date {series.index[pair[0]].date()}: {prices}."
    written = sorted({cell(one, used[0]), cell(two, used[0])} - {"", *DITTOS})
    if len(written) > 1 and not re.search(r":|\d{5}", " ".join(written)):
        raise UnreadLayout(f"{found} They are dated {written}; keep the rows of one frequency.")
    finer = [c for c in others if coarse and _could_finish_the_date(layout, c)]
    telling = [c for c in telling if c not in finer]
    if not telling and (finer or (coarse and again.sum() > max(again.size / 3, 1))):
        rest = f"column {layout.label(finer[0])!r} may hold" if finer else "the file may lack"
        raise UnreadLayout(f"{found} That date names no day, and {rest} the rest of it.")
    if telling:
        name = layout.label(telling[0])
        raise ValueError(
            f"{found} Column {name!r} tells such rows apart, with {layout.values(telling[0])}. "
            f"Choose one, as in where={ {name: cell(one, telling[0])} }."
        )
    raise ValueError(f"{found} For one price a day, pass duplicates='first', 'last' or 'mean'.")


def doubt_of_zigzag(layout: Layout, used: tuple[int, int], at: Ints, prices: Floats) -> str | None:
    """Find a column of labels between which prices jump back and forth, on dates of their own.

    `at` gives the rows of the prices, which are in order of time.
    """
    rows = np.zeros(layout.table.lines.size, bool)
    rows[at] = True
    for c in range(layout.width):
        cells = layout.cells(c)
        if c in used or not cells or 3 * len(set(cells)) > len(layout.rows):
            continue
        if layout.headed(c, "range", "secondary", "close", "last", "price", "not_a_price"):
            continue
        if _holds_a_series(layout, c) or (all(map(is_number, cells)) and len(set(cells)) > _CODES):
            continue
        in_file_order = np.array([*chain.from_iterable(layout.table.column(c, rows))], object)
        labels = in_file_order[at.argsort().argsort()]
        if _zigzags(prices, pd.factorize(labels)[0]):
            name = layout.label(c)
            example = next((label for label in labels if label), "")
            return (
                f"The prices jump back and forth between the values of column {name!r}, "
                f"{layout.values(c)}, so these are probably different series. Choose one, as in "
                f"where={ {name: example} }."
            )
    return None


def _holds_a_series(layout: Layout, column: int) -> bool:
    """Say whether a column has only numbers and missing marks, and is no full column of codes."""
    numbers = [text for text in layout.cells(column) if any(map(str.isalnum, text))]
    codes = all(map(str.isdecimal, numbers)) and len(numbers) > 0.9 * len(layout.rows)
    return all(map(is_number, numbers)) and not codes


def _zigzags(prices: Floats, labels: Ints) -> bool:
    """Say whether steps between labels are plainly larger than steps within any common label."""
    between = abs(np.diff(prices))[np.diff(labels) != 0]
    series = pd.Series(prices).groupby(labels)
    within = series.diff().abs().groupby(labels).median()[series.size() >= 3]
    # Labels that follow one another, as contracts or sources do, are spells of one series.
    returns = between.size - (series.ngroups - 1)
    if between.size < 4 or within.size < 2 or 2 * returns < between.size:
        return False
    return bool(np.median(between) > (1 + 5 / np.sqrt(between.size)) * within.max())


def _holds_codes(layout: Layout, column: int) -> bool:
    recur = 2 * len(set(layout.cells(column))) <= len(layout.cells(column))
    is_figure = layout.headed(column, "range", "not_a_price", "close", "last")
    return recur and not is_figure and not _holds_a_series(layout, column)


def _could_finish_the_date(layout: Layout, column: int) -> bool:
    """Say whether a column holds months, halves, weeks or other small counts."""
    if layout.headed(column, "month", "quarter", "week", "day"):
        return True
    cells = layout.cells(column)
    counts = [period(text) or re.fullmatch(r"(?i)[hsw]?\d{1,3}|i{1,3}|iv", text) for text in cells]
    return 2 * sum(map(bool, counts)) > len(cells)
