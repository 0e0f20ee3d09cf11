from dataclasses import replace

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from problems import FEATURES, STRATEGIES, random_spec, simple, to_model

import bidstock as bs
from bidstock.evaluation import occupancy
from bidstock.solvers.policy_iteration import iteration

SIZES = [bs.Project(rate, bs.PowerWin(), size=size) for rate, size in ((2, 1), (1, 2), (0.4, 5))]
TERMS = {
    "order cost": {"order_cost": 0.2},
    "small order cost": {"order_cost": 0.002},
    "resale": {"resale": 0.8},
    "both": {"order_cost": 0.2, "resale": 0.8},
    "sizes": {"arrival_rate": None, "win": None, "projects": SIZES},
}


@given(
    st.integers(0, 10**6),
    st.sampled_from([0.0, 0.1]),
    st.sets(st.sampled_from(FEATURES)),
    st.sampled_from(["order_cost", "resale", "sizes"]),
    st.sampled_from(STRATEGIES),
)
def test_agreement_with_brute_force_on_dense_chains(seed, discount_rate, others, feature, strategy):
    spec = random_spec(seed, discount_rate, {*others, feature}) | {"capacity": 14}
    gain, values = reference.solve(spec, 15, strategy, bid=0.6)
    solution = bs.solve(to_model(spec), strategy, static_bids=[0.6], max_inventory=14)
    assert solution.method == "rows"
    assert solution.bounds[0] - 1e-10 <= gain <= solution.bounds[1] + 1e-10
    np.testing.assert_allclose(solution.values, values, atol=1e-6)


@pytest.mark.parametrize("discount_rate", [0, 0.08])
@pytest.mark.parametrize("name", TERMS)
def test_fine_chains_take_few_iterations_and_no_sparse_solve(name, discount_rate, monkeypatch):
    monkeypatch.delattr(occupancy, "by_sparse_solve")
    chain = bs.MeanReversion(0.4, 0.3, 0.4).chain(400, width=2.4)
    terms = {"holding": bs.LinearHolding(0.01), "discount_rate": discount_rate} | TERMS[name]
    model = simple(chain, capacity=60, **terms)
    solution = bs.solve(model)
    assert solution.sweeps < 15
    assert solution.bounds[0] <= bs.evaluate(model, solution.policy).gain <= solution.bounds[1]


def test_value_iteration_takes_over(monkeypatch):
    model = simple(capacity=9, order_cost=0.1)
    right = bs.solve(model).gain
    monkeypatch.setattr(iteration, "evaluate_policy", lambda *_: 0.0)
    solution = bs.solve(model)
    assert (solution.method, solution.gain) == ("rvi", pytest.approx(right, rel=1e-8))


def test_a_wide_band_starts_with_value_iteration_and_ends_with_policy_iteration_if_wins_are_rare():
    jumps = (1 - np.eye(12)) / 11
    chain = bs.PriceChain(np.linspace(0.1, 0.7, 12), np.full(12, 20), jumps)
    model = simple(chain, capacity=8, order_cost=0.1)
    assert bs.solve(model).method == "rvi"
    rare = replace(model, arrival_rate=0.01, holding=bs.LinearHolding(1e-4))
    fast, plain = bs.solve(rare), bs.solve(rare, method="rvi")
    assert (fast.method, fast.gain) == ("rows", pytest.approx(plain.gain, rel=1e-7))
