"""Step 2. What each row is, as far as its words show.

A row of sums is a whole bid or a line item, which only its bidder's other rows can tell. And words
such as "Total Paving" mark a total only if the row adds others up. `merge.py` settles those two.
"""

from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Bools
from ..numbers import as_shown, is_number
from ..words import tidy
from .columns import bidders_in_header
from .fill import Filled
from .sheet import Cells, Sheet, cells_of


class Kinds(NamedTuple):
    """The rows of each kind. Every row of the sheet's body is in one of the first three."""

    header: Bools
    note: Bools
    entry: Bools  # a bid, an item or a total, or the place for one
    client: Bools  # the entries that are the client's estimate
    client_column: int | None  # the same, where each bidder has a column


def classify(sheet: Sheet, filled: Filled) -> Kinds:
    """Sort the rows."""
    client = sheet.client
    note = _notes(sheet)
    entry = sheet.body & ~sheet.repeats_header & ~note
    client_rows = np.zeros(entry.size, bool)
    client_column = None
    if client is not None and sheet.columns.by_bidder:
        names = bidders_in_header(sheet.headers, sheet.columns.bids)
        client_column = sheet.columns.bids[_is_called(client, cells_of(names)).argmax()]
    elif client is not None:
        if sheet.columns.bidder is None or not sheet.columns.tender:
            raise ValueError(
                f"client is {client!r}, which is a bidder's name in each tender; name the columns "
                "of both, with bidder= and tender=."
            )
        bidders = filled.cells[sheet.columns.bidder]
        client_rows = entry & _is_called(client, bidders)
    return Kinds(sheet.repeats_header, note, entry, client_rows, client_column)


def _notes(sheet: Sheet) -> Bools:
    """Mark the rows with one cell, unless that is a sum."""
    notes = sheet.body & ~sheet.repeats_header & (sheet.table.cell_counts == 1)
    for column in sheet.columns.bids:
        cells = sheet.cells[column]
        lone = np.flatnonzero(notes & cells.written)
        notes[lone] = [len(text.split()) > 2 and not is_number(text) for text in cells.at(lone)]
    return notes


def _is_called(client: Any, names: Cells) -> Bools:
    found = names.test(lambda name: _plain(name) == _plain(client))
    if not found.any():
        known = names.texts[np.unique(names.codes[names.written])]
        nearest = get_close_matches(str(client), known, cutoff=0)
        raise ValueError(
            f"client is {client!r}, but no bidder is called that; the nearest are {nearest}."
        )
    return found


def _plain(name: Any) -> str:
    return tidy(as_shown(str(name))).replace("’", "'")
