"""The price chain reversed in time, on which the passes of `passes.py` run.

Let w_i be the share of time at level i, and s_i the chance of starting there. The reversed chain
has the rates q̃_ij = w_j q_ji / w_i, and goes back to the start at the rate α s_i / w_i. Shares of
time divided by w_i then obey a system of the form that `numerics/banded.py` solves.
"""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.jit import kernel
from ..model.arrays.terms import Terms


class Reversal(NamedTuple):
    """The reversed chain, for one rate of discount."""

    alpha: float
    shares: Floats  # w [level]
    band: Floats  # q̃, as `Terms` holds q
    to_start: Floats  # α s / w [level]


def reversal_of(terms: Terms, alpha: float) -> Reversal:
    """Reverse the chain, for the long run if α is 0, and else for the firm's start."""
    alpha = float(alpha)  # numba 0.60 can confuse named tuples that differ in the first field alone
    shares = terms.start.shares if alpha else terms.stationary
    reversal = Reversal(alpha, shares, np.zeros(terms.band.shape), np.zeros(shares.size))
    _reverse(terms.band, terms.start.levels, reversal)
    return reversal


@kernel
def _reverse(band: Floats, start: Floats, out: Reversal) -> None:
    half_width = band.shape[1] // 2
    w = out.shares
    for i in range(w.size):
        if w[i] > 0:
            out.to_start[i] = out.alpha * start[i] / w[i]
            for j in range(max(i - half_width, 0), min(i + half_width + 1, w.size)):
                out.band[i, half_width + j - i] = band[j, half_width + i - j] * w[j] / w[i]
