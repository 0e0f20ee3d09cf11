from dataclasses import replace

import numpy as np
import pytest
import reference
from problems import ONE_LEVEL, TWO_LEVELS, random_spec, simple, to_model

import bidstock as bs


def by_dense_algebra(spec, base, bids):
    """Return the gain and the long-run law of a base-stock policy, state by state."""
    p, q, (kind,) = spec["prices"], spec["generator"], spec["kinds"]
    rows, levels = bids.shape
    rates, reward = np.zeros((rows, levels, rows, levels)), np.zeros(bids.shape)

    def pay(units, price):
        return units * price + spec.get("order_cost", 0) * (units > 0)

    for x, i in np.ndindex(bids.shape):
        wins = kind["rate"] * (1 - bids[x, i]) ** (kind["beta"] * (1 - kind["theta"] * p[i]))
        used = min(kind["size"], max(x - base[i], 0))
        rates[x, i, x - used, i] += wins
        reward[x, i] = wins * (bids[x, i] * kind["size"] - pay(kind["size"] - used, p[i]))
        reward[x, i] -= spec["holding"](x, p[i])
        for j in set(range(levels)) - {i}:
            rates[x, i, max(x, base[j]), j] += q[i, j]
            reward[x, i] -= q[i, j] * pay(max(base[j] - x, 0), p[j])
    rates = rates.reshape(bids.size, -1)
    generator, alpha = rates - np.diag(rates.sum(axis=1)), spec["discount_rate"]
    law = reference.stationary(generator).reshape(bids.shape)
    if not alpha:
        return (law * reward).sum(), law
    values = np.linalg.solve(alpha * np.eye(bids.size) - generator, reward.ravel())
    return alpha * reference.stationary(q) @ values[:levels], law


@pytest.mark.parametrize("features", [(), ("order_cost",), ("sizes",)])
@pytest.mark.parametrize("discount_rate", [0, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_any_policy_matches_dense_algebra(seed, discount_rate, features):
    spec, rng = (
        random_spec(seed, discount_rate, features) | {"capacity": 8},
        np.random.default_rng(seed),
    )
    model = to_model(spec)
    base, bids = (
        rng.integers(0, 7, spec["prices"].size),
        rng.uniform(0.2, 0.9, (8, spec["prices"].size)),
    )
    gain, law = by_dense_algebra(spec, base, bids)
    sizes = [kind["size"] for kind in spec["kinds"]]
    result = bs.evaluate(model, bs.Policy(model.chain, base, bids, sizes=sizes))
    assert result.gain == pytest.approx(gain, abs=1e-10)
    np.testing.assert_allclose(result.stationary, law, atol=1e-10)
    assert result.mean_bid == pytest.approx((law * bids).sum())
    assert result.mean_inventory == pytest.approx(law.sum(axis=1) @ range(8))


def test_the_parts_of_a_firm_with_no_stock():
    model = simple(project_cost=0.01, order_cost=0.02, capacity=1)
    result = bs.evaluate(model, bs.Policy(TWO_LEVELS, [0, 0], [0.5, np.inf]))
    assert (result.mean_bid, result.win_rate, result.wins_per_year) == (0.5, 0.25, 1.5)
    costs = result.material_cost, result.project_cost, result.order_cost
    assert (result.revenue, *costs) == pytest.approx((0.75, 0.3, 0.015, 0.03))


def test_stock_that_is_never_used_or_never_bought():
    hoard = bs.evaluate(simple(), bs.Policy(TWO_LEVELS, [3, 1], np.inf))
    assert (hoard.gain, hoard.mean_inventory) == pytest.approx((-0.15, 3))
    assert np.isnan(hoard.mean_bid)
    assert bs.evaluate(simple(ONE_LEVEL), bs.Policy(ONE_LEVEL, [3], 0.7)).mean_inventory == 0


def test_a_policy_with_several_closed_classes():
    lots = simple(capacity=20, order_cost=0.3)
    policy = bs.solve(lots).policy
    stuck = bs.evaluate(replace(lots, arrival_rate=0), policy)
    assert stuck.mean_inventory == pytest.approx(policy.order(0, 0.2))


def test_a_wrong_belief_costs_money():
    truth = bs.datasets.paper_model(h=0.2)
    assert (
        bs.evaluate(truth, bs.solve(bs.datasets.paper_model()).policy).gain < bs.solve(truth).gain
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [(simple(ONE_LEVEL), "same levels"), (simple(capacity=2), "capacity"), (simple(), "resale")],
)
def test_a_policy_that_cannot_run(model, message):
    with pytest.raises(ValueError, match=message):
        bs.evaluate(model, bs.solve(simple(capacity=9, resale=1)).policy)


def test_closed_classes_are_weighed_by_the_chance_of_ending_in_each():
    # With no projects, the first price move settles the stock for good: the price starts low
    # a quarter of the time, and then moves up and buys 1. Otherwise it moves down and buys 5.
    chain = bs.PriceChain([0.2, 0.6], [3, 1], [[0, 1], [1, 0]])
    policy = bs.Policy.from_function(
        chain, lambda x, p: (x == 0) * np.where(p < 0.4, 5, 1), lambda x, p: 0.7, 5
    )
    law = bs.evaluate(simple(chain, arrival_rate=0), policy).stationary
    assert law.sum(axis=1) == pytest.approx([0, 0.25, 0, 0, 0, 0.75])


def test_the_risk_charge_by_hand():
    # Three units, on a price that moves by 0.4 twice a year: a variance of 9 · 0.32.
    model, hoarder = simple(risk_tolerance=4), bs.Policy(TWO_LEVELS, [3, 3], np.inf)
    result = bs.evaluate(model, hoarder)
    assert (result.risk_charge, result.gain) == pytest.approx((0.36, -0.51))
    assert bs.simulate(model, hoarder, 1, inventory=3).gain == pytest.approx(-0.15)
    assert bs.backtest(model, hoarder, [0.2], 1, inventory=3).expected_profit == pytest.approx(
        -0.15
    )


def test_aversion_to_risk_bounds_stock_that_is_free_to_keep():
    free = simple(holding=bs.LinearHolding(), risk_tolerance=5)
    assert bs.solve(free).gain == pytest.approx(bs.solve(replace(free, capacity=50)).gain)


@pytest.mark.parametrize("discount_rate", [0, 0.3])
def test_classes_that_each_keep_buying_are_weighed_by_their_chance(discount_rate):
    # The first move leads to stock 2 or 4. From 2 the firm swings to 1 and back, and from 4 to 3.
    chain = bs.PriceChain([0.2, 0.6], [3, 1], [[0, 1], [1, 0]])
    moved = np.array([[2, 3], [2, 1], [2, 1], [4, 3], [4, 3]]) - np.arange(5)[:, None]
    policy = bs.Policy.from_function(
        chain, lambda x, p: moved[x, chain.level(p)], lambda x, p: np.inf, 4
    )
    model = simple(chain, capacity=4, resale=1, discount_rate=discount_rate)
    law = bs.evaluate(model, policy).stationary
    assert law.sum(axis=1) == pytest.approx(np.array([0, 9, 3, 3, 1]) / 16)


def test_a_policy_on_another_chain_is_told_how_to_move():
    model = bs.datasets.paper_model()
    policy = bs.solve(bs.datasets.paper_model(bs.datasets.oil().normalized())).policy
    with pytest.raises(ValueError, match=r"Policy\.from_function"):
        bs.evaluate(model, policy)
    rules = policy.order, policy.bid, policy.max_inventory
    moved = bs.Policy.from_function(model.chain, *rules, lambda x, p: policy.order(x, p, won=True))
    assert 0.8 < bs.evaluate(model, moved).gain / bs.solve(model).gain < 1
