"""One pass up the rows of stock, under fixed decisions. `rows.py` has the equation that it solves.

Where the price moves one level at a time, the pivots of every row are found once, and a pass then
needs no division.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats, Ints
from ..._support.jit import helper, kernel
from ..._support.progress import interruptible
from ...numerics.banded import LevelSystem, drift, level_system, solve_levels, window
from ...operators.t_uniformized import Moves


class Equations(NamedTuple):
    """What stays the same from pass to pass."""

    band: Floats
    move_rates: Floats
    arrivals: Floats
    moves: Moves
    rho: Floats
    leak: float  # α, and a little more


class Ascent:
    """Makes passes in place on δ, which must hold its values at the targets."""

    def __init__(self, equations: Equations, change: Floats, room: Floats) -> None:
        self.equations = equations
        self.change = change
        self.work = change.size * equations.band.shape[1] ** 2
        self.system = level_system(equations.band)
        self.shares = room if equations.band.shape[1] == 3 else None
        if self.shares is not None:
            interruptible(self.work, _invert_pivots, equations, self.shares)

    def __call__(self, weight: float, constant: float, spans: Ints) -> None:
        """Pass up as many rows as there are spans, with weight · ρ + constant for ρ - g."""
        common = self.equations, weight, constant, spans, self.change
        if self.shares is None:
            interruptible(self.work, _ascend, *common, self.system)
        else:
            interruptible(self.work, _substitute, *common, self.shares, self.system.u)


@helper
def rate_of_wins(e: Equations, x: int, i: int) -> float:
    """Return Σ w_k, over the wins that change the stock."""
    rate = 0.0
    for k in range(e.arrivals.shape[0]):
        if e.moves.after_win[k, x, i] != x:
            rate += e.arrivals[k, i] * e.moves.chances[k, x, i]
    return rate


@helper
def worth_of_wins(e: Equations, change: Floats, x: int, i: int) -> float:
    """Return Σ w_k δ(y_k, i), over the same."""
    worth = 0.0
    for k in range(e.arrivals.shape[0]):
        y = e.moves.after_win[k, x, i]
        if y != x:
            worth += e.arrivals[k, i] * e.moves.chances[k, x, i] * change[y, i]
    return worth


@helper
def before_trading(e: Equations, system: LevelSystem, i: int) -> float:
    """Return δ at a level. Where the firm trades, u is δ after the trade, and not before it."""
    if system.free[i]:
        return system.u[i]
    return (system.rhs[i] + drift(e.band, system.u, i, 0.0)) / (system.leak[i] + e.move_rates[i])


@kernel
def _ascend(
    e: Equations, weight: float, constant: float, spans: Ints, change: Floats, system: LevelSystem
) -> None:
    for x in range(len(spans)):
        first, stop = spans[x, 0], spans[x, 1]
        for i in range(first, stop):
            y = e.moves.after_move[x, i]
            system.leak[i] = e.leak + rate_of_wins(e, x, i)
            system.rhs[i] = weight * e.rho[x, i] + constant + worth_of_wins(e, change, x, i)
            system.free[i] = y == x
            system.u[i] = change[y, i]
        solve_levels(e.band[first:stop], window(system, first, stop))
        for i in range(first, stop):
            change[x, i] = before_trading(e, system, i)


@kernel
def _invert_pivots(e: Equations, shares: Floats) -> None:
    """Eliminate as `solve_levels` does. Where the firm trades, the pivot is the whole diagonal."""
    rows, K = shares.shape
    for x in range(rows):
        lost = 0.0
        for i in range(K - 1, -1, -1):
            leak = e.leak + rate_of_wins(e, x, i)
            if e.moves.after_move[x, i] == x:
                lost = leak + e.band[i, 2] * lost
                shares[x, i] = 1 / (lost + e.band[i, 0])
                lost *= shares[x, i]
            else:
                shares[x, i] = 1 / (leak + e.move_rates[i])
                lost = 1.0


@kernel
def _substitute(
    e: Equations,
    weight: float,
    constant: float,
    spans: Ints,
    change: Floats,
    shares: Floats,
    u: Floats,
) -> None:
    """Do what `_ascend` does, from the inverted pivots."""
    for x in range(len(spans)):
        first, stop = spans[x, 0], spans[x, 1]
        # Short loops over views that start at 0 need no tests of their indices.
        share = shares[x, first:stop]
        after_move = e.moves.after_move[x, first:stop]
        band = e.band[first:stop]
        columns = change[:, first:stop]
        row = change[x, first:stop]
        rho = e.rho[x, first:stop]
        for i in range(row.size):
            row[i] = weight * rho[i] + constant
        for k in range(e.arrivals.shape[0]):
            arrivals = e.arrivals[k, first:stop]
            chances = e.moves.chances[k, x, first:stop]
            after_win = e.moves.after_win[k, x, first:stop]
            for i in range(row.size):
                if after_win[i] != x:
                    row[i] += arrivals[i] * chances[i] * columns[np.uint32(after_win[i]), i]
        above = 0.0
        for n in range(row.size):
            i = np.uint32(row.size - 1 - n)  # type: ignore[assignment]
            if after_move[i] == x:
                above = share[i] * row[i] + (share[i] * band[i, 2]) * above
            else:
                above = columns[np.uint32(after_move[i]), i]
            u[i] = above
        below = 0.0
        for i in range(row.size):
            if after_move[i] == x:
                below = u[i] + (share[i] * band[i, 0]) * below
                u[i] = below
            else:
                below = u[i]
        for i in range(row.size):
            if after_move[i] == x:
                row[i] = u[i]
            else:
                row[i] = share[i] * (row[i] + drift(band, u[: row.size], i, 0.0))
