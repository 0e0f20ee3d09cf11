"""Problems that need care before they are solved: stock that never leaves, or has no bound."""

import numpy as np

from .._support.jit import kernel
from ..problem.offers import Offers, best_bid
from ..problem.terms import Terms
from .recursion import recurse
from .request import ConvergenceError, SolveRequest

_PROBE_ROWS = 200


def stock_can_leave(request: SolveRequest, offers: Offers) -> bool:
    """Say whether stock can ever leave, and refuse a problem that cannot be solved.

    Where it cannot, and nothing is discounted, a unit would cost endless holding. Base stocks are
    then 0, and only stock 0 has a value.
    """
    problem = request.problem
    t = request.problem.terms
    drains = t.discount or (problem.lively and offers.can_win)
    if request.method == "recursion" and problem.bounded and drains:
        return True
    mean_wins, peak_wins, moves = _activity(t, offers, -1e100)
    if t.discount == 0 and not (mean_wins and moves):
        _refuse_rewarded_stock(request)
    only_wins_use_stock = t.discount == 0 and not (moves and t.resale >= 0)
    if only_wins_use_stock and (not mean_wins or _too_rare(request, mean_wins, peak_wins)):
        return False
    if request.room and problem.capacity is None and not problem.bounded:
        _refuse_endless_stock(request, offers)
    slow = moves and peak_wins > request.max_sweeps * (t.discount + t.move_rates.max())
    if slow and request.method != "recursion":
        raise ConvergenceError(
            f"With arrival_rate={t.peak_arrivals:g}, one price change takes more than max_sweeps="
            f"{request.max_sweeps:,} steps of value iteration. Use a larger unit of material."
        )
    return True


def _refuse_rewarded_stock(request: SolveRequest) -> None:
    """Refuse a falling holding cost where the firm cannot both gain and lose stock."""
    if request.room:
        slope = np.diff(request.problem.holding(0, 2), axis=0)[0] @ request.problem.terms.stationary
        if slope < 0:
            raise ValueError(
                f"holding falls by {-slope:g} with the first unit, and stock cannot both come and "
                "go, so long-run profit depends on the starting stock; pass a discount_rate."
            )


def _too_rare(request: SolveRequest, mean_wins: float, peak_wins: float) -> bool:
    """Say whether wins are too rare for value iteration, and too rare for any stock to pay."""
    problem = request.problem
    t = request.problem.terms
    steps = 100 * problem.event_rate * (problem.capacity or 16)
    if request.method == "recursion" or mean_wins * request.max_sweeps > steps:
        return False
    stake = t.sizes.max() * np.ptp(t.prices) + t.order_cost  # the most that stock saves on a win
    return not request.room or peak_wins * stake < np.diff(problem.holding(0, 2), axis=0).min()


def _refuse_endless_stock(request: SolveRequest, offers: Offers) -> None:
    problem = request.problem
    t = request.problem.terms
    recurrent = t.stationary > 0
    free = t.discount == 0 and t.stationary[recurrent] @ problem.far_slopes[recurrent] <= 0
    if free and t.prices[0] < t.prices[recurrent][-1] and _activity(t, offers, t.prices[0])[0]:
        raise ValueError(
            "holding is 0 or less for a further unit, which makes stock free to keep, so no base "
            "stock is large enough. Pass a holding cost, a discount_rate or a capacity."
        )
    # Solve the same problem in lots so large that the size limit is a few hundred of them.
    lot = max(problem.max_rows // _PROBE_ROWS, 1)
    stock = np.arange(_PROBE_ROWS * 1.1) * lot
    holding = np.minimum(problem.holding_of(stock, far=True) / lot, 1e100)
    coarse = problem.in_lots(lot, holding)
    if recurse(request._replace(problem=coarse), offers, 1, stock.size).needed == stock.size:
        raise request.too_large()


@kernel
def _activity(t: Terms, offers: Offers, cost: float) -> tuple[float, float, float]:
    """Return the mean and peak rate of wins when material costs so much, and of price moves."""
    mean = 0.0
    peak = 0.0
    moves = 0.0
    for i in range(t.prices.size):
        wins = 0.0
        for k in range(t.sizes.size):
            wins += t.arrivals[k, i] * best_bid(offers, k, i, cost + t.project_costs[k])[1]
        mean = mean + t.stationary[i] * wins
        peak = max(peak, wins)
        moves += t.stationary[i] * t.move_rates[i]
    return mean, peak, moves
