from dataclasses import replace

import numpy as np
import pytest
from problems import simple
from scipy import stats

import bidstock as bs

STEPS = np.sort(np.random.default_rng(0).uniform(0.2, 1, 60))
CURVES = {
    "power": bs.PowerWin(0.5, 0.3, floor=0.1, ceiling=1.2),
    "logistic": bs.LogisticWin(0.4, 0.07, 0.5),
    "mark-up": bs.MarkupWin((0.1, 0.4), (0.6, 0.2), other_cost=0.2),
    "two peaks": bs.CustomWin(
        lambda b, p: np.interp(b, [0, 0.4, 0.45, 0.9, 1], [1, 0.9, 0.3, 0.25, 0]), 0, 1
    ),
    "steps": bs.CustomWin(lambda b, p: 1 - np.searchsorted(STEPS, b - 0.1 * p) / 60, 0, 1.2),
    "rivals": bs.CompetitiveWin(stats.lognorm(0.5, scale=0.4), 2.5, 1.5, poisson=True),
}


@pytest.mark.parametrize("name", CURVES)
def test_no_bid_on_a_fine_grid_beats_the_best_bid(name):
    win, costs = CURVES[name], np.linspace(-3, 0.95, 80)
    grid = np.linspace(win.floor, 2, 40_001)
    for price in (0.2, 0.7):
        best = win.best_bid(costs, price)
        margins = (win(grid, price) * (grid - costs[:, None])).max(axis=1)
        assert (win(best, price) * (best - costs) >= margins - 1e-11).all()
        assert best.min() >= win.floor


@pytest.mark.parametrize("name", CURVES)
def test_solutions_are_fixed_points_on_every_curve(name):
    labour = getattr(CURVES[name], "other_cost", 0)
    model = replace(bs.datasets.paper_model(), win=CURVES[name], project_cost=labour)
    solution = bs.solve(model)
    steps = bs.bellman(model, solution.values) - solution.values
    np.testing.assert_allclose(steps, solution.gain_per_step, rtol=1e-8)
    assert solution.bounds[0] <= bs.evaluate(model, solution.policy).gain <= solution.bounds[1]


@pytest.mark.parametrize("strategy", ["ZI", "MB", "SB", "DB"])
@pytest.mark.parametrize("name", ["power", "logistic"])
def test_a_searched_curve_matches_its_formula(name, strategy):
    model = replace(bs.datasets.paper_model(), win=CURVES[name])
    searched = bs.CustomWin(model.win, model.win.floor, getattr(model.win, "ceiling", 4))
    ours, exact = bs.solve(replace(model, win=searched), strategy), bs.solve(model, strategy)
    assert ours.gain == pytest.approx(exact.gain, rel=1e-7)
    np.testing.assert_allclose(ours.policy.bids, exact.policy.bids, atol=1e-4)


def test_a_cost_that_no_bid_covers_is_declined():
    for name in ("power", "two peaks", "steps", "rivals"):
        assert CURVES[name].best_bid(1.5, 0.5) == np.inf
        assert CURVES[name](np.inf, 0.5) == 0


def test_best_bids_at_many_prices():
    prices = np.random.default_rng(0).uniform(0, 0.9, 700)
    found = bs.CustomWin(lambda b, p: (1 - b) ** (1 + p), 0, 1).best_bid(prices, prices)
    np.testing.assert_allclose(found, (1 + (1 + prices) * prices) / (2 + prices), atol=1e-7)


@pytest.mark.parametrize("poisson", [False, True])
def test_competition_matches_simulated_auctions(poisson):
    rng, markup, trials = np.random.default_rng(0), stats.gamma(3, scale=0.1), 40_000
    count = rng.poisson(3, trials) if poisson else np.full(trials, 3)
    offers = 50 * (1 + markup.rvs((trials, 20), random_state=rng))
    lowest = np.where(np.arange(20) < count[:, None], offers, np.inf).min(axis=1)
    chance = bs.CompetitiveWin(markup, 3, 100, poisson=poisson)(60, 50)
    assert abs(chance - (lowest > 60).mean()) < 4 * np.sqrt(chance * (1 - chance) / trials)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bs.CustomWin(lambda b, p: b, 0, 1), "rises with the bid"),
        (lambda: bs.CustomWin(lambda b, p: 0.5 + 0.1 * np.cos(9 * b), 0, 1), "rises with the bid"),
        (lambda: bs.CustomWin(lambda b, p: 2 - b, 0, 1), r"\[0, 1\]"),
        (lambda: bs.CustomWin(lambda b, p: b * np.nan, 0, 1), "nan"),
        (lambda: bs.CustomWin(lambda b, p: 1 if b < p else 0, 0, 1), "vectorize"),
        (lambda: bs.CustomWin(lambda b, p: np.ones(3), 0, 1), "shape"),
        (lambda: bs.CustomWin(np.exp, 1, 1), "ceiling"),
        (lambda: bs.PowerWin(beta=-1), "beta"),
        (lambda: bs.PowerWin(theta=2), "theta=2"),
        (lambda: bs.LogisticWin(1, 0), "scale"),
        (lambda: bs.CompetitiveWin(stats.norm(), 1.5, 2), "rivals"),
        (lambda: bs.CompetitiveWin(0.3, 2, 2), "markup"),
        (lambda: lambda b, p: 1 - b, "CustomWin"),
    ],
)
def test_bad_curves(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simple(win=make())


def test_a_power_curve_reaches_prices_far_above_its_ceiling():
    win = bs.PowerWin(1, 0.5)
    assert win(0.9, [1.9, 2, 50]) == pytest.approx([0.1**0.05, 1, 1], abs=1e-5)
    wide = simple(bs.PriceChain([0.2, 5], [2, 2], [[0, 1], [1, 0]]), win=win)
    assert bs.solve(wide, "ZI").policy.bids[0, 1] == np.inf
    assert bs.solve(wide).policy.bid(1, 5) == pytest.approx(1, abs=1e-5)
    with pytest.raises(ValueError, match="same money"):
        simple(bs.datasets.oil(), win=win)


def test_a_markup_curve_passes_through_its_points_at_any_price():
    win = bs.MarkupWin((0.2, 0.05), (0.1, 0.7), other_cost=40)
    for price in (10, 600):
        assert win(np.array([1.05, 1.2]) * (price + 40), price) == pytest.approx([0.7, 0.1])
    for markups, chances in ((0.1, 0.2), (0.3, 0.5)), ((0.1,), (0.3,)), ((0, 1), (1, 0.5)):
        with pytest.raises(ValueError, match="chances"):
            bs.MarkupWin(markups, chances)


def test_rivals_mark_up_labour_too():
    rivals = {"markup": stats.uniform(0, 0.2), "rivals": 2, "ceiling": 9}
    with pytest.warns(bs.BidstockWarning, match="no bid can win at a profit"):
        simple(win=bs.CompetitiveWin(**rivals), project_cost=0.4)
    model = simple(win=bs.CompetitiveWin(**rivals, other_cost=0.4), project_cost=0.4)
    # The best mark-up is a third of 0.2, and wins with a chance of 4/9.
    assert bs.solve(model, "ZI").gain == pytest.approx(6 * 4 / 9 * 0.2 / 3 * 0.8)


@pytest.mark.parametrize("poisson", [False, True])
@pytest.mark.parametrize("shift", [-0.6, 0.1])
def test_rivals_whose_cdf_rounds_past_one(shift, poisson):
    class Rounded:
        def cdf(self, markup):
            return np.clip((markup - shift) / 0.5, 0, 1) * (1 + 2e-16)

    rounded = bs.CompetitiveWin(Rounded(), 3, 200, poisson=poisson)
    exact = replace(rounded, markup=stats.uniform(shift, 0.5))
    assert rounded.best_bid(30, 100) == pytest.approx(exact.best_bid(30, 100))
