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
from ..model.arrays.trade_cost import CostTable, order_cost
from .accounts import book_cost, book_project, book_trade

TALLY = record_type(projects=float, later=float, order_costs=float)  # of wins, as in `Wins`


class PriceRows(NamedTuple):
    """A batch of rows, at their actual prices."""

    prices: Floats  # [row]
    rises: Floats  # [row]: since the row before
    years: Floats  # [row]
    levels: Ints  # [row]
    bids: Floats  # [kind, x, row]
    chances: Floats  # [kind, x, row]
    holding: Floats  # [x, row]
    costs: CostTable  # of trades, by row
    can_wait: Bools  # [kind]: whether its wins are tallied


@kernel
def expect(
    terms: Terms,
    plan: Plan,
    rows: PriceRows,
    distribution: Floats,
    now: Floats,
    following: Floats,
    spent: Floats,
    out: Records,
    stock: Floats,
    tally: Records,
) -> None:
    """Carry the distribution of stock through each row, over a Poisson number of projects.

    `now` and `following` get it before and after a project, and `spent` the years at each stock.
    """
    for n in range(rows.levels.size):
        i = rows.levels[n]
        rate = _arrival_rate(terms, i)
        for x in range(distribution.size):
            now[x] = 0.0
            spent[x] = 0.0
        for x in range(distribution.size):
            now[plan.after_move[x, i]] += distribution[x]
            out[n].price_gain += distribution[x] * x * rows.rises[n]
            book_trade(out[n], distribution[x], rows.costs, plan.after_move[x, i] - x, n)
        parts = int(rate * rows.years[n] / 100) + 1  # so that exp(-mean) cannot underflow
        span = rows.years[n] / parts
        for _ in range(parts):
            # With N projects in the span, the distribution after m of them is the last one with
            # chance P(N = m). It stands for P(N > m) / rate years.
            mean = rate * span
            m = 0
            weight = math.exp(-mean)
            beyond = -math.expm1(-mean)
            for x in range(distribution.size):
                distribution[x] = weight * now[x]
                spent[x] += now[x] * (beyond / rate if rate else span)
            while m < mean or weight * mean > 1e-17 * (m + 1):
                _meet_project(terms, plan, rows, n, rate, now, following)
                m += 1
                weight *= mean / m
                beyond = max(beyond - weight, 0.0)
                for x in range(distribution.size):
                    now[x] = following[x]
                    distribution[x] += weight * now[x]
                    spent[x] += now[x] * beyond / rate
            for x in range(distribution.size):
                now[x] = distribution[x]
        for x in range(distribution.size):
            stock[n] += x * distribution[x]
            book_cost(out[n], spent[x] * rows.holding[x, n])
            for k in range(terms.sizes.size):
                if rows.chances[k, x, n] > 0:
                    wins = spent[x] * terms.arrivals[k, i] * rows.chances[k, x, n]
                    _book_wins(out[n], tally[n], wins, terms, plan, rows, k, x, n)


@random_kernel
def sample(
    terms: Terms,
    plan: Plan,
    rows: PriceRows,
    rng: np.random.Generator,
    stocks: Ints,
    clocks: Floats,
    out: Records,
    tally: Records,
) -> None:
    """Move every run through each row. The draws do not depend on the policy."""
    for n in range(rows.levels.size):
        i = rows.levels[n]
        rate = _arrival_rate(terms, i)
        for run in range(stocks.size):
            x = plan.after_move[stocks[run], i]
            left = rows.years[n]
            out[run].price_gain += stocks[run] * rows.rises[n]
            book_trade(out[run], 1.0, rows.costs, x - stocks[run], n)
            while clocks[run] < rate * left:
                wait = clocks[run] / rate
                book_cost(out[run], rows.holding[x, n] * wait)
                left -= wait
                clocks[run] = rng.standard_exponential()
                draw = rng.random() * rate
                k = 0
                while k + 1 < terms.sizes.size and draw >= terms.arrivals[k, i]:
                    draw -= terms.arrivals[k, i]
                    k += 1
                if rng.random() < rows.chances[k, x, n]:
                    _book_wins(out[run], tally[run, n], 1.0, terms, plan, rows, k, x, n)
                    x = plan.after_win[k, x, i]
            clocks[run] -= rate * left
            stocks[run] = x
            book_cost(out[run], rows.holding[x, n] * left)


@helper
def _arrival_rate(terms: Terms, i: int) -> float:
    rate = 0.0
    for k in range(terms.sizes.size):
        rate += terms.arrivals[k, i]
    return rate


@helper
def _book_wins(
    account: Any,
    tally: Records,
    wins: float,
    terms: Terms,
    plan: Plan,
    rows: PriceRows,
    k: int,
    x: int,
    n: int,
) -> None:
    """Enter wins of kind k at stock x on row n, and tally those that stay open."""
    i = rows.levels[n]
    book_project(account, wins, terms, k, rows.bids[k, x, n], rows.prices[n])
    book_trade(account, wins, rows.costs, order_on_win(terms, plan, k, x, i), n)
    if rows.can_wait[k]:
        later = plan.later[k, x, i]
        tally[k].projects += wins
        tally[k].later += wins * later
        tally[k].order_costs += wins * order_cost(rows.costs, later, n)


@helper
def _meet_project(
    terms: Terms, plan: Plan, rows: PriceRows, n: int, rate: float, before: Floats, after: Floats
) -> None:
    i = rows.levels[n]
    for x in range(before.size):
        after[x] = before[x]
    for k in range(terms.sizes.size):
        share = terms.arrivals[k, i] / rate
        for x in range(before.size):
            if before[x] > 1e-200:  # smaller numbers change nothing, and are slow to multiply
                won = before[x] * share * rows.chances[k, x, n]
                after[x] -= won
                after[plan.after_win[k, x, i]] += won
