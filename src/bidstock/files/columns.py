"""Which column holds the prices, and which one dates them."""

from itertools import count, pairwise, takewhile

from .dates import YEAR
from .layout import Layout
from .numbers import UNCALCULATED
from .periods import is_written_date
from .table import cell
from .unread import OFFER, UnreadLayout
from .words import HEADERS, only, words_in

_PRICE_WORDS = ("close", "last", "price")  # best first


def price_column(layout: Layout, column: str | int | None, taken: list[int]) -> int:
    """Return the column that the user names, or the one that is plainly the price."""
    dates = layout.date_columns()
    if column is not None:
        return _named_price(layout, column, dates)
    others = [c for c in range(len(layout.names)) if c not in dates + taken]
    possible = [c for c in others if not layout.headed(c, "not_a_price")]
    candidates = _candidates(layout, possible)
    if len(candidates or possible) == 1:
        return (candidates or possible)[0]
    if (closing := _closing_price(layout, candidates)) is not None:
        return closing
    problem = "several price columns," if candidates else "no plain price column among"
    notes = [_why_empty(layout, c) for c in candidates if _is_empty(layout, c)]
    error = ValueError if candidates or others else UnreadLayout
    raise error(
        f"path has {problem} {layout.labels(candidates or others)}; pass column= the one to read."
        + "".join(notes[:3])
    )


def _named_price(layout: Layout, column: str | int, dates: list[int]) -> int:
    found = layout.named("column", column, besides=dates)
    beside = takewhile(lambda c: layout.cells(c) and c not in dates, count(found + 1))
    if found in dates and column in layout.titles[found][1:] and len([*beside]) == 1:
        return found + 1  # a title over a block of one date and one price
    if found == layout.date:
        raise ValueError(f"column is {column!r}, which holds the dates; name the prices.")
    return found


def _candidates(layout: Layout, possible: list[int]) -> list[int]:
    """Return the columns of numbers, and any that is empty or unreadable but may be the one."""
    numeric = {c for c in possible if layout.numeric(c)}
    numeric = {c for c in numeric if not _numbers_rows(layout, c)} or numeric
    priced = {c for c in possible if layout.headed(c, *_PRICE_WORDS)}
    empty = {c for c in possible if _is_empty(layout, c)}
    if priced & numeric:  # then only another that is headed as a price is a rival
        return sorted(numeric | (priced & empty))
    return sorted(numeric | priced | empty)


def _closing_price(layout: Layout, candidates: list[int]) -> int | None:
    """Return the close of an open-high-low-close table, or a price beside its adjusted twin."""
    main = [c for c in candidates if not layout.headed(c, "range", "secondary")]
    if len(main) != 1 and not any(layout.headed(c, "range") for c in candidates):
        return None
    for word in _PRICE_WORDS:
        if headed := [c for c in main if layout.headed(c, word)]:
            return headed[0] if len(headed) == 1 else None
    return None


def _is_empty(layout: Layout, column: int) -> bool:
    """Say whether a headed column, other than one for remarks, holds nothing but errors."""
    headed = bool(layout.names[column]) and not layout.headed(column, "remark")
    return headed and all(text.startswith("#") for text in layout.cells(column))


def _why_empty(layout: Layout, column: int) -> str:
    cause = ": its formulas were never calculated" if UNCALCULATED in layout.cells(column) else ""
    return f" {layout.label(column)!r} is empty{cause}."


def _numbers_rows(layout: Layout, column: int) -> bool:
    """Say whether a column of numbers is only an index or a code."""
    cells = layout.cells(column)[:40]
    name = cell(layout.names[column], 0)
    if not all(text.isdecimal() for text in cells):
        return "id" in words_in(name)
    counts = {int(b) - int(a) for a, b in pairwise(cells)} in ({1}, {-1})
    leads = column < layout.date and (counts or not name)
    return leads or only(name, HEADERS["index"] | HEADERS["date"])


def dates_for(layout: Layout, price: int) -> int:
    """Return the column that dates a price, or ask if another could as well."""
    block = _block_of(layout, price)
    best = max(block, key=layout.rank)
    rivals = [c for c in block if layout.rank(c) == layout.rank(best)]
    if layout.headed(best, "other_date") and not layout.headed(best, "own_date"):
        others = [c for c in block if not layout.headed(c, "other_date")]
        rivals += [c for c in others if layout.grain(c) != YEAR]
    rivals += [c for c in range(len(layout.names)) if c != price and _counts_dates(layout, c, best)]
    rivals = sorted({c for c in rivals if _dates(layout, c) != _dates(layout, best)})
    if len(rivals) == 1 and _plainly_dates(layout, rivals[0]) and layout.headed(best, "other_date"):
        return rivals[0]
    if rivals:
        options = layout.labels(sorted([best, *rivals]))
        raise ValueError(f"path has several columns of dates, {options}; pass date_column= one.")
    _refuse_unread_dates(layout, best, price)
    return best


def _block_of(layout: Layout, price: int) -> list[int]:
    """Return the columns of dates in a price's own block, where series stand side by side."""
    blocks: list[list[int]] = []
    for c in layout.date_columns():
        if c == price:
            continue
        if not blocks or _starts_a_block(layout, c, blocks[-1][-1]):
            blocks.append([])
        blocks[-1].append(c)
    columns = range(len(layout.names))
    prices = [c for c in columns if layout.numeric(c) and not _numbers_rows(layout, c)] or [price]
    dates_follow_prices = prices[0] < blocks[0][0] and max(prices[-1], price) <= blocks[-1][-1]
    if dates_follow_prices:
        return next(block for block in blocks if block[-1] > price)
    return next((block for block in blocks[::-1] if block[0] < price), blocks[0])


def _starts_a_block(layout: Layout, column: int, last_dates: int) -> bool:
    """Say whether dates follow other prices or a gap, and are a series' own, not a row's fact."""
    cells = layout.cells(column)
    between = range(last_dates + 1, column)
    parted = any(layout.numeric(c) or not layout.cells(c) for c in between)
    mostly_distinct = 2 * len(set(cells)) > len(cells)
    same_header = layout.names[column] == layout.names[layout.date]
    own = mostly_distinct or cells == layout.cells(layout.date)
    own = own or (same_header and any(map(is_written_date, cells)))
    return parted and own and not layout.headed(column, "other_date")


def _counts_dates(layout: Layout, column: int, chosen: int) -> bool:
    """Say whether bare numbers, just before or after the chosen dates, have as good a claim."""
    between = range(min(column, chosen) + 1, max(column, chosen))
    if column == chosen or any(map(layout.numeric, between)) or _plainly_dates(layout, chosen):
        return False
    claims = layout.headed(column, "date") and not layout.headed(column, "other_date")
    claims = claims or layout.headed(chosen, "other_date")
    if not claims or not layout.counts_days(column):
        return False
    return len(set(layout.cells(column))) > 1 and layout.grain(column) != YEAR


def _plainly_dates(layout: Layout, column: int) -> bool:
    return only(cell(layout.names[column], 0), HEADERS["date"])


def _dates(layout: Layout, column: int) -> list[list[float] | None]:
    """Return a column's dates in a form that does not depend on how they are written."""
    parts = map(layout.reader(column), layout.cells(column))
    return [each and [*sorted([each.a, each.b, each.c]), each.seconds] for each in parts]


def _refuse_unread_dates(layout: Layout, date: int, price: int) -> None:
    """Refuse a price whose own block has dates that cannot be read."""
    for c in range(date + 1, price):
        if _plainly_dates(layout, c) and layout.names[c] == layout.names[date] and layout.cells(c):
            raise UnreadLayout(
                f"path has a second column {layout.names[c][0]!r} before these prices, whose cells "
                f"such as {layout.cells(c)[0]!r} cannot be read as dates; {OFFER}."
            )
