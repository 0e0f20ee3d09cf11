"""What python-calamine does not show of a workbook, read from where each format keeps it.

That is its calendar and the cells with no true value. In .xlsb and .ods, it is merged cells too,
which `hidden` adds to those that it is given.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from itertools import product
from xml.etree import ElementTree

ERROR = "#\u2060"  # starts what the workbook itself calls an error, in whatever language
UNCALCULATED = f"{ERROR}formula"  # stands for a formula with no stored result
_ENCRYPTED = "path is a workbook that needs a password; save a copy without one."
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 42: "#N/A"}
_ERROR_TEXT = r"#[A-Z/0]+[!?]?|Err:\d+"  # for programs that do not mark an error in .ods
Place = tuple[int, int]  # a row and a column, from 0
Merged = dict[Place, Place]  # the first cell of each, and the last
Hidden = Iterator[tuple[Place, str]]


class Refusal(ValueError):
    """A message for the user."""


def as_error(text: str) -> str:
    """Mark a cell's text as that of an error."""
    return ERROR + (text.strip().removeprefix("#") or "ERROR!")


class Xlsx:
    """A workbook of XML parts."""

    def __init__(self, archive: zipfile.ZipFile, main: str) -> None:
        self.archive = archive
        self.main = main
        xml = _part(archive, main)
        self.sheets = ElementTree.fromstring(xml).findall(".//{*}sheet")
        self.from_1904 = bool(re.search(rb"""\sdate1904=["'][1t]""", xml))
        # A program that cannot calculate stores 0, and asks the spreadsheet to do so.
        stale = re.search(rb"""\s(fullCalcOnLoad=["'][1t]|calcOnSave=["'][0f])""", xml)
        self.no_results = (None, "", "0", "0.0") if stale else (None, "")

    def hidden(self, sheet: int, merged: Merged) -> Hidden:
        """Yield the errors, and the formulas that were never calculated."""
        xml = _linked(self.archive, self.main, _attributes(self.sheets[sheet])["id"])
        if b'"e"' not in xml and b"'e'" not in xml and not re.search(rb"f(?<=[<:]f)[\s/>]", xml):
            return  # most sheets have no error or formula, and need no parsing
        line = 0
        for _, row in ElementTree.iterparse(io.BytesIO(xml)):
            if row.tag.rpartition("}")[2] != "row":
                continue
            line = int(row.get("r", line + 1))
            column = -1
            for cell in row:
                column = _column_of(cell.attrib["r"]) if "r" in cell.attrib else column + 1
                value = cell.findtext("{*}v")
                # An empty text is a result. Only a formula with no value at all has none.
                no_results = (None,) if cell.get("t") == "str" else self.no_results
                if cell.get("t") == "e" and value:
                    yield (line - 1, column), as_error(value)
                elif cell.find("{*}f") is not None and value in no_results:
                    yield (line - 1, column), UNCALCULATED
                elif cell.get("t") == "e":
                    yield (line - 1, column), as_error("")
            row.clear()


class Xlsb:
    """A workbook of binary parts, whose records are numbered as in Microsoft's [MS-XLSB]."""

    ROW, ERROR, FORMULA_ERROR, PROPERTIES, SHEET, MERGED = 0, 3, 11, 153, 156, 176

    def __init__(self, archive: zipfile.ZipFile, main: str) -> None:
        self.archive = archive
        self.main = main
        book = list(self._records(_part(archive, main)))
        self.from_1904 = any(body[0] & 1 for kind, body in book if kind == self.PROPERTIES)
        self.links = [body[12 : 12 + 2 * body[8]] for kind, body in book if kind == self.SHEET]

    def hidden(self, sheet: int, merged: Merged) -> Hidden:
        """Yield the errors."""
        row = 0
        link = self.links[sheet].decode("utf-16-le")
        for kind, body in self._records(_linked(self.archive, self.main, link)):
            if kind == self.ROW:
                (row,) = struct.unpack_from("<I", body)
            elif kind in (self.ERROR, self.FORMULA_ERROR):
                yield (row, int.from_bytes(body[:4], "little")), _ERRORS.get(body[8], "#NUM!")
            elif kind == self.MERGED:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                merged[top, left] = bottom, right

    def _records(self, part: bytes) -> Iterator[tuple[int, bytes]]:
        stream = io.BytesIO(part)

        def number() -> int:  # seven bits a byte, the lowest first
            byte = ord(stream.read(1) or b"\0")
            return byte if byte < 128 else byte - 128 + 128 * number()

        while stream.tell() < len(part):
            yield number(), stream.read(number())


class Xls:
    """A workbook in one stream, whose records are numbered as in Microsoft's [MS-XLS]."""

    FORMULA, END, CALENDAR, PASSWORD, SHEET, ENGINE, ERROR = 6, 10, 34, 47, 133, 449, 517
    BEGIN = 2057

    def __init__(self, content: bytes) -> None:
        import olefile

        container = olefile.OleFileIO(io.BytesIO(content))
        if container.exists("EncryptedPackage"):
            raise Refusal(_ENCRYPTED)
        self.stream = container.openstream("Workbook" if container.exists("Workbook") else "Book")
        book = dict(self._records(0))
        if self.PASSWORD in book:
            raise Refusal(_ENCRYPTED)
        self.from_1904 = book.get(self.CALENDAR) == b"\x01\0"
        self.calculated = self.ENGINE in book  # which only a spreadsheet writes
        self.sheets = [body for kind, body in self._records(0) if kind == self.SHEET]

    def hidden(self, sheet: int, merged: Merged) -> Hidden:
        """Yield the errors, and the formulas if each of them is 0 or empty."""
        formulas = {}
        for kind, body in self._records(*struct.unpack_from("<I", self.sheets[sheet])):
            if kind == self.ERROR and body[7]:
                yield struct.unpack_from("<HH", body), _ERRORS.get(body[6], "#NUM!")
            elif kind == self.FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                yield struct.unpack_from("<HH", body), _ERRORS.get(body[8], "#NUM!")
            elif kind == self.FORMULA:
                formulas[struct.unpack_from("<HH", body)] = body[6:14]
        if not self.calculated and {*formulas.values()} <= {bytes(8), b"\3\0\0\0\0\0\xff\xff"}:
            yield from product(formulas, [UNCALCULATED])

    def _records(self, start: int) -> Iterator[tuple[int, bytes]]:
        """Yield the records of one part, up to any chart within it, which follows its cells."""
        self.stream.seek(start)
        while len(head := self.stream.read(4)) == 4:
            kind, size = struct.unpack("<HH", head)
            if kind in (self.BEGIN, self.END) and self.stream.tell() > start + 4:
                return
            yield kind, self.stream.read(size)


class Ods:
    """An OpenDocument spreadsheet."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        if b"encryption-data" in _part(archive, "META-INF/manifest.xml"):
            raise Refusal(_ENCRYPTED)
        self.xml = _part(archive, "content.xml")
        self.from_1904 = bool(re.search(rb""":null-date\s[^>]*["']1904""", self.xml))

    def hidden(self, sheet: int, merged: Merged) -> Hidden:
        """Yield the errors, and the formulas that were never calculated."""
        for (row, column), stated, shown in self._cells(sheet):
            height, width = (int(stated.get(f"number-{n}-spanned", 1)) for n in ("rows", "columns"))
            merged[row, column] = row + height - 1, column + width - 1
            reads_as_one = "formula" in stated and re.fullmatch(_ERROR_TEXT, shown or "")
            if "error" in stated or reads_as_one:
                yield (row, column), as_error(shown or "")
            elif "formula" in stated and "value-type" not in stated and shown is None:
                yield (row, column), UNCALCULATED

    def _cells(self, sheet: int) -> Iterator[tuple[Place, dict[str, str], str | None]]:
        """Yield the formulas, errors and merged cells, each with its attributes and its text."""
        rows = range(0)
        xml = self.xml if re.search(rb"formula=|-spanned=|type=.error", self.xml) else b"<none/>"
        for _, row in ElementTree.iterparse(io.BytesIO(xml)):
            sheet -= row.tag.endswith("}table")
            if row.tag.endswith("}table-row") and sheet == 0:
                rows = _repeated(row, "rows", rows.stop)
                columns = range(0)
                for cell in row:
                    columns = _repeated(cell, "columns", columns.stop)
                    stated = _attributes(cell)
                    if any(n.endswith("value-type") and v == "error" for n, v in cell.items()):
                        stated["error"] = "true"  # LibreOffice adds this type to the standard's
                    if re.search("formula|spanned|error", " ".join(stated)):
                        shown = cell.findtext("{*}p")
                        yield from ((place, stated, shown) for place in product(rows, columns))
            if row.tag.endswith("}table-row"):
                row.clear()


def zipped_format(archive: zipfile.ZipFile) -> Xlsx | Xlsb | Ods:
    """Tell which kind of workbook an archive holds."""
    if _part(archive, "content.xml"):
        return Ods(archive)
    listed = re.findall(r"""Target=["']([^"']*)""", _part(archive, "_rels/.rels").decode())
    for main in "xl/workbook.xml", "xl/workbook.bin", *listed:
        if _part(archive, main) and "docProps" not in main:
            return (Xlsb if main.endswith(".bin") else Xlsx)(archive, main)
    raise Refusal(
        f"path is an archive of {len(archive.namelist())} files, such as {archive.namelist()[:3]}, "
        "and no workbook; unpack it, and read one of them."
    )


def _part(archive: zipfile.ZipFile, part: str) -> bytes:
    """Return a part, or nothing. Programs differ in the case of its name, and in their slashes."""
    names = {name.replace("\\", "/").lower().strip("/"): name for name in archive.namelist()}
    stored = names.get(part.replace("\\", "/").lower().strip("/"))
    return archive.read(stored) if stored else b""


def _linked(archive: zipfile.ZipFile, main: str, link: str) -> bytes:
    """Return the part that the main one knows by some id."""
    folder, _, name = main.rpartition("/")
    links = ElementTree.fromstring(_part(archive, f"{folder}/_rels/{name}.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return _part(archive, f"{folder}/{target}") or _part(archive, target)


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _repeated(element: ElementTree.Element, what: str, first: int) -> range:
    return range(first, first + int(_attributes(element).get(f"number-{what}-repeated", 1)))


def _column_of(reference: str) -> int:
    """Return the column of a reference such as AB12, from 0."""
    letters = reference.rstrip("0123456789").upper()
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1
