"""A price series with the time that each of its rows lasts."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support import checks
from .._support.checks import Floats
from .._support.labels import aligned
from ..files.dates import date_parts, read_column, resolve

DAYS_PER_YEAR = 365.25


class History(NamedTuple):
    """Prices, oldest first."""

    prices: Floats
    years: Floats  # how long each price stands: until the next, and a typical gap for the last
    labels: pd.Index
    name: str | None

    def when(self, row: int) -> str:
        """Name a row for a message, by its date if it has one."""
        label = self.labels[row]
        if isinstance(label, pd.Timestamp):
            return str(label.tz_localize(None).floor("s")).removesuffix(" 00:00:00")
        return f"row {label}"


def history(prices: Any, periods_per_year: float | None = None, times: Any = None) -> History:
    """Check a series, and take its clock from `times`, a count of rows, or its dates."""
    if isinstance(prices, pd.DataFrame):
        raise TypeError(
            f"prices is a DataFrame with columns {checks.show(list(prices))}; pass one column."
        )
    if periods_per_year is not None:
        periods_per_year = checks.number("periods_per_year", periods_per_year, above=0)
    if isinstance(prices, pd.Series) and isinstance(times, pd.Series):
        times, prices = aligned(times=times, prices=prices)
    labels = None
    name = None
    if isinstance(prices, pd.Series):
        labels = prices.index
        name = None if prices.name is None else str(prices.name)
    values = checks.array("prices", prices, 1, finite=False)
    if times is None:
        dates = dates_of(prices)
    else:
        dates = as_dates("times", pd.Index(times)) if checks.ndim("times", times) == 1 else None
    if times is not None and dates is not None:
        if periods_per_year is not None or dates.size != values.size:
            raise ValueError(
                f"times has {dates.size} dates; pass one for each price, and no periods_per_year."
            )
        times = None
    checks.require(
        "prices",
        values,
        np.isfinite(values),
        "drop or fill such rows, as with .dropna() or .ffill()",
    )
    if values.size < (1 if periods_per_year else 2):
        raise ValueError(f"prices has {values.size} rows; pass a longer series.")
    if dates is not None:
        order = dates.argsort(kind="stable")
        values = values[order]
        dates = dates[order]
        labels = dates
    elif labels is None:
        labels = pd.RangeIndex(values.size)
    elif times is None:
        _refuse_newest_first(labels)
    if periods_per_year is None:
        gaps = _gaps_of_dates(dates) if times is None else _gaps_of_times(times, values.size)
        return History(values, np.append(gaps, np.median(gaps)), labels, name)
    if times is not None:
        raise ValueError("times and periods_per_year are both given; pass one of them.")
    return History(values, np.full(values.size, 1 / periods_per_year), labels, name)


def dates_of(prices: Any) -> pd.DatetimeIndex | None:
    """Return the dates of a Series, or None if it has none."""
    return as_dates("prices", prices.index) if isinstance(prices, pd.Series) else None


def as_dates(name: str, index: pd.Index, local: bool = False) -> pd.DatetimeIndex | None:
    """Return labels as dates, or None if they are no dates. Text is read as in a file.

    With `local`, each has the time on its own clock, and no zone.
    """
    if isinstance(index, pd.MultiIndex):
        dated = [
            d
            for n in range(index.nlevels)
            if (d := as_dates(name, index.get_level_values(n), local)) is not None
        ]
        return dated[0] if len(dated) == 1 else None
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index))
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    kind = pd.api.types.infer_dtype(index, skipna=True)
    if kind in ("string", "mixed") and any(date_parts(str(text)) for text in index[:50]):
        return _read_dates(name, [str(text).strip() for text in index], local)
    if kind not in ("datetime64", "datetime", "date"):
        return None
    if index.hasnans:
        raise ValueError(f"{name} has a row with no date; date it, or drop it.")
    if local and index.dtype == object:
        return pd.DatetimeIndex([pd.Timestamp(each).tz_localize(None) for each in index])
    if local:
        return pd.DatetimeIndex(index).tz_localize(None)
    zones = {getattr(each, "tzinfo", None) for each in index} if index.dtype == object else set()
    if len(zones) > 1 and None in zones:
        raise ValueError(f"{name} has dates with and without a time zone; give all of them one.")
    return pd.DatetimeIndex(pd.to_datetime(index, utc=True) if len(zones) > 1 else index)


def _read_dates(name: str, cells: list[str], local: bool) -> pd.DatetimeIndex:
    parts = read_column([cells], date_parts)
    try:
        days = resolve(parts, None, None, lambda n: cells[n])
    except ValueError:
        raise ValueError(
            f"{name} has dates as text, such as {cells[0]!r}, that are ambiguous or not all valid; "
            "convert them with pandas.to_datetime(..., format=...)."
        ) from None
    stamps = pd.DatetimeIndex(days.astype("datetime64[us]")) + pd.to_timedelta(
        parts["seconds"], "s"
    )
    if local or np.isnan(parts["offset"]).any():
        return stamps
    return (stamps - pd.to_timedelta(parts["offset"].astype(float), "h")).tz_localize("UTC")


def _refuse_newest_first(labels: pd.Index) -> None:
    """Refuse years, or dates written as numbers, that run backwards."""
    numeric = pd.to_numeric(labels, errors="coerce") if labels.nlevels == 1 else pd.Index([])
    if numeric.size > 1 and numeric.is_monotonic_decreasing and numeric[0] > numeric[-1] >= 1800:
        raise ValueError(
            f"prices has labels that fall from {labels[0]} to {labels[-1]}, as dates do from the "
            "newest; sort it with .sort_index(), or take it as it is with .to_numpy()."
        )


def _gaps_of_dates(dates: pd.DatetimeIndex | None) -> Floats:
    if dates is None:
        raise ValueError(
            "prices has no dates and periods_per_year is None; pass a Series indexed by date, or "
            "periods_per_year (252 for trading days, 52 for weeks, 12 for months)."
        )
    gaps = np.asarray((dates[1:] - dates[:-1]).total_seconds()) / (86_400 * DAYS_PER_YEAR)
    if not (gaps > 0).all():
        raise ValueError(
            f"prices has two rows dated {dates[gaps.argmin()]}; keep one, as with "
            "prices.groupby(level=0).last()."
        )
    return gaps


def _gaps_of_times(times: Any, rows: int) -> Floats:
    clock = checks.array("times", times, 1)
    if clock.size != rows:
        raise ValueError(f"times has {clock.size} entries; pass one for each of {rows} prices.")
    checks.require("times", clock, np.diff(clock, prepend=-np.inf) > 0, "pass rising times")
    return np.diff(clock)
