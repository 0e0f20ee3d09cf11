"""The global search for the best bid on a curve that is known only by its values.

The curve is tabulated, finely wherever it bends or drops. Each tabulated bid gives a line
P(b)(b - c) in the cost c, and the upper envelope of the lines is the menu that kernels choose from.
Zooming in around the menu's choice, on the curve itself, then gives the exact best bid.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.checks import Floats, Ints, ModelError
from .._support.jit import kernel
from .best_bid import (
    BID,
    CHANCE,
    LOWEST_COST,
    MENU,
    Bidder,
    BidSet,
    Points,
    make_bid_set,
    menu_entry,
)

Chance = Callable[[Floats, Floats], Floats]

_GRID = 257
_BEND = 1e-5  # the most that the curve may stray from a chord of its table
_FINEST = 1e-13  # of the range of bids
_MAX_POINTS = 20_000_000
# Uneven cuts, so that evenly spaced steps cannot pass for a straight line.
_CUTS = np.array([0.0, 0.2571, 0.4927, 0.7433, 1.0])
_WEIGHTS = np.array([1 - _CUTS, _CUTS])
_ZOOM = np.linspace(-1, 1, 9)
_ZOOMS = 8
_BATCH = 1 << 14


class SearchingBidder(Bidder):
    """A bidder that gives the kernels a finite menu, and can search between its entries."""

    def __init__(self, chance: Chance, prices: Floats, table: Points) -> None:
        self.chance = chance
        self.prices = prices
        self.table = table
        most_entries = table.bids.size + prices.size
        menu = np.empty((most_entries, 3))
        self.origin = np.empty(most_entries, dtype=np.intp)
        self.starts = np.searchsorted(table.levels, np.arange(prices.size + 1))
        ends = np.empty(prices.size, dtype=np.intp)
        _envelope(self.starts, table.bids, table.chances, menu, self.origin, ends)
        firsts = np.append(0, ends[:-1])
        self.bid_set = make_bid_set(
            MENU, (1, prices.size), first=firsts, last=ends - 1, menu=menu[: ends[-1]]
        )

    def best(self, costs: Floats, levels: Ints) -> tuple[Floats, Floats]:
        """Return the best bid on the curve itself, and its chance."""
        bids = np.empty(costs.size)
        chances = np.empty(costs.size)
        for start in range(0, costs.size, _BATCH):
            part = slice(start, start + _BATCH)
            bids[part], chances[part] = self._search(costs[part], levels[part])
        return bids, chances

    def including(self, points: Points) -> Bidder:
        """Return a bidder whose menu holds these bids too."""
        return SearchingBidder(self.chance, self.prices, _merge([self.table, points]))

    def _search(self, costs: Floats, levels: Ints) -> tuple[Floats, Floats]:
        entries = np.empty((3, costs.size), dtype=np.intp)
        _contenders(self.bid_set, self.origin, levels, costs, entries)
        bids = np.full(costs.size, np.inf)
        chances = np.zeros(costs.size)
        best = np.zeros(costs.size)
        for entry in entries:
            n = np.flatnonzero((entry >= 0) & (costs < np.inf))
            if n.size:
                bid, chance = self._zoom(self.origin[entry[n]], costs[n], levels[n])
                margin = chance * (bid - costs[n])
                better = margin > best[n]
                n = n[better]
                bids[n] = bid[better]
                chances[n] = chance[better]
                best[n] = margin[better]
        return bids, chances

    def _zoom(self, points: Ints, costs: Floats, levels: Ints) -> tuple[Floats, Floats]:
        """Climb from tabulated points to the peaks beside them."""
        grid = self.table.bids
        each = np.arange(points.size)
        first, last = self.starts[levels], self.starts[levels + 1] - 1
        bid = grid[points]
        reach = np.maximum(
            bid - grid[np.maximum(points - 1, first)], grid[np.minimum(points + 1, last)] - bid
        )
        spacing = reach / 256
        for _ in range(_ZOOMS):
            tried = np.clip(bid[:, None] + reach[:, None] * _ZOOM, grid[0], grid[-1])
            chance = self.chance(tried, self.prices[levels, None])
            pick = np.argmax(chance * (tried - costs[:, None]), axis=1)
            bid = tried[each, pick]
            reach = reach * (_ZOOM[1] - _ZOOM[0])
        return self._to_vertex(bid, chance[each, pick], spacing, costs, levels)

    def _to_vertex(
        self, bids: Floats, chances: Floats, spacing: Floats, costs: Floats, levels: Ints
    ) -> tuple[Floats, Floats]:
        """Move each bid to the top of a parabola through its neighbours, unless that is lower.

        A smooth peak is so flat that comparing heights finds only half the digits of its bid.
        """
        lowest, highest = self.table.bids[[0, -1]]
        prices = self.prices[levels]
        height = chances * (bids - costs)
        sides = np.clip([bids - spacing, bids + spacing], lowest, highest)
        left, right = self.chance(sides, prices) * (sides - costs)
        bend = 2 * height - left - right
        shift = np.divide(right - left, 2 * bend, out=np.zeros(bids.size), where=bend > 0)
        vertex = np.clip(bids + shift * spacing, lowest, highest)
        vertex_chances = self.chance(vertex, prices)
        as_high = vertex_chances * (vertex - costs) >= height - 1e-15 * abs(bids)
        return np.where(as_high, vertex, bids), np.where(as_high, vertex_chances, chances)


def tabulate(chance: Chance, prices: Floats, floor: float, ceiling: float) -> Points:
    """Sample a curve at each price, and check that it never rises with the bid."""
    levels = np.arange(prices.size)
    bids = np.tile(np.linspace(floor, ceiling, _GRID), (prices.size, 1))
    chances = chance(bids, prices[:, None])
    parts = [Points(np.repeat(levels, _GRID), bids.ravel(), chances.ravel())]
    rough: Any = np.ones(prices.size, dtype=bool)
    while rough.any():
        levels = levels[rough]
        bids = bids[rough]
        chances = chances[rough]
        _check_falling(bids, chances, prices[levels])
        levels = np.repeat(levels, bids.shape[1] - 1)
        if 3 * levels.size + sum(part.bids.size for part in parts) > _MAX_POINTS:
            raise ModelError(
                f"win needs more than {_MAX_POINTS:,} points to tabulate at {prices.size:,} "
                "prices; smooth the curve, or use fewer levels."
            )
        bids = _cut(bids)
        chances = _cut(chances)
        actual = chance(bids[:, 1:-1], prices[levels, None])
        rough = (abs(actual - chances[:, 1:-1]) > _BEND).any(axis=1)
        rough &= bids[:, -1] - bids[:, 0] > _FINEST * max(ceiling - floor, abs(ceiling))
        chances[:, 1:-1] = actual
        parts.append(Points(np.repeat(levels, 3), bids[:, 1:-1].ravel(), actual.ravel()))
    return _merge(parts)


def _cut(values: Floats) -> Floats:
    """Interpolate in each cell between neighbouring points, and list the results by cell."""
    return np.column_stack([values[:, :-1].ravel(), values[:, 1:].ravel()]) @ _WEIGHTS


def _merge(parts: list[Points]) -> Points:
    levels, bids, chances = map(np.concatenate, zip(*parts, strict=True))
    # Complex numbers sort by their real part first, and a stable sort is quick on sorted runs.
    key = np.empty(bids.size, complex)
    key.real = levels
    key.imag = bids
    order = key.argsort(kind="stable")
    return Points(levels[order], bids[order], chances[order])


def _check_falling(bids: Floats, chances: Floats, prices: Floats) -> None:
    rises = np.diff(chances) > 1e-10
    if rises.any():
        n, at = np.argwhere(rises)[0]
        raise ModelError(
            f"win rises with the bid, from {chances[n, at]:.10g} at {bids[n, at]:g} to "
            f"{chances[n, at + 1]:.10g} at {bids[n, at + 1]:g} (price {prices[n]:g}); "
            "pass a curve on which a higher bid never wins more often."
        )


@kernel
def _envelope(
    starts: Ints, bids: Floats, chances: Floats, menu: Floats, origin: Ints, ends: Ints
) -> None:
    """Keep, for each level, the bids that are best at some cost, and last the choice to decline."""
    top = 0
    for i in range(ends.size):
        first, stop = top, starts[i + 1]
        for n in range(starts[i], stop + 1):
            declines = n == stop or chances[n] <= 0
            bid = np.inf if declines else bids[n]
            chance = 0.0 if declines else chances[n]
            start = -np.inf
            while top > first:
                rival = menu[top - 1, BID]
                drop = menu[top - 1, CHANCE] - chance
                if drop > 0:
                    start = rival if declines else rival - chance * (bid - rival) / drop
                    if start > menu[top - 1, LOWEST_COST]:
                        break
                top = top - 1
                start = -np.inf
            menu[top, LOWEST_COST] = start
            menu[top, BID] = bid
            menu[top, CHANCE] = chance
            origin[top] = n
            top += 1
            if declines:
                break
        ends[i] = top


@kernel
def _contenders(bid_set: BidSet, origin: Ints, levels: Ints, costs: Floats, entries: Ints) -> None:
    """Find the menu's choice, and any neighbour that is a separate peak of nearly equal height."""
    menu = bid_set.menu
    for n in range(costs.size):
        cost = costs[n]
        curve = bid_set.curves[0, levels[n]]
        first = int(curve.first)
        last = curve.last - 1  # without the entry that declines
        chosen = menu_entry(menu, first, last, cost)
        best = menu[chosen, CHANCE] * (menu[chosen, BID] - cost)
        for side in range(3):
            entry = chosen + side - 1
            entries[side, n] = -1
            if first <= entry <= last:
                height = (menu[entry, CHANCE] + 2 * _BEND) * (menu[entry, BID] - cost)
                if entry == chosen or (abs(origin[entry] - origin[chosen]) > 1 and height > best):
                    entries[side, n] = entry
