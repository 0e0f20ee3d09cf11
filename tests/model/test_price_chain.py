import numpy as np
import pytest
import reference
from problems import TWO_LEVELS, random_spec

import bidstock as bs

SWAP = [[0, 1], [1, 0]]


@pytest.mark.parametrize("seed", range(4))
def test_the_stationary_law_of_a_dense_chain(seed):
    spec = random_spec(seed)
    chain = bs.PriceChain.from_generator(spec["prices"], spec["generator"])
    law = reference.stationary(spec["generator"])
    np.testing.assert_allclose(chain.stationary, law)
    np.testing.assert_allclose(chain.generator, spec["generator"])
    assert chain.std == pytest.approx(np.sqrt(np.cov(chain.prices, aweights=law, ddof=0)))


def test_a_law_that_spans_hundreds_of_decades():
    rates = np.diag(np.full(399, 100.0), 1) + np.diag(np.ones(399), -1)
    chain = bs.PriceChain.from_generator(range(400), rates - np.diag(rates.sum(axis=1)))
    assert chain.stationary[-1] == pytest.approx(0.99)


def test_levels_of_prices():
    assert TWO_LEVELS.level([0.0, 0.39, 0.4, 0.79]).tolist() == [0, 0, 1, 1]
    with pytest.warns(bs.BidstockWarning, match="price 5 lies outside"):
        assert TWO_LEVELS.level(5) == 1


def test_normalising_needs_edges_and_keeps_a_series():
    prices = bs.datasets.wti()["2008"]
    scaled = bs.datasets.oil().normalize(prices)
    assert scaled["2008-07-03"] == pytest.approx((145.31 - 28.09) / (140.73 - 28.09))
    with pytest.raises(ValueError, match="edges"):
        TWO_LEVELS.normalized()


def test_the_callers_arrays_are_neither_changed_nor_shared():
    generator = np.array([[-1.0, 1], [2, -2]])
    chain = bs.PriceChain.from_generator([1, 2], generator)
    assert generator.tolist() == [[-1, 1], [2, -2]]
    generator[:] = 0
    assert chain.rates.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, np.nan], [1, 1], SWAP), r"prices\[1\] is nan"),
        (([2, 1], [1, 1], SWAP), "rising"),
        (([], [], []), "prices"),
        (([1, 2], [1, np.inf], SWAP), r"rates\[1\] is inf"),
        (([1, 2], [1, -1], SWAP), r"rates\[1\] is -1"),
        (([1, 2], [1], SWAP), "rates has 1"),
        (([1, 2], [1, 1], [[0, 1]]), "jumps has shape"),
        (([1, 2], [1, 1], [[0, 0.9], [1, 0]]), "sum to 1"),
        (([1, 2], [1, 1], [[0.5, 0.5], [1, 0]]), "diagonal"),
        (([1, 2], [0, 0], np.zeros((2, 2))), "2 closed classes"),
        ((range(10**6), [], []), "5,000"),
    ],
)
def test_bad_chains(arguments, message):
    with pytest.raises(ValueError, match=message):
        bs.PriceChain(*arguments)


def test_bad_generators():
    with pytest.raises(ValueError, match="sum to 0"):
        bs.PriceChain.from_generator([1, 2], SWAP)
    with pytest.raises(TypeError, match="generator"):
        bs.PriceChain.from_generator([1, 2], [[0, 1], [1]])
