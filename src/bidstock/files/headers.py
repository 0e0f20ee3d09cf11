"""What a table's columns are called, and how an argument names one."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Bools
from .numbers import is_missing, is_number
from .table import Row, Table, cell
from .unread import NotInTable
from .words import HEADERS, fold, tidy, words_in


class Headers:
    """A table whose data start at the row `first`. The rows above that are nearest first."""

    def __init__(self, table: Table, first: int, headers: list[Row], above: list[Row], least: int):
        self.table = table
        self.first = first
        self.width = max(map(len, headers), default=int(table.widths[first:].max(initial=0)))
        columns = range(max(self.width, least))
        self.names = [[row[c] for row in headers if cell(row, c)] for c in columns]
        self.titles = [[row[c] for row in above if cell(row, c)] for c in columns]  # all above

    @cached_property
    def rows(self) -> list[Row]:
        """A sample of the rows of data."""
        return [row for n, row in self.table.sample.items() if n >= self.first]

    def sampled(self, columns: Iterable[int]) -> Iterator[str]:
        """Yield some columns' cells in the sample, which is drawn only if they are asked for."""
        for column in columns:
            yield from self.cells(column)

    def matches(self, wanted: str) -> list[int]:
        """Return the one column that has some header, or else all that have it."""
        for headers in self.names, self.titles:
            for same in (str.strip, tidy):
                found = [c for c, names in enumerate(headers) if same(wanted) in map(same, names)]
                if len(found) == 1:
                    return found
        return found

    def named(self, argument: str, wanted: str | int) -> int:
        """Find the column that any of its headers, or its position, names."""
        if not isinstance(wanted, str):
            return checks.whole(argument, wanted, 0, len(self.names) - 1)
        found = self.matches(wanted)
        if len(found) != 1:
            raise NotInTable(
                f"{argument} is {wanted!r}, which names {len(found)} columns in path; pass one of "
                f"{self.labels(range(len(self.names)))}, or a position from 0."
            )
        return found[0]

    def label(self, column: int) -> str | int:
        """Return a header that only this column has, or else its position."""
        own = [*self.names[column][::-1], *self.titles[column]][:50]
        return next((text for text in own if sum(text in t for t in self.titles) == 1), column)

    def labels(self, columns: range | list[int]) -> str:
        """List some columns for a message."""
        shown = [self.label(c) for c in columns[:20]]
        return f"{shown} and more" if len(columns) > 20 else str(shown)

    def cells(self, column: int) -> list[str]:
        """Return a column's cells in the sample, without the missing ones."""
        return [text for row in self.rows if not is_missing(text := cell(row, column))]

    def values(self, column: int) -> str:
        """List a column's distinct values for a message."""
        values = list(dict.fromkeys(self.cells(column)))
        return f"{values[:10]} and more" if len(values) > 10 else str(values)

    def headed(self, column: int, *kinds: str) -> bool:
        """Say whether a column's headers hold a word of one of some kinds."""
        return any(words_in(" ".join(self.names[column])) & HEADERS[kind] for kind in kinds)

    def numeric(self, column: int) -> bool:
        """Say whether a column holds any number."""
        return any(map(is_number, self.cells(column)))

    def select(self, where: Mapping[int, Any]) -> Bools:
        """Mark the rows below the header that have the wanted value in each of some columns."""
        chosen = np.arange(self.table.lines.size) >= self.first
        for column, value in where.items():
            chosen[chosen] = self.table.test(column, chosen.copy(), says(value))
            if not chosen.any():
                raise self.nothing_left(column, value)
        return chosen

    def nothing_left(self, column: int, value: Any) -> ValueError:
        """Return the error for a `where` that no row meets."""
        return ValueError(
            f"where asks for {value!r} in column {self.label(column)!r}, and no row is left; that "
            f"column holds {self.values(column)}."
        )

    def refuse_split_numbers(self, rows: Bools) -> None:
        """Refuse a line of text that runs on past its header with a number."""
        table = self.table
        if table.separator is None:
            return
        long = rows & (table.widths > self.width)
        split = np.flatnonzero(long)[table.test(self.width, long, is_number)]
        if split.size:
            raise ValueError(
                f"path has more cells on {table.where(split[0])} than in its header: "
                f"{checks.show(table.row(split[0]))}. If a number holds the separator, put it in "
                "quotes."
            )


def says(value: Any) -> Callable[[str], bool]:
    """Return a test of whether a cell holds the value that `where` asks for."""
    wanted = fold(str(value)).strip()
    if isinstance(value, float):
        wanted = wanted.removesuffix(".0")
    return lambda text: fold(text) == wanted
