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


def expectations(band: Floats, alpha: float, years: float, f: Floats) -> tuple[Floats, Floats]:
    """Return E[exp(-αt) f(level at t)] at t = `years`, and its integral. f is [column, level]."""
    K, width = band.shape
    system = level_system(band)
    # A chain with a strong drift or cycle has a spectrum off that line, and needs shorter steps.
    for steps in (1, 4, 16, 64) if width < 20 else ():
        found = f.copy()
        summed = np.zeros(f.shape)
        terms = np.empty((_TERMS, K))
        if _by_series(band, alpha, years / steps, steps, _weights(), system, terms, found, summed):
            return found, summed
    from scipy.linalg import expm

    # With f beside M, the exponential holds the integral beside exp(tM).
    matrix = np.zeros((K + len(f),) * 2)
    i, column = np.nonzero(band)
    scale = abs(f).max() or 1
    matrix[i, i + column - width // 2] = band[i, column]
    matrix[:K, K:] = f.T / scale
    matrix[range(K), range(K)] = -alpha - band.sum(axis=1)
    result = expm(years * matrix)
    return f @ result[:K, :K].T, scale * result[:K, K:].T


@kernel
def _by_series(
    band: Floats,
    alpha: float,
    span: float,
    steps: int,
    weights: Floats,
    system: LevelSystem,
    terms: Floats,
    found: Floats,
    summed: Floats,
) -> bool:
    """Carry each of `found` forward in place, and return False if the series does not converge."""
    rate = 1 / (_GAMMA * span)
    K = system.u.size
    for i in range(K):
        system.leak[i] = rate + alpha
        system.free[i] = True
    for column in range(len(found)):
        f = found[column]
        for _ in range(steps):
            size = 0.0
            for i in range(K):
                terms[0, i] = f[i]
                size = max(size, abs(f[i]))
            for n in range(1, _TERMS):
                for i in range(K):
                    system.rhs[i] = rate * terms[n - 1, i]
                solve_levels(band, system)
                for i in range(K):
                    turned = 2 * system.u[i] - terms[n - 1, i]
                    terms[n, i] = 2 * turned - terms[n - 2, i] if n > 1 else turned
            for i in range(K):
                # The weights end near 1e-14, so last terms of this size leave only rounding.
                if not abs(terms[-1, i]) + abs(terms[-2, i]) <= 300 * size:
                    return False
                f[i] = 0.0
                for n in range(_TERMS):
                    f[i] += weights[0, n] * terms[n, i]
                    summed[column, i] += span * weights[1, n] * terms[n, i]
    return True


@cache
def _weights() -> Floats:
    """Return the Chebyshev series of exp(z) and (exp(z) - 1) / z, in 2R - 1."""
    from numpy.polynomial.chebyshev import chebinterpolate

    def z(x: Floats) -> Floats:
        return (1 - 2 / (1 + x)) / _GAMMA

    functions: Any = lambda x: np.exp(z(x)), lambda x: np.expm1(z(x)) / z(x)
    return np.array([chebinterpolate(each, _TERMS - 1) for each in functions])
