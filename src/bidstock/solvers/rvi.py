"""Relative value iteration (RVI), the paper's algorithm (section 5.2; Puterman 1994, chapter 8).

It needs no structure in the values. Each round applies T and subtracts the value of one state. With
`partial_sweeps=0`, that is all. Otherwise T is followed by *partial evaluation*: cheap steps that
keep T's decisions fixed. That variant is known as modified policy iteration.

The number of steps grows with the chain's fastest rate, and as wins become rare.
"""

import math

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel
from .._support.progress import Progress
from ..model.arrays.terms import Terms
from ..operators.t_uniformized import Decisions, GainBounds, Transitions, apply_t, next_values
from ..win.best_bid import BidSet
from .convergence import SolvedTable, Sweeps, converged
from .request import RVI, SolveRequest

_WORK = 100_000_000  # operations in one kernel call, so that Ctrl-C is seen soon


def relative_value_iteration(
    request: SolveRequest, bid_set: BidSet, values: Floats, sweeps: Sweeps, *, exact: bool = False
) -> SolvedTable:
    """Improve `values` in place until the bounds on the gain meet."""
    solved = rvi_within(math.inf, request, bid_set, values, sweeps, exact)
    assert solved is not None
    return solved


def rvi_within(
    budget: float,
    request: SolveRequest,
    bid_set: BidSet,
    values: Floats,
    sweeps: Sweeps,
    exact: bool,
) -> SolvedTable | None:
    """Run the loop of RVI. Return None if the count of sweeps reaches `budget` first."""
    problem = request.problem
    holding = problem.holding.table(0, len(values))
    with Progress("Solving", "steps") as progress:
        while sweeps.total < budget:
            # Step 1. Apply T (equation 9).
            decisions, bounds = apply_t(problem, bid_set, holding, values, request.limits)
            sweeps.full += 1

            # Step 2. Stop if Tv - v is the same in every state, within the tolerance.
            if converged(request, bounds, sweeps, exact):
                return SolvedTable(values, decisions, bounds, sweeps, RVI)

            # Step 3. Replace v by Tv, or go further under T's decisions.
            partial = 0
            if request.partial_sweeps == 0:
                values[:] = next_values(problem, values, decisions)
            else:
                partial = _partial_evaluation(request, decisions, bounds, values, sweeps)
            sweeps.partial += partial

            # Step 4. Subtract the value of one state, so that the values stay bounded.
            values -= values[0, 0]

            progress.add(1 + partial)
            del decisions  # or two tables of them would be held at once
    return None


def _partial_evaluation(
    request: SolveRequest, decisions: Decisions, bounds: GainBounds, values: Floats, sweeps: Sweeps
) -> int:
    """Take T's own step and then cheap ones, in place, and count the cheap ones."""
    terms = request.problem.terms
    # By default, evaluate for longer as the decisions get better.
    steps = 80 + sweeps.total // 8 if request.partial_sweeps is None else 1 + request.partial_sweeps
    work = values.size * (terms.band.shape[1] + terms.sizes.size)
    steps = min(steps, request.max_sweeps - sweeps.total, _WORK // work or 1)
    # Stop early at a thousandth of the present gap, but do not go far past the tolerance.
    gap = bounds.upper - bounds.lower
    enough = min(max(gap / 1000, request.allowed_gap(bounds.lower) / 4), gap / 10)

    shape = (terms.sizes.size + 1, values.size)
    scratch = np.empty((4, values.size)), np.empty(shape), np.empty(shape, np.uint32)
    transitions = decisions.transitions
    taken = _fixed_steps(terms, transitions, decisions.residual, values, steps, enough, *scratch)
    return taken - 1


@kernel
def _fixed_steps(
    terms: Terms,
    transitions: Transitions,
    rho: Floats,
    V: Floats,
    count: int,
    enough: float,
    scratch: Floats,
    chances: Floats,
    successors: Ints,
) -> int:
    """Apply fixed decisions up to `count` times, or until ρ varies by no more than `enough`.

    With P for the decisions' transition matrix, this iterates δ ← ρ·step + Pδ on the change δ in V,
    which is small and so rounds little. States are numbered level by level, which makes stock the
    inner loop. ``chances[k]`` and ``successors[k]`` describe a win of kind k. The last entry of
    `chances` is for nothing happening, and that of `successors` for a price move.
    """
    stocks, K = V.shape
    kinds = terms.sizes.size
    reward = scratch[0]
    traded = scratch[1]
    old = scratch[2]
    new = scratch[3]
    stay = chances[kinds]
    after_move = successors[kinds]
    fastest = 0.0
    for i in range(K):
        for x in range(stocks):
            s = i * stocks + x
            stay[s] = terms.discount + terms.move_rates[i]
            after_move[s] = i * stocks + transitions.after_move[x, i]
            reward[s] = rho[x, i] - rho[0, 0]
            old[s] = 0.0
            for k in range(kinds):
                chances[k, s] = terms.arrivals[k, i] * transitions.chances[k, x, i]
                successors[k, s] = i * stocks + transitions.after_win[k, x, i]
                stay[s] += chances[k, s]
            fastest = max(fastest, stay[s])
    # Uniformize a little above the fastest rate: at exactly that, a periodic chain never settles.
    step = 1 / (1.05 * fastest) if fastest else 1 / (terms.peak_arrivals or 1.0)
    for s in range(V.size):
        reward[s] = reward[s] * step
        stay[s] = 1 - stay[s] * step
        for k in range(kinds):
            chances[k, s] *= step

    done = 0
    while done < count:
        if done > 0 and done % 16 == 0 and _span(old, new) <= enough * step:
            break
        for s in range(V.size):
            traded[s] = old[after_move[s]]
            new[s] = reward[s] + stay[s] * old[s] + chances[0, s] * old[successors[0, s]]
        for k in range(1, kinds):
            for s in range(V.size):
                new[s] += chances[k, s] * old[successors[k, s]]
        _add_price_moves(terms.band, step, traded, new)
        old, new = new, old
        done += 1
    for x in range(stocks):
        for i in range(K):
            V[x, i] += old[i * stocks + x]
    return done


@helper
def _add_price_moves(band: Floats, step: float, traded: Floats, total: Floats) -> None:
    """Add Σ_j q_ij·step·traded(x, j), a pair of diagonals at a time."""
    K = len(band)
    w = band.shape[1] // 2
    stocks = total.size // K
    for i in range(K):
        here = total[i * stocks :]
        for d in range(1, w + 1):
            down = band[i, w - d] * step
            up = band[i, w + d] * step  # 0 past the ends
            if down or up:
                below, above = (
                    traded[max(i - d, 0) * stocks :],
                    traded[min(i + d, K - 1) * stocks :],
                )
                for x in range(stocks):
                    here[x] += down * below[x] + up * above[x]


@helper
def _span(a: Floats, b: Floats) -> float:
    """Return the greatest entry of a - b, less the least."""
    least, most = np.inf, -np.inf
    for s in range(a.size):
        least, most = min(least, a[s] - b[s]), max(most, a[s] - b[s])
    return most - least
