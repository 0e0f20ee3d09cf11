"""Dates as people write them. The order of day and month is settled for a whole column at once."""

import datetime
import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .unread import OFFER, UnreadLayout
from .words import DATE_FILLERS, HEADERS, MONTHS, ZONES, fold

ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[ T](\d\d):(\d\d)(?::(\d\d))?)?")
_TIME = re.compile(
    r"(?:(?<=\d)t|(?<=[\s,_]))(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\b\.?)?"
    r"\s*([a-z]+(?:/\w+)+|[a-z]{1,5})?\s*(?:([+-])(\d\d?)(?::?(\d\d))?\b)?(?:\s*[(\[].*[)\]])?"
)
_COMPACT = re.compile(r"(\d{8})[t _]?(\d\d)(\d\d)(\d\d)?(?:z|[+-]\d\d:?\d\d)?")
_QUARTER = re.compile(r"(\d{4})\W*[qt]0?([1-4])|(?:[qt]([1-4])|([1-4])[qt])\W*(\d{4}|\d\d)")
_HALF = re.compile(r"(\d{4})\W*[hs]0?([12])|(?:[hs]([12])|([12])[hs])\W*(\d{4})")
_WEEK_WORD = "(?:" + "|".join(["w", "cw", *HEADERS["week"]]) + ")"
_WEEKS = (
    re.compile(rf"(?P<year>\d{{4}})\W*{_WEEK_WORD}\W*(?P<week>\d\d?)(?:-(?P<day>[1-7]))?"),
    re.compile(rf"{_WEEK_WORD}\W*(?P<week>\d\d?)\W+(?P<year>\d{{4}})"),
)
_PARTS = re.compile(r"\d+|[^\W\d_]+")
_JOINS = re.compile(r"[\w\s\-/.,'()\u2010-\u2015]*")
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # where y, m and d stand
_FORMS = ("ymd", "mdy", "dmy ymd", "dmy mdy", "dmy mdy ymd", "dmy mdy ymd, or yyyymm")
_YMD, _MDY, _NAMED_MONTH, _YEAR_LAST, _ANY, _SIX_DIGITS = range(6)
DAY, WEEK, MONTH, QUARTER, HALF, YEAR = range(6)  # what a date can name


class Parts(NamedTuple):
    """Three numbers that make a date, the orders that they could be in, and the time of day."""

    a: int
    b: int
    c: int
    form: int = _YMD  # a place in _FORMS, or -1 for no date
    short: bool = False  # whether the year has two digits
    seconds: float = 0.0
    offset: float = np.nan  # hours ahead of UTC
    grain: int = DAY


_PACKED = np.dtype(
    {"names": Parts._fields, "formats": ["i2", "i2", "i2", "i1", "?", "f8", "f4", "i1"]}
)
_NO_DATE = Parts(0, 0, 0, form=-1)


def date_parts(cell: str) -> Parts | None:
    """Split a cell that has the shape of a date, whether or not there is such a day."""
    if not 3 < len(cell) < 80:
        return None
    if found := ISO.fullmatch(cell):
        y, m, d, hour, minute, second = map(int, found.groups("0"))
        return Parts(y, m, d, seconds=3600 * hour + 60 * minute + second)
    text = fold(cell).strip("='\" ")
    seconds = 0.0
    offset = np.nan
    if found := _QUARTER.fullmatch(text):
        year = found[1] or found[5]
        quarter = int(found[2] or found[3] or found[4])
        return Parts(int(year), 3 * quarter - 2, 1, short=len(year) == 2, grain=QUARTER)
    if found := _HALF.fullmatch(text):
        half = int(found[2] or found[3] or found[4])
        return Parts(int(found[1] or found[5]), 6 * half - 5, 1, grain=HALF)
    if found := _WEEKS[0].fullmatch(text) or _WEEKS[1].fullmatch(text):
        return _iso_week(**found.groupdict("1"))
    if found := _COMPACT.fullmatch(text):
        text = found[1]
        seconds = 3600 * int(found[2]) + 60 * int(found[3]) + int(found[4] or 0)
    elif found := _TIME.search(text):
        hour = int(found[1]) % 12 + 12 * (found[4] == "p") if found[4] else int(found[1])
        seconds = 3600 * hour + 60 * int(found[2]) + float((found[3] or "0").replace(",", "."))
        offset = ZONES.get(found[5], np.nan)
        if found[6]:
            offset = int(f"{found[6]}1") * (int(found[7]) + int(found[8] or 0) / 60)
        text = f"{text[: found.start()]} {text[found.end() :]}".strip(" ,")
    parts = len(cell) > 5 and _split(re.sub(r"(?<=\d{4}-\d\d-\d\d)(z|[+-]\d\d:\d\d)$", "", text))
    return parts._replace(seconds=seconds, offset=offset) if parts else None


def _iso_week(year: str, week: str, day: str = "1") -> Parts | None:
    try:
        date = datetime.date.fromisocalendar(int(year), int(week), int(day))
    except ValueError:
        return None
    return Parts(date.year, date.month, date.day, grain=WEEK)


def counted_parts(cell: str, from_1904: bool = False) -> Parts | None:
    """Read a bare number in a column of dates: a year, or a count of days or seconds."""
    try:
        value = float(fold(cell))
    except ValueError:
        return None
    if 1000 <= value < 2200 and value.is_integer():
        return Parts(int(value), 1, 1, grain=YEAR)
    if 1e4 <= value < 8e4:  # a spreadsheet's day number
        at = datetime.datetime(1899, 12, 30) + datetime.timedelta(days=value + 1462 * from_1904)
    elif 1e8 <= value < 4e9 or 1e11 <= value < 4e12:  # Unix time, in seconds or milliseconds
        seconds = value if value < 4e9 else value / 1000
        at = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)
    else:
        return None
    return Parts(at.year, at.month, at.day, seconds=3600 * at.hour + 60 * at.minute + at.second)


def read_column(blocks: Iterable[list[str]], reader: Callable[[str], Parts | None]) -> NDArray[Any]:
    """Return the `Parts` of each cell. Days and times of day recur, so each is read only once."""
    once = lru_cache(100_000)(reader)
    found = [np.empty(0, _PACKED)]

    def read(cells: list[str], before: str = "", after: str = "") -> NDArray[Any]:
        codes, distinct = pd.factorize(np.array(cells, object))
        return np.array([once(before + c + after) or _NO_DATE for c in distinct], _PACKED)[codes]

    for cells in blocks:
        if (plain := _read_iso(cells)) is not None:
            found.append(plain)
            continue
        if ":" not in cells[-1]:
            found.append(read(cells))
            continue
        cuts = [max(text.find(":") - 2, 0) for text in cells]
        parts = read([text[:cut] for text, cut in zip(cells, cuts, strict=True)], after="00:00")
        clocks = read([text[cut:] for text, cut in zip(cells, cuts, strict=True)], "2000-01-01 ")
        parts["seconds"] = clocks["seconds"]
        parts["offset"] = clocks["offset"]
        odd = np.flatnonzero((parts["form"] < 0) | (clocks["form"] < 0))
        parts[odd] = read([cells[n] for n in odd])
        found.append(parts)
    return np.concatenate(found)


def _read_iso(cells: list[str]) -> NDArray[Any] | None:
    """Read cells all at once, if they are ISO dates of one shape."""
    text = np.frombuffer("".join(cells).encode(), np.uint8)
    if not ISO.fullmatch(cells[0]) or {*map(len, cells)} != {text.size / len(cells)}:
        return None
    digits = text.reshape(len(cells), -1) - np.uint8(ord("0"))
    if not np.where(digits[0] < 10, digits < 10, digits == digits[0]).all():
        return None
    pairs = np.zeros((7, len(cells)), int)  # century, year, month, day, hour, minute, second
    for n, at in enumerate(at for at in (0, 2, 5, 8, 11, 14, 17) if at < digits.shape[1]):
        pairs[n] = 10 * digits[:, at] + digits[:, at + 1]
    parts = np.zeros(len(cells), _PACKED)
    parts["a"] = 100 * pairs[0] + pairs[1]
    parts["b"] = pairs[2]
    parts["c"] = pairs[3]
    parts["seconds"] = [3600, 60, 1] @ pairs[4:]
    parts["offset"] = np.nan
    return parts


def _split(text: str) -> Parts | None:
    if not _JOINS.fullmatch(text):
        return None
    tokens = _PARTS.findall(text)
    digits = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if any(word not in MONTHS and word not in DATE_FILLERS for word in words):
        return None
    shape = "".join(str(min(len(d), 9)) for d in digits).replace("1", "2")
    numbers = [*map(int, digits)]
    months = [MONTHS[word] for word in words if word in MONTHS]
    if months and len(digits) < 3:
        month = months[-1]  # "mar" before another month is Tuesday
        if shape == "22":
            if tokens.index(digits[0]) > tokens.index(words[-1]):
                return Parts(month, numbers[0], numbers[1], _MDY, short=True)
            return Parts(numbers[0], month, numbers[1], _NAMED_MONTH, short=True)
        if shape in ("24", "42"):
            return Parts(max(numbers), month, min(numbers))
        if shape == "4":
            return Parts(numbers[0], month, 1, grain=MONTH)
        if shape == "2" and re.search(r"[-/']\d\d$", text):  # Mar-24; but Mar 24 lacks a year
            return Parts(numbers[0], month, 1, short=True, grain=MONTH)
    elif shape == "422":
        return Parts(numbers[0], numbers[1], numbers[2])
    elif shape in ("224", "222"):
        short = shape == "222"
        return Parts(numbers[0], numbers[1], numbers[2], _ANY if short else _YEAR_LAST, short)
    elif shape in ("42", "24") and not re.search(r"\d[., ']+\d", text):
        return Parts(max(numbers), min(numbers), 1, grain=MONTH)
    elif shape in ("8", "6") and text.isdecimal():
        if shape == "6":
            return Parts(int(text[:2]), int(text[2:4]), int(text[4:]), _SIX_DIGITS, short=True)
        if int(text[:4]) >= 1000 and 1 <= int(text[4:6]) <= 12:
            return _split(f"{text[:4]}/{text[4:6]}/{text[6:]}")
        if text[4:6] in ("18", "19", "20"):
            return _split(f"{text[:2]}/{text[2:4]}/{text[4:]}")
    return None


def resolve(
    parts: NDArray[Any],
    dayfirst: bool | None,
    yearfirst: bool | None,
    describe: Callable[[int], str],
) -> NDArray[np.datetime64]:
    """Return the days of a column, or say which argument would settle them."""
    numbers = np.array([parts[name] for name in "abc"], np.int32)
    form = parts["form"]
    if not yearfirst and (form == _SIX_DIGITS).all():
        year = 100 * numbers[0] + numbers[1]
        month = numbers[2]
        fits = ((year >= 1800) & (year < 2100) & (month >= 1) & (month <= 12)).all()
        in_a_row = form.size > 12 and (abs(np.diff(12 * year + month)) == 1).all()
        if fits and (in_a_row or not ((numbers[1] >= 1) & (numbers[1] <= 12)).all()):
            return assemble(year, month, np.ones_like(year))  # 202401, 202402, ...
    orders = ["dmy", "mdy", "ymd"][: 3 if yearfirst is None else 2]
    if yearfirst or dayfirst is not None or not form.any():
        orders = ["ymd" if yearfirst else "dmy" if dayfirst else "mdy"]
    readings = {}
    for order in orders:
        # A row that cannot be in this order keeps the first that it can be in.
        places = np.array([_ORDERS[order if order in own else own[:3]] for own in _FORMS], "i1")
        year, month, day = np.take_along_axis(numbers, places[form].T, 0)
        readings[order] = assemble(_full_years(year, parts["short"]), month, day)
    valid = {order: dates for order, dates in readings.items() if not np.isnat(dates).any()}
    if not valid:
        n = int(np.isnat(min(readings.values(), key=lambda dates: np.isnat(dates).sum())).argmax())
        raise UnreadLayout(
            f"path has {describe(n)}, which is not a date in the order that the "
            f"other rows use; correct it, or {OFFER}."
        )
    plausible = _plausible(valid)
    order, dates = next(iter(plausible.items()))
    for other, different in plausible.items():
        if (different != dates).any():
            n = int((different != dates).argmax())
            remedy = "dayfirst=True or dayfirst=False"
            remedy += ", or yearfirst=True" if "ymd" in (order, other) else ""
            raise ValueError(
                f"The dates in path are ambiguous: {describe(n)} could be {dates[n]} "
                f"or {different[n]}. Say whether the day or the month is first: pass {remedy}."
            )
    return dates


def full_year(year: Any) -> Any:
    """Put a two-digit year in the century that ends ten years from now."""
    latest = datetime.date.today().year + 10
    return latest - (latest - year) % 100


def _full_years(year: Any, short: Any) -> Any:
    """Give two-digit years their century, or run them on before it if that keeps their order."""
    full = np.where(short, full_year(year), year)
    if short.all() and not in_order(full):
        unbroken = np.unwrap(year, period=100)
        if in_order(unbroken):
            return unbroken + full_year(unbroken.max()) - unbroken.max()
    return full


def in_order(values: Any) -> bool:
    """Say whether values never fall, or never rise."""
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def assemble(year: Any, month: Any, day: Any) -> NDArray[np.datetime64]:
    """Return the dates, with NaT where there is no such day."""
    at, months = pd.factorize(12 * (year - 1970) + month - 1)  # few, and slow to convert
    starts, ends = np.array([months, months + 1], "datetime64[M]").astype("datetime64[D]")[:, at]
    dates = starts + (day - 1).astype("timedelta64[D]")
    dates[(month < 1) | (month > 12) | (year < 1) | (day < 1) | (dates >= ends)] = "NaT"
    return dates


def _plausible(readings: dict[str, Any]) -> dict[str, Any]:
    """Rule a leading two-digit year in or out, where the run of dates shows it plainly."""

    def span(dates: Any) -> float:
        return abs(dates[-1] - dates[0]).astype(int) if in_order(dates) else np.inf

    year_last = {order: dates for order, dates in readings.items() if order != "ymd"}
    if "ymd" not in readings or not year_last:
        return readings
    first, last = span(readings["ymd"]), min(map(span, year_last.values()))
    if first > 2 * last:
        return year_last
    return {"ymd": readings["ymd"]} if first < last == np.inf else readings
