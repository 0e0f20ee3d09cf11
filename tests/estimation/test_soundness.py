import warnings

import numpy as np
import pandas as pd
import pytest

import bidstock as bs

WTI = bs.datasets.wti()
MONTHLY = WTI["2005":"2014"].resample("MS").first()
OIL = bs.Model(bs.datasets.oil(), 6, bs.PowerWin(ceiling=160), bs.LinearHolding(4))
USES = {
    "forecast": bs.forecast,
    "calibrate": lambda prices: bs.calibrate(prices, 1),
    "fit": bs.MeanReversion.fit,
    "backtest": lambda prices: bs.backtest(OIL, bs.solve(OIL).policy, prices, runs=0),
    "walk": lambda prices: bs.walk_forward(
        lambda chain: OIL, prices, 4, fit=bs.forecast, expanding=True, strategies="ZI", runs=0
    ),
}


def said(use, prices):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        use(prices)
    return [str(each.message) for each in caught]


def times(prices, rows, factor):
    changed = prices.copy()
    changed[rows] *= factor
    return changed


def redated(prices, old, new):
    return prices.rename({pd.Timestamp(old): pd.Timestamp(new)})


BROKEN = [
    (times(MONTHLY, "2014-12-01", 0.1), "at 2014-12-01, next to"),
    (times(MONTHLY, "2005-01-01", 10), "at 2005-01-01, next to"),
    (times(MONTHLY, "2008-11-01", 10), "at 2008-11-01, next to"),
    (times(MONTHLY, slice("2012-03", None), 1 / 7.5), "steps from .* at 2012-03-01"),
    (times(WTI["2005":], slice("2012-03-05", None), 2.2), "steps from .* at 2012-03-05"),
    (times(WTI["2005":], "2015-06-01", 2), "at 2015-06-01, next to"),
    (redated(MONTHLY, "2014-12-01", "2015-12-01"), "row at 2015-12-01"),
    (redated(MONTHLY, "2006-02-01", "1996-02-01"), "row at 1996-02-01"),
    (MONTHLY.mask(MONTHLY.index > "2013").ffill(), "from 2013-01-01 to 2014-12-01"),
    (WTI["2005":].mask(lambda p: p.index.year == 2010).ffill(), "from 2009-12-31 to 2010-12-31"),
]


@pytest.mark.parametrize(("prices", "message"), BROKEN, ids=range(len(BROKEN)))
def test_a_broken_series_is_named(prices, message):
    with pytest.warns(bs.BidstockWarning, match=message) as caught:
        bs.forecast(prices)
    assert len(caught) == 1


@pytest.mark.parametrize("name", USES)
def test_every_use_warns_once_and_sound_prices_never(name):
    assert said(USES[name], MONTHLY) == []
    (message,) = said(USES[name], times(MONTHLY, "2007-05-01", 10))
    assert "2007-05-01" in message


def test_prices_without_dates_name_the_row_and_keep_their_figures():
    prices = times(MONTHLY, "2005-06-01", 0).to_numpy()
    with pytest.warns(bs.BidstockWarning, match="0 at row 5"):
        chain = bs.calibrate(prices, 1, 12, spacing="linear")
    assert chain.edges.tolist() == [0, prices.max()]


@pytest.mark.parametrize("rule", ["D", "W", "MS", "YS"])
def test_real_oil_is_quiet_at_any_frequency_and_filled_forward(rule):
    assert said(bs.forecast, WTI.resample(rule).last().ffill()) == []


def test_a_list_price_and_a_price_near_zero_are_quiet():
    listed = MONTHLY.resample("QS").first().resample("D").ffill()
    assert said(bs.forecast, listed) == []
    assert said(USES["backtest"], WTI - WTI.min()) == []


@pytest.mark.parametrize("rate", [0.17, -0.1])
def test_a_steady_trend(rate):
    noise = np.random.default_rng(0).normal(0, 0.015, MONTHLY.size).cumsum()
    prices = pd.Series(60 * (1 + rate) ** (np.arange(120) / 12) * np.exp(noise), MONTHLY.index)
    for use in ("forecast", "walk"):
        (message,) = said(USES[use], prices)
        assert "steady trend" in message
    found = float(said(bs.forecast, prices)[0].split()[6].rstrip("%")) / 100
    assert found == pytest.approx(rate, abs=0.03)
    bs.forecast(prices, prior=bs.Prior(reversion=0.02, spread=0, drift=np.log1p(rate)))


def test_a_long_gap_allows_a_larger_move_but_not_any():
    days = pd.bdate_range("2005", "2015")
    prices = pd.Series(60 * np.exp(0.02 * np.sin(np.arange(days.size))), days)

    def steps(factor, gap):
        stepped = times(prices, slice("2010", None), factor)
        kept = stepped.drop(stepped["2009-12":"2009-12"].index) if gap else stepped
        return any("steps from" in each for each in said(USES["calibrate"], kept))

    # The gap is about eleven usual ones, which allows √11 times the least step of 1.5.
    assert steps(2, gap=False)
    assert not steps(3.5, gap=True)
    assert steps(4.5, gap=True)


@pytest.mark.parametrize("seed", range(4))
def test_a_steep_trend_that_comes_in_bursts(seed):
    rng = np.random.default_rng(seed)
    moves = rng.normal(0, 0.02, 48)
    moves[np.array([11, 23, 35]) + rng.integers(-4, 5, 3)] += np.log(4.5) / 3
    prices = pd.Series(6 * np.exp(moves.cumsum()), MONTHLY.index[:48])
    assert any("steep trend" in each for each in said(bs.forecast, prices))
    assert not any("trend" in each for each in said(bs.forecast, prices**0.5))


@pytest.mark.parametrize("fit", [bs.forecast, bs.MeanReversion.fit])
def test_a_frequency_that_contradicts_the_dates(fit):
    daily = bs.datasets.wti()["2005":]
    with pytest.warns(bs.BidstockWarning, match="periods_per_year counts 10 rows.*about 25"):
        fit(daily, 10)
    with pytest.warns(bs.BidstockWarning, match="times counts 12 rows"):
        fit(daily, times=np.arange(daily.size) / 12)
    weekly = daily.resample("W").last()
    for prices, frequency in (daily, 252), (daily, 365), (weekly, 52), (daily.to_numpy(), 100):
        fit(prices, frequency)
