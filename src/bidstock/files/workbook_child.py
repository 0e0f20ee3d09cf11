"""The parser of workbooks, which `workbook.py` runs in a child process where it can.

It imports nothing of bidstock, so that a child starts quickly. It answers a request with (kind,
value) pairs.

python-calamine shows errors and uncalculated formulas as empty, and hides which calendar a workbook
has. So those are read from the workbook's own parts.
"""

import importlib.util
import io
import pickle
import re
import struct
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

_MEMORY = 1_500_000_000  # bytes: enough for the most cells, at 32 each
_BLOCK = 100_000  # cells in one reply
READY = b"bidstock: the replies follow\n"  # whatever a child prints before this is not ours
_ENCRYPTED = "path is a workbook that needs a password; save a copy without one."
Reply = tuple[str, Any]


class Refusal(Exception):
    """A message for the user."""


class Parser:
    """One workbook, and how much of the limits it has used."""

    def __init__(self, request: dict[str, Any]) -> None:
        self.request = request
        self.content = request["content"]
        self.characters = 0
        self.archive = None
        self.parts = {}
        self.size = len(self.content)
        if self.content.startswith(b"PK"):
            self.archive = zipfile.ZipFile(io.BytesIO(self.content))
            self.parts = {plain_name(name): name for name in self.archive.namelist()}
            self.size = sum(member.file_size for member in self.archive.infolist())
        self.count_bytes(self.size)

    def count_bytes(self, size: int) -> None:
        """Refuse too large a workbook, or too much text."""
        if size > self.request["max_bytes"]:
            raise Refusal(
                f"path unpacks to {size:,} bytes or more, past the limit of "
                f"{self.request['max_bytes'] // 10**6} MB; save only the dates and prices."
            )

    def replies(self) -> Iterator[Reply]:
        """Yield the calendar, and the sheets that were asked for."""
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        yield "from_1904", self.counts_from_1904()
        book = CalamineWorkbook.from_filelike(io.BytesIO(self.content))
        wanted = self.request["sheet"]
        names = [
            sheet.name
            for n, sheet in enumerate(book.sheets_metadata)
            if wanted in (None, n, sheet.name) and sheet.typ == SheetTypeEnum.WorkSheet
        ]
        if not names:
            raise Refusal(f"sheet is {wanted!r}; pass a sheet of cells, among {book.sheet_names}.")
        for name in names:
            yield "sheet", name
            yield from self.blocks(name, book.get_sheet_by_name(name))

    def blocks(self, name: str, sheet: Any) -> Iterator[Reply]:
        """Yield a sheet as blocks of text, with each row's line and width."""
        cells: list[str] = []
        lines = []
        widths = []
        for line, row in self.rows(name, sheet):
            cells += row
            lines.append(line)
            widths.append(len(row))
            self.characters += sum(map(len, row))
            self.count_bytes(self.characters)
            if len(cells) > _BLOCK:
                yield "block", ("\0".join(cells), lines, widths)
                cells = []
                lines = []
                widths = []
        yield "block", ("\0".join(cells), lines, widths)

    def rows(self, name: str, sheet: Any) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows that are not empty, as text."""
        hidden = self.hidden_cells(name)  # which may lie past the last value that calamine sees
        valued, width = (last + 1 for last in sheet.end) if sheet.start else (0, 0)
        height = max([valued, *hidden])
        width = max([width, *(max(columns) + 1 for columns in hidden.values())])
        if height * width > self.request["max_cells"] or height > self.request["max_rows"]:
            raise Refusal(
                f"sheet {name!r} spans {height * width:,} cells in {height:,} rows, past the limit "
                f"of {self.request['max_cells']:,} cells or {self.request['max_rows']:,} rows; "
                "keep only the dates and prices, and clear any far-off cell."
            )
        values = sheet.iter_rows() if valued else iter(())
        for line in range(1, height + 1):
            try:
                row = [""] * sheet.start[1] + next(values) if line <= valued else []
            except BaseException as error:  # a Rust panic is no Exception
                if type(error).__name__ != "PanicException":
                    raise
                raise Refusal(
                    f"path has a cell on line {line} of sheet {name!r} that is formatted as a date "
                    "or a time, but whose number is far beyond any; clear that cell."
                ) from None
            for column, text in hidden.get(line, {}).items():
                row += [""] * (column + 1 - len(row))
                row[column] = text
            while row and row[-1] == "":
                row.pop()
            if row:
                yield line, [self.text(value) for value in row]

    def text(self, value: Any) -> str:
        """Write a cell. A number's decimal mark is in no doubt, and is marked so."""
        if isinstance(value, float):
            return str(int(value)) if value.is_integer() else f"{self.request['exact']}{value}"
        return str(value).replace("\0", "").strip()

    def hidden_cells(self, name: str) -> dict[int, dict[int, str]]:
        """Return the errors and uncalculated formulas of an .xlsx sheet, by line and column."""
        xml = self.sheet_xml(name)
        found: dict[int, dict[int, str]] = {}
        if not re.search(rb"""[<:]f[\s/>]|["']e["']""", xml):  # so most sheets need no parsing
            return found
        line = 0
        for _, row in ElementTree.iterparse(io.BytesIO(xml)):
            if row.tag.rpartition("}")[2] != "row":
                continue
            line = int(row.get("r", line + 1))
            column = -1
            for cell in row:
                column = column_of(cell.attrib["r"]) if "r" in cell.attrib else column + 1
                value = cell.findtext("{*}v")
                if cell.get("t") == "e" and value:
                    found.setdefault(line, {})[column] = value
                elif not value and cell.get("t") != "str" and cell.find("{*}f") is not None:
                    found.setdefault(line, {})[column] = self.request["uncalculated"]
            row.clear()
        return found

    def part(self, name: str) -> bytes:
        """Return a part of a zipped workbook, or nothing."""
        stored = self.parts.get(plain_name(name))
        return self.archive.read(stored) if self.archive and stored else b""

    def sheet_xml(self, name: str) -> bytes:
        """Return a sheet of an .xlsx as it is stored, and nothing for other formats."""
        if not self.part("xl/workbook.xml"):
            return b""
        book = ElementTree.fromstring(self.part("xl/workbook.xml"))
        links = ElementTree.fromstring(self.part("xl/_rels/workbook.xml.rels"))
        sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        return self.part("xl/" + plain_name(target).removeprefix("xl/"))

    def counts_from_1904(self) -> bool:
        """Read the calendar from where each format keeps it."""
        if self.archive is None:
            return xls_counts_from_1904(self.content)
        if xml := self.part("xl/workbook.xml"):
            settings = ElementTree.fromstring(xml).find("{*}workbookPr")
            return settings is not None and settings.get("date1904") in ("1", "true")
        if records := self.part("xl/workbook.bin"):
            return xlsb_counts_from_1904(records)
        if b"encryption-data" in self.part("META-INF/manifest.xml"):
            raise Refusal(_ENCRYPTED)
        if xml := self.part("content.xml"):
            for _, element in ElementTree.iterparse(io.BytesIO(xml), ["start"]):
                if element.tag.endswith("}null-date"):
                    return any(value.startswith("1904") for value in element.attrib.values())
                if element.tag.endswith("}table"):  # the settings come before any sheet
                    break
            return False
        if self.part("[Content_Types].xml"):  # an Office file whose parts have other names
            return False
        raise Refusal(
            f"path is an archive of {len(self.archive.namelist())} files, such as "
            f"{self.archive.namelist()[:3]}, and no workbook; unpack it, and read one of them."
        )


def plain_name(part: str) -> str:
    """Write a part's name one way. Programs differ in its case, and in their slashes."""
    return part.replace("\\", "/").lower().removeprefix("/")


def xls_counts_from_1904(content: bytes) -> bool:
    """Walk the records that open an .xls, up to the one for the calendar."""
    import olefile

    password, calendar, end = 0x2F, 0x22, 0x0A  # the records' numbers
    container = olefile.OleFileIO(io.BytesIO(content))
    if container.exists("EncryptedPackage"):
        raise Refusal(_ENCRYPTED)
    stream = container.openstream("Workbook" if container.exists("Workbook") else "Book")
    while len(head := stream.read(4)) == 4:
        record, size = struct.unpack("<HH", head)
        body = stream.read(size)
        if record == password:
            raise Refusal(_ENCRYPTED)
        if record in (calendar, end):
            return body[:1] == b"\x01"
    return False


def xlsb_counts_from_1904(records: bytes) -> bool:
    """Walk the records of an .xlsb's workbook part, up to its properties."""
    properties = 153  # the record's number
    stream = io.BytesIO(records)

    def number() -> int:  # seven bits a byte, the lowest first
        byte = ord(stream.read(1) or b"\0")
        return byte if byte < 128 else byte - 128 + 128 * number()

    while stream.tell() < len(records):
        record = number()
        body = stream.read(number())
        if record == properties:
            return bool(body[0] & 1)
    return False


def column_of(reference: str) -> int:
    """Return the column of a reference such as AB12, from 0."""
    letters = reference.rstrip("0123456789").upper()
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def cap_memory(size: int) -> None:
    """Limit this process's memory, where the system allows it and no lower limit stands."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        current, most = resource.getrlimit(resource.RLIMIT_AS)
        if current == resource.RLIM_INFINITY or size < current:
            resource.setrlimit(resource.RLIMIT_AS, (size, most))


def answer(request: dict[str, Any], capped: bool) -> Iterator[Reply]:
    """Yield the replies to a request. Only a child may cap its memory."""
    try:
        parser = Parser(request)
        if capped:
            cap_memory(_MEMORY + 5 * parser.size)
        yield from parser.replies()
    except Refusal as refusal:
        yield "refusal", str(refusal)
    except (MemoryError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # each library has errors of its own, and Rust panics
        yield "refusal", f"path does not open as a workbook ({error}); save it again, or as CSV."


def origins() -> list[str | None]:
    """Say from which files this process would import the libraries that parse workbooks."""
    specs = map(importlib.util.find_spec, ("python_calamine", "olefile"))
    return [spec.origin if spec else None for spec in specs]


def serve(request: dict[str, Any]) -> None:
    """Answer on standard output, if this child has the same libraries as its parent."""
    sys.path[:] = request["path"]
    if origins() != request["origins"]:
        return
    importlib.import_module("python_calamine")
    sys.stdout.buffer.write(READY)
    sys.stdout.buffer.flush()
    for reply in answer(request, capped=True):
        pickle.dump(reply, sys.stdout.buffer)
        sys.stdout.buffer.flush()
