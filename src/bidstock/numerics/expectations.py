"""Expectations some time ahead on the price chain.

With M = Q - α, they are exp(tM) f and its integral over time. A fine chain is far too fast for a
series in Q. But both are smooth functions of the resolvent R = (1 - γtM)⁻¹, whose spectrum lies in
(0, 1], so a short Chebyshev series in R gives them with one banded solve for each term.
"""

from functools import cache
from typing import Any

import numpy as np

from .._support.checks import Floats
from .._support.jit import kernel
from .banded import LevelSystem, level_system, solve_levels

_TERMS = 36
_GAMMA = 2**0.5 / _TERMS  # at which the series converges fastest
_STRIKES_AT_ONCE = 256


class Horizon:
    """Expectations some years ahead, discounted to now, from each level."""

    def __init__(self, band: Floats, alpha: float, years: float) -> None:
        self.band = band
        self.alpha = alpha
        self.years = years
        self.transitions: Floats | None = None  # exp(tM), if the series could not be used

    def of(self, f: Floats) -> tuple[Floats, Floats]:
        """Return E[exp(-αt) f(level at t)] at the horizon, and its integral, for f[n, level]."""
        return self._by_series(f) or self._by_matrix(f)

    def of_capped(self, prices: Floats, caps: Floats) -> Floats:
        """Return E[exp(-αt) min(price at t, cap)], where each starting level has its own cap."""
        result = np.empty(prices.size)
        for first in range(0, prices.size, _STRIKES_AT_ONCE):
            levels = slice(first, first + _STRIKES_AT_ONCE)
            capped = np.minimum(prices, caps[levels, None])
            if self.transitions is None:
                found, _ = self.of(capped)
                result[levels] = found[:, levels].diagonal()
            else:
                result[levels] = (self.transitions[levels] * capped).sum(axis=1)
        return result

    def _by_series(self, f: Floats) -> tuple[Floats, Floats] | None:
        K, width = self.band.shape
        if width >= 20:  # elimination would cost more than the matrix
            return None
        system = level_system(self.band)
        series = np.empty((_TERMS, K))
        # A chain with a strong drift or cycle has complex eigenvalues, and needs shorter steps.
        for steps in (1, 4, 16, 64):
            found = f.copy()
            summed = np.zeros(f.shape)
            span = self.years / steps
            if _sum_series(
                self.band, self.alpha, span, steps, _weights(), system, series, found, summed
            ):
                return found, summed
        return None

    def _by_matrix(self, f: Floats) -> tuple[Floats, Floats]:
        from scipy.linalg import expm

        # With f beside M, the exponential holds the integral beside exp(tM).
        K, width = self.band.shape
        matrix = np.zeros((K + len(f),) * 2)
        i, column = np.nonzero(self.band)
        scale = abs(f).max() or 1
        matrix[i, i + column - width // 2] = self.band[i, column]
        matrix[:K, K:] = f.T / scale
        matrix[range(K), range(K)] = -self.alpha - self.band.sum(axis=1)
        result = expm(self.years * matrix)
        transitions = result[:K, :K]
        self.transitions = transitions
        return f @ transitions.T, scale * result[:K, K:].T


@kernel
def _sum_series(
    band: Floats,
    alpha: float,
    span: float,
    steps: int,
    weights: Floats,
    system: LevelSystem,
    series: Floats,
    found: Floats,
    summed: Floats,
) -> bool:
    """Carry each of `found` forward in place, and return False if the series does not converge."""
    rate = 1 / (_GAMMA * span)
    K = system.u.size
    for i in range(K):
        system.exit_rate[i] = rate + alpha
        system.continuing[i] = True
    for column in range(len(found)):
        f = found[column]
        for _ in range(steps):
            largest = 0.0
            for i in range(K):
                series[0, i] = f[i]
                largest = max(largest, abs(f[i]))
            for n in range(1, _TERMS):
                for i in range(K):
                    system.rhs[i] = rate * series[n - 1, i]
                solve_levels(band, system)
                for i in range(K):
                    turned = 2 * system.u[i] - series[n - 1, i]
                    series[n, i] = 2 * turned - series[n - 2, i] if n > 1 else turned
            for i in range(K):
                # The weights end near 1e-14, so last terms of this size leave only rounding.
                if not abs(series[-1, i]) + abs(series[-2, i]) <= 300 * largest:
                    return False
                f[i] = 0.0
            for n in range(_TERMS):
                for i in range(K):
                    f[i] += weights[0, n] * series[n, i]
                    summed[column, i] += span * weights[1, n] * series[n, i]
    return True


@cache
def _weights() -> Floats:
    """Return the Chebyshev series of exp(z) and (exp(z) - 1) / z, in 2R - 1."""
    from numpy.polynomial.chebyshev import chebinterpolate

    def z(x: Floats) -> Floats:
        return (1 - 2 / (1 + x)) / _GAMMA

    functions: Any = lambda x: np.exp(z(x)), lambda x: np.expm1(z(x)) / z(x)
    return np.array([chebinterpolate(each, _TERMS - 1) for each in functions])
