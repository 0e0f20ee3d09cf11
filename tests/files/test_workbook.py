"""Workbooks that would mislead, exhaust or abort the parser."""

import datetime
import io
import os
import shutil
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import olefile
import openpyxl
import pytest
import xlwt

import bidstock as bs

linux = pytest.mark.skipif(sys.platform != "linux", reason="only there is memory capped")
ROWS = [["Date", "Zinc"], [45292, 2.5], [45293, 3.5]]
OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def read(content, column=None, **options):
    prices = bs.read_prices(io.BytesIO(content), column, **options)
    return {f"{date:%Y-%m-%d}": price for date, price in prices.items()}


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(rows, change=lambda book: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(file)
    return file.getvalue()


def ods(tables, manifest=""):
    spaces = " ".join(f'xmlns:{n}="urn:{n}"' for n in ("office", "table", "text"))
    sheets = "".join(
        f'<table:table table:name="{n}">{t}</table:table>' for n, t in enumerate(tables)
    )
    body = f"<office:body><office:spreadsheet>{sheets}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f"<manifest:manifest>{manifest}</manifest:manifest>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def ods_rows(rows, columns, text="", before=""):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}"'
    cell += (
        f' office:value-type="string"><text:p>{text}</text:p></table:table-cell>' if text else "/>"
    )
    return f'<table:table-row table:number-rows-repeated="{rows}">{before}{cell}</table:table-row>'


def xlsb(from_1904, error=False):
    def record(number, body=b""):
        head = [number] if number < 128 else [number % 128 + 128, number // 128]
        return bytes([*head, len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 2, 0, 1)) + record(145)
    for r, row in enumerate(ROWS):
        sheet += record(0, struct.pack("<I", r) + bytes(13))
        for c, value in enumerate(row):
            place = struct.pack("<II", c, 0)
            sheet += (
                record(5, place + struct.pack("<d", value)) if r else record(6, place + text(value))
            )
    if error:  # #DIV/0! for the last price
        sheet = sheet[:-18] + record(3, place + b"\7")
    sheet += record(146)
    book = record(131) + record(153, bytes([from_1904]) + bytes(11))
    links = ""
    for n, kind in enumerate(["chartsheet", "worksheet"]):
        book += record(156, struct.pack("<II", 0, n + 1) + text(f"r{n}") + text(kind))
        links += f'<Relationship Id="r{n}" Type="{OFFICE}/{kind}" Target="{kind}s/sheet1.bin"/>'
    main = f'<Relationship Id="r" Type="{OFFICE}/officeDocument" Target="xl/workbook.bin"/>'
    return zipped(
        {
            "_rels/.rels": f"<Relationships>{main}</Relationships>",
            "xl/workbook.bin": book + record(144) + record(157, bytes(26)) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{links}</Relationships>",
            "xl/worksheets/sheet1.bin": sheet + record(130),
            "xl/chartsheets/sheet1.bin": record(129) + record(130),
        }
    )


def xls(rows):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(file)
    return file.getvalue()


def test_an_xlsb_with_a_chart_sheet_in_either_calendar():
    assert read(xlsb(False)) == {"2024-01-01": 2.5, "2024-01-02": 3.5}
    assert min(read(xlsb(True))) == "2028-01-02"


def test_an_error_in_an_xlsb():
    with pytest.raises(ValueError, match=r"#DIV/0!.*line 3"):
        read(xlsb(False, error=True))


def test_a_price_whose_bytes_look_like_the_1904_flag():
    assert min(read(xls([["Date", "date1904='1'"], [45292, 2.1999999999999997], [45293, 2]]))) == (
        "2024-01-01"
    )


def test_a_table_that_starts_far_from_the_corner_keeps_its_lines():
    rows = [[], [], *([None, None, *row] for row in ROWS), [None, None, 45294, "#DIV/0!"]]
    assert len(read(xlsx(rows[:-1]), 3)) == 2
    with pytest.raises(ValueError, match=r"#DIV/0!.*line 6"):
        read(xlsx(rows))


def test_dates_across_above_a_groups_row():
    months = [datetime.date(2015, month, 1) for month in (1, 2)]
    rows = [["Monthly", *months], ["Grade A"], ["Spot", 1.5, 2.5], ["Forward", 3.5, 4.5]]
    assert read(xlsx(rows), "Spot") == {"2015-01-01": 1.5, "2015-02-01": 2.5}


def shared_text():
    with zipfile.ZipFile(io.BytesIO(xlsx([["a"]]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    row = "<row>" + '<c t="s"><v>0</v></c>' * 100 + "</row>"
    parts["xl/worksheets/sheet1.xml"] = (
        f"<worksheet><sheetData>{row * 2000}</sheetData></worksheet>"
    )
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{'x' * 30_000}</t></si></sst>"
    return zipped(parts)


@linux
@pytest.mark.parametrize(
    "make",
    [
        lambda: ods([ods_rows(20_000, 1000, "x" * 10_000)]),
        lambda: ods([ods_rows(1, 1, "a") + ods_rows(28_000, 1) + ods_rows(1, 1000, "z")] * 8),
        shared_text,
    ],
    ids=["repeated text", "far-reaching sheets", "shared text"],
)
def test_a_small_file_that_asks_for_endless_memory(make):
    with pytest.raises(ValueError, match="limit"):
        read(make())


def test_a_panic_is_a_quiet_error(capfd):
    def spoil(book):
        book.active.cell(3, 4, -1e12).number_format = "yyyy-mm-dd"

    with pytest.raises(ValueError, match=r"line 3.*formatted as a date"):
        read(xlsx(ROWS, spoil))
    assert capfd.readouterr().err == ""


def test_an_encrypted_workbook_is_called_so():
    plain = xls(ROWS)
    name, other = ("Workbook".encode("utf-16-le"), "EncryptedPackage".encode("utf-16-le"))
    at = plain.index(name)
    entry = other.ljust(64, b"\0") + struct.pack("<H", len(other) + 2)
    packaged = plain[:at] + entry + plain[at + 66 :]
    old = plain.replace(b"\xe1\0\x02\0", b"\x2f\0\x02\0", 1)  # a password's record comes second
    for content in packaged, old, ods([""], "<manifest:encryption-data/>"):
        with pytest.raises(ValueError, match="password"):
            read(content)
    with pytest.raises(ValueError, match="archive of 2 files"):
        read(zipped({"a.csv": "", "b.csv": ""}))


@pytest.mark.parametrize(
    "rows",
    [[*ROWS, ["soon", 4.5], [45295, 5.5]], [*ROWS, [45294, "=B2"]], [["a", 1.5], ["b", "=B1"]]],
)
def test_no_marker_shows_in_a_message(rows):
    with pytest.raises(ValueError, match="path") as caught:
        read(xlsx(rows))
    assert not any(marker in str(caught.value) for marker in ("\u2060", "u2060", "#formula"))


RIGHT = {"2024-01-01": 2.5, "2024-01-02": 3.5}


@pytest.mark.parametrize("rename", [lambda name: name.replace("/", "\\"), str.title])
def test_parts_under_other_spellings(rename):
    with zipfile.ZipFile(io.BytesIO(xlsx([*ROWS, [45294, "#DIV/0!"]]))) as archive:
        parts = {rename(name): archive.read(name) for name in archive.namelist()}
    with pytest.raises(ValueError, match="#DIV/0!"):  # which only the sheet's own part shows
        read(zipped(parts))


@linux
@pytest.mark.parametrize(
    ("name", "frozen"), [("uwsgi", False), ("python", True), ("python", False)]
)
def test_a_program_that_is_not_python_reads_in_its_own_process(name, frozen, monkeypatch, tmp_path):
    program = tmp_path / name
    program.write_text(f"#!/bin/sh\ntouch {tmp_path}/started\necho unknown option\nexit 1\n")
    program.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(program))
    monkeypatch.setattr(sys, "frozen", frozen, raising=False)
    assert read(xlsx(ROWS)) == RIGHT
    assert (tmp_path / "started").exists() == (name == "python" and not frozen)
    with pytest.raises(ValueError, match="limit"):
        read(xlsx(ROWS, lambda book: book.active.cell(31_000, 1000, 1)))


def test_from_a_zip_file_under_a_sitecustomize_with_the_parents_own_packages(tmp_path):
    source = Path(bs.__file__).parent
    with zipfile.ZipFile(tmp_path / "library.zip", "w") as archive:
        for file in source.rglob("*.*"):
            if "__pycache__" not in file.parts:
                archive.write(file, file.relative_to(source.parent))
    (tmp_path / "sitecustomize.py").write_text("print('Welcome')")
    (tmp_path / "book.xls").write_bytes(xls(ROWS))
    shutil.copytree(Path(olefile.__file__).parent, tmp_path / "olefile")
    with (tmp_path / "olefile/__init__.py").open("a") as file:
        file.write("\nimport os\nopen('imported', 'w').write(str(os.getppid()))\n")
    code = "import os, bidstock as bs; total = bs.read_prices('book.xls').sum()\n"
    code += "print(bs.__file__, total, os.getpid())"
    env = os.environ | {"PYTHONPATH": f"{tmp_path / 'library.zip'}{os.pathsep}{tmp_path}"}
    done = subprocess.run([sys.executable, "-c", code], env=env, cwd=tmp_path, capture_output=True)
    where, total, parent = done.stdout.decode().split()[-3:]
    assert ("library.zip" in where, total) == (True, "6.0")
    assert (tmp_path / "imported").read_text() == parent


def test_a_flag_in_a_column_with_no_header():
    assert read(xlsx([ROWS[0], ROWS[1], [*ROWS[2], 1]]), "Zinc") == RIGHT


def test_a_date_of_issue_above_a_table_of_years():
    rows = [["Issued", datetime.date(2023, 6, 6)], [], ["Year", "Price"]]
    found = read(xlsx(rows + [[2005 + n, 1.5 + n] for n in range(6)]))
    assert found == {f"{2005 + n}-01-01": 1.5 + n for n in range(6)}
