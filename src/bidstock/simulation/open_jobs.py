"""A simulation's jobs, handed to the books of commitments."""

import copy
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints, Records
from ..evaluation.plan import Plan
from ..model.arrays.problem import Problem
from ..model.arrays.trade_cost import order_cost
from .accounts import ACCOUNT, profit_of
from .commitments import Commitments, PriceIntervals, Wins, contracts_of, unmarked
from .events import END, START, WON, RunState

MAX_OPEN_IN_A_RUN = 1_000_000  # jobs at one time


def open_tenders(problem: Problem) -> float:
    """Return the mean number of projects open at the busiest level, if every bid won."""
    arrivals = problem.terms.arrivals
    count = sum(lag.contract.lag * arrivals[k].max() for k, lag in problem.lags.items())
    if count > MAX_OPEN_IN_A_RUN:
        raise ValueError(
            f"arrival_rate and lag leave {count:.2g} projects open at once, past the limit of "
            f"{MAX_OPEN_IN_A_RUN:,} over all kinds; use a larger unit of material."
        )
    return count


def side_stream(rng: np.random.Generator) -> np.random.Generator:
    """Return a generator for a backlog's draws, which leaves those of the runs as they are."""
    return np.random.default_rng(copy.deepcopy(rng).integers(2**63, size=2))


class PathJobs(NamedTuple):
    """The jobs of the kept paths. They are marked event by event only if a path is asked for."""

    wins: Wins  # whose rows are places in the log of those paths
    contracts: Records
    prices: Floats  # [level]
    storage: Floats  # [level]: the yearly cost of a unit set aside
    discount: float
    inherited: bool

    def totals(self, events: Records, first_row: int) -> tuple[Floats, Floats]:
        """Return the cash and the profit that the jobs have brought by each event of one run."""
        wins = self.wins._replace(rows=self.wins.rows - first_row)
        own = wins.runs == events["run"][0]
        book = Commitments(by_row=True, discount=self.discount, inherits=self.inherited)
        book.use_contracts(self.contracts)
        accounts = np.zeros(events.size, ACCOUNT)
        intervals = _intervals(events, self.prices, self.storage)
        book.advance(intervals, Wins._make(field[own] for field in wins), accounts)
        return accounts["cash"].cumsum(), profit_of(accounts).cumsum()


class WonJobs:
    """The jobs that runs win."""

    inherits = False

    def __init__(self, problem: Problem, state: RunState) -> None:
        terms = problem.terms
        self.problem = problem
        self.paths = state.paths
        self.storage = problem.holding.of_one_unit(terms.prices)
        self.accounts = np.zeros(state.accounts.size, ACCOUNT)  # by run
        self.unmarked = np.zeros(state.accounts.size)  # see `commitments.unmarked`
        self.book = Commitments(by_row=False, discount=terms.discount, inherits=self.inherits)
        self.book.use_contracts(contracts_of(problem))
        self.events_seen = 0
        self.kept_wins: list[Wins] = []

    def advance(self, events: Records) -> None:
        """Take the next events: enter their wins, and settle the jobs that fall due."""
        if not events.size:
            return
        wins = self.wins(events)
        prices = self.problem.terms.prices
        self.book.advance(_intervals(events, prices, self.storage), wins, self.accounts)
        last = events[-1]
        closed = self.book.close(last["run"] + 1 if last["event"] == END else last["run"])
        np.add.at(self.unmarked, closed["run"], unmarked(self.problem, closed))

        # The kept paths are the first runs, so their events are the first of all.
        kept = wins.runs < self.paths
        logged = wins._replace(rows=wins.rows + self.events_seen)
        self.kept_wins.append(Wins._make(field[kept] for field in logged))
        self.events_seen += events.size

    def of_paths(self) -> PathJobs:
        """Return the jobs of the kept paths, once every run has ended."""
        terms = self.problem.terms
        return PathJobs(
            wins=Wins._make(map(np.concatenate, zip(*self.kept_wins, strict=True))),
            contracts=self.book.contracts,
            prices=terms.prices,
            storage=self.storage,
            discount=terms.discount,
            inherited=self.inherits,
        )

    def wins(self, events: Records) -> Wins:
        """Return the jobs that some events bring."""
        rows = np.flatnonzero(events["event"] == WON)
        rows = rows[self.problem.unit_costs.can_wait[events["kind"][rows]]]
        return self._single_jobs(
            events, rows, events["time"][rows], events["kind"][rows], events["later"][rows]
        )

    def _single_jobs(
        self, events: Records, rows: Ints, times: Floats, kinds: Ints, later: Ints
    ) -> Wins:
        levels = events["level_before"][rows].astype(int)
        return Wins(
            runs=events["run"][rows].astype(int),
            rows=rows,
            times=times,
            levels=levels,
            kinds=kinds.astype(int),
            projects=np.ones(rows.size),
            later=later.astype(float),
            order_costs=order_cost(self.problem.terms.costs, later, levels),
        )


class Backlog(WonJobs):
    """The jobs that runs start with: as if the firm had long been in its opening state."""

    inherits = True

    def __init__(self, problem: Problem, state: RunState, plan: Plan, rng: np.random.Generator):
        super().__init__(problem, state)
        self.plan = plan
        self.lags = np.array([kind.lag.contract.lag if kind.lag else 0 for kind in problem.kinds])
        self.runs_at_once = int(MAX_OPEN_IN_A_RUN / (open_tenders(problem) + 1)) + 1
        # With a stream for each purpose, the draws do not depend on batches.
        self.counting, self.bidding = side_stream(rng).spawn(2)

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
        later = self.plan.later[states]
        return self._single_jobs(events, rows[won], times[won], kinds[won], later[won])


def _intervals(events: Records, prices: Floats, storage: Floats) -> PriceIntervals:
    """Describe the time before each event."""
    standing = events["level_before"].astype(np.intp)
    stops = np.append(np.flatnonzero(events["event"] == START), events.size)
    return PriceIntervals(
        starts=events["since"].copy(),
        ends=events["time"].copy(),
        prices=prices[standing],
        closing_prices=prices[events["level"]],
        storage=storage[standing],
        last_rows=np.repeat(stops - 1, np.diff(stops, prepend=0)),
    )
