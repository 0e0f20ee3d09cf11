import itertools
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from problems import ONE_LEVEL, TWO_LEVELS, random_firms, simple
from reference_market import PlainMarket

import bidstock as bs
from bidstock.market import search, size, start, strides
from bidstock.win.best_bid import FIXED, Bidder, make_bid_set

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


@pytest.fixture
def measured(monkeypatch):
    """The results of each member of a cycle, as the search measures them."""
    measured = []
    measure = search._results

    def recorded(*arguments):
        measured.append(measure(*arguments))
        return measured[-1]

    monkeypatch.setattr(search, "_results", recorded)
    return measured


def test_of_base_stocks_that_cycle_it_keeps_those_with_the_least_regret(measured):
    cycles = 0
    for h in np.linspace(0.02, 0.2, 19):
        measured.clear()
        market = bs.equilibrium([paper_model(beta=1, h=h)] * 2)
        assert market.regrets[0] == min(each[0].regret for each in measured)
        cycles += len(measured) > 1
    assert cycles


def test_of_unequal_firms_that_cycle_it_keeps_the_worst_off_one_best_off(measured):
    market = bs.equilibrium([paper_model(beta=1, h=h, arrival_rate=12) for h in (0.26, 0.16)])
    regrets = np.array([[result.regret for result in member] for member in measured])
    assert regrets.max(axis=1).argmin() != regrets.min(axis=1).argmin()
    assert market.regrets.max() == regrets.max(axis=1).min()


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


@pytest.mark.parametrize(
    "firms",
    [
        [replace(paper_model(beta=1), arrival_rate=60)] * 10,
        [replace(paper_model(beta=1), project_cost=n / 1000) for n in range(7)],
    ],
)
def test_too_many_states_are_refused_before_memory_is_taken(firms):
    policies = [bs.solve(firms[0]).policy] * len(firms)
    bs.compete(firms[:1], policies[:1])  # which compiles
    tracemalloc.start()
    with pytest.raises(ValueError, match="past the limit of 4,000,000"):
        bs.equilibrium(firms, entry=True)
    with pytest.raises(ValueError, match="past the limit of 4,000,000"):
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


def test_a_search_that_outgrows_the_limit_is_refused(monkeypatch):
    # Four firms start with base stocks of 11, which fit, and end with 12, which do not.
    monkeypatch.setattr(size, "MAX_JOINT_STATES", 50_000)
    monkeypatch.setattr(start, "_FEW_STATES", 1)
    with pytest.raises(ValueError, match=r"63,700 joint states \(4 holding up to 12,"):
        bs.equilibrium([paper_model(beta=1)] * 4, entry=True)


SMALL = simple(win=bs.PowerWin(1.5), arrival_rate=30, capacity=2)
COSTLY = replace(SMALL, project_cost=0.05, capacity=1)


@pytest.mark.parametrize(
    ("firms", "strategies"),
    [
        ([SMALL] * 5, ["DB"] * 5),
        ([SMALL, COSTLY, SMALL, COSTLY, SMALL, COSTLY], ["DB"] * 6),
        ([SMALL, COSTLY, SMALL, SMALL, COSTLY, SMALL], ["DB", "DB", "ZI", "DB", "DB", "ZI"]),
    ],
)
def test_five_and_six_firms_agree_with_a_plain_solver(firms, strategies):
    market = bs.equilibrium(firms, strategies, outside=[0.7, 1.2])
    assert market.policies[0].base_stock.tolist() == [2, 0]
    plain = PlainMarket(firms, market.policies, outside=np.array([0.7, 1.2]))
    found = market.to_frame()[["gain", "win_rate", "mean_winning_bid", "mean_inventory"]]
    np.testing.assert_allclose(found.T, plain.long_run(), rtol=1e-9, atol=1e-12)
    for n in range(len(set(zip(firms, strategies, strict=True)))):
        best = plain.best_gain(n, firms[n].capacity * (strategies[n] == "DB"))
        assert market.regrets[n] == pytest.approx(best - market.gains[n], abs=2e-8)


def test_ten_of_the_papers_firms():
    firms = [paper_model(beta=1, h=0.01)] * 10
    market = bs.equilibrium(firms, entry=True)
    assert market.regrets.max() < 0.01 * market.gains[0]
    assert market.gains[0] == pytest.approx(0.130398, abs=1e-6)
    gain, error = PlainMarket(firms, market.policies, entry=True).simulate_equals(1000, 5000)
    assert abs(gain - market.gains[0]) < 4 * error < 0.05 * gain


def test_any_number_of_equal_firms_with_no_stock():
    # By symmetry, the logit price solves b = c + scale / (1 - share).
    count = 100_000
    firm = simple(ONE_LEVEL, win=bs.LogisticWin(0.5, 0.1))
    market = bs.equilibrium([firm] * count, "ZI", entry=True)
    bid = market.policies[-1].bids[0, 0]
    odds = np.exp((0.5 - bid) / 0.1)
    share = odds / (1 + count * odds)
    assert bid == pytest.approx(0.4 + 0.1 / (1 - share))
    assert market.gains[-1] == pytest.approx(6 * share * (bid - 0.4))
    assert len(repr(market).splitlines()) < 70


def test_long_strides_reach_the_stocks_that_short_ones_do(monkeypatch):
    rounds = []
    replies = search._best_replies
    monkeypatch.setattr(search, "_best_replies", lambda *given: rounds.append(1) or replies(*given))
    firms = [replace(paper_model(beta=1), arrival_rate=18)] * 2
    quick = bs.equilibrium(firms, outside=1)
    quick_rounds = len(rounds)
    monkeypatch.setattr(strides, "_LARGE_STOCK", 10**6)
    slow = bs.equilibrium(firms, outside=1)
    assert quick.gains == pytest.approx(slow.gains, rel=1e-6)
    assert quick_rounds < len(rounds) - quick_rounds


def test_firms_that_differ_only_in_risk_tolerance_have_their_own_policies():
    firms = [FIRM, replace(FIRM, risk_tolerance=2)]
    market = bs.equilibrium(firms)
    bold, cautious = market.policies
    assert cautious.base_stock[0] < bold.base_stock[0]
    assert market.gains == pytest.approx(PlainMarket(firms, market.policies).long_run()[0])


def test_the_outside_odds_however_they_are_set():
    default = bs.equilibrium([FIRM] * 2)
    chances = (np.array([0.8, 0.4]) * 2 / 3) ** 2  # of the myopic bids
    assert default.outside == pytest.approx(1 - chances / (1 - chances))
    assert bs.equilibrium([FIRM] * 2, outside=default.outside).gains[0] == default.gains[0]
    entrants = bs.equilibrium([FIRM] * 2, entry=True)
    assert entrants.outside.tolist() == [1, 1]
    assert bs.equilibrium([FIRM] * 2, outside=1).gains[0] == entrants.gains[0]


def test_with_stated_outside_odds_a_rival_that_hardly_wins_hardly_matters():
    firms = [FIRM, replace(FIRM, project_cost=0.7, capacity=0)]
    alone = bs.solve(FIRM).gain
    assert bs.equilibrium(firms).gains[0] > 1.05 * alone
    assert bs.equilibrium(firms, outside=1).gains[0] == pytest.approx(alone, rel=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outside": 1, "entry": True}, "pass only one"),
        ({"outside": 0}, "outside is 0.*above 0"),
        ({"outside": [1, -1]}, r"outside\[1\] is -1"),
        ({"outside": [1, 1, 1]}, "each of 2 levels"),
        ({"outside": np.nan}, "finite"),
        ({"outside": "1"}, "outside is '1'"),
        ({"outside": True}, "outside is True"),
    ],
)
def test_bad_outside_odds(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bs.equilibrium([FIRM] * 2, **options)


def test_a_steep_curve_gives_the_rules_answer_or_is_refused():
    def pair(scale):
        chain = bs.PriceChain([100], [0], [[0]])
        return [bs.Model(chain, 1, bs.LogisticWin(200, scale), bs.LinearHolding())] * 2

    # The others have no chance, so each firm wins half, and b = c + scale / (1 - 1/2).
    assert bs.equilibrium(pair(1), "ZI", entry=True).policies[0].bid(0, 100) == pytest.approx(102)
    high = bs.Policy(pair(1)[0].chain, [0], 172.4)
    assert bs.compete(pair(1), [high] * 2, entry=True).regrets[0] > 30
    with pytest.raises(ValueError, match="too steep"):
        bs.equilibrium(pair(0.1), "ZI", entry=True)


def test_the_warning_names_the_worst_off_firm_and_makes_no_excuse():
    firm = simple(win=bs.LogisticWin(0.1, 0.01, pass_through=1), capacity=2)
    firms = [firm, replace(firm, project_cost=0.005)]
    for order in firms, firms[::-1]:
        with pytest.warns(bs.BidstockWarning, match="not shown to be.*may not exist") as caught:
            market = bs.equilibrium(order, entry=True)
        shares = market.regrets / abs(market.gains)
        assert shares.min() > 0.02
        assert f"firms[{shares.argmax()}]" in str(caught[0].message)


def test_the_warning_says_whether_base_stocks_cycled():
    with pytest.warns(bs.BidstockWarning, match="loses money.*base stocks cycled"):
        bs.equilibrium([paper_model(beta=1)] * 150, entry=True)
    with pytest.warns(bs.BidstockWarning, match="base stocks came to rest"):
        bs.equilibrium([simple(win=bs.LogisticWin(0.1, 0.03, 1), capacity=2)] * 2, entry=True)


def test_errors_advise_only_what_applies(monkeypatch):
    with pytest.raises(ValueError, match="entry=True") as caught:
        bs.equilibrium([simple(win=bs.MarkupWin())] * 9)
    assert "beta" not in str(caught.value)
    with pytest.raises(ValueError, match=r"pass at most that.*equilibrium covers only"):
        bs.equilibrium([FIRM] * 2).policies[0].bid(100, 0.2)
    monkeypatch.setattr(search, "_MAX_ROUNDS", 2)
    with pytest.raises(bs.ConvergenceError) as caught:
        bs.equilibrium([FIRM] * 2, entry=True)
    assert "entry" not in str(caught.value)


def test_among_very_many_firms_no_stock_is_the_better_answer():
    firms = [paper_model(beta=1)] * 1000
    with pytest.warns(bs.BidstockWarning, match="not shown to be.*hold no stock"):
        market = bs.equilibrium(firms, entry=True)
    given = bs.compete(firms, bs.equilibrium(firms, "ZI", entry=True).policies, entry=True)
    assert market.gains[0] == pytest.approx(given.gains[0]) and market.gains[0] > 0
    assert market.regrets[0] == pytest.approx(given.regrets[0])
    assert not market.policies[0].base_stock.any()


def test_a_new_form_of_curve_is_refused_and_not_taken_for_a_logistic_one():
    class NewForm(bs.LogisticWin):
        def _bidder(self, prices):
            return Bidder(make_bid_set(FIXED, (1, prices.size), bid=0.7, chance=0.2))

    with pytest.raises(ValueError, match="NewForm for win"):
        bs.equilibrium([simple(win=NewForm(0.5, 0.1))] * 2, entry=True)
