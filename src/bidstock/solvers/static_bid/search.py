"""Equation 6: the best static bid, by branch and bound.

SB's gain has several local maxima in the bid, so a local search would be wrong. `bounds.py` gives
an upper bound on the gain of every bid between two solved ones.

1. Solve equation 5 for the lowest bid. Where declining might earn most, solve it for that too.
2. Among the intervals between solved bids, take the one whose bound is highest.
3. Solve a bid in it, which splits it in two.
4. Repeat from step 2 until no bound beats the best gain found.

On a finite set of bids, that is a proof. On the whole range, the bound is sampled at 89 points in
each interval, and lines through neighbouring samples cover the peaks between them.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._support import checks
from ..._support.checks import ConvergenceError, Floats, ModelError
from ..._support.progress import Progress
from ...model.arrays.problem import MAX_STATES, Problem
from ...operators.strategies import bid_set_of
from ...win.best_bid import FIXED, BidSet, make_bid_set
from ..idle_stock import cost_of_idle_stock
from ..request import SolveRequest
from .bounds import bound
from .trials import StaticBids, Trial, Trials, tabulate

# Where the bound is sampled in an interval of bids: evenly, and ever closer to its ends.
_NEAR = 4.0 ** np.arange(-15, -3)
_SAMPLES = np.unique(np.concatenate([np.linspace(0, 1, 65), _NEAR, 1 - _NEAR]))
_CELLS = np.diff(_SAMPLES)
_TOP_END = 7 / 8
_SPLITS = _SAMPLES.searchsorted([1 - _TOP_END, _TOP_END])  # an interval is never cut nearer an end

# Huge costs at stocks that are never held weaken the bounds, so that they might never close. After
# this many trials, an interval narrower than this part of the range is split only beside the best.
_PATIENCE = 200
_FALLBACKS = 6  # the bids to try in place of one that cannot be solved


class _Candidate(NamedTuple):
    """The most promising bid between two solved ones."""

    ceiling: float  # on the gain of every bid between them
    bids: StaticBids  # those that were looked at, which begin at or above the left one
    first: int  # the place of the first that lies above it
    n: int  # the place of the most promising
    left: Trial
    right: Trial | None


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
    search = _Search(request, _Range(problem) if allowed is None else _Grid(problem, allowed))
    best = search.run()
    bid_set = make_bid_set(FIXED, best.summary.shape, bid=best.bid, chance=best.summary["chance"])
    return bid_set, search.trials.warm.guess(best.wins) if request.solver.takes_guess else None


class _Search:
    """The state of the branch and bound."""

    def __init__(self, request: SolveRequest, bids: "_Grid | _Range") -> None:
        self.request = request
        self.bids = bids
        self.trials = Trials(request)
        self.failures: dict[float, Exception] = {}
        self.best: Trial | None = None
        self.zero: Trial | None = None  # values of 0, for bids too rare to be solved
        self.assured = self._assured_gain()  # which some bid earns, and declining does not

    def run(self) -> Trial:
        """Return the best trial."""
        # Step 1.
        if self.assured == -math.inf:
            self._try_declining()
        lowest = self._try(self.bids.all, 0, None)
        if lowest is None:
            raise self.failures[self.bids.all.bids[0]]
        live = list(self._candidates((lowest, None)))
        with Progress("Searching", "bids") as progress:
            # Steps 4 and 2.
            while live := self._contenders(live, progress.done):
                chosen = live.pop()

                # Step 3.
                middle = self._split(chosen)
                live += self._candidates((chosen.left, middle), (middle, chosen.right))
                progress.add(1)
        if math.inf in self.failures and self.zero and self.zero.upper > self._enough():
            raise self.failures[math.inf]
        assert self.best is not None
        return self.best

    def _assured_gain(self) -> float:
        """Return the gain of buying for each win and keeping any first stock, if that pays.

        Such a firm could do with its stock all that one which declines does, so it earns more.
        """
        problem = self.request.problem
        if problem.terms.costs.forbids or problem.terms.changes_regime:
            return -math.inf
        bids, chances, *_ = self.bids.all
        margin = float(self.trials.margins(bids, chances.reshape(bids.size, -1)).max())
        if margin <= 0:
            return -math.inf
        idle = cost_of_idle_stock(problem, problem.terms.start.stock)
        return margin - self.trials.empty_store - idle

    def _try_declining(self) -> None:
        problem = self.request.problem
        declining = tabulate(problem, np.array([np.inf]))
        if self.request.solver.iterates and not problem.concave:
            self.zero = self.trials.unsolved(declining, 0)
        if isinstance(self.bids, _Range):
            self._try(declining, 0, None)

    def _enough(self) -> float:
        """Return the highest bound that leaves nothing to gain."""
        assert self.best is not None
        request = self.request
        # Ever higher bids earn ever closer to declining, whose own gain gives no scale.
        scale = request.problem.money_flow if self.best.bid == math.inf else self.best.gain
        # A solver that starts from a guess stops sooner, and leaves more of the tolerance as error.
        slack = 0.25 if request.solver.takes_guess else 0.01
        return self.best.upper + slack * request.allowed_gap(scale)

    def _contenders(self, candidates: list[_Candidate], trials: int) -> list[_Candidate]:
        """Keep the candidates that could beat the best, with the most promising last."""
        enough = self._enough()
        live = [each for each in candidates if each.ceiling > enough]
        if trials >= _PATIENCE:
            live = [each for each in live if self._is_beside_best(each) or self.bids.is_wide(each)]
        return sorted(live, key=lambda each: each.ceiling)

    def _is_beside_best(self, candidate: _Candidate) -> bool:
        return self.best is candidate.left or self.best is candidate.right

    def _candidates(self, *intervals: tuple[Trial, Trial | None]) -> Iterator[_Candidate]:
        assert self.best is not None
        for left, right in intervals:
            if candidate := self.bids.most_promising(left, right, self.zero, self.best.gain):
                yield candidate

    def _split(self, candidate: _Candidate) -> Trial:
        """Solve the most promising bid or, if that fails, a lower one.

        A bid that fails stays in an interval, so it is passed over only if a bound rules it out.
        """
        bids = candidate.bids
        n = candidate.n
        for _ in range(_FALLBACKS):
            if trial := self._try(bids, n, candidate.left):
                return trial
            halfway = (candidate.left.bid + bids.bids[n]) / 2
            n = max(int(bids.bids.searchsorted(halfway)) - 1, candidate.first)
        raise self.failures[bids.bids[candidate.n]]

    def _try(self, bids: StaticBids, n: int, left: Trial | None) -> Trial | None:
        """Solve one bid, and keep it if it is the best so far. Return None if that fails."""
        bid = float(bids.bids[n])
        if bid in self.failures:
            return None
        to_beat = max(self.assured, self.best.gain if self.best else -math.inf)
        try:
            trial = self.trials.solve(bids, n, left, to_beat)
        except (ConvergenceError, ModelError) as error:
            if self.request.problem.concave:  # where a higher bid is never the harder
                raise
            self.failures[bid] = error
            return None
        if self.best is None or trial.gain > self.best.gain + self._lead_needed():
            self.best = trial
        return trial

    def _lead_needed(self) -> float:
        """Return the lead by which a bid must beat the best so far. Declining wins ties."""
        assert self.best is not None
        return self.request.allowed_gap(self.best.gain) if self.best.bid == math.inf else 0.0


class _Grid:
    """A finite set of bids."""

    def __init__(self, problem: Problem, allowed: Floats) -> None:
        if allowed.size > problem.max_stocks:
            raise ValueError(
                f"static_bids has {allowed.size:,} bids, past the limit of {MAX_STATES:,} (bids × "
                "levels × kinds); pass fewer, or None for the whole range."
            )
        self.problem = problem
        self.all = tabulate(problem, allowed)

    def most_promising(
        self, left: Trial, right: Trial | None, zero: Trial | None, best: float
    ) -> _Candidate | None:
        first = left.position + 1
        stop = right.position if right else self.all.bids.size
        if first == stop:
            return None
        part = slice(first, stop)
        ceilings = bound(self.problem, self.all, part, left, right)
        if zero:
            ceilings = np.minimum(ceilings, bound(self.problem, self.all, part, zero, None))
        n = int(ceilings.argmax())
        ceiling = ceilings[n]
        if right and n > _TOP_END * ceilings.size:
            n = _lowest_contender(ceilings, best, n)
        return _Candidate(ceiling, self.all, first, first + n, left, right)

    def is_wide(self, candidate: _Candidate) -> bool:
        return True  # a list comes to an end, so every contender on it is solved


class _Range:
    """Every bid from the lowest floor up."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        floor = min(kind.curve.floor for kind in problem.kinds)
        top = self._highest_bid(problem.unit_costs.myopic)
        self.width = top - floor
        self.finest = 1e-12 * max(self.width, abs(top))
        self.all = tabulate(problem, np.linspace(floor, top, 17))  # the first is solved

    def _highest_bid(self, costs: Floats) -> float:
        """Return a bid above which the margin only falls, at costs up to these, by kind."""
        prices = self.problem.terms.prices
        kinds = enumerate(self.problem.kinds)
        return max(kind.curve.highest_bid(costs[k], prices) for k, kind in kinds)

    def most_promising(
        self, left: Trial, right: Trial | None, zero: Trial | None, best: float
    ) -> _Candidate | None:
        high = right.bid if right else self._highest_bid(left.summary["most_cost"])
        if high - left.bid <= self.finest:
            return None
        bids = tabulate(self.problem, np.minimum(left.bid + (high - left.bid) * _SAMPLES, high))
        at = bound(self.problem, bids, slice(None), left, right)
        ceiling = _peak(at)
        if zero:
            by_revenue = bound(self.problem, bids, slice(None), zero, None)
            ceiling = min(ceiling, _peak(by_revenue))
            at = np.minimum(at, by_revenue)
        n = int(at.argmax())
        if right and n > _SPLITS[1]:
            n = _lowest_contender(at, best, n)
        if right or n < at.size - 1 or not bids.wins[n]:
            n = min(max(n, _SPLITS[0]), _SPLITS[1])
        return _Candidate(ceiling, bids, 1, n, left, right)

    def is_wide(self, candidate: _Candidate) -> bool:
        return float(np.ptp(candidate.bids.bids)) > self.width / _PATIENCE


def _peak(at: Floats) -> float:
    """Bound a sampled curve. A peak lies under the line through the two samples on one side."""
    slopes = (at[1:] - at[:-1]) / _CELLS
    rise = np.maximum(slopes[:-1] * _CELLS[1:], -slopes[1:] * _CELLS[:-1])
    return max(at.max(), (at[1:-1] + rise).max())


def _lowest_contender(ceilings: Floats, best: float, peak: int) -> int:
    """Choose the bid to solve when the bound peaks at the top of its interval.

    The bound there rests on the values of the bid at the bottom, and is far too high. The lowest
    bid that could beat `best` gives better values for the whole of the rest.
    """
    return int((ceilings > best).argmax()) if ceilings[peak] > best else peak
