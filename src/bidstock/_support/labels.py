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
    places = [_matched(labels, axis) for axis in value.axes]
    if all(places):
        value = value.iloc[tuple(places)]
        if known:
            return value
    elif known and not isinstance(labels, pd.RangeIndex):
        for axis in value.axes:
            pairs = zip(axis, labels, strict=False)
            if any(own != label and own in labels for own, label in pairs):  # out of its place
                raise ValueError(
                    f"{name} has the labels {show(axis.tolist())}, and prices has "
                    f"{show(labels.tolist())}; give every axis the same, or use .to_numpy()."
                )
    for axis in value.axes:
        if pd.api.types.is_integer_dtype(axis) and not axis.is_monotonic_increasing:
            raise ValueError(
                f"{name} has the labels {show(axis.tolist())}, which do not rise; sort it with "
                ".sort_index(), or take it by position with .to_numpy()."
            )
    return value


def in_order_of(name: str, names: list[Any], table: Any) -> Any:
    """Put a square table's rows and columns in the order of some names, or refuse other labels.

    Case and spaces do not matter. A table with no labels is taken by position.
    """
    if isinstance(table, list | tuple) and any(isinstance(row, pd.Series) for row in table):
        table = pd.DataFrame(list(table)).reset_index(drop=True)
    if not isinstance(table, pd.DataFrame) or table.shape != (len(names),) * 2:
        return table
    rows, columns = (_places(name, names, axis) for axis in table.axes)
    in_order = list(range(len(names)))
    if (rows is None) != (columns is None) and (rows or columns) != in_order:
        raise ValueError(
            f"{name} has labels on only one axis, and not in the order {show(names)}, so the order "
            "of the other is unclear; label both."
        )
    return table.iloc[rows or in_order, columns or in_order]


def _places(name: str, names: list[Any], labels: pd.Index) -> list[int] | None:
    """Return the place of each name among some labels, or None if those only count from 0."""
    places = _matched(names, labels)
    if places is None and labels.tolist() != list(range(len(labels))):
        raise ValueError(
            f"{name} has the labels {show(labels.tolist())}, which are not {show(names)}; rename "
            "them, or take it by position with .to_numpy()."
        )
    return places


def _matched(names: Any, labels: pd.Index) -> list[int] | None:
    """Return the place of each name among as many labels, if it has exactly one."""
    for form in (lambda label: label, lambda label: str(label).strip().casefold()):
        places = {form(label): n for n, label in enumerate(labels)}
        if len(places) == len(names) == len(labels) and places.keys() == set(map(form, names)):
            return [places[form(each)] for each in names]
    return None
