"""No row is lost in silence: those read and those reported add up to those written."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import bidstock as bs

FORMS = ["%Y-%m-%d", "%d %B %Y", "%m/%d/%Y", "IDX%m%Y"]
UNDATED = ["Average", "Latest", "OLD{:06}", "Max of {}", "tbc", "(see note {})"]
NOTES = [["Source: the exchange"], ["Unit", "a tonne", "a tonne"], ["Provisional", "", ""]]


def draw(rng):
    """Return a file, the arguments that read it, and its counts of dated and undated prices."""
    form = FORMS[rng.integers(len(FORMS))]
    days = pd.date_range("2019", periods=rng.integers(4, 30), freq="MS") + pd.Timedelta(days=14)
    dates = [*days.strftime(form)][:: rng.choice([1, -1])]
    above, below = (
        [UNDATED[rng.integers(len(UNDATED))].format(n) for n in range(rng.choice([0, 1, 2, 7]))]
        for _ in range(2)
    )
    grades = ["Tar", "Lime"][: rng.integers(1, 3)]
    rows = [
        [label, f"{rng.uniform(50, 60):.2f}", grade]
        for label in [*above, *dates, *below]
        for grade in grades
    ]
    header = [[rng.choice(["Date", "When", ""]), "Price", "Grade"]]
    titles = [["Spot prices"]] * rng.integers(2)
    notes = [note for note in NOTES if rng.random() < 0.3]
    text = "\n".join(map(str(rng.choice([",", ";", "\t"])).join, titles + header + rows + notes))
    options = {"date_format": form} if "IDX" in form or rng.random() < 0.3 else {}
    options |= {"where": {"Grade": "Tar"}} if len(grades) > 1 else {}
    return text, options | {"column": "Price"}, len(dates), len(above) + len(below)


@pytest.mark.parametrize("batch", range(2))
def test_rows_read_and_rows_reported_add_up(batch):
    for seed in range(100 * batch, 100 * (batch + 1)):
        text, options, dated, undated = draw(np.random.default_rng(seed))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = bs.read_prices(io.StringIO(text), **options)
        said = " ".join(str(each.message) for each in caught)
        reported = sum(map(int, re.findall(r"(\d+) rows? with", said)))
        assert (len(found), reported) == (dated, undated), text
        assert bool(caught) == bool(undated), text


def test_undated_columns_are_counted_where_dates_run_across():
    text = "Grade,Weight,Old_12,2022-01,2022-02,Mean\nTar,0.3,139,141,138,139.3\nLime,0.1,1,2,3,2"
    with pytest.warns(bs.BidstockWarning, match="2 rows with a number but no date"):
        assert bs.read_prices(io.StringIO(text), "Tar").tolist() == [141, 138]


@pytest.mark.parametrize("header", [",0", "Date,380"])
def test_a_number_may_name_the_column(header):
    assert len(bs.read_prices(io.StringIO(f"{header}\n2024-01-02,5\n2024-01-03,6"))) == 2
