"""The Bellman operator that all four strategies share.

For a table V[x, i] of values by stock and level, the operator finds the best decisions and

    ρ(x, i) = -h(x, p_i) - α V(x, i) + Σ_k λ_ki s_k R_ki(c_k(x, i)) + Σ_j q_ij [HV(x, j) - V(x, i)].

HV is the value after the best trade. c_k is what a project of kind k and size s_k costs per unit,
served in the best way. The strategies differ only in the offers behind R, and ZI has no room.
The uniformized operator is TV = V + ρ / (α + λ + max μ), and for any V the best gain lies between
the least and the greatest of α Σ π_i V(0, i) + ρ.
"""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel
from .._support.progress import interruptible
from ..problem.banded import drift
from ..problem.cash import Win, later_cash, net, trade_cash, win_at, win_cash
from ..problem.offers import Offers, best_bid, margin
from ..problem.problem import Problem
from ..problem.terms import Terms

ROUNDING = 16 * np.finfo(float).eps
NOTHING_LATER = np.empty((0, 0, 0), np.int32)


class Decisions(NamedTuple):
    """What the operator finds in each state."""

    residual: Floats  # [x, i]: ρ
    after_move: Ints  # [x, i]: the stock to trade to when the price moves to i
    after_win: Ints  # [k, x, i]: the stock to be left with after a win
    later: Ints  # [k, x, i]: the units left to buy later; empty if nothing has a lag
    costs: Floats  # [k, x, i]: c
    bids: Floats  # [k, x, i]
    chances: Floats  # [k, x, i]


class GainBounds(NamedTuple):
    """How near a table is to the solution."""

    lower: float  # on the gain
    upper: float
    offset: float  # α Σ π_i V(0, i)
    noise: float  # the most that rounding adds to ρ
    closest: float  # the least that a purchase gains
    top: int  # the most that an empty store is filled to


def apply_operator(
    problem: Problem, offers: Offers, holding: Floats, values: Floats, room: int
) -> tuple[Decisions, GainBounds]:
    """Apply the operator once. No purchase may leave more than `room` in stock."""
    shape = (len(problem.kinds), *values.shape)
    found = Decisions(
        np.empty(values.shape),
        np.empty(values.shape, np.int32),
        np.empty(shape, np.int32),
        np.zeros(shape, np.int32) if problem.terms.contracts.size else NOTHING_LATER,
        np.empty(shape),
        np.empty(shape),
        np.empty(shape),
    )
    t = problem.terms
    work = values.size * (t.band.shape[1] + 10 * shape[0])
    arguments = t, offers, holding, values, room, problem.event_rate, found, np.empty(shape[2])
    return found, GainBounds(*interruptible(work, _apply, *arguments))


@kernel
def _apply(
    t: Terms,
    offers: Offers,
    h: Floats,
    V: Floats,
    room: int,
    rate: float,
    out: Decisions,
    HV: Floats,
) -> tuple[float, float, float, float, float, int]:
    rows, K = V.shape
    closest = _best_purchases(t, V, room, out.after_move)
    offset = 0.0
    top = 0
    for i in range(K):
        offset = offset + t.discount * t.stationary[i] * V[0, i]
        top = max(top, out.after_move[0, i])
    if t.order_cost > 0 or t.resale >= 0:
        _best_trades(t, V, out.after_move, out.after_win)
    else:
        _best_services(t, V, room, out.after_win)

    for x in range(rows):
        for i in range(K):
            y = out.after_move[x, i]
            HV[i] = V[x, i] if y == x else V[y, i] + net(trade_cash(t, y - x, t.prices[i]))
        for i in range(K):
            out.residual[x, i] = drift(t.band, HV, i, V[x, i]) - h[x, i] - t.discount * V[x, i]
    for k in range(t.contracts.size):
        if t.contracts[k].lag:
            _best_sources(t, V, k, out)
    for k in range(t.sizes.size):
        _add_projects(t, offers, V, k, out)
    lower, upper, noise = _extremes(out.residual, V, top, ROUNDING * (rate + t.discount))
    return offset + lower, offset + upper, offset, noise, closest, top


@helper
def _add_projects(t: Terms, offers: Offers, V: Floats, k: int, out: Decisions) -> None:
    """Find the cost and the bid for one kind of project, and add its margin to ρ."""
    s = t.sizes[k]
    costs = out.costs[k]
    bids = out.bids[k]
    chances = out.chances[k]
    rows, K = V.shape
    for x in range(rows):
        for i in range(K):
            costs[x, i] = _cost(t, V, win_at(out.after_win, out.later, k, x, i), i) / s
    # A loop of its own, which is short enough for the processor to overlap the powers in it.
    for x in range(rows):
        for i in range(K):
            if x and costs[x, i] == costs[x - 1, i]:  # as it is up to a base stock
                bid = bids[x - 1, i]
                chance = chances[x - 1, i]
            else:
                bid, chance = best_bid(offers, k, i, costs[x, i])
            bids[x, i] = bid
            chances[x, i] = chance
            out.residual[x, i] += t.arrivals[k, i] * s * margin(bid, chance, costs[x, i])


@helper
def _cost(t: Terms, V: Floats, win: Win, i: int) -> float:
    """Return what serving a project costs, in cash and in the value of stock."""
    cash = net(win_cash(t, win, 0.0, t.prices[i])) + net(later_cash(t, win, i))
    return V[win.before, i] - V[win.after, i] - cash


@helper
def _best_sources(t: Terms, V: Floats, k: int, out: Decisions) -> None:
    """Weigh setting a whole project aside against taking n from stock and buying the rest later."""
    s = t.sizes[k]
    trades = t.order_cost > 0 or t.resale >= 0
    for x in range(len(V)):
        for i in range(V.shape[1]):
            best = _cost(t, V, win_at(out.after_win, out.later, k, x, i), i)
            most = min(x, s - 1)
            least = 0
            if t.ahead_costs[k, i] == np.inf:  # ZI uses up any stock, and buys the rest later
                best = np.inf
                least = min(x, s)
            for n in range(most, least - 1, -1):
                after = out.after_move[x - n, i] if trades else x - n
                cost = _cost(t, V, Win(k, x, after, s - n), i)
                if cost <= best + t.tie:
                    best = cost
                    out.after_win[k, x, i] = after
                    out.later[k, x, i] = s - n


@helper
def _extremes(rho: Floats, V: Floats, top: int, rounding: float) -> tuple[float, float, float]:
    """Return the least and the greatest ρ, and the rounding in them.

    Above every base stock, values can be so large that rounding swamps ρ. The firm never goes
    there, so there rounding is forgiven.
    """
    lower = np.inf
    upper = -np.inf
    noise = 0.0
    total = 0.0
    for x in range(len(V)):
        least = np.inf
        most = -np.inf
        largest = 0.0
        for i in range(V.shape[1]):
            least, most = min(least, rho[x, i]), max(most, rho[x, i])
            largest = max(largest, abs(V[x, i]))
            total = total + rho[x, i]
        forgiven = rounding * largest if x > top else 0.0
        noise = max(noise, rounding * largest - forgiven)
        lower, upper = min(lower, least + forgiven), max(upper, most - forgiven)
    return lower, upper if np.isfinite(total) else np.inf, noise


@helper
def _best_purchases(t: Terms, V: Floats, room: int, best: Ints) -> float:
    """Find the y ≥ x that maximises V(y) - p y, in one backward pass."""
    closest = np.inf
    for x in range(len(V) - 1, -1, -1):
        for i in range(V.shape[1]):
            best[x, i] = x
            if x < min(room, len(V) - 1):
                # Carry y itself: a running difference would pile up rounding.
                y = best[x + 1, i]
                advantage = V[y, i] - V[x, i] - t.prices[i] * (y - x)
                if advantage > t.tie:
                    best[x, i] = y
                    closest = min(closest, advantage)
    return closest


@helper
def _best_trades(t: Terms, V: Floats, after_move: Ints, after_win: Ints) -> None:
    """Weigh the best purchase, in `after_move`, against its order cost and against selling."""
    for i in range(V.shape[1]):
        refill = after_move[0, i]
        sell_to = 0
        for x in range(len(V)):
            selling = V[sell_to, i] - V[x, i] + net(trade_cash(t, sell_to - x, t.prices[i]))
            if t.resale < 0 or selling <= t.tie:
                selling = 0.0
                sell_to = x
            y = after_move[x, i]
            if V[y, i] - V[x, i] + net(trade_cash(t, y - x, t.prices[i])) <= selling + t.tie:
                after_move[x, i] = sell_to
            # A win is a trade from x - s. Below 0, the firm must buy.
            for k, s in enumerate(t.sizes):
                after_win[k, x, i] = after_move[x - s, i] if x >= s else refill


@helper
def _best_services(t: Terms, V: Floats, room: int, after_win: Ints) -> None:
    """Split each project between stock and the market, buying no more than it needs."""
    for k, s in enumerate(t.sizes):
        for x in range(len(V)):
            least = max(x - s, 0)
            for i in range(V.shape[1]):
                after_win[k, x, i] = least
            for y in range(least + 1, min(x, room) + 1):
                for i in range(V.shape[1]):
                    best = after_win[k, x, i]
                    if V[y, i] - V[best, i] - t.prices[i] * (y - best) > t.tie:
                        after_win[k, x, i] = y
