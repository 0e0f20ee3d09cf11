"""All that solvers and runs know of a model."""

from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .holding import HoldingCost
from .kind import Kind, Lag
from .offers import Bidder, Offers
from .terms import Terms, UnitCosts

MAX_STATES = 30_000_000  # stock levels × price levels × kinds of project


class Problem(NamedTuple):
    """A model in plain arrays. It holds no result of solving."""

    terms: Terms
    kinds: tuple[Kind, ...]
    unit_costs: UnitCosts
    holding: HoldingCost
    bidders: tuple[Bidder, ...]  # each kind's curve, at the levels' prices
    offers: Offers  # theirs, together
    capacity: int | None
    event_rate: float  # λ + max μ, at which the paper uniformizes

    @property
    def lags(self) -> dict[int, Lag]:
        """The lag of each kind that has one."""
        return {k: kind.lag for k, kind in enumerate(self.kinds) if kind.lag}

    @property
    def max_rows(self) -> int:
        """The longest table allowed."""
        return MAX_STATES // self.terms.arrivals.size

    @property
    def trades_on_win(self) -> bool:
        """Whether a win is an occasion to trade, beyond the project's needs."""
        return self.terms.order_cost > 0 or self.terms.can_sell

    @property
    def concave(self) -> bool:
        """Whether values are sure to be concave in stock."""
        return not self.trades_on_win and all(kind.size == 1 for kind in self.kinds)

    def chances(self, bids: Any, prices: Floats) -> Floats:
        """Return the chance of each of ``bids[kind, ...]``, at prices that broadcast with them."""
        if len(self.kinds) == 1:
            return self.kinds[0].curve.chance(bids, prices)
        return np.array([kind.curve.chance(bids[k], prices) for k, kind in enumerate(self.kinds)])


def checked_stock(name: str, value: Any, max_rows: int, capacity: int | None = None) -> int:
    """Check an amount of stock that tables must reach."""
    stock = checks.whole(name, value)
    if stock >= max_rows:
        raise ValueError(
            f"{name} is {stock:,}, past the limit of {MAX_STATES:,} states (stock × levels × "
            f"kinds); pass at most {max_rows - 1:,}, or use a larger unit of material."
        )
    if capacity is not None and stock > capacity:
        raise ValueError(f"{name} is {stock:,}; pass at most the capacity, {capacity:,}.")
    return stock
