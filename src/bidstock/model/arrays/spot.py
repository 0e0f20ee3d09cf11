"""The market at which a win or a trade happens: some of the chain's levels, or actual prices."""

from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Floats
from .trade_cost import CostTable, TradeCost, order_cost


class AtLevels(NamedTuple):
    """Some levels, whose costs have been tabulated."""

    costs: CostTable
    level: Any

    @property
    def price(self) -> Floats:
        """The levels' own prices."""
        return self.costs.prices[self.level]

    @property
    def resale(self) -> float:
        """The share of the price that a sale brings."""
        return self.costs.resale

    def order_cost(self, units: Any) -> Any:
        """Return K, which is 0 where nothing is bought."""
        return order_cost(self.costs, units, self.level)

    def read(self, by_level: Floats, slope: float = 0.0) -> Floats:
        """Return a figure that is known at every level."""
        return by_level[self.level]


class AtPrices(NamedTuple):
    """Actual prices, which may lie between the levels of one regime or beyond them."""

    trade_cost: TradeCost
    level_prices: Floats
    price: Any

    @property
    def resale(self) -> float:
        """The share of the price that a sale brings."""
        return self.trade_cost.resale or 0.0

    def order_cost(self, units: Any) -> Any:
        """Return K, which is 0 where nothing is bought."""
        return self.trade_cost.of_trades(units, self.price)

    def read(self, by_level: Floats, slope: float = 0.0) -> Floats:
        """Interpolate a figure between the levels, and beyond the ends extend the last piece.

        One level gives no piece to extend, and the figure then moves by `slope` with the price.
        """
        x = self.level_prices
        y = by_level
        if x.size == 1:
            return y[0] + slope * (self.price - x[0])
        n = np.clip(x.searchsorted(self.price) - 1, 0, x.size - 2)
        return y[n] + (self.price - x[n]) * (y[n + 1] - y[n]) / (x[n + 1] - x[n])


Spot = AtLevels | AtPrices
