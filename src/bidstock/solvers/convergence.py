"""The stopping rule that all solvers share: T's bounds on the gain must meet."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .._support.checks import Floats, Ints
from .._support.jit import helper
from ..operators.t_uniformized import ROUNDING, Decisions, GainBounds

_PLAINLY_LOWER = 20  # times the gap between the bounds
_PLAINLY_WORTH_BUYING = 1e3  # likewise
GO_ON, STOP, OVERFLOW, TOO_FINE = range(4)  # the rule's verdicts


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
    every_start: bool = True  # whether the bounds hold from every stock that the firm could hold
    # [x, level]: the stock after a price move, for a firm that buys though it never wins. Its
    # `decisions` cannot show that, since they cover only stock 0. See `idle_stock.py`.
    idle_after_move: Ints | None = None


class StoppingRule(NamedTuple):
    """What it takes to judge some bounds."""

    tolerance: float
    money_scale: float
    peak_arrivals: float
    to_beat: float  # in SB's search, a gain that is plainly lower need not be exact
    exact: bool  # whether the values began as a solution, so that ties have been settled


@helper
def allowed_gap(tolerance: float, money_scale: float, gain: float) -> float:
    """Return how far apart the bounds on a gain may lie."""
    return tolerance * max(abs(gain), money_scale)


@helper
def verdict(rule: StoppingRule, bounds: GainBounds) -> int:
    """Say whether a solver must go on, may stop, or never could."""
    gap = bounds.upper - bounds.lower
    if not math.isfinite(gap):
        return OVERFLOW
    if bounds.upper + _PLAINLY_LOWER * gap < rule.to_beat:
        return STOP
    if gap > allowed_gap(rule.tolerance, rule.money_scale, bounds.lower) / 2:
        if gap > bounds.rounding / 4:
            return GO_ON
        return STOP if bounds.upper + bounds.rounding < rule.to_beat else TOO_FINE
    only_the_gain_matters = rule.to_beat > -math.inf
    if rule.exact or only_the_gain_matters or _no_tie_is_in_doubt(rule, bounds):
        return STOP
    return GO_ON


@helper
def _no_tie_is_in_doubt(rule: StoppingRule, bounds: GainBounds) -> bool:
    """Say whether every purchase gains more than the values' error, or that error is all rounding.

    A purchase that gains less may really be a tie, and every solver must give ties to not buying.
    """
    gap = bounds.upper - bounds.lower
    if bounds.least_advantage * rule.peak_arrivals > _PLAINLY_WORTH_BUYING * gap:
        return True
    return gap <= max(bounds.rounding, ROUNDING * abs(bounds.lower))
