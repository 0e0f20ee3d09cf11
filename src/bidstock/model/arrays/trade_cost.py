"""What a trade costs. This is the one home of that cost.

A purchase of n units at the price p costs n p + K(n, p), where K is the *order cost*. A sale brings
a share of n p. `TradeCost.order_costs` states K, and everything else follows from it: the tables
that kernels read, and whether the cost is *linear*, which means that K is the same for every n.
An infinite K forbids that quantity, or at some levels every quantity, as the market is shut there.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support import checks
from ..._support.checks import Floats, Ints
from ..._support.jit import helper

_NONE = np.empty(0, int)


class CostTable(NamedTuple):
    """What trades cost at each of some prices, in the form that kernels take."""

    prices: Floats
    order_costs: Floats  # K [units, price], from 0 units. The last row stands for any more.
    is_linear: bool  # the fast paths of H and F depend on this alone
    forbids: bool  # whether any K is infinite
    can_sell: bool
    resale: float  # the share of the spot price that a sale brings

    def charges_orders(self) -> bool:
        """Say whether any purchase costs other than the spot price of its units."""
        return bool(self.order_costs.any())

    def forbidden(self) -> Ints:
        """List the quantities that cannot be bought at any level."""
        return np.flatnonzero(np.isinf(self.order_costs).all(axis=1)) if self.forbids else _NONE

    def finite(self) -> "CostTable":
        """Return the table with 0 for a forbidden order, for sums in which that has no weight."""
        if not self.forbids:
            return self
        return self._replace(order_costs=np.nan_to_num(self.order_costs, posinf=0), forbids=False)

    def in_units_of(self, unit: float) -> "CostTable":
        """Take `unit` units as one, and divide money by `unit`."""
        rows: Any = slice(None)
        if not self.is_linear:
            last = len(self.order_costs) - 1
            rows = np.minimum((np.arange(last // unit + 2) * unit).round().astype(int), last)
        return self._replace(order_costs=self.order_costs[rows] / unit)


class TradeCost(NamedTuple):
    """The terms on which the firm buys and sells."""

    order_cost: Any  # as the user stated it
    resale: float | None

    @property
    def is_shut(self) -> bool:
        """Whether nothing can be bought."""
        return self.order_cost == np.inf

    @property
    def is_function(self) -> bool:
        """Whether the user stated a function, and not a number."""
        return callable(self.order_cost)

    def at_level(self, level: int) -> "TradeCost":
        """Return the terms that hold at a level, which are the same at all."""
        return self

    def order_costs(self, units: Any, prices: Any) -> Any:
        """Return K for purchases of 1 unit or more. The arguments and the result broadcast."""
        return self._stated(units, prices) if self.is_function else self.order_cost

    def _stated(self, units: Any, prices: Any) -> Floats:
        shape = np.broadcast_shapes(np.shape(units), np.shape(prices))
        n = np.broadcast_to(units, shape).astype(int).ravel()
        p = np.broadcast_to(prices, shape).astype(float).ravel()
        costs = checks.call_on("order_cost", self.order_cost, "units", n, p)
        if not (costs > -np.inf).all():
            at = (costs > -np.inf).argmin()
            raise checks.FunctionError(
                f"order_cost {checks.show(self.order_cost)} is {costs[at]} at units={n[at]:,} and "
                f"price={p[at]:g}; return a number, or inf to forbid that quantity."
            )
        return costs.reshape(shape)

    def of_trades(self, units: Any, prices: Any) -> Floats:
        """Return K for any trades. It is 0 where nothing is bought."""
        return np.where(units > 0, self.order_costs(np.maximum(units, 1), prices), 0.0)

    def table(self, prices: Floats, most: int) -> CostTable:
        """Tabulate the cost of buying up to `most` units, at some prices."""
        costs = self.order_costs(np.arange(1, most + 1)[:, None], prices)
        if isinstance(costs, float):  # as most are, and they need none of the tests below
            costs = [costs]
            is_linear = 0 <= costs[0] < np.inf
        else:
            costs = np.atleast_2d(costs)
            is_linear = bool(((costs == costs[0]) & (costs >= 0) & (costs < np.inf)).all())
        order_costs = np.zeros((2 if is_linear else most + 1, prices.size))
        order_costs[1:] = costs[0] if is_linear else costs
        forbids = not is_linear and bool(np.isinf(costs).any())
        can_sell = self.resale is not None
        return CostTable(prices, order_costs, is_linear, forbids, can_sell, self.resale or 0.0)


class CostsByRegime(NamedTuple):
    """Terms of trade that differ between regimes."""

    by_regime: dict[Any, TradeCost]
    regimes: Any  # [level]: each one's label

    @property
    def is_function(self) -> bool:
        """Whether the user stated a function for any regime."""
        return any(each.is_function for each in self.by_regime.values())

    def at_level(self, level: int) -> TradeCost:
        """Return the terms that hold at a level."""
        return self.by_regime[self.regimes[level]]


# Kernels call these two with numbers, and other code may call them with arrays.


@helper
def order_cost(table: CostTable, units: Any, i: Any) -> Any:
    """Return K at the table's i-th price. It is 0 for a sale, and for no trade."""
    return table.order_costs[np.minimum(np.maximum(units, 0), len(table.order_costs) - 1), i]


@helper
def trade_cost(table: CostTable, units: Any, i: Any) -> Any:
    """Return all that a trade costs. A sale has negative units, and a negative cost."""
    share = (units >= 0) + (units < 0) * table.resale
    return units * table.prices[i] * share + order_cost(table, units, i)
