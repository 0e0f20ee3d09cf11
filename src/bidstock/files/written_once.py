"""A label, a date or a year that is written once holds for the rows below it."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .cells import Cells, joined
from .dates import date_parts
from .numbers import MERGED, is_number
from .periods import is_year
from .unread import UnreadLayout

DITTOS = {MERGED, '"', "''", "〃", "同上", "ditto", "Ditto"}  # blanks that surely mean "as above"


def down(cells: Cells, groups: Any = 0, blanks: Any = True) -> Cells:
    """Give dittos and some blanks the text above them, within groups of consecutive rows."""
    dittos = cells.among(DITTOS)
    starts = np.diff(np.broadcast_to(groups, dittos.shape), prepend=-1) != 0
    sources = (cells.written | starts) & ~dittos
    above = np.maximum.accumulate(np.where(sources, np.arange(sources.size), 0))
    return Cells(np.where(dittos | blanks, cells.codes[above], cells.codes), cells.texts)


def is_written_once(cells: Cells, rows: Any) -> bool:
    """Tell that from a few lost cells: it starts at the top, never repeats, and mostly has gaps."""
    codes = cells.only(~cells.among(DITTOS)).codes[rows]
    written = codes > 0
    repeats = written[1:] & (codes[1:] == codes[:-1])
    gaps = written[:-1] & ~written[1:]
    has_gaps = (~written).sum() > 1 and 2 * gaps.sum() > written[:-1].sum()
    return bool(has_gaps and written[0] and not repeats.any())


def with_years(cells: Cells, describe: Callable[[int], str]) -> Cells:
    """Give dates that lack a year that of the date above, if they then keep to one order."""
    lacking = cells.test(lambda text: not date_parts(text) and date_parts(f"{text}/2020"))
    if not lacking.any():
        return cells
    whole = joined([cells, down(cells.only(~lacking))], completed)
    parts = map(date_parts, whole.texts)
    days = np.array([100 * each.b + each.c if each and not each.form else np.nan for each in parts])
    rows = np.flatnonzero(whole.written)
    steps = np.diff(days[whole.codes[rows]], prepend=np.nan) * lacking[rows]
    if (steps > 0).any() and (steps < 0).any():
        turn = describe(rows[max((steps > 0).argmax(), (steps < 0).argmax())])
        raise UnreadLayout(f"path has {turn}, out of order in the year above; write its own year.")
    return whole


def completed(text: str, above: str) -> str:
    """Write a date in full, if it lacks only the year of the date above, or of a year alone."""
    year = re.search(r"\d{4}", above)
    if not year or not text or date_parts(text):
        return text
    whole = f"{text}/{year[0]}" if year.start() or is_year(above) else f"{year[0]}/{text}"
    own = date_parts(whole)
    other = date_parts(above)
    alike = own.grain == other.grain if own and other else is_year(above) and not is_number(text)
    return whole if own and alike else text
