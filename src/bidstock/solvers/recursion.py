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

from .._support.checks import Floats, Records
from .._support.jit import helper, kernel, record_type, routine
from .._support.progress import Progress, interruptible
from ..model.arrays.terms import Terms, UnitCosts
from ..numerics.banded import LevelSystem, drift, free_more, level_system, solve_levels
from ..win.best_bid import Offers, best_bid, margin
from .request import ConvergenceError, SolveRequest

_WORK = 2_000_000  # band operations in one kernel call, so that Ctrl-C is seen soon
_NEWTON_STEPS = 200

# What one unit of stock hands on to the next, at one level.
_STATE = record_type(
    u1=float,  # u_{x-1}
    u2=float,  # u_{x-2}
    u3=float,  # u_{x-3}
    myopic=float,  # E(0)
    empty=float,  # h(0)
    earned=float,  # E(u_{x-1})
    carry=float,  # αp - Σ q_ij (p_j - p_i): what waiting costs, beside holding
    total=float,  # V(x) - V(0)
    rounding=float,  # what that sum has lost
    bonus=float,  # HV(0) - V(0)
    aim=float,  # the u at which a tangent should touch E
    touch=float,  # the u at which it does
    slope=float,
    intercept=float,
    line=float,  # the last tangent's value at its solution
    waited=bool,  # whether the level waited at x - 1
)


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


class _Block(NamedTuple):
    """What one kernel call came to."""

    units: int  # the stocks that it solved
    bought: int  # the last stock that some level buys
    added: float
    done: bool
    failed: bool


def recurse(
    request: SolveRequest, offers: Offers, least: int, most: int | None, savings: bool = False
) -> Recursion:
    """Solve stock 1, 2, ... for at least `least` rows, until no level buys or there are `most`."""
    problem = request.problem
    t = problem.terms
    costs = problem.unit_costs
    if problem.lags and not request.freedom.buys_ahead:
        costs = costs._replace(ahead=costs.myopic)
    goal = _Goal(
        least=least,
        most=most or problem.max_rows + 1,
        room=request.freedom.room,
        tolerance=request.tolerance / 100,
        money_scale=request.money_scale,
        savings=savings,
    )
    state = np.zeros(t.prices.size, _STATE)
    system = level_system(t.band)
    row_work = t.band.size * t.band.shape[1]
    earlier: list[Floats] = []
    x = 0
    needed = 0
    with Progress("Solving", "units of stock") as progress:
        while True:
            count = min(max(x, 63), _WORK // row_work or 1, goal.most - 1 - x)
            h = problem.holding.rows(x, x + count + 1)
            out = np.empty(h.shape)
            arguments = t, costs, offers, h, x, goal, state, system, out
            block = interruptible(row_work, _advance, *arguments)
            x += block.units
            needed = max(needed, block.bought + 1)
            if block.failed:
                raise ConvergenceError(f"The recursion failed at inventory {x}; try method='rvi'.")
            if x >= problem.max_rows:
                raise request.too_large()
            if block.done:
                break
            earlier.append(out[:-1])  # the next block starts on the same row
            progress.add(count)
    table = out[: block.units + 1]
    if earlier:
        table = np.concatenate([*earlier, table])
    if not savings:
        table += system.u
    return Recursion(table=table, added=block.added, needed=needed)


@kernel
def _advance(
    t: Terms,
    costs: UnitCosts,
    offers: Offers,
    h: Floats,
    start: int,
    goal: _Goal,
    state: Records,
    system: LevelSystem,
    out: Floats,
) -> _Block:
    """Go on from stock `start`, given h from there up, and write V - V(0, ·) or u to `out`.

    The last block leaves V(0, ·) in ``system.u``.
    """
    u = system.u
    if start == 0:
        for i in range(u.size):
            state[i].touch = np.nan
        _move_tangents(t, costs, offers, state)
    myopic = 0.0
    for i in range(u.size):
        s = state[i]
        if start == 0:
            s.myopic = s.intercept
            s.earned = s.intercept
            s.empty = h[0, i]
            s.carry = t.discount * t.prices[i] - drift(t.band, t.prices, i, t.prices[i])
            s.waited = t.discount + t.move_rates[i] == 0  # a price that never moves on
            system.release[i] = -t.tie * (t.discount + t.move_rates[i])
        myopic += t.stationary[i] * s.myopic
        out[0, i] = u[i] if goal.savings else s.total
    accuracy = goal.tolerance * max(abs(myopic), goal.money_scale)
    # A step this short leaves the tangent within the accuracy, so it needs no check.
    short = 0.0
    if accuracy * t.peak_arrivals > 0:
        short = math.sqrt(accuracy * offers.smoothness / t.peak_arrivals)
    for k in range(costs.can_wait.size):
        if costs.can_wait[k]:  # waiting puts a kink in E
            short = 0.0

    x = start
    bought = 0
    while x + 1 < goal.most and (x == start or bought == x or x + 1 < goal.least):
        n = x + 1 - start
        if n == h.shape[0]:
            return _Block(units=x - start, bought=bought, added=0.0, done=False, failed=False)
        x += 1
        _guess_savings(state, u, x > goal.room)
        settled = False
        solved = False
        for _ in range(_NEWTON_STEPS):
            _move_tangents(t, costs, offers, state)
            settled = solved and _tangents_hold(state, u, accuracy)
            if settled:
                break
            for i in range(u.size):
                s = state[i]
                system.leak[i] = t.discount + s.slope
                system.rhs[i] = h[n, i] - h[n - 1, i] + s.carry + (s.earned - s.intercept)
                system.free[i] = s.waited
                u[i] = 0.0
            solved = solve_levels(t.band, system)
            while solved and free_more(t.band, system):
                solved = solve_levels(t.band, system)
            settled = not _aim_tangents(state, u, solved, short)
            if settled:
                break
        if not settled:
            return _Block(units=x - start, bought=bought, added=0.0, done=False, failed=True)
        for i in range(u.size):
            s = state[i]
            # Hand on the E that the equation used. Newton's errors then cancel, not add up.
            s.earned = s.line
            s.waited = system.free[i]
            rise = t.prices[i] - u[i]
            if not s.waited:
                surplus = -(system.rhs[i] + drift(t.band, u, i, 0.0))
                surplus /= t.discount + t.move_rates[i]
                rise += surplus
                s.bonus += surplus
                bought = x
            # A compensated sum, as rounding in V is multiplied by the fastest rate.
            rise -= s.rounding
            total = s.total + rise
            s.rounding = (total - s.total) - rise
            s.total = total
            out[n, i] = u[i] if goal.savings else total

    added = _pose_empty_store(t, state, system)
    solve_levels(t.band, system)
    for i in range(u.size - 1, -1, -1):
        u[i] -= u[0]
    return _Block(units=x - start, bought=bought, added=added, done=True, failed=False)


@helper
def _guess_savings(state: Records, u: Floats, must_wait: bool) -> None:
    """Aim the first tangents. u is smooth in x, so extrapolation saves a Newton step or two."""
    for i in range(u.size):
        s = state[i]
        if s.u2 > 0:
            s.aim = 4 * (u[i] + s.u2) - 6 * s.u1 - s.u3
        elif s.u1 > 0:
            s.aim = 3 * (u[i] - s.u1) + s.u2
        else:
            s.aim = 2 * u[i]
        s.u3 = s.u2
        s.u2 = s.u1
        s.u1 = u[i]
        s.waited = s.waited or must_wait


@helper
def _aim_tangents(state: Records, u: Floats, solved: bool, short: float) -> bool:
    """Aim the next tangents at the solution for the last ones, and say whether any must move."""
    far = not solved
    for i in range(u.size):
        s = state[i]
        s.line = s.intercept + s.slope * u[i]
        if not solved:
            s.aim = 1e100  # nothing was won on these tangents, so take those of the lowest bids
        elif abs(u[i] - s.touch) > short:
            s.aim = u[i]
            far = True
    return far


@routine
def _move_tangents(t: Terms, costs: UnitCosts, offers: Offers, state: Records) -> None:
    """Find the slope and the intercept of E at each level's aim."""
    for i in range(state.size):
        s = state[i]
        if s.aim == s.touch:
            continue
        slope = 0.0
        intercept = 0.0
        for k in range(t.sizes.size):
            waits = costs.can_wait[k] and costs.myopic[k, i] < costs.ahead[k, i] - s.aim
            cost = costs.myopic[k, i] if waits else costs.ahead[k, i]
            bid, chance = best_bid(offers, k, i, cost if waits else cost - s.aim)
            intercept += t.arrivals[k, i] * t.sizes[k] * margin(bid, chance, cost)
            if not waits:
                slope += t.arrivals[k, i] * chance
        s.touch = s.aim
        s.slope = slope
        s.intercept = intercept


@helper
def _tangents_hold(state: Records, u: Floats, accuracy: float) -> bool:
    """Say whether E at u is what the tangents that gave u took it to be."""
    for i in range(u.size):
        s = state[i]
        gap = s.intercept + s.slope * u[i] - s.line
        if not gap <= accuracy + 1e-14 * (abs(s.intercept) + abs(s.line)):
            return False
    return True


@helper
def _pose_empty_store(t: Terms, state: Records, system: LevelSystem) -> float:
    """Pose the equation for V(0, ·), and return what stock adds to the gain."""
    pi = t.stationary
    for i in range(pi.size):
        system.u[i] = state[i].bonus
    gain = 0.0
    added = 0.0
    commonest = 0
    for i in range(pi.size):
        buying = drift(t.band, system.u, i, 0.0)
        system.rhs[i] = state[i].myopic - state[i].empty + buying
        gain += pi[i] * system.rhs[i]
        added += pi[i] * buying
        if pi[i] > pi[commonest]:
            commonest = i
    for i in range(pi.size):
        system.rhs[i] -= gain
        system.leak[i] = t.discount
        system.release[i] = np.inf
        system.free[i] = t.discount > 0 or i != commonest  # undiscounted, V has a free constant
        system.u[i] = 0.0
    return added
