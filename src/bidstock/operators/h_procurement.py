"""Equation 4: the operator H, which buys stock when the price moves.

    Hv(x, j) = max over y ≥ x of v(y, j) - p_j (y - x).

The paper buys q = y - x units. In the wider model, a purchase also pays the order cost, and with
resale y may lie below x. `model/arrays/trade_cost.py` owns that cost. Where it is linear, one pass
finds every best y, and otherwise each y is tried.

H does not assume that v is concave. Where it is, the best y is the base stock of Theorem 1(i).
"""

from typing import Any

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, routine, step
from ..model.arrays.terms import Terms
from ..model.arrays.trade_cost import trade_cost


@step
def apply_h(
    terms: Terms,
    V: Floats,
    capacity: int,
    after_move: Ints,
    restock_to: Ints | None,
    best_values: Floats | None,
) -> tuple[float, int]:
    """Write the best y to ``after_move[x, j]``. No purchase may leave more than `capacity`.

    With an order cost or resale, ``restock_to[n - 1, j]`` gets the best y for a firm that is n
    units short of what a win needs. Under a linear cost, one row serves every n. `best_values` is
    None for such a cost, and is otherwise scratch space for one row.

    Return the least that any purchase gains over not buying, and the most stock that the firm
    comes to buy up to.
    """
    if best_values is None:
        found = _buy(terms.prices, terms.tie_tolerance, V, capacity, after_move)
        if restock_to is not None:
            _pay_for_orders(terms, V, after_move, restock_to)
    if best_values is not None:
        found = _try_every_purchase(terms, V, capacity, after_move, restock_to, best_values)
    if restock_to is not None and terms.costs.can_sell:
        _sell(terms, V, after_move)
    return found


@helper
def value_after_trade(terms: Terms, V: Floats, x: int, y: int, j: int) -> float:
    """Return the value of trading from stock x to y at level j. At the best y, it is Hv(x, j)."""
    return V[y, j] - trade_cost(terms.costs, y - x, j)


@step
def _buy(
    p: Floats, tie_tolerance: float, V: Floats, capacity: int, best: Ints
) -> tuple[float, int]:
    """Write the y that attains equation 4. Return the least advantage, and the largest y from 0.

    This is for a linear cost, and leaves its order cost out. Each unit then costs p, so from x the
    firm either buys nothing or buys up to the best y from x + 1.
    """
    stocks, K = V.shape
    least_advantage = np.inf
    for x in range(stocks - 1, -1, -1):
        for j in range(K):
            best[x, j] = x
            if x < capacity and x + 1 < stocks:
                y = best[x + 1, j]
                advantage = V[y, j] - V[x, j] - p[j] * (y - x)
                if advantage > tie_tolerance:
                    best[x, j] = y
                    least_advantage = min(least_advantage, advantage)
    largest = 0
    for j in range(K):
        if best[0, j] > largest:
            largest = best[0, j]
    return least_advantage, largest


@routine
def _pay_for_orders(terms: Terms, V: Floats, after_move: Ints, restock_to: Ints) -> None:
    """Drop each purchase that does not repay its order cost. A firm that is short has no choice."""
    stocks, K = V.shape
    for j in range(K):
        is_open = trade_cost(terms.costs, 1, j) < np.inf
        restock_to[0, j] = after_move[0, j] if is_open else 0
    for x in range(stocks):
        for j in range(K):
            if trade_advantage(terms, V, x, after_move[x, j], j) <= terms.tie_tolerance:
                after_move[x, j] = x


@routine
def _try_every_purchase(
    terms: Terms, V: Floats, capacity: int, after_move: Ints, restock_to: Any, best_values: Any
) -> tuple[float, int]:
    """Write the y that attains equation 4 under any cost of a purchase, by trying each one.

    A stock x below 0 is a firm that is short of what a win needs. If no allowed purchase makes up
    that shortfall, its y stays at 0, whose cost is infinite. Return what `apply_h` does.
    """
    stocks, K = V.shape
    least_advantage = np.inf
    largest = 0
    for x in range(-len(restock_to), stocks):
        best = after_move[x] if x >= 0 else restock_to[-x - 1]
        for j in range(K):
            best[j] = max(x, 0)
            best_values[j] = value_after_trade(terms, V, x, max(x, 0), j)
        for y in range(max(x, 0) + 1, min(capacity + 1, stocks)):
            for j in range(K):
                value = value_after_trade(terms, V, x, y, j)
                if value > best_values[j] + terms.tie_tolerance:
                    best_values[j] = value
                    best[j] = y
        is_reached = x <= max(largest, terms.start.stock)
        for j in range(K):
            if best[j] > x and is_reached:
                largest = max(largest, best[j])
            if best[j] > x >= 0:
                least_advantage = min(least_advantage, best_values[j] - V[x, j])
    return least_advantage, largest


@routine
def _sell(terms: Terms, V: Floats, after_move: Ints) -> None:
    """Sell wherever that gains more than the best purchase."""
    stocks, K = V.shape
    for j in range(K):
        sell_to = 0  # the best stock at or below x to be left with
        for x in range(stocks):
            selling = trade_advantage(terms, V, x, sell_to, j)
            buying = trade_advantage(terms, V, x, after_move[x, j], j)
            if selling <= terms.tie_tolerance:
                sell_to = x
            elif buying <= selling + terms.tie_tolerance:
                after_move[x, j] = sell_to


@helper
def trade_advantage(terms: Terms, V: Floats, x: int, y: int, j: int) -> float:
    """Return what trading from stock x to y at level j gains over not trading."""
    return V[y, j] - V[x, j] - trade_cost(terms.costs, y - x, j)
