"""Sums in several units, where a column or a header names them."""

import re
from collections.abc import Iterable

from .._support.checks import Bools
from .headers import Headers
from .numbers import CURRENCY_SIGNS, is_missing, same_currency
from .words import CODES

_NAMED = re.compile(
    rf"[A-Z]{{0,3}}[{CURRENCY_SIGNS}]|(?i:(?<![a-z])(?:{'|'.join(CODES)})(?![a-z]))"
)


def unit_columns(headers: Headers, *kinds: str) -> list[int]:
    """Return the columns of words that have such a header, or hold nothing but currencies."""
    return [
        c
        for c in range(len(headers.names))
        if (headers.headed(c, *kinds) and not headers.numeric(c))
        or (headers.cells(c) and all(map(_NAMED.fullmatch, headers.cells(c))))
    ]


def in_header(headers: Headers, column: int) -> list[str]:
    """Return the currencies that a column's header names, as in "Bid (EUR)"."""
    return _NAMED.findall(" ".join(headers.names[column]))


def doubt_of_units(
    headers: Headers, columns: list[int], rows: Bools, others: Iterable[str] = ()
) -> str | None:
    """Say so if some rows have several units in these columns, or with others named elsewhere."""
    blocks = (cells for c in columns for cells in headers.table.column(c, rows))
    units = {same_currency(text): text for cells in blocks for text in set(cells)}
    has_dollars = any(re.fullmatch("..d", unit) for unit in units)  # as $ may stand for
    others = [text for text in others if not (has_dollars and same_currency(text) == "usd")]
    units = {same_currency(text): text for text in others} | units
    named = sorted(text for text in units.values() if not is_missing(text))
    if len(named) < 2:
        return None
    source = f"Column {headers.label(columns[0])!r} has" if len(columns) == 1 else "The sums have"
    return f"{source} several units, {named[:5]}; convert to one currency, or pick one by where=."
