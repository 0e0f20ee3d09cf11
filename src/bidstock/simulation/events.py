"""The simulation's kernel: runs on the price chain, one event after another."""

import math
from typing import NamedTuple

import numpy as np

from .._support.checks import Ints, Records
from .._support.jit import helper, random_kernel, record_type
from ..evaluation.plan import Plan, order_on_win
from ..model.arrays.terms import Terms
from .accounts import book_cost, book_project, book_trade
from .commitments import annuity

EVENT_NAMES = ("start", "price", "won", "lost", "end")
START, PRICE, WON, LOST, END = range(5)
NO_KIND = -1
EVENT = record_type(
    run=np.int32,
    event=np.int32,
    time=float,
    since=float,  # the time of the event logged before
    level_before=np.int32,
    level=np.int32,
    kind=np.int32,
    inventory=np.int32,
    order=np.int32,
    later=np.int32,
    bid=float,
    cash=float,  # this and the next are the totals so far, without commitments
    profit=float,
)
POSITION = record_type(run=int, started=bool, time=float, logged=float, stock=int, level=int)


class World(NamedTuple):
    """The runs to make, and how far they have got."""

    years: float
    paths: int  # the runs whose every event is logged
    logs_changes: bool  # whether the others log all but their lost bids
    stocks: Ints  # [run], at the start
    levels: Ints  # [run], likewise
    accounts: Records  # [run]
    position: Records  # one `POSITION`


@random_kernel
def play(t: Terms, plan: Plan, world: World, rng: np.random.Generator, log: Records) -> int:
    """Play as many events as the log has rows, and count those logged."""
    at = world.position[0]
    kinds = t.sizes.size
    logged = 0
    for _ in range(log.size):
        account = world.accounts[at.run]
        if not at.started:
            at.time = 0.0
            at.logged = 0.0
            at.stock = world.stocks[at.run]
            at.level = world.levels[at.run]
        x = at.stock
        i = at.level
        event = START
        kind = NO_KIND
        order = 0
        if at.started:
            rate = t.move_rates[i]
            for k in range(kinds):
                rate += t.arrivals[k, i]
            wait = rng.standard_exponential() / rate
            if at.time + wait >= world.years:
                event = END
                wait = world.years - at.time
            worth = math.exp(-t.discount * at.time)
            held = annuity(t.discount, wait)
            book_cost(account, plan.holding[x, i] * worth * held)
            account.costs += t.discount * x * t.prices[i] * worth * held
            at.time += wait
            worth *= 1 - t.discount * held
            if event != END:
                chosen = _choose(t, i, rng.random() * rate)
                if chosen >= kinds:
                    event = PRICE
                    at.level = i + chosen - kinds - t.band.shape[1] // 2
                    account.price_gain += worth * x * (t.prices[at.level] - t.prices[i])
                    at.stock = plan.after_move[x, at.level]
                    order = at.stock - x
                else:
                    event = LOST
                    kind = chosen
                    if rng.random() < plan.chances[kind, x, i]:
                        event = WON
                        book_project(account, worth, t, kind, plan.bids[kind, x, i], t.prices[i])
                        at.stock = plan.after_win[kind, x, i]
                        order = order_on_win(t, plan, kind, x, i)
                book_trade(account, worth, t, order, t.prices[at.level])
        if at.run < world.paths or (world.logs_changes and event != LOST):
            entry = log[logged]
            entry.run = at.run
            entry.event = event
            entry.time = at.time
            entry.since = at.logged
            entry.level_before = i
            entry.level = at.level
            entry.kind = kind
            entry.inventory = at.stock
            entry.order = order
            entry.later = plan.later[kind, x, i] if event == WON else 0
            entry.bid = np.nan if kind == NO_KIND else plan.bids[kind, x, i]
            entry.cash = account.cash
            entry.profit = account.margin + account.price_gain - account.costs
            at.logged = at.time
            logged += 1
        at.started = event != END
        if event == END:
            at.run += 1
            if at.run == world.accounts.size:
                break
    return logged


@helper
def _choose(t: Terms, i: int, draw: float) -> int:
    """Pick by one draw among the kinds of project, and then the columns of the band."""
    kinds = t.sizes.size
    chosen = 0
    for option in range(kinds + t.band.shape[1]):
        weight = t.arrivals[option, i] if option < kinds else t.band[i, option - kinds]
        if weight > 0 and draw >= 0:
            draw -= weight
            chosen = option
    return chosen
