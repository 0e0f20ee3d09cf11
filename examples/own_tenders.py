"""From published bids to the mark-up to bid, its chance, and what it would have earned."""

import argparse
import csv
import io
import sys
import warnings
from pathlib import Path

import pandas as pd
from terms import plain_console

import bidstock as bs

WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how their files start

plain_console()
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", nargs="?", help="a CSV or workbook with a row for each rival's bid")
parser.add_argument("--bid", default="bid", help="the column of bids, for whole jobs")
parser.add_argument("--estimate", default="estimate", help="the column of estimates")
parser.add_argument("--tender", help="the column that labels tenders; by default 'tender', if any")
parser.add_argument("--date", help="the column of dates; by default 'date', if any")
parser.add_argument("--actual", help="a column of what the jobs would really have cost")
parser.add_argument("--cost-share", type=float, default=0.9, help="your cost over the estimate")
parser.add_argument("--window", type=int, default=300, help="the tenders that each test fit sees")
parser.add_argument("--sheet", default="0", help="a workbook's sheet, by name or position")
parser.add_argument("--decimal", choices=".,", help="the decimal mark, if it is unclear")
parser.add_argument("--dayfirst", action=argparse.BooleanOptionalAction)
parser.add_argument("--plot", metavar="PATH", help="draw profit against mark-up there")
options = parser.parse_args()


def key(header):
    return " ".join(str(header).split()).casefold()


def tables(content):
    """Yield the ways in which a file's cells might be read."""
    if content.startswith(WORKBOOKS):
        sheet = int(options.sheet) if options.sheet.isdecimal() else options.sheet
        yield pd.read_excel(io.BytesIO(content), sheet, header=None, engine="calamine")
        return
    try:
        text = content.decode("utf-16" if b"\0" in content[:99] else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    for separator in ",;\t|":
        lines = csv.reader(io.StringIO(text, newline=None), delimiter=separator)
        yield pd.DataFrame([dict(enumerate(cells)) for cells in lines])


def read(path):
    """Return the rows below the header that names the bids, by their line in the file."""
    for cells in tables(Path(path).read_bytes()):
        cells.index += 1
        for line, row in cells.head(50).iterrows():
            if key(options.bid) in map(key, row):
                rows = cells.loc[line + 1 :].set_axis([*map(key, row)], axis=1)
                rows = rows.map(lambda cell: cell.strip() or None if type(cell) is str else cell)
                return rows.dropna(how="all")
    raise ValueError(f"{path} has no column {options.bid!r}; name the bids' column with --bid.")


def column(rows, option, default=None):
    """Return the column that an option names. A default one may be absent."""
    name = getattr(options, option)
    if name is None:
        return rows.get(default)
    if list(rows).count(key(name)) != 1:
        raise ValueError(f"--{option} is {name!r}; pass one of the columns {list(rows)}.")
    return rows[key(name)]


def money(cells):
    """Read sums such as 1250.5, $1,250.50 or 1.250,50 €."""
    if cells is None:
        return None
    written = cells.map(lambda cell: type(cell) is str)
    text = cells[written].astype(str).str.replace(r"[\s'’$€£¥]|\b[A-Z]{3}\b", "", regex=True)
    text = text[~text.str.fullmatch(r"(?i)[-–.]*|#?n/?a|nan|null|none|withdrawn")]
    readings = []
    errors = []
    for mark in options.decimal or ".,":
        group = "," if mark == "." else "."
        valid = text.str.fullmatch(
            rf"-?(\d+|\d{{1,3}}([{group}]\d{{3}})+)([{mark}]\d*)?([eE]\+?\d+)?"
        )
        if valid.all():
            readings.append(text.str.replace(group, "").str.replace(mark, ".").astype(float))
        else:
            errors.append(valid.idxmin())
    if not readings:
        raise ValueError(f"Line {max(errors)} has {cells[max(errors)]!r}; make it a number.")
    if not readings[0].equals(readings[-1]):
        raise ValueError(f"The column {cells.name!r} reads two ways; pass --decimal . or ,")
    return cells.mask(written).astype(float).fillna(readings[0])


def advise(rows):
    bids = money(column(rows, "bid"))
    costs = options.cost_share * money(column(rows, "estimate"))
    tenders = column(rows, "tender", default="tender")
    dates = column(rows, "date", default="date")
    if dates is not None and options.dayfirst is not None:
        dates = pd.to_datetime(dates, dayfirst=options.dayfirst)
    print(
        f"Your cost is taken as {options.cost_share:.0%} of the estimate, and rivals do not react."
    )
    if tenders is None:
        print("No column labels the tenders, so each row counts as one tender's lowest bid.")
    if dates is None:
        print("No column gives dates, so the rows count as oldest first.")
    settings = {"dates": dates, "window": options.window}
    settings["actual_costs"] = money(column(rows, "actual"))
    fit = bs.fit_rivals(bids, costs, tenders)
    print(f"\nFrom all {fit.lowest.size:,} tenders:")
    if fit.lowest.max() <= 0:
        sys.exit("Do not bid: no mark-up would have won any of them.")
    print(f"Bid cost + {fit.markup:.1%}, with a standard error of {fit.markup_error:.1%}.")
    print(f"That wins {fit.chance:.0%} of the time.")
    if fit.lowest.size <= 30:
        print("\nIt takes more than 30 tenders to test that advice.")
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Of .* rows, left out")  # the fit has said so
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
except (OSError, ValueError, TypeError, ImportError, csv.Error) as error:
    sys.exit(f"{error}\nSee --help for this script's options.")
