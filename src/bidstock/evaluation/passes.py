"""Occupancy by substitution from the largest stock down, since only a purchase raises stock.

The kernels work with shares of time divided by the level's own share. At each amount of stock,
those obey a banded system in the reversed chain of `reversal.py`.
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
from .reversal import Reversal, reversal_of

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
    """Find the distribution under a policy that keeps limits, from the usual start, in one pass."""
    distribution = np.zeros(plan.holding.shape)
    work = distribution.size * terms.band.shape[1] ** 2
    interruptible(
        work,
        _tail_probabilities,
        terms,
        transitions_of(plan),
        reversal_of(terms, alpha),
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
        self.reversal = reversal_of(terms, alpha)
        self.system = level_system(terms.band)
        self.purchased, self.ranges = purchase_states(
            terms.band, terms.next_levels, after_move, after_win
        )
        self.ranges[terms.start.stock] = 0, terms.prices.size
        self.inflows = np.zeros(after_move.shape)  # into each state, and not yet followed
        self.times = np.zeros(after_move.shape)  # in each state, in the last pass
        self.stuck_at: int | None = None  # a stock that the last pass never left
        self.leaving = np.empty(after_move.shape)
        _tabulate_leaving(terms, transitions, self.leaving)

    def next(self, flows: Floats | float, *, from_start: bool = False) -> Floats:
        """Follow some flows, and perhaps the start's, and return the purchases they lead to."""
        self.inflows.flat[self.purchased] = flows
        if from_start:
            reversal = self.reversal
            self.inflows[self.terms.start.stock] += reversal.to_start if reversal.alpha else 1.0
        stuck_at = interruptible(
            self.times.size * self.terms.band.shape[1] ** 2,
            _substitute_downwards,
            self.terms,
            self.transitions,
            self.reversal,
            self.ranges,
            self.leaving,
            self.system,
            self.inflows,
            self.times,
        )
        self.stuck_at = None if stuck_at < 0 else stuck_at
        return self.inflows.flat[self.purchased]

    def distribution(self) -> Floats:
        """Return the time in each state in the last pass, on the chain's own scale."""
        distribution = np.maximum(self.times, 0)
        distribution *= self.reversal.shares
        return distribution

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
    first = purchases.next(0.0, from_start=True)
    if purchases.stuck_at is not None:
        return None
    if alpha:
        flows, solved = gmres(purchases.net_outflow, first, 1e-12)
        purchases.next(flows, from_start=True)
    else:  # in the long run the flows are stationary, so correct the first ones until they are
        correction, solved = gmres(purchases.net_outflow, -purchases.net_outflow(first), 1e-12)
        purchases.next(first + correction)
    distribution = purchases.distribution()
    total = distribution.sum()
    if not solved or purchases.stuck_at is not None or not 0 < total < np.inf:
        return None
    if not alpha and not _is_unichain(terms, plan, distribution):
        return None
    distribution /= total
    return distribution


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
    reversal: Reversal,
    ranges: Ints,
    leaving: Floats,
    system: LevelSystem,
    inflows: Floats,
    times: Floats,
) -> int:
    """Follow the flows into states until the next purchase, and write the time spent in each.

    A stock takes in its flows, and passes them on. Those to a lower stock are followed in their
    turn. Those to a higher one are purchases, and are what `inflows` holds in the end.

    Return a stock that is never left, at which the pass stops, or else -1.
    """
    for x in range(len(times) - 1, -1, -1):
        first, stop = ranges[x, 0], ranges[x, 1]
        # With views that start at 0, and unsigned indices, numba need not test for negative ones.
        band = reversal.band[first:stop]
        part = window(system, first, stop)
        after_move = policy.after_move[x, first:stop]
        inflow = inflows[:, first:stop]
        time = times[x, first:stop]

        # Take in the flows.
        for i in range(time.size):
            level = np.uint32(first + i)
            part.exit_rate[i] = reversal.to_start[level] + leaving[x, level]
            part.rhs[i] = inflow[x, i]
            part.continuing[i] = after_move[i] == x and reversal.shares[level] > 0
            part.u[i] = 0.0
            # Where the firm trades, no price move brings it, so the flow in is all there is.
            if not part.continuing[i] and inflow[x, i] and reversal.shares[level] > 0:
                total_rate = reversal.alpha + leaving[x, level] + terms.move_rates[level]
                if total_rate == 0:
                    return x
                part.u[i] = inflow[x, i] / total_rate
            inflow[x, i] = 0.0
        if not solve_levels(band, part):
            return x

        # Pass them on, by trades and by wins.
        for i in range(time.size):
            time[i] = part.u[i]
            if after_move[i] != x:
                inflow[np.uint32(after_move[i]), i] += drift(band, part.u, i, 0.0)
        for k in range(terms.sizes.size):
            arrivals = terms.arrivals[k, first:stop]
            chances = policy.chances[k, x, first:stop]
            after_win = policy.after_win[k, x, first:stop]
            for i in range(time.size):
                if after_win[i] != x:
                    inflow[np.uint32(after_win[i]), i] += time[i] * arrivals[i] * chances[i]
    return -1


@kernel
def _tail_probabilities(
    terms: Terms,
    policy: Transitions,
    reversal: Reversal,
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
    alpha = reversal.alpha
    pi = reversal.shares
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
        solve_levels(reversal.band, system)
        for i in range(y.size):
            distribution[x, i] = pi[i] * max(y[i] - y_above[i], 0.0)
