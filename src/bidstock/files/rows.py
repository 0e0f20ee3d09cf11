"""From a table and its layout to prices. Each dated row is read, counted as skipped, or refused."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support import checks
from . import dates, numbers
from .layout import Layout
from .numbers import is_missing, is_number
from .reshape import WHOLE_YEAR, is_written_date, is_year
from .table import Table, cell
from .words import HEADERS, fold, words_in

Mask = NDArray[np.bool_]
_LIKE_A_DATE = re.compile(r"\d{1,4}[-/.]\w|\d{5}|\d\d?\.? \w{3,9}\.? \d|\w{3,9}\W+\d\d?\D")


class Options(NamedTuple):
    """The arguments of `read_prices` that say how to read the rows."""

    dayfirst: bool | None
    yearfirst: bool | None
    decimal: str | None
    duplicates: str | None
    keep_zeros: bool


def select(layout: Layout, where: Mapping[int, Any]) -> Mask:
    """Mark the rows below the header that have the wanted value in each of some columns."""
    chosen = np.arange(layout.table.lines.size) >= layout.first
    for column, value in where.items():
        text = fold(str(value)).strip().removesuffix(".0" * isinstance(value, float))
        chosen[chosen] = _each(layout.table, column, chosen.copy(), partial(_says, text))
        if not chosen.any():
            raise ValueError(
                f"where asks for {value!r} in column {layout.label(column)!r}, and no row is left; "
                f"that column holds {_values(layout, column)}."
            )
    return chosen


def read_rows(layout: Layout, date: int, price: int, chosen: Mask, options: Options) -> pd.Series:
    """Read the chosen rows, and warn once of all that are skipped."""
    table = layout.table
    dated = chosen.copy()
    parts = dates.read_column(
        table.column(date, chosen), layout.readers.get(date, dates.date_parts)
    )
    dated[chosen] = parts["form"] >= 0
    parts = parts[parts["form"] >= 0]
    at = np.flatnonzero(dated)
    if not at.size:
        raise ValueError(f"path has no dates in column {layout.label(date)!r}.")
    skipped = {"a date but no usable price": _undated(layout, date, price, chosen & ~dated, at[-1])}
    long = dated & (table.widths > layout.width)
    for n in np.flatnonzero(long)[_each(table, layout.width, long, is_number)][:1]:
        raise ValueError(
            f"path has more cells on {table.where(n)} than in its header: "
            f"{checks.show(table.row(n))}. If a price holds the separator, put it in quotes."
        )

    def describe(column: int, n: int) -> str:
        return f"{cell(table.row(at[n]), column)!r} on {table.where(at[n])}"

    days = dates.resolve(parts, options.dayfirst, options.yearfirst, partial(describe, date))
    others = (text for row in layout.rows for c, text in enumerate(row) if c not in (date, price))
    cells = partial(table.column, price, dated)
    wrong = partial(describe, price)
    values = numbers.resolve(cells, options.decimal, table.separator, others, wrong)
    order = np.lexsort((parts["seconds"], days))
    order = order[~np.isnan(values[order])]
    false = numbers.false_zeros(values[order]) & (not options.keep_zeros)
    values[order[false]] = np.nan
    zeros = false.sum()
    order = order[~false]
    hint = f" {zeros} had a price of 0, which keep_zeros=True keeps." if zeros else ""
    if not order.size:
        cause = "only zeros, as formulas that were never calculated give" if zeros else "no prices"
        raise ValueError(f"path has {cause} in column {layout.label(price)!r}.{hint}")
    skipped["a missing price"] = at[np.isnan(values)].tolist()
    stamps = _stamps(days[order], parts[order], options.duplicates is None)
    series = pd.Series(values[order], stamps)
    if not stamps.is_monotonic_increasing:
        series = series.sort_index(kind="stable")
        order = order[stamps.argsort(kind="stable")]
    again = np.append(False, series.index[1:] == series.index[:-1])
    clashes = np.flatnonzero(again[1:] & (np.diff(series.to_numpy()) != 0))
    notes = [
        f"{_rows(len(rows))} with {reason} (the first on {table.where(rows[0])})"
        for reason, rows in reversed(skipped.items())
        if rows
    ]
    if clashes.size:
        n = clashes[0]
        hint += _explain_clash(
            layout, (date, price), at[order[n : n + 2]], series[n : n + 2], options
        )
    if again.any() and not options.duplicates:
        notes.append(_rows(again.sum()).replace(" ", " repeated "))
    if notes or hint:
        checks.warn(((f"Skipped {' and '.join(notes)}." if notes else "") + hint).strip())
    return series.groupby(level=0).agg(options.duplicates or "first") if again.any() else series


def _says(wanted: str, text: str) -> bool:
    return fold(text) == wanted


def _rows(count: int) -> str:
    return f"{count} row{'s' * int(count > 1)}"


def _each(table: Table, column: int, rows: Mask, test: Callable[[str], bool]) -> Mask:
    """Test a column's cells in some rows, each distinct one once a block."""
    found = [np.empty(0, bool)]
    for cells in table.column(column, rows):
        codes, distinct = pd.factorize(np.array(cells, object))
        found.append(np.array([*map(test, distinct)], bool)[codes])
    return np.concatenate(found)


def _values(layout: Layout, column: int) -> str:
    values = list(dict.fromkeys(text.lstrip(numbers.EXACT) for text in layout.cells(column)))
    return str(values[:10]) + " and more" * (len(values) > 10)


def _undated(layout: Layout, date: int, price: int, rows: Mask, last: int) -> list[int]:
    """Refuse a price that has lost its date, and list the other rows that hold a date."""
    table = layout.table
    skipped = []
    dates_at = layout.date_columns()
    if len(dates_at) > 1:  # a shorter series leaves its part of the row empty
        rows[rows] = _each(table, date, rows.copy(), bool) | _each(table, price, rows.copy(), bool)
    rows[: layout.first] = True
    for n, row in table.rows(np.flatnonzero(rows)):
        text = cell(row, date)
        amount = cell(row, price)
        below = n >= layout.first
        alike = _LIKE_A_DATE.match(text.lstrip("# "))
        stray = below and any(is_written_date(t) for c, t in enumerate(row) if c not in dates_at)
        if re.match("#(?![A-Z/]{3})", row[0]) or text.startswith("# "):  # a comment, and not #N/A
            skipped += [n] * bool(below and (alike or stray))
            continue
        if is_year(text[:4]) and WHOLE_YEAR.fullmatch(fold(text[4:]).strip(" -")):
            skipped.append(n)
            continue
        among = below and (n < last or not text)
        yearly = is_year(text[:4]) and is_number(amount)
        start, *rest = re.split(r"[;,|\s]+", text, maxsplit=1)
        unsplit = rest and dates.date_parts(start) and is_number(rest[0])  # by another separator
        mistyped = (among or (alike and n >= layout.first - 1)) and is_number(amount)
        if unsplit or mistyped or (stray and among and any(map(is_number, row))):
            raise ValueError(
                f"path has a price on {table.where(n)}, but {text!r} is not a date; correct the "
                "row, or remove it."
            )
        renamed = (
            layout.names[price] and not is_missing(amount) and amount not in layout.titles[price]
        )
        if among and renamed and words_in(text) & HEADERS["date"]:
            raise ValueError(
                f"path starts another series, {amount!r}, on {table.where(n)}; save each series in "
                "a file or columns of its own."
            )
        lost = stray and (among or any(map(is_number, row)))
        skipped += [n] * bool(lost or yearly or (alike and (below or dates.date_parts(text))))
    return skipped


def _stamps(days: NDArray[Any], parts: NDArray[Any], keep_times: bool) -> pd.DatetimeIndex:
    """Date rows that are in order. Times stay only if most days have several."""
    stamps = days.astype("datetime64[us]")
    seconds = parts["seconds"]
    offset = parts["offset"]
    new_day = days[1:] != days[:-1]
    same_time = ~new_day & (np.diff(seconds) == 0)
    if keep_times and days.size - same_time.sum() >= 2 * max(new_day.sum() + 1, 2):
        stamps += (seconds * 1e6).round().astype("timedelta64[us]")
        # Where the clocks go back, an hour comes twice, and only the offset tells which is which.
        if (same_time & (np.diff(offset) != 0)).any() and not np.isnan(offset).any():
            utc = stamps - (offset * 60).round().astype("timedelta64[m]")
            return pd.DatetimeIndex(utc, name="date").tz_localize("UTC")
    return pd.DatetimeIndex(stamps, name="date")


def _explain_clash(
    layout: Layout, used: tuple[int, int], at: NDArray[Any], pair: pd.Series, options: Options
) -> str:
    """Refuse two prices for one date. If told to merge them, return any reason for doubt."""
    one, two = map(layout.table.row, at)
    differ = [c for c in range(layout.width) if c not in used and cell(one, c) != cell(two, c)]
    codes = [c for c in differ if 2 * len(set(layout.cells(c))) <= len(layout.cells(c))]
    codes = [c for c in codes if not layout.headed(c, "range", "not_a_price", "close", "last")]
    telling = [c for c in differ if not is_number(cell(one, c) or "0") and cell(two, c)] + codes
    telling.sort(key=lambda c: layout.headed(c, "remark", "date"))
    if options.duplicates:
        merged = [layout.label(c) for c in telling if not layout.headed(c, "date", "index")]
        return f" duplicates= merged rows that column {merged[0]!r} tells apart." if merged else ""
    remedy = "For one price a day, pass duplicates='first', 'last' or 'mean'."
    written = sorted({cell(one, used[0]), cell(two, used[0])})
    if len(written) > 1 and not re.search(r":|\d{5}", " ".join(written)):
        remedy = f"They are dated {written}; keep the rows of one frequency and one form of date."
    elif telling:
        name = layout.label(telling[0])
        remedy = (
            f"Column {name!r} tells such rows apart, with {_values(layout, telling[0])}. Choose "
            f"one, as in where={ {name: cell(one, telling[0]).lstrip(numbers.EXACT)} }."
        )
    raise ValueError(
        f"path has two prices for the date {pair.index[0].date()}: {pair.iloc[0]:g} on "
        f"{layout.table.where(at[0])} and {pair.iloc[1]:g} on {layout.table.where(at[1])}. {remedy}"
    )
