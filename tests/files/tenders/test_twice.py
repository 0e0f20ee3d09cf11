"""A bidder twice in one tender, names beside their bids, and arguments with no effect."""

import io
import warnings

import pytest

import bidstock as bs

LONG = "tender,date,bidder,bid,estimate|A,2024-01-15,Ash,95,100|A,2024-01-15,Elm,99,100|"
BESIDE = {"bid": [3, 5], "bidder": [2, 4], "estimate": None}


def read(text, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = bs.read_tenders(io.StringIO(text.replace("|", "\n")), **options)
    return found, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("row", "advice", "remedy", "right"),
    [
        ("A,2024-01-15,Ash,93,100", "duplicates='last'", {"duplicates": "last"}, [93, 99]),
        ("A,2024-01-15,ASH.,93,100", "duplicates='last'", {"duplicates": "last"}, [93, 99]),
        ("A,2024-01-15,Ash,95,100", "same sum", {"duplicates": "first"}, [95, 99]),
        ("A,2024-02-15,Ash,93,100", "date's column", {"tender": ["tender", "date"]}, [95, 99, 93]),
        ("A,2026-02-15,Ash,93,100", "date's column", {"tender": ["tender", "date"]}, [95, 99, 93]),
    ],
)
def test_a_second_whole_bid(row, advice, remedy, right):
    found, said = read(LONG + row)
    assert (len(found), "line 2 and line 4" in said, advice in said) == (3, True, True)
    assert "'sum'" not in said
    found, said = read(LONG + row, **remedy)
    assert (found.bid.tolist(), said) == (right, "")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("tender,estimate,Ash,Elm|A,100,95,99|A,100,93,", {"bid": ["Ash", "Elm"]}, "and line 3"),
        ("estimate,Ash,Elm,Ash|100,95,99,93", {"bid": [1, 2, 3]}, "[1, 3] have the same header"),
        ("job,item,N,B,N,B|A,a,Ash,95,Ash,99|B,a,Ash,5,Elm,6", BESIDE, "'Ash' has on line 2."),
    ],
)
def test_in_other_layouts(text, options, message):
    assert message in read(text, **options)[1]


def test_unnamed_bidders_and_equal_items_are_no_repeats():
    assert read(LONG + "A,2024-01-15,n/a,93,100|A,2024-01-15,n/a,97,100")[1] == ""
    items = "tender,bidder,bid|A,Ash,50|A,Ash,50|A,Elm,40|A,Elm,65"
    assert read(items, estimate=None, duplicates="sum")[1] == ""


def test_items_with_names_beside_them():
    first = "A,a,Ash,10,Elm,11|A,b,,20,,25|A,Total,,30,,36"
    second = "B,a,Elm,40,Oak,41|B,b,Elm,7,Oak,9|Total,,,77,,86"
    found, said = read(f"tender,item,N,B,N,B|{first}|{second}", duplicates="sum", **BESIDE)
    assert found.to_numpy().tolist() == [
        ["A", "Ash", 30],
        ["A", "Elm", 36],
        ["B", "Elm", 47],
        ["B", "Oak", 50],
    ]
    assert said.startswith("Skipped 2 rows with a total")
    assert "not the sum" not in said


@pytest.mark.parametrize(("client", "estimate"), [("Us", 100), ("Office", 120)])
def test_the_client_among_names_beside_bids(client, estimate):
    text = "tender,Office,N,B,N,B|A,120,Total Paving,95,Us,100"
    found, _ = read(text, client=client, **BESIDE)
    assert found.to_numpy().tolist()[0] == ["A", "Total Paving", 95, estimate]


def test_lists_of_unequal_length():
    with pytest.raises(ValueError, match="one column of names for each"):
        read(LONG, bid=[3, 4], bidder=[2])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("bid,estimate|95,100", {"dayfirst": True}),
        ("bid,estimate|95,100", {"date_format": "%m%Y"}),
        (LONG, {"yearfirst": True, "date_format": "%Y-%m-%d"}),
    ],
)
def test_an_argument_with_no_effect(text, options):
    name, value = next(iter(options.items()))
    assert f"{name}={value!r} has no effect" in read(text, **options)[1]
