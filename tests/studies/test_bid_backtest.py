import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bidstock as bs

ROWS = bs.datasets.tenders()


def run(rows, **options):
    return bs.backtest_bids(rows.bid, 0.9 * rows.estimate, rows.tender, dates=rows.date, **options)


@pytest.mark.filterwarnings("ignore:The curve does not fit")
@pytest.mark.parametrize("window", [30, 300])
def test_every_figure_by_a_plain_loop(window):
    overrun = pd.Series(np.sin(ROWS.estimate) / 20)
    table = run(ROWS, window=window, actual_costs=0.9 * ROWS.estimate * (1 + overrun))
    rows = ROWS.assign(ratio=ROWS.bid / (0.9 * ROWS.estimate), overrun=overrun)
    tenders = rows.groupby(["date", "tender"])[["ratio", "overrun"]].min().reset_index()
    days = []
    for date, today in tenders.groupby("date"):
        past = tenders.ratio[tenders.date < date].tail(window)
        if len(past) >= 30:
            fit = bs.fit_rivals(past, 1)
            days.append(today.assign(bid=fit.markup, chance=fit.chance, at_ten=fit.curve(1.1, 1)))
    seen = pd.concat(days)
    for name, markup, chance in ("fitted", seen.bid, seen.chance), ("cost + 10%", 0.1, seen.at_ten):
        won = seen.ratio > 1 + markup
        right = [100 * np.mean(won * (markup - seen.overrun)), 100 * np.mean(markup * chance)]
        right += [np.mean(markup), won.mean(), len(seen)]
        found = table.loc[name, ["profit", "promised", "markup", "win_rate", "tenders"]]
        assert found.tolist() == pytest.approx(right)
    tries = seen.ratio.to_numpy()[:, None] - 1 - 1e-9
    earned = (seen.ratio.to_numpy() > 1 + tries) * (tries - seen.overrun.to_numpy())
    assert table.loc["hindsight", "profit"] == pytest.approx(100 * earned.mean(axis=1).max())


def test_without_dates_the_interval_is_students():
    lowest = 1 + np.random.default_rng(0).logistic(0.08, 0.05, 230)
    row = bs.backtest_bids(lowest, 1, markups=0.075).loc["cost + 7.5%"]
    right = stats.ttest_1samp(7.5 * (lowest[30:] > 1.075), 0).confidence_interval(0.9)
    assert (row.low, row.high) == pytest.approx(right)


def test_a_tie_is_lost():
    with pytest.warns(bs.BidstockWarning, match="tie"):
        table = bs.backtest_bids([110] * 50, 100)
    assert table["win_rate"].tolist() == [1, 0, 1]


def test_no_bid_sees_its_own_day_or_a_later_one():
    def total(rows):  # of all the mark-ups bid
        row = run(rows).loc["fitted"]
        return row.markup * row.tenders

    for date in ROWS.date.unique()[[3, 8, -1]]:
        until = ROWS[ROWS.date <= date]
        changed = until.assign(bid=until.bid * np.where(until.date == date, 1.3, 1))
        assert total(changed) == total(until)
    earlier = ROWS.assign(bid=ROWS.bid * np.where(ROWS.date == ROWS.date.unique()[-2], 1.3, 1))
    assert total(earlier) > total(ROWS)


def test_rows_may_come_in_any_order_with_labels_or_without():
    shuffled = ROWS.sample(frac=1, random_state=0)
    text = shuffled.assign(date=shuffled.date.dt.strftime("%d %b %Y"))
    pd.testing.assert_frame_equal(run(text, window=40), run(ROWS, window=40))
    lowest = ROWS.loc[ROWS.groupby("tender").bid.idxmin()]
    first, second = (
        bs.backtest_bids(rows.bid, 0.9 * rows.estimate, dates=rows.date, window=40)
        for rows in (lowest, lowest.sample(frac=1, random_state=0))
    )
    pd.testing.assert_frame_equal(first, second)


def test_hindsight_stays_out_where_nothing_paid():
    with pytest.warns(bs.BidstockWarning, match="No mark-up"):
        table = bs.backtest_bids(np.linspace(0.7, 0.99, 50), 1)
    assert table["profit"].tolist() == [0, 0, 0]
    assert np.isnan(table.loc["hindsight", "markup"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 10}, "window is 10"),
        ({"markups": [10]}, "fractions"),
        ({"dates": ["2024-01-05"] * 40}, "none with 30"),
        ({"dates": ["01/02/2024", "02/03/2024"] * 20}, "ambiguous"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        bs.backtest_bids(np.linspace(0.9, 1.3, 40), 1, **options)


def test_tenders_of_one_day_are_one_date_whatever_their_hour():
    hours = pd.to_timedelta(pd.factorize(ROWS.tender)[0] % 23, unit="h")
    pd.testing.assert_frame_equal(run(ROWS.assign(date=ROWS.date + hours)), run(ROWS))


def test_the_interval_takes_dates_as_independent_and_not_tenders():
    rng = np.random.default_rng(0)
    lowest = 1 + rng.logistic(0.08, 0.05, (23, 1)) + rng.normal(0, 0.01, (23, 10))
    dates = pd.date_range("2020", periods=23).repeat(10)
    row = bs.backtest_bids(lowest.ravel(), 1, dates=dates, markups=0.075).loc["cost + 7.5%"]
    by_date = 7.5 * (lowest[3:] > 1.075).mean(axis=1)
    right = stats.ttest_1samp(by_date, 0).confidence_interval(0.9)
    assert (row.low, row.high) == pytest.approx(right)


def test_a_window_of_any_length():
    pd.testing.assert_frame_equal(run(ROWS, window=1e300), run(ROWS, window=len(ROWS)))
