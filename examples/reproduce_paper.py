"""Reproduce the study of Nie, Boyacı, Gümüş, Ray and Zhang beside its published figures.

Each part is headed by its number in the paper. A cell such as 0.0128|0.0128 has our figure and then
the published one. Given a file of daily prices that covers 2004 to 2009, the script adds that
commodity's historical table.
"""

import sys

import numpy as np
import pandas as pd
from terms import file_parser, read_file

import bidstock as bs

BIDS = np.linspace(0, 1, 101)
GRID = bs.datasets.paper_grid()
POINT = list(GRID)
CHAINS = {name: getattr(bs.datasets, name)().normalized() for name in ("copper", "oil", "platinum")}
PAPER = {name: bs.datasets.published(name) for name in CHAINS}
FIGURES = {"gain_per_step": 4, "db_improvement": 2, "mean_bid": 4, "mean_inventory": 2}
TABLES = {  # the paper's number for each table
    "profit": {"copper": 2, "food": 7, "oil": 8, "platinum": 9},
    "base stock": {"copper": 3, "food": 10, "oil": 11, "platinum": 12},
    "means": {"copper": 4, "food": 13, "oil": 14, "platinum": 15},
    "historical": {"copper": 5, "food": 16, "oil": 17, "platinum": 18},
}
STRATEGIES = ["ZI", "MB", "SB", "DB"]
EXAMPLE_1 = [20, 10, 0, 3, 1, 0, 0, 0, 0, 0]


def heading(text):
    print(f"\n{text}\n{'=' * len(text)}")


def study(chain):
    return bs.sweep(lambda **point: bs.datasets.paper_model(chain, **point), GRID, BIDS)


def wide(table, column):
    """Lay one column out with a row for each point and a column for each strategy."""
    return table.pivot(index=POINT, columns="strategy", values=column)[STRATEGIES]


def beside(ours, paper, column, symbol, strategies):
    """Return columns whose cells hold our figure and the published one."""
    form = f"{{:.{FIGURES.get(column, 3)}f}}".format
    cells = wide(ours, column).map(form) + "|" + wide(paper, column).map(form)
    return cells[strategies].add_prefix(f"{symbol} ")


def show(*parts):
    print(pd.concat(parts, axis=1).reset_index().to_string(index=False))


def differences(ours, paper):
    stocked = ours["strategy"] != "ZI"
    static = ours["strategy"] == "SB"
    same = (ours["base_stock"] == paper["base_stock"])[stocked].sum()
    bids = np.isclose(ours["mean_bid"], paper["mean_bid"])[static].sum()
    largest = {column: f"{(ours[column] - paper[column]).abs().max():.3g}" for column in FIGURES}
    return largest | {"base stocks": f"{same} of 108", "SB bids": f"{bids} of 36"}


def profit_table(name, ours, paper):
    heading(f"Table {TABLES['profit'][name]}: profit rates of the strategies, {name} (ours|paper)")
    show(
        beside(ours, paper, "gain_per_step", "G", STRATEGIES),
        beside(ours, paper, "db_improvement", "RI", STRATEGIES[:3]),
    )


def base_stock_table(name, ours, paper):
    heading(f"Table {TABLES['base stock'][name]}: base stocks by price level, {name}")
    print("Where the paper prints another base stock, it follows ours, as in 4|3.")

    def cell(mine, theirs):
        pairs = zip(mine, theirs, strict=True)
        return " ".join(str(a) if a == b else f"{a}|{b}" for a, b in pairs)

    cells = ours.assign(cell=list(map(cell, ours["base_stock"], paper["base_stock"])))
    show(wide(cells, "cell")[STRATEGIES[1:]])


def means_table(name, ours, paper):
    heading(f"Table {TABLES['means'][name]}: mean bids and mean stocks, {name} (ours|paper)")
    show(
        beside(ours, paper, "mean_bid", "bid", STRATEGIES),
        beside(ours, paper, "mean_inventory", "stock", STRATEGIES[1:]),
    )


def example_1():
    heading("Example 1: base stocks need not fall as the price rises")
    model = bs.Model(CHAINS["copper"], 12, bs.PowerWin(), bs.LinearHolding(0.05), 0.08)
    ours = bs.solve(model).policy.base_stock.tolist()
    print("ours ", ours)
    print("paper", EXAMPLE_1)
    return ours == EXAMPLE_1


def figure_2(results, path):
    heading("Figure 2: DB's improvement (%) by volatility, at beta = 1, theta = 0.1, delta = 0.01")
    data = results.query("beta == 1 and theta == 0.1 and delta == 0.01 and strategy != 'DB'")
    rows = ["volatility", "commodity"]
    columns = ["strategy", "h"]
    table = data.pivot(index=rows, columns=columns, values="db_improvement")
    printed = data.pivot(index=rows, columns=columns, values="published_improvement")
    cells = table.map("{:.2f}".format) + "|" + printed.map("{:.2f}".format)
    print("The published figures are those of Tables 2, 8 and 9 (ours|paper).")
    print(cells.sort_index(axis=1).to_string())
    if path:
        import matplotlib.pyplot as plt

        figure, axes = plt.subplots(1, 3, figsize=(12, 3.4), layout="constrained")
        for ax, (strategy, part) in zip(axes, data.groupby("strategy", sort=False), strict=True):
            bs.plot.sweep(part, "volatility", "db_improvement", by="h", ax=ax)
            ax.set_title(f"over {strategy}")
        figure.savefig(path, dpi=90)


def observations(results):
    heading("Observations 1 to 4: the cases in which each claim holds, in our results")
    by_point = results.set_index(["commodity", *POINT, "strategy"])
    by_point["total_stock"] = by_point["base_stock"].map(sum)
    gain, shortfall, stock, bid, total = (
        by_point[column].unstack()
        for column in ("gain", "db_improvement", "mean_inventory", "mean_bid", "total_stock")
    )

    def rises(values, level):
        order = (
            sorted(CHAINS, key=lambda name: CHAINS[name].std)
            if level == "commodity"
            else GRID[level]
        )
        return (np.diff(values.unstack(level)[order]) > 0).all(axis=1)

    cheap = gain.xs(0.01, level="h")
    claims = {
        "1. At h = 0.01, SB beats MB and ZI": cheap["SB"] > cheap[["MB", "ZI"]].max(axis=1),
        "1. SB falls further behind DB as h rises": rises(shortfall["SB"], "h"),
        "1. MB catches up with DB as h rises": rises(-shortfall["MB"], "h"),
        "1. ZI catches up with DB as h rises": rises(-shortfall["ZI"], "h"),
        **{
            f"2. {name} falls further behind DB as beta rises": rises(shortfall[name], "beta")
            for name in ("ZI", "MB", "SB")
        },
        "2. MB and ZI draw together as beta rises": rises(gain["ZI"] / gain["MB"], "beta"),
        "3. MB holds less stock than DB": stock["MB"] < stock["DB"],
        "3. SB holds more stock than DB": stock["SB"] > stock["DB"],
        "3. ZI and MB bid alike, and above SB and DB": np.isclose(bid["ZI"], bid["MB"])
        & (bid["MB"] > bid[["SB", "DB"]].max(axis=1)),
        "3. SB's bid is within 0.02 of DB's mean": (bid["SB"] - bid["DB"]).abs() < 0.02,
        "4. DB's base stocks rise with volatility": rises(total["DB"], "commodity"),
        "4. DB's mean bid rises with volatility": rises(bid["DB"], "commodity"),
        "4. DB's lead over SB rises with volatility": rises(shortfall["SB"], "commodity"),
    }
    for claim, holds in claims.items():
        print(f"{claim:50}{holds.sum():4} of {len(holds)}")


def table_6(results):
    heading("Table 6: the paper's advice, beside our mean improvement (%) of DB over each strategy")
    advice = {(0.5, 0.01): "SB", (0.5, 0.2): "MB", (2.0, 0.01): "DB", (2.0, 0.2): "ZI"}
    means = results.pivot_table("db_improvement", ["commodity", "beta", "h"], "strategy")
    rows = [(name, *corner) for name in ("platinum", "copper") for corner in advice]
    table = means.loc[rows, ["ZI", "MB", "SB"]].round(1)
    print("Platinum stands for low volatility, and copper for high.")
    print(table.assign(advised=[*advice.values(), *["DB"] * 4]))


def observation_5(results):
    heading("Observation 5: the published historical profits against our long-run gains")
    for name, ours in results.groupby("commodity"):
        gain = wide(ours, "gain")
        profit = wide(PAPER[name], "historical_profit")
        print(f"{name:9}{ranking(gain, profit)}")


def ranking(gain, profit):
    ahead = profit[["ZI", "MB", "SB"]].lt(profit["DB"], axis=0).sum().sum()
    same = (gain.rank(axis=1) == profit.rank(axis=1)).all(axis=1).sum()
    return (
        f"DB is ahead in {ahead} of 108 comparisons; the ranking is the same at {same} of 36 points"
    )


def historical(prices, commodity):
    days = pd.bdate_range("2004-01-01", "2009-11-05")
    if prices.index[0] > days[0] or prices.index[-1] < days[-1]:
        sys.exit("The historical table needs prices from before 2004-01-01 until 2009-11-05.")
    prices = prices.reindex(days, method="ffill")
    dollars = bs.calibrate(prices, periods_per_year=252)
    chain = dollars.normalized()
    prices = dollars.normalize(prices)
    commodity = commodity or min(CHAINS, key=lambda name: abs(CHAINS[name].std - chain.std))
    ours = study(chain)
    paper = bs.datasets.published(commodity)
    profits = []
    for row in ours.itertuples():
        model = bs.datasets.paper_model(chain, **{key: getattr(row, key) for key in POINT})
        policy = bs.solve(model, row.strategy, static_bids=BIDS).policy
        profits.append(bs.backtest(model, policy, prices, 252, "table", runs=0).expected_profit)
    ours["historical_profit"] = profits

    number = TABLES["historical"][commodity]
    heading(f"Table {number}: profits on real prices, {commodity} (ours from your file|paper)")
    show(beside(ours, paper, "historical_profit", "ATP", STRATEGIES))
    ratio = (paper["historical_profit"] / profits)[ours["strategy"] != "SB"]
    print(f"\nLargest differences on this file's chain: {differences(ours, paper)}")
    print(f"Published ZI, MB and DB profits average {ratio.mean():.3f} of their exact expectation,")
    print(f"and range from {ratio.min():.2f} to {ratio.max():.2f}.")
    print(
        f"Observation 5, exactly: {ranking(wide(ours, 'gain'), wide(ours, 'historical_profit'))}."
    )


def verdict(studies, example_agrees, historical_table):
    heading("Verdict")
    print("The largest differences from the paper, and the rows that agree:")
    print(pd.DataFrame({name: differences(ours, PAPER[name]) for name, ours in studies.items()}))
    print()
    for name, ours in studies.items():
        miss = (ours["gain_per_step"] - PAPER[name]["gain_per_step"]).abs().max()
        if miss < 1e-4:
            print(f"{name.title()} is reproduced: G agrees to the last of its four printed places.")
        else:
            print(f"{name.title()} is only approximated: G differs by up to {miss:.4f}.")
    print(f"Example 1 {'agrees exactly' if example_agrees else 'differs'}.")
    print("Our oil series is the closest public one, and is not the paper's own.")
    print("The food index (Tables 7, 10, 13 and 16) is not identified, so it is left out.")
    if not historical_table:
        print("Tables 5, 17 and 18 need daily prices; pass a file of them.")


parser = file_parser(__doc__, required=False)
parser.add_argument("--commodity", choices=[*CHAINS, "food"], help="by default, the most alike")
parser.add_argument("--figure", metavar="PATH", help="draw Figure 2 there")
options = parser.parse_args()
history = read_file(options) if options.path else None

studies = {name: study(chain) for name, chain in CHAINS.items()}
results = pd.concat(
    ours.assign(
        commodity=name,
        volatility=round(CHAINS[name].std, 4),
        published_improvement=PAPER[name]["db_improvement"],
    )
    for name, ours in studies.items()
)
example_agrees = example_1()
for name, ours in studies.items():
    for table in profit_table, base_stock_table, means_table:
        table(name, ours, PAPER[name])
if history is not None:
    historical(history, options.commodity)
figure_2(results, options.figure)
table_6(results)
observations(results)
observation_5(results)
verdict(studies, example_agrees, history is not None)
