"""A first minute with bidstock: the paper's model, a market of two firms, and some advice."""

import numpy as np
import pandas as pd

import bidstock as bs

print("1. The paper's first copper case. G is the profit per step, as in its Table 2.\n")
model = bs.datasets.paper_model()
ours = bs.compare(model, static_bids=np.linspace(0, 1, 101))
published = bs.datasets.published("copper").head(4).set_index("strategy")
table = {
    "strategy": ["zero inventory", "myopic bids", "one static bid", "dynamic bids"],
    "G": ours["gain_per_step"],
    "published": published["gain_per_step"],
}
print(pd.DataFrame(table).round(4).to_string(index_names=False))

print("\n2. DB buys up to a base stock at each price, and bids lower when it holds more.\n")
policy = bs.solve(model, "DB").policy
table = {"price": model.chain.prices, "base stock": policy.base_stock}
for stock in (0, 10, 30):
    table[f"bid with {stock}"] = policy.bid(stock, model.chain.prices)
print(pd.DataFrame(table).round(3).to_string(index=False))

print("\n3. Two firms bid against each other. One uses DB, and the other ZI.\n")
firm = bs.datasets.paper_model(beta=1)
print(bs.equilibrium([firm, firm], ["DB", "ZI"]))

print("\n4. Advice for a paving contractor, from real tenders and oil prices.\n")
rows = bs.datasets.tenders()
costs = 0.9 * rows.estimate  # assumed, as are the firm's terms below
win = bs.fit_rivals(rows.bid, costs, rows.tender).curve
contractor = bs.Model(
    bs.forecast(1000 * bs.datasets.wti()),  # a unit is 1,000 barrels
    holding=bs.LinearHolding(physical=1500, financial=0.05),
    projects=[bs.Project(40, win, size=10, cost=300_000, name="paving")],
    capacity=100,
    lag=0.25,
    cover=bs.Forward(carry=0.03),
    risk_tolerance=1_000_000,
)
print(bs.advise(contractor))
