"""From a table and its layout to prices. Each dated row is read, counted as skipped, or refused."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support import checks
from .._support.checks import Bools, Floats, Ints
from . import clashes, dates, numbers, sequence
from .layout import Layout
from .table import cell
from .undated import skipped_rows
from .unread import UnreadLayout
from .words import fold


class Options(NamedTuple):
    """The arguments of `read_prices` that say how to read the rows."""

    where: Mapping[int, Any]
    dayfirst: bool | None
    yearfirst: bool | None
    decimal: str | None
    duplicates: str | None
    keep_zeros: bool


def select(layout: Layout, where: Mapping[int, Any]) -> Bools:
    """Mark the rows below the header that have the wanted value in each of some columns."""
    chosen = np.arange(layout.table.lines.size) >= layout.first
    for column, value in where.items():
        text = fold(str(value)).strip()
        if isinstance(value, float):
            text = text.removesuffix(".0")
        chosen[chosen] = layout.table.test(column, chosen.copy(), partial(_says, text))
        if not chosen.any():
            raise ValueError(
                f"where asks for {value!r} in column {layout.label(column)!r}, and no row is left; "
                f"that column holds {layout.values(column)}."
            )
    return chosen


class RowReader:
    """Reads one column of dates and one of prices, and gathers what the user must be told."""

    def __init__(self, layout: Layout, date: int, price: int, options: Options) -> None:
        self.layout = layout
        self.table = layout.table
        self.date = date
        self.price = price
        self.options = options
        self.skipped: dict[str, list[int]] = {}  # rows, by reason
        self.repeats = 0
        self.doubts: list[str] = []

    def read(self, chosen: Bools) -> pd.Series:
        """Return the chosen rows, and warn once of all that was skipped or is in doubt."""
        self._doubt_labels(chosen)
        at, parts = self._dated_rows(chosen)
        days = self._days(at, parts)
        values = self._prices(at)
        self._skip("a missing price", at[np.isnan(values)])
        coarser = sequence.summaries(days, parts["grain"]) & ~np.isnan(values)
        self._skip("a lower frequency than the rest", at[coarser])
        kept = np.flatnonzero(~np.isnan(values) & ~coarser)
        self._doubt(sequence.doubt(days[kept], parts["grain"][kept], self._describe_date(at[kept])))
        order: Ints = kept[np.lexsort((parts["seconds"][kept], days[kept]))]
        order = self._without_false_zeros(order, values, at)
        stamps = _stamps(days[order], parts[order], self.options.duplicates is None)
        if not stamps.is_monotonic_increasing:
            order = order[stamps.argsort(kind="stable")]
            stamps = stamps.sort_values()
        coarse = bool(parts["grain"].min() > dates.DAY)
        series = self._without_repeats(pd.Series(values[order], stamps), at[order], coarse)
        self._warn()
        return series

    def _doubt_labels(self, chosen: Bools) -> None:
        """Notice a label that is written once for several rows."""
        following = np.append(False, chosen[:-1]) & ~chosen
        for column in self.options.where:
            unlabelled = ~self.table.test(column, following, bool)
            unlabelled &= self.table.test(self.price, following, numbers.is_number)
            if unlabelled.any():
                line = self.table.where(np.flatnonzero(following)[unlabelled][0])
                self._doubt(f"where left out {line}, whose label is empty; fill labels down.")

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
        self._skip("a date but no usable price", skipped)
        long = self._mask(at) & (self.table.widths > self.layout.width)
        split = np.flatnonzero(long)[self.table.test(self.layout.width, long, numbers.is_number)]
        if split.size:
            raise ValueError(
                f"path has more cells on {self.table.where(split[0])} than in its header: "
                f"{checks.show(self.table.row(split[0]))}. If a price holds the separator, put it "
                "in quotes."
            )
        return at, parts[has_date]

    def _days(self, at: Ints, parts: NDArray[Any]) -> sequence.Days:
        describe = self._describe_date(at)
        days = dates.resolve(parts, self.options.dayfirst, self.options.yearfirst, describe)
        repaired = sequence.unswapped(days)
        if repaired is None:
            return days
        changed = np.flatnonzero(repaired != days)
        example = f"{describe(changed[0])} as {repaired[changed[0]]}"
        self._doubt(
            f"The dates are in order only if day and month are swapped in {_rows(changed.size)}, "
            f"as a spreadsheet does to days up to 12. They are read so, such as {example}."
        )
        return repaired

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
            partial(self._describe, self.price, at),
        )

    def _doubt_units(self, column: int, dated: Bools) -> None:
        units = {
            fold(text): text for cells in self.table.column(column, dated) for text in set(cells)
        }
        units.pop("", None)
        if len(units) > 1:
            name = self.layout.label(column)
            self._doubt(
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
            self._skip("a missing price", at[order[false]])
            self._doubt(hint)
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
            self._doubt(clashes.doubt_of_merging(self.layout, clash))
        if not self.options.duplicates:
            self.repeats = again.sum()
        return series.groupby(level=0).agg(self.options.duplicates or "first")

    def _mask(self, at: Ints) -> Bools:
        mask = np.zeros(self.table.lines.size, bool)
        mask[at] = True
        return mask

    def _describe(self, column: int, at: Ints, n: int) -> str:
        return f"{cell(self.table.row(at[n]), column)!r} on {self.table.where(at[n])}"

    def _describe_date(self, at: Ints) -> Any:
        return partial(self._describe, self.date, at)

    def _skip(self, reason: str, rows: Any) -> None:
        self.skipped.setdefault(reason, []).extend(rows)

    def _doubt(self, sentence: str | None) -> None:
        if sentence:
            self.doubts.append(sentence)

    def _warn(self) -> None:
        notes = [
            f"{_rows(len(rows))} with {reason} (the first on {self.table.where(min(rows))})"
            for reason, rows in reversed(self.skipped.items())
            if rows
        ]
        if self.repeats:
            notes.append(_rows(self.repeats).replace(" ", " repeated "))
        sentences = [f"Skipped {' and '.join(notes)}.", *self.doubts] if notes else self.doubts
        if sentences:
            checks.warn(numbers.as_shown(" ".join(sentences)))


def _says(wanted: str, text: str) -> bool:
    return fold(text) == wanted


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count} rows"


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
