from functools import partial

import numpy as np
import pytest
from problems import ONE_LEVEL, STRATEGIES, simple
from scipy import stats

import bidstock as bs

COPPER = bs.datasets.paper_model()


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_means_agree_with_evaluate(strategy):
    policy = bs.solve(COPPER, strategy).policy
    runs = bs.simulate(COPPER, policy, years=10, runs=4000, seed=0)
    assert abs(runs.gain - bs.evaluate(COPPER, policy).gain) < 4 * runs.gain_error


def test_strategies_under_one_seed_see_the_same_world():
    zi, db = (
        bs.simulate(COPPER, bs.solve(COPPER, name).policy, 30, 200, seed, paths=200).path(199)
        for name, seed in (("ZI", 5), ("DB", np.random.default_rng(5)))
    )
    assert zi[["level", "kind"]].equals(db[["level", "kind"]])
    assert not zi["event"].equals(db["event"])


def test_a_path_adds_up():
    policy = bs.solve(COPPER).policy
    runs = bs.simulate(COPPER, policy, years=4000, runs=2, seed=0, inventory=7, level=3)
    path = runs.path()
    won = (path["event"] == "won").to_numpy()
    assert path.iloc[0][["inventory", "level"]].tolist() == [7, 3]
    assert path["inventory"].tolist() == (7 + (path["order"] - won).cumsum()).tolist()
    holding = np.diff(path.index) @ COPPER.holding(path["inventory"], path["price"]).iloc[:-1]
    cash = path["bid"][won].sum() - path["order"] @ path["price"] - holding
    assert cash == pytest.approx(path["cash"].iloc[-1]) == runs.profits[0]
    with pytest.raises(ValueError, match="paths"):
        runs.path(1)


def test_risk_figures():
    runs = bs.simulate(COPPER, bs.solve(COPPER).policy, years=3, runs=200, seed=0)
    assert runs.expected_shortfall(0.05) == pytest.approx(np.sort(runs.profits)[:10].mean())
    error = stats.sem(runs.profits)
    assert (runs.std, runs.standard_error) == pytest.approx((stats.tstd(runs.profits), error))
    assert (runs.gain, runs.gain_error) == pytest.approx((runs.profits.mean() / 3, error / 3))
    assert runs.expected_shortfall(1) == pytest.approx(runs.mean_profit)
    assert runs.quantile([0, 1]).tolist() == [runs.profits.min(), runs.profits.max()]


def test_a_world_in_which_nothing_happens():
    model = simple(ONE_LEVEL, arrival_rate=0)
    runs = bs.simulate(model, bs.Policy(ONE_LEVEL, [2], 0.5), years=10, runs=2, inventory=2)
    assert runs.profits == pytest.approx([-1, -1])


@pytest.mark.parametrize(
    "arguments", [{"years": 0}, {"years": 1e12}, {"runs": 0}, {"seed": -1}, {"inventory": 99}]
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        bs.simulate(COPPER, bs.solve(COPPER).policy, **{"years": 1} | arguments)


def test_a_backlog_gives_a_first_year_the_spread_of_a_later_one():
    chain = bs.MeanReversion(60, 0.3, 0.3).chain(20)
    model = bs.Model(chain, 40, bs.MarkupWin(), bs.LinearHolding(2), lag=1)
    policy = bs.solve(model, "ZI").policy
    two = bs.simulate(model, policy, 2, 1500, seed=0, paths=1500)
    second_years = []
    for run in range(1500):
        profit = two.path(run, marked=True)["profit"]
        second_years.append(profit.iloc[-1] - profit[:1.0].iloc[-1])
    running, fresh = (bs.simulate(model, policy, 1, 6000, 0, backlog=b) for b in (True, False))
    assert running.marked.std == pytest.approx(np.std(second_years), rel=0.1)
    assert fresh.marked.std < 0.7 * running.marked.std


def test_a_backlog_leaves_the_runs_own_draws_alone():
    model = simple(arrival_rate=50, lag=1, cover=bs.Option(0.3), escalation=0.2, discount_rate=0.1)
    policy = bs.solve(model).policy
    running, fresh = (
        bs.simulate(model, policy, 1, 9, 0, paths=9, backlog=b) for b in (True, False)
    )
    assert running.gain == fresh.gain
    for run in range(9):
        path = running.path(run, marked=True)
        assert path.drop(columns=["cash", "profit"]).equals(fresh.path(run).drop(columns="cash"))
        assert path["profit"].iloc[[0, -1]].tolist() == pytest.approx(
            [0, running.marked.profits[run]]
        )


def test_a_run_starts_at_a_price():
    policy = bs.solve(COPPER).policy
    by_level = bs.simulate(COPPER, policy, 1, 9, 0, level=COPPER.chain.level(0.3))
    by_price = bs.simulate(COPPER, policy, 1, 9, 0, price=0.3, backlog=True)
    assert by_price.profits.tolist() == by_level.profits.tolist()
    with pytest.raises(ValueError, match="one of them"):
        bs.simulate(COPPER, policy, 1, price=0.3, level=2)


@pytest.mark.parametrize(
    "terms", [{}, {"lag": 0.3}, {"lag": 0.3, "order_cost": 0.1, "capacity": 9}]
)
def test_zi_runs_from_any_stock_with_one_solve(terms):
    model = simple(**terms)
    short, long = (bs.solve(model, "ZI", max_inventory=most).policy for most in (0, 7))
    for run in (
        partial(bs.simulate, years=2),
        partial(bs.backtest, prices=[0.2, 0.5], periods_per_year=1),
    ):
        first, second = (run(model, each, inventory=7, seed=0).profits for each in (short, long))
        assert first == pytest.approx(second)
