"""Checks of arguments, with errors that name the argument, its value and the remedy."""

import datetime
import math
import numbers
import reprlib
import sys
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
Records = NDArray[Any]  # with named fields

_INSIDE = ("bidstock", "dataclasses")  # which makes a model in `replace`
_TIMES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 60


class BidstockWarning(UserWarning):
    """The answer stands, but something about the input deserves a look.

    Examples
    --------
    >>> import warnings
    >>> import bidstock as bs
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", bs.BidstockWarning)
    ...     bs.datasets.copper().level(20_000)
    9
    """


class ConvergenceError(RuntimeError):
    """A solver could not reach its tolerance. No unconverged answer is ever returned.

    Examples
    --------
    >>> import bidstock as bs
    >>> try:
    ...     bs.solve(bs.datasets.paper_model(), method="rvi", max_sweeps=10)
    ... except bs.ConvergenceError as error:
    ...     print(error)
    After max_sweeps=10 the gain is known only to lie between ...
    """


class ModelError(ValueError):
    """A model cannot be solved as it stands. The fault is not the library's."""


class FunctionError(ModelError, TypeError):
    """A user's own function failed."""


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside the package."""
    frame = sys._getframe()  # noqa: SLF001
    depth = 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _INSIDE:
        frame = frame.f_back
        depth = depth + 1
    warnings.warn(message, BidstockWarning, stacklevel=depth)


def show(value: object) -> str:
    """Write a value briefly, on one line."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and abs(value) >= 10**30:  # Python refuses to write the longest
        return f"{Decimal(value):.3g}"
    return " ".join(_SHORT.repr(value).split())


def number(
    name: str,
    value: Any,
    least: float = -math.inf,
    most: float = math.inf,
    *,
    above: float = -math.inf,
) -> float:
    """Return a finite number within limits."""
    if type(value) is float and above < value < math.inf and least <= value <= most:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        raise TypeError(f"{name} is {show(value)}; pass a number.")
    if not _finite(value):
        raise ValueError(f"{name} is {show(value)}; pass a finite number.")
    if float(value) <= above:
        raise ValueError(f"{name} is {show(value)}; pass a number above {above:g}.")
    if not least <= float(value) <= most:
        allowed = f"from {least:,} to {most:,}" if most < math.inf else f"of at least {least:,}"
        raise ValueError(f"{name} is {show(value)}; pass a number {allowed}.")
    return float(value)


def _finite(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:  # a whole number can be too large for a float
        return False


def whole(name: str, value: Any, least: int = 0, most: float = math.inf) -> int:
    """Return a whole number within limits."""
    if type(value) is int and least <= value <= most and _finite(value):
        return value
    if not number(name, value, least, most).is_integer():
        raise ValueError(f"{name} is {show(value)}; pass a whole number.")
    return int(value)


def array(name: str, value: Any, ndim: int | None = None, *, finite: bool = True) -> Floats:
    """Return a private copy of an array of numbers."""
    if _masked(value):
        raise ValueError(f"{name} has masked entries; fill them, or leave them out.")
    try:
        given = np.asarray(value)
        dated = given.dtype == object and any(isinstance(v, _TIMES) for v in given.flat)
        if given.dtype.kind not in "biufO" or value is None or dated:
            raise TypeError
        if given.dtype == object:
            given = np.where(pd.isna(given), np.nan, given)
        result = np.array(given, dtype=float, order="C")
    except OverflowError:
        raise ValueError(f"{name} is {show(value)}; pass finite numbers.") from None
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} is {show(value)}; pass real numbers, in rows of equal length."
        ) from None
    if ndim is not None and result.ndim != ndim:
        raise ValueError(f"{name} has shape {result.shape}; pass a {ndim}-dimensional array.")
    if finite:
        require(name, result, np.isfinite(result), "pass finite numbers")
    return result


def _masked(value: Any) -> bool:
    rows = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(row, np.ma.MaskedArray) and np.ma.is_masked(row) for row in rows)


def require(name: str, values: NDArray[Any], good: Any, remedy: str) -> None:
    """Raise at the first entry of an array that is not good."""
    if not good.all():
        where = np.unravel_index(np.argmin(good), values.shape)
        index = f"[{', '.join(map(str, where))}]" if where else ""
        raise ValueError(f"{name}{index} is {show(values[where])}; {remedy}.")


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return one of a few names."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} is {show(value)}; pass one of {', '.join(map(repr, options))}.")
    return value


def instance(name: str, value: Any, kind: Any, remedy: str) -> None:
    """Raise unless a value has the given type."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} is {show(value)}; pass {remedy}.")


def flag(name: str, value: Any) -> None:
    """Raise unless a value is True or False, or 1 or 0."""
    if not (np.isscalar(value) or getattr(value, "shape", None) == ()) or value not in (0, 1):
        raise TypeError(f"{name} is {show(value)}; pass True or False.")


def ndim(name: str, value: Any) -> int:
    """Return the number of a value's axes, and refuse ragged lists."""
    try:
        return np.ndim(value)
    except ValueError:
        raise TypeError(f"{name} is {show(value)}; pass rows of equal length.") from None


def broadcastable(**arrays: NDArray[Any]) -> None:
    """Raise unless some arrays broadcast together."""
    shapes = [each.shape for each in arrays.values()]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(
            f"{' and '.join(arrays)} have the shapes {' and '.join(map(str, shapes))}; pass "
            "shapes that broadcast, such as two of one length."
        ) from None


def rounding_by_row(matrix: Floats) -> Floats:
    """Return how far off each row's sum may be, if the matrix was printed to four digits."""
    significant_digits = 5e-4 * abs(matrix).sum(axis=1)
    in_four_decimals = np.allclose(matrix, matrix.round(4), rtol=1e-7, atol=0)
    return significant_digits + 5e-5 * matrix.shape[1] * in_four_decimals


def not_overridden(
    name: str, value: Any, base: type, methods: Collection[str], remedy: str
) -> None:
    """Refuse a subclass whose own methods would be ignored."""
    for method in methods:
        if getattr(type(value), method) is not getattr(base, method):
            kind = type(value).__name__
            raise TypeError(f"{name} is a {kind}, whose own {method}() would be ignored; {remedy}.")


def tabulate(
    name: str, function: Callable[..., Any], stock: NDArray[Any], prices: Floats
) -> Floats:
    """Call a plain or vectorised function of (inventory, price) on a grid."""
    return call_on(name, function, "inventory", *np.meshgrid(stock, prices, indexing="ij"))


def call_on(
    name: str, function: Callable[..., Any], counted: str, counts: NDArray[Any], prices: Floats
) -> Floats:
    """Call a plain or vectorised function of some count and a price, on two arrays of one shape."""

    def one(count: float, price: float) -> float:
        try:
            return float(function(int(count), price))
        except OverflowError:
            return math.inf
        except Exception as error:
            raise FunctionError(
                f"{name} {show(function)} failed at {counted}={int(count):,} and price={price:g} "
                f"({error!r}); pass a function of ({counted}, price) that gives one number for "
                f"each, with {counted} up to {counts.max():,.0f}."
            ) from error

    with suppress(Exception):
        found = function(counts.copy(), prices.copy())
        table = np.array(np.broadcast_to(found, counts.shape), float, order="C")
        # A plain function may take arrays and get them wrong, so try some entries alone.
        some = np.linspace(0, counts.size - 1, 7).astype(int)
        agrees = True
        with suppress(FunctionError):
            alone = [*map(one, counts.flat[some], prices.flat[some])]
            agrees = np.allclose(alone, table.flat[some], atol=0)
        if agrees:
            return table
    return np.vectorize(one, otypes=[float])(counts, prices)


def generator(seed: Any) -> np.random.Generator:
    """Return the generator that a seed stands for."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"seed is {show(seed)}; pass a whole number from 0 up, a NumPy Generator or None."
        ) from None
