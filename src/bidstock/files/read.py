"""From a price file to a clean series."""

import os
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
import pandas as pd

from .._support import checks
from .layout import Layout, find_layout
from .reshape import reshaped
from .rows import Options, read_rows, select
from .table import Table
from .text import load, text_table, to_utf8
from .workbook import SIGNATURES, Workbook


def read_prices(
    path: str | os.PathLike[str] | IO[Any],
    column: str | int | None = None,
    *,
    where: Mapping[str | int, Any] | None = None,
    dayfirst: bool | None = None,
    yearfirst: bool | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    sheet: str | int | None = None,
    date_column: str | int | None = None,
    encoding: str | None = None,
    keep_zeros: bool = False,
) -> pd.Series:
    r"""Read dated prices from a text file or a workbook, as it was saved.

    The encoding, separator, header, form of the dates and form of the numbers are all worked out
    from the file. Where it could mean two things, the error names the argument that settles it.

    Parameters
    ----------
    path : path or open file
        Up to 200 MB, 8 million rows and 30 million cells. Workbooks need the ``excel`` extra.
    column : str or int, optional
        Any header of the price column, or its position from 0. By default the only one, or the
        close of an open-high-low-close file. Where dates run across, it names a row.
    where : mapping, optional
        Read only the rows with these values, as in ``{"Product": "Plate"}``.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    yearfirst : bool, optional
        Whether 01/02/03 is in 2001.
    decimal : {".", ","}, optional
        The decimal mark.
    duplicates : {"first", "last", "mean"}, optional
        How to settle a date that has several prices. First and last go by the time of day, and
        then by the order in the file.
    sheet : str or int, optional
        The sheet's name, or its position from 0. By default the only one that holds prices.
    date_column : str or int, optional
        The date column's header or position.
    encoding : str, optional
        The encoding of a text file.
    keep_zeros : bool
        Whether a 0 among prices that are far from it is a price, and not a missing one.

    Returns
    -------
    Series
        Prices indexed by date, oldest first. The date is the one written, whatever the time zone.
        Times of day are dropped, unless most dates have several times and `duplicates` is None.
        If an hour then comes twice, as the clocks go back, the index is in UTC.

    Warns
    -----
    BidstockWarning
        Once, with a count, if rows are skipped because their price is missing or they repeat.

    Examples
    --------
    >>> import io
    >>> import bidstock as bs
    >>> text = "Datum;Preis\n14.03.2024;8.912,50 €\n13.03.2024;8.870,00 €\n"
    >>> bs.read_prices(io.StringIO(text))
    date
    2024-03-13    8870.0
    2024-03-14    8912.5
    Name: Preis, dtype: float64
    """
    if decimal is not None:
        checks.choice("decimal", decimal, (".", ","))
    if duplicates is not None:
        checks.choice("duplicates", duplicates, ("first", "last", "mean"))
    for argument, flag in ("dayfirst", dayfirst), ("yearfirst", yearfirst):
        checks.instance(argument, flag, bool | np.bool_ | None, "True, False or None")
    checks.flag("keep_zeros", keep_zeros)
    checks.instance("where", where, Mapping | None, "a dict such as {'Product': 'Plate'}")
    content = load(path)
    where = where or {}
    note = ""
    try:
        if isinstance(content, bytes) and content.startswith(SIGNATURES):
            layout, column = _choose_sheet(Workbook(content), sheet, date_column, column)
        elif sheet is not None:
            raise ValueError(f"sheet is {sheet!r}; path is not a workbook.")
        else:
            names = [
                n for n in (column, date_column, *where, *where.values()) if isinstance(n, str)
            ]
            content, note = to_utf8(content, encoding, names)
            layout, column = _lay_out(text_table(content), date_column, column, from_1904=False)
        del content
        wanted = {layout.named("where", name): value for name, value in where.items()}
        chosen = select(layout, wanted)
        price = layout.price_column(column, list(wanted))
        layout.look_at(price)
        date = layout.dates_for(price) if date_column is None else layout.date
        options = Options(dayfirst, yearfirst, decimal, duplicates, keep_zeros)
        series = read_rows(layout, date, price, chosen, options)
    except (KeyError, ValueError) as error:
        raise ValueError(f"{error.args[0]}{note}") from error.__cause__
    names = layout.names[price] or ["price"]
    return series.rename(column if column in layout.titles[price][len(names) :] else names[0])


def _lay_out(
    table: Table, date_column: str | int | None, column: str | int | None, from_1904: bool
) -> tuple[Layout, str | int | None]:
    """Find a table's layout. A KeyError means that the prices wanted are not in it."""
    table, column = reshaped(table, column)
    if (layout := find_layout(table, date_column, from_1904)) is None:
        raise KeyError(
            "path has no rows with a date and a price; save it with a column of dates, such as "
            "2024-03-14, and a column of prices."
        )
    if isinstance(column, str):
        layout.named("column", column)
    return layout, column


def _choose_sheet(
    book: Workbook, sheet: str | int | None, date_column: str | int | None, column: str | int | None
) -> tuple[Layout, str | int | None]:
    if sheet is not None and sheet not in book.names and sheet not in range(len(book.names)):
        raise ValueError(f"sheet is {sheet!r}; pass one of {book.names}.")
    found = {}
    errors = []
    for n, name in enumerate(book.names):
        if sheet in (None, n, name):
            try:
                found[name] = _lay_out(book.table(name), date_column, column, book.from_1904)
            except KeyError as error:
                errors.append(error)
    # A cover sheet often has one row with a date and a number.
    names = [name for name, (layout, _) in found.items() if layout.count > 1]
    errors.sort(key=lambda error: "no rows" not in error.args[0])
    if not names and errors and (not found or "no rows" not in errors[-1].args[0]):
        raise errors[-1]
    if len(names := names or list(found)) > 1:
        raise ValueError(f"path has prices on several sheets, {names}; pass sheet= one of them.")
    return found[names[0]]
