"""Which table holds the bids, where its header ends, and which columns the arguments name."""

from collections.abc import Mapping
from functools import partial
from itertools import islice, takewhile
from typing import Any, NamedTuple

from ..headers import Headers
from ..numbers import MERGED, as_shown, is_number
from ..source import Contents
from ..table import Row, Table, cell
from ..unread import NotInTable
from ..words import HEADERS, only, tidy

NO_COST = (
    "A mark-up needs a cost for each job. The firm's own estimates are best, and the client's "
    "estimate or budget can stand in for them. So can each tender's median bid, but that hides how "
    "far the rivals' costs move from the firm's. The advice is then too low a mark-up with too "
    "high a chance."
)
_HIGHEST_HEADER = 2000  # rows from the top
_OF_SUMS = HEADERS["total"] | HEADERS["beside_total"] | HEADERS["price"]  # and no bidder's name


class Columns(NamedTuple):
    """Where a table keeps each fact: first as the user named it, and then by position."""

    bids: list[Any]
    by_bidder: bool  # whether each of those is one bidder's
    tender: list[Any] | None  # None if no labels were found, and empty if the user wants none
    date: Any  # a list of one column, or of a year, a month and perhaps a day
    estimate: Any
    bidder: Any
    beside: list[Any]  # or else a column of bidders' names for each column of bids
    floor: Any
    where: Mapping[Any, Any]
    client: Any  # the name under which the estimate is listed, or None

    @property
    def sums(self) -> dict[str, Any]:
        """The sums that belong to a tender, and not to a bid, by their names in the result."""
        named = {"estimate": self.estimate, "floor": self.floor}
        return {name: column for name, column in named.items() if column is not None}

    @property
    def facts(self) -> list[Any]:
        """The columns that say whose bid a row holds, and for what."""
        return [*(self.tender or ()), *(self.date or ()), *self.sums.values(), *self.of_bidders]

    @property
    def of_bidders(self) -> list[Any]:
        """The columns that hold bidders' names."""
        return self.beside if self.bidder is None else [self.bidder]

    @property
    def names(self) -> list[Any]:
        """Every column that is read."""
        return [*self.bids, *self.facts, *self.where]


def find_headers(source: Contents, wanted: Columns) -> Headers:
    """Find the one table that has the bids."""
    found = {}
    for name, table in source.tables.items():
        if (first := _first_row(table, wanted)) is not None:
            found[name] = _headers(table, first)
    if len(found) > 1:
        raise ValueError(f"path has bids on several sheets, {[*found]}; pass sheet= one of them.")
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


def _first_row(table: Table, wanted: Columns) -> int | None:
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
            named = (c for c, name in enumerate(row) if tidy(name) in names)
            spanning = [c for c in named if cell(row, c + 1) in ("", row[c])]
            lower = takewhile(partial(_is_header, names, spanning), rows[n + 1 :])
            return n + 1 + len([*lower])
    return None


def _is_header(names: set[str], spanning: list[int], row: Row) -> bool:
    """Say whether a row has wanted names too, or heads the columns under one that spans several."""
    heads = MERGED in row or any(cell(row, c) and cell(row, c + 1) for c in spanning)
    return bool(heads or names & set(map(tidy, row))) and not any(map(is_number, row))


def _lacks_only_its_bid(row: Row, below: Row, estimate: Any) -> bool:
    """Say whether the row above the first bid has an estimate, and so is data too."""
    by_position = estimate is not None and not isinstance(estimate, str)
    return by_position and len(row) == len(below) and is_number(cell(row, int(estimate)))


def _headers(table: Table, first: int) -> Headers:
    above = [row for _, row in table.rows(range(first)) if _is_wide(row)][::-1][:4]
    width = max(map(len, above), default=0)
    if table.separator is None:  # a sheet's rows end at their last value, where text has blanks
        width = max(width, int(table.widths[first:].max(initial=0)))
    return Headers(table, first, headers=above[:1], above=above, least=width)


def find_columns(headers: Headers, wanted: Columns) -> Columns:
    """Turn names into positions. An argument of None means the column with its own name."""

    def find(argument: str, name: Any, listed: bool = False) -> Any:
        if name is None:
            own = [argument] if listed else argument
            return find(argument, own, listed) if headers.matches(argument) else None
        found = [headers.named(argument, each) for each in (name if listed else [name])]
        return found if listed else found[0]

    bids = find("bid", wanted.bids, listed=True)
    if len(set(bids)) < len(bids):
        raise ValueError(f"bid is {wanted.bids}, which names a column twice; list each once.")
    if wanted.by_bidder and isinstance(wanted.client, str):  # its column need not be listed
        own = headers.matches(wanted.client)
        if own and set(own).isdisjoint(bids):
            bids.append(headers.named("client", wanted.client))
    estimate = wanted.estimate
    needs_estimates = wanted.client is None or estimate not in ("estimate", None)
    if needs_estimates and isinstance(estimate, str) and not headers.matches(estimate):
        raise ValueError(
            f"estimate is {estimate!r}, and path has no such column among "
            f"{headers.labels(range(len(headers.names)))}. Name the right one. If the estimate is "
            "listed as a bidder, pass client= its name. Or pass estimate=None to read the bids "
            f"without it. {NO_COST}"
        )
    return wanted._replace(
        bids=bids,
        tender=find("tender", wanted.tender, listed=True),
        date=find("date", wanted.date, listed=True) or [],
        estimate=find("estimate", estimate) if needs_estimates else None,
        bidder=None if wanted.by_bidder else find("bidder", wanted.bidder),
        beside=find("bidder", wanted.beside, listed=True),
        floor=find("floor", wanted.floor),
        where={find("where", name): value for name, value in wanted.where.items()},
    )


def bidder_over(headers: Headers, column: int, bids: list[int]) -> str:
    """Name the bidder that a column is for, by the nearest name that no other bidder has."""
    shared = {text for c in bids if c != column for text in headers.over(c)}
    own = [text for text in headers.over(column) if text not in shared]
    return as_shown(min(own, key=lambda text: only(text, _OF_SUMS), default=str(column)))
