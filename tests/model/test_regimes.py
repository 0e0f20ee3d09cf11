import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import reference
from problems import (
    FEATURES,
    STRATEGIES,
    TWO_LEVELS,
    random_spec,
    simple,
    to_model,
    with_regimes,
)
from reference_market import PlainMarket

import bidstock as bs

from_regimes = bs.PriceChain.from_regimes
COPPER = bs.datasets.copper().normalized()
WILD = bs.PriceChain(COPPER.prices, 4 * COPPER.rates, COPPER.jumps)
CHAIN = from_regimes({"calm": COPPER, "wild": WILD}, [[0, 0.5], [2, 0]])
MODEL = bs.datasets.paper_model(CHAIN, h=0.1, arrival_rate=np.where(CHAIN.regimes == "calm", 8, 2))


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("count", "features"),
    [
        (2, ()),
        (4, ()),
        (3, ("order_cost",)),
        (4, ("lag",)),
        (3, ("order_cost", "lag")),
        (2, FEATURES),
    ],
)
def test_agreement_with_the_plain_solver(count, features, strategy):
    seed = count + 10 * len(features)
    spec = random_spec(seed, 0.1 * (count % 2), {*features, "capacity"})
    spec, model = with_regimes(spec, count, seed)
    np.testing.assert_allclose(model.chain.generator, spec["generator"], atol=1e-14)
    gain, values = reference.solve(spec, model.capacity + 1, strategy, bid=0.6)
    for method in ("auto", "rvi"):
        solution = bs.solve(model, strategy, method, [0.6], model.capacity)
        assert solution.gain == pytest.approx(gain, rel=1e-7, abs=1e-10)
        np.testing.assert_allclose(solution.values, values, atol=1e-6)
    swept, _ = reference.one_sweep(spec, values, strategy, 0.6)
    np.testing.assert_allclose(
        bs.bellman(model, values, strategy, static_bid=0.6), swept, atol=1e-8
    )
    greedy = bs.Policy.from_values(model, values, strategy, static_bid=0.6)
    assert bs.evaluate(model, greedy).gain == pytest.approx(gain, rel=1e-7, abs=1e-10)


@pytest.mark.parametrize("features", [(), ("order_cost",), ("lag", "risk"), ("resale", "kinds")])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_equal_regimes_are_the_single_chain(strategy, features):
    single = to_model(random_spec(3, features=features))
    cycle = np.roll(np.eye(3), 1, axis=1)
    joint = replace(single, chain=from_regimes(dict.fromkeys("abc", single.chain), cycle))
    right, found = bs.solve(single, strategy), bs.solve(joint, strategy)
    assert found.gain == pytest.approx(right.gain, rel=1e-7)
    between = np.linspace(*single.chain.prices[[0, -1]], 7)
    for name in "abc":
        policy = found.policy.in_regime(name)
        assert policy.chain is single.chain
        pd.testing.assert_frame_equal(policy.to_frame(), right.policy.to_frame(), atol=1e-4)
        assert policy.bid(0, between, kind=0) == pytest.approx(
            right.policy.bid(0, between, kind=0), abs=1e-4
        )


@pytest.mark.parametrize("features", [(), ("lag",), ("lag", "order_cost", "kinds", "sizes")])
def test_a_regimes_policy_is_its_own_part_of_the_table(features):
    _, model = with_regimes(random_spec(1, features=features), 3, 1)
    policy = bs.solve(model).policy
    table = policy.to_frame()
    for name, part in table.groupby("regime"):
        own = policy.in_regime(name)
        assert own.to_frame().to_numpy().tolist() == part.drop(columns="regime").to_numpy().tolist()
        stock = np.arange(own.max_inventory + 1)[:, None]
        np.testing.assert_allclose(own.bid(stock, own.chain.prices, kind=0), own.bid_table(0))


def test_a_simulation_records_its_regimes_and_settles_jobs_in_them():
    rising = bs.PriceChain([0.2, 0.6], [6, 0.1], TWO_LEVELS.jumps)
    falling = bs.PriceChain([0.2, 0.6], [0.1, 6], TWO_LEVELS.jumps)
    chain = from_regimes({"up": rising, "down": falling}, [[0, 1], [1, 0]])
    model = simple(chain, lag=1, capacity=0, holding=bs.LinearHolding(5))
    solution = bs.solve(model)
    runs = bs.simulate(model, solution.policy, 1, 40_000, seed=0)
    assert abs(runs.gain - solution.gain) < 4 * runs.gain_error < 0.03
    path = bs.simulate(
        model, solution.policy, 20, 1, seed=0, level=chain.level(0.6, regime="down")
    ).path()
    assert path.iloc[0][["price", "regime"]].tolist() == [0.6, "down"]
    assert path["regime"].tolist() == [["up", "down"][level % 2] for level in path["level"]]
    switches = (path["regime"] != path["regime"].shift()).iloc[1:]
    assert switches.any()
    assert (path["price"].diff().iloc[1:][switches] == 0).all()


def test_a_market_and_a_sweep():
    chain = from_regimes({"boom": TWO_LEVELS, "bust": TWO_LEVELS}, [[0, 1], [1, 0]])
    firm = simple(chain, arrival_rate=[9, 1, 9, 1], win=bs.PowerWin(2), capacity=3)
    market = bs.equilibrium([firm, firm])
    plain = PlainMarket(market.firms, market.policies, entry=False)
    assert market.gains == pytest.approx(plain.long_run()[0])
    assert market.regrets[0] == pytest.approx(plain.best_gain(0, 3) - market.gains[0], abs=2e-8)
    study = bs.sweep(lambda capacity: replace(firm, capacity=capacity), {"capacity": [3]})
    assert study["gain"].tolist() == bs.compare(firm)["gain"].tolist()


def test_the_joint_chain():
    chain = pickle.loads(pickle.dumps(CHAIN))
    table = chain.to_frame()
    assert table.groupby("regime")["stationary"].sum().tolist() == pytest.approx([0.8, 0.2])
    assert table.loc[3, ["price", "regime", "low", "high"]].tolist() == [
        COPPER.prices[1],
        "wild",
        *(COPPER.prices[:2] + COPPER.prices[1:3]) / 2,  # its own edges, as it states none
    ]
    assert "regimes=['calm', 'wild']" in repr(chain)
    assert "regime" in bs.solve(MODEL).to_frame()
    assert COPPER.regimes is None
    labelled = pd.DataFrame([[-2, 2], [0.5, -0.5]], ["wild", "calm"], ["wild", "calm"])
    dollars = bs.datasets.copper()
    wild = bs.PriceChain(dollars.prices, 4 * dollars.rates, dollars.jumps)
    scaled = from_regimes({"calm": dollars, "wild": wild}, labelled).normalized()
    # A regime that states no edges takes those that set the scale.
    edges = {"low": COPPER.edges[:-1].repeat(2), "high": COPPER.edges[1:].repeat(2)}
    pd.testing.assert_frame_equal(scaled.to_frame(), table.assign(**edges))


def test_nothing_guesses_a_regime():
    policy = bs.solve(MODEL).policy
    prices = bs.datasets.wti()["2010"] / 100
    single = bs.datasets.paper_model()
    for call in (
        lambda: policy.bid(0, 0.5),
        lambda: policy.order(0, 0.5),
        lambda: policy.set_aside(0, 0.5),
        lambda: CHAIN.level(0.5),
        lambda: bs.simulate(MODEL, policy, 1, price=0.5),
        lambda: bs.backtest(MODEL, policy, prices),
        lambda: bs.backtest(MODEL, policy.in_regime("calm"), prices),
        lambda: bs.backtest(single, policy, prices),
    ):
        with pytest.raises(ValueError, match=r"regimes \['calm', 'wild'\].*in_regime\('calm'\)"):
            call()
    with pytest.raises(ValueError, match="regime='calm'"):
        bs.advise(MODEL)
    swapped = from_regimes({"wild": WILD, "calm": COPPER}, [[0, 2], [0.5, 0]])
    with pytest.raises(ValueError, match="same order"):
        bs.evaluate(replace(MODEL, chain=swapped), policy)
    with pytest.raises(ValueError, match="'stormy'; pass one of"):
        policy.in_regime("stormy")
    with pytest.raises(ValueError, match="has none"):
        bs.solve(single).policy.in_regime("calm")


@pytest.mark.parametrize(
    ("second", "switching", "message"),
    [
        (bs.datasets.oil().normalized(), [[0, 1], [1, 0]], "one grid.*edges="),
        (TWO_LEVELS, [[0, 1], [1, 0]], "one grid"),
        (WILD, [[0, -1], [1, 0]], r"switching\[0, 1\] is -1"),
        (WILD, [0.5, 2], r"shape \(2,\); pass \(2, 2\)"),
        (WILD, [[0, 0], [0, 0]], "no way from the regime 'a' to 'b', or back"),
        (WILD, [[0.9, 0.1], [0.2, 0.8]], "not chances"),
        (CHAIN, [[0, 1], [1, 0]], "regimes of its own"),
    ],
)
def test_what_is_refused(second, switching, message):
    with pytest.raises(ValueError, match=message):
        from_regimes({"a": COPPER, "b": second}, switching)


def test_too_many_levels():
    with pytest.raises(ValueError, match="5,010 levels"):
        from_regimes(dict.fromkeys(range(501), COPPER), 1 - np.eye(501))


def test_pictures_show_the_regimes_apart():
    solution = bs.solve(MODEL)
    policy = solution.policy
    steps = [line.get_ydata()[:-1] for line in bs.plot.base_stock(policy).lines]
    assert np.transpose(steps).ravel().tolist() == policy.base_stock.tolist()
    shares = [line.get_ydata()[:-1] for line in bs.plot.stationary(CHAIN).lines]
    assert np.transpose(shares).ravel() == pytest.approx(100 * CHAIN.stationary)
    maps = zip(bs.plot.bids(policy), bs.plot.decisions(policy), strict=True)
    worths = bs.plot.unit_value(solution, prices=[COPPER.prices[-1]])
    for r, (bids, decisions) in enumerate(maps):
        assert (
            bids.get_title() == decisions.get_title() == worths[r].get_title() == CHAIN.regimes[r]
        )
        assert (bids.images[0].get_array() == policy.bids[:, r::2]).all()
        buys = policy.order_table().to_numpy()[:, r::2] > 0
        assert (decisions.images[0].get_array() == buys).all()
        assert worths[r].lines[0].get_ydata() == pytest.approx(np.diff(solution.values[:, 18 + r]))
    runs = bs.simulate(MODEL, policy, 10, 1, seed=0)
    legend = bs.plot.run(runs)[0].get_legend()
    assert {text.get_text() for text in legend.get_texts()} == {"calm", "wild"}
    plt.close("all")


def test_a_labelled_table_of_switching_is_read_by_its_labels_or_refused():
    chains = {"boom": TWO_LEVELS, "bust": TWO_LEVELS}
    right = bs.PriceChain.from_regimes(chains, [[0, 0.5], [2, 0]]).generator
    backwards = pd.DataFrame([[0, 2], [0.5, 0]], ["Bust", "Boom "], ["bust", "boom"])
    rows = [pd.Series({"boom": 0, "bust": 0.5}), pd.Series({"bust": 0, "boom": 2})]
    for table in backwards, rows, pd.DataFrame([[0, 0.5], [2, 0]]):
        assert bs.PriceChain.from_regimes(chains, table).generator.tolist() == right.tolist()
    for table in backwards.rename(index={"Bust": "slump"}), backwards.reset_index(drop=True):
        with pytest.raises(ValueError, match=r"switching has .*labels"):
            bs.PriceChain.from_regimes(chains, table)


def test_rates_labelled_like_the_prices_are_never_taken_by_position():
    prices = pd.Series({"low": 1.0, "high": 2.0})
    jumps = [[0, 1], [1, 0]]
    assert bs.PriceChain(prices, pd.Series({"High": 3, "Low": 5}), jumps).rates.tolist() == [5, 3]
    with pytest.raises(ValueError, match="rates has the labels"):
        bs.PriceChain(prices, pd.Series({"high": 3, "cheap": 5}), jumps)


def test_each_regime_shows_its_own_edges():
    edges = {"a": [0, 0.3, 1], "b": [0.1, 0.5, 0.9]}
    chains = {r: bs.PriceChain([0.2, 0.6], [1, 1], [[0, 1], [1, 0]], edges=edges[r]) for r in edges}
    chain = bs.PriceChain.from_regimes(chains, [[0, 1], [1, 0]])
    for table in chain.to_frame(), chain.normalized().to_frame():
        assert table["low"].tolist() == [0, 0.1, 0.3, 0.5]
        assert table["high"].tolist() == [0.3, 0.5, 1, 0.9]
    assert [line.get_xdata().tolist() for line in bs.plot.stationary(chain).lines] == [
        *edges.values()
    ]
