"""Rows with no readable date: which are notes, which are counted, and which are refused."""

import re

import numpy as np

from .._support.checks import Bools
from .dates import date_parts
from .layout import Layout
from .numbers import EXACT, UNCALCULATED, is_missing, is_number, never_calculated
from .periods import WHOLE_YEAR, is_written_date, is_year
from .table import Row, cell
from .unread import UnreadLayout
from .words import HEADERS, fold, words_in

_LIKE_A_DATE = re.compile(r"\d{1,4}[-/.]\w|\d{5}|\d\d?\.? \w{3,9}\.? \d|\w{3,9}\W+\d\d?\D")


def skipped_rows(layout: Layout, date: int, price: int, undated: Bools, last: int) -> list[int]:
    """List the undated rows that must be counted, and refuse any that hides a price.

    `last` is the last dated row.
    """
    table = layout.table
    date_columns = layout.date_columns()
    rows = undated.copy()
    if len(date_columns) > 1:  # a shorter series leaves its part of the row empty
        rows[undated] = table.test(date, undated, bool) | table.test(price, undated, bool)
    rows[: layout.first] = True
    skipped = []
    for n, cells in table.rows(np.flatnonzero(rows)):
        row = _Row(layout, n, cells, date=date, price=price, last=last, date_columns=date_columns)
        if row.is_comment():
            counted = row.below_header and (row.looks_dated or row.has_stray_date)
        elif row.below_header and row.date == UNCALCULATED:
            raise never_calculated(f"{UNCALCULATED!r} on {table.where(n)}")
        elif row.is_yearly_figure():
            counted = True
        elif row.has_lost_its_date():
            raise UnreadLayout(
                f"path has a price on {table.where(n)}, but {row.date!r} is not a date; correct "
                "the row, or remove it."
            )
        elif row.starts_another_series(layout, price):
            raise UnreadLayout(
                f"path starts another series, {row.price!r}, on {table.where(n)}; save each series "
                "in a file or columns of its own."
            )
        else:
            counted = row.holds_a_date()
        if counted:
            skipped.append(n)
    return skipped


class _Row:
    """One undated row, and where it stands."""

    def __init__(
        self,
        layout: Layout,
        n: int,
        cells: Row,
        *,
        date: int,
        price: int,
        last: int,
        date_columns: list[int],
    ) -> None:
        self.cells = cells
        self.date = cell(cells, date)
        self.price = cell(cells, price)
        self.below_header = n >= layout.first
        self.next_to_data = n >= layout.first - 1
        self.among_data = self.below_header and (n < last or not self.date)
        self.looks_dated = bool(_LIKE_A_DATE.match(self.date.lstrip("# ")))
        elsewhere = (text for c, text in enumerate(cells) if c not in date_columns)
        self.has_stray_date = self.below_header and any(map(is_written_date, elsewhere))

    def is_comment(self) -> bool:
        """Say whether it starts with a hash, other than as #N/A or a formula does."""
        starts_with_hash = re.match(f"#(?![A-Z/]{{3}}|{EXACT})", self.cells[0])
        return bool(starts_with_hash) or self.date.startswith("# ")

    def is_yearly_figure(self) -> bool:
        """Say whether it sums up a year, among finer rows."""
        rest = fold(self.date[4:]).strip(" -")
        return is_year(self.date[:4]) and (
            bool(WHOLE_YEAR.fullmatch(rest)) or (not rest and self.below_header)
        )

    def has_lost_its_date(self) -> bool:
        """Say whether it holds a price whose date is mistyped, shifted or run into it."""
        in_the_run = self.among_data or (self.looks_dated and self.next_to_data)
        mistyped = in_the_run and is_number(self.price)
        shifted = self.among_data and self.has_stray_date and any(map(is_number, self.cells))
        start, *rest = re.split(r"[;,|\s]+", self.date, maxsplit=1)  # by another separator
        run_together = bool(rest and date_parts(start) and is_number(rest[0]))
        return mistyped or shifted or run_together

    def starts_another_series(self, layout: Layout, price: int) -> bool:
        """Say whether it is a header again, with another name over the prices."""
        if not self.among_data or not words_in(self.date) & HEADERS["date"]:
            return False
        named = bool(layout.names[price]) and not is_missing(self.price)
        return named and self.price not in layout.titles[price]

    def holds_a_date(self) -> bool:
        """Say whether a reader might have expected it to give a price."""
        if self.has_stray_date and (self.among_data or any(map(is_number, self.cells))):
            return True
        if is_year(self.date[:4]) and is_number(self.price):
            return True
        return self.looks_dated and (self.below_header or bool(date_parts(self.date)))
