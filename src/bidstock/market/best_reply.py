"""How a firm that sees only its own stock improves its policy, given its values V(x, y, i).

It cannot see its rivals' stocks y, so it weighs them by how often they occur in the long run.
"""

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel
from .._support.progress import interruptible
from ..model.arrays.problem import Problem
from ..model.arrays.terms import Terms
from ..operators.t_uniformized import Transitions
from ..win.best_bid import BidSet
from .firm import Firm
from .joint_chain import JointChain
from .odds import best_bid_against

# Each state's weight π(x, y, i) gets this share of π(y, i), which rules where the firm never is.
_ELSEWHERE = 1e-6
_NEXT, _LAST = range(2)  # units: the one above a base stock, and the top one within it


def best_reply(
    problem: Problem, chain: JointChain, n: int, distribution: Floats, values: Floats, most: int
) -> tuple[Ints, Floats]:
    """Return firm n's next base stocks and bids."""
    firm = chain.firms[n]
    base_stock = firm.after_move[0]
    # A level that the price leaves for good still needs a policy.
    seen = chain.by_own_stock(distribution + 1e-100 * distribution.sum(axis=1)[:, None], n)
    weights = (seen + _ELSEWHERE * seen.sum(axis=1, keepdims=True)).reshape(chain.shape)
    given = problem.terms, chain.transitions, firm, n, chain.stride(n), weights, values
    work = weights.size * problem.terms.band.shape[1]

    bids = np.empty(firm.bids.shape)
    sums = np.zeros((3, *bids.shape))
    interruptible(work, _best_bids, *given, chain.total_odds, problem.bid_set, sums, bids)

    surplus = np.zeros((2, base_stock.size))
    interruptible(work, _surplus_of_units, *given, surplus)
    raised = (surplus[_NEXT] > 0) & (base_stock < most)
    lowered = (surplus[_LAST] <= 0) & (base_stock > 0) & ~raised
    return base_stock + raised - lowered, bids


@kernel
def _best_bids(
    terms: Terms,
    joint: Transitions,
    firm: Firm,
    n: int,
    stride: int,
    weights: Floats,
    V: Floats,
    total_odds: Floats,
    bid_set: BidSet,
    sums: Floats,
    bids: Floats,
) -> None:
    """Move each bid towards the b that maximises Σ_y π(y | x, i) [a(b)(b - c) + D] / (B + a(b)).

    The symbols are those of `regret.py`, and c, B and D depend on y. At the present bid, the
    first-order condition is that of a single y, with the means of B and of Bc + D under the weights
    π / (B + a)². So the best bid against those means equals the present bid just when that is the
    best reply.
    """
    stocks, K = bids.shape
    total_weight = sums[0]
    total_B = sums[1]
    total_cost = sums[2]
    for s in range(len(V)):
        x = s // stride % stocks
        for i in range(K):
            cost = terms.project_costs[0] + terms.prices[i]
            if firm.after_win[x, i] < x:
                cost = terms.project_costs[0] + V[s, i] - V[s - stride, i]
            B = max(total_odds[s, i] - firm.odds[x, i], 1e-16 * total_odds[s, i])
            D = 0.0
            for k in range(len(joint.chances)):
                if k != n:
                    odds = joint.chances[k, s, i] * total_odds[s, i]
                    D += odds * (V[joint.after_win[k, s, i], i] - V[s, i])
            weight = weights[s, i] / total_odds[s, i] ** 2
            total_weight[x, i] += weight
            total_B[x, i] += weight * B
            total_cost[x, i] += weight * (B * cost + D)
    for x in range(stocks):
        for i in range(K):
            y = firm.after_move[x, i]  # below its base stock, the firm bids as it does there
            cost = total_cost[y, i] / total_B[y, i]
            bids[x, i], _ = best_bid_against(bid_set, i, cost, total_B[y, i] / total_weight[y, i])


@kernel
def _surplus_of_units(
    terms: Terms,
    joint: Transitions,
    firm: Firm,
    n: int,
    stride: int,
    weights: Floats,
    V: Floats,
    surplus: Floats,
) -> None:
    """Sum each unit's worth less its price, over the occasions on which it would be bought.

    Those are the price's moves into a level that find the stock below the unit, and the firm's
    wins when the unit is its top one.
    """
    stocks, K = firm.odds.shape
    w = terms.band.shape[1] // 2
    for s in range(len(V)):
        x = s // stride % stocks
        for j in range(K):
            base = firm.after_move[0, j]
            wins = weights[s, j] * terms.arrivals[0, j] * joint.chances[n, s, j]
            if x == base + 1:
                surplus[_NEXT, j] += wins * _surplus(terms, V, s, stride, j)
            elif x == base > 0:
                surplus[_LAST, j] += wins * _surplus(terms, V, s, stride, j)
            if x <= base:
                moves = 0.0
                for i in range(max(j - w, 0), min(j + w + 1, K)):
                    moves += weights[s, i] * terms.band[i, w + j - i]
                bought = joint.after_move[s, j]  # by every firm, up to its base stock
                if base + 1 < stocks:
                    surplus[_NEXT, j] += moves * _surplus(terms, V, bought + stride, stride, j)
                if x < base:
                    surplus[_LAST, j] += moves * _surplus(terms, V, bought, stride, j)


@helper
def _surplus(terms: Terms, V: Floats, s: int, stride: int, i: int) -> float:
    """Return what the firm's top unit is worth beyond its price. A tie goes to not buying."""
    return V[s, i] - V[s - stride, i] - terms.prices[i] - terms.tie_tolerance
