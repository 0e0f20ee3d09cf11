"""GMRES for a small system that is known only by its product with a vector.

SciPy's spends longer on its own loops than our products take. To measure that, run
`examples/benchmarks/run.py --only krylov`.
"""

import math
from collections.abc import Callable

import numpy as np

from .._support.checks import Floats
from .._support.jit import kernel

_FIRST_STEPS = 16
_MOST_STEPS = 400


def gmres(product: Callable[[Floats], Floats], rhs: Floats, accuracy: float) -> tuple[Floats, bool]:
    """Return z with product(z) = rhs, and whether its residual is within `accuracy` of |rhs|."""
    size = math.sqrt(rhs @ rhs)
    if not 0 < size < math.inf:
        return np.zeros(rhs.size), size == 0
    basis = np.empty((_FIRST_STEPS, rhs.size))
    basis[0] = rhs / size
    # The Hessenberg matrix of Arnoldi's process, once Givens rotations have made it triangular.
    triangle = np.zeros((_FIRST_STEPS, _FIRST_STEPS))
    rotations = np.empty((_MOST_STEPS, 2))
    target = np.zeros(_MOST_STEPS + 1)  # the first unit vector, rotated as the triangle is
    target[0] = 1
    for steps in range(1, min(rhs.size, _MOST_STEPS) + 1):
        if steps == len(basis):
            basis = np.pad(basis, ((0, steps), (0, 0)))
            triangle = np.pad(triangle, (0, steps))
        basis[steps] = product(basis[steps - 1])
        residual = _arnoldi_step(steps, basis, triangle, rotations, target)
        if not residual > accuracy:
            break
    if math.isnan(residual):
        return np.zeros(rhs.size), False
    _solve_triangle(steps, triangle, target)
    return size * target[:steps] @ basis[:steps], residual <= accuracy


@kernel
def _arnoldi_step(
    n: int, basis: Floats, triangle: Floats, rotations: Floats, target: Floats
) -> float:
    """Do step n of Arnoldi's process, rotate its new column, and return the residual."""
    size = basis.shape[1]
    column = triangle[n - 1]  # the triangle is stored by columns
    for _ in range(2):  # Gram-Schmidt, with a second pass to undo rounding
        for k in range(n):
            overlap = 0.0
            for i in range(size):
                overlap += basis[k, i] * basis[n, i]
            for i in range(size):
                basis[n, i] -= overlap * basis[k, i]
            column[k] += overlap
    squares = 0.0
    for i in range(size):
        squares += basis[n, i] * basis[n, i]
    length = math.sqrt(squares)
    for i in range(size):
        basis[n, i] /= length
    for k in range(n - 1):
        cosine, sine = rotations[k, 0], rotations[k, 1]
        upper = cosine * column[k] + sine * column[k + 1]
        column[k + 1] = cosine * column[k + 1] - sine * column[k]
        column[k] = upper
    pivot = math.sqrt(column[n - 1] * column[n - 1] + squares)
    cosine, sine = column[n - 1] / pivot, length / pivot
    rotations[n - 1, 0] = cosine
    rotations[n - 1, 1] = sine
    column[n - 1] = pivot
    target[n] = -sine * target[n - 1]
    target[n - 1] *= cosine
    return abs(target[n])


@kernel
def _solve_triangle(n: int, triangle: Floats, target: Floats) -> None:
    for k in range(n - 1, -1, -1):
        target[k] /= triangle[k, k]
        for row in range(k):
            target[row] -= triangle[k, row] * target[k]
