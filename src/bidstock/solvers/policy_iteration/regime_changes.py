"""Forward substitution where wins change the regime, and so the level.

A win that leaves the stock as it is then joins that stock's block. It lands before any trade, where
a move of the price lands after it. So each block is solved for δ before trading, at every level,
and a move to a level at which the firm trades counts as an exit from the block.
"""

import numpy as np

from ..._support.checks import Floats, Ints
from ..._support.jit import helper, kernel, routine
from ..._support.progress import interruptible
from ...numerics.banded import factor_levels, substitute_levels
from ...operators.t_uniformized import rate_of_leaving
from .substitution import Equations

_MOST_KEPT = 100_000_000  # numbers in the blocks' factors. With more, each pass factors anew.


class FactoredSubstitution:
    """Finds δ in place, as `ForwardSubstitution` does."""

    def __init__(self, equations: Equations) -> None:
        stocks, levels = equations.rho.shape
        self.equations = equations
        self.work = equations.rho.size * equations.band.shape[1] ** 2
        self.keeps_factors = stocks * equations.band.size <= _MOST_KEPT
        self.factors = np.empty((stocks if self.keeps_factors else 1, *equations.band.shape))
        self.padded = np.zeros(levels + equations.band.shape[1] - 1)
        if self.keeps_factors:
            interruptible(self.work, _factor_all, equations, self.factors, np.empty(levels))

    def __call__(self, weight: float, constant: float, ranges: Ints) -> None:
        """Solve as many stocks as there are ranges, with weight · ρ + constant for ρ - g."""
        right_side = weight, constant
        factors = self.keeps_factors, self.factors, self.padded
        interruptible(self.work, _substitute, self.equations, *right_side, len(ranges), *factors)


@helper
def add_staying_wins(equations: Equations, x: int, band: Floats) -> None:
    """Add to a band the rates of the wins that change the level, and leave the stock at x."""
    w = band.shape[1] // 2
    for k in range(len(equations.arrivals)):
        for i in range(len(band)):
            j = equations.next_levels[k, i]
            if j != i and equations.transitions.after_win[k, x, i] == x:
                wins = equations.arrivals[k, i] * equations.transitions.chances[k, x, i]
                band[i, w + j - i] += wins


@routine
def _factor(equations: Equations, x: int, block: Floats, exit_rate: Floats) -> None:
    K = len(block)
    w = block.shape[1] // 2
    for i in range(K):
        wins = rate_of_leaving(equations.arrivals, equations.transitions, x, i)
        exit_rate[i] = equations.discount + wins
        for d in range(2 * w + 1):
            block[i, d] = equations.band[i, d]
    for j in range(K):
        if equations.transitions.after_move[x, j] != x:
            for i in range(max(j - w, 0), min(j + w + 1, K)):
                exit_rate[i] += block[i, w + j - i]
                block[i, w + j - i] = 0.0
    add_staying_wins(equations, x, block)
    factor_levels(block, exit_rate)


@kernel
def _factor_all(equations: Equations, factors: Floats, scratch: Floats) -> None:
    for x in range(len(factors)):
        _factor(equations, x, factors[x], scratch)


@kernel
def _substitute(
    equations: Equations,
    weight: float,
    constant: float,
    stocks: int,
    are_kept: bool,
    factors: Floats,
    padded: Floats,
) -> None:
    """Solve each block in turn, in `padded`, as `substitute_levels` asks."""
    K, width = equations.band.shape
    w = width // 2
    block = padded[w : w + K]
    for x in range(stocks):
        if not are_kept:
            _factor(equations, x, factors[0], block)
        rho = equations.rho[x]
        for i in range(K):
            block[i] = weight * rho[i] + constant
        # As in `worth_of_wins`, but with unsigned indices, as in `factor_levels`.
        for k in range(len(equations.arrivals)):
            arrivals = equations.arrivals[k]
            chances = equations.transitions.chances[k, x]
            after_win = equations.transitions.after_win[k, x]
            next_levels = equations.next_levels[k]
            for i in range(K):
                if after_win[i] != x:
                    after = equations.change[np.uint32(after_win[i]), np.uint32(next_levels[i])]
                    block[i] += arrivals[i] * chances[i] * after
        after_move = equations.transitions.after_move[x]
        for j in range(K):
            if after_move[j] != x:
                after = equations.change[np.uint32(after_move[j]), j]
                for i in range(max(j - w, 0), min(j + w + 1, K)):
                    block[np.uint32(i)] += (
                        equations.band[np.uint32(i), np.uint32(w + j - i)] * after
                    )
        substitute_levels(factors[x if are_kept else 0], padded)
        for i in range(K):
            equations.change[x, i] = block[i]
