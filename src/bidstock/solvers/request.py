"""What one solve is asked to do."""

import math
from typing import NamedTuple

from ..model.arrays.problem import MAX_STATES, Problem
from ..operators.f_fulfilment import PurchaseLimits

# The solvers, by the names that `Solution.method` reports.
RVI = "rvi"
RECURSION = "recursion"
POLICY_ITERATION = "rows"


class SolveRequest(NamedTuple):
    """A problem and the settings to solve it with."""

    problem: Problem
    limits: PurchaseLimits
    method: str
    tolerance: float
    max_sweeps: int
    partial_sweeps: int | None
    to_beat: float = -math.inf  # in SB's search, a gain that is plainly lower need not be exact

    def allowed_gap(self, gain: float) -> float:
        """Return how far apart the bounds on a gain may lie."""
        return self.tolerance * max(abs(gain), self.problem.money_scale)

    def too_large(self) -> ValueError:
        """Return the error for base stocks past the size limit."""
        terms = self.problem.terms
        return ValueError(
            f"With arrival_rate={terms.peak_arrivals:g} and this holding cost, base stocks pass "
            f"{self.problem.max_stocks:,} units, which is the limit of {MAX_STATES:,} states "
            "(stock × levels × kinds). Use a larger unit of material, raise holding, or set "
            "capacity."
            + (" A negative price may pay for endless stock." if terms.prices[0] < 0 else "")
        )
