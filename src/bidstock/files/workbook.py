"""From a workbook to tables.

A few kilobytes can make the parser ask for any amount of memory, or abort. So `workbook_child.py`
runs in a child process, under a cap, and only text that is within the limits comes back. Where no
child can be started safely, it runs in this process. The checks on size then still apply, but the
cap does not.
"""

import io
import marshal
import pickle
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import workbook_child
from .numbers import EXACT, UNCALCULATED
from .table import MAX_CELLS, MAX_ROWS, Table
from .text import MAX_BYTES

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# The child's code comes on its standard input, since this package may be no folder of files.
_CHILD = """
import marshal, pickle, sys
version, code, request = pickle.load(sys.stdin.buffer)
if version == sys.version:
    exec(marshal.loads(code))
    serve(request)
"""


class Workbook(NamedTuple):
    """The worksheets that were asked for."""

    tables: dict[str, Table]
    from_1904: bool  # whether its day numbers count from 1904


def read_workbook(content: bytes, sheet: str | int | None) -> Workbook:
    """Read one sheet of an .xlsx, .xls, .xlsb or .ods file, or else all."""
    origins = workbook_child.origins()
    if not all(origins):
        raise ImportError(
            "Reading a workbook needs bidstock's 'excel' extra: pip install python-calamine olefile"
        )
    request = {
        "path": [str(entry) for entry in sys.path],
        "origins": origins,
        "content": content,
        "sheet": sheet.item() if isinstance(sheet, np.generic) else sheet,
        "exact": EXACT,
        "uncalculated": UNCALCULATED,
        "max_cells": MAX_CELLS,
        "max_rows": MAX_ROWS,
        "max_bytes": MAX_BYTES,
    }
    child = _run_child(request)
    replies = _replies(child.stdout) if child else workbook_child.answer(request, capped=False)
    from_1904 = False
    blocks: dict[str, list[Any]] = {}
    name = None
    for kind, value in replies:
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
    if child and child.returncode:
        raise _crash(name, child.stderr.decode(errors="replace"))
    tables = {name: Table(parts, f"line {{}} of sheet {name!r}") for name, parts in blocks.items()}
    return Workbook(tables=tables, from_1904=from_1904)


def _run_child(request: dict[str, Any]) -> subprocess.CompletedProcess[bytes] | None:
    """Parse in a child process. Return None if none can start that runs as this process does."""
    # A server or a frozen program is its own sys.executable, and must not be started again.
    is_python = re.match(r"(?i)python|pypy", Path(sys.executable or "").name)
    if getattr(sys, "frozen", False) or not is_python:
        return None
    loader: Any = workbook_child.__loader__
    try:
        message = sys.version, marshal.dumps(loader.get_code(workbook_child.__name__)), request
        command = [sys.executable, "-I", "-S", "-c", _CHILD]  # so that no sitecustomize runs
        child = subprocess.run(command, input=pickle.dumps(message), capture_output=True)
    except (OSError, AttributeError, ImportError):
        return None
    return child if workbook_child.READY in child.stdout else None


def _replies(output: bytes) -> list[tuple[str, Any]]:
    """Return the child's whole replies. A crash may have cut the last one short."""
    stream = io.BytesIO(output.partition(workbook_child.READY)[2])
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
