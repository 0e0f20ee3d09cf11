"""Problems that need care before they are solved: stock that never leaves, or has no bound."""

import numpy as np

from .._support.checks import Bools, ConvergenceError, Floats, ModelError
from ..model.arrays.activity import Activity, activity_of
from ..model.arrays.problem import Problem
from ..win.best_bid import FIXED, BidSet
from .aggregation import aggregated
from .recursion import marginal_value_recursion
from .request import SolveRequest, TableSize

_COARSE_STOCKS = 200


def activity_under(problem: Problem, bid_set: BidSet) -> Activity:
    """Count the events of a firm that makes the lowest bids that its strategy allows."""
    return problem.activity if bid_set is problem.bid_set else activity_of(problem.terms, bid_set)


def kinds_won(problem: Problem, bid_set: BidSet) -> Bools:
    """Mark the kinds of project that a strategy may win in the long run."""
    terms = problem.terms
    declined = (bid_set.curves["form"] == FIXED) & (bid_set.curves["chance"] == 0)
    return (terms.arrivals * ~declined) @ terms.stationary > 0


def stock_can_leave(request: SolveRequest, activity: Activity) -> bool:
    """Say whether stock can ever leave, or is discounted away.

    Where it cannot, only stock 0 has a value, and `idle_stock.py` finds the gain.
    """
    terms = request.problem.terms
    if terms.discount > 0 or (terms.costs.can_sell and activity.price_moves > 0):
        return True
    return activity.mean_wins > 0 and not (request.solver.iterates and _too_rare(request, activity))


def refuse_unsolvable(request: SolveRequest, bid_set: BidSet, activity: Activity) -> None:
    """Refuse a problem that has no answer, or whose answer is out of the solver's reach."""
    problem = request.problem
    if request.limits.capacity:
        _refuse_rewarded_stock(problem, activity)
    if request.limits.capacity and not problem.bounded and stock_can_leave(request, activity):
        _refuse_endless_stock(request, bid_set)
    if request.solver.iterates and stock_can_leave(request, activity):
        _refuse_slow_iteration(request, activity)


def _refuse_slow_iteration(request: SolveRequest, activity: Activity) -> None:
    terms = request.problem.terms
    move_rate = terms.discount + terms.move_rates.max()
    if activity.price_moves and activity.peak_wins / move_rate > request.max_sweeps:
        raise ConvergenceError(
            f"With arrival_rate={terms.peak_arrivals:g}, one price change takes more than "
            f"max_sweeps={request.max_sweeps:,} steps of value iteration. Use a larger unit of "
            "material."
        )


def _costs_of_some_stock(problem: Problem) -> Floats:
    """Return h(x) - h(0) by [x, level], from x = 1, as far as its least value could lie."""
    holding = problem.holding
    table = holding.table(0, 2 if holding.is_convex else (holding.capacity or 1) + 1)
    return table[1:] - table[0]


def _refuse_rewarded_stock(problem: Problem, activity: Activity) -> None:
    """Refuse a falling holding cost where the firm cannot buy stock, or would buy without end."""
    can_buy_stock = activity.price_moves or (activity.mean_wins and problem.trades_on_win)
    # Stock cannot rise for ever if wins use it up, or if there is a capacity.
    rise_is_limited = activity.mean_wins or problem.capacity is not None
    if problem.terms.discount or (can_buy_stock and rise_is_limited):
        return
    slope = (_costs_of_some_stock(problem) @ problem.terms.stationary).min()
    if slope < 0:
        raise ModelError(
            f"holding falls by {-slope:g} with some stock, and stock cannot both come and go, "
            "so long-run profit depends on the starting stock; pass a discount_rate"
            + (" or a capacity." if can_buy_stock else ".")
        )


def _too_rare(request: SolveRequest, activity: Activity) -> bool:
    """Say whether wins are too rare for value iteration, and too rare for any stock to pay."""
    problem = request.problem
    terms = problem.terms
    steps = 100 * problem.event_rate * (problem.capacity or 16)
    if activity.mean_wins * request.max_sweeps > steps:
        return False
    if not request.limits.capacity:
        return True
    if not terms.costs.is_linear:  # stock may then be all that makes a win possible
        return False
    most_saved_a_win = terms.sizes.max() * np.ptp(terms.prices) + terms.costs.order_costs.max()
    return activity.peak_wins * most_saved_a_win < _costs_of_some_stock(problem).min()


def _refuse_endless_stock(request: SolveRequest, bid_set: BidSet) -> None:
    problem = request.problem
    terms = problem.terms
    recurrent = terms.stationary > 0
    slope = terms.stationary[recurrent] @ problem.holding.last_slopes[recurrent]
    free = terms.discount == 0 and slope <= 0
    may_rise = terms.prices[0] < terms.prices[recurrent][-1]
    if free and may_rise and activity_of(terms, bid_set, terms.prices[0]).mean_wins:
        raise ModelError(
            "holding is 0 or less for a further unit, which makes stock free to keep, so no base "
            "stock is large enough. Pass a holding cost, a discount_rate or a capacity."
        )
    if _rough_stock_passes_the_limit(request, bid_set):
        raise request.too_large()


def _rough_stock_passes_the_limit(request: SolveRequest, bid_set: BidSet) -> bool:
    """Solve the same problem in a unit so large that the size limit is a few hundred of them."""
    problem = request.problem
    unit = max(problem.max_stocks // _COARSE_STOCKS, 1)
    stock = np.arange(_COARSE_STOCKS * 1.1) * unit
    holding = np.minimum(problem.holding.at(stock, far=True) / unit, 1e100)
    coarse = aggregated(request, unit, holding)._replace(limits=request.limits)
    return marginal_value_recursion(coarse, bid_set, TableSize(1, stock.size)).needed == stock.size
