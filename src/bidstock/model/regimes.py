"""Regimes: a state that the firm sees, and that changes how the price moves or projects arrive.

Each level of a chain with regimes has a price and a label. Labels serve to look levels up, so no
operator or solver knows of them.
"""

from collections.abc import Hashable, Mapping, Sequence, Set
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.labels import in_order_of
from .rates import closed_classes


def checked_labels(regimes: Any, prices: Floats) -> NDArray[Any]:
    """Return each level's label, as plain Python objects."""
    if isinstance(regimes, str | Mapping | Set) or not pd.api.types.is_list_like(regimes):
        raise TypeError(f"regimes is {checks.show(regimes)}; pass a label for each level.")
    labels = regimes.tolist() if hasattr(regimes, "tolist") else list(regimes)
    if len(labels) != prices.size:
        raise ValueError(
            f"regimes has {len(labels):,} labels; pass one for each of {prices.size:,} prices."
        )
    seen = set()
    for i, (label, price) in enumerate(zip(labels, prices.tolist(), strict=True)):
        if not pd.api.types.is_hashable(label) or pd.isna(label) is True:
            raise ValueError(
                f"regimes[{i}] is {checks.show(label)}; pass a name, a number or a tuple of those."
            )
        if (label, price) in seen:
            raise ValueError(
                f"regimes[{i}] is {checks.show(label)}, which has the price {price:g} already; "
                "give states that share a price different labels."
            )
        seen.add((label, price))
    plain = (label.item() if isinstance(label, np.generic) else label for label in labels)
    return np.fromiter(plain, object)


def levels_by_regime(labels: NDArray[Any]) -> dict[Hashable, Ints]:
    """Return each regime's levels. The regimes come in the order in which they first appear."""
    levels: dict[Hashable, list[int]] = {}
    for i, label in enumerate(labels):
        levels.setdefault(label, []).append(i)
    return {label: np.array(own) for label, own in levels.items()}


def edges_by_regime(
    edges: Any, prices: Floats, levels: dict[Hashable, Ints]
) -> dict[Hashable, Any]:
    """Return each regime's edges, or None for the default, from the argument `edges`."""
    if edges is None or isinstance(edges, Mapping):
        for label in (edges or {}).keys() - levels.keys():
            raise ValueError(
                f"edges has the key {label!r}, which is no regime; use those of "
                f"{checks.show(list(levels))}."
            )
        return {label: (edges or {}).get(label) for label in levels}
    shared = checks.array("edges", edges, 1)
    distinct = np.unique(prices)
    if shared.size != distinct.size + 1:
        raise ValueError(
            f"edges has {shared.size:,} entries; pass {distinct.size + 1:,}, one more than the "
            "distinct prices, or a dict with each regime's own."
        )
    found = {}
    for label, own in levels.items():
        # Between two of its prices, a regime that lacks others takes the middle of their span.
        places = distinct.searchsorted(prices[own])
        inner = (shared[places[:-1] + 1] + shared[places[1:]]) / 2
        found[label] = np.concatenate([shared[:1], inner, shared[-1:]])
    return found


def joint_generator(generators: Sequence[Floats], switching: Floats) -> Floats:
    """Return Q for regimes on one grid of prices, with the price i in the regime r at i R + r.

    Within a regime, the price moves by Q_r, and a switch leaves it where it is. With S for the
    generator of the switches, and E_r for a single 1 at (r, r), Q = Σ_r Q_r ⊗ E_r + I ⊗ S.
    """
    count = len(generators)
    switches = switching - np.diag(switching.sum(axis=1))
    joint: Floats = np.asarray(np.kron(np.eye(len(generators[0])), switches), float)
    for r, own in enumerate(generators):
        joint[r::count, r::count] += own
    return joint


def check_same_prices(prices: Mapping[Hashable, Floats]) -> None:
    """Refuse chains that are not on one grid."""
    (first, grid), *others = prices.items()
    for name, own in others:
        if own.shape != grid.shape or abs(own - grid).max() > 1e-9 * abs(grid).max():
            raise ValueError(
                f"chains[{name!r}] has {own.size} prices from {own[0]:g} to {own[-1]:g}, which are "
                f"not the {grid.size} from {grid[0]:g} to {grid[-1]:g} of chains[{first!r}]. Put "
                "them on one grid: give calibrate the same edges=, or give processes with one "
                "median the same reach, as in process.chain(60, width=2 / process.log_std)."
            )


def checked_switching(switching: Any, names: list[Hashable]) -> Floats:
    """Return the rates between regimes, with a diagonal of 0."""
    rates = checks.array("switching", in_order_of("switching", names, switching))
    if rates.shape != (len(names), len(names)):
        raise ValueError(
            f"switching has shape {rates.shape}; pass {(len(names),) * 2}, with a row and a column "
            f"for each of the regimes {checks.show(names)}."
        )
    diagonal = rates.diagonal().copy()
    rounding = checks.rounding_by_row(rates)
    np.fill_diagonal(rates, 0)
    checks.require("switching", rates, rates >= 0, "pass yearly rates of at least 0")
    leaving = rates.sum(axis=1)
    checks.require(
        "the diagonal of switching",
        diagonal,
        (diagonal == 0) | (abs(diagonal + leaving) <= rounding),
        "its entries are yearly rates, and not chances, so pass 0 there, or minus the row's sum",
    )
    closed, *others = closed_classes(csr_array(rates))
    if others:
        raise ValueError(
            f"switching has no way from the regime {names[closed[0]]!r} to "
            f"{names[others[0][0]]!r}, or back, so the long run would depend on the start. Give a "
            "rate above 0 that joins them, or leave one of them out."
        )
    return rates
