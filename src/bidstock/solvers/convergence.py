"""The stopping rule that all solvers share: T's bounds on the gain must meet."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .._support.checks import ConvergenceError, Floats
from ..operators.t_uniformized import ROUNDING, Decisions, GainBounds
from .request import SolveRequest

_PLAINLY_LOWER = 20  # times the gap between the bounds
_PLAINLY_WORTH_BUYING = 1e3  # likewise


@dataclass
class Sweeps:
    """A running count of the passes over a table."""

    full: int = 0  # applications of T
    partial: int = 0  # steps of partial evaluation, which keep the last decisions

    @property
    def total(self) -> int:
        """The passes of both kinds."""
        return self.full + self.partial


class SolvedTable(NamedTuple):
    """Values, and what T last found on them."""

    values: Floats
    decisions: Decisions
    bounds: GainBounds
    sweeps: Sweeps
    method: str  # the solver that took the last step


def converged(request: SolveRequest, bounds: GainBounds, sweeps: Sweeps, exact: bool) -> bool:
    """Say whether a solver may stop, and raise if it never could.

    `exact` says that the values began as a solution, so that ties have been settled.
    """
    gap = bounds.upper - bounds.lower
    if not math.isfinite(gap):
        raise ValueError("The model's values overflow; state money and rates in moderate units.")
    if bounds.upper + _PLAINLY_LOWER * gap < request.to_beat:
        return True
    if gap <= request.allowed_gap(bounds.lower) / 2:
        only_the_gain_matters = request.to_beat > -math.inf
        if exact or only_the_gain_matters or _no_tie_is_in_doubt(request, bounds):
            return True
    elif gap <= bounds.rounding / 4:
        raise ConvergenceError(
            f"tolerance={request.tolerance:g} is finer than rounding allows for this model: the "
            f"gain lies between {bounds.lower:.15g} and {bounds.upper:.15g}. Raise tolerance."
        )
    if sweeps.total >= request.max_sweeps:
        raise ConvergenceError(
            f"After max_sweeps={request.max_sweeps:,} the gain is known only to lie between "
            f"{bounds.lower:.10g} and {bounds.upper:.10g}. Raise max_sweeps or tolerance, or use "
            "fewer levels or a smaller capacity."
        )
    return False


def _no_tie_is_in_doubt(request: SolveRequest, bounds: GainBounds) -> bool:
    """Say whether every purchase gains more than the values' error, or that error is all rounding.

    A purchase that gains less may really be a tie, and every solver must give ties to not buying.
    """
    gap = bounds.upper - bounds.lower
    yearly_advantage = bounds.least_advantage * request.problem.terms.peak_arrivals
    if yearly_advantage > _PLAINLY_WORTH_BUYING * gap:
        return True
    return gap <= max(bounds.rounding, ROUNDING * abs(bounds.lower))
