"""A simulation's jobs, handed to the books of commitments."""

import copy

import numpy as np

from .._support.checks import Floats, Ints, Records
from ..evaluation.plan import Plan
from ..model.arrays.problem import Problem
from .accounts import ACCOUNT, profit_of
from .commitments import Commitments, PriceIntervals, Wins, unmarked
from .events import END, START, WON, RunState

MAX_OPEN = 1_000_000  # projects in one run at one time


def open_tenders(problem: Problem) -> float:
    """Return the mean number of projects open at the busiest level, if every bid won."""
    arrivals = problem.terms.arrivals
    count = sum(lag.contract.lag * arrivals[k].max() for k, lag in problem.lags.items())
    if count > MAX_OPEN:
        raise ValueError(
            f"arrival_rate and lag leave {count:.2g} projects open at once, past the limit of "
            f"{MAX_OPEN:,} over all kinds; use a larger unit of material."
        )
    return count


class WonJobs:
    """The jobs that runs win. It follows those of the kept paths event by event too."""

    inherits = False

    def __init__(self, problem: Problem, state: RunState) -> None:
        terms = problem.terms
        self.problem = problem
        self.paths = state.paths
        self.storage = problem.holding.of_one_unit(terms.prices)
        self.accounts = np.zeros(state.accounts.size, ACCOUNT)  # by run
        self.unmarked = np.zeros(state.accounts.size)  # see `commitments.unmarked`
        self.of_runs = Commitments(by_row=False, discount=terms.discount, inherits=self.inherits)
        self.of_paths = Commitments(by_row=True, discount=terms.discount, inherits=self.inherits)
        self.of_runs.use_contracts(problem)
        self.of_paths.use_contracts(problem)

    def advance(self, events: Records) -> None:
        """Take the next events, and add commitments to the running totals of the kept ones."""
        if not events.size:
            return
        wins = self.wins(events)
        kept = events[: events["run"].searchsorted(self.paths)]
        if kept.size:
            self._add_to_paths(kept, Wins._make(field[wins.rows < kept.size] for field in wins))
        closed = self._advance_book(self.of_runs, events, wins, self.accounts)
        np.add.at(self.unmarked, closed["run"], unmarked(self.problem, closed))

    def wins(self, events: Records) -> Wins:
        """Return the jobs that some events bring."""
        rows = np.flatnonzero(events["event"] == WON)
        rows = rows[self.problem.unit_costs.can_wait[events["kind"][rows]]]
        return _single_jobs(
            events, rows, events["time"][rows], events["kind"][rows], events["later"][rows]
        )

    def _add_to_paths(self, events: Records, wins: Wins) -> None:
        rows = np.zeros(events.size, ACCOUNT)
        self._advance_book(self.of_paths, events, wins, rows)
        runs = events["run"]
        earlier = self.accounts[runs]
        first_stocks = runs.searchsorted(runs)
        for name, amounts, before in (
            ("cash", rows["cash"], earlier["cash"]),
            ("profit", profit_of(rows), profit_of(earlier)),
        ):
            totals = np.append(0, amounts.cumsum())
            events[name] += before + totals[1:] - totals[first_stocks]

    def _advance_book(
        self, book: Commitments, events: Records, wins: Wins, out: Records
    ) -> Records:
        """Follow a book through events, and return the jobs that were open as their run ended."""
        book.advance(self._intervals(events), wins, out)
        last = events[-1]
        return book.close(last["run"] + 1 if last["event"] == END else last["run"])

    def _intervals(self, events: Records) -> PriceIntervals:
        """Make a row of the time before each event."""
        prices = self.problem.terms.prices
        standing = events["level_before"].astype(np.intp)
        stops = np.append(np.flatnonzero(events["event"] == START), events.size)
        return PriceIntervals(
            starts=events["since"].copy(),
            ends=events["time"].copy(),
            prices=prices[standing],
            closing_prices=prices[events["level"]],
            storage=self.storage[standing],
            last_rows=np.repeat(stops - 1, np.diff(stops, prepend=0)),
        )


class Backlog(WonJobs):
    """The jobs that runs start with: as if the firm had long been in its opening state."""

    inherits = True

    def __init__(self, problem: Problem, state: RunState, plan: Plan, rng: np.random.Generator):
        super().__init__(problem, state)
        self.plan = plan
        self.lags = np.array([kind.lag.contract.lag if kind.lag else 0 for kind in problem.kinds])
        self.runs_at_once = int(MAX_OPEN / (open_tenders(problem) + 1)) + 1
        # Streams of their own leave the runs' draws as they are, and do not depend on batches.
        seed = copy.deepcopy(rng).integers(2**63, size=2)
        self.counting, self.bidding = np.random.default_rng(seed).spawn(2)

    def advance(self, events: Records) -> None:
        """Take the next events, a few runs at a time."""
        starts = np.flatnonzero(events["event"] == START)
        for part in np.split(events, starts[self.runs_at_once :: self.runs_at_once]):
            super().advance(part)

    def wins(self, events: Records) -> Wins:
        """Draw the tenders of the last lag for each run that starts, and keep those won."""
        starts = np.flatnonzero(events["event"] == START)
        means = self.problem.terms.arrivals.T[events["level"][starts]] * self.lags
        counts = self.counting.poisson(means)
        places, kinds = np.divmod(np.arange(counts.size).repeat(counts.ravel()), self.lags.size)
        rows = starts[places]
        ages, luck = self.bidding.random((rows.size, 2)).T
        states = kinds, events["inventory"][rows], events["level"][rows]
        won = luck < self.plan.chances[states]
        times = -ages * self.lags[kinds]
        return _single_jobs(events, rows[won], times[won], kinds[won], self.plan.later[states][won])


def _single_jobs(events: Records, rows: Ints, times: Floats, kinds: Ints, later: Ints) -> Wins:
    return Wins(
        runs=events["run"][rows].astype(int),
        rows=rows,
        times=times,
        kinds=kinds.astype(int),
        projects=np.ones(rows.size),
        later=later.astype(float),
        orders=(later > 0).astype(float),
    )
