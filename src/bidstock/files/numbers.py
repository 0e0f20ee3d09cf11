"""Prices as people write them. The decimal mark is settled for a whole column at once."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support.checks import Floats
from .parser.child import EXACT
from .parser.formats import ERROR, UNCALCULATED, as_error
from .words import CURRENCIES, MISSING, NOT_AVAILABLE, SAME_CURRENCY, fold

MERGED = f"{EXACT}〃"  # stands in the cells that one above is merged over
_NOT_AVAILABLE = {*NOT_AVAILABLE, *map(as_error, NOT_AVAILABLE)}
_MISSING = {"", "#n/a n/a", MERGED, *MISSING, *_NOT_AVAILABLE}
_ERROR_TEXT = re.compile(r"#[A-Z][A-Z/0]+[!?]?|#[¡¿]?[^\W\d_a-z]{2,}(/0)?[!?]")
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?")
CURRENCY_SIGNS = "$¢£¤¥\u20a0-\u20c0\u0e3f\uffe0\uffe1\uffe5\uffe6"
_NAMES = "|".join(sorted(CURRENCIES, key=len, reverse=True))
_CURRENCY = (
    rf"(?:[A-Z]{{0,3}}\s?[{CURRENCY_SIGNS}](?:\s?[A-Z]{{2,3}})?|[A-Z]{{3}}|(?i:{_NAMES})\.?)"
)
_AMOUNT = re.compile(
    rf"(?P<open>\()?\s*(?P<sign>[-+])?\s*{_CURRENCY}?\s*(?P<inner>[-+(])?\s*"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][-+]?\d+)?(?P<after>-)?"
    rf"\s*\)?\s*{_CURRENCY}?\s*\)?"
)
# What statistics offices put beside a figure: p for provisional, e for estimated, and so on.
_FLAGS = re.compile(
    r"(?:(?<=[\d:])\s+[bcdefnprsuz]{1,3}|(?<=\d)\s*[PREpre]|\s*[(\[][A-Za-z]{1,2}[)\]]|\s*[*†‡¹²³]+)$"
    r"|^(?:[(\[][A-Za-z][)\]]\s*|[pe]\s+)(?=\d)"
)
_TIDY = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u200b\u200e\u200f", "")
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
    | {"\u2019": "'"}
)
_NO_DIGITS = str.maketrans("123456789", "0" * 9)
_ONE_DIGIT = bytes.maketrans(b"23456789", b"1" * 8)  # a leading 0 can make a cell unreadable
# Groups of three, or of two and then three as in India.
_GRAMMARS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{mark}](\d*))?"
    )
    for mark, group in (".,", ",.")
}


class _Reading(NamedTuple):
    values: Floats  # up to the first cell that cannot be read
    whole: bool  # whether that is all of them
    commas: bool  # whether any holds a comma
    worded: bool  # whether any holds more than a plain number


def is_missing(cell: str) -> bool:
    """Say whether a cell marks a missing price."""
    text = cell.casefold().strip("$€£ ")
    return text in _MISSING or (text[0] == ":" and _FLAGS.sub("", text) == ":")


def is_error(cell: str) -> bool:
    """Say whether a cell has no true value, as an error or a formula with no result has none."""
    if not cell.startswith("#"):
        return False
    is_marked = cell.startswith(ERROR)
    return is_marked or cell.casefold() in _NOT_AVAILABLE or bool(_ERROR_TEXT.fullmatch(cell))


def as_shown(text: str) -> str:
    """Take the reader's own marks out of a message or a name."""
    text = text.replace(ascii(EXACT).strip("'"), EXACT)
    return text.replace(UNCALCULATED, "=...").replace(MERGED, "").replace(EXACT, "")


def read_number(cell: str, decimal: str) -> float:
    """Read a cell with the given decimal mark, or return NaN."""
    if cell.startswith(EXACT):
        cell = cell[1:]
        decimal = "."
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    cell = _FLAGS.sub("", cell)
    found = _AMOUNT.fullmatch(cell.translate(_TIDY).strip("='\" "))
    digits = found and _GRAMMARS[decimal].fullmatch(found["digits"])
    if not found or not digits or cell.count("(") != cell.count(")"):
        return math.nan
    minuses = sum(mark in ("(", "-") for mark in found.group("open", "sign", "inner", "after"))
    if minuses > 1:
        return math.nan
    whole = re.sub(r"\D", "", digits[1])
    value = float(f"{whole or 0}.{digits[2] or 0}{found['exponent'] or ''}")
    return -value if minuses else value


def is_number(cell: str) -> bool:
    """Say whether a cell is a number with either decimal mark."""
    return any(math.isfinite(read_number(cell, mark)) for mark in ".,")


def resolve(
    blocks: Callable[[], Iterable[list[str]]],
    decimal: str | None,
    separator: str | None,
    others: Iterable[str],
    describe: Callable[[int], str],
    noun: str = "price",
) -> tuple[Floats, str]:
    """Return a column's sums, with NaN for none, and any currency. `others` are beside it."""
    readings = [_read_all(blocks(), decimal or ".")]
    # Where commas part the fields and no price has one, a point is what it seems.
    if not decimal and not (separator == "," and readings[0].whole and not readings[0].commas):
        readings.append(_read_all(blocks(), ","))
    valid = [each.values for each in readings if each.whole]
    if not valid:
        cell = describe(max(each.values.size for each in readings))
        raise unreadable(cell, f"cannot be read as a {noun} like the others; correct it")
    currency = _one_currency(blocks(), describe) if any(each.worded for each in readings) else ""
    if len(valid) == 1 or np.array_equal(valid[0], valid[1], equal_nan=True):
        return valid[0], currency
    hints = {tuple(math.isfinite(read_number(cell, mark)) for mark in ".,") for cell in others}
    if ((True, False) in hints) != ((False, True) in hints):
        return valid[(False, True) in hints], currency
    n = int((abs(valid[0] - valid[1]) > 0).argmax())
    raise ValueError(
        f"The {noun}s in path are ambiguous: {describe(n)} could be {valid[0][n]:g} or "
        f"{valid[1][n]:g}. Name the decimal mark: pass decimal='.' or decimal=','."
    )


def unreadable(cell: str, problem: str) -> ValueError:
    """Return the error for a cell, which is quoted with its line."""
    if as_shown(cell).startswith(repr(as_shown(UNCALCULATED))):
        problem = "is a formula that was never calculated; open it in a spreadsheet, and save it"
    return ValueError(f"path has {cell}, which {problem}.")


def _read_all(blocks: Iterable[list[str]], mark: str) -> _Reading:
    parts = [np.empty(0)]
    commas = False
    worded = False
    for cells in blocks:
        text = "\0".join(cells)
        commas |= "," in text
        if re.fullmatch(rf"[-0-9{mark}\0]*", text):
            with suppress(ValueError):  # an empty cell, say
                parts.append(np.fromiter(map(float, text.replace(mark, ".").split("\0")), float))
                continue
        worded |= bool(re.search(rf"[^\W\d]|[{CURRENCY_SIGNS}]", text))
        if (bare := _bare_numbers(text, mark)) is not None:
            parts.append(bare)
            continue
        values = [math.nan if is_missing(cell) else read_number(cell, mark) for cell in cells]
        for n in np.flatnonzero(~np.isfinite(values)):
            if not is_missing(cells[n]):
                read = np.concatenate([*parts, values[:n]])
                return _Reading(values=read, whole=False, commas=commas, worded=worded)
        parts.append(np.array(values))
    return _Reading(values=np.concatenate(parts), whole=True, commas=commas, worded=worded)


def _bare_numbers(text: str, mark: str) -> Floats | None:
    """Read cells parted by NUL all at once, if dropping all but digits and marks reads each right.

    Cells that differ only in their digits are read alike, so it is enough to try each shape.
    """
    dropped = bytes(set(range(256)) - set(f"-0123456789{mark}\0".encode()))

    def bare(cells: str) -> list[float]:
        digits = cells.encode().translate(None, dropped).replace(mark.encode(), b".")
        return [float(each or "nan") for each in digits.split(b"\0")]

    with suppress(ValueError):
        for shape in set(text.encode().translate(_ONE_DIGIT).decode().split("\0")):
            if shape and bare(shape) != [_shape_as_number(shape, mark)]:
                return None
        return np.array(bare(text))
    return None


_shape_as_number = lru_cache(100_000)(read_number)


def _one_currency(blocks: Iterable[list[str]], describe: Callable[[int], str]) -> str:
    first_rows: dict[str, int] = {}
    shapes = ("\0".join(cells).translate(_NO_DIGITS).split("\0") for cells in blocks)
    for n, shape in enumerate(chain.from_iterable(shapes)):
        if currency := _currency(shape):
            first_rows.setdefault(currency, n)
        if len(first_rows) > 1:
            one, other = map(describe, first_rows.values())
            raise ValueError(
                f"path has prices in two currencies, {one} and {other}; convert them to one, or "
                "keep the rows of one."
            )
    return next(iter(first_rows), "").upper()


@lru_cache(1000)
def _currency(shape: str) -> str:
    """Name the currency in a cell whose digits are all 0, if it has any."""
    if is_missing(shape):
        return ""
    found = re.search(_CURRENCY, _FLAGS.sub("", shape).translate(_TIDY))
    return same_currency(found[0]) if found else ""


def same_currency(text: str) -> str:
    """Write a currency or another unit in one way."""
    word = fold(text).replace(" ", "").rstrip(".")
    return SAME_CURRENCY.get(word, word)


def false_zeros(prices: Floats) -> NDArray[np.bool_]:
    """Mark the zeros that stand for a missing price, in prices that are in order of time."""
    zero = prices == 0
    rest = prices[prices != 0]
    below = (rest < 0).sum()
    if not zero.any() or not rest.size or below >= min(max(rest.size / 100, 2), rest.size / 4):
        return zero & (not rest.size)  # a price that often goes below 0 can stop there
    near = pd.Series(abs(rest)).rolling(21, min_periods=1, center=True)
    far = (4 * near.min() > near.median()).to_numpy()
    return zero & far[np.minimum((~zero).cumsum(), rest.size - 1)]
