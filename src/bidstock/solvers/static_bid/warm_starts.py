"""Guesses at the values of a constant bid, from those of bids that win about as often."""

import math

from ..._support.checks import Floats

_KEPT = 2  # tables; a third saves little, and takes memory
_ALIKE = 0.6  # the most by which rates of wins may differ, as a share
_FARTHEST = 30  # the most weight that a guess may put on the tables


class WarmStarts:
    """The values of a few solved bids, by their rate of wins."""

    def __init__(self) -> None:
        self.known: dict[float, Floats] = {}

    def add(self, wins: float, values: Floats) -> None:
        """Keep a bid's values."""
        self.known[wins] = values

    def guess(self, wins: float) -> Floats | None:
        """Interpolate the nearest tables, and make room for this bid's own."""
        near = [other for other in self.known if abs(other - wins) < _ALIKE * wins]
        near.sort(key=lambda other: abs(other - wins))
        near = [other for other in near if self.known[other].shape == self.known[near[0]].shape]
        used = near[:_KEPT]
        while sum(map(abs, _weights(used, wins))) > _FARTHEST:
            used.pop()
        values = None
        for other, weight in zip(used, _weights(used, wins), strict=True):
            part = weight * self.known[other]
            values = part if values is None else values + part
        self.known = {other: self.known[other] for other in near[: _KEPT - 1]}
        return values


def _weights(points: list[float], at: float) -> list[float]:
    """Return Lagrange's weights."""
    return [math.prod((at - b) / (a - b) for b in points if b != a) for a in points]
