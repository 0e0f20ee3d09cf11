"""Answer the paper's open question, of what is left of DB's lead when the rivals decide too.

It first solves two equal firms on the paper's three chains, at the 24 points of its grid that have
room for two firms. Each figure is the median over a chain's markets, unless it says otherwise.
It then solves markets of up to ten equal firms, for one of the paper's firms and for a paving
contractor. That takes a minute or two.
"""

import argparse
import itertools
from functools import cache

import numpy as np
import pandas as pd

import bidstock as bs

CHAINS = {name: getattr(bs.datasets, name)().normalized() for name in ("copper", "oil", "platinum")}
GRID = bs.datasets.paper_grid() | {"beta": [1.0, 2.0]}  # at 0.5, one firm wins most tenders
SPREAD = 5  # the firms in the market through which DB spreads


def largest_rise(policy):
    """Return the most that a bid rises with one more unit, over the stocks that the firm holds."""
    bids = np.minimum(policy.bids[: policy.base_stock.max() + 1], 1)
    return np.diff(bids, axis=0).max(initial=0)


def contractor():
    """Restate the README's contractor, whose jobs take 10 units of 1,000 barrels, for a market.

    A market's jobs have size 1, so one job's 10,000 barrels become the unit. Prices and the cost of
    storage are then ten times as high, and the capacity a tenth. The lag and its cover must go.
    """
    rows = bs.datasets.tenders()
    return bs.Model(
        bs.forecast(10_000 * bs.datasets.wti()),
        arrival_rate=40,
        win=bs.fit_rivals(rows.bid, 0.9 * rows.estimate, rows.tender).curve,
        holding=bs.LinearHolding(15_000, 0.05),
        project_cost=300_000,
        capacity=10,
        risk_tolerance=1_000_000,
    )


@cache
def outcome(firm, count, adopters):
    """Tabulate a market of equal firms with entry, in which the first few play DB."""
    strategies = ["DB"] * adopters + ["ZI"] * (count - adopters)
    return bs.equilibrium([firm] * count, strategies, entry=True).to_frame()


def surviving_lead(firm, count):
    """Return DB's lead when all firms adopt it, over its lead when one does."""
    none, one, every = (outcome(firm, count, adopters).gain[0] for adopters in (0, 1, count))
    return (every - none) / (one - none)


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
        "two entrants": surviving_lead(firm, 2),
        "three entrants": surviving_lead(firm, 3),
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


def by_count(firm, most):
    """Tabulate markets of 2 to `most` equal firms, or of as many as are within the limit."""
    rows = {}
    for count in range(2, most + 1):
        try:
            none, one, every = (outcome(firm, count, k).loc[0] for k in (0, 1, count))
        except ValueError as error:
            if "past the limit" not in str(error):
                raise
            break
        rows[count] = {
            "all ZI": none.gain,
            "one DB": one.gain,
            "all DB": every.gain,
            "lead left": surviving_lead(firm, count),
            "stock": every.mean_inventory,
            "price, ZI": none.mean_winning_bid,
            "price, DB": every.mean_winning_bid,
            "regret %": 100 * every.regret / every.gain,
        }
    return pd.DataFrame(rows).T.rename_axis(columns="firms")


def by_adopters(firm):
    """Tabulate what each kind of firm earns, as one firm after another adopts DB."""
    gains = [outcome(firm, SPREAD, k).groupby("strategy").gain.mean() for k in range(SPREAD + 1)]
    return pd.DataFrame(gains, range(SPREAD + 1))[["DB", "ZI"]].rename_axis(columns="adopters")


def show(title, table):
    def written(figure):
        return f"{figure:,.0f}" if figure >= 1000 else f"{figure:.3f}"

    print(f"\n{title}\n{table.to_string(float_format=written, na_rep='-')}")


def draw(tables, path):
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(2, 2, figsize=(9, 6), layout="constrained")
    for (name, (counts, spread)), (left, right) in zip(tables.items(), panels, strict=True):
        left.plot(counts["lead left"], "o-", color="black")
        left.set(title=name, xlabel="firms", ylabel="share of DB's lead that is left")
        left.set(xticks=counts.index, ylim=(0, 1.05))
        right.plot(spread["DB"], "o-", color="#0072B2", label="an adopter (DB)")
        right.plot(spread["ZI"], "s--", color="#D55E00", label="each of the others (ZI)")
        right.set(title=name, xlabel=f"adopters among {SPREAD} firms", ylabel="gain per year")
        right.legend()
    figure.savefig(path, dpi=90)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--most-firms", type=int, default=10, choices=range(2, 11), metavar="N")
parser.add_argument("--figure", metavar="PATH", help="draw one firm's equilibrium policy there")
parser.add_argument("--spread-figure", metavar="PATH", help="draw the larger markets there")
options = parser.parse_args()
report(study())
firms = {"The paper's firm": bs.datasets.paper_model(beta=1), "The contractor": contractor()}
tables = {}
for name, firm in firms.items():
    counts, spread = tables[name] = by_count(firm, options.most_firms), by_adopters(firm)
    show(f"{name}, among more and more equal firms:", counts)
    show(f"{name}, as DB spreads through {SPREAD} firms:", spread)
if options.spread_figure:
    draw(tables, options.spread_figure)
if options.figure:
    pair = [firms["The paper's firm"]] * 2
    bs.plot.market(bs.equilibrium(pair))[0].figure.savefig(options.figure, dpi=100)
