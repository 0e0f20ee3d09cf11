"""A stronger improvement step, which drops every trade that loses to waiting.

T compares a trade only with waiting for one price move. On a fine chain that is a short wait, so
the levels at which the firm trades would shift by only one level an iteration. Here each amount of
stock poses an optimal stopping problem over the levels, in which to stop is to trade. Solving it
drops all of the poor trades at once.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats, Ints
from ..._support.jit import helper, kernel
from ..._support.progress import interruptible
from ...model.arrays.terms import Terms
from ...numerics.banded import LevelSystem, drift, level_system, shrink_stopping_set, solve_levels
from ...operators.h_procurement import trade_advantage
from ...operators.t_uniformized import rate_of_leaving
from .substitution import Equations, before_trading, worth_of_wins


class _Trades(NamedTuple):
    """What is known of the trade at each level, for one amount of stock."""

    advantage: Floats  # what it gains on V
    after: Floats  # δ in the state that it leads to
    dropped: Floats  # its advantage if it is dropped, and otherwise 0


def drop_poor_trades(terms: Terms, equations: Equations, values: Floats, gain: float) -> None:
    """Change the equations' decisions and residual in place."""
    work = values.size * terms.band.shape[1] ** 2
    system = level_system(terms.band)
    levels = terms.prices.size
    trades = _Trades(np.empty(levels), np.empty(levels), np.empty(levels))
    interruptible(work, _drop_poor_trades, terms, equations, values, gain, system, trades)


@kernel
def _drop_poor_trades(
    terms: Terms, equations: Equations, V: Floats, gain: float, system: LevelSystem, trades: _Trades
) -> None:
    """Solve the stopping problem for each amount of stock, from 0 up.

    A trade gains `advantage` on V, and leads to a state whose δ is `after_trade`. The unknown u is
    what waiting adds to those two, so u is 0 in the stopping set.
    """
    advantage, after_trade, dropped = trades
    after_move = equations.transitions.after_move
    K = V.shape[1]
    # Elimination from the top shrinks a stopping set of buyers in one go. A set of sellers lies at
    # the other end of the chain, and needs the same system with its levels reversed.
    reversed_system = LevelSystem(
        exit_rate=system.exit_rate[::-1],
        rhs=system.rhs[::-1],
        threshold=system.threshold[::-1],
        u=system.u[::-1],
        continuing=system.continuing[::-1],
        work=system.work,
        wide_work=system.wide_work,
    )
    for x in range(_stocks_with_trades(after_move)):
        for i in range(K):
            y = after_move[x, i]
            advantage[i] = trade_advantage(terms, V, x, y, i)
            after_trade[i] = equations.change[y, i]
            system.continuing[i] = y == x
            system.u[i] = 0.0
            system.threshold[i] = 0.0
        for i in range(K):
            system.exit_rate[i] = equations.discount + rate_of_leaving(
                equations.arrivals, equations.transitions, x, i
            )
            rhs = equations.rho[x, i] - gain + worth_of_wins(equations, x, i)
            rhs += drift(terms.band, after_trade, i, 0.0)
            total_rate = system.exit_rate[i] + terms.move_rates[i]
            system.rhs[i] = rhs - total_rate * (advantage[i] + after_trade[i])
        solve_levels(terms.band, system)
        while shrink_stopping_set(terms.band, system):
            solve_levels(terms.band[::-1, ::-1], reversed_system)
            solve_levels(terms.band, system)
        for i in range(K):
            equations.change[x, i] = (
                before_trading(equations, system, i) + advantage[i] + after_trade[i]
            )
            dropped[i] = 0.0
            if system.continuing[i]:
                after_move[x, i] = x
                dropped[i] = advantage[i]
        # ρ must no longer count the advantage of a trade that is dropped.
        for i in range(K):
            equations.rho[x, i] -= drift(terms.band, dropped, i, 0.0)


@helper
def _stocks_with_trades(after_move: Ints) -> int:
    """Count the amounts of stock up to the last one at which some level trades."""
    stocks, K = after_move.shape
    for x in range(stocks - 1, -1, -1):
        for i in range(K):
            if after_move[x, i] != x:
                return x + 1
    return 0
