"""Where a policy spends its time, from no stock and a price drawn from its stationary law.

With α > 0, the time t has weight α exp(-αt). With α = 0, this is the long-run law. Kernels work
with shares divided by π_i, which obey banded equations in the price chain reversed in time, q̃.
"""

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel
from .._support.progress import interruptible
from ..policy.plan import Plan
from ..problem.banded import LevelSystem, drift, level_system, solve_levels, window
from ..problem.terms import Terms
from ..solvers.krylov import gmres
from ..solvers.rows import destinations
from .sparse_law import by_sparse_solve


def occupancy(t: Terms, plan: Plan, alpha: float) -> Floats:
    """Return the share of time in each state, indexed by stock and level."""
    reverse = np.zeros(t.band.shape)
    work = plan.holding.size * t.band.shape[1] ** 2
    _reverse(t, reverse)
    if plan.base_stocks:
        law = np.zeros(plan.holding.shape)
        interruptible(work, _by_base_stocks, t, plan, alpha, reverse, level_system(t.band), law)
        return law
    found = _by_rows(t, plan, alpha, reverse, work)
    return interruptible(100 * work, by_sparse_solve, t, plan, alpha) if found is None else found


def _by_rows(t: Terms, plan: Plan, alpha: float, reverse: Floats, work: int) -> Floats | None:
    """Solve for the flow into each state that purchases lead to, or return None if that fails."""
    targets, spans = destinations(t, plan.after_move, plan.after_win)
    system = level_system(t.band)
    if targets.size > 10 * t.prices.size or t.band.shape[1] > 17:
        return None
    law, bought = np.zeros((2, *plan.holding.shape))

    def next_purchases(flows: Floats | float, start: float = 0.0) -> Floats:
        law.fill(0)
        law.flat[targets] = flows
        law[0] = start
        bought.flat[targets] = 0
        if not interruptible(work, _descend, t, plan, alpha, reverse, spans, system, law, bought):
            raise FloatingPointError  # the firm can stay at one stock for good
        return bought.flat[targets]

    def shares(first: Floats, accuracy: float) -> Floats:
        rhs = first if alpha else next_purchases(first) - first
        flows, solved = gmres(lambda z: z - next_purchases(z), rhs, accuracy)
        next_purchases(flows if alpha else first + flows, float(alpha > 0))
        time = np.maximum(law, 0) * t.stationary
        if not solved or not 0 < time.sum() < np.inf:
            raise FloatingPointError
        return time / time.sum()

    try:
        time = shares(next_purchases(0.0, 1.0), 1e-12)
        # With several closed classes, another start would give another answer.
        other = 2 + np.sin(np.arange(targets.size) ** 2)
        if alpha or abs(shares(other, 1e-8) - time).sum() < 1e-5:
            return time
    except FloatingPointError:
        pass
    return None


@kernel
def _reverse(t: Terms, reverse: Floats) -> None:
    """Write q̃_ij = π_j q_ji / π_i."""
    pi = t.stationary
    w = t.band.shape[1] // 2
    for i in range(pi.size):
        for j in range(max(i - w, 0), min(i + w + 1, pi.size)):
            reverse[i, w + j - i] = t.band[j, w + i - j] * pi[j] / pi[i] if pi[i] > 0 else 0.0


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
) -> bool:
    """Turn the flows into states, in `law`, into the time in them until the next purchase.

    Flows that purchases carry go to `bought`. Return False if some time is endless.
    """
    leak, rhs, release, y, free, _ = system
    for x in range(len(law) - 1, -1, -1):
        first, stop = spans[x, 0], spans[x, 1]
        band = reverse[first:stop]
        part = window(system, first, stop)
        for i in range(first, stop):
            leak[i] = alpha
            rhs[i] = law[x, i]
            release[i] = np.inf
            for k in range(t.sizes.size):
                leak[i] += t.arrivals[k, i] * plan.chances[k, x, i] * (plan.after_win[k, x, i] != x)
            free[i] = plan.after_move[x, i] == x and t.stationary[i] > 0
            # Where the firm trades, no price move brings it to this state.
            y[i] = rhs[i] / (leak[i] + t.move_rates[i]) if rhs[i] and not free[i] else 0.0
        if not solve_levels(band, part):
            return False
        for i in range(first, stop):
            law[x, i] = y[i]
            if not free[i]:
                _send(law, bought, x, plan.after_move[x, i], i, drift(band, part.u, i - first, 0.0))
            for k in range(t.sizes.size if y[i] else 0):
                wins = y[i] * t.arrivals[k, i] * plan.chances[k, x, i]
                _send(law, bought, x, plan.after_win[k, x, i], i, wins)
    return True


@helper
def _send(law: Floats, bought: Floats, x: int, after: int, i: int, flow: float) -> None:
    if after < x:
        law[after, i] += flow
    elif after > x:
        bought[after, i] += flow


@kernel
def _by_base_stocks(
    t: Terms, plan: Plan, alpha: float, reverse: Floats, system: LevelSystem, law: Floats
) -> None:
    """Find y_x(i) = P(stock ≥ x | level i) from the top down, for a base-stock policy.

    At or below its base stock, a level has y = μ / (α + μ): all but those that have seen no price
    move. Above it, with w the rate of wins that take stock,

        (α + w) y_x(i) + Σ_j q̃_ij (y_x(i) - y_x(j)) = w y_{x+1}(i).
    """
    leak, rhs, release, y, free, _ = system
    pi = t.stationary
    mu = t.move_rates
    base = plan.after_move[0]
    highest = 0
    for i in range(y.size):
        highest = max(highest, base[i] if pi[i] * mu[i] > 0 else 0)
    for x in range(highest, -1, -1):
        for i in range(y.size):
            wins = 0.0
            for k in range(t.sizes.size):
                wins += t.arrivals[k, i] * plan.chances[k, x, i] * (plan.after_win[k, x, i] < x)
            law[x, i] = y[i]  # y_{x+1}, for now
            leak[i] = alpha + wins
            rhs[i] = wins * y[i]
            release[i] = np.inf
            free[i] = x > base[i] and pi[i] > 0
            y[i] = mu[i] / (alpha + mu[i]) if x > 0 and alpha > 0 else 1.0
        solve_levels(reverse, system)
        for i in range(y.size):
            law[x, i] = pi[i] * max(y[i] - law[x, i], 0.0)
