"""From a table and its layout to prices. Each dated row is read, counted as skipped, or refused."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support.checks import Bools, Floats, Ints
from . import clashes, dates, numbers, sequence
from .cells import column_of
from .headers import says
from .layout import Layout
from .source import Options
from .table import cell
from .undated import count_undated
from .units import doubt_of_units, unit_columns
from .unread import NOT_A_DATE, UnreadLayout
from .written_once import DITTOS, down, is_written_once


class RowReader:
    """Reads one column of dates and one of prices, and gathers what the user must be told."""

    def __init__(self, layout: Layout, date: int, price: int, options: Options) -> None:
        self.where = options.where  # by the columns' positions
        self.layout = layout
        self.table = layout.table
        self.report = layout.report
        self.date = date
        self.price = price
        self.used = date, price
        self.options = options

    def read(self, chosen: Bools) -> pd.Series:
        """Return the chosen rows, and warn once of all that was skipped or is in doubt."""
        dated, parts = self._dated_rows(chosen)
        at = np.flatnonzero(dated)
        describe = partial(self.table.describe, self.date)
        days = sequence.days_of(parts, self.options, partial(describe, at), self.report)
        values = self._prices(dated, at)
        self.report.skip("a missing price", at[np.isnan(values)])
        grains = parts["grain"]
        coarser = sequence.summaries(days, grains) & ~np.isnan(values)
        self.report.skip("a lower frequency than the rest", at[coarser])
        kept = np.flatnonzero(~np.isnan(values) & ~coarser)
        self.report.doubt(sequence.doubt(days[kept], grains[kept], partial(describe, at[kept])))
        order: Ints = kept[np.lexsort((parts["seconds"][kept], days[kept]))]
        order = self._without_false_zeros(order, values, at)
        stamps = _stamps(days[order], parts[order], self.options.duplicates is None)
        if not stamps.is_monotonic_increasing:
            order = order[stamps.argsort(kind="stable")]
            stamps = stamps.sort_values()
        coarse = bool(grains.min() > dates.DAY)
        series = pd.Series(values[order], stamps)
        rule = self.options.duplicates
        rows = at[order]
        if stamps.is_unique:
            doubt = clashes.doubt_of_zigzag(self.layout, self.used, rows, values[order])
        else:
            doubt = clashes.doubt_of_repeats(self.layout, self.used, series, rows, coarse, rule)
            series = series.groupby(level=0).agg(rule or "first")
            self.report.repeats = 0 if rule else order.size - series.size
        self.report.doubt(doubt)
        self.report.warn()
        return series

    def _date_cells(self, chosen: Bools) -> Iterable[list[str]]:
        """Return the chosen rows' dates. Where they are written once, they hold for those below."""
        priced = (row for row in self.layout.rows if numbers.is_number(cell(row, self.price)))
        if all(cell(row, self.date) not in ("", *DITTOS) for row in priced):
            return self.table.column(self.date, chosen)
        cells = column_of(self.table, self.date)
        data = np.arange(chosen.size) >= self.layout.first
        has_price = self.table.weigh({self.price: 1}) > 0
        once = is_written_once(cells, data & (cells.written | has_price))
        return [down(cells, blanks=once & has_price).at(chosen).tolist()]

    def _dated_rows(self, chosen: Bools) -> tuple[Bools, NDArray[Any]]:
        """Mark the rows that have a date, and return its parts."""
        parts = dates.read_column(self._date_cells(chosen), self.layout.reader(self.date))
        dated = chosen.copy()
        dated[chosen] = parts["form"] >= 0
        at = np.flatnonzero(dated)
        if not at.size:
            example = cell(self.layout.cells(self.date), 0)
            name = self.layout.label(self.date)
            raise UnreadLayout(f"path has no dates in column {name!r}: {example!r} {NOT_A_DATE}.")
        undated = (chosen & ~dated) | self._above_the_dates()
        count_undated(self.layout, self.date, self.price, undated, at[-1])
        self.layout.refuse_split_numbers(dated)
        return dated, parts[dated[chosen]]

    def _above_the_dates(self) -> Bools:
        """Mark the rows above the first date, but for those of a label that `where` rules out."""
        above = np.arange(self.table.lines.size) < self.layout.first
        if not self.where:
            return above
        for n, row in self.table.rows(np.flatnonzero(above)):
            labels = ((cell(row, c), value) for c, value in self.where.items())
            above[n] = all(not label or says(value)(label) for label, value in labels)
        return above

    def _prices(self, dated: Bools, at: Ints) -> Floats:
        others = (t for row in self.layout.rows for c, t in enumerate(row) if c not in self.used)
        prices, currency = numbers.resolve(
            partial(self.table.column, self.price, dated),
            self.options.decimal,
            self.table.separator,
            others,
            partial(self.table.describe, self.price, at),
        )
        for c in set(unit_columns(self.layout, "unit", "currency")) - set(self.used):
            in_cells = [currency] if c in unit_columns(self.layout, "currency") else []
            self.report.doubt(doubt_of_units(self.layout, [c], dated, in_cells))
        return prices

    def _without_false_zeros(self, order: Ints, values: Floats, at: Ints) -> Ints:
        name = self.layout.label(self.price)
        if not order.size:
            raise ValueError(f"path has no prices in column {name!r}.")
        false = numbers.false_zeros(values[order]) & (not self.options.keep_zeros)
        hint = f"{false.sum()} had a price of 0, which keep_zeros=True keeps."
        if false.all():
            raise ValueError(
                f"path has only zeros in {name!r}, as uncalculated formulas give. {hint}"
            )
        self.report.skip("a missing price", at[order[false]])
        self.report.doubt(hint, at[order[false]])
        return order[~false]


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
