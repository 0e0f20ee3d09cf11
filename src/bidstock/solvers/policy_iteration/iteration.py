"""Howard's policy iteration, for the models that break Theorem 1's premise.

With an order cost, resale, projects of several units, a holding cost that is not convex or wins
that change the regime, values need not be concave. Policy iteration needs no such structure. It
takes the greedy decisions, finds what they are worth, and repeats. `improvement.py` and
`evaluation.py` have those two steps.

Its plain twin, with one dense linear solve, is in docs/method.md, under "Policy iteration".
"""

from contextlib import suppress

import numpy as np

from ..._support.checks import ConvergenceError, Floats
from ..._support.progress import Progress
from ...operators.t_uniformized import apply_t
from ...win.best_bid import BidSet
from ..aggregation import aggregated, interpolated
from ..convergence import SolvedTable, Sweeps
from ..modified_policy_iteration import modified_policy_iteration
from ..request import POLICY_ITERATION, SolveRequest
from .evaluation import equations_of, evaluate_policy
from .improvement import drop_poor_trades

_LOOSE_ITERATIONS = 15  # whose linear solves are loose. Any further ones are made with care.
_DROPPING_ITERATIONS = 30  # after which the improvement step is Howard's alone, and cannot cycle
_MAX_ITERATIONS = 100  # after which RVI takes over


def policy_iteration(
    request: SolveRequest, bid_set: BidSet, values: Floats, sweeps: Sweeps, exact: bool
) -> SolvedTable:
    """Improve `values` in place until the bounds on the gain meet."""
    problem = request.problem
    terms = problem.terms
    holding = problem.holding.table(0, len(values))
    gain = 0.0
    with Progress("Solving", "steps") as progress:
        for iteration in range(_MAX_ITERATIONS):
            # Step 1. Policy improvement: take the greedy decisions of T (equation 9).
            decisions, bounds = apply_t(problem, bid_set, holding, values, request.limits)
            sweeps.full += 1

            # Step 2. Stop if the bounds on the gain meet.
            if request.converged(bounds, sweeps, exact):
                return SolvedTable(values, decisions, bounds, sweeps, POLICY_ITERATION)

            # Step 3. Improve further, by dropping each trade that loses to waiting.
            transitions = decisions.transitions
            rho = decisions.residual
            del decisions  # its bids and costs are done with, and the equations need as much memory
            loose = iteration < _LOOSE_ITERATIONS
            equations = equations_of(terms, transitions, rho, loose)
            if iteration == 0:
                gain = float(terms.stationary @ rho[0])
            elif iteration < _DROPPING_ITERATIONS:
                drop_poor_trades(terms, equations, values, gain)

            # Step 4. Policy evaluation: make the values those of the decisions.
            gain = evaluate_policy(equations, values, gain, 1e-3 if loose else 1e-11)

            progress.add(1)
            del transitions, rho, equations  # or two sets of them would be held at once
    return modified_policy_iteration(request, bid_set, values, sweeps, exact=exact)


def starting_values(request: SolveRequest, bid_set: BidSet, holding: Floats) -> Floats:
    """Guess the values as multigrid methods do, from the problem with four units taken as one."""
    last = len(holding) - 1
    # In a larger unit fewer jobs arrive, which is no guide to a firm whose wins change its regime.
    if last <= 12 or request.problem.terms.changes_regime:
        return np.zeros(holding.shape)
    coarse_last = last // 4
    unit = last / coarse_last
    coarse_holding = interpolated(holding, coarse_last + 1) / unit
    coarse = aggregated(request, unit, coarse_holding)._replace(tolerance=0.01, max_sweeps=20)
    # In the larger unit, forbidden quantities could strand stock, and a guess can do without them.
    coarse = coarse._replace(problem=coarse.problem.allowing_any_order())
    values = starting_values(coarse, bid_set, coarse_holding)
    with suppress(ConvergenceError):  # it is only a guess
        policy_iteration(coarse, bid_set, values, Sweeps(), exact=True)
    return interpolated(unit * values, last + 1)
