"""Rows with no readable date: which are notes, which are counted, and which are refused."""

import re

import numpy as np

from .._support.checks import Bools
from .dates import date_parts
from .layout import Layout
from .numbers import EXACT, UNCALCULATED, is_missing, is_number, unreadable
from .periods import WHOLE_YEAR, is_written_date, is_year, period
from .table import cell
from .unread import NOT_A_DATE, UnreadLayout
from .words import HEADERS, fold, only, words_in

_LIKE_A_DATE = re.compile(r"\d{1,4}[-/.]\w|\d{5}|\d\d?\.? \w{3,9}\.? \d|\w{3,9}\W+\d\d?\D")
_DATE_HEADERS = HEADERS["date"] | HEADERS["year"] | HEADERS["month"] | HEADERS["week"]
_COMMENT = re.compile(f"#(?![A-Z/]{{3}}|{EXACT})")  # as #N/A and a formula are not


def count_undated(layout: Layout, date: int, price: int, undated: Bools, last: int) -> None:
    """Count the undated rows that could hold a price, or refuse one. The row `last` is dated."""
    table = layout.table
    date_columns = layout.date_columns()
    rows = undated.copy()
    if len(date_columns) > 1:  # a shorter series leaves its part of the row empty
        rows &= table.weigh({date: 1, price: 1}) > 0
    lists_facts = _lists_facts(layout, date, price)
    with_a_number = []
    with_a_date = []
    for n, row in table.rows(np.flatnonzero(rows)):
        text = cell(row, date)
        rest = fold(text[4:]).strip(" -")  # after any year
        figure = cell(row, price)
        below_header = n >= layout.first
        among_data = below_header and (n < last or not text)
        looks_dated = bool(_LIKE_A_DATE.match(text.lstrip("# ")))
        elsewhere = (each for c, each in enumerate(row) if c not in date_columns)
        stray_date = below_header and any(map(is_written_date, elsewhere))
        has_figures = any(map(is_number, row))
        nearly_a_date = looks_dated or text[:1] == "#" or (period(text) and not is_number(text))
        mistyped = is_number(figure) and (among_data or (nearly_a_date and n >= layout.first - 1))
        heads_prices = among_data and words_in(text) & HEADERS["date"] and not is_missing(figure)

        if _COMMENT.match(row[0]) or text.startswith("# "):
            counted = below_header and (looks_dated or stray_date)
        elif below_header and text.startswith(UNCALCULATED):
            raise unreadable(f"{UNCALCULATED!r} on {table.where(n)}", NOT_A_DATE)
        elif is_year(text[:4]) and (WHOLE_YEAR.fullmatch(rest) if rest else below_header):
            counted = True
        elif mistyped or (among_data and stray_date and has_figures) or _runs_into_a_price(text):
            raise UnreadLayout(f"path has a price on {table.where(n)}, but {text!r} {NOT_A_DATE}.")
        elif heads_prices and layout.names[price] and figure not in layout.titles[price]:
            raise UnreadLayout(
                f"path starts another series, {figure!r}, on {table.where(n)}; save each series "
                "in a file or columns of its own."
            )
        else:  # counted if a reader might have expected it to give a price
            counted = stray_date and (among_data or has_figures)
            counted |= is_year(text[:4]) and is_number(figure)
            counted |= looks_dated and (below_header or bool(date_parts(text)))
        if counted:
            with_a_date.append(n)
        elif is_number(figure) and (below_header or not _is_header(text, figure, n, lists_facts)):
            with_a_number.append(n)
    layout.report.skip("a number but no date", with_a_number)
    layout.report.skip("a date but no usable price", with_a_date)


def _lists_facts(layout: Layout, date: int, price: int) -> bool:
    """Say whether facts about each series, such as its code and its weight, stand for a header.

    They do before dates that run across, and in several rows of words of which none says "Date".
    """
    worded = [text for text in layout.titles[price] if not is_number(text)]
    heads_dates = any(words_in(text) & _DATE_HEADERS for text in layout.titles[date])
    return layout.table.is_transposed or (len(worded) > 1 and not heads_dates)


def _is_header(text: str, figure: str, n: int, lists_facts: bool) -> bool:
    """Say whether a number above the dates names its column, or is a fact about it."""
    by_pandas = (n, text, figure) == (0, "", "0")  # for a Series with no name
    is_a_fact = lists_facts and bool(text) and not re.search(r"\d", text)
    return only(text, _DATE_HEADERS) or by_pandas or is_a_fact


def _runs_into_a_price(text: str) -> bool:
    start, *rest = re.split(r"[;,|\s]+", text, maxsplit=1)  # by another separator
    return bool(rest and date_parts(start) and is_number(rest[0]))
