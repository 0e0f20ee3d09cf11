"""All that solvers and runs know of a model."""

from typing import Any, NamedTuple

import numpy as np

from ..._support import checks
from ..._support.checks import Floats
from ..._support.labels import by_level
from ...win.best_bid import Bidder, BidSet
from .activity import Activity
from .holding import HoldingCost
from .kind import Kind, Lag
from .terms import Terms, UnitCosts
from .trade_cost import CostsByRegime, TradeCost

MAX_STATES = 30_000_000  # stock levels × price levels × kinds of project


class Problem(NamedTuple):
    """A model in plain arrays. It holds no result of solving."""

    terms: Terms
    kinds: tuple[Kind, ...]
    trade_cost: TradeCost | CostsByRegime  # at any price; `terms` has it at the levels'
    unit_costs: UnitCosts
    holding: HoldingCost
    bidders: tuple[Bidder, ...]  # each kind's curve, at the levels' prices
    bid_set: BidSet  # every bid on those curves
    capacity: int | None
    event_rate: float  # λ + max μ, at which the paper uniformizes
    max_stocks: int  # how many amounts of stock, from 0, a table may cover
    bounded: bool  # whether a capacity, or holding alone, keeps base stocks within that
    activity: Activity  # at the lowest bids
    money_flow: float  # what buying one unit at every event would cost a year
    trades_on_win: bool  # whether a win is an occasion to trade, beyond the project's needs
    against_theorem_1: str | None  # what breaks its premise, if anything does
    lags: dict[int, Lag]  # of the kinds that have one

    @property
    def concave(self) -> bool:
        """Whether values are concave in stock, so that base stocks are optimal (Theorem 1)."""
        return self.terms.concave

    @property
    def money_scale(self) -> float:
        """A small yearly flow to measure errors by, where the gain is near zero."""
        return 1e-5 * self.money_flow

    def allowing_any_order(self) -> "Problem":
        """Return the same problem, with no order cost for the quantities that were forbidden."""
        return self._replace(terms=self.terms._replace(costs=self.terms.costs.finite()))

    def chances(self, bids: Any, prices: Floats) -> Floats:
        """Return the chance of each of ``bids[kind, ...]``, at prices that broadcast with them."""
        if len(self.kinds) == 1:
            return self.kinds[0].curve.chance(bids, prices)
        return np.array([kind.curve.chance(bids[k], prices) for k, kind in enumerate(self.kinds)])


def checked_stock(name: str, value: Any, max_stocks: int, capacity: int | None = None) -> int:
    """Check an amount of stock that tables must reach."""
    stock = checks.whole(name, value)
    if stock >= max_stocks:
        raise ValueError(
            f"{name} is {stock:,}, past the limit of {MAX_STATES:,} states (stock × levels × "
            f"kinds); pass at most {max_stocks - 1:,}, or use a larger unit of material."
        )
    if capacity is not None and stock > capacity:
        raise ValueError(f"{name} is {stock:,}; pass at most the capacity, {capacity:,}.")
    return stock


def checked_values(problem: Problem, values: Any) -> Floats:
    """Check a table of values by stock and level."""
    table = checks.array("values", by_level("values", values), 2)
    levels = problem.terms.prices.size
    if not len(table) or table.shape[1] != levels:
        raise ValueError(
            f"values has shape {table.shape}; pass a row for each inventory from 0 and a column "
            f"for each of the {levels} levels."
        )
    last = len(table) - 1
    checked_stock("the last inventory in values", last, problem.max_stocks, problem.capacity)
    return table
