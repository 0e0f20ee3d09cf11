"""A sheet is the same plain grid in every format."""

import io
import warnings
import zipfile

import odf.opendocument
import odf.table
import odf.text
import openpyxl
import pytest
import xlwt

import bidstock as bs

FORMULA = "=1+1"  # with no result


def xlsx(rows, merged):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for (top, left), (height, width) in merged.items():
        book.active.merge_cells(None, top + 1, left + 1, top + height, left + width)
    book.save(file)
    return file.getvalue()


def xls(rows, merged):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
    for (top, left), (height, width) in merged.items():
        sheet.merge(top, top + height - 1, left, left + width - 1)
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if str(value).startswith("#"):
                sheet.row(r).set_cell_error(c, {"#DIV/0!": 7, "#N/A": 42}[value])
            elif value is not None:
                sheet.write(r, c, xlwt.Formula(value[1:]) if value == FORMULA else value)
    book.save(file)
    return file.getvalue()


def ods(rows, merged):
    def cell(value, height=1, width=1):
        made = odf.table.TableCell()
        if (height, width) != (1, 1):
            made = odf.table.TableCell(numberrowsspanned=height, numbercolumnsspanned=width)
        if str(value)[0] in "#=":
            made.setAttribute("formula", "of:=1/0")
        if isinstance(value, int | float):
            made.setAttribute("valuetype", "float")
            made.setAttribute("value", value)
        elif value not in (None, FORMULA):
            made.setAttribute("valuetype", "string")
            made.addElement(odf.text.P(text=value))
        return made

    book, file = odf.opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    book.spreadsheet.addElement(sheet := odf.table.Table(name="Sheet"))
    for r, row in enumerate(rows):
        sheet.addElement(line := odf.table.TableRow())
        for c, value in enumerate(row):
            line.addElement(cell(value, *merged.get((r, c), ())))
    book.save(file)
    return file.getvalue()


@pytest.fixture(params=[xlsx, xls, ods])
def book(request):
    return lambda rows, merged=None: io.BytesIO(request.param(rows, merged or {}))


def items(*changes):
    rows = [
        ["tender", "estimate", "bidder", "item", "bid"],
        ["A", 100_000, "Alder", "dig", 50_000],
        [None, None, None, "lay", 45_000],
        [None, None, "Birch", "dig", 55_000],
        [None, None, None, "lay", 44_000],
    ]
    for r, c, value in changes:
        rows[r][c] = value
    return rows


LABELS = {(1, 0): (4, 1), (1, 1): (4, 1), (1, 2): (2, 1), (3, 2): (2, 1)}


def test_merged_labels_are_filled_and_a_merged_sum_counts_once(book):
    found = bs.read_tenders(book(items((2, 4, None)), LABELS | {(1, 4): (2, 1)}), duplicates="sum")
    right = [["A", "Alder", 50_000, 100_000], ["A", "Birch", 99_000, 100_000]]
    assert found.to_numpy().tolist() == right


def test_a_merged_product(book):
    rows = [["Product", "Date", "Price"], ["Plate", "2024-01", 5], [None, "2024-02", 6]]
    rows += [["Scrap", "2024-01", 1], ["Scrap", "2024-02", 2]]
    found = bs.read_prices(book(rows, {(1, 0): (2, 1)}), where={"Product": "Plate"})
    assert found.tolist() == [5, 6]


def test_a_name_merged_over_two_columns(book):
    rows = [["Date", "Gasoil", None], [None, "min", "max"], ["2024-01", 1, 2], ["2024-02", 3, 4]]
    with pytest.raises(ValueError, match="1: 'min', 2: 'max'"):
        bs.read_prices(book(rows, {(0, 1): (1, 2)}), "Gasoil")


def test_years_merged_over_their_quarters(book):
    rows = [[None, 2021, None, 2022, None], ["Grade", "Q3", "Q4", "Q1", "Q2"], ["Tar", 1, 2, 3, 4]]
    found = bs.read_prices(book(rows, {(0, 1): (1, 2), (0, 3): (1, 2)}), "Tar")
    assert {f"{day:%y-%m}": price for day, price in found.items()} == {
        "21-07": 1,
        "21-10": 2,
        "22-01": 3,
        "22-04": 4,
    }


@pytest.mark.parametrize(("cell", "said"), [("#DIV/0!", "#DIV/0!"), (FORMULA, "never calculated")])
@pytest.mark.parametrize("column", [0, 1, 4])
def test_a_cell_with_no_true_value_is_no_blank(book, cell, said, column):
    with pytest.raises(ValueError, match=f"line 5.*{said}|{said}.*line 5"):
        bs.read_tenders(book(items((4, column, cell))), duplicates="sum")


def test_no_name_is_filled_over_an_error(book):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = bs.read_tenders(book(items((3, 2, "#N/A"))), duplicates="sum")
    assert found.bid.tolist() == [95_000, 55_000, 44_000]
    assert "no bidder, as on line 4" in str(caught[0].message)


def test_the_last_prices_are_not_lost_to_an_error_for_their_year(book):
    rows = [["Year", "Month", "Price"], [2021, "Nov", 1], [None, "Dec", 2], ["#N/A", "Jan", 3]]
    with pytest.raises(ValueError, match=r"line 4.*#N/A"):
        bs.read_prices(book(rows))


def test_a_workbook_after_other_bytes():
    content = b"HTTP/1.1 200 OK\r\n\r\n" + xlsx([["Date", "Price"], ["2024-01", 5]], {})
    assert zipfile.ZipFile(io.BytesIO(content)).testzip() is None
    assert bs.read_prices(io.BytesIO(content)).tolist() == [5]
