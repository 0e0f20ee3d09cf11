import io

import numpy as np
import pandas as pd
import pytest

import bidstock as bs
from bidstock.files.report import Report

ROWS = bs.datasets.tenders()[:300].astype({"date": "datetime64[us]"})
FEW = "tender,date,bidder,bid,estimate\nA,2024-01-15,Ash,950,1000\nA,2024-01-15,Elm,990.5,1000\n"


def read(table, **options):
    text = table if isinstance(table, str) else table.to_csv(index=False)
    return bs.read_tenders(io.StringIO(text), **options)


def same(found, right=ROWS):
    pd.testing.assert_frame_equal(found, right.reset_index(drop=True), check_dtype=False)


def test_the_shipped_tenders_read_back():
    same(read(ROWS))
    same(read(ROWS.rename(columns=str.upper)[["BID", "ESTIMATE", "TENDER", "BIDDER", "DATE"]]))


def test_a_clients_export_with_titles_pages_and_notes():
    shown = ROWS.assign(bid=ROWS.bid.map(lambda bid: f"{bid:,.2f} €".translate({44: 46, 46: 44})))
    shown.columns = ["Los", "Datum", "Bieter", "Gebot", "Schätzung"]
    form = {"index": False, "sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}
    text = (
        f"Vergaben, Stand 2025\n\n{shown[:99].to_csv(**form)}{shown[99:].to_csv(**form)}Quelle 1\n"
    )
    names = dict(zip(ROWS, shown, strict=True))
    with pytest.warns(bs.BidstockWarning, match="1 row with a note.*1 row with a repeated header"):
        same(bs.read_tenders(io.BytesIO(text.encode("cp1252")), dayfirst=True, **names))


def test_yen_in_shift_jis_and_columns_by_position():
    text = '番号,入札金額,予定価格\n7,"263,135円","273,400円"\n7,辞退,"273,400円"\n'.encode(
        "shift_jis"
    )
    for names in ("番号", "入札金額", "予定価格"), (0, 1, 2):
        columns = dict(zip(("tender", "bid", "estimate"), names, strict=True))
        with pytest.warns(bs.BidstockWarning, match="1 row with no bid .*line 3"):
            found = bs.read_tenders(io.BytesIO(text), encoding="shift_jis", decimal=".", **columns)
        assert found.to_numpy().tolist() == [[7, 263135, 273400]]


def test_a_workbook_on_a_later_sheet_with_figures_written_once():
    once = ROWS.astype(object)
    once.loc[ROWS.tender.duplicated(), ["tender", "date", "estimate"]] = None
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame({"About": ["Bids"]}).to_excel(book, sheet_name="Cover")
        once.to_excel(book, sheet_name="Bids", startrow=2, index=False)
    with pytest.warns(bs.BidstockWarning, match="no label.*tender above"):
        same(bs.read_tenders(io.BytesIO(file.getvalue())))


def test_a_column_for_each_bidder():
    rows = ROWS.assign(bidder="Firm " + ROWS.groupby("tender").cumcount().astype(str))
    wide = rows.pivot(index=["tender", "date", "estimate"], columns="bidder", values="bid")
    found = read(wide.reset_index(), bid=list(wide))
    same(found, rows.sort_values(["tender", "bidder"]))
    assert read(wide.reset_index().drop(columns="tender"), bid=list(wide)).tender.nunique() == len(
        wide
    )
    with pytest.raises(ValueError, match="a list with a column for each bidder"):
        read(wide.reset_index())
    mixed = np.random.default_rng(0).permuted(wide.iloc[:, :3].dropna().to_numpy(), axis=1)
    with pytest.warns(bs.BidstockWarning, match=r"\['b', 'c'\] look like other bidders"):
        read(pd.DataFrame(mixed, columns=[*"abc"]), bid="a", estimate=None)


def test_labels_under_another_name_or_in_several_columns():
    renamed = ROWS.rename(columns={"tender": "contract"})
    with pytest.raises(ValueError, match=r"share an estimate.*'contract'"):
        read(renamed)
    same(read(renamed, tender="contract"))
    assert "tender" not in read(renamed, tender=[])
    restarted = ROWS.assign(
        tender=ROWS.groupby("date").tender.transform(lambda t: t.factorize()[0])
    )
    found = read(restarted, tender=["tender", "date"])
    assert (found.tender.factorize()[0] == ROWS.tender.factorize()[0]).all()


@pytest.mark.parametrize("own_estimates", [False, True])
def test_line_items(own_estimates):
    items = ROWS.loc[ROWS.index.repeat(3)].assign(item=[*"abc"] * len(ROWS))
    shares = np.tile([0.5, 0.3, 0.2], len(ROWS))
    items[["bid", "estimate"][: 1 + own_estimates]] *= shares[:, None]
    with pytest.raises(ValueError, match=r"line 3.*line items.*duplicates='sum'"):
        read(items)
    same(read(items, duplicates="sum"))


def test_the_estimate_listed_as_a_bidder():
    client = ROWS.drop_duplicates("tender").assign(bidder=999, bid=lambda rows: rows.estimate)
    with pytest.warns(bs.BidstockWarning, match=f"{len(client)} rows with the client's estimate"):
        same(read(pd.concat([ROWS, client]).sort_index(kind="stable")))


@pytest.mark.parametrize("form", ["%d%m%Y", "%m%d%Y", "%Y%m%d", "%d%m%y"])
def test_dates_as_numbers(form):
    dates = pd.Series(pd.date_range("2021-01-04", periods=60, freq="11D"))
    table = pd.DataFrame({"date": dates.dt.strftime(form).astype(int), "bid": 5})
    assert read(table, estimate=None).date.tolist() == dates.tolist()


def test_a_tenders_date_is_that_of_its_last_bid_on_the_local_clock():
    text = FEW.replace("2024-01-15,Ash", "2024-01-12 09:00,Ash")
    text = text.replace("2024-01-15,Elm", "2024-01-15T23:30:00-08:00,Elm")
    assert read(text).date.tolist() == [pd.Timestamp("2024-01-15")] * 2


def test_a_row_of_totals():
    with pytest.warns(bs.BidstockWarning, match="1 row with a total"):
        same(read(FEW + "Grand total,,,1940.5,2000\n"), read(FEW))


def test_void_bids_and_where():
    text = "bid,estimate,floor,Region\n80,100,85,N\n90,100,85,N\n0,100,85,N\n95,200,,S\n"
    with pytest.warns(bs.BidstockWarning, match="1 row with no bid"):
        found = read(text, where={"region": "n"})
    assert found.to_numpy().tolist() == [[80, 100, 85], [90, 100, 85]]
    assert read(text, keep_zeros=True).bid.tolist() == [80, 90, 0, 95]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FEW.replace("estimate", "note"), {}, "estimate=None.*median bid.*too low"),
        (FEW.replace("950", "9,50"), {}, "more cells on line 2"),
        (FEW.replace("950", "95O"), {}, "'95O' on line 2"),
        (FEW.replace("2024-01-15,Elm", "soon,Elm"), {}, "'soon' on line 3"),
        (FEW.replace("2024-01-15", "01/02/2024"), {}, "dayfirst"),
        (FEW.replace("A,2024-01-15,Ash", ",2024-01-15,Ash"), {}, "no tender's label on line 2"),
        (FEW.replace("950", "$950").replace("990.5", "€990"), {}, "two currencies"),
        (FEW, {"floor": "lowest"}, "floor is 'lowest'"),
        (FEW, {"bid": []}, "bid is empty"),
        (FEW, {"duplicates": "max"}, "duplicates is"),
        (FEW.splitlines()[0], {}, "no bids"),
        ("", {}, "no such column"),
    ],
)
def test_what_is_refused(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def quietly(text, **options):
    with pytest.warns(bs.BidstockWarning) as caught:
        found = read(text, **options)
    return found, str(caught[0].message)


HEAD = "tender,bidder,item,bid,estimate\n"


@pytest.mark.parametrize("label", ["B", ""])
def test_a_missing_estimate_is_not_filled_from_the_tender_above(label):
    text = HEAD + f"A,Ash,,90,100\nA,Elm,,95,\nB,Ash,,190,\n{label},Elm,,195,\n"
    found = read(text) if label else quietly(text)[0]
    np.testing.assert_equal(found.estimate.to_numpy(), [100, 100, np.nan, np.nan])


def test_one_bids_remark_does_not_spread():
    text = "tender,bid,estimate,kind,winner\nA,90,100,,yes\nA,95,100,late,\nA,99,100,,\n"
    assert quietly(text, where={"kind": "late"})[0].bid.tolist() == [95]
    assert quietly(text, where={"winner": "yes"})[0].bid.tolist() == [90]


def test_rows_with_no_bidder_are_never_merged():
    found, message = quietly(HEAD + "A,Ash,,90,100\nA,,,95,100\nA,,,99,100\n", duplicates="sum")
    assert found.bid.tolist() == [90, 95, 99]
    assert "no bidder" in message


def test_words_for_a_total_that_are_none():
    text = "tender,county,bidder,item,unit,bid,estimate\n"
    text += "A,Grand,Total,Total station,sum,30,100\nA,Grand,Total,Drains,m,65,100\n"
    assert quietly(text, duplicates="sum")[0].bid.tolist() == [95]


@pytest.mark.parametrize(
    ("rows", "right", "message"),
    [
        ("A,Ash,a,30,99\nA,Ash,b,60,99\nA,Ash,Total,85,99", [90], "not the sum"),
        ("A,Ash,a,30,99\nA,Ash,b,60,99\nA,Ash,Total,90,99\nA,Elm,Total,97,99", [90, 97], "a total"),
        ("A,Ash,a,30,99\nA,Ash,b,60,99\nA,Elm,a,35,99\nA,Elm,b,,99", [90], "incomplete"),
        ("A,Ash,a,30,33\nA,Ash,b,60,66\nA,Elm,a,35,33", [90], "incomplete"),
        ("A,Ash,a,30,99\nA,Ash,b,60,99\nA,Elm,a,35,99", [90, 35], "fewer items"),
        ("A,Ash,a,30,99\nA,Ash,b,60,99\nA,Elm,a,95,99\nA,Elm,b,incl.,99\nEnd", [90, 95], "note"),
    ],
)
def test_items_and_their_totals(rows, right, message):
    found, said = quietly(HEAD + rows, duplicates="sum")
    assert found.bid.tolist() == right
    assert message in said


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("A,Ash,,90,100\n#N/A,Ash,,95,100\n#N/A,Elm,,190,200", {}, "'#N/A'.*line 3.*pass for one"),
        ("A,Ash,,90,100\n,Elm,,190,200", {}, "line 3, whose estimate is not"),
        ("A,Ash,,90,100\nPage 2\n,Elm,,95,", {}, "label or a note"),
        ("A,Ash,,90,100\ntender,bidder,item,rate,estimate\nB,Ash,,9,200", {}, "another table"),
        ("A,Ash,a,30,99\nA,Ash,b,60,99\nA,Ash,c,90,99", {"duplicates": "sum"}, "double each bid"),
        ("A,Ash,,90,100", {"client": "Ask"}, r"nearest are \['Ash'\]"),
        ("A,Us,,90,\nA,Us,,80,\nA,Ash,,9,\nA,Elm,,9,", {"client": "Us"}, "two estimates"),
    ],
)
def test_layouts_that_could_mean_two_things(rows, options, message):
    with pytest.raises(ValueError, match=message):
        read(HEAD + rows, **options)


def test_a_label_that_was_never_calculated():
    file = io.BytesIO()
    labels = ["A", "=A2&1", "=A3&1"]
    table = pd.DataFrame({"tender": labels, "bid": [90, 95, 99], "estimate": 100})
    table.to_excel(file, index=False, engine="openpyxl")
    with pytest.raises(ValueError, match=r"line 3.*never calculated"):
        bs.read_tenders(io.BytesIO(file.getvalue()))


def test_a_row_that_goes_missing_is_noticed(monkeypatch):
    monkeypatch.setattr(Report, "without", lambda self, entries, unwanted, _: entries[~unwanted])
    with pytest.raises(RuntimeError, match="1 of the 2 rows"):
        read(FEW.replace("950", "No Bid"))


@pytest.mark.parametrize("name", ["ASH LTD", "Ash Ltd.", "Ash  Ltd", "Ａｓｈ Ltd"])
def test_one_bidders_items_under_two_spellings(name):
    text = HEAD + f"A,{name},a,30,99\nA,Ash Ltd,b,20,99\nA,Ash Ltd,c,41,99\n"
    assert read(text, duplicates="sum").to_numpy().tolist() == [["A", "Ash Ltd", 91, 99]]
