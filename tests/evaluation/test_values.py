import pickle
from dataclasses import replace

import numpy as np
import pytest
from problems import FEATURES, STRATEGIES, TWO_LEVELS, random_spec, simple, to_model

import bidstock as bs
from bidstock.evaluation import values


@pytest.mark.parametrize("refinements", [0, values._REFINEMENTS], ids=["sparse", "substitution"])
@pytest.mark.parametrize("discount_rate", [0, 0.3])
@pytest.mark.parametrize("features", [(), ("order_cost",), ("lag", "kinds"), FEATURES], ids=len)
def test_the_optimal_policys_values_are_those_of_solve(
    features, discount_rate, refinements, monkeypatch
):
    monkeypatch.setattr(values, "_REFINEMENTS", refinements)
    model = to_model(random_spec(5, discount_rate, features))
    for strategy in STRATEGIES:
        solution = bs.solve(model, strategy, static_bids=[0.7], max_inventory=model.capacity or 30)
        found = bs.evaluate(model, solution.policy).values
        np.testing.assert_allclose(found, solution.values, atol=1e-6)


def test_each_value_is_the_gain_from_that_start():
    model = simple(discount_rate=0.2, capacity=6, order_cost=0.1)
    policy = bs.Policy(TWO_LEVELS, [3, 1], [0.6, 0.8], max_inventory=6)
    gains = [bs.evaluate(model, policy, start=state).gain for state in np.ndindex(7, 2)]
    assert 0.2 * bs.evaluate(model, policy).values.ravel() == pytest.approx(gains)


def test_values_are_nan_where_a_forbidden_trade_lies_ahead():
    def order(stock, price):  # it sells from 3, and overfills from 5 at the low price
        return -1 if stock == 3 else 2 * (stock == 5 and price < 0.4)

    policy = bs.Policy.from_function(TWO_LEVELS, order, lambda x, p: np.inf if x > 2 else 0.7, 7)
    model = simple(discount_rate=0.1, capacity=6)
    found = bs.evaluate(model, policy).values
    assert np.isnan(found).all(axis=1).nonzero()[0].tolist() == [3, 5]
    assert found[4] == pytest.approx(-4 * 0.05 / 0.1)


def test_there_are_none_if_the_long_run_depends_on_the_start():
    hoarder = bs.Policy(TWO_LEVELS, [2, 0], np.inf, max_inventory=4)
    assert bs.evaluate(simple(), hoarder).values is None
    assert bs.evaluate(simple(), hoarder, start=(4, 1)).gain == pytest.approx(-0.2)
    free = bs.evaluate(simple(holding=bs.LinearHolding()), hoarder)  # every class then earns 0
    assert free.values[:, 0] == pytest.approx([0, 0.2, 0.4, 0.4, 0.4])


def test_they_rest_on_arrays_alone():
    cost = [0.05]
    model = simple(holding=lambda x, p: cost[0] * x, win=bs.CustomWin(lambda b, p: 1 - b, 0, 1))
    solution = bs.solve(model, max_inventory=20)
    performance = bs.evaluate(model, solution.policy)
    cost[0] = 9
    copy = pickle.loads(pickle.dumps(performance))
    np.testing.assert_allclose(copy.values, solution.values, atol=1e-6)
    assert not copy.values.flags.writeable


def test_a_holding_cost_that_ends_at_the_capacity():
    model = simple(holding=lambda x, p: [0, 0.1, 0.2][x], capacity=2, discount_rate=0.1)
    policy = bs.Policy(TWO_LEVELS, [2, 0], 0.7, max_inventory=4)
    found = bs.evaluate(model, policy).values
    whole = bs.evaluate(replace(model, holding=bs.LinearHolding(0.1)), policy).values
    np.testing.assert_allclose(found[:3], whole[:3])
    assert np.isnan(found[3:]).all()
