"""Equation 5 for the bids that the search tries, and what `bounds.py` needs to know of each."""

from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Bools, Floats
from ..._support.jit import kernel
from ...model.arrays.problem import Problem
from ...operators.t_uniformized import apply_t
from ...win.best_bid import FIXED, BidSet, make_bid_set
from ..optimise import optimise
from ..recursion import marginal_value_recursion
from ..request import SolveRequest, TableSize
from ..stock_limits import (
    activity_under,
    cost_of_stranded_stock,
    refuse_unsolvable,
    stock_can_leave,
)
from .warm_starts import WarmStarts


class StaticBids(NamedTuple):
    """Some constant bids, in rising order."""

    bids: Floats  # [n]
    chances: Floats  # [n, kind, level]
    wins: Floats  # [n]: the units won a year


class CostRange(NamedTuple):
    """How the cost of a win varies over the stocks that a policy needs, by [kind, level]."""

    least: Floats
    most: Floats  # of the finite ones
    declined: Bools  # whether it is infinite at some stock


class Trial(NamedTuple):
    """One constant bid, solved."""

    position: int  # among the bids that it was chosen from
    bid: float
    wins: float
    chances: Floats  # [kind, level]
    gain: float  # which is only rough if another bid is known to earn more
    upper: float  # T's bound on it
    costs: Any  # c [kind, x, level], in single precision, since many are kept
    cost_range: CostRange
    needed: int  # the length of a table that holds its policy, and so that of any higher bid
    covers: int  # the amounts of stock, from 0, from which `upper` holds


def tabulate(problem: Problem, bids: Floats) -> StaticBids:
    """Find the chances of some bids."""
    terms = problem.terms
    chances = problem.chances(bids[None, :, None].repeat(len(terms.arrivals), axis=0), terms.prices)
    chances = np.ascontiguousarray(chances.swapaxes(0, 1))
    wins = chances.reshape(bids.size, -1) @ _demand(problem).ravel()
    return StaticBids(bids=bids, chances=chances, wins=wins)


def _demand(problem: Problem) -> Floats:
    """Return the units that are tendered in a year, by kind and level."""
    terms = problem.terms
    return terms.start.shares * terms.arrivals * terms.sizes[:, None]


class Trials:
    """Solves one bid after another, for one problem."""

    def __init__(self, request: SolveRequest) -> None:
        problem = request.problem
        self.request = request
        self.warm = WarmStarts()
        self.empty_store = float(problem.terms.start.shares @ problem.holding.table(0, 1)[0])
        costs = problem.unit_costs
        without_stock = np.minimum(costs.myopic, costs.ahead)
        served = without_stock < np.inf
        without_stock[~served] = 0.0
        self.demand = (_demand(problem) * served).ravel()
        self.without_stock = without_stock.ravel()
        # Under one bid, what stock adds does not depend on that cost, which might swamp it.
        beyond = costs._replace(
            myopic=costs.myopic - without_stock, ahead=costs.ahead - without_stock
        )
        self.for_stock = request._replace(problem=problem._replace(unit_costs=beyond))

    def gains_without_stock(self, bids: StaticBids, part: slice) -> Floats:
        """Return what some bids earn a firm that holds nothing, and buys what each win needs."""
        chances = bids.chances[part].reshape(-1, self.demand.size)
        wins = chances @ self.demand
        revenues = np.where(wins > 0, bids.bids[part], 0.0) * wins
        return revenues - chances @ (self.demand * self.without_stock) - self.empty_store

    def solve(self, bids: StaticBids, n: int, left: Trial | None, to_beat: float) -> Trial:
        """Solve the n-th bid, given the nearest solved one below it."""
        bid = float(bids.bids[n])
        chances = bids.chances[n]
        wins = float(bids.wins[n])
        bid_set = make_bid_set(FIXED, chances.shape, bid=bid, chance=chances)
        stocks = max(left.needed if left else 1, self.request.problem.terms.start.stock + 1)
        if self.request.solver.iterates:
            found = self._by_iteration(bid, bid_set, wins, stocks, to_beat)
        else:
            # A bid above one that was checked poses a smaller problem, unless it never wins.
            checked = left is not None and wins > 0
            gain = float(self.gains_without_stock(bids, slice(n, n + 1))[0])
            found = self._by_recursion(gain, bid_set, stocks, checked)
        return _trial(bids, n, found)

    def unsolved(self, bids: StaticBids, n: int) -> Trial:
        """Bound the n-th bid by values of 0. That rules out bids which bring in too little."""
        problem = self.request.problem
        bid_set = make_bid_set(
            FIXED, bids.chances[n].shape, bid=bids.bids[n], chance=bids.chances[n]
        )
        holding = problem.holding.table(0, self.request.limits.capacity + 1)
        values = np.zeros(holding.shape)
        decisions, bounds = apply_t(problem, bid_set, holding, values, self.request.limits)
        stocks = len(values)
        return _trial(bids, n, _Found(-np.inf, bounds.upper, decisions.costs, stocks, stocks))

    def _by_recursion(self, gain: float, bid_set: BidSet, stocks: int, checked: bool) -> "_Found":
        """Add what stock is worth to the gain without it."""
        request = self.request
        problem = request.problem
        if not checked:
            activity = activity_under(problem, bid_set)
            refuse_unsolvable(self.for_stock, bid_set, activity)
            if not stock_can_leave(request, activity):
                gain -= cost_of_stranded_stock(problem, activity)
                costs = _costs_of_wins(problem, np.zeros((1, problem.terms.prices.size)))
                return _Found(gain, gain, costs, needed=1, covers=0)
        most = None if problem.capacity is None else problem.capacity + 1
        size = TableSize(stocks, most)
        found = marginal_value_recursion(self.for_stock, bid_set, size, want_savings=True)
        gain += found.added
        needed = max(found.needed, problem.terms.start.stock + 1)
        costs = _costs_of_wins(problem, found.savings)
        return _Found(gain, gain, costs, needed, covers=len(found.savings))

    def _by_iteration(
        self, bid: float, bid_set: BidSet, wins: float, stocks: int, to_beat: float
    ) -> "_Found":
        request = self.request._replace(trial_bid=bid)
        problem = request.problem
        if not problem.concave:  # a concave table's length would otherwise rest on rough values
            request = request._replace(to_beat=to_beat)
        solved = optimise(request, bid_set, stocks, self.warm.guess(wins))
        self.warm.add(wins, solved.values)
        bounds = solved.bounds
        needed = len(solved.values)
        covers = needed if solved.every_start else 0
        if problem.concave:
            needed = min(max(bounds.largest_base_stock, problem.terms.start.stock) + 1, needed)
        return _Found(bounds.middle, bounds.upper, solved.decisions.costs, needed, covers)


class _Found(NamedTuple):
    """The fields of a `Trial` that a solver finds."""

    gain: float
    upper: float
    costs: Floats
    needed: int
    covers: int


def _costs_of_wins(problem: Problem, savings: Floats) -> Floats:
    """Return c by [kind, x, level], given what the recursion finds that each unit saves."""
    unit_costs = problem.unit_costs
    costs = unit_costs.ahead[:, None] - savings
    for k in problem.lags:
        np.minimum(costs[k], unit_costs.myopic[k], out=costs[k])
    return costs


def _trial(bids: StaticBids, n: int, found: _Found) -> Trial:
    shape = bids.chances[n].shape
    cost_range = CostRange(np.empty(shape), np.empty(shape), np.zeros(shape, bool))
    costs = np.empty(found.costs.shape, np.float32)
    _survey(found.costs, found.needed, cost_range, costs)
    return Trial(
        position=n,
        bid=float(bids.bids[n]),
        wins=float(bids.wins[n]),
        chances=bids.chances[n].copy(),
        gain=found.gain,
        upper=found.upper,
        costs=costs,
        cost_range=cost_range,
        needed=found.needed,
        covers=found.covers,
    )


@kernel
def _survey(costs: Floats, needed: int, out: CostRange, single: Any) -> None:
    """Find the range of c over the stocks needed, and copy c in single precision."""
    kinds, stocks, K = costs.shape
    for k in range(kinds):
        for i in range(K):
            out.least[k, i] = np.inf
            out.most[k, i] = -np.inf
        for x in range(stocks):
            for i in range(K):
                single[k, x, i] = costs[k, x, i]
        for x in range(needed):
            for i in range(K):
                cost = costs[k, x, i]
                if cost < np.inf:
                    out.least[k, i] = min(out.least[k, i], cost)
                    out.most[k, i] = max(out.most[k, i], cost)
                else:
                    out.declined[k, i] = True
