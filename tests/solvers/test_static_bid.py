import itertools
from dataclasses import replace

import numpy as np
import pytest
from problems import FEATURES, at_least, cheapest_at_5, lots_of, random_spec, simple, to_model

import bidstock as bs
from bidstock.model.model import problem_of
from bidstock.operators.strategies import purchase_limits
from bidstock.solvers.methods import choose_solver
from bidstock.solvers.request import SolveRequest
from bidstock.solvers.static_bid import trials
from bidstock.solvers.static_bid.bounds import bound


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
    solved, solve = [], trials.Trials.solve
    monkeypatch.setattr(trials.Trials, "solve", lambda *given: solved.append(1) or solve(*given))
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
    bids = trials.tabulate(request.problem, np.linspace(0.4, 0.8, 9))
    gains = every_gain(model, bids.bids)
    for to_beat in (-np.inf, 100):  # the second leaves both ends roughly solved
        left, right = (trials.Trials(request).solve(bids, n, None, to_beat) for n in (0, 8))
        ceilings = bound(request.problem, bids, slice(None), left, right)
        assert (ceilings > gains - 1e-7).all()


@pytest.mark.parametrize("seed", range(16))
def test_the_bound_above_one_bid_holds(seed):
    features = [("rates",), ("kinds", "lag"), ("capacity",), ("risk",)][seed % 4]
    model = to_model(random_spec(seed, 0.1 * (seed // 4 % 2), features))
    model = replace(model, holding=bs.LinearHolding(0.01, 0.02))
    request = request_for(model)
    bids = trials.tabulate(request.problem, np.linspace(0, 1, 21))
    gains = every_gain(model, bids.bids)
    for n in (0, 10):
        left = trials.Trials(request).solve(bids, n, None, -np.inf)
        ceilings = bound(request.problem, bids, slice(n, None), left, None)
        assert (ceilings > gains[n:] - 1e-8).all()


def test_the_bid_earns_what_that_of_past_releases_did():
    model = bs.datasets.paper_model()
    solution = bs.solve(model, "SB")
    assert solution.gain == pytest.approx(every_gain(model, [0.7370180493941803])[0], rel=1e-9)
    assert solution.policy.bid(0, 0.5) == pytest.approx(0.737018, abs=1e-5)


OIL = bs.Model(
    bs.datasets.oil(), 6, bs.MarkupWin(whole_cost=True), bs.LinearHolding(4, 0.05), project_cost=10
)
COPPER = bs.datasets.paper_model()
forbidding = pytest.mark.filterwarnings("ignore:order_cost forbids buying just")


@forbidding
@pytest.mark.parametrize("seed", range(40))
def test_no_listed_bid_beats_the_search_under_forbidden_quantities(seed):
    rng = np.random.default_rng(seed)
    features = [each for each in (*FEATURES, "freight", "sheds") if rng.random() < 0.3]
    model = to_model(random_spec(seed, 0.1 * (seed % 2), [*features, "minimum"]))
    win = bs.MarkupWin((0.05, rng.uniform(0.08, 0.6)), whole_cost=True)
    dearer = rng.choice([1, 10])  # so that the job's own cost can set the range of bids
    kinds = [replace(kind, win=win, cost=kind.cost * dearer) for kind in model.projects]
    model = replace(model, projects=kinds)
    found = bs.solve(model, "SB")
    assert bs.evaluate(model, found.policy).gain == pytest.approx(found.gain, abs=1e-7)
    dearest = model.chain.prices[-1] + max(kind.cost / kind.size for kind in kinds)
    bids = np.linspace(0, (1 + win.midpoint + 6 * win.scale) * dearest, 30)
    gains = every_gain(model, bids)
    assert found.gain >= max(gains.max(), 0) - 1e-7
    assert bs.solve(model, "SB", static_bids=bids).gain == pytest.approx(gains.max(), abs=1e-7)


@forbidding
@pytest.mark.parametrize("seed", range(8))
def test_the_bound_holds_where_a_win_cannot_always_be_served(seed):
    model = to_model(random_spec(seed, 0.1, ("kinds", "sizes", "lots", "minimum")))
    model = replace(model, capacity=[1, 9][seed % 2])
    request = request_for(model)
    bids = trials.tabulate(request.problem, np.linspace(0.4, 0.9, 11))
    left, right = (trials.Trials(request).solve(bids, n, None, -np.inf) for n in (0, 10))
    ceilings = bound(request.problem, bids, slice(None), left, right)
    assert (ceilings > every_gain(model, bids.bids) - 1e-8).all()


@forbidding
@pytest.mark.parametrize(
    ("terms", "gain"), [({"resale": 0.9}, 222.933542), ({"discount_rate": 0.08}, 0), ({}, 0)]
)
def test_sb_declines_where_no_bid_earns_more(terms, gain):
    model = replace(OIL, capacity=20, order_cost=at_least(5), **terms)
    solution = bs.solve(model, "SB")
    assert solution.gain == pytest.approx(gain, abs=1e-6)
    assert np.isinf(solution.policy.bids).all()
    assert every_gain(model, np.linspace(60, 220, 9)).max() < gain


def test_sb_declines_where_even_the_ceiling_loses():
    sure = bs.CustomWin(lambda bid, price: 0.5, 0, 0.3)
    assert np.isinf(bs.solve(simple(win=sure, capacity=0), "SB").policy.bids).all()


@forbidding
def test_the_range_of_bids_covers_the_jobs_own_cost():
    win = bs.LogisticWin(0.5, 1)
    model = simple(win=win, project_cost=3, capacity=6, order_cost=at_least(2), discount_rate=0.1)
    solution = bs.solve(replace(model, holding=bs.LinearHolding(0.001)), "SB")
    assert solution.policy.bids[0, 0] > 4
    assert solution.gain > 0.05


@forbidding
@pytest.mark.parametrize("capacity", range(6, 13))
def test_the_bid_is_a_peak_from_both_sides(capacity):
    model = replace(COPPER, capacity=capacity, order_cost=at_least(5))
    solution = bs.solve(model, "SB")
    beside = solution.policy.bids[0, 0] + np.array([-2e-3, -3e-4, 3e-4, 2e-3])
    assert every_gain(model, beside).max() < solution.gain


@forbidding
def test_a_bid_that_cannot_be_solved_is_passed_over_only_if_it_is_not_the_best():
    model = replace(COPPER, capacity=12, order_cost=lots_of(3), holding=cheapest_at_5)
    assert bs.solve(model, "SB").gain == pytest.approx(1.115027, abs=1e-6)
    assert bs.solve(model, "SB", static_bids=[0.8, 1]).policy.bids[0, 0] == 0.8
    rare = replace(COPPER, capacity=12, order_cost=at_least(5), win=bs.LogisticWin(0.7, 0.05))
    assert bs.solve(rare, "SB", static_bids=[0.7, 1.6, 2.5, 9]).policy.bids[0, 0] == 0.7
    with pytest.raises(bs.ConvergenceError, match=r"wins only once in .* years"):
        bs.solve(replace(rare, project_cost=1), "SB", static_bids=[0.7, 1.9, 2])


@forbidding
def test_forbidden_quantities_take_few_trials(monkeypatch):
    solved, solve = [], trials.Trials.solve
    monkeypatch.setattr(trials.Trials, "solve", lambda *given: solved.append(1) or solve(*given))
    bs.solve(replace(COPPER, capacity=40, order_cost=at_least(5)), "SB")
    assert len(solved) < 40
