"""Banded linear systems on the levels of a Markov chain, and optimal stopping problems on them.

The chain has rates q_ij, which are held as a band: band[i, w + j - i] = q_ij. At each level in the
continuation set, u solves

    exit_rate_i u_i + Σ_j q_ij (u_i - u_j) = rhs_i.

The other levels are the stopping set, and keep the u that they are given. Gaussian elimination
runs from the top level down. As in the Grassmann-Taksar-Heyman algorithm, it updates the exit rate
in place of the diagonal. It therefore never subtracts, and a zero pivot is exact.
"""

from typing import NamedTuple

import numpy as np

from .._support.checks import Bools, Floats
from .._support.jit import helper, routine

_DOWN, _VALUE = range(2)  # once the levels above it are gone, u_k = value + down · u_{k-1}


class LevelSystem(NamedTuple):
    """The arrays of one such system, by level."""

    exit_rate: Floats  # of discounting, and of any event that leaves the system
    rhs: Floats
    threshold: Floats  # the right side at which a level leaves the stopping set
    u: Floats
    continuing: Bools  # False in the stopping set
    work: Floats  # [level, 2]: each eliminated row's _DOWN and _VALUE
    wide_work: Floats | None  # [level, column], or None if the price moves one level at a time


def level_system(band: Floats) -> LevelSystem:
    """Allocate a system for a chain."""
    K, width = band.shape
    exit_rate = np.zeros(K)
    rhs = np.zeros(K)
    threshold = np.empty(K)
    threshold.fill(np.inf)
    u = np.zeros(K)
    continuing = np.zeros(K, bool)
    work = np.empty((K, 2))
    wide_work = np.empty((K, width + 2)) if width > 3 else None
    return LevelSystem(exit_rate, rhs, threshold, u, continuing, work, wide_work)


@helper
def window(system: LevelSystem, first: int, stop: int) -> LevelSystem:
    """Return the part of a system between two levels, beyond which all levels stop."""
    return LevelSystem(
        exit_rate=system.exit_rate[first:stop],
        rhs=system.rhs[first:stop],
        threshold=system.threshold[first:stop],
        u=system.u[first:stop],
        continuing=system.continuing[first:stop],
        work=system.work,
        wide_work=system.wide_work,
    )


@helper
def shrink_stopping_set(band: Floats, system: LevelSystem) -> bool:
    """Do one improvement step of Howard's algorithm for the stopping problem.

    Remove from the stopping set each level at which continuing is worth as much as stopping, and
    say whether there was any.
    """
    found = False
    for i in range(system.u.size):
        if system.continuing[i]:
            continue
        if system.rhs[i] + drift(band, system.u, i, 0.0) >= system.threshold[i]:
            system.continuing[i] = True
            found = True
    return found


@routine
def solve_levels(band: Floats, system: LevelSystem) -> bool:
    """Solve for u in place, and return False if the system is singular.

    As in Brennan and Schwartz's method for American options, elimination also shrinks the stopping
    set. A level leaves it if its right side, with the levels above it eliminated, reaches
    ``threshold[i]``. One call can so remove a whole run of neighbouring levels.
    """
    return _eliminate(band, system, system.wide_work)


@helper
def _eliminate(band: Floats, system: LevelSystem, work: Floats | None) -> bool:
    if work is None:  # numba sees this when it compiles, and leaves out the other case
        return _eliminate_neighbours(band, system)
    u = system.u
    K = u.size
    w = band.shape[1] // 2
    # For each level, `work` holds its rates, and then these two.
    EXIT = 2 * w + 1
    RHS = 2 * w + 2
    for i in range(K):
        for d in range(2 * w + 1):
            work[i, d] = band[i, d]
        work[i, EXIT] = system.exit_rate[i]
        work[i, RHS] = system.rhs[i]
    for k in range(K - 1, -1, -1):
        first = max(w - k, 0)
        if system.continuing[k] or work[k, RHS] >= system.threshold[k]:
            system.continuing[k] = True
            pivot = work[k, EXIT]
            for d in range(first, w):
                pivot += work[k, d]
            if pivot == 0:
                return False
            inverse_pivot = 1 / pivot
            work[k, EXIT] *= inverse_pivot
            work[k, RHS] *= inverse_pivot
        else:
            inverse_pivot = 0.0
            work[k, EXIT] = 1.0
            work[k, RHS] = u[k]
        for d in range(first, w):
            work[k, d] *= inverse_pivot
        for up in range(1, min(w, k) + 1):
            i = k - up
            q = work[i, w + up]
            if q != 0:
                work[i, EXIT] += q * work[k, EXIT]
                work[i, RHS] += q * work[k, RHS]
                for d in range(first, w):
                    work[i, d + up] += q * work[k, d]
    for k in range(K):
        u[k] = work[k, RHS]
        for d in range(max(w - k, 0), w):
            u[k] += work[k, d] * u[k + d - w]
    return True


@helper
def _eliminate_neighbours(band: Floats, system: LevelSystem) -> bool:
    """Do the same when the price moves one level at a time, which needs no work on a band."""
    u = system.u
    work = system.work
    exit_rate = 0.0
    value = 0.0
    for k in range(u.size - 1, -1, -1):
        down = band[k, 0]
        up = band[k, 2]
        exit_rate = system.exit_rate[k] + up * exit_rate
        value = system.rhs[k] + up * value
        if system.continuing[k] or value >= system.threshold[k]:
            system.continuing[k] = True
            if exit_rate + down == 0:
                return False
            inverse_pivot = 1 / (exit_rate + down)
            exit_rate *= inverse_pivot
            value *= inverse_pivot
        else:
            inverse_pivot = 0.0
            exit_rate = 1.0
            value = u[k]
        work[k, _DOWN] = down * inverse_pivot
        work[k, _VALUE] = value
    for k in range(u.size):
        value = work[k, _VALUE] + work[k, _DOWN] * value
        u[k] = value
    return True


@routine
def factor_levels(band: Floats, exit_rate: Floats) -> None:
    """Eliminate in place, as `solve_levels` does, in a system that has no stopping set.

    Each row is left with its rates up, its rates down over its pivot, and between them 1 / pivot.
    """
    # With unsigned indices, numba need not test for negative ones. That saves a third.
    w = band.shape[1] // 2
    for n in range(len(band)):
        k = len(band) - 1 - n
        row = band[np.uint32(k)]
        pivot = exit_rate[np.uint32(k)]
        for d in range(w):
            pivot += row[d]
        inverse_pivot = 1 / pivot
        row[w] = inverse_pivot
        for d in range(w):
            row[d] *= inverse_pivot
        exits = exit_rate[np.uint32(k)] * inverse_pivot
        for up in range(1, min(w, k) + 1):
            i = np.uint32(k - up)
            q = band[i, np.uint32(w + up)]
            exit_rate[i] += q * exits
            for d in range(w):
                band[i, np.uint32(d + up)] += q * row[d]


@routine
def substitute_levels(factors: Floats, u: Floats) -> None:
    """Replace a right side by u, given what `factor_levels` left.

    `u` has w more entries at each end, which are 0.
    """
    K = len(factors)
    w = factors.shape[1] // 2
    for n in range(K):
        k = np.uint32(K - 1 - n)
        total = u[np.uint32(k + w)]
        for d in range(w):  # the nearest level last, since it was found last
            column = np.uint32(2 * w - d)
            total += factors[k, column] * u[np.uint32(k + column)]
        u[np.uint32(k + w)] = total * factors[k, np.uint32(w)]
    for i in range(K):
        total = u[np.uint32(i + w)]
        for d in range(w):
            total += factors[i, d] * u[np.uint32(i + d)]
        u[np.uint32(i + w)] = total


@helper
def drift(band: Floats, u: Floats, i: int, base: float) -> float:
    """Return Σ_j q_ij (u_j - base). With u_i for `base`, that is the expected change in u."""
    w = band.shape[1] // 2
    if w == 1:
        below, above = u[max(i - 1, 0)], u[min(i + 1, u.size - 1)]
        return band[i, 0] * (below - base) + band[i, 2] * (above - base)
    total = 0.0
    for j in range(max(i - w, 0), min(i + w + 1, u.size)):
        total += band[i, w + j - i] * (u[j] - base)
    return total
