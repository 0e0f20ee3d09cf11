"""The signs of a total, beyond adding up. Each takes the table that `totals.py` describes.

One row may add up by chance. So a sign counts only where most of the rows that show it add up.
"""

import numpy as np
from pandas import DataFrame

from ..._support.checks import Bools
from .by_group import Entries, grouped, is_first, sum_by
from .terms import is_sum

MOST = 0.5  # the share of some rows that must be passed
SAME_PROPORTION = 0.001  # how far two ratios may differ, as sums are rounded


def by_words(table: Entries) -> Bools:
    """Mark the rows that are called just "Total", and those whose words most often add up.

    ==============  ===  =========================
    Kerbs            10
    Drains           20
    Roads subtotal   30  a total
    Total station    35  an item, as it is no sum
    ==============  ===  =========================

    A firm can be called Total, and tie. So a word in place of a name needs two terms in the file.
    """
    terms = np.maximum(table["terms"], table["terms_across"])
    worded = (table["words"] > 0) & _for_most(terms > 0, table, "words")
    if terms[table["for_name"]].sum() < 2:
        worded &= ~table["for_name"]
    return table["says_total"] | worded


def by_lacking_cells(table: Entries) -> Bools:
    """Mark the rows that lack cells which the usual row has, if most such rows add up.

    ======  ====  ===  =========================================
    Kerbs   40 m   10
    Drains  15 m   20
    Roads          30  a total, since it has no quantity
    ======  ====  ===  =========================================

    Such a row that does not add up is a total too, if it does for most of the other bidders.
    """
    terms = np.maximum(table["terms"], table["terms_across"])
    adds_up = terms > 0
    has_several_terms = sum_by(terms > 1, table["lacks"]) > 0
    stands_out = (table["lacks"] > 0) & _for_most(adds_up, table, "lacks") & has_several_terms
    return stands_out & (adds_up | _for_most(adds_up, table, "place"))


def by_several_bidders(table: Entries, fewest_terms: int) -> Bools:
    """Mark the rows that add up for several bidders, though nothing else sets them apart.

    ========  ===  ===  =======================
    item      Ash  Elm
    Kerbs      10   11
    Drains     20   25
    Yhteensä   30   36  a total
    ========  ===  ===  =======================

    A row with a quantity is an item. So is any row of a bid that adds up to its totals already.
    """
    adds_up = (table["terms"] > 0) & ~table["total"] & ~table["has_quantity"]
    adds_up &= ~matches_its_totals(table)
    if not adds_up.any():
        return adds_up
    telling = adds_up & (table["terms"] >= np.where(table["above"], fewest_terms, 2))
    found = _in_one_place(table, telling) | _at_one_end(table, adds_up, telling)
    return found & (found.any() and not _estimates_need(table, found))


def _in_one_place(table: Entries, telling: Bools) -> Bools:
    """Mark each place in a tender's bids where most of the bidders have the same terms."""
    same_terms = grouped(table["place"], table["terms"], table["above"])
    # An allowance that the client fixes is the same sum for all, and so counts only once.
    is_new_sum = is_first(grouped(same_terms, table["sum"] * telling))
    several = sum_by(telling & is_new_sum, same_terms) > 1
    most = sum_by(telling, same_terms) > MOST * sum_by(table["priced"], table["place"])
    return sum_by(several & most, table["place"]) > 0


def _at_one_end(table: Entries, adds_up: Bools, telling: Bools) -> Bools:
    """Mark the first or the last rows of bids, if they add up in most bids of the whole file."""
    found = np.zeros_like(table["total"])
    for at_end in is_first(table["bid"]), is_first(table["bid"][::-1])[::-1]:
        if (at_end & telling).sum() > 1 and adds_up[at_end & table["priced"]].mean() > MOST:
            found |= at_end & adds_up
    return found


def _estimates_need(table: Entries, found: Bools) -> bool:
    """Say whether the estimates show that some rows which add up are items all the same.

    ========  ===  ============
    item      Ash  job estimate
    Design     20           100
    Drains     30           100
    Paving     50           100
    ========  ===  ============

    Here the bid is nearer to the estimate with the last row than without it. Where each row has an
    estimate of its own, the rows are items if they keep to those, and none is the last of its bid.
    """
    if "estimate" not in table:
        return False
    rows = DataFrame(table | {"found": found, "rest": table["sum"] * ~found})
    rows["ratio"] = rows["sum"] / rows["estimate"]
    affected = (sum_by(found, table["bid"]) > 0) & ~table["total"] & table["priced"]
    bids = rows[affected].groupby("bid")
    if (bids["estimate"].max() > bids["estimate"].min()).any():
        in_proportion = bids["ratio"].max() < (1 + SAME_PROPORTION) * bids["ratio"].min()
        return bool(in_proportion.all() and not bids["found"].last().any())
    halfway = np.sqrt(bids["sum"].sum() * bids["rest"].sum())
    return bool((halfway / bids["estimate"].max()).median() < 1)


def matches_its_totals(table: Entries) -> Bools:
    """Say whether the items of each row's bid add up to one of its totals, or to all together."""
    bid = table["bid"]
    is_item = ~table["total"]
    stated = table["sum"] * (table["total"] & (table["terms_across"] == 0))
    added = sum_by(table["sum"] * is_item, bid)
    items = sum_by(is_item, bid)
    matches_one = sum_by(is_sum(stated, added, items), bid) > 0
    return matches_one | is_sum(sum_by(stated, bid), added, items)


def _for_most(holds: Bools, table: Entries, column: str) -> Bools:
    """Say whether something holds for most of the priced rows that agree in a column."""
    priced = table["priced"]
    return sum_by(holds & priced, table[column]) > MOST * sum_by(priced, table[column])
