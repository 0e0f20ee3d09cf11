"""What a trade costs. This is the one home of that cost.

A purchase of n units at the price p costs n p + K(n, p), where K is the *order cost*. A sale brings
a share of n p. `TradeCost.order_costs` states K, and everything else follows from it: the tables
that kernels read, and whether the cost is *linear*, which means that K is the same for every n.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Floats
from ..._support.jit import helper


class CostTable(NamedTuple):
    """What trades cost at each of some prices, in the form that kernels take."""

    prices: Floats
    order_costs: Floats  # K [units, price], from 0 units. The last row stands for any more.
    is_linear: bool  # the fast paths of H and F depend on this alone
    can_sell: bool
    resale: float  # the share of the spot price that a sale brings

    def charges_orders(self) -> bool:
        """Say whether any purchase costs other than the spot price of its units."""
        return bool(self.order_costs.any())


class TradeCost(NamedTuple):
    """The terms on which the firm buys and sells."""

    order_cost: Any  # as the user stated it
    resale: float | None

    def order_costs(self, units: Any, prices: Any) -> Any:
        """Return K for purchases of 1 unit or more. The arguments and the result broadcast."""
        return self.order_cost

    def of_trades(self, units: Any, prices: Any) -> Floats:
        """Return K for any trades. It is 0 where nothing is bought."""
        return np.where(units > 0, self.order_costs(np.maximum(units, 1), prices), 0.0)

    def table(self, prices: Floats, most: int) -> CostTable:
        """Tabulate the cost of buying up to `most` units, at some prices."""
        costs = np.atleast_2d(self.order_costs(np.arange(1, most + 1)[:, None], prices))
        is_linear = bool(((costs == costs[0]) & (costs >= 0) & (costs < np.inf)).all())
        order_costs = np.zeros((2 if is_linear else most + 1, prices.size))
        order_costs[1:] = costs[0] if is_linear else costs
        can_sell = self.resale is not None
        return CostTable(prices, order_costs, is_linear, can_sell, self.resale or 0.0)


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
