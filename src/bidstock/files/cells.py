"""A column of text as codes, with an entry for each row of its table."""

import re
from collections.abc import Callable, Collection, Sequence, Set
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Bools, Ints
from .numbers import is_error
from .table import Table


class Cells(NamedTuple):
    """One column. Its cells recur, so a text that is held once is tested once."""

    codes: Ints  # each row's place in `texts`
    texts: Any  # an array of str, of which the first is the blank

    @property
    def written(self) -> Bools:
        """Whether each cell is not blank."""
        return self.codes > 0

    def test(self, holds: Callable[[str], Any]) -> Bools:
        """Test every cell."""
        return np.fromiter(map(bool, map(holds, self.texts)), bool)[self.codes]

    def among(self, texts: Set[str]) -> Bools:
        """Mark the cells that hold one of some texts."""
        return np.isin(self.texts, np.array([*texts], object))[self.codes]

    def test_words(self, holds: Callable[[str], Any], otherwise: bool = False) -> Bools:
        """Test only the cells that have no ASCII digit, which is quick where most have one."""
        text = np.frombuffer("\0".join(["", *self.texts.tolist()]).encode(), np.uint8)
        digits = (text >= ord("0")) & (text <= ord("9"))
        words = ~np.logical_or.reduceat(digits, np.flatnonzero(text == 0))
        found = np.full(self.texts.size, otherwise)
        found[words] = [bool(holds(each)) for each in self.texts[words]]
        return found[self.codes]

    def hold_sums(self) -> Bools:
        """Mark the cells that have a digit, or should have. Words such as "No Bid" are no sum."""
        return self.test_words(lambda text: re.search(r"\d", text) or is_error(text), True)

    def only(self, rows: Bools) -> "Cells":
        """Return the column, blank but for some rows."""
        return Cells(np.where(rows, self.codes, 0), self.texts)

    def at(self, rows: Any) -> Any:
        """Return the text in a row, or in some."""
        return self.texts[self.codes[rows]]


def cells_of(texts: Any) -> Cells:
    """Make a column of some texts."""
    cells = np.array(["", *texts], object)
    changes = np.append(True, cells[1:] != cells[:-1])  # most cells repeat the one above
    codes, distinct = pd.factorize(cells[changes])
    return Cells(codes[changes.cumsum()[1:] - 1], distinct)


def _one_by_one(texts: list[str]) -> Cells:
    """Make a column of texts that seldom recur, as bids, which it would be slow to compare."""
    held = np.array(["", *texts], object)
    return Cells(np.where(held[1:] != "", np.arange(1, held.size), 0), held)


def _stacked(parts: Sequence[Cells]) -> Cells:
    """Put the blocks of one column end to end."""
    offsets = np.cumsum([0, *(part.texts.size for part in parts[:-1])])
    codes = [part.written * (part.codes + n) for part, n in zip(parts, offsets, strict=True)]
    return Cells(np.concatenate(codes), np.concatenate([part.texts for part in parts]))


def joined(parts: list[Cells], write: Callable[..., str]) -> Cells:
    """Make one column of several, by a function of their texts."""
    if len(parts) == 1:
        return parts[0]
    codes, mixes = pd.MultiIndex.from_arrays([part.codes for part in parts]).factorize()
    texts = (part.texts[mixes.get_level_values(n)] for n, part in enumerate(parts))
    distinct = cells_of(map(write, *texts))
    return Cells(distinct.codes[codes], distinct.texts)


def columns_of(table: Table, columns: list[int], recurring: Collection[int]) -> dict[int, Cells]:
    """Read some columns. In the recurring ones, equal texts have equal codes."""
    makers = [cells_of if c in recurring else _one_by_one for c in columns]
    blocks = [
        [make(texts) for make, texts in zip(makers, block, strict=True)]
        for block in table.columns(columns, np.ones(table.lines.size, bool))
    ]
    found = dict(zip(columns, map(_stacked, zip(*blocks, strict=True)), strict=True))
    for column in recurring:
        distinct = cells_of(found[column].texts)
        found[column] = Cells(distinct.codes[found[column].codes], distinct.texts)
    return found


def column_of(table: Table, column: int) -> Cells:
    """Read one column of labels or dates."""
    return columns_of(table, [column], [column])[column]
