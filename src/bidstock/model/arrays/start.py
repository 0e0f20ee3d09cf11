"""A problem whose firm starts in a stated state."""

from typing import Any

import numpy as np
from scipy.linalg import solve_banded

from ..._support import checks
from ..._support.checks import Floats
from .problem import Problem, checked_stock
from .terms import Start, Terms

_SLIGHT = 1e-12  # a rate of discount that stands for none, as a share of the fastest rate


def starting_at(problem: Problem, start: Any) -> Problem:
    """Check the argument `start`, and return the problem of a firm that starts there."""
    if start is None:
        return problem
    is_pair = isinstance(start, tuple | list) or np.shape(start) == (2,)
    if not is_pair or len(start) != 2:
        raise TypeError(
            f"start is {checks.show(start)}; pass a pair (inventory, level), such as (0, 3). "
            "chain.level(price) gives the level of a price."
        )
    terms = problem.terms
    inventory, level = start
    stock = checked_stock("start's inventory", inventory, problem.max_stocks, problem.capacity)
    levels = np.zeros(terms.prices.size)
    levels[checks.whole("start's level", level, 0, levels.size - 1)] = 1
    shares = shares_of_time(terms, levels) if terms.discount else terms.start.shares
    stated = Start(stated=True, stock=stock, levels=levels, shares=shares)
    return problem._replace(terms=terms._replace(start=stated))


def shares_of_time(terms: Terms, levels: Floats, chances: Any = None) -> Floats:
    """Solve w (α - Q) = α s for the discounted shares of time w, given the starting chances s.

    Q has the chain's moves. With `chances` by kind and level, it has the wins that change the
    level too.
    """
    half_width = terms.band.shape[1] // 2
    band = terms.band.copy()
    if chances is not None:
        own = np.arange(len(band))
        for wins, following in zip(terms.arrivals * chances, terms.next_levels, strict=True):
            band[own, half_width + following - own] += wins
        band[:, half_width] = 0.0
    leaving = band.sum(axis=1)
    discount = terms.discount or _SLIGHT * (leaving.max() or 1.0)
    diagonals = -band.T
    diagonals[half_width] = discount + leaving
    shares = solve_banded(
        (half_width, half_width), diagonals, discount * levels, check_finite=False
    )
    return shares / shares.sum()  # a slight discount is lost in rounding, and the scale with it
