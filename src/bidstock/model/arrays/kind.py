"""A kind of project, as solvers and policies know it."""

from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Floats
from ...win.best_bid import Curve
from .trade_cost import TradeCost


class Source(NamedTuple):
    """What one unit from some source is expected to cost, beyond any trade at the win."""

    parts: dict[str, Floats]  # [level], by their names in `SIGNS`, in money at the win
    cost: Floats  # [level]: their net
    exposure: float  # what the firm gains until delivery when the price rises by 1

    @property
    def cash_cost(self) -> Floats:
        """The cost without any charge for risk."""
        return self.cost - self.parts.get("risk_charge", 0.0)

    def charged(self, charge: Floats) -> "Source":
        """Return the source with a charge for its risk."""
        return self._replace(parts=self.parts | {"risk_charge": charge}, cost=self.cost + charge)


class Lag(NamedTuple):
    """The two sources of a unit that is needed some time after the win."""

    contract: Any  # the terms on which it is settled
    aside: Source  # provided at the win, and stored
    later: Source  # bought when it is needed
    order_share: float  # what paying 1 for that order is worth at the win


class Kind(NamedTuple):
    """A kind of project."""

    name: str | None
    size: int
    own_cost: float  # the project's cost, per unit
    trade_cost: TradeCost
    curve: Curve
    prices: Floats  # the levels'
    lag: Lag | None

    def cost_at(self, price: float) -> float:
        """Return the cost per unit that a mark-up is measured over. It counts no order cost."""
        return price + self.own_cost

    def later_cost(self, price: Floats) -> Floats:
        """Return what a unit costs if it is bought when needed, at actual prices."""
        if self.lag is None:
            return price
        return price + interpolate(self.prices, self.lag.later.cost - self.prices, price)

    def order_costs(self, order: Any, later: Any, price: Any) -> Floats:
        """Return the order costs of a win, in money at the win, given its two purchases.

        Of an order that also refills the stock, only the share of the job's own units counts.
        """
        own_share = np.clip((self.size - later) / np.maximum(order, 1), 0, 1)
        now = self.trade_cost.of_trades(order * (own_share > 0), price) * own_share
        if self.lag is None:
            return now
        return now + self.lag.order_share * self.trade_cost.of_trades(later, price)

    def own_order_cost(self, price: Floats) -> Floats:
        """Return the order cost per unit, if the job's units are one purchase, made when needed."""
        order, later = (0, self.size) if self.lag else (self.size, 0)
        return self.order_costs(order, later, price) / self.size

    def myopic_cost(self, price: Floats) -> Floats:
        """Return all that a unit costs at actual prices, if the job buys just what it needs."""
        return self.later_cost(price) + self.own_cost + self.own_order_cost(price)

    def aside_cost(self, price: Floats) -> Floats | float:
        """Return what a unit costs beyond its price if it is provided at the win."""
        if self.lag is None:
            return 0.0
        return interpolate(self.prices, self.lag.aside.cost, price)


def interpolate(x: Floats, y: Floats, at: Floats) -> Floats:
    """Interpolate, and beyond the ends extend the last piece."""
    if x.size == 1:
        return np.full(np.shape(at), y[0])
    n = np.clip(x.searchsorted(at) - 1, 0, x.size - 2)
    return y[n] + (at - x[n]) * (y[n + 1] - y[n]) / (x[n + 1] - x[n])
