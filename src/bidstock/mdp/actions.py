"""The trades that DB may make at each event, counted before they are listed."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Ints
from ..model.arrays.problem import Problem


class Trades(NamedTuple):
    """Ways to act at one event, with an entry for each, in rising order of stock."""

    stock: Ints  # before the event
    order: Ints  # a sale is negative
    later: Ints  # the units of a won project that are left to buy later


class Choices(NamedTuple):
    """The same before they are listed. The ranges of orders are by [stock, choice of `later`]."""

    orders: Ints  # all that are allowed, in rising order
    later: Ints
    first: Ints  # places in `orders`
    stop: Ints

    @property
    def size(self) -> int:
        """The number of ways."""
        return int((self.stop - self.first).sum())

    def listed(self) -> Trades:
        """List every way."""
        counts = (self.stop - self.first).ravel()
        ranges = np.arange(counts.size).repeat(counts)
        stock, later = np.divmod(ranges, self.later.size)
        order = self.orders[self.first.ravel()[ranges] + places_within(counts)]
        return Trades(stock, order, self.later[later])


def places_within(counts: Ints) -> Ints:
    """Count from 0 within each of some runs, whose lengths are given."""
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)


def at_a_move(problem: Problem, last: int) -> Choices:
    """Return the trades when the price moves, which may leave any stock up to `last`."""
    return _choices(problem, last, size=0, later=np.zeros(1, int), may_add_stock=True)


def at_a_win(problem: Problem, last: int, k: int) -> Choices:
    """Return the ways to serve a project of kind k."""
    size = problem.kinds[k].size
    return _choices(problem, last, size, later_choices(problem, k), problem.trades_on_win)


def later_choices(problem: Problem, k: int) -> Ints:
    """List the numbers of a project's units that may be left to buy later."""
    most = problem.kinds[k].size if k in problem.lags else 0
    return np.setdiff1d(np.arange(most + 1), problem.terms.costs.forbidden())


def _choices(problem: Problem, last: int, size: int, later: Ints, may_add_stock: bool) -> Choices:
    costs = problem.terms.costs
    orders = np.arange(-last if costs.can_sell else 0, last + size + 1)
    orders = np.setdiff1d(orders, costs.forbidden())
    stock = np.arange(last + 1)[:, None]
    before_trading = stock - (size - later)
    most = last if may_add_stock else stock
    first = orders.searchsorted(-before_trading)
    stop = orders.searchsorted(most - before_trading, side="right")
    return Choices(orders, later, first, stop)
