"""Follow the remedy that each message offers, and get the right result with nothing more to do."""

import io
import re
import warnings

import pytest

import bidstock as bs

DAYS = [f"2024-03-{day}" for day in range(13, 29)]
ZIGZAG = "".join(f"{day},{'NS'[n % 2]},{5 + 4 * (n % 2)}.{n:02}\n" for n, day in enumerate(DAYS))
CLOCKS = "Date,Price\n2024-03-13,5.5\n2024-03-13,6.5\n2024-03-14,7.5\n"
SHARED = "".join(f"C{n},{900 + n + k},{1000 + n}\n" for n in range(6) for k in (0, 50))
RIVALS = "".join(f"{100 + n % 3},{101 + (n + 1) % 3 - 1},{100 + (n + 2) % 3}\n" for n in range(9))
TENDERS = "tender,bidder,bid,estimate\n"

# The file, the arguments that draw the message, the remedy's arguments, and the right result.
PRICES = [
    ("Date,Area,Price\n" + ZIGZAG, {}, "where={'Area': 'N'}", [5 + n / 100 for n in range(0, 16, 2)]),
    ("Date,Area,Price\n2024-03-13,N,5.5\n2024-03-13,S,6.5\n", {}, "where={'Area': 'N'}", [5.5]),
    (CLOCKS, {}, "duplicates='first'", [5.5, 7.5]),
    ("Date,Price\n02/01/2024,5.5\n01/02/2024,6.5\n", {}, "dayfirst=True", [5.5, 6.5]),
    ("Date,Price\n20-01-15,5.5\n21-01-16,6.5\n", {}, "yearfirst=True", [5.5, 6.5]),
    ("Date;Price\n2024-03-13;1,234\n2024-03-14;1,250\n", {}, "decimal=','", [1.234, 1.25]),
    ("Date,Tin,Lead\n2024-03-13,5.5,7.5\n2024-03-14,6.5,8.5\n", {}, "column='Lead'", [7.5, 8.5]),
    ("Date,Price\n2024-03-13,5.5\n2024-03-14,0\n2024-03-15,6.5\n", {}, "keep_zeros=True", [5.5, 0, 6.5]),
    ("Week,Release date,Tin\n2024-W02,2024-01-22,1\n2024-W01,2024-01-23,2", {}, "date_column='Week'", [2, 1]),
    ("Area,2022-01,2022-02\nNorth,5.1,5.3\nSouth,6.1,6.4\n", {}, "column='South'", [6.1, 6.4]),
]  # fmt: skip
BIDS = [
    (TENDERS + "A,Ash,30,100\nA,Ash,60,100\n", {}, "duplicates='sum'", [90]),
    ("tender,lot," + TENDERS[7:] + "A,1,Ash,30,35\nA,2,Ash,60,65\n", {}, "tender=['tender', 'lot']", [30, 60]),
    ("tender,bidder,bid,cost\nA,Eng Est,100,80\nA,Ash,90,80\n", {"estimate": "cost"}, "client='Eng Est'", [90]),
    ("tender,bidder,bid\nA,Budget,100\nA,Ash,90\n", {}, "client='Budget'", [90]),
    ("tender,bidder,bid\nA,Ash,90\n", {}, "estimate=None", [90]),
    ("contract,bid,estimate\n" + SHARED, {}, "tender='contract'", [900 + n + k for n in range(6) for k in (0, 50)]),
    ("Item,Ash,Elm,estimate\na,30,35,33\nb,60,70,66\n", {"bid": ["Ash", "Elm"]}, "duplicates='sum'", [90, 105]),
    ("a,b,c\n" + RIVALS, {"bid": "a", "estimate": None}, "bid=['a', 'b', 'c']", [100 + (n + k) % 3 for n in range(9) for k in range(3)]),
    ("tender;bid;estimate\nA;1,234;1,300\n", {}, "decimal='.'", [1234]),
    ("date,bid,estimate\n01/02/2024,90,100\n", {}, "dayfirst=True", [90]),
]  # fmt: skip


def attempt(reader, text, options):
    """Return the result, if there is one, and all that the user is told."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = reader(io.StringIO(text), **options)
        except ValueError as error:
            return None, str(error)
    return result, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(("text", "options", "remedy", "right"), PRICES + BIDS, ids=range(20))
def test_a_remedy_gives_the_right_result(text, options, remedy, right):
    is_prices = any(text is case[0] for case in PRICES)
    reader = bs.read_prices if is_prices else bs.read_tenders
    _, message = attempt(reader, text, options)
    argument = remedy.partition("=")[0]
    # Either the message spells the remedy out, or it names the argument and leaves the choice.
    assert remedy in message or re.search(rf"{argument}=[ .]", message), message
    result, message = attempt(reader, text, options | eval(f"dict({remedy})"))
    assert (result if is_prices else result.bid).tolist() == pytest.approx(right)
    assert not re.search(r"[Pp]ass \w+=|as in \w+=", message)


@pytest.mark.parametrize("gap", ["n/a", "…", "..", ""])
@pytest.mark.parametrize("neighbour", ["{:.0f}", "{:.1f}"])
def test_a_neighbour_that_starts_late_or_moves_in_steps_is_no_column_of_labels(gap, neighbour):
    # A price that stands still for years, and then moves whenever its neighbour does.
    prices = [2.0] * 60 + [10.0 + 9 * (n // 3 % 3) + n / 100 for n in range(60)]
    others = [gap] * 60 + [neighbour.format(20 + 5 * (n // 3 % 3)) for n in range(60)]
    months = [f"{1970 + n // 12}M{n % 12 + 1:02}" for n in range(120)]
    text = "Month,Oil,Coal\n" + "".join(map("{},{},{}\n".format, months, prices, others))
    assert bs.read_prices(io.StringIO(text), "Oil").tolist() == prices


@pytest.mark.parametrize("form", ["{}-S{}", "{}H{}", "{} h{}", "H{1} {0}"])
def test_half_years(form):
    rows = [f"{form.format(year, half)},5.{half}\n" for year in (2021, 2022) for half in (1, 2)]
    found = bs.read_prices(io.StringIO("Period,Price\n" + "".join(rows)))
    assert found.index.strftime("%y%m").tolist() == ["2101", "2107", "2201", "2207"]


@pytest.mark.parametrize(
    ("reader", "argument", "value"),
    [
        *((bs.read_tenders, name, None) for name in ["bid"]),
        *((bs.read_tenders, name, [None]) for name in ["bid", "tender", "date", "estimate"]),
        *((bs.read_tenders, name, ["a"]) for name in ["bidder", "floor", "client"]),
        *((bs.read_prices, name, ["a"]) for name in ["column", "date_column", "sheet", "encoding"]),
        (bs.read_prices, "where", {None: 1}),
        (bs.read_tenders, "where", {"a": [1, 2]}),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(reader, argument, value):
    with pytest.raises(TypeError, match=rf"{argument} (is|has) .*; pass "):
        reader(io.StringIO(CLOCKS), **{argument: value})
