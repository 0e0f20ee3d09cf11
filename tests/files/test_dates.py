"""Files whose dates could be misread, and what is said of those that stay unread."""

import io
import re

import pandas as pd
import pytest

import bidstock as bs


def read(content, column=None, **options):
    file = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
    return bs.read_prices(file, column, **options)


def dates(content, column=None, **options):
    return " ".join(read(content, column, **options).index.strftime("%Y-%m-%d"))


WEEKS = "2023-12-25 2024-01-01 2024-01-08"
YEARS = "2000-01-01 2001-01-01 2002-01-01"
DAYS = "2024-01-02 2024-01-03 2024-01-04"
MONTHS = "2023-11-01 2023-12-01 2024-01-01"


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Date", "2023-W52|2024-W01|2024-W02", WEEKS),
        ("Date", "2023W52|2024W1|2024 wk 2", WEEKS),
        ("Datum", "KW 52/2023|KW 1/2024|KW 2/2024", WEEKS),
        ("Week", "2023-52|2024-01|2024-02", WEEKS),
        ("Semaine", "52/2023|01/2024|02/2024", WEEKS),
        ("Year-week", "202352|202401|202402", WEEKS),
        ("Week ending", "2024-01-02|2024-01-03|2024-01-04", DAYS),
        ("Year,Week", "2023,52|2024,1|2024,2", WEEKS),
        ("Jahr,Monat,KW", "2023,12,52|2024,1,1|2024,1,2", WEEKS),
        ("Year", "2000/01|2001/02|2002/03", YEARS),
        ("Season", "2000-01|2001-02|2002-03", YEARS),
        ("Crop", "2000/2001|2001/2002|2002/2003", YEARS),
        ("Quarter", "2023-3|2023-4|2024-1", "2023-07-01 2023-10-01 2024-01-01"),
        ("Month", "2023-11|2023-12|2024-01", MONTHS),
        (",", "2023,November|2023,December|2024,January", MONTHS),
        (",", "2023,Nov|,Dec|2024,Jan", MONTHS),
        ("Date,Prompt", "45293,2024-04-02|45294,2024-04-03|45295,2024-04-04", DAYS),
        ("Delivery date,Datum", "2024-04-02,20240102|2024-04-03,20240103|2024-04-04,20240104", DAYS),
        ("Date,Ore,Datum", "2024-03-11,1,45293|2024-03-12,2,45294|2024-03-13,3,45295", DAYS),
        ("Year,Wk no", "2023,52|2024,1|2024,2", WEEKS),
        ("Prices by week\nMonth", "2023-11|2023-12|2024-01", MONTHS),
        ("Week,Start", "2024-W01,2024-01-02|2024-W01,2024-01-03|2024-W01,2024-01-04", DAYS),
        ("Year,Settlement date", "2024,2024-01-02|2024,2024-01-03|2024,2024-01-04", DAYS),
        ("Date,Ore,Date", "20240311,1,20240102|20240312,2,20240103|20240313,3,20240104", DAYS),
    ],
)  # fmt: skip
def test_what_the_dates_are(header, cells, expected):
    rows = "".join(f"{cell},{n}.5\n" for n, cell in enumerate(cells.split("|"), start=7))
    assert dates(f"{header},Zinc\n{rows}", "Zinc") == expected


def test_a_short_block_of_compact_dates_keeps_its_own():
    long = [f"{day:%Y%m%d},1.5" for day in pd.date_range("2024-03", periods=20)]
    own = ["20240102,7", "20240103,8", "20240104,9", *[","] * 17]
    text = "Date,Ore,Date,Zinc\n" + "\n".join(map(",".join, zip(long, own, strict=True)))
    assert dates(text, "Zinc") == DAYS


@pytest.mark.parametrize("form", ["%Y-%d-%m", "%m/%d/%Y"])
def test_days_that_a_spreadsheet_took_for_months(form):
    truth = pd.bdate_range("2024-01-02", periods=45)
    text = "".join(f"{day:{form if day.day <= 12 else '%d/%m/%Y'}},5\n" for day in truth)
    with pytest.warns(bs.BidstockWarning, match="swapped in 18 rows"):
        assert (read(text).index == truth).all()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([*[f"2023-05-{day}" for day in (15, 16)], "2032-05-17", "2023-05-18", "2023-05-19"], "2032"),
        ([f"{year}-01-{month:02}" for year in (2022, 2023) for month in range(1, 13)], "12 January"),
        ([f"{year}-{part}" for year in (2022, 2023) for part in range(1, 5)], "'Quarter'"),
    ],
)  # fmt: skip
def test_a_run_of_dates_that_is_in_doubt(cells, message):
    with pytest.warns(bs.BidstockWarning, match=message):
        assert read("".join(f"{cell},5\n" for cell in cells)).size == len(cells)


def test_a_season_runs_into_the_next_year():
    grid = "Market,Season,Nov,Dec,Jan,Avg\nA,2023/24,1.5,2.5,3.5,2.5\nB,2023/24,7,8,9,8\n"
    assert dates(grid, where={"Market": "B"}) == MONTHS
    assert dates(grid + ",2024/25,4,5,6,5", "Jan", where={"Market": "B"}) == "2024-01-01 2025-01-01"


def test_the_finest_of_several_frequencies():
    rows = ["Title,Bricks", "Unit,", "Release date,17-04-2024", "2022,5.5", "2023,6.5", "2023 Q4,6"]
    text = "\n".join([*rows, "2023 NOV,1", "2023 DEC,2", "2024 JAN,3"])
    with pytest.warns(bs.BidstockWarning, match="1 row with a lower frequency.*2 rows"):
        prices = read(text)
    assert (prices.name, prices.tolist()) == ("Bricks", [1, 2, 3])


def test_flags_and_missing_marks():
    cells = ["1.5 p", "2.5 ep", "3.5(r)", "4.5*", "[e] 5.5", "6.5E", ":", ": c", "[x]", "(NA)", "x"]
    text = "".join(f"2023-{n:02};{cell}\n" for n, cell in enumerate(cells, start=1))
    with pytest.warns(bs.BidstockWarning, match="5 rows with a missing price"):
        assert read(text).tolist() == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]


def test_line_breaks_in_cells():
    text = 'Grade,Date,"Price\n(t)"\n"Oats\n(feed)",2024-01-02,7\n,2024-01-03,8\n,2024-01-04,9'
    assert dates(text) == DAYS
    with pytest.warns(bs.BidstockWarning, match="label is empty"):
        read(text, where={"Grade": "Oats\n(feed)"})


def test_dates_among_the_header_rows():
    head = ",Tin,Zinc\nFirst,2023-01-02,2024-01-02\nLast,2024-01-03,2024-01-04\nCount,103,103\n"
    text = head + "".join(f"{day},1,2\n" for day in DAYS.split())
    assert dates(text, "Zinc") == DAYS
    assert read(text, 2).name != "103"


def test_one_currency_may_be_written_two_ways_and_two_are_refused():
    assert read("2024-01-02;$7\n2024-01-03;8 USD\n2024-01-04;9").tolist() == [7, 8, 9]
    with pytest.warns(bs.BidstockWarning, match="EUR.*HRK"):
        read("Date,Price,Currency\n2024-01-02,70,HRK\n2024-01-03,9,EUR")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2024-01-02;70 HRK\n2024-01-03;9 €", "70 HRK.*9 €"),
        ("Trade date,Prompt date,Zinc\n45293,2024-04-02,1.5\n45294,2024-04-03,2.5", "date_column="),
        ("Week,Release date,Zinc\n2024-W01,2024-01-15,1\n2024-W02,2024-01-22,2", "date_column="),
        ("Year,Nov,Dec,Jan\n2022,1,2,3\n2023,4,5,6", "calendar year"),
        ("Season,Q1,Q2\n2022/23,1,2\n2023/24,4,5", "calendar year"),
        ("Year,Half,Zinc\n2021,I,1\n2021,II,2\n2022,I,3\n2022,II,4", "names no day.*read_csv"),
        ("2024-P1;1\n2024-P2;2", r"2024-P1 \| 1.*sep=';'"),
        ('[{"date": "2024-03-13", "price": 10.5}]', "JSON.*read_json"),
        ('{"date": 1}\n{"date": 2}', "JSON Lines.*lines=True"),
        (b"PAR1\x15\x04\0\0", "Parquet.*read_parquet"),
        ("Year,Zinc\n2001/02,5\n2002/03,6\n2003/05,7", "2003/05.*crop years"),
        (b"%PDF-1.7", "PDF"),
    ],
    ids=range(12),
)  # fmt: skip
def test_a_refusal_names_its_cause_and_no_harmful_argument(content, message):
    with pytest.raises(ValueError, match="(?s)" + message) as caught:
        read(content)
    assert not re.search("duplicates=|where=", str(caught.value))


def test_the_lines_of_pandas_work(tmp_path):
    path = tmp_path / "prices.json"
    path.write_text('[{"date": "2024-03-13", "price": 10.5}, {"date": "2024-03-14", "price": 11}]')
    with pytest.raises(ValueError, match="To make one") as caught:
        bs.read_prices(path)
    names = {"path": path}
    exec(str(caught.value).split("To make one:")[1].replace("\n    ", "\n"), names)
    assert names["prices"]["2024-03-14"] == 11


@pytest.mark.parametrize(
    ("early", "late", "options"),
    [("%Y-%d-%m", "%Y-%m-%d", {}), ("%m/%d/%Y", "%d/%m/%Y", {"dayfirst": True})],
)
def test_the_repair_never_overrides_iso_dates_or_a_stated_order(early, late, options):
    days = pd.bdate_range("2024-01-02", periods=45)
    cells = [f"{day:{early if day.day <= 12 else late}}" for day in days]
    with pytest.warns(bs.BidstockWarning, match="read as written"):
        found = read("".join(f"{cell},5\n" for cell in cells), **options)
    assert found.index.tolist() == sorted(pd.to_datetime(cells, format=late))
