"""The states that purchases lead to, and the levels that matter at each amount of stock."""

import numpy as np

from ..._support.checks import Bools, Floats, Ints
from ..._support.jit import helper, kernel


def purchase_states(
    band: Floats, next_levels: Ints, after_move: Ints, after_win: Ints
) -> tuple[Ints, Ints]:
    """Return those states, numbered x K + i, and for each stock x a range of levels.

    The range holds the states that the firm can enter, and those that one price move takes it to.
    The other levels have no bearing on the purchase states, so a solver for those can skip them.
    """
    purchased = np.zeros(after_move.shape, bool)
    entered = np.zeros(after_move.shape, bool)
    ranges = np.empty((len(after_move), 2), int)
    _mark(next_levels, after_move, after_win, band.shape[1] // 2, purchased, entered, ranges)
    return np.flatnonzero(purchased), ranges


@kernel
def _mark(
    next_levels: Ints,
    after_move: Ints,
    after_win: Ints,
    w: int,
    purchased: Bools,
    entered: Bools,
    ranges: Ints,
) -> None:
    stocks, K = after_move.shape
    for x in range(stocks):
        for i in range(K):
            _enter(x, after_move[x, i], i, purchased, entered)
            for k in range(after_win.shape[0]):
                if after_win[k, x, i] != x:
                    _enter(x, after_win[k, x, i], next_levels[k, i], purchased, entered)
    for x in range(stocks):
        first, last = 0, K - 1
        if x > 0:  # with no stock, a firm may start at any level
            while first < last and not entered[x, first]:
                first += 1
            while first < last and not entered[x, last]:
                last -= 1
        ranges[x, 0] = max(first - w, 0)
        ranges[x, 1] = min(last + 1 + w, K)


@helper
def _enter(x: int, y: int, i: int, purchased: Bools, entered: Bools) -> None:
    entered[y, i] = True
    if y > x:
        purchased[y, i] = True
