"""Commitments followed by hand. Only the first row's price lets a bid win, 0.15 times."""

import numpy as np
import pytest
from problems import TWO_LEVELS, simple
from scipy import stats

import bidstock as bs

WINS = 0.15


def marked(prices, later, **terms):
    def bid(stock, price):
        return 0.7 if price < 0.4 else np.inf

    policy = bs.Policy.from_function(
        TWO_LEVELS, lambda x, p: 0, bid, 0, buy_later=lambda x, p: later
    )
    model = simple(**{"lag": 0.25, "capacity": 0, "holding": bs.LinearHolding()} | terms)
    return bs.backtest(model, policy, [0.25, *prices], 12, runs=4000, seed=0).marked


@pytest.mark.parametrize("later", [0, 1])
def test_a_job_pays_for_one_order_whenever_it_is_bought(later):
    result = marked([0.5] * 5, later, order_cost=0.02)
    assert result.costs == pytest.approx(WINS * 0.02)
    runs = result.to_frame()
    assert runs["costs"].to_numpy() == pytest.approx(runs["margin"] / 0.45 * 0.02)


@pytest.mark.parametrize("rows", [1, 5])
def test_a_backtest_discounts_nothing(rows):
    result = marked([0.5] * rows, 1, discount_rate=0.9, escalation=0.4, order_cost=0.02)
    found = result.commitment_gain, result.escalation, result.costs
    assert found == pytest.approx(WINS * np.array([-0.25, 0.1, 0.02]))


def test_an_open_option_is_marked_on_the_forward_price():
    result = marked([0.42], 1, lag=1, cover=bs.Option(0.3, carry=0.5))
    remaining = 1 - 1.5 / 12
    strike = 0.25 * np.exp(0.5)
    law = stats.lognorm(0.3 * remaining**0.5, scale=0.42 * np.exp((0.5 - 0.045) * remaining))
    call = law.expect(lambda price: price - strike, lb=strike)
    assert result.commitment_gain == pytest.approx(WINS * (0.25 - 0.42 + call), rel=1e-6)


def test_a_path_ends_on_its_runs_profit_though_it_spans_several_batches():
    model = simple(arrival_rate=400, lag=0.3, escalation=0.5, capacity=5)
    runs = bs.simulate(model, bs.solve(model).policy, 200, 4, seed=0, paths=3)
    for run in range(3):
        last = runs.path(run, marked=True).iloc[-1]
        assert (last.cash, last.profit) == pytest.approx(
            (runs.profits[run], runs.marked.profits[run])
        )


@pytest.mark.parametrize("lags", [(0.3, 1.5), (1.5, 0.3), (0, 0.6)])
def test_a_backlog_holds_each_kinds_own_lag_of_wins(lags):
    rates = np.array([30, 5])
    kinds = [
        bs.Project(rate, bs.PowerWin(), lag=lag) for rate, lag in zip(rates, lags, strict=True)
    ]
    model = simple(arrival_rate=None, win=None, projects=kinds, capacity=0)
    policy = bs.Policy.from_function(
        TWO_LEVELS, lambda x, p: 0, lambda x, p: 0.5, 0, buy_later=lambda x, p: 1
    )
    running, new = (
        bs.simulate(model, policy, 2, 20_000, seed=0, level=0, backlog=backlog).marked.profits
        for backlog in (True, False)
    )
    # A job with t years to run meets an expected rise of 0.2 (1 - exp(-4t)).
    lags = np.array(lags)
    rises = 0.2 * (lags - (1 - np.exp(-4 * lags)) / 4)
    assert (running - new).mean() == pytest.approx(-0.5 * rates @ rises, rel=0.03)


def test_the_limit_on_open_jobs_counts_each_kind_at_its_busiest():
    kinds = [bs.Project([1e5, 4e5], bs.PowerWin(), lag=2), bs.Project(1e6, bs.PowerWin(), lag=0.5)]
    model = simple(arrival_rate=None, win=None, projects=kinds, capacity=0)
    with pytest.raises(ValueError, match=r"1\.3e\+06 projects open"):
        bs.simulate(model, bs.solve(model, "ZI").policy, 1e-3, 1)
