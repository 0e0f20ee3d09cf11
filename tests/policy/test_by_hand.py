from dataclasses import replace

import numpy as np
import pytest
from problems import FEATURES, ONE_LEVEL, TWO_LEVELS, random_spec, simple, to_model

import bidstock as bs

COPPER = bs.datasets.paper_model()


def nothing(stock, price):
    return 0


def test_a_reorder_rule_earns_what_the_lot_size_formula_says():
    policy = bs.Policy.from_function(
        ONE_LEVEL, nothing, lambda x, p: 0.7, 4, lambda x, p: 5 if x == 0 else 0
    )
    model = simple(ONE_LEVEL, order_cost=0.3, capacity=4)
    gain = 1.8 * (0.7 - 0.4) - 0.3 * 1.8 / 5 - 0.05 * 2
    assert bs.evaluate(model, policy).gain == pytest.approx(gain)
    runs = bs.simulate(model, policy, 50, seed=0)
    assert abs(runs.gain - gain) < 4 * runs.gain_error
    replayed = bs.backtest(model, policy, [0.4] * 2000, 1, runs=0)
    assert replayed.expected_profit / 2000 == pytest.approx(gain, rel=0.01)
    assert policy.reorder.tolist() == [[-1, 4]]


@pytest.mark.parametrize("features", [(), FEATURES])
def test_a_solved_policy_written_as_functions_earns_the_same(features):
    model = to_model(random_spec(5, 0, features))
    best, kinds = bs.solve(model), range(len(model.projects))
    policy = best.policy
    copy = bs.Policy.from_function(
        model.chain,
        policy.order,
        [lambda x, p, k=k: policy.bid(x, p, kind=k) for k in kinds],
        policy.max_inventory,
        [lambda x, p, k=k: policy.order(x, p, won=True, kind=k) for k in kinds],
        buy_later=[lambda x, p, k=k: policy.buy_later(x, p, kind=k) for k in kinds],
        sizes=[kind.size for kind in model.projects],
    )
    assert bs.evaluate(model, copy).gain == pytest.approx(best.gain, rel=1e-8)
    np.testing.assert_array_equal(copy.base_stock, policy.base_stock)


def test_by_default_a_win_takes_stock_as_far_as_it_goes():
    policy = bs.Policy.from_function(
        TWO_LEVELS, lambda x, p: (2 - x) * (p < 0.4), nothing, 2, sizes=3
    )
    kinds = [bs.Project(6, bs.PowerWin(), size=3)]
    model = simple(arrival_rate=None, win=None, projects=kinds, capacity=2)
    path = bs.simulate(model, policy, 20, 1, seed=0).path()
    won = path["event"] == "won"
    assert set(path["inventory"].shift()[won]) == {0, 2}
    assert (path["order"] == 3 - path["inventory"].shift())[won].all()


def test_a_plain_function_that_mistreats_arrays_is_called_state_by_state():
    def bid(stock, price):
        return [0.5, 0.9][np.argmin(abs(TWO_LEVELS.prices - price))]

    assert bs.Policy.from_function(TWO_LEVELS, nothing, bid, 1).bids.tolist() == [[0.5, 0.9]] * 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"order": lambda x, p: 1}, r"order\(3, 0.2\) is 1.*max_inventory"),
        ({"order": lambda x, p: 0.5}, "whole"),
        ({"order": lambda x, p: -1}, r"order\(0, 0.2\) is -1"),
        ({"order": lambda x, p: (p < 0.4) - x}, "resale"),
        ({"order": 3}, "order is"),
        ({"bid": lambda x, p: np.nan}, r"bid\(0, 0.2\) is nan"),
        ({"bid": lambda x: 1}, "inventory, price"),
        ({"max_inventory": 10**10}, "limit"),
        ({"order_on_win": nothing}, "leaves -1"),
        ({"order_on_win": lambda x, p: 2}, "leaves 4"),
        ({"order_on_win": lambda x, p: 1 - x, "order": lambda x, p: 3 - x}, "resale"),
    ],
)
def test_rules_that_cannot_be_followed(changes, message):
    rules = {"order": nothing, "bid": nothing, "max_inventory": 3} | changes
    with pytest.raises((ValueError, TypeError), match=message):
        bs.evaluate(simple(), bs.Policy.from_function(TWO_LEVELS, **rules))


@pytest.mark.parametrize("method", ["order", "bid"])
def test_a_subclass_is_refused_where_its_method_would_be_ignored(method):
    policy = type("Mine", (bs.Policy,), {method: nothing})(TWO_LEVELS, [1, 0], 0.7)
    for use in (
        lambda: bs.evaluate(simple(), policy),
        lambda: bs.simulate(simple(), policy, 1),
        lambda: bs.backtest(simple(), policy, [0.2], 12),
        policy.to_frame,
    ):
        with pytest.raises(TypeError, match="from_function"):
            use()
    with pytest.raises(TypeError, match="CustomWin"):
        replace(COPPER, win=type("Mine", (bs.PowerWin,), {"__call__": nothing})())


def sized(*sizes):
    kinds = [bs.Project(6, bs.PowerWin(), size=size) for size in sizes]
    return simple(arrival_rate=None, win=None, projects=kinds, capacity=12, lag=0.5)


def waits_for_four(**sizes):
    def order(stock, price):
        return (12 - stock) * (price < 0.4)

    return bs.Policy.from_function(
        TWO_LEVELS, order, lambda x, p: 0.7, 12, buy_later=lambda x, p: 4, **sizes
    )


@pytest.mark.parametrize("sizes", [[10], [10, 3]])
def test_a_policy_does_what_it_reports(sizes):
    for policy in waits_for_four(sizes=sizes), bs.Policy(TWO_LEVELS, [12, 2], 0.7, sizes=sizes):
        path = bs.simulate(sized(*sizes), policy, 20, 1, seed=0).path()
        wins = path.assign(before=path["inventory"].shift()).query("event == 'won'")
        assert len(wins) > 20
        for win in wins.itertuples():
            state = win.before, win.price
            assert policy.order(*state, won=True, kind=win.kind) == win.order
            assert policy.set_aside(*state, kind=win.kind) == win.before + win.order - win.inventory


def test_sizes_decide_the_answers_at_a_win():
    policy = waits_for_four(sizes=10)
    assert (policy.order(0, 0.6, won=True), policy.buy_later(0, 0.6)) == (6, 4)
    with pytest.raises(ValueError, match="same sizes"):
        bs.evaluate(sized(3), policy)
    with pytest.raises(ValueError, match="sizes is 0"):
        waits_for_four(sizes=[2, 0])


def test_a_policy_that_states_no_size_still_runs_and_says_so():
    with pytest.warns(bs.BidstockWarning, match=r"sizes=\[10\]"):
        unstated = bs.evaluate(sized(10), waits_for_four())
    assert unstated.gain == bs.evaluate(sized(10), waits_for_four(sizes=10)).gain
