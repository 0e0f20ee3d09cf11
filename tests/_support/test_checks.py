"""The shared checks, through the calls that use them."""

from functools import partial

import numpy as np
import pytest
from problems import TWO_LEVELS, simple

import bidstock as bs

MODEL = simple()
POLICY = bs.Policy(TWO_LEVELS, [2, 0], 0.7)
RAGGED = [[1, 2], [3], 1, 2, 3, 4]
ARRAY = np.array([1.0, 2.0, 3.0])
PRICES = bs.datasets.wti()["2010":"2017"]
FIT_WIN = partial(bs.fit_win, [0.6, 0.7, 0.8, 0.9], 0.5, [1, 0, 1, 0])
FIT_RIVALS = partial(bs.fit_rivals, bids=[1.1, 1.2, 1.3, 1.15, 1.05, 1.22], costs=1)


@pytest.mark.parametrize(
    ("call", "name", "value"),
    [
        (partial(bs.compare, MODEL), "strategies", None),
        (FIT_WIN, "follow_price", None),
        (FIT_WIN, "floor", ARRAY),
        (FIT_WIN, "other_cost", ARRAY),
        (partial(bs.calibrate, PRICES), "periods_per_year", ARRAY),
        (partial(bs.forecast, PRICES), "times", RAGGED),
        (simple, "arrival_rate", RAGGED),
        (partial(bs.Policy, TWO_LEVELS, [0, 0], 0.7), "sizes", RAGGED),
        *((FIT_RIVALS, name, RAGGED) for name in ("bids", "costs", "tenders", "floors")),
        (partial(FIT_RIVALS, own="a"), "bidders", RAGGED),
        (partial(POLICY.order, 0, 0.2), "won", np.nan),
        (partial(POLICY.bid, [0, 1]), "price", ARRAY / 10),
        (partial(MODEL.win.best_bid, [0, 1]), "price", ARRAY),
        (partial(bs.walk_forward, simple, PRICES), "value_leftover", np.nan),
    ],
)
def test_an_error_names_the_argument(call, name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        call(**{name: value})


def test_one_and_zero_still_serve_as_flags():
    assert [POLICY.order(0, 0.2, won=won) for won in (0, 1, np.True_, np.array(1))] == [2, 1, 1, 1]


@pytest.mark.parametrize("scale", [0.01, 1, 1000])
@pytest.mark.parametrize("form", [".4f", ".4g"])
def test_a_matrix_may_be_printed_to_four_digits(form, scale):
    printed = np.vectorize(lambda entry: float(format(entry, form)))
    copper = bs.datasets.copper()
    generator = printed(scale * copper.generator)
    chain = bs.PriceChain.from_generator(copper.prices, generator)
    assert chain.rates == pytest.approx(generator.sum(axis=1) - generator.diagonal(), rel=1e-12)
    thirds = printed((1 - np.eye(4)) / 3)
    assert bs.PriceChain(range(4), [1] * 4, thirds).jumps.sum(axis=1) == pytest.approx(1, rel=1e-12)
    switching = printed(scale * (np.ones((4, 4)) / 3 - 4 / 3 * np.eye(4)))
    joint = bs.PriceChain.from_regimes(dict.fromkeys("abcd", TWO_LEVELS), switching)
    assert joint.stationary == pytest.approx(1 / 8)
    with pytest.raises(ValueError, match="sum to 0"):
        bs.PriceChain.from_generator(copper.prices, generator - 0.1 * scale * np.eye(10))
