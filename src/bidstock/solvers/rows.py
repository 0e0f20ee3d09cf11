"""Policy iteration by rows of stock, for values that need not be concave.

Fix the decisions that the operator found at V. The change δ that makes V their value solves

    (α + μ_i + w) δ(x, i) = ρ(x, i) - g + Σ_j q_ij δ(y(x, j), j) + Σ_k w_k δ(y_k(x, i), i),

where y is the stock after a price move, y_k that after a win, w_k the rate of wins, and w their
sum. A win or a sale only lowers stock. So given δ at the few states that purchases lead to, the
*targets*, one pass up the rows finds the rest, with a banded system for each row. GMRES finds the
targets' values, in a number of passes that hardly depends on the size of the table.

The operator drops a trade only where waiting for one price move is better, which on a fine chain
would shift a boundary by one level an iteration. So a pass first solves each row as a stopping
problem, and drops every trade that is not worth making.
"""

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel
from .._support.progress import interruptible
from ..problem.banded import LevelSystem, drift, free_more, level_system, solve_levels, window
from ..problem.cash import trade_cost
from ..problem.terms import Terms
from .krylov import gmres
from .operator import Decisions, Moves

_QUICK = 15  # iterations with loose linear solves. Any further ones are made with care.


def improve(t: Terms, found: Decisions, values: Floats, gain: float, count: int) -> float:
    """Do iteration number `count` on `values` in place, using up `found`. Return the next g."""
    accuracy = 1e-3 if count < _QUICK else 1e-11
    slight = 1e-9 if count < _QUICK else 1e-13
    # A slight discount gives every row's system a solution. It changes only the step.
    leak = t.discount + slight * (t.peak_arrivals or t.move_rates.max() or 1)
    change = found.costs[0]  # the costs are not needed again
    system = level_system(t.band)
    change.fill(0)
    moves = found.moves
    work = values.size * t.band.shape[1] ** 2
    if count == 0:
        gain = float(t.stationary @ found.residual[0])
    elif count < 2 * _QUICK:
        arguments = (
            t,
            moves,
            found.residual,
            values,
            leak,
            gain,
            system,
            np.empty((2, t.prices.size)),
            change,
        )
        interruptible(work, _drop_trades, *arguments)
    targets, spans = destinations(t, moves.after_move, moves.after_win)
    reached = spans[: int(targets.max(initial=0)) // t.prices.size + 1]

    def one_pass(at_targets: Floats | float, weight: float, constant: float, part: Ints) -> Floats:
        change.flat[targets] = at_targets
        interruptible(
            work, _ascend, t, moves, found.residual, leak, weight, constant, part, system, change
        )
        return change.flat[targets]

    z = np.zeros(targets.size)
    if targets.size:
        # A constant added to δ does what a change in g does. Let the targets' sum stand for that.
        earned = one_pass(0.0, 1.0, -gain, reached)
        time = one_pass(0.0, 0.0, 1.0, reached)
        scale = 1 / time.sum()
        z, _ = gmres(lambda z: z - one_pass(z, 0.0, -scale * z.sum(), reached), earned, accuracy)
        gain += scale * z.sum()
    spans[:] = 0, t.prices.size
    one_pass(z, 1.0, -gain, spans)
    first = change[0, 0]
    change -= first
    if np.isfinite(change.sum()):
        values += change
    return gain + leak * first


def destinations(t: Terms, after_move: Ints, after_win: Ints) -> tuple[Ints, Ints]:
    """Return the targets, numbered x K + i, and the span of levels that matters in each row."""
    bought, entered = np.zeros((2, *after_move.shape), bool)
    _mark(after_move, after_win, bought, entered)
    entered[0] = True
    w = t.band.shape[1] // 2
    K = t.prices.size
    spans = np.column_stack([entered.argmax(axis=1) - w, K - entered[:, ::-1].argmax(axis=1) + w])
    return np.flatnonzero(bought), spans.clip(0, K)


@kernel
def _mark(after_move: Ints, after_win: Ints, bought: Ints, entered: Ints) -> None:
    for k in range(len(after_win)):
        for x in range(len(bought)):
            for i in range(bought.shape[1]):
                for y in after_move[x, i], after_win[k, x, i]:
                    bought[y, i] |= y > x
                entered[after_move[x, i], i] = True
                entered[after_win[k, x, i], i] |= after_win[k, x, i] != x


@helper
def _wins(t: Terms, moves: Moves, change: Floats, x: int, i: int) -> tuple[float, float]:
    """Return Σ w_k and Σ w_k δ(y_k, i), over the wins that change the stock."""
    rate = worth = 0.0
    for k in range(t.sizes.size):
        if moves.after_win[k, x, i] != x:
            wins = t.arrivals[k, i] * moves.chances[k, x, i]
            rate = rate + wins
            worth = worth + wins * change[moves.after_win[k, x, i], i]
    return rate, worth


@helper
def _finish_row(t: Terms, system: LevelSystem, first: int, stop: int, change: Floats) -> None:
    """Write δ for one row. Where the firm trades, u is δ after the trade, and not before it."""
    leak, rhs, _, u, free, _, _ = system
    for i in range(first, stop):
        change[i] = u[i]
        if not free[i]:
            change[i] = (rhs[i] + drift(t.band, u, i, 0.0)) / (leak[i] + t.move_rates[i])


@kernel
def _ascend(
    t: Terms,
    moves: Moves,
    rho: Floats,
    leak: float,
    weight: float,
    constant: float,
    spans: Ints,
    system: LevelSystem,
    change: Floats,
) -> None:
    """Pass up the rows in place, with weight · ρ + constant for ρ - g."""
    for x in range(len(spans)):
        first, stop = spans[x, 0], spans[x, 1]
        for i in range(first, stop):
            wins, worth = _wins(t, moves, change, x, i)
            system.leak[i] = leak + wins
            system.release[i] = np.inf
            system.rhs[i] = weight * rho[x, i] + constant + worth
            y = moves.after_move[x, i]
            system.free[i] = y == x
            system.u[i] = change[y, i]
        solve_levels(t.band[first:stop], window(system, first, stop))
        _finish_row(t, system, first, stop, change[x])


@kernel
def _drop_trades(
    t: Terms,
    moves: Moves,
    rho: Floats,
    V: Floats,
    leak: float,
    gain: float,
    system: LevelSystem,
    scratch: Floats,
    change: Floats,
) -> None:
    """Drop the trades that lose to waiting, and take their advantage out of ρ.

    A trade gains `advantage` on V, and δ at its end is `landing`. u is what waiting adds to both.
    """
    leaks, rhs, release, u, free, work, wide = system
    advantage = scratch[0]
    landing = scratch[1]
    # Elimination frees a run of buyers in one go. Upside down, it frees a run of sellers.
    mirror = LevelSystem(leaks[::-1], rhs[::-1], release[::-1], u[::-1], free[::-1], work, wide)
    for x in range(len(V)):
        for i in range(u.size):
            y = moves.after_move[x, i]
            advantage[i] = V[y, i] - V[x, i] - trade_cost(t, y - x, t.prices[i])
            landing[i] = change[y, i]
            free[i] = y == x
            u[i] = 0.0
            release[i] = 0.0
        for i in range(u.size):
            wins, worth = _wins(t, moves, change, x, i)
            leaks[i] = leak + wins
            rhs[i] = rho[x, i] - gain + worth + drift(t.band, landing, i, 0.0)
            rhs[i] -= (leaks[i] + t.move_rates[i]) * (advantage[i] + landing[i])
        solve_levels(t.band, system)
        while free_more(t.band, system):
            solve_levels(t.band[::-1, ::-1], mirror)
            solve_levels(t.band, system)
        _finish_row(t, system, 0, u.size, change[x])
        for i in range(u.size):
            change[x, i] += advantage[i] + landing[i]
            advantage[i] *= free[i]
            moves.after_move[x, i] = x if free[i] else moves.after_move[x, i]
        for i in range(u.size):
            rho[x, i] -= drift(t.band, advantage, i, 0.0)
