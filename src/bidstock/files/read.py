"""From a price file to a clean series."""

import os
from collections.abc import Mapping
from typing import IO, Any

import pandas as pd

from .columns import dates_for, price_column
from .date_format import with_plain_dates
from .layout import Layout, find_layout
from .numbers import as_shown
from .reshape import Column, Reshaped, reshaped
from .rows import RowReader
from .source import Contents, Options, check_column, open_source
from .table import Table
from .unread import NoDatedRows, NotInTable, UnreadLayout, way_in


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
    date_format: str | None = None,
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
    date_format : str, optional
        The codes of `strptime` for dates in any other form, as ``"IDX%m%Y"`` for IDX102022. A
        cell that fits them in two ways is refused.

    Returns
    -------
    Series
        Prices indexed by date, oldest first. The date is the one written, whatever the time zone.
        Times of day are dropped, unless most dates have several times and `duplicates` is None.
        If an hour then comes twice, as the clocks go back, the index is in UTC.

    Warns
    -----
    BidstockWarning
        Once, if rows are skipped, with their count, or if the order of the dates puts any in doubt.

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
    options = Options(where, dayfirst, yearfirst, date_format, decimal, duplicates, keep_zeros)
    options = options.checked(merges=("first", "last", "mean"))
    check_column("column", column, optional=True)
    check_column("date_column", date_column, optional=True)
    names = [column, date_column, *options.where, *options.where.values()]
    source = open_source(path, sheet, encoding, names)
    table = source.largest
    try:
        table, layout, turned = _only_table(source, date_column, column, options)
        column = turned.column
        wanted = {layout.named("where", name): value for name, value in turned.where.items()}
        chosen = layout.select(wanted)
        price = price_column(layout, column, list(wanted))
        layout.look_at(price)
        date = dates_for(layout, price) if date_column is None else layout.date
        series = RowReader(layout, date, price, options._replace(where=wanted)).read(chosen)
    except ValueError as error:
        message = f"{error}{source.note}"
        if isinstance(error, UnreadLayout):
            message += way_in(table)
        raise ValueError(as_shown(message)) from error.__cause__
    return series.rename(as_shown(layout.name(price, column)))


def _only_table(
    source: Contents, date_column: Column, column: Column, options: Options
) -> tuple[Table, Layout, Reshaped]:
    """Find the one table that holds the prices, its layout, and how it was reshaped."""
    found = {}
    missing = []
    for name, table in source.tables.items():
        try:
            dated = table
            if options.date_format:
                dated = with_plain_dates(table, options.date_format)
            turned = reshaped(dated, column, options.where)
            layout = find_layout(turned.table, date_column, source.from_1904)
            if isinstance(turned.column, str) and not layout.matches(turned.column):
                layout.named("column", turned.column)  # which says so
            found[name] = layout, turned
        except NotInTable as error:
            missing.append(error)
    # A cover sheet often has one row with a date and a number.
    names = [name for name, (layout, _) in found.items() if layout.count > 1]
    unnamed = [error for error in missing if not isinstance(error, NoDatedRows)]
    if not names and (unnamed or not found):
        raise (unnamed or missing)[-1]
    names = names or list(found)
    if len(names) > 1:
        raise ValueError(f"path has prices on several sheets, {names}; pass sheet= one of them.")
    return source.tables[names[0]], *found[names[0]]
