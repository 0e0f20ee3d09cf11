"""The one warning that a reader gives, of the rows that it skipped and of what is in doubt."""

from typing import Any

from .._support import checks
from .numbers import as_shown
from .table import Table


class Report:
    """What the user must be told about one table."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.skipped: dict[str, list[int]] = {}  # rows, by reason
        self.repeats = 0
        self.doubts: list[str] = []

    def skip(self, reason: str, rows: Any) -> None:
        """Count some rows, by their positions."""
        self.skipped.setdefault(reason, []).extend(rows)

    def doubt(self, sentence: str | None) -> None:
        """Add a sentence, if there is one."""
        if sentence:
            self.doubts.append(sentence)

    def warn(self) -> None:
        """Give the warning, unless there is nothing to say."""
        notes = [
            f"{count_rows(len(rows))} with {reason} (the first on {self.table.where(min(rows))})"
            for reason, rows in reversed(self.skipped.items())
            if rows
        ]
        if self.repeats:
            notes.append(count_rows(self.repeats).replace(" ", " repeated "))
        sentences = [f"Skipped {' and '.join(notes)}.", *self.doubts] if notes else self.doubts
        if sentences:
            checks.warn(as_shown(" ".join(sentences)))


def count_rows(count: int) -> str:
    """Write a number of rows."""
    return "1 row" if count == 1 else f"{count} rows"
