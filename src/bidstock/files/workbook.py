"""From a workbook to tables, through python-calamine.

It shows errors and uncalculated formulas as empty, hides which calendar a workbook has, and takes
memory for a sheet's whole span. So a workbook's own parts are first searched for those.
"""

import io
import re
import struct
import zipfile
from typing import Any
from xml.etree import ElementTree

from .numbers import EXACT, UNCALCULATED
from .table import Rows, Table, check_cells, packed
from .text import check_bytes

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FROM_1904 = re.compile(  # in .xlsx, .ods, .xls and .xlsb
    rb"date1904=.(1|true)|null-date[^>]*1904|\x22\0\x02\0\x01\0\x0e\0|\x99\x01[\x0c-\x7f][\x01\x21]"
)
_FILLED = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>(?!</)""")
_ODD = re.compile(rb"(?:</f>|<f [^>]*/>)\s*(?:<v ?/>|<v></v>)?\s*</c>|<v>(#[^<]*)</v>")


class Workbook:
    """An .xlsx, .xls, .xlsb or .ods file, whose sheets are read only when they are asked for."""

    def __init__(self, content: bytes) -> None:
        try:
            from python_calamine import CalamineWorkbook
        except ImportError as error:
            raise ImportError(
                "Reading a workbook needs bidstock's 'excel' extra: pip install python-calamine"
            ) from error
        self.parts: dict[str, bytes] = {}
        if content.startswith(b"PK"):
            archive = _opened(zipfile.ZipFile, io.BytesIO(content))
            check_bytes(sum(member.file_size for member in archive.infolist()))
            wanted = re.compile(r"worksheets/[^/]*$|workbook\.|^content.xml")
            self.parts = {
                n: _opened(archive.read, n) for n in archive.namelist() if wanted.search(n)
            }
        _check_spans(self.parts)
        heads = [part for name, part in self.parts.items() if "sheets/" not in name] or [content]
        self.from_1904 = any(_FROM_1904.search(head[:200_000]) for head in heads)
        self.book = _opened(CalamineWorkbook.from_filelike, io.BytesIO(content))
        self.names: list[str] = self.book.sheet_names

    def table(self, name: str) -> Table:
        """Read one sheet."""
        xml = self._xml(name)
        check_cells(xml.count(b"</c>"), 0, f"sheet {name!r}")
        height = 0
        last = b""
        for found in _FILLED.finditer(xml):
            height = int(found[2])
            letters = found[1]
            last = letters if (len(letters), letters) > (len(last), last) else last
        check_cells(int(height) * _column(last), int(height), f"sheet {name!r}")
        sheet = _opened(self.book.get_sheet_by_name, name)
        rows = _opened(sheet.to_python, False) if sheet.height else []
        odd: dict[int, dict[int, str]] = {}
        for found in _ODD.finditer(xml):
            start = _FILLED.match(xml, xml.rfind(b"<c ", 0, found.start()))
            if start and (found[1] or b't="str"' not in start[0]):
                text = found[1].decode() if found[1] else UNCALCULATED
                odd.setdefault(int(start[2]), {})[_column(start[1]) - 1] = text
        return Table(packed(_as_text(rows, odd)), f"line {{}} of sheet {name!r}")

    def _xml(self, name: str) -> bytes:
        """Return a sheet of an .xlsx as it is stored, and nothing for other formats."""
        if "xl/workbook.xml" not in self.parts:
            return b""
        book, links = (
            _opened(ElementTree.fromstring, self.parts.get(part, b""))
            for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(each.get("Target") for each in links if each.get("Id") == link)
        return self.parts.get("xl/" + target.removeprefix("/").removeprefix("xl/"), b"")


def _opened(function: Any, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:  # each library has errors of its own
        raise ValueError(
            f"path does not open as a workbook ({error}); if it is an archive, unpack it."
        ) from error


def _column(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(reversed(letters)))


def _check_spans(parts: dict[str, bytes]) -> None:
    """Refuse an .xlsb or .ods with a sheet that spans too many cells."""
    for part in parts.values():
        if found := re.search(rb"(?s)\x94\x01\x10(.{16})", part[:1000]):
            _, rows, _, columns = struct.unpack("<4I", found[1])
            check_cells(rows * columns, rows)
    for sheet in parts.get("content.xml", b"").split(b"<table:table "):
        height = width = 0
        for row in sheet[: sheet.rfind(b"value-type")].split(b"<table:table-row")[1:]:
            height += sum(map(int, re.findall(rb'rows-repeated="(\d+)', row))) or 1
            used = row[: max(row.rfind(b"value-type"), 0)] if b"</table:table-row" in row else row
            repeats = sum(map(int, re.findall(rb'columns-repeated="(\d+)', used)))
            width = max(width, repeats + used.count(b"<table:table-cell"))
        check_cells(height * width, height)


def _as_text(rows: list[list[Any]], odd: dict[int, dict[int, str]]) -> Rows:
    for line, row in enumerate(rows, start=1):
        for column, text in odd.get(line, {}).items():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        while row and row[-1] == "":
            row.pop()
        yield line, [_text(value) for value in row]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{EXACT}{value}"
    return str(value).replace("\0", "")
