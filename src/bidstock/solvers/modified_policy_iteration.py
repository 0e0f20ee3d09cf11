"""RVI with *partial evaluation*, which is known as modified policy iteration (Puterman 1994).

It is the loop of `rvi.py`, but each application of T is followed by cheap steps that keep T's
decisions fixed. `method="rvi"` runs it by default, and the other solvers fall back on it.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel, step
from .._support.progress import Progress
from ..model.arrays.terms import Terms
from ..operators.t_uniformized import Decisions, GainBounds, Transitions, apply_t
from ..win.best_bid import BidSet
from .convergence import SolvedTable, Sweeps
from .request import RVI, SolveRequest

_WORK = 100_000_000  # operations in one kernel call, so that Ctrl-C is seen soon


def modified_policy_iteration(
    request: SolveRequest, bid_set: BidSet, values: Floats, sweeps: Sweeps, exact: bool
) -> SolvedTable:
    """Improve `values` in place until the bounds on the gain meet."""
    solved = iterate_within(math.inf, request, bid_set, values, sweeps, exact)
    assert solved is not None
    return solved


def iterate_within(
    budget: float,
    request: SolveRequest,
    bid_set: BidSet,
    values: Floats,
    sweeps: Sweeps,
    exact: bool,
) -> SolvedTable | None:
    """Run the loop. Return None if the count of sweeps reaches `budget` first."""
    problem = request.problem
    holding = problem.holding.table(0, len(values))
    with Progress("Solving", "steps") as progress:
        while sweeps.total < budget:
            # Step 1. Apply T (equation 9).
            decisions, bounds = apply_t(problem, bid_set, holding, values, request.limits)
            sweeps.full += 1

            # Step 2. Stop if Tv - v is the same in every state, within the tolerance.
            if request.converged(bounds, sweeps, exact):
                return SolvedTable(values, decisions, bounds, sweeps, RVI)

            # Step 3. Replace v by Tv, and go further under T's decisions.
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

    by_kind = (terms.sizes.size, values.size)
    chain = _FixedChain(
        reward=np.empty(values.size),
        stay=np.empty(values.size),
        win=np.empty(by_kind),
        after_win=np.empty(by_kind, np.uint32),
        after_move=np.empty(values.size, np.uint32),
    )
    old = np.zeros(values.size)
    new = np.empty(values.size)
    traded = np.empty(values.size)
    transitions = decisions.transitions
    rho = decisions.residual
    return _fixed_steps(terms, transitions, rho, steps, enough, chain, old, new, traded, values) - 1


class _FixedChain(NamedTuple):
    """One step of the chain that some decisions make, but for the price's own moves.

    States are numbered level by level, as s = i · stocks + x, which makes stock the inner loop.
    """

    reward: Floats  # [s]: ρ times the length of a step
    stay: Floats  # [s]: the chance that nothing happens
    win: Floats  # [k, s]: the chance of a win of kind k
    after_win: Ints  # [k, s]
    after_move: Ints  # [s]: the state that the firm trades to, when the price moves to s


@step
def _tabulate_chain(
    terms: Terms, transitions: Transitions, rho: Floats, chain: _FixedChain
) -> float:
    """Fill `chain` in, and return the length of its step, in years."""
    stocks, K = rho.shape
    fastest = 0.0
    for i in range(K):
        for x in range(stocks):
            rate = terms.discount + terms.move_rates[i]  # of all events
            for k in range(terms.sizes.size):
                rate += terms.arrivals[k, i] * transitions.chances[k, x, i]
            fastest = max(fastest, rate)
    # Uniformize a little above the fastest rate: at exactly that, a periodic chain never settles.
    dt = 1 / (1.05 * fastest) if fastest else 1 / (terms.peak_arrivals or 1.0)
    for i in range(K):
        for x in range(stocks):
            s = i * stocks + x
            chain.reward[s] = (rho[x, i] - rho[0, 0]) * dt
            chain.stay[s] = 1 - (terms.discount + terms.move_rates[i]) * dt
            chain.after_move[s] = i * stocks + transitions.after_move[x, i]
            for k in range(terms.sizes.size):
                chain.win[k, s] = terms.arrivals[k, i] * transitions.chances[k, x, i] * dt
                chain.stay[s] -= chain.win[k, s]
                j = terms.next_levels[k, i]
                chain.after_win[k, s] = j * stocks + transitions.after_win[k, x, i]
    return dt


@kernel
def _fixed_steps(
    terms: Terms,
    transitions: Transitions,
    rho: Floats,
    count: int,
    enough: float,
    chain: _FixedChain,
    old: Floats,
    new: Floats,
    traded: Floats,
    V: Floats,
) -> int:
    """Apply fixed decisions up to `count` times, or until ρ varies by no more than `enough`.

    With P for the decisions' transition matrix, this iterates δ ← ρ·dt + Pδ on the change δ in V,
    which is small and so rounds little. `old` and `new` are δ before and after a step, and `traded`
    is `old` after each state's trade.
    """
    stocks, K = V.shape
    dt = _tabulate_chain(terms, transitions, rho, chain)
    reward, stay, win, after_win, after_move = chain
    done = 0
    while done < count:
        if done > 0 and done % 16 == 0 and _span(old, new) <= enough * dt:
            break
        for s in range(V.size):
            traded[s] = old[after_move[s]]
            new[s] = reward[s] + stay[s] * old[s] + win[0, s] * old[after_win[0, s]]
        for k in range(1, len(win)):
            for s in range(V.size):
                new[s] += win[k, s] * old[after_win[k, s]]
        _add_price_moves(terms.band, dt, traded, new)
        old, new = new, old
        done += 1
    for x in range(stocks):
        for i in range(K):
            V[x, i] += old[i * stocks + x]
    return done


@helper
def _add_price_moves(band: Floats, dt: float, traded: Floats, total: Floats) -> None:
    """Add Σ_j q_ij·dt·traded(x, j), a pair of diagonals at a time."""
    K = len(band)
    w = band.shape[1] // 2
    stocks = total.size // K
    for i in range(K):
        here = total[i * stocks :]
        for d in range(1, w + 1):
            down = band[i, w - d] * dt
            up = band[i, w + d] * dt  # 0 past the ends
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
