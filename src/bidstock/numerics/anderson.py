"""Anderson's acceleration of a fixed-point iteration, x ← g(x)."""

import numpy as np

from .._support.checks import Floats

_REMEMBERED = 8  # steps
_PATIENCE = 8  # steps in which the change must halve
_SHORTEST_STEP = 0.1


class Anderson:
    """Proposes the mix of the last few steps whose change, g(x) - x, is least.

    That can stall where the change is small but never 0. It then takes plain steps, which drift
    past such a place, and twice as many of them each time. They shorten if they overshoot.
    """

    def __init__(self) -> None:
        self.changes: list[Floats] = []
        self.results: list[Floats] = []
        self.sizes: list[float] = []  # of the changes since the last plain step
        self.pause = _PATIENCE
        self.plain_steps_left = 0
        self.step = 1.0

    def next(self, x: Floats, change: Floats) -> Floats:
        """Return the next x, given g(x) - x at this one."""
        self.sizes.append(float(np.linalg.norm(change)))
        if min(self.sizes[-_PATIENCE:]) > min(self.sizes[:-_PATIENCE], default=np.inf) / 2:
            self.pause *= 2
            self.plain_steps_left = self.pause
            self.changes = []
        if self.plain_steps_left:
            return self._plain_step(x, change)
        self.changes = [*self.changes[-_REMEMBERED:], change]
        self.results = [*self.results[-_REMEMBERED:], x + self.step * change]
        weights = np.linalg.lstsq(np.diff(self.changes, axis=0).T, change, rcond=1e-8)[0]
        return self.results[-1] - weights @ np.diff(self.results, axis=0)

    def _plain_step(self, x: Floats, change: Floats) -> Floats:
        if self.changes and change @ self.changes[-1] < -0.7 * self.changes[-1] @ self.changes[-1]:
            self.step = max(0.6 * self.step, _SHORTEST_STEP)
        self.plain_steps_left -= 1
        self.sizes = []
        self.changes = [change]
        self.results = [x + self.step * change]
        return self.results[-1]
