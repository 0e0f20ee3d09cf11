"""A problem whose firm starts in a stated state."""

from typing import Any

import numpy as np
from scipy.linalg import solve_banded

from ..._support import checks
from ..._support.checks import Floats
from .problem import Problem, checked_stock
from .terms import Start, Terms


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
    stated = Start(stated=True, stock=stock, levels=levels, shares=_shares(terms, levels))
    return problem._replace(terms=terms._replace(start=stated))


def _shares(terms: Terms, levels: Floats) -> Floats:
    """Solve w (α - Q) = α s for the discounted shares of time w, given the starting chances s."""
    if not terms.discount:
        return terms.stationary
    half_width = terms.band.shape[1] // 2
    diagonals = -terms.band.T
    diagonals[half_width] = terms.discount + terms.move_rates
    shares = solve_banded((half_width, half_width), diagonals, terms.discount * levels)
    return shares / shares.sum()  # a slight discount is lost in rounding, and the scale with it
