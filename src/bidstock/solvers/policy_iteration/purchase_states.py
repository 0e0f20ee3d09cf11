"""The states that purchases lead to, and the levels that matter in each row of stock."""

import numpy as np

from ..._support.checks import Bools, Ints
from ..._support.jit import helper, kernel
from ...model.arrays.terms import Terms


def destinations(t: Terms, after_move: Ints, after_win: Ints) -> tuple[Ints, Ints]:
    """Return the targets, numbered x K + i, and each row's first and stop level.

    Those span the states that the firm can enter, and the ones that a price move reaches from them.
    """
    bought = np.zeros(after_move.shape, bool)
    entered = np.zeros(after_move.shape, bool)
    spans = np.empty((len(after_move), 2), int)
    _mark(after_move, after_win, t.band.shape[1] // 2, bought, entered, spans)
    return np.flatnonzero(bought), spans


@kernel
def _mark(
    after_move: Ints, after_win: Ints, w: int, bought: Bools, entered: Bools, spans: Ints
) -> None:
    rows, K = after_move.shape
    for x in range(rows):
        for i in range(K):
            _enter(x, after_move[x, i], i, bought, entered)
            for k in range(after_win.shape[0]):
                if after_win[k, x, i] != x:
                    _enter(x, after_win[k, x, i], i, bought, entered)
    for x in range(rows):
        first, last = 0, K - 1
        while x > 0 and first < last and not entered[x, first]:  # a firm starts at any level
            first += 1
        while x > 0 and first < last and not entered[x, last]:
            last -= 1
        spans[x, 0] = max(first - w, 0)
        spans[x, 1] = min(last + 1 + w, K)


@helper
def _enter(x: int, y: int, i: int, bought: Bools, entered: Bools) -> None:
    entered[y, i] = True
    if y > x:
        bought[y, i] = True
