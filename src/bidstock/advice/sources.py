"""Equation 3 at today's price: the cheapest way to serve one job, against weighed values."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from ..model.arrays.cash import net
from ..model.arrays.kind import Kind
from ..model.arrays.problem import Problem
from ..model.arrays.spot import AtPrices
from ..operators.f_fulfilment import PurchaseLimits


class Way(NamedTuple):
    """One way to serve a win."""

    order: int  # traded at the win, for the job and for stock. A sale is negative.
    later: int  # left to buy when it is needed
    cost: float  # of the whole job: its cash, less the value of the stock that is left


def best_way(
    problem: Problem, kind: Kind, spot: AtPrices, limits: PurchaseLimits, x: int, after: Floats
) -> Way:
    """Try each way from the stock x, given the values `after` the win, by stock.

    As in the solvers, a tie goes to buying later, and then to the smallest trade.
    """
    rounding = problem.terms.tie_tolerance
    best = None
    for aside in _units_set_aside(problem, kind, limits, x):
        served = x - aside  # below 0 if stock falls short
        least = 0 if problem.terms.costs.can_sell else max(served, 0)
        most = (
            min(limits.capacity, after.size - 1)
            if problem.trades_on_win
            else min(x, limits.capacity)
        )
        left = np.arange(least, max(most, served, 0) + 1)
        orders = left - served
        later = kind.size - aside
        costs = -net(kind.cash(orders, later, spot)) - after[left]
        (tied,) = np.nonzero(costs <= costs.min() + rounding)
        n = tied[abs(orders[tied]).argmin()]
        if best is None or costs[n] < best.cost - rounding:
            best = Way(int(orders[n]), later, float(costs[n]))
    assert best is not None
    return best


def _units_set_aside(problem: Problem, kind: Kind, limits: PurchaseLimits, x: int) -> list[int]:
    """List how many units the firm might provide at the win, from the fewest up."""
    if kind.lag is None:
        return [kind.size]
    if not limits.buys_ahead:  # it uses up its stock, and has no other choice
        return [min(x, kind.size)]
    if problem.terms.costs.is_linear:  # it then never pays to buy for one job both now and later
        return [*range(min(x + 1, kind.size)), kind.size]
    return [*range(kind.size + 1)]
