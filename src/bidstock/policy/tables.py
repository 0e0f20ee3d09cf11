"""The two halves of a policy: what it trades, and what it bids. x is stock, and k a kind."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Bools, Floats, Ints
from ..model.arrays.cash import net
from ..model.arrays.kind import Kind
from ..model.arrays.spot import AtLevels, AtPrices
from ..model.arrays.trade_cost import CostTable
from .rules import Limits, Service, limits_of


def of_kind(entries: Any, k: int) -> Any:
    """Return a kind's entry. A lone entry serves every kind."""
    return entries[k] if len(entries) > 1 else entries[0]


class BaseStock(NamedTuple):
    """Trades that one number a level describes, so that they need no table."""

    base: Ints
    most: int  # the last stock that the policy covers
    sizes: tuple[int, ...]  # of the projects that it was made for
    later: Ints | None = None  # [k, x, level]: the most units to buy later, if it knows of a lag

    def after_move(self, x: Ints, level: Ints) -> Ints:
        """Return the stock after a price move."""
        return np.maximum(x, self.base[level])

    def order_on_win(self, k: int, size: int, x: Ints, level: Ints) -> Ints:
        """Return the units traded at a win."""
        needed = size - left_for_later(self, k, size, x, level)
        return np.minimum(np.maximum(self.base[level] + needed - x, 0), needed)

    def rule(self, name: str) -> Ints | None:
        """Return the limits of a simple rule, if it gives every decision exactly."""
        if name == "base_stock":
            return self.base.astype(int)
        sell_to = np.full(self.base.size, self.most)
        limits = Limits(reorder_at=self.base - 1, fill_to=self.base, sell_to=sell_to)
        return limits.rule(name, self.most)


@dataclass(frozen=True, eq=False, kw_only=True)
class TradeTable:
    """Any trades. It answers as `BaseStock` does."""

    moved: Ints  # [x, level]: the stock after a price move
    orders: Ints | None  # [k, x, level], at a win. With None, buy only what stock lacks.
    refills: bool  # whether a win is an occasion to trade, beyond the project's needs
    sizes: tuple[int, ...]
    later: Ints | None = None
    any_size: bool = False  # whether its rules were written with no size in mind

    def after_move(self, x: Ints, level: Ints) -> Ints:
        """Return the stock after a price move."""
        return self.moved[x, level]

    def order_on_win(self, k: int, size: int, x: Ints, level: Ints) -> Ints:
        """Return the units traded at a win."""
        if self.orders is not None:
            return of_kind(self.orders, k)[x, level]
        x, level = np.broadcast_arrays(x, level)
        return np.maximum(size - left_for_later(self, k, size, x, level) - x, 0)

    def rule(self, name: str) -> Ints | None:
        """Return the limits of a simple rule, if it gives every decision exactly."""
        return self.limits.rule(name, len(self.moved) - 1) if self.limits else None

    @cached_property
    def limits(self) -> Limits | None:
        """The limits that give every trade, if there are any."""
        x, level = np.ogrid[: len(self.moved), : self.moved.shape[1]]
        services = []
        for k, size in enumerate(self.sizes):
            served = x - size + left_for_later(self, k, size, x, level)
            left = served + self.order_on_win(k, size, x, level)
            services.append(Service(served=served, left=left))
        return limits_of(self.moved, services, self.refills)


Trades = BaseStock | TradeTable


def left_for_later(trades: Trades, k: int, size: int, x: Ints, level: Ints) -> Any:
    """Return the units of a won project that are bought only when it needs them."""
    if trades.later is None:
        return 0
    return np.minimum(of_kind(trades.later, k)[x, level], size)


class Supplier(NamedTuple):
    """The terms of trade that a policy was solved for."""

    at_any_price: Any  # a `TradeCost`, once any regime has been chosen
    at_levels: CostTable


class Bids(NamedTuple):
    """Bids by [k, x, level], and what it takes to work them out at an actual price."""

    made: Floats  # in each state, even one that the firm has not yet traded out of
    shown: Floats  # for a solved policy, the bid of the state that it trades to
    kinds: tuple[Kind, ...] = ()  # those that it was solved for
    costs: Floats | None = None  # per unit: what a win costs, by the strategy's own values
    strategy: str | None = None  # that it was solved for
    supplier: Supplier | None = None
    regime_costs: Floats | None = None  # the part of `costs` for the regime that a win leads to

    @property
    def follow_price(self) -> bool:
        """Whether to work bids out afresh at the actual price."""
        return self.strategy in ("ZI", "MB", "DB")


class Tables(NamedTuple):
    """All that a policy answers from."""

    trades: Trades
    bids: Bids
    any_stock: bool = False  # whether it buys none, so that `using_up` says what it does with some

    def bid(self, k: int, x: Ints, level: Ints, price: Floats) -> Floats:
        """Return the bid at an actual price."""
        if not self.bids.follow_price:
            return of_kind(self.bids.shown, k)[x, level]
        curve = of_kind(self.bids.kinds, k).curve
        cost_of = self._break_even if self.bids.strategy == "DB" else self._myopic_cost
        cost = cost_of(k, x, level, price)
        possible = cost < np.inf
        bids = np.where(possible, curve.best_bid(np.where(possible, cost, 0), price), np.inf)
        return np.broadcast_to(bids, np.broadcast_shapes(x.shape, price.shape)).copy()

    def _break_even(self, k: int, x: Ints, level: Ints, price: Floats) -> Floats:
        """Return the cost per unit that DB bids against. It is never above that of buying."""
        if self.bids.costs is None:
            return self._myopic_cost(k, x, level, price)
        planned = self._planned_cost(k, x, level, price)
        kind = of_kind(self.bids.kinds, k)
        buying = kind.cost_without_stock(self._at_prices(k, price))
        if self.bids.regime_costs is not None:
            stock = self.trades.after_move(x, level)
            buying = buying + of_kind(self.bids.regime_costs, k)[stock, level]
        return np.where(kind.can_take(level), np.minimum(buying, planned), np.inf)

    def _at_prices(self, k: int, price: Floats) -> AtPrices:
        assert self.bids.supplier is not None
        return AtPrices(self.bids.supplier.at_any_price, of_kind(self.bids.kinds, k).prices, price)

    def _at_levels(self, level: Ints) -> AtLevels:
        assert self.bids.supplier is not None
        return AtLevels(self.bids.supplier.at_levels, level)

    def _myopic_cost(self, k: int, x: Ints, level: Ints, price: Floats) -> Floats:
        myopic = of_kind(self.bids.kinds, k).cost_without_stock(self._at_prices(k, price))
        return np.where(self.cannot_serve(k, x, level), np.inf, myopic)

    def cannot_serve(self, k: int, x: Ints, level: Ints) -> Bools:
        """Say where the job cannot be taken, or would need a purchase that is forbidden."""
        kind = of_kind(self.bids.kinds, k)
        spot = self._at_levels(level)
        if not spot.costs.forbids:
            return ~kind.can_take(level)
        order = self.trades.order_on_win(k, kind.size, x, level)
        later = left_for_later(self.trades, k, kind.size, x, level)
        return ~kind.can_take(level) | np.isinf(kind.cash(order, later, spot)["order_cost"])

    def _planned_cost(self, k: int, x: Ints, level: Ints, price: Floats) -> Floats:
        """Return the table's cost per unit, moved from the level's price to the actual one.

        Only the cash for the job's own units moves. Units from stock keep their worth.
        """
        kind = of_kind(self.bids.kinds, k)
        x = self.trades.after_move(x, level)
        later = left_for_later(self.trades, k, kind.size, x, level)
        order = self.trades.order_on_win(k, kind.size, x, level)
        at_level = self._at_levels(level)
        tabulated = kind.own_cash(order, later, at_level._replace(costs=at_level.costs.finite()))
        actual = kind.own_cash(order, later, self._at_prices(k, price))
        # Part by part, so that a huge cost which does not move cannot swamp those that do.
        change = -net({name: actual[name] - tabulated[name] for name in actual})
        return of_kind(self.bids.costs, k)[x, level] + change / kind.size

    def using_up(self, most: int) -> "Tables":
        """Extend the decisions at stock 0 to a firm that buys none and uses up what it has."""
        made = self.bids.made[:, :1].repeat(most + 1, axis=1)
        later = self.trades.later
        if later is not None:
            stock = np.arange(most + 1, dtype=np.int32)[:, None]
            later = np.maximum(later[:, :1] - stock, 0)
        base = np.zeros(made.shape[2], np.int32)
        trades = BaseStock(base=base, most=most, sizes=self.trades.sizes, later=later)
        tables = Tables(trades=trades, bids=self.bids._replace(made=made, shown=made, costs=None))
        x, level = np.ogrid[: most + 1, : base.size]
        for k in range(len(self.bids.kinds)):
            np.copyto(made[k], np.inf, where=tables.cannot_serve(k, x, level))
        return tables

    def moving_to(self, moved: Ints) -> "Tables":
        """Replace the trades, so that a price move takes the stock x to ``moved[x, level]``.

        Any stock past the end of `moved` is kept. A win buys only what the stock lacks.
        """
        stocks = np.indices(self.bids.made.shape[1:], np.int32)[0]
        stocks[: len(moved)] = moved
        own = self.trades
        trades = TradeTable(
            moved=stocks, orders=None, refills=False, sizes=own.sizes, later=own.later
        )
        return self._replace(trades=trades)
