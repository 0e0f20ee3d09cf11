"""Problems that need care before they are solved: stock that never leaves, or has no bound."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.jit import kernel
from ..model.arrays.problem import Problem
from ..model.arrays.terms import Terms
from ..win.best_bid import Offers, best_bid
from .aggregation import in_lots
from .recursion import recurse
from .request import ConvergenceError, SolveRequest

_PROBE_ROWS = 200
_NO_COST = -1e100  # at which the firm makes the lowest bid that it can


class _Activity(NamedTuple):
    """Events a year."""

    mean_wins: float
    peak_wins: float
    price_moves: float


def stock_can_leave(request: SolveRequest, offers: Offers) -> bool:
    """Say whether stock can ever leave, and refuse a problem that cannot be solved.

    Where it cannot, and nothing is discounted, a unit would cost endless holding. Base stocks are
    then 0, and only stock 0 has a value.
    """
    problem = request.problem
    t = problem.terms
    bounded = problem.capacity is not None or _holding_bounds_stock(problem)
    if t.discount and bounded and request.method == "recursion":
        return True
    activity = _activity(t, offers, _NO_COST)
    price_moves = activity.price_moves > 0
    if t.discount == 0:
        if not (activity.mean_wins and price_moves):
            _refuse_rewarded_stock(request)
        sales_use_stock = price_moves and t.can_sell
        if not sales_use_stock and (not activity.mean_wins or _too_rare(request, activity)):
            return False
    if request.freedom.room and not bounded:
        _refuse_endless_stock(request, offers)
    if request.method != "recursion" and price_moves:
        steps_a_move = activity.peak_wins / (t.discount + t.move_rates.max())
        if steps_a_move > request.max_sweeps:
            raise ConvergenceError(
                f"With arrival_rate={t.peak_arrivals:g}, one price change takes more than "
                f"max_sweeps={request.max_sweeps:,} steps of value iteration. Use a larger unit of "
                "material."
            )
    return True


def _activity(t: Terms, offers: Offers, material_cost: float) -> _Activity:
    arrays = t.stationary, t.move_rates, t.arrivals, t.project_costs
    return _Activity._make(_count_events(*arrays, offers, material_cost))


@kernel
def _count_events(
    pi: Floats, mu: Floats, arrivals: Floats, project_costs: Floats, offers: Offers, cost: float
) -> tuple[float, float, float]:
    mean = peak = moves = 0.0
    for i in range(pi.size):
        wins = 0.0
        for k in range(project_costs.size):
            _, chance = best_bid(offers, k, i, cost + project_costs[k])
            wins += arrivals[k, i] * chance
        mean += pi[i] * wins
        peak = max(peak, wins)
        moves += pi[i] * mu[i]
    return mean, peak, moves


def _holding_bounds_stock(problem: Problem) -> bool:
    """Say whether holding alone shows that base stocks fit within the size limit."""
    # The x-th unit waits x / λ years or more, and saves no more than the highest price.
    t = problem.terms
    least_cost = problem.holding.least_last_slope * (problem.max_rows // 2)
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


def _too_rare(request: SolveRequest, activity: _Activity) -> bool:
    """Say whether wins are too rare for value iteration, and too rare for any stock to pay."""
    problem = request.problem
    t = problem.terms
    steps = 100 * problem.event_rate * (problem.capacity or 16)
    if request.method == "recursion" or activity.mean_wins * request.max_sweeps > steps:
        return False
    stake = t.sizes.max() * np.ptp(t.prices) + t.order_cost  # the most that stock saves on a win
    return not request.freedom.room or activity.peak_wins * stake < _first_unit_costs(problem).min()


def _refuse_endless_stock(request: SolveRequest, offers: Offers) -> None:
    problem = request.problem
    t = problem.terms
    recurrent = t.stationary > 0
    slope = t.stationary[recurrent] @ problem.holding.last_slopes[recurrent]
    free = t.discount == 0 and slope <= 0
    may_rise = t.prices[0] < t.prices[recurrent][-1]
    if free and may_rise and _activity(t, offers, t.prices[0]).mean_wins:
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
