"""Cells that name a year, a season, or a part of a year."""

import re
from itertools import pairwise

from .dates import date_parts
from .numbers import is_number
from .words import MONTHS, fold

WHOLE_YEAR = re.compile(r"m13|q0?5|a01|s0[1-3]|ann.*|year.*|average|avg.?|total")


def is_year(text: str) -> bool:
    """Say whether a cell is a year alone."""
    return bool(re.fullmatch(r"(1[6-9]|2[01])\d\d", text))


def run_of_years(cells: list[str]) -> bool:
    """Say whether three cells or more are years, mostly one after another."""
    steps = [int(b) - int(a) for a, b in pairwise(filter(is_year, cells))]
    return len(steps) > 1 and 2 * max(steps.count(1), steps.count(-1)) > len(steps)


def is_written_date(text: str) -> bool:
    """Say whether a cell is a date that could not be a price."""
    return bool(date_parts(text)) and not is_number(text)


def season(text: str) -> str | None:
    """Return the first year of a cell that could be a crop or fiscal year, such as 2001/02."""
    found = re.fullmatch(r"(?i)(?:[cfm]y ?)?(\d{4}) ?[-/–] ?(\d\d|\d{4})", text)
    if found and is_year(found[1]) and str(int(found[1]) + 1).endswith(found[2]):
        return found[1]
    return None


def period(text: str) -> str | None:
    """Return a month or a quarter as it would follow a year in a date."""
    word = fold(text).rstrip(". ")
    if found := re.fullmatch(r"(?:q|t|qtr|quarter) ?0?([1-4])", word):
        return f"Q{found[1]}"
    if found := re.fullmatch(r"([1-4])(?:\.|st|nd|rd|th)? ?(?:q|qtr|quarter|quartal)", word):
        return f"Q{found[1]}"
    if found := re.fullmatch(r"m?(0?[1-9]|1[0-2])[月월]?", word):
        return f"{int(found[1]):02}"
    return f"{MONTHS[word]:02}" if word in MONTHS else None
