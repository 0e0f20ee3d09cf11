"""From a file of published tenders to a table with a row for each bid."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from ..._support import checks
from ..numbers import as_shown
from ..source import Contents, Options, check_column, open_source
from .columns import Columns, find_columns, find_headers
from .doubts import check_arguments, check_layout
from .entries import EntryReader
from .fill import fill
from .merge import merge
from .select import entry_rows, select
from .sheet import Sheet

Column = str | int
_ORDER = ["tender", "date", "bidder", "bid", "estimate", "floor"]


def read_tenders(
    path: str | os.PathLike[str] | IO[Any],
    *,
    bid: Column | Sequence[Column] = "bid",
    estimate: Column | None = "estimate",
    tender: Column | Sequence[Column] | None = None,
    date: Column | Sequence[Column] | None = None,
    bidder: Column | Sequence[Column] | None = None,
    floor: Column | None = None,
    client: str | int | None = None,
    where: Mapping[Column, Any] | None = None,
    dayfirst: bool | None = None,
    yearfirst: bool | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    keep_zeros: bool = False,
    date_format: str | None = None,
    totals: Collection[int] | None = None,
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
    date : column, or list of columns, optional
        The tender's date. Where bids have dates of their own, it is that of the last. A list names
        a year, a month and perhaps a day.
    bidder : column, or list of columns, optional
        Who made the bid. If `bid` is a list, the bidders are named by its headers, or else by a
        list as long, of the columns that hold their names.
    floor : column, optional
        The lowest bid that the client would accept. Bids under it stay in the result.
    client : str, optional
        The name under which the client's estimate is listed among the bidders, as in "Eng Est".
        Those rows leave the bids and become ``estimate``, so the file needs no such column. If
        `estimate` names a column other than "estimate", that one is kept.
    where, dayfirst, yearfirst, decimal, sheet, encoding
        As for `read_prices`.
    duplicates : {"first", "last", "mean", "sum"}, optional
        How to merge one bidder's rows in one tender. Pass "sum" where the rows are line items. With
        a column for each bidder and no labels, "sum" says that the sheet is one tender. Without
        this argument, a bidder that comes twice in a tender gets a warning or an error.
    keep_zeros : bool
        Whether to keep the rows of bids of 0.
    date_format : str, optional
        As for `read_prices`. If `date` is a list, its cells are joined by spaces.
    totals : list of int, optional
        The lines of the rows that are totals, from 1, as the messages give them. Those are skipped,
        and no other is guessed to be one. An empty list says that there are none.

    Returns
    -------
    DataFrame
        A row for each bid, in the file's order, with the columns ``tender``, ``date``, ``bidder``,
        ``bid``, ``estimate`` and ``floor``, as far as the file has them. Leave out the firm's own
        bids when you fit it; see `fit_rivals`.

    Warns
    -----
    BidstockWarning
        Once, if anything is in doubt or any row is skipped, as notes, totals and "No Bid" are.
        And once more, if rows that were skipped as totals could as well be items.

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
    options = Options(where, dayfirst, yearfirst, date_format, decimal, duplicates, keep_zeros)
    options = options.checked(merges=("first", "last", "mean", "sum"))
    checks.instance("client", client, str | int | np.integer | None, "a bidder's name, or None")
    for argument, column in ("estimate", estimate), ("floor", floor):
        check_column(argument, column, optional=True)
    bids = _listed("bid", bid)
    if not bids:
        raise ValueError("bid is empty; name the column of bids, or one for each bidder.")
    by_bidder = pd.api.types.is_list_like(bid)
    beside = []
    if by_bidder and pd.api.types.is_list_like(bidder):
        beside = _listed("bidder", bidder)
        bidder = None
        if len(beside) != len(bids):
            raise ValueError(
                f"bidder is {beside}, and bid is {bids}; pass one column of names for each of bids."
            )
    check_column("bidder", bidder, optional=True)
    wanted = Columns(
        bids=bids,
        by_bidder=by_bidder,
        tender=None if tender is None else _listed("tender", tender),
        date=None if date is None else _listed("date", date),
        estimate=estimate,
        bidder=bidder,
        beside=beside,
        floor=floor,
        where=options.where,
        client=client,
    )
    lines = None if totals is None else _lines(totals)
    texts = [*wanted.names, *options.where.values(), client]
    source = open_source(path, sheet, encoding, texts, wanted.bids[0])
    try:
        return _read(source, wanted, options, lines, encoding)
    except ValueError as error:
        raise ValueError(as_shown(f"{error}{source.note}")) from error.__cause__


def _listed(argument: str, columns: Any) -> list[Any]:
    listed = list(columns) if pd.api.types.is_list_like(columns) else [columns]
    for column in listed:
        check_column(argument, column)
    return listed


def _lines(totals: Any) -> list[int]:
    if not pd.api.types.is_list_like(totals) or isinstance(totals, Mapping):
        raise TypeError(
            f"totals is {checks.show(totals)}; pass a list of line numbers, or [] for no totals."
        )
    return [checks.whole("a line in totals", line, 1) for line in totals]


def _read(
    source: Contents,
    wanted: Columns,
    options: Options,
    totals: list[int] | None,
    encoding: str | None,
) -> pd.DataFrame:
    """Fill, select, read and merge the rows, and then account for each."""
    headers = find_headers(source, wanted)
    sheet = Sheet(headers, find_columns(headers, wanted), totals)
    check_arguments(sheet, wanted, options, encoding)
    filled = fill(sheet, merging=options.duplicates is not None)
    rows = entry_rows(sheet)
    chosen = select(sheet, filled, rows)
    entries, labels = EntryReader(sheet, filled, chosen, options).read(source.from_1904)
    bids, used = merge(entries, sheet, options)
    result = _result(bids, labels, sheet, merged=options.duplicates is not None)
    check_layout(result.set_axis(bids["row"]), sheet, options.duplicates)
    settled = rows & ~chosen
    settled[used["row"]] = True
    sheet.report.account(sheet.body, settled)
    sheet.report.warn()
    return result


def _result(bids: pd.DataFrame, labels: Any, sheet: Sheet, merged: bool) -> pd.DataFrame:
    """Put texts in place of the codes."""
    result = bids.filter(["date", "bid", "estimate", "floor"]).reset_index(drop=True)
    if labels is not None:
        result["tender"] = _texts(labels, bids["label"])
        if merged and (again := bids.groupby("label")["tender"].transform("nunique") > 1).any():
            days = bids.groupby("tender")["date"].transform("max").dt.strftime("/%Y-%m-%d")
            result["tender"] = result["tender"].astype(str) + np.where(again, days, "")
            doubt = "Labels that are used again long after, as on LINE, get a date added."
            sheet.report.doubt(doubt, bids["row"][again])
    elif sheet.columns.by_bidder:
        result["tender"] = bids["tender"].to_numpy()
    if sheet.bidders is not None:
        result["bidder"] = _texts(sheet.bidders, bids["bidder"])
    return result[[name for name in _ORDER if name in result]]


def _texts(texts: Any, codes: pd.Series) -> Any:
    """Return the text of each code, or whole numbers if all of the texts are such."""
    places, used = pd.factorize(codes.to_numpy())
    shown = np.array(as_shown("\0".join(texts[used])).split("\0"), object)
    if all(re.fullmatch(r"0|[1-9][0-9]{0,14}", text) for text in shown):
        return shown.astype(np.int64)[places]
    return shown[places]
