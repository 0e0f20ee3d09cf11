"""A supplier's terms, and holding costs that are not convex."""

import math
import pickle
import tracemalloc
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
    cheapest_at_5,
    lots_of,
    random_spec,
    simple,
    to_model,
    with_regimes,
)

import bidstock as bs

pytestmark = pytest.mark.filterwarnings("ignore:order_cost forbids buying just")
COPPER = replace(bs.datasets.paper_model(), capacity=40)
TERMS = (*SUPPLIERS, *STORES)
MIXES = [(each,) for each in TERMS] + [(each, *FEATURES) for each in TERMS]
MIXES += [("discount", "lag", "sizes"), ("freight", "minimum", "lag", "kinds", "sizes"), TERMS]


def freight(units, price):
    return 0.2 * np.ceil(units / 10)


def discount(units, price):
    return -0.1 * units * price * (units >= 20)


def at_least_5(units, price):
    return math.inf if units < 5 else 0


def with_sizes(*sizes, **terms):
    kinds = [bs.Project(2, bs.PowerWin(), size=size) for size in sizes]
    return simple(arrival_rate=None, win=None, projects=kinds, **terms)


@pytest.mark.parametrize(
    ("terms", "gain"),
    [
        ({"order_cost": freight}, 1.689704),
        ({"order_cost": discount}, 1.777954),
        ({"order_cost": at_least_5}, 1.757816),
        ({"holding": lambda stock, price: 0.15 * np.ceil(stock / 10)}, 1.708971),
    ],
)
def test_copper_earns_what_plain_value_iteration_found(terms, gain):
    assert bs.solve(replace(COPPER, **terms)).gain == pytest.approx(gain, abs=5e-7)


@pytest.mark.parametrize("discount_rate", [0.0, 0.4])
@pytest.mark.parametrize("features", MIXES, ids=lambda mix: "+".join(mix[:4]))
def test_agreement_with_brute_force(features, discount_rate):
    seed = MIXES.index(features)
    spec = random_spec(seed, discount_rate, features)
    spec, model = with_regimes(spec, 2, seed) if seed % 4 == 3 else (spec, to_model(spec))
    for strategy in STRATEGIES:
        solution = bs.solve(model, strategy, static_bids=[0.7])
        # The reference's bounds never meet on stocks that cannot be used up, so leave those out.
        rows = len(solution.values)
        gain, values = reference.solve(spec, rows, strategy, bid=0.7)
        assert solution.gain == pytest.approx(gain, abs=1e-7)
        np.testing.assert_allclose(solution.values, values, atol=1e-6)
        exact = bs.evaluate(model, solution.policy)
        assert exact.gain == pytest.approx(gain, abs=1e-7)
        runs = bs.simulate(model, solution.policy, years=40, runs=200, seed=0)
        assert abs(runs.gain - exact.risk_charge - gain) <= 4 * runs.gain_error + 1e-9
    anything = np.random.default_rng(seed).random((spec["capacity"] + 1, spec["prices"].size))
    for strategy in STRATEGIES:
        swept, _ = reference.one_sweep(spec, anything, strategy, 0.7)
        assert bs.bellman(model, anything, strategy, static_bid=0.7) == pytest.approx(swept)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_constant_function_is_that_number(strategy):
    number = with_sizes(1, 3, capacity=9, order_cost=0.1, lag=0.2, resale=0.5)
    function = replace(number, order_cost=lambda units, price: 0.1)
    results = []
    for model in number, function:
        policy = bs.solve(model, strategy).policy
        result = bs.backtest(model, policy, [0.25, 0.7, 0.1], 2, runs=0)
        results.append([result.expected_profit, *policy.to_frame().to_numpy().ravel()])
    assert results[1] == pytest.approx(results[0], rel=1e-12)


@pytest.mark.parametrize("features", [("freight", "lag"), ("discount", "sizes"), ("minimum",)])
def test_sb_takes_the_best_bid(features):
    model = to_model(random_spec(2, 0.1, features))
    bids = np.linspace(0.3, 1, 29)
    best = max(bs.solve(model, "SB", static_bids=[bid], start=(5, 1)).gain for bid in bids)
    assert bs.solve(model, "SB", static_bids=bids, start=(5, 1)).gain == pytest.approx(best)
    assert best - 1e-9 < bs.solve(model, "SB", start=(5, 1)).gain < best + 0.01


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"order_cost": lambda n, p: 0.01 * n**2}, "0.04 for 2 units.* 0.02 for 1 and 1"),
        ({"order_cost": lambda n, p: np.where(n > 7, np.inf, 0)}, "inf for 8 units"),
        ({"order_cost": lambda n, p: np.where((n < 3) & (p > 0.4), np.inf, 0)}, "may not depend"),
        ({"order_cost": lambda n, p: np.where(n < 3, 1, 0.3 * (n == 7))}, "0.3 for 7.* 3 and 4"),
        ({"order_cost": lambda n, p: 1e20 * (n == 1) + 0.3 * (n == 7)}, "0.3 for 7.* 2 and 5"),
        ({"order_cost": lambda n, p: -1.5 * n * p}, "less than 0"),
        ({"order_cost": lambda n, p: -0.2 * n * p, "resale": 0.9}, "that resale brings"),
        ({"order_cost": lambda n, p: np.where(n == 4, np.nan, 0)}, "order_cost.*nan at units=4"),
        ({"order_cost": lambda n, p: {1: 0, 2: 0}[n]}, "order_cost.*failed at units=3"),
        ({"order_cost": lambda n, p: np.array([0.1, 0.2])}, "order_cost.*failed at units=1"),
        ({"order_cost": freight, "capacity": None}, "order_cost=freight.*pass capacity"),
        ({"order_cost": "0.2"}, "order_cost is '0.2'"),
    ],
)
def test_terms_that_are_refused(terms, message):
    with pytest.raises((TypeError, ValueError), match=message):
        simple(**{"capacity": 10} | terms)


def test_too_many_quantities_are_refused_before_memory_is_taken():
    tracemalloc.start()
    with pytest.raises(ValueError, match="31,622 units, and here that is 10,000,001"):
        simple(capacity=10_000_000, order_cost=freight)
    assert tracemalloc.get_traced_memory()[1] < 1e6
    tracemalloc.stop()


def test_stock_that_can_never_leave():
    with pytest.raises(ValueError, match=r"stock of 1 can never be used up.*larger unit"):
        with_sizes(2, capacity=40, order_cost=lots_of(10))
    for remedy in {"discount_rate": 0.1}, {"resale": 0.5}:
        assert bs.solve(with_sizes(2, capacity=40, order_cost=lots_of(10), **remedy)).gain > 0


@pytest.mark.parametrize("stock", [0, 7])
def test_a_strategy_that_strands_stock_is_solved_on_what_it_can_reach(stock):
    model = with_sizes(2, 5, capacity=22, order_cost=lots_of(5))  # MB declines the size of 2
    solution = bs.solve(model, "MB", start=(stock, 0))
    spare = stock % 5
    in_fives = simple(arrival_rate=2, capacity=4, order_cost=lambda n, p: 0)
    assert solution.gain == pytest.approx(5 * bs.solve(in_fives, "MB").gain - 0.05 * spare)
    assert bs.evaluate(model, solution.policy, start=(stock, 0)).gain == pytest.approx(
        solution.gain
    )


def test_every_strategy_declines_what_it_cannot_serve():
    with pytest.warns(bs.BidstockWarning, match="size 1. No larger purchase.*DB too"):
        model = simple(capacity=3, order_cost=at_least_5, discount_rate=0.1)
    for strategy in STRATEGIES:
        policy = bs.solve(model, strategy, static_bids=[0.7], max_inventory=3).policy
        assert policy.bid(0, 0.5) == np.inf
        assert np.isfinite(policy.bid(1, 0.5)) == (strategy in ("SB", "DB"))
        assert "no way to serve" in bs.advise(model, 0.5, strategy=strategy).notes[0]
        assert bs.backtest(model, policy, [0.3, 0.5], 1, runs=0).expected_profit == 0
    searched = replace(model, win=bs.CustomWin(bs.PowerWin(), 0, 1))
    assert bs.solve(searched).values == pytest.approx(bs.solve(model).values)


def test_zi_declines_where_its_stock_leaves_a_forbidden_shortfall():
    model = with_sizes(6, capacity=12, order_cost=at_least_5)
    for policy in bs.solve(model, "ZI", max_inventory=7).policy, bs.solve(model, "ZI").policy:
        run = bs.backtest(model, policy, [0.3] * 50, 1, inventory=3, runs=0)
        assert (run.leftover, run.marked.margin) == pytest.approx((3, 0))
    bids = bs.solve(model, "ZI", max_inventory=7).policy.bid(np.arange(8), 0.3)
    assert np.isinf(bids).nonzero()[0].tolist() == [2, 3, 4, 5]


def test_a_policy_that_would_buy_a_forbidden_quantity():
    model = simple(capacity=10, order_cost=at_least_5, discount_rate=0.1)
    topping_up = bs.Policy(TWO_LEVELS, [6, 0], 0.7)
    for run in bs.evaluate, lambda *given: bs.simulate(*given, 1):
        with pytest.raises(ValueError, match=r"policy buys 1 .*order_cost forbids"):
            run(model, topping_up)

    def order(stock, price):  # only from a stock of 8, which it never holds, is that forbidden
        return 5 * (stock == 0) + (stock == 8)

    careful = bs.Policy.from_function(TWO_LEVELS, order, lambda x, p: 0.7 if x else np.inf, 9)
    performance = bs.evaluate(model, careful)
    assert performance.gain == pytest.approx(
        bs.evaluate(replace(model, order_cost=0), careful).gain
    )
    assert np.isnan(performance.values[:, 0]).nonzero()[0].tolist() == [8, 9]


@pytest.mark.parametrize("lag", [0, 0.5])
def test_backtests_and_bids_take_the_terms_at_the_actual_price(lag):
    kinds = [bs.Project(2, bs.PowerWin(), size=20)]
    model = bs.Model(
        ONE_LEVEL, holding=bs.LinearHolding(1), projects=kinds, capacity=0, order_cost=discount
    )
    model = replace(model, lag=lag)
    bid = (1 + 0.9 * 0.3) / 2
    for strategy in "ZI", "DB":
        assert bs.advise(model, 0.3, strategy=strategy).to_frame()["bid"][0] == pytest.approx(bid)
        result = bs.backtest(model, bs.solve(model, strategy).policy, [0.3], 1, runs=0)
        assert result.marked.costs == pytest.approx(2 * (1 - bid) * -0.1 * 20 * 0.3)
    exact = bs.evaluate(model, bs.solve(model).policy)
    assert exact.order_cost == pytest.approx(-0.1 * exact.material_cost)


def test_what_is_forbidden_may_not_change_at_an_actual_price():
    model = simple(capacity=9, order_cost=lambda n, p: np.where((n < 3) & (p > 0.7), np.inf, 0.1))
    with pytest.raises(
        ValueError, match=r"forbids buying 1 at only one of the prices 0.2 and 0.75"
    ):
        bs.backtest(model, bs.solve(model).policy, [0.3, 0.75], 1)


def test_a_policy_pickles_if_its_function_does():
    policy = bs.solve(replace(COPPER, order_cost=freight)).policy
    assert pickle.loads(pickle.dumps(policy)).bid(0, 0.5) == policy.bid(0, 0.5)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"order_cost": freight}, "order_cost=freight"),
        ({"holding": lambda x, p: np.sqrt(x)}, "holding that is not convex"),
    ],
)
def test_markets_and_the_recursion_refuse(terms, message):
    firm = simple(capacity=12, **terms)
    with pytest.raises(ValueError, match=message):
        bs.equilibrium([firm, firm], entry=True)
    with pytest.raises(ValueError, match="Theorem 1"):
        bs.solve(firm, method="recursion")


def test_a_bend_is_found_at_any_stock_up_to_the_capacity():
    def holding(stock, price):
        return 0.05 * stock - 0.01 * (stock == 777)

    assert bs.solve(simple(holding=holding, capacity=700)).method == "recursion"
    assert bs.solve(simple(holding=holding, capacity=1000)).method == "rows"


def test_a_unit_set_aside_pays_the_mean_and_not_a_whole_shed():
    model = simple(holding=lambda x, p: 0.15 * np.ceil(x / 10), capacity=30, lag=0.5)
    performance = bs.evaluate(model, bs.Policy(TWO_LEVELS, [0, 0], 0.5))
    assert performance.holding_cost == pytest.approx(3 * 0.5 * 0.015)


def test_a_gain_that_depends_on_the_start_is_called_so():
    model = replace(
        COPPER,
        capacity=12,
        resale=0.5,
        order_cost=at_least(3),
        holding=cheapest_at_5,
    )
    with pytest.raises(ValueError, match=r"depends on the start.*discount_rate"):
        bs.solve(model, "ZI", start=(5, 0))
    assert bs.solve(replace(model, discount_rate=0.1), "ZI", start=(5, 0)).gain > -1e-9


@pytest.mark.parametrize("seed", range(10))
def test_that_cause_is_named_however_the_solver_gives_up(seed):
    spec = random_spec(seed, 0.0, ("resale", "kinds")) | {"capacity": 12, "order_cost": at_least(3)}
    model = to_model(spec | {"holding": cheapest_at_5})
    assert bs.solve(model, "ZI").gain == pytest.approx(-1.5)
    with pytest.raises(ValueError, match=r"depends on the start.*discount_rate"):
        bs.solve(model, "ZI", start=(1 + seed, 0), max_sweeps=100_000)
    with pytest.raises(bs.ConvergenceError, match="Raise max_sweeps"):  # too few to tell
        bs.solve(model, "ZI", start=(1 + seed, 0), max_sweeps=1)


def test_the_warning_says_whether_db_can_buy():
    with pytest.warns(bs.BidstockWarning, match="capacity of 6.*DB too"):
        assert bs.solve(replace(COPPER, capacity=6, order_cost=lots_of(10))).gain < 1e-9
    with pytest.warns(bs.BidstockWarning, match="size 1. ZI and MB"):
        assert bs.solve(replace(COPPER, capacity=9, order_cost=lots_of(10))).gain > 1


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_advice_above_a_capacity_beyond_which_holding_bends(strategy):
    spec = random_spec(3, 0.1) | {"holding": lambda x, p: 0.15 * np.floor(x / 10), "capacity": 5}
    advice = bs.advise(to_model(spec), spec["prices"][-1], 12, strategy=strategy)
    row = advice.to_frame().iloc[0]
    assert (advice.order, row.from_stock) == (0, 1)
    if strategy == "ZI":  # which buys nothing, so that the reference needs no capacity
        _, values = reference.solve(spec, 13, "ZI")
        assert row.break_even == pytest.approx(values[12, -1] - values[11, -1])


def test_sb_declines_other_jobs_if_it_declines_its_own():
    model = replace(COPPER, capacity=0, order_cost=at_least_5)
    advice = bs.advise(model, 0.5, strategy="SB", jobs=bs.Project(0, COPPER.win, size=7))
    assert advice.to_frame()["bid"].tolist() == [np.inf]
    assert "SB" in advice.notes[0]
