import itertools
from dataclasses import replace

import numpy as np
import pytest
from problems import FEATURES, random_spec, simple, to_model

import bidstock as bs
from bidstock.model.model import problem_of
from bidstock.operators.strategies import purchase_limits
from bidstock.solvers.methods import choose_solver
from bidstock.solvers.request import SolveRequest
from bidstock.solvers.static_bid import search
from bidstock.solvers.static_bid.bounds import bound
from bidstock.solvers.static_bid.warm_starts import WarmStarts


def request_for(model):
    problem = problem_of(model)
    limits = purchase_limits(problem, "SB")
    solver = choose_solver(problem, limits, 0, "auto", None)
    return SolveRequest(problem, limits, solver, 1e-8, 10**6, None)


def every_gain(model, bids):
    return np.array([bs.solve(model, "SB", static_bids=[bid]).gain for bid in bids])


def test_the_global_best_among_several_peaks():
    bids, several = np.linspace(0, 1, 1001), 0
    grid = bs.datasets.paper_grid()
    for values in itertools.product(*grid.values()):
        model = bs.datasets.paper_model(**dict(zip(grid, values, strict=True)))
        gains = every_gain(model, bids)
        several += ((gains[1:-1] > gains[:-2]) & (gains[1:-1] > gains[2:])).sum() > 1
        on_grid = bs.solve(model, "SB", static_bids=bids[::-1])
        assert on_grid.gain == pytest.approx(gains.max(), rel=1e-8)
        assert gains.max() - 1e-9 <= bs.solve(model, "SB").gain <= gains.max() + 1e-5
    assert several >= 10


@pytest.mark.parametrize("seed", range(12))
def test_no_bid_beats_the_search_on_wider_models(seed):
    model = to_model(random_spec(seed, 0.1 * (seed % 2), FEATURES[seed % 7 :: 1 + seed % 3]))
    bids = np.linspace(0.3, 0.9, 41)
    best = every_gain(model, bids).max()
    assert bs.solve(model, "SB", static_bids=bids).gain == pytest.approx(best, rel=1e-7)
    assert bs.solve(model, "SB").gain >= best - 1e-8


def test_most_bids_are_ruled_out_unsolved(monkeypatch):
    solved, solve = [], search._solve
    monkeypatch.setattr(search, "_solve", lambda *given: solved.append(1) or solve(*given))
    bs.solve(bs.datasets.paper_model(), "SB", static_bids=np.linspace(0, 1, 1001))
    assert len(solved) < 25


def test_the_best_bid_can_sit_on_a_step_or_at_the_ceiling():
    steps = bs.CustomWin(lambda b, p: np.where(b <= 0.6137, 0.9, 0.1), 0, 1)
    assert bs.solve(simple(win=steps), "SB").policy.bids[0, 0] == pytest.approx(0.6137, abs=1e-7)
    flat = bs.CustomWin(lambda b, p: 0.5, 0, 1)
    assert bs.solve(simple(win=flat), "SB").policy.bids[0, 0] == 1


def test_a_logistic_curve_has_no_ceiling_to_stop_at():
    model = replace(bs.datasets.paper_model(), win=bs.LogisticWin(-0.2, 0.3, 0.4))
    assert bs.solve(model, "SB").gain >= every_gain(model, np.linspace(0, 4, 401)).max() - 1e-9


@pytest.mark.parametrize("discount_rate", [0, 0.2])
@pytest.mark.parametrize("terms", [{"resale": 0.8}, {"order_cost": 0.1, "lag": 0.3}, {}])
def test_the_bound_between_two_bids_holds_where_levels_are_unevenly_visited(terms, discount_rate):
    chain = bs.MeanReversion(0.4, 0.4, 0.5).chain(15, width=3)
    win = bs.LogisticWin(0.1, 0.05, pass_through=1)
    model = simple(chain, win=win, capacity=20, discount_rate=discount_rate, **terms)
    request = request_for(model)
    bids = search._tabulate(request.problem, np.linspace(0.4, 0.8, 9))
    gains = every_gain(model, bids.bids)
    for to_beat in (-np.inf, 100):  # the second leaves both ends roughly solved
        left, right = (search._solve(request, bids, n, None, WarmStarts(), to_beat) for n in (0, 8))
        ceilings = bound(request.problem, bids, slice(None), left, right)
        assert (ceilings > gains - 1e-7).all()


@pytest.mark.parametrize("seed", range(16))
def test_the_bound_above_one_bid_holds(seed):
    features = [("rates",), ("kinds", "lag"), ("capacity",), ("risk",)][seed % 4]
    model = to_model(random_spec(seed, 0.1 * (seed // 4 % 2), features))
    model = replace(model, holding=bs.LinearHolding(0.01, 0.02))
    request = request_for(model)
    bids = search._tabulate(request.problem, np.linspace(0, 1, 21))
    gains = every_gain(model, bids.bids)
    for n in (0, 10):
        left = search._solve(request, bids, n, None, WarmStarts(), -np.inf)
        ceilings = bound(request.problem, bids, slice(n, None), left, None)
        assert (ceilings > gains[n:] - 1e-8).all()


def test_the_bid_earns_what_that_of_past_releases_did():
    model = bs.datasets.paper_model()
    solution = bs.solve(model, "SB")
    assert solution.gain == pytest.approx(every_gain(model, [0.7370180493941803])[0], rel=1e-9)
    assert solution.policy.bid(0, 0.5) == pytest.approx(0.737018, abs=1e-5)
