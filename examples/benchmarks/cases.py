"""The problems that the benchmarks solve."""

import dataclasses

import numpy as np

import bidstock as bs

COPPER = bs.datasets.copper().normalized()
_MODEL = bs.datasets.paper_model(COPPER)


def copper(**changes):
    """DB's copper case: β = 0.5, h = 0.01, θ = 0.1, δ = 0.01, λ = 6."""
    return dataclasses.replace(_MODEL, **changes)


def fine_chain(levels):
    """Discretise a log price evenly on [-0.8, 0.8], and map the prices onto [0.02, 0.92]."""
    process = bs.MeanReversion(median=1, volatility=0.3, reversion=0.4)
    chain = process.chain(levels, width=0.8 / process.log_std)
    prices = np.interp(chain.prices, chain.prices[[0, -1]], [0.02, 0.92])
    return bs.PriceChain(prices, chain.rates, chain.jumps)


def every_feature(capacity):
    """Copper with three kinds of project, rates by level, costs, resale and a capacity."""
    projects = [
        bs.Project(np.linspace(5, 3, 10), bs.PowerWin(0.5, 0.1), cost=0.02),
        bs.Project(1.5, bs.PowerWin(1.0, 0.1), cost=0.03, size=2),
        bs.Project(0.5, bs.LogisticWin(0.3, 0.1, pass_through=0.6), cost=0.05, size=5),
    ]
    return copper(
        arrival_rate=None,
        win=None,
        projects=projects,
        capacity=capacity,
        order_cost=0.05,
        resale=0.6,
    )


SIZES = (1, 1 / 3), (2, 1 / 6), (5, 1 / 15)  # each a third of the units asked for
WIDER = {
    "order cost 0.2": {"order_cost": 0.2},
    "order cost 0.002": {"order_cost": 0.002},
    "resale 0.8": {"resale": 0.8},
    "both": {"order_cost": 0.2, "resale": 0.8},
    "sizes 1, 2 and 5": {"sizes": SIZES},
}


def freight(units, price):
    """Charge 0.2 for each lorry of 10."""
    return 0.2 * np.ceil(units / 10)


def at_least_5(units, price):
    """Forbid any order under 5 units."""
    return np.where(units < 5, np.inf, 0)


def wider(levels, capacity, sizes=((1, 1),), **changes):
    """Take a fine chain, with six units asked for a year for every 100 of capacity."""
    kinds = [bs.Project(0.06 * capacity * share, _MODEL.win, size=size) for size, share in sizes]
    terms = {"arrival_rate": None, "win": None, "projects": kinds, "capacity": capacity}
    return copper(chain=fine_chain(levels), **terms, **changes)


def with_crews(levels, capacity, crews=3, years=0.5):
    """Take a fine chain, discounting, and some crews that each job keeps busy for a while."""
    finishing = np.diag(np.arange(1, crews + 1) / years, -1)
    chains = dict.fromkeys(range(crews + 1), fine_chain(levels))
    job = bs.Project(6, _MODEL.win, after_win={busy: busy + 1 for busy in range(crews)})
    terms = {"arrival_rate": None, "win": None, "projects": [job], "capacity": capacity}
    return copper(chain=bs.PriceChain.from_regimes(chains, finishing), discount_rate=0.08, **terms)


OIL = bs.forecast(bs.datasets.wti() * 1000)


def contractor(**changes):
    """Make the firm of examples/contractor.py."""
    price = OIL.last_price
    labour = price * 2 / 3
    win = bs.MarkupWin(whole_cost=True)
    jobs = (24, 2), (12, 10), (4, 30)
    terms = {
        "holding": bs.LinearHolding(0.03 * price, 0.05),
        "projects": [bs.Project(rate, win, cost=labour * size, size=size) for rate, size in jobs],
        "capacity": 200,
        "lag": 0.25,
        "risk_tolerance": 20 * price,
    }
    return bs.Model(OIL, **terms | changes)
