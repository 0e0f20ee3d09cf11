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
from ..operators.t_uniformized import Transitions, rate_of_leaving
from ..solvers.policy_iteration.purchase_states import purchase_states
from .plan import Plan, transitions_of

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
        transitions_of(plan),
        alpha,
        _reversed(terms),
        level_system(terms.band),
        np.empty(terms.prices.size),
        distribution,
    )
    return distribution


class PurchaseFlows:
    """The flows into the states that purchases lead to, from one purchase to the next."""

    def __init__(self, terms: Terms, transitions: Transitions, alpha: float) -> None:
        after_move, after_win, _ = transitions
        self.terms = terms
        self.transitions = transitions
        self.alpha = alpha
        self.reverse = _reversed(terms)
        self.system = level_system(terms.band)
        self.purchased, self.ranges = purchase_states(terms.band, after_move, after_win)
        self.times = np.zeros(after_move.shape)  # in each state, divided by π_i, in the last pass
        self.bought = np.zeros(after_move.shape)
        self.leaving = np.empty(after_move.shape)
        _tabulate_leaving(terms, transitions, self.leaving)

    def next(self, flows: Floats | float, start: float = 0.0) -> Floats:
        """Follow some flows, and `start` from stock 0, and return the purchases that they lead to.

        If they can stay at one stock for good, `times` is infinite at that stock.
        """
        self.times.fill(0)
        self.times.flat[self.purchased] = flows
        self.times[0] = start
        self.bought.flat[self.purchased] = 0
        interruptible(
            self.times.size * self.terms.band.shape[1] ** 2,
            _substitute_downwards,
            self.terms,
            self.transitions,
            self.alpha,
            self.reverse,
            self.ranges,
            self.leaving,
            self.system,
            self.times,
            self.bought,
        )
        return self.bought.flat[self.purchased]

    def net_outflow(self, flows: Floats) -> Floats:
        """Return what leaves each purchase state, less what comes back. In the long run it is 0."""
        return flows - self.next(flows)


def by_purchases(terms: Terms, plan: Plan, alpha: float) -> Floats | None:
    """Solve for the flow into each state that purchases lead to, with a pass for each guess.

    Return None where that would be slow, or where the long run depends on the start.
    """
    if terms.band.shape[1] // 2 > _LONGEST_JUMP:
        return None
    purchases = PurchaseFlows(terms, transitions_of(plan), alpha)
    if purchases.purchased.size > _PURCHASE_STATES_A_LEVEL * terms.prices.size:
        return None
    first = purchases.next(0.0, start=1.0)
    if not np.isfinite(purchases.times).all():
        return None
    if alpha:
        flows, solved = gmres(purchases.net_outflow, first, 1e-12)
        purchases.next(flows, start=1.0)
    else:  # in the long run the flows are stationary, so correct the first ones until they are
        correction, solved = gmres(purchases.net_outflow, -purchases.net_outflow(first), 1e-12)
        purchases.next(first + correction)
    distribution = np.maximum(purchases.times, 0, out=purchases.times)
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


@kernel
def _tabulate_leaving(terms: Terms, policy: Transitions, rates: Floats) -> None:
    for x in range(rates.shape[0]):
        for i in range(rates.shape[1]):
            rates[x, i] = rate_of_leaving(terms.arrivals, policy, x, i)


@helper
def _rate_of_filling(terms: Terms, policy: Transitions, i: int) -> float:
    """Return the rate of the events at which a firm with no stock can buy some."""
    return terms.move_rates[i] + rate_of_leaving(terms.arrivals, policy, 0, i)


@kernel
def _substitute_downwards(
    terms: Terms,
    policy: Transitions,
    alpha: float,
    reverse: Floats,
    ranges: Ints,
    rates_of_leaving: Floats,
    system: LevelSystem,
    distribution: Floats,
    bought: Floats,
) -> None:
    """Turn the flows into states, in `distribution`, into the time in them until the next purchase.

    That is done in place, as a triangular solve is. Flows that purchases carry go to `bought`.
    It stops at a stock that is never left.
    """
    for x in range(len(distribution) - 1, -1, -1):
        first, stop = ranges[x, 0], ranges[x, 1]
        # With views that start at 0, and unsigned indices, numba need not test for negative ones.
        band = reverse[first:stop]
        part = window(system, first, stop)
        after_move = policy.after_move[x, first:stop]
        times = distribution[:, first:stop]
        purchases = bought[:, first:stop]
        block = distribution[x, first:stop]
        leaving = rates_of_leaving[x, first:stop]
        for i in range(block.size):
            part.exit_rate[i] = alpha + leaving[i]
            part.rhs[i] = block[i]
            part.continuing[i] = after_move[i] == x and terms.stationary[first + i] > 0
            part.u[i] = 0.0
            # Where the firm trades, no price move brings it, so the flow in is all there is.
            if not part.continuing[i] and block[i]:
                part.u[i] = block[i] / (part.exit_rate[i] + terms.move_rates[first + i])
        if not solve_levels(band, part):
            block[0] = np.inf
            return
        for i in range(block.size):
            block[i] = part.u[i]
            if not part.continuing[i]:
                _send(times, purchases, x, after_move[i], i, drift(band, part.u, i, 0.0))
        for k in range(terms.sizes.size):
            arrivals = terms.arrivals[k, first:stop]
            chances = policy.chances[k, x, first:stop]
            after_win = policy.after_win[k, x, first:stop]
            for i in range(block.size):
                _send(times, purchases, x, after_win[i], i, part.u[i] * arrivals[i] * chances[i])


@helper
def _send(distribution: Floats, bought: Floats, x: int, after: int, i: int, flow: float) -> None:
    if after < x:
        distribution[np.uint32(after), i] += flow
    elif after > x:
        bought[np.uint32(after), i] += flow


@kernel
def _tail_probabilities(
    terms: Terms,
    policy: Transitions,
    alpha: float,
    reverse: Floats,
    system: LevelSystem,
    y_above: Floats,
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
    base = policy.after_move[0]
    highest = 0
    for i in range(y.size):
        if pi[i] * _rate_of_filling(terms, policy, i) > 0 and base[i] > highest:
            highest = base[i]
    for x in range(highest, -1, -1):
        for i in range(y.size):
            y_above[i] = y[i]  # y_{x+1}
            sells = policy.after_move[x, i] < x
            system.continuing[i] = x > base[i] and not sells and pi[i] > 0
            if system.continuing[i]:
                wins = rate_of_leaving(terms.arrivals, policy, x, i)
                system.exit_rate[i] = alpha + wins
                system.rhs[i] = wins * y_above[i]
            elif alpha > 0 and 0 < x <= base[i]:
                filling = _rate_of_filling(terms, policy, i)
                y[i] = filling / (alpha + filling)
            else:
                y[i] = 0.0 if sells else 1.0
        solve_levels(reverse, system)
        for i in range(y.size):
            distribution[x, i] = pi[i] * max(y[i] - y_above[i], 0.0)
