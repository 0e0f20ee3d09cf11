"""From a file of published tenders to a table with a row for each bid."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from ..._support import checks
from ..numbers import as_shown
from ..report import Report
from ..source import Contents, Options, check_column, open_source
from .account import Ledger, account
from .classify import classify
from .columns import Wanted, find_columns, find_headers
from .doubts import check_layout
from .entries import EntryReader, Names
from .fill import fill
from .merge import merge
from .select import select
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
    bidder: Column | None = None,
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
    bidder : column, optional
        Who made the bid.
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
        a column for each bidder and no labels, "sum" says that the sheet is one tender.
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
        Once, if anything is in doubt or any row is skipped, as notes, totals and "No Bid" are.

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
    checks.instance("client", client, str | int | np.integer | None, "a bidder's name, or None")
    for argument, column in ("estimate", estimate), ("bidder", bidder), ("floor", floor):
        check_column(argument, column, optional=True)
    wanted = Wanted(
        bids=_listed("bid", bid),
        by_bidder=pd.api.types.is_list_like(bid),
        tender=None if tender is None else _listed("tender", tender),
        date=None if date is None else _listed("date", date),
        estimate=estimate,
        bidder=bidder,
        floor=floor,
        where=options.where,
        client=client,
    )
    if not wanted.bids:
        raise ValueError("bid is empty; name the column of bids, or one for each bidder.")
    texts = [*wanted.names, *options.where.values(), client]
    source = open_source(path, sheet, encoding, texts, wanted.bids[0])
    try:
        return _read(source, wanted, options)
    except ValueError as error:
        raise ValueError(as_shown(f"{error}{source.note}")) from error.__cause__


def _listed(argument: str, columns: Any) -> list[Any]:
    listed = list(columns) if pd.api.types.is_list_like(columns) else [columns]
    for column in listed:
        check_column(argument, column)
    return listed


def _read(source: Contents, wanted: Wanted, options: Options) -> pd.DataFrame:
    headers = find_headers(source, wanted)
    sheet = Sheet(headers, find_columns(headers, wanted), wanted.client)
    report = Report(sheet.table)
    ledger = Ledger(report)

    filled = fill(sheet, options.duplicates is not None, report)  # Step 1.
    kinds = classify(sheet, filled)  # Step 2.
    chosen = select(sheet, filled, kinds, report)  # Step 3.
    reader = EntryReader(sheet, filled, chosen, options, source.from_1904)
    entries, names = reader.read(kinds, report)
    bids = merge(entries, names, sheet, options, ledger)  # Step 4.
    result = _result(bids, names, sheet, options.duplicates is not None, ledger)
    check_layout(result, bids["row"].to_numpy(), sheet, options.duplicates, report)
    account(sheet.body, kinds, chosen, ledger)  # Step 5.
    return result


def _result(
    bids: pd.DataFrame, names: Names, sheet: Sheet, merged: bool, ledger: Ledger
) -> pd.DataFrame:
    """Put texts in place of the codes."""
    result = bids.filter(["date", "bid", "estimate", "floor"]).reset_index(drop=True)
    if names.labels is not None:
        result["tender"] = _texts(names.labels, bids["label"])
        used_again = (bids.groupby("label")["tender"].transform("nunique") > 1).to_numpy()
        if merged and used_again.any():
            days = bids.groupby("tender")["date"].transform("max").dt.strftime("/%Y-%m-%d")
            result["tender"] = result["tender"].astype(str) + np.where(used_again, days, "")
            line = ledger.line(bids["row"][used_again])
            ledger.doubt(f"Labels that are used again long after, as on {line}, get a date added.")
    elif sheet.columns.by_bidder:
        result["tender"] = bids["tender"].to_numpy()
    if names.bidders is not None:
        result["bidder"] = _texts(names.bidders, bids["bidder"])
    return result[[name for name in _ORDER if name in result]]


def _texts(texts: Any, codes: pd.Series) -> Any:
    """Return the text of each code, or whole numbers if all of the texts are such."""
    places, used = pd.factorize(codes.to_numpy())
    shown = np.array(as_shown("\0".join(texts[used])).split("\0"), object)
    if all(re.fullmatch(r"0|[1-9][0-9]{0,14}", text) for text in shown):
        return shown.astype(np.int64)[places]
    return shown[places]
