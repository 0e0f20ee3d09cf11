"""The simulation's kernel: runs on the price chain, one event after another."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.jit import helper, random_kernel
from ..policy.plan import Plan
from ..problem.cash import Win, later_cash, net, win_at, win_order
from ..problem.lags import Records
from ..problem.terms import Terms
from .accounts import COMMITMENT, Accounts, book_cost, book_trade, book_win, mark, profit_of

EVENTS = ("start", "price", "won", "lost", "end")
_START, _PRICE, _WON, _LOST, _END = range(5)
LOG = ("run", "time", "event", "level", "kind", "bid", "order", "inventory", "cash", "profit")
MAX_OPEN = 1_000_000  # commitments at one time


class World(NamedTuple):
    """The runs to make, and how far they have got."""

    years: float
    paths: int  # the runs to log
    starts: Ints  # [run, (stock, level)]
    accounts: Accounts  # [run]
    unmarked: Floats  # [run]: what open commitments were expected to cost, beyond their marks
    storage: Floats  # [level]: the yearly cost of a unit set aside
    queues: Records  # [kind, place]: open commitments, in a ring
    ends: Ints  # [kind, (first, stop)], in that ring
    state: Floats  # run, time, stock, level, and the cost of storing a unit since time 0


def commitment_queues(t: Terms) -> Records:
    """Make room for far more open commitments than a Poisson count will ever reach."""
    mean = (t.contracts["lag"] * t.arrivals.max(axis=1)).max() if t.contracts.size else 0
    if mean * t.contracts.size > MAX_OPEN:
        raise ValueError(
            f"arrival_rate and lag leave {mean:.2g} projects open at once, past the limit of "
            f"{MAX_OPEN:,} over all kinds; use a larger unit of material."
        )
    queues = np.zeros((t.contracts.size, int(mean + 15 * mean**0.5 + 50)), COMMITMENT)
    queues["contract"] = t.contracts[:, None]
    return queues


@helper
def annuity(alpha: float, years: float) -> float:
    """Return the present value of 1 a year."""
    return -math.expm1(-alpha * years) / alpha if alpha else years


@random_kernel
def play(t: Terms, plan: Plan, world: World, rng: np.random.Generator, log: Floats) -> int:
    """Play as many events as the log has rows, and count those logged."""
    state = world.state
    logged = 0
    w = t.band.shape[1] // 2
    kinds = t.sizes.size
    run = int(state[0])
    now = state[1]
    x = int(state[2])
    i = int(state[3])
    stored = state[4]
    for _ in range(len(log)):
        event = _START
        kind = np.nan
        bid = np.nan
        order = 0
        account = world.accounts[run]
        if now < 0:
            now = 0.0
            x = world.starts[run, 0]
            i = world.starts[run, 1]
            stored = 0.0
        else:
            rate = t.move_rates[i]
            for k in range(kinds):
                rate += t.arrivals[k, i]
            wait = rng.standard_exponential() / rate
            if now + wait >= world.years:
                event = _END
                wait = world.years - now
            worth = math.exp(-t.discount * now)
            held = annuity(t.discount, wait)
            book_cost(account, plan.holding[x, i] * worth * held)
            account.costs += t.discount * x * t.prices[i] * worth * held
            if t.contracts.size:
                _follow(t, world, run, i, now, stored, now + wait, event == _END)
                stored += world.storage[i] * worth * held
            now = now + wait
            worth = worth * (1 - t.discount * held)
        if event != _END and now > 0:
            # One draw picks among the kinds of project, then the levels to move to.
            draw = rng.random() * rate
            chosen = 0
            for option in range(kinds + 2 * w + 1):
                weight = t.arrivals[option, i] if option < kinds else t.band[i, option - kinds]
                if weight > 0 and draw >= 0:
                    draw = draw - weight
                    chosen = option
            if chosen >= kinds:
                event = _PRICE
                before = t.prices[i]
                i = i + chosen - kinds - w
                account.price_gain += worth * x * (t.prices[i] - before)
                order = plan.after_move[x, i] - x
                x = plan.after_move[x, i]
                book_trade(account, worth, t, order, t.prices[i])
            else:
                event = _LOST
                kind = chosen
                bid = plan.bids[chosen, x, i]
                if rng.random() < plan.chances[chosen, x, i]:
                    event = _WON
                    win = win_at(plan.after_win, plan.later, chosen, x, i)
                    book_win(account, worth, t, win, bid, t.prices[i])
                    order = win_order(t, win)
                    x = win.after
                    if t.contracts.size and t.contracts[chosen].lag:
                        _commit(t, world, win, i, now, worth, stored)
        if run < world.paths:
            _mark_open(t, world, run, i, now, stored)
            log[logged, 0] = run
            log[logged, 1] = now
            log[logged, 2] = event
            log[logged, 3] = i
            log[logged, 4] = kind
            log[logged, 5] = bid
            log[logged, 6] = order
            log[logged, 7] = x
            log[logged, 8] = account.cash
            log[logged, 9] = profit_of(account)
            logged += 1
        if event == _END:
            run = run + 1
            now = -1.0
            if run == world.accounts.size:
                break
    state[0] = run
    state[1] = now
    state[2] = x
    state[3] = i
    state[4] = stored
    return logged


@helper
def _commit(
    t: Terms, world: World, win: Win, i: int, now: float, worth: float, stored: float
) -> None:
    k = win.kind
    c = world.queues[k, world.ends[k, 1] % world.queues.shape[1]]
    world.ends[k, 1] += 1
    c.due = now + c.contract.lag
    c.price = t.prices[i]
    c.worth = worth
    c.stored = stored
    c.units = t.sizes[k]
    c.later = win.later
    c.order_cost = t.order_cost * (win.later > 0)
    c.expected = worth * (net(later_cash(t, win, i)) + win.later * t.prices[i])
    c.gain = c.escalation = c.costs = 0.0


@helper
def _follow(
    t: Terms, world: World, run: int, i: int, now: float, stored: float, until: float, last: bool
) -> None:
    """Settle what falls due while the price stands. At the end of a run, mark all that is left."""
    for k in range(t.contracts.size):
        while world.ends[k, 0] < world.ends[k, 1]:
            c = world.queues[k, world.ends[k, 0] % world.queues.shape[1]]
            if c.due > until and not last:
                break
            world.ends[k, 0] += 1
            _mark(t, world, run, c, i, now, stored, max(c.due - until, 0.0))
            if c.due > until:
                world.unmarked[run] += c.expected - (c.gain + c.escalation - c.costs)


@helper
def _mark_open(t: Terms, world: World, run: int, i: int, now: float, stored: float) -> None:
    for k in range(t.contracts.size):
        for n in range(world.ends[k, 0], world.ends[k, 1]):
            c = world.queues[k, n % world.queues.shape[1]]
            _mark(t, world, run, c, i, now, stored, c.due - now)


@helper
def _mark(
    t: Terms, world: World, run: int, c: Any, i: int, now: float, stored: float, remaining: float
) -> None:
    ahead = world.storage[i] * math.exp(-t.discount * now) * annuity(t.discount, c.due - now)
    mark(world.accounts[run], c, t.prices[i], remaining, stored + ahead)
