"""The solvers, and the one place that chooses among them."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Floats
from ..model.arrays.problem import Problem
from ..operators.f_fulfilment import PurchaseLimits
from ..win.best_bid import BidSet
from .convergence import SolvedTable, Sweeps
from .modified_policy_iteration import iterate_within, modified_policy_iteration
from .optimise import resized
from .policy_iteration.iteration import policy_iteration, starting_values
from .recursion import marginal_value_recursion
from .request import POLICY_ITERATION, RECURSION, RVI, Solver, SolveRequest, TableSize
from .rvi import relative_value_iteration

_FIRST_STOCKS = 16  # in a table that has no capacity to go by
_LONGEST_JUMP = 8  # levels; on a wider band, a step of RVI is far cheaper than an elimination
_LONGEST_FACTORED_JUMP = 32  # the same where wins change the regime, as eliminations are then kept


def choose_solver(
    problem: Problem, limits: PurchaseLimits, stock: int, method: Any, partial_sweeps: int | None
) -> Solver:
    """Return the solver that was asked for, or the best one, for a table that reaches `stock`."""
    checks.choice("method", method, ("auto", RECURSION, "policy_iteration", POLICY_ITERATION, RVI))
    if method == RVI:
        return PlainRvi() if partial_sweeps == 0 else PartialRvi()
    if partial_sweeps is not None:
        raise ValueError(
            f"partial_sweeps is {partial_sweeps}, but method is {method!r}, which takes no such "
            "steps; pass method='rvi' too."
        )
    if method in ("policy_iteration", POLICY_ITERATION):
        return PolicyIteration()
    obstacle = _against_the_recursion(problem, limits, stock)
    if not obstacle:
        return MarginalRecursion()
    if method == RECURSION:
        raise ValueError(
            f"method is 'recursion', which needs values that are concave in stock (Theorem 1), and "
            f"{obstacle}. Pass method='policy_iteration', or leave it out."
        )
    longest = _LONGEST_FACTORED_JUMP if problem.terms.changes_regime else _LONGEST_JUMP
    return RviFirst() if _longest_jump(problem) > longest else PolicyIteration()


def _against_the_recursion(problem: Problem, limits: PurchaseLimits, stock: int) -> str | None:
    """Say why Theorem 1 fails, unless it holds or a win changes no state."""
    if limits.capacity == 0 and stock == 0 and not problem.terms.changes_regime:
        return None
    if not problem.concave:
        return problem.against_theorem_1
    if problem.lags and not limits.buys_ahead:
        return "ZI breaks that under a lag, as it uses up stock even where buying later is cheaper"
    return None


def _longest_jump(problem: Problem) -> int:
    return problem.terms.band.shape[1] // 2


class MarginalRecursion:
    """The recursion of `recursion.py`, which finds the table's length as it goes."""

    iterates = False
    takes_guess = False

    def solve(
        self, request: SolveRequest, bid_set: BidSet, size: TableSize, guess: Floats | None
    ) -> SolvedTable:
        """Find the values, and apply T once for the decisions and the bounds."""
        values = marginal_value_recursion(request, bid_set, size).values
        # RVI goes on from there if the bounds are still apart.
        solved = modified_policy_iteration(request, bid_set, values, Sweeps(), exact=True)
        return SolvedTable(values, solved.decisions, solved.bounds, solved.sweeps, RECURSION)


class Iteration(ABC):
    """A solver that improves a whole table of values, again and again."""

    iterates = True
    takes_guess = False

    @abstractmethod
    def iterate(
        self, request: SolveRequest, bid_set: BidSet, values: Floats, sweeps: Sweeps, exact: bool
    ) -> SolvedTable:
        """Improve `values` in place until the bounds on the gain meet."""

    def first_values(self, request: SolveRequest, bid_set: BidSet, stocks: int) -> Floats:
        """Return the values to start from, where there is no guess."""
        return np.zeros((1, request.problem.terms.prices.size))

    def solve(
        self, request: SolveRequest, bid_set: BidSet, size: TableSize, guess: Floats | None
    ) -> SolvedTable:
        """Iterate on a table that is long enough."""
        if guess is None:
            guess = self.first_values(request, bid_set, size.least)
        stocks = size.most or max(size.least, len(guess), _FIRST_STOCKS)
        solved = self.iterate(request, bid_set, resized(guess, stocks), Sweeps(), exact=False)
        if size.most:
            return solved

        # Without a capacity, Theorem 1 applies. So if the table goes one unit past the largest base
        # stock, no longer table could change the policy. Double it until it does, and then trim it.
        while solved.bounds.largest_base_stock + 1 == len(solved.values):
            stocks = min(2 * len(solved.values), request.problem.max_stocks)
            if stocks == len(solved.values):
                raise request.too_large()
            longer = resized(solved.values, stocks)
            solved = self.iterate(request, bid_set, longer, solved.sweeps, exact=False)
        stocks = max(size.least, solved.bounds.largest_base_stock + 2)
        if stocks == len(solved.values):
            return solved
        trimmed = solved.values[:stocks].copy()
        return self.iterate(request, bid_set, trimmed, solved.sweeps, exact=True)


class PlainRvi(Iteration):
    """The paper's algorithm."""

    iterate = staticmethod(relative_value_iteration)


class PartialRvi(Iteration):
    """The same with steps of partial evaluation."""

    iterate = staticmethod(modified_policy_iteration)


class PolicyIteration(Iteration):
    """Howard's algorithm, from the solution of a coarser problem."""

    takes_guess = True
    iterate = staticmethod(policy_iteration)

    def first_values(self, request: SolveRequest, bid_set: BidSet, stocks: int) -> Floats:
        """Solve the problem in a larger unit."""
        return starting_values(request, bid_set, request.problem.holding.table(0, stocks))


class RviFirst(Iteration):
    """For a price that jumps far: RVI, and then Howard's algorithm if that is slow."""

    takes_guess = True

    def iterate(
        self, request: SolveRequest, bid_set: BidSet, values: Floats, sweeps: Sweeps, exact: bool
    ) -> SolvedTable:
        """Try RVI for about as long as some eliminations would take."""
        budget = sweeps.total + 100 * _longest_jump(request.problem)
        solved = iterate_within(budget, request, bid_set, values, sweeps, exact)
        return solved or policy_iteration(request, bid_set, values, sweeps, exact)
