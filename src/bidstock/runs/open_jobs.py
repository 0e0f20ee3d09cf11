"""A simulation's events, handed to the books of commitments."""

import numpy as np

from .._support.checks import Records
from ..problem.problem import Problem
from .accounts import ACCOUNT, profit_of
from .commitments import Commitments, Spells, Wins, unmarked
from .events import END, START, WON, World

MAX_OPEN = 1_000_000  # projects in one run at one time


class OpenJobs:
    """Follows the jobs of every run, and those of the kept paths event by event."""

    def __init__(self, problem: Problem, world: World) -> None:
        t = problem.terms
        tenders = sum(lag.contract.lag * t.arrivals[k].max() for k, lag in problem.lags.items())
        if tenders > MAX_OPEN:
            raise ValueError(
                f"arrival_rate and lag leave {tenders:.2g} projects open at once, past the limit "
                f"of {MAX_OPEN:,} over all kinds; use a larger unit of material."
            )
        self.problem = problem
        self.paths = world.paths
        self.storage = problem.holding.of_one_unit(t.prices)
        self.accounts = np.zeros(world.accounts.size, ACCOUNT)  # by run
        self.unmarked = np.zeros(world.accounts.size)  # see `commitments.unmarked`
        self.of_runs = Commitments(by_row=False, discount=t.discount)
        self.of_paths = Commitments(by_row=True, discount=t.discount)
        self.of_runs.sign(problem)
        self.of_paths.sign(problem)

    def follow(self, events: Records) -> None:
        """Take the next events, and add commitments to the running totals of the kept ones."""
        if not events.size:
            return
        kept = events[: events["run"].searchsorted(self.paths)]
        if kept.size:
            self._add_to_paths(kept)
        closed = self._advance(self.of_runs, events, self.accounts)
        np.add.at(self.unmarked, closed["run"], unmarked(self.problem, closed))

    def _add_to_paths(self, events: Records) -> None:
        rows = np.zeros(events.size, ACCOUNT)
        self._advance(self.of_paths, events, rows)
        runs = events["run"]
        earlier = self.accounts[runs]
        first_rows = runs.searchsorted(runs)
        for name, amounts, before in (
            ("cash", rows["cash"], earlier["cash"]),
            ("profit", profit_of(rows), profit_of(earlier)),
        ):
            totals = np.append(0, amounts.cumsum())
            events[name] += before + totals[1:] - totals[first_rows]

    def _advance(self, book: Commitments, events: Records, accounts: Records) -> Records:
        """Follow a book through events, and return the jobs that were open as their run ended."""
        book.follow(self._spells(events), self._wins(events), accounts)
        last = events[-1]
        return book.close(last["run"] + 1 if last["event"] == END else last["run"])

    def _spells(self, events: Records) -> Spells:
        """Make a row of the time before each event."""
        prices = self.problem.terms.prices
        standing = events["level_before"].astype(np.intp)
        stops = np.append(np.flatnonzero(events["event"] == START), events.size)
        return Spells(
            starts=events["since"].copy(),
            ends=events["time"].copy(),
            prices=prices[standing],
            closing_prices=prices[events["level"]],
            storage=self.storage[standing],
            last_rows=np.repeat(stops - 1, np.diff(stops, prepend=0)),
        )

    def _wins(self, events: Records) -> Wins:
        rows = np.flatnonzero(events["event"] == WON)
        rows = rows[self.problem.unit_costs.can_wait[events["kind"][rows]]]
        later = events["later"][rows].astype(float)
        return Wins(
            runs=events["run"][rows].astype(int),
            rows=rows,
            times=events["time"][rows],
            kinds=events["kind"][rows].astype(int),
            projects=np.ones(rows.size),
            later=later,
            orders=np.sign(later),
        )
