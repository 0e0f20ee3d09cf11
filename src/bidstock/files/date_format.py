"""Dates in a form that the user states, with the codes of `strptime`."""

import datetime
import re
from collections import Counter
from functools import lru_cache

from .._support import checks
from .dates import ISO
from .numbers import as_shown, is_number
from .periods import is_written_date
from .table import Table, cell
from .unread import NOT_A_DATE, UnreadLayout


def check_format(date_format: str) -> None:
    """Check that a format can read back a date that it writes."""
    checks.instance("date_format", date_format, str, "a format such as '%m/%Y', or None")
    date = datetime.datetime(2024, 3, 14, tzinfo=datetime.timezone.utc)
    if not (as_iso(date.strftime(date_format), date_format) or "").startswith("2024"):
        raise ValueError(
            f"date_format is {date_format!r}; pass codes of strptime that include the year, as "
            "'IDX%m%Y' does for IDX102022."
        )


@lru_cache(10_000)
def as_iso(text: str, date_format: str) -> str | None:
    """Rewrite a date that fits a format. A week with no day takes its Monday."""
    if re.search("%[UVW]", date_format) and not re.search("%[aAuw]", date_format):
        text += " 1"
        date_format += " %u"
    try:
        return str(datetime.datetime.strptime(as_shown(text), date_format))
    except (ValueError, re.error):
        return None


def in_iso(table: Table, date_format: str) -> Table:
    """Rewrite the columns that hold such dates, or else the row that they run across."""
    sample = table.sample
    fits = [(n, c) for n in sample for c, text in enumerate(sample[n]) if as_iso(text, date_format)]
    if not fits:
        return table
    top, first = fits[0]
    down = Counter(c for _, c in fits)
    across = down[first] < 2 and (top, first + 1) in fits
    # Prices may fit a format that is all digits, so only the first such column holds dates.
    worded = {c for n, c in fits if re.search(r"[^\d.,]", as_shown(sample[n][c]))}
    columns = worded or {max(down, key=down.__getitem__)}
    shape = re.sub(r"\d", "0", sample[top][first])  # which a mistyped date would share

    def rewritten(n: int, c: int, row: list[str]) -> str:
        text = cell(row, c)
        if (n != top) if across else (c not in columns):
            return text
        iso = as_iso(text, date_format)
        like_a_date = not iso and (is_written_date(text) or re.sub(r"\d", "0", text) == shape)
        if like_a_date and not ISO.match(text) and any(map(is_number, row)):
            raise UnreadLayout(f"path has {text!r} on {table.where(n)}, which {NOT_A_DATE}.")
        return iso or text

    return table.rewritten(
        (table.lines[n], [rewritten(n, c, row) for c in range(len(row))]) for n, row in table.rows()
    )
