"""Commitments followed through real prices. A win counts as made in the middle of its row."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.jit import kernel
from .._support.progress import interruptible
from ..problem.lags import Records
from ..problem.terms import Terms
from .accounts import COMMITMENT, Accounts, mark


class Calendar(NamedTuple):
    """Some rows of prices, on a clock that runs on from earlier rows."""

    prices: Floats  # [row]
    storage: Floats  # [row]: the yearly cost of a unit set aside
    times: Floats  # [row + 1]: when each row starts, and the last ends
    stored: Floats  # [row + 1]: what storing one unit has cost by then


class Commitments:
    """Those still open: of the expected firm, whose accounts go by row, or of random runs."""

    def __init__(self, by_row: bool) -> None:
        self.by_row = by_row
        self.open = np.empty(0, COMMITMENT)

    def follow(self, t: Terms, calendar: Calendar, wins: Floats, accounts: Accounts) -> None:
        """Add some rows' wins, and mark or settle everything.

        `wins` is [run, row, kind, (projects, units left for later, orders for those)].
        """
        run, row, kind = np.nonzero(wins[..., 0])
        new = np.zeros(run.size, COMMITMENT)
        projects, later, orders = wins[run, row, kind].T
        new["contract"] = t.contracts[kind]
        new["run"] = run
        new["price"] = calendar.prices[row]
        new["due"] = (calendar.times[row] + calendar.times[row + 1]) / 2 + new["contract"]["lag"]
        new["stored"] = (calendar.stored[row] + calendar.stored[row + 1]) / 2
        new["units"] = projects * t.sizes[kind]
        new["later"] = later
        new["order_cost"] = orders * t.order_cost
        new["worth"] = 1
        new["contract"]["worth"] = 1  # nothing is discounted
        firsts = np.append(np.zeros(self.open.size, int), row)
        book = np.append(self.open, new)
        lasts = np.minimum(calendar.times[1:].searchsorted(book["due"]), calendar.prices.size - 1)
        firsts = firsts if self.by_row else lasts
        work = 30 * int((lasts - firsts + 1).sum())
        interruptible(work, _mark_rows, book, firsts, lasts, calendar, self.by_row, accounts)
        self.open = book[book["due"] > calendar.times[-1]]


@kernel
def _mark_rows(
    book: Records, firsts: Records, lasts: Records, rows: Calendar, by_row: bool, out: Accounts
) -> None:
    for m in range(book.size):
        c = book[m]
        for n in range(firsts[m], lasts[m] + 1):
            stored = rows.stored[n] + rows.storage[n] * (c.due - rows.times[n])
            remaining = max(c.due - rows.times[n + 1], 0.0)
            mark(out[n if by_row else c.run], c, rows.prices[n], remaining, stored)
