"""Checks of the decisions that users write themselves."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .._support.labels import by_level
from ..model.arrays.problem import MAX_STATES, checked_stock
from ..model.project import MAX_SIZE
from .tables import BaseStock, Bids, Tables, TradeTable

_MOST_UNITS = np.iinfo(np.int32).max


def from_arrays(
    levels: int, base_stock: Any, bids: Any, max_inventory: int | None, sizes: Any
) -> Tables:
    """Check base stocks, and one bid, a row of them or a table."""
    most = MAX_STATES // levels - 1
    base = checks.array("base_stock", by_level("base_stock", base_stock), 1)
    if base.size != levels:
        raise ValueError(f"base_stock has {base.size} entries; pass one for each of {levels}.")
    whole = (base >= 0) & (base <= most) & (base % 1 == 0)
    checks.require("base_stock", base, whole, f"pass whole numbers from 0 to {most:,}")
    last = int(base.max())
    if max_inventory is not None:
        last = max(last, checks.whole("max_inventory", max_inventory, 0, most))
    table = checks.array("bids", by_level("bids", bids), finite=False)
    checks.require("bids", table, table > -np.inf, "pass numbers, or inf to decline")
    if table.ndim == 0 or table.shape == (levels,):
        table = np.full((last + 1, levels), table)
    fits = table.ndim in (2, 3) and table.shape[-1] == levels and table.size
    if not fits or table.shape[-2] <= last:
        raise ValueError(
            f"bids has shape {table.shape}; pass one bid, {levels} bids, or a table with "
            f"{levels} columns and a row for each inventory from 0 to at least {last}."
        )
    table = table.reshape(-1, *table.shape[-2:])
    sizes = _checked_sizes(sizes, len(table))
    if len(table) < len(sizes):
        checked_stock("max_inventory", table.shape[1] - 1, MAX_STATES // (levels * len(sizes)))
        table = table.repeat(len(sizes), axis=0)
    trades = BaseStock(base=base.astype(np.int32), most=table.shape[1] - 1, sizes=sizes)
    return Tables(trades=trades, bids=Bids(made=table, shown=table))


def from_functions(
    prices: Floats,
    max_inventory: int,
    *,
    order: Any,
    bid: Any,
    order_on_win: Any,
    buy_later: Any,
    sizes: Any,
) -> Tables:
    """Tabulate functions of (inventory, price), and check what they decide."""
    counts = [len(_listed(each)) for each in (bid, order_on_win, buy_later)]
    sizes = _checked_sizes(sizes, max(*counts, 1))
    kinds = len(sizes)
    last = checked_stock("max_inventory", max_inventory, MAX_STATES // (prices.size * kinds))
    x = np.arange(last + 1)[:, None]

    def tabulate(name: str, given: Any, good: Callable[[Floats], Any], remedy: str) -> Floats:
        functions = _listed(given)
        if len(functions) not in (1, kinds) or not all(map(callable, functions)):
            raise TypeError(
                f"{name} is {checks.show(given)}; pass a function of (inventory, price)."
            )
        table = np.array([checks.tabulate(name, each, x[:, 0], prices) for each in functions])
        if not good(table).all():
            k, n, i = np.argwhere(~good(table))[0]
            raise ValueError(f"{name}({n}, {prices[i]:g}) is {table[k, n, i]:g}; {remedy}.")
        return table

    def within(most: int) -> Callable[[Floats], Any]:
        return lambda units: (units == units.round()) & (x + units >= 0) & (x + units <= most)

    remedy = f"return whole units that leave from 0 to max_inventory={last} in stock"
    (units,) = tabulate("order", [order], within(last), remedy)
    bids = tabulate("bid", bid, lambda bids: bids > -np.inf, "return a number, or inf to decline")
    bids = bids.repeat(kinds // len(bids), axis=0)
    orders = None
    refills = False
    if order_on_win is not None:
        orders = tabulate("order_on_win", order_on_win, within(_MOST_UNITS), remedy)
        refills = bool((orders > np.reshape(sizes, (-1, 1, 1))).any())
    later = None
    if buy_later is not None:
        remedy = "return whole units from 0 up"
        later = tabulate("buy_later", buy_later, lambda n: (n >= 0) & (n == n.round()), remedy)
    trades = TradeTable(
        moved=(x + units).astype(np.int32),
        orders=None if orders is None else orders.astype(np.int32),
        refills=refills,
        sizes=sizes,
        later=None if later is None else np.minimum(later, _MOST_UNITS).astype(np.int32),
        any_size=max(sizes) == 1,
    )
    return Tables(trades=trades, bids=Bids(made=bids, shown=bids))


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _checked_sizes(sizes: Any, kinds: int) -> tuple[int, ...]:
    """Return a size for each kind. Rules for one kind serve as many kinds as there are sizes."""
    given = list(sizes) if checks.ndim("sizes", sizes) else [sizes]
    if not given or (kinds > 1 and len(given) not in (1, kinds)):
        raise ValueError(
            f"sizes is {checks.show(sizes)}; pass one size, or one for each of {kinds} kinds."
        )
    checked = tuple(checks.whole("sizes", size, 1, MAX_SIZE) for size in given)
    return checked * kinds if len(checked) == 1 else checked
