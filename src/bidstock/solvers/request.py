"""What one solve is asked to do."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .._support.checks import ModelError
from ..model.arrays.problem import MAX_STATES, Problem
from ..operators.f_fulfilment import PurchaseLimits
from .convergence import SolvedTable, StoppingRule, allowed_gap

# The solvers, by the names that `Solution.method` reports.
RVI = "rvi"
RECURSION = "recursion"
POLICY_ITERATION = "rows"


class Solver(NamedTuple):
    """One way to solve a table. `methods.py` has them all, and chooses among them."""

    # It takes a request, a bid set, the table's least length, its length or None if that is still
    # to be found, and the values to start from or None.
    solve: Callable[..., SolvedTable]
    iterates: bool  # on whole tables, so that rare wins or fast rates make it slow
    takes_guess: bool = False  # at the values. The paper's method starts from 0.


class SolveRequest(NamedTuple):
    """A problem and the settings to solve it with."""

    problem: Problem
    limits: PurchaseLimits
    solver: Solver
    tolerance: float
    max_sweeps: int
    partial_sweeps: int | None
    to_beat: float = -math.inf  # as in `StoppingRule`

    def allowed_gap(self, gain: float) -> float:
        """Return how far apart the bounds on a gain may lie."""
        return allowed_gap(self.tolerance, self.problem.money_scale, gain)

    def stopping_rule(self, exact: bool) -> StoppingRule:
        """Return the rule to stop by. `exact` says that the values began as a solution."""
        problem = self.problem
        return StoppingRule(
            self.tolerance, problem.money_scale, problem.terms.peak_arrivals, self.to_beat, exact
        )

    def too_large(self) -> ModelError:
        """Return the error for base stocks past the size limit."""
        terms = self.problem.terms
        return ModelError(
            f"With arrival_rate={terms.peak_arrivals:g} and this holding cost, base stocks pass "
            f"{self.problem.max_stocks:,} units, which is the limit of {MAX_STATES:,} states "
            "(stock × levels × kinds). Use a larger unit of material, raise holding, or set "
            "capacity."
            + (" A negative price may pay for endless stock." if terms.prices[0] < 0 else "")
        )
