"""The same problem as a generic Markov decision process, for QuantEcon and mdpsolver.

The table is the smallest that holds an optimal policy. Stock runs from 0 to 40. An action either
orders up to some stock and bids myopically, or serves from stock at one of 101 bids.

With an order cost, stock runs from -1, where the firm must order, to its capacity. An action either
makes one of 101 bids, or orders up to some stock. A generic solver gives that order a step of
its own, in which nothing else happens, and so earns slightly less.

With crews, the table is that of an order cost of 0. It has no bids where every crew is busy, and it
lets the firm refill at a win, which ours does not.
"""

import time
from itertools import pairwise
from typing import NamedTuple

import mdpsolver
import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse

ROWS = 41
BIDS = np.linspace(0, 1, 101)
TOLERANCE = 1e-8
# A program that solves a problem of two states, to time QuantEcon's own start.
TOY = """
from quantecon.markov import DiscreteDP
DiscreteDP([5, 10, -1], [(0.5, 0.5), (0, 1), (0, 1)], 0.95, [0, 0, 1], [0, 1, 0]).solve()
"""


class Table(NamedTuple):
    states: np.ndarray  # of each state-action pair, numbered stock * levels + level
    rewards: np.ndarray
    transitions: sparse.csr_array
    rate: float  # of uniformization
    discount: float


def tabulate(model):
    p = model.chain.prices
    levels = model.chain.prices.size
    lam = model.arrival_rate
    rate = lam + model.chain.rates.max()
    step = 1 / (rate + model.discount_rate)
    myopic = model.win.best_bid(p, p)
    margin = lam * model.win(myopic, p) * (myopic - p)
    wins = lam * model.win(BIDS[:, None], p)
    actions = []  # state, reward, state after ordering, rate of wins from stock
    for x in range(ROWS):
        up_to = np.arange(x, ROWS)
        for i in range(levels):
            state = x * levels + i
            reward = (margin[i] - model.holding(up_to, p[i])) * step - p[i] * (up_to - x)
            actions.append(np.broadcast_arrays(state, reward, up_to * levels + i, 0.0))
            if x:
                reward = (wins[:, i] * BIDS - model.holding(x, p[i])) * step
                actions.append(np.broadcast_arrays(state, reward, state, wins[:, i]))
    states, rewards, after, served = map(np.concatenate, zip(*actions, strict=True))

    return _table(model, ROWS, rate, states, rewards, after, served)


def tabulate_lots(model, last=None):
    """Make each order a step of its own, up to the stock `last`, which by default is the capacity.

    The firm may have crews, of which each job takes one.
    """
    p = model.chain.prices
    levels = model.chain.prices.size
    (kind,) = model.projects
    rate = kind.arrival_rate + model.chain.rates.max()
    rows = (model.capacity if last is None else last) + 2
    step = 1 / (rate + model.discount_rate)
    wins = kind.arrival_rate * kind.win(BIDS[:, None], p)
    actions = []  # state, reward, state ordered up to, rate of wins, whether time passes
    for row, i in np.ndindex(rows, levels):
        state = row * levels + i
        up_to = np.arange(row + 1, rows)
        units = up_to - row
        order_cost = (
            model.order_cost(units, p[i]) if callable(model.order_cost) else model.order_cost
        )
        cost = order_cost + p[i] * units
        actions.append(np.broadcast_arrays(state, -cost, up_to * levels + i, 0.0, 0.0))
        if row:
            can_take = not kind.after_win or model.chain.regimes[i] in kind.after_win
            bids = slice(None) if can_take else slice(-1, None)  # the last bid never wins
            reward = (wins[bids, i] * BIDS[bids] - model.holding(row - 1, p[i])) * step
            actions.append(np.broadcast_arrays(state, reward, state, wins[bids, i], 1.0))
    states, rewards, after, served, waits = map(np.concatenate, zip(*actions, strict=True))
    crews_per_job = 1 if kind.after_win else 0
    return _table(model, rows, rate, states, rewards, after, served, waits, crews_per_job)


def _table(model, rows, rate, states, rewards, after, served, waits=1.0, crews_per_job=0):
    levels = model.chain.prices.size
    size = rows * model.chain.prices.size
    prices = sparse.kron(sparse.eye_array(rows), sparse.csr_array(model.chain.generator)).tocsr()
    stay = sparse.eye_array(size, format="csr")
    # A win takes one unit of stock, and each crew that it takes leads to the next level.
    use = (sparse.eye_array(size, k=crews_per_job - levels) - stay).tocsr()
    moves = sparse.diags_array(waits + np.zeros(after.size)) @ prices[after]
    transitions = (stay[after] + (moves + sparse.diags_array(served) @ use[after]) / rate).tocsr()
    transitions.eliminate_zeros()
    return Table(states, rewards, transitions, rate, rate / (rate + model.discount_rate))


def quantecon_solver(table):
    """Return a function that solves by policy iteration, giving seconds and values."""
    actions = np.arange(table.states.size) - np.searchsorted(table.states, table.states)
    problem = DiscreteDP(table.rewards, table.transitions, table.discount, table.states, actions)
    # Policy iteration can cycle on ties, so find the first iteration whose values are final.
    values = []
    steps = 0
    while steps < 2 or abs(values[-1] - values[-2]).max() > TOLERANCE:
        steps += 1
        values.append(problem.solve("policy_iteration", max_iter=steps).v)

    def run():
        start = time.perf_counter()
        result = problem.solve("policy_iteration", max_iter=steps - 1)
        return time.perf_counter() - start, result.v

    return run


def mdpsolver_solver(table, parallel, limits=(100, 200), tries=3):
    """Return a function that solves for the average reward, giving seconds and the yearly gain.

    It uses modified policy iteration, with the better of two limits on its partial sweeps.
    """
    matrix = table.transitions
    firsts = np.searchsorted(table.states, np.arange(matrix.shape[1] + 1))

    def by_state(items):
        return [items[a:b] for a, b in pairwise(firsts)]

    def by_action(entries):
        return by_state([part.tolist() for part in np.split(entries, matrix.indptr[1:-1])])

    data = {
        "rewards": by_state(table.rewards.tolist()),
        "tranMatProbs": by_action(matrix.data),
        "tranMatColumns": by_action(matrix.indices),
    }

    def run(limit):
        problem = mdpsolver.model()  # afresh, or it would start from its last answer
        problem.mdp(**data)
        start = time.perf_counter()
        problem.solve("mpi", TOLERANCE, criterion="average", parIterLim=limit, parallel=parallel)
        seconds = time.perf_counter() - start
        values = np.array(problem.getValueVector())
        chosen = firsts[:-1] + problem.getPolicy()
        gains = table.rewards[chosen] + matrix[chosen] @ values - values
        return seconds, np.median(gains) * table.rate

    best = min(limits, key=lambda limit: min((run(limit)[0] for _ in range(tries)), default=0))
    return lambda: run(best)


def joint_balance_equations(firm, policy):
    """Pose the stationary distribution of two equal firms that follow one base-stock policy."""
    chain = firm.chain
    shape = (len(policy.bids), len(policy.bids), chain.prices.size)
    x, y, i = np.indices(shape).reshape(3, -1)
    base = policy.base_stock
    chances = firm.win(policy.bids, chain.prices)
    odds = chances / (1 - chances)
    total = 1 - odds[0, i] + odds[x, i] + odds[y, i]
    moves = [
        (firm.arrival_rate * odds[x, i] / total, (x - (x > base[i]), y, i)),
        (firm.arrival_rate * odds[y, i] / total, (x, y - (y > base[i]), i)),
    ]
    for j, rates in enumerate((chain.rates[:, None] * chain.jumps).T):
        moves.append((rates[i], (np.maximum(x, base[j]), np.maximum(y, base[j]), j + 0 * i)))
    state = np.arange(i.size)
    flows = sum(
        sparse.csr_array((rate, (np.ravel_multi_index(to, shape), state)), (i.size, i.size))
        for rate, to in moves
    )
    balance = flows - sparse.diags_array(flows.sum(axis=0))
    return sparse.vstack([np.ones((1, i.size)), balance[1:]]).tocsc(), np.eye(1, i.size)[0]
