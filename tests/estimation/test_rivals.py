import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bidstock as bs

TRUTH = stats.logistic(0.08, 0.05)
GRID = np.linspace(0, 1, 100_001)
BEST = GRID[(GRID * TRUTH.sf(GRID)).argmax()]


def record(count=200, seed=0):
    """Draw tenders with a known lowest bid, and up to three higher ones."""
    rng = np.random.default_rng(seed)
    costs = rng.uniform(1e4, 1e7, count)
    lowest = costs * (1 + TRUTH.rvs(count, random_state=rng))
    rows = pd.DataFrame({"tender": range(count), "bid": lowest, "cost": costs})
    others = rows.loc[rng.integers(0, count, 2 * count)]
    others = others.assign(bid=others.bid * rng.uniform(1, 1.3, len(others)))
    return pd.concat([rows, others], ignore_index=True)


def fitted(rows, **options):
    return bs.fit_rivals(rows.bid, rows.cost, rows.tender, **options)


def test_it_finds_a_known_curve():
    fit = fitted(record(40_000), other_cost=30)
    assert (fit.curve.midpoint, fit.curve.scale) == pytest.approx((0.08, 0.05), abs=0.002)
    assert (fit.markup, fit.chance) == pytest.approx((BEST, TRUTH.sf(BEST)), abs=0.008)
    assert fit.curve.best_bid(100, 70) == pytest.approx(100 * (1 + fit.markup))
    assert fit.curve(100 * (1 + fit.markup), 70) == pytest.approx(fit.chance)
    shares = fit.shares(5)
    assert shares["observed"].tolist() == pytest.approx([0.9, 0.7, 0.5, 0.3, 0.1], abs=1e-4)
    assert shares["fitted"].to_numpy() == pytest.approx(TRUTH.sf(shares["markup"]), abs=0.01)


@pytest.mark.parametrize("count", [30, 300])
def test_its_standard_errors_hold(count):
    rng = np.random.default_rng(0)
    misses = []
    for _ in range(800):
        fit = bs.fit_rivals(1 + rng.logistic(0.08, 0.05, count), 1)
        found = np.array([fit.curve.midpoint, fit.curve.scale, fit.markup])
        errors = [*fit.standard_errors.values(), fit.markup_error]
        misses.append((found - [0.08, 0.05, BEST]) / errors)
    assert (np.abs(misses) < 1.645).mean(axis=0) == pytest.approx([0.9] * 3, abs=0.035)


def test_order_labels_and_money_do_not_matter():
    rows = record()
    right = fitted(rows).markup
    shuffled = rows.sample(frac=1, random_state=0)
    assert fitted(shuffled.assign(tender="T" + shuffled.tender.astype(str))).markup == right
    assert bs.fit_rivals(shuffled.bid, rows.cost, rows.tender).markup == right
    assert bs.fit_rivals(rows.bid[:200] * 7, rows.cost[:200] * 7).markup == pytest.approx(right)
    assert fitted(rows.assign(cost=rows.cost.mask(rows.index >= 200))).markup == right


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (0, "withdrawn"),
        (np.nan, "withdrawn"),
        (np.inf, "withdrawn"),
        (10, "mistyped"),
        (0.1, "mistyped"),
    ],
)
def test_a_dirty_row_is_left_out_aloud(spoil, reason):
    rows = record()
    spoilt = rows.index % 25 == 7
    with pytest.warns(bs.BidstockWarning, match=f"24 with .*{reason}.*row 7"):
        dirty = fitted(rows.assign(bid=rows.bid * np.where(spoilt, spoil, 1)))
    assert dirty.markup == fitted(rows[~spoilt]).markup


def test_empty_cells_and_lone_bidders():
    with pytest.warns(bs.BidstockWarning, match="2 with no bid.*1 with no cost"):
        fit = bs.fit_rivals(
            [101, "", None, 104, 96, 109, 118, 120, 99], [100] * 8 + [0], [*"aabcdeffg"]
        )
    assert fit.lowest.tolist() == pytest.approx([0.01, 0.04, -0.04, 0.09, 0.18])
    assert "4 with one bidder" in repr(fit)


@pytest.mark.parametrize("reserve", [0.5, 1.05, 1.12])
def test_ties_at_a_reserve_price_are_named(reserve):
    lowest = np.minimum(1 + TRUTH.rvs(200, random_state=0), reserve)
    with pytest.warns(bs.BidstockWarning, match="tie at a mark-up|No mark-up"):
        fit = bs.fit_rivals(lowest, 1)
    assert fit.markup < max(reserve - 1, 0.001)


def test_it_says_when_no_mark_up_paid_or_the_curve_is_wrong():
    with pytest.warns(bs.BidstockWarning, match="No mark-up would have paid"):
        bs.fit_rivals(np.linspace(0.7, 0.99, 50), 1)
    two_markets = np.append(np.linspace(1.0, 1.02, 450), np.linspace(1.5, 1.52, 60))
    with pytest.warns(bs.BidstockWarning, match="does not fit"):
        bs.fit_rivals(two_markets, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3], 2), "3 usable tenders"),
        (([], 1), "shape"),
        ((np.arange(1e3, 2e3), 1), "times costs"),
        (([1] * 6, [1, 1]), "costs has shape"),
        (([1] * 6, 1, [1, 2]), "tenders is"),
        (([1] * 6, 1, [1, 2, 3, None, 5, 6]), "no label in row 3"),
        (([1] * 6, [1, 1.1, 1, 1, 1, 1], [1, 1, 2, 3, 4, 5]), "costs differs"),
    ],
)
def test_records_that_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        bs.fit_rivals(*arguments)


def test_a_tie_with_the_lowest_bid_is_lost():
    shares = bs.fit_rivals([96, 101, 104, 109, 118], 100).shares(1)
    assert shares.loc[0, ["markup", "observed"]].tolist() == pytest.approx([0.04, 0.4])


def test_the_range_of_the_markup_follows_the_dates_or_else_the_rows():
    rng = np.random.default_rng(0)
    bids = 1 + np.repeat([0.05, 0.15, 0.3], 300) + rng.logistic(0, 0.05, 900)
    each = [bs.fit_rivals(part, 1).markup for part in np.split(bids, 3)]
    assert bs.fit_rivals(bids, 1).markup_range == pytest.approx((each[0], each[2]))
    order = rng.permutation(900)
    dated = bs.fit_rivals(bids[order], 1, dates=np.datetime64("2020-01-01") + order)
    assert dated.markup_range == pytest.approx((each[0], each[2]))
    assert "markup_range" in repr(dated)
    assert np.ptp(bs.fit_rivals(bids[order], 1).markup_range) < (each[2] - each[0]) / 3
    assert bs.fit_rivals(bids[:599], 1).markup_range is None


def test_a_mark_up_that_suits_no_stretch_gets_a_warning():
    rng = np.random.default_rng(0)
    cartel, open_market = rng.logistic(0.04, 0.002, 300), rng.logistic(-0.05, 0.05, 300)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = bs.fit_rivals(1 + np.concatenate([cartel, open_market]), 1)
    least, most = fit.markup_range
    assert not least - fit.markup_error < fit.markup < most + fit.markup_error
    assert any("outside its markup_range" in str(each.message) for each in caught)
