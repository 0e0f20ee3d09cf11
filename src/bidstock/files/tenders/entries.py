"""From the text of the selected rows to *entries*: one for each cell that holds a bidder's sum.

Entries are the rows of a DataFrame, with these columns:

- ``row``: its position in the table, and ``run``, as in `fill.py`;
- ``label`` and ``bidder``: codes, with 0 for none, and ``client``, for the client's estimate;
- ``series``: what a total would add up, which is its column if bids have several, or its bidder;
- ``bid``, or NaN, and then whether the cell is ``worded``, or is an ``error``, in place of a sum;
- ``date``, ``estimate`` and ``floor``, as far as the table has them.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Bools, Ints
from .. import dates, numbers, sequence
from ..cells import Cells, cells_of, joined
from ..date_format import plain_dates
from ..periods import is_year, period
from ..source import Options
from ..units import doubt_of_units, in_header, unit_columns
from ..unread import NOT_A_DATE
from ..words import HEADERS, only
from ..written_once import with_years
from .fill import Filled
from .names import bidders_by_column
from .sheet import Sheet

_BLOCK = 20_000  # cells, so that one odd cell does not slow the reading of them all


class EntryReader:
    """Reads the sums and dates of some rows."""

    def __init__(self, sheet: Sheet, filled: Filled, chosen: Bools, options: Options) -> None:
        self.sheet = sheet
        self.filled = filled
        self.chosen = chosen
        self.rows = np.flatnonzero(chosen)
        self.options = options
        self.strict = sheet.bids_or_items[self.rows]  # others may hold any words
        self.currencies: list[str] = []  # that the sums' cells and headers name

    def read(self, from_1904: bool) -> tuple[pd.DataFrame, Any]:
        """Return the entries in the file's order, and the texts of their labels' codes."""
        sheet = self.sheet
        columns = sheet.columns
        sheet.headers.refuse_split_numbers(self.chosen)
        rows = pd.DataFrame({"row": self.rows, "run": self.filled.run[self.rows], "bidder": 0})
        for name, column in columns.sums.items():
            rows[name] = self._amounts(column)
        if columns.date:
            rows["date"] = self._days(from_1904)
        if columns.bidder is not None:
            rows["bidder"] = self.filled.cells[columns.bidder].codes[self.rows]
        rows["label"], labels = self._labels(rows)

        entries = rows.loc[rows.index.repeat(len(columns.bids))].reset_index(drop=True)
        entries["series"] = entries["bidder"]
        if columns.by_bidder:
            bidders = bidders_by_column(sheet, self.filled.run, self.options.duplicates)
            entries["bidder"] = bidders[self.rows].ravel()
            entries["series"] = entries.index % len(columns.bids) + 1
        entries["client"] = sheet.is_client[entries["bidder"]]
        entries["bid"] = np.column_stack([self._amounts(c) for c in columns.bids]).ravel()
        words = self._words(entries["bid"].isna().to_numpy())
        entries["error"] = words.test(numbers.is_error)
        entries["worded"] = entries["error"] | ~words.test(numbers.is_missing)
        if self.options.duplicates == "sum":  # an item's price may be in other items
            merged = np.column_stack([sheet.dittos[c][self.rows] for c in columns.bids]).ravel()
            included = words.test(lambda text: only(text, HEADERS["included"]))
            entries.loc[merged | included, "bid"] = 0
        named = unit_columns(sheet.headers, "currency")
        priced = self.chosen & sheet.priced
        sheet.report.doubt(doubt_of_units(sheet.headers, named, priced, self.currencies))
        return entries, labels

    def _words(self, unread: Bools) -> Cells:
        """Return what stands in the cells of the entries that have no sum."""
        bids = self.sheet.columns.bids
        texts = np.column_stack([self.filled.cells[c].at(self.rows) for c in bids]).ravel()
        words = cells_of(texts[unread])
        return Cells(np.append(0, words.codes)[unread.cumsum() * unread], words.texts)

    def _amounts(self, column: int) -> Any:
        """Read sums of money, with NaN for none. Words such as "No Bid" stand for none."""
        cells = self.filled.cells[column]
        sums = self.sheet.priced if [column] == self.sheet.columns.bids else cells.hold_sums()
        codes, first, places = _distinct(cells.only(sums).codes[self.rows])
        texts = cells.texts[codes].tolist()
        for n in np.flatnonzero(np.bincount(places, self.strict) == 0):
            texts[n] = texts[n] if numbers.is_number(texts[n]) else ""

        def describe(n: int) -> str:
            return f"{texts[n]!r} on {self.sheet.table.where(int(self.rows[first[n]]))}"

        others = {*self.sheet.columns.bids, *self.sheet.columns.sums.values()} - {column}
        beside = (text for c in others for text in self.sheet.headers.cells(c))
        blocks = [texts[start : start + _BLOCK] for start in range(0, len(texts), _BLOCK)]
        marks = self.options.decimal, self.sheet.table.separator
        amounts, currency = numbers.resolve(lambda: blocks, *marks, beside, describe, noun="sum")
        self.currencies += [currency, *in_header(self.sheet.headers, column)]
        return amounts[places]

    def _days(self, from_1904: bool) -> Any:
        """Read dates as written. A spreadsheet may have dropped the 0 that starts 04012021."""
        date_format = self.options.date_format
        whole = (lambda *texts: " ".join(texts).strip()) if date_format else _whole_date
        cells = joined([self.filled.cells[c] for c in self.sheet.columns.date], whole)

        def describe(rows: Any) -> Any:
            return lambda n: f"{cells.at(rows[n])!r} on {self.sheet.table.where(int(rows[n]))}"

        cells = with_years(cells, describe(range(cells.codes.size)))
        codes, first, places = _distinct(cells.codes[self.rows])
        texts = [*map(numbers.as_shown, cells.texts[codes])]
        stated = []
        if date_format:
            table = self.sheet.table
            lines = self.rows[first]
            plain = plain_dates(
                cells.texts[codes], date_format, table, lambda n: table.where(lines[n])
            )
            own = (text if dates.ISO.match(text) else "" for text in texts)  # a workbook's dates
            stated = [date or iso for date, iso in zip(plain, own, strict=True)]
        longest = max(map(len, filter(str.isdecimal, texts)), default=0)

        def reader(text: str) -> dates.Parts | None:
            if date_format:
                return dates.date_parts(text)
            if text.isdecimal() and (len(text) == 7 or (len(text), longest) == (5, 6)):
                text = f"0{text}"
            return dates.date_parts(text) or dates.counted_parts(text, from_1904)

        parts = dates.read_column([stated or texts] if texts else [], reader)[places]
        dated = parts["form"] >= 0
        missing = np.array([*map(numbers.is_missing, texts)], bool)[places]
        if (wrong := self.rows[self.strict & ~dated & ~missing]).size:
            is_list = len(self.sheet.columns.date) > 1
            order = ". List a year, a month and any day, in that order" if is_list else ""
            raise numbers.unreadable(describe(wrong)(0), NOT_A_DATE + order)
        days = np.full(self.rows.size, "NaT", "datetime64[us]")
        if dated.any():
            days[dated] = sequence.days_of(
                parts[dated], self.options, describe(self.rows[dated]), self.sheet.report
            )
        return days

    def _labels(self, rows: pd.DataFrame) -> Any:
        columns = self.sheet.columns
        parts = []
        for column in columns.tender or ():
            codes, texts = self.filled.cells[column]
            if [column] == columns.date:  # without any time of day
                parts.append(cells_of(rows["date"].dt.strftime("%Y-%m-%d").fillna("")))
            else:
                parts.append(Cells(codes[self.rows], texts))
        return joined(parts, lambda *texts: "/".join(texts)) if parts else (0, None)


def _distinct(codes: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the distinct codes in order, where each first stands, and each one's place in them."""
    places, distinct = pd.factorize(codes)
    first = np.flatnonzero(np.diff(np.maximum.accumulate(places), prepend=-1))
    return distinct, first, places


def _whole_date(year: str, *rest: str) -> str:
    if not is_year(year):
        return " and ".join([year, *rest]) if any([year, *rest]) else ""  # which is no date
    return "-".join([year, period(rest[0]) or rest[0], *rest[1:]])
