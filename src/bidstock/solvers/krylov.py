"""GMRES for a small system that is known only by its product with a vector.

SciPy's spends longer on its own loops than our products take.
"""

from collections.abc import Callable

import numpy as np

from .._support.checks import Floats

_MOST_STEPS = 400


def gmres(product: Callable[[Floats], Floats], rhs: Floats, accuracy: float) -> tuple[Floats, bool]:
    """Return z with product(z) = rhs, and whether its residual is within `accuracy` of |rhs|."""
    size = np.sqrt(rhs @ rhs)
    most = min(rhs.size, _MOST_STEPS)
    if not 0 < size < np.inf:
        return np.zeros(rhs.size), size == 0
    basis = rhs[None] / size
    columns = []
    null = np.ones(most + 1)  # of the Hessenberg matrix's transpose; 1 / |null| is the residual
    for n in range(1, most + 1):
        vector = product(basis[-1])
        column = basis @ vector
        vector -= column @ basis
        vector -= (again := basis @ vector) @ basis  # a second time, for rounding
        length = float(np.sqrt(vector @ vector))
        if not np.isfinite(length):
            return np.zeros(rhs.size), False
        columns.append((column + again, length))
        null[n] = -null[:n] @ columns[-1][0] / max(length, 1e-100)
        if (solved := null[: n + 1] @ null[: n + 1] * accuracy**2 >= 1) or not length:
            break
        basis = np.concatenate([basis, vector[None] / length])
    hessenberg = np.zeros((n + 1, n))
    for k, (column, length) in enumerate(columns):
        hessenberg[: k + 1, k] = column
        hessenberg[k + 1, k] = length
    weights = np.linalg.lstsq(hessenberg, size * np.eye(1, n + 1)[0], rcond=None)[0]
    return weights @ basis[:n], bool(solved)
