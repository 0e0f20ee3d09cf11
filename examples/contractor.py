"""A contractor bids fixed prices today, and needs the material in three months."""

import sys
from dataclasses import replace

import pandas as pd
from terms import file_parser, read_file

import bidstock as bs

# Assumed terms.
JOBS = {"small": (24, 2), "medium": (12, 10), "large": (4, 30)}  # tenders a year, and units a job
LABOUR_SHARE = 0.4  # of a job's cost, at today's price
MARKUPS, CHANCES = (0.05, 0.12), (0.5, 0.25)  # "we win one in four at 12% over cost"
YARD, LAG = 200, 0.25  # units, and years
STORAGE, INTEREST = 0.03, 0.05  # a year, as shares of today's price and of the spot price
CARRY = 0.03  # forward prices over spot, a year
SHARES = 0.25, 0.5, 0.75, 1  # of each later unit, to try a cover on

parser = file_parser(__doc__, required=False)
parser.add_argument("--unit", type=float, default=1000, help="barrels, tonnes or such in one unit")
parser.add_argument("--stock", type=int, default=0, help="the units in the yard today")
parser.add_argument("--risk-tolerance", type=float, default=20, help="in units at today's price")
options = parser.parse_args()
if options.stock < 0:
    parser.error("--stock must be 0 or more")
prices = read_file(options) if options.path else bs.datasets.wti()

try:
    chain = bs.forecast(prices * options.unit)  # money per unit
    price = chain.last_price
    labour = price * LABOUR_SHARE / (1 - LABOUR_SHARE)  # per unit
    win = bs.MarkupWin(MARKUPS, CHANCES, whole_cost=True)
    projects = [
        bs.Project(rate, win, cost=labour * size, size=size, name=name)  # cost is per project
        for name, (rate, size) in JOBS.items()
    ]
    model = bs.Model(
        chain,
        holding=bs.LinearHolding(STORAGE * price, INTEREST),
        projects=projects,
        capacity=YARD,
        lag=LAG,
        risk_tolerance=options.risk_tolerance * price,
    )
except ValueError as error:
    sys.exit(str(error))
print(f"On {prices.index[-1]:%Y-%m-%d}, a unit costs {price:,.0f}, and its labour {labour:,.0f}.")

covers = {"no cover": None}
for share in SHARES:
    covers[f"forward on {share:.0%}"] = bs.Forward(CARRY, share)
    covers[f"option on {share:.0%}"] = bs.Option(chain.process.volatility, carry=CARRY, share=share)
firms = {name: replace(model, cover=cover) for name, cover in covers.items()}
firms["escalation clause"] = replace(model, escalation=1)
solutions = {name: bs.solve(firm) for name, firm in firms.items()}
gains = pd.Series({name: solution.gain for name, solution in solutions.items()})
best = gains[list(covers)].idxmax()

print("\nThe gain is the long-run profit a year, less the charge for its risk.")
print(gains.sort_values(ascending=False).to_string(float_format="{:,.0f}".format))
print(f"\nThe best cover is: {best}. It adds {gains[best] - gains['no cover']:,.0f} a year.")
worth = gains["escalation clause"] - gains[best]
print(f"An escalation clause in its place is worth {worth:+,.0f} a year to the firm.")

print(f"\nUnder that cover:\n{bs.advise(firms[best], inventory=options.stock)}")

rows = {}
start = {"inventory": min(options.stock, YARD), "price": price, "backlog": True}
for name in dict.fromkeys(["no cover", best, "escalation clause"]):
    year = bs.simulate(firms[name], solutions[name].policy, 1, 20_000, seed=0, **start).marked
    rows[name] = {"mean": year.mean_profit, "bad year": year.quantile(0.05)}
print("\nNext year's profit, marked to market. One year in 20 is worse than the bad one.")
print(pd.DataFrame(rows).T.to_string(float_format="{:,.0f}".format))
