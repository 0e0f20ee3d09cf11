"""A stronger improvement step, which drops every trade that loses to waiting.

T compares a trade only with waiting for one price move. On a fine chain that is a short wait, so
the levels at which the firm trades would shift by only one level an iteration. Here each amount of
stock poses an optimal stopping problem over the levels, in which to stop is to trade. Solving it
drops all of the poor trades at once.
"""

import numpy as np

from ..._support.checks import Floats, Ints
from ..._support.jit import helper, kernel
from ..._support.progress import interruptible
from ...model.arrays.terms import Terms
from ...numerics.banded import LevelSystem, drift, level_system, shrink_stopping_set, solve_levels
from ...operators.h_procurement import trade_advantage
from .substitution import Equations, before_trading, rate_of_wins, worth_of_wins


def drop_poor_trades(terms: Terms, equations: Equations, values: Floats, gain: float) -> None:
    """Change the equations' decisions and residual in place."""
    work = values.size * terms.band.shape[1] ** 2
    scratch = level_system(terms.band), np.empty((2, terms.prices.size))
    interruptible(work, _drop_poor_trades, terms, equations, values, gain, *scratch)


@kernel
def _drop_poor_trades(
    terms: Terms, e: Equations, V: Floats, gain: float, system: LevelSystem, scratch: Floats
) -> None:
    """Solve the stopping problem for each amount of stock, from 0 up.

    A trade gains `advantage` on V, and leads to a state whose δ is `after_trade`. The unknown u is
    what waiting adds to those two, so u is 0 in the stopping set.
    """
    advantage = scratch[0]
    after_trade = scratch[1]
    after_move = e.transitions.after_move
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
            after_trade[i] = e.change[y, i]
            system.continuing[i] = y == x
            system.u[i] = 0.0
            system.threshold[i] = 0.0
        for i in range(K):
            system.exit_rate[i] = e.discount + rate_of_wins(e, x, i)
            rhs = e.rho[x, i] - gain + worth_of_wins(e, x, i)
            rhs += drift(terms.band, after_trade, i, 0.0)
            total_rate = system.exit_rate[i] + terms.move_rates[i]
            system.rhs[i] = rhs - total_rate * (advantage[i] + after_trade[i])
        solve_levels(terms.band, system)
        while shrink_stopping_set(terms.band, system):
            solve_levels(terms.band[::-1, ::-1], reversed_system)
            solve_levels(terms.band, system)
        for i in range(K):
            e.change[x, i] = before_trading(e, system, i) + advantage[i] + after_trade[i]
            if system.continuing[i]:
                after_move[x, i] = x
            else:
                advantage[i] = 0.0
        # Only the dropped trades now have an advantage, which ρ must no longer count.
        for i in range(K):
            e.rho[x, i] -= drift(terms.band, advantage, i, 0.0)


@helper
def _stocks_with_trades(after_move: Ints) -> int:
    """Count the amounts of stock up to the last one at which some level trades."""
    stocks, K = after_move.shape
    for x in range(stocks - 1, -1, -1):
        for i in range(K):
            if after_move[x, i] != x:
                return x + 1
    return 0
