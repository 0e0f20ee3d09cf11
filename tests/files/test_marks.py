"""What a workbook says of a cell counts, whatever the cell's text."""

import io
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import bidstock as bs
from bidstock.files import workbook

ROWS = [["date", "tender", "bid"], *([f"2024-01-0{n}", f"J{n}", n + 0.5] for n in range(1, 5))]
ERRORS = ["#WERT!", "#ЗНАЧ!", "#¡VALOR!", "#DEĞER!", "#NOM ?", "#GETTING_DATA", "Fehler:502", ""]
NOT_AVAILABLE = ["#N/A", "#NV", "#N/D", "#N/B", "#Н/Д", "#YOK", "#SAKNAS!", "#I/T", "#N/DISP"]


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(workbook, "_run_child", lambda request: None)  # which is slow to start


def edited(file, part, edit):
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(result := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name).decode()) if name == part else old.read(name))
    return io.BytesIO(result.getvalue())


def xlsx(column, cell):
    """Put a cell, from its type onwards, on line 4."""
    pd.DataFrame(ROWS).to_excel(file := io.BytesIO(), header=False, index=False)
    start = f'<c r="{"ABC"[column]}4"'
    return edited(
        file,
        "xl/worksheets/sheet1.xml",
        lambda xml: re.sub(f"{start}.*?</c>", f"{start} {cell}</c>", xml),
    )


def xlsx_error(column, text):
    return xlsx(column, f't="e"><v>{text}</v>')


def ods_error(column, text):
    cells = [[('office:value-type="string"', value) for value in row] for row in ROWS]
    cells[3][column] = 'office:value-type="string" calcext:value-type="error"', text
    form = "<table:table-cell {}><text:p>{}</text:p></table:table-cell>"
    rows = "".join(
        f"<table:table-row>{''.join(form.format(*cell) for cell in row)}</table:table-row>"
        for row in cells
    )
    every_row = "(?s)<table:table-row.*</table:table-row>"
    sample = Path(__file__).with_name("inputs") / "t20-translated-error.ods"
    return edited(sample, "content.xml", lambda xml: re.sub(every_row, rows, xml))


@pytest.mark.parametrize("save", [xlsx_error, ods_error])
@pytest.mark.parametrize("text", ERRORS)
def test_an_error_in_any_language_is_refused(save, text):
    for column in range(3):
        with pytest.raises(ValueError, match="line 4"):
            bs.read_tenders(save(column, text), estimate=None)
    for column in 0, 2:
        with pytest.raises(ValueError, match="line 4"):
            bs.read_prices(save(column, text), "bid")


@pytest.mark.parametrize("save", [xlsx_error, ods_error])
@pytest.mark.parametrize("text", NOT_AVAILABLE)
def test_not_available_is_a_missing_number_and_no_label(save, text):
    with pytest.warns(bs.BidstockWarning, match="1 row with a missing price"):
        assert bs.read_prices(save(2, text), "bid").tolist() == [1.5, 2.5, 4.5]
    with pytest.raises(ValueError, match=f"'{text}' for a tender on line 4"):
        bs.read_tenders(save(1, text), estimate=None)


def test_a_formula_of_text_is_blank_only_if_it_has_a_value():
    with pytest.raises(ValueError, match=r"line 4.*never calculated"):
        bs.read_prices(xlsx(2, 't="str"><f>A1</f>'), "bid")
    for empty in "<v></v>", "<v/>":
        with pytest.warns(bs.BidstockWarning, match="1 row with a missing price"):
            assert len(bs.read_prices(xlsx(2, f't="str"><f>A1</f>{empty}'), "bid")) == 3
