"""The Bellman operator that all four strategies share.

For a table V[x, i] of values by stock and level, the operator finds the best decisions and

    ρ(x, i) = -h(x, p_i) - α V(x, i) + Σ_k λ_ki s_k R_ki(c_k(x, i)) + Σ_j q_ij [HV(x, j) - V(x, i)].

HV is the value after the best trade. c_k is what a project of kind k and size s_k costs per unit,
served in the best way. The strategies differ only in the offers behind R, and ZI has no room.
The uniformized operator is TV = V + ρ / (α + λ + max μ), and for any V the best gain lies between
the least and the greatest of α Σ π_i V(0, i) + ρ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import kernel
from .._support.progress import interruptible
from ..model.arrays.cash import trade_cost
from ..model.arrays.problem import Problem
from ..model.arrays.terms import Terms
from ..numerics.banded import drift
from ..win.best_bid import Bidder, Offers, Points, best_bid, margin, margins
from .f_fulfilment import Freedom, best_trades

ROUNDING = 16 * np.finfo(float).eps


class Moves(NamedTuple):
    """How decisions move the firm from state to state."""

    after_move: Ints  # [x, i]: the stock to trade to when the price moves to i
    after_win: Ints  # [k, x, i]: the stock to be left with after a win
    chances: Floats  # [k, x, i]


class Decisions(NamedTuple):
    """What the operator finds in each state."""

    moves: Moves
    later: Ints | None  # [k, x, i]: the units left to buy later, if any kind has a lag
    costs: Floats  # [k, x, i]: c
    bids: Floats  # [k, x, i]
    residual: Floats  # [x, i]: ρ


class GainBounds(NamedTuple):
    """How near a table is to the solution."""

    lower: float  # on the gain
    upper: float
    offset: float  # α Σ π_i V(0, i)
    noise: float  # the most that rounding adds to ρ
    closest: float  # the least that a purchase gains
    top: int  # the most that an empty store is filled to

    @property
    def middle(self) -> float:
        """The best estimate of the gain."""
        return (self.lower + self.upper) / 2


def apply_operator(
    problem: Problem, offers: Offers, holding: Floats, values: Floats, freedom: Freedom
) -> tuple[Decisions, GainBounds]:
    """Apply the operator once."""
    work = values.size * (problem.terms.band.shape[1] + 10 * len(problem.kinds))
    return interruptible(work, _apply, problem, offers, holding, values, freedom)


def _apply(
    problem: Problem, offers: Offers, h: Floats, V: Floats, freedom: Freedom
) -> tuple[Decisions, GainBounds]:
    t = problem.terms
    trades = best_trades(problem, V, freedom)
    costs = trades.costs
    bids = np.empty(costs.shape)
    chances = np.empty(costs.shape)
    rho = np.empty(V.shape)
    _residuals(t, offers, h, V, trades.after_move, costs, np.empty(V.shape[1]), bids, chances, rho)
    rounding = ROUNDING * (problem.event_rate + t.discount)
    least, most, noise = _extremes(rho, V, trades.top, rounding)
    offset = t.discount * float(t.stationary @ V[0]) if t.discount else 0.0
    moves = Moves(after_move=trades.after_move, after_win=trades.after_win, chances=chances)
    found = Decisions(moves=moves, later=trades.later, costs=costs, bids=bids, residual=rho)
    bounds = GainBounds(
        lower=offset + least,
        upper=offset + most,
        offset=offset,
        noise=noise,
        closest=trades.closest,
        top=trades.top,
    )
    return found, bounds


@kernel
def _residuals(
    t: Terms,
    offers: Offers,
    h: Floats,
    V: Floats,
    after_move: Ints,
    costs: Floats,
    HV: Floats,
    bids: Floats,
    chances: Floats,
    rho: Floats,
) -> None:
    """Write the bids, their chances and ρ. HV is room for one row."""
    rows, K = V.shape
    for x in range(rows):
        for i in range(K):
            y = after_move[x, i]
            HV[i] = V[y, i] - trade_cost(t, y - x, t.prices[i])
        for i in range(K):
            rho[x, i] = drift(t.band, HV, i, V[x, i]) - h[x, i] - t.discount * V[x, i]
    for k in range(t.sizes.size):
        for x in range(rows):
            for i in range(K):
                cost = costs[k, x, i]
                if x > 0 and cost == costs[k, x - 1, i]:  # as it is up to a base stock
                    bid = bids[k, x - 1, i]
                    chance = chances[k, x - 1, i]
                else:
                    bid, chance = best_bid(offers, k, i, cost)
                bids[k, x, i] = bid
                chances[k, x, i] = chance
                rho[x, i] += t.arrivals[k, i] * t.sizes[k] * margin(bid, chance, cost)


@kernel
def _extremes(rho: Floats, V: Floats, top: int, rounding: float) -> tuple[float, float, float]:
    """Return the least and the greatest ρ, and the rounding in them.

    Above every base stock, values can be so large that rounding swamps ρ. The firm never goes
    there, so there rounding is forgiven.
    """
    lower, upper = np.inf, -np.inf
    noise = 0.0
    total = 0.0  # which keeps any NaN that a minimum would lose
    for x in range(V.shape[0]):
        least, most = np.inf, -np.inf
        largest = 0.0
        for i in range(V.shape[1]):
            least = min(least, rho[x, i])
            most = max(most, rho[x, i])
            largest = max(largest, abs(V[x, i]))
            total += rho[x, i]
        forgiven = rounding * largest if x > top else 0.0
        noise = max(noise, rounding * largest - forgiven)
        lower = min(lower, least + forgiven)
        upper = max(upper, most - forgiven)
    return lower, upper if abs(total) < np.inf else np.inf, noise


def refine_bids(
    problem: Problem, bidders: Sequence[Bidder], found: Decisions
) -> tuple[Floats, list[Points]]:
    """Put the exact best bids into `found`. Return what they add to ρ, and the new ones by kind."""
    t = problem.terms
    levels = np.tile(np.arange(t.prices.size), len(found.residual))
    missed = np.zeros(levels.size)
    better = []
    for k, bidder in enumerate(bidders):
        costs = found.costs[k].ravel()
        offered = found.bids[k].ravel()
        bids, chances = bidder.best(costs, levels)
        extra = margins(bids, chances, costs)
        extra -= margins(offered, found.moves.chances[k].ravel(), costs)
        n = np.flatnonzero(extra > 0)
        missed[n] += t.arrivals[k, levels[n]] * t.sizes[k] * extra[n]
        np.copyto(offered, bids, where=extra >= 0)
        np.copyto(found.moves.chances[k].ravel(), chances, where=extra >= 0)
        better.append(Points(levels=levels[n], bids=bids[n], chances=chances[n]))
    return missed.reshape(found.residual.shape), better
