"""Totals among the entries. A total equals a run of its neighbours, and has one more sign.

The signs are its words, its layout, and that the same sum holds for several bidders. Each sorts
the entries into kinds, and counts only where most of a kind add up, which chance would not do.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Bools, Floats, Ints
from .sheet import Sheet

_READS_AS_TOTAL = re.compile(r"(?i)^(sub-?)?total (for|of)\b|total\W*$")


class Totals:
    """Finds the totals from the inside out, since some add others up."""

    def __init__(self, entries: pd.DataFrame, sheet: Sheet, itemised: bool) -> None:
        self.entries = entries
        self.sheet = sheet
        self.itemised = itemised
        self.rows = entries["row"].to_numpy()
        self.sums = entries["bid"].fillna(0).to_numpy()
        self.priced = self.sums != 0
        self.words = sheet.total_words.codes[self.rows]
        self.for_name = sheet.total_for_name[self.rows]
        # Whether a row says whose it is, by a bidder's name or else by a tender's label.
        self.named = np.zeros(self.rows.size, bool)
        self.owned = sheet.labelled[self.rows] | (not sheet.columns.tender)
        if sheet.columns.bidder is not None:
            self.named = sheet.cells[sheet.columns.bidder].written[self.rows] & ~self.for_name
            self.owned = self.named
        self.layout = self._layouts()
        self.total = np.zeros(self.rows.size, bool)
        self.own = np.zeros(self.rows.size, int)  # the run within an entry's own bid, as in `_runs`
        self.wider = np.zeros(self.rows.size, int)  # or else among other bids

    def left_out(self) -> Bools:
        """Mark the totals, unless one is all that its bidder has in a tender."""
        sheet = self.sheet
        if not (self.itemised or self.words.any() or self.layout.any()):
            return self.total
        self._find()
        kept = sheet.total_words.test(_READS_AS_TOTAL.search)[self.rows] & self.priced & ~self.total
        doubt = "A total on LINE is not the sum of other rows, so it is read; remove it if need be."
        sheet.report.doubt(doubt, self.rows[kept])
        if not self.total.any():
            return self.total
        items = self.entries["bid"].notna().to_numpy() & ~self.total
        has_items = _add(items, self.bid) > 0
        # Once `where` has left rows out, only its blank label gives a grand total away.
        nobodys = self.entries["bidder"].to_numpy() == 0
        nobodys |= bool(sheet.columns.where) & ~sheet.labelled[self.rows]
        of_others = self.for_name | (nobodys & (_add(items, self.entries["run"].to_numpy()) > 0))
        if not sheet.columns.where:
            self._doubt(has_items | of_others)
        of_others |= (self.wider != 0) | sheet.total_for_label[self.rows]
        return self.total & (has_items | of_others | (self.own > 0) | ~self.priced)

    def _layouts(self) -> Ints:
        """Give a number to the entries whose rows lack the same of the usual row's cells, or 0.

        Among whole bids, only a row that is nobody's can stand out so.
        """
        table = self.sheet.table
        may_lack = self.priced & (self.itemised | ~self.owned)
        if not (may_lack & (table.cell_counts[self.rows] < table.widths.max())).any():
            return np.zeros(self.rows.size, int)
        others = set(range(63)) - set(self.sheet.columns.bids)
        written = table.weigh({c: 1 << c for c in others})[self.rows]
        patterns, counts = np.unique(written[self.priced], return_counts=True)
        usual = max(patterns[counts == counts.max()].tolist(), key=int.bit_count)
        return _kinds(np.append(0, (usual & ~written) * may_lack))[1:]

    def _find(self) -> None:
        self.bid = _kinds(self.entries["run"], self.entries["bidder"])
        shortest = 2  # one equal neighbour shows little, until the file has such totals
        while True:
            self._add_up()
            found = self._by_words_or_layout() & ~self.total
            if self.itemised and not found.any():
                found = self._by_several_bidders(shortest) & ~self.total
                shortest = 1
            if not found.any():
                return
            self.total |= found

    def _add_up(self) -> None:
        """Look for runs among the entries that are no totals."""
        own = _runs(self.sums, ~self.total, self.bid) * ~self.for_name
        self.own = np.where((abs(self.own) > 1) | (own == 0), self.own, own)
        sheet = self.sheet
        signed = ((self.words > 0) | ((self.layout > 0) & ~self.owned)) & (self.own == 0)
        items = ~self.total & ~sheet.says_total[self.rows]
        bidders = self.entries["bidder"].to_numpy()
        for series, allowed in (
            (bidders, ~(self.named & sheet.labelled[self.rows])),
            (np.zeros_like(bidders), ~self.named & (not sheet.columns.by_bidder)),
        ):
            if (asked := signed & allowed & self.priced & (self.wider == 0)).any():
                self.wider[asked] = _runs(self.sums, items, series)[asked]

    def _by_words_or_layout(self) -> Bools:
        length = abs(self.own + self.wider)
        adds_up = length > 0
        found = self.sheet.says_total[self.rows]
        if self.words.any():
            may_be_a_firm = self.for_name & (length[self.for_name].sum() < 2)  # in a tie
            found |= (self.words > 0) & self._most(adds_up, self.words) & ~may_be_a_firm
        if self.layout.any():
            sign = self._most(adds_up, self.layout) & (_add(length > 1, self.layout) > 0)
            if (sign := sign & (self.layout > 0)).any():
                found |= sign & (adds_up | self._most(adds_up, self._places()))
        return found

    def _by_several_bidders(self, shortest: int) -> Bools:
        """Find rows that add up in one place of a tender's bids, or at one end of all bids."""
        adds_up = (self.own != 0) & ~self.total
        if not (adds_up := adds_up & ~self._agrees()).any():
            return adds_up
        headers = self.sheet.headers
        quantities = {c: 1 for c in range(len(headers.names)) if headers.headed(c, "quantity")}
        if quantities:  # which only an item has
            adds_up &= headers.table.weigh(quantities)[self.rows] == 0
        long = adds_up & ((self.own >= shortest) | (self.own < -1))
        places = self._places()
        alike = _kinds(places, self.own)
        distinct = ~pd.Series(_kinds(alike, self.sums * long)).duplicated().to_numpy()
        several = _add(long & distinct, alike) > 1  # sums that the client fixes show nothing
        most = 2 * _add(long, alike) > _add(self.priced, places)
        found = _add(several & most, places) > 0
        for end in "first", "last":
            at_end = ~pd.Series(self.bid).duplicated(end).to_numpy()
            if (at_end & long).sum() > 1 and adds_up[at_end & self.priced].mean() > 0.5:
                found |= at_end & adds_up
        return found & (found.any() and not self._estimates_need(found))

    def _estimates_need(self, found: Bools) -> bool:
        """Say whether the estimates show that such rows are items, in the same shares for all."""
        if "estimate" not in self.entries:
            return False
        affected = (_add(found, self.bid) > 0) & ~self.total & self.priced
        rows = self.entries.assign(found=found, rest=self.sums * ~found)
        rows["ratio"] = rows["bid"] / rows["estimate"]
        bids = rows[affected].groupby(self.bid[affected])
        if (bids["estimate"].max() > bids["estimate"].min()).any():  # each row has its own
            in_proportion = bids["ratio"].max() < 1.001 * bids["ratio"].min()
            return bool(in_proportion.all() and not bids["found"].last().any())
        between = np.sqrt(bids["bid"].sum() * bids["rest"].sum())
        return bool((between / bids["estimate"].max()).median() < 1)

    def _places(self) -> Ints:
        """Give one number to the entries in the same place of one tender's bids."""
        position = pd.Series(self.bid).groupby(self.bid).cumcount()
        return _kinds(self.entries["run"], position, np.bincount(self.bid)[self.bid])

    def _most(self, marks: Bools, kinds: Ints) -> Bools:
        return 2 * _add(marks & self.priced, kinds) > _add(self.priced, kinds)

    def _agrees(self) -> Bools:
        """Say whether each bid's items add up to one of its totals, or to all of them together."""
        stated = self.sums * (self.total & (self.wider == 0))
        if not stated.any():
            return stated > 0
        added = _add(self.sums * ~self.total, self.bid)
        count = _add(~self.total, self.bid)
        to_one = _add(_is_sum(stated, added, count), self.bid) > 0
        return to_one | _is_sum(_add(stated, self.bid), added, count)

    def _doubt(self, checked: Bools) -> None:
        """Mention the largest total that does not add up."""
        wrong = (self.own == 0) | ((self.words > 0) & ~self._agrees())
        if (wrong := wrong & self.total & checked & self.priced & (self.wider == 0)).any():
            wrong &= self.rows == self.rows[wrong][self.sums[wrong].argmax()]
            self.sheet.report.doubt(
                f"The total of {self.sums[wrong][0]:,.2f} on LINE is not the sum of its items, "
                "which are read in its place; check for an option, a missing row or a discount.",
                self.rows[wrong],
            )


def _runs(sums: Floats, items: Bools, series: Ints) -> Ints:
    """Count the neighbouring items of its series that add up to each sum, with a minus if below."""
    order = series.argsort(kind="stable")
    above, below = np.empty((2, sums.size), int)
    for counts, rows in (above, order), (below, order[::-1]):
        counts[rows] = _runs_above(sums[rows], items[rows] & (sums[rows] != 0), series[rows])
    return np.where(above >= np.minimum(below, 2), above, -below)


def _runs_above(sums: Floats, items: Bools, series: Ints) -> Ints:
    """Count those above. A run starts where the running total was less by the sum."""
    running = np.append(0, (sums * items).cumsum()[:-1])
    counted = items.cumsum() - items
    rising = running.argsort(kind="stable")
    halfway = (running[rising][1:] + running[rising][:-1]) / 2
    nearest = running[rising][halfway.searchsorted(running - sums)]
    start = rising[running[rising].searchsorted(nearest, "right") - 1]
    count = counted - counted[start]
    return count * (_is_sum(sums, running - running[start], count) & (series[start] == series))


def _is_sum(total: Floats, added: Floats, count: Any) -> Bools:
    """Say whether a total is the sum of some items, each of which may have been rounded."""
    rounding = np.minimum(0.5 * (count + 1), 0.002 * abs(total))
    return (count > 0) & (total != 0) & (abs(total - added) <= rounding)


def _kinds(*keys: Any) -> Ints:
    """Give one number to the entries that agree in all keys."""
    kinds = 0
    for key in keys:
        codes, distinct = pd.factorize(key)
        kinds = pd.factorize(kinds * distinct.size + codes)[0]
    return np.asarray(kinds)


def _add(values: Any, kinds: Ints) -> Any:
    """Give each entry the sum over its kind."""
    return np.bincount(kinds, values)[kinds]
