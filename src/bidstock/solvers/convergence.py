"""Improving a table of values until the operator's bounds on the gain meet."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.progress import Progress
from ..operators.t_uniformized import ROUNDING, Decisions, GainBounds, apply_operator
from ..win.best_bid import Offers
from .aggregation import in_lots, stretched
from .policy_iteration.iteration import improve
from .request import ConvergenceError, SolveRequest
from .rvi import follow

_MOST_BY_ROWS = 100  # iterations, after which value iteration takes over
_PLAINLY = 20  # widths of the bounds


class Effort(NamedTuple):
    """The work that a solve has taken."""

    steps: int = 0  # of any kind
    full: int = 0  # those that applied the operator
    followed: bool = False  # whether value iteration had the last word


class SolvedTable(NamedTuple):
    """Values, and what the operator last found on them."""

    values: Floats
    decisions: Decisions
    bounds: GainBounds
    effort: Effort


def iterate(
    request: SolveRequest, offers: Offers, values: Floats, effort: Effort, *, exact: bool = False
) -> SolvedTable:
    """Improve values in place until the bounds meet. `exact` says that they start solved."""
    problem = request.problem
    t = problem.terms
    holding = problem.holding.rows(0, len(values))
    steps = effort.steps
    full = effort.full
    followed = effort.followed
    patience = steps + request.steps_before_rows()
    by_rows = 0
    gain = 0.0
    with Progress("Solving", "steps") as progress:
        while True:
            found, bounds = apply_operator(problem, offers, holding, values, request.freedom)
            steps += 1
            full += 1
            if _settled(request, bounds, exact):
                effort = Effort(steps=steps, full=full, followed=followed)
                return SolvedTable(values=values, decisions=found, bounds=bounds, effort=effort)
            if steps >= request.max_sweeps:
                raise ConvergenceError(
                    f"After max_sweeps={request.max_sweeps:,} the gain is known only to lie "
                    f"between {bounds.lower:.10g} and {bounds.upper:.10g}. Raise max_sweeps or "
                    "tolerance, or use fewer levels or a smaller capacity."
                )
            followed = steps <= patience or by_rows == _MOST_BY_ROWS
            if followed:
                # Follow decisions for longer as they get better, but not far past the tolerance.
                width = bounds.upper - bounds.lower
                enough = min(max(width / 1000, request.allowed(bounds.lower) / 4), width / 10)
                most = min(80 + steps // 8, request.max_sweeps - steps)
                count = follow(t, found, values, most, enough)
            else:
                gain = improve(t, found, values, gain, by_rows)
                by_rows += 1
                count = 1
            steps += count - 1
            progress.add(count)
            del found  # or two would be held at once


def rough_values(request: SolveRequest, offers: Offers, holding: Floats) -> Floats:
    """Guess the values from the same problem in lots of about four units, and so on down."""
    last = len(holding) - 1
    if last <= 12 or request.steps_before_rows():
        return np.zeros(holding.shape)
    lots = last // 4
    lot = last / lots
    coarse_holding = stretched(holding, lots + 1) / lot
    coarse = in_lots(request, lot, coarse_holding)._replace(tolerance=0.01, max_sweeps=20)
    values = rough_values(coarse, offers, coarse_holding)
    with suppress(ConvergenceError):  # it is only a guess
        iterate(coarse, offers, values, Effort(), exact=True)
    return stretched(lot * values, last + 1)


def _settled(request: SolveRequest, bounds: GainBounds, exact: bool) -> bool:
    width = bounds.upper - bounds.lower
    if not math.isfinite(width):
        raise ValueError("The model's values overflow; state money and rates in moderate units.")
    if bounds.upper + _PLAINLY * width < request.to_beat:
        return True
    if width <= request.allowed(bounds.lower) / 2:
        # A purchase that wins narrowly may be a tie, so go on until that is plain.
        plain = bounds.closest * request.problem.terms.peak_arrivals > 1e3 * width
        only_gain = request.to_beat > -math.inf
        return (
            exact or only_gain or plain or width <= max(bounds.noise, ROUNDING * abs(bounds.lower))
        )
    if width <= bounds.noise / 4:
        raise ConvergenceError(
            f"tolerance={request.tolerance:g} is finer than rounding allows for this model: the "
            f"gain lies between {bounds.lower:.15g} and {bounds.upper:.15g}. Raise tolerance."
        )
    return False
