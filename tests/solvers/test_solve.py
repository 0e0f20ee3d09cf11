from dataclasses import replace

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from problems import ONE_LEVEL, STRATEGIES, TWO_LEVELS, random_spec, simple, to_model

import bidstock as bs

METHODS = ("auto", "rvi")
specs = st.builds(random_spec, st.integers(0, 10**6), st.sampled_from([0.0, 0.1]))


@pytest.mark.parametrize("discount_rate", [0.0, 0.15])
@pytest.mark.parametrize("seed", range(5))
def test_both_methods_agree_with_plain_value_iteration(seed, discount_rate):
    spec = random_spec(seed, discount_rate)
    for strategy in STRATEGIES:
        gain, values = reference.solve(spec, 16, strategy, bid=0.7)
        for method in METHODS:
            solution = bs.solve(to_model(spec), strategy, method, [0.7], max_inventory=15)
            assert solution.bounds[0] - 1e-10 <= gain <= solution.bounds[1] + 1e-10
            assert np.diff(solution.bounds)[0] <= 1e-8 * abs(gain)
            np.testing.assert_allclose(solution.values, values, atol=1e-6)
            assert solution.method == {"auto": "recursion", "rvi": "rvi"}[method]


@given(specs)
def test_the_papers_theorems(spec):
    model = to_model(spec)
    solutions = {name: bs.solve(model, name, max_inventory=12) for name in STRATEGIES}
    for name, solution in solutions.items():
        assert solution.bounds[0] <= bs.evaluate(model, solution.policy).gain <= solution.bounds[1]
        assert solution.sweeps == 1
        if name != "ZI":
            assert np.diff(solution.values, 2, axis=0).max() <= 1e-9
            best = (solution.values - np.outer(range(len(solution.values)), spec["prices"])).argmax(
                0
            )
            np.testing.assert_array_equal(solution.policy.base_stock, best)
    bids = solutions["DB"].policy.bids
    assert np.diff(bids, axis=0).max() <= 1e-9
    assert (bids <= solutions["ZI"].policy.bids[0] + 1e-12).all()
    zi, mb, sb, db = (solutions[name].gain for name in STRATEGIES)
    assert zi <= mb + 1e-9
    assert max(mb, sb) <= db + 1e-9


@given(specs, st.sampled_from([1e-9, 1e-3, 7e3, 1e12]), st.sampled_from(STRATEGIES))
def test_the_unit_of_money_changes_no_decision(spec, money, strategy):
    plain, scaled = bs.solve(to_model(spec), strategy), bs.solve(to_model(spec, money), strategy)
    np.testing.assert_array_equal(scaled.policy.base_stock, plain.policy.base_stock)
    np.testing.assert_allclose(scaled.policy.bids / money, plain.policy.bids, atol=1e-7)
    assert scaled.gain / money == pytest.approx(plain.gain, rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("money", [1e-6, 1, 3e7])
def test_a_tie_goes_to_waiting(method, money):
    def base_stock(holding):
        chain = bs.PriceChain(TWO_LEVELS.prices * money, TWO_LEVELS.rates, TWO_LEVELS.jumps)
        model = bs.Model(chain, 4, bs.PowerWin(ceiling=money), bs.LinearHolding(holding * money))
        return bs.solve(model, "SB", method, [0.5 * money]).policy.base_stock.tolist()

    # A unit at the high price is worth D = (2·0.6 + 2·0.2 - h) / 4, so buying it at the low
    # price gains 2 (D - 0.2) - h a year, which is 0 at h = 0.8 / 3.
    assert base_stock(0.8 / 3) == [0, 0]
    assert base_stock(0.8 / 3 * (1 - 1e-6)) == [1, 0]


TRANSIENT = bs.PriceChain([0.1, 0.3, 0.6], [1, 2, 2], [[0, 1, 0], [0, 0, 1], [0, 1, 0]])
ABSORBING = bs.PriceChain([0.1, 0.6], [1, 0], [[0, 1], [0, 0]])
DEAR = bs.PriceChain([1.2, 1.6], [2, 2], [[0, 1], [1, 0]])
AWKWARD = {
    "one level": (simple(ONE_LEVEL), 6 * 0.3**2),
    "one level, free holding": (simple(ONE_LEVEL, holding=bs.LinearHolding()), 6 * 0.3**2),
    "no arrivals": (simple(arrival_rate=0), 0),
    "no arrivals, free holding": (simple(arrival_rate=0, holding=bs.LinearHolding()), 0),
    "nothing happens": (simple(ONE_LEVEL, arrival_rate=0), 0),
    "absorbing level": (simple(ABSORBING), 6 * 0.2**2),
    "no room": (simple(capacity=0), 3 * (0.4**2 + 0.2**2)),
}


with pytest.warns(bs.BidstockWarning, match="no bid can win at a profit.*1.2 to 1.6"):
    AWKWARD["prices above the ceiling"] = simple(DEAR), 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_models_with_a_known_gain(name, method):
    model, gain = AWKWARD[name]
    for strategy in ("ZI", "MB", "DB"):
        solution = bs.solve(model, strategy, method)
        assert solution.gain == pytest.approx(gain, abs=1e-8)
        assert bs.evaluate(model, solution.policy).gain == pytest.approx(gain, abs=1e-8)
    assert bs.solve(model, "SB", method).gain <= gain + 1e-8


@pytest.mark.parametrize(
    "model",
    [
        simple(TRANSIENT),
        simple(ABSORBING, discount_rate=0.1),
        simple(discount_rate=1e-9),
        simple(discount_rate=0.1, holding=bs.LinearHolding()),
        simple(holding=lambda x, p: 0.01 * (x - 3) ** 2),
        simple(holding=lambda x, p: 0.2 * max(x - 5, 0)),
        simple(bs.PriceChain([-0.1, 0.6], [2, 2], [[0, 1], [1, 0]])),
        simple(bs.PriceChain([0.2, 1.4], [2, 2], [[0, 1], [1, 0]]), arrival_rate=[0, 6]),
        simple(win=bs.LogisticWin(0.5, 0.05, 0.5)),
    ],
)
def test_methods_agree_on_awkward_models(model):
    fast, plain = bs.solve(model), bs.solve(model, method="rvi")
    assert fast.sweeps == 1
    assert fast.policy.base_stock.any()
    np.testing.assert_array_equal(fast.policy.base_stock, plain.policy.base_stock)
    assert fast.gain == pytest.approx(plain.gain, rel=1e-8)
    assert fast.gain == pytest.approx(bs.evaluate(model, fast.policy).gain, rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_bid_that_never_wins_covers_stock_zero(method):
    solution = bs.solve(simple(), "SB", method, static_bids=[1.0], max_inventory=4)
    assert solution.gain == 0
    assert solution.values.shape == (1, 2)
    assert solution.policy.base_stock.tolist() == [0, 0]
    assert solution.policy.bid(4, 0.2) == 1


@pytest.mark.parametrize("method", METHODS)
def test_a_bid_that_almost_never_wins(method):
    solution = bs.solve(simple(win=bs.PowerWin(2)), "SB", method, static_bids=[1 - 1e-6])
    assert solution.gain == pytest.approx(6e-12 * 0.6, rel=1e-4)


def test_a_periodic_chain_with_no_wins_settles():
    model = simple(arrival_rate=0, holding=lambda x, p: p + 0.1 * x)
    assert bs.solve(model, method="rvi").gain == pytest.approx(-0.4)


@pytest.mark.parametrize(("levels", "arrival_rate"), [(10, 3000), (400, 200)])
def test_base_stocks_in_the_thousands(levels, arrival_rate):
    chain = bs.MeanReversion(0.3, 0.3, 0.4).chain(levels, width=2.5)
    model = simple(chain, arrival_rate=arrival_rate, holding=bs.LinearHolding(0.002))
    solution = bs.solve(model)
    assert solution.policy.base_stock.max() > 1000
    assert solution.sweeps == 1
    assert np.diff(solution.bounds)[0] <= 1e-8 * solution.gain
    assert solution.bounds[0] <= bs.evaluate(model, solution.policy).gain <= solution.bounds[1]


def test_max_inventory_only_lengthens_the_tables():
    model = bs.datasets.paper_model()
    plain, short, long = (bs.solve(model, max_inventory=n) for n in (None, 3, 300))
    assert plain.values.shape == short.values.shape == (35, 10)
    assert long.values.shape == long.policy.bids.shape == (301, 10)
    np.testing.assert_allclose(long.values[:35], plain.values, atol=1e-9)


def test_running_out_of_sweeps_raises():
    with pytest.raises(bs.ConvergenceError, match="max_sweeps=50"):
        bs.solve(simple(), method="rvi", max_sweeps=50)
    with pytest.raises(bs.ConvergenceError, match="arrival_rate"):
        bs.solve(simple(arrival_rate=1e13, capacity=50, order_cost=0.1))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"holding": bs.LinearHolding()}, "holding.*free"),
        ({"holding": lambda x, p: 0 * x + 1}, "holding.*free"),
        ({"arrival_rate": 1e13}, "arrival_rate.*limit"),
        ({"arrival_rate": 1e13, "discount_rate": 0.1, "holding": bs.LinearHolding()}, "limit"),
        ({"arrival_rate": 0, "holding": lambda x, p: (x - 2) ** 2}, "holding falls"),
    ],
)
def test_problems_with_no_answer_are_refused(changes, message, method):
    with pytest.raises(ValueError, match=message):
        bs.solve(simple(**changes), method=method)


def test_free_holding_is_fine_where_stock_is_limited():
    free = simple(holding=bs.LinearHolding())
    assert bs.solve(free, "ZI").gain == pytest.approx(0.6)
    assert bs.solve(replace(free, capacity=4)).policy.base_stock.tolist() == [4, 0]


@pytest.mark.parametrize(
    "arguments",
    [
        {"strategy": "XB"},
        {"method": "newton"},
        {"max_inventory": -1},
        {"max_inventory": 10**9},
        {"tolerance": 0},
        {"static_bids": [], "strategy": "SB"},
        {"static_bids": [np.nan], "strategy": "SB"},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        bs.solve(simple(), **arguments)
