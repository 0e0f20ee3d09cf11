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
_STATES_AT_ONCE = 1_000_000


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


def holding_table(
    holding: Holding, stock: Floats, prices: Floats, *, convex: bool, far: bool = False
) -> Floats:
    """Tabulate h[stock, price]. Check that it is finite, and that it is `convex` if it must be.

    With `far`, the stocks may be ones that no policy would hold, so the cost may overflow.
    """
    if type(holding) is LinearHolding:
        return holding(stock[:, None], prices)
    with np.errstate(over="ignore", invalid="ignore"):
        table = checks.tabulate("holding", holding, stock, prices)
    valid = np.isfinite(table) | (far & (table == np.inf))
    if not valid.all():
        n, i = np.argwhere(~valid)[0]
        raise checks.ModelError(
            f"holding is {table[n, i]} at inventory {stock[n]:g} and price {prices[i]:g}; "
            "return a finite cost, and use capacity= to limit stock."
        )
    if convex and (bend := _first_bend(stock, table)):
        n, i = bend
        below, above = np.diff(table[n - 1 : n + 2, i]) / np.diff(stock[n - 1 : n + 2])
        raise checks.ModelError(
            f"holding is not convex: at price {prices[i]:g}, a further unit costs {below:g} below "
            f"inventory {stock[n]:g} and {above:g} above it. Pass a cost in which no unit is "
            "cheaper than the one before, or a capacity above that stock."
        )
    return table


def _first_bend(stock: Floats, table: Floats) -> tuple[int, int] | None:
    """Return the first row and column after which a further unit is cheaper, beyond rounding."""
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = np.diff(stock)[:, None]
        slopes = np.diff(table, axis=0) / gaps
        rounding = 1e-12 * (abs(table[:-2]) + abs(table[1:-1]) + abs(table[2:]))
        bends = np.diff(slopes, axis=0) < -rounding / np.minimum(gaps[:-1], gaps[1:])
    if not bends.any():
        return None
    n, i = np.unravel_index(bends.argmax(), bends.shape)
    return int(n) + 1, int(i)


def is_convex(holding: Holding, capacity: int, prices: Floats) -> bool:
    """Say whether a cost is convex at every stock up to the capacity."""
    if type(holding) is LinearHolding:
        return True
    rows = _STATES_AT_ONCE // prices.size
    for first in range(0, capacity - 1, rows):
        stock = np.arange(first, min(first + rows + 1, capacity) + 1.0)
        if _first_bend(stock, holding_table(holding, stock, prices, convex=False, far=True)):
            return False
    return True


def last_slopes(holding: Holding, last: int, prices: Floats, convex: bool) -> Floats:
    """Check a cost up to a large stock, and return what the last unit costs at each price."""
    if type(holding) is LinearHolding:
        return holding(1.0, prices)
    sample = np.concatenate([np.arange(256), np.geomspace(1, last + 1, 64) // 1, [last - 1, last]])
    stock = np.unique(np.clip(sample, 0, last))
    table = holding_table(holding, stock, prices, convex=convex, far=True)
    return table[-1] - np.where(np.isinf(table[-1]), 0, table[-min(len(table), 2)])
