import warnings
from dataclasses import replace

import numpy as np
import pytest
from problems import simple
from scipy import stats

import bidstock as bs

OIL = bs.Model(bs.datasets.copper(), 6, bs.PowerWin(ceiling=12_000), bs.LinearHolding(100, 0.05))
SLIPS = {
    r"lag is 3.*years.*3 months, pass 0\.25": lambda: simple(lag=3),
    r"6 months, pass 0\.5": lambda: simple(
        arrival_rate=None, win=None, projects=[bs.Project(1, bs.PowerWin(), lag=6)], escalation=1
    ),
    r"financial is 5.*per year.*5%, pass 0\.05": lambda: replace(
        OIL, holding=bs.LinearHolding(100, 5)
    ),
    r"carry is 3.*pass 0\.03": lambda: simple(lag=0.1, cover=bs.Forward(carry=3)),
    r"carry is -2.*pass -0\.02": lambda: simple(lag=0.1, cover=bs.Option(0.3, carry=-2)),
    r"discount_rate is 8.*pass 0\.08": lambda: simple(discount_rate=8),
    r"discount factor of 0\.95, pass 0\.0513": lambda: simple(discount_rate=0.95),
    r"per cent, pass \(0\.05, 0\.12\)": lambda: simple(win=bs.MarkupWin((5, 12), whole_cost=True)),
    r"multiples of it, pass \(0\.05, 0\.12\)": lambda: simple(win=bs.MarkupWin((1.05, 1.12))),
    r"strike is 8000.*strike=1": lambda: simple(lag=0.1, cover=bs.Option(0.3, strike=8000)),
    r"110% of it, pass 1\.1": lambda: simple(lag=0.1, cover=bs.Option(0.3, strike=110)),
    r"10% above it, pass 1\.1": lambda: simple(lag=0.1, cover=bs.Option(0.3, strike=0.1)),
    r"volatility is 4.*pass 0\.04": lambda: simple(lag=0.1, cover=bs.Option(4)),
    r"volatility is 5.*pass 0\.05": lambda: simple(bs.MeanReversion(0.4, 5, 50).chain(5)),
    r"pass_through is 80.*pass 0\.8": lambda: simple(win=bs.LogisticWin(0.1, 0.1, 80)),
    "divide its location": lambda: simple(win=bs.CompetitiveWin(stats.uniform(5, 10), 2, 9)),
    r"price of 2 units, pass \d,\d\d\d|price of 2 units, pass \d\d,": lambda: replace(
        OIL, risk_tolerance=2
    ),
}


@pytest.mark.parametrize("message", SLIPS)
def test_each_slip_gets_one_warning_on_the_way_to_advice(message):
    with pytest.warns(bs.BidstockWarning, match=message) as caught:
        model = SLIPS[message]()
        bs.advise(model, model.chain.prices[-1], jobs=model.projects)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: simple(lag=90), r"90 days, pass 0\.247"),
        (lambda: simple(lag=1, escalation=80), r"80%, pass 0\.8"),
        (lambda: simple(resale=90, capacity=3), r"90%, pass 0\.9"),
        (lambda: bs.Forward(share=50), r"50%, pass 0\.5"),
        (lambda: bs.Forward(carry=8), r"8%, pass 0\.08"),
        (lambda: bs.Option(30), r"30%, pass 0\.3"),
        (lambda: bs.Prior(drift=4), r"4%, pass 0\.04"),
        (lambda: bs.MarkupWin(chances=(50, 25)), r"0\.25 for 25%"),
    ],
)
def test_a_slip_past_a_limit_is_refused_with_the_same_hint(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_what_was_measured_is_no_slip():
    rng = np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert bs.fit_rivals(3 + rng.logistic(0, 0.1, 99), 1).curve.midpoint > 1.9
        wild = np.exp(np.convolve(rng.normal(0, 0.3, 2000), 0.8 ** np.arange(30), "valid"))
        assert bs.MeanReversion.fit(wild, 252).volatility > 3
