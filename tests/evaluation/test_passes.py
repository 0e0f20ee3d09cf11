from dataclasses import replace

import numpy as np
import pytest
from problems import random_spec, simple, to_model

import bidstock as bs
from bidstock.evaluation.occupancy import occupancy
from bidstock.evaluation.passes import keeps_limits
from bidstock.evaluation.plan import make_plan
from bidstock.evaluation.sparse import by_sparse_solve
from bidstock.model.model import problem_of

CHAIN = bs.MeanReversion(0.4, 0.4, 0.5).chain(15, width=2)


def assert_same_law(model, policy, alpha):
    plan = make_plan(model, policy)
    terms = problem_of(model).terms
    expected = by_sparse_solve(terms, plan, alpha)
    np.testing.assert_allclose(occupancy(terms, plan, alpha), expected, atol=1e-10)
    return plan


@pytest.mark.parametrize("alpha", [0, 0.3])
@pytest.mark.parametrize("strategy", ["MB", "DB"])
def test_resale_takes_one_pass(strategy, alpha):
    model = simple(CHAIN, capacity=30, resale=0.9)
    plan = assert_same_law(model, bs.solve(model, strategy).policy, alpha)
    assert keeps_limits(plan)
    assert (plan.after_move[-1] < len(plan.after_move) - 1).any()  # it does sell


@pytest.mark.parametrize("alpha", [0, 0.3])
@pytest.mark.parametrize("seed", range(25))
def test_any_limits_and_near_misses(seed, alpha):
    rng = np.random.default_rng(seed)
    model = replace(to_model(random_spec(seed, alpha, [])), resale=0.7, capacity=8)
    prices = model.chain.prices
    low, high = np.sort(rng.integers(0, 9, (2, prices.size)), axis=0)

    def order(stock, price):
        level = abs(prices - price).argmin()
        return int(np.clip(stock, low[level], high[level]) - stock)

    def order_on_win(stock, price):
        if seed % 5 == 0:  # it refills part of the way
            return 1 + order(stock, price) // 2
        return order(stock - 1, price) if seed % 2 else max(1 - stock, 0)

    policy = bs.Policy.from_function(
        model.chain, order=order, bid=lambda x, p: 0.6, max_inventory=8, order_on_win=order_on_win
    )
    assert_same_law(model, policy, alpha)
