"""Wins that change the regime, and a supplier's terms by regime."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import reference
from problems import (
    FEATURES,
    ONE_LEVEL,
    STORES,
    STRATEGIES,
    SUPPLIERS,
    TWO_LEVELS,
    at_least,
    random_spec,
    simple,
    with_crews,
    with_crews_and_terms,
)
from quantecon.markov import DiscreteDP

import bidstock as bs
from bidstock.model.price_chain import regime_names, regime_of
from bidstock.solvers.policy_iteration import regime_changes

pytestmark = pytest.mark.filterwarnings("ignore:order_cost forbids buying just")
COPPER = bs.datasets.paper_model()
TWO_CREWS = with_crews(COPPER, 2, 0.5, capacity=40)
SHUTTING = bs.PriceChain.from_regimes(
    dict.fromkeys(["open", "shut"], COPPER.chain), [[0, 0.5], [4, 0]]
)
SHUT = replace(COPPER, chain=SHUTTING, capacity=50, order_cost={"open": 0, "shut": np.inf})


def random_mix(seed):
    """Take crews alone, terms alone and both in turn, each under both criteria."""
    rng = np.random.default_rng(seed)
    features = [each for each in FEATURES if rng.random() < 0.45]
    features += [each for each in (*SUPPLIERS[:3], *STORES) if rng.random() < 0.2]
    crews, markets = [(2 + seed // 6 % 2, 1), (0, 3), (2, 2)][seed % 3]
    features = [each for each in features if each != "lag" or markets == 1]
    return with_crews_and_terms(random_spec(seed, 0.3 * (seed % 2), features), seed, crews, markets)


@pytest.mark.parametrize(
    ("crews", "years", "gains"),
    [
        (5, 1, [0.772439, 1.387669, 1.499800, 1.577051]),
        (2, 0.5, [0.608483, 1.119914, 1.202251, 1.230559]),
        (1, 0.5, [0.361683, 0.680063, 0.719953, 0.727458]),
    ],
)
def test_copper_earns_what_plain_value_iteration_found(crews, years, gains):
    table = bs.compare(with_crews(COPPER, crews, years, capacity=40), static_bids=[0.85])
    assert table["gain"].tolist() == pytest.approx(gains, abs=5e-7)


def test_a_market_that_shuts():
    gains = bs.compare(SHUT, strategies=["ZI", "MB", "DB"])["gain"]
    assert gains.tolist() == pytest.approx([0.743956, 1.309555, 1.761383], abs=5e-7)
    myopic, best = (bs.solve(SHUT, name).policy.in_regime("shut") for name in ("MB", "DB"))
    assert (myopic.bid(9, 0.4), best.bid(0, 0.4), best.order(0, 0.03)) == (np.inf, np.inf, 0)
    assert best.bid(9, 0.4) < 1
    assert bs.solve(replace(SHUT, resale=0.9)).policy.in_regime("shut").order(30, 0.9) < 0


def test_the_rule_for_a_shut_market_names_no_stock_to_buy_up_to():
    policy = bs.solve(SHUT).policy
    assert policy.in_regime("shut").reorder.tolist() == [[-1, 0]] * 10
    assert policy.in_regime("open").reorder[0].tolist() == [32, 33]
    assert policy.in_regime("shut").order(0, 0.03, won=True) == 1  # what the job lacks


@pytest.mark.parametrize("crews", [1, 3, 12])
def test_erlangs_loss_formula(crews):
    model = with_crews(simple(ONE_LEVEL), crews, 2.5, capacity=3)
    load = 6 * 0.3 * 2.5
    busy = np.array([load**n / math.factorial(n) for n in range(crews + 1)])
    busy /= busy.sum()
    solution = bs.solve(model, "SB", static_bids=[0.7])
    assert solution.gain == pytest.approx(6 * 0.3 * (1 - busy[-1]) * (0.7 - 0.4))
    performance = bs.evaluate(model, solution.policy)
    assert performance.stationary[0] == pytest.approx(busy)
    assert (performance.win_rate, performance.mean_bid) == pytest.approx((0.3, 0.7))


@pytest.mark.parametrize("seed", range(30))
def test_agreement_with_brute_force(seed):
    spec, model = random_mix(seed)
    for strategy in STRATEGIES:
        solution = bs.solve(model, strategy, static_bids=[0.7])
        gain, values = reference.solve(spec, len(solution.values), strategy, bid=0.7)
        assert solution.gain == pytest.approx(gain, abs=1e-7)
        np.testing.assert_allclose(solution.values, values, atol=1e-6)
        exact = bs.evaluate(model, solution.policy)
        assert exact.gain == pytest.approx(gain, abs=1e-7)
        if exact.stationary.shape == values.shape:  # as it is unless the strategy never wins
            np.testing.assert_allclose(exact.values, values, atol=1e-6)
        runs = bs.simulate(model, solution.policy, years=30, runs=200, seed=0)
        assert abs(runs.gain - exact.risk_charge - gain) <= 4 * runs.gain_error + 1e-4
        for name in regime_names(model.chain):
            policy = solution.policy.in_regime(name)
            x = np.arange(policy.max_inventory + 1)[:, None]
            for k in range(len(spec["kinds"])):
                assert policy.bid(x, policy.chain.prices, kind=k) == pytest.approx(
                    policy.bid_table(k).to_numpy()
                )
    anything = np.random.default_rng(seed).random((spec["capacity"] + 1, spec["prices"].size))
    for strategy in STRATEGIES:
        swept, _ = reference.one_sweep(spec, anything, strategy, 0.7)
        assert bs.bellman(model, anything, strategy, static_bid=0.7) == pytest.approx(swept)


@pytest.mark.parametrize("seed", range(12))
def test_the_other_solvers_and_starts_agree(seed, monkeypatch):
    _, model = random_mix(seed)
    start = 2, model.chain.prices.size - 1
    best = bs.solve(model, method="policy_iteration", start=start)
    assert bs.evaluate(model, best.policy, start=start).gain == pytest.approx(best.gain, abs=1e-7)
    assert bs.solve(model, method="rvi", start=start).values == pytest.approx(best.values, abs=1e-6)
    monkeypatch.setattr(regime_changes, "_MOST_KEPT", 0)
    anew = bs.solve(model, method="policy_iteration", start=start)
    assert (anew.sweeps, anew.gain) == pytest.approx((best.sweeps, best.gain))
    assert best.sweeps < 15


@pytest.mark.parametrize("seed", range(12))
def test_no_listed_bid_beats_sbs_search(seed):
    _, model = random_mix(seed)
    bids = np.linspace(0.5, 0.95, 19)
    best = max(bs.solve(model, "SB", static_bids=[bid]).gain for bid in bids)
    assert bs.solve(model, "SB", static_bids=bids).gain == pytest.approx(best, abs=1e-7)
    assert bs.solve(model, "SB").gain >= best - 1e-7


@pytest.mark.parametrize("seed", range(1, 18, 2))
def test_the_export_is_the_same_problem(seed):
    _, model = random_mix(seed)
    mdp = bs.to_mdp(model, np.linspace(0, 0.99, 34))
    pairs = mdp.pairs
    result = DiscreteDP(
        mdp.rewards, mdp.transitions, mdp.discount, pairs.state, pairs.action
    ).solve()
    values = result.v[mdp.states.event == "none"].reshape(model.capacity + 1, -1)
    assert bs.evaluate(model, mdp.policy(result.sigma)).values == pytest.approx(values)
    loss = bs.solve(model).values - values
    assert 0 <= loss.min() <= loss.max() < 0.01 * values.max()


def test_a_win_that_raises_the_arrival_rate():
    chain = bs.PriceChain.from_regimes({"unknown": ONE_LEVEL, "known": ONE_LEVEL}, [[0, 0], [1, 0]])
    job = bs.Project([2, 9], bs.PowerWin(), after_win={"unknown": "known", "known": "known"})
    model = bs.Model(chain, holding=bs.LinearHolding(0.05), projects=[job], capacity=0)
    bids = np.linspace(0, 1, 100_001)
    wins = 2 * (1 - bids)
    gains = (wins * (bids - 0.4) + wins * 9 * 0.3**2) / (1 + wins)
    solution = bs.solve(model)
    assert solution.gain == pytest.approx(gains.max())
    assert solution.policy.bids[0] == pytest.approx([bids[gains.argmax()], 0.7], abs=1e-4)


def test_a_bid_between_levels_counts_the_crew():
    solution = bs.solve(with_crews(simple(), 1, 0.5, capacity=0))
    crew = solution.values[0, 2] - solution.values[0, 3]
    assert crew > 0.01
    assert solution.policy.in_regime(0).bid(0, 0.55) == pytest.approx((1 + 0.55 + crew) / 2)
    assert solution.policy.in_regime(1).bid(0, 0.55) == np.inf


def test_a_curve_with_no_formula():
    job = replace(TWO_CREWS.projects[0], win=bs.CustomWin(COPPER.win, 0, 1))
    solution = bs.solve(replace(TWO_CREWS, projects=[job]))
    assert solution.gain == pytest.approx(1.230559, abs=5e-7)
    assert np.isinf(solution.policy.in_regime(2).bids).all()


def test_a_simulation_starts_in_the_long_run_unless_told():
    policy = bs.solve(TWO_CREWS).policy
    shares = bs.evaluate(TWO_CREWS, policy).stationary.sum(axis=0)
    expected = [shares[regime_of(TWO_CREWS.chain, busy).levels].sum() for busy in range(3)]

    def first_regimes(**start):
        runs = bs.simulate(TWO_CREWS, policy, 1e-9, 600, seed=0, paths=600, **start)
        return np.bincount([runs.path(run)["regime"].iloc[0] for run in range(600)], minlength=3)

    assert first_regimes() / 600 == pytest.approx(expected, abs=0.07)
    assert first_regimes(inventory=0).tolist() == [600, 0, 0]
    path = bs.simulate(TWO_CREWS, policy, 20, 1, seed=0).path()
    assert (path["regime"].diff()[path["event"] == "won"] == 1).all()


def test_what_changes_nothing_is_no_feature():
    chain = SHUTTING
    job = bs.Project(6, COPPER.win, after_win={"open": "open", "shut": "shut"})
    model = bs.Model(
        chain, holding=COPPER.holding, projects=[job], order_cost={"open": 0, "shut": 0}
    )
    assert (bs.solve(model).method, model.order_cost) == ("recursion", 0)


def test_policies_and_results_pickle():
    for model in TWO_CREWS, SHUT:
        policy = pickle.loads(pickle.dumps(bs.solve(model).policy))
        result = pickle.loads(pickle.dumps(bs.evaluate(pickle.loads(pickle.dumps(model)), policy)))
        assert result.values == pytest.approx(bs.solve(model).values, abs=1e-6)


def with_job(chain=TWO_CREWS.chain, after_win=None, capacity=5, lag=0, **terms):
    job = bs.Project(6, bs.PowerWin(), after_win=after_win, lag=lag)
    return bs.Model(chain, holding=COPPER.holding, projects=[job], capacity=capacity, **terms)


FASTER = bs.PriceChain(TWO_LEVELS.prices, 3 * TWO_LEVELS.rates, TWO_LEVELS.jumps)
UNLIKE = bs.PriceChain.from_regimes({"a": TWO_LEVELS, "b": FASTER}, [[0, 0], [1, 0]])
UNEVEN = bs.PriceChain.from_generator(
    [0.2, 0.2, 0.6], np.ones((3, 3)) - 3 * np.eye(3), regimes=["a", "b", "a"]
)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"after_win": {}}, "after_win is empty"),
        ({"after_win": [1, 2]}, r"after_win is \[1, 2\]; pass a dict"),
        ({"after_win": {0: 1, 2: 3}}, r"after_win has 3, which is no regime.*\[0, 1, 2\]"),
        ({"after_win": {"0": 1}}, "after_win has '0', which is no regime"),
        ({"after_win": {0: [1]}}, r"after_win has \[1\], which is no regime"),
        ({"after_win": {0: 1}, "chain": TWO_LEVELS}, "no regimes.*from_regimes"),
        ({"after_win": {"a": "b"}, "chain": UNEVEN}, "'a' to 'b', which lacks the price 0.6"),
        ({"after_win": {0: 0, 1: 2}}, "the key 1, but no move and no win"),
        ({"after_win": {0: 1}, "capacity": None}, "with after_win.*pass capacity"),
        ({"after_win": {"a": "b"}, "chain": UNLIKE, "lag": 0.5}, "'a' to 'b'.*lag has another"),
        ({"after_win": {0: 1}, "order_cost": {0: 0, 1: 1, 2: 0}}, "0 to 1.*another order_cost"),
        ({"order_cost": {0: 0, 1: 1}}, "lacks the regime 2"),
        ({"order_cost": {0: 0, 1: 1, 2: 1, 3: 1}}, "the key 3, which is no regime"),
        ({"order_cost": {0: 0, 1: -1, 2: 0}}, r"order_cost\[1\] is -1"),
        ({"order_cost": {0: 0, 1: np.nan, 2: 0}}, r"order_cost\[1\] is nan"),
        ({"order_cost": dict.fromkeys(range(3), np.inf)}, "inf in every regime"),
        ({"order_cost": {0: 0, 1: at_least(2), 2: np.inf}}, "buying 1 in only one.* 0 and 1"),
        ({"order_cost": {0: 0, 1: lambda n, p: n**2, 2: 0}}, "In the regime 1, order_cost is 4"),
        ({"order_cost": {0: 0, 1: 1, 2: 1}, "lag": 0.2}, "lag is 0.2.*later purchase"),
        ({"order_cost": {0: 0, 1: 1, 2: 1}, "capacity": None}, "pass capacity"),
        ({"order_cost": {0: 0}, "chain": TWO_LEVELS}, "no regimes"),
    ],
)
def test_models_that_are_refused(terms, message):
    with pytest.raises((TypeError, ValueError), match=message):
        with_job(**terms)


def test_calls_that_are_refused():
    policy = bs.solve(TWO_CREWS).policy
    calls = {
        "after_win=.*market does not cover": lambda: bs.equilibrium([TWO_CREWS] * 2),
        "order_cost=.*market does not cover": lambda: bs.equilibrium([SHUT] * 2),
        "backlog is True": lambda: bs.simulate(TWO_CREWS, policy, 1, backlog=True),
        "which regime held": lambda: bs.backtest(TWO_CREWS, policy, [0.3, 0.4], 1),
        "changes the regime": lambda: bs.solve(TWO_CREWS, "ZI", method="recursion"),
        "no base stocks": lambda: bs.plot.base_stock(policy),
        "regime 'shut'.*shuts the market": lambda: bs.evaluate(
            SHUT, bs.Policy(SHUTTING, [0] * 20, 0.7)
        ),
    }
    for message, call in calls.items():
        with pytest.raises(ValueError, match=message):
            call()
