from dataclasses import replace

import numpy as np
import pytest
import reference
from problems import simple

import bidstock as bs
from bidstock.model import backlog

CHAIN = bs.MeanReversion(60, 0.3, 0.3).chain(40)
WIN = bs.MarkupWin(other_cost=40)
CONTRACTS = {
    "no cover": {},
    "half forward": {"cover": bs.Forward(0.03, share=0.5)},
    "option": {"cover": bs.Option(0.3, carry=0.03)},
    "part escalation": {"escalation": 0.4},
    "forward and escalation": {"cover": bs.Forward(), "escalation": 0.7},
}


def contractor(*contracts, **terms):
    small, large = (contracts * 2)[:2]
    projects = [
        bs.Project(24, WIN, cost=80, size=2, lag=0.25, **small),
        bs.Project(6, WIN, cost=400, size=10, lag=0.5, **large),
    ]
    terms = {"capacity": 0, "risk_tolerance": 3000} | terms
    return bs.Model(CHAIN, holding=bs.LinearHolding(2, 0.05), projects=projects, **terms)


@pytest.mark.parametrize("strategy", ["ZI", "DB"])
@pytest.mark.parametrize(
    "names", [*[[name] for name in CONTRACTS], ["forward and escalation", "no cover"]]
)
def test_the_charge_is_the_variance_along_simulated_paths(names, strategy):
    model = contractor(*(CONTRACTS[name] for name in names))
    policy = bs.solve(model, strategy).policy
    runs = bs.simulate(model, policy, 30, 40, seed=0, paths=40, backlog=True)
    squares = 0
    for run in range(40):
        path = runs.path(run, marked=True)
        squares += (path["profit"].diff()[path["event"] == "price"] ** 2).sum()
    counted = squares / (30 * 40) / (2 * 3000)
    assert bs.evaluate(model, policy).risk_charge == pytest.approx(counted, rel=0.3)


def test_the_charge_by_hand():
    # Every bid of 0.9 wins, so 6 · 0.5 units are open. The price's variance is 0.32 a year.
    sure = bs.CustomWin(lambda bid, price: 1.0, 0, 0.9)
    model = simple(win=sure, lag=0.5, escalation=0.25, risk_tolerance=20)
    result = bs.evaluate(model, bs.solve(model, "ZI").policy)
    assert result.risk_charge == pytest.approx(6 * 0.75**2 * (3 + 1) * 0.5 * 0.32 / 40)
    assert result.gain == pytest.approx(6 * 0.5 - result.risk_charge)


@pytest.mark.parametrize("terms", [{"cover": bs.Forward(0.03)}, {"escalation": 1}])
def test_a_job_with_no_exposure_is_not_charged(terms):
    cautious = contractor(terms)
    neutral = replace(cautious, risk_tolerance=None)
    assert bs.solve(cautious, "ZI").gain == bs.solve(neutral, "ZI").gain


def test_a_firm_with_no_tolerance_does_not_bet_under_escalation():
    neutral = contractor({"escalation": 1}, risk_tolerance=None)
    assert bs.solve(neutral).policy.set_aside(0, 35, kind=1) == 10
    timid = replace(neutral, risk_tolerance=1e-3)
    assert bs.solve(timid).policy.set_aside(0, CHAIN.prices, kind=1).max() == 0


@pytest.mark.parametrize("tolerance", [1e-3, 0.1, 1e6])
def test_the_charge_at_any_tolerance(tolerance):
    kind = {"rate": 400, "beta": 1, "theta": 0, "cost": 0, "size": 1}
    kind |= {"lag": 2, "escalation": 0, "cover": None}
    model = simple(arrival_rate=400, lag=2, risk_tolerance=tolerance)
    spec = {"prices": model.chain.prices, "generator": model.chain.generator, "kinds": [kind]}
    spec |= {"discount_rate": 0, "holding": model.holding, "risk_tolerance": tolerance}
    cost = reference.lag_costs(spec, kind)[0] + reference.backlog_charge(spec, kind, "later")
    bids = np.where(cost < 1, (1 + cost) / 2, np.inf)
    assert bs.solve(model, "ZI").policy.bids[0] == pytest.approx(bids, abs=1e-9)


@pytest.mark.parametrize("strategy", ["ZI", "DB"])
@pytest.mark.parametrize("terms", [{}, {"escalation": 1}, CONTRACTS["option"]])
def test_a_running_firms_year_earns_the_gain(terms, strategy):
    model = bs.Model(
        CHAIN,
        40,
        WIN,
        bs.LinearHolding(2, 0.05),
        project_cost=40,
        lag=1,
        risk_tolerance=2000,
        **terms,
    )
    policy = bs.solve(model, strategy).policy
    exact = bs.evaluate(model, policy)
    year = bs.simulate(model, policy, 1, 20_000, seed=0, backlog=True)
    assert year.marked.mean_profit == pytest.approx(exact.gain + exact.risk_charge, rel=0.04)
    assert abs(year.gain - exact.gain - exact.risk_charge) < 4 * year.gain_error


def test_a_search_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(backlog, "_MAX_STEPS", 2)
    with pytest.raises(bs.ConvergenceError, match="open jobs did not settle"):
        contractor({})


@pytest.mark.parametrize("strategy", ["ZI", "MB", "SB", "DB"])
@pytest.mark.parametrize("terms", [{}, {"escalation": 0.5, "discount_rate": 0.1}])
def test_a_curve_with_no_formula_is_charged_exactly(terms, strategy):
    formula = replace(bs.datasets.paper_model(), lag=0.5, risk_tolerance=1, **terms)
    wrapped = replace(formula, win=bs.CustomWin(formula.win, 0, 1))
    lower, upper = bs.solve(wrapped, strategy).bounds
    assert lower <= bs.solve(formula, strategy).gain <= upper
