"""How far base stocks move in one round of the search."""

import numpy as np

from .._support.checks import Ints

# A smaller base stock moves a unit at a time, and so cannot pass over the nearest equilibrium.
_LARGE_STOCK = 40
_FIRST_STRIDE = 16  # the first stride is the base stock divided by this
_LONGEST_STRIDE = 8  # and the longest is the base stock divided by this


class Strides:
    """A stride for each base stock, which closes in on its place as a bisection would.

    It doubles while it keeps its direction, and halves at a turn. It also halves on the move after
    a turn, since a stride of the same length would lead back to where it came from.
    """

    def __init__(self) -> None:
        self.moves: list[Ints] = []  # the last two, with their signs

    def propose(self, base_stocks: Ints, directions: Ints) -> Ints:
        """Return the base stocks after a stride in these directions."""
        lengths = base_stocks // _FIRST_STRIDE
        if self.moves:
            last = abs(self.moves[-1])
            onward = (np.sign(self.moves) == directions).all(axis=0)
            lengths = np.minimum(
                np.where(onward, 2 * last, last // 2), base_stocks // _LONGEST_STRIDE
            )
        return base_stocks + directions * np.where(
            base_stocks < _LARGE_STOCK, 1, np.maximum(lengths, 1)
        )

    def record(self, move: Ints) -> None:
        """Note a move that was made."""
        self.moves = [*self.moves[-1:], move]
