"""Occupancy by passes down the rows of stock, which only purchases raise.

Kernels work with shares divided by π_i, which obey banded equations in the price chain reversed in
time, q̃_ij = π_j q_ji / π_i.
"""

import numpy as np

from .._support.checks import Bools, Floats, Ints
from .._support.jit import helper, kernel
from .._support.progress import interruptible
from ..model.arrays.terms import Terms
from ..numerics.banded import LevelSystem, drift, level_system, solve_levels, window
from ..numerics.gmres import gmres
from ..solvers.policy_iteration.purchase_states import destinations
from .plan import Plan

_TARGETS_A_LEVEL = 10  # with more, or with longer jumps, a sparse solve is quicker
_LONGEST_JUMP = 8
_FAINT = 1e-6  # a chance that links states too weakly for GMRES to weigh them


def keeps_limits(plan: Plan) -> bool:
    """Say whether a policy holds stock between two limits a level, and uses it a unit at a time."""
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


def by_limits(t: Terms, plan: Plan, alpha: float) -> Floats:
    """Find the law of a policy that keeps limits, in one pass."""
    law = np.zeros(plan.holding.shape)
    work = law.size * t.band.shape[1] ** 2
    interruptible(work, _tails, t, plan, alpha, _reversed(t), level_system(t.band), law)
    return law


def by_purchases(t: Terms, plan: Plan, alpha: float) -> Floats | None:
    """Solve for the flow into each state that purchases lead to, with a pass for each guess.

    Return None where that would be slow, or where the long run depends on the start.
    """
    targets, spans = destinations(t, plan.after_move, plan.after_win)
    if targets.size > _TARGETS_A_LEVEL * t.prices.size or t.band.shape[1] // 2 > _LONGEST_JUMP:
        return None
    law = np.zeros(plan.holding.shape)
    bought = np.zeros(law.shape)
    arguments = t, plan, alpha, _reversed(t), spans, level_system(t.band), law, bought

    def next_purchases(flows: Floats | float, start: float = 0.0) -> Floats:
        law.fill(0)
        law.flat[targets] = flows
        law[0] = start
        bought.flat[targets] = 0
        interruptible(law.size * t.band.shape[1] ** 2, _descend, *arguments)
        return bought.flat[targets]

    def net_outflow(flows: Floats) -> Floats:
        return flows - next_purchases(flows)

    first = next_purchases(0.0, start=1.0)
    if not np.isfinite(law).all():  # the firm can stay at one stock for good
        return None
    if alpha:
        flows, solved = gmres(net_outflow, first, 1e-12)
        next_purchases(flows, start=1.0)
    else:  # the flows repeat for ever, so correct the first ones until they do
        correction, solved = gmres(net_outflow, -net_outflow(first), 1e-12)
        next_purchases(first + correction)
    np.maximum(law, 0, out=law)
    law *= t.stationary
    total = law.sum()
    if not solved or not 0 < total < np.inf:
        return None
    if not alpha and not _forgets_its_start(t, plan, law):
        return None
    return law / total


def _forgets_its_start(t: Terms, plan: Plan, law: Floats) -> bool:
    """Say whether every state leads to the commonest one, so that there is one closed class."""
    leads = np.zeros(law.shape, bool)
    leads.flat[law.argmax()] = True
    while _spread_back(t, plan, leads):
        if leads[:, t.stationary > 0].all():
            return True
    return False


@kernel
def _spread_back(t: Terms, plan: Plan, leads: Bools) -> bool:
    """Mark the states that lead to a marked one, and say whether any is new."""
    rows, K = leads.shape
    w = t.band.shape[1] // 2
    found = False
    for x in range(rows):
        for step in range(2 * K):  # up the levels, and down again
            i = step if step < K else 2 * K - 1 - step
            if leads[x, i]:
                continue
            for j in range(max(i - w, 0), min(i + w + 1, K)):
                if t.band[i, w + j - i] > 0 and leads[plan.after_move[x, j], j]:
                    leads[x, i] = True
            for k in range(t.sizes.size):
                wins = t.arrivals[k, i] > 0 and plan.chances[k, x, i] > _FAINT
                if wins and leads[plan.after_win[k, x, i], i]:
                    leads[x, i] = True
            found = found or leads[x, i]
    return found


def _reversed(t: Terms) -> Floats:
    band = np.zeros(t.band.shape)
    _reverse(t.band, t.stationary, band)
    return band


@kernel
def _reverse(band: Floats, pi: Floats, out: Floats) -> None:
    w = band.shape[1] // 2
    for i in range(pi.size):
        for j in range(max(i - w, 0), min(i + w + 1, pi.size)):
            if pi[i] > 0:
                out[i, w + j - i] = band[j, w + i - j] * pi[j] / pi[i]


@helper
def _rate_of_leaving(t: Terms, plan: Plan, x: int, i: int) -> float:
    """Return the rate of the wins that change the stock."""
    rate = 0.0
    for k in range(t.sizes.size):
        if plan.after_win[k, x, i] != x:
            rate += t.arrivals[k, i] * plan.chances[k, x, i]
    return rate


@helper
def _rate_of_filling(t: Terms, plan: Plan, i: int) -> float:
    """Return the rate of the events at which a firm with no stock can buy some."""
    return t.move_rates[i] + _rate_of_leaving(t, plan, 0, i)


@kernel
def _descend(
    t: Terms,
    plan: Plan,
    alpha: float,
    reverse: Floats,
    spans: Ints,
    system: LevelSystem,
    law: Floats,
    bought: Floats,
) -> None:
    """Turn the flows into states, in `law`, into the time in them until the next purchase.

    Flows that purchases carry go to `bought`. It stops at a row whose time is infinite.
    """
    y = system.u
    for x in range(len(law) - 1, -1, -1):
        first, stop = spans[x, 0], spans[x, 1]
        band = reverse[first:stop]
        part = window(system, first, stop)
        for i in range(first, stop):
            system.leak[i] = alpha + _rate_of_leaving(t, plan, x, i)
            system.rhs[i] = law[x, i]
            system.free[i] = plan.after_move[x, i] == x and t.stationary[i] > 0
            y[i] = 0.0
            if law[x, i] and not system.free[i]:  # it trades here, so no price move brings it
                y[i] = law[x, i] / (system.leak[i] + t.move_rates[i])
        if not solve_levels(band, part):
            law[x, first] = np.inf
            return
        for i in range(first, stop):
            law[x, i] = y[i]
            if not system.free[i]:
                _send(law, bought, x, plan.after_move[x, i], i, drift(band, part.u, i - first, 0.0))
            for k in range(t.sizes.size):
                wins = y[i] * t.arrivals[k, i] * plan.chances[k, x, i]
                _send(law, bought, x, plan.after_win[k, x, i], i, wins)


@helper
def _send(law: Floats, bought: Floats, x: int, after: int, i: int, flow: float) -> None:
    if after < x:
        law[after, i] += flow
    elif after > x:
        bought[after, i] += flow


@kernel
def _tails(
    t: Terms, plan: Plan, alpha: float, reverse: Floats, system: LevelSystem, law: Floats
) -> None:
    """Find y_x(i) = P(stock ≥ x | level i) from the top down, for a policy that keeps limits.

    At or below its base stock, a level has y = ν / (α + ν), with ν the rate of the events that
    first fill the store. Above its upper limit, y = 0. Between the two, with w the rate of wins
    that take stock,

        (α + w) y_x(i) + Σ_j q̃_ij (y_x(i) - y_x(j)) = w y_{x+1}(i).
    """
    y = system.u
    pi = t.stationary
    base = plan.after_move[0]
    highest = 0
    for i in range(y.size):
        if pi[i] * _rate_of_filling(t, plan, i) > 0 and base[i] > highest:
            highest = base[i]
    for x in range(highest, -1, -1):
        for i in range(y.size):
            law[x, i] = y[i]  # y_{x+1}, for now
            sells = plan.after_move[x, i] < x
            system.free[i] = x > base[i] and not sells and pi[i] > 0
            if system.free[i]:
                wins = _rate_of_leaving(t, plan, x, i)
                system.leak[i] = alpha + wins
                system.rhs[i] = wins * y[i]
            elif alpha > 0 and 0 < x <= base[i]:
                filling = _rate_of_filling(t, plan, i)
                y[i] = filling / (alpha + filling)
            else:
                y[i] = 0.0 if sells else 1.0
        solve_levels(reverse, system)
        for i in range(y.size):
            law[x, i] = pi[i] * max(y[i] - law[x, i], 0.0)
