"""Occupancy by substitution from the largest stock down, since only a purchase raises stock.

The kernels work with shares of time divided by π_i. At each amount of stock, those obey a banded
system in the price chain reversed in time, q̃_ij = π_j q_ji / π_i.
"""

import numpy as np

from .._support.checks import Bools, Floats, Ints
from .._support.jit import helper, kernel
from .._support.progress import interruptible
from ..model.arrays.terms import Terms
from ..numerics.banded import LevelSystem, drift, level_system, solve_levels, window
from ..numerics.gmres import gmres
from ..solvers.policy_iteration.purchase_states import purchase_states
from .plan import Plan

_PURCHASE_STATES_A_LEVEL = 10  # with more, or with longer jumps, a sparse solve is quicker
_LONGEST_JUMP = 8
_NEGLIGIBLE_CHANCE = 1e-6  # a chance that links states too weakly for GMRES to weigh them


def keeps_limits(plan: Plan) -> bool:
    """Say whether a policy holds stock between two limits a level, and uses it a unit at a time.

    The base stocks of Theorem 1 are such a policy, with no upper limit.
    """
    if plan.base_stocks:
        return True
    stock = np.arange(len(plan.after_move), dtype=np.int32)[:, None]
    base = plan.after_move[0]
    if (plan.after_move != stock.clip(base, plan.after_move[-1])).any():
        return False
    outside = plan.after_move != stock
    uses_one_at_most = (np.maximum(stock - 1, base) <= plan.after_win) & (plan.after_win <= stock)
    first_win = plan.after_win[:, 0]
    return bool(
        (outside | uses_one_at_most).all() and ((first_win == 0) | (first_win == base)).all()
    )


def by_limits(terms: Terms, plan: Plan, alpha: float) -> Floats:
    """Find the distribution under a policy that keeps limits, in one pass."""
    distribution = np.zeros(plan.holding.shape)
    work = distribution.size * terms.band.shape[1] ** 2
    interruptible(
        work,
        _tail_probabilities,
        terms,
        plan,
        alpha,
        _reversed(terms),
        level_system(terms.band),
        distribution,
    )
    return distribution


def by_purchases(terms: Terms, plan: Plan, alpha: float) -> Floats | None:
    """Solve for the flow into each state that purchases lead to, with a pass for each guess.

    Return None where that would be slow, or where the long run depends on the start.
    """
    purchased, ranges = purchase_states(terms.band, plan.after_move, plan.after_win)
    if (
        purchased.size > _PURCHASE_STATES_A_LEVEL * terms.prices.size
        or terms.band.shape[1] // 2 > _LONGEST_JUMP
    ):
        return None
    distribution = np.zeros(plan.holding.shape)
    bought = np.zeros(distribution.shape)
    arguments = (
        terms,
        plan,
        alpha,
        _reversed(terms),
        ranges,
        level_system(terms.band),
        distribution,
        bought,
    )

    def next_purchases(flows: Floats | float, start: float = 0.0) -> Floats:
        distribution.fill(0)
        distribution.flat[purchased] = flows
        distribution[0] = start
        bought.flat[purchased] = 0
        interruptible(
            distribution.size * terms.band.shape[1] ** 2, _substitute_downwards, *arguments
        )
        return bought.flat[purchased]

    def net_outflow(flows: Floats) -> Floats:
        return flows - next_purchases(flows)

    first = next_purchases(0.0, start=1.0)
    if not np.isfinite(distribution).all():  # the firm can stay at one stock for good
        return None
    if alpha:
        flows, solved = gmres(net_outflow, first, 1e-12)
        next_purchases(flows, start=1.0)
    else:  # in the long run the flows are stationary, so correct the first ones until they are
        correction, solved = gmres(net_outflow, -net_outflow(first), 1e-12)
        next_purchases(first + correction)
    np.maximum(distribution, 0, out=distribution)
    distribution *= terms.stationary
    total = distribution.sum()
    if not solved or not 0 < total < np.inf:
        return None
    if not alpha and not _is_unichain(terms, plan, distribution):
        return None
    return distribution / total


def _is_unichain(terms: Terms, plan: Plan, distribution: Floats) -> bool:
    """Say whether every state leads to the commonest one, so that there is one closed class."""
    leads = np.zeros(distribution.shape, bool)
    leads.flat[distribution.argmax()] = True
    while _mark_predecessors(terms, plan, leads):
        if leads[:, terms.stationary > 0].all():
            return True
    return False


@kernel
def _mark_predecessors(terms: Terms, plan: Plan, leads: Bools) -> bool:
    """Mark the states that lead to a marked one, and say whether any is new."""
    stocks, K = leads.shape
    w = terms.band.shape[1] // 2
    found = False
    for x in range(stocks):
        for step in range(2 * K):  # up the levels, and down again
            i = step if step < K else 2 * K - 1 - step
            if leads[x, i]:
                continue
            for j in range(max(i - w, 0), min(i + w + 1, K)):
                if terms.band[i, w + j - i] > 0 and leads[plan.after_move[x, j], j]:
                    leads[x, i] = True
            for k in range(terms.sizes.size):
                wins = terms.arrivals[k, i] > 0 and plan.chances[k, x, i] > _NEGLIGIBLE_CHANCE
                if wins and leads[plan.after_win[k, x, i], i]:
                    leads[x, i] = True
            found = found or leads[x, i]
    return found


def _reversed(terms: Terms) -> Floats:
    band = np.zeros(terms.band.shape)
    _reverse(terms.band, terms.stationary, band)
    return band


@kernel
def _reverse(band: Floats, pi: Floats, out: Floats) -> None:
    w = band.shape[1] // 2
    for i in range(pi.size):
        for j in range(max(i - w, 0), min(i + w + 1, pi.size)):
            if pi[i] > 0:
                out[i, w + j - i] = band[j, w + i - j] * pi[j] / pi[i]


@helper
def _rate_of_leaving(terms: Terms, plan: Plan, x: int, i: int) -> float:
    """Return the rate of the wins that change the stock."""
    rate = 0.0
    for k in range(terms.sizes.size):
        if plan.after_win[k, x, i] != x:
            rate += terms.arrivals[k, i] * plan.chances[k, x, i]
    return rate


@helper
def _rate_of_filling(terms: Terms, plan: Plan, i: int) -> float:
    """Return the rate of the events at which a firm with no stock can buy some."""
    return terms.move_rates[i] + _rate_of_leaving(terms, plan, 0, i)


@kernel
def _substitute_downwards(
    terms: Terms,
    plan: Plan,
    alpha: float,
    reverse: Floats,
    ranges: Ints,
    system: LevelSystem,
    distribution: Floats,
    bought: Floats,
) -> None:
    """Turn the flows into states, in `distribution`, into the time in them until the next purchase.

    Flows that purchases carry go to `bought`. It stops at a stock that is never left.
    """
    y = system.u
    for x in range(len(distribution) - 1, -1, -1):
        first, stop = ranges[x, 0], ranges[x, 1]
        band = reverse[first:stop]
        part = window(system, first, stop)
        for i in range(first, stop):
            system.exit_rate[i] = alpha + _rate_of_leaving(terms, plan, x, i)
            system.rhs[i] = distribution[x, i]
            system.continuing[i] = plan.after_move[x, i] == x and terms.stationary[i] > 0
            y[i] = 0.0
            if (
                distribution[x, i] and not system.continuing[i]
            ):  # it trades here, so no price move brings it
                y[i] = distribution[x, i] / (system.exit_rate[i] + terms.move_rates[i])
        if not solve_levels(band, part):
            distribution[x, first] = np.inf
            return
        for i in range(first, stop):
            distribution[x, i] = y[i]
            if not system.continuing[i]:
                _send(
                    distribution,
                    bought,
                    x,
                    plan.after_move[x, i],
                    i,
                    drift(band, part.u, i - first, 0.0),
                )
            for k in range(terms.sizes.size):
                wins = y[i] * terms.arrivals[k, i] * plan.chances[k, x, i]
                _send(distribution, bought, x, plan.after_win[k, x, i], i, wins)


@helper
def _send(distribution: Floats, bought: Floats, x: int, after: int, i: int, flow: float) -> None:
    if after < x:
        distribution[after, i] += flow
    elif after > x:
        bought[after, i] += flow


@kernel
def _tail_probabilities(
    terms: Terms,
    plan: Plan,
    alpha: float,
    reverse: Floats,
    system: LevelSystem,
    distribution: Floats,
) -> None:
    """Find y_x(i) = P(stock ≥ x | level i) from the top down, for a policy that keeps limits.

    At or below its base stock, a level has y = ν / (α + ν), with ν the rate of the events that
    first fill the store. Above its upper limit, y = 0. Between the two, with w the rate of wins
    that take stock,

        (α + w) y_x(i) + Σ_j q̃_ij (y_x(i) - y_x(j)) = w y_{x+1}(i).
    """
    y = system.u
    pi = terms.stationary
    base = plan.after_move[0]
    highest = 0
    for i in range(y.size):
        if pi[i] * _rate_of_filling(terms, plan, i) > 0 and base[i] > highest:
            highest = base[i]
    for x in range(highest, -1, -1):
        for i in range(y.size):
            distribution[x, i] = y[i]  # y_{x+1}, for now
            sells = plan.after_move[x, i] < x
            system.continuing[i] = x > base[i] and not sells and pi[i] > 0
            if system.continuing[i]:
                wins = _rate_of_leaving(terms, plan, x, i)
                system.exit_rate[i] = alpha + wins
                system.rhs[i] = wins * y[i]
            elif alpha > 0 and 0 < x <= base[i]:
                filling = _rate_of_filling(terms, plan, i)
                y[i] = filling / (alpha + filling)
            else:
                y[i] = 0.0 if sells else 1.0
        solve_levels(reverse, system)
        for i in range(y.size):
            distribution[x, i] = pi[i] * max(y[i] - distribution[x, i], 0.0)
