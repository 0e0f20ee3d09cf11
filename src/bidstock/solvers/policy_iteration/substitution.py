"""Block forward substitution in the equations of `evaluation.py`, from stock 0 up.

Each amount of stock is a block, with a banded system over the levels. Where the price moves one
level at a time, the blocks are tridiagonal. They are then factored once, and each later
substitution needs no division.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats, Ints
from ..._support.jit import helper, kernel
from ..._support.progress import interruptible
from ...numerics.banded import LevelSystem, drift, level_system, solve_levels, window
from ...operators.t_uniformized import Transitions, rate_of_leaving


class Equations(NamedTuple):
    """The linear equations of fixed decisions, and the arrays that solving them takes."""

    band: Floats
    move_rates: Floats
    arrivals: Floats
    changes_regime: bool
    next_levels: Ints
    transitions: Transitions
    rho: Floats  # [x, i]
    discount: float  # α, and a little more
    change: Floats  # [x, i]: the unknown, δ
    inverse_pivots: Floats  # [x, i]: the factors of tridiagonal blocks


class ForwardSubstitution:
    """Finds δ in place. On entry, δ must hold its values in the purchase states."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.work = equations.rho.size * equations.band.shape[1] ** 2
        self.system = level_system(equations.band)
        self.tridiagonal = equations.band.shape[1] == 3
        if self.tridiagonal:
            interruptible(self.work, _factor_tridiagonal, equations)

    def __call__(self, weight: float, constant: float, ranges: Ints) -> None:
        """Solve the levels ``ranges[x]`` at each stock x, with weight · ρ + constant for ρ - g."""
        arguments = self.equations, weight, constant, ranges
        if self.tridiagonal:
            interruptible(self.work, _substitute_tridiagonal, *arguments, self.system.u)
        else:
            interruptible(self.work, _substitute_banded, *arguments, self.system)


@helper
def worth_of_wins(equations: Equations, x: int, i: int) -> float:
    """Return Σ w_k δ(y_k, σ_k), over the wins that change the stock."""
    worth = 0.0
    for k in range(equations.arrivals.shape[0]):
        y = equations.transitions.after_win[k, x, i]
        if y != x:
            wins = equations.arrivals[k, i] * equations.transitions.chances[k, x, i]
            worth += wins * equations.change[y, equations.next_levels[k, i]]
    return worth


@helper
def before_trading(equations: Equations, system: LevelSystem, i: int) -> float:
    """Return δ at a level. Where the firm trades, u is δ after the trade, and not before it."""
    if system.continuing[i]:
        return system.u[i]
    total_rate = system.exit_rate[i] + equations.move_rates[i]
    return (system.rhs[i] + drift(equations.band, system.u, i, 0.0)) / total_rate


@kernel
def _substitute_banded(
    equations: Equations, weight: float, constant: float, ranges: Ints, system: LevelSystem
) -> None:
    for x in range(len(ranges)):
        first, stop = ranges[x, 0], ranges[x, 1]
        for i in range(first, stop):
            y = equations.transitions.after_move[x, i]
            system.exit_rate[i] = equations.discount + rate_of_leaving(
                equations.arrivals, equations.transitions, x, i
            )
            system.rhs[i] = weight * equations.rho[x, i] + constant + worth_of_wins(equations, x, i)
            system.continuing[i] = y == x
            system.u[i] = equations.change[y, i]
        solve_levels(equations.band[first:stop], window(system, first, stop))
        for i in range(first, stop):
            equations.change[x, i] = before_trading(equations, system, i)


@kernel
def _factor_tridiagonal(equations: Equations) -> None:
    """Eliminate as `solve_levels` does. Where the firm trades, the pivot is the whole diagonal."""
    stocks, K = equations.rho.shape
    for x in range(stocks):
        carried = 0.0  # the exit rate of the level above, once that is eliminated
        for i in range(K - 1, -1, -1):
            exit_rate = equations.discount + rate_of_leaving(
                equations.arrivals, equations.transitions, x, i
            )
            if equations.transitions.after_move[x, i] == x:
                carried = exit_rate + equations.band[i, 2] * carried
                equations.inverse_pivots[x, i] = 1 / (carried + equations.band[i, 0])
                carried *= equations.inverse_pivots[x, i]
            else:
                equations.inverse_pivots[x, i] = 1 / (exit_rate + equations.move_rates[i])
                carried = 1.0


@kernel
def _substitute_tridiagonal(
    equations: Equations, weight: float, constant: float, ranges: Ints, u: Floats
) -> None:
    """Do what `_substitute_banded` does, by the Thomas algorithm with known pivots."""
    for x in range(len(ranges)):
        first, stop = ranges[x, 0], ranges[x, 1]
        # With views that start at 0, and unsigned indices, numba need not test for negative ones.
        inverse_pivot = equations.inverse_pivots[x, first:stop]
        after_move = equations.transitions.after_move[x, first:stop]
        band = equations.band[first:stop]
        change = equations.change[:, first:stop]
        block = equations.change[x, first:stop]
        rho = equations.rho[x, first:stop]

        # The right side.
        for i in range(block.size):
            block[i] = weight * rho[i] + constant
        for k in range(equations.arrivals.shape[0]):
            arrivals = equations.arrivals[k, first:stop]
            chances = equations.transitions.chances[k, x, first:stop]
            after_win = equations.transitions.after_win[k, x, first:stop]
            for i in range(block.size):
                if after_win[i] != x:
                    block[i] += arrivals[i] * chances[i] * change[np.uint32(after_win[i]), i]

        # Elimination from the top level down, and substitution from the bottom up.
        above = 0.0
        for n in range(block.size):
            i = np.uint32(block.size - 1 - n)  # type: ignore[assignment]
            if after_move[i] == x:
                above = inverse_pivot[i] * block[i] + (inverse_pivot[i] * band[i, 2]) * above
            else:
                above = change[np.uint32(after_move[i]), i]
            u[i] = above
        below = 0.0
        for i in range(block.size):
            if after_move[i] == x:
                below = u[i] + (inverse_pivot[i] * band[i, 0]) * below
                u[i] = below
            else:
                below = u[i]

        # As in `before_trading`.
        for i in range(block.size):
            if after_move[i] == x:
                block[i] = u[i]
            else:
                block[i] = inverse_pivot[i] * (block[i] + drift(band, u[: block.size], i, 0.0))
