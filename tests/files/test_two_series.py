"""Tables that hold two series, and grids that hold one."""

import io

import numpy as np
import pandas as pd
import pytest

import bidstock as bs

DAYS = pd.bdate_range("2021", periods=120)
WALK = (50 + np.random.default_rng(0).normal(0, 0.3, 120).cumsum()).round(2)
MONTHS = pd.date_range("2022", periods=12, freq="MS").strftime("%b").tolist()


def read(table, **options):
    text = table if isinstance(table, str) else table.to_csv(index=False)
    return bs.read_prices(io.StringIO(text), "Price" if "Price" in text else None, **options)


@pytest.mark.parametrize("order", ["Date", "Region"])
@pytest.mark.parametrize("names", [["North", "South"], [1, 2], ["", "Port"], [*"abc"]])
def test_regions_on_different_days(names, order):
    region = np.arange(120) % len(names)
    table = pd.DataFrame(
        {"Date": DAYS, "Price": WALK + 3 * region, "Region": np.take(names, region)}
    )
    table = table.sort_values(order, kind="stable")
    with pytest.warns(bs.BidstockWarning, match="'Region'.*where="):
        read(table)
    if all(names):
        assert read(table, where={"Region": names[0]}).tolist() == WALK[region == 0].tolist()


def test_labels_that_part_no_series_raise_no_doubt():
    moves = np.diff(WALK, prepend=0)
    labels = {"Day": DAYS.day_name(), "Contract": DAYS.month, "Trend": np.sign(moves)}
    labels |= {"Flag": np.where(abs(moves) > 0.5, "large", "")}
    assert read(pd.DataFrame({"Date": DAYS, "Price": WALK} | labels)).tolist() == WALK.tolist()


@pytest.mark.parametrize("years", [[2023], [2022, 2023], [2023, 2022]])
@pytest.mark.parametrize("periods", [MONTHS, ["Q1", "Q2", "Q3", "Q4"], range(1, 13)])
def test_periods_down_and_a_few_years_across(years, periods):
    table = pd.DataFrame({year: year + 0.5 + np.arange(len(periods)) / 100 for year in years})
    found = read(table.assign(Month=periods)[["Month", *years]])
    assert found.tolist() == pytest.approx(np.sort(table, axis=None))
    assert found.index[1] == pd.Timestamp(min(years), 1 + 12 // len(periods), 1)


def test_two_grids_are_called_so_and_two_pages_of_one_are_not():
    def grid(title, years):
        return f"{title}\nYear,{','.join(MONTHS)}\n" + "".join(f"{y}{',7.5' * 12}\n" for y in years)

    assert len(read(grid("Tin", [2020, 2021]) + grid("Tin, continued", [2022]))) == 36
    down = "Month,2021,2022\n" + "".join(f"{month},1.5,2.5\n" for month in MONTHS)
    for text in (
        grid("Tin", [2020, 2021]) + grid("Lead", [2021, 2022]),
        f"Tin\n{down}\nLead\n{down}",
    ):
        with pytest.raises(ValueError, match="two tables"):
            read(text)
