"""Equation 4: the operator H, which buys stock when the price moves.

    Hv(x, j) = max over y ≥ x of v(y, j) - p_j (y - x).

The paper buys q = y - x units. In the wider model, a purchase also pays the order cost, and with
resale y may lie below x. H does not assume that v is concave. Where it is, the best y is the base
stock of Theorem 1(i).
"""

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, routine, step
from ..model.arrays.terms import Terms
from ..model.arrays.trade_cost import trade_cost


@step
def apply_h(
    terms: Terms, V: Floats, capacity: int, after_move: Ints, restock_to: Ints | None
) -> tuple[float, int]:
    """Write the best y to ``after_move[x, j]``. No purchase may leave more than `capacity`.

    With an order cost or resale, ``restock_to[j]`` gets the best y for a firm with no stock that
    must place an order anyway. Without them it is None.

    Return the least that any purchase gains over not buying, and the largest base stock.
    """
    least_advantage, largest = _buy(terms.prices, terms.tie_tolerance, V, capacity, after_move)
    if restock_to is not None:
        for j in range(restock_to.size):
            restock_to[j] = after_move[0, j]
        _pay_for_orders_or_sell(terms, V, after_move)
    return least_advantage, largest


@helper
def value_after_trade(terms: Terms, V: Floats, x: int, y: int, j: int) -> float:
    """Return the value of trading from stock x to y at level j. At the best y, it is Hv(x, j)."""
    return V[y, j] - trade_cost(terms.costs, y - x, j)


@step
def _buy(
    p: Floats, tie_tolerance: float, V: Floats, capacity: int, best: Ints
) -> tuple[float, int]:
    """Write the y that attains equation 4. Return the least advantage, and the largest y from 0.

    From x, the firm either buys nothing or buys up to the best y from x + 1.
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
def _pay_for_orders_or_sell(terms: Terms, V: Floats, after_move: Ints) -> None:
    """Drop each purchase that does not repay its order cost, and sell where that gains more."""
    stocks, K = V.shape
    for x in range(stocks):
        for j in range(K):
            if trade_advantage(terms, V, x, after_move[x, j], j) <= terms.tie_tolerance:
                after_move[x, j] = x
    if not terms.costs.can_sell:
        return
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
