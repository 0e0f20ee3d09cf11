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


class RunState(NamedTuple):
    """The runs to make, and how far they have got."""

    years: float
    paths: int  # the runs whose every event is logged
    logs_changes: bool  # whether the others log all but their lost bids
    stocks: Ints  # [run], at the start
    levels: Ints  # [run], likewise
    accounts: Records  # [run]
    position: Records  # one `POSITION`


@random_kernel
def play(terms: Terms, plan: Plan, state: RunState, rng: np.random.Generator, log: Records) -> int:
    """Play as many events as the log has rows, and count those logged."""
    at = state.position[0]
    kinds = terms.sizes.size
    logged = 0
    for _ in range(log.size):
        account = state.accounts[at.run]
        if not at.started:
            at.time = 0.0
            at.logged = 0.0
            at.stock = state.stocks[at.run]
            at.level = state.levels[at.run]
        x = at.stock
        i = at.level
        event = START
        kind = NO_KIND
        order = 0
        if at.started:
            rate = terms.move_rates[i]
            for k in range(kinds):
                rate += terms.arrivals[k, i]
            wait = rng.standard_exponential() / rate
            if at.time + wait >= state.years:
                event = END
                wait = state.years - at.time
            worth = math.exp(-terms.discount * at.time)
            held = annuity(terms.discount, wait)
            book_cost(account, plan.holding[x, i] * worth * held)
            account.costs += terms.discount * x * terms.prices[i] * worth * held
            at.time += wait
            worth *= 1 - terms.discount * held
            if event != END:
                chosen = _choose(terms, i, rng.random() * rate)
                if chosen >= kinds:
                    event = PRICE
                    at.level = i + chosen - kinds - terms.band.shape[1] // 2
                    account.price_gain += worth * x * (terms.prices[at.level] - terms.prices[i])
                    at.stock = plan.after_move[x, at.level]
                    order = at.stock - x
                else:
                    event = LOST
                    kind = chosen
                    if rng.random() < plan.chances[kind, x, i]:
                        event = WON
                        book_project(
                            account, worth, terms, kind, plan.bids[kind, x, i], terms.prices[i]
                        )
                        at.stock = plan.after_win[kind, x, i]
                        at.level = terms.next_levels[kind, i]
                        order = order_on_win(terms, plan, kind, x, i)
                book_trade(account, worth, terms.costs, order, at.level)
        if at.run < state.paths or (state.logs_changes and event != LOST):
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
            if at.run == state.accounts.size:
                break
    return logged


@helper
def _choose(terms: Terms, i: int, draw: float) -> int:
    """Pick by one draw among the kinds of project, and then the columns of the band."""
    kinds = terms.sizes.size
    chosen = 0
    for option in range(kinds + terms.band.shape[1]):
        weight = terms.arrivals[option, i] if option < kinds else terms.band[i, option - kinds]
        if weight > 0 and draw >= 0:
            draw -= weight
            chosen = option
    return chosen
