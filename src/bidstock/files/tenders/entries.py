"""From the text of the selected rows to *entries*: one for each cell that holds a bidder's sum.

Entries are the rows of a DataFrame, with these columns:

- ``row``: its position in the table, and ``run``, as in `fill.py`;
- ``label`` and ``bidder``: codes, with 0 for none, whose texts are in `Names`;
- ``bid``, or NaN, and ``worded``, for whether the cell has words in place of a sum;
- ``client``: whether it is the client's estimate;
- ``date``, ``estimate`` and ``floor``, as far as the table has them.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import Bools, Floats, Ints
from .. import dates, numbers, sequence
from ..periods import is_year, period
from ..report import Report
from ..source import Options
from ..words import HEADERS, only
from .classify import Kinds
from .columns import bidders_in_header
from .fill import Filled
from .sheet import Cells, Sheet, cells_of, joined

_BLOCK = 20_000  # cells, so that one odd cell does not slow the reading of them all


class Names(NamedTuple):
    """The texts that the entries' codes stand for, or None if the table has none."""

    labels: Any
    bidders: Any


class EntryReader:
    """Reads the sums and dates of some rows."""

    def __init__(
        self, sheet: Sheet, filled: Filled, chosen: Bools, options: Options, from_1904: bool
    ) -> None:
        self.sheet = sheet
        self.filled = filled
        self.rows = np.flatnonzero(chosen)
        self.options = options
        self.from_1904 = from_1904
        self.strict = sheet.bids_or_items[self.rows]  # others may hold any words
        sheet.headers.refuse_split_numbers(chosen)

    def read(self, kinds: Kinds, report: Report) -> tuple[pd.DataFrame, Names]:
        """Return the entries in the file's order, and the texts of their codes."""
        columns = self.sheet.columns
        rows = pd.DataFrame({"row": self.rows, "run": self.filled.run[self.rows]})
        for name, column in columns.sums.items():
            rows[name] = self._amounts(column, self.strict)
        if columns.date:
            rows["date"] = self._days(report)
        labels = self._labels(rows)
        rows["label"] = 0 if labels is None else labels.codes

        count = len(columns.bids)
        entries = rows.loc[rows.index.repeat(count)].reset_index(drop=True)
        no_total = ~self.sheet.says_total[self.rows]
        entries["bid"] = np.column_stack([self._amounts(c, no_total) for c in columns.bids]).ravel()
        worded, included = (
            np.column_stack([self._unread(c, test, entries, n) for n, c in enumerate(columns.bids)])
            for test in (_is_worded, _is_included)
        )
        entries["worded"] = worded.ravel()
        if self.options.duplicates == "sum":
            entries.loc[included.ravel(), "bid"] = 0.0

        bidders = None
        entries["bidder"] = 0
        entries["client"] = kinds.client[entries["row"]]
        if columns.by_bidder:
            bidders = np.array(["", *bidders_in_header(self.sheet.headers, columns.bids)], object)
            entries["bidder"] = np.tile(np.arange(1, count + 1), self.rows.size)
            is_client = [column == kinds.client_column for column in columns.bids]
            entries["client"] = np.tile(is_client, self.rows.size)
        elif columns.bidder is not None:
            codes, bidders = self.filled.cells[columns.bidder]
            entries["bidder"] = codes[self.rows]
        return entries, Names(None if labels is None else labels.texts, bidders)

    def _unread(self, column: int, holds: Any, entries: pd.DataFrame, n: int) -> Bools:
        """Test the cells of the n-th column of bids that gave no sum."""
        empty = entries["bid"].isna().to_numpy()[n :: len(self.sheet.columns.bids)]
        found = np.zeros(self.rows.size, bool)
        found[empty] = cells_of(self.filled.cells[column].at(self.rows[empty])).test(holds)
        return found

    def _amounts(self, column: int, strict: Bools) -> Floats:
        """Read sums of money, with NaN for none. Words such as "No Bid" stand for none."""
        cells = self.filled.cells[column]
        codes, first, places = _distinct(cells.only(cells.hold_sums()).codes[self.rows])
        texts = cells.texts[codes].tolist()
        needed = np.bincount(places, strict) > 0
        for n in np.flatnonzero(~needed):
            if not numbers.is_number(texts[n]):
                texts[n] = ""

        def describe(n: int) -> str:
            return f"{texts[n]!r} on {self.sheet.table.where(int(self.rows[first[n]]))}"

        others = {*self.sheet.columns.bids, *self.sheet.columns.sums.values()} - {column}
        beside = self.sheet.headers.sampled(others)
        blocks = [texts[start : start + _BLOCK] for start in range(0, len(texts), _BLOCK)]
        marks = self.options.decimal, self.sheet.table.separator
        return numbers.resolve(lambda: blocks, *marks, beside, describe, noun="sum")[places]

    def _days(self, report: Report) -> Any:
        """Read dates as written. A spreadsheet may have dropped the 0 that starts 04012021."""
        cells = joined([self.filled.cells[c] for c in self.sheet.columns.date], _whole_date)
        codes, _, places = _distinct(cells.codes[self.rows])
        texts = [*map(numbers.as_shown, cells.texts[codes])]
        longest = max(map(len, filter(str.isdecimal, texts)), default=0)

        def reader(text: str) -> dates.Parts | None:
            if text.isdecimal() and (len(text) == 7 or (len(text), longest) == (5, 6)):
                text = f"0{text}"
            return dates.date_parts(text) or dates.counted_parts(text, self.from_1904)

        def describe(rows: Ints) -> Any:
            return lambda n: f"{cells.at(rows[n])!r} on {self.sheet.table.where(int(rows[n]))}"

        parts = dates.read_column([texts] if texts else [], reader)[places]
        dated = parts["form"] >= 0
        missing = np.array([*map(numbers.is_missing, texts)], bool)[places]
        wrong = self.rows[self.strict & ~dated & ~missing]
        if wrong.size:
            several = len(self.sheet.columns.date) > 1
            remedy = "list a year, a month and any day, in that order" if several else "remove it"
            raise ValueError(
                f"path has {describe(wrong)(0)}, which is not a date; correct the row, or {remedy}."
            )
        days = np.full(self.rows.size, "NaT", "datetime64[us]")
        if dated.any():
            describer = describe(self.rows[dated])
            days[dated] = sequence.days_of(parts[dated], self.options, describer, report)
        return days

    def _labels(self, rows: pd.DataFrame) -> Cells | None:
        columns = self.sheet.columns
        parts = []
        for column in columns.tender or ():
            codes, texts = self.filled.cells[column]
            if [column] == columns.date:  # without any time of day
                parts.append(cells_of(rows["date"].dt.strftime("%Y-%m-%d").fillna("")))
            else:
                parts.append(Cells(codes[self.rows], texts))
        return joined(parts, lambda *texts: "/".join(texts)) if parts else None


def _distinct(codes: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the distinct codes in order, where each first stands, and each one's place in them."""
    places, distinct = pd.factorize(codes)
    first = np.flatnonzero(np.diff(np.maximum.accumulate(places), prepend=-1))
    return distinct, first, places


def _whole_date(year: str, *rest: str) -> str:
    if not any([year, *rest]):
        return ""
    if not is_year(year):
        return " and ".join([year, *rest])  # which is no date
    return "-".join([year, period(rest[0]) or rest[0], *rest[1:]])


def _is_worded(text: str) -> bool:
    return not numbers.is_missing(text)


def _is_included(text: str) -> bool:
    """Say whether an item's cell says that its price is in the other items."""
    return only(text, HEADERS["included"])
