"""Problems that need care before they are solved: stock that never leaves, or has no bound."""

import numpy as np

from .._support.checks import ConvergenceError, Floats
from ..model.arrays.activity import Activity, activity_of
from ..model.arrays.problem import Problem
from ..win.best_bid import BidSet
from .aggregation import aggregated
from .recursion import marginal_value_recursion
from .request import RECURSION, SolveRequest

_COARSE_STOCKS = 200


def stock_can_leave(request: SolveRequest, bid_set: BidSet) -> bool:
    """Say whether stock can ever leave, and refuse a problem that cannot be solved.

    Where it cannot, and nothing is discounted, a unit would cost endless holding. Base stocks are
    then 0, and only stock 0 has a value.
    """
    problem = request.problem
    terms = problem.terms
    activity = problem.activity if bid_set is problem.bid_set else activity_of(terms, bid_set)
    price_moves = activity.price_moves > 0
    if request.method == RECURSION and problem.bounded and activity.mean_wins and price_moves:
        return True
    if terms.discount == 0:
        can_buy_stock = price_moves or problem.trades_on_win
        if not (activity.mean_wins and can_buy_stock):
            _refuse_rewarded_stock(request)
        sales_use_stock = price_moves and terms.can_sell
        if not sales_use_stock and (not activity.mean_wins or _too_rare(request, activity)):
            return False
    if request.limits.capacity and not problem.bounded:
        _refuse_endless_stock(request, bid_set)
    if request.method != RECURSION and price_moves:
        steps_a_move = activity.peak_wins / (terms.discount + terms.move_rates.max())
        if steps_a_move > request.max_sweeps:
            raise ConvergenceError(
                f"With arrival_rate={terms.peak_arrivals:g}, one price change takes more than "
                f"max_sweeps={request.max_sweeps:,} steps of value iteration. Use a larger unit of "
                "material."
            )
    return True


def _first_unit_costs(problem: Problem) -> Floats:
    empty, one = problem.holding.table(0, 2)
    return one - empty


def _refuse_rewarded_stock(request: SolveRequest) -> None:
    """Refuse a falling holding cost where the firm cannot both gain and lose stock."""
    if request.limits.capacity:
        slope = _first_unit_costs(request.problem) @ request.problem.terms.stationary
        if slope < 0:
            raise ValueError(
                f"holding falls by {-slope:g} with the first unit, and stock cannot both come and "
                "go, so long-run profit depends on the starting stock; pass a discount_rate."
            )


def _too_rare(request: SolveRequest, activity: Activity) -> bool:
    """Say whether wins are too rare for value iteration, and too rare for any stock to pay."""
    problem = request.problem
    terms = problem.terms
    steps = 100 * problem.event_rate * (problem.capacity or 16)
    if request.method == RECURSION or activity.mean_wins * request.max_sweeps > steps:
        return False
    if not request.limits.capacity:
        return True
    most_saved = terms.sizes.max() * np.ptp(terms.prices) + terms.order_cost  # by stock, on a win
    return activity.peak_wins * most_saved < _first_unit_costs(problem).min()


def _refuse_endless_stock(request: SolveRequest, bid_set: BidSet) -> None:
    problem = request.problem
    terms = problem.terms
    recurrent = terms.stationary > 0
    slope = terms.stationary[recurrent] @ problem.holding.last_slopes[recurrent]
    free = terms.discount == 0 and slope <= 0
    may_rise = terms.prices[0] < terms.prices[recurrent][-1]
    if free and may_rise and activity_of(terms, bid_set, terms.prices[0]).mean_wins:
        raise ValueError(
            "holding is 0 or less for a further unit, which makes stock free to keep, so no base "
            "stock is large enough. Pass a holding cost, a discount_rate or a capacity."
        )
    # Solve the same problem in a unit so large that the size limit is a few hundred of them.
    unit = max(problem.max_stocks // _COARSE_STOCKS, 1)
    stock = np.arange(_COARSE_STOCKS * 1.1) * unit
    holding = np.minimum(problem.holding.at(stock, far=True) / unit, 1e100)
    coarse = aggregated(request, unit, holding)._replace(limits=request.limits)
    if marginal_value_recursion(coarse, bid_set, 1, stock.size).needed == stock.size:
        raise request.too_large()
