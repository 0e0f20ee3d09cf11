"""Equation 6: the best static bid, by branch and bound.

SB's gain has several local maxima in the bid, so a local search would be wrong. `bounds.py` gives
an upper bound on the gain of every bid between two solved ones, and defines M, S and u.

1. Solve equation 5 for the lowest bid.
2. Among the intervals between solved bids, take the one whose bound is highest.
3. Solve a bid in it, which splits it in two.
4. Repeat from step 2 until no bound beats the best gain found.

On a finite set of bids, that is a proof. On the whole range, the bound is sampled at 89 points in
each interval, and lines through neighbouring samples cover the peaks between them.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support import checks
from ..._support.checks import Floats
from ..._support.progress import Progress
from ...model.arrays.problem import MAX_STATES, Problem
from ...operators.strategies import bid_set_of
from ...win.best_bid import FIXED, BidSet, make_bid_set
from ..optimise import optimise
from ..recursion import marginal_value_recursion
from ..request import SolveRequest, TableSize
from ..stock_limits import (
    activity_under,
    cost_of_idle_stock,
    cost_of_stranded_stock,
    refuse_unsolvable,
    stock_can_leave,
)
from .bounds import SolvedBid, StaticBids, StockWorth, bound
from .every_bid import best_of_list, best_of_range
from .warm_starts import WarmStarts

# Where the bound is sampled in an interval of bids: evenly, and ever closer to its ends.
_NEAR = 4.0 ** np.arange(-15, -3)
_SAMPLES = np.unique(np.concatenate([np.linspace(0, 1, 65), _NEAR, 1 - _NEAR]))
_CELLS = np.diff(_SAMPLES)
_TOP_END = 7 / 8
_SPLITS = _SAMPLES.searchsorted([1 - _TOP_END, _TOP_END])  # an interval is never cut nearer an end


class _Candidate(NamedTuple):
    """The most promising bid between two solved ones."""

    ceiling: float  # on the gain of every bid between them
    bids: StaticBids
    n: int  # its place among those
    left: SolvedBid
    right: SolvedBid | None


def allowed_bids(static_bids: Any) -> Floats | None:
    """Check the bids that SB may choose from, and sort them."""
    if static_bids is None:
        return None
    bids = checks.array("static_bids", static_bids).ravel()
    if not bids.size:
        raise ValueError("static_bids is empty; pass some bids, or None for the whole range.")
    return np.unique(bids)


def best_static_bid(request: SolveRequest, allowed: Floats | None) -> tuple[BidSet, Floats | None]:
    """Return the best static bid, within the tolerance, and a guess at its values."""
    problem = request.problem
    if allowed is not None and allowed.size == 1:
        return bid_set_of(problem, "SB", float(allowed[0])), None
    if problem.terms.costs.forbidden().size:
        if allowed is None:
            return bid_set_of(problem, "SB", best_of_range(request, *_range_of_bids(problem))), None
        return bid_set_of(problem, "SB", best_of_list(request, allowed)), None
    search = _Range(problem) if allowed is None else _Grid(problem, allowed)
    # A firm can leave its first stock untouched, and buy each win's material as if it had none.
    to_beat = search.all.margins.max() - cost_of_idle_stock(problem)
    # A solver that starts from a guess stops sooner, and leaves more of the tolerance as error.
    slack = 0.25 if request.solver.takes_guess else 0.01
    warm = WarmStarts()

    # Step 1.
    best = _solve(request, search.all, 0, None, warm, to_beat)
    candidates = [search.most_promising(best, None, best.gain)]
    with Progress("Searching", "bids") as progress:
        while True:
            # Steps 4 and 2.
            enough = best.gain + request.allowed_gap(best.gain) * slack
            live = [each for each in candidates if each and each.ceiling > enough]
            if not live:
                break
            live.sort(key=lambda each: each.ceiling)
            _, bids, n, left, right = live.pop()
            candidates = [*live]

            # Step 3.
            middle = _solve(request, bids, n, left, warm, max(best.gain, to_beat))
            if middle.gain > best.gain:
                best = middle
            candidates.append(search.most_promising(left, middle, best.gain))
            candidates.append(search.most_promising(middle, right, best.gain))
            progress.add(1)
    bid_set = make_bid_set(FIXED, best.chances.shape, bid=best.bid, chance=best.chances)
    return bid_set, warm.guess(best.wins) if request.solver.takes_guess else None


class _Grid:
    """A finite set of bids."""

    def __init__(self, problem: Problem, allowed: Floats) -> None:
        if allowed.size > problem.max_stocks:
            raise ValueError(
                f"static_bids has {allowed.size:,} bids, past the limit of {MAX_STATES:,} (bids × "
                "levels × kinds); pass fewer, or None for the whole range."
            )
        self.problem = problem
        self.all = _tabulate(problem, allowed)

    def most_promising(
        self, left: SolvedBid, right: SolvedBid | None, best: float
    ) -> _Candidate | None:
        first = left.position + 1
        stop = right.position if right else self.all.bids.size
        if first == stop:
            return None
        ceilings = bound(self.problem, self.all, slice(first, stop), left, right)
        n = int(ceilings.argmax())
        ceiling = ceilings[n]
        if right and n > _TOP_END * ceilings.size:
            n = _lowest_contender(ceilings, best, n)
        return _Candidate(ceiling=ceiling, bids=self.all, n=first + n, left=left, right=right)


class _Range:
    """Every bid from the lowest floor to the highest ceiling."""

    def __init__(self, problem: Problem) -> None:
        floor, self.top = _range_of_bids(problem)
        self.finest = 1e-12 * max(self.top - floor, abs(self.top))
        self.problem = problem
        self.all = _tabulate(problem, np.linspace(floor, self.top, 17))  # the first is solved

    def most_promising(
        self, left: SolvedBid, right: SolvedBid | None, best: float
    ) -> _Candidate | None:
        high = right.bid if right else self.top
        if high - left.bid <= self.finest:
            return None
        bids = _tabulate(self.problem, np.minimum(left.bid + (high - left.bid) * _SAMPLES, high))
        at = bound(self.problem, bids, slice(None), left, right)
        n = int(at.argmax())
        # A peak between samples lies under the line through the two samples on one side of it.
        slopes = np.diff(at) / _CELLS
        rise = np.maximum(slopes[:-1] * _CELLS[1:], -slopes[1:] * _CELLS[:-1])
        ceiling = max(at[n], (at[1:-1] + rise).max())
        if right and n > _SPLITS[1]:
            n = _lowest_contender(at, best, n)
        if right or n < at.size - 1:
            n = min(max(n, _SPLITS[0]), _SPLITS[1])
        chosen = StaticBids._make(field[n : n + 1].copy() for field in bids)
        return _Candidate(ceiling=ceiling, bids=chosen, n=0, left=left, right=right)


def _range_of_bids(problem: Problem) -> tuple[float, float]:
    """Return the lowest floor, and a bid above which nothing is gained."""
    terms = problem.terms
    dearest_order = terms.costs.finite().order_costs.max(axis=0)
    highest = []
    for kind, myopic in zip(problem.kinds, problem.unit_costs.myopic, strict=True):
        if np.isinf(myopic).any():  # the project's own units cannot be bought alone
            material = kind.lag.later.cost if kind.lag else terms.prices
            myopic = material + kind.own_cost + dearest_order / kind.size
        highest.append(kind.curve.highest_bid(myopic, terms.prices))
    return min(kind.curve.floor for kind in problem.kinds), max(highest)


def _lowest_contender(ceilings: Floats, best: float, peak: int) -> int:
    """Choose the bid to solve when the bound peaks at the top of its interval.

    The bound there rests on the S of the bid at the bottom, which is far too high. The lowest bid
    that could beat `best` gives a better S for the whole of the rest.
    """
    return int((ceilings > best).argmax()) if ceilings[peak] > best else peak


def _without_stock(problem: Problem) -> Floats:
    """Return the cost per unit to a firm that has no stock, by kind and level."""
    return np.minimum(problem.unit_costs.myopic, problem.unit_costs.ahead)


def _tabulate(problem: Problem, bids: Floats) -> StaticBids:
    """Find the chances and M for each of some bids."""
    terms = problem.terms
    chances = problem.chances(bids[None, :, None].repeat(len(terms.arrivals), axis=0), terms.prices)
    chances = np.ascontiguousarray(chances.swapaxes(0, 1))
    flat = chances.reshape(bids.size, -1)
    units = (terms.start.shares * terms.arrivals * terms.sizes[:, None]).ravel()
    wins = flat @ units
    margins = bids * wins - flat @ (units * _without_stock(problem).ravel())
    return StaticBids(bids=bids, chances=chances, margins=margins, wins=wins)


def _solve(
    request: SolveRequest,
    bids: StaticBids,
    n: int,
    left: SolvedBid | None,
    warm: WarmStarts,
    to_beat: float,
) -> SolvedBid:
    request = request._replace(trial_bid=float(bids.bids[n]))
    chances = bids.chances[n]
    bid_set = make_bid_set(FIXED, chances.shape, bid=bids.bids[n], chance=chances)
    wins = float(bids.wins[n])
    margin = float(bids.margins[n])
    if request.solver.iterates:
        stock, values = _by_iteration(request, bid_set, margin, left, warm.guess(wins), to_beat)
        warm.add(wins, values)
    else:
        stock = _by_recursion(request, bid_set, wins, left)
    return SolvedBid(
        position=n,
        bid=float(bids.bids[n]),
        wins=wins,
        gain=margin + stock.added,
        chances=chances,
        stock=stock,
    )


def _by_recursion(
    request: SolveRequest, bid_set: BidSet, wins: float, left: SolvedBid | None
) -> StockWorth:
    problem = request.problem
    # A bid above one that was checked poses a smaller problem, unless it never wins.
    if left is None or not wins:
        activity = activity_under(problem, bid_set)
        refuse_unsolvable(request, bid_set, activity)
        if not stock_can_leave(request, activity):
            nothing = np.zeros((1, 1, problem.terms.prices.size))
            stranded = cost_of_stranded_stock(problem, activity)
            return StockWorth(added=-stranded, savings=nothing, needed=1)
    most = None if problem.capacity is None else problem.capacity + 1
    size = TableSize(_stocks_needed(problem, left), most)
    found = marginal_value_recursion(request, bid_set, size, want_savings=True)
    savings = found.savings[None]
    if problem.lags:  # stock saves only what it gains over buying later
        waiting_saves = problem.unit_costs.ahead - _without_stock(problem)
        savings = np.maximum(savings - waiting_saves[:, None], 0)
    needed = max(found.needed, _stocks_needed(problem, None))
    return StockWorth(added=found.added, savings=savings, needed=needed)


def _stocks_needed(problem: Problem, left: SolvedBid | None) -> int:
    """Return the length of a table that reaches the start, and holds a lower bid's policy."""
    return max(left.stock.needed if left else 1, problem.terms.start.stock + 1)


def _by_iteration(
    request: SolveRequest,
    bid_set: BidSet,
    margin: float,
    left: SolvedBid | None,
    guess: Floats | None,
    to_beat: float,
) -> tuple[StockWorth, Floats]:
    problem = request.problem
    terms = problem.terms
    empty_store = terms.start.shares @ problem.holding.table(0, 1)[0]  # which M and S leave out
    if not problem.concave:  # a concave table's length would otherwise rest on rough values
        request = request._replace(to_beat=to_beat - empty_store)
    solved = optimise(request, bid_set, _stocks_needed(problem, left), guess)
    values = solved.values
    decisions = solved.decisions
    bounds = solved.bounds
    gain = bounds.upper if bounds.upper < request.to_beat else bounds.middle
    savings = np.empty(decisions.costs.shape, np.float32)  # it only sets a small slack
    np.subtract(_without_stock(problem)[:, None], decisions.costs, out=savings)
    savings *= terms.sizes[:, None, None]
    needed = len(values)
    if problem.concave:
        needed = min(max(bounds.largest_base_stock, terms.start.stock) + 1, needed)
    return StockWorth(added=gain + empty_store - margin, savings=savings, needed=needed), values
