"""Chains whose moves change the price and the regime together."""

import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import reference
from problems import FEATURES, STRATEGIES, random_spec, simple, to_model

import bidstock as bs

from_generator = bs.PriceChain.from_generator
PRICES = np.array([0.1, 0.1, 0.3, 0.5, 0.5, 0.5, 0.8])
LABELS = ["b", "a", "b", "c", "a", "b", "a"]


def generator_of(rates):
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=1))


def tangled(seed, only_across=False):
    rates = np.random.default_rng(seed).uniform(0.1, 1, (7, 7))
    return generator_of(rates * (np.not_equal.outer(LABELS, LABELS) if only_across else 1))


@pytest.mark.filterwarnings("ignore:order_cost forbids buying just")
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("features", [(), ("lag", "risk"), FEATURES, ("minimum", "lag")], ids=len)
def test_agreement_with_the_plain_solver_in_each_regime(features, strategy):
    seed = len(features)
    spec = random_spec(seed, 0.2 * (seed != 0), {*features, "capacity"} - {"rates"})
    spec |= {"prices": PRICES, "generator": tangled(seed, only_across=seed == 2)}
    chain = from_generator(PRICES, spec["generator"], regimes=LABELS)
    model = to_model(spec, chain=chain)
    gain, values = reference.solve(spec, model.capacity + 1, strategy, bid=0.6)
    solution = bs.solve(model, strategy, static_bids=[0.6], max_inventory=model.capacity)
    np.testing.assert_allclose(solution.values, values, atol=1e-6)
    assert bs.evaluate(model, solution.policy).gain == pytest.approx(gain, abs=1e-7)
    assert bs.solve(model, strategy).gain > gain - 1e-7
    policy = solution.policy
    stock = np.arange(model.capacity + 1)
    for i, (price, label) in enumerate(zip(PRICES, LABELS, strict=True)):
        own = policy.in_regime(label)
        assert chain.level(price + 0.01 * (label != "c"), regime=label) == i
        assert own.order(stock, price).tolist() == policy.order_table()[i].tolist()
        np.testing.assert_allclose(own.bid(stock, price, kind=0), policy.bid_table(0)[i])


def test_a_regimes_own_chain_may_serve_only_for_lookups():
    chain = from_generator(PRICES, tangled(0, only_across=True), regimes=LABELS)
    policy = pickle.loads(pickle.dumps(bs.solve(simple(chain)).policy))
    assert policy.in_regime("a").chain.prices.tolist() == [0.1, 0.5, 0.8]
    with pytest.raises(ValueError, match="only to look prices up"):
        simple(policy.in_regime("a").chain)
    relabelled = from_generator(PRICES, chain.generator, regimes=list("babcbaa"))
    with pytest.raises(ValueError, match="same order at every price"):
        bs.evaluate(simple(relabelled), policy)


def test_edges_and_frames():
    chain = from_generator(PRICES, tangled(0), regimes=LABELS, edges={"a": [0, 0.2, 0.7, 1]})
    table = chain.to_frame()
    assert table["regime"].tolist() == LABELS
    assert table["low"].tolist() == pytest.approx([0, 0, 0.2, 0.5, 0.2, 0.4, 0.7])
    assert chain.level(pd.Series([0.25, 0.9]), regime="a").tolist() == [4, 6]
    shared = from_generator(PRICES, tangled(0), regimes=LABELS, edges=[0, 0.2, 0.4, 0.6, 2])
    scaled = shared.normalized().to_frame()
    assert scaled["high"].tolist() == pytest.approx([0.1, 0.15, 0.2, 1, 0.3, 1, 1])
    assert scaled["stationary"].tolist() == pytest.approx(reference.stationary(tangled(0)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"regimes": None}, "regimes=\\)"),
        ({"regimes": LABELS[1:]}, "6 labels"),
        ({"regimes": "babcaba"}, "a label for each level"),
        ({"regimes": list("aabcaba")}, r"regimes\[1\] is 'a'.*price 0.1 already"),
        ({"regimes": [np.nan, *LABELS[1:]]}, r"regimes\[0\] is nan"),
        ({"regimes": [[1], *LABELS[1:]]}, r"regimes\[0\] is \[1\]"),
        ({"prices": PRICES[::-1]}, "sort the levels"),
        ({"edges": {"d": [0, 1]}}, "'d', which is no regime"),
        ({"edges": {"a": [0, 1]}}, "regime 'a', edges has 2 entries"),
        ({"edges": [0, 1]}, "edges has 2 entries; pass 5"),
    ],
)
def test_what_is_refused(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        from_generator(**{"prices": PRICES, "generator": tangled(0), "regimes": LABELS} | changes)


def test_pictures_of_forty_regimes_with_prices_of_their_own():
    short = bs.MeanReversion(1, 0.3, 1.5).chain(4)
    long = bs.MeanReversion(0.4, 0.15, 0.1).chain(40, width=1)
    prices = np.outer(short.prices, long.prices).ravel()
    q = np.kron(short.generator, np.eye(40)) + np.kron(np.eye(4), long.generator)
    order = prices.argsort()
    labels = np.tile(long.prices, 4)[order]
    model = simple(from_generator(prices[order], q[order][:, order], regimes=labels))
    solution = bs.solve(model)
    ax = bs.plot.base_stock(solution.policy)
    assert ax.get_legend().get_title().get_text() == "6 of 40 regimes"
    assert len(ax.get_legend().get_texts()) == 6
    panels = bs.plot.decisions(solution.policy)
    assert max(panels[0].figure.get_size_inches()) < 13
    for line, panel, label in zip(ax.lines, panels, long.prices, strict=True):
        base_stock = solution.policy.base_stock[labels == label]
        assert line.get_ydata()[:-1].tolist() == base_stock.tolist()
        assert panel.images[0].get_array().sum(axis=0).tolist() == base_stock.tolist()
        assert panel.get_title() == f"{label:.4g}"
    assert len(bs.plot.bids(solution.policy)[0].figure.axes) == 41  # with one colour bar
    assert len(bs.plot.unit_value(solution)[39].get_legend().get_texts()) <= 3
    market = bs.equilibrium([replace(model, capacity=1)] * 2, entry=True)
    assert len(bs.plot.market(market)[0].get_legend().get_texts()) == 12
    plt.close("all")
