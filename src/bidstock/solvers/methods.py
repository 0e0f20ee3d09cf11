"""The solvers, and the one place that chooses among them."""

from collections.abc import Callable
from functools import partial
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
from .request import POLICY_ITERATION, RECURSION, RVI, Solver, SolveRequest
from .rvi import relative_value_iteration

_FIRST_STOCKS = 16  # in a table that has no capacity to go by
_LONGEST_JUMP = 8  # levels; on a wider band, a step of RVI is far cheaper than an elimination


def choose_solver(
    problem: Problem, limits: PurchaseLimits, stock: int, method: Any, partial_sweeps: int | None
) -> Solver:
    """Return the solver that was asked for, or the best one, for a table that reaches `stock`."""
    checks.choice("method", method, ("auto", RECURSION, "policy_iteration", POLICY_ITERATION, RVI))
    if method == RVI:
        return _PLAIN_RVI if partial_sweeps == 0 else _RVI
    if partial_sweeps is not None:
        raise ValueError(
            f"partial_sweeps is {partial_sweeps}, but method is {method!r}, which takes no such "
            "steps; pass method='rvi' too."
        )
    if method in ("policy_iteration", POLICY_ITERATION):
        return _POLICY_ITERATION
    obstacle = _against_the_recursion(problem, limits, stock)
    if not obstacle:
        return _RECURSION
    if method == RECURSION:
        raise ValueError(
            f"method is 'recursion', which needs values that are concave in stock (Theorem 1), and "
            f"{obstacle}. Pass method='policy_iteration', or leave it out."
        )
    return _RVI_FIRST if _longest_jump(problem) > _LONGEST_JUMP else _POLICY_ITERATION


def _against_the_recursion(problem: Problem, limits: PurchaseLimits, stock: int) -> str | None:
    """Say why Theorem 1 fails, unless it holds or no stock is ever held."""
    if limits.capacity == 0 and stock == 0:
        return None
    if problem.terms.order_cost:
        return "an order cost breaks that"
    if problem.terms.can_sell:
        return "resale breaks that theorem's premise"
    if not problem.concave:
        return "projects of a size above 1 break that"
    if problem.lags and not limits.buys_ahead:
        return "ZI breaks that under a lag, as it uses up stock even where buying later is cheaper"
    return None


def _longest_jump(problem: Problem) -> int:
    return problem.terms.band.shape[1] // 2


def _by_recursion(
    request: SolveRequest, bid_set: BidSet, min_stocks: int, stocks: int | None, start: None
) -> SolvedTable:
    values = marginal_value_recursion(request, bid_set, min_stocks, stocks).values
    # One application of T gives the decisions and the bounds. RVI goes on if those are apart.
    solved = modified_policy_iteration(request, bid_set, values, Sweeps(), exact=True)
    return SolvedTable(values, solved.decisions, solved.bounds, solved.sweeps, RECURSION)


def _by_iteration(
    iterate: Callable[..., SolvedTable],
    request: SolveRequest,
    bid_set: BidSet,
    min_stocks: int,
    stocks: int | None,
    start: Floats | None,
) -> SolvedTable:
    """Iterate on a table whose length is `stocks`, or is found if that is None."""
    problem = request.problem
    if start is None:
        start = np.zeros((1, problem.terms.prices.size))
    start = resized(start, stocks or max(min_stocks, len(start), _FIRST_STOCKS))
    solved = iterate(request, bid_set, start, Sweeps())
    if stocks:
        return solved

    # Without a capacity, Theorem 1 applies. So if the table goes one unit past the largest base
    # stock, no longer table could change the policy. Double it until it does, and then trim it.
    while solved.bounds.largest_base_stock + 1 == len(solved.values):
        stocks = min(2 * len(solved.values), problem.max_stocks)
        if stocks == len(solved.values):
            raise request.too_large()
        solved = iterate(request, bid_set, resized(solved.values, stocks), solved.sweeps)
    stocks = max(min_stocks, solved.bounds.largest_base_stock + 2)
    if stocks == len(solved.values):
        return solved
    return iterate(request, bid_set, solved.values[:stocks].copy(), solved.sweeps, exact=True)


def _by_policy_iteration(
    request: SolveRequest,
    bid_set: BidSet,
    min_stocks: int,
    stocks: int | None,
    start: Floats | None,
) -> SolvedTable:
    if start is None:
        start = starting_values(request, bid_set, request.problem.holding.table(0, min_stocks))
    return _by_iteration(policy_iteration, request, bid_set, min_stocks, stocks, start)


def _rvi_then_policy_iteration(
    request: SolveRequest, bid_set: BidSet, values: Floats, sweeps: Sweeps, *, exact: bool = False
) -> SolvedTable:
    """Where the price jumps far, try RVI for about as long as some eliminations would take."""
    budget = sweeps.total + 100 * _longest_jump(request.problem)
    solved = iterate_within(budget, request, bid_set, values, sweeps, exact)
    return solved or policy_iteration(request, bid_set, values, sweeps, exact=exact)


_RECURSION = Solver(_by_recursion, iterates=False)
_POLICY_ITERATION = Solver(_by_policy_iteration, iterates=True, takes_guess=True)
_RVI_FIRST = Solver(
    partial(_by_iteration, _rvi_then_policy_iteration), iterates=True, takes_guess=True
)
_RVI = Solver(partial(_by_iteration, modified_policy_iteration), iterates=True)
_PLAIN_RVI = Solver(partial(_by_iteration, relative_value_iteration), iterates=True)
