import itertools
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from problems import ONE_LEVEL, TWO_LEVELS, random_firms, simple
from reference_market import PlainMarket

import bidstock as bs
from bidstock.market import search

paper_model = bs.datasets.paper_model
FIRM = simple(win=bs.PowerWin(2))


@pytest.mark.parametrize("seed", range(9))
def test_gains_and_regrets_agree_with_a_plain_solver(seed):
    firms = random_firms(seed)
    strategies = ["ZI" if seed > 5 else "DB", "DB", "DB"][: len(firms)]
    entry = bool(PlainMarket(firms, [], entry=False).outside.min() < 0)
    market = bs.equilibrium(firms, strategies, entry=entry)
    plain = PlainMarket(firms, market.policies, entry)
    np.testing.assert_allclose(market.gains, plain.long_run()[0], rtol=1e-9)
    for n, (firm, strategy) in enumerate(zip(firms, strategies, strict=True)):
        best = plain.best_gain(n, firm.capacity * (strategy == "DB"))
        assert market.regrets[n] == pytest.approx(best - market.gains[n], abs=2e-8)


def test_no_small_change_to_a_policy_helps():
    firms = [FIRM, replace(FIRM, holding=bs.LinearHolding(0.1), project_cost=0.05)]
    market = bs.equilibrium(firms)
    own, rival = market.policies

    def gain(base_stock, bids):
        changed = bs.Policy(TWO_LEVELS, base_stock, bids)
        return PlainMarket(firms, [changed, rival], entry=False).long_run()[0][0]

    for step in (-1, 1):
        assert gain(own.base_stock + np.array([step, 0]), own.bids) < market.gains[0]
        for change in np.eye(own.bids.size).reshape(-1, *own.bids.shape):
            assert gain(own.base_stock, own.bids + 1e-4 * step * change) < market.gains[0] + 1e-13


@pytest.mark.parametrize("strategy", ["ZI", "DB"])
def test_one_firm_earns_what_solve_says(strategy):
    solution = bs.solve(paper_model(), strategy)
    market = bs.equilibrium([paper_model()], strategy)
    assert market.gains[0] == pytest.approx(solution.gain, rel=1e-8)
    assert market.policies[0].base_stock.tolist() == solution.policy.base_stock.tolist()
    np.testing.assert_allclose(market.policies[0].bids, solution.policy.bids, atol=1e-6)


@pytest.mark.parametrize("count", [2, 3, 30])
def test_equal_firms_with_no_stock_earn_what_solve_says(count):
    firm = simple(win=bs.LogisticWin(0.01, 0.1, pass_through=0.1), project_cost=0.1)
    market = bs.equilibrium([firm] * count, "ZI")
    assert market.gains == pytest.approx([bs.solve(firm, "ZI").gain] * count, rel=1e-8)


@pytest.mark.parametrize("strategy", ["ZI", "DB"])
def test_the_logit_duopoly_of_calvano_and_others(strategy):
    chain = bs.PriceChain([1], [0], [[0]])
    firm = bs.Model(chain, 1, bs.LogisticWin(2, 0.25), bs.LinearHolding())
    market = bs.equilibrium([firm, firm], strategy, entry=True)
    assert market.policies[0].bid(0, 1) == pytest.approx(1.47293, abs=5e-6)


def test_regret_on_the_papers_grid():
    grid = bs.datasets.paper_grid() | {"beta": [1, 2]}
    shares = []
    for chain in bs.datasets.copper(), bs.datasets.oil(), bs.datasets.platinum():
        for point in itertools.product(*grid.values()):
            firm = paper_model(chain.normalized(), **dict(zip(grid, point, strict=True)))
            market = bs.equilibrium([firm, firm])
            shares.append(market.regrets[0] / market.gains[0])
    assert np.median(shares) < 0.0005
    assert max(shares) < 0.005


def test_the_order_of_the_firms_changes_nothing():
    firms = [FIRM, replace(FIRM, capacity=2), replace(FIRM, project_cost=0.1), replace(FIRM)]
    strategies = ["DB", "DB", "ZI", "DB"]
    right = bs.equilibrium(firms, strategies, entry=True)
    assert right.policies[0] is right.policies[3]
    for order in ([2, 0, 3, 1], [1, 3, 0, 2]):
        market = bs.equilibrium(
            [firms[n] for n in order], [strategies[n] for n in order], entry=True
        )
        assert market.to_frame().values.tolist() == right.to_frame().loc[order].values.tolist()
        given = bs.compete(market.firms, market.policies, entry=True)
        assert given.gains == pytest.approx(market.gains, rel=1e-10)


def test_of_base_stocks_that_cycle_it_keeps_those_with_the_least_regret(monkeypatch):
    measured = []
    measure = search._outcomes

    def recorded(*arguments):
        measured.append(measure(*arguments))
        return measured[-1]

    monkeypatch.setattr(search, "_outcomes", recorded)
    cycles = 0
    for h in np.linspace(0.02, 0.2, 19):
        measured.clear()
        market = bs.equilibrium([paper_model(beta=1, h=h)] * 2)
        assert market.regrets[0] == min(each[0].regret for each in measured)
        cycles += len(measured) > 1
    assert cycles


def test_a_firm_that_cannot_cover_its_cost_declines():
    market = bs.equilibrium([FIRM, replace(FIRM, project_cost=0.5)], ["DB", "ZI"])
    assert np.isinf(market.policies[1].bids).tolist() == [[False, True]]


def test_levels_that_the_price_leaves_for_good_and_a_market_with_no_tenders():
    chain = bs.PriceChain([0.1, 0.2, 0.6], [1, 2, 2], [[0, 1, 0], [0, 0, 1], [0, 1, 0]])
    right = bs.equilibrium([FIRM] * 2).gains
    assert bs.equilibrium([replace(FIRM, chain=chain)] * 2).gains == pytest.approx(right, rel=1e-6)
    assert bs.equilibrium([replace(FIRM, arrival_rate=0)] * 2).gains.tolist() == [0, 0]


def test_a_large_regret_is_never_passed_off():
    firm = simple(win=bs.LogisticWin(0.1, 0.01, pass_through=1), capacity=2)
    with pytest.warns(bs.BidstockWarning, match="above 2% of its gain"):
        market = bs.equilibrium([firm] * 2, entry=True)
    best = PlainMarket([firm] * 2, market.policies, entry=True).best_gain(0, 2)
    assert best > 1.02 * market.gains[0]


def test_bids_that_do_not_settle_raise(monkeypatch):
    monkeypatch.setattr(search, "_MAX_ROUNDS", 2)
    with pytest.raises(bs.ConvergenceError, match="bids did not settle"):
        bs.equilibrium([FIRM] * 2)


def test_a_market_reads_well_and_pickles():
    market = pickle.loads(pickle.dumps(bs.equilibrium([paper_model(beta=1)] * 2, ["DB", "ZI"])))
    assert repr(market).splitlines()[0].startswith("Market of 2 firms.")
    assert repr(market).splitlines()[3].split()[:3] == ["0", "DB", "1.069"]
    assert "<td>1.069</td>" in market._repr_html_()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lag": 0.5}, r"firms\[1\] has lag=0.5.*lag=0\."),
        ({"order_cost": 0.1, "capacity": 5}, "order_cost=0.1"),
        ({"resale": 0, "capacity": 5}, "resale=0.*resale=None"),
        ({"discount_rate": 0.1}, "discount_rate=0.1"),
        ({"chain": ONE_LEVEL}, "another chain"),
        ({"chain": bs.PriceChain([0.2, 0.6], [2, 3], [[0, 1], [1, 0]])}, "another chain"),
        ({"arrival_rate": 5}, "another arrival_rate"),
        ({"win": bs.PowerWin(3)}, "one curve"),
        ({"win": bs.CustomWin(lambda bid, price: 1 - bid, 0, 1)}, "CustomWin"),
        ({"projects": [bs.Project(3, bs.PowerWin(2))] * 2}, "2 kinds"),
        ({"projects": [bs.Project(6, bs.PowerWin(2), size=2)], "capacity": 4}, "size=2"),
    ],
)
def test_firms_outside_the_scope(changes, message):
    if "projects" in changes:
        changes = changes | {"arrival_rate": None, "win": None}
    firms = [FIRM, replace(FIRM, **changes)]
    with pytest.raises(ValueError, match=message):
        bs.equilibrium(firms)
    with pytest.raises(ValueError, match=message):
        bs.compete(firms, [bs.solve(FIRM).policy] * 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((FIRM,), "pass a list"),
        (([],), "empty"),
        (([FIRM, 3],), r"firms\[1\] is 3"),
        (([FIRM] * 2, "SB"), "compete"),
        (([FIRM] * 2, ["DB"]), "one for each"),
        (([FIRM] * 2, ["DB", "db"]), "'db'"),
        (([paper_model()] * 2,), r"wins 57\.\d%.*would win 114\.\d%.*entry=True.*beta=1"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bs.equilibrium(*arguments)


def test_too_many_states_are_refused_before_memory_is_taken():
    firms = [paper_model(beta=1)] * 5
    policies = [bs.solve(firms[0]).policy] * 5
    bs.compete(firms[:1], policies[:1])  # which compiles
    tracemalloc.start()
    with pytest.raises(ValueError, match="past the limit of 2,000,000"):
        bs.equilibrium(firms, entry=True)
    with pytest.raises(ValueError, match="past the limit of 2,000,000"):
        bs.compete(firms, policies, entry=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6


def test_a_whole_cost_curve_needs_equal_project_costs():
    firm = simple(win=bs.MarkupWin(whole_cost=True), project_cost=0.1)
    stated = replace(firm, win=bs.MarkupWin(other_cost=0.1))
    assert bs.equilibrium([firm] * 2, "ZI").gains[0] == bs.equilibrium([stated] * 2, "ZI").gains[0]
    with pytest.raises(ValueError, match="stated other_cost"):
        bs.equilibrium([firm, replace(firm, project_cost=0.12)])
