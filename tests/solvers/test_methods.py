import numpy as np
import pytest
from problems import STRATEGIES, random_spec, simple, to_model

import bidstock as bs
from bidstock.solvers import rvi


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("discount_rate", [0, 0.2])
@pytest.mark.parametrize("features", [(), ("capacity", "kinds"), ("lag", "risk", "rates")])
def test_every_solver_gives_one_answer_and_its_own_name(strategy, discount_rate, features):
    model = to_model(random_spec(2, discount_rate, features))
    bids = np.linspace(0.4, 0.9, 6)
    right = bs.solve(model, strategy, "rvi", bids)
    for method, name in ("recursion",) * 2, ("rows",) * 2, ("policy_iteration", "rows"):
        found = bs.solve(model, strategy, method, bids)
        assert found.method == name
        assert found.gain == pytest.approx(right.gain, rel=2e-8)
        assert found.policy.base_stock.tolist() == right.policy.base_stock.tolist()
        np.testing.assert_allclose(found.policy.bids, right.policy.bids, atol=1e-6)


def test_policy_iteration_by_name_is_not_replaced_on_a_wide_band():
    jumps = (1 - np.eye(12)) / 11
    chain = bs.PriceChain(np.linspace(0.1, 0.8, 12), np.ones(12), jumps)
    model = simple(chain, capacity=5, order_cost=0.05)
    assert (bs.solve(model).method, bs.solve(model, method="rows").method) == ("rvi", "rows")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"order_cost": 0.1}, "an order cost"),
        ({"resale": 0.5}, "resale"),
        (
            {"arrival_rate": None, "win": None, "projects": [bs.Project(3, bs.PowerWin(), size=2)]},
            "size",
        ),
    ],
)
def test_the_recursion_is_refused_where_it_does_not_apply(changes, reason):
    with pytest.raises(ValueError, match=f"Theorem 1.*{reason}.*method='policy_iteration'"):
        bs.solve(simple(capacity=5, **changes), method="recursion")


def test_plain_rvi_takes_the_same_steps_in_batches_of_any_size(monkeypatch):
    model = bs.datasets.paper_model()
    whole = bs.solve(model, method="rvi", max_inventory=40, partial_sweeps=0)
    monkeypatch.setattr(rvi, "_WORK", 40_000)
    parts = bs.solve(model, method="rvi", max_inventory=40, partial_sweeps=0)
    assert (parts.sweeps, parts.values.tolist()) == (1589, whole.values.tolist())
    with pytest.raises(bs.ConvergenceError, match="max_sweeps=1,588"):
        bs.solve(model, method="rvi", max_inventory=40, partial_sweeps=0, max_sweeps=1588)
