"""Signs that a price series is broken. They give warnings, and never change a figure.

Real markets spike, so each sign is measured against the series' own habits.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks
from .._support.checks import Floats
from .history import DAYS_PER_YEAR, History, history

_FAR = 5  # times the series' own large moves, or its long runs
_LEAST_STEP = math.log(1.5)
_SLIPPED_DIGIT = math.log(8)  # a factor of 10, less a day's move
_STEEP = 0.3  # a year, in the log price
_OTHER_PACE = 1.5  # times as fast or as slow; 365 days against 252 is just within it
_FEWEST = 8  # moves or runs, that show a habit
_NEAR = 10  # rows on each side, that show how wild the market was just then

# The signs that need no further warning, while one series is fitted again and again.
_given: ContextVar[set[str] | None] = ContextVar("given", default=None)


def checked_history(
    prices: Any, periods_per_year: float | None = None, times: Any = None
) -> History:
    """Return a series with its clock, and warn of any row that looks wrong."""
    series = history(prices, periods_per_year, times)
    stated = periods_per_year is not None or times is not None
    if _given.get() is None and stated and (finding := _against_the_dates(series, times)):
        checks.warn(finding)
    if _given.get() is None and series.prices.size > _FEWEST:
        for finding in _far_move(series), _far_date(series), _frozen_run(series):
            if finding:
                checks.warn(finding)
    return series


@contextmanager
def already_checked() -> Iterator[None]:
    """Keep fits on parts of a checked series from warning again, and of a trend more than once."""
    token = _given.set(set())
    try:
        yield
    finally:
        _given.reset(token)


def warn_of_trend(series: History, years: float = math.inf, carried: float = 0.0) -> None:
    """Warn of a trend in the last years, unless a fit's yearly log move carries it on."""
    clock = series.years.cumsum() - series.years
    rows = np.flatnonzero((clock >= clock[-1] - years) & (series.prices > 0))
    _, firsts = np.unique(np.floor(12 * clock[rows] + 0.25), return_index=True)
    rows = rows[firsts]  # about one a month
    if rows.size <= _FEWEST or np.ptp(clock[rows]) < 2:
        return
    x = np.log(series.prices[rows])
    gaps = np.diff(clock[rows])
    trend = np.polyfit(clock[rows], x, 1)[0]
    noise = np.sqrt(((np.diff(x) - trend * gaps) ** 2).sum()) / gaps.sum()  # of a random walk's
    steady = abs(trend) >= max(3.3 * noise, 0.04)
    steep = _is_steep(x[-1] - x[0], gaps.sum(), trend)
    if not (steady or steep) or carried / trend > 0.5:
        return
    given = _given.get()
    if given is not None:
        if "trend" in given:
            return
        given.add("trend")
    checks.warn(
        f"prices has a {'steady' if steady else 'steep'} trend of {math.expm1(trend):+.0%} a year "
        f"from {series.when(rows[0])} to {series.when(-1)}, which the fit does not carry "
        "forward: it expects a return to past levels. If that is inflation, divide the prices by a "
        "price index first. Or pass forecast a Prior with that drift and a slow reversion."
    )


def _is_steep(change: float, years: float, trend: float) -> bool:
    """Judge a change in the log price by its size, since bursts keep it from being steady."""
    if change < 0 and years < 3.5:  # commodities often crash so
        return False
    return abs(change) >= max(_STEEP * years, math.log(3)) and trend / change * years > 0.5


def _against_the_dates(series: History, times: Any) -> str | None:
    """Find a stated clock that runs plainly faster or slower than the series' own dates."""
    dates = series.labels
    if not isinstance(dates, pd.DatetimeIndex) or dates.size < 3 or dates[0] == dates[-1]:
        return None
    gaps = np.diff((dates - dates[0]) / pd.Timedelta(days=DAYS_PER_YEAR))
    # Nights, weekends and missing spells may count as time or not, so either of these will do.
    shortest, longest = sorted([np.median(gaps), gaps.mean()])
    stated = series.years[:-1].mean()
    if shortest / _OTHER_PACE <= stated <= longest * _OTHER_PACE:
        return None
    name = "periods_per_year" if times is None else "times"
    return (
        f"{name} counts {1 / stated:,.4g} rows to a year, but the dates of prices have about "
        f"{1 / gaps.mean():,.4g}. Every rate and volatility rests on the first figure. To go by "
        f"the dates, leave {name} out. A number of levels must be passed by name, as levels=."
    )


def _far_move(series: History) -> str | None:
    """Find steps and lone prices."""
    prices = series.prices
    gaps = series.years[:-1]
    allowance = np.sqrt(np.maximum(gaps / np.quantile(gaps, 0.9), 1))  # longer gaps move more
    changes = abs(np.diff(prices)) / allowance
    with np.errstate(divide="ignore", invalid="ignore"):
        moves = np.nan_to_num(abs(np.diff(np.log(prices))) / allowance, nan=np.inf, posinf=np.inf)
    usual = _large(moves[np.isfinite(moves)])
    least = max(_FAR * usual, _LEAST_STEP) if usual else _SLIPPED_DIGIT
    suspects = np.flatnonzero(moves > least)
    if suspects.size > max(moves.size / 5, 2):  # then such moves are its habit
        return None
    found = [n for n in suspects[-1000:] if _stands_out(n, moves, changes)]
    if not found:
        return None
    last = found[-1]
    lone = last - 1 in found and (prices[last] - prices[last - 1]) * np.diff(prices)[last] < 0
    others = [n + 1 for n in found[: -2 if lone else -1] if n - 1 not in found]
    row = last if lone else last + 1
    more = f" Others are at {', '.join(series.when(n) for n in others[-5:])}." if others else ""
    if lone or row == prices.size - 1 or last == 0:
        row = 0 if last == 0 else row
        return (
            f"prices has {prices[row]:g} at {series.when(row)}, next to "
            f"{prices[abs(row - 1)]:g}, which is far outside its usual moves.{more} Check for a "
            "slipped decimal, and correct or drop that row. If it is real, ignore this."
        )
    return (
        f"prices steps from {prices[row - 1]:g} at {series.when(row - 1)} to {prices[row]:g} at "
        f"{series.when(row)}, which is far outside its usual moves.{more} If the unit or the "
        "currency changed, convert one part or drop it. If it is real, ignore this."
    )


def _large(moves: Floats) -> float:
    """Return a large but ordinary move, which wild ones cannot raise, or 0 if few are seen."""
    moves = moves[moves > 0]
    if moves.size < _FEWEST:
        return 0.0
    median, high = np.quantile(moves, [0.5, 0.9])
    return float(min(high, 4 * median))


def _stands_out(n: int, moves: Floats, changes: Floats) -> bool:
    """Say whether a move is far larger than those around it, and not just one of a wild spell."""
    near = slice(max(n - _NEAR, 0), n + _NEAR + 1)
    if moves[n] == np.inf:  # to or from a price at or below 0
        return bool(changes[n] > _FAR * max(np.sort(changes[near])[-3], _large(changes) / 2) > 0)
    if changes[n] < 2 * np.quantile(changes[near], 0.6):  # a small price moves by large ratios
        return False
    return bool(moves[n] > min(_FAR * np.sort(moves[near])[-3], _SLIPPED_DIGIT))


def _far_date(series: History) -> str | None:
    """Find a few rows at either end that a long gap parts from the rest."""
    gaps = series.years[:-1]
    long = max(10 * np.quantile(gaps, 0.8), 0.05)
    long = min(long, max(4 * np.quantile(gaps, 0.8), 0.9))  # so that one year too many shows
    few = max(gaps.size // 50, 1 if gaps.size < 30 else 3)
    for n in np.flatnonzero(gaps > long)[::-1]:
        if min(n + 1, gaps.size - n) <= few:
            far, near = (n, n + 1) if 2 * n < gaps.size else (n + 1, n)
            return (
                f"prices has a row at {series.when(far)}, with a gap of "
                f"{gaps[n] * DAYS_PER_YEAR:,.0f} days to the others at {series.when(near)}. If "
                "its year is mistyped, correct it; if not, consider dropping it."
            )
    return None


def _frozen_run(series: History) -> str | None:
    """Find a price that stands far longer than the others do."""
    starts = np.flatnonzero(np.diff(series.prices, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=series.prices.size)
    if starts.size <= _FEWEST:
        return None
    longest = lengths.argmax()
    first = starts[longest]
    last = first + lengths[longest] - 1
    usual = np.quantile(np.delete(lengths, longest), 0.9)
    if lengths[longest] <= _FAR * usual or series.years[first:last].sum() < 1 / 12:
        return None
    return (
        f"prices stands at {series.prices[first]:g} for {lengths[longest]} rows, from "
        f"{series.when(first)} to {series.when(last)}, which makes it look calmer than it is. "
        "If those rows were filled forward, drop them, or fetch the real prices."
    )
