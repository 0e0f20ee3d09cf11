from dataclasses import replace

import numpy as np
import pytest
from problems import ONE_LEVEL, TWO_LEVELS, random_firms, simple
from reference_market import PlainMarket

import bidstock as bs

FIRM = simple(win=bs.PowerWin(2))


def own_rule(firm, seed):
    """An (s, S) rule that declines when it has no stock and the price is high."""
    rng = np.random.default_rng(seed)
    low, high = firm.chain.prices[[0, -1]]
    markup = rng.uniform(0.05, 0.2)

    def order(stock, price):
        return firm.capacity - stock if stock <= 1 and price < (low + high) / 2 else 0

    def bid(stock, price):
        return np.inf if stock == 0 and price == high else price + markup - 0.01 * stock

    return bs.Policy.from_function(firm.chain, order, bid, firm.capacity)


@pytest.mark.parametrize("seed", range(9))
def test_every_figure_agrees_with_a_plain_solver(seed):
    firms = random_firms(seed)
    policies = [
        own_rule(firm, seed) if n == 1 else bs.solve(firm, ["DB", "MB", "ZI"][seed % 3]).policy
        for n, firm in enumerate(firms)
    ]
    market = bs.compete(firms, policies, entry=True)
    plain = PlainMarket(firms, policies, entry=True)
    right = plain.long_run()
    found = market.to_frame()[["gain", "win_rate", "mean_winning_bid", "mean_inventory"]]
    np.testing.assert_allclose(found.T, right, rtol=1e-9, atol=1e-11)
    best = [plain.best_gain(n, firm.capacity) for n, firm in enumerate(firms)]
    np.testing.assert_allclose(market.regrets, best - right[0], atol=2e-8)


@pytest.mark.parametrize("seed", [0, 2])
def test_gains_agree_with_a_simulated_market(seed):
    firms = random_firms(seed)
    policies = [own_rule(firms[0], seed), *(bs.solve(firm).policy for firm in firms[1:])]
    gains, errors = PlainMarket(firms, policies, entry=True).simulate(100_000, seed)
    assert (abs(bs.compete(firms, policies, entry=True).gains - gains) < 4 * errors).all()
    assert (errors < 0.02).all()


@pytest.mark.parametrize("strategy", ["ZI", "MB", "SB", "DB"])
def test_one_firm_earns_what_solve_says_and_regrets_the_rest(strategy):
    model = bs.datasets.paper_model()
    solution = bs.solve(model, strategy)
    market = bs.compete([model], [solution.policy])
    assert market.gains[0] == pytest.approx(solution.gain, rel=1e-8)
    assert market.regrets[0] == pytest.approx(bs.solve(model).gain - solution.gain, abs=3e-8)


def test_a_deviator_with_no_capacity_outgrows_its_own_table():
    # The rival stays away, and leaves the firm more of the market than its curve says.
    firm = simple(holding=bs.LinearHolding(0.05), win=bs.PowerWin(0.6), arrival_rate=24)
    policies = [bs.solve(firm, "ZI").policy, bs.Policy(TWO_LEVELS, [0, 0], np.inf)]
    market = bs.compete([firm, firm], policies)
    plain = PlainMarket([firm, firm], policies, entry=False)
    assert market.regrets[0] == pytest.approx(plain.best_gain(0, 25) - market.gains[0], abs=2e-8)
    assert plain.best_gain(0, bs.solve(firm).policy.max_inventory) < plain.best_gain(0, 25) - 1e-6


def test_a_rival_that_never_bids_changes_nothing():
    alone = bs.solve(FIRM)
    hoarder = bs.Policy.from_function(TWO_LEVELS, lambda x, p: 5 * (x == 0), lambda x, p: np.inf, 5)
    market = bs.compete([FIRM, FIRM], [alone.policy, hoarder], entry=True)
    assert market.gains == pytest.approx([alone.gain, -5 * 0.05])
    assert market.regrets[0] < 1e-7
    assert np.isnan(market.to_frame()["mean_winning_bid"][1])


def test_when_nobody_bids_the_stocks_come_to_rest():
    idle = bs.Policy(TWO_LEVELS, [3, 1], np.inf)
    assert bs.compete([FIRM] * 2, [idle] * 2, entry=True).gains == pytest.approx([-0.15] * 2)


def test_two_sure_bids_share_the_tenders():
    firm = simple(win=bs.PowerWin(floor=0.7), capacity=0)
    market = bs.compete([firm] * 2, [bs.Policy(TWO_LEVELS, [0, 0], 0.7)] * 2, entry=True)
    assert market.gains == pytest.approx([3 * 0.3] * 2)
    assert market.regrets.max() < 1e-7


def test_a_policy_that_restocks_at_a_win():
    firm = replace(FIRM, capacity=6)
    rule = bs.Policy.from_function(
        TWO_LEVELS, lambda x, p: 0, lambda x, p: p + 0.2, 3, lambda x, p: 4 * (x == 0)
    )
    policies = [rule, bs.solve(firm).policy]
    plain = PlainMarket([firm] * 2, policies, entry=False)
    market = bs.compete([firm] * 2, policies)
    assert market.gains == pytest.approx(plain.long_run()[0])
    assert market.regrets[1] == pytest.approx(plain.best_gain(1, 6) - market.gains[1], abs=2e-8)


def test_policies_that_are_refused():
    policy = bs.solve(FIRM).policy
    with pytest.raises(ValueError, match="one for each of the 2 firms"):
        bs.compete([FIRM] * 2, [policy])
    with pytest.raises(TypeError, match=r"policies\[1\] is 'DB'"):
        bs.compete([FIRM] * 2, [policy, "DB"])
    stuck = bs.Policy.from_function(
        TWO_LEVELS, lambda x, p: (1 + (p < 0.4)) * (x == 0), lambda x, p: np.inf, 2
    )
    with pytest.raises(ValueError, match=r"policies\[1\] can end up for good"):
        bs.compete([FIRM] * 2, [policy, stuck])


@pytest.mark.parametrize("others", [0, 2, 3])
def test_groups_under_an_s_S_rule_agree_with_a_plain_solver(others):
    # The rule takes an empty store past a fuller one, and so does not keep the firms' order.
    firm = replace(FIRM, capacity=2, arrival_rate=20)
    small = replace(firm, capacity=1, project_cost=0.03)

    def rule():
        return bs.Policy.from_function(
            TWO_LEVELS, lambda x, p: 2 * (x == 0) * (p < 0.4), lambda x, p: p + 0.2 - 0.04 * x, 2
        )

    firms = [firm] * (3 if others else 5) + [small] * others
    policies = [rule() if each is firm else bs.solve(small).policy for each in firms]
    market = bs.compete(firms, policies, outside=0.5)
    plain = PlainMarket(firms, policies, outside=0.5)
    found = market.to_frame()[["gain", "win_rate", "mean_winning_bid", "mean_inventory"]]
    np.testing.assert_allclose(found.T, plain.long_run(), rtol=1e-9)
    for n in {0, firms.index(firms[-1])}:
        best = plain.best_gain(n, firms[n].capacity)
        assert market.regrets[n] == pytest.approx(best - market.gains[n], abs=2e-8)


def test_equal_firms_and_policies_are_counted_together_though_made_apart():
    firms = [replace(FIRM, capacity=2) for _ in range(25)]  # 3 ** 25 cases by name
    market = bs.compete(firms, [bs.solve(firm).policy for firm in firms], entry=True)
    same = bs.compete(firms[:1] * 25, market.policies[:1] * 25, entry=True)
    assert market.gains.tolist() == same.gains.tolist()


@pytest.mark.parametrize("rate", [0.05, 1, 6])
@pytest.mark.parametrize("holding", [0.02, 0.2])
@pytest.mark.parametrize("base_stock", [[1, 1], [2, 1], [2, 2]])
def test_a_rival_that_always_keeps_stock(base_stock, holding, rate):
    chain = bs.PriceChain([0.4, 0.8], [4, 4], [[0, 1], [1, 0]])
    firms = [bs.Model(chain, rate, bs.PowerWin(), bs.LinearHolding(holding), capacity=3)] * 2
    policies = [bs.Policy(chain, base_stock, 0.8)] * 2
    market = bs.compete(firms, policies, entry=True)
    plain = PlainMarket(firms, policies, entry=True)
    assert market.gains == pytest.approx(plain.long_run()[0])
    assert market.regrets[0] == pytest.approx(plain.best_gain(0, 3) - market.gains[0], abs=2e-8)


def test_a_price_that_never_moves_gives_no_occasion_to_stock():
    firm = simple(ONE_LEVEL)
    market = bs.compete([firm] * 2, [bs.Policy(ONE_LEVEL, [1], 0.8)] * 2, entry=True)
    assert market.gains == pytest.approx([6 * 0.25 / 1.5 * 0.4] * 2)
