from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from problems import FEATURES, STRATEGIES, TWO_LEVELS, random_spec, simple, to_model
from scipy import stats

import bidstock as bs

COVERS = [None, bs.Forward(0.1), bs.Option(0.4, 1.1, 0.05, share=0.7)]


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.1]), st.sets(st.sampled_from(FEATURES)))
def test_agreement_with_brute_force(seed, discount_rate, features):
    spec, strategy = random_spec(seed, discount_rate, {*features, "lag"}), STRATEGIES[seed % 4]
    model, last = to_model(spec), spec.get("capacity", 25)
    gain, values = reference.solve(spec, last + 1, strategy, bid=0.6)
    solution = bs.solve(model, strategy, static_bids=[0.6], max_inventory=last)
    assert solution.method != "rvi"
    assert solution.sweeps == 1 or solution.method == "rows"
    np.testing.assert_allclose(solution.values, values, atol=1e-6)
    short = bs.solve(model, strategy, static_bids=[0.6])
    for found in (solution, short, bs.evaluate(model, short.policy)):
        assert found.gain == pytest.approx(gain, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_no_static_bid_beats_the_search(seed):
    model, bids = to_model(random_spec(seed, 0, ("lag", "kinds"))), np.linspace(0.3, 0.9, 61)
    best = max(bs.solve(model, "SB", static_bids=[bid]).gain for bid in bids)
    assert bs.solve(model, "SB", static_bids=bids).gain == pytest.approx(best, rel=1e-7)


def test_an_option_on_a_fine_chain():
    chain = bs.MeanReversion(0.4, 0.3, 0.4).chain(70, width=2)
    spec = {"prices": chain.prices, "generator": chain.generator, "discount_rate": 0.1}
    cover = {"volatility": 0.3, "strike": 1.05, "carry": 0.02, "share": 1}
    kind = {"lag": 0.25, "escalation": 0, "cover": cover}
    cost = reference.lag_costs(spec | {"holding": lambda x, p: 0 * p}, kind)[0]
    model = simple(chain, discount_rate=0.1, lag=0.25, cover=bs.Option(**cover))
    assert bs.solve(model, "ZI").policy.bids[0] == pytest.approx((1 + cost) / 2, abs=1e-10)


@pytest.mark.parametrize("cover", COVERS)
def test_no_lag_gives_the_plain_answers(cover):
    plain = simple(capacity=9, order_cost=0.05)
    with pytest.warns(bs.BidstockWarning, match="cover and escalation" if cover else "escalation"):
        idle = replace(plain, escalation=0.5, cover=cover)
    assert bs.compare(idle).equals(bs.compare(plain))
    brief = bs.compare(replace(plain, lag=1e-10, escalation=0.5, cover=cover))
    assert brief["gain"].tolist() == pytest.approx(bs.compare(plain)["gain"].tolist(), rel=1e-4)


def test_a_cover_needs_a_lag_in_some_kind_that_it_is_given_for():
    now, later = bs.Project(1, bs.PowerWin()), bs.Project(1, bs.PowerWin(), lag=1)
    kinds = {"arrival_rate": None, "win": None}
    simple(**kinds, projects=[now, later], cover=bs.Forward())
    simple(**kinds, projects=[replace(now, cover=bs.Forward())], lag=1)
    with pytest.warns(bs.BidstockWarning, match=r"projects\[0\].cover"):
        simple(**kinds, projects=[replace(now, cover=bs.Forward()), later])


def test_zi_bids_on_the_expected_later_price():
    policy = bs.solve(simple(lag=0.25), "ZI").policy
    for price in (0.1, 0.2, 0.35, 0.6):
        later = 0.4 + (price - 0.4) * np.exp(-1)
        assert policy.bid(0, price) == pytest.approx((1 + later) / 2)
        assert (policy.set_aside(0, price), policy.buy_later(0, price)) == (0, 1)
        assert policy.order(0, price, won=True) == 0


def test_db_chooses_the_source_and_bids_on_it_at_the_actual_price():
    policy = bs.solve(simple(lag=0.25, capacity=0)).policy
    assert policy.to_frame()[["order_on_win", "set_aside", "buy_later"]].to_numpy().tolist() == [
        [1, 1, 0],
        [0, 0, 1],
    ]
    assert policy.bid(0, 0.15) == pytest.approx((1 + 0.15 + 0.05 * 0.25) / 2)
    assert policy.bid(0, 0.7) == pytest.approx((1 + 0.4 + 0.3 * np.exp(-1)) / 2)


@pytest.mark.parametrize("terms", [{"cover": bs.Forward()}, {"escalation": 1}])
def test_a_covered_margin_does_not_depend_on_later_prices(terms):
    model = simple(lag=0.3, **terms)
    runs = bs.simulate(model, bs.solve(model, "ZI").policy, 2, 50, seed=0).marked.to_frame()
    assert runs["profit"].to_numpy() == pytest.approx(runs["margin"])
    # Only the first row's price lets a bid win.
    policy = bs.Policy.from_function(
        TWO_LEVELS,
        lambda x, p: 0,
        lambda x, p: 0.7 if p < 0.4 else np.inf,
        0,
        buy_later=lambda x, p: 1,
    )
    for later in ([0.5] * 9, [0.7, 0.45, 0.8, 0.75], [0.79]):
        result = bs.backtest(model, policy, [0.25, *later], 12, runs=0)
        assert result.marked.expected_profit == pytest.approx(1.8 / 12 * 0.45)


@pytest.mark.parametrize("rows", [3, 6])
def test_a_backtest_follows_a_commitment_by_hand(rows):
    # 0.15 projects of three units are won at 0.25. One unit is set aside, and two are left.
    kinds = [bs.Project(6, bs.PowerWin(), size=3)]
    terms = {"lag": 0.25, "escalation": 0.5, "cover": bs.Option(0.4, 2, share=0.5)}
    terms |= {"holding": bs.LinearHolding(0, 1), "capacity": 0, "order_cost": 0.01}
    model = simple(arrival_rate=None, win=None, projects=kinds, **terms)
    policy = bs.Policy.from_function(
        TWO_LEVELS,
        lambda x, p: 0,
        lambda x, p: 0.7 if p < 0.4 else np.inf,
        0,
        buy_later=lambda x, p: 2,
        sizes=3,
    )
    prices = [0.25, 0.5, 0.55, 0.7, 0.45, 0.5][:rows]
    marked = bs.backtest(model, policy, prices, 12, runs=0).marked

    def call(price, years):
        law = stats.lognorm(0.4 * years**0.5, scale=price * np.exp(-0.08 * years))
        return law.expect(lambda later: later - 0.5, lb=0.5)

    # It falls due in the middle of the fourth row. After three rows, it is still open.
    last, option = (0.7, 0.2) if rows == 6 else (0.55, call(0.55, 1 / 24))
    storage = (0.25 / 2 + 0.5 + 0.55 + (0.7 / 2 if rows == 6 else 0)) / 12  # so far
    parts = [3 * 0.45, 2 * (0.25 - last + option / 2), 1.5 * (last - 0.25), call(0.25, 0.25)]
    found = [
        marked.margin,
        marked.commitment_gain,
        marked.escalation,
        marked.premiums,
        marked.costs,
    ]
    assert found == pytest.approx(0.15 * np.array([*parts, 0.02 + storage]), rel=1e-5)


@pytest.mark.parametrize("cover", COVERS)
@pytest.mark.parametrize("discount_rate", [0, 0.5])
def test_simulated_parts_agree_with_evaluate(cover, discount_rate):
    model = simple(lag=0.4, escalation=0.5, cover=cover, discount_rate=discount_rate)
    policy = bs.solve(model).policy
    exact, years = bs.evaluate(model, policy), 30 if discount_rate else 200
    runs = bs.simulate(model, policy, years, 2000, seed=0)
    parts = runs.marked.to_frame() / (2 if discount_rate else years)
    for name, figure in ("premiums", exact.premium_cost), ("escalation", exact.escalation_revenue):
        assert abs(parts[name].mean() - figure) <= 4 * parts[name].sem()
    assert abs(runs.gain - exact.gain) < 4 * runs.gain_error


def test_short_runs_estimate_the_gain_though_most_commitments_are_open():
    model = simple(lag=2)
    policy = bs.solve(model).policy
    runs = bs.simulate(model, policy, 0.5, 40_000, seed=0)
    assert abs(runs.gain - bs.evaluate(model, policy).gain) < 4 * runs.gain_error
    assert abs(runs.mean_profit / 0.5 - runs.gain) > 4 * runs.gain_error


@pytest.mark.filterwarnings("ignore:prices steps|prices stands")
def test_commitments_pass_from_period_to_period_and_see_no_later_price():
    terms = bs.PowerWin(ceiling=160), bs.LinearHolding(3, 0.05)
    model = bs.Model(bs.datasets.oil(), 12, *terms, lag=0.7, escalation=0.3, cover=COVERS[2])
    prices = bs.datasets.wti()["2005":"2009"]

    def walk(series):
        return bs.walk_forward(lambda _: model, series, 1, 0.5, fit=len, strategies="DB", seed=0)

    periods, whole = (
        walk(prices),
        bs.backtest(model, bs.solve(model).policy, prices["2006":], seed=0),
    )
    for name in ("commitment_gain", "escalation", "premiums", "costs"):
        assert periods[name].sum() == pytest.approx(getattr(whole.marked, name))
    changed = walk(prices.where(prices.index < "2008-02", 40.0))
    pd.testing.assert_frame_equal(changed[:4], periods[:4])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: simple(lag=-1), "lag is -1"),
        (lambda: simple(lag=90), "lag is 90"),
        (lambda: simple(escalation=1.5), "escalation is 1.5"),
        (lambda: simple(cover="forward"), "cover is"),
        (lambda: bs.Forward(share=2), "share"),
        (lambda: bs.Option(30), "volatility is 30"),
        (lambda: simple(bs.PriceChain([-1], [0], [[0]]), lag=1, cover=COVERS[2]), "above 0"),
        (
            lambda: simple(
                arrival_rate=None, win=None, lag=1, projects=[bs.Project(1, bs.PowerWin(), lag=2)]
            ),
            "both",
        ),
    ],
)
def test_bad_terms(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
