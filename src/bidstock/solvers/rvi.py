"""The cheap steps of relative value iteration, which needs no structure in the values.

After each application of the operator, many steps follow the decisions that it found, without
choosing again. This is modified policy iteration.
"""

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel
from ..model.arrays.terms import Terms
from ..operators.t_uniformized import Decisions, Moves

_WORK = 100_000_000  # operations in one kernel call, so that Ctrl-C is seen soon


def follow(t: Terms, found: Decisions, values: Floats, most: int, enough: float) -> int:
    """Take up to `most` steps in place, and count them."""
    shape = (t.sizes.size + 1, values.size)
    work = values.size * (t.band.shape[1] + t.sizes.size)
    scratch = np.empty((4, values.size))
    shares = np.empty(shape)
    targets = np.empty(shape, np.uint32)
    count = min(most, _WORK // work or 1)
    return _follow(t, found.moves, found.residual, values, count, enough, scratch, shares, targets)


@kernel
def _follow(
    t: Terms,
    moves: Moves,
    rho: Floats,
    V: Floats,
    count: int,
    enough: float,
    scratch: Floats,
    shares: Floats,
    targets: Ints,
) -> int:
    """Apply fixed decisions up to `count` times, or until ρ varies by no more than `enough`.

    This iterates δ ← ρ·step + Pδ on the change δ in V, which is small and so rounds little. States
    are numbered level by level, which makes stock the inner loop. Row k of `shares` and `targets`
    is for a win of kind k. Their last rows are for nothing happening and for a price move.
    """
    rows, K = V.shape
    kinds = t.sizes.size
    reward = scratch[0]
    traded = scratch[1]
    old = scratch[2]
    new = scratch[3]
    stay = shares[kinds]
    after_move = targets[kinds]
    fastest = 0.0
    for i in range(K):
        for x in range(rows):
            s = i * rows + x
            stay[s] = t.discount + t.move_rates[i]
            after_move[s] = i * rows + moves.after_move[x, i]
            reward[s] = rho[x, i] - rho[0, 0]
            old[s] = 0.0
            for k in range(kinds):
                shares[k, s] = t.arrivals[k, i] * moves.chances[k, x, i]
                targets[k, s] = i * rows + moves.after_win[k, x, i]
                stay[s] += shares[k, s]
            fastest = max(fastest, stay[s])
    # A little above the fastest rate: at exactly that rate, a periodic chain never settles.
    step = 1 / (1.05 * fastest) if fastest else 1 / (t.peak_arrivals or 1.0)
    for s in range(V.size):
        reward[s] = reward[s] * step
        stay[s] = 1 - stay[s] * step
        for k in range(kinds):
            shares[k, s] *= step

    done = 0
    while done < count:
        if done > 0 and done % 16 == 0 and _spread(old, new) <= enough * step:
            break
        for s in range(V.size):
            traded[s] = old[after_move[s]]
            new[s] = reward[s] + stay[s] * old[s] + shares[0, s] * old[targets[0, s]]
        for k in range(1, kinds):
            for s in range(V.size):
                new[s] += shares[k, s] * old[targets[k, s]]
        _add_moves(t.band, step, traded, new)
        old, new = new, old
        done += 1
    for x in range(rows):
        for i in range(K):
            V[x, i] += old[i * rows + x] - old[0]
    return done


@helper
def _add_moves(band: Floats, step: float, traded: Floats, total: Floats) -> None:
    """Add Σ_j q_ij·step·traded(x, j), a pair of diagonals at a time."""
    K = len(band)
    w = band.shape[1] // 2
    rows = total.size // K
    for i in range(K):
        here = total[i * rows :]
        for d in range(1, w + 1):
            down = band[i, w - d] * step
            up = band[i, w + d] * step  # 0 past the ends
            if down or up:
                below, above = traded[max(i - d, 0) * rows :], traded[min(i + d, K - 1) * rows :]
                for x in range(rows):
                    here[x] += down * below[x] + up * above[x]


@helper
def _spread(a: Floats, b: Floats) -> float:
    least, most = np.inf, -np.inf
    for s in range(a.size):
        least, most = min(least, a[s] - b[s]), max(most, a[s] - b[s])
    return most - least
