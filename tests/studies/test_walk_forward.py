from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from problems import ONE_LEVEL, simple
from scipy import stats

import bidstock as bs

WTI = bs.datasets.wti()
OIL = bs.Model(bs.datasets.oil(), 12, bs.PowerWin(1, 0.1, ceiling=160), bs.LinearHolding(3, 0.05))


def test_walking_forward_with_one_model_is_one_backtest():
    prices, windows = WTI["2003":"2009"], []

    def fit(window):
        windows.append(window.index)
        return OIL.chain

    result = bs.walk_forward(
        lambda chain: OIL, prices, 2, 1.5, fit=fit, value_leftover=True, seed=0
    )
    assert [window[-1] for window in windows] == [
        prices[:start].index[-2] for start in result["start"].unique()
    ]
    assert all(724 < (window[-1] - window[0]).days < 731 for window in windows)
    for strategy, rows in result.groupby("strategy"):
        policy = bs.solve(OIL, strategy).policy
        whole = bs.backtest(OIL, policy, prices["2005":], value_leftover=True)
        assert rows["expected_profit"].sum() == pytest.approx(whole.expected_profit)


@pytest.mark.filterwarnings("ignore::bidstock.BidstockWarning")
def test_walking_forward_sees_no_later_price_and_carries_large_stocks():
    def make_model(chain):
        return bs.Model(chain, 12, bs.PowerWin(ceiling=1.2 * chain.edges[-1]), bs.LinearHolding(1))

    prices = WTI["2009":"2017"]
    changed = prices.where(prices.index < "2016-02", 90.0)
    one, two = (bs.walk_forward(make_model, each, 3, seed=1) for each in (prices, changed))
    pd.testing.assert_frame_equal(one[one["end"] < "2016-02"], two[two["end"] < "2016-02"])
    assert not one.equals(two)
    with pytest.raises(ValueError, match="window is 30"):
        bs.walk_forward(make_model, prices, 30)


def test_a_periods_promise_and_spread_match_the_poisson_law():
    # ZI bids 0.7 and gains 0.3 on each of a Poisson number of wins, 1.8 a year.
    prices = pd.Series(0.4, pd.date_range("2000", "2003", inclusive="left"))
    (row,) = bs.walk_forward(
        simple, prices, 1, 2, fit=lambda _: ONE_LEVEL, strategies="ZI", runs=40_000, seed=0
    ).itertuples()
    wins = stats.poisson(1.8 * row.years)
    assert (row.years, row.gain) == pytest.approx((730 / 365.25, 0.54))
    assert (row.expected_profit, row.std) == pytest.approx(
        (0.3 * wins.mean(), 0.3 * wins.std()), 0.02
    )
    assert row.expected_shortfall == pytest.approx(0.3 * (1 - wins.pmf(0) / 0.05), abs=0.02)
    assert (row.marked_profit, row.margin, row.marked_std, row.marked_shortfall) == pytest.approx(
        (row.expected_profit, row.expected_profit, row.std, row.expected_shortfall)
    )
    assert row.marked_quantile == pytest.approx(0.3 * wins.ppf(0.05))


def test_marked_periods_join_up_to_one_backtest():
    prices, averse = WTI["2003":"2009"], replace(OIL, risk_tolerance=2000)
    rows = bs.walk_forward(lambda _: averse, prices, 2, fit=lambda _: None, strategies="DB")
    policy = bs.solve(averse).policy
    whole = bs.backtest(averse, policy, prices["2005":]).marked
    totals = rows[["marked_profit", "margin", "price_gain", "costs"]].sum().tolist()
    assert totals == pytest.approx(
        [whole.expected_profit, whole.margin, whole.price_gain, whole.costs]
    )
    assert rows["gain"][0] + rows["risk_charge"][0] == pytest.approx(bs.evaluate(OIL, policy).gain)


def test_the_fit_can_see_all_the_past_and_the_terms_the_window():
    prices, fitted, shown = WTI["2003":"2007"], [], []
    bs.walk_forward(
        lambda _, recent: shown.append(recent) or OIL,
        prices,
        2,
        fit=fitted.append,
        expanding=True,
        with_prices=True,
        strategies="ZI",
    )
    assert [(each.index[0].year, each.index[-1].year) for each in fitted] == [
        (2003, 2004), (2003, 2005), (2003, 2006)
    ]  # fmt: skip
    assert [each.index[0].year for each in shown] == [2003, 2004, 2005]
    assert [each.index[-1] for each in shown] == [each.index[-1] for each in fitted]


def test_a_summary_by_hand():
    zi = pd.DataFrame({"start": [1, 2, 3, 4], "years": 0.5, "strategy": "ZI", "risk_charge": 0})
    zi = zi.assign(gain=20, marked_profit=[8, 12, 9, 11])
    lead = np.array([3, -2, 1, 4])
    db = zi.assign(strategy="DB", gain=21, risk_charge=2, marked_profit=zi["marked_profit"] + lead)
    periods = pd.concat([zi, db])
    low, high = stats.ttest_1samp(2 * lead, 0).confidence_interval(0.8)
    money = bs.summarize(periods, 0.8, percent=False).loc["DB"]
    assert money.tolist() == pytest.approx([23, 3, low, high, 3, -2, 2, 0.75])
    percent = bs.summarize(periods, 0.8).loc["DB"]
    assert percent.tolist() == pytest.approx([23, 15, 5 * low, 5 * high, 15, -10, 2, 0.75])
    with pytest.raises(ValueError, match="ZI"):
        bs.summarize(db)
    with pytest.raises(ValueError, match="percent=False"):
        bs.summarize(periods.assign(marked_profit=-1))


def test_a_summary_weighs_periods_by_their_length():
    zi = pd.DataFrame({"start": [1, 2], "years": [1, 3], "strategy": "ZI", "risk_charge": 0})
    zi = zi.assign(gain=10, marked_profit=[10, 30])
    db = zi.assign(strategy="DB", gain=[18, 10], marked_profit=[12, 36])
    found = bs.summarize(pd.concat([zi, db]), percent=False).loc["DB"]
    # The lead is 2 a year in both periods, so there is no doubt about it.
    assert found[["lead", "low", "high", "promised"]].tolist() == pytest.approx([2, 2, 2, 2])


def walked(years, leads):
    """Return a walk-forward's table, with a strategy for each column of leads."""
    zi = {"start": range(len(years)), "years": years, "gain": 1, "risk_charge": 0}
    profits = {"ZI": np.zeros(len(years))} | dict(enumerate(np.transpose(leads)))
    tables = [pd.DataFrame(zi | {"strategy": n, "marked_profit": p}) for n, p in profits.items()]
    return pd.concat(tables).astype({"strategy": str})


def test_a_last_period_of_a_day_is_no_observation():
    whole = bs.summarize(walked([1, 1], [[9], [-7]]), percent=False).loc["0"]
    longer = bs.summarize(walked([1, 1, 1 / 365], [[9], [-7], [0]]), percent=False).loc["0"]
    assert (longer.low, longer.high) == pytest.approx((whole.low, whole.high), rel=0.03)
    assert np.isnan(bs.summarize(walked([1, 0.01], [[9], [0]]), percent=False).loc["0", "low"])


@pytest.mark.parametrize("years", [[1, 1, 0.005], [1, 1, 0.5], [1, 1, 1, 0.1], [0.25] * 9 + [0.1]])
def test_the_interval_covers_as_often_as_it_says(years):
    spans = np.array(years)[:, None]
    leads = np.random.default_rng(0).normal(2 * spans, 5 * np.sqrt(spans), (len(years), 1500))
    table = bs.summarize(walked(years, leads), percent=False).drop("ZI")
    assert ((table.low < 2) & (table.high > 2)).mean() == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize(
    "terms", [{}, {"order_cost": 2}, {"resale": 0.5}, {"lag": 0.2}, {"discount_rate": 0.1}]
)
@pytest.mark.parametrize("capacity", [0, 2])
def test_stock_above_a_new_capacity_is_used_up(terms, capacity):
    capacities = iter([30, capacity, capacity])
    cheap = pd.Series(30.0, pd.date_range("2000", "2003-12-31", freq="W")) + np.arange(209) / 1e3

    def make_model(_):
        return replace(OIL, capacity=next(capacities), **terms)

    periods = bs.walk_forward(make_model, cheap, 1, fit=len, strategies="DB", seed=0)
    first, second, third = periods["leftover"]
    assert first > 9
    assert capacity < second < first + 1e-9  # nothing is thrown away, or bought
    assert third < second < first - 3 or "lag" in terms  # which lets the firm keep it, and wait
