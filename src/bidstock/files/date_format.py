"""Dates in a form that the user states, with the codes of `strptime`.

Each is rewritten in a plain form, which is then read as any other date is.
"""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from .._support import checks
from .cells import Cells, cells_of, column_of
from .dates import ISO
from .numbers import EXACT, as_shown, is_number
from .periods import is_written_date
from .readings import is_padded, readings
from .table import Row, Table, cell
from .unread import NOT_A_DATE, UnreadLayout

_MONTH_NAMES = "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"


def check_format(date_format: str) -> None:
    """Check that a format can read back a date that it writes."""
    checks.instance("date_format", date_format, str, "a format such as '%m/%Y', or None")
    date = datetime.datetime(2024, 3, 14, tzinfo=datetime.timezone.utc)
    if not any(each.year == 2024 for each in readings(date.strftime(date_format), date_format)):
        raise ValueError(
            f"date_format is {date_format!r}; pass codes of strptime that include the year, as "
            "'IDX%m%Y' does for IDX102022."
        )


def plain_dates(
    texts: Sequence[str], date_format: str, table: Table, where: Callable[[int], str]
) -> list[str]:
    """Rewrite the cells of one column, with "" for any that does not fit.

    A cell that fits in two ways is refused. `where` names the line of the n-th.
    """
    others_are_padded = any(is_padded(as_shown(text), date_format) for text in texts)
    plain = []
    for n, text in enumerate(texts):
        dates = _fitting_dates(text, date_format, table, others_are_padded)
        if len(dates) > 1:
            first, second = (f"{date:%Y-%m-%d %H:%M}".removesuffix(" 00:00") for date in dates[:2])
            raise ValueError(
                f"path has {as_shown(text)!r} on {where(n)}, which fits date_format="
                f"{date_format!r} in two ways, as {first} and as {second}. Save the dates as text, "
                "with two digits for every day and month."
            )
        plain.append(_written(dates[0], date_format) if dates else "")
    return plain


def _fitting_dates(
    text: str, date_format: str, table: Table, others_are_padded: bool = False
) -> list[datetime.datetime]:
    """List the dates that a cell could mean, with any zero that it may have lost."""
    # A whole number in a workbook cannot be told from digits that were typed as text.
    in_a_number_cell = EXACT in text or (table.separator is None and text.isdecimal())
    shown = as_shown(text)
    spellings = [shown]
    if in_a_number_cell or others_are_padded:
        spellings += _with_a_lost_zero(shown)
    return sorted({date for each in spellings for date in readings(each, date_format)})


def _with_a_lost_zero(text: str) -> list[str]:
    """List what a text may have been before it was stored as a number."""
    if text.isdecimal():
        return [f"0{text}"]
    if re.fullmatch(r"\d+[.,]\d+", text):
        return [f"0{text}", f"{text}0", f"0{text}0"]
    return []


def _written(date: datetime.datetime, date_format: str) -> str:
    """Write a date plainly. A year of two digits stays so, for its column to settle the century."""
    if "%y" not in date_format:
        return str(date)
    return f"{_MONTH_NAMES[date.month - 1]} {date:%d %y %H:%M:%S.%f%z}"


def with_plain_dates(table: Table, date_format: str) -> Table:
    """Rewrite the columns that hold such dates, or else the row that they run across."""
    sample = table.sample
    cells = {(n, c): text for n, row in sample.items() for c, text in enumerate(row)}
    fits = [place for place, text in cells.items() if readings(as_shown(text), date_format)]
    if not fits:  # only now, since with a zero added, many a price would pass for a date
        fits = [place for place, text in cells.items() if _fitting_dates(text, date_format, table)]
    if not fits:
        return table
    top, first = fits[0]
    down = Counter(c for _, c in fits)
    shape = _shape(sample[top][first])  # which a mistyped date would share

    def rewritten(n: int, row: Row, plain: dict[int, str]) -> Row:
        for text in (cell(row, c) for c, date in plain.items() if not date):
            like_a_date = is_written_date(text) or _shape(text) == shape
            if like_a_date and not ISO.match(text) and any(map(is_number, row)):
                raise UnreadLayout(f"path has {text!r} on {table.where(n)}, which {NOT_A_DATE}.")
        return [plain.get(c) or text for c, text in enumerate(row)]

    if down[first] < 2 and (top, first + 1) in fits:
        across = plain_dates(sample[top], date_format, table, lambda _: table.where(top))
        header = rewritten(top, sample[top], dict(enumerate(across)))
        return table.rewritten(
            (table.lines[n], header if n == top else row) for n, row in table.rows()
        )
    # Prices may fit a format that is all digits, so only the first such column holds dates.
    worded = {c for n, c in fits if re.search(r"[^\d.,]", as_shown(sample[n][c]))}
    columns = {
        c: _plain_column(column_of(table, c), date_format, table)
        for c in worded or {max(down, key=down.__getitem__)}
    }
    return table.rewritten(
        (table.lines[n], rewritten(n, row, {c: dates.at(n) for c, dates in columns.items()}))
        for n, row in table.rows()
    )


def _plain_column(cells: Cells, date_format: str, table: Table) -> Cells:
    def where(code: int) -> str:
        return table.where(int(np.argmax(cells.codes == code)))

    plain = cells_of(plain_dates(cells.texts, date_format, table, where))
    return Cells(plain.codes[cells.codes], plain.texts)


def _shape(text: str) -> str:
    return re.sub(r"\d", "0", text)
