"""Guesses at the values of a constant bid, from those of a bid that wins about as often."""

from ..._support.checks import Floats

_ALIKE = 0.4  # the most by which rates of wins may differ, as a share


class WarmStarts:
    """The values of two solved bids at most, by their rate of wins."""

    def __init__(self) -> None:
        self.known: dict[float, Floats] = {}

    def add(self, wins: float, values: Floats) -> None:
        """Keep a bid's values."""
        self.known[wins] = values

    def guess(self, wins: float) -> Floats | None:
        """Return a copy of the nearest table, if it is near, and forget the others."""
        near = [other for other in self.known if abs(other - wins) < _ALIKE * wins]
        if not near:
            self.known = {}
            return None
        nearest = min(near, key=lambda other: abs(other - wins))
        self.known = {nearest: self.known[nearest]}
        return self.known[nearest].copy()
