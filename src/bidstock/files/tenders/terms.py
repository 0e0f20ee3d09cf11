"""The arithmetic of a total. Its *terms* are the neighbouring rows that add up to it."""

import numpy as np

from ..._support.checks import Bools, Floats, Ints

ROUNDING = 0.5  # of a unit of money, by which each term and the total may have been rounded
MOST_ROUNDING = 0.002  # of the total, or else small sums would add up by chance


def is_sum(total: Floats, added: Floats, count: Ints) -> Bools:
    """Say whether a total is what some count of terms add up to, but for rounding."""
    allowed = np.minimum(ROUNDING * (count + 1), MOST_ROUNDING * abs(total))
    return (count > 0) & (total != 0) & (abs(total - added) <= allowed)


def find_terms(sums: Floats, items: Bools, groups: Ints) -> tuple[Ints, Bools]:
    """Count the neighbouring items of its own group that add up to each sum, and say if above.

    The count is 0 if there are none. Terms above come first, as most totals are at the foot. But
    a single equal row above shows less than several rows below.

    Examples
    --------
    >>> sums = np.array([30.0, 10.0, 20.0, 30.0])
    >>> find_terms(sums, items=sums > 0, groups=np.zeros(4, int))
    (array([2, 0, 0, 2]), array([False, False, False,  True]))
    """
    items = items & (sums != 0)
    downwards = groups.argsort(kind="stable")
    upwards = downwards[::-1]
    above, below = np.empty((2, len(sums)), int)
    above[downwards] = _count_before(sums[downwards], items[downwards], groups[downwards])
    below[upwards] = _count_before(sums[upwards], items[upwards], groups[upwards])
    is_above = (above > 1) | ((above == 1) & (below < 2))
    return np.where(is_above, above, below), is_above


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
