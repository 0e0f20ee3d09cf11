"""Totals, and the estimates and floors of line items."""

import io
import warnings

import numpy as np
import pytest

import bidstock as bs


def read(text, **options):
    options = {"estimate": None, "duplicates": "sum"} | options
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = bs.read_tenders(io.StringIO(text.replace("|", "\n")), **options)
    return found, " ".join(str(each.message) for each in caught)


def in_both_layouts(rows, head="item", **options):
    """Read rows of an item and each bidder's sum, with a column for each bidder and without."""
    rows = [row.split(",") for row in rows.split("|")]
    facts = head.count(",") + 1
    firms = ["Ash", "Elm", "Oak"][: len(rows[0]) - facts]
    wide = "|".join(",".join(row) for row in [[head, *firms], *rows])
    long = [["A", f, *row[:facts], row[facts + n]] for n, f in enumerate(firms) for row in rows]
    long = "|".join([f"tender,bidder,{head},bid", *map(",".join, long)])
    (one, said), (two, too) = read(wide, bid=firms, **options), read(long, **options)
    assert one.bid.tolist() == two.bid.tolist()
    assert ("not the sum" in said) == ("not the sum" in too)
    return one.bid.tolist(), said


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        ("a,10|b,20|c,30", [60]),
        ("a,10,11|b,20,25|c,30,31", [60, 67]),
        ("a,10,10|b,20,20|c,30,30|d,7,8", [67, 68]),
        ("a,10,11|b,10,11|c,35,31", [55, 53]),
        ("a,10|b,20|Total station,35", [65]),
        ("a,50,55|b,30,33|c,20,22|Total,100,110", [100, 110]),
        ("a,10|b,20|,30", [30]),
        (",30|a,10|b,20|,70|c,25|d,45", [100]),
        ("Roads subtotal,30|a,10|b,20|Drains subtotal,7|c,7", [37]),
        ("a,10,11|b,20,25|Yhteensä,30,36", [30, 36]),
        ("Tiet,30,36|a,10,11|b,20,25|Putket,70,71|c,25,31|d,45,40", [100, 107]),
        ("a,10,11|b,20,25|S,30,36|c,25,31|d,45,40|S,70,71|T,100,107", [100, 107]),
        ("a,10,11|b,20,25|S,30,36|c,25,31|S,25,31", [55, 67]),
        ("a,100,110|b,200,250|Less,-50,-20|Yhteensä,250,340", [250, 340]),
        ("a,1000.4,1100|b,2000.4,2500|Yhteensä,3001,3600", [3000.8, 3600]),
        ("Subtotal,30|Subtotal,70|Total,100", [100]),
    ],
)
def test_a_total_needs_its_arithmetic_and_one_more_sign(rows, right):
    found, said = in_both_layouts(rows)
    assert found == pytest.approx(right)
    assert "not the sum" not in said


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        ("a,10|b,20|Total,35", [30]),
        ("a,10|b,20|Base total,30|Option,5", [35]),
        ("a,10,11,12|b,20,25,20|Yhteensä,30,36,33", [30, 36, 32]),
    ],
)
def test_a_total_that_does_not_add_up(rows, right):
    found, said = in_both_layouts(rows)
    assert (found, "not the sum" in said) == (right, True)


def test_items_that_add_up_for_all_by_their_quantities_or_shares():
    assert in_both_layouts("a,1,10,12|b,2,20,24|c,3,30,36", "item,qty") == ([60, 72], "")
    for estimates in (100, 100, 100), (50, 30, 20):
        rows = "a,{},50,55|b,{},30,33|c,{},20,22".format(*estimates)
        assert in_both_layouts(rows, "item,estimate", estimate="estimate") == ([100, 110], "")


def test_unmarked_totals_where_each_tender_has_one_bidder():
    text = "tender,bidder,item,bid|A,Ash,a,10|A,Ash,b,20|A,Ash,c,30|B,Elm,a,5|B,Elm,b,7|B,Elm,c,12"
    assert read(text)[0].bid.tolist() == [30, 12]


@pytest.mark.parametrize(
    "name", ["Total Paving", "Paving Total", "Sub Total Ltd", "Grand Builders"]
)
@pytest.mark.parametrize("bid", [500, 900])
def test_a_word_in_a_firms_name_never_makes_it_a_total(name, bid):
    text = f"tender,bidder,bid|A,Ash Paving,400|A,Elm,500|A,{name},{bid}"
    for duplicates in None, "sum":
        found, said = read(text, duplicates=duplicates)
        assert (found.bid.tolist(), said) == ([400, 500, bid], "")


@pytest.mark.parametrize("row", ["A,Total,900", "A,Subtotal,900", "A,Total for A,900", ",,900"])
def test_a_total_in_place_of_a_name(row):
    text = f"tender,bidder,bid|A,Ash,400|A,Elm,500|{row}"
    assert read(text, duplicates=None)[0].bid.tolist() == [400, 500]


def test_a_firm_called_just_total_may_tie():
    assert len(read("tender,bidder,bid|A,Ash,400|A,Total,400", duplicates=None)[0]) == 2


def facts(estimates, floors, bids=(29, 52, 21)):
    rows = map("A,Ash,{},{},{},{}".format, "abc", bids, estimates, floors)
    text = "|".join(["tender,bidder,item,bid,estimate,floor", *rows])
    found, said = read(text, estimate="estimate")
    return found[["estimate", "floor"]].to_numpy()[0].tolist(), said


@pytest.mark.parametrize(
    ("estimates", "floors", "right"),
    [
        ((30, 50, 20), (25, 40, 15), [100, 80]),
        ((30, 50, 20), (55, 55, 55), [100, 55]),
        ((30, 50, 20), (25, 25, 25), [100, 25]),
        ((100, 100, 100), (55, 55, 55), [100, 55]),
        ((100, "", ""), (25, "", ""), [100, 25]),
        ((30, "", 20), (55, 55, 55), [np.nan, 55]),
    ],
)
def test_the_file_settles_whose_estimate_and_floor_they_are(estimates, floors, right):
    np.testing.assert_equal(facts(estimates, floors), (right, ""))


@pytest.mark.parametrize(
    ("estimates", "floors", "name"),
    [
        ((100, 100, 100), (25, 25, 25), "floor"),
        ((33, 33, 33), (25, 25, 25), "floor"),
        ((55, 55, 55), ("", "", ""), "estimate"),
    ],
)
def test_or_else_the_reader_refuses(estimates, floors, name):
    with pytest.raises(ValueError, match=f"same {name}.*the job's or each item's"):
        facts(estimates, floors)


def test_equal_estimates_that_only_fit_the_bids_as_a_sum():
    found, said = facts((33, 33, 33), (20, 30, 25))
    assert (found, "added up" in said) == ([99, 75], True)


def test_a_blank_is_not_filled_from_values_that_conflict():
    text = "tender,bidder,bid,estimate|A,Ash,90,100|A,Elm,95,|A,Oak,190,200"
    found, _ = read(text, estimate="estimate", duplicates=None, where={"bidder": "Elm"})
    assert found.estimate.isna().all()


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#VALUE!"])
@pytest.mark.parametrize("row", ["A,Ash,{},100", "A,Ash,90,{}"])
def test_an_error_in_place_of_a_sum(error, row):
    with pytest.raises(ValueError, match="on line 3"):
        read("tender,bidder,bid,estimate|A,Elm,95,100|" + row.format(error), estimate="estimate")


def test_an_item_that_is_not_available_for_any_bidder_is_not_free():
    text = "tender,item,Ash,Elm|A,a,10,11|A,b,#N/A,#N/A|B,a,10,11|B,b,20,25"
    found, said = read(text, bid=["Ash", "Elm"])
    assert (found.bid.tolist(), "lack an item" in said) == ([30, 36], True)


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        ("a,200,220|b,300,330|c,500,550", [4]),
        ("c,500,550|a,200,220|b,300,330", [2]),
        ("a,19467,22001|b,29200,33001|c,48667,55002", [4]),
        ("a,100,110|b,150,165|c,250,275|d,700,770", [4]),
        ("a,200,250|b,300,300|c,500,550", None),
        ("a,200,220|b,300,330|Total,500,550", None),
    ],
)
def test_bids_in_the_same_proportions_could_mean_two_things(rows, lines):
    _, said = in_both_layouts(rows)
    assert ("too low" in said) == bool(lines)
    assert (f"lines {lines}" in said) == bool(lines)
    every_row = np.array([row.split(",")[1:] for row in rows.split("|")], float).sum(axis=0)
    assert in_both_layouts(rows, totals=[]) == (every_row.tolist(), "")


def test_only_the_doubtful_tenders_lines_are_listed():
    fixed = "A,a,20,22|A,b,30,33|A,c,50,55|C,a,10,12|C,b,40,48|C,c,50,60"
    lone = "D,a,20,|D,b,30,|D,c,50,"
    for rows, lines in (
        (f"{fixed}|B,a,10,11|B,b,20,25|B,c,30,36", [4, 7]),
        (f"{fixed}|{lone}", [4, 7, 10]),
    ):
        assert f"lines {lines}" in read(f"tender,item,Ash,Elm|{rows}", bid=["Ash", "Elm"])[1]


def test_the_warning_says_what_the_totals_are_called():
    _, said = in_both_layouts("a,10,11|b,20,25|Yhteensä,30,36|c,25,31|d,45,40|Subtotal,70,71")
    assert "called 'Subtotal', 'Yhteensä'; totals= overrules" in said
    _, said = read("tender,bidder,bid|A,Ash,4|A,Elm,5|A,All firms,9", duplicates=None, totals=[4])
    assert "called 'All firms'" in said
    _, said = read("tender,bidder,bid|A,Ash,4|A,Ash,5|A,Ash,9", totals=[4])
    assert "called nothing" in said


@pytest.mark.parametrize(
    ("rows", "options", "right"),
    [
        ("A,Ash,a,10|A,Ash,b,20|A,Ash,c,30", {"totals": [4]}, [30]),
        ("A,Ash,a,10|A,Ash,b,20|A,Ash,Total,30|A,Ash,c,5", {"totals": np.array([5])}, [60]),
        ("A,Ash,a,10||A,Ash,b,20|A,Ash,c,30", {"totals": (5,)}, [30]),
        ("A,Ash,a,10|A,Elm,a,20|A,Kaikki,a,35", {"totals": [4], "duplicates": None}, [10, 20]),
        ("A,Ash,a,10|A,Elm,a,20|A,Total,a,30", {"totals": [], "duplicates": None}, [10, 20, 30]),
        ("A,Ash,a,10|Total,Elm,a,20", {"totals": [], "duplicates": None}, [10, 20]),
    ],
)
def test_the_user_overrules(rows, options, right):
    assert read(f"tender,bidder,item,bid|{rows}", **options)[0].bid.tolist() == right


def test_a_stated_total_that_is_one_bidders_only_sum():
    found, said = read("item,Ash,Elm|a,10,|b,20,|All,30,97", bid=["Ash", "Elm"], totals=[4])
    assert (found.bid.tolist(), "that of 'Elm'" in said) == ([30], True)


@pytest.mark.parametrize("duplicates", [None, "sum"])
def test_a_stated_total_is_skipped_for_all_bidders(duplicates):
    text = "tender,Ash,Elm|A,10,11|B,20,25|All,30,99"
    found, _ = read(text, bid=["Ash", "Elm"], totals=[4], duplicates=duplicates)
    assert found.bid.tolist() == [10, 11, 20, 25]


@pytest.mark.parametrize("totals", [3, "3", [1], [9], [0], [2.5], [True], ["3"]])
def test_bad_totals(totals):
    with pytest.raises((TypeError, ValueError), match="totals"):
        read("tender,bidder,bid|A,Ash,400|A,Elm,500", totals=totals)
