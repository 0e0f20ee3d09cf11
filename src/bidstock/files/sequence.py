"""What the run of a file's dates shows, which no single cell does."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Bools
from .dates import DAY, HALF, MONTH, QUARTER, assemble, in_order, resolve
from .report import Report, count_rows
from .source import Options

Days = NDArray[np.datetime64]
_FEWEST = 6  # dates, of which chance would seldom put all in order
_MONTHS_SPANNED = {MONTH: 1, QUARTER: 3, HALF: 6}


def days_of(
    parts: NDArray[Any], options: Options, describe: Callable[[int], str], report: Report
) -> Days:
    """Return a column's days, and undo a spreadsheet's taking days up to 12 for months.

    That is done only if it puts the rows in order, and never against what the user or the file has
    said: a stated order, or dates that are all in ISO form.
    """
    days = resolve(parts, options.dayfirst, options.yearfirst, describe)
    if days.size < _FEWEST or in_order(days):
        return days
    year, month, day = _fields(days)
    swapped = np.where(day <= 12, assemble(year, day, month), days)
    if not in_order(swapped):
        return days
    changed = np.flatnonzero(swapped != days)
    found = (
        f"The dates are in order only if day and month are swapped in {count_rows(changed.size)}, "
        "as a spreadsheet does to days up to 12."
    )
    is_stated = options.dayfirst is not None or options.yearfirst or options.date_format
    if is_stated or not parts["form"].any():
        report.doubt(f"{found} They are read as written, so check {describe(changed[0])}.")
        return days
    report.doubt(f"{found} They are read so: {describe(changed[0])} as {swapped[changed[0]]}.")
    return swapped


def summaries(days: Days, grains: NDArray[Any]) -> Bools:
    """Mark the months or longer periods that overlap finer rows, and all their like."""
    found = np.zeros(days.size, bool)
    for grain, span in _MONTHS_SPANNED.items():
        coarse = grains == grain
        finer = grains < grain
        if coarse.any() and finer.sum() >= 3:
            periods = days.astype("datetime64[M]").astype(int) // span
            if np.isin(periods[coarse], periods[finer]).any():
                found |= coarse
    return found


def doubt(days: Days, grains: NDArray[Any], describe: Callable[[int], str]) -> str | None:
    """Say why dates in the file's order may not be what they seem."""
    if days.size < 4:
        return None
    return _out_of_place(days, describe) or _too_few_months(days, grains, describe)


def _out_of_place(days: Days, describe: Callable[[int], str]) -> str | None:
    """Find a few steps against the order of the rest. Wholly unsorted rows show nothing."""
    steps = np.sign(np.diff(days).astype(int))
    against = np.flatnonzero(steps == (-1 if steps.sum() >= 0 else 1))
    if not 0 < against.size <= max(np.count_nonzero(steps) / 10, 1):
        return None
    years = days.astype("datetime64[Y]")
    if in_order(years) and (years[against] != years[against + 1]).all():
        return None  # the newest year first, with its months in their usual order
    n = against[0]
    return (
        f"The dates are out of order where {describe(n)} is followed by {describe(n + 1)}. They "
        "are sorted as written, so correct any that is mistyped."
    )


def _too_few_months(days: Days, grains: NDArray[Any], describe: Callable[[int], str]) -> str | None:
    """Find years of dates that never get past 12 January, or months that never pass April."""
    if days.size > 10_000:
        return None
    year, month, day = _fields(days)
    if not 1 < np.unique(year).size <= days.size / 1.5:
        return None
    if (grains == DAY).all() and month.max() == 1 and day.max() == 12:
        return (
            f"Every date, such as {describe(1)}, is from 1 to 12 January. If these are months that "
            "a spreadsheet took for days, correct the file."
        )
    if (grains == MONTH).all() and month.max() <= 4:
        return (
            f"Every date, such as {describe(1)}, is read as a month from January to April. If "
            "these are quarters, head their column 'Quarter'."
        )
    return None


def _fields(days: Days) -> tuple[Any, Any, Any]:
    months = days.astype("datetime64[M]")
    year, month = np.divmod(months.astype(int), 12)
    return 1970 + year, 1 + month, 1 + (days - months).astype(int)
