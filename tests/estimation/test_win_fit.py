from contextlib import suppress

import numpy as np
import pytest

import bidstock as bs

CASES = {
    "power": (bs.PowerWin(1.5, 0.3, 20, 130), {"floor": 20, "ceiling": 130}),
    "logistic": (bs.LogisticWin(40, 9, 0.6), {}),
}


@pytest.mark.parametrize("form", CASES)
def test_parameters_are_recovered_with_honest_errors(form):
    (truth, options), rng, scores = CASES[form], np.random.default_rng(0), []
    for _ in range(60):
        bids, prices = rng.uniform(10, 140, 1000), rng.uniform(30, 100, 1000)
        table = bs.fit_win(
            bids, prices, rng.random(1000) < truth(bids, prices), form, **options
        ).to_frame()
        wanted = [getattr(truth, name) for name in table.index]
        scores.append((table["estimate"] - wanted) / table["standard_error"])
    assert np.abs(scores).max() < 4
    assert np.std(scores, axis=0) == pytest.approx(1, abs=0.3)


def test_a_fit_with_a_closed_form():
    won = [1, 1, 1, 0, 1, 0, 0, 0]
    fit = bs.fit_win([0.4] * 4 + [0.6] * 4, 0.3, won, "logistic", follow_price=False)
    assert fit.log_likelihood == pytest.approx(6 * np.log(0.75) + 2 * np.log(0.25))
    curve = fit.curve
    assert (curve.midpoint, curve.scale) == pytest.approx((0.5, 0.1 / np.log(3)), rel=1e-4)


@pytest.mark.parametrize("form", CASES)
@pytest.mark.parametrize(
    ("won", "message"),
    [
        ([1] * 6, "0 losses"),
        ([0] * 6, "0 wins"),
        ([1, 1, 1, 0, 0, 0], "separation"),
        ([0, 0, 1, 0, 1, 1], "Higher bids"),
        ([1, 0, 2, 0, 1, 0], r"won\[2\]"),
        ([1, 0], "shapes"),
    ],
)
def test_records_that_fix_no_curve(won, message, form):
    with pytest.raises(ValueError, match=message):
        bs.fit_win(np.linspace(0.2, 0.7, 6), 0.3, won, form, follow_price=False)


def test_remedies_are_named():
    with pytest.raises(ValueError, match="follow_price=False"):
        bs.fit_win([0.2, 0.3, 0.4, 0.5], 0.1, [1, 0, 1, 0])
    with pytest.raises(ValueError, match="raise ceiling"):
        bs.fit_win([20, 30, 40, 50], 10, [1, 0, 1, 0], follow_price=False)


def test_jobs_of_any_size_are_pooled_by_their_markup():
    estimates = np.array([10, 2000, 35, 7e6, 1, 80, 3e4, 500])
    bids = estimates * np.repeat([1.05, 1.15], 4)
    fit = bs.fit_win(bids, estimates, [1, 1, 1, 0, 1, 0, 0, 0], "markup")
    assert fit.to_frame()["estimate"].tolist() == pytest.approx([0.1, 0.05 / np.log(3)], rel=1e-4)
    # Each log-odds has a variance of 4/3, and the midpoint moves by half a scale with each.
    assert fit.standard_errors["midpoint"] == pytest.approx(fit.curve.scale * (2 / 3) ** 0.5, 1e-3)
    again = bs.fit_win(bids, estimates - 0.5, fit.won, "markup", other_cost=0.5)
    assert again.curve(bids, estimates - 0.5) == pytest.approx([0.75] * 4 + [0.25] * 4, rel=1e-4)
    expected = [[0.05, 0.05, 4, 0.75, 0.75], [0.15, 0.15, 4, 0.25, 0.25]]
    assert fit.shares(2).to_numpy() == pytest.approx(np.array(expected), rel=1e-4)


@pytest.mark.parametrize("form", ["power", "logistic", "markup"])
def test_a_curve_that_does_not_fit_says_so(form):
    rng = np.random.default_rng(0)
    bids = rng.uniform(0.8, 1, 4000)
    won = rng.random(4000) < np.interp(bids, [0.8, 0.92, 0.94], [0.1, 0.2, 0])
    with pytest.warns(bs.BidstockWarning, match="(?s)does not fit.*observed +fitted"):
        bs.fit_win(bids, 1.0, won, form, follow_price=False)


def own_record(markups, seed, count=300):
    rng = np.random.default_rng(seed)
    costs = rng.uniform(40, 110, count)
    bids = costs * (1 + rng.uniform(*markups, count))
    return bids, costs, rng.random(count) < bs.MarkupWin()(bids, costs)


@pytest.mark.filterwarnings("ignore:The power form|The fitted curve")
@pytest.mark.parametrize("count", [60, 3000])
@pytest.mark.parametrize("form", ["markup", "logistic", "power"])
def test_bids_too_alike_to_show_a_slope(form, count):
    options = {"ceiling": 200} if form == "power" else {}
    with pytest.warns(bs.BidstockWarning, match="too alike"), suppress(ValueError):
        bs.fit_win(*own_record((0.08, 0.12), 0, count), form, **options)


@pytest.mark.parametrize("seed", range(5))
def test_a_power_form_on_a_market_of_mark_ups(seed):
    record = own_record((-0.05, 0.3), seed)
    bs.fit_win(*record, "markup")
    with pytest.warns(bs.BidstockWarning, match="does not fit"):
        bs.fit_win(*record, ceiling=200)
