"""The warning that a reader gives, of the rows that it skipped and of what is in doubt."""

from collections import defaultdict
from typing import Any

import numpy as np

from .._support import checks
from .numbers import as_shown
from .table import Table


class Report:
    """What the user must be told about one table. Rows are given by position, or by a mask."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.skipped: dict[str, list[int]] = defaultdict(list)  # rows, by reason
        self.details: dict[str, str] = {}  # more about the rows of some reasons
        self.repeats = 0
        self.doubts: list[str] = []
        self.alerts: list[str] = []  # doubts too grave to stand in a routine warning

    def skip(self, reason: str, rows: Any) -> None:
        """Count some rows."""
        self.skipped[reason] += _positions(rows).tolist()

    def without(self, entries: Any, unwanted: Any, reason: str) -> Any:
        """Return a frame's other entries, and count the rows of these."""
        self.skip(reason, entries["row"][unwanted])
        return entries[~unwanted] if unwanted.any() else entries

    def doubt(self, sentence: str | None, rows: Any = (0,)) -> None:
        """Add any sentence, if there are rows that it is about. LINE stands for the first."""
        if sentence and (rows := _positions(rows)).size:
            self.doubts.append(sentence.replace("on LINE", f"on {self.table.where(rows.min())}"))

    def refuse(self, sentence: str, rows: Any) -> None:
        """Raise an error likewise."""
        if (rows := _positions(rows)).size:
            raise ValueError(sentence.replace("on LINE", f"on {self.table.where(rows.min())}"))

    def account(self, body: Any, settled: Any) -> None:
        """Check that each row is settled or skipped, and count each of the skipped only once."""
        known = settled.copy()
        for reason, rows in self.skipped.items():
            self.skipped[reason] = [n for n in set(rows) if not known[n]]
            known[rows] = True
        if not np.array_equal(known, body):
            raise RuntimeError(
                f"bidstock can account for {known.sum():,} of the {body.sum():,} rows in path. "
                "That is a fault in it; please report it, with the file's layout."
            )

    def warn(self) -> None:
        """Give the warning, unless there is nothing to say."""
        notes = [
            self._note(reason, rows) for reason, rows in reversed(self.skipped.items()) if rows
        ]
        if self.repeats:
            notes.append(count_rows(self.repeats).replace(" ", " repeated "))
        sentences = [f"Skipped {' and '.join(notes)}.", *self.doubts] if notes else self.doubts
        if sentences:
            checks.warn(as_shown(" ".join(sentences)))
        for alert in self.alerts:
            checks.warn(alert)

    def _note(self, reason: str, rows: list[int]) -> str:
        detail = f"; {self.details[reason]}" if reason in self.details else ""
        first = self.table.where(min(rows))
        return f"{count_rows(len(rows))} with {reason} (the first on {first}{detail})"


def _positions(rows: Any) -> Any:
    rows = np.asarray(rows)
    return np.flatnonzero(rows) if rows.dtype == bool else rows


def count_rows(count: int) -> str:
    """Write a number of rows."""
    return "1 row" if count == 1 else f"{count} rows"
