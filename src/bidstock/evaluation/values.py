"""Any policy's own values.

With r for its yearly cash flow and Q for its rates, they solve

    r + QV - αV = g,

where g is 0 with discounting. Without it, g is the gain, and V(0, 0) is 0.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import spsolve

from .._support.checks import Bools, Floats, Ints, ModelError
from .._support.progress import interruptible
from ..model.arrays.cash import net
from ..model.arrays.kind import Kind
from ..model.arrays.problem import Problem
from ..model.arrays.spot import AtLevels
from ..model.arrays.terms import Terms
from ..model.arrays.trade_cost import trade_cost
from ..model.rates import closed_classes
from ..operators.t_uniformized import ROUNDING, Transitions
from ..policy.tables import Tables, Trades
from ..solvers.policy_iteration.evaluation import equations_of, evaluate_policy
from .plan import Plan, order_on_win, stocks_after, transitions_of, units_later
from .sparse import stationary_of, transition_rates

_ACCURACY = 1e-11
_REFINEMENTS = 6
_EQUAL_GAINS = 1e-9  # of the largest cash flow


class Valuation(NamedTuple):
    """All that a policy's values depend on. It holds no function, so it pickles."""

    terms: Terms
    trades: Trades
    bids: Floats  # [kind, x, level]
    # These two come in two parts: for the stocks that the firm reaches, and for those above.
    chances: tuple[Floats, Floats]
    holding: tuple[Floats, Floats]
    risk: Floats  # as in `HoldingCost`
    kinds: list[Kind]  # without their curves
    capacity: int | None


def valuation_of(problem: Problem, tables: Tables, plan: Plan) -> Valuation:
    """Call the model's functions now, for the stocks that a policy covers and its plan does not."""
    reached = len(plan.holding)
    bids = tables.bids.made
    if len(bids) < len(problem.kinds):  # one table serves every kind
        bids = np.broadcast_to(bids, (len(problem.kinds), *bids.shape[1:]))
    holding = np.full(bids[0, reached:].shape, np.nan)
    with suppress(ModelError):  # a user's function may end at the capacity
        if holding.size:
            holding = problem.holding.cash_table(reached, bids.shape[1])
    return Valuation(
        terms=problem.terms,
        trades=tables.trades,
        bids=bids,
        chances=(plan.chances, problem.chances(bids[:, reached:], problem.terms.prices)),
        holding=(plan.holding, holding),
        risk=problem.holding.risk,
        kinds=[kind._replace(curve=None) for kind in problem.kinds],  # type: ignore[arg-type]
        capacity=problem.capacity,
    )


def values_of(valuation: Valuation) -> Floats | None:
    """Return V by stock and level, or None if the gain depends on the start."""
    terms = valuation.terms
    plan = _whole_plan(valuation)
    transitions = transitions_of(plan)
    rates = transition_rates(terms, transitions)
    cash = _cash_flows(valuation, plan).ravel()
    allowed = np.flatnonzero(~_lead_to(rates, ~np.isfinite(cash)))
    rates = rates[allowed][:, allowed]
    classes = [] if terms.discount else closed_classes(rates)
    generator = rates - sparse.diags_array(terms.discount + rates.sum(axis=1))  # Q - α

    found = None
    if allowed.size == cash.size and len(classes) <= 1:
        found = _by_substitution(terms, transitions, generator, cash)
    if found is None:
        found = interruptible(1000 * rates.nnz, _by_sparse_solve, generator, cash[allowed], classes)
    if found is None:
        return None
    values = np.full(plan.holding.shape, np.nan)
    values.flat[allowed] = found if terms.discount else found - found[0]
    return values


def _whole_plan(valuation: Valuation) -> Plan:
    stocks = valuation.bids.shape[1]
    after_move, after_win = stocks_after(valuation.trades, valuation.terms, stocks)
    lagged = [k for k, kind in enumerate(valuation.kinds) if kind.lag]
    return Plan(
        after_move=after_move,
        after_win=after_win,
        later=units_later(valuation.trades, valuation.terms, lagged, stocks),
        bids=valuation.bids,
        chances=np.concatenate(valuation.chances, axis=1),
        holding=np.concatenate(valuation.holding),
        base_stocks=False,
    )


def _cash_flows(valuation: Valuation, plan: Plan) -> Floats:
    """Return r by stock and level. It is not finite where the firm may make a forbidden trade."""
    terms = valuation.terms
    x = np.arange(len(plan.holding))[:, None]
    level = np.arange(terms.prices.size)

    def unless_barred(paid: Floats, units: Ints, after: Ints) -> Floats:
        barred = (units < 0) & (not terms.costs.can_sell)
        if valuation.capacity is not None:
            barred |= after > np.maximum(x, valuation.capacity)
        return np.where(barred, np.inf, paid)

    traded = plan.after_move - x
    at_moves = unless_barred(trade_cost(terms.costs, traded, level), traded, plan.after_move)
    cash = -plan.holding - x**2 * valuation.risk - (terms.move_matrix() @ at_moves.T).T
    for k, kind in enumerate(valuation.kinds):
        order = order_on_win(terms, plan, k, x, level)
        paid = -net(kind.cash(order, plan.later[k], AtLevels(terms.costs, level)))
        paid = unless_barred(paid, order, plan.after_win[k])
        wins = terms.arrivals[k] * plan.chances[k]
        won = wins > 0
        cash[won] += wins[won] * (kind.size * plan.bids[k][won] - paid[won])
    return cash


def _lead_to(rates: Any, targets: Bools) -> Bools:
    """Mark the states from which some target can be reached."""
    if not targets.any():
        return targets
    # Search backwards from one more state, to which every target leads.
    backwards = sparse.vstack([rates.T, sparse.csr_array(targets[None])], format="csr")
    backwards.resize((targets.size + 1, targets.size + 1))
    marked = np.zeros(targets.size + 1, bool)
    marked[breadth_first_order(backwards, targets.size, return_predecessors=False)] = True
    return marked[:-1]


def _by_substitution(
    terms: Terms, transitions: Transitions, generator: Any, cash: Floats
) -> Floats | None:
    """Repeat the evaluation step of policy iteration, or return None if it does not settle."""
    values = np.zeros(transitions.after_move.shape)
    fastest = -generator.diagonal().min()
    for _ in range(_REFINEMENTS):
        rho = (cash + generator @ values.ravel()).reshape(values.shape)
        gain = float(terms.stationary @ rho[0])
        if np.ptp(rho) <= ROUNDING * (fastest * abs(values).max() + abs(cash).max()):
            return values.ravel() + (gain / terms.discount if terms.discount else 0.0)
        evaluate_policy(equations_of(terms, transitions, rho, loose=False), values, gain, _ACCURACY)
    return None


def _by_sparse_solve(generator: Any, cash: Floats, classes: list[Ints]) -> Floats | None:
    """Solve each closed class, with a mean value of 0, and then the states that lead to them."""
    values = np.zeros(cash.size)
    known = np.zeros(cash.size, bool)
    gains = []
    for states in classes:
        block = generator[states][:, states]
        shares = stationary_of(-block.T.tocsr())
        gains.append(shares @ cash[states])
        if abs(gains[-1] - gains[0]) > _EQUAL_GAINS * abs(cash).max():
            return None
        free = np.arange(states.size) != shares.argmax()
        values[states[free]] = _solve(block[free][:, free], gains[0] - cash[states[free]])
        values[states] -= shares @ values[states]
        known[states] = True
    right_side = (gains[0] if gains else 0.0) - cash - generator @ values
    values[~known] = _solve(generator[~known][:, ~known], right_side[~known])
    return values


def _solve(matrix: Any, right_side: Floats) -> Floats:
    return spsolve(matrix.tocsc(), right_side) if right_side.size else right_side
