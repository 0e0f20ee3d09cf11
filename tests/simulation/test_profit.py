import numpy as np
import pytest
from problems import FEATURES, TWO_LEVELS, random_spec, simple, to_model

import bidstock as bs


@pytest.mark.parametrize("discount_rate", [0, 0.3])
def test_a_runs_parts_match_its_path_and_add_up_to_cash_and_stock(discount_rate):
    model = to_model(random_spec(4, discount_rate, FEATURES))
    runs = bs.simulate(model, bs.solve(model).policy, 6, 5, seed=0, inventory=2, paths=5)
    for run, parts in runs.marked.to_frame().iterrows():
        path = runs.path(run, marked=True)
        worth = np.exp(-discount_rate * path.index.to_numpy())
        stock = worth * path["inventory"] * path["price"]
        assert path["profit"].to_numpy() == pytest.approx(path["cash"] + stock - stock.iloc[0])
        assert parts["profit"] == runs.marked.profits[run] == pytest.approx(path["profit"].iloc[-1])
        gained = worth * path["inventory"].shift() * path["price"].diff()
        assert parts["price_gain"] == pytest.approx(gained.sum())
        margins = [
            np.exp(-discount_rate * time) * (kind.size * (win["bid"] - win["price"]) - kind.cost)
            for time, win in path[path["event"] == "won"].iterrows()
            for kind in [model.projects[win["kind"]]]
        ]
        assert parts["margin"] == pytest.approx(sum(margins))
    means = runs.marked.to_frame().mean()
    marked = runs.marked
    figures = [marked.expected_profit, *(getattr(marked, name) for name in means.index[1:])]
    assert figures == pytest.approx(means.tolist())
    assert marked.quantile(0) == marked.expected_shortfall(0.2) == marked.profits.min()


def test_stock_bought_for_later_years_is_no_loss():
    model = bs.datasets.paper_model()
    runs = bs.simulate(model, bs.solve(model).policy, 0.3, seed=0, inventory=0, level=2)
    assert runs.mean_profit < 0 < runs.marked.mean_profit


def test_opening_stock_is_not_free():
    hoarder = bs.Policy(TWO_LEVELS, [3, 0], np.inf)
    result = bs.backtest(
        simple(order_cost=0.1, capacity=3), hoarder, [0.5, 0.25, 0.7], 2, inventory=2
    )
    marked = result.marked
    assert (marked.margin, marked.price_gain) == pytest.approx((0, -2 * 0.25 + 3 * 0.45))
    assert marked.costs == pytest.approx(0.1 + 0.025 * (2 + 3 + 3))
    assert [*marked.profits, marked.expected_profit] == pytest.approx([0.55] * 1001)
    assert result.to_frame(marked=True)["profit"].tolist() == pytest.approx([-0.05, -0.725, 0.55])


def test_a_backtests_parts_add_up_and_agree_with_its_runs():
    model, prices = (
        to_model(random_spec(4, 0, FEATURES)),
        bs.datasets.wti()["2003":"2010"][::20] / 150,
    )
    policy = bs.solve(model).policy
    result = bs.backtest(model, policy, prices, inventory=2, value_leftover=True, runs=4000, seed=0)
    marked, opening = result.marked, 2 * prices.iloc[0]
    assert marked.expected_profit == pytest.approx(result.expected_profit - opening)
    assert marked.profits == pytest.approx(result.profits - opening)
    for name, values in marked.to_frame().drop(columns="profit").items():
        assert abs(values.mean() - getattr(marked, name)) <= 4 * values.sem() + 1e-9
