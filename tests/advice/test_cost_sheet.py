"""The cost sheet against sums by hand, and the notes that a finance director needs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from problems import ONE_LEVEL, STRATEGIES, simple
from scipy import stats

import bidstock as bs

WTI = bs.datasets.wti()
WIN = bs.MarkupWin(whole_cost=True)
FIRM = bs.Model(bs.forecast(WTI), 12, WIN, bs.LinearHolding(3, 0.05), project_cost=30, capacity=60)
LAG = 0.5
SWITCHED = (1 - np.exp(-4 * LAG)) / 2  # the chance that the price is at its other level by then


def sheet(price, inventory=0, strategy="DB", contract=(), **terms):
    job = bs.Project(0, bs.PowerWin(ceiling=2), size=4, cost=0.3, lag=LAG, **dict(contract))
    model = simple(**{"capacity": 0, "discount_rate": 0.2} | terms)
    return bs.advise(model, price, inventory, jobs=job, strategy=strategy).to_frame().iloc[0]


@pytest.mark.parametrize("escalation", [0, 0.4])
@pytest.mark.parametrize("cover", [None, bs.Forward(0.1, 0.75), bs.Option(0.3, 0.9, share=0.5)])
def test_units_bought_later(cover, escalation):
    contract = {"cover": cover, "escalation": escalation}
    row = sheet(0.6, strategy="ZI", contract=contract, order_cost=0.07)
    spot = 0.6 - 0.4 * SWITCHED
    unit = spot
    if isinstance(cover, bs.Forward):
        unit = 0.75 * 0.6 * np.exp(0.1 * LAG) + 0.25 * spot
    if isinstance(cover, bs.Option):
        later = stats.lognorm(0.3 * LAG**0.5, scale=0.6 * np.exp(-0.045 * LAG))
        premium = np.exp(-0.2 * LAG) * later.expect(lambda price: price - 0.54, lb=0.54)
        unit = 0.5 * (0.54 * (1 - SWITCHED) + 0.2 * SWITCHED + premium) + 0.5 * spot
    assert row.buy_later == 4
    assert row.expected_cost == pytest.approx(0.3 + 0.07 + 4 * (unit - escalation * (spot - 0.6)))
    assert row.profit_if_won == pytest.approx(4 * row.bid - row.expected_cost)


@pytest.mark.parametrize("inventory", [0, 3])
def test_units_set_aside_count_at_todays_price_and_pay_for_storage(inventory):
    row = sheet(0.22, inventory, order_cost=0.01, contract={"escalation": 0.1})
    assert (row.from_stock, row.buy_now) == (inventory, 4 - inventory)
    escalation = 0.1 * SWITCHED * (0.4 - 2 * 0.02)  # interpolated between the two levels
    assert row.expected_cost == pytest.approx(0.3 + 0.01 + 4 * (0.22 + 0.05 * LAG - escalation))


def test_a_job_bears_its_share_of_an_order_that_also_restocks():
    model = simple(ONE_LEVEL, capacity=12, order_cost=lambda n, p: 0.5 * p * np.ceil(n / 20))
    order = bs.solve(model).policy.order(0, 0.4, won=True)
    assert order > 2
    row = bs.advise(model, 0.4).to_frame().iloc[0]
    assert row.expected_cost == pytest.approx(0.4 + 0.5 * 0.4 / order)


def test_the_risk_charge_is_the_whole_jobs_and_no_cash():
    cautious, neutral = (sheet(0.6, strategy="ZI", risk_tolerance=each) for each in (2, None))
    assert cautious.risk_charge == pytest.approx(4 * 4 * LAG * 0.32 / (2 * 2))
    assert (neutral.risk_charge, neutral.expected_cost) == (0, cautious.expected_cost)
    assert 4 * (cautious.break_even - neutral.break_even) == pytest.approx(cautious.risk_charge)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_break_even_is_by_the_strategys_own_values(strategy):
    model = simple(project_cost=0.1)
    values = bs.solve(model, strategy, max_inventory=5).values
    row = bs.advise(model, 0.6, 5, strategy=strategy).to_frame().iloc[0]
    assert row.break_even == pytest.approx(values[5, 1] - values[4, 1] + 0.1)
    assert (row.bid == pytest.approx((1 + row.break_even) / 2)) == (strategy == "DB")


def test_a_declined_job_has_no_profit_and_no_sentence():
    advice = bs.advise(simple(), 0.5, jobs=bs.Project(0, bs.PowerWin(ceiling=0.1)))
    assert np.isnan(advice.to_frame()["profit_if_won"][0])
    assert (advice.steps, advice.date) == ([], None)


def test_every_step_is_printed_and_the_date_is_the_prices():
    advice = bs.advise(replace(FIRM, lag=0.25))
    assert advice.date == pd.Timestamp("2019-01-03")
    assert " ".join(repr(advice).split()).count(" ".join(advice.steps)) == 1
    assert any("buy 1 unit for it at the win, to be stored for 3 months" in s for s in advice.steps)
    added = ["expected_cost", "profit_if_won", "risk_charge", "break_even"]
    assert list(advice.to_frame())[-4:] == added


def has_note(words, *given, **options):
    return any(words in note for note in bs.advise(*given, **options).notes)


@pytest.mark.filterwarnings("ignore::bidstock.BidstockWarning")
@pytest.mark.parametrize("fit", [bs.forecast, lambda prices: bs.calibrate(prices, 3)])
def test_a_note_when_stock_is_advised_on_a_short_history(fit):
    for first, short in ("2017", True), ("2016", False):
        model = replace(FIRM, chain=fit(WTI[first:"2018"]), holding=bs.LinearHolding(0.1))
        price = model.chain.prices[0]
        assert bs.advise(model, price).order > 0
        assert has_note("history of only", model, price) == short
        assert not has_note("history", model, price, strategy="ZI")


def test_notes_on_a_jobs_lag():
    rush = bs.Project(0, WIN, cost=30, lag=0, cover=None)
    shared = replace(FIRM, lag=0.25, cover=bs.Forward())
    assert not has_note("rush", shared, jobs=rush)
    for stock, words in (0, "forward at"), (60, "a lag of 3 months, with a forward"):
        steps = bs.advise(shared, 100, stock, jobs=rush).steps
        assert sum(words in step and "3 months" in step for step in steps) == 1
    assert not has_note("rush", shared, jobs=replace(rush, lag=0.25, cover=bs.Forward()))
    assert not has_note("rush", shared)
    assert not has_note("rush", FIRM, jobs=rush)
    own = [bs.Project(12, WIN, cost=30, lag=0.25, cover=bs.Forward())]
    remedied = replace(FIRM, arrival_rate=None, win=None, project_cost=0, projects=own)
    assert has_note("priced as a rush job", remedied, jobs=rush)
    assert bs.advise(remedied, 120, jobs=rush).to_frame()["buy_later"][0] == 0


def test_a_note_when_jobs_count_on_the_same_stock():
    jobs = [bs.Project(0, WIN, size=20, cost=600)] * 2
    assert has_note("take 40 units of the 30", FIRM, 100, 30, jobs=jobs)
    assert not has_note("same stock", FIRM, 100, 60, jobs=jobs)
    assert not has_note("same stock", FIRM, 100, 0, jobs=jobs)


def test_a_note_when_storage_costs_many_times_the_price():
    assert has_note("Storage for a year costs 60.00", simple(holding=bs.LinearHolding(60)), 0.2)
    assert not has_note("Storage", bs.datasets.paper_model(h=0.2), 0.03)


def test_units_from_stock_do_not_overfill_the_yard():
    job = bs.Project(0, WIN, size=50, cost=1500, lag=0.25)
    advice = bs.advise(FIRM, 100, 60, jobs=job)
    assert advice.to_frame()["from_stock"][0] > 10
    assert advice.to_frame()["buy_now"][0] == 0
    assert not any("set aside for jobs" in note for note in advice.notes)


def test_units_set_aside_are_charged_for_their_risk():
    row = sheet(0.2, contract={"escalation": 0.5}, risk_tolerance=20)
    assert row.set_aside == 4
    assert row.risk_charge == pytest.approx(4 * 0.5**2 * 4 * LAG * 0.32 / (2 * 20))
