"""What one solve is asked to do, and what a solver is."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from .._support.checks import ConvergenceError, Floats, ModelError
from ..model.arrays.problem import MAX_STATES, Problem
from ..operators.f_fulfilment import PurchaseLimits
from ..operators.t_uniformized import GainBounds
from ..win.best_bid import BidSet
from .convergence import (
    GO_ON,
    OVERFLOW,
    STOP,
    TOO_FINE,
    SolvedTable,
    StoppingRule,
    Sweeps,
    allowed_gap,
    verdict,
)

# The solvers, by the names that `Solution.method` reports.
RVI = "rvi"
RECURSION = "recursion"
POLICY_ITERATION = "rows"

# For naming the cause when the bounds stay apart.
_PLENTY = 100_000  # sweeps. If policy iteration needs more, no number of them would do.
_USUAL_GAP = 5e-9  # of the gain. Only a tolerance finer than the default asks for less.
_HUGE = 1e4  # times the problem's `money_flow`
_RARE = 1e-4  # of all events


class TableSize(NamedTuple):
    """How many amounts of stock, from 0, a table must cover."""

    least: int
    most: int | None  # or None, if it must go past the largest base stock however large that is


class Solver(Protocol):
    """One way to solve a table. `methods.py` has them all, and chooses among them."""

    iterates: bool  # on whole tables, so that rare wins or fast rates make it slow
    takes_guess: bool  # at the values of its final table. The paper's method starts from 0.

    def solve(
        self, request: "SolveRequest", bid_set: BidSet, size: TableSize, guess: Floats | None
    ) -> SolvedTable:
        """Find the values, and T's decisions against them. It may overwrite the guess."""


class SolveRequest(NamedTuple):
    """A problem and the settings to solve it with."""

    problem: Problem
    limits: PurchaseLimits
    solver: Solver
    tolerance: float
    max_sweeps: int
    partial_sweeps: int | None
    to_beat: float = -math.inf  # as in `StoppingRule`
    trial_bid: float | None = None  # that SB's search is trying
    most_wins: float = math.nan  # a year, under the bids that are being solved

    def allowed_gap(self, gain: float) -> float:
        """Return how far apart the bounds on a gain may lie."""
        return allowed_gap(self.tolerance, self.problem.money_scale, gain)

    def stopping_rule(self, exact: bool) -> StoppingRule:
        """Return the rule to stop by. `exact` says that the values began as a solution."""
        problem = self.problem
        return StoppingRule(
            self.tolerance, problem.money_scale, problem.terms.peak_arrivals, self.to_beat, exact
        )

    def converged(self, bounds: GainBounds, sweeps: Sweeps, exact: bool) -> bool:
        """Say whether a solver may stop, and raise if it never could."""
        found = verdict(self.stopping_rule(exact), bounds)
        if found == OVERFLOW:
            raise ModelError(
                "The model's values overflow; state money and rates in moderate units."
            )
        if found == TOO_FINE:
            raise self._fault_of_the_model(bounds) or ConvergenceError(
                f"tolerance={self.tolerance:g} is finer than rounding allows for this model: "
                f"{self._what_is_known(bounds, digits=15)}. Raise tolerance."
            )
        if found == GO_ON and sweeps.total >= self.max_sweeps:
            tried_policy_iteration = self.solver.takes_guess  # as no other solver does
            is_stuck = tried_policy_iteration and sweeps.total >= _PLENTY
            if is_stuck and (fault := self._fault_of_the_model(bounds)):
                raise fault
            raise ConvergenceError(
                f"After max_sweeps={self.max_sweeps:,} {self._what_is_known(bounds, digits=10)}. "
                "Raise max_sweeps or tolerance, or use fewer levels or a smaller capacity."
            )
        return found == STOP

    def _fault_of_the_model(self, bounds: GainBounds) -> Exception | None:
        """Return an error that names what in the model keeps the bounds apart, if anything does."""
        problem = self.problem
        terms = problem.terms
        known = self._what_is_known(bounds, digits=15)
        holding = problem.holding.table(0, (problem.capacity or 1) + 1)
        costs = {
            "holding": abs(holding).max(),
            "order_cost": terms.costs.finite().order_costs.max(),
            "a project's cost": terms.project_costs.max(),
        }
        name = max(costs, key=costs.__getitem__)
        is_wide = bounds.upper - bounds.lower > _USUAL_GAP * max(
            abs(bounds.lower), problem.money_scale
        )
        if is_wide and costs[name] > _HUGE * problem.money_flow:
            return ConvergenceError(
                f"{name} reaches {costs[name]:.3g}, and rounding beside such a cost swamps the "
                f"others: {known}. Use a smaller cost, a capacity, or inf to forbid a quantity."
            )
        if is_wide and not terms.discount and 0 < self.most_wins < _RARE * problem.event_rate:
            return ConvergenceError(
                f"The firm wins only once in {1 / self.most_wins:.3g} years, so the cost of "
                f"keeping stock until then swamps the gain: {known}. Pass a discount_rate, or "
                "leave out bids that hardly ever win."
            )
        falls = (np.diff(holding @ terms.stationary) < 0).any()
        cannot_buy = not self.limits.capacity or terms.costs.forbids
        if is_wide and not terms.discount and falls and cannot_buy:
            return ModelError(
                "holding falls with some stock, and this strategy cannot buy its way up to that "
                f"stock, so the long-run gain depends on the start: {known}. Pass a discount_rate."
            )
        return None

    def _what_is_known(self, bounds: GainBounds, digits: int) -> str:
        if self.trial_bid is not None:
            return (
                f"the search had not solved its trial bid of {self.trial_bid:g}, so neither SB's "
                "best bid nor its gain is known"
            )
        return (
            f"the gain is known only to lie between {bounds.lower:.{digits}g} and "
            f"{bounds.upper:.{digits}g}"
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
