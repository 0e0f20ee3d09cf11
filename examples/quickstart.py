"""The paper's model, and then advice from real tenders and prices, with what it has earned."""

import bidstock as bs

COST_SHARE = 0.9  # assumed: a road builder's cost, over the client's estimate

# Assumed terms of a firm that uses oil. One unit is the oil for one project.
BARRELS = 1000  # in a unit
PROJECTS = 12  # invitations to bid, a year
CEILING = 130  # dollars a barrel; no bid this high wins
STORAGE = 3  # dollars a barrel and year
INTEREST = 0.05  # a year, on the value of the stock
RISK_TOLERANCE = 500_000  # dollars
PRICE, STOCK = 35, 2  # today, in dollars a barrel and in units


def make_model(chain):
    """State the business, with all money in dollars a unit."""
    return bs.Model(
        chain,
        arrival_rate=PROJECTS,
        win=bs.PowerWin(beta=1, theta=0.1, ceiling=CEILING * BARRELS),
        holding=bs.LinearHolding(physical=STORAGE * BARRELS, financial=INTEREST),
        risk_tolerance=RISK_TOLERANCE,
    )


paper = bs.datasets.paper_model()
print("The paper's first copper case")
print("  DB's base stocks, by price level:", bs.solve(paper).policy.base_stock.tolist())
print("  Each strategy's G:", bs.compare(paper)["gain_per_step"].round(4).to_dict(), end="\n\n")

rows = bs.datasets.tenders()
costs = COST_SHARE * rows.estimate
fit = bs.fit_rivals(rows.bid, costs, rows.tender)
earned = bs.backtest_bids(rows.bid, costs, rows.tender, dates=rows.date, markups=[0.05, 0.1, 0.2])
print(f"On Michigan's road tenders, bid cost + {fit.markup:.1%}, which wins {fit.chance:.0%}.")
print("What mark-ups earned on tenders not yet seen, in per cent of a tender's cost")
print(earned[["profit", "low", "high", "promised"]].round(1), end="\n\n")

prices = bs.datasets.wti() * BARRELS
model = make_model(bs.forecast(prices))

table = bs.compare(model)
print(
    f"What each strategy earns on oil if the forecast is right, with {BARRELS:,} barrels a project"
)
for name, row in table.iterrows():
    profit, stock = row["gain"] + row["risk_charge"], row["mean_inventory"]
    print(f"  {name}  ${profit:,.0f} a year, holding {stock:.1f} units on average")

advice = bs.advise(model, PRICE * BARRELS, STOCK)
bid = advice.to_frame().loc[0, "bid"] / BARRELS
print(f"\nAt ${PRICE} a barrel with {STOCK} units in stock,", end=" ")
print(f"buy {advice.order} and bid ${bid:.2f} a barrel.", *advice.notes)

periods = bs.walk_forward(make_model, prices, fit=bs.forecast, expanding=True, runs=0)
past = bs.summarize(periods)
print("\nWhat each earned beyond ZI on prices not yet seen, 1992 to 2018, in per cent")
print(past.loc["MB":, ["lead", "low", "high", "promised", "worst"]].round(1))
print("low to high is a 90% interval, and worst is the worst year.")
