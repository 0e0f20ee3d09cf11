"""A cost that is never paid changes nothing, however large it is."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from problems import FEATURES, STRATEGIES, random_spec, to_model

import bidstock as bs

pytestmark = pytest.mark.filterwarnings("ignore:Almost no bid")
COPPER = bs.datasets.paper_model()
LARGE = [1e3, 1e10, 1e12, 1e20]


def check(model, strategy, gain):
    solution = bs.solve(model, strategy)
    assert solution.gain == pytest.approx(gain, abs=1e-6)
    assert np.diff(solution.bounds) < 1e-7
    assert bs.evaluate(model, solution.policy).gain == pytest.approx(gain, abs=1e-6)


@pytest.mark.parametrize("large", LARGE)
@pytest.mark.parametrize(("strategy", "gain"), [("DB", 1.665912), ("SB", 1.586241), ("ZI", 0)])
def test_an_order_cost_on_small_quantities(strategy, gain, large):
    check(replace(COPPER, capacity=20, order_cost=lambda n, p: large * (n < 5)), strategy, gain)


@pytest.mark.parametrize("large", LARGE)
def test_an_order_cost_that_leaves_stock_moving_in_pairs(large):
    pairs = bs.Model(
        COPPER.chain,
        holding=COPPER.holding,
        projects=[bs.Project(6, COPPER.win, size=2)],
        capacity=20,
        order_cost=lambda n, p: large * (n % 2),
    )
    check(pairs, "DB", 2 * bs.solve(replace(COPPER, capacity=10, order_cost=1e-12)).gain)


@pytest.mark.parametrize("seed", range(12))
def test_a_holding_cost_above_some_stock_is_a_capacity(seed):
    features = [each for each in FEATURES[seed % 3 :: 2] if each != "lag"]
    spec = random_spec(seed, 0.1 * (seed % 2), [*features, *["freight"] * (seed % 4 == 0)])
    spec["capacity"] = 9
    holding = spec["holding"]
    shape = [lambda x: x > 4, lambda x: np.maximum(x - 4, 0)][seed // 6]
    for strategy in STRATEGIES:
        gain = bs.solve(to_model(spec | {"capacity": 4}), strategy).gain
        for large in 1e10, 1e20:
            steep = spec | {"holding": lambda x, p, large=large: holding(x, p) + large * shape(x)}
            check(to_model(steep), strategy, gain)


@pytest.mark.parametrize("large", LARGE)
@pytest.mark.parametrize("terms", [{}, {"capacity": 20, "order_cost": 0.2}])
def test_the_cost_of_a_kind_that_is_declined(terms, large):
    kinds = [bs.Project(6, COPPER.win), bs.Project(2, bs.PowerWin(ceiling=0.5), cost=large)]
    model = bs.Model(COPPER.chain, holding=COPPER.holding, projects=kinds, **terms)
    for strategy in STRATEGIES:
        check(model, strategy, bs.solve(replace(COPPER, **terms), strategy).gain)


def with_a_wall_at_7(large, **terms):
    def holding(stock, price):
        return COPPER.holding(stock, price) + large * (stock == 7)

    return replace(COPPER, capacity=20, order_cost=0.2, holding=holding, **terms)


@pytest.mark.parametrize("discount_rate", [0, 0.1])
def test_a_huge_cost_that_hides_a_better_policy_gives_no_wrong_bounds(discount_rate):
    with pytest.raises(bs.ConvergenceError, match=r"holding reaches 1e\+20"):
        bs.solve(with_a_wall_at_7(1e20, discount_rate=discount_rate))


def test_the_better_policy_is_found_where_rounding_allows():
    check(with_a_wall_at_7(1e3), "DB", 1.301095)


def test_the_gain_under_a_moderate_cost_is_that_of_the_plain_solver():
    spec = random_spec(1, 0.0, ("capacity", "sizes"))
    spec |= {"capacity": 9, "order_cost": lambda n, p: 50.0 * (n < 3)}
    gain, _ = reference.solve(spec, 10, "DB")
    check(to_model(spec | {"order_cost": lambda n, p: 1e20 * (n < 3)}), "DB", gain)
