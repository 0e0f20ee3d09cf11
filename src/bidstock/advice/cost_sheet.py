"""What a job that is won is expected to cost, in the sums that would be paid."""

from .._support.checks import Ints
from ..model.arrays.cash import net
from ..model.arrays.kind import Kind
from ..model.arrays.problem import Problem
from ..model.arrays.spot import AtPrices
from ..model.contracts import undiscounted
from .sources import Way


def expected_cost(problem: Problem, kind: Kind, levels: Ints, way: Way, spot: AtPrices) -> float:
    """Return the whole job's cash cost, not discounted, in the regime that has some levels.

    Units that come from stock count at today's price.
    """
    if kind.lag:
        kind = kind._replace(lag=undiscounted(kind.lag, problem.terms, problem.holding))
    cash = kind.at_levels(levels).own_cash(way.order, way.later, spot)
    from_stock = max(kind.size - way.later - max(way.order, 0), 0)
    return float(from_stock * spot.price - net(cash))


def risk_charge(kind: Kind, later: int, spot: AtPrices) -> float:
    """Return the whole job's charge for the risk that it adds to the backlog."""
    return float(kind.cash_of_lag(later, spot).get("risk_charge", 0.0))
