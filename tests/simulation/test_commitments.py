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
