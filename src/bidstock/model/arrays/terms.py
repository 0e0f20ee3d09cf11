"""What kernels know of a model. Comments give each field's symbol and axes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._support.checks import Bools, Floats, Ints
from .trade_cost import CostTable


class Start(NamedTuple):
    """Where the firm starts. By default it has no stock, at a level drawn from the chain's π."""

    stated: bool
    stock: int
    levels: Floats  # [level]: the chance of starting at each
    shares: Floats  # [level]: the share of time at each from then on, with the weight α exp(-αt)


class Terms(NamedTuple):
    """The chain and the business terms."""

    prices: Floats  # p [level]
    band: Floats  # q, of half-width w: band[i, w + j - i] = q_ij, with a zero middle
    move_rates: Floats  # μ [level]
    stationary: Floats  # π [level]. If wins change the regime, it is that of winning every tender.
    start: Start
    arrivals: Floats  # λ [kind, level]
    sizes: Ints  # s [kind]
    project_costs: Floats  # [kind]
    peak_arrivals: float  # λ of all kinds, at the busiest level
    discount: float  # α
    costs: CostTable  # of trades, by level
    tie_tolerance: float  # a trade must gain more than this, so that rounding never causes one
    concave: bool  # whether values are concave in stock, so that Theorem 1 holds
    changes_regime: bool  # whether any kind has an `after_win`
    next_levels: Ints  # σ [kind, level]: where a win leads
    can_take: Bools  # [kind, level]

    def move_matrix(self) -> sparse.csr_array:
        """Return q as a sparse matrix, with nothing on its diagonal."""
        i, column = np.array(np.nonzero(self.band), np.int32)
        j = i + column - self.band.shape[1] // 2
        return sparse.csr_array((self.band[i, column], (i, j)), (self.prices.size,) * 2)


class UnitCosts(NamedTuple):
    """All that a won unit costs a firm with no stock. Without a lag, the two costs are equal."""

    ahead: Floats  # [kind, level], if it is bought at the win
    myopic: Floats  # [kind, level], if it is bought when it is needed
    can_wait: Bools  # [kind]: whether that is later than the win
