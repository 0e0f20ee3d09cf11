"""pandas labels, which must not be dropped where they say how entries pair up."""

from typing import Any

import pandas as pd

from .checks import show


def aligned(**arguments: Any) -> list[Any]:
    """Put arguments that are Series in the order of the last one's index, or refuse them."""
    series = {name: value for name, value in arguments.items() if isinstance(value, pd.Series)}
    for name, value in series.items():
        last = [*series][-1]
        index = [*series.values()][-1].index
        if not value.index.equals(index):
            unique = index.is_unique and value.index.is_unique and len(index) == len(value)
            if not unique or not index.isin(value.index).all():
                raise ValueError(
                    f"{name} and {last} are Series with different indexes; give them the same "
                    "one, or pair them by position with .to_numpy()."
                )
            arguments[name] = value.reindex(index)
    return list(arguments.values())


def by_level(name: str, value: Any, prices: Any = None) -> Any:
    """Put a Series or table in the order of the levels' prices, or refuse one out of order."""
    if not isinstance(value, pd.Series | pd.DataFrame):
        return value
    known = isinstance(prices, pd.Series)
    labels = prices.index if known else value.index
    if labels.is_unique and all(set(axis) == set(labels) for axis in value.axes):
        value = value.loc[(labels,) * value.ndim]
        if known:
            return value
    for axis in value.axes:
        if pd.api.types.is_integer_dtype(axis) and not axis.is_monotonic_increasing:
            raise ValueError(
                f"{name} has the labels {show(axis.tolist())}, which do not rise; sort it with "
                ".sort_index(), or take it by position with .to_numpy()."
            )
    return value


def in_order_of(names: list[Any], table: Any) -> Any:
    """Put a square table's rows and columns in the order of some names, if they label it."""
    labelled = isinstance(table, pd.DataFrame) and all({*axis} == {*names} for axis in table.axes)
    return table.loc[names, names] if labelled else table
