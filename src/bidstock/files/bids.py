"""From a table and its named columns to bids. Each row is read, counted as skipped, or refused."""

import re
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Bools, Floats
from . import bid_faults, dates, numbers, sequence
from .headers import Headers
from .report import Report
from .source import Options
from .table import cell
from .words import HEADERS, only

_WORDS = re.compile(r"(?<=\0)[^\d\0]+(?=\0)")  # a cell with no digit, among cells parted by NUL
LONGEST_TENDER = 180  # days between its bids. Rows further apart are two tenders with one label.
_ORDER = ["tender", "date", "bidder", "bid", "estimate", "floor"]


class BidColumns(NamedTuple):
    """Where a table keeps each fact."""

    bids: list[int]
    by_bidder: bool  # whether each of those is one bidder's
    tender: list[int] | None
    estimate: int | None
    date: int | None
    bidder: int | None
    floor: int | None


class BidReader:
    """Reads the named columns, and gathers what the user must be told."""

    def __init__(self, headers: Headers, columns: BidColumns, options: Options, from_1904: bool):
        self.headers = headers
        self.table = headers.table
        self.columns = columns
        self.options = options
        self.from_1904 = from_1904
        self.report = Report(self.table)
        # A row of one cell is a note, and never a bid.
        self.rows = headers.select(options.where) & (self.table.widths > 1)
        self._leave_out_totals()
        self.at = np.flatnonzero(self.rows)
        facts = columns.estimate, columns.date, columns.bidder, columns.floor
        used = [c for c in {*columns.bids, *(columns.tender or ()), *facts} if c is not None]
        blocks = list(self.table.columns(used, self.rows))
        self.blocks = {c: [block[n] for block in blocks] for n, c in enumerate(used)}

    def read(self) -> pd.DataFrame:
        """Return a row for each bid, and warn once of all that was skipped or is in doubt."""
        columns = self.columns
        self.headers.refuse_split_numbers(self.rows)
        bids = np.column_stack([self._bids(c) for c in columns.bids])
        made = np.asarray(~np.isnan(bids).all(axis=1))
        if not made.any():
            raise ValueError(f"path has no bids in {self.headers.labels(columns.bids)}.")
        facts = self._facts(made)
        self.report.skip("no bid", self._without_headers(self.at[~made]))

        row, bidder = np.nonzero(~np.isnan(bids))
        table = facts.iloc[row].assign(bid=bids[row, bidder])
        if columns.by_bidder:
            names = [numbers.as_shown(str(self.headers.label(c))) for c in columns.bids]
            table["bidder"] = _labels(np.array(names, object))[bidder]
            if not columns.tender:
                table["tender"] = row
        elif columns.tender is None:
            bid_faults.refuse_missing_labels(table, self.headers, columns.bids)
        if len(columns.bids) == 1:
            used = [*columns.bids, columns.estimate, columns.floor]
            self.report.doubt(bid_faults.other_bidders_columns(table, self.headers, used))
        table = bid_faults.without_the_client(table, self.report)
        table = bid_faults.merged(_dated_by_last_bid(table), self.options.duplicates, self.table)
        self.report.warn()
        return table[[name for name in _ORDER if name in table]].reset_index(drop=True)

    def _leave_out_totals(self) -> None:
        """Skip rows that say "Total" or the like in their first cell. A bidder may be called so."""
        if self.columns.bidder == 0:
            return
        totals = np.flatnonzero(self.rows)[self.table.test(0, self.rows, _is_total)]
        self.rows[totals] = False
        self.report.skip("a total", totals)

    def _facts(self, made: Bools) -> pd.DataFrame:
        """Read all but the bids, indexed by each row's position in the table."""
        columns = self.columns
        facts = pd.DataFrame(index=self.at)
        for name, column in ("estimate", columns.estimate), ("floor", columns.floor):
            if column is not None:
                facts[name] = self._amounts(column, needed=made)
        if columns.date is not None:
            facts["date"] = self._days(columns.date, made)
        if columns.tender:
            parts = [self._text(c) for c in columns.tender]
            if "date" in facts and columns.date in columns.tender:  # without any time of day
                days = facts["date"].to_numpy().astype("datetime64[D]")
                parts[columns.tender.index(columns.date)] = _written(days)
            facts = self._labelled(facts, parts, made)
        if columns.bidder is not None and not columns.by_bidder:
            names = self._text(columns.bidder)
            facts["bidder"] = _labels(names, made)
        return facts

    def _labelled(self, facts: pd.DataFrame, parts: list[Any], made: Bools) -> pd.DataFrame:
        """Add the tenders' labels. One that is written once holds for the rows below it."""
        blank = np.any([part == "" for part in parts], axis=0)
        if blank.any():
            parts = [
                pd.Series(part).mask(part == "").ffill().fillna("").to_numpy() for part in parts
            ]
        label = parts[0]
        for part in parts[1:]:
            label = label + "/" + part
        if (blank & made).any():
            line = self.table.where(facts.index[blank & made][0])
            if label[made][0] == "":
                raise ValueError(f"path has a bid with no tender's label on {line}; label it.")
            self.report.doubt(f"Rows with no label, as on {line}, take that of the tender above.")
        if facts.isna().any(axis=None):  # a tender's figures may be written once too
            facts = facts.fillna(facts.groupby(label).transform("first"))
        return facts.assign(tender=_labels(label, made))

    def _text(self, column: int) -> Any:
        blocks = (numbers.as_shown("\0".join(cells)).split("\0") for cells in self.blocks[column])
        return np.array([*chain.from_iterable(blocks)], object)

    def _bids(self, column: int) -> Floats:
        bids = self._amounts(column, needed=np.ones(self.at.size, bool))
        if not self.options.keep_zeros:
            bids[bids == 0] = np.nan
        if self.columns.by_bidder:  # an empty cell is no bidder, but words are worth a mention
            empty = np.isnan(bids)
            worded = ~np.array([*map(numbers.is_missing, self._text(column)[empty])], bool)
            self.report.skip("no sum for a bidder", self._without_headers(self.at[empty][worded]))
        return bids

    def _amounts(self, column: int, needed: Bools) -> Floats:
        """Read sums of money, with NaN for none. Words such as "No Bid" stand for none.

        A row in which no sum is `needed` may be any kind of note.
        """
        blocks = []
        for cells in self.blocks[column]:
            text = _WORDS.sub(_unless_formula, "\0".join(["", *cells, ""]))
            blocks.append(text.split("\0")[1:-1])
            for n in np.flatnonzero(~needed[: len(cells)]):
                if cells[n] and not numbers.is_number(cells[n]):
                    blocks[-1][n] = ""
            needed = needed[len(cells) :]
        others = {*self.columns.bids, self.columns.estimate, self.columns.floor} - {column}
        beside = (cell(row, c) for row in self.headers.rows for c in others if c is not None)
        describe = partial(self.table.describe, column, self.at)
        marks = self.options.decimal, self.table.separator
        return numbers.resolve(lambda: blocks, *marks, beside, describe, noun="sum")

    def _days(self, column: int, made: Bools) -> Any:
        """Read dates as written. A spreadsheet may have dropped the 0 that starts 04012021."""
        at = self.at
        cells = self._text(column)
        longest = max(map(len, filter(str.isdecimal, self.headers.cells(column))), default=0)

        def reader(text: str) -> dates.Parts | None:
            if text.isdecimal() and (len(text) == 7 or (len(text), longest) == (5, 6)):
                text = f"0{text}"
            return dates.date_parts(text) or dates.counted_parts(text, self.from_1904)

        days = np.full(cells.size, "NaT", "datetime64[us]")
        parts = dates.read_column([cells.tolist()], reader)
        dated = parts["form"] >= 0
        for n in np.flatnonzero(made & ~dated).tolist():
            if not numbers.is_missing(cells[n]):
                raise ValueError(
                    f"path has {self.table.describe(column, at, n)}, which is not a date; correct "
                    "the row, or remove it."
                )
        if dated.any():
            describe = partial(self.table.describe, column, at[dated])
            days[dated] = sequence.days_of(parts[dated], self.options, describe, self.report)
        return days

    def _without_headers(self, positions: Any) -> list[int]:
        """Drop the rows that only repeat the header, as at the top of each printed page."""
        column = self.columns.bids[0]
        rows = np.zeros(self.table.lines.size, bool)
        rows[positions] = True
        repeats = self.table.test(column, rows, self.headers.titles[column].__contains__)
        return np.flatnonzero(rows)[~repeats].tolist()


def _unless_formula(words: re.Match[str]) -> str:
    return words[0] if words[0] == numbers.UNCALCULATED else ""


def _is_total(text: str) -> bool:
    return not re.search(r"\d", text) and only(text, HEADERS["total"])


def _written(days: Any) -> Any:
    return np.where(np.isnat(days), "", np.datetime_as_string(days)).astype(object)


def _labels(texts: Any, used: Any = slice(None)) -> Any:
    """Return labels as whole numbers if all that are used are such, or else as they are."""
    plain = set(texts[used])
    if not all(re.fullmatch(r"0|[1-9][0-9]{0,14}", text) for text in plain):
        return texts
    values = np.zeros(texts.size, int)
    values[used] = texts[used].astype(int)
    return values


def _dated_by_last_bid(table: pd.DataFrame) -> pd.DataFrame:
    if not {"tender", "date"} <= set(table):
        return table
    dates_of_tender = table["date"].groupby(table["tender"].to_numpy())
    last = dates_of_tender.transform("max")
    one_tender = last - dates_of_tender.transform("min") <= pd.Timedelta(days=LONGEST_TENDER)
    return table.assign(date=np.where(one_tender, last, table["date"]))
