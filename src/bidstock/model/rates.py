"""What follows from a chain's rates alone: its closed classes, its long run and its band."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .._support.checks import Floats, Ints


def closed_classes(rates: Any) -> list[Ints]:
    """List the sets of states that a chain with these sparse rates never leaves."""
    count, label = connected_components(rates, connection="strong")
    source, destination = rates.nonzero()
    leaky = label[source[label[source] != label[destination]]]
    return [np.flatnonzero(label == each) for each in np.setdiff1d(np.arange(count), leaky)]


def to_band(mu: Floats, gamma: Floats) -> Floats:
    """Return the rates as `Terms` holds them."""
    i, j = np.nonzero(gamma)
    w = int(abs(i - j).max(initial=1))
    band = np.zeros((mu.size, 2 * w + 1))
    band[i, w + j - i] = mu[i] * gamma[i, j]
    return band


def stationary_distribution(q: Floats) -> Floats:
    """Solve πq = 0 by Grassmann-Taksar-Heyman elimination, which never subtracts."""
    moves = csr_array(q)
    closed, *others = closed_classes(moves)
    if others:
        raise ValueError(
            f"jumps and rates give {len(others) + 1} closed classes: levels {closed[0]} and "
            f"{others[0][0]} never reach each other. Add a jump between them, or model them apart."
        )
    w = int(abs(np.subtract(*moves.nonzero())).max(initial=1))
    a = q[np.ix_(closed, closed)]
    near = [slice(max(k - w, 0), k) for k in range(closed.size)]
    for k in range(closed.size - 1, 0, -1):
        a[near[k], k] /= a[k, near[k]].sum()
        a[near[k], near[k]] += np.outer(a[near[k], k], a[k, near[k]])
    weight = np.ones(closed.size)
    for k in range(1, closed.size):
        weight[k] = weight[near[k]] @ a[near[k], k]
        if weight[k] > 1e100:
            weight[: k + 1] /= weight[k]
    pi = np.zeros(len(q))
    pi[closed] = weight / weight.sum()
    return pi
