"""What a table's columns are called, and how an argument names one."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Bools
from .cells import Cells, column_of
from .numbers import MERGED, is_error, is_missing, is_number
from .report import Report
from .table import Row, Table, cell
from .unread import NotInTable
from .words import HEADERS, tidy, words_in
from .written_once import DITTOS, down, is_written_once


class Headers:
    """A table whose data start at the row `first`. The rows above that are nearest first."""

    def __init__(self, table: Table, first: int, headers: list[Row], above: list[Row], least: int):
        self.table = table
        self.first = first
        self.above = above
        self.report = Report(table)
        self.width = max(map(len, headers), default=int(table.widths[first:].max(initial=0)))
        columns = range(max(self.width, least))
        self.names = [_written(headers, c) for c in columns]
        self.titles = [_written(above, c) for c in columns]  # all above

    @cached_property
    def rows(self) -> list[Row]:
        """A sample of the rows of data."""
        return [row for n, row in self.table.sample.items() if n >= self.first]

    @cached_property
    def owners(self) -> list[list[int]]:
        """For each row above, whose name each column has. It spans blank cells over more sums."""
        owners = [list(range(len(self.names))) for _ in self.above]
        for row, own in zip(self.above, owners, strict=True):
            for c in own[1:]:
                follows_a_name = not cell(row, c) and cell(row, own[c - 1])
                if follows_a_name and self.numeric(c - 1) and self.numeric(c):
                    own[c] = own[c - 1]
        return owners

    def over(self, column: int, surely: bool = False) -> list[str]:
        """Return the names above a column, nearest first, with those that span it from the left.

        A name surely does if the columns have headers of their own below it, or if others do too.
        """
        names = []
        for n, (row, own) in enumerate(zip(self.above, self.owners, strict=True)):
            first = own[column]
            headed = (cell(lower, first) and cell(lower, column) for lower in self.above[:n])
            others = (a == b != first for a, b in pairwise(own))
            if first == column or not surely or any(headed) or any(others):
                names.append(cell(row, first))
        return [name for name in names if name not in ("", MERGED)]

    def matches(self, wanted: str) -> list[int]:
        """Return the columns that a name fits best."""
        for headers in self.names, self.titles:
            for same in (str.strip, tidy):
                found = {c for c, names in enumerate(headers) if same(wanted) in map(same, names)}
                if found:
                    return sorted(found.union(*(self._spanned(c, wanted) for c in found)))
        return []

    def _spanned(self, column: int, name: str) -> Iterator[int]:
        beside = range(column + 1, len(self.names))
        return takewhile(lambda c: tidy(name) in map(tidy, self.over(c, surely=True)), beside)

    def named(self, argument: str, wanted: str | int, besides: Collection[int] = ()) -> int:
        """Find the column that a header or a position names. Others come before those `besides`."""
        if not isinstance(wanted, str):
            return checks.whole(argument, wanted, 0, len(self.names) - 1)
        found = self.matches(wanted)
        if not found:
            raise NotInTable(
                f"{argument} is {wanted!r}, which names no column in path; pass one of "
                f"{self.labels(range(len(self.names)))}, or a position from 0."
            )
        found = [c for c in found if c not in besides] or found
        if len(found) > 1:
            own = {c: cell([t for t in self.over(c) if tidy(t) != tidy(wanted)], 0) for c in found}
            raise ValueError(
                f"{argument} is {wanted!r}, which names {len(found)} columns in path. By position, "
                f"{wanted!r} spans {dict([*own.items()][:20])}; pass the position of the one to "
                "read, such as that of amounts and not of rates."
            )
        return found[0]

    def label(self, column: int) -> str | int:
        """Return a header that only this column has, or else its position."""
        own = [*self.names[column][::-1], *self.titles[column]][:50]
        unique = (text for text in own if sum(text in t for t in self.titles) == 1)
        return next((text for text in unique if not any(self._spanned(column, text))), column)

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

    def headed(self, column: int, *lists: str) -> bool:
        """Say whether a column's headers hold a word from one of some lists in ``words.ini``."""
        return any(words_in(" ".join(self.names[column])) & HEADERS[name] for name in lists)

    def numeric(self, column: int) -> bool:
        """Say whether a column holds any number."""
        return any(map(is_number, self.cells(column)))

    def select(self, where: Mapping[int, Any]) -> Bools:
        """Mark the rows that have the wanted label in some columns. It may be written once."""
        table = self.table
        data = np.arange(table.lines.size) >= self.first
        chosen = data
        for column, value in where.items():
            cells = column_of(table, column)
            headed = not cells.written[data][:1].any() and table.cell_counts[self.first - 1] == 1
            once = is_written_once(cells, slice(self.first - headed, None))
            once &= not self.headed(column, "remark", "of_a_bid")
            labels = down(cells, blanks=once)
            matches = labels.test(says(value))
            follows = np.append(False, matches[:-1]) & (table.widths > 1)
            chosen = self.narrowed(chosen, column, labels, value, needs_label=follows)
            if once and matches[data].all() and not cells.among(DITTOS).any():
                self.report.doubt(f"All rows whose label is empty take {value!r} from the first.")
        return chosen

    def narrowed(
        self, rows: Bools, column: int, labels: Cells, value: Any, needs_label: Bools
    ) -> Bools:
        """Keep those of some rows that have a label, and mention any that seem to have lost it."""
        name = self.label(column)
        matches = labels.test(says(value))
        self.report.doubt(
            f"where left out rows whose label is empty or an error in {name!r}, as on LINE. If "
            "they belong with the rows above, write it on every row.",
            rows & ~matches & ((needs_label & ~labels.written) | labels.test(is_error)),
        )
        if not (rows & matches).any():
            raise ValueError(
                f"where asks for {value!r} in column {name!r}, and no row is left; that column "
                f"holds {self.values(column)}."
            )
        return rows & matches

    def refuse_split_numbers(self, rows: Bools) -> None:
        """Refuse a line of text that runs on past its header with a number."""
        table = self.table
        if table.separator is None or table.widths[rows].max(initial=0) <= self.width:
            return
        if (split := np.flatnonzero(rows & column_of(table, self.width).test(is_number))).size:
            raise ValueError(
                f"path has more cells on {table.where(split[0])} than in its header: "
                f"{checks.show(table.row(split[0]))}. If a number holds the separator, put it in "
                "quotes."
            )


def _written(rows: list[Row], column: int) -> list[str]:
    return [row[column] for row in rows if cell(row, column) not in ("", MERGED)]


def says(value: Any) -> Callable[[str], bool]:
    """Return a test of whether a cell holds the value that `where` asks for."""
    wanted = tidy(str(value).removesuffix(".0" if isinstance(value, float) else ""))
    return lambda text: tidy(text).rstrip(".") == wanted.rstrip(".")
