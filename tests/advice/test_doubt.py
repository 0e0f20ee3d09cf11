"""The range of the order, and the notes on covers and the yard."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import bidstock as bs
from bidstock.advice import doubt

PRICES = 1000 * bs.datasets.wti()
ROWS = bs.datasets.tenders()
WIN = bs.fit_rivals(ROWS.bid, 0.9 * ROWS.estimate, ROWS.tender).curve
CONTRACTOR = bs.Model(
    bs.forecast(PRICES),
    holding=bs.LinearHolding(1500, 0.05),
    projects=[bs.Project(40, WIN, size=10, cost=300_000, name="paving")],
    capacity=100,
    lag=0.25,
    cover=bs.Forward(carry=0.03),
    risk_tolerance=1_000_000,
)


def words(advice):
    return " ".join(repr(advice).split())


@pytest.mark.parametrize(
    ("fit", "asked"),
    [
        ({}, {}),
        ({}, {"price": 30_000, "inventory": 7, "strategy": "MB"}),
        ({"years": 6, "levels": 40, "prior": bs.Prior(0.5, 0.5, 0.01)}, {"price": 40_000}),
    ],
)
def test_the_ends_are_the_orders_on_the_two_forecasts(fit, asked):
    chain = bs.forecast(PRICES, **fit)
    advice = bs.advise(replace(CONTRACTOR, chain=chain), **asked)
    orders = [advice.order]
    for end in chain.reversion_range:
        sure = bs.forecast(PRICES, **fit | {"prior": bs.Prior(end, 0, chain.prior.drift)})
        orders.append(bs.advise(replace(CONTRACTOR, chain=sure), **asked).order)
    assert advice.order_range == (min(orders), max(orders))
    assert min(orders) < max(orders)


def test_a_range_is_mentioned_only_where_it_is_wider_than_the_order():
    advice = bs.advise(CONTRACTOR)
    assert (advice.order, advice.order_range, advice.notes) == (5, (0, 14), [])
    assert "from 0 to 14." in words(advice)
    assert "from 0 to 14." in advice._repr_html_()
    dear = bs.advise(CONTRACTOR, price=120_000)
    assert dear.order_range == (0, 0)
    other = bs.advise(bs.datasets.paper_model(), price=0.1)
    assert other.order_range is None
    assert "uncertain" not in words(dear) + words(other)


def test_a_model_that_only_fits_its_own_levels_still_gets_a_range():
    chain = CONTRACTOR.chain
    storage = dict.fromkeys(chain.prices.round(2), 3000)
    plain = bs.Model(chain, 12, WIN, bs.LinearHolding(3000), project_cost=30_000)
    by_level = replace(plain, arrival_rate=np.full(chain.prices.size, 12))
    by_table = replace(plain, holding=np.vectorize(lambda x, p: x * storage[round(p, 2)]))
    first, second = (pickle.loads(pickle.dumps(bs.advise(each))) for each in (by_level, by_table))
    assert first.order_range == second.order_range
    assert first.order_range[0] <= bs.advise(plain).order < first.order_range[1]


@pytest.mark.parametrize("fault", [KeyError, ZeroDivisionError, RuntimeError])
@pytest.mark.parametrize("term", ["holding", "win"])
def test_an_end_at_which_a_users_function_fails_is_no_error(term, fault):
    broken = []

    def checked(result):
        if broken:
            raise fault
        return result

    terms = {
        "holding": lambda stock, price: checked(3000 * stock),
        "win": bs.CustomWin(lambda bid, price: checked(1 - bid / 1e6), 0, 1e6),
    }
    model = bs.Model(CONTRACTOR.chain, 12, WIN, bs.LinearHolding(3000), project_cost=30_000)
    advice = bs.advise(replace(model, **{term: terms[term]}))
    broken.append(True)
    assert advice.order_range is None
    assert "could not be worked out" in words(advice)


@pytest.mark.parametrize("fault", [ValueError, TypeError, IndexError])
def test_a_fault_of_the_library_is_not_blamed_on_the_model(fault, monkeypatch):
    def broken(*given):
        raise fault

    advice = bs.advise(CONTRACTOR)
    monkeypatch.setattr(doubt, "solve_for_today", broken)
    with pytest.raises(fault):
        repr(advice)


@pytest.mark.parametrize(
    ("escalation", "cover", "adds_risk"),
    [
        (1, bs.Forward(0.03), True),
        (0.8, bs.Forward(0.03), True),
        (1, bs.Option(0.05), True),
        (0.5, bs.Forward(0.03), False),
        (0.8, bs.Forward(0.03, share=0.2), False),
        (1, None, False),
    ],
)
def test_a_note_when_a_cover_adds_risk(escalation, cover, adds_risk):
    advice = bs.advise(replace(CONTRACTOR, escalation=escalation, cover=cover), price=70_000)
    assert advice.to_frame()["buy_later"].item() == 10
    assert any("adds risk" in note for note in advice.notes) == adds_risk


def test_a_note_when_units_set_aside_overfill_the_yard():
    model = replace(CONTRACTOR, cover=None, lag=1, risk_tolerance=None)
    advice = bs.advise(model, price=30_000)
    job = advice.to_frame().iloc[0]
    waiting = round(40 * job["chance"] * job["set_aside"] * model.lag)  # by Little's law
    assert waiting > 50
    assert f"about {waiting} units would be set aside" in words(advice)
    assert f"makes {waiting + advice.order}, above the capacity of 100" in words(advice)
    assert "set aside" not in words(bs.advise(replace(model, capacity=2000), price=30_000))
    bridge = bs.Project(0, WIN, size=410, cost=410 * 30_000)
    assert "about 410 units" in words(bs.advise(model, price=30_000, jobs=bridge))


def test_only_the_units_bought_later_are_bought_forward():
    advice = bs.advise(CONTRACTOR, price=90_000, inventory=4)
    assert advice.to_frame()[["from_stock", "buy_later"]].values.tolist() == [[4, 6]]
    assert "buy 6 units forward" in words(advice)
