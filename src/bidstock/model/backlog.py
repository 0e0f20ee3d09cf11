"""The charge for the risk of jobs that are won and not yet delivered.

Open jobs move together, so their variance is that of their summed exposure. Let a be a unit's
exposure, and A the mean of that sum at level i. Each unit of a job of size s and lag L pays

    a (A + a s) L v_i / (2τ),    A = Σ_k a_k λ_k P_k s_k L_k,

at the win. Over a year's wins that comes to v E[position²] / (2τ). P is the chance of the myopic
bid with the source's cost and its charge, so A solves one monotone equation for each level and
source. Where all kinds have the same exposure, the charge is a² (B + s) L v / (2τ), with B the
units open.
"""

from typing import NamedTuple

import numpy as np

from .._support.checks import ConvergenceError, Floats
from .._support.jit import helper, kernel
from ..win.best_bid import BidSet, best_bid
from .arrays.problem import Problem

_MAX_STEPS = 200  # of the search for A at one level


class _Jobs(NamedTuple):
    """Every kind's jobs, if all their units come from one source."""

    costs: Floats  # [kind, level]: per unit, before the charge
    tendered: Floats  # [kind, level]: λ s L, the units that would be open if every bid won
    exposures: Floats  # [kind]: a
    own_exposures: Floats  # [kind]: a s
    risks: Floats  # [kind, level]: L v / (2τ)


def with_backlog_charges(problem: Problem) -> Problem:
    """Add the charge to the cost of each source of each kind that has a lag."""
    terms = problem.terms
    years = np.zeros(terms.sizes.size)
    aside_exposures = np.zeros(terms.sizes.size)
    later_exposures = np.zeros(terms.sizes.size)
    for k, lag in problem.lags.items():
        years[k] = lag.contract.lag
        aside_exposures[k] = lag.aside.exposure
        later_exposures[k] = lag.later.exposure
    tendered = terms.arrivals * (terms.sizes * years)[:, None]
    risks = years[:, None] * problem.holding.risk

    def charges(costs: Floats, exposures: Floats) -> Floats:
        result = np.zeros(costs.shape)
        if exposures.any():
            jobs = _Jobs(
                costs=costs,
                tendered=tendered,
                exposures=exposures,
                own_exposures=exposures * terms.sizes,
                risks=risks,
            )
            if not _solve_charges(jobs, problem.bid_set, _MAX_STEPS, result):
                raise ConvergenceError(
                    f"The charge for the risk of open jobs did not settle in {_MAX_STEPS} steps. "
                    "Check that risk_tolerance is in the same money as the prices, or raise it."
                )
        return result

    costs = problem.unit_costs
    aside = charges(costs.ahead, aside_exposures)
    later = charges(costs.myopic, later_exposures)
    kinds = list(problem.kinds)
    lags = {}
    for k, lag in problem.lags.items():
        lags[k] = lag._replace(aside=lag.aside.charged(aside[k]), later=lag.later.charged(later[k]))
        kinds[k] = kinds[k]._replace(lag=lags[k])
    costs = costs._replace(ahead=costs.ahead + aside, myopic=costs.myopic + later)
    return problem._replace(kinds=tuple(kinds), lags=lags, unit_costs=costs)


@kernel
def _solve_charges(jobs: _Jobs, bid_set: BidSet, max_steps: int, charges: Floats) -> bool:
    """Find A at each level by the Illinois form of false position, and write the charges.

    Return False if some level takes more than `max_steps`.
    """
    kinds, K = charges.shape
    for i in range(K):
        # The first two guesses, 0 and the position that it leads to, lie on either side of A.
        guess = 0.0
        other = other_excess = last = last_excess = 0.0
        for step in range(max_steps + 1):
            if step == max_steps:
                return False
            excess = -guess
            for k in range(kinds):
                charges[k, i] = _charge(jobs, k, i, guess)
                _, chance = best_bid(bid_set, k, i, jobs.costs[k, i] + charges[k, i])
                excess += jobs.exposures[k] * jobs.tendered[k, i] * chance
            if excess * last_excess < 0:
                other = last
                other_excess = last_excess
            else:
                other_excess /= 2
            last = guess
            last_excess = excess
            accuracy = 1e-11 * abs(guess)
            if abs(excess) <= accuracy or (step > 0 and abs(last - other) <= accuracy):
                break
            if other_excess == 0:
                guess += excess
            else:
                guess -= excess * (last - other) / (excess - other_excess)
    return True


@helper
def _charge(jobs: _Jobs, k: int, i: int, position: float) -> float:
    return jobs.exposures[k] * (position + jobs.own_exposures[k]) * jobs.risks[k, i]
