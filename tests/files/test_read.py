import csv
import datetime
import io
import sys
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import bidstock as bs


def read(text, encoding="utf-8", **options):
    prices = bs.read_prices(io.BytesIO(text.encode(encoding)), **options)
    return {f"{date:%Y-%m-%d}": price for date, price in prices.items()}


DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%m-%Y",
    "%Y%m%d",
    "%m/%d/%y",
    "%d.%m.%y",
    "%y-%m-%d",
    "%d-%b-%y",
    "%d%b%Y",
    "%b %d, %Y",
    "%d %B %Y",
    "%A, %B %d, %Y",
    "%Y-%m-%d 16:30:00",
    "%Y-%m-%dT23:30:00-08:00",
    "%Y-%m-%dT00:10:00.000Z",
    "%m/%d/%Y 4:00 PM EST",
    "%a, %d %b %Y 23:00:00 +0900",
]
NUMBERS = [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\u00a0", ","), ("'", ".")]


@settings(max_examples=400)
@given(
    seed=st.integers(0, 10**6),
    date_form=st.sampled_from(DATES),
    marks=st.sampled_from(NUMBERS),
    decimals=st.integers(0, 4),
    currency=st.sampled_from(["{}", "${}", "{} €", "USD {}", "£ {}"]),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    header=st.sampled_from([None, ["Date", "Price"], ["DATUM", "Schlusskurs"], ["día", "cobre"]]),
    extras=st.sets(st.sampled_from(["title", "notes", "blanks", "newest first", "missing"])),
)
def test_any_form_reads_back_or_names_its_ambiguity(
    seed, date_form, marks, decimals, currency, separator, encoding, line_end, header, extras
):
    rng = np.random.default_rng(seed)
    count, (thousands, decimal) = rng.integers(3, 40), marks
    days = rng.integers(-4000, 17000) + rng.integers(1, rng.choice([2, 5, 60]), count).cumsum()
    values = (10.0 ** rng.integers(0, 7) * rng.uniform(1, 12, count)).round(decimals)
    truth = pd.Series(values, pd.to_datetime(days, unit="D"))
    swap = str.maketrans({",": thousands, ".": decimal})
    rows = [
        [f"{date:{date_form}}", currency.format(f"{price:,.{decimals}f}".translate(swap))]
        for date, price in truth.items()
    ]
    if "missing" in extras:
        gone = rng.integers(count)
        rows[gone][1], truth = rng.choice(["", ".", "N/A", "-"]), truth.drop(truth.index[gone])
    rows = rows[::-1] if "newest first" in extras else rows
    if "blanks" in extras:
        rows[1:1] = [[], ["", ""]]
    rows = (
        [["Copper; daily prices, 1990 to 2020"], []] * ("title" in extras) + [header or []] + rows
    )
    rows += [[], ["Source: an exchange, 14 March 2024"]] * ("notes" in extras)
    file = io.StringIO(newline="")
    csv.writer(file, delimiter=separator, lineterminator=line_end).writerows(rows)

    settled = {
        "decimal": decimal,
        "dayfirst": date_form[1] == "d",
        "yearfirst": date_form[1] == "y",
    }
    # In a comma-separated file, 1.234 is how a clean price is written.
    options = {"decimal": ","} if (separator, thousands, decimals) == (",", ".", 0) else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = read(file.getvalue(), encoding, **options)
        except ValueError as error:
            assert "ambiguous" in str(error)
            assert any(name in str(error) for name in settled)
            found = read(file.getvalue(), encoding, **settled)
    assert list(found.items()) == [(f"{date:%Y-%m-%d}", price) for date, price in truth.items()]
    assert len(caught) == ("missing" in extras)


PLAIN = {"2024-03-13": 10.5, "2024-03-14": 11.25}


@pytest.mark.parametrize(
    "text",
    [
        "Date,Open,High,Low,Close,Adj Close,Volume\n"
        "2024-03-13,1,2,3,10.5,4,20240101\n2024-03-14,1,2,3,11.25,4,123456",
        '"Date","Price","Open","High","Low","Vol.","Change %"\n'
        '"03/14/2024","11.25","1","2","3","5.1K","1%"\n'
        '"03/13/2024","10.5","1","2","3","","-1%"',
        "Datum;Eröffnung;Hoch;Tief;Schluss\n13. März 2024;1;2;3;10,5\n14. März 2024;1;2;3;11,25",
        "Price,Close,High\nTicker,HG=F,HG=F\nDate,,\n2024-03-13,10.5,12\n2024-03-14,11.25,12",
        ",date,copper\n0,2024-03-13,10.5\n1,2024-03-14,11.25",
        "copper,unit,day\n10.5,USD/t,13 mars 2024\n11.25,USD/t,14 mars 2024",
        "sep=;\nDate;Heating Oil No. 2;\n45364;10,5;\n45365;11,25;",
        "Date        Price\nMar 13 2024   10.5\nMar 14 2024  11.25",
        "13 Mar 2024 10.5\n14 Mar 2024 11.25",
        '"Date,Price"\n"2024-03-13,10.5"\n"2024-03-14,11.25"',
        "Updated,2024-03-15\n\nDate,Price\n2024-03-13,10.5\nDate,Price\n2024-03-14,11.25\nSource,LME",
        "日付,終値\n2024年3月13日,10.5円\n2024年3月14日,11.25円",
        "13032024|10.5\n14032024|11.25",
        "timestamp,price\n1710288000,10.5\n1710374400,11.25",
    ],
)
def test_layouts(text):
    assert read(text) == PLAIN


@pytest.mark.parametrize("footer", ["Average,10.9", "1. Provisional, 2024", "# mean,10.9"])
def test_a_footer_with_a_number_is_counted(footer):
    with pytest.warns(bs.BidstockWarning, match="1 row with a number but no date.*line 4"):
        assert read(f"Date,Price\n2024-03-13,10.5\n2024-03-14,11.25\n{footer}") == PLAIN


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Дата;Открытие;Закрытие\n13 марта 2024;1;10,5 руб.\n14 марта 2024;1;11,25 руб.", "cp1251"),
        ("Data;Cena\n13.03.2024;10,5 zł\n14.03.2024;11,25 zł", "cp1250"),
        ("日付,始値,終値\n2024/3/13,1,10.5\n2024/3/14,1,11.25", "cp932"),
    ],
)
def test_other_code_pages(text, encoding):
    assert read(text, encoding) == PLAIN


def test_two_digit_years_months_and_negative_prices():
    assert list(read("7/22/59,1\n7/22/99,2\n7/22/22,3")) == [
        "1959-07-22",
        "1999-07-22",
        "2022-07-22",
    ]
    assert min(read("7/22/30,1\n7/22/60,2\n7/22/90,3")) == "1930-07-22"
    for first, second in ("Dec 1999", "Jan 2000"), ("1999M12", "2000M01"), ("199912", "200001"):
        assert read(f"{first},(1.5)\n{second},−$2") == {"1999-12-01": -1.5, "2000-01-01": -2}


def test_times_stay_only_in_an_intraday_file():
    text = "".join(f"2024-03-{day} {hour}:00,{hour}\n" for day in (13, 14) for hour in (16, 10))
    assert bs.read_prices(io.StringIO(text)).index.hour.tolist() == [10, 16, 10, 16]
    assert list(read(text, duplicates="last").values()) == [16, 16]


def test_skipped_rows_share_one_warning():
    text = (
        "date,price\n2024-03-12,.\n2024-03-13,10.5\n2024-03-13,10.5\n2024-03-14,11.25\n2024-03-15"
    )
    with pytest.warns(
        bs.BidstockWarning, match="2 rows with a missing.*line 2.*1 repeated"
    ) as caught:
        assert read(text) == PLAIN
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "argument", "value", "expected"),
    [
        ("01/02/2024,1\n02/02/2024,2", "dayfirst", False, {"2024-01-02": 1, "2024-02-02": 2}),
        ("20-01-15,1\n20-01-16,2", "yearfirst", True, {"2020-01-15": 1, "2020-01-16": 2}),
        ('2024-03-13,"1,234"', "decimal", ".", {"2024-03-13": 1234}),
        ("2024-03-13;1.234", "decimal", ",", {"2024-03-13": 1234}),
        ("Date,USD AM,USD PM\n2024-03-13,1,2", "column", "usd pm", {"2024-03-13": 2}),
        ("2024-03-13,1,2", "column", 1, {"2024-03-13": 1}),
        ("Date,Volume\n2024-03-13,1", "column", "Volume", {"2024-03-13": 1}),
        ("2024-03-13,1\n2024-03-13,2", "duplicates", "mean", {"2024-03-13": 1.5}),
        ("traded,due,usd\n2024-03-13,2024-06-13,1", "date_column", "due", {"2024-06-13": 1}),
    ],
)
def test_an_ambiguity_names_the_argument_that_settles_it(text, argument, value, expected):
    with pytest.raises(ValueError, match=f"{argument}="):
        read(text)
    assert read(text, **{argument: value}) == expected


@pytest.mark.parametrize(
    "row",
    [
        "2024-03-14,about 5",
        "2024-03-14,58.69K",
        "2024-03-14,inf",
        "2024-03-14,1.2.3",
        "2024-03-14,1,234.5",
        "2024-02-30,5",
        "2024-03-1x,5",
        "Mrach 14 2024,5",
        "2024-03-14;5",
        ",5",
        '2024-03-14,"5\n2024-03-20,6',
    ],
)
@pytest.mark.parametrize("after", ["", "\n2024-03-15,4.5"])
def test_a_bad_row_gives_its_line(row, after):
    with pytest.raises(ValueError, match="line 5"):
        read(f"Date,Price\n\n2024-03-12,4.4\n2024-03-13,4.5\n{row}{after}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date;Price\n13.3.2024 16:00;1 234,5\n14.3.2024 16.00;1 235,5", "line 3"),
        ("Date;Price\n13.3.2024 16.00;1 234,5", "no rows"),
        ("Date,Copper\n2024-03-13,5 per tonne", "line 2"),
        ("2024-03-13 999\n" * 401 + "2024-03-14 1 001\n" + "2024-03-15 999\n" * 9, "several price"),
    ],
    ids=["one odd time", "all odd times", "no price readable", "one split price"],
)
def test_files_that_invite_a_misreading(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


ROWS = [["Cushing"], ["Key", "RWTC"], ["Date", "Spot"], [datetime.datetime(2024, 3, 13), 1.234]]
ROWS += [[datetime.datetime(2024, 3, 14), 11]]
COVER = [["Data 1", 1, "3/14/2024"], ["Released", None, "3/15/2024"]]


def xlsx(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def xls(path, **sheets):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="mmm dd, yyyy")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value, *[dated] * isinstance(value, datetime.datetime))
    book.save(path)
    return path


@pytest.mark.parametrize("write", [xlsx, xls])
def test_workbooks(write, tmp_path):
    path = write(tmp_path / "prices", contents=COVER, data=ROWS)
    with path.open("rb") as file:
        assert bs.read_prices(file).to_dict() == {ROWS[3][0]: 1.234, ROWS[4][0]: 11}
    path = write(tmp_path / "two", one=ROWS, two=[[date, 7] for date, _ in ROWS[3:]])
    with pytest.raises(ValueError, match="sheet="):
        bs.read_prices(path)
    assert bs.read_prices(path, sheet="two").tolist() == [7, 7]
    assert bs.read_prices(path, "spot").tolist() == [1.234, 11]


def test_a_spreadsheet_error_is_not_a_missing_price(tmp_path):
    with pytest.raises(ValueError, match="line 6"):
        bs.read_prices(xlsx(tmp_path / "a.xlsx", data=[*ROWS, ["2024-03-15", "#DIV/0!"]]))


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    path = xlsx(tmp_path / "a.xlsx", data=ROWS)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match="excel"):
        bs.read_prices(path)


def test_files_that_hold_no_prices(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(ValueError, match="200 MB"):
        bs.read_prices(tmp_path / "huge.csv")
    for content in (b"", b"Date,Price\n", b"PK\x03\x04 broken", bytes(range(256))):
        with pytest.raises(ValueError, match="path"):
            bs.read_prices(io.BytesIO(content))
