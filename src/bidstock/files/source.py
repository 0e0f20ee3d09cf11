"""What every reader starts from: a file's tables, and the options that all readers share."""

import io
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple
from zipfile import is_zipfile

import numpy as np

from .._support import checks
from .date_format import check_format
from .parser.child import XLS
from .table import Table
from .text import load, text_table, to_utf8
from .workbook import read_workbook


class Options(NamedTuple):
    """The arguments that say how to read the rows."""

    where: Any  # a mapping, once checked
    dayfirst: bool | None
    yearfirst: bool | None
    date_format: str | None
    decimal: str | None
    duplicates: str | None
    keep_zeros: bool

    def checked(self, merges: Sequence[str]) -> "Options":
        """Check them, given the values that `duplicates` may have."""
        if self.decimal is not None:
            checks.choice("decimal", self.decimal, (".", ","))
        if self.duplicates is not None:
            checks.choice("duplicates", self.duplicates, merges)
        for argument, flag in ("dayfirst", self.dayfirst), ("yearfirst", self.yearfirst):
            checks.instance(argument, flag, bool | np.bool_ | None, "True, False or None")
        if self.date_format is not None:
            check_format(self.date_format)
        checks.flag("keep_zeros", self.keep_zeros)
        where = {} if self.where is None else self.where
        checks.instance("where", where, Mapping, "a dict such as {'Product': 'Plate'}")
        for column, value in where.items():
            check_column("a key of where", column)
            if isinstance(value, Collection) and not isinstance(value, str):
                raise TypeError(f"where has {checks.show(value)} for {column!r}; pass one value.")
        return self._replace(where=where)


def check_column(argument: str, column: Any, optional: bool = False) -> None:
    """Check that an argument could name a column, or a sheet."""
    if isinstance(column, str) or (optional and column is None):
        return
    if isinstance(column, bool) or not isinstance(column, Real):
        raise TypeError(f"{argument} is {checks.show(column)}; pass a name, or a position from 0.")
    checks.whole(argument, column)


class Contents(NamedTuple):
    """A file's tables: one for text, and one for each sheet of a workbook."""

    tables: dict[str, Table]
    from_1904: bool  # whether its day numbers count from 1904
    note: str  # on how its text was decoded, for any error

    @property
    def largest(self) -> Table:
        """The table to show in an error, if none has been chosen."""
        return max(self.tables.values(), key=lambda each: each.lines.size)


def open_source(
    path: Any, sheet: Any, encoding: str | None, names: Sequence[Any], header: Any = None
) -> Contents:
    """Read a file that may hold some `names`. A `header` that it must hold shows its separator."""
    check_column("sheet", sheet, optional=True)
    checks.instance("encoding", encoding, str | None, "a name such as 'cp1252', or None")
    content = load(path)
    if isinstance(content, bytes) and (content.startswith(XLS) or is_zipfile(io.BytesIO(content))):
        return Contents(*read_workbook(content, sheet), note="")
    if sheet is not None:
        raise ValueError(f"sheet is {sheet!r}; path is not a workbook.")
    text, note = to_utf8(content, encoding, [name for name in names if isinstance(name, str)])
    table = text_table(text, header if isinstance(header, str) else None)
    return Contents({"": table}, from_1904=False, note=note)
