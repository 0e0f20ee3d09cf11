"""A kind of project, and what winning it does. This is the one home of that.

`Kind.cash` states what a win pays, and `Kind.level_after` where it leads. Unit costs, a policy's
values, its bids at an actual price and the advice all call those. The kernels and `to_mdp` state
them again, and tests hold each against these.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Floats, Ints
from ...win.best_bid import Curve
from .cash import net
from .spot import Spot

NOT_TAKEN = -1  # in place of the level that a win leads to, where the job cannot be taken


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
    project_cost: float  # for the whole job
    curve: Curve
    prices: Floats  # the levels'
    lag: Lag | None
    next_levels: Ints | None  # σ [level]: where a win leads, if it can change the regime

    @property
    def own_cost(self) -> float:
        """The project's cost, per unit."""
        return self.project_cost / self.size

    def cost_at(self, price: float) -> float:
        """Return the cost per unit that a mark-up is measured over. It counts no order cost."""
        return price + self.own_cost

    def at_levels(self, levels: Ints) -> "Kind":
        """Keep the levels of one regime. What it expects there still counts on switches."""

        def cut(source: Source) -> Source:
            parts = {name: part[levels] for name, part in source.parts.items()}
            return source._replace(parts=parts, cost=source.cost[levels])

        lag = self.lag and self.lag._replace(aside=cut(self.lag.aside), later=cut(self.lag.later))
        following = None if self.next_levels is None else self.next_levels[levels]
        return self._replace(prices=self.prices[levels], lag=lag, next_levels=following)

    def can_take(self, level: Any) -> Any:
        """Say whether the job can be taken at some levels."""
        return np.True_ if self.next_levels is None else self.next_levels[level] != NOT_TAKEN

    def level_after(self, level: Any) -> Any:
        """Return the level that a win leads to, which is the same where there can be none."""
        if self.next_levels is None:
            return level
        return np.where(self.can_take(level), self.next_levels[level], level)

    def cash(self, order: Any, later: Any, spot: Spot, share: Any = 1.0) -> dict[str, Any]:
        """Return all that a win pays and brings beside its bid, by the names in `SIGNS`.

        `order` is the units traded at the win, and `later` those left to buy when they are needed.
        Only some `share` of that trade is counted. The arguments broadcast, and the sums are for
        the whole job, in money at the win. A forbidden purchase has an infinite order cost.
        """
        parts = {
            "project_cost": self.project_cost,
            "material_cost": share * np.maximum(order, 0) * spot.price,
            "order_cost": share * spot.order_cost(order),
        }
        if spot.resale:
            parts["resale_revenue"] = share * spot.resale * np.maximum(-order, 0) * spot.price
        for name, amount in self.cash_of_lag(later, spot).items():
            parts[name] = parts.get(name, 0.0) + amount
        return parts

    def cash_of_lag(self, later: Any, spot: Spot) -> dict[str, Any]:
        """Return the parts of `cash` that come of the time until the material is needed."""
        if self.lag is None:
            return {}
        parts = {"order_cost": self.lag.order_share * spot.order_cost(later)}
        for source, units in (self.lag.aside, self.size - later), (self.lag.later, later):
            for name, by_level in source.parts.items():
                unit = spot.read(by_level, slope=float(name == "material_cost"))
                parts[name] = parts.get(name, 0.0) + units * unit
        return parts

    def own_cash(self, order: Any, later: Any, spot: Spot) -> dict[str, Any]:
        """Return `cash` without what is traded for stock. Units share the cost of their order."""
        needed = self.size - later
        bought = np.maximum(order, 0) * (needed > 0)
        share = np.minimum(np.maximum(needed, 1) / np.maximum(bought, 1), 1.0)
        return self.cash(bought, later, spot, share)

    def cost_without_stock(self, spot: Spot, *, ahead: bool = False) -> Floats:
        """Return the cost per unit if the job buys just its own: when needed, or else `ahead`."""
        later = 0 if ahead or self.lag is None else self.size
        return -net(self.cash(self.size - later, later, spot)) / self.size
