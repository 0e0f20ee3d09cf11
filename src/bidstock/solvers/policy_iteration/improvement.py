"""A stronger improvement step, which drops every trade that loses to waiting.

T compares a trade only with waiting for one price move. On a fine chain that is a short wait, so
the levels at which the firm trades would shift by only one level an iteration. Here each amount of
stock poses an optimal stopping problem over the levels, in which to stop is to trade. Solving it
drops all of the poor trades at once.

The symbols are those of `evaluation.py`. At one stock, let the trade at level i gain A_i on V, and
lead to a state whose δ is D_i. Where the firm does not trade, A_i is 0. The unknown u_i is what
waiting adds to A_i + D_i, so it is 0 in the stopping set. At a level that waits,

    (α + w_i) u_i + Σ_j q_ij (u_i - u_j)
        = ρ_i - g + Σ_k w_k δ(y_k, i) + Σ_j q_ij D_j - (α + w_i + μ_i)(A_i + D_i).

A win that changes only the regime counts here as one more move between levels. That is not exact,
since the firm cannot trade at once after it, but this step only proposes the next decisions.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats, Ints
from ..._support.jit import helper, kernel, step
from ..._support.progress import interruptible
from ...model.arrays.terms import Terms
from ...numerics.banded import LevelSystem, drift, level_system, shrink_stopping_set, solve_levels
from ...operators.h_procurement import trade_advantage
from ...operators.t_uniformized import rate_of_leaving
from .regime_changes import add_staying_wins
from .substitution import Equations, before_trading, worth_of_wins


class _Trades(NamedTuple):
    """What is known of the trade at each level, for one amount of stock."""

    advantage: Floats  # A
    change_after: Floats  # D
    advantage_lost: Floats  # A where the trade is dropped, and otherwise 0


def drop_poor_trades(terms: Terms, equations: Equations, values: Floats, gain: float) -> None:
    """Change the equations' decisions and residual in place."""
    work = values.size * terms.band.shape[1] ** 2
    system = level_system(terms.band)
    levels = terms.prices.size
    trades = _Trades(np.empty(levels), np.empty(levels), np.empty(levels))
    if terms.changes_regime:  # each stock then has moves of its own
        equations = equations._replace(band=terms.band.copy(), move_rates=terms.move_rates.copy())
    interruptible(work, _drop_poor_trades, terms, equations, values, gain, system, trades)


@kernel
def _drop_poor_trades(
    terms: Terms, equations: Equations, V: Floats, gain: float, system: LevelSystem, trades: _Trades
) -> None:
    """Take the stocks from 0 up, so that δ is known wherever a win leads."""
    for x in range(_stocks_with_trades(equations.transitions.after_move)):
        if terms.changes_regime:
            _count_wins_as_moves(terms, equations, x)
        _pose_stopping_problem(terms, equations, V, gain, x, system, trades)
        _solve_stopping_problem(equations.band, system)
        _drop_where_waiting(terms.band, equations, x, system, trades)


@step
def _count_wins_as_moves(terms: Terms, equations: Equations, x: int) -> None:
    K, width = terms.band.shape
    for i in range(K):
        for d in range(width):
            equations.band[i, d] = terms.band[i, d]
    add_staying_wins(equations, x, equations.band)
    for i in range(K):
        equations.move_rates[i] = 0.0
        for d in range(width):
            equations.move_rates[i] += equations.band[i, d]


@step
def _pose_stopping_problem(
    terms: Terms,
    equations: Equations,
    V: Floats,
    gain: float,
    x: int,
    system: LevelSystem,
    trades: _Trades,
) -> None:
    """Write the equations for u. The first stopping set is the levels at which T trades."""
    for i in range(V.shape[1]):
        y = equations.transitions.after_move[x, i]
        trades.advantage[i] = trade_advantage(terms, V, x, y, i)
        trades.change_after[i] = equations.change[y, i]
        system.continuing[i] = y == x
        system.u[i] = 0.0
        system.threshold[i] = 0.0
    for i in range(V.shape[1]):
        wins = rate_of_leaving(equations.arrivals, equations.transitions, x, i)
        system.exit_rate[i] = equations.discount + wins
        earned = equations.rho[x, i] - gain + worth_of_wins(equations, x, i)
        earned += drift(equations.band, trades.change_after, i, 0.0)
        total_rate = system.exit_rate[i] + equations.move_rates[i]
        system.rhs[i] = earned - total_rate * (trades.advantage[i] + trades.change_after[i])


@step
def _solve_stopping_problem(band: Floats, system: LevelSystem) -> None:
    """Run Howard's algorithm, eliminating from each end of the chain in turn.

    Elimination from the top shrinks a stopping set of buyers in one go. A set of sellers lies at
    the other end, and needs the same system with its levels reversed.
    """
    reversed_system = LevelSystem(
        exit_rate=system.exit_rate[::-1],
        rhs=system.rhs[::-1],
        threshold=system.threshold[::-1],
        u=system.u[::-1],
        continuing=system.continuing[::-1],
        work=system.work,
        wide_work=system.wide_work,
    )
    solve_levels(band, system)
    while shrink_stopping_set(band, system):
        solve_levels(band[::-1, ::-1], reversed_system)
        solve_levels(band, system)


@step
def _drop_where_waiting(
    band: Floats, equations: Equations, x: int, system: LevelSystem, trades: _Trades
) -> None:
    """Write δ at this stock, cancel the trades of the levels that wait, and correct ρ for that."""
    for i in range(system.u.size):
        traded = trades.advantage[i] + trades.change_after[i]
        equations.change[x, i] = before_trading(equations, system, i) + traded
        trades.advantage_lost[i] = 0.0
        if system.continuing[i]:
            equations.transitions.after_move[x, i] = x
            trades.advantage_lost[i] = trades.advantage[i]
    for i in range(system.u.size):
        equations.rho[x, i] -= drift(band, trades.advantage_lost, i, 0.0)


@helper
def _stocks_with_trades(after_move: Ints) -> int:
    """Count the amounts of stock up to the last one at which some level trades."""
    stocks, K = after_move.shape
    for x in range(stocks - 1, -1, -1):
        for i in range(K):
            if after_move[x, i] != x:
                return x + 1
    return 0
