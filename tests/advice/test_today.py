"""The tender on the desk: today's price, regime, rivals' cost and quote."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from problems import (
    FEATURES,
    ONE_LEVEL,
    STRATEGIES,
    SUPPLIERS,
    at_least,
    lots_of,
    random_spec,
    simple,
    to_model,
    with_crews,
    with_crews_and_terms,
)
from scipy import stats

import bidstock as bs
from bidstock.advice import order
from bidstock.model.price_chain import regime_names, regime_of
from bidstock.policy.policy import tables_of

pytestmark = pytest.mark.filterwarnings("ignore:order_cost forbids buying just")
ROWS = bs.datasets.tenders()
WIN = bs.fit_rivals(ROWS.bid, 0.9 * ROWS.estimate, ROWS.tender).curve
PRICES = 1000 * bs.datasets.wti()
PAVING = bs.Project(40, WIN, size=10, cost=300_000, name="paving")
FIRM = bs.Model(
    bs.forecast(PRICES),
    holding=bs.LinearHolding(1500, 0.05),
    projects=[PAVING],
    capacity=100,
    lag=0.25,
    cover=bs.Forward(carry=0.03),
    risk_tolerance=1_000_000,
)
CREWS = with_crews(FIRM, 3, 0.25)


def row(*given, **options):
    return bs.advise(*given, **options).to_frame().iloc[0]


def has_note(words, *given, **options):
    return any(words in note for note in bs.advise(*given, **options).notes)


@pytest.fixture
def solved_once(monkeypatch):
    """Solve each model once. With a capacity, its tables do not depend on the stock."""
    solve = cache(order.solve_from)
    monkeypatch.setattr(order, "solve_from", lambda model, strategy, _: solve(model, strategy, 0))


def test_a_coarse_chain_gives_what_a_fine_one_does(solved_once):
    fine = replace(FIRM, chain=bs.forecast(PRICES, levels=1000))
    for price in np.linspace(40_000, 110_000, 12):
        for stock in 0, 7, 40, 100:
            found, right = (row(each, price, stock).break_even for each in (FIRM, fine))
            assert found == pytest.approx(right, rel=0.003)
    for below, units in (0.01, 14), (0.03, 32), (0.08, 57):
        orders = [bs.advise(each, quote=46_920 * (1 - below)).order for each in (FIRM, fine)]
        assert orders == pytest.approx([units, units], abs=1)


@pytest.mark.parametrize("seed", range(8))
def test_the_bid_is_continuous_where_the_order_is_unchanged(seed, solved_once):
    features = [*FEATURES[seed % 4 :: 2], "capacity", *["freight"] * (seed % 3 == 0)]
    model = to_model(random_spec(seed, 0.1 * (seed % 2), features))
    compared = 0
    for price in (*model.chain.edges[1:-1], *model.chain.prices):
        for stock in range(model.capacity + 1):
            below, above = (bs.advise(model, price + step, stock) for step in (-1e-9, 1e-9))
            if below.order == above.order:
                compared += 1
                tables = (
                    each.to_frame()[["bid", "break_even"]].to_numpy() for each in (below, above)
                )
                assert next(tables) == pytest.approx(next(tables), abs=1e-6)
    assert compared


@pytest.mark.parametrize("seed", range(12))
def test_at_a_levels_own_price_it_is_the_policy(seed, solved_once):
    rng = np.random.default_rng(seed)
    markets = 1 + seed % 3 // 2
    features = [each for each in (*FEATURES, *SUPPLIERS[:3]) if rng.random() < 0.4]
    features = [each for each in features if each != "lag" or markets == 1]
    _, model = with_crews_and_terms(random_spec(seed, 0.2, features), seed, 2, markets)
    for strategy in "MB", "SB", "DB":
        policy = bs.solve(model, strategy).policy
        for name in regime_names(model.chain):
            own = policy.in_regime(name)
            i = rng.integers(own.chain.prices.size)
            price, stock = own.chain.prices[i], rng.integers(model.capacity + 1)
            advice = bs.advise(model, price, stock, strategy=strategy, regime=name)
            assert advice.order == own.order(stock, price)
            stock += advice.order
            for k, found in enumerate(advice.to_frame().itertuples()):
                assert found.break_even == pytest.approx(tables_of(own).bids.costs[k, stock, i])
                assert found.bid == pytest.approx(own.bid_table(k).loc[stock, i])
                if found.bid < np.inf:
                    assert found.buy_later == own.buy_later(stock, price, kind=k)
                    bought = own.order(stock, price, won=True, kind=k)
                    assert found.buy_now == np.clip(bought, 0, found.set_aside)


def test_a_rows_sources_agree_with_its_break_even():
    model = simple(capacity=12)
    values = bs.solve(model).values @ [0.75, 0.25]
    job = bs.Project(0, bs.PowerWin(), size=8, cost=0.2)
    found = row(model, 0.3, 8, jobs=job)
    assert 0 < found.from_stock < 8
    used = values[8] - values[8 - int(found.from_stock)]
    assert 8 * found.break_even == pytest.approx(used + 0.3 * found.buy_now + 0.2)
    assert 8 * found.break_even == pytest.approx(
        min(values[8] - values[8 - n] + 0.3 * (8 - n) + 0.2 for n in range(9))
    )


@pytest.mark.parametrize(
    ("labour", "total", "chance", "profit"),
    [(300_000, 875_673, 0.244, 102_941), (340_000, 907_298, 0.177, 94_566)],
)
def test_rivals_mark_up_their_own_cost(labour, total, chance, profit):
    advice = bs.advise(FIRM, jobs=replace(PAVING, cost=labour), rival_costs=769_200)
    found = advice.to_frame().iloc[0]
    assert (found.total, found.profit_if_won) == pytest.approx((total, profit), abs=0.5)
    assert found.chance == pytest.approx(chance, abs=5e-4)
    assert found.markup == pytest.approx(total / (469_200 + labour) - 1, abs=1e-6)
    assert any(f"mark-up of {total / 769_200 - 1:.1%} over the rivals'" in s for s in advice.steps)
    assert advice.notes == []
    assert (
        sum("share the firm's cost" in each for each in bs.advise(FIRM, jobs=[PAVING]).notes) == 1
    )


@pytest.mark.parametrize("rival_cost", [0.9, 2.1])  # the first is below the material's
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_any_curve_of_mark_ups_takes_any_sum(strategy, rival_cost):
    competitive = bs.CompetitiveWin(stats.uniform(0, 1.5), 2, ceiling=3)
    jobs = [bs.Project(0, win, size=3) for win in (bs.MarkupWin((0.2, 0.7)), competitive)]
    table = bs.advise(simple(), 0.5, jobs=jobs, strategy=strategy, rival_costs=[rival_cost] * 2)
    for job, found in zip(jobs, table.to_frame().itertuples(), strict=True):
        assert found.chance == pytest.approx(job.win(found.bid, rival_cost / 3))
        if strategy == "SB":
            assert found.bid == bs.solve(simple(), "SB").policy.bids[0, 0]
        else:
            assert found.bid == pytest.approx(job.win.best_bid(0.5, rival_cost / 3), rel=1e-6)


def test_a_series_of_rivals_costs_goes_by_the_jobs_names():
    jobs = [PAVING, replace(PAVING, name="bridge")]
    by_name = pd.Series({"bridge": 900_000, "paving": 769_200})
    assert row(FIRM, jobs=jobs, rival_costs=by_name).total == pytest.approx(875_673, abs=0.5)


@pytest.mark.parametrize("strategy", ["MB", "SB", "DB"])
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"capacity": 9},
        {"capacity": 30, "order_cost": lots_of(4)},
        {"capacity": 30, "order_cost": lambda n, p: 0.5 * p * np.ceil(n / 8)},
    ],
)
def test_the_order_is_the_best_at_the_quote(terms, strategy):
    model = simple(holding=bs.LinearHolding(0.01), discount_rate=0.01, **terms)
    last = model.capacity or 200
    solution = bs.solve(model, strategy, max_inventory=last)
    values = solution.values @ [0.25, 0.75]

    def worth(units, price):
        fee = model.order_cost(units, price) if callable(model.order_cost) else 0
        return values[2 + units] - units * price - np.where(units > 0, fee, 0)

    gains = worth(np.arange(last - 1), 0.17 if terms else 0.02)
    advice = bs.advise(model, 0.5, 2, strategy=strategy, quote=0.17 if terms else 0.02)
    assert advice.order == gains.argmax() < 190
    assert bs.advise(model, 0.5, 2 + advice.order, strategy=strategy).to_frame().to_numpy() == (
        pytest.approx(advice.to_frame().to_numpy(), nan_ok=True, rel=1e-4)
    )
    if advice.order:
        stated = float(advice.steps[0].split()[4])
        usual = solution.policy.order(2, 0.5)
        assert stated == pytest.approx(gains.max() - worth(usual, 0.5), rel=1e-3)


def test_without_a_capacity_the_table_grows_for_a_quote():
    model = simple(holding=bs.LinearHolding(0.002))
    roomy = replace(model, capacity=2000)
    found = bs.advise(model, 0.2, quote=0.07).order
    assert found == bs.advise(roomy, 0.2, quote=0.07).order > bs.solve(model).policy.max_inventory


def test_a_quote_that_changes_nothing():
    assert bs.advise(FIRM, quote=40_000, strategy="ZI").order == 0
    assert "Buy nothing at the quote" in repr(bs.advise(FIRM, inventory=120, quote=40_000))
    assert bs.advise(simple(arrival_rate=0), 0.5, quote=0.2).order == 0
    for quote in 46_920, 50_000:
        advice = bs.advise(FIRM, quote=quote)
        assert (advice.order, "not below the market" in advice.notes[0]) == (5, True)
    shut = bs.PriceChain.from_regimes(dict.fromkeys("ab", ONE_LEVEL), [[0, 1], [1, 0]])
    model = simple(shut, capacity=9, order_cost={"a": 0, "b": np.inf})
    assert [bs.advise(model, 0.4, regime=name, quote=0.2).order > 0 for name in "ab"] == [1, 0]
    assert has_note("market is shut", model, 0.4, regime="b")


def test_a_sale_stays_at_the_markets_price_unless_the_quote_is_better():
    model = simple(capacity=20, resale=0.7)
    usual = bs.advise(model, 0.6, 20).order
    assert bs.advise(model, 0.6, 20, quote=0.5).order == usual < 0
    assert bs.advise(model, 0.4, quote=0.3).order > bs.advise(model, 0.4).order


def test_the_range_of_the_order_uses_the_quote():
    least, most = bs.advise(FIRM, quote=43_000).order_range
    assert bs.advise(FIRM).order_range[1] < least < 57 < most


def test_the_bid_follows_the_busy_crews():
    rows = [row(CREWS, regime=busy, inventory=5) for busy in range(4)]
    assert [each.markup for each in rows[:3]] == pytest.approx([0.16, 0.17, 0.21], abs=0.007)
    assert [each.expected_cost for each in rows[:3]] == pytest.approx([772_732] * 3, abs=0.5)
    assert (rows[3].bid, rows[3].break_even) == (np.inf, np.inf)
    assert has_note("allows no win in the regime 3", CREWS, regime=3)


def test_a_job_has_its_own_after_win():
    model = with_crews(simple(), 2, 0.5, capacity=0)
    values = bs.solve(model).values[0]
    by_regime = [values[regime_of(model.chain, busy).levels] @ [0.25, 0.75] for busy in range(3)]
    large = bs.Project(0, bs.PowerWin(), size=4, after_win={0: 2})
    advice = bs.advise(model, 0.5, regime=0, jobs=large)
    crews = by_regime[0] - by_regime[2]
    assert advice.to_frame().break_even[0] == pytest.approx(0.5 + crews / 4)
    assert f"becomes 2, which costs the firm {crews:.4g} in" in " ".join(advice.steps)
    assert advice.notes == []
    assert row(model, 0.5, regime=1, jobs=large).bid == np.inf
    needs_none = replace(large, after_win=None)
    assert row(model, 0.5, regime=2, jobs=needs_none).break_even == pytest.approx(0.5)
    assert has_note("no after_win", model, 0.5, regime=2, jobs=needs_none)
    narrow = replace(large, win=bs.PowerWin(ceiling=0.51))
    assert has_note("would not pay for the later work", model, 0.5, regime=0, jobs=narrow)


def test_all_four_arguments_together():
    job = replace(CREWS.projects[0], cost=340_000)
    advice = bs.advise(CREWS, 50_000, 3, regime=2, jobs=job, rival_costs=800_000, quote=46_000)
    found = advice.to_frame().iloc[0]
    without = row(CREWS, 50_000, 3 + advice.order, regime=2, jobs=job)
    assert (advice.order > 5, found.break_even) == (True, pytest.approx(without.break_even))
    assert found.bid == pytest.approx(WIN.best_bid(found.break_even, 80_000))


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (CREWS, {}, r"regimes \[0, 1, 2, 3\].*regime=0"),
        (CREWS, {"regime": 4}, "regime is 4; pass one of"),
        (FIRM, {"regime": 0}, "regime is 0; the chain has none"),
        (FIRM, {"jobs": CREWS.projects}, "after_win is .*no regimes"),
        (FIRM, {"rival_costs": [1e6, 1e6]}, "rival_costs is .*each of the 1 jobs"),
        (FIRM, {"rival_costs": 1e6, "jobs": [PAVING, replace(PAVING, name="b")]}, "each of the 2"),
        (FIRM, {"rival_costs": 0}, "rival_costs is 0.0; pass"),
        (FIRM, {"rival_costs": [np.nan]}, r"rival_costs\[0\] is nan"),
        (FIRM, {"rival_costs": "a million"}, "rival_costs is 'a million'"),
        (simple(), {"price": 0.5, "rival_costs": 1}, "job 0 has a PowerWin"),
        (FIRM, {"quote": 0}, "quote is 0; pass a number above 0"),
        (FIRM, {"quote": [1]}, r"quote is \[1\]"),
        (replace(FIRM, resale=0.9), {"quote": 42_000}, "quote is 42000, but resale brings 42228"),
    ],
)
def test_bad_arguments(model, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bs.advise(model, **arguments)


@pytest.mark.parametrize(
    ("price", "noted"),
    [(46.92, True), (15_000, True), (16_000, False), (140_000, False), (141_000, True)],
)
def test_a_price_in_another_unit(price, noted):
    assert has_note("probably in another unit", FIRM, price) == noted


@pytest.mark.parametrize(
    ("order_cost", "warns"),
    [
        (lambda n, p: n * p, True),
        (lambda n, p: 2000 + n * p * np.where(n < 30, 1, 0.97), True),
        (lambda n, p: np.where(n < 5, np.inf, 1.2 * n * p), True),
        (lambda n, p: 0.2 * n * p, False),
        (lambda n, p: 500_000 * np.ceil(n / 10), False),
        (lambda n, p: 5e6, False),
        (at_least(5), False),
    ],
)
def test_an_order_cost_that_is_the_whole_invoice(order_cost, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        replace(FIRM, order_cost=order_cost)
    assert any("whole invoice" in str(each.message) for each in caught) == warns


def test_what_a_yard_adds_without_a_cover():
    uncovered = replace(FIRM, cover=None)
    others = bs.solve(uncovered, "ZI"), bs.solve(replace(uncovered, capacity=0))
    added = [bs.solve(uncovered).gain - each.gain for each in others]
    assert added == pytest.approx([156_546, 20_310], abs=0.5)  # as docs/wider-models.md says
