"""From a workbook to tables, through a child process.

A few kilobytes can make the parser ask for any amount of memory, or abort. So `workbook_child.py`
runs it under a cap, and only text that is within the limits comes back.
"""

import importlib.util
import io
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .numbers import EXACT, UNCALCULATED
from .table import MAX_CELLS, MAX_ROWS, Table
from .text import MAX_BYTES

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CHILD = Path(__file__).with_name("workbook_child.py")


class Workbook(NamedTuple):
    """The worksheets that were asked for."""

    tables: dict[str, Table]
    from_1904: bool  # whether its day numbers count from 1904


def read_workbook(content: bytes, sheet: str | int | None) -> Workbook:
    """Read one sheet of an .xlsx, .xls, .xlsb or .ods file, or else all."""
    if not importlib.util.find_spec("python_calamine") or not importlib.util.find_spec("olefile"):
        raise ImportError(
            "Reading a workbook needs bidstock's 'excel' extra: pip install python-calamine olefile"
        )
    request = {
        "path": [str(entry) for entry in sys.path],
        "content": content,
        "sheet": sheet.item() if isinstance(sheet, np.generic) else sheet,
        "exact": EXACT,
        "uncalculated": UNCALCULATED,
        "max_cells": MAX_CELLS,
        "max_rows": MAX_ROWS,
        "max_bytes": MAX_BYTES,
    }
    command = [sys.executable, "-I", str(_CHILD)]
    child = subprocess.run(command, input=pickle.dumps(request), capture_output=True)
    from_1904 = False
    blocks: dict[str, list[Any]] = {}
    name = None
    for kind, value in _replies(child.stdout):
        if kind == "refusal":
            raise ValueError(value)
        if kind == "from_1904":
            from_1904 = value
        elif kind == "sheet":
            name = value
        else:
            text, lines, widths = value
            block = text, np.array(lines, "i4"), np.array(widths, "i4")
            blocks.setdefault(str(name), []).append(block)
    if child.returncode:
        raise _crash(name, child.stderr.decode(errors="replace"))
    tables = {name: Table(parts, f"line {{}} of sheet {name!r}") for name, parts in blocks.items()}
    return Workbook(tables=tables, from_1904=from_1904)


def _replies(output: bytes) -> list[tuple[str, Any]]:
    """Return the child's whole replies. A crash may have cut the last one short."""
    stream = io.BytesIO(output)
    replies = []
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            replies.append(pickle.load(stream))
    return replies


def _crash(sheet: str | None, errors: str) -> ValueError:
    what = "path" if sheet is None else f"sheet {sheet!r} of path"
    if "Traceback" in errors and "MemoryError" not in errors:
        cause = errors.strip().splitlines()[-1]
        return ValueError(f"{what} could not be read ({cause}); save the prices as CSV.")
    return ValueError(
        f"{what} needs more memory than the limit allows: it has far-off cells, or repeats a long "
        f"text over many. The limits are {MAX_CELLS:,} cells and {MAX_BYTES // 10**6} MB of text; "
        "copy the dates and prices to a new file."
    )
