import numpy as np
import pandas as pd
import pytest
from problems import simple

import bidstock as bs

ZIGZAG = [1, 1, 4, 1, 4, 4, 4, 1, 4, 1]


def test_counting_by_hand():
    chain = bs.calibrate(ZIGZAG, levels=2, periods_per_year=10)
    assert chain.prices.tolist() == [1.5, 3]
    assert chain.moves.tolist() == [[0, 3], [3, 0]]
    assert chain.rates == pytest.approx([6, 6])
    assert chain.to_frame()[["years", "moves"]].to_numpy() == pytest.approx(
        np.array([[0.5, 3]] * 2)
    )
    assert chain.to_frame()["rate_error"].tolist() == pytest.approx([np.sqrt(3) / 0.5] * 2)


@pytest.mark.parametrize(
    ("index", "per_year"),
    [
        (pd.date_range("2020", periods=10, freq="W", tz="Asia/Tokyo"), 365.25 / 7),
        (pd.date_range("2020", periods=10, freq="W").date, 365.25 / 7),
        (pd.period_range("2020", periods=10, freq="M"), 12),
    ],
)
def test_time_comes_from_the_dates_in_any_order(index, per_year):
    prices = pd.Series(ZIGZAG, index).sample(frac=1, random_state=0)
    assert bs.calibrate(prices, 2).rates == pytest.approx([0.6 * per_year] * 2, rel=0.02)


def test_a_known_chain_is_recovered_from_its_exact_path():
    truth = bs.datasets.platinum()
    model = simple(truth, arrival_rate=0)
    path = bs.simulate(model, bs.solve(model).policy, years=2000, runs=1, seed=0).path()
    with pytest.warns(bs.BidstockWarning, match="gap"):
        bs.calibrate(path["price"], edges=truth.edges, times=path.index + 50 * (path.index > 9))
    found = bs.calibrate(path["price"].to_numpy(), edges=truth.edges, times=path.index)
    assert (abs(found.rates - truth.rates) < 4 * found.rate_errors).all()
    errors = np.sqrt(truth.jumps * (1 - truth.jumps) / found.moves.sum(axis=1)[:, None])
    assert (abs(found.jumps - truth.jumps) <= 4 * errors).all()


def test_kinds_of_spacing():
    prices = bs.datasets.wti()["2007":"2016"]
    assert np.ptp(np.diff(bs.calibrate(prices, 4, spacing="linear").edges)) < 1e-9
    assert np.ptp(np.diff(np.log(bs.calibrate(prices, 4).edges))) < 1e-9
    assert bs.calibrate(prices, 4, spacing="quantile").years == pytest.approx([2.5] * 4, rel=0.02)


def test_a_spike_skips_levels_that_are_never_visited():
    with pytest.warns(bs.BidstockWarning, match="2 of 4 levels are never visited"):
        chain = bs.calibrate([1, 16] * 5, 4, 252)
    assert chain.prices == pytest.approx([1.5, 12])
    assert chain.edges == pytest.approx([1, 5, 16])


def test_a_trend_that_never_comes_back_still_solves():
    with pytest.warns(bs.BidstockWarning, match="never comes back"):
        chain = bs.calibrate(np.linspace(0.1, 0.8, 100), periods_per_year=50)
    assert chain.stationary[-1] == 1
    assert bs.compare(simple(chain))["gain"].tolist() == pytest.approx(
        [1.5 * (1 - chain.prices[-1]) ** 2] * 4
    )


def test_a_negative_price_goes_to_the_lowest_level():
    with pytest.warns(bs.BidstockWarning, match="-36.98"):
        chain = bs.calibrate([-36.98, *ZIGZAG], 2, 10)
    assert chain.edges.tolist() == [1, 2, 4]
    assert chain.years == pytest.approx([0.6, 0.5])


def test_a_long_gap_is_named_by_its_days_and_its_date():
    days = np.append(np.arange(20), np.arange(20) + 2758)
    prices = pd.Series(ZIGZAG * 4, pd.to_datetime(days, unit="D"))
    with pytest.warns(bs.BidstockWarning, match="gap of 2,739 days after 1970-01-20, all"):
        bs.calibrate(prices, 2)


def test_a_long_gap_can_be_left_out():
    days = np.append(np.arange(20), np.arange(20) + 1000)
    prices = pd.Series(ZIGZAG * 4, pd.to_datetime(days, unit="D"))
    assert bs.calibrate(prices, 2, max_gap_days=10).years.sum() == pytest.approx(40 / 365.25)


@pytest.mark.parametrize(
    ("prices", "options", "message"),
    [
        ([3, 3, 3], {}, "constant"),
        ([], {}, "longer"),
        ([1, np.nan, 2], {}, "dropna"),
        ([-1, -2, -1], {}, "linear"),
        (ZIGZAG, {"periods_per_year": None}, "periods_per_year"),
        (ZIGZAG, {"levels": 10**9}, "levels"),
        (ZIGZAG, {"edges": [3, 2]}, "edges"),
        (ZIGZAG, {"spacing": "log"}, "spacing"),
        (pd.Series([1, 2], pd.to_datetime(["2020"] * 2)), {"periods_per_year": None}, "two rows"),
    ],
)
def test_unusable_series_say_what_to_do(prices, options, message):
    with pytest.raises(ValueError, match=message):
        bs.calibrate(prices, **{"periods_per_year": 252} | options)


def test_a_calibrated_chain_takes_a_plain_chains_arguments():
    chain = bs.CalibratedChain([40, 80], [3, 1], [[0, 1], [1, 0]], edges=[20, 60, 100])
    assert chain.normalized().to_frame()["stationary"].tolist() == [0.25, 0.75]
    assert chain.to_frame()["rate_error"].isna().all()
    assert "mean=70" in repr(chain)


@pytest.mark.parametrize("frequency", [None, 365])
def test_a_change_across_missing_data_is_no_move(frequency):
    cycle = [10, 20, 30, 20] * 10
    days = pd.date_range("2020", periods=41).append(pd.date_range("2021", periods=41))
    prices = pd.Series([*cycle, 10, 30, 20, *cycle[:-1]], days, float)
    chain = bs.calibrate(prices, 3, frequency, spacing="linear", max_gap_days=5)
    assert chain.moves.tolist() == [[0, 20, 0], [20, 0, 20], [0, 20, 0]]


def test_gaps_that_leave_no_chain():
    days = pd.date_range("2020", periods=20).append(pd.date_range("2021", periods=20))
    prices = pd.Series([10, 20] * 10 + [30, 40] * 10, days, float)
    with pytest.raises(ValueError, match="each stretch alone"):
        bs.calibrate(prices, 4, spacing="linear", max_gap_days=5)
    with pytest.raises(ValueError, match="typically 1 days apart"):
        bs.calibrate(prices, 4, spacing="linear", max_gap_days=0.5)
