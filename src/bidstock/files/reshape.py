"""Publishers' layouts, rewritten with one row for each date and the whole date in one cell."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice, pairwise, zip_longest
from typing import Any, NamedTuple

import numpy as np

from .cells import column_of
from .headers import Headers
from .numbers import EXACT, is_missing, is_number
from .parser.child import check_cells
from .periods import WHOLE_YEAR, is_written_date, is_year, period, run_of_years, season
from .table import Row, Rows, Table, cell, packed
from .unread import UnreadLayout
from .words import HEADERS, fold, only, words_in
from .written_once import completed, down, with_years

Column = str | int | None
_PARTS = ("year", "month", "quarter", "week", "day")


class _Header(NamedTuple):
    """A row that may be the header."""

    n: int
    row: Row
    below: Row


class Reshaped(NamedTuple):
    """A table with its dates down one column, and what `column` and `where` then are."""

    table: Table
    column: Column
    where: Mapping[Any, Any]


def reshaped(table: Table, column: Column, where: Mapping[Any, Any]) -> Reshaped:
    """Put a table's dates down one column."""
    for header in _possible_headers(table):
        if _dates_run_across(table, header):
            table, where = _transposed(table, header, where)
            break
    for header in _possible_headers(table):
        if (year := _grid_year(header)) is not None:
            return Reshaped(*_from_grid(table, header, year, column), where)
        if parts := _headed_parts(header) or _unheaded_parts(table, header):
            return Reshaped(table.rewritten(_joined(table, header, parts)), column, where)
    return Reshaped(_with_years(_with_plain_periods(table)), column, where)


def _possible_headers(table: Table) -> Iterator[_Header]:
    """Yield each of the first rows with the one below, until plain dated rows begin."""
    rows = [[], *islice(table.sample.values(), 50)]  # there may be no header at all
    for n, pair in enumerate(pairwise(rows), start=-1):
        if all(any(map(is_written_date, row)) and any(map(is_number, row)) for row in pair):
            return
        yield _Header(n, *pair)


def _rows_below(table: Table, header: _Header) -> list[Row]:
    return [row for n, row in table.sample.items() if n > header.n]


def _held(table: Table, header: _Header, column: int) -> Any:
    """Return the text that holds for each row in a column, past any repeated header."""
    cells = column_of(table, column)
    return down(cells.only(~cells.among({cell(header.row, column)}))).at(slice(None))


def _with_years(table: Table) -> Table:
    """Complete the dates in a column where the year is written once, and drop lone years."""
    for above, row in pairwise(islice(table.sample.values(), 100)):
        lacking = [c for c, text in enumerate(row) if completed(text, cell(above, c)) != text]
        if lacking and any(map(is_number, above)) and not any(map(is_written_date, row)):
            c = lacking[0]
            describe = partial(table.describe, c, range(table.lines.size))
            dates = with_years(column_of(table, c), describe)
            kept = np.flatnonzero(~dates.test(is_year) | (table.cell_counts > 1))
            return table.rewritten(
                (table.lines[n], [*row[:c], dates.at(n), *row[c + 1 :]])
                for n, row in table.rows(kept)
            )
    return table


# Dates across a row


def _dates_run_across(table: Table, header: _Header) -> bool:
    row = header.row
    if _periods_run_down(table, header) or _years_head_periods(table, header):
        return True
    dated = is_year if run_of_years(row) else is_written_date
    places = [c for c, text in enumerate(row) if dated(text)]
    in_a_run = any(b - a == 1 for a, b in pairwise(places))
    if not in_a_run or any(is_number(text) and not dated(text) for text in row):
        return False
    lower = [each for each in _rows_below(table, header) if len(each) > places[0]]  # no group's row
    if not lower or any(map(is_written_date, lower[0])):
        return False
    dates_run_down = sum(any(map(is_written_date, each[: places[0]])) for each in lower) > 1
    years_run_down = only(row[0], HEADERS["date"] | HEADERS["year"]) and is_number(lower[0][0])
    priced = any(is_number(cell(lower[0], c)) or is_missing(cell(lower[0], c)) for c in places)
    return priced and not dates_run_down and not years_run_down


def _years_head_periods(table: Table, header: _Header) -> bool:
    """Say whether a row of years stands over one of months or quarters, and no years run down."""
    named = [c for c in _periods_across(header.below) if not is_number(header.below[c])]
    if len(named) < 2 or not is_year(cell(header.row, named[0])):
        return False
    labels = (text for row in _rows_below(table, header) for text in row[: named[0]])
    return not any(is_year(text) or season(text) for text in labels)


def _periods_run_down(table: Table, header: _Header) -> bool:
    """Say whether years head the columns, however few, with named months or quarters below."""
    years = [text for text in header.row[1:] if is_number(text)]
    if not years or not all(map(is_year, years)) or period(header.row[0]):
        return False
    firsts = [row[0] for row in _rows_below(table, header)[:4]]
    counts_months = firsts == [*"1234"] and only(header.row[0], HEADERS["month"])
    return len(firsts) > 1 and all(
        period(text) and (counts_months or not is_number(text)) for text in firsts
    )


def _transposed(
    table: Table, header: _Header, where: Mapping[Any, Any]
) -> tuple[Table, Mapping[Any, Any]]:
    """Turn the rows that `where` chooses into columns. Return the rest of `where` too."""
    width = int(table.widths.max())
    check_cells(width * table.lines.size, width)
    labels = next(c for c, text in enumerate(header.row) if is_year(text) or is_written_date(text))
    headers = Headers(table, header.n + 1, [header.row], [header.row], least=0)
    of_labels = {
        name: value
        for name, value in where.items()
        if not isinstance(name, str) or any(c < labels for c in headers.matches(name))
    }
    wanted = {headers.named("where", name): value for name, value in of_labels.items()}
    chosen = headers.select(wanted)
    headers.report.warn()
    rows = [header.row, *(row for n, row in table.rows() if chosen[n] and len(row) > 1)]
    columns = [*enumerate(map(list, zip_longest(*rows, fillvalue="")), start=1)]
    columns[:labels] = columns[:labels][::-1]  # the first label names a series, so put it nearest
    turned = Table(packed(columns), table.place.replace("line", "column", 1), table.separator)
    return turned, {name: value for name, value in where.items() if name not in of_labels}


# Years down, and months or quarters across


def _periods_across(row: Row) -> dict[int, str]:
    return {c: name for c, text in enumerate(row) if (name := period(text))}


def _grid_year(header: _Header) -> int | None:
    """Return the column of years, if this is the header of such a grid."""
    periods = _periods_across(header.row)
    fewest = 12 if any(map(is_number, header.row)) else 2  # a few numbers may be prices
    if len(set(periods.values())) < fewest:
        return None
    if any(is_written_date(text) and not season(text) for text in header.below):
        return None
    years = (c for c, text in enumerate(header.below) if is_year(text) or season(text))
    return next((c for c in years if c not in periods), None)


def _from_grid(table: Table, header: _Header, year: int, column: Column) -> tuple[Table, Column]:
    periods = _periods_across(header.row)
    headers = Headers(table, header.n + 1, [header.row], [header.row], least=0)
    is_here = headers.matches(column) if isinstance(column, str) else column in range(headers.width)
    named = [headers.named("column", column)] if is_here and column is not None else []
    if named and named[0] not in periods:  # the annual column, say
        return _with_plain_periods(table), column
    if not named and len(periods) >= 2 * len(set(periods.values())):
        raise _two_tables(f"every month or quarter comes twice on {table.where(header.n)}")
    next_year = _in_the_next_year(periods)
    if bool(next_year) != bool(season(header.below[year])):
        raise UnreadLayout(
            f"path has the year {header.below[year]!r} on {table.where(header.n + 1)} beside "
            f"{header.row[min(periods)]!r} to {header.row[max(periods)]!r}, so it is unclear in "
            "which calendar year each price falls."
        )
    chosen = {named[0]: periods[named[0]]} if named else periods
    rows = _melted(table, header, year, chosen, next_year)
    return table.rewritten(rows), 1 if named else column or 1


def _two_tables(sign: str) -> UnreadLayout:
    return UnreadLayout(
        f"path has two tables or more, as {sign}; save each in a file or on a sheet of its own."
    )


def _in_the_next_year(periods: dict[int, str]) -> set[int]:
    """Return the columns after the turn of the year, as in a season from September to August."""
    turns = [c for (_, a), (c, b) in pairwise(periods.items()) if b < a]
    ends = [*periods.values()]
    if len(turns) != 1 or len(periods) < 3 or ends[-1] > ends[0]:
        return set()
    return {c for c in periods if c >= turns[0]}


def _melted(
    table: Table, header: _Header, year: int, periods: dict[int, str], next_year: set[int]
) -> Rows:
    """Give each month of a year's row a row of its own."""
    names = header.row
    labels = {
        c: _held(table, header, c)
        for c, text in enumerate(header.below)
        if c not in periods and c != year and not is_number(text) and not is_missing(text)
    }
    years = _held(table, header, year)
    name = names[min(periods)] if len(periods) == 1 else "price"
    yield 0, ["date", name, *(cell(names, c) for c in labels)]
    seen: set[tuple[str, ...]] = set()
    after_a_break = False
    for n, row in table.rows(range(header.n + 1, table.lines.size)):
        first = season(years[n]) or years[n]
        priced = row != names and any(is_number(cell(row, c)) for c in periods)
        if not priced and not (is_year(first) and cell(row, year)):
            after_a_break = True
            continue
        own_labels = [texts[n] for texts in labels.values()]
        if after_a_break and (first, *own_labels) in seen:
            raise _two_tables(f"the year {first} comes again on {table.where(n)}")
        seen.add((first, *own_labels))
        for c, part in periods.items():
            own = int(first) + 1 if c in next_year and is_year(first) else first
            yield table.lines[n], [f"{own}-{part}", cell(row, c), *own_labels]


# A date's parts in separate columns


def _headed_parts(header: _Header) -> dict[str, int]:
    """Return the columns of a date's parts, if their headers name them."""
    parts = {k: c for c, text in enumerate(header.row) for k in _PARTS if _names(text, k)}
    dated = "year" in parts and is_year(cell(header.below, parts["year"]))
    if not dated or any(map(is_written_date, header.below)):
        return {}
    return parts if parts.keys() & {"month", "quarter", "week"} else {}


def _names(header: str, part: str) -> bool:
    """Say whether a header is the name of a part, as "Week" and "Week no" are."""
    words = words_in(header) - HEADERS["index"] - {"number"}
    return bool(words) and words <= HEADERS[part]


def _unheaded_parts(table: Table, header: _Header) -> dict[str, int]:
    """Return a column of years and one beside it whose cells name months or quarters."""
    if any(map(is_written_date, header.below)):
        return {}
    for year in (c for c, text in enumerate(header.below) if is_year(text)):
        for c in (year + 1, year - 1) if year else (1,):
            if not period(cell(header.below, c)):
                continue
            cells = [*filter(period, (cell(row, c) for row in _rows_below(table, header)[:30]))]
            named = not any(map(is_number, cells))
            counts_months = not named and not cell(header.row, c) and _count_to_twelve(cells)
            if len(set(cells)) > 1 and (named or counts_months):
                return {"year": year, "month": c}
    return {}


def _count_to_twelve(cells: list[str]) -> bool:
    months = [int(text) for text in cells if text.isdecimal()]
    return len(months) > 12 and {(b - a) % 12 for a, b in pairwise(months)} in ({1}, {11})


def _joined(table: Table, header: _Header, parts: dict[str, int]) -> Rows:
    """Put the whole date in the year's cell."""
    unit = next(name for name in ("month", "week", "quarter") if name in parts)
    if "week" in parts and "day" not in parts:
        weeks = {cell(row, parts["week"]) for row in _rows_below(table, header)}
        if weeks - {"", *"123456"}:  # those could be the weeks of a month
            unit = "week"
    years = _held(table, header, parts["year"])
    units = _held(table, header, parts[unit])
    for n, row in table.rows():
        part = cell(row, parts.get("day", parts[unit])) or cell(row, parts[unit])
        if row == header.row:
            date = "date"
        elif n < header.n or not part:
            yield table.lines[n], row
            continue
        else:
            date = f"{years[n]}-{_part_of_year(units[n], unit)}"
            if "day" in parts:
                date += f"-{cell(row, parts['day'])}"
            if WHOLE_YEAR.fullmatch(fold(units[n])):
                date = f"{years[n]} annual"
        cells = ["" if c in parts.values() else text for c, text in enumerate(row)]
        cells[parts["year"] : parts["year"] + 1] = [date]
        yield table.lines[n], cells


def _part_of_year(text: str, unit: str) -> str:
    if unit == "week" or re.fullmatch(r"[Ww]\d\d?", text):
        return f"W{text}" if text.isdecimal() else text
    if unit == "quarter" and text.isdecimal():
        return f"Q{text}"
    return period(text) or text


# Cells that look like months, and are not


def _with_plain_periods(table: Table) -> Table:
    """Spell out crop years, and numbered weeks or quarters, by what their whole column shows."""
    rows = list(table.sample.values())
    spellers: dict[int, Callable[[str], str | None]] = {}
    headers: dict[int, str] = {}
    for c in {c for row in rows[:60] for c, text in enumerate(row[:200]) if _is_paired(text)}:
        cells = [cell(row, c) for row in rows]
        first = next(n for n, text in enumerate(cells) if _is_paired(text))
        paired = [text for text in cells if _is_paired(text)]
        words = _period_words(cells[max(first - 2, 0) : first])
        seasons = [text for text in paired if season(text)]
        if len(paired) > len(seasons) and 2 * len(set(seasons)) > len(paired):
            odd = next(text for text in paired if not season(text))
            raise UnreadLayout(f"path has {odd!r} among crop years, as {seasons[0]}; correct it.")
        if seasons == paired and (len(set(paired)) > 1 or words & HEADERS["year"]):
            spellers[c] = season
            headers[c] = cells[first - 1] if first else ""
        elif words & HEADERS["week"] and not words & (HEADERS["price"] | HEADERS["not_a_price"]):
            spellers[c] = partial(_numbered, "W")
        elif words & HEADERS["quarter"] and all(0 < _year_and_count(t)[1] <= 4 for t in paired):
            spellers[c] = partial(_numbered, "Q")
    if not spellers:
        return table

    def spelt(c: int, text: str) -> str:
        if text and text == headers.get(c):
            return "Year"
        return (spellers[c](text) or text) if c in spellers else text

    return table.rewritten(
        (table.lines[n], [spelt(c, text) for c, text in enumerate(row)]) for n, row in table.rows()
    )


def _period_words(headers: list[str]) -> frozenset[str]:
    """Return the words of the nearest header that speaks of time."""
    times = HEADERS["date"].union(*(HEADERS[part] for part in _PARTS))
    return next((words for text in headers[::-1] if (words := words_in(text)) & times), frozenset())


def _is_paired(text: str) -> bool:
    """Say whether a cell is a year with a number, or with the next year. 2024.5 is a price."""
    year, count = _year_and_count(text)
    decimal = text.startswith(EXACT) or re.fullmatch(r"\d+[.,]\d+", text)
    return bool(season(text) or (is_year(year) and 0 < count <= 53 and not decimal))


def _numbered(letter: str, text: str) -> str | None:
    year, count = _year_and_count(text)
    return year and f"{year}-{letter}{count}"


def _year_and_count(text: str) -> tuple[str, int]:
    """Split a cell such as 2024-05, 5/2024 or 202405 into its year, if any, and the number."""
    if found := re.fullmatch(r"\W*(\d{4})(?:\W+(\d\d?)|(\d\d))", text):
        return found[1], int(found[2] or found[3])
    found = re.fullmatch(r"\W*(\d\d?)\W+(\d{4})", text)
    return (found[2], int(found[1])) if found else ("", 0)
