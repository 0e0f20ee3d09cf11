"""How often things happen to the firm."""

from typing import NamedTuple

from ..._support.jit import kernel
from ...win.best_bid import BidSet, best_bid
from .terms import Terms

_FREE = -1e100  # at which the firm makes the lowest bid that it can


class Activity(NamedTuple):
    """Events a year."""

    mean_wins: float
    peak_wins: float
    price_moves: float


def activity_of(terms: Terms, bid_set: BidSet, material_cost: float = _FREE) -> Activity:
    """Count the events of a firm that makes its best bid against one cost of material."""
    return Activity(*_count_events(terms, bid_set, material_cost))


@kernel
def _count_events(terms: Terms, bid_set: BidSet, cost: float) -> tuple[float, float, float]:
    mean = peak = moves = idle_moves = 0.0
    for i in range(terms.prices.size):
        wins = 0.0
        for k in range(terms.sizes.size):
            _, chance = best_bid(bid_set, k, i, cost + terms.project_costs[k])
            wins += terms.arrivals[k, i] * chance
        mean += terms.stationary[i] * wins
        peak = max(peak, wins)
        moves += terms.stationary[i] * terms.move_rates[i]
        idle_moves += terms.start.shares[i] * terms.move_rates[i]
    never_works = terms.changes_regime and mean == 0  # so that no job ever ends
    return mean, peak, idle_moves if never_works else moves
