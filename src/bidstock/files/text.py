"""From a file to its bytes, and from text to a table."""

import codecs
import csv
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._support import checks
from .dates import date_parts
from .numbers import CURRENCY_SIGNS, is_number
from .parser.child import check_bytes, check_cells
from .table import Block, Row, Rows, Table, packed
from .unread import refuse_other_format, refuse_other_text
from .words import KNOWN, fold, tidy

MAX_LINE = 1_000_000
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-8": (codecs.BOM_UTF8,)}
_MARKS["utf-16"] = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_SEPARATORS = "\t;|,"  # commas come last, so that they must win clearly
_CODE_PAGES = (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 932, 936, 949, 950)


def load(path: Any, unpack: bool = True) -> bytes | str:
    """Read a path or an open file, and unpack a .gz, or a .zip that holds one file."""
    if isinstance(path, str | os.PathLike):
        with Path(path).expanduser().open("rb") as file:
            check_bytes(os.fstat(file.fileno()).st_size)
            return load(file)
    if not hasattr(path, "read"):
        raise TypeError(f"path is {checks.show(path)}; pass a file's path, or an open file.")
    try:
        blocks = [path.read(0)]
        size = 0
        while block := path.read(1 << 20):
            blocks.append(block)
            check_bytes(size := size + len(block))
        content = blocks[0].join(blocks)
    except UnicodeDecodeError:
        raise ValueError("path was opened in the wrong encoding; open it in mode 'rb'.") from None
    try:
        if unpack and content[:2] == b"\x1f\x8b":
            return load(gzip.open(io.BytesIO(content)), unpack=False)
        if unpack and content[:4] == b"PK\x03\x04":
            archive = zipfile.ZipFile(io.BytesIO(content))
            names = [n for n in archive.namelist() if not re.search("^__MACOSX|/$", n)]
            if len(names) == 1:
                return load(archive.open(names[0]), unpack=False)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise ValueError(f"path is an archive that does not open ({error}).") from None
    return content


def to_utf8(content: bytes | str, encoding: str | None, names: list[str]) -> tuple[bytes, str]:
    """Return text as UTF-8, and a note if its encoding is a guess. It may hold some `names`."""
    if isinstance(content, str):
        return content.encode(errors="replace"), ""
    refuse_other_format(content)
    known = encoding or next((name for name in _MARKS if content.startswith(_MARKS[name])), None)
    even = content[:400:2].count(0)
    odd = content[1:400:2].count(0)
    if not known and even + odd > min(len(content), 400) // 4:
        known = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return content.decode(known or "utf-8").encode(), ""
    except (UnicodeDecodeError, LookupError) as error:
        if known:
            raise ValueError(f"path is not text in {known!r} ({error}); pass encoding=.") from None

    def known_words(page: str) -> int:
        # Digits are the same in every code page, so a wrong one can only fail to know a word.
        text = content[:100_000].decode(page, errors="replace")
        words = {fold(word) for word in set(re.findall(r"[^\W\d_]+", text)) if not word.isascii()}
        signs = re.search(rf"\d ?[{CURRENCY_SIGNS}]|[{CURRENCY_SIGNS}] ?\d", text)
        return len(words & KNOWN) + bool(signs) + 100 * sum(fold(n) in fold(text) for n in names)

    page = max((f"cp{number}" for number in _CODE_PAGES), key=known_words)
    note = f" The file is not UTF-8, and was read as {page}; if words look wrong, pass encoding=."
    return content.decode(page, errors="replace").encode(), note


def text_table(text: bytes, header: str | None = None) -> Table:
    """Find the separator of UTF-8 text, and split it. A `header` is a cell that it must have."""
    text = text.replace(codecs.BOM_UTF8, b"").rstrip(b"\x00\x1a")
    refuse_other_text(text)
    text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\n")
    count = text.count(b"\n")
    check_cells(count, count)
    ends = np.r_[-1, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")), len(text)]
    if np.diff(ends).max() > MAX_LINE:
        raise ValueError(f"path has a line past the limit of {MAX_LINE:,} bytes; save it as CSV.")
    some = range(0, count + 1, count // 120 + 1 | 1)  # an odd step, in case every other is empty
    sample = [text[ends[n] + 1 : ends[n + 1]][:5000].decode(errors="ignore") for n in some]
    separator = (header and _separator_beside(header, text[:100_000])) or _separator(sample)
    parts = text.count(separator.encode()) if separator.strip(" ") else len(text) // 10
    check_cells(parts + count, count)
    return Table(_blocks(text, ends, separator), "line {}", separator)


def _separator_beside(header: str, top: bytes) -> str | None:
    """Return the mark that makes a cell of a header, in the widest row."""
    widths = {}
    for mark in _SEPARATORS:
        with suppress(ValueError):
            for _, row in _rows(io.StringIO(top.decode(errors="ignore")), mark):
                if len(row) > 1 and tidy(header) in map(tidy, row):
                    widths[mark] = len(row)
                    break
    return max(widths, key=widths.__getitem__, default=None)


def _separator(sample: list[str]) -> str:
    """Choose the mark that splits most lines into dates and numbers.

    Spaces and commas also stand inside those, so spaces are a last resort.
    """

    def dated_rows(separator: str) -> int:
        return sum(_holds_data(row) for line in sample for _, row in _rows([line], separator))

    votes = {mark: dated_rows(mark) for mark in _SEPARATORS}
    if best := max(votes.values()):
        return next(mark for mark in _SEPARATORS if votes[mark] > best / 2)
    lines = {mark: sum(mark in line for line in sample) for mark in _SEPARATORS}
    most = max(lines.values())
    for spaces in ("  ", " "):
        if dated_rows(spaces) > most / 2:
            return spaces
    return next(mark for mark in _SEPARATORS if lines[mark] >= most / 2) if most else " "


def _blocks(text: bytes, ends: Any, separator: str) -> Iterator[Block]:
    """Split text whose lines end at `ends`. Runs of clean lines need no parser."""
    mark = separator.encode()
    whole = b'"' in text or b" " in mark  # a quoted cell may run over several lines
    step = ends.size if whole else max(500_000 * ends.size // (len(text) + 1), 1)
    for first in range(0, ends.size - 1, step):
        stops = ends[first : first + step + 1]
        part = text[stops[0] + 1 : stops[-1]]
        if whole or not _is_clean(part, mark):
            yield from packed(_rows(io.TextIOWrapper(io.BytesIO(part), "utf-8"), separator, first))
            continue
        marks = np.flatnonzero(np.frombuffer(part, np.uint8) == ord(mark)) + stops[0] + 1
        widths = np.diff(marks.searchsorted(stops)).astype("i4") + 1
        cells = part.replace(mark, b"\0").replace(b"\n", b"\0").decode()
        yield cells, np.arange(widths.size, dtype="i4") + first + 1, widths


def _is_clean(lines: bytes, mark: bytes) -> bool:
    """Say whether lines are ASCII, and none has an empty first cell or spaces around a cell."""
    text = np.frombuffer(b"\n%b\n" % lines, np.uint8)
    gaps = np.flatnonzero((text <= ord(" ")) | (text == ord(mark)))
    touching = gaps[:-1][np.diff(gaps) == 1]
    only_empty_cells = (text[touching] == ord(mark)).all() and ord(" ") not in text[touching + 1]
    return lines.isascii() and only_empty_cells and (mark == b"\t" or b"\t" not in lines)


def _holds_data(row: Row) -> bool:
    cells = [text.strip() for text in row]
    return len(row) > 1 and any(map(date_parts, cells)) and any(map(is_number, cells))


def _swallowed_rows(row: Row, separator: str) -> bool:
    """Say whether a cell with line breaks holds whole rows, as when a quote is left open."""
    width = next(n for n, text in enumerate([*row, "\n"], start=1) if "\n" in text)
    inner = [line.split(separator) for text in row for line in text.split("\n")[1:]]
    return any(len(cells) >= width and _holds_data(cells) for cells in inner)


def _rows(lines: Any, separator: str, before: int = 0) -> Rows:
    if separator in ("  ", " "):
        yield from enumerate((_split_at_spaces(line, separator) for line in lines), before + 1)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line:
                if _swallowed_rows(row, separator):
                    raise csv.Error("a quote is never closed")
            elif len(row) == 1 and separator in row[0]:  # quoted as a whole
                row = next(csv.reader(row, delimiter=separator, skipinitialspace=True))
            yield before + line, row
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "a quote is never closed" if "field limit" in str(error) else error
        raise ValueError(f"path breaks at line {before + line}: {cause}. Repair it.") from None


def _split_at_spaces(line: str, separator: str) -> Row:
    if ";" in line or "|" in line:  # parted by those, with dates that cannot be read
        return [line.strip()]
    words = [word.strip('"') for word in re.split(f"{separator} *", line.strip())]
    for count in range(min(len(words) - 1, 7), 1, -1):  # a date may take several words
        if date_parts(date := " ".join(words[:count])) and not re.match(r"\d{4} \d+\.\d", date):
            return [" ".join(words[:count]), *words[count:]]
    return words
