"""What each feature beyond the paper does to the copper policy."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

import bidstock as bs

paper = bs.datasets.paper_model()
stored = replace(paper, capacity=40)
kinds = [bs.Project(3, paper.win, name="small"), bs.Project(1, paper.win, size=3, name="large")]


def freight(units, price):  # 0.2 for each lorry of 10
    return 0.2 * np.ceil(units / 10)


def discount(units, price):  # 10% off all units, from 20 up
    return np.where(units >= 20, -0.1 * units * price, 0)


def minimum_order(units, price):
    return np.where(units < 5, np.inf, 0)


def sheds(stock, price):  # 0.15 a year for each shed of 10
    return 0.15 * np.ceil(stock / 10)


# No job of one unit can be bought for alone under a minimum order. That matters only to ZI and MB.
warnings.filterwarnings("ignore", "order_cost forbids", bs.BidstockWarning)
models = {
    "the paper's model": paper,
    "capacity=10": replace(paper, capacity=10),
    "project_cost=0.1": replace(paper, project_cost=0.1),
    "order_cost=0.2": replace(stored, order_cost=0.2),
    "freight by the lorry": replace(stored, order_cost=freight),
    "a discount": replace(stored, order_cost=discount),
    "a minimum order": replace(stored, order_cost=minimum_order),
    "sheds rented whole": replace(stored, holding=sheds),
    "resale=0.5": replace(stored, resale=0.5),
    "demand falls with price": replace(paper, arrival_rate=np.linspace(9, 3, 10)),
    "sizes 1 and 3": replace(stored, arrival_rate=None, win=None, projects=kinds),
    "three rivals": replace(paper, win=bs.CompetitiveWin(stats.uniform(0, 1), 3, ceiling=2)),
}

rows = {}
for name, model in models.items():
    policy = bs.solve(model).policy
    performance = bs.evaluate(model, policy)
    rows[name] = {
        "gain": performance.gain,
        "mean bid": performance.mean_bid,
        "mean stock": performance.mean_inventory,
        "order from empty, by level": " ".join(map(str, policy.order_table().loc[0])),
    }
print(pd.DataFrame.from_dict(rows, orient="index").round(3).to_string())
