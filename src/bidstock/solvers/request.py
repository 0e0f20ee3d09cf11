"""What one solve is asked to do."""

import math
from typing import NamedTuple

from ..model.arrays.problem import MAX_STATES, Problem
from ..operators.f_fulfilment import Freedom


class ConvergenceError(RuntimeError):
    """A solver could not reach its tolerance. No unconverged answer is ever returned.

    Examples
    --------
    >>> import bidstock as bs
    >>> try:
    ...     bs.solve(bs.datasets.paper_model(), method="rvi", max_sweeps=10)
    ... except bs.ConvergenceError as error:
    ...     print(error)
    After max_sweeps=10 the gain is known only to lie between ...
    """


class SolveRequest(NamedTuple):
    """A problem and the settings to solve it with."""

    problem: Problem
    freedom: Freedom
    method: str  # "recursion", "rows" or "rvi"
    tolerance: float
    max_sweeps: int
    money_scale: float  # a yearly flow to measure errors by, where the gain is near zero
    to_beat: float = -math.inf  # a gain that is plainly below this need not be exact

    def allowed(self, gain: float) -> float:
        """Return how far apart the bounds on a gain may lie."""
        return self.tolerance * max(abs(gain), self.money_scale)

    def steps_before_rows(self) -> float:
        """Return the steps of value iteration to try first. They are cheaper on a wide band."""
        reach = self.problem.terms.band.shape[1] // 2
        if self.method != "rows":
            return math.inf
        return 100 * reach if reach > 8 else 0

    def too_large(self) -> ValueError:
        """Return the error for base stocks past the size limit."""
        t = self.problem.terms
        rows = self.problem.max_rows
        return ValueError(
            f"With arrival_rate={t.peak_arrivals:g} and this holding cost, base stocks pass "
            f"{rows:,} units, which is the limit of {MAX_STATES:,} states (stock × levels × "
            "kinds). Use a larger unit of material, raise holding, or set capacity."
            + (" A negative price may pay for endless stock." if t.prices[0] < 0 else "")
        )


def money_scale(problem: Problem) -> float:
    """Return a small share of what buying one unit at every event would cost a year."""
    t = problem.terms
    dearest = float(max(-t.prices[0], t.prices[-1]))
    return 1e-5 * (problem.event_rate + t.discount) * (dearest + t.order_cost)
