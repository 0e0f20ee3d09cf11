"""`Kind.cash` owns what a win pays. Each other statement of that must agree with it."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from problems import (
    FEATURES,
    STRATEGIES,
    SUPPLIERS,
    random_spec,
    simple,
    to_model,
    with_crews_and_terms,
)

import bidstock as bs
from bidstock.model.arrays.cash import net
from bidstock.model.arrays.spot import AtLevels, AtPrices
from bidstock.model.arrays.trade_cost import TradeCost
from bidstock.model.model import problem_of
from bidstock.policy.policy import tables_of
from bidstock.policy.tables import left_for_later

pytestmark = pytest.mark.filterwarnings("ignore:order_cost forbids buying just")
MIXES = [(each, "capacity") for each in (*FEATURES, *SUPPLIERS)]
MIXES += [FEATURES, (*FEATURES, "freight", "discount"), (*FEATURES, "minimum")]


def cash_of_wins(model, policy, k):
    """Return a kind's order, and the owner's parts, in every state."""
    problem = problem_of(model)
    x, prices = np.arange(policy.max_inventory + 1)[:, None], model.chain.prices
    order = policy.order(x, prices, won=True, kind=k)
    later = policy.buy_later(x, prices, kind=k)
    spot = AtLevels(problem.terms.costs, np.arange(prices.size))
    left = x + order + later - problem.kinds[k].size
    return left, problem.kinds[k].cash(order, later, spot)


def with_trades_at_wins_alone(policy, model):
    """Keep a policy's bids and its trades at a win, so that no other event has any cash."""
    kinds = range(len(model.projects))
    return bs.Policy.from_function(
        model.chain,
        lambda x, p: 0,
        [lambda x, p, k=k: policy.bid(x, p, kind=k) for k in kinds],
        policy.max_inventory,
        [lambda x, p, k=k: policy.order(x, p, won=True, kind=k) for k in kinds],
        buy_later=[lambda x, p, k=k: policy.buy_later(x, p, kind=k) for k in kinds],
        sizes=[kind.size for kind in model.projects],
    )


@pytest.fixture(params=MIXES, ids=lambda mix: "+".join(mix[-3:]))
def model(request):
    seed = MIXES.index(request.param)
    return to_model(random_spec(seed, 0.2 * (seed % 2), request.param))


def test_the_operator_f(model):
    solution = bs.solve(model)
    for k, kind in enumerate(model.projects):
        left, cash = cash_of_wins(model, solution.policy, k)
        used = solution.values - np.take_along_axis(solution.values, left, axis=0)
        costs = tables_of(solution.policy).bids.costs[k]
        assert kind.size * costs == pytest.approx(used - net(cash))


def test_the_tally_of_evaluate_and_the_books_of_a_simulation(model):
    model = replace(model, discount_rate=0, holding=bs.LinearHolding(0.02))
    policy = with_trades_at_wins_alone(bs.solve(model).policy, model)
    found = bs.evaluate(model, policy)
    bids = policy.bids.reshape(len(model.projects), *found.stationary.shape)
    expected = {"holding_cost": 0.02 * found.mean_inventory}
    for k, kind in enumerate(model.projects):
        wins = found.stationary * kind.arrival_rate * kind.win(bids[k], model.chain.prices)
        for name, amounts in cash_of_wins(model, policy, k)[1].items():
            expected[name] = expected.get(name, 0) + (wins * np.where(wins > 0, amounts, 0)).sum()
    expected.pop("risk_charge", None)  # which stock has a share in
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected)
    runs = bs.simulate(model, policy, 50, 400, seed=0)
    assert abs(runs.gain - found.gain - found.risk_charge) < 4 * runs.gain_error


def test_the_export(model):
    model = replace(model, risk_tolerance=None)
    problem = problem_of(model)
    mdp = bs.to_mdp(model, [0.5])
    pairs = mdp.pairs.join(mdp.states, on="state").assign(reward=mdp.rewards)
    for k, kind in enumerate(problem.kinds):
        own = pairs[(pairs.kind == k) & (pairs.bid == 0.5)]
        x, level, order, later, chance = (
            own[name].to_numpy() for name in ("inventory", "level", "order", "buy_later", "chance")
        )
        cash = net(kind.cash(order, later, AtLevels(problem.terms.costs, level)))
        left = x + order + later - kind.size
        price = model.chain.prices[level]
        holding = chance * model.holding(left, price) + (1 - chance) * model.holding(x, price)
        step = 1 / (model.discount_rate + mdp.steps_per_year)
        reward = chance * (0.5 * kind.size + cash) - holding * step
        assert own.reward.to_numpy() == pytest.approx(reward)


def test_the_books_of_a_backtest(model):
    rush = [replace(kind, lag=0, cover=None, escalation=0) for kind in model.projects[:1]]
    model = replace(model, projects=rush, capacity=0, discount_rate=0.1)
    price = model.chain.prices[:2].mean()
    policy = bs.solve(model).policy
    (kind,), (project,) = problem_of(model).kinds, model.projects
    rate = np.broadcast_to(project.arrival_rate, model.chain.prices.shape)[model.chain.level(price)]
    bid = policy.bid(0, price)
    cash = net(kind.cash(kind.size, 0, AtPrices(problem_of(model).trade_cost, kind.prices, price)))
    earned = rate * project.win(bid, price) * (kind.size * bid + cash) if bid < np.inf else 0
    assert bs.backtest(model, policy, [price], 1, runs=0).expected_profit == pytest.approx(earned)


def tax(units, price):
    return 0.05 * units * price


def add_the_tax(monkeypatch):
    """Make the one edit of the recipe in docs/contributing.md."""
    stated = TradeCost.order_costs
    monkeypatch.setattr(TradeCost, "order_costs", lambda self, n, p: stated(self, n, p) + tax(n, p))


def every_figure(model, strategy):
    prices = model.chain.prices
    between = np.append(prices, 0.7 * prices[1:] + 0.3 * prices[:-1])
    solution = bs.solve(model, strategy, static_bids=[0.6, 0.7], max_inventory=2)
    policy = solution.policy
    performance = bs.evaluate(model, policy)
    job = bs.Project(0, bs.PowerWin(), size=5, lag=0.3)
    figures = [
        solution.values,
        bs.bellman(model, solution.values, strategy, static_bid=0.7),
        bs.Policy.from_values(model, solution.values).bids,
        policy.bid(np.arange(3)[:, None], between, kind=0),
        performance.to_frame(),
        performance.values,
        bs.compare(model, [0.7])["gain"],
        bs.simulate(model, policy, 3, 5, seed=0).profits,
        bs.backtest(model, policy, between, 2, runs=3, seed=0).to_frame(),
        bs.to_mdp(model, [0.7]).rewards,
    ]
    for price, jobs in (between[0], None), (between[-1], None), (between[-1], job):
        figures.append(bs.advise(model, price, 1, jobs=jobs, strategy=strategy).to_frame())
    return np.concatenate([np.asarray(each, float).ravel() for each in figures])


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("features", [("capacity",), ("sizes", "kinds", "lag", "resale", "risk")])
def test_the_recipes_one_edit_reaches_every_call(features, strategy, monkeypatch):
    spec = random_spec(0, 0.1, features)
    stated = every_figure(to_model(spec | {"order_cost": tax}), strategy)
    add_the_tax(monkeypatch)
    model = to_model(spec)
    assert every_figure(model, strategy) == pytest.approx(stated, nan_ok=True)
    gain, _ = reference.solve(spec | {"order_cost": tax}, spec["capacity"] + 1, strategy, 0.7)
    assert bs.solve(model, strategy, static_bids=[0.7]).gain == pytest.approx(gain, abs=1e-7)


def test_what_cannot_follow_the_recipe_is_refused_in_words_that_fit(monkeypatch):
    add_the_tax(monkeypatch)
    with pytest.raises(ValueError, match="capacity is None, with a cost on purchases"):
        simple()
    with pytest.raises(ValueError, match=r"has a cost on purchases .* leave that cost out"):
        bs.equilibrium([simple(capacity=5)] * 2)


@pytest.mark.parametrize("seed", range(4))
def test_the_operator_f_where_wins_change_the_regime(seed):
    features = [FEATURES, ("kinds", "sizes", "resale", "freight")][seed % 2]
    _, model = with_crews_and_terms(random_spec(seed, 0.2, features), seed, 2, 1 + seed % 2)
    problem = problem_of(model)
    solution = bs.solve(model)
    tables = tables_of(solution.policy)
    x, level = np.indices(solution.values.shape)
    for k, kind in enumerate(problem.kinds):
        order = tables.trades.order_on_win(k, kind.size, x, level)
        later = left_for_later(tables.trades, k, kind.size, x, level)
        left = solution.values[x + order + later - kind.size, kind.level_after(level)]
        cash = kind.cash(order, later, AtLevels(problem.terms.costs, level))
        cost = np.where(kind.can_take(level), solution.values - left - net(cash), np.inf)
        assert kind.size * tables.bids.costs[k] == pytest.approx(cost)
