"""Where a table keeps its dates and its headers. A sample of its rows shows that."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import islice, pairwise

import numpy as np

from .dates import DAY, WEEK, Parts, counted_parts, date_parts, in_order
from .headers import Headers
from .numbers import UNCALCULATED, is_missing, is_number, read_number
from .periods import is_written_date, is_year, run_of_years
from .table import Row, Table, cell
from .unread import no_dated_rows
from .words import HEADERS, only, words_in

Reader = Callable[[str], Parts | None]


class Layout(Headers):
    """A table's columns of dates, its first dated row, and what its columns are called."""

    def __init__(self, table: Table, readers: dict[int, Reader], date: int, counted: Reader):
        self.readers = readers
        self.counted = counted  # reads years and day numbers
        self.date = date
        sample = table.sample
        dated = [n for n, row in sample.items() if readers[date](cell(row, date))]
        priced = [n for n in dated if _has_number(sample[n], date)]
        first = (priced or dated or [0])[0]
        while first - 1 in sample and self._dated(sample[first - 1], sample[first]):
            first -= 1
        self.count = len(priced)
        above = [row for _, row in table.rows(range(max(first - 2000, 0), first))][::-1]
        headers = _headers(above[:3], date)
        if table.separator == " ":  # names of several words would stand over the wrong columns
            width = max((len(sample[n]) for n in dated), default=0)
            above = headers = [row for row in headers if len(row) == width]
        super().__init__(table, first, headers, above, least=date + 1)
        self.title_row = _title_row(above, date)

    def look_at(self, column: int) -> None:
        """Add rows to the sample, if a column is so sparse that it shows none of its cells."""
        if not self.cells(column):
            rows = (row for n, row in self.table.rows() if n >= self.first)
            self.rows += islice((row for row in rows if not is_missing(cell(row, column))), 400)

    def _dated(self, row: Row, below: Row) -> bool:
        """Say whether a row just above the dated ones is dated too, in any block."""
        text = cell(row, self.date)
        if self.readers[self.date](text):
            return True
        if is_year(text) and _has_number(row, self.date):  # yearly figures above the months
            return True
        pairs = zip(row, below, strict=False)
        return not row[0] and any(is_written_date(a) and is_written_date(b) for a, b in pairs)

    def name(self, column: int, asked: str | int | None) -> str:
        """Return what to call the series in a column. Its own values are no name."""
        if asked in self.titles[column][len(self.names[column]) :]:
            return str(asked)
        if self.title_row and cell(self.title_row, column):
            return self.title_row[column]
        spanning = [text for text in self.over(column) if text not in self.titles[column]]
        names = self.names[column] or spanning
        named = (text for text in names if text == asked or not _is_value(text))
        return next(named, "price")

    def date_columns(self) -> list[int]:
        """Return every column that holds dates."""
        return [c for c in range(len(self.names)) if c == self.date or self._holds_dates(c)]

    def reader(self, column: int) -> Reader:
        """Return the function that reads a column's dates."""
        if column in self.readers:
            return self.readers[column]
        cells = self.cells(column)
        return self.counted if cells and not any(map(date_parts, cells)) else date_parts

    def rank(self, column: int) -> tuple[bool, ...]:
        """Say how plainly a column is the dates. Bare digits are as likely a volume or a price."""
        written = not is_number(cell(self.cells(column), 0))
        first = not written and column == min(self.readers)
        plain_header = only(cell(self.names[column], 0), HEADERS["date"])
        no_week = self.grain(column) != WEEK  # a day beside a week says more
        return written, no_week, self.headed(column, "date"), plain_header, first

    def _holds_dates(self, column: int) -> bool:
        cells = self.cells(column)
        if cells and all(map(is_number, cells)) and self.names[column]:
            # A price may be headed "3 Month" or "Data", and look like a year or a day number.
            name = self.names[column][0]
            plain = name in self.names[self.date] or re.search(r"(?i)^year$|date$", name)
            return bool(plain or self._opens_a_block(column)) and self.counts_days(column)
        compact = not self.names[column] and all(len(text) == 8 for text in cells)
        dates = [text for text in cells if date_parts(text) and (compact or not is_number(text))]
        return 2 * len(dates) > len(cells)

    def _opens_a_block(self, column: int) -> bool:
        """Say whether long numbers under a word for dates stand between two columns of prices."""
        name = self.names[column][0]
        if not name.isalpha() or not only(name, HEADERS["date"] | HEADERS["month"]):
            return False
        long = all(len(text) > 4 for text in self.cells(column))
        return long and column - 1 > self.date and self.numeric(column + 1)

    def grain(self, column: int) -> int:
        """Return what a column's dates name, from `DAY` to `YEAR`."""
        parts = map(self.reader(column), self.cells(column))
        return next((each.grain for each in parts if each), DAY)

    def counts_days(self, column: int) -> bool:
        """Say whether a column of numbers could be dates: all are valid, and they are in order."""
        cells = self.cells(column)
        if not cells or not all(map(is_number, cells)) or not all(map(self.reader(column), cells)):
            return False
        day_first = all(len(text) == 8 for text in cells)  # 31012024 is more than 01022024
        return day_first or in_order(np.array([read_number(text, ".") for text in cells]))


def find_layout(table: Table, date_column: str | int | None, from_1904: bool) -> Layout:
    """Find the dates and the headers."""
    rows = list(table.sample.values())
    counted = partial(counted_parts, from_1904=from_1904)
    readers: dict[int, Reader] = {
        c: counted
        for row, below in pairwise(rows[:50])
        for c, text in enumerate(row)
        if only(text, HEADERS["date"] | HEADERS["year"]) or re.search(r"(?i)\bdate$", text)
        if counted(cell(below, c))
    }
    lead = min((c for row in rows[-9:] for c, text in enumerate(row) if text), default=0)
    if run_of_years([cell(row, lead) for row in rows[:50]]):
        readers[lead] = counted
    votes = Counter(c for row in rows for c, text in enumerate(row[:200]) if date_parts(text))
    most = max(votes.values(), default=0)
    if most < 3:  # a date or two may be a title's, above a column of years or day numbers
        most = max([most, *(sum(bool(counted(cell(row, c))) for row in rows) for c in readers)])
    readers |= {c: date_parts for c, n in votes.items() if 2 * n > most}
    layouts = [Layout(table, readers, c, counted) for c in sorted(readers)[:8]]
    layouts = [each for each in layouts if any(len(row) > 1 for row in each.rows)]
    if not layouts:
        raise no_dated_rows(table)
    if date_column is None:
        return max(layouts, key=lambda each: each.rank(each.date))
    column = layouts[0].named("date_column", date_column)
    return Layout(table, {column: date_parts} | readers, column, counted)


def _has_number(row: Row, date: int) -> bool:
    return any(is_number(text) or text == UNCALCULATED for c, text in enumerate(row) if c != date)


def _headers(above: list[Row], date: int) -> list[Row]:
    """Pick the header rows from those just above the data, nearest first."""
    headers = []
    for row in above:
        if len(row) > 1 and any(text for column, text in enumerate(row) if column != date):
            headers.append(row)
            if words_in(cell(row, date)) & HEADERS["date"]:
                break  # anything higher is a title
    return headers


def _title_row(above: list[Row], date: int) -> Row | None:
    """Return a row labelled "Title", where rows of facts stand in place of a header."""
    if any(only(cell(row, date), HEADERS["date"] | HEADERS["year"]) for row in above):
        return None
    return next((row for row in above if only(cell(row, date), HEADERS["title"])), None)


def _is_value(text: str) -> bool:
    """Say whether a header is a figure. A year or a small count may head a column."""
    label = is_year(text) or re.fullmatch(r"\d\d?", text)
    unknown = text == UNCALCULATED or (is_missing(text) and not text.isalpha())
    return unknown or (is_number(text) and not re.search("[A-Za-z]", text) and not label)
