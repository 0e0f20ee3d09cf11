"""One firm's policy, as the tables that a market runs on."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from .._support.checks import Floats, Ints
from ..evaluation.plan import make_plan, transitions_of
from ..evaluation.sparse import transition_rates
from ..model.arrays.problem import Problem
from ..model.arrays.trade_cost import trade_cost
from ..model.model import Model, problem_of
from ..model.rates import closed_classes
from ..policy.policy import Policy
from .numbering import GroupSize
from .odds import odds_of


class FirmTables(NamedTuple):
    """What a firm does and pays in each of its own states, by stock x and level i."""

    after_move: Ints
    after_win: Ints
    bids: Floats  # any finite number where it declines
    odds: Floats
    margins: Floats  # what a win brings in cash: the bid, less the project's cost and any purchase
    holding: Floats  # with any charge for risk
    stocks: int  # how many amounts of stock, from 0, it ever holds; the tables may go further


class Group(NamedTuple):
    """Equal firms that follow one policy."""

    firm: FirmTables
    firms: int

    @property
    def size(self) -> GroupSize:
        """What a numbering needs to know of them."""
        return GroupSize(self.firm.stocks, self.firms)


def with_base_stocks(problem: Problem, base_stock: Ints, bids: Floats) -> FirmTables:
    """Tabulate the policy of Theorem 1."""
    stock = np.arange(len(bids), dtype=np.int32)[:, None]
    after_move = np.maximum(stock, base_stock, dtype=np.int32)
    after_win = stock - (stock > base_stock)
    odds = odds_of(problem, bids)
    return _tables(problem, after_move, after_win, bids, odds, int(base_stock.max()) + 1)


def with_policy(name: str, model: Model, policy: Policy) -> FirmTables:
    """Tabulate any policy, over the stocks that it can reach from none."""
    problem = problem_of(model)
    plan = make_plan(model, policy)
    after_win = plan.after_win[0]
    odds = odds_of(problem, plan.bids[0])
    bids = np.where(odds > 0, plan.bids[0], 0.0)

    rates = transition_rates(problem.terms, transitions_of(plan))
    reached = np.zeros(odds.size, bool)
    for start in np.flatnonzero(problem.terms.stationary):
        if not reached[start]:
            reached[breadth_first_order(rates, start, return_predecessors=False)] = True
    ends = [states[0] // odds.shape[1] for states in closed_classes(rates) if reached[states[0]]]
    if len(ends) > 1:
        raise ValueError(
            f"{name} can end up for good at a stock of {ends[0]} or of {ends[1]}, so the market's "
            "long run depends on early luck; let it bid for tenders at those stocks."
        )
    # A state that is never reached must not be a dead end, or the joint chain would have several
    # closed classes. So the firm is taken to use up its stock there.
    unreached = ~reached.reshape(odds.shape)
    stock = np.arange(len(odds), dtype=np.int32)[:, None]
    after_win = np.where(unreached, np.maximum(stock - 1, 0), after_win)
    odds[unreached & (odds == 0)] = 1.0
    return _tables(problem, plan.after_move, after_win, bids, odds, len(odds))


def _tables(
    problem: Problem, after_move: Ints, after_win: Ints, bids: Floats, odds: Floats, stocks: int
) -> FirmTables:
    terms = problem.terms
    bought = after_win + 1 - np.arange(len(bids))[:, None]
    paid = trade_cost(terms.costs, bought, np.arange(terms.prices.size))
    return FirmTables(
        after_move=after_move,
        after_win=after_win,
        bids=bids,
        odds=odds,
        margins=bids - terms.project_costs[0] - paid,
        holding=problem.holding.table(0, len(bids)),
        stocks=stocks,
    )
