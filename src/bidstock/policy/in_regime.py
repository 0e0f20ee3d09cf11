"""The part of a policy's tables that belongs to one regime."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._support.checks import Ints
from .tables import BaseStock, Supplier, Tables, Trades


def at_levels(tables: Tables, levels: Ints) -> Tables:
    """Keep some levels of every table. What the firm expects there still counts on switches."""

    def cut(table: Any) -> Any:
        return None if table is None else np.ascontiguousarray(table[..., levels])

    old = tables.trades
    trades: Trades
    if isinstance(old, BaseStock):
        trades = old._replace(base=cut(old.base), later=cut(old.later))
    else:
        trades = replace(old, moved=cut(old.moved), orders=cut(old.orders), later=cut(old.later))
    supplier = tables.bids.supplier
    if supplier is not None:
        table = supplier.at_levels
        table = table._replace(prices=cut(table.prices), order_costs=cut(table.order_costs))
        supplier = Supplier(supplier.at_any_price.at_level(levels[0]), table)
    bids = tables.bids._replace(
        supplier=supplier,
        made=cut(tables.bids.made),
        shown=cut(tables.bids.shown),
        kinds=tuple(kind.at_levels(levels) for kind in tables.bids.kinds),
        costs=cut(tables.bids.costs),
        regime_costs=cut(tables.bids.regime_costs),
    )
    return tables._replace(trades=trades, bids=bids)
