"""Two series in one: the signs of that, and which remedy would give a true series."""

import re
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Floats, Ints
from .layout import Layout
from .numbers import is_number
from .periods import period
from .table import Row, cell
from .unread import UnreadLayout

_CODES = 10  # with more distinct numbers, a column is rather a series that moves in steps


class Clash(NamedTuple):
    """The first two rows that share a date and differ in price."""

    found: str  # says which they are
    one: Row
    two: Row
    date: int  # the column
    price: int
    coarse: bool  # whether the dates name weeks or longer, and not days
    common: bool  # whether repeated dates are the rule


def refuse(layout: Layout, clash: Clash) -> None:
    """Raise an error with the remedy that fits."""
    written = sorted({cell(clash.one, clash.date), cell(clash.two, clash.date)})
    telling = _telling_columns(layout, clash)
    if len(written) > 1 and not re.search(r":|\d{5}", " ".join(written)):
        raise UnreadLayout(
            f"{clash.found} They are dated {written}; keep the rows of one frequency and one form "
            "of date."
        )
    finer = [c for c in _differing(layout, clash) if _could_finish_the_date(layout, c)]
    named = [c for c in telling if c not in finer]
    if clash.coarse and not named and (finer or clash.common):
        rest = f"column {layout.label(finer[0])!r} may hold" if finer else "the file may lack"
        raise UnreadLayout(f"{clash.found} That date names no day, and {rest} the rest of it.")
    if telling:
        column = (named or telling)[0] if clash.coarse else telling[0]
        name = layout.label(column)
        raise ValueError(
            f"{clash.found} Column {name!r} tells such rows apart, with {layout.values(column)}. "
            f"Choose one, as in where={ {name: cell(clash.one, column)} }."
        )
    raise ValueError(
        f"{clash.found} For one price a day, pass duplicates='first', 'last' or 'mean'."
    )


def doubt_of_merging(layout: Layout, clash: Clash) -> str | None:
    """Say why the rows that the user asked to merge may be different things."""
    telling = _telling_columns(layout, clash)
    merged = [layout.label(c) for c in telling if not layout.headed(c, "date", "index")]
    return f"duplicates= merged rows that column {merged[0]!r} tells apart." if merged else None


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


def _differing(layout: Layout, clash: Clash) -> list[int]:
    others = (c for c in range(layout.width) if c not in (clash.date, clash.price))
    return [c for c in others if cell(clash.one, c) != cell(clash.two, c)]


def _telling_columns(layout: Layout, clash: Clash) -> list[int]:
    """Return the columns whose words or codes tell the two rows apart, the likeliest first."""
    differing = _differing(layout, clash)
    words = [
        c for c in differing if not is_number(cell(clash.one, c) or "0") and cell(clash.two, c)
    ]
    codes = [
        c
        for c in differing
        if 2 * len(set(layout.cells(c))) <= len(layout.cells(c))
        and not layout.headed(c, "range", "not_a_price", "close", "last")
        and not _holds_a_series(layout, c)
    ]
    return sorted(words + codes, key=lambda c: layout.headed(c, "remark", "date"))


def _could_finish_the_date(layout: Layout, column: int) -> bool:
    """Say whether a column holds months, halves, weeks or other small counts."""
    if layout.headed(column, "month", "quarter", "week", "day"):
        return True
    cells = layout.cells(column)
    counts = [period(text) or re.fullmatch(r"(?i)[hsw]?\d{1,3}|i{1,3}|iv", text) for text in cells]
    return 2 * sum(map(bool, counts)) > len(cells)
