"""From a table and its layout to prices. Each dated row is read, counted as skipped, or refused."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support.checks import Bools, Floats, Ints
from . import clashes, dates, numbers, sequence
from .layout import Layout
from .report import Report
from .source import Options
from .undated import skipped_rows
from .unread import UnreadLayout
from .words import fold


class RowReader:
    """Reads one column of dates and one of prices, and gathers what the user must be told."""

    def __init__(self, layout: Layout, date: int, price: int, options: Options) -> None:
        self.layout = layout
        self.table = layout.table
        self.date = date
        self.price = price
        self.options = options
        self.report = Report(self.table)

    def read(self, chosen: Bools) -> pd.Series:
        """Return the chosen rows, and warn once of all that was skipped or is in doubt."""
        self._doubt_labels(chosen)
        at, parts = self._dated_rows(chosen)
        days = sequence.days_of(parts, self.options, self._describe_date(at), self.report)
        values = self._prices(at)
        self.report.skip("a missing price", at[np.isnan(values)])
        coarser = sequence.summaries(days, parts["grain"]) & ~np.isnan(values)
        self.report.skip("a lower frequency than the rest", at[coarser])
        kept = np.flatnonzero(~np.isnan(values) & ~coarser)
        self.report.doubt(
            sequence.doubt(days[kept], parts["grain"][kept], self._describe_date(at[kept]))
        )
        order: Ints = kept[np.lexsort((parts["seconds"][kept], days[kept]))]
        order = self._without_false_zeros(order, values, at)
        stamps = _stamps(days[order], parts[order], self.options.duplicates is None)
        if not stamps.is_monotonic_increasing:
            order = order[stamps.argsort(kind="stable")]
            stamps = stamps.sort_values()
        coarse = bool(parts["grain"].min() > dates.DAY)
        series = self._without_repeats(pd.Series(values[order], stamps), at[order], coarse)
        if len(series) == order.size:  # or else the repeated dates have had their say
            used = self.date, self.price
            self.report.doubt(clashes.doubt_of_zigzag(self.layout, used, at[order], values[order]))
        self.report.warn()
        return series

    def _doubt_labels(self, chosen: Bools) -> None:
        """Notice a label that is written once for several rows."""
        following = np.append(False, chosen[:-1]) & ~chosen
        for column in self.options.where:
            unlabelled = ~self.table.test(column, following, bool)
            unlabelled &= self.table.test(self.price, following, numbers.is_number)
            if unlabelled.any():
                line = self.table.where(np.flatnonzero(following)[unlabelled][0])
                self.report.doubt(f"where left out {line}, whose label is empty; fill labels down.")

    def _dated_rows(self, chosen: Bools) -> tuple[Ints, NDArray[Any]]:
        """Return the positions of the rows that have a date, and its parts."""
        cells = self.table.column(self.date, chosen)
        parts = dates.read_column(cells, self.layout.reader(self.date))
        has_date = parts["form"] >= 0
        at = np.flatnonzero(chosen)[has_date]
        if not at.size:
            raise UnreadLayout(f"path has no dates in column {self.layout.label(self.date)!r}.")
        undated = chosen & ~self._mask(at)
        skipped = skipped_rows(self.layout, self.date, self.price, undated, at[-1])
        self.report.skip("a date but no usable price", skipped)
        self.layout.refuse_split_numbers(self._mask(at))
        return at, parts[has_date]

    def _prices(self, at: Ints) -> Floats:
        dated = self._mask(at)
        used = self.date, self.price
        others = (text for row in self.layout.rows for c, text in enumerate(row) if c not in used)
        for c in range(len(self.layout.names)):
            if c not in used and self.layout.headed(c, "unit") and not self.layout.numeric(c):
                self._doubt_units(c, dated)
        return numbers.resolve(
            partial(self.table.column, self.price, dated),
            self.options.decimal,
            self.table.separator,
            others,
            partial(self.table.describe, self.price, at),
        )

    def _doubt_units(self, column: int, dated: Bools) -> None:
        units = {
            fold(text): text for cells in self.table.column(column, dated) for text in set(cells)
        }
        units.pop("", None)
        if len(units) > 1:
            name = self.layout.label(column)
            self.report.doubt(
                f"Column {name!r} has several units, {sorted(units.values())[:5]}; convert the "
                "prices to one."
            )

    def _without_false_zeros(self, order: Ints, values: Floats, at: Ints) -> Ints:
        false = np.zeros(order.size, bool)
        if not self.options.keep_zeros:
            false = numbers.false_zeros(values[order])
        hint = f"{false.sum()} had a price of 0, which keep_zeros=True keeps."
        if false.all():
            name = self.layout.label(self.price)
            if not order.size:
                raise ValueError(f"path has no prices in column {name!r}.")
            raise ValueError(
                "path has only zeros, as formulas that were never calculated give in column "
                f"{name!r}. {hint}"
            )
        if false.any():
            self.report.skip("a missing price", at[order[false]])
            self.report.doubt(hint)
        return order[~false]

    def _without_repeats(self, series: pd.Series, at: Ints, coarse: bool) -> pd.Series:
        again = series.index[1:] == series.index[:-1]
        if not again.any():
            return series
        differing = np.flatnonzero(again & (np.diff(series.to_numpy()) != 0))
        if differing.size:
            n = differing[0]
            one, two = (f"{series.iloc[m]:g} on {self.table.where(at[m])}" for m in (n, n + 1))
            date = series.index[n].date()
            clash = clashes.Clash(
                found=f"path has two prices for the date {date}: {one} and {two}.",
                one=self.table.row(at[n]),
                two=self.table.row(at[n + 1]),
                date=self.date,
                price=self.price,
                coarse=coarse,
                common=bool(again.sum() > 1 and 3 * again.sum() > again.size),
            )
            if not self.options.duplicates:
                clashes.refuse(self.layout, clash)
            self.report.doubt(clashes.doubt_of_merging(self.layout, clash))
        if not self.options.duplicates:
            self.report.repeats = again.sum()
        return series.groupby(level=0).agg(self.options.duplicates or "first")

    def _mask(self, at: Ints) -> Bools:
        mask = np.zeros(self.table.lines.size, bool)
        mask[at] = True
        return mask

    def _describe_date(self, at: Ints) -> Any:
        return partial(self.table.describe, self.date, at)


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
