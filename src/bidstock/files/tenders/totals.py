"""Which entries are totals. A total is the sum of its neighbours, and shows one more sign.

The steps share a plain table, with a row for each entry. These columns come from the file:

- ``row``, ``run``, ``series`` and any ``estimate``, as for the entries;
- ``sum``, with 0 for none; ``has_sum``, if there is one; and ``priced``, if it is not 0;
- ``bid``: a number for one bidder's rows in one tender, and ``position`` among those rows;
- ``place``: a number for the same row of each bid in a tender, among bids with as many rows;
- ``words``: a code for any text that mentions a total, and ``says_total``, if it says no more;
- ``for_name``: whether that text stands in place of a bidder's name;
- ``named`` and ``labelled``: whether the row itself states its bidder, and its tender;
- ``owned``: whether it is named, or where bidders have no column, labelled;
- ``lacks``: a code for those of the usual row's cells that it lacks, and ``has_quantity``.

And these are worked out:

- ``terms``: how many rows of its own bid add up to it, and whether they stand ``above`` it;
- ``terms_across``: how many do among several bids, as for a grand total;
- ``total``: whether it is one, and ``unmarked``, if only the other bidders' sums show that.
"""

import numpy as np
from pandas import DataFrame, Series

from ..._support.checks import Bools, Ints
from . import signs
from .by_group import Entries, grouped, sum_by
from .sheet import Sheet
from .terms import find_terms
from .total_notes import tell_of_totals

_FROM_ENTRIES = "row", "run", "series", "estimate"
_COMPARED_COLUMNS = 63  # as many as an integer has bits for


def totals_to_skip(entries: DataFrame, sheet: Sheet, itemised: bool) -> Bools:
    """Mark the entries to leave out. `itemised` says that a bid has a row for each item."""
    if entries.empty or not (itemised or _may_have_totals(entries, sheet)):
        return np.zeros(len(entries), bool)
    table = _table(entries, sheet, itemised)
    if sheet.stated_totals is None:
        table = _find_totals(table, sheet, itemised)
    else:
        table = _stated_totals(table, sheet)
    has_items = sum_by(table["has_sum"] & ~table["total"], table["bid"]) > 0
    replaced = has_items | _is_nobodys(table, sheet)
    skipped = table["total"] & (replaced | ~_could_be_a_bid(table, sheet))
    if sheet.stated_totals is not None:
        # Beside other bidders' totals, one's only sum stays, to be reported as lacking its items.
        beside_items = itemised & (sum_by(has_items, table["row"]) > 0)
        skipped |= table["total"] & ~beside_items
    tell_of_totals(table | {"replaced": replaced, "skipped": skipped}, sheet)
    return skipped


def _may_have_totals(entries: DataFrame, sheet: Sheet) -> bool:
    """Say whether any of some whole bids is called a total, or is nobody's."""
    rows = entries["row"].to_numpy()
    return bool((sheet.says_total | sheet.total_words.written | ~sheet.owned)[rows].any())


def _table(entries: DataFrame, sheet: Sheet, itemised: bool) -> Entries:
    rows = entries["row"].to_numpy()
    sums = entries["bid"].fillna(0).to_numpy()
    priced = sums != 0
    bid = grouped(entries["run"], entries["series"])
    position = Series(bid).groupby(bid).cumcount().to_numpy()
    length = np.bincount(bid)[bid]
    # Among whole bids, many cells may be empty, and only a row that is nobody's stands out.
    may_stand_out = priced & (itemised | ~sheet.owned[rows])
    return {
        **{name: entries[name].to_numpy() for name in _FROM_ENTRIES if name in entries},
        "sum": sums,
        "has_sum": entries["bid"].notna().to_numpy(),
        "priced": priced,
        "bid": bid,
        "position": position,
        "place": grouped(entries["run"], position, length),
        "words": sheet.total_words.codes[rows],
        "says_total": sheet.says_total[rows],
        "for_name": sheet.total_for_name[rows],
        "named": sheet.named[rows],
        "labelled": sheet.labelled[rows],
        "owned": sheet.owned[rows],
        "lacks": _lacking_cells(sheet, rows, priced, may_stand_out),
        "has_quantity": _has_quantity(sheet)[rows],
        **{name: np.zeros(rows.size, int) for name in ("terms", "terms_across")},
        **{name: np.zeros(rows.size, bool) for name in ("above", "total", "unmarked")},
    }


def _lacking_cells(sheet: Sheet, rows: Ints, priced: Bools, asked: Bools) -> Ints:
    """Give one code to the asked rows that lack the same of the usual row's cells, and others 0."""
    is_full = sheet.table.cell_counts[rows] == sheet.table.widths.max()
    if not (asked & ~is_full).any():
        return np.zeros(rows.size, int)
    columns = set(range(_COMPARED_COLUMNS)) - set(sheet.columns.bids)
    written = sheet.table.weigh({c: 2**c for c in columns})[rows]  # a bit for each cell
    commonest = Series(written[priced]).mode().tolist()
    usual = max(commonest, key=int.bit_count)
    lacking = np.where(asked, usual & ~written, 0)
    return grouped(np.append(0, lacking))[1:]


def _has_quantity(sheet: Sheet) -> Bools:
    headers = sheet.headers
    columns = [c for c in range(len(headers.names)) if headers.headed(c, "quantity")]
    if not columns:
        return np.zeros_like(sheet.body)
    return sheet.table.weigh(dict.fromkeys(columns, 1)) > 0


def _find_totals(table: Entries, sheet: Sheet, itemised: bool) -> Entries:
    """Find the totals a level at a time, since one adds up only once those inside it are out.

    ==============  ===  ===================================
    Kerbs            10
    Subtotal         10  found first
    Drains           20
    Total for Ash    30  found next, as the sum of 10 and 20
    ==============  ===  ===================================
    """
    fewest_terms = 2  # one equal neighbour shows little, until the file has such totals
    while True:
        table = _with_terms_across(_with_terms(table), sheet)
        level = (signs.by_words(table) | signs.by_lacking_cells(table)) & ~table["total"]
        if itemised and not level.any():
            level = signs.by_several_bidders(table, fewest_terms) & ~table["total"]
            table["unmarked"] |= level
            fewest_terms = 1
        if not level.any():
            return table
        table["total"] |= level


def _stated_totals(table: Entries, sheet: Sheet) -> Entries:
    """Take the user's word for the totals. Their terms are still wanted, to check them by."""
    among_all_rows = _with_terms(table)
    among_items = _with_terms(among_all_rows | {"total": table["says_total"]})
    return _with_terms_across(among_items, sheet)


def _with_terms(table: Entries) -> Entries:
    """Add up each row's neighbours in its own bid. It keeps the most terms that it has had."""
    terms, above = find_terms(table["sum"], ~table["total"], table["bid"])
    more = (terms > table["terms"]) & ~table["for_name"]
    return table | {
        "terms": np.where(more, terms, table["terms"]),
        "above": np.where(more, above, table["above"]),
    }


def _with_terms_across(table: Entries, sheet: Sheet) -> Entries:
    """Add up the rows of several bids, for rows that look like totals but have no terms yet.

    ======  ===========  ===  ==========================================
    Job 1   Ash          400
    Job 1   Elm          500
    Job 1   Total        900  the sum of all bidders, as it names none
    ======  ===========  ===  ==========================================

    A row that lacks its bidder or its tender may also be one bidder's sum over several tenders.
    """
    is_called_one = table["says_total"] | (table["words"] > 0)
    looks_like_one = is_called_one | ((table["lacks"] > 0) & ~table["owned"])
    unexplained = looks_like_one & table["priced"] & (table["terms"] == 0)
    items = ~table["total"] & ~table["says_total"]
    of_one_bidder = table["series"], ~(table["named"] & table["labelled"])
    of_all_bidders = np.zeros_like(table["series"]), ~table["named"] & (not sheet.columns.by_bidder)
    terms = table["terms_across"]
    for groups, possible in of_one_bidder, of_all_bidders:
        asked = unexplained & possible & (terms == 0)
        if asked.any():
            found, _ = find_terms(table["sum"], items, groups)
            terms = np.where(asked, found, terms)
    return table | {"terms_across": terms}


def _is_nobodys(table: Entries, sheet: Sheet) -> Bools:
    """Mark the rows that belong to no bidder, in a tender where others do."""
    unnamed = table["series"] == 0
    if sheet.columns.where:  # its terms may be gone, so only a blank label gives it away
        unnamed |= ~table["labelled"]
    has_bids = sum_by(table["has_sum"] & ~table["total"], table["run"]) > 0
    return table["for_name"] | (unnamed & has_bids)


def _could_be_a_bid(table: Entries, sheet: Sheet) -> Bools:
    """Mark the totals that are read if their bidder has no items, as they sum up nothing else.

    ===  ======  ===  =======================
    Ash  Kerbs    30
    Ash  Total    30  left out
    Elm  Total    97  read, as Elm's whole bid
    ===  ======  ===  =======================
    """
    sums_up_others = table["above"] | (table["terms_across"] > 0)
    return table["priced"] & ~sums_up_others & ~sheet.total_for_label[table["row"]]
