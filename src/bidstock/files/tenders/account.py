"""Step 5. Each row that is not blank is in the result, left out by `where`, or in the warning."""

from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Bools
from ..report import Report
from .classify import Kinds


class Ledger:
    """What has become of the entries so far."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.used = np.zeros(report.table.lines.size, bool)
        self.left_out: list[tuple[str, Any]] = []  # a reason, and rows

    def without(self, entries: pd.DataFrame, unwanted: Any, reason: str) -> pd.DataFrame:
        """Return the other entries, and record why these are left out."""
        if not unwanted.any():
            return entries
        self.left_out.append((reason, entries["row"][unwanted].to_numpy()))
        return entries[~unwanted]

    def use(self, entries: pd.DataFrame) -> None:
        """Record the entries that the result is made of."""
        self.used[entries["row"]] = True

    def doubt(self, sentence: str | None) -> None:
        """Add a sentence to the warning."""
        self.report.doubt(sentence)

    def line(self, rows: Any) -> str:
        """Name the first of some rows."""
        return self.report.table.where(int(np.min(rows)))


def account(body: Bools, kinds: Kinds, chosen: Bools, ledger: Ledger) -> None:
    """Count each row once, check the sum, and give the warning.

    Where each bidder has a column, a row is in the result if any of its entries is.
    """
    report = ledger.report
    report.skip("a repeated header", np.flatnonzero(kinds.header))
    report.skip("a note", np.flatnonzero(kinds.note))
    known = ledger.used.copy()
    for reason, rows in ledger.left_out:
        report.skip(reason, np.unique(rows[~known[rows]]))
        known[rows] = True

    counted = sum(map(len, report.skipped.values()))
    found = ledger.used.sum() + (kinds.entry & ~chosen).sum() + counted
    if found != body.sum():
        raise RuntimeError(
            f"read_tenders can account for {found:,} of the {body.sum():,} rows in path. That is a "
            "fault in bidstock; please report it, with the file's layout."
        )
    report.warn()
