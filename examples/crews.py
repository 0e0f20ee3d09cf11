"""What limited crews do to the paper's strategies, on its first copper case."""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

import bidstock as bs

PAPER = bs.datasets.paper_model()
YEARS = 0.5  # the mean length of a job, which is exponential
CAPACITY = 40
CREWS = 4, 3, 2, 1


def with_crews(crews, prices=PAPER.chain):
    """Make the firm. Its regime is the number of crews that are busy."""
    finishing = np.diag(np.arange(1, crews + 1) / YEARS, -1)
    chain = bs.PriceChain.from_regimes(dict.fromkeys(range(crews + 1), prices), finishing)
    job = bs.Project(PAPER.arrival_rate, PAPER.win, after_win={n: n + 1 for n in range(crews)})
    return bs.Model(chain, holding=PAPER.holding, projects=[job], capacity=CAPACITY)


def gain(model, strategy):
    return bs.solve(model, strategy).gain


def lead_over_zi(model):
    zi = gain(model, "ZI")
    db = gain(model, "DB")
    without_stock = gain(replace(model, capacity=0), "DB")
    return {
        "ZI": f"{zi:.3f}",
        "DB": f"{db:.3f}",
        "lead": f"{db - zi:.3f}",
        "in per cent": f"{db / zi - 1:.0%}",
        "earned with no stock": f"{max(without_stock - zi, 0) / (db - zi):.1%}",
    }


def shares_of_sb(crews):
    constant = bs.PriceChain([PAPER.chain.mean], rates=[0], jumps=[[0]])
    firms = {
        "constant price": with_crews(crews, constant),
        "moving price, no stock": replace(with_crews(crews), capacity=0),
        "with stock": with_crews(crews),
    }
    return {name: f"{gain(firm, 'SB') / gain(firm, 'DB'):.1%}" for name, firm in firms.items()}


def show(title, rows):
    print(title)
    print(pd.DataFrame(rows).T.rename_axis(columns="crews").to_string())


def plot(path, crews=4, price=0.5):
    import matplotlib.pyplot as plt

    policy = bs.solve(with_crews(crews)).policy
    figure, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
    for stock, style in (0, "o-"), (10, "s--"), (30, "^:"):
        bids = [policy.in_regime(busy).bid(stock, price) for busy in range(crews)]
        ax.plot(range(crews), bids, style, label=stock)
    ax.set(xlabel=f"busy crews, of {crews}", ylabel=f"DB's bid at a price of {price}")
    ax.set_xticks(range(crews))
    ax.legend(title="stock", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path, dpi=110)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--plot", metavar="PATH", help="also draw the bid against the busy crews")
options = parser.parse_args()
firms = {"no limit": replace(PAPER, capacity=CAPACITY)} | {n: with_crews(n) for n in CREWS}
show("Gain per year, and DB's lead over ZI:", {n: lead_over_zi(firm) for n, firm in firms.items()})
show("\nSB's gain, as a share of DB's:", {n: shares_of_sb(n) for n in CREWS})
if options.plot:
    plot(options.plot)
