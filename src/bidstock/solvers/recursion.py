"""The marginal-value recursion, which is exact and needs no cap on stock.

Let u_x(i) = p_i - c(x, i) be what the x-th unit saves on the spot price, with u_0 = 0, and let
E_i(u) = Σ_k λ_ki R_ki(p_i + cost_k - u) be the yearly margin. With a lag, a unit costs the lesser
of that with its storage, and of buying later. Concave values turn the difference of
the Bellman equations at x and x - 1 into a stopping problem. With

    r_i = -Δh(x, p_i) + E_i(u_x) - E_i(u_{x-1}) + Σ_j q_ij (c_j - c_i) - α c_i,    c = p - u_x,

each level either buys (u_x = 0 and r > 0) or waits (r = 0). Newton's method replaces E by a
tangent and solves the linear stopping problem. A tangent overstates u, so each step starts again
from the levels that bought at x - 1.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.jit import helper, kernel
from .._support.progress import Progress, interruptible
from ..problem.banded import LevelSystem, drift, level_system, solve_levels, solve_stopping
from ..problem.offers import Offers, best_bid, margin
from ..problem.terms import Terms
from .request import ConvergenceError, SolveRequest

_WORK = 2_000_000  # band operations in one kernel call, so that Ctrl-C is seen soon
_NEWTON_STEPS = 200
_GOING = 0
_DONE = 1
_FAILED = 2


class Recursion(NamedTuple):
    """The recursion's result."""

    table: Floats  # V[x, i] relative to V[0, 0], or u[x, i]
    added: float  # what stock adds to the gain
    needed: int  # the rows up to the largest base stock


class _Goal(NamedTuple):
    least: int  # rows
    most: int
    room: int
    tolerance: float
    money_scale: float
    savings: bool  # whether to write u, and not V


# What one unit of stock hands on to the next. Each field is an array by level.
_STATE = np.dtype(
    [
        ("u1", float),  # u_{x-1}
        ("u2", float),  # u_{x-2}
        ("u3", float),  # u_{x-3}
        ("earned", float),  # E(u_{x-1})
        ("carry", float),  # αp - Σ q_ij (p_j - p_i): what waiting costs, beside holding
        ("total", float),  # V(x) - V(0)
        ("rounding", float),  # what that sum has lost
        ("bonus", float),  # HV(0) - V(0)
        ("profit", float),  # E(0) - h(0)
        ("touch", float),  # the u at which a tangent touches E
        ("slope", float),
        ("intercept", float),
        ("waited", bool),  # whether the level waited at x - 1
    ],
    align=True,
)
_State = np.recarray


def recurse(
    request: SolveRequest, offers: Offers, least: int, most: int | None, savings: bool = False
) -> Recursion:
    """Solve stock 1, 2, ... for at least `least` rows, until no level buys or there are `most`."""
    problem = request.problem
    t = request.problem.terms
    K = t.prices.size
    system = level_system(t.band)
    row_work = t.band.size * t.band.shape[1]
    state = np.zeros(K, _STATE)
    most = most or problem.max_rows + 1
    goal = _Goal(least, most, request.room, request.tolerance / 100, problem.money_scale, savings)
    blocks: list[Floats] = []
    x = needed = 0
    with Progress("Solving", "units of stock") as progress:
        while True:
            count = min(max(x, 63), _WORK // row_work or 1, most - 1 - x)
            h = problem.holding(x, x + count + 1)
            out = np.empty((count + 1, K))
            arguments = t, offers, h, x, goal, state, system, out
            rows, status, bought, added = interruptible(row_work, _advance, *arguments)
            x = x + rows - 1
            needed = max(needed, bought + 1)
            if status == _FAILED:
                raise ConvergenceError(f"The recursion failed at inventory {x}; try method='rvi'.")
            if x >= problem.max_rows:
                raise request.too_large()
            if status == _DONE:
                break
            blocks.append(out[:-1])  # the next block starts on the same row
            progress.add(count)
    table = np.concatenate([*blocks, out[:rows]]) if blocks else out[:rows]
    if blocks and not savings:
        table[:-rows] += system.u
    return Recursion(table, added, needed)


@kernel
def _advance(
    t: Terms,
    offers: Offers,
    h: Floats,
    start: int,
    goal: _Goal,
    s: _State,
    system: LevelSystem,
    out: Floats,
) -> tuple[int, int, int, float]:
    """Go on from stock `start`, given h from there up, and write V or u to `out`.

    Return the rows written, the status, the last stock bought, and what stock adds to the gain.
    V is relative to V(0, i), except in the last block, which leaves V(0, i) in ``system.u``.
    """
    p = t.prices
    mu = t.move_rates
    alpha = t.discount
    u = system.u
    myopic = 0.0
    bought = 0
    n = 0
    for i in range(p.size):
        s.touch[i] = np.nan
        out[0, i] = u[i] if goal.savings else s.total[i]
        _move_tangent(t, offers, s, i, 0.0)
        myopic += t.stationary[i] * s.intercept[i]
        if start == 0:
            s.earned[i] = s.intercept[i]
            s.profit[i] = s.intercept[i] - h[0, i]
            s.carry[i] = alpha * p[i] - drift(t.band, p, i, p[i])
            system.release[i] = -t.tie * (alpha + mu[i])
            s.waited[i] = alpha + mu[i] == 0  # the price never moves on, so nothing is bought
    accuracy = goal.tolerance * max(abs(myopic), goal.money_scale)

    x = start
    while x + 1 < goal.most and (n == 0 or bought == x or x + 1 < goal.least):
        if n + 1 == len(h):
            return n + 1, _GOING, bought, 0.0
        n = n + 1
        x = x + 1
        for i in range(p.size):
            s.waited[i] |= x > goal.room
            # u is smooth in x, so extrapolation saves a Newton step or two.
            u1 = s.u1[i]
            u2 = s.u2[i]
            u3 = s.u3[i]
            guess = 3 * (u[i] - u1) + u2 if u1 > 0 else 2 * u[i]
            guess = 4 * (u[i] + u2) - 6 * u1 - u3 if u2 > 0 else guess
            _move_tangent(t, offers, s, i, guess)
            s.u1[i] = u[i]
            s.u2[i] = u1
            s.u3[i] = u2
        if not _newton(t, offers, h[n - 1], h[n], accuracy, s, system):
            return n + 1, _FAILED, bought, 0.0
        for i in range(p.size):
            s.waited[i] = system.free[i]
            rise = p[i] - u[i]
            if not s.waited[i]:
                surplus = -(system.rhs[i] + drift(t.band, u, i, 0.0)) / (alpha + mu[i])
                rise = rise + surplus
                s.bonus[i] = s.bonus[i] + surplus
                bought = x
            # A compensated sum, as rounding in V is multiplied by the fastest rate.
            rise -= s.rounding[i]
            total = s.total[i] + rise
            s.rounding[i] = (total - s.total[i]) - rise
            s.total[i] = total
            out[n, i] = u[i] if goal.savings else total

    added = _value_without_stock(t, s, system)
    for row in range(0 if goal.savings else n + 1):
        for i in range(p.size):
            out[row, i] += u[i]
    return n + 1, _DONE, bought, added


@helper
def _move_tangent(t: Terms, offers: Offers, s: _State, i: int, u: float) -> None:
    """Find the slope and intercept of E_i at u."""
    if u == s.touch[i]:
        return
    slope = 0.0
    intercept = 0.0
    for k in range(t.sizes.size):
        cost = t.ahead_costs[k, i]
        use = 1.0
        if t.contracts.size and t.contracts[k].lag and t.myopic_costs[k, i] < cost - u:
            cost = t.myopic_costs[k, i]
            use = 0.0
        bid, chance = best_bid(offers, k, i, cost - use * u)
        slope += t.arrivals[k, i] * chance * use
        intercept += t.arrivals[k, i] * t.sizes[k] * margin(bid, chance, cost)
    s.touch[i] = u
    s.slope[i] = slope
    s.intercept[i] = intercept


@helper
def _newton(
    t: Terms,
    offers: Offers,
    h_below: Floats,
    h: Floats,
    accuracy: float,
    s: _State,
    system: LevelSystem,
) -> bool:
    """Solve the stopping problem at one level of stock."""
    u = system.u
    line = system.leak
    peak = t.peak_arrivals
    # A step this short leaves the tangent within the accuracy, so it needs no check.
    smooth = accuracy * peak > 0 and t.contracts.size == 0  # a lag puts a kink in E
    short = math.sqrt(accuracy * offers.smoothness / peak) if smooth else 0.0
    for _ in range(_NEWTON_STEPS):
        for i in range(u.size):
            system.leak[i] = t.discount + s.slope[i]
            system.rhs[i] = h[i] - h_below[i] + s.carry[i] + (s.earned[i] - s.intercept[i])
            system.free[i] = s.waited[i]
            u[i] = 0.0
        settled = solved = solve_stopping(t.band, system)
        for i in range(u.size):
            line[i] = s.intercept[i] + s.slope[i] * u[i]
            if not solved or abs(u[i] - s.touch[i]) > short:
                # If nothing was won on these tangents, take those of the lowest bids.
                _move_tangent(t, offers, s, i, u[i] if solved else 1e100)
                gap = s.intercept[i] + s.slope[i] * u[i] - line[i]
                settled &= gap <= accuracy + 1e-14 * (abs(s.intercept[i]) + abs(line[i]))
        if settled:
            # Hand on the E that the equation used. Newton's errors then cancel, not add up.
            for i in range(u.size):
                s.earned[i] = line[i]
            return True
    return False


@helper
def _value_without_stock(t: Terms, s: _State, system: LevelSystem) -> float:
    """Solve the equation at stock 0 for V(0, ·), and return what stock adds to the gain."""
    leak, rhs, release, v, free, _ = system
    pi = t.stationary
    gain = 0.0
    added = 0.0
    commonest = 0
    for i in range(v.size):
        buying = drift(t.band, s.bonus, i, 0.0)
        rhs[i] = s.profit[i] + buying
        gain = gain + pi[i] * rhs[i]
        added = added + pi[i] * buying
        commonest = i if pi[i] > pi[commonest] else commonest
    for i in range(v.size):
        rhs[i] = rhs[i] - gain
        leak[i] = t.discount
        release[i] = np.inf
        v[i] = 0.0
        free[i] = t.discount > 0 or i != commonest  # undiscounted, V has a free constant
    solve_levels(t.band, system)
    for i in range(v.size - 1, -1, -1):
        v[i] -= v[0]
    return added
