"""From a file of published tenders to a table with a row for each bid."""

import os
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import IO, Any

import pandas as pd

from .bids import BidColumns, BidReader
from .headers import Headers
from .numbers import as_shown, is_number
from .source import Options, Source, open_source
from .table import Row, Table, cell
from .unread import NotInTable
from .words import tidy

Column = str | int
NO_COST = (
    "A mark-up needs a cost for each job. The firm's own estimates are best, and the client's "
    "estimate or budget can stand in for them. So can each tender's median bid, but that hides how "
    "far the rivals' costs move from the firm's. The advice is then too low a mark-up with too "
    "high a chance: on Michigan's tenders, 8% that wins 51%, in place of 15% that wins 33%."
)
_HIGHEST_HEADER = 2000  # rows from the top


def read_tenders(
    path: str | os.PathLike[str] | IO[Any],
    *,
    bid: Column | Sequence[Column] = "bid",
    estimate: Column | None = "estimate",
    tender: Column | Sequence[Column] | None = None,
    date: Column | None = None,
    bidder: Column | None = None,
    floor: Column | None = None,
    where: Mapping[Column, Any] | None = None,
    dayfirst: bool | None = None,
    yearfirst: bool | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    keep_zeros: bool = False,
) -> pd.DataFrame:
    r"""Read published bids from a text file or a workbook, as it was saved.

    It reads the same files, numbers and dates as `read_prices`, but it never guesses a column. Name
    each by a header, or by its position from 0. None means the column with the argument's own name,
    in any case, if there is one.

    Parameters
    ----------
    path : path or open file
        As for `read_prices`.
    bid : column, or list of columns
        The bids, in money for the whole job. Pass a list if each bidder has a column of its own.
    estimate : column, optional
        The client's estimate for the whole job, or the firm's own.
    tender : column, or list of columns, optional
        What labels a tender. Pass a list if no one column does, as when numbers start again each
        year. An empty list says that each row is a tender of its own.
    date, bidder : column, optional
        The tender's date, and who made the bid. Where bids have dates of their own, the tender's
        date is that of its last bid.
    floor : column, optional
        The lowest bid that the client would accept. Bids under it stay in the result.
    where, dayfirst, yearfirst, decimal, sheet, encoding
        As for `read_prices`.
    duplicates : {"first", "last", "mean", "sum"}, optional
        How to merge one bidder's rows in one tender. Pass "sum" where the rows are line items.
    keep_zeros : bool
        Whether to keep the rows of bids of 0.

    Returns
    -------
    DataFrame
        A row for each bid, in the file's order, with the columns ``tender``, ``date``, ``bidder``,
        ``bid``, ``estimate`` and ``floor``, as far as the file has them. Leave out the firm's own
        bids when you fit it; see `fit_rivals`.

    Warns
    -----
    BidstockWarning
        Once, if rows are skipped, as those that say "No Bid" are, or if anything is in doubt.

    Examples
    --------
    >>> import io
    >>> import bidstock as bs
    >>> text = "Lot;Budget;Alder;Birch\nA7;1.000,00;950,50;990,00\n"
    >>> bs.read_tenders(io.StringIO(text), bid=["Alder", "Birch"], estimate="Budget", tender="Lot")
      tender bidder    bid  estimate
    0     A7  Alder  950.5    1000.0
    1     A7  Birch  990.0    1000.0
    """
    options = Options(
        where={} if where is None else where,
        dayfirst=dayfirst,
        yearfirst=yearfirst,
        decimal=decimal,
        duplicates=duplicates,
        keep_zeros=keep_zeros,
    ).checked(merges=("first", "last", "mean", "sum"))
    bids = _listed(bid)
    if not bids:
        raise ValueError("bid is empty; name the column of bids, or one for each bidder.")
    others = {"estimate": estimate, "date": date, "bidder": bidder, "floor": floor}
    labels = None if tender is None else _listed(tender)
    names = [*bids, *(labels or ()), *others.values(), *options.where]
    source = open_source(path, sheet, encoding, [*names, *options.where.values()], bids[0])
    try:
        headers = _only_table(source, bids, names)
        columns = _find_columns(headers, bid, labels, others)
        where = {headers.named("where", name): value for name, value in options.where.items()}
        reader = BidReader(headers, columns, options._replace(where=where), source.from_1904)
        return reader.read()
    except ValueError as error:
        raise ValueError(as_shown(f"{error}{source.note}")) from error.__cause__


def _listed(columns: Any) -> list[Any]:
    return list(columns) if pd.api.types.is_list_like(columns) else [columns]


def _only_table(source: Source, bids: list[Column], names: list[Any]) -> Headers:
    """Find the one table that has the bids."""
    found = {}
    for name, table in source.tables.items():
        if (first := _first_row(table, bids, names)) is not None:
            found[name] = _headers(table, first)
    if len(found) > 1:
        raise ValueError(
            f"path has bids on several sheets, {list(found)}; pass sheet= one of them."
        )
    if not found:
        top = max(islice(source.largest.sample.values(), 20), key=_count_words, default=[])
        raise NotInTable(
            f"bid is {bids[0]!r}, and path has no such column of bids. Its header seems to be "
            f"{top[:20]}; pass one of those, or a list with a column for each bidder."
        )
    return next(iter(found.values()))


def _count_words(row: Row) -> int:
    return sum(bool(text) and not is_number(text) for text in row)


def _first_row(table: Table, bids: list[Column], names: list[Any]) -> int | None:
    """Find the first row of data: below the header that names the bids, or else the first bid."""
    rows = [row for _, row in table.rows(range(min(table.lines.size, _HIGHEST_HEADER)))]
    if not isinstance(bids[0], str):
        places = [c for c in bids if not isinstance(c, str)]
        numbered = (n for n, row in enumerate(rows) if any(is_number(cell(row, c)) for c in places))
        return next(numbered, None)
    wanted = {tidy(name) for name in names if isinstance(name, str)}
    for n, row in enumerate(rows):
        if len(row) > 1 and tidy(bids[0]) in map(tidy, row):
            below = rows[n + 1] if n + 1 < len(rows) else []
            runs_on = wanted & set(map(tidy, below)) and not any(map(is_number, below))
            return n + 2 if runs_on else n + 1
    return None


def _headers(table: Table, first: int) -> Headers:
    above = [row for _, row in table.rows(range(max(first - 3, 0), first)) if len(row) > 1][::-1]
    width = max(map(len, above), default=0)
    return Headers(table, first, headers=above[:1], above=above, least=width)


def _find_columns(
    headers: Headers, bid: Any, labels: list[Column] | None, others: dict[str, Column | None]
) -> BidColumns:
    def column(argument: str, wanted: Column | None) -> int | None:
        if wanted is None and not headers.matches(argument):
            return None
        return headers.named(argument, argument if wanted is None else wanted)

    if isinstance(estimate := others["estimate"], str) and not headers.matches(estimate):
        raise ValueError(
            f"estimate is {estimate!r}, and path has no such column among "
            f"{headers.labels(range(len(headers.names)))}. Name the right one, or pass "
            f"estimate=None to read the bids without it. {NO_COST}"
        )
    if labels is None and headers.matches("tender"):
        labels = ["tender"]
    return BidColumns(
        bids=[headers.named("bid", each) for each in _listed(bid)],
        by_bidder=pd.api.types.is_list_like(bid),
        tender=None if labels is None else [headers.named("tender", each) for each in labels],
        **{argument: column(argument, wanted) for argument, wanted in others.items()},
    )
