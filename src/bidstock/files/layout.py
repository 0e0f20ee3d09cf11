"""Where a table keeps its dates, its headers and its prices. A sample of its rows shows that."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import count, islice, pairwise, takewhile

from .._support import checks
from .dates import Parts, counted_parts, date_parts
from .numbers import UNCALCULATED, is_missing, is_number, read_number
from .reshape import is_written_date, run_of_years
from .table import Row, Table, cell
from .words import HEADERS, fold, only, words_in

_PRICED = ("close", "last", "price")


class Layout:
    """A table's columns of dates, its first dated row, and what its columns are called."""

    def __init__(self, table: Table, readers: dict[int, Callable[[str], Parts | None]], date: int):
        self.table = table
        self.readers = readers
        self.date = date
        sample = table.sample
        dated = [n for n, row in sample.items() if readers[date](cell(row, date))]
        first = next((n for n in dated if _has_number(sample[n], date)), (dated or [0])[0])
        while first - 1 in sample and self._dated(sample[first - 1], sample[first]):
            first -= 1
        self.first = first
        self.rows = [row for n, row in sample.items() if n >= first]
        self.count = sum(_has_number(sample[n], date) for n in dated)
        width = max((len(sample[n]) for n in dated), default=0)
        above = [row for _, row in table.rows(range(max(first - 2000, 0), first))][::-1]
        headers = _headers(above[:3], date)
        if table.separator == " ":  # names of several words would stand over the wrong columns
            above = headers = [row for row in headers if len(row) == width]
        self.width = max(map(len, headers), default=int(table.widths[first:].max()))
        columns = range(max(self.width, date + 1))
        self.names = [[row[c] for row in headers if cell(row, c)] for c in columns]  # nearest first
        self.titles = [[row[c] for row in above if cell(row, c)] for c in columns]  # all above

    def look_at(self, column: int) -> None:
        """Add rows to the sample, if a column is so sparse that it shows none of its cells."""
        if not self.cells(column):
            rows = (row for n, row in self.table.rows() if n >= self.first)
            self.rows += islice((row for row in rows if not is_missing(cell(row, column))), 400)

    def _dated(self, row: Row, below: Row) -> bool:
        """Say whether a row just above the dated ones is dated too, in any block."""
        beside = any(
            is_written_date(a) and is_written_date(b) for a, b in zip(row, below, strict=False)
        )
        return bool(self.readers[self.date](cell(row, self.date))) or (beside and not row[0])

    def label(self, column: int) -> str | int:
        """Return a header that only this column has, or else its position."""
        own = [*self.names[column][::-1], *self.titles[column]][:50]
        return next((text for text in own if sum(text in t for t in self.titles) == 1), column)

    def cells(self, column: int) -> list[str]:
        """Return a column's cells in the sample, without the missing ones."""
        return [text for row in self.rows if not is_missing(text := cell(row, column))]

    def headed(self, column: int, *kinds: str) -> bool:
        """Say whether a column's headers hold a word of one of some kinds."""
        return any(words_in(" ".join(self.names[column])) & HEADERS[kind] for kind in kinds)

    def named(self, argument: str, wanted: str | int) -> int:
        """Find the column that any of its headers, or its position, names."""
        if not isinstance(wanted, str):
            return checks.whole(argument, wanted, 0, len(self.names) - 1)
        for headers in self.names, self.titles:
            for same in (str.strip, lambda text: " ".join(fold(text).split())):
                found = [c for c, names in enumerate(headers) if same(wanted) in map(same, names)]
                if len(found) == 1:
                    return found[0]
        raise KeyError(
            f"{argument} is {wanted!r}, which names {len(found)} columns in path; pass one of "
            f"{self._labels(range(len(self.names)))}, or a position from 0."
        )

    def date_columns(self) -> list[int]:
        """Return every column that holds dates."""

        def holds_dates(c: int) -> bool:
            cells = self.cells(c)
            if c in self.readers and cells and all(map(is_number, cells)) and self.names[c]:
                # A price may be headed "3 Month" or "Data", and look like a year or a day number.
                name = self.names[c][0]
                values = [read_number(text, ".") for text in cells]
                plain = name in self.names[self.date] or re.search(r"(?i)^year$|date$", name)
                return bool(plain) and values in (sorted(values), sorted(values)[::-1])
            compact = not self.names[c] and all(len(text) == 8 for text in cells)
            dates = [
                text for text in cells if date_parts(text) and (compact or not is_number(text))
            ]
            return 2 * len(dates) > len(cells)

        return [c for c in range(len(self.names)) if c == self.date or holds_dates(c)]

    def price_column(self, column: str | int | None, taken: list[int]) -> int:
        """Return the column that the user names, or the one that is plainly the price."""
        dates = self.date_columns()
        if column is not None:
            found = self.named("column", column)
            beside = takewhile(lambda c: self.cells(c) and c not in dates, count(found + 1))
            if found in dates and column in self.titles[found][1:] and len([*beside]) == 1:
                return found + 1  # a title over a block of one date and one price
            if found == self.date:
                raise ValueError(f"column is {column!r}, which holds the dates; name the prices.")
            return found
        every = [c for c in range(len(self.names)) if c not in dates + taken]
        possible = [c for c in every if not self.headed(c, "not_a_price")]
        numeric = [c for c in possible if any(map(is_number, self.cells(c)))]
        numeric = [c for c in numeric if not self._numbers_rows(c)] or numeric
        priced = [c for c in possible if self.headed(c, *_PRICED)]
        # A column that is empty or unreadable may be the one wanted, so it stays a rival.
        empty = [c for c in possible if self.names[c] and not self.headed(c, "remark")]
        empty = [c for c in empty if all(text.startswith("#") for text in self.cells(c))]
        rivals = {*priced} & {*empty} if {*priced} & {*numeric} else {*priced, *empty}
        options = sorted({*numeric, *rivals})
        if len(options or possible) == 1:
            return (options or possible)[0]
        main = [c for c in options if not self.headed(c, "range", "secondary")]
        if len(main) == 1 or any(self.headed(c, "range") for c in options):
            named = next(
                (cs for kind in _PRICED if (cs := [c for c in main if self.headed(c, kind)])), []
            )
            if len(named) == 1:
                return named[0]
        problem = "several price columns," if options else "no plain price column among"
        notes = [
            f" {self.label(c)!r} is empty"
            + (": its formulas were never calculated." if UNCALCULATED in self.cells(c) else ".")
            for c in options
            if c in empty
        ]
        raise ValueError(
            f"path has {problem} {self._labels(options or every)}; pass column= the one to read."
            + "".join(notes[:3])
        )

    def dates_for(self, price: int) -> int:
        """Return the column of dates of a price's own block, where series stand side by side."""
        blocks: list[list[int]] = []
        for c in [c for c in self.date_columns() if c != price]:
            cells = self.cells(c)
            between = range(blocks[-1][-1] + 1 if blocks else c, c)
            parted = any(any(map(is_number, self.cells(k))) or not self.cells(k) for k in between)
            own = 2 * len(set(cells)) > len(cells) or cells == self.cells(self.date)
            own |= any(map(is_written_date, cells)) and self.names[c] == self.names[self.date]
            if not blocks or (parted and own and not self.headed(c, "other_date")):
                blocks.append([])
            blocks[-1].append(c)
        # Dates stand before their prices, unless the table starts with prices and ends with dates.
        filled = [c for c in range(len(self.names)) if any(map(is_number, self.cells(c)))]
        filled = [c for c in filled if not self._numbers_rows(c)] or [price]
        if filled[0] < blocks[0][0] and max(filled[-1], price) <= blocks[-1][-1]:
            block = next(each for each in blocks if each[-1] > price)
        else:
            block = next((each for each in blocks[::-1] if each[0] < price), blocks[0])
        best = [c for c in block if self.rank(c) == max(map(self.rank, block))]
        if any(
            [*map(date_parts, self.cells(c))] != [*map(date_parts, self.cells(best[0]))]
            for c in best
        ):
            options = self._labels(best)
            raise ValueError(
                f"path has several columns of dates, {options}; pass date_column= one."
            )
        return best[0]

    def rank(self, column: int) -> tuple[bool, ...]:
        """Say how plainly a column is the dates. Bare digits are as likely a volume or a price."""
        written = not is_number(cell(self.cells(column), 0))
        name = cell(self.names[column], 0)
        first = not written and column == min(self.readers)
        return written, self.headed(column, "date"), only(name, HEADERS["date"]), first

    def _labels(self, columns: range | list[int]) -> str:
        return str([self.label(c) for c in columns[:20]]) + " and more" * (len(columns) > 20)

    def _numbers_rows(self, column: int) -> bool:
        """Say whether a column of numbers is only an index or a code."""
        cells = self.cells(column)[:40]
        if not all(text.isdecimal() for text in cells):
            return "id" in words_in(cell(self.names[column], 0))
        counts = {int(b) - int(a) for a, b in pairwise(cells)} in ({1}, {-1})
        leads = column < self.date and (counts or not self.names[column])
        return leads or only(cell(self.names[column], 0), HEADERS["index"] | HEADERS["date"])


def find_layout(table: Table, date_column: str | int | None, from_1904: bool) -> Layout | None:
    """Find the dates and the headers, or return None if the table has no dated rows."""
    rows = list(table.sample.values())
    counted = partial(counted_parts, from_1904=from_1904)
    readers: dict[int, Callable[[str], Parts | None]] = {
        c: counted
        for row, below in pairwise(rows[:50])
        for c, text in enumerate(row)
        if only(text, HEADERS["date"] | HEADERS["year"]) or re.search(r"(?i)\bdate$", text)
        if counted(cell(below, c))
    }
    lead = min(
        (next(c for c, text in enumerate([*row, "-"]) if text) for row in rows[-9:]), default=0
    )
    if run_of_years([cell(row, lead) for row in rows[:50]]):
        readers[lead] = counted
    votes = Counter(c for row in rows for c, text in enumerate(row[:200]) if date_parts(text))
    readers |= {c: date_parts for c, n in votes.items() if 2 * n > max(votes.values())}
    layouts = [Layout(table, readers, c) for c in sorted(readers)[:8]]
    layouts = [each for each in layouts if any(len(row) > 1 for row in each.rows)]
    if not layouts:
        return None
    if date_column is None:
        return max(layouts, key=lambda each: each.rank(each.date))
    column = layouts[0].named("date_column", date_column)
    return Layout(table, {column: date_parts} | readers, column)


def _has_number(row: Row, date: int) -> bool:
    return any(is_number(text) or text == UNCALCULATED for c, text in enumerate(row) if c != date)


def _headers(above: list[Row], date: int) -> list[Row]:
    """Pick the header rows from those just above the data, nearest first."""
    headers = []
    for row in above:
        if any(text for column, text in enumerate(row) if column != date):
            headers += [row] * (len(row) > 1)
            if len(row) > 1 and words_in(cell(row, date)) & HEADERS["date"]:
                break  # anything higher is a title
    return headers
