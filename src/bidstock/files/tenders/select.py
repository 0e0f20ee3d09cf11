"""Step 3. Keep the rows that `where` asks for."""

import numpy as np

from ..._support.checks import Bools
from ..headers import says
from ..report import Report
from .classify import Kinds
from .fill import Filled
from .sheet import Sheet


def select(sheet: Sheet, filled: Filled, kinds: Kinds, report: Report) -> Bools:
    """Mark the entries that have the wanted value in each column."""
    run = filled.run
    bids = kinds.entry & ~kinds.client
    client = kinds.client.copy()
    for column, value in sheet.columns.where.items():
        cells = filled.cells[column]
        matches = cells.test(says(value))
        blank = bids & sheet.bids_or_items & ~cells.written & ~matches
        if blank.any() and not sheet.headers.headed(column, "of_a_bid"):
            report.doubt(
                f"where left out rows whose {sheet.headers.label(column)!r} is empty, as on "
                f"{sheet.table.where(int(blank.argmax()))}. If they belong with the rows above, "
                "write it on every row."
            )
        bids &= matches
        if not bids.any():
            raise sheet.headers.nothing_left(column, value)
        # A test such as that a bid was valid is not meant for the estimate, which then stays.
        client &= matches | ~np.isin(run, run[client & matches])
    if sheet.columns.where and client.any():
        labels = _labels(sheet, filled)
        client &= np.isin(labels, labels[bids])
    return bids | client


def _labels(sheet: Sheet, filled: Filled) -> np.ndarray:
    """Give each label a number, since a tender's rows need not stand together."""
    parts = [filled.cells[column].codes for column in sheet.columns.tender or ()]
    return np.unique(parts, axis=1, return_inverse=True)[1].ravel() if parts else filled.run
