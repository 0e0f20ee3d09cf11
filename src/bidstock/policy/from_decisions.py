"""From the operator's decisions to a policy's tables."""

import numpy as np

from .._support.checks import Ints
from ..model.arrays.problem import Problem
from ..operators.t_uniformized import Decisions
from .tables import BaseStock, Bids, Tables, Trades, TradeTable


def policy_tables(problem: Problem, strategy: str, found: Decisions, concave: bool) -> Tables:
    """Tabulate decisions. If their values are `concave`, base stocks say all of their trades."""
    moved = found.moves.after_move
    sizes = tuple(kind.size for kind in problem.kinds)
    trades: Trades
    if concave or len(moved) == 1:
        trades = BaseStock(
            base=moved[0].copy(), most=len(moved) - 1, sizes=sizes, later=found.later
        )
        shown = found.bids
    else:
        trades = TradeTable(
            moved=moved,
            orders=_orders_on_win(problem, found),
            refills=problem.trades_on_win,
            sizes=sizes,
            later=found.later,
        )
        shown = np.take_along_axis(found.bids, moved[None], 1)
    bids = Bids(
        made=found.bids,
        shown=shown,
        kinds=problem.kinds,
        follow_price=strategy != "SB",
        costs=found.costs if strategy == "DB" else None,
    )
    return Tables(trades=trades, bids=bids, any_stock=strategy == "ZI" and len(moved) == 1)


def _orders_on_win(problem: Problem, found: Decisions) -> Ints:
    stock = np.arange(len(found.residual))
    shortfall = (problem.terms.sizes[:, None] - stock).astype(np.int32)
    orders = found.moves.after_win + shortfall[..., None]
    if found.later is not None:
        orders -= found.later
    return orders
