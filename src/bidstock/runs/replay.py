"""A policy carried through real prices, row by row: exactly, and in random runs.

On each row the firm first trades as if the price had just moved there. It then meets Poisson
projects for as long as that price stands. Nothing on a row depends on a later price.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, kernel, random_kernel
from .._support.progress import Progress, on_thread
from ..model.model import Model, problem_of
from ..policy.plan import Plan, make_plan
from ..policy.policy import Policy, tables_of
from ..problem.cash import Win, win_at
from ..problem.lags import unit_storage
from ..problem.terms import Terms
from .accounts import ACCOUNT, Accounts, book_cost, book_trade, book_win
from .commitments import Calendar, Commitments

MAX_PROJECTS_A_ROW = 1e6
_WORK = 200_000  # table entries in one batch of rows


class Rows(NamedTuple):
    """A batch of rows, at their actual prices."""

    prices: Floats  # [row]
    rises: Floats  # [row]: since the row before
    years: Floats  # [row]
    levels: Ints  # [row]
    bids: Floats  # [kind, x, row]
    chances: Floats  # [kind, x, row]
    holding: Floats  # [x, row]


class Firm:
    """A firm's stock as it goes through history: its exact law, and that of each random run."""

    def __init__(self, inventory: int, runs: int, rng: np.random.Generator) -> None:
        self.law = np.zeros(inventory + 1)
        self.law[inventory] = 1
        self.stocks = np.full(runs, inventory)
        self.rng = rng
        self.price: float | None = None  # at which its stock was last valued
        self.lagged = False
        self.time = 0.0
        self.stored = 0.0  # see Calendar
        self.expected = Commitments(by_row=True)
        self.sampled = Commitments(by_row=False)
        self.clocks = rng.standard_exponential(runs)  # the expected arrivals until the next one

    @property
    def most(self) -> int:
        """The most stock that the firm may have."""
        return int(self.stocks.max(initial=np.flatnonzero(self.law)[-1]))

    def trade(
        self,
        model: Model,
        policy: Policy,
        prices: Floats,
        years: Floats,
        levels: Ints,
        at_spot: bool,
    ) -> tuple[Accounts, Floats, Accounts]:
        """Return each row's expected account and closing stock, and each run's total account."""
        plan = make_plan(model, policy, self.most)
        t = problem_of(model).terms
        busiest = t.peak_arrivals * years.max()
        if busiest > MAX_PROJECTS_A_ROW:
            raise ValueError(
                f"arrival_rate={t.peak_arrivals:g} brings {busiest:.2g} projects in one row, "
                f"past the limit of {MAX_PROJECTS_A_ROW:.0g}; use a larger unit of material."
            )
        stocks = len(plan.holding)
        self.law = np.append(self.law, np.zeros(stocks))[:stocks]
        expected = np.zeros(prices.size, ACCOUNT)
        sampled = np.zeros(self.stocks.size, ACCOUNT)
        held = np.zeros(prices.size)
        rises = np.diff(prices, prepend=prices[0] if self.price is None else self.price)
        self.price = prices[-1]
        self.lagged |= t.contracts.size > 0
        # The work of one row: its tables, its projects and, with a lag, each run's tally.
        tables = stocks * t.sizes.size + sampled.size / 100
        runs = sampled.size * t.sizes.size
        work = tables * (1 + t.peak_arrivals * years.mean() / 10) + self.lagged * runs / 5
        count = max(int(_WORK / work), 1)
        with Progress("Backtesting", "rows", prices.size) as progress:
            for first in range(0, prices.size, count):
                n = slice(first, first + count)
                offers = _tabulate(model, policy, plan, prices[n], levels[n], at_spot)
                rows = Rows(prices[n], rises[n], years[n], levels[n], *offers)
                tally = np.zeros((1 + sampled.size, rows.prices.size, t.contracts.size, 3))
                scratch = np.empty((3, stocks))
                draws = (self.rng, self.stocks, self.clocks)
                on_thread(_expect, t, plan, rows, self.law, scratch, expected[n], held[n], tally[0])
                if sampled.size:
                    on_thread(_sample, t, plan, rows, *draws, sampled, tally[1:])
                if self.lagged:
                    calendar = self._calendar(model, rows)
                    self.expected.follow(t, calendar, tally[:1], expected[n])
                    self.sampled.follow(t, calendar, tally[1:], sampled)
                progress.add(rows.prices.size)
        return expected, held, sampled

    def _calendar(self, model: Model, rows: Rows) -> Calendar:
        storage = unit_storage(problem_of(model).holding_at, rows.prices)
        times = np.append(self.time, rows.years).cumsum()
        stored = np.append(self.stored, storage * rows.years).cumsum()
        self.time = times[-1]
        self.stored = stored[-1]
        return Calendar(rows.prices, storage, times, stored)


def _tabulate(
    model: Model, policy: Policy, plan: Plan, prices: Floats, levels: Ints, at_spot: bool
) -> list[Floats]:
    """Return the bids, their chances and the cost of holding, at the rows' actual prices."""
    problem = problem_of(model)
    x = np.arange(len(plan.holding))[:, None]
    if at_spot:
        trades, bidding = tables_of(policy)
        kinds = (k % len(bidding.made) for k in range(len(plan.bids)))  # one kind's bids serve all
        bids = np.array([bidding.at(trades, k, x, levels, prices) for k in kinds])
    else:
        bids = plan.bids[:, :, levels]
    holding = problem.holding_at(x[:, 0].astype(float), prices)
    return [*map(np.ascontiguousarray, (bids, problem.chances(bids, prices), holding))]


@kernel
def _expect(
    t: Terms,
    plan: Plan,
    rows: Rows,
    law: Floats,
    scratch: Floats,
    out: Accounts,
    stock: Floats,
    tally: Floats,
) -> None:
    """Carry the law of stock through each row, summing over the Poisson number of projects."""
    now = scratch[0]
    following = scratch[1]
    spent = scratch[2]
    for n, i in enumerate(rows.levels):
        rate = t.arrivals[:, i].sum()
        for x in range(law.size):
            now[x] = 0.0
            spent[x] = 0.0
        for x in range(law.size):
            now[plan.after_move[x, i]] += law[x]
            out[n].price_gain += law[x] * x * rows.rises[n]
            book_trade(out[n], law[x], t, plan.after_move[x, i] - x, rows.prices[n])
        parts = int(rate * rows.years[n] / 100) + 1  # so that exp(-mean) cannot underflow
        span = rows.years[n] / parts
        for _ in range(parts):
            # With N projects in the span, the law after m of them ends it with weight P(N = m).
            # It is occupied for P(N > m) / rate years.
            mean = rate * span
            m = 0
            weight = math.exp(-mean)
            beyond = -math.expm1(-mean)
            for x in range(law.size):
                law[x] = weight * now[x]
                spent[x] = spent[x] + now[x] * (beyond / rate if rate else span)
            while m < mean or weight * mean > 1e-17 * (m + 1):
                _meet_project(t, plan, rows, n, rate, now, following)
                m += 1
                weight *= mean / m
                beyond = max(beyond - weight, 0.0)
                for x in range(law.size):
                    now[x] = following[x]
                    law[x] = law[x] + weight * now[x]
                    spent[x] = spent[x] + now[x] * beyond / rate
            for x in range(law.size):
                now[x] = law[x]
        for x in range(law.size):
            stock[n] += x * law[x]
            book_cost(out[n], spent[x] * rows.holding[x, n])
            for k in range(t.sizes.size):
                if rows.chances[k, x, n] > 0:
                    wins = spent[x] * t.arrivals[k, i] * rows.chances[k, x, n]
                    win = win_at(plan.after_win, plan.later, k, x, i)
                    book_win(out[n], wins, t, win, rows.bids[k, x, n], rows.prices[n])
                    _count(t, tally[n], wins, win)


@helper
def _count(t: Terms, tally: Floats, weight: float, win: Win) -> None:
    """Add a win to a row's tally by kind, for `Commitments.follow`."""
    if t.contracts.size and t.contracts[win.kind].lag:
        tally[win.kind, 0] += weight
        tally[win.kind, 1] += weight * win.later
        tally[win.kind, 2] += weight * (win.later > 0)


@helper
def _meet_project(
    t: Terms, plan: Plan, rows: Rows, n: int, rate: float, before: Floats, after: Floats
) -> None:
    i = rows.levels[n]
    for x in range(before.size):
        after[x] = before[x]
    for k in range(t.sizes.size):
        share = t.arrivals[k, i] / rate
        for x in range(before.size):
            if before[x] > 1e-200:  # smaller numbers change nothing, and are slow to multiply
                won = before[x] * share * rows.chances[k, x, n]
                after[x] -= won
                after[plan.after_win[k, x, i]] += won


@random_kernel
def _sample(
    t: Terms,
    plan: Plan,
    rows: Rows,
    rng: np.random.Generator,
    stocks: Ints,
    clocks: Floats,
    out: Accounts,
    tally: Floats,
) -> None:
    """Move every run through each row. The draws do not depend on the policy."""
    for n, i in enumerate(rows.levels):
        rate = t.arrivals[:, i].sum()
        for run in range(stocks.size):
            x = plan.after_move[stocks[run], i]
            left = rows.years[n]
            out[run].price_gain += stocks[run] * rows.rises[n]
            book_trade(out[run], 1.0, t, x - stocks[run], rows.prices[n])
            while clocks[run] < rate * left:
                wait = clocks[run] / rate
                book_cost(out[run], rows.holding[x, n] * wait)
                left -= wait
                clocks[run] = rng.standard_exponential()
                draw = rng.random() * rate
                k = 0
                while k + 1 < t.sizes.size and draw >= t.arrivals[k, i]:
                    draw = draw - t.arrivals[k, i]
                    k = k + 1
                if rng.random() < rows.chances[k, x, n]:
                    win = win_at(plan.after_win, plan.later, k, x, i)
                    book_win(out[run], 1.0, t, win, rows.bids[k, x, n], rows.prices[n])
                    _count(t, tally[run, n], 1.0, win)
                    x = win.after
            clocks[run] -= rate * left
            stocks[run] = x
            book_cost(out[run], rows.holding[x, n] * left)
