"""From your own price file to a recommendation, with what such advice has earned and can lose."""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from terms import RULE, file_parser, make_model, read_file, walk

import bidstock as bs

HORIZON = 3  # years


def report(past, periods):
    """Say what the policy earned out of sample."""
    profits = periods.pivot(index="start", columns="strategy", values="marked_profit")
    if np.allclose(profits["DB"], profits["ZI"], rtol=1e-9, atol=0):
        print("The policy never bought stock, so this history says nothing of what stock earns.")
        return
    print(f"It earned {past['lead']:+.1f}% against holding no stock, and had promised", end=" ")
    print(f"{past['promised']:+.1f}%.")
    if np.isfinite(past["low"]):
        print(f"A 90% interval for that lead is {past['low']:+.1f}% to {past['high']:+.1f}%.")
    print(f"Its worst year, from {past['worst_start']:%Y-%m}, was {past['worst']:+.0f}%", end=" ")
    print("of a year's profit without stock.")
    if past["lead"] <= 0:
        print("Stock did not pay on this history.")
    elif not past["low"] > 0:
        print("That lead could be luck.")


parser = file_parser(__doc__, required=True)
parser.add_argument("--stock", type=int, default=0, help="the units on hand today")
parser.add_argument("--years", type=float, default=10, help="the years of history to fit on")
parser.add_argument("--risk-tolerance", type=float, help="in multiples of the median price")
options = parser.parse_args()

prices = read_file(options)
fit = partial(bs.forecast, years=options.years)
try:
    chain = fit(prices)
    recent = prices[prices.index[-1] - pd.DateOffset(years=6) :]
    model = make_model(chain, recent, options.risk_tolerance)
    advice = bs.advise(model, inventory=options.stock)
    zi = bs.solve(model, "ZI").policy
    db = bs.solve(model, "DB", max_inventory=options.stock).policy
except ValueError as error:
    sys.exit(str(error))

print(f"{len(prices):,} prices from {prices.index[0]:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}")
print(f"{RULE}\nMoney is in the file's unit of price, and profit is marked to market.")
print(f"\nThe price reverts towards {chain.process.median:.4g}, at this speed a year:")
print(chain.evidence().round(2))

price = advice.price
print(f"\n{advice}\n")
buying = np.flatnonzero(db.base_stock)
if not buying.size:
    print("Stock does not pay at any price: buy for each project as you win it.")
elif not db.order(0, price):
    print(f"Stock does not pay at today's price. It does below {chain.edges[buying[-1] + 1]:.4g}.")
neutral = replace(model, risk_tolerance=None)
promised = 100 * (bs.evaluate(neutral, db).gain / bs.evaluate(neutral, zi).gain - 1)
print(f"If the forecast is right, the policy earns {promised:.1f}% more than holding no stock.")

print("\nOn your own history, refitting each year:")
window = np.clip((prices.index[-1] - prices.index[0]).days // 365 - 2, 1, 6)
try:
    periods = walk(
        prices, fit, options.risk_tolerance, window, expanding=True, strategies=["ZI", "DB"]
    )
    past = bs.summarize(periods).loc["DB"]
except ValueError as error:
    print(f"The series is too short or too odd for this test. {error}")
else:
    report(past, periods)

start = {"inventory": options.stock, "price": price, "runs": 4000, "seed": 0}
world = replace(model, chain=chain.random_walk())
without, held = (bs.simulate(world, policy, HORIZON, **start).marked for policy in (zi, db))
# On a random walk the expected price gain is 0, so leaving it out only removes noise.
loss = (without.margin - without.costs) - (held.margin - held.costs)
bad = np.quantile(without.profits - held.profits, 0.95)
print(f"\nIf the price never reverts, over the next {HORIZON} years:")
print(f"A firm that buys no stock earns a margin of {without.margin:,.5g}.")
print(f"This policy loses {loss:,.4g} against it on average, and over {bad:,.4g} one time in 20.")
