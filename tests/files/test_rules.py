"""The rules that both readers share, on forms other than those in `inputs`."""

import io
import warnings

import pandas as pd
import pytest

import bidstock as bs


def attempt(reader, text, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = reader(io.StringIO(text.replace("|", "\n")), **options)
    return result, " ".join(str(each.message) for each in caught)


def prices(text, **options):
    found, said = attempt(bs.read_prices, text, **options)
    return {f"{date:%y-%m-%d}": price for date, price in found.items()}, said


def tenders(text, **options):
    return attempt(bs.read_tenders, text, **{"estimate": None} | options)


TURN = {"21-11-01": 1.5, "21-12-01": 2.5, "22-01-01": 3.5, "22-02-01": 4.5}


@pytest.mark.parametrize(
    "text",
    [
        "Period,P|2021 Nov,1.5|Dec,2.5|2022 Jan,3.5|Feb,4.5",
        "Period,P|Nov 2021,1.5|Dec,2.5|Jan 2022,3.5|Feb,4.5",
        "Period,P|2022 Feb,4.5|Jan,3.5|2021 Dec,2.5|Nov,1.5",
        "Period,P|2021,|Nov,1.5|Dec,2.5|2022,|Jan,3.5|Feb,4.5",
        "Period,P|2021M11,1.5|M12,2.5|2022M01,3.5|M02,4.5",
        "Period,P|2021-11,1.5|12,2.5|2022-01,3.5|02,4.5",
        "年月,P|2021年11月,1.5|12月,2.5|2022年1月,3.5|2月,4.5",
        "Date,P|1 Nov 2021,1.5|1 Dec,2.5|1 Jan 2022,3.5|1 Feb,4.5",
        "Year,Month,P|2021,Nov,1.5|〃,Dec,2.5|2022,Jan,3.5|〃,Feb,4.5",
    ],
)
def test_a_year_written_once(text):
    assert prices(text) == (TURN, "")


def test_a_year_written_once_for_quarters_days_and_grids():
    assert prices("Period,P|2021 Q3,1|Q4,2|2022 Q1,3")[0] == {
        "21-07-01": 1,
        "21-10-01": 2,
        "22-01-01": 3,
    }
    days = "Year,Month,Day,P|2021,3,5,1.5|,,6,2.5|,4,1,3.5"
    assert prices(days) == ({"21-03-05": 1.5, "21-03-06": 2.5, "21-04-01": 3.5}, "")
    grid = "Year,Item,Q1,Q2|2021,Tin,1,2|,Zinc,3,4|2022,Tin,5,6|,Zinc,7,8"
    assert [*prices(grid, where={"Item": "Zinc"})[0].values()] == [3, 4, 7, 8]


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("Period,P|2021 Nov,1.5|Dec,2.5|Jan,3.5|Feb,4.5", "'Jan' on line 4"),
        ("Period,P|Dec,2.5|2022 Jan,3.5|Feb,4.5|Mar,5.5", "line 2, but 'Dec'"),
        ("Date,P|2021-11-01,1.5|2021-11-02,1.5|03,2.5|2021-11-04,3.5", "line 4, but '03'"),
    ],
)
def test_a_year_that_the_rows_above_do_not_give(text, cell):
    with pytest.raises(ValueError, match=cell):
        prices(text)


def test_labels_and_dates_written_once_among_prices():
    by_label = "Item,Date,P|Tin,2021-11,1|,2021-12,2|Zinc,2021-11,3|,2021-12,4"
    by_date = "Date,Item,P|2021-11,Tin,1|,Zinc,3|2021-12,Tin,2|,Zinc,4"
    headed = "Item,Date,P|Tin,,|,2021-11,1|,2021-12,2|Zinc,,|,2021-11,3|,2021-12,4"
    for text in by_label, by_date, headed:
        assert prices(text, where={"Item": "Zinc"}) == ({"21-11-01": 3, "21-12-01": 4}, "")
        assert prices(text, where={"Item": "Tin"}) == ({"21-11-01": 1, "21-12-01": 2}, "")
    with pytest.raises(ValueError, match="'Item' tells such rows apart"):
        prices(by_date)


@pytest.mark.parametrize(
    "text",
    [
        "Date,P,Flag|2021-09,1,p|2021-10,2,|2021-11,3,|2021-12,4,",
        "Date,P,Kind|2021-08,5,|2021-09,1,p|2021-10,2,|2021-11,3,",
    ],
)
def test_a_remark_is_not_filled_down(text):
    assert prices(text, where={2: "p"})[0] == {"21-09-01": 1}


def test_rows_under_an_error_are_not_left_out_in_silence():
    text = "Item,Date,P|Tin,2021-09,1|,2021-10,2|#REF!,2021-11,3|,2021-12,4"
    found, said = prices(text, where={"Item": "Tin"})
    assert (len(found), "an error in 'Item', as on line 4" in said) == (2, True)


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("tender,date,bid|A,2021 Nov,1|B,Dec,2|C,2022 Jan,3|D,Feb,4", None),
        ("tender,Y,M,bid|A,2021,11,1|B,,12,2|C,2022,1,3|D,,2,4", ["Y", "M"]),
    ],
)
def test_a_year_written_once_for_several_tenders(text, date):
    assert tenders(text, date=date)[0].date.dt.strftime("%y-%m-%d").tolist() == list(TURN)


def test_a_letting_date_written_once_and_one_that_is_lost():
    found, said = tenders("tender,date,bid|A,2021-11-01,1|B,,2|C,2022-01-01,3|D,,4")
    assert (found.date.dt.month.tolist(), "no 'date', as on line 3" in said) == (
        [11, 11, 1, 1],
        True,
    )
    found, _ = tenders("tender,date,bid|A,2021-11-01,1|B,,2|C,2022-01-01,3|D,2022-01-02,4")
    assert found.date.isna().tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    "date_format", ["%Y.%m", "P%y-%m", "%m%Y", "%Y day %j", "%Y%m%d-%H", "%d/%Y/%m", "%b'%y"]
)
def test_a_stated_form_of_date(date_format):
    texts = pd.to_datetime(list(TURN), format="%y-%m-%d").strftime(date_format)
    rows = [f"{text},{price}" for text, price in zip(texts, TURN.values(), strict=True)]
    assert prices("|".join(["When,P", *rows]), date_format=date_format) == (TURN, "")
    across = f"Item,{','.join(texts)}|Tin,1.5,2.5,3.5,4.5|Lead,7,8,9,9"
    assert prices(across, column="Tin", date_format=date_format) == (TURN, "")
    found, _ = tenders("|".join(["date,bid", *rows]), date_format=date_format)
    assert found.date.dt.strftime("%y-%m-%d").tolist() == list(TURN)


def test_weeks_in_a_stated_form_start_on_monday():
    found, _ = prices("W,P|wk 01 of 2021,1|wk 02 of 2021,2", date_format="wk %V of %G")
    assert list(found) == ["21-01-04", "21-01-11"]


@pytest.mark.parametrize("read", [prices, tenders])
def test_dates_that_cannot_be_read(read):
    with pytest.raises(ValueError, match=r"'FY21/p03'.*date_format="):
        read("date,bid|FY21/p03,1.5|FY21/p04,2.5")
    with pytest.raises(ValueError, match=r"'12/25/2021'.*date_format="):
        read("date,bid|01/02/2021,1.5|12/25/2021,2.5|03/02/2021,2.5", date_format="%d/%m/%Y")
    for wrong in "%d/%m", "%Q", "YYYY-MM", "%Y%Y":
        with pytest.raises(ValueError, match="date_format is"):
            read("date,bid|2021-01-01,1.5", date_format=wrong)
    with pytest.raises(TypeError, match="date_format is"):
        read("date,bid|2021-01-01,1.5", date_format=5)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Month,Oil,|,litre,tonne|2021-11,1,2|2021-12,3,4", "Oil"),
        ("Month,Oil,,Gas,|2021-11,1,2,3,4|2021-12,3,4,5,6", "Oil"),
        ("Month,Oil,Oil|2021-11,1,2|2021-12,3,4", "Oil"),
        ("Year,Q1,Q2,Q1,Q2|2021,1,2,3,4|2022,3,4,5,6", "Q1"),
    ],
)
def test_a_name_that_fits_two_columns_of_prices(text, column):
    with pytest.raises(ValueError, match=r"names 2 columns.*spans .1: .*, [23]: "):
        prices(text, column=column)


def test_a_column_by_position_keeps_the_name_above_it():
    text = "Month,Oil,,Gas,|2021-11,1,2,3,4|2021-12,3,4,5,6"
    assert attempt(bs.read_prices, text, column=4)[0].name == "Gas"
    for head in "No,Ash,,Elm,", "No,Ash,,Elm,|,Rate,Amount,Rate,Amount", ",Bids,,,|No,Ash,,Elm,":
        text = f"{head}|a,1,20,3,40|b,2,30,4,50"
        assert tenders(text, bid=[2, 4])[0].bidder.tolist() == ["Ash", "Elm"] * 2
        assert tenders(text, bid=[4])[0].bidder.tolist() == ["Elm"] * 2
        with pytest.raises(ValueError, match="'Ash' spans"):
            tenders(text, bid=["Ash", "Elm"])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("tender,Ash,Elm|A,$500,£420", {"bid": ["Ash", "Elm"]}),
        ("tender,Ash (USD),Elm (GBP)|A,500,420", {"bid": [1, 2]}),
        ("tender,bid,estimate|A,$500,€420", {"estimate": "estimate"}),
        ("tender,bid,paid in|A,500,USD|A,420,GBP", {}),
        ("tender,bid,Währung|A,500,Euro|A,420,Franken", {}),
        ("tender,bid,bid currency,estimate currency|A,500,USD,EUR", {}),
        ("tender,bid,currency|A,500,USD|A,£420,", {}),
    ],
)
def test_two_currencies_among_tenders(text, options):
    assert "several units" in tenders(text, **options)[1]


@pytest.mark.parametrize(
    "text",
    [
        "tender,bid,currency|A,$500,CAD|A,$420,CAD",
        "tender,bid,currency|A,500,€|A,420,EUR|A,430,",
        "tender,bid,unit|A,500,m|A,420,LS",
    ],
)
def test_one_currency_among_tenders(text):
    assert tenders(text)[1] == ""


def test_two_currencies_in_a_column_beside_prices():
    assert "['EUR', 'GBP']" in prices("Date,Price,In|2021-11,1.5,GBP|2021-12,2.5,EUR")[1]


def test_a_label_with_a_stray_stop_or_space():
    text = "Date,Product,Price|2024-01,Hot plate.,5|2024-02,hot  plate,6|2024-02,Scrap,1"
    assert [*prices(text, where={"Product": "Hot plate"})[0].values()] == [5, 6]


@pytest.mark.parametrize("rows", ["X132024,1|X012024,2|X022024,3", "X012024,1|X022024,2|X132024,3"])
def test_a_first_or_last_date_that_breaks_its_stated_form(rows):
    with pytest.raises(ValueError, match="'X132024' on line"):
        prices(f"Month,Price|{rows}", date_format="X%m%Y")


def test_one_currency_in_a_price_and_another_beside_one():
    text = "Date,Price,Currency|2024-01,$1,|2024-02,3,"
    assert "['EUR', 'USD']" in prices(f"{text}EUR")[1]
    assert not prices(f"{text}US Dollar")[1]


def test_years_over_months_are_no_title_over_a_grid():
    assert prices(",2021,,2022,|,Nov,Dec,Jan,Feb|Tar,1.5,2.5,3.5,4.5", column="Tar")[0] == TURN
    grid = ",,2015|Area,Year,Jun,Jul|N,2020,1,2|N,2021,3,4"
    assert prices(grid)[0] == {"20-06-01": 1, "20-07-01": 2, "21-06-01": 3, "21-07-01": 4}


def test_a_year_holds_for_a_tender_that_has_only_a_month():
    text = "Year,Month,tender,bid|2023,11,A,100|,12,B,200|2024,1,C,300|2024,2,D,500"
    found, _ = tenders(text, date=["Year", "Month"])
    assert found.date.dt.strftime("%y-%m").tolist() == ["23-11", "23-12", "24-01", "24-02"]
