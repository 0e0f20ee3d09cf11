"""Relative value iteration (RVI), the paper's algorithm (section 5.2; Puterman 1994, chapter 8).

It needs no structure in the values. Each step applies T and subtracts the value of one state. The
number of steps grows with the chain's fastest rate, and as wins become rare.

Its plain twin in NumPy is in docs/paper.md, under "The paper's algorithm".
"""

from .._support.checks import Floats, Ints
from .._support.jit import kernel
from .._support.progress import Progress, interruptible
from ..model.arrays.terms import Terms
from ..operators.f_fulfilment import Sources
from ..operators.t_uniformized import (
    Decisions,
    GainBounds,
    operator_t,
    uniform_rate,
    work_of_t,
    workspace_for_t,
)
from ..win.best_bid import BidSet
from .convergence import GO_ON, SolvedTable, StoppingRule, Sweeps, verdict
from .request import RVI, SolveRequest

_WORK = 10_000_000  # operations in one batch of steps, so that Ctrl-C and the bar get a turn


def relative_value_iteration(
    request: SolveRequest, bid_set: BidSet, values: Floats, sweeps: Sweeps, exact: bool
) -> SolvedTable:
    """Improve `values` in place until the bounds on the gain meet."""
    problem = request.problem
    rule = request.stopping_rule(exact)
    holding = problem.holding.table(0, len(values))
    workspace = workspace_for_t(problem, request.limits, len(values))
    work = work_of_t(problem, values)
    with Progress("Solving", "steps") as progress:
        while True:
            batch = max(min(_WORK // work, request.max_sweeps - sweeps.total), 1)
            steps, found = interruptible(
                work,
                _rvi_steps,
                problem.terms,
                bid_set,
                holding,
                values,
                request.limits.capacity,
                problem.event_rate,
                uniform_rate(problem),
                rule,
                batch,
                workspace.restock_to,
                workspace.best_values,
                workspace.sources,
                workspace.HV,
                workspace.decisions,
            )
            bounds = GainBounds(*found)
            sweeps.full += steps
            if request.converged(bounds, sweeps, exact):
                return SolvedTable(values, workspace.decisions, bounds, sweeps, RVI)
            progress.add(steps)


@kernel
def _rvi_steps(
    terms: Terms,
    bid_set: BidSet,
    h: Floats,
    V: Floats,
    capacity: int,
    event_rate: float,
    rate: float,
    rule: StoppingRule,
    batch: int,
    restock_to: Ints | None,
    best_values: Floats | None,
    sources: Sources | None,
    HV: Floats,
    decisions: Decisions,
) -> tuple[int, tuple[float, float, float, float, float, int]]:
    """Take up to `batch` steps. Return their count, and the fields of the last `GainBounds`."""
    stocks, K = V.shape
    steps = 0
    while True:
        # Step 1. Apply T (equation 9), which gives the residual ρ = rate · (Tv - v).
        bounds = operator_t(
            terms,
            bid_set,
            h,
            V,
            capacity,
            event_rate,
            restock_to,
            best_values,
            sources,
            HV,
            decisions,
        )
        steps += 1

        # Step 2. Stop if Tv - v is the same in every state, within the tolerance.
        if verdict(rule, GainBounds(*bounds)) != GO_ON:
            return steps, bounds

        # Step 3. Replace v by Tv.
        for x in range(stocks):
            for i in range(K):
                V[x, i] += decisions.residual[x, i] / rate

        # Step 4. Subtract the value of one state, so that the values stay bounded.
        first = V[0, 0]
        for x in range(stocks):
            for i in range(K):
                V[x, i] -= first

        if steps == batch:
            return steps, bounds
