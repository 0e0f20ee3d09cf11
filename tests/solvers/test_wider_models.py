from dataclasses import replace

import numpy as np
import pytest
import reference
from problems import FEATURES, ONE_LEVEL, STRATEGIES, random_spec, simple, to_model

import bidstock as bs

MIXES = [(feature,) for feature in FEATURES] + [
    ("order_cost", "resale"),
    ("sizes", "kinds", "rates"),
    ("sizes", "order_cost", "project_cost"),
    ("capacity", "kinds", "rates", "project_cost"),
    ("lag", "kinds", "project_cost", "risk"),
    ("lag", "sizes", "kinds"),
    ("lag", "order_cost"),
    FEATURES,
]


@pytest.mark.parametrize("discount_rate", [0.0, 0.4])
@pytest.mark.parametrize("features", MIXES, ids="+".join)
def test_agreement_with_brute_force(features, discount_rate):
    spec = random_spec(MIXES.index(features), discount_rate, features)
    model, last = to_model(spec), spec.get("capacity", 25)
    for strategy in STRATEGIES:
        gain, values = reference.solve(spec, last + 1, strategy, bid=0.7)
        solution = bs.solve(model, strategy, static_bids=[0.7], max_inventory=last)
        assert solution.gain == pytest.approx(gain, abs=1e-7)
        assert solution.method != "rvi"
        np.testing.assert_allclose(solution.values, values, atol=1e-6)
        assert bs.solve(model, strategy, static_bids=[0.7]).gain == pytest.approx(gain, abs=1e-7)
        exact = bs.evaluate(model, solution.policy)
        assert exact.gain == pytest.approx(gain, abs=1e-7)
        runs = bs.simulate(model, solution.policy, years=40, runs=300, seed=0)
        assert abs(runs.gain - exact.risk_charge - gain) < 4 * runs.gain_error


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_neutral_features_give_the_papers_answer(strategy):
    paper = bs.datasets.paper_model()
    kinds = [bs.Project(np.full(10, 6.0), paper.win, cost=0, size=1)]
    wide = replace(paper, arrival_rate=None, win=None, projects=kinds, capacity=500, order_cost=0)
    ours, theirs = bs.solve(wide, strategy), bs.solve(paper, strategy)
    assert ours.gain == pytest.approx(theirs.gain, rel=1e-9)
    np.testing.assert_array_equal(ours.policy.base_stock, theirs.policy.base_stock)


@pytest.mark.parametrize(
    ("name", "improving"),
    [
        ("capacity", [0, 1, 4, 12, 30]),
        ("resale", [None, 0, 0.5, 0.9, 1]),
        ("order_cost", [1, 0.1, 0.01, 0]),
        ("risk_tolerance", [0.1, 1, 10, None]),
        ("project_cost", [2, 0.3, 0.1, 0]),
    ],
)
@pytest.mark.parametrize("discount_rate", [0, 0.1])
@pytest.mark.filterwarnings("ignore:Almost no bid")
def test_better_terms_never_lower_the_gain(name, improving, discount_rate):
    base = simple(capacity=12, order_cost=0.05, resale=0.3, discount_rate=discount_rate)
    gains = [bs.solve(replace(base, **{name: value})).gain for value in improving]
    assert np.diff(gains).min() > -1e-7
    assert gains[-1] > gains[0]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_two_identical_halves_change_nothing(strategy):
    spec = random_spec(1, 0.0, ("order_cost", "sizes", "project_cost"))
    half = spec["kinds"][0] | {"rate": spec["kinds"][0]["rate"] / 2}
    whole, split = (bs.solve(to_model(s), strategy) for s in (spec, spec | {"kinds": [half] * 2}))
    assert split.gain == pytest.approx(whole.gain, rel=1e-7)
    np.testing.assert_allclose(split.policy.bids, [whole.policy.bids] * 2, atol=1e-4)


@pytest.mark.parametrize("order_cost", [0.01, 0.3, 2.0])
def test_the_economic_order_quantity(order_cost):
    demand, lots = 6 * 0.3, np.arange(1, 40)
    gains = demand * (0.7 - 0.4) - order_cost * demand / lots - 0.05 * (lots - 1) / 2
    solution = bs.solve(simple(ONE_LEVEL, capacity=40, order_cost=order_cost), "SB", "auto", [0.7])
    lot = lots[gains.argmax()]
    assert solution.gain == pytest.approx(gains.max(), rel=1e-7)
    assert solution.policy.order(0, 0.4, won=True) == lot
    assert solution.policy.reorder.tolist() == [[-1, lot - 1]]


def test_a_firm_with_no_projects_can_still_trade():
    # It gains 0.4 on five units once a year, and holds them half the time.
    model = simple(arrival_rate=0, capacity=5, resale=1)
    solution = bs.solve(model)
    assert solution.gain == pytest.approx(5 * 0.4 - 5 * 0.05 / 2)
    assert bs.evaluate(model, solution.policy).resale_revenue == pytest.approx(5 * 0.6)


def test_rare_wins_at_a_rare_level_do_not_stall_the_solver():
    # Stock could pay at that level, so it cannot be ruled out, but it would last for ages.
    chain = bs.PriceChain([0.2, 0.6], [0.1, 200], [[0, 1], [1, 0]])
    model = simple(chain, arrival_rate=[0, 1], capacity=20, order_cost=0.1)
    solution = bs.solve(model, "SB", static_bids=[0.8])
    assert solution.gain == pytest.approx(chain.stationary[1] * 0.2 * 0.1, rel=1e-6)
    assert solution.sweeps < 5000


def test_rows_reach_the_answer_of_value_iteration():
    model = simple(bs.MeanReversion(0.4, 0.3, 0.4).chain(60, width=2), capacity=15, order_cost=0.1)
    fast, plain = bs.solve(model), bs.solve(model, method="rvi")
    assert (fast.method, plain.method) == ("rows", "rvi")
    assert fast.sweeps == fast.full_sweeps < plain.full_sweeps < plain.sweeps / 50
    np.testing.assert_allclose(fast.values, plain.values, atol=1e-6)
    assert fast.policy.to_frame()["order"].equals(plain.policy.to_frame()["order"])


def test_searched_curves_and_formulas_mix():
    power = bs.PowerWin(0.7, 0.2)
    custom = bs.CustomWin(lambda b, p: (1 - b) ** (0.7 * (1 - 0.2 * p)), 0, 1)

    def gain(*curves):
        kinds = [bs.Project(1 + k, win, size=1 + k) for k, win in enumerate(curves)]
        model = simple(arrival_rate=None, win=None, projects=kinds, capacity=9, order_cost=0.1)
        return bs.solve(model).gain

    assert gain(custom, power, custom) == pytest.approx(gain(power, power, power), rel=1e-8)


@pytest.mark.parametrize("strategy", ["MB", "SB", "DB"])
def test_an_order_cost_at_a_constant_price_with_a_cost_that_first_falls(strategy):
    # A sure win at a bid of 10. In an (r, Q) cycle, the stock is spread evenly over Q amounts.
    def holding(stock, price):
        return 2.0 * abs(stock - 6)

    sure = bs.CustomWin(lambda bid, price: 1.0 + 0 * bid, 0, 10)
    chain = bs.PriceChain([0.4], [0], [[0]])
    model = bs.Model(chain, 3, sure, holding, capacity=20, order_cost=5)
    cycles = [np.arange(low, top) for low in range(20) for top in range(low + 1, 22)]
    least = min(3 * 5 / cycle.size + holding(cycle, 0).mean() for cycle in cycles)
    solution = bs.solve(model, strategy)
    assert solution.gain == pytest.approx(3 * 9.6 - least)
    assert bs.evaluate(model, solution.policy).gain == pytest.approx(solution.gain)
