"""A strategy that never wins, under a holding cost that falls with some stock."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from problems import (
    at_least,
    cheapest_at_5,
    lots_of,
    random_spec,
    simple,
    to_model,
    with_crews_and_terms,
)

import bidstock as bs

pytestmark = pytest.mark.filterwarnings("ignore:order_cost forbids buying just")


def test_a_strategy_that_declines_every_job_does_not_abort_a_comparison():
    copper = bs.datasets.paper_model()
    model = replace(copper, capacity=12, order_cost=lots_of(3), holding=cheapest_at_5)
    gains = bs.compare(model)["gain"]
    assert gains[["ZI", "MB", "SB"]].tolist() == pytest.approx([-1.5, -0.1, 1.115027], abs=1e-6)
    orders = [bs.advise(model, 0.5, stock, strategy="MB").order for stock in (0, 1, 2, 5, 14)]
    assert orders == [6, 6, 3, 0, 0]


@pytest.mark.parametrize("seed", range(24))
def test_it_keeps_the_cheapest_stock_that_it_can_buy(seed):
    rng = np.random.default_rng(seed)
    terms = [0.1, at_least(3), lots_of(2), lots_of(5)][seed % 4]
    table = rng.uniform(0, 1, 10)
    spec = random_spec(seed, 0.0, ("kinds", "sizes")) | {"capacity": 9, "order_cost": terms}
    spec["holding"] = lambda x, p: table[x.astype(int)] * (1 + p)
    spec["kinds"][0]["size"] = spec["kinds"][1]["size"] = 1  # so that no stock is stranded
    crews, markets = [(0, 1), (2, 1), (2, 3)][seed % 3]
    spec, model = with_crews_and_terms(spec, seed, crews, markets)
    mean_price = reference.stationary(spec["generator"]) @ spec["prices"]
    for stock in range(10):
        orders = np.arange(10 - stock)
        allowed = orders[np.isfinite(reference.fee(spec, orders)).any(axis=1)]
        gain = -table[stock + allowed].min() * (1 + mean_price)
        solution = bs.solve(model, "SB", static_bids=[1], start=(stock, 0))
        assert solution.gain == pytest.approx(gain)
        assert bs.evaluate(model, solution.policy, start=(stock, 0)).gain == pytest.approx(gain)


@pytest.mark.filterwarnings("ignore:Almost no bid")
@pytest.mark.parametrize("method", ["auto", "rvi"])
def test_sb_declines_and_still_fills_its_store(method):
    even_chance = bs.CustomWin(lambda bid, price: 0.5, 0, 0.1)  # below every price
    model = simple(holding=cheapest_at_5, capacity=12, win=even_chance)
    solution = bs.solve(model, "SB", method)
    assert (solution.gain, solution.policy.bids[0, 0]) == (pytest.approx(0), np.inf)
    assert solution.policy.order(1, 0.6) == 4


def test_with_resale_stock_comes_and_goes_without_a_win():
    spec = random_spec(2) | {"holding": cheapest_at_5, "capacity": 12, "resale": 0.5}
    spec["order_cost"] = lots_of(3)
    gain, _ = reference.solve(spec, 13, "SB", bid=1)
    assert bs.solve(to_model(spec), "MB").gain == pytest.approx(gain, abs=1e-7)
