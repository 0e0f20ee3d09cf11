"""Holding costs: what x units of stock cost a year at the spot price p, h(x, p)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks, units
from .._support.checks import Floats
from .._support.record import Record

Holding = Callable[[Any, Any], ArrayLike]


@dataclass(frozen=True, repr=False)
class LinearHolding(Record):
    """The paper's holding cost, ``(physical + financial * price) * inventory`` a year.

    Parameters
    ----------
    physical : float
        The cost of storage, in money per unit and year.
    financial : float
        The cost of the money tied up, as a share of the spot price per year.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.LinearHolding(physical=4, financial=0.05)(inventory=10, price=60)
    70.0
    """

    physical: float = 0.0
    financial: float = 0.0

    def __post_init__(self) -> None:
        self._set(
            physical=checks.number("physical", self.physical, 0),
            financial=units.fraction(
                "financial", self.financial, odd=1.01, unit="a share of the price per year"
            ),
        )

    def __call__(self, inventory: Any, price: Any) -> Any:
        """Return the yearly cost. The arguments are numbers or arrays that broadcast."""
        return (self.physical + self.financial * price) * inventory


def holding_table(holding: Holding, stock: Floats, prices: Floats, *, far: bool = False) -> Floats:
    """Tabulate h[stock, price], and check that it is finite and convex.

    With `far`, the stocks may be ones that no policy would hold, so the cost may overflow.
    """
    if type(holding) is LinearHolding:
        return holding(stock[:, None], prices)
    with np.errstate(over="ignore", invalid="ignore"):
        table = checks.tabulate("holding", holding, stock, prices)
        valid = np.isfinite(table) | (far & (table == np.inf))
        steps = np.diff(stock)[:, None]
        slopes = np.diff(table, axis=0) / steps
        rounding = 1e-12 * (abs(table[:-2]) + abs(table[1:-1]) + abs(table[2:]))
        bends = np.diff(slopes, axis=0) < -rounding / np.minimum(steps[:-1], steps[1:])
    if not valid.all():
        n, i = np.argwhere(~valid)[0]
        raise checks.ModelError(
            f"holding is {table[n, i]} at inventory {stock[n]:g} and price {prices[i]:g}; "
            "return a finite cost, and use capacity= to limit stock."
        )
    if bends.any():
        n, i = np.argwhere(bends)[0]
        raise checks.ModelError(
            f"holding is not convex: at price {prices[i]:g}, a further unit costs "
            f"{slopes[n, i]:g} below inventory {stock[n + 1]:g} and {slopes[n + 1, i]:g} above it. "
            "Pass a cost in which no unit is cheaper than the one before."
        )
    return table


def last_slopes(holding: Holding, last: int, prices: Floats) -> Floats:
    """Check a cost up to a large stock, and return what the last unit costs at each price."""
    if type(holding) is LinearHolding:
        return holding(1.0, prices)
    sample = np.concatenate([np.arange(256), np.geomspace(1, last + 1, 64) // 1, [last - 1, last]])
    table = holding_table(holding, np.unique(np.clip(sample, 0, last)), prices, far=True)
    return table[-1] - np.where(np.isinf(table[-1]), 0, table[-min(len(table), 2)])
