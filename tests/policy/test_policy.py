from dataclasses import replace

import numpy as np
import pytest
from problems import FEATURES, STRATEGIES, TWO_LEVELS, random_spec, simple, to_model

import bidstock as bs

COPPER = bs.datasets.paper_model()


def test_db_bids_at_the_actual_price():
    solution = bs.solve(COPPER)
    policy, worth = solution.policy, np.diff(solution.values, axis=0)

    def best(cost, price):
        exponent = 0.5 * (1 - 0.1 * price)
        return pytest.approx((1 + exponent * cost) / (1 + exponent))

    assert policy.base_stock[1] == 15
    assert policy.bid(15, 0.1) == best(0.1, 0.1)
    assert policy.bid(16, 0.1) == best(worth[15, 1], 0.1)
    assert policy.bid(16, 0.06) == best(0.06, 0.06)
    assert bs.solve(COPPER, "MB").policy.bid(20, 0.1) == best(0.1, 0.1)
    assert bs.solve(COPPER, "SB", static_bids=[0.7]).policy.bid(20, 0.1) == 0.7


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("features", [("kinds",), FEATURES])
def test_at_a_levels_own_price_the_bid_is_the_tables(strategy, features):
    model = to_model(random_spec(2, 0.1, features))
    policy = bs.solve(model, strategy).policy
    stock = np.arange(policy.max_inventory + 1)[:, None]
    for kind in range(3):
        np.testing.assert_allclose(
            policy.bid(stock, model.chain.prices, kind=kind), policy.bids[kind]
        )


def test_nothing_is_clipped_in_silence():
    policy = bs.solve(COPPER).policy
    for decide in (policy.bid, policy.order):
        with pytest.raises(ValueError, match="max_inventory"):
            decide(35, 0.5)
        for inventory, price in (-1, 0.5), (1.5, 0.5), (1, np.nan):
            with pytest.raises(ValueError, match=r"inventory|price"):
                decide(inventory, price)
    with pytest.warns(bs.BidstockWarning, match="outside"):
        assert policy.bid(0, 1.5) == np.inf


def test_a_policy_by_hand():
    policy = bs.Policy(TWO_LEVELS, [2, 0], [[0.6, 0.8], [0.6, 0.7], [0.5, np.inf]])
    assert policy.order([0, 1, 2], 0.25).tolist() == [2, 1, 0]
    assert policy.order(2, [0.25, 0.5], won=True).tolist() == [1, 0]
    assert policy.bid(1, 0.55) == 0.7
    assert policy.bid_table().loc[2, 1] == np.inf
    assert bs.Policy(TWO_LEVELS, [2, 0], 0.7, max_inventory=9).bids.shape == (10, 2)


@pytest.mark.parametrize(
    ("base_stock", "bids"),
    [
        ([1], 0.5),
        ([-1, 0], 0.5),
        ([0.5, 0], 0.5),
        ([1e12, 0], 0.5),
        ([0, 0], np.nan),
        ([3, 0], [[1, 1]]),
    ],
)
def test_bad_policies(base_stock, bids):
    with pytest.raises(ValueError, match=r"base_stock|bids"):
        bs.Policy(TWO_LEVELS, base_stock, bids)


def test_rules_are_reported_only_where_they_are_exact():
    stock, prices = np.arange(41)[:, None], COPPER.chain.prices
    lots = bs.solve(replace(COPPER, capacity=40, order_cost=0.2)).policy
    s, big_s = lots.reorder.T
    assert lots.base_stock is None
    assert lots.thresholds is None
    np.testing.assert_array_equal(lots.order(stock, prices), np.where(stock <= s, big_s - stock, 0))
    on_win = np.where(stock - 1 <= s, big_s - stock + 1, 0)
    np.testing.assert_array_equal(lots.order(stock, prices, won=True), on_win)

    trader = bs.solve(replace(COPPER, capacity=40, resale=0.5)).policy
    assert trader.reorder is None
    orders = np.clip(stock, *trader.thresholds.T) - stock
    np.testing.assert_array_equal(trader.order(stock, prices), orders)
    assert orders.min() < 0

    both = bs.solve(replace(COPPER, capacity=40, resale=0.5, order_cost=0.2)).policy
    assert (both.base_stock, both.reorder, both.thresholds) == (None, None, None)


def test_a_state_that_is_left_at_once_shows_the_bid_of_the_next():
    policy = bs.solve(replace(COPPER, capacity=40, resale=0.5, order_cost=0.2)).policy
    after = policy.order_table().to_numpy() + np.arange(41)[:, None]
    np.testing.assert_array_equal(policy.bids, np.take_along_axis(policy.bids, after, 0))


def test_kinds_go_by_name_or_position():
    kinds = [
        bs.Project(2, bs.PowerWin(), name="a"),
        bs.Project(1, bs.PowerWin(2), size=3, name="b"),
    ]
    policy = bs.solve(simple(arrival_rate=None, win=None, projects=kinds, capacity=6), "ZI").policy
    assert policy.bid(0, 0.4, kind="b") == policy.bid(0, 0.4, kind=1) == pytest.approx(0.6)
    assert policy.order(0, 0.4, won=True, kind="b") == 3
    with pytest.raises(ValueError, match=r"\['a', 'b'\]"):
        policy.bid(0, 0.4)


@pytest.mark.parametrize("strategy", ["ZI", "MB", "SB", "DB"])
@pytest.mark.parametrize("terms", [{}, {"order_cost": 0.1, "lag": 0.3, "discount_rate": 0.1}])
def test_solved_values_give_the_solved_policy(terms, strategy):
    model = simple(capacity=9, **terms)
    solution = bs.solve(model, strategy, static_bids=[0.7])
    policy = bs.Policy.from_values(model, solution.values, strategy, static_bid=0.7)
    np.testing.assert_allclose(policy.to_frame(), solution.policy.to_frame(), atol=1e-8)
    assert bs.evaluate(model, policy).gain == pytest.approx(solution.gain)


def test_values_need_not_be_concave():
    # Only stocks of 1 and 3 are worth buying up to, at the low price.
    policy = bs.Policy.from_values(simple(), np.array([[0, 1, 0.1, 0.9]] * 2).T)
    assert policy.order(np.arange(4), 0.2).tolist() == [1, 0, 1, 0]
    assert policy.base_stock is None
    assert policy.bid(3, 0.6) == pytest.approx(0.8)


def test_frames_name_kinds_beside_their_positions():
    kinds = [bs.Project(2, bs.PowerWin()), bs.Project(1, bs.PowerWin(2), name="b")]
    model = simple(arrival_rate=None, win=None, projects=kinds)
    solution = bs.solve(model)
    table = solution.to_frame()
    assert list(table)[2:6] == ["bid_0", "order_on_win_0", "bid_1", "order_on_win_1"]
    assert table["bid_b"].tolist() == table["bid_1"].tolist() != table["bid_0"].tolist()
    path = bs.simulate(model, solution.policy, 9, 1, seed=0).path()
    assert set(path["kind"][path["name"] == "b"]) == {1}


def test_the_bids_before_trading_are_those_that_are_scored():
    model = replace(bs.datasets.paper_model(), capacity=40, order_cost=0.2)
    solution = bs.solve(model)
    policy = solution.policy
    scored = policy.bids_before_trading
    assert [(np.diff(bids, axis=0) > 1e-9).sum() for bids in (policy.bids, scored)] == [18, 55]
    stock, prices = np.arange(41)[:, None], model.chain.prices
    order = policy.order(stock, prices, won=True)
    left = np.take_along_axis(solution.values, stock + order - 1, axis=0)
    cost = solution.values - left + order * prices + 0.2 * (order > 0)
    assert scored == pytest.approx(model.win.best_bid(cost, prices))
    assert not scored.flags.writeable
