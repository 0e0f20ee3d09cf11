"""The arithmetic of a total. Its *terms* are the neighbouring rows that add up to it."""

from typing import Any

import numpy as np
from pandas import DataFrame, Series

from ..._support.checks import Bools, Floats, Ints

ROUNDING = 0.5  # of a unit of money, by which each term and the total may have been rounded
MOST_ROUNDING = 0.002  # of the total, or else small sums would add up by chance


def is_sum(total: Any, added: Any, count: Any) -> Any:
    """Say whether a total is what some count of terms add up to, but for rounding."""
    total, added, count = map(np.asarray, (total, added, count))
    allowed = np.minimum(ROUNDING * (count + 1), MOST_ROUNDING * abs(total))
    return (count > 0) & (total != 0) & (abs(total - added) <= allowed)


def find_terms(sums: Series, items: Series, groups: Series) -> DataFrame:
    """Count the neighbouring items of its own group that add up to each sum, and say where.

    The count is 0 if there are none. Terms above come first, as most totals are at the foot. But
    a single equal row above shows less than several rows below.

    Examples
    --------
    >>> sums = Series([30.0, 10.0, 20.0, 30.0])
    >>> find_terms(sums, items=sums > 0, groups=Series([1, 1, 1, 1]))
       terms  above
    0      2  False
    1      0  False
    2      0  False
    3      2   True
    """
    columns = sums.to_numpy(), (items & (sums != 0)).to_numpy(), groups.to_numpy()
    downwards = groups.to_numpy().argsort(kind="stable")
    upwards = downwards[::-1]
    above, below = np.empty((2, len(sums)), int)
    above[downwards] = _count_before(*(column[downwards] for column in columns))
    below[upwards] = _count_before(*(column[upwards] for column in columns))
    is_above = (above > 1) | ((above == 1) & (below < 2))
    return DataFrame({"terms": np.where(is_above, above, below), "above": is_above}, sums.index)


def _count_before(sums: Floats, items: Bools, groups: Ints) -> Ints:
    """Count the terms just before each sum. They start where the running total was less by it."""
    running = np.append(0, (sums * items).cumsum()[:-1])
    start = _last_nearest(running, running - sums)
    items_so_far = items.cumsum() - items
    count = items_so_far - items_so_far[start]
    adds_up = is_sum(sums, running - running[start], count) & (groups[start] == groups)
    return np.where(adds_up, count, 0)


def _last_nearest(values: Floats, targets: Floats) -> Ints:
    """Find the value that is nearest to each target. Of equal ones, take the last."""
    order = values.argsort(kind="stable")
    rising = values[order]
    halfway = (rising[1:] + rising[:-1]) / 2
    nearest = rising[halfway.searchsorted(targets)]
    return order[rising.searchsorted(nearest, "right") - 1]
