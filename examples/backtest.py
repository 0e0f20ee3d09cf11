"""Fit on the past, trade the next year, and repeat: on WTI, or on a price file of your own."""

import sys

from terms import RULE, file_parser, read_file, walk

import bidstock as bs

options = file_parser(__doc__, required=False).parse_args()
prices = read_file(options) if options.path else bs.datasets.wti()

print(RULE)
print("Profit is marked to market, in money a year. Leads are in per cent of ZI's profit.")
for fit in (bs.forecast, bs.calibrate):
    try:
        if fit is bs.forecast:
            fit(prices)  # which warns of a broken series, as the quiet walk does not
        periods = walk(prices, fit)
        summary = bs.summarize(periods)
    except ValueError as error:
        sys.exit(str(error))
    summary["worst_start"] = [start.year for start in summary["worst_start"]]
    print(f"\n{fit.__name__}\n{summary.round(2).to_string()}")
    count = periods["start"].nunique()
    print(f"DB beat ZI in {summary.loc['DB', 'ahead'] * count:.0f} of {count} periods.")
