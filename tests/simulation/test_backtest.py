import numpy as np
import pandas as pd
import pytest
from problems import FEATURES, ONE_LEVEL, STRATEGIES, TWO_LEVELS, random_spec, simple, to_model
from scipy.linalg import expm

import bidstock as bs

WTI = bs.datasets.wti()
OIL = bs.Model(bs.datasets.oil(), 12, bs.PowerWin(1, 0.1, ceiling=160), bs.LinearHolding(3, 0.05))


@pytest.mark.parametrize("bids", ["spot", "table"])
@pytest.mark.parametrize("periods_per_year", [252, 2, 0.01])
def test_the_expectation_matches_matrix_exponentials(bids, periods_per_year):
    model, prices = simple(project_cost=0.02), [0.25, 0.1, 0.55, 0.7, 0.45]
    policy = bs.solve(model).policy
    x = np.arange(policy.max_inventory + 1)
    law, total = np.eye(x.size)[1], 0.0
    for price in prices:
        orders = policy.order(x, price)
        total, law = total - price * law @ orders, np.bincount(x + orders, law, x.size)
        offers = policy.bid(x, price) if bids == "spot" else policy.bids[:, TWO_LEVELS.level(price)]
        wins, bought = 6 * (1 - offers), policy.order(x, price, won=True)
        # The extra state gathers the profit.
        generator = np.zeros((x.size + 1,) * 2)
        generator[x, x], generator[x[1:], x[:-1]] = -wins * (1 - bought), (wins * (1 - bought))[1:]
        generator[x, -1] = wins * (offers - 0.02 - price * bought) - 0.05 * x
        *law, total = np.append(law, total) @ expm(generator / periods_per_year)
        law = np.array(law)
    result = bs.backtest(model, policy, prices, periods_per_year, bids, inventory=1)
    assert (result.expected_profit, result.leftover) == pytest.approx((total, law @ x), abs=1e-9)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_monte_carlo_agrees_with_the_expectation(strategy):
    wide = to_model(random_spec(4, 0, FEATURES))
    for model, prices in (OIL, WTI["2003":"2010"]), (wide, WTI["2003":"2010"][::20] / 150):
        result = bs.backtest(
            model, bs.solve(model, strategy).policy, prices, value_leftover=True, seed=0
        )
        assert abs(result.mean_profit - result.expected_profit) < 4 * result.standard_error


@pytest.mark.filterwarnings("ignore:prices steps|prices stands")
def test_no_decision_sees_a_later_price():
    prices, policy = WTI["2004":"2006"], bs.solve(OIL).policy
    changed = prices.where(prices.index < "2005-06", 29.0)
    one, two = (bs.backtest(OIL, policy, each).to_frame() for each in (prices, changed))
    pd.testing.assert_frame_equal(one[:"2005-05"], two[:"2005-05"], check_exact=True)
    assert one["cash"].iloc[-1] != two["cash"].iloc[-1]


def test_leftover_stock_and_prices_beyond_the_chain():
    prices, policy = WTI["2015":"2016-02"], bs.solve(OIL).policy
    plain, valued = (
        bs.backtest(OIL, policy, prices, value_leftover=v, runs=0) for v in (False, True)
    )
    assert plain.leftover > 1
    assert valued.expected_profit - plain.expected_profit == pytest.approx(
        plain.leftover * prices.iloc[-1]
    )
    assert plain.rows_outside == (prices < 28.09).sum() > 0
    with pytest.raises(ValueError, match="runs"):
        plain.quantile(0.05)


def test_a_backtests_figures_by_hand():
    hoarder = bs.Policy(TWO_LEVELS, [3, 0], np.inf)
    result = bs.backtest(simple(), hoarder, [0.25, 0.5, 0.9], 2, seed=0)
    assert (result.leftover, result.leftover_value) == pytest.approx((3, 2.7))
    assert (result.years, result.rows_outside) == (1.5, 1)
    assert result.profits == pytest.approx(-0.75 - 0.15 * 1.5)
    assert result.to_frame().to_numpy() == pytest.approx(
        np.array([[0.25, 3, -0.825], [0.5, 3, -0.9], [0.9, 3, -0.975]])
    )


def test_too_many_open_commitments_are_refused():
    model = simple(arrival_rate=100, lag=1)
    with pytest.raises(ValueError, match=r"runs is 2,000,000.*pass at most"):
        bs.backtest(model, bs.solve(model).policy, [0.3] * 500, 252, runs=2_000_000)


@pytest.mark.parametrize("week", [1, 13, 40])
def test_with_a_backlog_a_jump_costs_what_the_usual_open_units_lose(week):
    kinds = [bs.Project(40, bs.PowerWin(), size=3)]
    model = bs.Model(ONE_LEVEL, holding=bs.LinearHolding(), projects=kinds, capacity=0, lag=0.5)
    policy = bs.solve(model, "ZI").policy
    prices = np.where(np.arange(52) < week, 0.4, 0.48)
    empty, running = (
        bs.backtest(model, policy, prices, 52, seed=0, backlog=b).marked for b in (False, True)
    )
    still_open = 40 * 0.3 * 3 * max(0.5 - week / 52, 0)
    assert running.expected_profit - empty.expected_profit == pytest.approx(-0.08 * still_open)
    assert running.to_frame()["margin"].equals(empty.to_frame()["margin"])


@pytest.mark.parametrize("rows", [3, 60])
@pytest.mark.parametrize("seed", range(6))
def test_a_backlogs_expectation_agrees_with_its_runs(seed, rows):
    model = to_model(random_spec(seed, 0, ("lag", "kinds", "sizes", "order_cost")))
    policy = bs.solve(model, ["DB", "ZI"][seed % 2]).policy
    prices = np.random.default_rng(seed).uniform(0.1, 0.8, rows)
    options = {"runs": 4000, "seed": 0, "inventory": 1}
    running, empty = (bs.backtest(model, policy, prices, 52, backlog=b, **options) for b in (1, 0))
    added = running.marked.profits - empty.marked.profits
    expected = running.marked.expected_profit - empty.marked.expected_profit
    assert abs(added.mean() - expected) < 4 * added.std() / 4000**0.5 + 1e-12
    assert running.expected_profit - empty.expected_profit == pytest.approx(expected)


def test_a_backlog_at_a_steady_price_pays_storage_as_in_the_long_run():
    model = simple(ONE_LEVEL, lag=0.5)
    policy = bs.Policy(ONE_LEVEL, [0], 0.5)  # which sets every unit aside
    result = bs.backtest(model, policy, [0.4] * 24, 12, runs=0, backlog=True)
    assert result.marked.costs == pytest.approx(2 * (3 * 0.5) * 0.05)


@pytest.mark.parametrize("factor", [1000, 100, 1 / 42])
def test_prices_in_another_unit_get_a_warning(factor):
    prices = bs.datasets.wti()
    chain = bs.forecast(prices[:"1999"])
    model = bs.Model(chain, 6, bs.MarkupWin(), bs.LinearHolding(1))
    policy = bs.solve(model).policy
    assert bs.backtest(model, policy, prices["2011":"2013"], runs=0).rows_outside  # a mere trend
    with pytest.warns(bs.BidstockWarning, match="probably in another unit"):
        bs.backtest(model, policy, factor * prices["2000"], runs=0)
