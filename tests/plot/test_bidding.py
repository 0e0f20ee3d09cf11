import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import bidstock as bs

LOWEST = np.random.default_rng(0).logistic(0.08, 0.05, 330)


@pytest.fixture(autouse=True)
def tidy():
    yield
    plt.close("all")


def test_a_rival_fit_shows_its_record_and_its_curve():
    fit = bs.fit_rivals(1 + LOWEST, 1, other_cost=5)
    observed, fitted, best = (line.get_xydata() for line in bs.plot.win_fit(fit).lines)
    assert observed[:, 1] == pytest.approx((observed[:, :1] < 100 * LOWEST).mean(axis=1))
    law = stats.logistic(100 * fit.curve.midpoint, 100 * fit.curve.scale)
    assert fitted[:, 1] == pytest.approx(law.sf(fitted[:, 0]))
    assert best[0] == pytest.approx([100 * fit.markup, fit.chance])


def test_profit_against_mark_up():
    ax = bs.plot.markups(1 + LOWEST, 1)
    earned, promised, fitted, hindsight = (line.get_xydata() for line in ax.lines[:4])
    x = earned[:, 0]
    assert earned[:, 1] == pytest.approx(x * (x[:, None] < 100 * LOWEST[30:]).mean(axis=1))
    table = bs.backtest_bids(1 + LOWEST, 1, markups=x / 100)
    assert promised[:, 1] == pytest.approx(table["promised"][1:-1].to_numpy())
    for point, name in (fitted, "fitted"), (hindsight, "hindsight"):
        assert point[0] == pytest.approx([100 * table.markup[name], table.profit[name]])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(table["high"][1:-1].max())
