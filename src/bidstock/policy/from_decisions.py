"""From the operator's decisions to a policy's tables."""

import numpy as np

from .._support.checks import Floats, Ints
from ..model.arrays.problem import Problem
from ..operators.t_uniformized import Decisions
from .tables import BaseStock, Bids, Supplier, Tables, Trades, TradeTable


def policy_tables(
    problem: Problem, strategy: str, values: Floats, decisions: Decisions, concave: bool
) -> Tables:
    """Tabulate decisions. If the values are `concave`, base stocks give every trade (Theorem 1)."""
    moved = decisions.transitions.after_move
    sizes = tuple(problem.terms.sizes.tolist())
    made = decisions.bids
    most = len(moved) - 1
    trades: Trades
    if concave or most == 0:
        trades = BaseStock(moved[0].copy(), most, sizes, decisions.later)
        shown = made
    else:
        trades = TradeTable(
            moved=moved,
            orders=_orders_on_win(problem, decisions),
            refills=problem.trades_on_win,
            sizes=sizes,
            later=decisions.later,
        )
        shown = np.take_along_axis(made, moved[None], 1)
    any_stock = strategy == "ZI" and most == 0
    supplier = Supplier(problem.trade_cost, problem.terms.costs)
    bids = Bids(
        made,
        shown,
        problem.kinds,
        decisions.costs,
        strategy,
        supplier,
        _regime_costs(problem, values),
    )
    return Tables(trades, bids, any_stock)


def _orders_on_win(problem: Problem, decisions: Decisions) -> Ints:
    stock = np.arange(len(decisions.residual))
    shortfall = (problem.terms.sizes[:, None] - stock).astype(np.int32)
    orders = decisions.transitions.after_win + shortfall[..., None]
    if decisions.later is not None:
        orders -= decisions.later
    return orders


def _regime_costs(problem: Problem, values: Floats) -> Floats | None:
    """Return V(x, i) - V(x, σ(i)) per unit, by [kind, x, level]: what a crew is worth."""
    terms = problem.terms
    if not terms.changes_regime:
        return None
    after = values[:, terms.next_levels].swapaxes(0, 1)
    return (values - after) / terms.sizes[:, None, None]
