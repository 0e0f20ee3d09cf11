"""The text of the columns that the reader needs. Arrays have an entry for each row of the table."""

import re
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np

from ..._support.checks import Bools
from ..cells import Cells, cells_of, columns_of
from ..headers import Headers
from ..numbers import MERGED, as_shown
from ..words import HEADERS, fold, tidy, words_in
from ..written_once import DITTOS
from .columns import Columns, bidder_over

_TOTAL = HEADERS["total"] | HEADERS["perhaps_total"]
_STEMS = [word for word in _TOTAL if not any(each in word for each in _TOTAL - {word})]
_ANY_STEM = re.compile("|".join(_STEMS))


class Sheet:
    """A table of bids as it was written, and the words in it that mark rows out."""

    def __init__(self, headers: Headers, columns: Columns, totals: list[int] | None) -> None:
        self.headers = headers
        self.table = table = headers.table
        self.columns = columns
        self.report = headers.report
        self.body = (np.arange(table.lines.size) >= headers.first) & (table.cell_counts > 0)
        labels = {*columns.facts, *columns.where}
        read = columns_of(table, sorted(set(columns.names)), labels)
        self.dittos = {c: read[c].among(DITTOS if c in labels else {MERGED}) for c in read}
        self.cells = {c: read[c].only(self.body & ~self.dittos[c]) for c in read}
        self.priced = np.any([self.cells[c].hold_sums() for c in columns.bids], axis=0)
        self.repeats_header = self._repeated_headers()
        self.cells = {c: self.cells[c].only(~self.repeats_header) for c in read}

        self.stated_totals = None if totals is None else self._rows_on(totals)  # by the user
        self.says_total = np.zeros(self.body.size, bool)  # in so many words, or by the user
        self.total_for_name = np.zeros(self.body.size, bool)  # in place of a bidder's name
        self.total_for_label = np.zeros(self.body.size, bool)  # in place of a tender's label
        self.total_words = self._find_totals()  # as "Total station" has too
        if self.stated_totals is not None:
            self.says_total = self.stated_totals
        self.bids_or_items = self.priced & ~self.says_total
        self.labelled = self.cells[columns.tender[-1]].written if columns.tender else ~self.body
        self.named = np.zeros_like(self.body)  # whether a row states its bidder
        self.owned = self.labelled | (not columns.tender)  # or else, at least, its tender
        if columns.bidder is not None:
            self.named = self.owned = self.cells[columns.bidder].written & ~self.total_for_name

        self.bidders: Any = None  # the names that their codes stand for
        if columns.beside:
            self.names_beside = self._names_beside()
            self.bidders = self.names_beside.texts
        elif columns.by_bidder:
            names = (bidder_over(headers, column, columns.bids) for column in columns.bids)
            self.bidders = np.array(["", *names], object)
        elif columns.bidder is not None:
            self.bidders = self.cells[columns.bidder].texts

    @cached_property
    def is_client(self) -> Bools:
        """Whether each of the `bidders` is the client's estimate."""
        columns = self.columns
        client = columns.client
        if client is None:
            return np.zeros(1 if self.bidders is None else self.bidders.size, bool)
        if not columns.by_bidder and (columns.bidder is None or not columns.tender):
            raise ValueError(
                f"client is {client!r}, which is a bidder's name in each tender; name the columns "
                "of both, with bidder= and tender=."
            )
        if columns.by_bidder and not columns.beside and client in columns.bids:
            return np.array([None, *columns.bids]) == client
        names = [tidy(as_shown(str(name))).replace("’", "'") for name in (client, *self.bidders)]
        if names[0] not in names[1:]:
            known = set(self.bidders[1:]) - set(self.headers.titles[columns.bidder or 0])
            raise ValueError(
                f"client is {client!r}, but no bidder is called that; the nearest are "
                f"{get_close_matches(str(client), known, cutoff=0)}."
            )
        return np.array(names[1:]) == names[0]

    def _names_beside(self) -> Cells:
        """Put the columns of names end to end. The client's own column is named by its header."""
        bids = self.columns.bids
        names = [self.cells[c].at(slice(None)) for c in self.columns.beside]
        for column in bids[len(names) :]:
            names.append(np.full(self.body.size, bidder_over(self.headers, column, bids), object))
        return cells_of(np.concatenate(names))

    def _rows_on(self, lines: list[int]) -> Bools:
        """Mark the rows on the lines that the user calls totals."""
        if strays := set(lines) - set(self.table.lines[self.body].tolist()):
            raise ValueError(
                f"totals has {min(strays)}, but no row of bids starts on that line; pass line "
                "numbers as the messages give them, counting from 1 at the top of the file."
            )
        return np.isin(self.table.lines, lines)

    def _repeated_headers(self) -> Bools:
        """Mark the rows that head a further page, and refuse one that heads other columns."""
        used = [*self.columns.bids, *self.columns.facts]
        repeats, differs = np.zeros((2, self.body.size), bool)
        rows = np.flatnonzero(self.body & ~self.priced)
        for n, *texts in zip(rows, *(self.cells[c].at(rows) for c in used), strict=True):
            written = [(c, text) for c, text in zip(used, texts, strict=True) if text]
            same = [tidy(text) in map(tidy, self.headers.titles[c]) for c, text in written]
            repeats[n] = any(same) and all(same)
            differs[n] = any(same) and not all(same) and any(texts[: len(self.columns.bids)])
        self.report.refuse("path starts another table on LINE; give each its own sheet.", differs)
        return repeats

    def _find_totals(self) -> Cells:
        """Look for a word for a total in every column. A plain one is no label, date or sum."""
        columns = self.columns
        found = np.full(self.body.size, "", object)
        asked = self.body & ~self.repeats_header
        if self.stated_totals is not None:
            asked &= self.stated_totals
        for n, column, text in self.table.find(_STEMS, _mentions_total):
            is_name = column in columns.of_bidders
            if not asked[n] or self.says_total[n] or (is_name and self._is_a_firm(text)):
                continue
            found[n] = text
            self.total_for_name[n] |= is_name
            self.total_for_label[n] |= column in (columns.tender or ())
            self.says_total[n] = _is_plain_total(text, is_name)
            if self.says_total[n] and column in columns.facts:
                self.cells[column].codes[n] = 0
        return cells_of(found)

    def _is_a_firm(self, name: str) -> bool:
        """Tell "Total Paving" from "Total", "Total for lot 2", and "Alder total" after Alder."""
        others = words_in(name) - _TOTAL - HEADERS["beside_total"]
        return bool(others) and others.isdisjoint(self._first_words)

    @cached_property
    def _first_words(self) -> set[str]:
        """How the tenders' labels and the other bidders' names begin, and "for"."""
        columns = [*self.columns.of_bidders, *(self.columns.tender or ())]
        texts = (text for c in columns for text in self.cells[c].texts if not _mentions_total(text))
        return {"for", *re.findall(r"(?m)^[\W\d]*?([^\W\d_]+)", fold("\n".join(texts)))}


def _mentions_total(text: str) -> bool:
    words = words_in(text) if _ANY_STEM.search(text.casefold()) else frozenset()
    return bool(words & HEADERS["total"] or (words and words <= HEADERS["perhaps_total"]))


def _is_plain_total(text: str, is_name: bool) -> bool:
    """Say whether a cell says only "Total", "Base bid total" or the like, and is no firm."""
    words = words_in(text)
    if is_name and (words == {"total"} or not words <= _TOTAL):
        return False
    plain = words <= _TOTAL | HEADERS["beside_total"] and not re.search(r"\d", text)
    return bool(words & HEADERS["total"]) and plain
