"""A firm that goes through real prices, under one policy after another."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints, Records
from .._support.progress import Progress, on_thread
from ..evaluation.plan import Plan, forbidden_wins, make_plan
from ..model.arrays.problem import Problem
from ..model.model import Model, problem_of
from ..model.supplier import at_actual_prices
from ..policy.policy import Policy, tables_of
from .accounts import ACCOUNT
from .commitments import Commitments, PriceIntervals, Wins, contracts_of
from .open_jobs import side_stream
from .replay import TALLY, PriceRows, expect, sample
from .usual_jobs import expected_jobs, sampled_jobs

MAX_PROJECTS_A_ROW = 1e6
MAX_OPEN_IN_ALL_RUNS = 10_000_000  # jobs at one time
_WORK = 200_000  # table entries in one batch of rows


class Outcome(NamedTuple):
    """What some rows of prices came to."""

    expected: Records  # [row]: the exact expectation of each account
    stock: Floats  # [row]: the expected stock at its end
    sampled: Records  # [run]: each random run's total


class Firm:
    """A firm's stock and open jobs: their exact distribution, and those of each random run."""

    def __init__(self, inventory: int, runs: int, rng: np.random.Generator) -> None:
        self.distribution = np.zeros(inventory + 1)
        self.distribution[inventory] = 1
        self.stocks = np.full(runs, inventory)
        self.rng = rng
        self.clocks = rng.standard_exponential(runs)  # the expected arrivals until the next one
        self.price: float | None = None  # at which its stock was last valued
        self.time = 0.0
        self.lagged = False  # whether any of its models has had a lag
        self.expected_jobs = Commitments(by_row=True)
        self.sampled_jobs = Commitments(by_row=False)

    @property
    def most(self) -> int:
        """The most stock that the firm may have."""
        return int(self.stocks.max(initial=np.flatnonzero(self.distribution)[-1]))

    def trade(
        self,
        model: Model,
        policy: Policy,
        prices: Floats,
        years: Floats,
        levels: Ints,
        at_spot: bool,
        backlog: bool,
    ) -> Outcome:
        """Go through rows of prices, each of which stands for some years.

        With `backlog`, first take on the jobs that the policy would usually have open.
        """
        problem = problem_of(model)
        plan = make_plan(model, policy, self.most)
        self._check_limits(problem, plan, years, backlog)
        stocks = len(plan.holding)
        self.distribution = np.append(self.distribution, np.zeros(stocks))[:stocks]
        self.lagged = self.lagged or bool(problem.lags)
        self.expected_jobs.use_contracts(contracts_of(problem))
        self.sampled_jobs.use_contracts(contracts_of(problem))
        rises = np.diff(prices, prepend=prices[0] if self.price is None else self.price)
        self.price = prices[-1]
        outcome = Outcome(
            expected=np.zeros(prices.size, ACCOUNT),
            stock=np.zeros(prices.size),
            sampled=np.zeros(self.stocks.size, ACCOUNT),
        )
        count = self._rows_at_once(problem, stocks, years)
        x = np.arange(stocks)
        cannot_serve = forbidden_wins(problem.terms, plan)
        with Progress("Backtesting", "rows", prices.size) as progress:
            for first in range(0, prices.size, count):
                n = slice(first, first + count)
                if at_spot:
                    bid = tables_of(policy).bid
                    kinds = range(len(problem.kinds))
                    bids = np.array([bid(k, x[:, None], levels[n], prices[n]) for k in kinds])
                else:
                    bids = plan.bids[:, :, levels[n]]
                bids[cannot_serve[:, :, levels[n]]] = np.inf
                rows = PriceRows(
                    prices=prices[n],
                    rises=rises[n],
                    years=years[n],
                    levels=levels[n],
                    bids=np.ascontiguousarray(bids),
                    chances=np.ascontiguousarray(problem.chances(bids, prices[n])),
                    holding=np.ascontiguousarray(problem.holding.cash(x.astype(float), prices[n])),
                    costs=at_actual_prices(problem, prices[n]).finite(),
                    can_wait=problem.unit_costs.can_wait,
                )
                if backlog and problem.lags and first == 0:
                    self._take_on(problem, plan, rows, years.cumsum())
                batch = outcome._replace(expected=outcome.expected[n], stock=outcome.stock[n])
                self._go_through(problem, plan, rows, batch)
                progress.add(rows.prices.size)
        return outcome

    def _take_on(self, problem: Problem, plan: Plan, rows: PriceRows, ends: Floats) -> None:
        """Enter the usual open jobs at the first price, and leave out what they have earned."""
        expected = expected_jobs(problem, plan, rows, self.most, ends)
        sampled = sampled_jobs(expected, self.stocks.size, side_stream(self.rng))
        price = np.array(rows.prices[:1])
        opening = PriceIntervals(
            starts=np.zeros(1),
            ends=np.zeros(1),
            prices=price,
            closing_prices=price,
            storage=problem.holding.of_one_unit(price),
            last_rows=np.zeros(1, int),
        )
        self.expected_jobs.advance(opening, expected, np.zeros(1, ACCOUNT))
        self.sampled_jobs.advance(opening, sampled, np.zeros(self.stocks.size, ACCOUNT))

    def _go_through(self, problem: Problem, plan: Plan, rows: PriceRows, out: Outcome) -> None:
        terms = problem.terms
        shape = (rows.prices.size, len(problem.kinds) if problem.lags else 0)
        expected_wins = np.zeros((1, *shape), TALLY)
        sampled_wins = np.zeros((self.stocks.size, *shape), TALLY)
        on_thread(
            expect,
            terms,
            plan,
            rows,
            self.distribution,
            np.empty(self.distribution.size),
            np.empty(self.distribution.size),
            np.empty(self.distribution.size),
            out.expected,
            out.stock,
            expected_wins[0],
        )
        if self.stocks.size:
            sample(
                terms,
                plan,
                rows,
                self.rng,
                self.stocks,
                self.clocks,
                out.sampled,
                sampled_wins,
            )
        if self.lagged:
            times = np.append(self.time, rows.years).cumsum()
            self.time = times[-1]
            intervals = PriceIntervals(
                starts=times[:-1],
                ends=times[1:],
                prices=rows.prices,
                closing_prices=rows.prices,
                storage=problem.holding.of_one_unit(rows.prices),
                last_rows=np.full(rows.prices.size, rows.prices.size - 1),
            )
            self.expected_jobs.advance(
                intervals, _wins(expected_wins, intervals, rows.levels), out.expected
            )
            self.sampled_jobs.advance(
                intervals, _wins(sampled_wins, intervals, rows.levels), out.sampled
            )

    def _rows_at_once(self, problem: Problem, stocks: int, years: Floats) -> int:
        """Size a batch by a row's work: its tables, its projects and, with a lag, its tallies."""
        kinds = len(problem.kinds)
        tables = stocks * kinds + len(problem.terms.costs.order_costs) + self.stocks.size / 100
        work = tables * (1 + problem.terms.peak_arrivals * years.mean() / 10)
        if self.lagged:
            work += self.stocks.size * kinds / 5
        return max(int(_WORK / work), 1)

    def _check_limits(self, problem: Problem, plan: Plan, years: Floats, backlog: bool) -> None:
        terms = problem.terms
        busiest = terms.peak_arrivals * years.max()
        if busiest > MAX_PROJECTS_A_ROW:
            raise ValueError(
                f"arrival_rate={terms.peak_arrivals:g} brings {busiest:.2g} projects in one row, "
                f"past the limit of {MAX_PROJECTS_A_ROW:.0g}; use a larger unit of material."
            )
        jobs = float(len(problem.kinds)) if problem.lags else 0.0  # a row's tallies
        for k, lag in problem.lags.items():
            span = min(lag.contract.lag, np.inf if backlog else self.time + years.sum())
            wins = span * (terms.arrivals[k] * plan.chances[k]).max()
            jobs += min(wins, span / years.mean() + 1)  # the wins of one row share an entry
        if jobs * self.stocks.size > MAX_OPEN_IN_ALL_RUNS:
            raise ValueError(
                f"runs is {self.stocks.size:,}, which with this arrival_rate and lag leaves up to "
                f"{jobs * self.stocks.size:.2g} commitments open at once, past the limit of "
                f"{MAX_OPEN_IN_ALL_RUNS:,}; pass at most {int(MAX_OPEN_IN_ALL_RUNS / jobs):,}."
            )


def _wins(tally: Records, intervals: PriceIntervals, levels: Ints) -> Wins:
    """List the wins in a tally by [run, row, kind]. Each is made in the middle of its row."""
    runs, rows, kinds = np.array(np.nonzero(tally["projects"]))
    won = tally[runs, rows, kinds]
    return Wins(
        runs=runs,
        rows=rows,
        times=(intervals.starts[rows] + intervals.ends[rows]) / 2,
        levels=levels[rows],
        kinds=kinds,
        projects=won["projects"].copy(),
        later=won["later"].copy(),
        order_costs=won["order_costs"].copy(),
    )
