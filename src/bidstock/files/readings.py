"""Every way in which a text fits a format of `strptime`, which itself stops at the first."""

import datetime
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import product

from .dates import full_year
from .words import MONTHS, fold

_WIDTHS = {"%j": (3, 2, 1)} | dict.fromkeys(("%" + c for c in "dmHIMSUVW"), (2, 1))
_PATTERNS = {
    **dict.fromkeys(["%Y", "%G"], r"[1-9]\d{3}"),
    **dict.fromkeys(["%u", "%w"], r"\d"),
    **dict.fromkeys(["%b", "%B"], r"[^\W\d_]+\.?"),
    **dict.fromkeys(["%a", "%A", "%p", "%Z"], r"[^\W\d_]+"),
    "%y": r"\d\d",
    "%f": r"\d{1,6}",
    "%z": r"Z|[-+][\d:.]+",
}
Fields = list[tuple[str, str]]  # each code, with its text


@lru_cache(10_000)
def readings(text: str, date_format: str) -> frozenset[datetime.datetime]:
    """Return the dates that a text could be.

    Examples
    --------
    >>> sorted(str(date.date()) for date in readings("1112024", "%d%m%Y"))
    ['2024-01-11', '2024-11-01']
    """
    dates = set()
    for fields in _splits(text, date_format):
        codes, texts = zip(*_for_strptime(fields), strict=True)
        with suppress(ValueError, re.error):  # no such day, or a code that comes twice
            dates.add(datetime.datetime.strptime("|".join(texts), "|".join(codes)))
    return frozenset(dates)


def is_padded(text: str, date_format: str) -> bool:
    """Say whether a text fits only with a 0 before its day, its month or the like."""
    padded = [
        any(code in _WIDTHS and part.startswith("0") for code, part in fields)
        for fields in _splits(text, date_format)
    ]
    return bool(padded) and all(padded)


def _splits(text: str, date_format: str) -> Iterator[Fields]:
    """Yield each way to split a text among a format's codes."""
    codes, patterns = _patterns(date_format)
    text = unicodedata.normalize("NFC", text)
    for pattern in patterns:
        if codes and (found := pattern.fullmatch(text)):
            yield list(zip(codes, found.groups(), strict=True))


@lru_cache(16)
def _patterns(date_format: str) -> tuple[list[str], list[re.Pattern[str]]]:
    """Return a format's codes, and a pattern for each mix of the widths that they can have."""
    pieces = re.findall(r"%.|\s+|.", unicodedata.normalize("NFC", date_format))
    codes = [piece for piece in pieces if re.fullmatch("%[^%]", piece)]
    if len(set(codes)) < len(codes):  # which strptime refuses
        return [], []
    mixes = product(*map(_choices, pieces))
    return codes, [re.compile("".join(mix), re.IGNORECASE) for mix in mixes]


def _choices(piece: str) -> list[str]:
    if piece in _WIDTHS:
        space = " ?" if piece == "%d" else ""  # which pads a day in some formats
        return [rf"{space}(\d{{{width}}})" for width in _WIDTHS[piece]]
    if piece.isspace():
        return [r"\s+"]
    if re.fullmatch("%[^%]", piece):
        return [f"({_PATTERNS.get(piece, '.+?')})"]
    return [re.escape(piece[-1])]


def _for_strptime(fields: Fields) -> Iterator[tuple[str, str]]:
    """Put numbers for months' names, give a year its century, and a week with no day its Monday."""
    for code, text in fields:
        name = fold(text).rstrip(".")
        if code in ("%b", "%B") and name in MONTHS:
            yield "%m", str(MONTHS[name])
        elif code == "%y":
            yield "%Y", str(full_year(int(text)))
        else:
            yield code, text
    codes = {code for code, _ in fields}
    if codes & {"%U", "%V", "%W"} and not codes & {"%a", "%A", "%u", "%w"}:
        yield "%u", "1"
