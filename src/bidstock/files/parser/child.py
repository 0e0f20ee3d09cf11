"""Turns a workbook's sheets into lines of text, in a child process or not."""

import importlib
import io
import pickle
import re
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from .formats import Hidden, Refusal, Xls, zipped_format

EXACT = "\u2060"  # marks a workbook's number, whose decimal mark is in no doubt
MAX_BYTES = 200_000_000
MAX_CELLS = 30_000_000
MAX_ROWS = 8_000_000
XLS = b"\xd0\xcf\x11\xe0"  # how such a file starts
READY = b"bidstock: the reply follows\n"  # whatever a child prints before this is not ours
LIBRARIES = "python_calamine", "olefile"
_MEMORY = 1_500_000_000  # bytes: enough for the most cells, at 32 each


def check_bytes(size: int) -> None:
    """Refuse too large a file, or too much text."""
    if size > MAX_BYTES:
        raise Refusal(
            f"path holds or unpacks to {size:,} bytes or more, past the limit of "
            f"{MAX_BYTES // 10**6} MB; save only the dates and prices that you need."
        )


def check_cells(cells: int, rows: int, what: str = "path") -> None:
    """Refuse too large a table."""
    if cells > MAX_CELLS or rows > MAX_ROWS:
        raise Refusal(
            f"{what} spans {cells:,} cells in {rows:,} rows, past the limit of {MAX_CELLS:,} cells "
            f"or {MAX_ROWS:,} rows; keep only the dates and prices, and clear any far-off cell."
        )


def parse(content: bytes, wanted: Any, capped: bool) -> tuple[bool, dict[str, Any]]:
    """Return the calendar, and each wanted sheet's rows by line, and its merged cells."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    archive = None if content.startswith(XLS) else zipfile.ZipFile(io.BytesIO(content))
    size = sum(member.file_size for member in archive.infolist()) if archive else len(content)
    check_bytes(size)
    if capped:
        _cap_memory(_MEMORY + 5 * size)
    stored = zipped_format(archive) if archive else Xls(content)
    book = CalamineWorkbook.from_filelike(_repacked(archive) if archive else io.BytesIO(content))
    sheets = {}
    characters = 0
    for n, each in enumerate(book.sheets_metadata):
        if wanted in (None, n, each.name) and each.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(each.name)
            merged = dict(sheet.merged_cell_ranges or ())
            rows = {}
            for line, row in _rows(sheet, stored.hidden(n, merged)):
                rows[line] = "\0".join(map(_as_text, row))
                check_bytes(characters := characters + len(rows[line]) - len(row))
            sheets[each.name] = rows, merged
    if not sheets:
        raise Refusal(f"sheet is {wanted!r}; pass a sheet of cells, among {book.sheet_names}.")
    return stored.from_1904, sheets


def _rows(sheet: Any, hidden: Hidden) -> Iterator[tuple[int, list[Any]]]:
    """Yield the rows that are not empty, with the marks of cells that have no true value."""
    marks: dict[int, dict[int, str]] = defaultdict(dict)
    for (top, column), mark in hidden:
        marks[top + 1][column] = mark
    valued, width = (last + 1 for last in sheet.end) if sheet.start else (0, 0)
    height = max([valued, *marks])
    width = max([width, *(max(columns) + 1 for columns in marks.values())])
    check_cells(height * width, height, f"sheet {sheet.name!r}")
    values = sheet.iter_rows() if valued else iter(())
    for line in range(1, height + 1):
        try:
            row = [""] * sheet.start[1] + next(values) if line <= valued else []
        except BaseException as error:  # a Rust panic is no Exception
            if type(error).__name__ != "PanicException":
                raise
            raise Refusal(
                f"path has a cell on line {line} of sheet {sheet.name!r} that is formatted as a "
                "date or a time, but whose number is far beyond any; clear that cell."
            ) from None
        for column, mark in marks.get(line, {}).items():
            row += [""] * (column + 1 - len(row))
            row[column] = mark
        while row and row[-1] == "":
            row.pop()
        if row:
            yield line, row


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{EXACT}{value}"
    return str(value).replace("\0", "").strip()


def _repacked(archive: zipfile.ZipFile) -> io.BytesIO:
    """Zip a workbook's parts afresh, since calamine refuses flaws that other readers pass over."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as fresh:
        for name in set(archive.namelist()):
            if re.search("(?i)(xml|rels|bin|mimetype)$", name):
                fresh.writestr(name, _errors_as_text(archive.read(name)))
    return io.BytesIO(file.getvalue())


def _errors_as_text(part: bytes) -> bytes:
    """Retype the error cells, which are marked apart. Older calamines refuse a translated one."""
    if b'"e"' not in part and b"'e'" not in part:
        return part
    return re.sub(rb"""(<(?:\w+:)?c(?:\s[^<>]*)?\st=["'])e(?=["'])""", rb"\1str", part)


def _cap_memory(size: int) -> None:
    """Limit this process's memory, where the system allows it and no lower limit stands."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        current, most = resource.getrlimit(resource.RLIMIT_AS)
        if current == resource.RLIM_INFINITY or size < current:
            resource.setrlimit(resource.RLIMIT_AS, (size, most))


def answer(content: bytes, sheet: Any, capped: bool) -> Any:
    """Return what `parse` does, or else a message for the user. Only a child may cap its memory."""
    try:
        return parse(content, sheet, capped)
    except Refusal as refusal:
        return str(refusal)
    except (MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # each library has errors of its own, and Rust panics
        return f"path does not open as a workbook ({error}); save it again, or as CSV."


def serve() -> None:
    """Answer the request on standard input, if this child can import what its parent can."""
    sys.path[:], content, sheet = pickle.load(sys.stdin.buffer)
    for library in LIBRARIES:
        importlib.import_module(library)
    sys.stdout.buffer.write(READY)
    sys.stdout.buffer.flush()
    pickle.dump(answer(content, sheet, capped=True), sys.stdout.buffer)
