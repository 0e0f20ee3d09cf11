"""Each reason is given where it is true, and in none of the other cases."""

from dataclasses import replace

import numpy as np
import pytest
from problems import ONE_LEVEL, TWO_LEVELS

import bidstock as bs

FALLING = bs.PriceChain([0.1, 0.6], [1, 9], [[0, 1], [1, 0]])
RISING = bs.PriceChain([0.4, 0.95], [9, 1], [[0, 1], [1, 0]])
THIN = bs.MarkupWin((0.01, 0.02), whole_cost=True)
STEEP = bs.LogisticWin(0.45, 0.01)
FIRM = bs.Model(ONE_LEVEL, 6, THIN, bs.LinearHolding(0.05), capacity=0)
OFFSET = [
    bs.Project(1, THIN, lag=1, escalation=1, cover=bs.Forward()),
    bs.Project(60, bs.PowerWin(), lag=1),
]
LOW = "below cost at today's price, because "
DECLINE = "could win, but would not pay for "
HOPELESS = "almost never win. The cause is that the bid must also pay for "
NARROW = {"win": bs.PowerWin(ceiling=0.5), "lag": 1}
MYOPIC = {"strategy": "ZI"}
CASES = {
    LOW + "the firm has more stock": ({"capacity": 30, "resale": 0}, {"inventory": 30}),
    "give the model a resale": ({"capacity": 30}, {"inventory": 30}),
    LOW + "the model expects the material to cost less": (
        {"chain": FALLING, "lag": 1},
        {"price": 0.6},
    ),
    LOW + "the cover": ({"lag": 1, "cover": bs.Forward(-0.2)}, {}),
    LOW + "the material is paid for later": ({"lag": 1, "discount_rate": 0.2}, {}),
    LOW + "the model expects the client": ({"chain": RISING, "lag": 1, "escalation": 1}, {}),
    LOW + "SB": ({}, {"price": 0.42, "strategy": "SB"}),
    "no bid that covers the cost": ({"win": bs.PowerWin(ceiling=0.5)}, {"price": 0.55}),
    DECLINE + "the charge for its risk": (
        NARROW | {"chain": TWO_LEVELS, "risk_tolerance": 0.5},
        MYOPIC | {"price": 0.39},
    ),
    DECLINE + "the rise in the price": (NARROW | {"chain": RISING}, MYOPIC),
    DECLINE + "the higher price": (NARROW | {"cover": bs.Forward(0.3)}, MYOPIC),
    DECLINE + "the option's premium": (NARROW | {"cover": bs.Option(0.9)}, MYOPIC),
    DECLINE + "the order cost": ({"win": bs.PowerWin(ceiling=0.5), "order_cost": 0.2}, {}),
    DECLINE + "the storage": (NARROW | {"chain": RISING, "holding": bs.LinearHolding(0.2)}, {}),
    HOPELESS + "the order cost": ({"win": STEEP, "order_cost": 0.1}, {}),
    "leaves out labour": ({"win": bs.MarkupWin(), "project_cost": 0.3}, {}),
    "even a bid at its cost of 0.5 a unit wins only 0.7%": (
        {"win": STEEP, "project_cost": 0.1},
        {},
    ),
    "almost never win. The cause is that SB": (
        {"chain": FALLING, "win": THIN},
        {"price": 0.05, "strategy": "SB"},
    ),
    "own cost of job 0 is 0.2 a unit": (
        {"win": bs.MarkupWin(other_cost=0.3), "project_cost": 0.2},
        {},
    ),
    "own cost of job 0 is 0.35 a unit": (
        {"win": bs.MarkupWin(other_cost=0.3), "project_cost": 0.35},
        {},
    ),
}
IMPLIED = {"give the model a resale": LOW + "the firm has more stock"}


@pytest.mark.filterwarnings("ignore:Almost no bid can win")
@pytest.mark.parametrize("reason", CASES)
def test_only_the_true_reason_is_given(reason):
    changes, arguments = CASES[reason]
    notes = " ".join(bs.advise(replace(FIRM, **changes), **{"price": 0.4} | arguments).notes)
    assert {each for each in CASES if each in notes} == {reason, IMPLIED.get(reason, reason)}


def test_a_plain_job_has_no_note():
    assert bs.advise(FIRM, 0.4).notes == []
    nearly = replace(FIRM, win=bs.MarkupWin(other_cost=0.3), project_cost=0.28)
    assert bs.advise(nearly, 0.4).notes == []


def test_a_job_that_offsets_the_others_risk():
    level = bs.PriceChain([0.3, 0.4, 0.5], [1, 1, 1], (1 - np.eye(3)) / 2)
    firm = bs.Model(level, holding=FIRM.holding, projects=OFFSET, risk_tolerance=2)
    notes = bs.advise(firm, 0.4, strategy="ZI").notes
    assert any(LOW in note and "offsets" in note and "job 0" in note for note in notes)
