"""Small files that were once misread, each with its right result."""

import warnings
from pathlib import Path

import pandas as pd
import pytest

import bidstock as bs

pytestmark = pytest.mark.filterwarnings("ignore:Rows with no label")
INPUTS = Path(__file__).with_name("inputs")


def read(name, **options):
    (path,) = INPUTS.glob(f"{name}-*")
    return (bs.read_tenders if name[0] == "t" else bs.read_prices)(path, **options)


def markup(rows, share):
    return round(bs.fit_rivals(rows.bid, share * rows.estimate, rows.tender).markup, 3)


def test_totals_among_items_and_names_written_once():
    with pytest.warns(bs.BidstockWarning, match="Skipped 120 rows with a total"):
        right = read("t1", duplicates="sum")
    assert (len(right), right.bid[0], markup(right, 0.9)) == (120, 176_840, 0.058)
    pd.testing.assert_frame_equal(read("t1", where={"item": "Total"}), right)
    for name in "t2a", "t2b":
        pd.testing.assert_frame_equal(read(name, duplicates="sum"), right)
        with pytest.raises(ValueError, match="line items"):
            read(name)


def test_facts_written_once():
    assert read("t3", where={"district": "North"}).tender.tolist() == [*"AACC"]
    valid = read("t3", where={"status": "valid"})
    assert valid[valid.tender == "B"].estimate.tolist() == [200_000] * 2


def test_one_contract_on_one_sheet():
    with pytest.raises(ValueError, match=r"'Alder' spans .3: 'Rate', 4: 'Amount'"):
        read("t4", bid=["Alder", "Birch"], estimate="Office figure", duplicates="sum")
    for estimate in {"estimate": 8}, {"bid": [4, 6, 8], "client": 8}:
        with pytest.warns(bs.BidstockWarning, match="1 row with a total"):
            found = read("t4", **{"bid": [4, 6], "duplicates": "sum"} | estimate)
        right = [[0, 725_889, 642_414], [0, 609_533, 642_414]]
        assert found[["tender", "bid", "estimate"]].to_numpy().tolist() == right
    with pytest.warns(bs.BidstockWarning, match="one contract, pass duplicates='sum'"):
        read("t4", bid=[4, 6], estimate=8)


def test_the_estimate_as_a_bidder():
    client = "Engineer's Estimate"
    with pytest.warns(bs.BidstockWarning, match=f'client="{client}"'):
        listed = read("t5", estimate="our_cost")
    with pytest.warns(bs.BidstockWarning, match="80 rows with the client's estimate"):
        assert markup(read("t5", estimate="our_cost", client=client), 1) == 0.162
    found = read("t5", client=client)
    assert found.estimate.tolist() == listed.bid[listed.bidder == client].repeat(3).tolist()


def test_items_that_do_not_add_up():
    with pytest.warns(bs.BidstockWarning, match="2 rows with part of an incomplete bid.*'Birch'"):
        found = read("t6", duplicates="sum")
    assert found.drop(columns="date").to_numpy().tolist() == [
        ["1/2022-03-01", "Alder", 95_000, 100_000, 80_000],
        ["1/2023-03-01", "Alder", 200_000, 200_000, 160_000],
    ]


def test_rows_that_hold_only_a_bid():
    assert read("t7").bid.tolist() == [105_000, 90_000, 205_000, 190_000]


def test_a_year_and_a_month():
    dates = read("t8", date=["Year", "Month"]).date
    assert dates.astype(str).tolist() == ["2022-11-01", "2022-03-01", "2023-05-01"]


def test_a_floor_that_moves():
    rows = read("t9")
    with pytest.warns(bs.BidstockWarning, match="crowd"):
        bs.backtest_bids(rows.bid, 0.82 * rows.estimate, rows.tender, dates=rows.date)


def test_prices():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(read("p1", column="Resin")) == 120
    halves = read("p2", where={"area": "NORTH"})
    assert halves.index.tolist() == pd.date_range("2021", periods=6, freq="6MS").tolist()
    assert read("p3", where={"Area": "South"}).tolist() == [6.1, 6.4, 6.2, 6.9]
    with pytest.raises(ValueError, match=r"line 7.*never calculated"):
        read("p4")


def bids(name, said, **options):
    with pytest.warns(bs.BidstockWarning, match=said):
        return read(name, **options)[["bidder", "bid"]].to_numpy().tolist()


def test_subtotals_above_their_items():
    options = {"bid": [4, 6], "estimate": None, "duplicates": "sum"}
    right = [["Alder Paving", 9_000], ["Birch Roads", 9_600]]
    assert bids("t10", r"^Skipped 2 rows with a total \(.*\)\.$", **options) == right
    with_option = [["Alder Paving", 11_500], ["Birch Roads", 11_100]]
    assert bids("t11", "total of 9,000.00 on line 12 is not the sum", **options) == with_option


def test_a_firm_called_total():
    found = bids("t12", r"^Skipped 2 rows with no bid \(.*\)\.$")
    assert found[:2] == [["Alder", 400_000], ["Total Groundworks", 400_000]]
    assert len(found) == 4


def test_a_column_of_currencies():
    assert len(bids("t13", r"'currency' has several units, \['GBP', 'USD'\]", estimate=None)) == 5
    assert len(read("t13", estimate=None, where={"currency": "USD"})) == 3


def test_cells_with_no_true_value():
    with pytest.raises(ValueError, match=r"line 5.*never calculated"):
        read("t14", duplicates="sum")
    assert [bid for _, bid in bids("t15", "no bidder", duplicates="sum")] == [
        95_000,
        42_000,
        57_000,
        99_000,
    ]


def test_the_jobs_floor_on_every_item():
    found = read("t16", duplicates="sum")
    assert found[["estimate", "floor"]].to_numpy().tolist() == [[100_000, 55_000]] * 2


def test_costs_from_the_median_bid():
    rows = read("t17", estimate=None)
    costs = 0.9 * rows.groupby("tender").bid.transform("median")
    bs.fit_rivals(rows.bid, costs, rows.tender)  # and a warning would fail the test


def test_prices_in_workbooks():
    with pytest.raises(ValueError, match="1: 'crowns a litre', 2: 'dollars a tonne'"):
        read("p5", column="Gasoil")
    assert read("p5", column="dollars a tonne").iloc[0] == 810
    assert read("p6", where={"Product": "Plate"}).tolist() == [1001, 1002, 1003, 1004]
    assert read("p7").tolist() == [410, 411, 412, 413, 414]


def test_odd_dates():
    assert read("p8").index.tolist() == pd.date_range("2021", periods=15, freq="MS").tolist()
    with pytest.raises(ValueError, match=r"'IDX102022'.*date_format="):
        read("p9", column="Tar")
    tar = read("p9", column="Tar", date_format="IDX%m%Y")
    assert tar.index.tolist() == pd.date_range("2022-10", periods=5, freq="MS").tolist()
    assert tar.tolist() == [140.2, 141.0, 138.7, 137.9, 139.4]
    with pytest.raises(ValueError, match="'2031년03월1주'"):
        read("p10")


def test_payments_by_stages():
    options = {"estimate": None, "duplicates": "sum"}
    with pytest.warns(bs.BidstockWarning) as caught:
        assert read("t18", **options).bid.tolist() == [50_000, 55_000, 48_500]
    routine, doubt = (str(each.message) for each in caught)
    assert "called 'Paving'" in routine
    assert all(words in doubt for words in ("too low", "lines [4, 7, 10]", "totals=[]"))
    assert read("t18", totals=[], **options).bid.tolist() == [100_000, 110_000, 97_000]


def test_codes_that_change():
    with pytest.warns(bs.BidstockWarning, match="Skipped 12 rows with a number but no date"):
        assert read("p11", date_format="IDX%m%Y").tolist() == [113.5 + n for n in range(12)]


def test_a_stated_format_is_strict():
    with pytest.raises(ValueError, match=r"'1012024' on line 2.*2024-01-01 and as 2024-01-10"):
        read("p12", date_format="%d%m%Y")
    assert read("p13", date_format="M%m%y").index.year.unique().tolist() == [1960, 1961, 1962]


@pytest.mark.parametrize(("name", "cause"), [("t19", "never calculated"), ("t20", "Fehler:502")])
def test_a_label_that_the_workbook_marks_as_having_no_value(name, cause):
    with pytest.raises(ValueError, match=cause):
        read(name)


def test_the_whole_bid_on_each_items_row():
    options = {"bid": "Offer", "tender": "Job", "bidder": "Firm", "estimate": None}
    with pytest.raises(ValueError, match=r"pass duplicates='first'") as error:
        read("t21", **options)
    assert "'sum'" not in str(error.value)
    assert read("t21", duplicates="first", **options).bid[0] == 120_500
    with pytest.warns(bs.BidstockWarning, match="too high.*duplicates='first'"):
        read("t21", duplicates="sum", **options)


def test_one_label_for_two_tenders():
    options = {"bid": ["Alder", "Birch", "Cedar"], "date": "Opened", "estimate": None}
    with pytest.warns(bs.BidstockWarning, match="line 3 and line 4.*add the date's column"):
        read("t22", tender="Job", **options)
    assert read("t22", tender=["Job", "Opened"], **options).date.nunique() == 4


def test_names_beside_their_bids():
    options = {"bid": [3, 5, 7], "tender": "Job", "estimate": None}
    found = read("t23", bidder=[2, 4, 6], **options)
    assert "".join(found.bidder.str[0]) == "ABCCABCA"
    assert found.bid[found.bidder == "Alder"].tolist() == [410_000, 240_500, 104_000]
    with pytest.warns(bs.BidstockWarning, match="bidder=2 has no effect"):
        read("t23", bidder=2, **options)
