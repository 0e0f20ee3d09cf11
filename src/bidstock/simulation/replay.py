"""A policy carried through real prices, row by row: exactly, and in random runs.

On each row the firm first trades as if the price had just moved there. It then meets Poisson
projects for as long as that price stands. Nothing on a row depends on a later price.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Bools, Floats, Ints, Records
from .._support.jit import helper, kernel, random_kernel, record_type
from ..evaluation.plan import Plan, order_on_win
from ..model.arrays.terms import Terms
from .accounts import book_cost, book_project, book_trade

TALLY = record_type(projects=float, later=float, orders=float)  # of wins, as in `Wins`


class Rows(NamedTuple):
    """A batch of rows, at their actual prices."""

    prices: Floats  # [row]
    rises: Floats  # [row]: since the row before
    years: Floats  # [row]
    levels: Ints  # [row]
    bids: Floats  # [kind, x, row]
    chances: Floats  # [kind, x, row]
    holding: Floats  # [x, row]
    can_wait: Bools  # [kind]: whether its wins are tallied


@kernel
def expect(
    t: Terms,
    plan: Plan,
    rows: Rows,
    law: Floats,
    scratch: Floats,
    out: Records,
    stock: Floats,
    tally: Records,
) -> None:
    """Carry the law of stock through each row, summing over the Poisson number of projects."""
    now = scratch[0]
    following = scratch[1]
    spent = scratch[2]  # the years at each stock
    for n in range(rows.levels.size):
        i = rows.levels[n]
        rate = _arrival_rate(t, i)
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
                spent[x] += now[x] * (beyond / rate if rate else span)
            while m < mean or weight * mean > 1e-17 * (m + 1):
                _meet_project(t, plan, rows, n, rate, now, following)
                m += 1
                weight *= mean / m
                beyond = max(beyond - weight, 0.0)
                for x in range(law.size):
                    now[x] = following[x]
                    law[x] += weight * now[x]
                    spent[x] += now[x] * beyond / rate
            for x in range(law.size):
                now[x] = law[x]
        for x in range(law.size):
            stock[n] += x * law[x]
            book_cost(out[n], spent[x] * rows.holding[x, n])
            for k in range(t.sizes.size):
                if rows.chances[k, x, n] > 0:
                    wins = spent[x] * t.arrivals[k, i] * rows.chances[k, x, n]
                    _book_wins(out[n], tally[n], wins, t, plan, rows, k, x, n)


@random_kernel
def sample(
    t: Terms,
    plan: Plan,
    rows: Rows,
    rng: np.random.Generator,
    stocks: Ints,
    clocks: Floats,
    out: Records,
    tally: Records,
) -> None:
    """Move every run through each row. The draws do not depend on the policy."""
    for n in range(rows.levels.size):
        i = rows.levels[n]
        rate = _arrival_rate(t, i)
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
                    draw -= t.arrivals[k, i]
                    k += 1
                if rng.random() < rows.chances[k, x, n]:
                    _book_wins(out[run], tally[run, n], 1.0, t, plan, rows, k, x, n)
                    x = plan.after_win[k, x, i]
            clocks[run] -= rate * left
            stocks[run] = x
            book_cost(out[run], rows.holding[x, n] * left)


@helper
def _arrival_rate(t: Terms, i: int) -> float:
    rate = 0.0
    for k in range(t.sizes.size):
        rate += t.arrivals[k, i]
    return rate


@helper
def _book_wins(
    account: Any,
    tally: Records,
    wins: float,
    t: Terms,
    plan: Plan,
    rows: Rows,
    k: int,
    x: int,
    n: int,
) -> None:
    """Enter wins of kind k at stock x on row n, and tally those that stay open."""
    i = rows.levels[n]
    book_project(account, wins, t, k, rows.bids[k, x, n], rows.prices[n])
    book_trade(account, wins, t, order_on_win(t, plan, k, x, i), rows.prices[n])
    if rows.can_wait[k]:
        later = plan.later[k, x, i]
        tally[k].projects += wins
        tally[k].later += wins * later
        if later > 0:
            tally[k].orders += wins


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
