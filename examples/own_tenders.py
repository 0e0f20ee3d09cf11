"""From published bids to the mark-up to bid, its chance, and what it would have earned."""

import argparse
import sys
import warnings

from terms import plain_console

import bidstock as bs

COLUMNS = ("bid", "estimate", "tender", "date", "bidder", "floor", "client")
VALUES = ("sheet", "decimal", "encoding", "duplicates", "date_format")
FLAGS = ("dayfirst", "yearfirst")

plain_console()
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", nargs="?", help="a CSV or workbook of bids")
parser.add_argument("--bid", nargs="+", help="the column of bids, or one column for each bidder")
parser.add_argument("--estimate", help="the column of estimates, for whole jobs")
parser.add_argument("--tender", nargs="+", help="the column or columns that label tenders")
parser.add_argument("--date", help="the column of dates")
parser.add_argument("--bidder", help="the column that says who made each bid")
parser.add_argument("--floor", help="the column of the lowest bids that the client would accept")
parser.add_argument("--client", help="the name under which the estimate is listed as a bidder")
parser.add_argument("--own", nargs="+", help="your own name as a bidder, to leave your bids out")
parser.add_argument("--actual", help="a column of what the jobs would really have cost")
parser.add_argument("--cost-share", type=float, default=0.9, help="your cost over the estimate")
parser.add_argument("--window", type=int, default=300, help="the tenders that each test fit sees")
for name in VALUES:
    parser.add_argument(f"--{name.replace('_', '-')}", help="as for bidstock.read_tenders")
for name in FLAGS:
    parser.add_argument(f"--{name}", action=argparse.BooleanOptionalAction)
parser.add_argument("--where", nargs=2, action="append", metavar=("COLUMN", "VALUE"))
parser.add_argument("--plot", metavar="PATH", help="draw profit against mark-up there")
options = parser.parse_args()


def read(path):
    """Read the columns that were named. Any other is the column with the option's own name."""
    settings = {name: getattr(options, name) for name in COLUMNS + VALUES + FLAGS}
    settings = {name: value for name, value in settings.items() if value is not None}
    settings["where"] = dict(options.where or [])
    if len(options.bid or []) == 1:
        settings["bid"] = options.bid[0]
    if (options.sheet or "").isdecimal() and len(options.sheet) < 4:  # a position, and not a year
        settings["sheet"] = int(options.sheet)
    rows = bs.read_tenders(path, **settings)
    if options.actual:
        rows["actual"] = bs.read_tenders(path, **settings | {"floor": options.actual})["floor"]
    return rows


def advise(rows):
    bids = rows["bid"]
    costs = options.cost_share * rows["estimate"]
    tenders = rows.get("tender")
    dates = rows.get("date")
    print(
        f"Your cost is taken as {options.cost_share:.0%} of the estimate, and rivals do not react."
    )
    if not options.own:
        print("If any of these bids are your own, you must leave them out, with --own.")
    if tenders is None:
        print("No column labels the tenders, so each row counts as one tender's lowest bid.")
    if dates is None:
        print("No column gives dates, so the rows count as oldest first.")
    market = {"floors": rows.get("floor"), "bidders": rows.get("bidder"), "own": options.own}
    settings = {"dates": dates, "window": options.window, "actual_costs": rows.get("actual")}
    settings |= market
    fit = bs.fit_rivals(bids, costs, tenders, dates=dates, **market)
    print(f"\nFrom all {fit.lowest.size:,} tenders:")
    if fit.lowest.max() <= 0:
        sys.exit("Do not bid: no mark-up would have won any of them.")
    print(f"Bid cost + {fit.markup:.1%}, with a standard error of {fit.markup_error:.1%}.")
    if fit.markup_range:
        least, most = fit.markup_range
        print(f"Stretches of about 300 tenders give {least:.1%} to {most:.1%}.")
        print("Believe whichever is wider, as the standard error takes the market as unchanging.")
    void = fit.markup < fit.floors
    if void.any():
        won = ~void & (fit.markup < fit.lowest)
        print(f"That would have been void {void.mean():.0%} of the time, and won {won.mean():.0%}.")
    else:
        print(f"That wins {fit.chance:.0%} of the time.")
    if fit.lowest.size <= 30:
        print("\nIt takes more than 30 tenders to test that advice.")
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=bs.BidstockWarning)  # the fit has given them
        table = bs.backtest_bids(bids, costs, tenders, **settings)
        if options.plot:
            bs.plot.markups(bids, costs, tenders, **settings).figure.savefig(options.plot)
    print(f"\nBidding on each of {table['tenders'].iloc[0]:,} tenders, from up to", end=" ")
    print(f"{options.window} of earlier dates:")
    shares = {name: table[name].map("{:.1%}".format) for name in ("markup", "win_rate")}
    print(table.drop(columns="tenders").round(2).assign(**shares).to_string())
    print("Profit is per tender, in per cent of its cost. low to high is a 90% interval.")


try:
    advise(read(options.path) if options.path else bs.datasets.tenders())
except (OSError, ValueError, TypeError, ImportError) as error:
    sys.exit(f"{error}\nThis script takes such arguments as options, as in --bid; see --help.")
