"""A stated start, and the paper's equation 6."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from problems import FEATURES, STRATEGIES, TWO_LEVELS, random_spec, simple, to_model

import bidstock as bs

CLIMBING = bs.PriceChain([0.1, 0.4, 0.9], [1, 1, 0], [[0, 1, 0], [0, 0, 1], [0, 0, 0]])
MIXES = [("capacity",), ("order_cost",), ("capacity", "lag", "kinds", "risk"), FEATURES]


def values_of_bids(model, bids, stock):
    solutions = [bs.solve(model, "SB", static_bids=[bid], max_inventory=stock) for bid in bids]
    return np.array([each.values[: stock + 1] for each in solutions])


@pytest.mark.parametrize("features", MIXES, ids="+".join)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_gain_is_that_of_the_state(strategy, features):
    spec = random_spec(3, 0.3, features)
    model, last = to_model(spec), spec["capacity"]
    _, values = reference.solve(spec, last + 1, strategy, bid=0.7)
    for start in (0, 1), (last, 0):
        solution = bs.solve(model, strategy, static_bids=[0.7], start=start)
        assert solution.gain == pytest.approx(0.3 * values[start], abs=1e-8)
        assert solution.bounds[0] - 1e-9 < 0.3 * values[start] < solution.bounds[1] + 1e-9
        performance = bs.evaluate(model, solution.policy, start=start)
        assert performance.gain == pytest.approx(0.3 * values[start], abs=1e-8)


@pytest.mark.parametrize(("start", "bid"), [((0, 0), 0.74), ((0, 9), 0.78), ((40, 0), 0.72)])
def test_equation_6_on_copper(start, bid):
    model = bs.datasets.paper_model(discount_rate=0.08)
    solution = bs.solve(model, "SB", static_bids=np.linspace(0, 1, 101), start=start)
    assert solution.policy.bids[0, 0] == pytest.approx(bid)
    assert solution.policy.max_inventory >= start[0]


@pytest.mark.parametrize("method", ["auto", "rvi"])
@pytest.mark.parametrize("terms", [{}, {"capacity": 60, "order_cost": 0.2}, {"lag": 0.3}])
@pytest.mark.parametrize("chain", [CLIMBING, bs.MeanReversion(0.4, 0.4, 0.1).chain(7, width=1)])
def test_sb_takes_the_best_listed_bid_for_its_state(chain, terms, method):
    model = simple(chain, holding=bs.LinearHolding(0.1), discount_rate=0.2, **terms)
    bids = np.linspace(0, 1, 26)
    best = 0.2 * values_of_bids(model, bids, 60).max(axis=0)
    assert best[60].min() < 0 < best[0].max()  # a large start is a burden
    for start in [(0, 0), (0, 2), (7, 1), (60, 0), (60, 2)]:
        found = bs.solve(model, "SB", method, bids, start=start)
        assert found.gain == pytest.approx(best[start], rel=1e-7, abs=1e-9)
        assert bs.solve(model, "SB", start=start).gain > best[start] - 1e-7


def test_strategies_differ_on_a_price_that_only_climbs():
    model = simple(CLIMBING, discount_rate=0.1)
    assert np.ptp(bs.compare(model)["gain"]) < 1e-9
    table = bs.compare(model, start=(0, 0))
    assert table["gain"].idxmax() == "DB"
    assert table["gain"].nunique() == 4
    parts = table["revenue"] - table["material_cost"] - table["holding_cost"]
    assert parts.to_numpy() == pytest.approx(table["gain"].to_numpy())


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_long_run_forgets_the_start_unless_stock_is_stranded(strategy):
    model = simple()
    usual = bs.solve(model, strategy)
    assert bs.solve(model, strategy, start=(50, 1)).gain == pytest.approx(usual.gain)
    idle = replace(model, arrival_rate=0)
    stranded = bs.solve(idle, strategy, start=(4, 1))
    assert stranded.gain == pytest.approx(-4 * 0.05)
    assert bs.evaluate(idle, stranded.policy, start=(4, 1)).gain == pytest.approx(-4 * 0.05)


@pytest.mark.parametrize("terms", [{}, {"capacity": 30, "order_cost": 0.01}])
def test_sb_wins_at_a_loss_rather_than_strand_its_stock(terms):
    model = simple(**terms)
    assert bs.solve(model, "SB", static_bids=[0.2, 1]).gain == 0
    losing = bs.solve(model, "SB", static_bids=[0.2]).gain
    assert bs.solve(model, "SB", static_bids=[0.2, 1], start=(30, 0)).gain == pytest.approx(losing)


@pytest.mark.parametrize("start", [3, (1,), (1, 2), (-1, 0), (0, 0.5), (9, 0), "ab", [[1], 0]])
def test_a_bad_start(start):
    model = simple(capacity=5)
    with pytest.raises((TypeError, ValueError), match="start"):
        bs.solve(model, start=start)
    with pytest.raises((TypeError, ValueError), match="start"):
        bs.evaluate(model, bs.Policy(TWO_LEVELS, [1, 0], 0.7), start=start)


def test_sb_quotes_no_trial_bids_gain():
    with pytest.raises(bs.ConvergenceError, match="neither SB's best bid nor its gain") as caught:
        bs.solve(bs.datasets.paper_model(), "SB", "rvi", max_sweeps=200)
    assert "between" not in str(caught.value)
