"""Publishers' layouts, rewritten with one row for each date and the whole date in one cell."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise, zip_longest

from .dates import date_parts
from .numbers import is_missing, is_number
from .table import Row, Rows, Table, cell, check_cells, packed
from .words import HEADERS, MONTHS, fold, only

_PARTS = ("year", "month", "quarter", "day")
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


def reshaped(table: Table, column: str | int | None) -> tuple[Table, str | int | None]:
    """Return a table with its dates down one column, and what `column` then is."""
    for n, row, below in _possible_headers(table):
        if _dates_run_across(row, below):
            table = _transposed(table, n)
            break
    for n, row, below in _possible_headers(table):
        years = [c for c, text in enumerate(below) if is_year(text) and not _period(cell(row, c))]
        if not years or any(map(is_written_date, below)):
            continue
        parts = {k: c for c, text in enumerate(row) for k in _PARTS if only(text, HEADERS[k])}
        periods = {c: period for c, text in enumerate(row) if (period := _period(text))}
        if len(set(periods.values())) >= (12 if any(map(is_number, row)) else 2):
            named = [c for c, text in enumerate(row) if fold(str(column)) in (str(c), fold(text))]
            if named and named[0] not in periods:
                break  # the annual column, say
            rows = _melted(table, n, years[0], {c: periods[c] for c in named[:1]} or periods)
            return Table(packed(rows), table.place, table.separator), 1 if named else column or 1
        if parts.get("year") in years and parts.keys() & {"month", "quarter"}:
            return Table(packed(_joined(table, n, parts)), table.place, table.separator), column
    return table, column


def _possible_headers(table: Table) -> Iterator[tuple[int, Row, Row]]:
    """Yield each of the first rows with the one below, until plain dated rows begin."""
    for n, pair in enumerate(pairwise(islice(table.sample.values(), 50))):
        if all(any(map(is_written_date, row)) and any(map(is_number, row)) for row in pair):
            return
        yield n, *pair


def _dates_run_across(row: Row, below: Row) -> bool:
    dated = is_year if run_of_years(row) else is_written_date
    places = [c for c, text in enumerate(row) if dated(text)]
    labelled = only(row[0], HEADERS["date"] | HEADERS["year"]) and is_number(below[0])
    if labelled or any(is_number(text) and not dated(text) for text in row):
        return False
    priced = any(is_number(cell(below, c)) or is_missing(cell(below, c)) for c in places)
    in_a_run = any(b - a == 1 for a, b in pairwise(places))
    return in_a_run and priced and len(below) > places[0] and not any(map(is_written_date, below))


def _period(text: str) -> str | None:
    """Return a month or quarter as it would follow a year in a date."""
    word = fold(text).rstrip(". ")
    if found := re.fullmatch(r"(?:q|t|qtr|quarter) ?0?([1-4])", word):
        return f"Q{found[1]}"
    found = re.fullmatch(r"m?(0?[1-9]|1[0-2])[月월]?", word)
    return f"{int(found[1]) if found else MONTHS[word]:02}" if found or word in MONTHS else None


def _transposed(table: Table, header: int) -> Table:
    width = int(table.widths.max())
    check_cells(width * table.lines.size, width)
    rows = [row for n, row in table.rows() if n >= header and len(row) > 1]
    columns = [*enumerate(map(list, zip_longest(*rows, fillvalue="")), start=1)]
    labels = next(c for c, text in enumerate(rows[0]) if is_year(text) or is_written_date(text))
    columns[:labels] = columns[:labels][::-1]  # the first label names a series, so put it nearest
    return Table(packed(columns), table.place.replace("line", "column", 1), table.separator)


def _melted(table: Table, header: int, year: int, periods: dict[int, str]) -> Rows:
    """Give each month of a year's row a row of its own, with that row's labels."""
    names = table.row(header)
    first = table.row(header + 1)
    labels = [c for c, text in enumerate(first) if c not in periods and c != year]
    labels = [c for c in labels if not is_number(first[c]) and not is_missing(first[c])]
    name = names[min(periods)] if len(periods) == 1 else "price"
    yield 0, ["date", name, *(cell(names, c) for c in labels)]
    for n, row in table.rows(range(header + 1, table.lines.size)):
        priced = row != names and any(is_number(cell(row, c)) for c in periods)
        for c, period in periods.items() if priced or is_year(cell(row, year)) else ():
            date = f"{cell(row, year)}-{period}"
            yield table.lines[n], [date, cell(row, c), *(cell(row, k) for k in labels)]


def _joined(table: Table, header: int, parts: dict[str, int]) -> Rows:
    """Put the whole date in the year's cell. A year written once holds for the next rows."""
    names = table.row(header)
    year = parts["year"]
    last = ""
    for n, row in table.rows():
        period = cell(row, parts["month" if "month" in parts else "quarter"])
        if row == names:
            date = "date"
        elif n < header or not period:
            yield table.lines[n], row
            continue
        else:
            last = cell(row, year) or last
            period = f"Q{period}" if "month" not in parts and period.isdecimal() else period
            date = f"{last}-{_period(period) or period}"
            date += f"-{cell(row, parts['day'])}" if "day" in parts else ""
        cells = [date if c == year else "" if c in parts.values() else t for c, t in enumerate(row)]
        if WHOLE_YEAR.fullmatch(fold(period)):  # skipped and counted, as a dated comment is
            cells[year] = f"# {last}-01"
        yield table.lines[n], cells
