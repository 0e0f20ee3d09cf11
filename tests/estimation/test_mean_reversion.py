import numpy as np
import pytest
from scipy.linalg import expm

import bidstock as bs

TRUTH = bs.MeanReversion(median=60, volatility=0.3, reversion=0.8)


def sample(rng, rows):
    gaps, x = rng.uniform(0.01, 0.3, rows), [0.0]
    for kept, noise in zip(np.exp(-0.8 * gaps), rng.normal(size=rows), strict=True):
        x.append(x[-1] * kept + noise * 0.3 * np.sqrt((1 - kept**2) / 1.6))
    return 60 * np.exp(x[1:]), gaps.cumsum()


def test_the_moments_converge():
    errors = []
    for levels in (10, 40, 160):
        chain = TRUTH.chain(levels)
        x, law = np.log(chain.prices / 60), chain.stationary
        moved = expm((chain.jumps - np.eye(levels)) * chain.rates[:, None])
        found = [chain.mean, law @ x**2, (law * x) @ moved @ x / (law @ x**2)]
        errors.append(
            abs(found / np.array([60 * np.exp(0.09 / 3.2), 0.09 / 1.6, np.exp(-0.8)]) - 1)
        )
    assert (np.diff(errors, axis=0) < 0).all()
    assert errors[-1].max() < 1e-3


@pytest.mark.parametrize("levels", [1, 2, 3, 50])
@pytest.mark.parametrize("width", [None, 0.1, 20])
def test_any_grid_gives_a_valid_chain(levels, width):
    chain = TRUTH.chain(levels, width=width)
    assert chain.prices == pytest.approx(np.sqrt(chain.edges[:-1] * chain.edges[1:]))
    assert chain.prices.size == levels
    assert chain.stationary @ np.log(chain.prices) == pytest.approx(np.log(60))


def test_the_fit_recovers_parameters_with_honest_errors():
    rng, scores = np.random.default_rng(0), []
    for _ in range(60):
        prices, times = sample(rng, 2000)
        table = bs.MeanReversion.fit(prices, times=times).to_frame()
        scores.append((table["estimate"] - [60, 0.3, 0.8]) / table["standard_error"])
    assert np.abs(scores).max() < 4
    assert np.std(scores, axis=0) == pytest.approx([1, 1, 1], abs=0.3)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (np.exp(np.linspace(0, 1, 50) ** 2), "no pull"),
        ([1, 2] * 20, "row to row"),
        ([1, 2, -1, 2, 3], "above 0"),
        ([2] * 9, "vary"),
    ],
)
@pytest.mark.filterwarnings("ignore:prices has a steady trend")
def test_series_that_do_not_fit(prices, message):
    with pytest.raises(ValueError, match=message):
        bs.MeanReversion.fit(prices, 12)
