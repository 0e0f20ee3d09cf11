"""The operator's choices of stock: what to trade when the price moves, and how to serve a win.

Each feature has a kernel of its own, so that a model compiles only those that it uses.
"""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel
from ..model.arrays.cash import trade_cost
from ..model.arrays.problem import Problem
from ..model.arrays.terms import Terms


class Freedom(NamedTuple):
    """What a strategy may buy."""

    room: int  # the most stock that a purchase may leave
    buys_ahead: bool  # whether it may buy for a project before that needs the material


class BestTrades(NamedTuple):
    """The best trades at some values. The fields are as in `Decisions` and `GainBounds`."""

    after_move: Ints
    after_win: Ints
    later: Ints | None
    costs: Floats
    closest: float
    top: int


class _Waiting(NamedTuple):
    """One kind's choice between its two sources."""

    aside_costs: Floats  # [i], per unit
    later_costs: Floats  # [i], per unit
    order_cost: float  # of the later purchase
    buys_ahead: bool
    trades_on_win: bool


def best_trades(problem: Problem, V: Floats, freedom: Freedom) -> BestTrades:
    """Find the best trades, and what each kind of project then costs per unit."""
    t = problem.terms
    shape = (len(problem.kinds), *V.shape)
    after_move = np.empty(V.shape, np.int32)
    after_win = np.empty(shape, np.int32)
    costs = np.empty(shape)
    closest, top = _best_purchases(t.prices, t.tie, V, freedom.room, after_move)
    if problem.trades_on_win:
        _buy_or_sell(t, V, after_move, after_win, costs)
    else:
        _best_services(t, V, freedom.room, after_win, costs)
    lags = problem.lags
    later = np.zeros(shape, np.int32) if lags else None
    for k, lag in lags.items():
        waiting = _Waiting(
            aside_costs=lag.aside.cost,
            later_costs=lag.later.cost,
            order_cost=t.order_cost * lag.order_share,
            buys_ahead=freedom.buys_ahead,
            trades_on_win=problem.trades_on_win,
        )
        scratch = np.empty(len(V), int), np.empty(len(V))
        _best_sources(t, k, waiting, V, after_move, after_win, later, costs, *scratch)  # type: ignore[arg-type]
    return BestTrades(
        after_move=after_move,
        after_win=after_win,
        later=later,
        costs=costs,
        closest=closest,
        top=top,
    )


@kernel
def _best_purchases(p: Floats, tie: float, V: Floats, room: int, best: Ints) -> tuple[float, int]:
    """Find the y ≥ x that maximises V(y) - p y. Return the least gain, and the most y from 0."""
    rows, K = V.shape
    closest = np.inf
    for x in range(rows - 1, -1, -1):
        for i in range(K):
            best[x, i] = x
            if x < room and x + 1 < rows:
                # Carry y itself: a running difference would pile up rounding.
                y = best[x + 1, i]
                advantage = V[y, i] - V[x, i] - p[i] * (y - x)
                if advantage > tie:
                    best[x, i] = y
                    closest = min(closest, advantage)
    top = 0
    for i in range(K):
        if best[0, i] > top:
            top = best[0, i]
    return closest, top


@helper
def _serving_cost(t: Terms, k: int, order: int, i: int, stock_used: float) -> float:
    """Return what a whole project costs at the win, given the value of the stock that it uses."""
    return stock_used + (trade_cost(t, order, t.prices[i]) + t.project_costs[k])


@kernel
def _best_services(t: Terms, V: Floats, room: int, after_win: Ints, costs: Floats) -> None:
    """Split each project between stock and the market, buying no more than it needs."""
    rows, K = V.shape
    for k in range(t.sizes.size):
        s = t.sizes[k]
        for x in range(rows):
            least = max(x - s, 0)
            for i in range(K):
                after_win[k, x, i] = least
            for y in range(least + 1, min(x, room) + 1):
                for i in range(K):
                    best = after_win[k, x, i]
                    if V[y, i] - V[best, i] - t.prices[i] * (y - best) > t.tie:
                        after_win[k, x, i] = y
            for i in range(K):
                y = after_win[k, x, i]
                costs[k, x, i] = _serving_cost(t, k, y - x + s, i, V[x, i] - V[y, i]) / s


@kernel
def _buy_or_sell(t: Terms, V: Floats, after_move: Ints, after_win: Ints, costs: Floats) -> None:
    """Weigh the best purchase, in `after_move`, against its order cost and against selling."""
    rows, K = V.shape
    # A win is a trade from x - s. Below 0 the firm must order, and so buys the best lot.
    for k in range(t.sizes.size):
        for x in range(min(t.sizes[k], rows)):
            for i in range(K):
                after_win[k, x, i] = after_move[0, i]
    for x in range(rows):
        for i in range(K):
            y = after_move[x, i]
            buying = V[y, i] - V[x, i] - trade_cost(t, y - x, t.prices[i])
            after_move[x, i] = y if buying > t.tie else x
    for i in range(K if t.can_sell else 0):
        sell_to = 0
        for x in range(rows):
            selling = V[sell_to, i] - V[x, i] - trade_cost(t, sell_to - x, t.prices[i])
            y = after_move[x, i]
            buying = V[y, i] - V[x, i] - trade_cost(t, y - x, t.prices[i])
            if selling <= t.tie:
                sell_to = x
            elif buying <= selling + t.tie:
                after_move[x, i] = sell_to
    for k in range(t.sizes.size):
        s = t.sizes[k]
        for x in range(rows):
            for i in range(K):
                if x >= s:
                    after_win[k, x, i] = after_move[x - s, i]
                y = after_win[k, x, i]
                costs[k, x, i] = _serving_cost(t, k, y - x + s, i, V[x, i] - V[y, i]) / s


@kernel
def _best_sources(
    t: Terms,
    k: int,
    waiting: _Waiting,
    V: Floats,
    after_move: Ints,
    after_win: Ints,
    later: Ints,
    costs: Floats,
    queue: Ints,
    scores: Floats,
) -> None:
    """Weigh setting a whole project aside against taking some from stock and the rest later.

    To be left with z of x costs a score of z alone, plus a term in x alone. So a queue of the z
    that could yet be best gives the least over x - s < z ≤ x, in a time that does not grow with s.
    """
    rows, K = V.shape
    s = t.sizes[k]
    for i in range(K):
        aside_cost = waiting.aside_costs[i]
        later_cost = waiting.later_costs[i]
        head = 0
        tail = 0
        for x in range(rows):
            y = after_move[x, i] if waiting.trades_on_win else x
            scores[x] = trade_cost(t, y - x, t.prices[i]) - V[y, i] + x * (later_cost - aside_cost)
            while tail > head and scores[x] <= scores[queue[tail - 1]] + t.tie:
                tail -= 1
            queue[tail] = x
            tail += 1
            if queue[head] <= x - s:
                head += 1
            costs[k, x, i] += aside_cost
            # A firm that buys nothing ahead uses up its stock, and has no other choice.
            n = x - queue[head] if waiting.buys_ahead else x
            if n >= s:
                continue
            y = after_move[x - n, i] if waiting.trades_on_win else x - n
            cost = _serving_cost(t, k, y - x + n, i, V[x, i] - V[y, i])
            cost += n * aside_cost + (s - n) * later_cost + waiting.order_cost
            if cost <= s * costs[k, x, i] + t.tie or not waiting.buys_ahead:
                costs[k, x, i] = cost / s
                after_win[k, x, i] = y
                later[k, x, i] = s - n
