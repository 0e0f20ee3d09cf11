"""What did covers earn? Walk a cautious contractor forward on every price file in a folder."""

import pandas as pd
from terms import measure_folder, walk_quietly

import bidstock as bs

TOLERANCE = 3  # the firm's true risk tolerance, in median prices
WINDOW = 6  # years of prices that set the median
CASES = {
    "no cover": {},
    "no cover, stating half the tolerance": {"tolerance": TOLERANCE / 2},
    "forward, with a carry of 5%": {"cover": bs.Forward(carry=0.05)},
    "full escalation": {"escalation": 1},
}
TERMS = f"""\
Assumed terms: 40 tenders a year of one unit each, needed six months after a win; labour is 40% of a
job; the yard holds 30 units, each at 5% of the median price plus 5% of the spot price a year. Money
is in medians of the last six years' prices, and the risk tolerance is {TOLERANCE}. Prices are
weekly, from 1995."""


def contractor(chain, median, tolerance=TOLERANCE, **contract):
    labour = median * 2 / 3
    return bs.Model(
        chain,
        arrival_rate=40,
        win=bs.MarkupWin(other_cost=labour),
        holding=bs.LinearHolding(physical=0.05 * median, financial=0.05),
        project_cost=labour,
        capacity=30,
        lag=0.5,
        risk_tolerance=tolerance * median,
        **contract,
    )


def yearly_profits(weekly, case):
    """Return DB's marked profit in each year, over the median price that set that year's terms."""
    medians = []

    def make_model(chain, recent):
        medians.append(recent.median())
        return contractor(chain, medians[-1], **case)

    years = walk_quietly(make_model, weekly, bs.forecast, WINDOW, strategies=["DB"])
    profits = years["marked_profit"] / medians
    return profits[years["years"] > 0.5]  # the last period may be a stub


def measure(prices):
    weekly = prices["1995":].resample("W").last().dropna()
    profits = pd.DataFrame({name: yearly_profits(weekly, case) for name, case in CASES.items()})
    if len(profits) < 2:
        raise ValueError(f"it needs {WINDOW + 2} years of prices from 1995 on.")
    return pd.DataFrame(
        {
            "mean year": profits.mean(),
            "worst year": profits.min(),
            "certainty equivalent": profits.mean() - profits.var() / (2 * TOLERANCE),
        }
    )


tables = measure_folder(__doc__, measure)
print(TERMS)
print(f"\nDB's profit, as a mean over {len(tables)} series:")
print((sum(tables.values()) / len(tables)).round(2).to_string())
