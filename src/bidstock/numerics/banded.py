"""The linear system that the price chain poses within one level of stock.

    leak_i u_i + Σ_j q_ij (u_i - u_j) = rhs_i    at each free level i,

while the other levels keep the u that they have. Elimination runs from the top level down and
carries the leak, not the diagonal. It therefore never subtracts, and a zero pivot is exact.
"""

from typing import NamedTuple

import numpy as np

from .._support.checks import Bools, Floats
from .._support.jit import helper, routine


class LevelSystem(NamedTuple):
    """The arrays of one such system, by level."""

    leak: Floats
    rhs: Floats
    release: Floats  # the right side at which a held level becomes free
    u: Floats
    free: Bools
    work: Floats  # [level, 2]
    wide_work: Floats | None  # [level, column], or None if the price moves one level at a time


def level_system(band: Floats) -> LevelSystem:
    """Allocate a system for a chain."""
    K, width = band.shape
    release = np.empty(K)
    release.fill(np.inf)
    return LevelSystem(
        leak=np.zeros(K),
        rhs=np.zeros(K),
        release=release,
        u=np.zeros(K),
        free=np.zeros(K, bool),
        work=np.empty((K, 2)),
        wide_work=np.empty((K, width + 2)) if width > 3 else None,
    )


@helper
def window(system: LevelSystem, first: int, stop: int) -> LevelSystem:
    """Return the part of a system between two levels, beyond which all levels are held."""
    return LevelSystem(
        leak=system.leak[first:stop],
        rhs=system.rhs[first:stop],
        release=system.release[first:stop],
        u=system.u[first:stop],
        free=system.free[first:stop],
        work=system.work,
        wide_work=system.wide_work,
    )


@helper
def free_more(band: Floats, system: LevelSystem) -> bool:
    """Free each held level that would rather wait, and say whether there was any."""
    found = False
    for i in range(system.u.size):
        if system.free[i]:
            continue
        if system.rhs[i] + drift(band, system.u, i, 0.0) >= system.release[i]:
            system.free[i] = True
            found = True
    return found


@routine
def solve_levels(band: Floats, system: LevelSystem) -> bool:
    """Solve for u in place, and return False if the system is singular.

    A held level is freed on the way if its right side, with the levels above it eliminated,
    reaches ``release[i]``. In a stopping problem, one pass so frees a whole run of levels.
    """
    return _eliminate(band, system, system.wide_work)


@helper
def _eliminate(band: Floats, system: LevelSystem, work: Floats | None) -> bool:
    if work is None:  # numba sees this when it compiles, and leaves out the other case
        return _eliminate_neighbours(band, system)
    u = system.u
    K = u.size
    w = band.shape[1] // 2
    # A row of `work` holds a level's rates, and then these two.
    LEAK = 2 * w + 1
    RHS = 2 * w + 2
    for i in range(K):
        for d in range(2 * w + 1):
            work[i, d] = band[i, d]
        work[i, LEAK] = system.leak[i]
        work[i, RHS] = system.rhs[i]
    for k in range(K - 1, -1, -1):
        first = max(w - k, 0)
        if system.free[k] or work[k, RHS] >= system.release[k]:
            system.free[k] = True
            pivot = work[k, LEAK]
            for d in range(first, w):
                pivot += work[k, d]
            if pivot == 0:
                return False
            share = 1 / pivot
            work[k, LEAK] *= share
            work[k, RHS] *= share
        else:
            share = 0.0
            work[k, LEAK] = 1.0
            work[k, RHS] = u[k]
        for d in range(first, w):
            work[k, d] *= share
        for up in range(1, min(w, k) + 1):
            i = k - up
            q = work[i, w + up]
            if q != 0:
                work[i, LEAK] += q * work[k, LEAK]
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
    """Do the same when the price moves one level at a time, with the running row in registers."""
    u = system.u
    work = system.work
    lost = 0.0
    value = 0.0
    for k in range(u.size - 1, -1, -1):
        down = band[k, 0]
        up = band[k, 2]
        lost = system.leak[k] + up * lost
        value = system.rhs[k] + up * value
        if system.free[k] or value >= system.release[k]:
            system.free[k] = True
            if lost + down == 0:
                return False
            share = 1 / (lost + down)
            lost *= share
            value *= share
        else:
            share = 0.0
            lost = 1.0
            value = u[k]
        work[k, 0] = down * share
        work[k, 1] = value
    for k in range(u.size):
        value = work[k, 1] + work[k, 0] * value
        u[k] = value
    return True


@helper
def drift(band: Floats, u: Floats, i: int, base: float) -> float:
    """Return Σ_j q_ij (u_j - base)."""
    w = band.shape[1] // 2
    if w == 1:
        below, above = u[max(i - 1, 0)], u[min(i + 1, u.size - 1)]
        return band[i, 0] * (below - base) + band[i, 2] * (above - base)
    total = 0.0
    for j in range(max(i - w, 0), min(i + w + 1, u.size)):
        total += band[i, w + j - i] * (u[j] - base)
    return total
