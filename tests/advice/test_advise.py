import html
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from problems import FEATURES, ONE_LEVEL, STRATEGIES, TWO_LEVELS, random_spec, simple, to_model
from scipy import stats

import bidstock as bs

CHAIN = bs.forecast(bs.datasets.wti())
WIN = bs.MarkupWin(other_cost=30)
FIRM = bs.Model(CHAIN, 12, WIN, bs.LinearHolding(3, 0.05), project_cost=30, risk_tolerance=100)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("seed", range(10))
def test_a_one_off_job_is_a_kind_that_never_arrives(seed, strategy):
    rng = np.random.default_rng(seed)
    model = to_model(
        random_spec(seed, 0.1 * (seed % 2), [f for f in FEATURES if rng.random() < 0.4])
    )
    contract = {"lag": 0.4, "escalation": 0.3} if seed % 3 else {}
    job = bs.Project(9, bs.PowerWin(1.5), size=int(rng.choice([1, 3, 37])), cost=0.1, **contract)
    never = replace(job, arrival_rate=0)
    wider = replace(model, projects=[*model.projects, never], capacity=model.capacity or 60)
    policy = bs.solve(wider, strategy, max_inventory=2).policy
    kind = len(model.projects)
    for price in model.chain.prices:
        advice = bs.advise(model, price, 2, jobs=[job], strategy=strategy)
        assert advice.order == policy.order(2, price)
        state = 2 + advice.order, price
        (row,) = advice.to_frame().itertuples()
        assert row.bid == pytest.approx(
            policy.bid(*state, kind=kind), rel=1e-3 if strategy == "SB" else 1e-6
        )
        assert row.set_aside == policy.set_aside(*state, kind=kind)
        assert row.buy_later == policy.buy_later(*state, kind=kind)


def test_every_figure_by_hand():
    job = bs.Project(0, bs.PowerWin(), size=5, cost=0.5, name="bridge")
    advice = bs.advise(simple(), 0.5, 2, jobs=job, strategy="ZI")
    values = bs.solve(simple(), "ZI", max_inventory=2).values @ [0.25, 0.75]
    break_even = (values[2] - values[0] + 3 * 0.5 + 0.5) / 5
    assert advice.to_frame().loc["bridge"].to_dict() == pytest.approx(
        {"size": 5, "bid": 0.8, "total": 4, "cost": 0.6, "markup": 1 / 3, "chance": 0.2}
        | {"set_aside": 5, "buy_later": 0, "from_stock": 2, "buy_now": 3}
        | {"cover_price": np.nan, "premium": 0}
        | {"expected_cost": 3, "profit_if_won": 1, "risk_charge": 0, "break_even": break_even},
        nan_ok=True,
    )
    shown = "At 0.5 with 2 in stock, buy 0 today. units bid per unit total mark-up chance material"
    shown += " bridge 5 0.8 4 33.3% 20% 2 from stock, 3 bought at the win"
    shown += " If 'bridge' is won, buy 3 units for it at the win."
    shown += " If 'bridge' is won, its expected cost is 3, which leaves a profit of 1."
    shown += " A mark-up is measured over the job's own cost plus its material at today's price,"
    shown += " and not over its expected cost."
    assert repr(advice).split() == shown.split()


def test_by_default_it_prices_the_models_jobs_at_the_last_price():
    advice = bs.advise(FIRM)
    policy = bs.solve(FIRM).policy
    assert (advice.price, advice.order, advice.notes) == (46.92, policy.order(0, 46.92), [])
    assert advice.to_frame()["bid"].tolist() == pytest.approx(
        [policy.bid(advice.order, 46.92)], rel=1e-3
    )
    assert advice.to_frame().equals(bs.advise(FIRM, jobs=[bs.Project(1, WIN, cost=30)]).to_frame())


def test_a_job_takes_the_models_contracts():
    lagged = replace(FIRM, lag=0.5, cover=bs.Forward(0.02))
    row = bs.advise(lagged, 120, jobs=[bs.Project(0, WIN, size=4, cost=120)]).to_frame().iloc[0]
    assert row.buy_later == 4
    assert row.bid == pytest.approx(WIN.best_bid(120 * np.exp(0.01) + 30, 120))


@pytest.mark.parametrize(
    ("changes", "arguments", "note"),
    [
        ({}, {"price": 100, "inventory": 40}, "below cost.*more stock than it wants"),
        ({"capacity": 5}, {"inventory": 9}, "above the capacity of 5"),
        ({"risk_tolerance": None}, {"price": 25}, "large bet.*risk_tolerance"),
        ({}, {"price": 4000}, "outside the chain's range"),
        ({}, {"price": 260, "strategy": "SB"}, "below cost.*SB"),
        ({"win": bs.PowerWin(ceiling=130)}, {"price": 120}, "Decline job 0"),
    ],
)
def test_notes(changes, arguments, note):
    advice = bs.advise(replace(FIRM, **changes), **arguments)
    assert any(re.search(note, each) for each in advice.notes)
    assert "Note:" in repr(advice)


def test_an_overfull_yard_sells_where_it_can():
    advice = bs.advise(replace(FIRM, capacity=5, resale=0.9), 100, 50)
    assert advice.order <= -45
    assert f"sell {-advice.order}" in repr(advice)


def test_a_firm_with_no_regular_work():
    job = bs.Project(0, bs.PowerWin(), size=5)
    row = bs.advise(simple(arrival_rate=0), 0.5, 3, jobs=job).to_frame().iloc[0]
    assert (row.bid, row.from_stock, row.buy_now) == (0.75, 3, 2)


@pytest.mark.parametrize("size", [2, 37])
def test_labour_given_per_unit_in_place_of_per_job(size):
    job = bs.Project(1, WIN, size=size, cost=30)
    with pytest.warns(bs.BidstockWarning, match=f"is 30, .* {30 * size:,} for a job"):
        replace(FIRM, arrival_rate=None, win=None, project_cost=0, projects=[job], capacity=9)
    with pytest.warns(bs.BidstockWarning, match="other_cost=30"):
        assert "other_cost" in bs.advise(FIRM, jobs=job).notes[-1]


def test_a_name_stays_text():
    job = bs.Project(0, bs.PowerWin(ceiling=0.1), name="<script>{0}")
    page = bs.advise(simple(), 0.5, jobs=job)._repr_html_()
    assert page.count("&lt;script&gt;{0}") == 2
    assert "<script" not in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "price is None"),
        ({"price": 0.5, "inventory": -1}, "inventory is -1"),
        ({"price": 0.5, "inventory": 10**9}, "limit"),
        ({"price": 0.5, "jobs": []}, "jobs is empty"),
        ({"price": 0.5, "jobs": [37]}, r"jobs\[0\] is 37"),
        ({"price": 0.5, "strategy": "best"}, "strategy is"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bs.advise(simple(TWO_LEVELS), **arguments)


def test_units_bought_for_stock_with_a_job_are_not_the_jobs():
    model = simple(ONE_LEVEL, order_cost=0.2, capacity=9)
    assert bs.solve(model).policy.order(0, 0.4, won=True) > 1
    job = bs.advise(model, 0.4).to_frame().iloc[0]
    assert (job.set_aside, job.from_stock, job.buy_now) == (1, 0, 1)


def test_a_sale_at_the_win_is_no_purchase():
    # The nearest level holds its stock, and at this price a win is a chance to sell some.
    advice = bs.advise(simple(resale=1, capacity=9), 0.39, 9)
    job = advice.to_frame().iloc[0]
    assert (advice.order, job.from_stock, job.buy_now) == (0, 1, 0)
    assert any("sell" in step and "at the win" in step for step in advice.steps)


def test_what_is_at_stake_in_a_large_bet():
    # The price moves by 0.4 twice a year, so a year's typical move is √0.32.
    advice = bs.advise(simple(), 0.2)
    stated = re.search(r"units by (\S+), against a yearly gain of (\S+)\. ", advice.notes[0])
    assert float(stated[1]) == pytest.approx(advice.order * 0.32**0.5, rel=1e-3)
    assert float(stated[2]) == pytest.approx(bs.solve(simple()).gain, rel=1e-3)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_whole_cost_curve_is_the_curve_with_each_jobs_cost_stated(strategy):
    whole = bs.MarkupWin(whole_cost=True)

    def firm_and_job(curve, labour):
        jobs = [bs.Project(6, curve(cost / size), size=size, cost=cost) for size, cost in labour]
        terms = {"capacity": 12, "order_cost": 5, "lag": 0.25, "risk_tolerance": 500}
        return bs.Model(CHAIN, holding=FIRM.holding, projects=jobs[:2], **terms), jobs[2]

    labour = [(1, 20), (4, 200), (7, 315)]
    firm, job = firm_and_job(lambda own: whole, [(1, 99), (4, 0), (3, 5)])
    projects = [replace(old, cost=new[1]) for old, new in zip(firm.projects, labour, strict=False)]
    firm, job = replace(firm, projects=projects), replace(job, size=7, cost=315)
    stated, stated_job = firm_and_job(lambda own: bs.MarkupWin(other_cost=own), labour)
    for ours, theirs in (None, None), (job, stated_job):
        found = bs.advise(firm, 40, 2, jobs=ours, strategy=strategy)
        right = bs.advise(stated, 40, 2, jobs=theirs, strategy=strategy)
        assert found.to_frame().equals(right.to_frame())
        assert (found.steps, found.notes[: len(right.notes)]) == (right.steps, right.notes)


def test_a_fitted_curve_gives_every_job_the_fitted_markup():
    rows = bs.datasets.tenders()
    fit = bs.fit_rivals(rows.bid, 0.9 * rows.estimate, rows.tender)
    jobs = [bs.Project(0, fit.curve, size=10, cost=labour) for labour in (200, 300, 450)]
    table = bs.advise(replace(FIRM, win=fit.curve), jobs=jobs, strategy="ZI").to_frame()
    assert table["markup"].tolist() == pytest.approx([fit.markup] * 3)
    assert table["chance"].tolist() == pytest.approx([fit.chance] * 3)
    stated = replace(fit.curve, other_cost=30)
    assert stated == bs.MarkupWin(fit.curve.markups, fit.curve.chances, 30)
    with pytest.raises(ValueError, match="only one of the two"):
        bs.MarkupWin(other_cost=30, whole_cost=True)


def test_it_names_a_forward_and_the_date_of_the_price():
    job = bs.Project(0, WIN, size=4, cost=120, lag=0.5, cover=bs.Forward(0.02, 0.75), name="pier")
    advice = bs.advise(FIRM, 120, jobs=job)
    row = advice.to_frame().loc["pier"]
    assert (row.cover_price, row.premium) == (pytest.approx(120 * np.exp(0.01)), 0)
    step = "If 'pier' is won, buy 3 units forward at 121.21 a unit, for delivery in 6 months."
    assert step in repr(advice)
    assert html.escape(step) in advice._repr_html_()
    assert repr(advice).splitlines()[0].endswith("The history ends on 2019-01-03.")
    assert "The price is that of 2019-01-03." in repr(bs.advise(FIRM))
    undated = bs.forecast(bs.datasets.wti().to_numpy(), 252)
    assert "price is that of" not in repr(bs.advise(replace(FIRM, chain=undated)))


def test_it_names_an_options_strike_and_premium():
    cover = bs.Option(0.3, strike=1.1, carry=0.02, share=0.5)
    job = bs.Project(0, WIN, size=4, cost=120, lag=0.5, cover=cover, escalation=0.2)
    advice = bs.advise(replace(FIRM, discount_rate=0.1), 120, jobs=job)
    strike = 1.1 * 120 * np.exp(0.01)
    later = stats.lognorm(0.3 * 0.5**0.5, scale=120 * np.exp(0.01 - 0.045 * 0.5))
    premium = np.exp(-0.05) * later.expect(lambda price: price - strike, lb=strike)
    row = advice.to_frame().iloc[0]
    assert (row.cover_price, row.premium) == pytest.approx((strike, premium))
    shown = " ".join(repr(advice).split())
    assert f"options on 2 units, at a strike of {strike:.2f}, that expire in 6 months" in shown
    assert f"premium is {premium:.4g} a unit, or {2 * premium:.2f} in all" in shown
    assert "escalation clause, which passes 20%" in shown


def test_it_names_stock_that_is_bought_with_a_job():
    model = simple(ONE_LEVEL, order_cost=0.2, capacity=9)
    policy = bs.solve(model).policy
    job = bs.Project(0, bs.PowerWin(), size=20)
    more = policy.reorder[0, 1]
    assert more > 0
    assert [step for step in bs.advise(model, 0.4, jobs=job).steps if "buy" in step] == [
        f"If job 0 is won, buy {20 + more} units at the win: {more} for stock, and 20 for it."
    ]


def test_a_one_off_cover_with_no_lag_is_never_ignored_in_silence():
    job = bs.Project(0, WIN, cost=30, cover=bs.Forward(0.02))
    with pytest.warns(bs.BidstockWarning, match="lag of 0, the cover of job 0"):
        advice = bs.advise(FIRM, jobs=job)
    assert "lag of 0" in advice.notes[0]
    assert np.isnan(advice.to_frame()["cover_price"][0])


def test_dollar_signs_stay_text_in_every_html_view():
    job = bs.Project(0, bs.PowerWin(ceiling=0.1), name="$5 or $6")
    for shown in job, bs.advise(simple(), 0.5, jobs=job):
        page = ElementTree.fromstring(shown._repr_html_())
        assert page.get("class").split() == ["tex2jax_ignore", "mathjax_ignore"]
        assert "$5 or $6" in "".join(page.itertext())


def test_a_huge_inventory_or_price_is_refused_at_once():
    with pytest.raises(ValueError, match=r"inventory is 468,749.*at most 62,\d\d\d"):
        bs.advise(replace(FIRM, capacity=100, order_cost=1), inventory=468_749)
    with pytest.raises(ValueError, match=r"price is 1.00e\+400"):
        bs.advise(FIRM, 10**400)
