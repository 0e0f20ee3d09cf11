"""Problems that need care before they are solved: stock that never leaves, or has no bound."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from ..problem.offers import Offers, best_offers
from ..problem.problem import Problem
from ..problem.terms import Terms
from .lots import in_lots
from .recursion import recurse
from .request import ConvergenceError, SolveRequest

_PROBE_ROWS = 200
_NO_COST = -1e100  # at which the firm makes the lowest bid that it can


class _Wins(NamedTuple):
    """Wins a year."""

    mean: float
    peak: float


def stock_can_leave(request: SolveRequest, offers: Offers) -> bool:
    """Say whether stock can ever leave, and refuse a problem that cannot be solved.

    Where it cannot, and nothing is discounted, a unit would cost endless holding. Base stocks are
    then 0, and only stock 0 has a value.
    """
    problem = request.problem
    t = problem.terms
    wins = _wins(t, offers, _NO_COST)
    price_moves = t.stationary @ t.move_rates > 0
    if t.discount == 0:
        if not (wins.mean and price_moves):
            _refuse_rewarded_stock(request)
        sales_use_stock = price_moves and t.can_sell
        if not sales_use_stock and (not wins.mean or _too_rare(request, wins)):
            return False
    if request.freedom.room and problem.capacity is None and not _holding_bounds_stock(problem):
        _refuse_endless_stock(request, offers)
    if request.method != "recursion" and price_moves:
        steps_a_move = wins.peak / (t.discount + t.move_rates.max())
        if steps_a_move > request.max_sweeps:
            raise ConvergenceError(
                f"With arrival_rate={t.peak_arrivals:g}, one price change takes more than "
                f"max_sweeps={request.max_sweeps:,} steps of value iteration. Use a larger unit of "
                "material."
            )
    return True


def _wins(t: Terms, offers: Offers, material_cost: float) -> _Wins:
    costs = np.empty(t.arrivals.shape)
    costs.T[:] = material_cost + t.project_costs
    _, chances = best_offers(offers, costs)
    by_level = (t.arrivals * chances).sum(axis=0)
    return _Wins(mean=t.stationary @ by_level, peak=by_level.max())


def _holding_bounds_stock(problem: Problem) -> bool:
    """Say whether holding alone shows that base stocks fit within the size limit."""
    # The x-th unit waits x / λ years or more, and saves no more than the highest price.
    t = problem.terms
    least_cost = problem.holding.last_slopes.min() * (problem.max_rows // 2)
    return t.prices[0] >= 0 and least_cost > t.peak_arrivals * t.prices[-1]


def _first_unit_costs(problem: Problem) -> Floats:
    empty, one = problem.holding.rows(0, 2)
    return one - empty


def _refuse_rewarded_stock(request: SolveRequest) -> None:
    """Refuse a falling holding cost where the firm cannot both gain and lose stock."""
    if request.freedom.room:
        slope = _first_unit_costs(request.problem) @ request.problem.terms.stationary
        if slope < 0:
            raise ValueError(
                f"holding falls by {-slope:g} with the first unit, and stock cannot both come and "
                "go, so long-run profit depends on the starting stock; pass a discount_rate."
            )


def _too_rare(request: SolveRequest, wins: _Wins) -> bool:
    """Say whether wins are too rare for value iteration, and too rare for any stock to pay."""
    problem = request.problem
    t = problem.terms
    steps = 100 * problem.event_rate * (problem.capacity or 16)
    if request.method == "recursion" or wins.mean * request.max_sweeps > steps:
        return False
    stake = t.sizes.max() * np.ptp(t.prices) + t.order_cost  # the most that stock saves on a win
    return not request.freedom.room or wins.peak * stake < _first_unit_costs(problem).min()


def _refuse_endless_stock(request: SolveRequest, offers: Offers) -> None:
    problem = request.problem
    t = problem.terms
    recurrent = t.stationary > 0
    slope = t.stationary[recurrent] @ problem.holding.last_slopes[recurrent]
    free = t.discount == 0 and slope <= 0
    if free and t.prices[0] < t.prices[recurrent][-1] and _wins(t, offers, t.prices[0]).mean:
        raise ValueError(
            "holding is 0 or less for a further unit, which makes stock free to keep, so no base "
            "stock is large enough. Pass a holding cost, a discount_rate or a capacity."
        )
    # Solve the same problem in lots so large that the size limit is a few hundred of them.
    lot = max(problem.max_rows // _PROBE_ROWS, 1)
    stock = np.arange(_PROBE_ROWS * 1.1) * lot
    holding = np.minimum(problem.holding.at(stock, far=True) / lot, 1e100)
    coarse = in_lots(request, lot, holding)._replace(freedom=request.freedom)
    if recurse(coarse, offers, 1, stock.size).needed == stock.size:
        raise request.too_large()
