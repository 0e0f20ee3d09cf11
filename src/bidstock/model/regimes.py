"""Regimes: a state that the firm sees, and that changes how the price moves or projects arrive.

A level of a chain with R regimes is a pair of a price i and a regime r, numbered i R + r. Within a
regime, the price moves by that regime's generator Q_r. A switch leaves the price where it is. So

    Q = Σ_r Q_r ⊗ E_r + I ⊗ S,

where S holds the rates of switching, and E_r has a single 1, at (r, r). That Q is banded, and no
operator or solver needs to know that its levels have regimes.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from .._support import checks
from .._support.checks import Floats
from .._support.labels import in_order_of


def joint_rates(rates: Sequence[Floats], switching: Floats) -> Floats:
    """Return Q off its diagonal, from each regime's rates and S off theirs."""
    count = len(rates)
    joint: Floats = np.asarray(np.kron(np.eye(len(rates[0])), switching), float)
    for r, own in enumerate(rates):
        joint[r::count, r::count] = own
    return joint


def check_same_prices(prices: Mapping[Hashable, Floats]) -> None:
    """Refuse chains that are not on one grid."""
    (first, grid), *others = prices.items()
    for name, own in others:
        if own.shape != grid.shape or abs(own - grid).max() > 1e-9 * abs(grid).max():
            raise ValueError(
                f"chains[{name!r}] has {own.size} prices from {own[0]:g} to {own[-1]:g}, which are "
                f"not the {grid.size} from {grid[0]:g} to {grid[-1]:g} of chains[{first!r}]. Put "
                "them on one grid: give calibrate the same edges=, or give processes with one "
                "median the same reach, as in process.chain(60, width=2 / process.log_std)."
            )


def checked_switching(switching: Any, names: list[Hashable]) -> Floats:
    """Return the rates between regimes, with a diagonal of 0."""
    rates = checks.array("switching", in_order_of("switching", names, switching))
    if rates.shape != (len(names), len(names)):
        raise ValueError(
            f"switching has shape {rates.shape}; pass {(len(names),) * 2}, with a row and a column "
            f"for each of the regimes {checks.show(names)}."
        )
    diagonal = rates.diagonal().copy()
    rounding = checks.rounding_by_row(rates)
    np.fill_diagonal(rates, 0)
    checks.require("switching", rates, rates >= 0, "pass yearly rates of at least 0")
    leaving = rates.sum(axis=1)
    checks.require(
        "the diagonal of switching",
        diagonal,
        (diagonal == 0) | (abs(diagonal + leaving) <= rounding),
        "its entries are yearly rates, and not chances, so pass 0 there, or minus the row's sum",
    )
    for start in range(len(names)):
        reached = breadth_first_order(rates > 0, start, return_predecessors=False)
        if reached.size < len(names):
            missed = np.setdiff1d(np.arange(len(names)), reached)[0]
            raise ValueError(
                f"switching has no way from the regime {names[start]!r} to {names[missed]!r}, so "
                "in the long run some regime is never reached. Give a rate above 0 that leads "
                "there, or leave that regime out."
            )
    return rates
