"""What did the fitted mark-up earn? Score it on each file of tenders, and under a winner's curse.

A file needs columns called bid, estimate, tender and date, and floor if there is one. It must hold
no bids of your own. own_tenders.py takes other names, and can leave your bids out.
"""

import argparse
import sys
import warnings
from pathlib import Path

import pandas as pd
from terms import plain_console

import bidstock as bs

COST_SHARES = (0.8, 0.9, 1.0)  # the firm's cost, over the client's estimate
CURSE = 0.5  # the share of the rivals' unusual mark-up that is a cost which the firm missed


def cost_overruns(rows):
    """Return each job's real cost over the expected one, if rivals bid high for a reason."""
    ratios = rows["bid"] / rows["estimate"]
    plausible = ratios.where(ratios.between(0.2, 5))
    by_tender = plausible.groupby(rows["tender"]).mean()
    unusual = (by_tender / by_tender.median() - 1).fillna(0)
    return 1 + CURSE * rows["tender"].map(unusual)


def score(rows, cost_share):
    costs = cost_share * rows["estimate"]

    def backtest(**settings):
        settings |= {"dates": rows["date"], "floors": rows.get("floor")}
        return bs.backtest_bids(rows["bid"], costs, rows["tender"], **settings)

    long = backtest(window=300)
    short = backtest(window=30)
    cursed = backtest(actual_costs=costs * cost_overruns(rows))
    best = long.loc["hindsight"]
    if best["profit"] <= 0:
        return {"scored": f"{best['tenders']:,.0f}", "best mark-up": "none"}
    promised = long.loc["fitted", "promised"]
    return {
        "scored": f"{best['tenders']:,.0f}",
        "best mark-up": f"{best['markup']:.0%}",
        "fit on 300": f"{long.loc['fitted', 'profit'] / best['profit']:.0%}",
        "fit on 30": f"{short.loc['fitted', 'profit'] / best['profit']:.0%}",
        "cost + 10%": f"{long.loc['cost + 10%', 'profit'] / best['profit']:.0%}",
        "kept": f"{long.loc['fitted', 'profit'] / promised:.0%}",
        "kept, cursed": f"{cursed.loc['fitted', 'profit'] / promised:.0%}",
    }


def score_file(path):
    rows = bs.read_tenders(path) if path else bs.datasets.tenders()
    missing = [name for name in ("tender", "date") if name not in rows]
    if missing:
        raise ValueError(f"it has no column called {missing[0]!r}; add one, or rename it.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scores = {share: score(rows, share) for share in COST_SHARES}
    for note in dict.fromkeys(str(each.message) for each in caught):  # each backtest repeats them
        print(f"Note on {path or 'the shipped tenders'}: {note}", file=sys.stderr)
    return pd.DataFrame.from_dict(scores, orient="index")


plain_console()
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("paths", nargs="*", type=Path, help="CSV files or workbooks of bids")
names = []
tables = []
for path in parser.parse_args().paths or [None]:
    try:
        tables.append(score_file(path))
    except (OSError, ValueError, ImportError) as error:
        sys.exit(f"{path}: {error}")
    names.append(path.stem if path else "shipped")
print("Fits and cost + 10% are shares of what the best mark-up earned in hindsight.")
print("Kept is the share of its promised profit that the fit on 300 earned.\n")
print(pd.concat(tables, keys=names, names=["tenders", "cost"]).fillna("-").to_string())
