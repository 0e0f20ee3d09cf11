"""From a workbook to tables, each a plain grid of text whatever the format.

A few kilobytes can make the parser ask for any amount of memory, or abort. So it runs in a child
process, under a cap, and only text that is within the limits comes back. Where no child can be
started safely, it runs in this process. The checks on size then still apply, but the cap does not.
"""

import pickle
import re
import subprocess
import sys
from importlib.util import find_spec
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .numbers import MERGED, is_number
from .parser import child as parser
from .parser.formats import Merged
from .table import Rows, Table, cell, packed

# This folder leaves the child's path at once, since its `numbers` would hide Python's own.
_CHILD = """
import sys
sys.path.insert(0, sys.argv[1])
import parser
del sys.path[0]
from parser.child import serve
serve()
"""


def read_workbook(content: bytes, sheet: Any) -> tuple[dict[str, Table], bool]:
    """Read one sheet of an .xlsx, .xls, .xlsb or .ods file, or all. Say if days count from 1904."""
    if not all(map(find_spec, parser.LIBRARIES)):
        raise ImportError(
            "Reading a workbook needs bidstock's 'excel' extra: pip install python-calamine olefile"
        )
    sheet = sheet.item() if isinstance(sheet, np.generic) else sheet
    request = [*map(str, sys.path)], content, sheet
    reply = _run_child(request) or parser.answer(content, sheet, capped=False)
    if isinstance(reply, str):
        raise ValueError(reply)
    from_1904, sheets = reply
    tables = {}
    for name, (texts, merged) in sheets.items():
        rows = ((line, text.split("\0")) for line, text in texts.items())
        grid = packed(_unmerged(rows, merged) if merged else rows)
        tables[name] = Table(grid, f"line {{}} of sheet {name!r}")
    return tables, from_1904


def _unmerged(rows: Rows, merged: Merged) -> Rows:
    """Fill merged cells: with a name over each column that it heads, and with a ditto downwards.

    The ditto holds as its label does, and as a sum it counts for nothing.
    """
    ends: dict[int, int] = {}  # the line to which each column is covered
    size = 0
    for (line, row), (_, below) in pairwise(chain(rows, [(0, [])])):
        ends = {c: end for c, end in ends.items() if end >= line}
        filled = dict.fromkeys(ends, MERGED)
        for left, text in enumerate(row):
            if text and (last := merged.get((line - 1, left))):
                ends[left] = last[0] + 1
                heads = [c for c in range(left, min(last[1] + 1, len(below))) if below[c]]
                over_one_kind = len({is_number(below[c]) for c in heads}) == 1
                if left and over_one_kind and not is_number(text):  # or else it is a caption
                    filled |= dict.fromkeys(heads, text)
        width = max(len(row), max(filled, default=0) + 1)
        parser.check_bytes(size := size + width + sum(map(len, filled.values())))
        yield line, [cell(row, c) or filled.get(c, "") for c in range(width)]


def _run_child(request: Any) -> Any:
    """Parse in a child process. Return None if none can start that runs as this process does."""
    # A server or a frozen program is its own sys.executable, and must not be started again.
    is_python = re.match(r"(?i)python|pypy", Path(sys.executable or "").name)
    if getattr(sys, "frozen", False) or not is_python:
        return None
    python = [sys.executable, "-I", "-S"]  # so that no sitecustomize runs
    command = [*python, "-c", _CHILD, str(Path(__file__).parent)]
    try:
        child = subprocess.run(command, input=pickle.dumps(request), capture_output=True)
    except OSError:
        return None
    _, ready, reply = child.stdout.partition(parser.READY)
    if ready and child.returncode:  # it turns any other error into a reply
        return (
            "path needs more memory than the limit allows: it has far-off cells, or repeats a long "
            "text over many. Copy the dates and prices to a new file."
        )
    return pickle.loads(reply) if ready else None
