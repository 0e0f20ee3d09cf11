"""Equation 3: the operator F, which serves a project that has been won.

    Fv(x, i) = max{v(x, i) - p_i, v(x - 1, i)},    and v(0, i) - p_i with no stock.

The firm buys the unit, or takes it from stock. We return F as the cost of a win,

    c(x, i) = v(x, i) - Fv(x, i) = min{p_i, v(x, i) - v(x - 1, i)},

since that is what the best bid depends on. In the wider model, c is per unit of a project of size
s, and includes the project's own cost. F does not assume that v is concave. Where it is, the firm
buys at or below its base stock, which is Theorem 1(ii).

Each wider feature has a kernel of its own, so that a model compiles only those that it uses.
"""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel
from ..model.arrays.cash import trade_cost
from ..model.arrays.problem import Problem
from ..model.arrays.terms import Terms
from .h_procurement import Procurement


class PurchaseLimits(NamedTuple):
    """What a strategy may buy."""

    capacity: int  # the most stock that a purchase may leave
    buys_ahead: bool  # whether it may buy for a project before that needs the material


class Fulfilment(NamedTuple):
    """What F decides, by kind of project k, stock x and level i."""

    costs: Floats  # [k, x, i]: c
    after_win: Ints  # [k, x, i]: the stock that is left
    later: Ints | None  # [k, x, i]: the units left to buy later, if any kind has a lag


class _Sources(NamedTuple):
    """One kind's choice between setting units aside at the win and buying them later."""

    aside_costs: Floats  # [i], per unit
    later_costs: Floats  # [i], per unit
    order_cost: float  # of the later purchase
    buys_ahead: bool
    trades_on_win: bool


def apply_f(
    problem: Problem, V: Floats, procurement: Procurement, limits: PurchaseLimits
) -> Fulfilment:
    """Find the best way to serve a win in each state, and what it costs per unit."""
    terms = problem.terms
    shape = (len(problem.kinds), *V.shape)
    costs = np.empty(shape)
    after_win = np.empty(shape, np.int32)
    after_move = procurement.after_move
    if problem.trades_on_win:
        _serve_and_trade(terms, V, after_move, procurement.restock_to, after_win, costs)
    else:
        _serve_from_stock_or_market(terms, V, limits.capacity, after_win, costs)
    if not problem.lags:
        return Fulfilment(costs=costs, after_win=after_win, later=None)
    later = np.zeros(shape, np.int32)
    queue = np.empty(len(V), int)
    scores = np.empty(len(V))
    for k, lag in problem.lags.items():
        sources = _Sources(
            aside_costs=lag.aside.cost,
            later_costs=lag.later.cost,
            order_cost=terms.order_cost * lag.order_share,
            buys_ahead=limits.buys_ahead,
            trades_on_win=problem.trades_on_win,
        )
        _serve_now_or_later(
            terms, k, sources, V, after_move, after_win, later, costs, queue, scores
        )
    return Fulfilment(costs=costs, after_win=after_win, later=later)


@helper
def _serving_cost(terms: Terms, k: int, order: int, i: int, stock_used: float) -> float:
    """Return what a whole project costs at the win, given the value of the stock that it uses."""
    return stock_used + (trade_cost(terms, order, terms.prices[i]) + terms.project_costs[k])


@kernel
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
                    best = after_win[k, x, i]
                    if V[y, i] - V[best, i] - terms.prices[i] * (y - best) > terms.tie_tolerance:
                        after_win[k, x, i] = y
            for i in range(K):
                y = after_win[k, x, i]
                costs[k, x, i] = _serving_cost(terms, k, y - x + s, i, V[x, i] - V[y, i]) / s


@kernel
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
                y = after_move[x - s, i] if x >= s else restock_to[i]
                after_win[k, x, i] = y
                costs[k, x, i] = _serving_cost(terms, k, y - x + s, i, V[x, i] - V[y, i]) / s


@kernel
def _serve_now_or_later(
    terms: Terms,
    k: int,
    sources: _Sources,
    V: Floats,
    after_move: Ints,
    after_win: Ints,
    later: Ints,
    costs: Floats,
    queue: Ints,
    scores: Floats,
) -> None:
    """With a lag, weigh setting the whole project aside against buying part of it later.

    On entry, `costs` and `after_win` are for providing every unit at the win. The other choice
    takes x - z units from stock, and buys the rest later. Its cost is a term in x alone plus
    ``scores[z]``, so the best z is the minimum of a sliding window, x - s < z ≤ x. A monotone queue
    finds that minimum in a time that does not grow with s.
    """
    stocks, K = V.shape
    s = terms.sizes[k]
    for i in range(K):
        aside_cost = sources.aside_costs[i]
        later_cost = sources.later_costs[i]
        head = 0
        tail = 0
        for x in range(stocks):
            y = after_move[x, i] if sources.trades_on_win else x
            paid = trade_cost(terms, y - x, terms.prices[i])
            scores[x] = paid - V[y, i] + x * (later_cost - aside_cost)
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
            y = after_move[x - n, i] if sources.trades_on_win else x - n
            cost = _serving_cost(terms, k, y - x + n, i, V[x, i] - V[y, i])
            cost += n * aside_cost + (s - n) * later_cost + sources.order_cost
            if cost <= s * costs[k, x, i] + terms.tie_tolerance or not sources.buys_ahead:
                costs[k, x, i] = cost / s
                after_win[k, x, i] = y
                later[k, x, i] = s - n
