"""Which rows are read: no header or note, and only those that `where` asks for."""

import numpy as np

from ..._support.checks import Bools
from ..headers import says
from ..numbers import is_number
from .fill import Filled
from .sheet import Sheet


def entry_rows(sheet: Sheet) -> Bools:
    """Mark the rows for a bid, an item or a total. A row of one cell is a note, or else a sum."""
    notes = sheet.body & ~sheet.repeats_header & (sheet.table.cell_counts == 1)
    for column in sheet.columns.bids:
        cells = sheet.cells[column]
        lone = np.flatnonzero(notes & cells.written)
        notes[lone] = [len(text.split()) > 2 and not is_number(text) for text in cells.at(lone)]
    sheet.report.skip("a repeated header", sheet.repeats_header)
    sheet.report.skip("a note", notes)
    return sheet.body & ~sheet.repeats_header & ~notes


def select(sheet: Sheet, filled: Filled, rows: Bools) -> Bools:
    """Mark those of some rows that have the wanted value in each column."""
    client = np.zeros_like(rows)
    if sheet.columns.bidder is not None:
        client = rows & sheet.is_client[filled.cells[sheet.columns.bidder].codes]
    bids = rows & ~client
    for column, value in sheet.columns.where.items():
        cells = filled.cells[column]
        needs_label = sheet.bids_or_items & (not sheet.headers.headed(column, "of_a_bid"))
        bids = sheet.headers.narrowed(bids, column, cells, value, needs_label)
        matches = cells.test(says(value))
        # A test such as that a bid was valid is not meant for the estimate, which then stays.
        client &= matches | ~np.isin(filled.run, filled.run[client & matches])
    if sheet.columns.where and client.any():  # a tender's rows need not stand together
        parts = [filled.cells[column].codes for column in sheet.columns.tender or ()]
        labels = np.unique(parts, axis=1, return_inverse=True)[1].ravel()
        client &= np.isin(labels, labels[bids])
    return bids | client
