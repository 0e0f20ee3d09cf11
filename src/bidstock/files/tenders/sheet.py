"""The text of the columns that the reader needs. Arrays have an entry for each row of the table."""

import re
from collections.abc import Callable, Iterator, Sequence, Set
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import Bools, Ints
from ..headers import Headers
from ..numbers import UNCALCULATED
from ..words import HEADERS, tidy, words_in
from .columns import BidColumns

_DIGIT = re.compile(r"\d")
_DITTO = {'"', "''", "〃", "同上", "ditto", "Ditto"}  # as good as a blank
_TOTAL = HEADERS["total"] | HEADERS["perhaps_total"]
_STEMS = [word for word in _TOTAL if not any(each in word for each in _TOTAL - {word})]
_ANY_STEM = re.compile("|".join(_STEMS))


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
        if not texts or texts.isdisjoint(self.texts):
            return np.zeros(self.codes.size, bool)
        return self.test(texts.__contains__)

    def hold_sums(self) -> Bools:
        """Mark the cells that have a digit, or a formula. Words such as "No Bid" are no sum."""
        sums = np.ones(self.texts.size, bool)
        for n in self._without_ascii_digits():
            sums[n] = bool(_DIGIT.search(self.texts[n])) or self.texts[n] == UNCALCULATED
        return sums[self.codes]

    def words(self) -> set[str]:
        """Return the texts that have no digit."""
        return set(self.texts[self._without_ascii_digits()])

    def _without_ascii_digits(self) -> Ints:
        text = np.frombuffer("\0".join(["", *self.texts.tolist()]).encode(), np.uint8)
        digits = (text >= ord("0")) & (text <= ord("9"))
        return np.flatnonzero(~np.logical_or.reduceat(digits, np.flatnonzero(text == 0)))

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


class Sheet:
    """A table of bids as it was written, and the words in it that mark rows out."""

    def __init__(self, headers: Headers, columns: BidColumns, client: Any) -> None:
        self.client = client  # the name under which the estimate is listed, or None
        self.headers = headers
        self.table = table = headers.table
        self.columns = columns
        self.body = (np.arange(table.lines.size) >= headers.first) & (table.cell_counts > 0)
        self.cells = self._read(sorted({*columns.bids, *columns.facts, *columns.where}))

        self.priced = np.any([self.cells[c].hold_sums() for c in columns.bids], axis=0)
        self.repeats_header = self._repeated_headers()
        self.says_total = np.zeros(self.body.size, bool)  # in so many words
        self.total_words = np.full(self.body.size, "", object)  # as "Total Paving Ltd" has too
        self.total_in_name = np.zeros(self.body.size, bool)  # only there, as in a firm's name
        self.total_for_label = np.zeros(self.body.size, bool)  # in place of a tender's label
        self._find_totals()
        for column, cells in self.cells.items():
            self.cells[column] = cells.only(~self.repeats_header)

    @property
    def bids_or_items(self) -> Bools:
        """Whether each row has a sum, and does not plainly say that it is a total."""
        return self.priced & ~self.says_total

    @property
    def labelled(self) -> Bools:
        """Whether each row has its tender's label written on it."""
        labels = self.columns.tender
        return self.cells[labels[-1]].written if labels else np.zeros(self.body.size, bool)

    def _read(self, columns: list[int]) -> dict[int, Cells]:
        recurring = {*self.columns.facts, *self.columns.where}
        blocks = [
            [
                (cells_of if c in recurring else _one_by_one)(texts)
                for c, texts in zip(columns, block, strict=True)
            ]
            for block in self.table.columns(columns, np.ones(self.body.size, bool))
        ]
        found = {}
        for column, parts in zip(columns, zip(*blocks, strict=True), strict=True):
            cells = _stacked(parts)
            if column in recurring:
                distinct = cells_of(cells.texts)
                cells = Cells(distinct.codes[cells.codes], distinct.texts)
                cells = cells.only(~cells.among(_DITTO))
            found[column] = cells.only(self.body)
        return found

    def _repeated_headers(self) -> Bools:
        """Mark the rows that head a further page, and refuse one that heads other columns."""
        used = [*self.columns.bids, *self.columns.facts]
        repeats = np.zeros(self.body.size, bool)
        for n, texts in self._unpriced_rows(used):
            same = [
                tidy(text) in map(tidy, self.headers.titles[column])
                for column, text in zip(used, texts, strict=True)
                if text
            ]
            repeats[n] = all(same)
            named_bids = any(texts[: len(self.columns.bids)])
            if any(same) and not all(same) and named_bids:
                raise ValueError(
                    f"path starts another table on {self.table.where(n)}, whose header differs "
                    "from the first; save each table in a file or on a sheet of its own."
                )
        return repeats

    def _unpriced_rows(self, columns: list[int]) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows with no sum, that have some text in these columns."""
        rows = np.flatnonzero(self.body & ~self.priced)
        for n, *texts in zip(rows, *(self.cells[c].at(rows) for c in columns), strict=True):
            if any(texts):
                yield n, texts

    def _find_totals(self) -> None:
        """Look for a word for a total in every column. It is no label, date or sum."""
        columns = self.columns
        for n, column, text in self.table.find(_STEMS, _mentions_total):
            if not self.body[n] or self.repeats_header[n] or self.says_total[n]:
                continue
            in_name = column == columns.bidder and not reads_as_total(text)
            if in_name and self.total_words[n]:
                continue
            self.total_words[n] = text
            self.total_in_name[n] = in_name
            if column != columns.bidder and _is_plain_total(text):  # a firm may be called Total
                self.says_total[n] = True
                self.total_for_label[n] = column in (columns.tender or ())
                if column in columns.facts:
                    self.cells[column].codes[n] = 0


def _mentions_total(text: str) -> bool:
    if not _ANY_STEM.search(text.casefold()):
        return False
    words = words_in(text)
    return bool(words & HEADERS["total"] or (words and words <= HEADERS["perhaps_total"]))


def reads_as_total(text: str) -> bool:
    """Say whether a cell is worded as "Total for Alder" or "Alder total" is."""
    return bool(re.search(r"(?i)^(sub-?)?total (for|of)\b|total\W*$", text))


def _is_plain_total(text: str) -> bool:
    """Say whether a cell says "Total", "Base bid total" or the like, and nothing else."""
    words = words_in(text)
    plain = words <= _TOTAL | HEADERS["beside_total"] and not _DIGIT.search(text)
    return bool(words & HEADERS["total"]) and plain
