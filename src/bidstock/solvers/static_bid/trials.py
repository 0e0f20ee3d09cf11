"""Equation 5 for the bids that the search tries, and what `bounds.py` needs to know of each."""

from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Floats, Records
from ..._support.jit import kernel, record_type
from ...model.arrays.problem import Problem
from ...model.arrays.start import shares_of_time
from ...operators.t_uniformized import apply_t
from ...win.best_bid import FIXED, BidSet, make_bid_set
from ..idle_stock import stock_at_rest
from ..optimise import optimise
from ..recursion import marginal_value_recursion
from ..request import SolveRequest, TableSize
from ..stock_limits import activity_under, refuse_unsolvable, stock_can_leave
from .warm_starts import WarmStarts


class StaticBids(NamedTuple):
    """Some constant bids, in rising order."""

    bids: Floats  # [n]
    chances: Floats  # [n, kind, level]
    wins: Floats  # [n]: the units won a year
    shares: Floats  # π [n, level]. One row serves every bid, unless wins change the regime.


# What `bounds.py` needs to know of a solved bid, for one kind at one level.
_SUMMARY = record_type(
    demand=float,  # λ s
    chance=float,
    revenue=float,  # P b
    least_cost=float,  # of a win, over the stocks that the policy needs
    most_cost=float,  # of the finite ones
    declined=bool,  # whether it is infinite at some stock
)


class Trial(NamedTuple):
    """One constant bid, solved."""

    position: int  # among the bids that it was chosen from
    bid: float
    wins: float
    gain: float  # which is only rough if another bid is known to earn more
    upper: float  # T's bound on it
    costs: Any  # c [kind, x, level], in single precision, since many are kept
    summary: Records  # [kind, level]
    needed: int  # the length of a table that holds its policy, and so that of any higher bid
    covers: int  # the amounts of stock, from 0, from which `upper` holds


def tabulate(problem: Problem, bids: Floats) -> StaticBids:
    """Find the chances of some bids."""
    terms = problem.terms
    chances = problem.chances(bids[None, :, None].repeat(len(terms.arrivals), axis=0), terms.prices)
    chances = np.ascontiguousarray(chances.swapaxes(0, 1))
    wins = chances.reshape(bids.size, -1) @ _demand(problem).ravel()
    shares = terms.start.shares[None]
    if terms.changes_regime:
        shares = np.array([shares_of_time(terms, terms.start.levels, each) for each in chances])
    return StaticBids(bids=bids, chances=chances, wins=wins, shares=shares)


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
        demand = _demand(problem)
        if problem.terms.costs.forbids:  # what cannot be served is declined
            demand = demand * (without_stock < np.inf)
            without_stock = np.nan_to_num(without_stock, posinf=0.0)
        # If every tender were won: the units served in a year, and what buying them would cost.
        self.served = demand.ravel()
        self.paid = (demand * without_stock).ravel()
        self.units = problem.terms.arrivals * problem.terms.sizes[:, None]  # λ s [kind, level]
        # Under one bid, what stock adds does not depend on that cost, which might swamp it.
        beyond = costs._replace(
            myopic=costs.myopic - without_stock, ahead=costs.ahead - without_stock
        )
        self.for_stock = request._replace(problem=problem._replace(unit_costs=beyond))

    def margins(self, bids: Any, chances: Floats) -> Any:
        """Return what some bids earn a firm that buys what each win needs.

        The last axis of `chances` runs over the kinds and the levels together.
        """
        return bids * chances.dot(self.served) - chances.dot(self.paid)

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
            margin = float(self.margins(bid, chances.ravel())) if wins else 0.0
            found = self._by_recursion(margin - self.empty_store, bid_set, stocks, checked)
        return self._trial(bids, n, found)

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
        return self._trial(bids, n, _Found(-np.inf, bounds.upper, decisions.costs, stocks, stocks))

    def _trial(self, bids: StaticBids, n: int, found: "_Found") -> Trial:
        bid = float(bids.bids[n])
        summary = np.empty(self.units.shape, _SUMMARY)
        costs = np.empty(found.costs.shape, np.float32)
        _summarise(self.units, bid, bids.chances[n], found.costs, found.needed, summary, costs)
        wins = float(bids.wins[n])
        return Trial(
            n, bid, wins, found.gain, found.upper, costs, summary, found.needed, found.covers
        )

    def _by_recursion(self, gain: float, bid_set: BidSet, stocks: int, checked: bool) -> "_Found":
        """Add what stock is worth to the gain without it."""
        request = self.request
        problem = request.problem
        if not checked:
            activity = activity_under(problem, bid_set)
            refuse_unsolvable(self.for_stock, bid_set, activity)
            if not stock_can_leave(request, activity):
                cost_of_stock, _ = stock_at_rest(request, activity)
                gain -= cost_of_stock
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


@kernel
def _summarise(
    units: Floats, bid: float, P: Floats, costs: Floats, needed: int, out: Records, single: Any
) -> None:
    """Write a solved bid's summary, and copy c in single precision."""
    kinds, stocks, K = costs.shape
    for k in range(kinds):
        for i in range(K):
            out[k, i].demand = units[k, i]
            out[k, i].chance = P[k, i]
            out[k, i].revenue = P[k, i] * bid if P[k, i] else 0.0
            out[k, i].least_cost = np.inf
            out[k, i].most_cost = -np.inf
            out[k, i].declined = False
        for x in range(stocks):
            for i in range(K):
                single[k, x, i] = costs[k, x, i]
        for x in range(needed):
            for i in range(K):
                cost = costs[k, x, i]
                if cost < np.inf:
                    out[k, i].least_cost = min(out[k, i].least_cost, cost)
                    out[k, i].most_cost = max(out[k, i].most_cost, cost)
                else:
                    out[k, i].declined = True
