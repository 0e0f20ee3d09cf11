"""The cells of a file or a sheet, packed so that they take little more memory than the file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Bools

_BLOCK = 100_000  # cells
Row = list[str]
Rows = Iterable[tuple[int, Row]]  # each with its line, from 1
Block = tuple[str, NDArray[Any], NDArray[Any]]  # cells parted by NUL; each row's line and width


def cell(row: Row, column: int) -> str:
    """Return a cell, which is empty beyond the row's end."""
    return row[column] if column < len(row) else ""


def packed(rows: Rows) -> Iterator[Block]:
    """Gather rows into blocks, without the empty ones."""
    cells = []
    lines = []
    widths = []
    for line, row in rows:
        if any(row):
            cells += row
            lines.append(line)
            widths.append(len(row))
        if len(cells) > _BLOCK:
            yield "\0".join(map(str.strip, cells)), np.array(lines, "i4"), np.array(widths, "i4")
            cells = []
            lines = []
            widths = []
    yield "\0".join(map(str.strip, cells)), np.array(lines, "i4"), np.array(widths, "i4")


class Table:
    """Rows of text. `place` names a line for an error message."""

    def __init__(self, blocks: Iterable[Block], place: str, separator: str | None = None) -> None:
        self.place = place
        self.separator = separator
        self._blocks = list(blocks)
        self.lines, self.widths = (np.concatenate([b[n] for b in self._blocks]) for n in (1, 2))

    @property
    def is_transposed(self) -> bool:
        """Whether its rows were the file's columns."""
        return self.place.startswith("column")

    def rewritten(self, rows: Rows) -> "Table":
        """Return a table of other rows, whose lines are named as this one's are."""
        return Table(packed(rows), self.place, self.separator)

    def where(self, n: int) -> str:
        """Name a row."""
        return self.place.replace("{}", str(self.lines[n]), 1)

    def describe(self, column: int, rows: Any, n: int) -> str:
        """Quote a cell in the n-th of some rows, with its line."""
        return f"{cell(self.row(rows[n]), column)!r} on {self.where(rows[n])}"

    def columns(self, columns: Sequence[int], wanted: Bools) -> Iterator[list[list[str]]]:
        """Yield some columns' cells in the wanted rows, a block at a time."""
        for text, _, widths in self._blocks:
            here = wanted[: widths.size]
            wanted = wanted[widths.size :]
            if not here.any():
                continue
            cells = f"{text}\0".split("\0")
            if here.all() and widths.min() == widths.max() > max(columns):  # as most files are
                yield [cells[c : -1 : widths[0]] for c in columns]
            else:
                firsts = widths.cumsum() - widths
                places = (np.where(c < widths, firsts + c, -1)[here] for c in columns)
                yield [[*map(cells.__getitem__, each.tolist())] for each in places]

    def column(self, column: int, wanted: Bools) -> Iterator[list[str]]:
        """Yield one column's cells likewise."""
        return (cells for (cells,) in self.columns([column], wanted))

    def find(
        self, hints: Iterable[str], holds: Callable[[str], bool]
    ) -> Iterator[tuple[int, int, str]]:
        """Yield the row, column and text of each cell that passes a test.

        Such a cell must contain one of the `hints`, in any case, so most blocks need no test.
        """
        first = 0
        for text, _, widths in self._blocks:
            if any(map(text.casefold().__contains__, hints)):
                cells = text.split("\0")
                passing = set(filter(holds, set(cells)))
                places = [n for n, each in enumerate(cells) if each in passing]
                starts = widths.cumsum() - widths
                for n, row in zip(places, starts.searchsorted(places, "right") - 1, strict=True):
                    yield first + row, n - starts[row], cells[n]
            first += widths.size

    @cached_property
    def cell_counts(self) -> NDArray[Any]:
        """How many cells of each row are not empty."""
        return self.weigh(dict.fromkeys(range(self.widths.max(initial=0)), 1))

    def weigh(self, by_column: dict[int, int]) -> NDArray[Any]:
        """Add up for each row the weights of the columns in which it is not empty."""
        weights = np.array([by_column.get(c, 0) for c in range(self.widths.max(initial=0))], int)
        sums = [np.empty(0, int)]
        for text, _, widths in self._blocks:
            if widths.size:
                ends = _ends_of_cells(f"{text}\0".encode())
                written = np.diff(ends, prepend=-1) > 1
                firsts = widths.cumsum() - widths
                columns = np.arange(ends.size) - firsts.repeat(widths)
                sums.append(np.add.reduceat(written * weights[columns], firsts))
        return np.concatenate(sums)

    def rows(self, wanted: Any = None) -> Iterator[tuple[int, Row]]:
        """Yield every row with its position, or those at some rising positions."""
        wanted = np.arange(self.lines.size) if wanted is None else np.asarray(wanted)
        first = 0
        for text, _, widths in self._blocks:
            here = wanted[slice(*wanted.searchsorted([first, first + widths.size]))].tolist()
            if here:  # which may be few of a block's rows, so only they are split
                data = f"{text}\0".encode()
                ends = [-1, *_ends_of_cells(data)[widths.cumsum() - 1].tolist()]
            for n in here:
                yield n, data[ends[n - first] + 1 : ends[n - first + 1]].decode().split("\0")
            first += widths.size

    def row(self, n: int) -> Row:
        """Return one row."""
        return next(self.rows([n]))[1]

    @cached_property
    def sample(self) -> dict[int, Row]:
        """The first rows and some from all over, by position. The layout is found from these."""
        size = self.lines.size
        count = max(min(400, _BLOCK * size // (int(self.widths.sum()) + 1)), 40)
        spread = np.linspace(0, size - 1, min(count, size)).astype(int)
        return dict(self.rows(np.union1d(np.arange(min(count, size)), spread)))


def _ends_of_cells(data: bytes) -> NDArray[Any]:
    return np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
