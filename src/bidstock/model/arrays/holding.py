"""The yearly cost of stock, h(x, p), as tables."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats


class HoldingCost(NamedTuple):
    """What stock costs a year, in cash and in the charge for its risk."""

    cash: Callable[..., Floats]  # tabulates the cash alone, for any stocks and prices
    prices: Floats  # [level]
    risk: Floats  # [level]: x units are charged x² times this
    first_stocks: Floats  # [x, level]: h for the stocks that were checked one by one
    last_slopes: Floats  # [level]: Δh at the largest stock that was checked
    least_last_slope: float
    is_convex: bool  # always True without a capacity
    capacity: int | None

    def table(self, start: int, stop: int) -> Floats:
        """Tabulate h[x, level] for start ≤ x < stop."""
        if stop <= len(self.first_stocks):
            return self.first_stocks[start:stop]
        return self.at(np.arange(start, stop, dtype=float))

    def cash_table(self, start: int, stop: int) -> Floats:
        """Tabulate the cash alone, for start ≤ x < stop."""
        return self.cash(np.arange(start, stop, dtype=float), self.prices)

    def at(self, stock: Floats, *, far: bool = False) -> Floats:
        """Tabulate h for any stocks. With `far`, it may overflow."""
        cash = self.cash(stock, self.prices, far=far)
        return cash + np.outer(stock**2, self.risk) if self.risk.any() else cash

    def of_one_unit(self, prices: Floats) -> Floats:
        """Return the yearly cash cost of keeping a unit that is set aside for a project.

        It is that of the first unit of stock. Where the cost is not convex, that unit may pay for a
        whole shed, so it pays the mean cost per unit of stock at capacity instead.
        """
        units = 1.0 if self.is_convex else self.capacity
        empty, full = self.cash(np.array([0.0, units]), prices)
        return (full - empty) / units
