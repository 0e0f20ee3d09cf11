"""A policy laid out as tables for one model, which need not be the one that it was made for."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from ..model.model import Model, problem_of
from .policy import Policy, covered_stock, tables_of
from .tables import BaseStock, Trades, TradeTable, left_for_later


class Plan(NamedTuple):
    """What happens in each state, at the levels' own prices."""

    after_move: Ints  # [x, level]
    after_win: Ints  # [kind, x, level]
    later: Ints  # [kind, x, level], or empty if the model has no lag
    bids: Floats  # [kind, x, level]
    chances: Floats  # [kind, x, level]
    holding: Floats  # [x, level]: in cash
    base_stocks: bool  # whether base stocks decide and every size is 1


def make_plan(model: Model, policy: Policy, inventory: int = 0) -> Plan:
    """Check that a policy can run on a model, and tabulate the stocks that it can reach."""
    problem = problem_of(model)
    trades, bidding = tables_of(policy)
    last = most_stock(model, policy, inventory)
    t = problem.terms
    after_move, after_win = _stocks(trades, t.sizes, last, t.prices.size)
    later = (
        np.zeros(after_win.shape, np.int32) if t.contracts.size else np.empty((0, 0, 0), np.int32)
    )
    for k in range(t.contracts.size):
        size = problem.kinds[k].size if t.contracts[k]["lag"] else 0  # with no lag, buy at once
        later[k] = left_for_later(trades, k, size, *np.ogrid[: last + 1, : t.prices.size])
    if isinstance(trades, TradeTable) and model.resale is None and _sells(trades, after_move):
        raise ValueError("policy sells stock, but the model's resale is None; pass resale=.")
    simple = all(kind.size == 1 for kind in problem.kinds) and (
        isinstance(trades, BaseStock) or (not trades.refills and policy.base_stock is not None)
    )
    bids = np.empty(after_win.shape)
    bids[:] = bidding.made[:, : last + 1]
    holding = problem.holding_at(np.arange(last + 1.0), t.prices)
    chances = problem.chances(bids, t.prices)
    return Plan(after_move, after_win, later, bids, chances, holding, simple)


def most_stock(model: Model, policy: Policy, inventory: int) -> int:
    """Check that a policy fits a model, and return the most stock that it can reach on it."""
    sizes = problem_of(model).terms.sizes
    trades, bids = tables_of(policy)
    ours = model.chain.prices
    theirs = policy.chain.prices
    if ours is not theirs and (
        ours.size != theirs.size or abs(ours - theirs).max() > 1e-9 * abs(ours).max()
    ):
        raise ValueError(
            f"policy is for {theirs.size} levels from {theirs[0]:g} to {theirs[-1]:g}, and the "
            f"model has {ours.size} from {ours[0]:g} to {ours[-1]:g}; use the same levels in both."
        )
    if len(bids.made) not in (1, sizes.size):
        raise ValueError(
            f"policy bids for {len(bids.made)} kinds of project, and the model has "
            f"{sizes.size}; use the same kinds in both."
        )
    if inventory:
        covered_stock(policy, inventory)
    if isinstance(trades, BaseStock):
        last = max(inventory, int(trades.base.max()))
    else:
        last = _reach(trades, sizes, policy.chain.prices, inventory)
    if model.capacity is not None and last > model.capacity:
        raise ValueError(
            f"policy holds up to {last} units, but the model's capacity is {model.capacity}; "
            "solve with that capacity, or raise it."
        )
    return last


def _stocks(trades: Trades, sizes: Ints, last: int, levels: int) -> tuple[Ints, Ints]:
    """Tabulate the stock after a price move, and after a win of each kind."""
    x = np.arange(last + 1, dtype=np.int32)[:, None]
    level = np.arange(levels)
    after_win = np.empty((sizes.size, last + 1, levels), np.int32)
    for k, size in enumerate(sizes.tolist()):
        needed = size - left_for_later(trades, k, size, x, level)
        after_win[k] = trades.order_on_win(k, size, x, level) + (x - needed)
    return np.ascontiguousarray(trades.after_move(x, level)), after_win


def _sells(trades: TradeTable, after_move: Ints) -> bool:
    on_win = trades.orders is not None and (trades.orders[:, : len(after_move)] < 0).any()
    return bool(on_win or (after_move < np.arange(len(after_move))[:, None]).any())


def _reach(trades: TradeTable, sizes: Ints, prices: Floats, inventory: int) -> int:
    """Check that a table serves these projects, and return the most stock that it comes to hold."""
    if trades.sizes and (sizes != trades.sizes).any():
        raise ValueError(
            f"policy is for projects of size {list(trades.sizes)}, and the model's have size "
            f"{sizes.tolist()}; use the same sizes in both."
        )
    last = len(trades.moved) - 1
    after_move, after_win = _stocks(trades, sizes, last, prices.size)
    for k, x, i in np.argwhere((after_win < 0) | (after_win > last))[:1]:
        raise ValueError(
            f"policy's order_on_win({x}, {prices[i]:g}) leaves {after_win[k, x, i]} in stock after "
            f"a project of size {sizes[k]}; make it leave from 0 to max_inventory={last}."
        )
    highest = np.maximum(after_move, after_win.max(axis=0)).max(axis=1)
    closed = np.maximum.accumulate(highest) <= np.arange(highest.size)
    return inventory + int(closed[inventory:].argmax())
