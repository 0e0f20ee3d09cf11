"""How a firm that sees only its own stock improves its policy, given its values V(x, y, i).

It cannot see its rivals' stocks y, so it weighs them by how often they occur in the long run.
"""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel
from .._support.progress import interruptible
from ..model.arrays.problem import Problem
from ..model.arrays.terms import Terms
from ..model.arrays.trade_cost import trade_cost
from ..operators.t_uniformized import Transitions
from ..win.best_bid import BidSet
from .firm import FirmTables
from .focal import FocalFirm
from .odds import best_bid_against
from .regret import worth_of_losing

# Each state's weight π(x, y, i) gets this share of π(y, i), which rules where the firm never is.
_ELSEWHERE = 1e-6


class Reply(NamedTuple):
    """How a firm would change its policy."""

    bids: Floats  # [x, i]
    directions: Ints  # [i]: +1 to raise the base stock, -1 to lower it, or 0


class _Situation(NamedTuple):
    """All that the firm knows."""

    terms: Terms
    firm: FirmTables
    rivals: Transitions
    others: Floats  # B [y, i]: the odds of all other bidders
    V: Floats  # [x, y, i]


class _Sums(NamedTuple):
    """Weighted sums over y, by [x, i]."""

    weight: Floats
    B: Floats
    cost: Floats  # of Bc + D


def best_reply(problem: Problem, focal: FocalFirm, values: Floats, most: int) -> Reply:
    """Return the firm's next bids, and which way each base stock should go, up to `most`."""
    firm = focal.tables
    rivals = focal.rivals
    known = _Situation(problem.terms, firm, rivals.transitions, rivals.total_odds, values)
    # A level that the price leaves for good still needs a policy.
    seen = focal.distribution + 1e-100 * focal.distribution.sum(axis=2, keepdims=True)
    weights = seen + _ELSEWHERE * seen.sum(axis=0)
    work = weights.size * (problem.terms.band.shape[1] + len(rivals.transitions.chances))

    bids = np.empty(firm.bids.shape)
    sums = _Sums(*np.zeros((3, *bids.shape)))
    given_level = weights / weights.sum(axis=(0, 1))  # so that huge odds cause no underflow
    interruptible(work, _best_bids, known, given_level, problem.bid_set, sums, bids)

    base_stock = firm.after_move[0]
    next_unit = np.zeros(base_stock.size)
    last_unit = np.zeros(base_stock.size)
    interruptible(work, _surplus_of_units, known, weights, next_unit, last_unit)
    raised = (next_unit > 0) & (base_stock < most)
    lowered = (last_unit <= 0) & (base_stock > 0) & ~raised
    return Reply(bids, raised.astype(int) - lowered)


@kernel
def _best_bids(known: _Situation, pi: Floats, bid_set: BidSet, sums: _Sums, bids: Floats) -> None:
    """Move each bid towards the b that maximises Σ_y π(y | x, i) [a(b)(b - c) + D] / (B + a(b)).

    The symbols are those of `regret.py`, and c, B and D depend on y. At the present bid, the
    first-order condition is that of a single y, with the means of B and of Bc + D under the weights
    π / (B + a)². So the best bid against those means equals the present bid just when that is the
    best reply.
    """
    terms, firm, rivals, others, V = known
    stocks, Y, K = V.shape
    for x in range(stocks):
        for y in range(Y):
            for i in range(K):
                cost = trade_cost(terms.costs, 1, i)
                if firm.after_win[x, i] < x:
                    cost = V[x, y, i] - V[x - 1, y, i]
                cost += terms.project_costs[0] + worth_of_losing(rivals, V, x, y, i)
                B = others[y, i]
                weight = pi[x, y, i] / (B + firm.odds[x, i]) ** 2
                sums.weight[x, i] += weight
                sums.B[x, i] += weight * B
                sums.cost[x, i] += weight * B * cost
    for x in range(stocks):
        for i in range(K):
            held = firm.after_move[x, i]  # below its base stock, the firm bids as it does there
            cost = sums.cost[held, i] / sums.B[held, i]
            B = sums.B[held, i] / sums.weight[held, i]
            bids[x, i], _ = best_bid_against(bid_set, i, cost, B)


@kernel
def _surplus_of_units(known: _Situation, pi: Floats, next_unit: Floats, last_unit: Floats) -> None:
    """Sum the surplus of the unit above each base stock, and of the last unit within it.

    The sums are over the occasions on which the unit would be bought. Those are the price's moves
    into a level that find the stock below the unit, and the firm's wins when it is the top one.
    """
    terms, firm, rivals, others, V = known
    stocks, Y, K = V.shape
    w = terms.band.shape[1] // 2
    for x in range(stocks):
        for y in range(Y):
            for j in range(K):
                base = firm.after_move[0, j]
                if x > base + 1:
                    continue
                chance = firm.odds[x, j] / (others[y, j] + firm.odds[x, j])
                wins = pi[x, y, j] * terms.arrivals[0, j] * chance
                if x == base + 1:
                    next_unit[j] += wins * _surplus(terms, V, x, y, j)
                    continue
                if x == base > 0:
                    last_unit[j] += wins * _surplus(terms, V, x, y, j)
                moves = 0.0
                for i in range(max(j - w, 0), min(j + w + 1, K)):
                    moves += pi[x, y, i] * terms.band[i, w + j - i]
                moved = rivals.after_move[y, j]
                if base + 1 < stocks:
                    next_unit[j] += moves * _surplus(terms, V, base + 1, moved, j)
                if x < base:
                    last_unit[j] += moves * _surplus(terms, V, base, moved, j)


@helper
def _surplus(terms: Terms, V: Floats, x: int, y: int, i: int) -> float:
    """Return what the firm's x-th unit is worth beyond its price. A tie goes to not buying."""
    return V[x, y, i] - V[x - 1, y, i] - trade_cost(terms.costs, 1, i) - terms.tie_tolerance
