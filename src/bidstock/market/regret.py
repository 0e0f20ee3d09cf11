"""The certificate: the best gain of a firm that sees every stock, while its rivals' policies stand.

No real change of policy could earn more, so that gain less the firm's own bounds what it is
missing. This is a Markov decision process on the states (x, y, i), with x for the firm's stock and
y for its rivals' stocks. Its operator is equation 9, but for the term of a tender, which is

    λ [a(b)(b - c) + D] / (B + a(b))  =  λ [D / B + a(b) / (B + a(b)) · (b - c - D / B)].

B is the odds of all other bidders. D = Σ_k a(b_k) d_k, with d_k the change in V when rival k wins.
So D / B is what losing the tender is worth, and it adds to the cost of a win.
"""

import numpy as np

from .._support.checks import ConvergenceError, Floats, Ints
from .._support.jit import helper, kernel
from .._support.progress import Progress, interruptible
from ..model.arrays.problem import Problem
from ..model.arrays.terms import Terms
from ..model.arrays.trade_cost import trade_cost
from ..numerics.banded import drift
from ..operators.t_uniformized import ROUNDING, Transitions
from ..solvers.optimise import resized
from ..win.best_bid import BidSet
from .focal import empty_decisions, improve_values
from .joint_chain import JointChain
from .odds import best_bid_against
from .size import check_regret_size

TOLERANCE = 1e-8  # of the gain
_LOOSE_ITERATIONS = 30
_MAX_ITERATIONS = 1000


def best_gain(
    problem: Problem, most: int, rivals: JointChain, start: Floats, progress: Progress
) -> float:
    """Return an upper bound on that gain, within the tolerance, by Howard's policy iteration.

    `start` is a guess at the values by [x, y, i], and the firm may hold up to `most` units.
    """
    terms = problem.terms
    values = start.copy()
    for iteration in range(_MAX_ITERATIONS):
        # Step 1. Policy improvement.
        transitions, rho, largest_purchase = _apply_t(problem, rivals, values)

        # Step 2. Lengthen the table if the firm buys up to its last row, and could hold more.
        if iteration > 0 and largest_purchase == len(values) - 1 < most:
            stocks = min(len(values) + max(len(values) // 4, 2), most + 1)
            check_regret_size(stocks, rivals.numbering.sizes, terms.prices.size)
            del transitions, rho
            values = resized(values, stocks)
            continue

        # Step 3. Stop if the bounds on the gain meet.
        lower = rho.min()
        upper = rho.max()
        rounding = ROUNDING * problem.event_rate * abs(values).max()
        allowed = max(TOLERANCE * max(abs(upper), problem.money_scale), rounding)
        if iteration > 0 and upper - lower <= allowed:
            return float(upper)

        # Step 4. Policy evaluation.
        gain = float(terms.stationary @ rho[0])
        accuracy = 1e-3 if iteration < _LOOSE_ITERATIONS else 1e-11
        improve_values(terms, transitions, rho, values, gain, accuracy)
        del transitions, rho  # or two sets of them would be held at once
        progress.add(1)
    raise ConvergenceError(
        f"A firm's regret did not settle: its best gain lies between {lower:.10g} and "
        f"{upper:.10g}. Use fewer levels, or a smaller capacity."
    )


def _apply_t(problem: Problem, rivals: JointChain, V: Floats) -> tuple[Transitions, Floats, int]:
    """Return the greedy decisions and ρ by [(x, y), i], and the most stock that is bought up to."""
    out, rho = empty_decisions(rivals, len(V))
    buy_to = np.empty(rivals.shape, np.int32)
    HV = np.empty(rho.shape[1])
    largest_purchase = interruptible(
        rho.size * (problem.terms.band.shape[1] + 100),
        _greedy_decisions,
        problem.terms,
        problem.bid_set,
        problem.holding.table(0, len(V)),
        rivals.transitions,
        rivals.total_odds,
        V,
        buy_to,
        HV,
        out,
        rho,
    )
    return out, rho, largest_purchase


@kernel
def _greedy_decisions(
    terms: Terms,
    bid_set: BidSet,
    h: Floats,
    rivals: Transitions,
    others: Floats,
    V: Floats,
    buy_to: Ints,
    HV: Floats,
    out: Transitions,
    rho: Floats,
) -> int:
    """Write the decisions and ρ. The firm comes first in `out`, and then its rivals."""
    stocks, Y, K = V.shape
    largest_purchase = 0
    for x in range(stocks - 1, -1, -1):
        # Equation 4. From x, either buy nothing, or buy up to the best stock from x + 1.
        for y in range(Y):
            for j in range(K):
                if x == stocks - 1 or not _worth_buying(terms, V, x, buy_to[y, j], y, j):
                    buy_to[y, j] = x
        for y in range(Y):
            s = x * Y + y
            for j in range(K):
                moved = rivals.after_move[y, j]
                stock = buy_to[moved, j]
                out.after_move[s, j] = stock * Y + moved
                HV[j] = V[stock, moved, j] - trade_cost(terms.costs, stock - x, j)
                if stock > x:
                    largest_purchase = max(largest_purchase, stock)
            for i in range(K):
                # Equation 3.
                cost = trade_cost(terms.costs, 1, i)
                out.after_win[0, s, i] = s
                if x > 0 and not _worth_buying(terms, V, x - 1, x, y, i):
                    cost = V[x, y, i] - V[x - 1, y, i]
                    out.after_win[0, s, i] = s - Y

                # The tender. A rival's chance, were the firm to decline, is a(b_k) / B.
                losing = worth_of_losing(rivals, V, x, y, i)
                cost += terms.project_costs[0] + losing
                bid, odds = best_bid_against(bid_set, i, cost, others[y, i])
                chance = odds / (others[y, i] + odds)
                lost = others[y, i] / (others[y, i] + odds)
                out.chances[0, s, i] = chance
                for k in range(len(rivals.chances)):
                    out.after_win[k + 1, s, i] = x * Y + rivals.after_win[k, y, i]
                    out.chances[k + 1, s, i] = lost * rivals.chances[k, y, i]

                # Equation 9.
                tender = losing + chance * (bid - cost)
                rho[s, i] = drift(terms.band, HV, i, V[x, y, i]) - h[x, i]
                rho[s, i] += terms.arrivals[0, i] * tender
    return largest_purchase


@helper
def worth_of_losing(rivals: Transitions, V: Floats, x: int, y: int, i: int) -> float:
    """Return D / B: the expected change in V from a tender that the firm does not win."""
    worth = 0.0
    for k in range(len(rivals.chances)):
        worth += rivals.chances[k, y, i] * (V[x, rivals.after_win[k, y, i], i] - V[x, y, i])
    return worth


@helper
def _worth_buying(terms: Terms, V: Floats, x: int, stock: int, y: int, i: int) -> bool:
    advantage = V[stock, y, i] - V[x, y, i] - trade_cost(terms.costs, stock - x, i)
    return advantage > terms.tie_tolerance
