"""The charge for the risk of jobs that are won and not yet delivered.

Open jobs move together, so their variance is that of their summed exposure. Let a be a unit's
exposure, and A the mean of that sum at level i. Each unit of a job of size s and lag L pays

    a (A + a s) L v_i / (2τ),    A = Σ_k a_k λ_k P_k s_k L_k,

at the win. Over a year's wins that comes to v E[position²] / (2τ). P is the chance of the myopic
bid with the source's cost and its charge, so A solves one monotone equation for each level and
source. Where all kinds have the same exposure, the charge is a² (B + s) L v / (2τ), with B the
units open.
"""

from collections.abc import Callable

import numpy as np

from .._support.checks import ConvergenceError, Floats
from .arrays.problem import Problem

_MAX_STEPS = 200  # of the search for A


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
    costs = problem.unit_costs
    aside = _charges(problem, costs.ahead, aside_exposures, years)
    later = _charges(problem, costs.myopic, later_exposures, years)
    kinds = list(problem.kinds)
    lags = {}
    for k, lag in problem.lags.items():
        lags[k] = lag._replace(aside=lag.aside.charged(aside[k]), later=lag.later.charged(later[k]))
        kinds[k] = kinds[k]._replace(lag=lags[k])
    costs = costs._replace(ahead=costs.ahead + aside, myopic=costs.myopic + later)
    return problem._replace(kinds=tuple(kinds), lags=lags, unit_costs=costs)


def _charges(problem: Problem, costs: Floats, exposures: Floats, years: Floats) -> Floats:
    """Return the charge by kind and level, if all units come from a source with these costs."""
    if not exposures.any():
        return np.zeros(costs.shape)
    terms = problem.terms
    levels = np.arange(terms.prices.size)
    own_position = (exposures * terms.sizes)[:, None]  # a s
    rate = np.outer(exposures * years, problem.holding.risk)  # a L v / (2τ)
    tendered = own_position * years[:, None] * terms.arrivals  # a λ s L

    def charges(position: Floats) -> Floats:
        return rate * (position + own_position)

    def excess(position: Floats) -> Floats:
        charged = costs + charges(position)
        total = -position
        for k in problem.lags:
            _, chances = problem.bidders[k].best(charged[k], levels)
            total += tendered[k] * chances
        return total

    return charges(_root(excess, levels.size))


def _root(excess: Callable[[Floats], Floats], levels: int) -> Floats:
    """Find A at every level at once, by the Illinois form of false position."""
    # The first two guesses, 0 and the position that it leads to, lie on either side of A.
    other = np.zeros(levels)
    other_excess = excess(other)
    last = other_excess.copy()
    last_excess = excess(last)
    for _ in range(_MAX_STEPS):
        unsettled = np.minimum(abs(last_excess), abs(last - other)) > 1e-11 * abs(last)
        if not unsettled.any():
            return last
        slope = np.divide(
            last - other, last_excess - other_excess, out=np.zeros(levels), where=unsettled
        )
        guess = last - slope * last_excess
        guess_excess = excess(guess)
        crossed = guess_excess * last_excess < 0
        other = np.where(crossed, last, other)
        other_excess = np.where(crossed, last_excess, other_excess / 2)
        last = guess
        last_excess = guess_excess
    raise ConvergenceError(
        f"The charge for the risk of open jobs did not settle in {_MAX_STEPS} steps. Check that "
        "risk_tolerance is in the same money as the prices, or raise it."
    )
