import numpy as np
import pytest
from scipy import integrate, linalg

import bidstock as bs
from bidstock.model.price_chain import band_of
from bidstock.numerics.expectations import Horizon


def ring(levels, rate):
    return bs.PriceChain(range(levels), np.full(levels, rate), np.roll(np.eye(levels), 1, axis=1))


CHAINS = {
    "small": bs.datasets.copper(),
    "fine": bs.MeanReversion(60, 0.3, 0.4).chain(150),
    "pulled hard": bs.MeanReversion(60, 0.3, 9).chain(80, width=20),
    "cycle": ring(50, 200),
    "fast cycle": ring(50, 20_000),
}


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize(("alpha", "years"), [(0, 0.25), (0.1, 2), (0, 1e-4)])
def test_expectations_match_the_matrix_exponential(name, alpha, years):
    chain = CHAINS[name]
    f = np.column_stack([chain.prices, np.minimum(chain.prices, chain.mean)])
    system = chain.generator - alpha * np.eye(len(f))
    found, summed = (each.T for each in Horizon(band_of(chain), alpha, years).of(f.T.copy()))
    np.testing.assert_allclose(found, linalg.expm(years * system) @ f, rtol=1e-9, atol=1e-9)
    if name in ("small", "fine", "cycle"):
        exact = integrate.quad_vec(lambda t: linalg.expm(t * system) @ f, 0, years)[0]
        np.testing.assert_allclose(summed, exact, rtol=1e-8)


def test_every_strike_on_long_jumps_shares_one_exponential(monkeypatch):
    chain = ring(600, 3)
    caps = 1.1 * chain.prices
    right = (linalg.expm(0.5 * chain.generator) * np.minimum(chain.prices, caps[:, None])).sum(1)
    calls, expm = [], linalg.expm
    monkeypatch.setattr(linalg, "expm", lambda matrix: calls.append(1) or expm(matrix))
    assert Horizon(band_of(chain), 0, 0.5).of_capped(chain.prices, caps) == pytest.approx(right)
    assert len(calls) == 1
