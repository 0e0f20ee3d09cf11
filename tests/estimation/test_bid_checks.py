"""What the fit notices in a DataFrame, and how it counts floors."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import bidstock as bs

ROWS = bs.datasets.tenders().assign(cost=lambda rows: 0.9 * rows.estimate)


def fit(rows, **options):
    return bs.fit_rivals(rows.bid, rows.cost, rows.tender, **options)


def backtest(rows, **options):
    return bs.backtest_bids(rows.bid, rows.cost, rows.tender, dates=rows.date, **options)


def lottery(seed=0, tenders=90, bidders=12):
    """A client voids the bids under a floor that it draws in secret, near 87% of the estimate."""
    rng = np.random.default_rng(seed)
    tender = np.arange(tenders).repeat(bidders)
    estimate = rng.uniform(1e5, 1e6, tenders)[tender]
    return pd.DataFrame(
        {
            "tender": tender,
            "date": pd.Timestamp("2021") + pd.to_timedelta(tender // 2, "D"),
            "bid": estimate * rng.normal(0.875, 0.01, tender.size),
            "cost": 0.8 * estimate,
            "floor": estimate * rng.normal(0.872, 0.008, tenders)[tender],
            "actual": estimate * rng.normal(0.82, 0.04, tenders)[tender],
        }
    )


def test_rows_of_one_tender_with_no_labels():
    with pytest.warns(bs.BidstockWarning, match="share a cost.*tenders="):
        bs.fit_rivals(ROWS.bid, ROWS.cost)


def test_line_items_and_a_missing_cost_are_refused():
    halves = ROWS.loc[ROWS.index.repeat(2)].reset_index().assign(bid=lambda rows: rows.bid / 2)
    tenths = ROWS.assign(bid=ROWS.bid / 10)
    for rows in halves, tenths:
        with pytest.raises(ValueError, match="line items"):
            fit(rows)
    with pytest.raises(ValueError, match=r"costs is None.*median bid"):
        bs.fit_rivals(ROWS.bid, None)


def test_the_estimate_listed_as_a_bidder():
    client = ROWS.drop_duplicates("tender").assign(bid=lambda rows: rows.estimate)
    with pytest.warns(bs.BidstockWarning, match="696 tenders.*1.111.*listed as a bidder") as caught:
        fit(pd.concat([ROWS, client], ignore_index=True))
    assert len(caught) == 1


@pytest.mark.parametrize("form", ["%d%m%Y", "%m%d%Y", "%m%Y", "%d%m%y", "%m%d%y"])
def test_dates_as_numbers_that_do_not_sort_by_time(form):
    with pytest.raises(ValueError, match="end in the year"):
        backtest(ROWS.assign(date=ROWS.date.dt.strftime(form).astype(int)))


@pytest.mark.parametrize("form", ["%Y%m%d", "%y%m%d", "serial"])
def test_dates_as_numbers_that_do(form):
    serial = (ROWS.date - pd.Timestamp("1899-12-30")).dt.days
    dates = serial if form == "serial" else ROWS.date.dt.strftime(form).astype(int)
    shuffled = ROWS.assign(date=dates).sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(backtest(shuffled), backtest(ROWS))


def test_numbers_that_start_again():
    rows = ROWS.assign(tender=ROWS.groupby("date").tender.transform(lambda t: t.factorize()[0]))
    with pytest.raises(ValueError, match="start again each year"):
        fit(rows)
    with pytest.raises(ValueError, match="more than 180 days"):
        backtest(rows.assign(bid=rows.bid / rows.cost, cost=1))
    assert bs.fit_rivals(rows.bid, rows.cost, rows[["date", "tender"]]).markup == fit(ROWS).markup


def test_a_tenders_date_is_the_local_day_of_its_last_bid():
    early = pd.to_timedelta(40 * ROWS.tender.duplicated(), "D")
    hours = pd.to_timedelta(ROWS.tender.factorize()[0] % 2 * 23, "h")
    local = ROWS.date - early + hours
    zones = [ZoneInfo("Asia/Tokyo"), ZoneInfo("America/Los_Angeles")]
    mixed = [when.to_pydatetime().replace(tzinfo=zones[n % 2]) for n, when in enumerate(local)]
    forms = local, local.dt.tz_localize("Asia/Tokyo"), pd.Series(mixed, dtype=object)
    for dates in *forms, [when.isoformat() for when in mixed]:
        pd.testing.assert_frame_equal(backtest(ROWS.assign(date=dates)), backtest(ROWS))


def test_words_for_a_bid():
    rows = ROWS.assign(bid=ROWS.bid.astype(str).mask(ROWS.index == 3, "No Bid"))
    with pytest.warns(bs.BidstockWarning, match="1 with no bid"):
        assert fit(rows).markup == fit(ROWS.drop(3)).markup


def test_the_firms_own_bids():
    own = ROWS.bidder.mode()[0]
    others = ROWS[ROWS.bidder != own]
    assert fit(ROWS, bidders=ROWS.bidder, own=own).markup == fit(others).markup != fit(ROWS).markup
    pd.testing.assert_frame_equal(backtest(ROWS, bidders=ROWS.bidder, own=[own]), backtest(others))
    with pytest.raises(ValueError, match="no bidder is called 'us'"):
        fit(ROWS, bidders=ROWS.bidder, own="Us")
    with pytest.raises(ValueError, match="bidders is None"):
        fit(ROWS, own=own)


def test_a_crowd_is_the_sign_of_a_floor():
    rows = lottery()
    valid = rows[rows.bid >= rows.floor]
    lowest = valid.loc[valid.groupby("tender").bid.idxmin()]
    for record in rows, valid, lowest:
        with pytest.warns(bs.BidstockWarning, match="crowd.*floors="):
            fit(record)


@pytest.mark.filterwarnings("ignore:Of .* rows, left out")
def test_the_fit_uses_valid_bids_and_says_that_its_advice_would_be_void():
    rows = lottery()
    valid = rows[rows.bid >= rows.floor].groupby("tender")[["bid", "cost", "floor"]].min()
    with pytest.warns(bs.BidstockWarning, match="would have been void") as caught:
        found = fit(rows, floors=rows.floor)
    assert found.lowest == pytest.approx(valid.bid / valid.cost - 1)
    void = (valid.cost * (1 + found.markup) < valid.floor).sum()
    assert f"in {void} of {len(valid)} tenders" in str(caught[-1].message)
    for row in found.shares(3).itertuples():
        bids = valid.cost * (1 + row.markup + 1e-11)
        assert row.observed == pytest.approx(((valid.floor <= bids) & (bids < valid.bid)).mean())


def test_floors_that_never_bind_change_nothing():
    floors = (0.3 * ROWS.cost).mask(ROWS.tender.factorize()[0] % 2 == 0)
    pd.testing.assert_frame_equal(backtest(ROWS, floors=floors), backtest(ROWS))
    with pytest.raises(ValueError, match="not as a share"):
        fit(ROWS, floors=0.87)


@pytest.mark.filterwarnings("ignore::bidstock.BidstockWarning")
@pytest.mark.parametrize("seed", range(3))
def test_with_floors_each_row_of_the_backtest_is_a_plain_count(seed):
    rows = lottery(seed)
    table = backtest(rows, floors=rows.floor, actual_costs=rows.actual, markups=[0.09], window=40)
    tenders = rows[rows.bid >= rows.floor].groupby("tender").min()
    fitted = {}
    for label, tender in tenders.iterrows():
        past = tenders[tenders.date < tender.date].tail(40)
        if len(past) >= 30:
            fitted[label] = bs.fit_rivals(past.bid, past.cost).markup
    scored = tenders.loc[list(fitted)]

    def count(markups):
        bids = scored.cost * (1 + markups)
        won = (scored.floor <= bids) & (bids < scored.bid)
        return 100 * (won * (bids - scored.actual) / scored.cost).mean(), won.mean(), len(won)

    tries = [*(scored.bid / scored.cost - 1 - 1e-10), *(scored.floor / scored.cost - 1 - 1e-10)]
    right = [count(pd.Series(fitted)), count(0.09), max(map(count, tries))]
    np.testing.assert_allclose(table[["profit", "win_rate", "tenders"]], right, atol=1e-7)
    ax = bs.plot.markups(rows.bid, rows.cost, rows.tender, dates=rows.date, floors=rows.floor)
    markups, earned = ax.lines[0].get_data()
    scored = scored.assign(actual=scored.cost)
    assert list(earned) == pytest.approx([count(markup / 100)[0] for markup in markups])


def winners(floors, seed=0):
    """Winning bids just above floors that are shares of the estimate, or free where those are 0."""
    rng = np.random.default_rng(seed)
    floors = np.repeat(floors, 60)
    crowded = floors + rng.normal(0, 0.005, floors.size)
    return np.where(floors, crowded, rng.normal(0.95, 0.1, floors.size))


@pytest.mark.parametrize("floors", [[0.85, 0.9], [0.85, 0.9, 0.87, 0.93, 0.84], [0, 0, 0.87]])
def test_a_crowd_is_seen_though_the_floor_moves(floors):
    bids = winners(floors)
    order = np.random.default_rng(0).permutation(bids.size)
    with pytest.warns(bs.BidstockWarning, match="crowd.*stretches"):
        bs.backtest_bids(bids[order], 0.82, order, dates=order)


def test_a_crowd_that_has_ended_raises_no_alarm():
    bids = winners([0.93, 0, 0])
    assert bs.backtest_bids(bids, 0.82, np.arange(bids.size)).tenders.iloc[0] == 150


def test_a_bid_exactly_at_the_floor_is_valid():
    lowest = np.linspace(101, 130, 40)
    found = bs.fit_rivals(lowest, 100, np.arange(40), floors=np.minimum(lowest, 102))
    assert found.lowest == pytest.approx(lowest / 100 - 1)
    table = bs.backtest_bids(lowest[::-1] + 30, 100, np.arange(40), floors=125, markups=0.25)
    assert table.loc["cost + 25%", ["profit", "win_rate"]].tolist() == [25, 1]


def test_a_cost_from_the_median_bid_is_no_listed_estimate():
    odd = ROWS[ROWS.groupby("tender").bid.transform("size") % 2 == 1]  # so a bid is the median
    fit(odd.assign(cost=0.9 * odd.groupby("tender").bid.transform("median")))  # or it would warn
