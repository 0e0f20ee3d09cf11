"""What did stock earn? Walk forward on every price file in a folder, with each way of fitting."""

import pandas as pd
from terms import RULE, measure_folder, walk

import bidstock as bs

FITS = {
    "calibrate": (bs.calibrate, None),
    "forecast": (bs.forecast, None),
    "forecast, risk tolerance 3": (bs.forecast, 3),
}


def measure(prices, fit, risk_tolerance):
    """Return DB's summary, and what each calendar year adds to its lead."""
    periods = walk(prices, fit, risk_tolerance, strategies=["ZI", "DB"])
    profit = periods.pivot(index="start", columns="strategy", values="marked_profit")
    lead = 100 * (profit["DB"] - profit["ZI"]) / profit["ZI"].sum()
    middles = periods.groupby("start")["end"].first() - pd.DateOffset(months=6)
    summary = bs.summarize(periods).loc["DB", ["lead", "low", "high", "promised", "worst"]]
    return summary.astype(float), lead.groupby(middles.dt.year).sum()


def measure_each_fit(prices):
    return {name: measure(prices, *settings) for name, settings in FITS.items()}


results = measure_folder(__doc__, measure_each_fit)
print(f"{RULE}\nDB's lead over ZI, marked to market, in per cent of ZI's profit.")
overview = {}
for name in FITS:
    table = pd.DataFrame({series: fits[name][0] for series, fits in results.items()}).T
    print(f"\n{name}\n{pd.concat([table, table.agg(['mean', 'median', 'min'])]).round(1)}")
    years = pd.concat([fits[name][1] for fits in results.values()])
    years = years.groupby(level=0).sum() / len(table)
    last = years.rolling(3, min_periods=1).sum().idxmax()
    best = years.loc[last - 2 : last].sum()
    overview[name] = {
        "mean lead": f"{table['lead'].mean():+.1f}",
        "  the best three years": f"{last - 2}-{last}",
        "  their part of it": f"{best:+.1f}",
        "  all other years' part": f"{years.sum() - best:+.1f}",
        "mean promise": f"{table['promised'].mean():+.1f}",
        "median lead": f"{table['lead'].median():+.1f}",
        "worst series": f"{table['lead'].min():+.1f}",
        "worst year of any series": f"{table['worst'].min():+,.0f}",
        "series that lost": (table["lead"] < 0).sum(),
        "series with a 90% interval above 0": (table["low"] > 0).sum(),
    }
print(f"\nOver {len(results)} series:\n{pd.DataFrame(overview).to_string()}")
