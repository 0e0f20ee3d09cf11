"""The search for the best constant bid, by branch and bound.

It solves the bid whose bound is highest, until no bound beats the best gain found.
`static_bounds.py` has the bounds, and the symbols M, S and u.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support import checks
from ..._support.checks import Floats
from ..._support.progress import Progress
from ...model.arrays.problem import MAX_STATES, Problem
from ...operators.strategies import constant_offers
from ...win.best_bid import FIXED, Offers, make_offers
from ..optimise import optimise
from ..recursion import recurse
from ..request import SolveRequest
from ..stock_limits import stock_can_leave
from .bounds import BidSet, SolvedBid, StockWorth, bound
from .warm_starts import WarmStarts

# Where the bound is sampled in an interval of bids: evenly, and ever closer to its ends.
_NEAR = 4.0 ** np.arange(-15, -3)
_SAMPLES = np.unique(np.concatenate([np.linspace(0, 1, 65), _NEAR, 1 - _NEAR]))
_CELLS = np.diff(_SAMPLES)
_FAR_END = 7 / 8
_SPLITS = _SAMPLES.searchsorted([1 - _FAR_END, _FAR_END])  # an interval is never cut nearer an end


class _Candidate(NamedTuple):
    """The most promising bid between two solved ones."""

    ceiling: float  # on the gain of every bid between them
    bids: BidSet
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
    return bids if (bids[1:] > bids[:-1]).all() else np.unique(bids)


def best_static_bid(request: SolveRequest, allowed: Floats | None) -> tuple[Offers, Floats | None]:
    """Return the best constant bid, within the tolerance, and a guess at its values."""
    problem = request.problem
    if allowed is not None and allowed.size == 1:
        return constant_offers(problem, float(allowed[0])), None
    by_rows = request.method == "rows"
    search = _Range(problem, tight=by_rows) if allowed is None else _Grid(problem, allowed)
    # Stock never lowers a gain, so the best one is at least the best with no stock.
    to_beat = search.all.margins.max()
    warm = WarmStarts()
    best = _solve(request, search.all, 0, None, warm, to_beat)
    slack = 0.25 if by_rows else 0.01  # of the tolerance; rows are less exact
    candidates = [search.most_promising(best, None, best.gain)]
    with Progress("Searching", "bids") as progress:
        while True:
            enough = best.gain + request.allowed(best.gain) * slack
            live = [each for each in candidates if each and each.ceiling > enough]
            if not live:
                break
            live.sort(key=lambda each: each.ceiling)
            _, bids, n, left, right = live.pop()
            candidates = [*live]
            middle = _solve(request, bids, n, left, warm, max(best.gain, to_beat))
            if middle.gain > best.gain:
                best = middle
            candidates.append(search.most_promising(left, middle, best.gain))
            candidates.append(search.most_promising(middle, right, best.gain))
            progress.add(1)
    offers = make_offers(FIXED, best.chances.shape, best.bid, best.chances)
    return offers, warm.guess(best.wins) if by_rows else None


class _Grid:
    """A finite set of bids."""

    def __init__(self, problem: Problem, allowed: Floats) -> None:
        if allowed.size > problem.max_rows:
            raise ValueError(
                f"static_bids has {allowed.size:,} bids, past the limit of {MAX_STATES:,} (bids × "
                "levels × kinds); pass fewer, or None for the whole range."
            )
        self.problem = problem
        self.all = _price(problem, allowed)

    def most_promising(
        self, left: SolvedBid, right: SolvedBid | None, best: float
    ) -> _Candidate | None:
        first = left.position + 1
        stop = right.position if right else self.all.bids.size
        if first == stop:
            return None
        ceilings = bound(self.problem, self.all, slice(first, stop), left, right, tight=True)
        n = int(ceilings.argmax())
        ceiling = ceilings[n]
        if right and n > _FAR_END * ceilings.size:
            n = _lowest_in_play(ceilings, best, n)
        return _Candidate(ceiling=ceiling, bids=self.all, n=first + n, left=left, right=right)


class _Range:
    """Every bid from the lowest floor to the highest ceiling.

    A `tight` search solves fewer bids. But the path of a search sets the sixth digit of its bid,
    and so the last digit of figures that users have printed. It is therefore tight only where
    solves are dear.
    """

    def __init__(self, problem: Problem, tight: bool) -> None:
        pairs = list(zip(problem.kinds, problem.unit_costs.myopic, strict=True))
        floor = min(kind.curve.floor for kind, _ in pairs)
        self.top = max(kind.curve.highest_bid(costs, problem.terms.prices) for kind, costs in pairs)
        self.finest = 1e-12 * max(self.top - floor, abs(self.top))
        self.problem = problem
        self.tight = tight
        self.all = _price(problem, np.linspace(floor, self.top, 17))  # the first is solved

    def most_promising(
        self, left: SolvedBid, right: SolvedBid | None, best: float
    ) -> _Candidate | None:
        high = right.bid if right else self.top
        if high - left.bid <= self.finest:
            return None
        bids = _price(self.problem, np.minimum(left.bid + (high - left.bid) * _SAMPLES, high))
        at = bound(self.problem, bids, slice(None), left, right, self.tight)
        n = int(at.argmax())
        # A peak between samples lies under the line through the two samples on one side of it.
        slopes = np.diff(at) / _CELLS
        rise = np.maximum(slopes[:-1] * _CELLS[1:], -slopes[1:] * _CELLS[:-1])
        ceiling = max(at[n], (at[1:-1] + rise).max())
        if self.tight and right and n > _SPLITS[1]:
            n = _lowest_in_play(at, best, n)
        if right or n < at.size - 1:
            n = min(max(n, _SPLITS[0]), _SPLITS[1])
        chosen = BidSet._make(field[n : n + 1].copy() for field in bids)
        return _Candidate(ceiling=ceiling, bids=chosen, n=0, left=left, right=right)


def _lowest_in_play(ceilings: Floats, best: float, peak: int) -> int:
    """Choose the bid to solve when the bound peaks at the far end of its interval.

    Such a bound rests on a far-off S, which the lowest bid that could beat `best` would replace.
    """
    return int((ceilings > best).argmax()) if ceilings[peak] > best else peak


def _without_stock(problem: Problem) -> Floats:
    """Return the cost per unit to a firm that has no stock, by kind and level."""
    return np.minimum(problem.unit_costs.myopic, problem.unit_costs.ahead)


def _price(problem: Problem, bids: Floats) -> BidSet:
    """Find the chances and M for each of some bids."""
    t = problem.terms
    chances = problem.chances(bids[None, :, None].repeat(len(t.arrivals), axis=0), t.prices)
    chances = np.ascontiguousarray(chances.swapaxes(0, 1))
    flat = chances.reshape(bids.size, -1)
    units = (t.stationary * t.arrivals * t.sizes[:, None]).ravel()
    wins = flat @ units
    margins = bids * wins - flat @ (units * _without_stock(problem).ravel())
    return BidSet(bids=bids, chances=chances, margins=margins, wins=wins)


def _solve(
    request: SolveRequest,
    bids: BidSet,
    n: int,
    left: SolvedBid | None,
    warm: WarmStarts,
    to_beat: float,
) -> SolvedBid:
    chances = bids.chances[n]
    offers = make_offers(FIXED, chances.shape, bids.bids[n], chances)
    wins = float(bids.wins[n])
    margin = float(bids.margins[n])
    if request.method == "recursion":
        stock = _by_recursion(request, offers, wins, left)
    else:
        stock, values = _by_iteration(request, offers, margin, left, warm.guess(wins), to_beat)
        warm.add(wins, values)
    return SolvedBid(
        position=n,
        bid=float(bids.bids[n]),
        wins=wins,
        gain=margin + stock.added,
        chances=chances,
        stock=stock,
    )


def _by_recursion(
    request: SolveRequest, offers: Offers, wins: float, left: SolvedBid | None
) -> StockWorth:
    problem = request.problem
    # A bid above one that was checked poses a smaller problem, unless it never wins.
    if (left is None or not wins) and not stock_can_leave(request, offers):
        return StockWorth(added=0.0, savings=np.zeros((1, 1, problem.terms.prices.size)), needed=1)
    least = left.stock.needed if left else 1
    most = None if problem.capacity is None else problem.capacity + 1
    savings, added, needed = recurse(request, offers, least, most, savings=True)
    savings = savings[None]
    if problem.lags:  # stock saves only what it gains over buying later
        waiting_saves = problem.unit_costs.ahead - _without_stock(problem)
        savings = np.maximum(savings - waiting_saves[:, None], 0)
    return StockWorth(added=added, savings=savings, needed=needed)


def _by_iteration(
    request: SolveRequest,
    offers: Offers,
    margin: float,
    left: SolvedBid | None,
    start: Floats | None,
    to_beat: float,
) -> tuple[StockWorth, Floats]:
    problem = request.problem
    t = problem.terms
    empty_store = t.stationary @ problem.holding.rows(0, 1)[0]  # which M and S leave out
    if not problem.concave:  # or the rows that it needs would rest on rough values
        request = request._replace(to_beat=to_beat - empty_store)
    values, found, bounds, _ = optimise(request, offers, left.stock.needed if left else 1, start)
    gain = bounds.upper if bounds.upper < request.to_beat else bounds.middle
    savings = np.empty(found.costs.shape, np.float32)  # it only sets a small slack
    np.subtract(_without_stock(problem)[:, None], found.costs, out=savings)
    savings *= t.sizes[:, None, None]
    stock = StockWorth(
        added=gain + empty_store - margin,
        savings=savings,
        needed=bounds.top + 1 if problem.concave else len(values),
    )
    return stock, values
