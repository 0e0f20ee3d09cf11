"""The two halves of a policy: what it trades, and what it bids. x is stock, and k a kind."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from ..problem.problem import Kind


class BaseStock(NamedTuple):
    """Trades that one number a level describes, so that they need no table."""

    base: Ints
    most: int  # the last stock that the policy covers
    later: Ints | None = None  # [k, x, level]: the units left to buy later, where there is a lag

    def after_move(self, x: Ints, level: Ints) -> Ints:
        """Return the stock after a price move."""
        return np.maximum(x, self.base[level])

    def order_on_win(self, k: int, size: int, x: Ints, level: Ints) -> Ints:
        """Return the units traded at a win."""
        needed = size - left_for_later(self, k, size, x, level)
        return np.minimum(np.maximum(self.base[level] + needed - x, 0), needed)

    def rule(self, name: str) -> Ints | None:
        """Return the limits of a simple rule, if it gives every decision exactly."""
        base = self.base.astype(int)
        if name == "base_stock":
            return base
        pair = [base - 1, base] if name == "reorder" else [base, np.full(base.size, self.most)]
        return np.column_stack(pair)


@dataclass(frozen=True, eq=False)
class TradeTable:
    """Any trades. It answers as `BaseStock` does."""

    moved: Ints  # [x, level]: the stock after a price move
    orders: Ints | None  # [k, x, level], at a win. With None, buy only what stock lacks.
    refills: bool  # whether a win is an occasion to trade, beyond the project's needs
    sizes: tuple[int, ...] = ()  # of the projects that the orders are for, if that is known
    later: Ints | None = None

    def after_move(self, x: Ints, level: Ints) -> Ints:
        """Return the stock after a price move."""
        return self.moved[x, level]

    def order_on_win(self, k: int, size: int, x: Ints, level: Ints) -> Ints:
        """Return the units traded at a win."""
        if self.orders is None:
            return np.maximum(size - left_for_later(self, k, size, x, level) - x, 0) + 0 * level
        return self.orders[k % len(self.orders), x, level]

    def rule(self, name: str) -> Ints | None:
        """Return the limits of a simple rule, if it gives every decision exactly."""
        return self._rules.get(name)

    @cached_property
    def _rules(self) -> dict[str, Ints]:
        x, level = np.ogrid[: len(self.moved), : self.moved.shape[1]]
        sizes = self.sizes or (1,) * (1 if self.orders is None else len(self.orders))
        served = [x - s + left_for_later(self, k, s, x, level) for k, s in enumerate(sizes)]
        left = [served[k] + self.order_on_win(k, s, x, level) for k, s in enumerate(sizes)]
        reorder_at = (self.moved > x).sum(axis=0) - 1
        sell_to = self.moved[-1]
        fill_to = np.where(self.refills & (self.moved[0] == 0), left[0][0], self.moved[0])

        def rule(stock: Ints) -> Ints:
            return np.where(stock <= reorder_at, fill_to, np.minimum(stock, sell_to))

        exact = (rule(x) == self.moved).all()
        for stock, after in zip(served, left, strict=True):
            ruled = rule(stock)
            exact &= ((ruled if self.refills else np.minimum(ruled, x)) == after).all()
        tops_up = (reorder_at == fill_to - 1).all()
        keeps = (sell_to == len(x) - 1).all()
        limits = np.array([reorder_at, fill_to, sell_to], int).T
        rules = {"base_stock": limits[:, 1]} if tops_up and keeps else {}
        rules |= {"reorder": limits[:, :2]} if keeps else {}
        rules |= {"thresholds": limits[:, 1:]} if tops_up else {}
        return rules if exact else {}


Trades = BaseStock | TradeTable


def left_for_later(trades: Trades, k: int, size: int, x: Ints, level: Ints) -> Any:
    """Return the units of a won project that are bought only when it needs them."""
    if trades.later is None:
        return 0
    return np.minimum(trades.later[k % len(trades.later), x, level], size)


class Bids(NamedTuple):
    """Bids by [k, x, level], and how to move them to an actual price."""

    made: Floats  # in each state, even one that the firm has not yet traded out of
    shown: Floats  # for a solved policy, the bid of the state that it trades to
    kinds: tuple[Kind, ...] = ()  # those that it was solved for
    follow_price: bool = False  # whether to work bids out afresh at the actual price
    costs: Floats | None = None  # per unit, unless bids are myopic

    def at(self, trades: Trades, k: int, x: Ints, level: Ints, price: Floats) -> Floats:
        """Return the bid at an actual price."""
        if not self.follow_price:
            return self.shown[k, x, level]
        kind = self.kinds[k]
        later, now = kind.costs(price)
        cost = later + kind.overhead
        if self.costs is not None:
            # Move the table's cost by what each source costs more than at the level's own price.
            x = trades.after_move(x, level)
            own = kind.prices[level]
            waiting = left_for_later(trades, k, kind.size, x, level)
            bought = np.clip(trades.order_on_win(k, kind.size, x, level), 0, kind.size - waiting)
            own_later, own_now = kind.costs(own)
            stocked = kind.size - waiting - bought
            shift = waiting * (later - own_later) + (bought + stocked) * (now - own_now)
            shift -= stocked * (price - own)
            cost = np.minimum(cost, self.costs[k, x, level] + shift / kind.size)
        return kind.curve.best_bid(cost, price) + np.zeros(x.shape)
