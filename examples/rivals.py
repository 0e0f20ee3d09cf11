"""Answer the paper's open question, of what is left of DB's lead when the rivals decide too.

It solves two equal firms on the paper's three chains, at the 24 points of its grid that have room
for two firms. Each figure is the median over a chain's markets, unless it says otherwise.
"""

import argparse
import itertools

import numpy as np
import pandas as pd

import bidstock as bs

CHAINS = {name: getattr(bs.datasets, name)().normalized() for name in ("copper", "oil", "platinum")}
GRID = bs.datasets.paper_grid() | {"beta": [1.0, 2.0]}  # at 0.5, one firm wins most tenders


def largest_rise(policy):
    """Return the most that a bid rises with one more unit, over the stocks that the firm holds."""
    bids = np.minimum(policy.bids[: policy.base_stock.max() + 1], 1)
    return np.diff(bids, axis=0).max(initial=0)


def surviving_lead(firm, count, entry):
    """Return DB's lead when all firms adopt it, over its lead when one does."""
    none, one, every = (
        bs.equilibrium([firm] * count, ["DB"] * adopters + ["ZI"] * (count - adopters), entry=entry)
        for adopters in (0, 1, count)
    )
    return (every.gains[0] - none.gains[0]) / (one.gains[0] - none.gains[0])


def measure(firm):
    pair = [firm, firm]
    alone = bs.solve(firm)
    neither = bs.equilibrium(pair, "ZI")
    one = bs.equilibrium(pair, ["DB", "ZI"])
    both = bs.equilibrium(pair, "DB")
    naive = bs.compete(pair, [alone.policy, both.policies[1]])
    both_naive = bs.compete(pair, [alone.policy, alone.policy])
    before, after = (market.to_frame().iloc[0] for market in (neither, both))
    adopting_pays = one.gains[0] > before.gain and after.gain > one.gains[1]
    return {
        "survives": (after.gain - before.gain) / (one.gains[0] - before.gain),
        "dilemma": adopting_pays and after.gain < before.gain,
        "adopting pays": adopting_pays,
        "ZI against before": 100 * (1 - one.gains[1] / before.gain),
        "ZI against DB": 100 * (1 - one.gains[1] / after.gain),
        "promise missed": 100 * (1 - both_naive.gains[0] / alone.gain),
        "one follows solve": 100 * (1 - naive.gains[0] / after.gain),
        "both follow solve": 100 * (both_naive.gains[0] / after.gain - 1),
        "rise": largest_rise(both.policies[0]),
        "bid change": 100 * (after.mean_winning_bid / before.mean_winning_bid - 1),
        "share change": 200 * (after.win_rate - before.win_rate),
        "regret": 100 * after.regret / after.gain,
        "two entrants": surviving_lead(firm, 2, entry=True),
        "three entrants": surviving_lead(firm, 3, entry=True),
    }


def study():
    rows = []
    for (name, chain), values in itertools.product(
        CHAINS.items(), itertools.product(*GRID.values())
    ):
        point = dict(zip(GRID, values, strict=True))
        rows.append({"chain": name} | point | measure(bs.datasets.paper_model(chain, **point)))
    return pd.DataFrame(rows)


def answer(results, question, *lines):
    """Print a figure for each chain. A line gives a label, a column, a statistic and decimals."""
    print(f"\n{question}")
    for label, column, statistic, places in lines:
        figures = results.groupby("chain")[column].agg(statistic)
        print(f"  {label:58}", *(f"{figure:9.{places}f}" for figure in figures))


def report(results):
    print(" " * 60, *(f"{name:>9}" for name in CHAINS))
    answer(
        results,
        "How much of DB's lead survives when the rival adopts DB too?",
        ("share of the lead", "survives", "median", 2),
        ("least share", "survives", "min", 2),
        ("markets of 24 where DB pays whatever the rival does", "adopting pays", "sum", 0),
        ("of those, where both would earn more with ZI", "dilemma", "sum", 0),
    )
    answer(
        results,
        "What does a firm lose by staying with ZI when its rival adopts DB? (%)",
        ("against what it earned before", "ZI against before", "median", 1),
        ("against adopting DB too", "ZI against DB", "median", 1),
    )
    answer(
        results,
        "What does a firm lose by following solve? (%)",
        ("when both do, against what solve promised", "promise missed", "median", 1),
        ("when it alone does, against its equilibrium policy", "one follows solve", "median", 2),
        ("the same, at most", "one follows solve", "max", 2),
        ("when both do, its gain over that in equilibrium", "both follow solve", "median", 2),
    )
    answer(
        results,
        "Do bids still fall with stock?",
        ("largest rise with one more unit, in any market", "rise", "max", 4),
    )
    answer(
        results,
        "What does the client pay when both firms move from ZI to DB?",
        ("change in the mean winning bid (%)", "bid change", "median", 1),
        ("change in the two firms' share of tenders (points)", "share change", "median", 1),
    )
    answer(
        results,
        "What changes with a third firm? (entry=True, so that three have room)",
        ("share of the lead that survives with two firms", "two entrants", "median", 2),
        ("with three firms", "three entrants", "median", 2),
    )
    answer(
        results,
        "How near to an equilibrium are two DB firms? (regret, % of the gain)",
        ("median", "regret", "median", 3),
        ("largest", "regret", "max", 3),
    )
    print("\nThe prisoner's dilemmas:")
    print(results.loc[results["dilemma"], ["chain", *GRID]].to_string(index=False))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--figure", metavar="PATH", help="draw one firm's equilibrium policy there")
options = parser.parse_args()
report(study())
if options.figure:
    model = bs.datasets.paper_model(beta=1)
    bs.plot.market(bs.equilibrium([model, model]))[0].figure.savefig(options.figure, dpi=100)
