"""What is it worth to know the regime? Compare the best policy with the best that ignores it.

A firm that ignores the regime sees only its stock and the price. No solver finds its best policy,
so this script searches for it. It starts from the policy for the averaged model, and then changes
bids and base stocks for as long as that raises the exact gain.
"""

import itertools

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import bidstock as bs

COPPER = bs.datasets.copper().normalized()
TERMS = {"beta": 1, "h": 0.1}


def speeded(factor):
    return bs.PriceChain(COPPER.prices, factor * COPPER.rates, COPPER.jumps, edges=COPPER.edges)


def regime_model(chains, switching, arrival_rates):
    chain = bs.PriceChain.from_regimes(chains, switching)
    by_level = np.tile(arrival_rates, COPPER.prices.size)
    return bs.datasets.paper_model(chain, arrival_rate=by_level, **TERMS)


# Each case averages to the paper's copper chain, with six projects a year.
CASES = {
    "slow and fast copper": regime_model(
        {"slow": speeded(0.5), "fast": speeded(3)}, [[0, 0.5], [2, 0]], [6, 6]
    ),
    "boom and bust": regime_model({"boom": COPPER, "bust": COPPER}, [[0, 0.5], [0.5, 0]], [10, 2]),
    "four seasons of demand": regime_model(
        dict.fromkeys(["winter", "spring", "summer", "autumn"], COPPER),
        4 * np.roll(np.eye(4), 1, axis=1),
        [1, 6, 11, 6],
    ),
}


def blind_gain(model, base_stock, bids):
    """Return the gain of a policy that does the same in every regime."""
    count = model.chain.prices.size // base_stock.size
    policy = bs.Policy(model.chain, base_stock.repeat(count), bids.repeat(count, axis=1))
    return bs.evaluate(model, policy).gain


def best_bids(model, base_stock, bids):
    def loss(flat):
        return -1000 * blind_gain(model, base_stock, flat.reshape(bids.shape))

    found = minimize(loss, bids.ravel(), bounds=[(0, 1)] * bids.size, options={"ftol": 1e-7})
    return found.x.reshape(bids.shape)


def best_blind_gain(model, base_stock, bids):
    while True:
        bids = best_bids(model, base_stock, bids)
        gain = blind_gain(model, base_stock, bids)
        steps = itertools.product((-1, 1), np.eye(base_stock.size, dtype=int))
        nearby = [np.clip(base_stock + sign * step, 0, len(bids) - 1) for sign, step in steps]
        best = max(nearby, key=lambda other: blind_gain(model, other, bids))
        if blind_gain(model, best, bids) <= gain:
            return gain
        base_stock = best


averaged = bs.solve(bs.datasets.paper_model(COPPER, **TERMS), max_inventory=10).policy
rows = {}
for name, model in CASES.items():
    informed = bs.solve(model).gain
    blind = best_blind_gain(model, averaged.base_stock, averaged.bids)
    rows[name] = {
        "sees the regime": informed,
        "best that ignores it": blind,
        "averaged model's": blind_gain(model, averaged.base_stock, averaged.bids),
        "worth (%)": round(100 * (informed / blind - 1), 1),
    }
print("Gain per year of each policy, and what seeing the regime adds to the best that ignores it:")
print(pd.DataFrame(rows).T.round(4).to_string())
