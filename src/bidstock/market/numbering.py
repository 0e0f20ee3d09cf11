"""One number for each way in which groups of equal firms can hold stock.

Equal firms need no names: all that matters is how many of them hold each stock. These are the
*anonymous* states of Pakes and McGuire (1994). A group of m firms that each hold one of S amounts
then has C(S + m - 1, m) cases, in place of S^m.

List a group's stocks from the largest down, as a_m ≥ ... ≥ a_1. The combinatorial number system
gives them the number Σ_k C(a_k + k - 1, k). The groups' numbers are then the digits of one number,
with the first group's leading. So that number is a sum with a term for each firm, and it falls
whenever some firm's stock falls.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.checks import Ints


class GroupSize(NamedTuple):
    """Some equal firms, each of which holds from 0 to ``stocks - 1`` units."""

    stocks: int
    firms: int

    @property
    def holders(self) -> int:
        """How many of them have a stock to follow."""
        return self.firms if self.stocks > 1 else 0

    @property
    def cases(self) -> int:
        """The number of ways in which they can hold stock."""
        return math.comb(self.stocks + self.holders - 1, self.holders)


class Numbering:
    """Lists the cases of some groups. It has a column for each firm that can hold stock."""

    def __init__(self, sizes: Sequence[GroupSize]) -> None:
        self.sizes = sizes
        self.cases = math.prod(size.cases for size in sizes)
        self.group = np.repeat(np.arange(len(sizes)), [size.holders for size in sizes]).astype(int)
        self.place_values = self._place_values()  # [column, stock]: a term of the number
        self.stocks = self._stocks()  # [case, column]

    def number(self, stocks: Ints) -> Ints:
        """Return the number of each row of stocks, which must fall within each group."""
        return self.place_values[np.arange(self.group.size), stocks].sum(axis=1)

    def columns(self, group: int) -> Ints:
        """Return the columns of a group's firms."""
        return np.flatnonzero(self.group == group)

    def nearest_in(self, other: "Numbering") -> Ints:
        """Return each case's number among the same firms, with their stocks cut to fit there."""
        stocks = np.zeros((self.cases, other.group.size), np.int32)
        for group, (ours, theirs) in enumerate(zip(self.sizes, other.sizes, strict=True)):
            if ours.holders and theirs.holders:
                held = self.stocks[:, self.columns(group)]
                stocks[:, other.columns(group)] = np.minimum(held, theirs.stocks - 1)
        return other.number(stocks)

    def _place_values(self) -> Ints:
        longest = max((size.stocks for size in self.sizes), default=1)
        place_values = np.full((self.group.size, longest), self.cases)  # too large to fit
        column = self.group.size
        later_cases = 1
        for size in reversed(self.sizes):
            binomials = np.arange(size.stocks)  # C(a + k - 1, k), at k = 1
            for _ in range(size.holders):
                column -= 1
                place_values[column, : size.stocks] = binomials * later_cases
                binomials = binomials.cumsum()  # Pascal's rule
            later_cases *= size.cases
        return place_values

    def _stocks(self) -> Ints:
        """Undo the numbering: each firm in turn has the most stock that the number allows."""
        rest = np.arange(self.cases)
        stocks = np.empty((self.cases, self.group.size), np.int32)
        for column, place_values in enumerate(self.place_values):
            stocks[:, column] = place_values.searchsorted(rest, "right") - 1
            rest -= place_values[stocks[:, column]]
        return stocks
