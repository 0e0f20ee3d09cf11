"""What a job that is won is expected to cost, in the sums that would be paid."""

import numpy as np

from ..model.arrays.kind import Kind, interpolate
from ..model.arrays.problem import Problem
from ..model.contracts import undiscounted


def expected_cost(problem: Problem, kind: Kind, order: int, later: int, price: float) -> float:
    """Return the whole job's cash cost, not discounted, given the two purchases of a win.

    Units that are provided at the win count at today's price, even if they come from stock.
    """
    if kind.lag:
        kind = kind._replace(lag=undiscounted(kind.lag, problem.terms, problem.holding))
    today = np.array(price)
    aside = kind.size - later
    material = aside * (today + kind.aside_cost(today)) + later * kind.later_cost(today)
    return float(kind.size * kind.own_cost + material + kind.order_costs(order, later, today))


def risk_charge(kind: Kind, later: int, price: float) -> float:
    """Return the whole job's charge for the risk that it adds to the backlog."""
    if kind.lag is None:
        return 0.0
    by_level = np.zeros(kind.prices.size)
    for source, units in (kind.lag.aside, kind.size - later), (kind.lag.later, later):
        by_level += units * source.parts.get("risk_charge", 0.0)
    return float(interpolate(kind.prices, by_level, np.array(price)))
