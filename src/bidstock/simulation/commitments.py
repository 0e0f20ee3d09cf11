"""Jobs that are won and not yet delivered, followed through the prices that come.

This is the one home of their settlement, for simulations and backtests alike. A commitment to buy
later enters the cash at the day's price when it is made. Marking it then books each change in its
worth, until it falls due. `model/contracts.py` has what the same contracts are expected to cost.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats, Ints, Records
from .._support.jit import helper, kernel, record_type
from .._support.progress import interruptible
from ..model.arrays.problem import Problem
from ..model.contracts import Contract, black
from .accounts import ACCOUNT, book_cost

_CONTRACT = record_type(**Contract.__annotations__, size=float)
_COMMITMENT = record_type(
    contract=np.int32,  # a place among those that the book knows
    run=np.int32,
    due=float,  # the time of settlement
    price=float,  # at the win
    level=np.int32,  # likewise
    worth=float,  # the discount factor at the win
    units=float,
    later=float,  # those of them that are not set aside
    order_costs=float,  # of buying those
    stored=float,  # what storing one unit had cost by the win; see `_stored_by`
    gain=float,  # this and the next two are what has been booked so far
    escalation=float,
    costs=float,
)
# What open jobs book when the price rises by 1, and when a unit's storage costs 1.
_EXPOSURE = record_type(gain=float, escalation=float, costs=float)


class PriceIntervals(NamedTuple):
    """Intervals of time in which the price stands still, run after run.

    Each interval is a row of a backtest's prices, or of a simulation's log of events.
    """

    starts: Floats
    ends: Floats
    prices: Floats
    closing_prices: Floats  # at which open jobs are marked as a row ends
    storage: Floats  # the yearly cost of a unit set aside
    last_rows: Ints  # of each row's run


class Wins(NamedTuple):
    """Won projects that have a lag. An entry may be several of one kind, or an expected share."""

    runs: Ints
    rows: Ints
    times: Floats
    levels: Ints
    kinds: Ints
    projects: Floats
    later: Floats  # the units left to buy later
    order_costs: Floats  # of buying those, at the price of the win


class Commitments:
    """A book of open jobs. Its accounts go by row and are marked at each, or else go by run."""

    def __init__(self, *, by_row: bool, discount: float = 0.0, inherits: bool = False) -> None:
        self.inherits = inherits  # whether its jobs were won before their runs began
        self.by_row = by_row
        self.discount = discount
        self.open = np.empty(0, _COMMITMENT)
        self.contracts = np.empty(0, _CONTRACT)
        self.first_contract = 0  # of those in force

    def use_contracts(self, contracts: Records) -> None:
        """Take these contracts, by kind, for the wins from now on. Open jobs keep their own."""
        self.first_contract = self.contracts.size
        self.contracts = _joined(self.contracts, contracts)

    def advance(self, intervals: PriceIntervals, wins: Wins, accounts: Records) -> None:
        """Enter some wins, then settle or mark every job up to the end of its run's rows."""
        stored = np.zeros(intervals.starts.size + 1)
        _sum_storage(intervals, self.discount, stored)
        new = np.zeros(wins.rows.size, _COMMITMENT)
        new["contract"] = self.first_contract + wins.kinds
        new["level"] = wins.levels
        alpha = self.discount
        if self.inherits:  # what they had earned by their first row belongs to no run
            before = np.zeros(intervals.starts.size, ACCOUNT)
            _commit(new, self.contracts, wins, intervals, stored, alpha, True, before)
            own_rows = intervals._replace(last_rows=np.arange(intervals.starts.size))
            _mark_by_row(new, self.contracts, wins.rows, own_rows, stored, alpha, before)
        else:
            _commit(new, self.contracts, wins, intervals, stored, alpha, self.by_row, accounts)
        firsts = np.append(np.zeros(self.open.size, int), wins.rows)
        book = _joined(self.open, new)
        mark = _mark_by_row if self.by_row else _mark_by_run
        mark(book, self.contracts, firsts, intervals, stored, alpha, accounts)
        self.open = book[book["due"] > intervals.ends[intervals.last_rows[firsts]]]
        self.open["stored"] -= stored[-1]  # the next intervals count storage from 0 again

    def close(self, run: int) -> Records:
        """Remove and return the open jobs of all runs before this one."""
        over = self.open["run"] < run
        closed = self.open[over]
        self.open = self.open[~over]
        return closed


def contracts_of(problem: Problem) -> Records:
    """Return a model's contracts, by kind of project."""
    contracts = np.zeros(len(problem.kinds), _CONTRACT)
    for k, lag in problem.lags.items():
        contracts[list(Contract._fields)][k] = lag.contract
    contracts["size"] = problem.terms.sizes
    return contracts


def unmarked(problem: Problem, jobs: Records) -> Floats:
    """Return what each open job was expected to bring when it was won, beyond what is booked."""
    expected = np.zeros(jobs.size)
    for k, lag in problem.lags.items():
        own = jobs["contract"] == k
        job = jobs[own]
        level = job["level"]
        # The premium and the day's price of later units were booked at the win.
        booked = (1 + lag.contract.premium) * job["price"]
        cost = job["later"] * (lag.later.cash_cost[level] - booked)
        cost += (job["units"] - job["later"]) * lag.aside.cash_cost[level]
        cost += job["order_costs"] * lag.order_share
        expected[own] = -job["worth"] * cost
    return expected - (jobs["gain"] + jobs["escalation"] - jobs["costs"])


def _joined(first: Records, second: Records) -> Records:
    return np.concatenate([first, second], dtype=first.dtype)


@helper
def annuity(alpha: float, years: float) -> float:
    """Return the present value of 1 a year."""
    return -math.expm1(-alpha * years) / alpha if alpha else years


@helper
def _stored_by(
    time: float, intervals: PriceIntervals, stored: Floats, n: int, alpha: float
) -> float:
    """Return what storing one unit since the first row has cost by a time in row n."""
    start = intervals.starts[n]
    worth = math.exp(-alpha * start) if alpha else 1.0
    return stored[n] + intervals.storage[n] * worth * annuity(alpha, time - start)


@kernel
def _sum_storage(intervals: PriceIntervals, alpha: float, stored: Floats) -> None:
    for n in range(intervals.starts.size):
        stored[n + 1] = _stored_by(intervals.ends[n], intervals, stored, n, alpha)


@kernel
def _commit(
    new: Records,
    contracts: Records,
    wins: Wins,
    intervals: PriceIntervals,
    stored: Floats,
    alpha: float,
    by_row: bool,
    accounts: Records,
) -> None:
    """Describe the jobs just won, and book what moves on that day."""
    for m in range(new.size):
        job = new[m]
        contract = contracts[job.contract]
        n = wins.rows[m]
        job.run = wins.runs[m]
        job.due = wins.times[m] + contract.lag
        job.price = intervals.prices[n]
        job.worth = math.exp(-alpha * wins.times[m])
        job.units = wins.projects[m] * contract.size
        job.later = wins.later[m]
        job.order_costs = wins.order_costs[m]
        job.stored = _stored_by(wins.times[m], intervals, stored, n, alpha)
        account = accounts[n if by_row else job.run]
        premium = job.worth * job.later * contract.premium * max(job.price, 0.0)
        account.premiums += premium
        account.cash -= premium + job.worth * job.later * job.price


@kernel
def _mark_by_run(
    book: Records,
    contracts: Records,
    firsts: Ints,
    intervals: PriceIntervals,
    stored: Floats,
    alpha: float,
    accounts: Records,
) -> None:
    """Mark each job once: when it falls due, or else on the last row of its run."""
    for m in range(book.size):
        job = book[m]
        last = _row_of(job.due, intervals.ends, firsts[m], intervals.last_rows[firsts[m]])
        _mark(accounts[job.run], job, contracts[job.contract], intervals, stored, last, alpha)


def _mark_by_row(
    book: Records,
    contracts: Records,
    firsts: Ints,
    intervals: PriceIntervals,
    stored: Floats,
    alpha: float,
    accounts: Records,
) -> None:
    """Mark the jobs on every row that they are open.

    Without an option, a job's worth is linear in the price and in the cost of storage. Between its
    first row and its last, the summed exposures of such jobs therefore mark them all at once.
    """
    changes = np.zeros(accounts.size, _EXPOSURE)
    unused = np.zeros(1, ACCOUNT)
    work = 30 * book.size * (accounts.size if contracts["is_option"].any() else 1)
    interruptible(
        work,
        _mark_singly,
        book,
        contracts,
        firsts,
        intervals,
        stored,
        alpha,
        accounts,
        changes,
        unused,
    )
    rises = np.diff(intervals.closing_prices, prepend=0)
    gain = changes["gain"].cumsum() * rises
    escalation = changes["escalation"].cumsum() * rises
    costs = changes["costs"].cumsum() * np.diff(stored)
    accounts["commitment_gain"] += gain
    accounts["escalation"] += escalation
    accounts["costs"] += costs
    accounts["cash"] += gain + escalation - costs


@kernel
def _mark_singly(
    book: Records,
    contracts: Records,
    firsts: Ints,
    intervals: PriceIntervals,
    stored: Floats,
    alpha: float,
    accounts: Records,
    changes: Records,
    unused: Records,
) -> None:
    """Mark options on every row. Mark other jobs at their ends, and enter their exposures."""
    for m in range(book.size):
        job = book[m]
        contract = contracts[job.contract]
        first = firsts[m]
        last = _row_of(job.due, intervals.ends, first, intervals.last_rows[first])
        n = first
        while n <= last:
            account = accounts[n]
            if first < n < last and not contract.is_option:
                _add_exposure(changes[n], 1, job, contract, alpha)
                _add_exposure(changes[last], -1, job, contract, alpha)
                n = last - 1
                account = unused[0]  # the exposures book these rows
            _mark(account, job, contract, intervals, stored, n, alpha)
            n += 1


@helper
def _add_exposure(total: Any, sign: int, job: Any, contract: Any, alpha: float) -> None:
    """Add the slopes of what `_mark` books for a job that has no option."""
    then = job.worth * math.exp(-alpha * contract.lag)
    total.gain -= sign * then * job.later * (1 - contract.share)
    total.escalation += sign * then * contract.escalation * job.units
    total.costs += sign * (job.units - job.later)


@helper
def _row_of(time: float, ends: Floats, first: int, last: int) -> int:
    """Find the row in which a time falls, or else the last."""
    while first < last:
        middle = (first + last) // 2
        if ends[middle] < time:
            first = middle + 1
        else:
            last = middle
    return first


@helper
def _mark(
    account: Any,
    job: Any,
    contract: Any,
    intervals: PriceIntervals,
    stored: Floats,
    n: int,
    alpha: float,
) -> None:
    """Value a job as row n ends, or as it falls due, and book the change since its last mark."""
    remaining = max(job.due - intervals.ends[n], 0.0)
    price = intervals.closing_prices[n] if remaining > 0 else intervals.prices[n]
    storage = _stored_by(job.due - remaining, intervals, stored, n, alpha) - job.stored
    then = job.worth * math.exp(-alpha * contract.lag)
    later_price = _later_price(contract, job.price, price, remaining)
    gain = job.later * (job.worth * job.price - then * later_price)
    escalation = then * contract.escalation * job.units * (price - job.price)
    costs = then * job.order_costs + (job.units - job.later) * storage
    account.commitment_gain += gain - job.gain
    account.escalation += escalation - job.escalation
    account.cash += (gain - job.gain) + (escalation - job.escalation)
    book_cost(account, costs - job.costs)
    job.gain = gain
    job.escalation = escalation
    job.costs = costs


@helper
def _later_price(contract: Any, at_win: float, price: float, remaining: float) -> float:
    """Return what a unit bought later costs at a spot price, with some years still to go."""
    covered = contract.fixed * at_win
    if contract.is_option:
        forward = price * math.exp(contract.carry * remaining)
        covered = price - black(forward, covered, contract.volatility * math.sqrt(remaining))
    return contract.share * covered + (1 - contract.share) * price
