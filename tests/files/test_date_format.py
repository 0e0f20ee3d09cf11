"""A stated format, in both readers."""

import datetime
import io

import pandas as pd
import pytest

import bidstock as bs
from bidstock.files import workbook
from bidstock.files.readings import readings

pytestmark = pytest.mark.filterwarnings("ignore::bidstock.BidstockWarning")


@pytest.fixture(params=["prices", "tenders"])
def dates(request, monkeypatch):
    monkeypatch.setattr(workbook, "_run_child", lambda request: None)  # which is slow to start

    def read(cells, date_format, in_a_workbook=False):
        table = pd.DataFrame({"date": cells, "bid": 5.5})
        file = io.BytesIO()
        table.to_excel(file, index=False) if in_a_workbook else table.to_csv(file, index=False)
        file.seek(0)
        if request.param == "prices":
            found = bs.read_prices(file, date_format=date_format).index
        else:
            found = bs.read_tenders(file, estimate=None, date_format=date_format).date
        return " ".join(f"{day:%Y-%m-%d}" for day in found)

    return read


@pytest.mark.parametrize(
    ("cells", "date_format", "in_a_workbook"),
    [
        (["1112024", "2512024"], "%d%m%Y", False),
        (["D2024111", "D2024125"], "D%Y%m%d", False),
        ([2023.1, 2023.11, 2023.12], "%Y.%m", True),
        (["2023.09", "2023.1", "2023.11"], "%Y.%m", False),
        ([50314, 50415, 50516], "%y%m%d", True),
        (["50314", "100415"], "%y%m%d", False),
    ],
)
def test_a_cell_that_fits_in_two_ways(cells, date_format, in_a_workbook, dates):
    with pytest.raises(ValueError, match=r"on line [23].*two ways"):
        dates(cells, date_format, in_a_workbook)


@pytest.mark.parametrize(
    ("cells", "date_format", "in_a_workbook", "right"),
    [
        (["2023.1", "2023.2", "2023.10"], "%Y.%m", False, "2023-01-01 2023-02-01 2023-10-01"),
        (["2023.1", "2023.2", "2023.10"], "%Y.%m", True, "2023-01-01 2023-02-01 2023-10-01"),
        ([20211, 20212, 202111], "%Y%m", True, "2021-01-01 2021-02-01 2021-11-01"),
        ([2023.09, 2023.11], "%Y.%m", True, "2023-09-01 2023-11-01"),
        ([4012024, 15012024], "%d%m%Y", True, "2024-01-04 2024-01-15"),
        ([12.2019, 1.202, 2.202], "%m.%Y", True, "2019-12-01 2020-01-01 2020-02-01"),
        ([9.202, 10.202, 11.202], "%m.%Y", True, "2020-09-01 2020-10-01 2020-11-01"),
        (["M0360", "M0361"], "M%m%y", False, "1960-03-01 1961-03-01"),
        (["März_2024", "mai_2024", "ОКТ_2024"], "%B_%Y", False, "2024-03-01 2024-05-01 2024-10-01"),
        (["X janv. 24", "X Şubat 24"], "X %b %y", False, "2024-01-01 2024-02-01"),
        (["Y60 W10", "Y60 W11"], "Y%y W%W", False, "1960-03-07 1960-03-14"),
    ],
)
def test_a_cell_that_fits_in_one(cells, date_format, in_a_workbook, right, dates):
    assert dates(cells, date_format, in_a_workbook) == right


def test_a_price_is_not_given_a_zero_to_make_it_a_date():
    file = io.BytesIO()
    pd.DataFrame({"Tin": [5.5, 6.5], "Month": [24.02, 24.03]}).to_excel(file, index=False)
    file.seek(0)
    found = bs.read_prices(file, "Tin", date_format="%y.%m")
    assert found.to_dict() == {pd.Timestamp("2024-02"): 5.5, pd.Timestamp("2024-03"): 6.5}


def test_two_digit_years_run_on_as_without_a_format(dates):
    years = range(1905, 2025, 7)
    found = dates([f"M03{year % 100:02}" for year in years], "M%m%y")
    assert found == " ".join(f"{year}-03-01" for year in years)


@pytest.mark.parametrize(
    "date_format",
    [
        "%Y%m%d%H%M%S",
        "%a %d %b %Y %I:%M%p",
        "%Y-%j",
        "%GW%V%u",
        "%Y%m%dT%H%M%S.%f%z",
        "%c",
        "%Y%%%m",
    ],
)
def test_what_strftime_writes_is_read_as_strptime_reads_it(date_format):
    for day in pd.date_range("1999-12-25", periods=60, freq="9001min", tz="UTC"):
        text = day.to_pydatetime().strftime(date_format)
        assert readings(text, date_format) == {datetime.datetime.strptime(text, date_format)}


def test_a_stated_order_is_never_swapped(dates):
    days = pd.date_range("2024-01-01", periods=60)
    cells = [f"{day:%m/%d/%y}" if day.day <= 12 else f"{day:%d/%m/%y}" for day in days]
    assert "2024-12-02" in dates(cells, "%d/%m/%y")
