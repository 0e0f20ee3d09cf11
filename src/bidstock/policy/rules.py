"""Whether a simple rule gives every trade in a table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.checks import Ints


class Limits(NamedTuple):
    """At or below `reorder_at`, buy up to `fill_to`. Above `sell_to`, sell down to it."""

    reorder_at: Ints  # [level]
    fill_to: Ints
    sell_to: Ints

    def after(self, stock: Ints) -> Ints:
        """Return the stock after the rule's trade, for stocks by [x, level]."""
        return np.where(stock <= self.reorder_at, self.fill_to, np.minimum(stock, self.sell_to))

    def rule(self, name: str, most: int) -> Ints | None:
        """Return the two limits that one of `Policy`'s rules has, if the third is idle."""
        tops_up = (self.reorder_at == self.fill_to - 1).all()
        never_sells = (self.sell_to == most).all()
        if name == "base_stock" and tops_up and never_sells:
            return self.fill_to.astype(int)
        if name == "reorder" and never_sells:
            return np.column_stack([self.reorder_at, self.fill_to]).astype(int)
        if name == "thresholds" and tops_up:
            return np.column_stack([self.fill_to, self.sell_to]).astype(int)
        return None


class Service(NamedTuple):
    """The stock around a win of one kind, by [x, level]."""

    served: Ints  # once the project has its units; below 0 if stock falls short
    left: Ints  # after the trade that follows


def limits_of(moved: Ints, services: Sequence[Service], refills: bool) -> Limits | None:
    """Read limits off a table, and return them if they give every trade exactly."""
    x = np.arange(len(moved))[:, None]
    fill_to = moved[0]
    if refills:  # a level that buys only when it must shows its order at a win
        fill_to = np.where(fill_to == 0, services[0].left[0], fill_to)
    limits = Limits(reorder_at=(moved > x).sum(axis=0) - 1, fill_to=fill_to, sell_to=moved[-1])
    if (limits.after(x) != moved).any():
        return None
    for service in services:
        left = limits.after(service.served)
        if not refills:  # a win buys no more than the project needs
            left = np.minimum(left, x)
        if (left != service.left).any():
            return None
    return limits
