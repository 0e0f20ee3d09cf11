"""Which table holds the bids, where its header ends, and which columns the arguments name."""

from collections.abc import Mapping
from itertools import islice
from typing import Any, NamedTuple

from ..headers import Headers
from ..numbers import as_shown, is_number
from ..source import Contents
from ..table import Row, Table, cell
from ..unread import NotInTable
from ..words import tidy

NO_COST = (
    "A mark-up needs a cost for each job. The firm's own estimates are best, and the client's "
    "estimate or budget can stand in for them. So can each tender's median bid, but that hides how "
    "far the rivals' costs move from the firm's. The advice is then too low a mark-up with too "
    "high a chance."
)
_HIGHEST_HEADER = 2000  # rows from the top


class Wanted(NamedTuple):
    """The columns as the user named them, by a header or a position."""

    bids: list[Any]
    by_bidder: bool  # whether each of those is one bidder's
    tender: list[Any] | None
    date: list[Any] | None
    estimate: Any
    bidder: Any
    floor: Any
    where: Mapping[Any, Any]
    client: Any

    @property
    def names(self) -> list[Any]:
        """Every column that is named."""
        lists = *self.bids, *(self.tender or ()), *(self.date or ()), *self.where
        return [*lists, self.estimate, self.bidder, self.floor]


class BidColumns(NamedTuple):
    """Where a table keeps each fact."""

    bids: list[int]
    by_bidder: bool
    tender: list[int] | None  # None if no labels were found, and empty if the user wants none
    date: list[int]  # one column, or a year, a month and perhaps a day
    estimate: int | None
    bidder: int | None
    floor: int | None
    where: dict[int, Any]

    @property
    def sums(self) -> dict[str, int]:
        """The sums that belong to a tender, and not to a bid, by their names in the result."""
        named = {"estimate": self.estimate, "floor": self.floor}
        return {name: column for name, column in named.items() if column is not None}

    @property
    def facts(self) -> list[int]:
        """The columns that say whose bid a row holds, and for what."""
        bidder = [] if self.bidder is None else [self.bidder]
        return [*(self.tender or ()), *self.date, *self.sums.values(), *bidder]


def find_headers(source: Contents, wanted: Wanted) -> Headers:
    """Find the one table that has the bids."""
    found = {}
    for name, table in source.tables.items():
        if (first := _first_row(table, wanted)) is not None:
            found[name] = _headers(table, first)
    if len(found) > 1:
        raise ValueError(
            f"path has bids on several sheets, {list(found)}; pass sheet= one of them."
        )
    if not found:
        top = max(islice(source.largest.sample.values(), 20), key=_count_words, default=[])
        raise NotInTable(
            f"bid is {wanted.bids[0]!r}, and path has no such column of bids. Its header seems to "
            f"be {top[:20]}; pass one of those, or a list with a column for each bidder."
        )
    return next(iter(found.values()))


def _count_words(row: Row) -> int:
    return sum(bool(text) and not is_number(text) for text in row)


def _is_wide(row: Row) -> bool:
    """Say whether a row reaches past its first cell, as a title does not."""
    return any(row[1:])


def _first_row(table: Table, wanted: Wanted) -> int | None:
    """Find the first row of data: below the header that names the bids, or else the first sum."""
    rows = [row for _, row in table.rows(range(min(table.lines.size, _HIGHEST_HEADER)))]
    if not isinstance(wanted.bids[0], str):
        places = [int(c) for c in wanted.bids if not isinstance(c, str)]
        numbered = (n for n, row in enumerate(rows) if any(is_number(cell(row, c)) for c in places))
        first = next(numbered, None)
        while first and _lacks_only_its_bid(rows[first - 1], rows[first], wanted.estimate):
            first -= 1
        return first
    names = {tidy(name) for name in wanted.names if isinstance(name, str)}
    for n, row in enumerate(rows):
        if _is_wide(row) and tidy(wanted.bids[0]) in map(tidy, row):
            below = rows[n + 1] if n + 1 < len(rows) else []
            runs_on = names & set(map(tidy, below)) and not any(map(is_number, below))
            return n + 2 if runs_on else n + 1
    return None


def _lacks_only_its_bid(row: Row, below: Row, estimate: Any) -> bool:
    """Say whether the row above the first bid has an estimate, and so is data too."""
    by_position = estimate is not None and not isinstance(estimate, str)
    return by_position and len(row) == len(below) and is_number(cell(row, int(estimate)))


def _headers(table: Table, first: int) -> Headers:
    above = [row for _, row in table.rows(range(max(first - 3, 0), first)) if _is_wide(row)][::-1]
    width = max(map(len, above), default=0)
    if table.separator is None:  # a sheet's rows end at their last value, where text has blanks
        width = max(width, int(table.widths[first:].max(initial=0)))
    return Headers(table, first, headers=above[:1], above=above, least=width)


def find_columns(headers: Headers, wanted: Wanted) -> BidColumns:
    """Turn names into positions. An argument of None means the column with its own name."""

    def one(argument: str, name: Any) -> int | None:
        if name is None and not headers.matches(argument):
            return None
        return headers.named(argument, argument if name is None else name)

    def several(argument: str, names: list[Any] | None) -> list[int] | None:
        if names is None:
            return [headers.named(argument, argument)] if headers.matches(argument) else None
        return [headers.named(argument, name) for name in names]

    bids = [headers.named("bid", name) for name in wanted.bids]
    if len(set(bids)) < len(bids):
        raise ValueError(f"bid is {wanted.bids}, which names a column twice; list each once.")
    if wanted.by_bidder and isinstance(wanted.client, str):  # its column need not be listed
        bids += [c for c in headers.matches(wanted.client)[:1] if c not in bids]
    _refuse_spanning_names(headers, wanted)

    needs_estimates = wanted.client is None or wanted.estimate not in ("estimate", None)
    if needs_estimates and isinstance(wanted.estimate, str):
        _require_estimates(headers, wanted.estimate)
    bidder = one("bidder", wanted.bidder)
    return BidColumns(
        bids=bids,
        by_bidder=wanted.by_bidder,
        tender=several("tender", wanted.tender),
        date=several("date", wanted.date) or [],
        estimate=one("estimate", wanted.estimate) if needs_estimates else None,
        bidder=None if wanted.by_bidder else bidder,
        floor=one("floor", wanted.floor),
        where={headers.named("where", name): value for name, value in wanted.where.items()},
    )


def bidders_in_header(headers: Headers, bids: list[int]) -> list[str]:
    """Name the bidder that each column is for."""
    return [as_shown(str(headers.label(column))) for column in bids]


def _require_estimates(headers: Headers, estimate: str) -> None:
    if not headers.matches(estimate):
        raise ValueError(
            f"estimate is {estimate!r}, and path has no such column among "
            f"{headers.labels(range(len(headers.names)))}. Name the right one. If the estimate is "
            "listed as a bidder, pass client= its name. Or pass estimate=None to read the bids "
            f"without it. {NO_COST}"
        )


def _refuse_spanning_names(headers: Headers, wanted: Wanted) -> None:
    """Refuse a name that stands over several columns, such as a rate and an amount."""
    names = [*wanted.bids, wanted.estimate, wanted.floor, wanted.client]
    spans = {name: _span(headers, name) for name in names if isinstance(name, str)}
    spanning = {name: span for name, span in spans.items() if len(span) > 1}
    headed = any(all(span.values()) for span in spanning.values())
    every_bidder = len(wanted.bids) > 1 and all(name in spanning for name in wanted.bids)
    if headed or every_bidder:
        listed = "; ".join(f"{name!r} spans {span}" for name, span in [*spanning.items()][:8])
        raise ValueError(
            f"path has names that each span several columns, by position: {listed}. In place of "
            "each name, pass the position of its column of amounts, and not of rates."
        )


def _span(headers: Headers, name: str) -> dict[int, str]:
    """Return the columns of numbers under a name, each with any header of its own."""
    found = headers.matches(name)
    if len(found) != 1:
        return {}
    column = found[0]
    top = range(max(headers.first - 3, 0), min(headers.first + 1, headers.table.lines.size))
    rows = [row for _, row in headers.table.rows(top)]
    n = max(n for n, row in enumerate(rows) if tidy(cell(row, column)) == tidy(name))
    below = rows[n + 1] if n + 1 < len(rows) and not any(map(is_number, rows[n + 1])) else []
    span = {column: cell(below, column)}
    last = headers.table.widths.max() - 1
    while column < last and not cell(rows[n], column + 1) and headers.numeric(column + 1):
        column += 1
        span[column] = cell(below, column)
    return span
