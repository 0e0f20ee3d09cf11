"""The search for the best constant bid, by branch and bound.

Profit has several local maxima in the bid. Write it as M(b) + S(b), where M is the margin earned
with no stock, which has a formula, and S is what stock adds. Two bounds on S rule bids out:

1. A win can always be served from the market, so fewer wins never raise S. Hence S(b) ≤ S(b0) for
   any solved b0 below b.
2. Between solved bids b0 and b1, put (1 - t) V0 + t V1 into the operator for b. With w the rate of
   wins and u what stock saves on a win, convexity gives

       S(b) ≤ (1 - t) S0 + t S1 + max_{x, i} Σ_k [(1 - t)(w - w0) u0 + t (w - w1) u1],

   whose slack shrinks with the square of b1 - b0.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .._support.jit import kernel
from .._support.progress import Progress
from ..problem.offers import FIXED, make_offers
from ..problem.problem import MAX_STATES, Problem
from ..problem.terms import Terms
from .limits import stock_can_leave
from .optimise import optimise
from .recursion import recurse
from .request import SolveRequest

# Where the bound is sampled in an interval of bids: evenly, and ever closer to its ends.
_NEAR = 4.0 ** np.arange(-15, -3)
_SAMPLES = np.unique(np.concatenate([np.linspace(0, 1, 65), _NEAR, 1 - _NEAR]))
_CELLS = np.diff(_SAMPLES)
_SPLITS = _SAMPLES.searchsorted([1 / 8, 7 / 8])  # an interval is never cut nearer an end


class BidSet(NamedTuple):
    """Some constant bids, in rising order."""

    bids: Floats  # [n]
    chances: Floats  # [n, kind, level]
    margins: Floats  # [n]: M
    wins: Floats  # [n]: the units won a year


class SolvedBid(NamedTuple):
    """One constant bid, solved."""

    position: int  # among the bids that it was chosen from
    bid: float
    gain: float  # M + S
    added: float  # S
    chances: Floats  # [kind, level]
    savings: Any  # [kind or 1, x, level]: u
    needed: int  # the rows that hold its policy, and so that of any higher bid


Candidate = tuple[float, BidSet, int]  # a bound on the gain, and the bid that reaches it


def allowed_bids(static_bids: Any) -> Floats | None:
    """Check the bids that SB may choose from, and sort them."""
    if static_bids is None:
        return None
    bids = checks.array("static_bids", static_bids).ravel()
    if not bids.size:
        raise ValueError("static_bids is empty; pass some bids, or None for the whole range.")
    return bids if (bids[1:] > bids[:-1]).all() else np.unique(bids)


def best_static_bid(request: SolveRequest, allowed: Floats | None) -> float:
    """Return the constant bid with the highest gain, to a hundredth of the tolerance."""
    if allowed is not None and allowed.size == 1:
        return float(allowed[0])
    search = _Range(request) if allowed is None else _Grid(request, allowed)
    warm: list[tuple[float, Floats]] = []  # the last wins and values, to start a near bid from
    best = _solve(request, search.all, 0, None, warm)
    queue: list[Any] = []

    def beats_best(ceiling: float) -> bool:
        return ceiling > best.gain + request.allowed(best.gain) / 100

    def consider(left: SolvedBid, right: SolvedBid | None) -> None:
        found = search.most_promising(left, right)
        if found and beats_best(found[0]):
            heapq.heappush(queue, (-found[0], left.bid, *found[1:], left, right))

    consider(best, None)
    with Progress("Searching", "bids") as progress:
        while queue and beats_best(-queue[0][0]):
            _, _, bids, n, left, right = heapq.heappop(queue)
            middle = _solve(request, bids, n, left, warm)
            best = middle if middle.gain > best.gain else best
            queue[:] = sorted(each for each in queue if beats_best(-each[0]))  # frees tables
            consider(left, middle)
            consider(middle, right)
            progress.add(1)
    return best.bid


class _Grid:
    """A finite set of bids."""

    def __init__(self, request: SolveRequest, allowed: Floats) -> None:
        if allowed.size > request.problem.max_rows:
            raise ValueError(
                f"static_bids has {allowed.size:,} bids, past the limit of {MAX_STATES:,} (bids × "
                "levels × kinds); pass fewer, or None for the whole range."
            )
        self.terms = request.problem.terms
        self.all = _price(request, allowed)
        self.ceilings = np.empty(allowed.size)

    def most_promising(self, left: SolvedBid, right: SolvedBid | None) -> Candidate | None:
        first, stop = left.position + 1, right.position if right else self.ceilings.size
        if first == stop:
            return None
        n = _bound(self.terms, self.all, range(first, stop), left, right, self.ceilings)
        return self.ceilings[n], self.all, n


class _Range:
    """Every bid from the lowest floor to the highest ceiling."""

    def __init__(self, request: SolveRequest) -> None:
        problem = request.problem
        pairs = list(zip(problem.kinds, problem.unit_costs.myopic, strict=True))
        floor = min(kind.curve.floor for kind, _ in pairs)
        self.top = max(kind.curve.highest_bid(costs, problem.terms.prices) for kind, costs in pairs)
        self.finest = 1e-12 * max(self.top - floor, abs(self.top))
        self.request = request
        self.all = _price(request, np.array([floor]))

    def most_promising(self, left: SolvedBid, right: SolvedBid | None) -> Candidate | None:
        high = right.bid if right else self.top
        if high - left.bid <= self.finest:
            return None
        bids = _price(self.request, np.minimum(left.bid + (high - left.bid) * _SAMPLES, high))
        at = np.empty(_SAMPLES.size)
        n = _bound(self.request.problem.terms, bids, range(at.size), left, right, at)
        # A peak between samples lies under the line through the two samples on one side of it.
        slopes = np.diff(at) / _CELLS
        rise = np.maximum(slopes[:-1] * _CELLS[1:], -slopes[1:] * _CELLS[:-1])
        ceiling = max(at[n], (at[1:-1] + rise).max())
        if right or n < at.size - 1:
            n = min(max(n, _SPLITS[0]), _SPLITS[1])
        return ceiling, BidSet(*(each[n : n + 1].copy() for each in bids)), 0


def _without_stock(problem: Problem) -> Floats:
    """Return the cost per unit to a firm that has no stock, by kind and level."""
    return np.minimum(problem.unit_costs.myopic, problem.unit_costs.ahead)


def _price(request: SolveRequest, bids: Floats) -> BidSet:
    """Find the chances and M for each of some bids."""
    problem = request.problem
    t = request.problem.terms
    chances = problem.chances(bids[None, :, None].repeat(len(t.arrivals), axis=0), t.prices)
    chances = np.ascontiguousarray(chances.swapaxes(0, 1))
    flat = chances.reshape(bids.size, -1)
    units = (t.stationary * t.arrivals * t.sizes[:, None]).ravel()
    wins = flat @ units
    return BidSet(
        bids, chances, bids * wins - flat @ (units * _without_stock(problem).ravel()), wins
    )


def _solve(
    request: SolveRequest,
    bids: BidSet,
    n: int,
    left: SolvedBid | None,
    warm: list[tuple[float, Floats]],
) -> SolvedBid:
    problem = request.problem
    t = request.problem.terms
    bid = float(bids.bids[n])
    chances = bids.chances[n]
    margin = float(bids.margins[n])
    offers = make_offers(FIXED, chances.shape, bid, chances)
    least = left.needed if left else 1
    if request.method != "recursion":
        warm[:] = [each for each in warm if abs(each[0] - bids.wins[n]) < 0.02 * bids.wins[n]]
        values, found, bounds, _ = optimise(request, offers, least, warm[0][1] if warm else None)
        warm[:] = [(bids.wins[n], values)]
        added = (
            (bounds.lower + bounds.upper) / 2
            + t.stationary @ problem.holding.rows(0, 1)[0]
            - margin
        )
        savings: Any = np.empty(found.costs.shape, np.float32)  # it only sets a small slack
        np.subtract(_without_stock(problem)[:, None], found.costs, out=savings)
        savings *= t.sizes[:, None, None]
        needed = bounds.top + 1 if problem.concave else len(values)
        return SolvedBid(n, bid, margin + added, added, chances, savings, needed)
    # A bid above one that was checked poses a smaller problem, unless it never wins.
    if (left is None or not bids.wins[n]) and not stock_can_leave(request, offers):
        return SolvedBid(n, bid, margin, 0.0, chances, np.zeros((1, 1, t.prices.size)), 1)
    most = None if problem.capacity is None else problem.capacity + 1
    savings, added, needed = recurse(request, offers, least, most, savings=True)
    savings = savings[None]
    if problem.lags:  # stock saves only what it gains over buying later
        savings = np.maximum(
            savings - (problem.unit_costs.ahead - _without_stock(problem))[:, None], 0
        )
    return SolvedBid(n, bid, margin + added, added, chances, savings, needed)


def _bound(
    t: Terms, bids: BidSet, part: range, left: SolvedBid, right: SolvedBid | None, out: Floats
) -> int:
    """Bound the gain of some bids from above, and return the one with the highest bound."""
    first, stop = part.start, part.stop
    if right is None or right.savings.shape[1] < left.needed:
        out[first:stop] = bids.margins[first:stop] + left.added
    else:
        ends = (left.chances, right.chances, left.savings, right.savings, left.added, right.added)
        _interpolate(t, bids, first, stop, left.needed, ends, np.empty((2, *t.arrivals.shape)), out)
    return first + int(out[first:stop].argmax())


@kernel
def _interpolate(
    t: Terms,
    bids: BidSet,
    first: int,
    stop: int,
    rows: int,
    ends: tuple[Floats, Floats, Floats, Floats, float, float],
    scratch: Floats,
    out: Floats,
) -> None:
    """Write M plus the lesser of the two bounds on S."""
    P0, P1, u0, u1, S0, S1 = ends
    kinds, K = t.arrivals.shape
    most = scratch[0]  # over x, of u0
    widest = scratch[1]  # over x, of u1 - u0
    fall = 0.0
    for k in range(kinds):
        own = min(k, len(u0) - 1)
        for i in range(K):
            most[k, i] = 0.0
            widest[k, i] = -np.inf
            fall += t.stationary[i] * t.arrivals[k, i] * (P0[k, i] - P1[k, i])
        for x in range(rows):
            for i in range(K):
                most[k, i] = max(most[k, i], u0[own, x, i])
                widest[k, i] = max(widest[k, i], u1[own, x, i] - u0[own, x, i])
    for n in range(first, stop):
        P = bids.chances[n]
        share = 0.0
        slack = -np.inf
        for k in range(kinds):
            for i in range(K):
                share += t.stationary[i] * t.arrivals[k, i] * (P0[k, i] - P[k, i])
        share = min(max(share / fall, 0.0), 1.0) if fall > 0 else 0.0  # any t is valid
        for i in range(K):
            here = 0.0
            for k in range(kinds):
                above = share * (P[k, i] - P1[k, i])
                bend = max(above + (1 - share) * (P[k, i] - P0[k, i]), 0.0)
                here += t.arrivals[k, i] * (above * widest[k, i] + bend * most[k, i])
            slack = max(slack, here)
        out[n] = bids.margins[n] + min(S0, S0 + share * (S1 - S0) + slack)
