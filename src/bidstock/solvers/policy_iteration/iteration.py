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

from ..._support.checks import Floats, Ints
from ..._support.jit import helper, kernel
from ..._support.progress import interruptible
from ...model.arrays.cash import trade_cost
from ...model.arrays.terms import Terms
from ...numerics.banded import LevelSystem, drift, free_more, level_system, solve_levels
from ...numerics.gmres import gmres
from ...operators.t_uniformized import Decisions
from .evaluation import Ascent, Equations, before_trading, rate_of_wins, worth_of_wins
from .purchase_states import destinations

_QUICK = 15  # iterations with loose linear solves. Any further ones are made with care.


def improve(t: Terms, found: Decisions, values: Floats, gain: float, count: int) -> float:
    """Do iteration number `count` on `values` in place, using up `found`. Return the next g."""
    accuracy = 1e-3 if count < _QUICK else 1e-11
    # A slight discount gives every row's system a solution. It changes only the step.
    slight = 1e-9 if count < _QUICK else 1e-13
    equations = Equations(
        band=t.band,
        move_rates=t.move_rates,
        arrivals=t.arrivals,
        moves=found.moves,
        rho=found.residual,
        leak=t.discount + slight * float(t.peak_arrivals or t.move_rates.max() or 1),
    )
    # The costs and the bids are not needed again, so their room serves.
    change = found.costs[0]
    change.fill(0)
    if count == 0:
        gain = float(t.stationary @ found.residual[0])
    elif count < 2 * _QUICK:
        work = values.size * t.band.shape[1] ** 2
        scratch = level_system(t.band), np.empty((2, t.prices.size)), change
        interruptible(work, _drop_trades, t, equations, values, gain, *scratch)
    ascend = Ascent(equations, change, room=found.bids[0])
    targets, spans = destinations(t, found.moves.after_move, found.moves.after_win)
    states = change.reshape(-1)

    def one_pass(at_targets: Floats | float, weight: float, constant: float, part: Ints) -> Floats:
        states[targets] = at_targets
        ascend(weight, constant, part)
        return states[targets]

    z = np.zeros(targets.size)
    if targets.size:
        reached = spans[: targets[-1] // t.prices.size + 1]
        earned = one_pass(0.0, weight=1.0, constant=-gain, part=reached)
        time = one_pass(0.0, weight=0.0, constant=1.0, part=reached)
        # A constant added to δ does what a change in g does. Let the targets' sum stand for that.
        to_gain = np.full(targets.size, 1 / time.sum())
        z, _ = gmres(lambda z: z - one_pass(z, 0.0, -(to_gain @ z), reached), earned, accuracy)
        gain += to_gain @ z
    spans[:] = 0, t.prices.size
    one_pass(z, weight=1.0, constant=-gain, part=spans)
    first = change[0, 0]
    change -= first
    if np.isfinite(change.sum()):
        values += change
    return gain + equations.leak * first


@helper
def _rows_with_trades(after_move: Ints) -> int:
    """Count the rows up to the last one in which some level trades."""
    rows, K = after_move.shape
    for x in range(rows - 1, -1, -1):
        for i in range(K):
            if after_move[x, i] != x:
                return x + 1
    return 0


@kernel
def _drop_trades(
    t: Terms,
    e: Equations,
    V: Floats,
    gain: float,
    system: LevelSystem,
    scratch: Floats,
    change: Floats,
) -> None:
    """Drop the trades that lose to waiting, and take their advantage out of ρ.

    A trade gains `advantage` on V, and δ at its end is `landing`. u is what waiting adds to both.
    """
    advantage = scratch[0]
    landing = scratch[1]
    after_move = e.moves.after_move
    K = V.shape[1]
    # Elimination frees a run of buyers in one go. Upside down, it frees a run of sellers.
    mirror = LevelSystem(
        leak=system.leak[::-1],
        rhs=system.rhs[::-1],
        release=system.release[::-1],
        u=system.u[::-1],
        free=system.free[::-1],
        work=system.work,
        wide_work=system.wide_work,
    )
    for x in range(_rows_with_trades(after_move)):
        for i in range(K):
            y = after_move[x, i]
            advantage[i] = V[y, i] - V[x, i] - trade_cost(t, y - x, t.prices[i])
            landing[i] = change[y, i]
            system.free[i] = y == x
            system.u[i] = 0.0
            system.release[i] = 0.0
        for i in range(K):
            system.leak[i] = e.leak + rate_of_wins(e, x, i)
            rhs = e.rho[x, i] - gain + worth_of_wins(e, change, x, i)
            rhs += drift(t.band, landing, i, 0.0)
            system.rhs[i] = rhs - (system.leak[i] + t.move_rates[i]) * (advantage[i] + landing[i])
        solve_levels(t.band, system)
        while free_more(t.band, system):
            solve_levels(t.band[::-1, ::-1], mirror)
            solve_levels(t.band, system)
        for i in range(K):
            change[x, i] = before_trading(e, system, i) + advantage[i] + landing[i]
            if system.free[i]:
                after_move[x, i] = x
            else:
                advantage[i] = 0.0
        for i in range(K):
            e.rho[x, i] -= drift(t.band, advantage, i, 0.0)
