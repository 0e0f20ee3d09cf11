"""A plain table of arrays, and sums over the groups of its rows."""

from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Bools, Ints

Entries = dict[str, Any]  # an array for each column, with a row for each entry


def grouped(*columns: Any) -> Ints:
    """Give one number to the rows that agree in all of some columns, from 0 for the first row."""
    groups = np.zeros(len(columns[0]), int)
    for column in columns:
        codes, distinct = pd.factorize(column)
        groups = pd.factorize(groups * distinct.size + codes)[0]
    return groups


def sum_by(values: Any, groups: Ints) -> Any:
    """Give each row its group's sum, or its group's count of marks."""
    return np.bincount(groups, values)[groups]


def is_first(groups: Ints) -> Bools:
    """Mark the first row of each group."""
    return ~pd.Series(groups).duplicated().to_numpy()
