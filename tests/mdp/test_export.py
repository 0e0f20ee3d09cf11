import pickle
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from problems import (
    FEATURES,
    ONE_LEVEL,
    STORES,
    SUPPLIERS,
    random_spec,
    simple,
    to_model,
    with_regimes,
)
from quantecon.markov import DiscreteDP
from scipy import optimize, sparse

import bidstock as bs

pytestmark = pytest.mark.filterwarnings("ignore:order_cost forbids buying just")
EVERY = (*FEATURES, *SUPPLIERS, *STORES)
MIXES = [(), *((each,) for each in EVERY), ("lag", "sizes", "risk"), FEATURES, EVERY]


def by_quantecon(mdp):
    pairs = mdp.pairs
    problem = DiscreteDP(mdp.rewards, mdp.transitions, mdp.discount, pairs.state, pairs.action)
    result = problem.solve("policy_iteration", max_iter=20)
    idle = (mdp.states.event == "none").to_numpy()
    return result.v[idle].reshape(mdp.states.inventory.max() + 1, -1), mdp.policy(result.sigma)


@pytest.mark.parametrize("features", MIXES, ids=lambda mix: "+".join(mix[:3]))
def test_quantecons_values_rise_to_those_of_solve(features):
    seed = MIXES.index(features)
    spec = random_spec(seed, 0.3, features)
    if "capacity" in spec:
        spec["capacity"] = min(spec["capacity"], 7)
    model = with_regimes(spec, 2, seed)[1] if seed % 3 == 2 else to_model(spec)
    exact = bs.solve(model).values
    losses = []
    for count in (6, 81):
        values, policy = by_quantecon(bs.to_mdp(model, np.linspace(0, 1, count)))
        assert (values <= exact + 1e-7).all()
        losses.append((exact - values).max())
        performance = bs.evaluate(model, policy)
        np.testing.assert_allclose(performance.values, values, atol=1e-9)
        assert performance.gain == pytest.approx(0.3 * model.chain.stationary @ values[0])
    assert losses[1] < min(losses[0] / 10, 0.01)


@pytest.mark.parametrize(
    "features", [("capacity",), FEATURES, ("freight", "lag", "sizes")], ids=len
)
def test_any_actions_earn_their_average_reward(features):
    model = to_model(random_spec(4, 0.0, features))
    mdp = bs.to_mdp(model, np.outer([1.1, 1.15], model.chain.prices))
    chosen = mdp.pairs.groupby("state").sample(random_state=0)
    chain = mdp.transitions[chosen.index].toarray()
    shares = np.linalg.matrix_power(chain, 2**20)[0]
    policy = mdp.policy(chosen.action.to_numpy())
    performance = bs.evaluate(model, policy)
    assert performance.gain == pytest.approx(
        mdp.steps_per_year * shares @ mdp.rewards[chosen.index]
    )
    assert performance.mean_inventory == pytest.approx(shares @ mdp.states.inventory)
    runs = bs.simulate(model, policy, 20, 300, seed=0)
    assert abs(runs.gain - performance.risk_charge - performance.gain) < 4 * runs.gain_error
    replay = bs.backtest(model, policy, model.chain.prices, 1, seed=0)
    assert abs(replay.mean_profit - replay.expected_profit) < 4 * replay.standard_error


def test_copper_keeps_its_base_stocks():
    model = bs.datasets.paper_model(discount_rate=0.08)
    values, policy = by_quantecon(bs.to_mdp(model, np.linspace(0, 1, 101), 40))
    exact = bs.solve(model, max_inventory=40)
    assert abs(values - exact.values).max() < 0.0014
    assert policy.base_stock.tolist() == exact.policy.base_stock.tolist()


def test_the_tables_by_hand():
    mdp = pickle.loads(pickle.dumps(bs.to_mdp(simple(discount_rate=2 / 3), [0.7], 1)))
    assert (mdp.steps_per_year, mdp.discount) == pytest.approx((8, 12 / 13))
    assert mdp.states[:4].to_numpy().tolist() == [
        [0, 0, "none", -1],
        [0, 0, "move", -1],
        [0, 0, "tender", 0],
        [0, 1, "none", -1],
    ]
    assert list(mdp.pairs) == ["state", "action", "bid", "chance", "order", "buy_later"]
    assert mdp.pairs[mdp.pairs.state == 1][["bid", "chance"]].isna().all(axis=None)
    tender = mdp.pairs[mdp.pairs.state == 8]  # with one unit, at the low price
    rows = [[8, 0, np.inf, 0, 0, 0], [8, 1, 0.7, 0.3, 0, 0], [8, 2, 0.7, 0.3, 1, 0]]
    np.testing.assert_allclose(tender, rows)
    held = 0.05 / (8 + 2 / 3)
    assert mdp.rewards[tender.index] == pytest.approx([-held, 0.21 - 0.7 * held, 0.15 - held])
    following = mdp.transitions[tender.index[1]].toarray().reshape(2, 6)
    np.testing.assert_allclose(following, np.outer([0.3, 0.7], [0, 0, 0.75, 0, 0.25, 0]))


def test_a_model_in_which_nothing_happens():
    mdp = bs.to_mdp(simple(ONE_LEVEL, arrival_rate=0, capacity=1), [0.5])
    assert mdp.transitions.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ([0] * 11, r"shape \(11,\).*12 states"),
        ([1] + [0] * 11, r"actions\[0\] is 1.*from 0 to 0"),
        ([0, -1] + [0] * 10, r"actions\[1\] is -1.*from 0 to 1"),
        ([0, 0.5] + [0] * 10, "whole numbers"),
    ],
)
def test_bad_actions(actions, message):
    with pytest.raises(ValueError, match=message):
        bs.to_mdp(simple(), [0.7], 1).policy(actions)


@pytest.mark.parametrize("bids", [[], 0.7, [np.nan], np.ones((2, 3)), np.ones((1, 1, 2))])
def test_bad_bids(bids):
    with pytest.raises(ValueError, match="bids"):
        bs.to_mdp(simple(), bids)


@pytest.mark.parametrize("terms", [{"capacity": 5000}, {"capacity": 10**7, "lag": 0.5}])
def test_too_many_pairs_are_refused_before_memory_is_taken(terms):
    model = replace(simple(), **terms)
    tracemalloc.start()
    with pytest.raises(ValueError, match="past the limit of 10,000,000"):
        bs.to_mdp(model, [0.7])
    assert tracemalloc.get_traced_memory()[1] < 2e6
    tracemalloc.stop()


def test_the_library_never_imports_quantecon():
    code = "import sys, bidstock as bs; bs.to_mdp(bs.datasets.paper_model(), [0.7], 2); "
    subprocess.run(
        [sys.executable, "-c", code + "assert 'quantecon' not in sys.modules"], check=True
    )


WITHOUT_SPARSE_MATRICES = """
import sys, warnings
import numpy as np
from scipy import linalg, sparse
import scipy.sparse.csgraph, scipy.sparse.linalg

matrix = sparse.csr_matrix
names = [name for name in dir(sparse) if name.endswith("matrix")]
for name in [*names, "diags", "eye", "identity"]:
    delattr(sparse, name)
if sys.argv[1] == "deprecated":
    def deprecated(*given):
        warnings.warn("csr_matrix is being replaced", DeprecationWarning, stacklevel=2)
        return matrix(*given)
    sparse.csr_matrix = deprecated

warnings.filterwarnings("error", module="bidstock")
import bidstock as bs
model = bs.datasets.paper_model()
never_bids = bs.Policy(model.chain, np.arange(10), np.inf)
assert bs.evaluate(model, never_bids, start=(3, 0)).gain < 0
assert bs.evaluate(model, bs.solve(model).policy).values is not None
print(type(bs.to_mdp(model, [0.7], 3).transitions).__name__)
"""


@pytest.mark.parametrize(("fate", "kind"), [("deprecated", "csr_matrix"), ("gone", "csr_array")])
def test_the_library_outlives_scipys_sparse_matrices(fate, kind):
    command = [sys.executable, "-c", WITHOUT_SPARSE_MATRICES, fate]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.stdout.strip() == kind, result.stderr


def test_a_policy_from_actions_keeps_its_base_stocks():
    model = bs.datasets.paper_model(h=0.1, discount_rate=0.08)
    # At the highest prices no bid on this grid pays, so the firm declines with little stock.
    mdp = bs.to_mdp(model, np.linspace(0.5, 0.8, 7), max_inventory=15)
    pairs = mdp.pairs
    process = DiscreteDP(mdp.rewards, mdp.transitions, mdp.discount, pairs.state, pairs.action)
    policy = mdp.policy(process.solve().sigma)
    assert np.isinf(policy.bids).any()
    assert policy.base_stock.tolist() == policy.order_table().loc[0].tolist()
    assert policy.base_stock[0] > 3


@pytest.mark.parametrize(("last", "gain"), [(None, 1.5504), (70, 1.5670)])
def test_the_default_stock_limit_binds_under_a_constraint(last, gain):
    mdp = bs.to_mdp(bs.datasets.paper_model(), np.linspace(0, 1, 21), last)
    leaving = sparse.eye_array(len(mdp.states), format="csr")[mdp.pairs.state]
    balance = sparse.vstack([np.ones((1, len(mdp.pairs))), (leaving - mdp.transitions).T])
    wins = mdp.steps_per_year * mdp.pairs.chance.fillna(0)
    best = optimize.linprog(-mdp.rewards, [-wins], [-4], balance, np.eye(1, balance.shape[0])[0])
    assert -best.fun * mdp.steps_per_year == pytest.approx(gain, abs=5e-5)
