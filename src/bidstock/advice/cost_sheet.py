"""What a job that is won is expected to cost, in the sums that would be paid."""

from ..model.arrays.cash import net
from ..model.arrays.kind import Kind
from ..model.arrays.problem import Problem
from ..model.arrays.spot import AtPrices
from ..model.contracts import undiscounted


def expected_cost(problem: Problem, kind: Kind, order: int, later: int, spot: AtPrices) -> float:
    """Return the whole job's cash cost, not discounted, given the two purchases of a win.

    Units that come from stock count at today's price.
    """
    if kind.lag:
        kind = kind._replace(lag=undiscounted(kind.lag, problem.terms, problem.holding))
    from_stock = max(kind.size - later - max(order, 0), 0)
    return float(from_stock * spot.price - net(kind.own_cash(order, later, spot)))


def risk_charge(kind: Kind, later: int, spot: AtPrices) -> float:
    """Return the whole job's charge for the risk that it adds to the backlog."""
    return float(kind.cash_of_lag(later, spot).get("risk_charge", 0.0))
