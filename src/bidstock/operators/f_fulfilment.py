"""Equation 3: the operator F, which serves a project that has been won.

    Fv(x, i) = max{v(x, i) - p_i, v(x - 1, i)},    and v(0, i) - p_i with no stock.

The firm buys the unit, or takes it from stock. We return F as the cost of a win,

    c(x, i) = v(x, i) - Fv(x, i) = min{p_i, v(x, i) - v(x - 1, i)},

since that is what the best bid depends on. In the wider model, c is per unit of a project of size
s, and includes the project's own cost. F does not assume that v is concave. Where it is, the firm
buys at or below its base stock, which is Theorem 1(ii).

If a win changes the regime, what it leaves is valued at the level j = σ(i), which has the same
price and the same supplier's terms.

An argument that is None stands for a feature that the model lacks. numba then leaves that code out.
"""

from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Bools, Floats, Ints
from .._support.jit import helper, routine, step
from ..model.arrays.problem import Problem
from ..model.arrays.terms import Terms
from ..model.arrays.trade_cost import order_cost, trade_cost


class PurchaseLimits(NamedTuple):
    """What a strategy may buy."""

    capacity: int  # the most stock that a purchase may leave
    buys_ahead: bool  # whether it may buy for a project before that needs the material


class Sources(NamedTuple):
    """With a lag, the choice between setting units aside at the win and buying them later."""

    has_lag: Bools  # [k]
    aside_costs: Floats  # [k, i], per unit
    later_costs: Floats  # [k, i], per unit
    order_shares: Floats  # [k]: what paying 1 for the later order is worth at the win
    buys_ahead: bool
    trades_on_win: bool
    later: Ints  # [k, x, i]: gets the units left to buy later
    queue: Ints  # [x]: this and the next are used only by `_serve_now_or_later`
    scores: Floats  # [x]


def sources_of(problem: Problem, limits: PurchaseLimits, stocks: int) -> Sources:
    """Gather what F needs to know of a problem's lags."""
    kinds, levels = problem.terms.arrivals.shape
    sources = Sources(
        has_lag=problem.unit_costs.can_wait,
        aside_costs=np.zeros((kinds, levels)),
        later_costs=np.zeros((kinds, levels)),
        order_shares=np.zeros(kinds),
        buys_ahead=limits.buys_ahead,
        trades_on_win=problem.trades_on_win,
        later=np.zeros((kinds, stocks, levels), np.int32),
        queue=np.empty(stocks, int),
        scores=np.empty(stocks),
    )
    for k, lag in problem.lags.items():
        sources.aside_costs[k] = lag.aside.cost
        sources.later_costs[k] = lag.later.cost
        sources.order_shares[k] = lag.order_share
    return sources


@step
def apply_f(
    terms: Terms,
    V: Floats,
    capacity: int,
    after_move: Ints,
    restock_to: Ints | None,
    sources: Sources | None,
    best_values: Floats | None,
    after_win: Ints,
    costs: Floats,
) -> None:
    """Write c to ``costs[k, x, i]``, and the stock that a win leaves to `after_win`.

    k is the kind of project. `after_move` and `restock_to` are what H has decided, and
    `best_values` is None if the cost of a trade is linear. c is infinite where no allowed purchase
    can serve the project, and where it cannot be taken.
    """
    if restock_to is None:
        _serve_from_stock_or_market(terms, V, capacity, after_win, costs)
    if restock_to is not None:
        _serve_and_trade(terms, V, after_move, restock_to, after_win, costs)
    if sources is not None:
        for k in range(terms.sizes.size):
            if sources.has_lag[k]:
                if best_values is None:
                    _serve_now_or_later(terms, k, sources, V, after_move, after_win, costs)
                if best_values is not None:
                    _try_every_split(terms, k, sources, V, after_move, restock_to, after_win, costs)
    if terms.changes_regime:
        _decline_where_not_taken(terms, costs)


@routine
def _decline_where_not_taken(terms: Terms, costs: Floats) -> None:
    kinds, stocks, K = costs.shape
    for k in range(kinds):
        for x in range(stocks):
            for i in range(K):
                if not terms.can_take[k, i]:
                    costs[k, x, i] = np.inf


@helper
def _level_after(terms: Terms, k: int, i: int) -> int:
    """Return σ(i). Where no win changes the regime, the compiler then sees that it is i."""
    return terms.next_levels[k, i] if terms.changes_regime else i


@helper
def _serving_cost(terms: Terms, k: int, order: int, i: int, stock_used: float) -> float:
    """Return what a whole project costs at the win, given the value of the stock that it uses."""
    return stock_used + (trade_cost(terms.costs, order, i) + terms.project_costs[k])


@helper
def _weigh_split(
    terms: Terms,
    k: int,
    sources: Sources,
    V: Floats,
    x: int,
    i: int,
    aside: int,
    y: int,
    after_win: Ints,
    costs: Floats,
) -> None:
    """Price setting some units aside, trading to stock y, and buying the rest later.

    That replaces the best way so far if it costs no more, or if the firm may not buy ahead.
    """
    size = terms.sizes[k]
    later = size - aside
    later_order = sources.order_shares[k] * order_cost(terms.costs, later, i)
    cost = _serving_cost(terms, k, y - x + aside, i, V[x, i] - V[y, terms.next_levels[k, i]])
    cost += aside * sources.aside_costs[k, i] + later * sources.later_costs[k, i] + later_order
    if cost <= size * costs[k, x, i] + terms.tie_tolerance or not sources.buys_ahead:
        costs[k, x, i] = cost / size
        after_win[k, x, i] = y
        sources.later[k, x, i] = later


@helper
def _after_trading(after_move: Ints, restock_to: Ints, x: int, i: int) -> int:
    """Return the stock that H trades to from x, which is below 0 for a firm that is short."""
    return after_move[x, i] if x >= 0 else restock_to[min(-x, len(restock_to)) - 1, i]


@step
def _serve_from_stock_or_market(
    terms: Terms, V: Floats, capacity: int, after_win: Ints, costs: Floats
) -> None:
    """Compute equation 3. The firm is left with a stock y from x - s to x, and buys the rest."""
    stocks, K = V.shape
    for k in range(terms.sizes.size):
        s = terms.sizes[k]
        for x in range(stocks):
            least = max(x - s, 0)
            for i in range(K):
                after_win[k, x, i] = least
            for y in range(least + 1, min(x, capacity) + 1):
                for i in range(K):
                    j = _level_after(terms, k, i)
                    best = after_win[k, x, i]
                    if V[y, j] - V[best, j] - terms.prices[i] * (y - best) > terms.tie_tolerance:
                        after_win[k, x, i] = y
            for i in range(K):
                j = _level_after(terms, k, i)
                y = after_win[k, x, i]
                costs[k, x, i] = _serving_cost(terms, k, y - x + s, i, V[x, i] - V[y, j]) / s


@routine
def _serve_and_trade(
    terms: Terms, V: Floats, after_move: Ints, restock_to: Ints, after_win: Ints, costs: Floats
) -> None:
    """With an order cost or resale, serve from stock and then trade as H does from x - s.

    Where stock falls short, the firm must place an order, and so restocks with it.
    """
    stocks, K = V.shape
    for k in range(terms.sizes.size):
        s = terms.sizes[k]
        for x in range(stocks):
            for i in range(K):
                j = _level_after(terms, k, i)
                y = _after_trading(after_move, restock_to, x - s, j)
                after_win[k, x, i] = y
                costs[k, x, i] = _serving_cost(terms, k, y - x + s, i, V[x, i] - V[y, j]) / s


@routine
def _serve_now_or_later(
    terms: Terms,
    k: int,
    sources: Sources,
    V: Floats,
    after_move: Ints,
    after_win: Ints,
    costs: Floats,
) -> None:
    """With a lag, weigh setting the whole project aside against buying part of it later.

    This is for a linear cost, under which it never pays to buy for one project both now and later.
    On entry, `costs` and `after_win` are for providing every unit at the win. The other choice
    takes x - z units from stock, and buys the rest later. Its cost is a term in x alone plus
    ``scores[z]``, so the best z is the minimum of a sliding window, x - s < z ≤ x. A monotone queue
    finds that minimum in a time that does not grow with s.
    """
    stocks, K = V.shape
    s = terms.sizes[k]
    queue = sources.queue
    scores = sources.scores
    for x in range(stocks):
        for i in range(K):
            sources.later[k, x, i] = 0
    for i in range(K):
        j = terms.next_levels[k, i]
        aside_cost = sources.aside_costs[k, i]
        later_cost = sources.later_costs[k, i]
        head = 0
        tail = 0
        for x in range(stocks):
            y = after_move[x, j] if sources.trades_on_win else x
            paid = trade_cost(terms.costs, y - x, i)
            scores[x] = paid - V[y, j] + x * (later_cost - aside_cost)
            while tail > head and scores[x] <= scores[queue[tail - 1]] + terms.tie_tolerance:
                tail -= 1
            queue[tail] = x
            tail += 1
            if queue[head] <= x - s:
                head += 1
            costs[k, x, i] += aside_cost
            # A firm that buys nothing ahead uses up its stock, and has no other choice.
            n = x - queue[head] if sources.buys_ahead else x
            if n >= s:
                continue
            y = after_move[x - n, j] if sources.trades_on_win else x - n
            _weigh_split(terms, k, sources, V, x, i, n, y, after_win, costs)


@routine
def _try_every_split(
    terms: Terms,
    k: int,
    sources: Sources,
    V: Floats,
    after_move: Ints,
    restock_to: Any,
    after_win: Ints,
    costs: Floats,
) -> None:
    """With a lag and any cost of a trade, try each number n of units to set aside."""
    stocks, K = V.shape
    s = terms.sizes[k]
    for x in range(stocks):
        for i in range(K):
            costs[k, x, i] += sources.aside_costs[k, i]
            sources.later[k, x, i] = 0
        for n in range(s - 1, -1, -1):
            if n != x and not sources.buys_ahead:
                continue
            for i in range(K):
                y = _after_trading(after_move, restock_to, x - n, terms.next_levels[k, i])
                _weigh_split(terms, k, sources, V, x, i, n, y, after_win, costs)
