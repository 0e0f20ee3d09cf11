"""Equation 9: the uniformized Bellman operator T, which all four strategies share.

The paper scales time so that α + λ + μ̄ = 1, where μ̄ is the largest μ_i. Then

    Tv(x, i) = -h(x) + λ {P(b)(Fv(x, i) + b) + (1 - P(b)) v(x, i)}
               + μ_i Σ_j γ_ij Hv(x, j) + (μ̄ - μ_i) v(x, i).

We keep time in years, and compute the Bellman residual ρ = (α + λ + μ̄)(Tv - v). With q_ij for
μ_i γ_ij, and c = v - Fv for the cost of a win, the same terms in the same order are

    ρ(x, i) = -h(x, p_i) + λ P(b)(b - c(x, i)) + Σ_j q_ij [Hv(x, j) - v(x, i)] - α v(x, i).

With several kinds of project, the second term is summed over them, each times its size. The
strategies differ only in the bids that b is chosen from and in what may be bought; see
`strategies.py`.

For any v, the best gain lies between the least and the greatest entry of α v(start) + ρ.
These are Odoni's bounds for α = 0, and MacQueen's otherwise. Every solver stops by them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel, step
from .._support.progress import interruptible
from ..model.arrays.problem import Problem
from ..model.arrays.terms import Terms
from ..numerics.banded import drift
from ..win.best_bid import Bidder, BidSet, Points, best_bid, margin, margins
from .f_fulfilment import PurchaseLimits, Sources, apply_f, sources_of
from .h_procurement import apply_h, value_after_trade

ROUNDING = 16 * float(np.finfo(float).eps)


class Transitions(NamedTuple):
    """How decisions move the firm from state to state."""

    after_move: Ints  # [x, i]: the stock to trade to when the price moves to i
    after_win: Ints  # [k, x, i]: the stock to be left with after a win
    chances: Floats  # [k, x, i]: P(b)


@helper
def rate_of_leaving(arrivals: Floats, transitions: Transitions, x: int, i: int) -> float:
    """Return the rate of the wins that change the stock."""
    rate = 0.0
    for k in range(len(arrivals)):
        if transitions.after_win[k, x, i] != x:
            rate += arrivals[k, i] * transitions.chances[k, x, i]
    return rate


class Decisions(NamedTuple):
    """The greedy decisions against some values, and the residual that they leave."""

    transitions: Transitions
    later: Ints | None  # [k, x, i]: the units left to buy later, if any kind has a lag
    costs: Floats  # [k, x, i]: c
    bids: Floats  # [k, x, i]: b
    residual: Floats  # [x, i]: ρ


class GainBounds(NamedTuple):
    """Bounds on the best gain, and what else a solver needs to know before it stops."""

    lower: float
    upper: float
    offset: float  # α v(start)
    rounding: float  # the most that rounding error adds to ρ
    least_advantage: float  # the least that any purchase gains over not buying
    largest_base_stock: int

    @property
    def middle(self) -> float:
        """The best estimate of the gain."""
        return (self.lower + self.upper) / 2


class Workspace(NamedTuple):
    """The arrays that T writes to."""

    decisions: Decisions
    restock_to: Ints | None  # [shortfall, i], for H, with an order cost or resale
    best_values: Floats | None  # [i], for H, if the cost of a trade is not linear
    sources: Sources | None  # for F, with a lag
    HV: Floats  # [i]


def workspace_for_t(problem: Problem, limits: PurchaseLimits, stocks: int) -> Workspace:
    """Allocate those for a table with some amounts of stock."""
    levels = problem.terms.prices.size
    by_state = (stocks, levels)
    by_kind = (len(problem.kinds), stocks, levels)
    sources = sources_of(problem, limits, stocks) if problem.lags else None
    transitions = Transitions(
        np.empty(by_state, np.int32), np.empty(by_kind, np.int32), np.empty(by_kind)
    )
    later = sources.later if sources else None
    decisions = Decisions(
        transitions, later, np.empty(by_kind), np.empty(by_kind), np.empty(by_state)
    )
    restock_to = best_values = None
    if not problem.terms.costs.is_linear:
        restock_to = np.empty((problem.terms.sizes.max(), levels), np.int32)
        best_values = np.empty(levels)
    elif problem.trades_on_win:
        restock_to = np.empty((1, levels), np.int32)
    return Workspace(decisions, restock_to, best_values, sources, np.empty(levels))


def work_of_t(problem: Problem, values: Floats) -> int:
    """Count the operations in one application of T, roughly."""
    terms = problem.terms
    quantities = len(terms.costs.order_costs)
    return values.size * (terms.band.shape[1] + (8 + quantities) * len(problem.kinds))


def apply_t(
    problem: Problem, bid_set: BidSet, holding: Floats, values: Floats, limits: PurchaseLimits
) -> tuple[Decisions, GainBounds]:
    """Find the greedy decisions and the residual. `next_values` turns those into Tv."""
    workspace = workspace_for_t(problem, limits, len(values))
    bounds = interruptible(
        work_of_t(problem, values),
        operator_t,
        problem.terms,
        bid_set,
        holding,
        values,
        limits.capacity,
        problem.event_rate,
        workspace.restock_to,
        workspace.best_values,
        workspace.sources,
        workspace.HV,
        workspace.decisions,
    )
    return workspace.decisions, GainBounds(*bounds)


def uniform_rate(problem: Problem) -> float:
    """Return α + λ + μ̄, or 1 where nothing ever happens."""
    return problem.event_rate + problem.terms.discount or 1.0


def next_values(problem: Problem, values: Floats, decisions: Decisions) -> Floats:
    """Return Tv = v + ρ / (α + λ + μ̄)."""
    return values + decisions.residual / uniform_rate(problem)


@kernel
def operator_t(
    terms: Terms,
    bid_set: BidSet,
    h: Floats,
    V: Floats,
    capacity: int,
    event_rate: float,
    restock_to: Ints | None,
    best_values: Floats | None,
    sources: Sources | None,
    HV: Floats,
    out: Decisions,
) -> tuple[float, float, float, float, float, int]:
    """Write the decisions to `out`, and return the fields of `GainBounds`."""
    after_move, after_win, chances = out.transitions
    # Equations 4, 3 and 9.
    least_advantage, largest_base_stock = apply_h(
        terms, V, capacity, after_move, restock_to, best_values
    )
    apply_f(terms, V, capacity, after_move, restock_to, sources, best_values, after_win, out.costs)
    _residual(terms, bid_set, h, V, after_move, out.costs, HV, out.bids, chances, out.residual)

    relative_error = ROUNDING * (event_rate + terms.discount)
    most_held = max(largest_base_stock, terms.start.stock)
    if not (terms.concave or terms.discount):
        most_held = max(most_held, _last_fall(h, capacity))
    least, greatest, rounding = _extremes(out.residual, V, most_held, relative_error)
    offset = 0.0
    for i in range(V.shape[1]):
        offset += terms.discount * terms.start.levels[i] * V[terms.start.stock, i]
    return offset + least, offset + greatest, offset, rounding, least_advantage, largest_base_stock


@step
def _residual(
    terms: Terms,
    bid_set: BidSet,
    h: Floats,
    V: Floats,
    after_move: Ints,
    costs: Floats,
    HV: Floats,
    bids: Floats,
    chances: Floats,
    rho: Floats,
) -> None:
    """Compute equation 9 as ρ, with the best bids and their chances. HV gets one row of Hv."""
    stocks, K = V.shape
    # Price moves, holding and discounting: Σ_j q_ij [Hv(x, j) - v(x, i)] - h(x, p_i) - α v(x, i).
    for x in range(stocks):
        for j in range(K):
            HV[j] = value_after_trade(terms, V, x, after_move[x, j], j)
        for i in range(K):
            rho[x, i] = drift(terms.band, HV, i, V[x, i]) - h[x, i] - terms.discount * V[x, i]
    # Projects: λ P(b)(b - c), at the best of the bids that the strategy allows.
    for k in range(terms.sizes.size):
        for x in range(stocks):
            for i in range(K):
                cost = costs[k, x, i]
                bid, chance = best_bid(bid_set, k, i, cost)
                bids[k, x, i] = bid
                chances[k, x, i] = chance
                rho[x, i] += terms.arrivals[k, i] * terms.sizes[k] * margin(bid, chance, cost)


@step
def _last_fall(h: Floats, capacity: int) -> int:
    """Return the last stock that can be bought and is cheaper to hold than one unit less, or 0.

    In the long run, a firm might do best to stay at such a stock, however much it costs to get
    there. A policy that always stays above it could hold less, and do no worse.
    """
    for x in range(min(capacity, len(h) - 1), 0, -1):
        for i in range(h.shape[1]):
            if h[x, i] < h[x - 1, i]:
                return x
    return 0


@step
def _extremes(
    rho: Floats, V: Floats, most_held: int, relative_error: float
) -> tuple[float, float, float]:
    """Return the least and the greatest ρ, and the rounding error in them.

    Above the most stock that the firm may want to hold, values can be so large that rounding swamps
    ρ. There the bounds allow for the error.
    """
    lower, upper = np.inf, -np.inf
    rounding = 0.0
    total = 0.0  # a sum keeps any NaN, which a minimum would lose
    for x in range(V.shape[0]):
        least, greatest = np.inf, -np.inf
        largest_value = 0.0
        for i in range(V.shape[1]):
            least = min(least, rho[x, i])
            greatest = max(greatest, rho[x, i])
            largest_value = max(largest_value, abs(V[x, i]))
            total += rho[x, i]
        error = relative_error * largest_value
        allowance = error if x > most_held else 0.0
        rounding = max(rounding, error - allowance)
        lower = min(lower, least + allowance)
        upper = max(upper, greatest - allowance)
    return lower, upper if abs(total) < np.inf else np.inf, rounding


def refine_bids(
    problem: Problem, bidders: Sequence[Bidder], decisions: Decisions
) -> tuple[Floats, list[Points]]:
    """Replace bids from a finite menu, in place, by the best bids on the curve itself.

    Return what that adds to ρ, and for each kind of project the bids that the menu lacked.
    """
    terms = problem.terms
    levels = np.tile(np.arange(terms.prices.size), len(decisions.residual))
    missed = np.zeros(levels.size)
    better = []
    for k, bidder in enumerate(bidders):
        costs = decisions.costs[k].ravel()
        menu_bids = decisions.bids[k].ravel()
        menu_chances = decisions.transitions.chances[k].ravel()
        bids, chances = bidder.best(costs, levels)
        extra = margins(bids, chances, costs) - margins(menu_bids, menu_chances, costs)
        n = np.flatnonzero(extra > 0)
        missed[n] += terms.arrivals[k, levels[n]] * terms.sizes[k] * extra[n]
        np.copyto(menu_bids, bids, where=extra >= 0)
        np.copyto(menu_chances, chances, where=extra >= 0)
        better.append(Points(levels=levels[n], bids=bids[n], chances=chances[n]))
    return missed.reshape(decisions.residual.shape), better
