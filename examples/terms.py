"""One rule for business terms that fits any commodity, shared by the examples that take a file."""

import argparse
import sys
import warnings
from functools import partial
from pathlib import Path

import bidstock as bs

RULE = """\
Assumed terms, from the last six years of prices: 12 projects a year, of one unit each; the chance
of winning falls to 0 at 1.2 times the highest price (beta = 1, theta = 0.1); a unit in stock costs
5% of the median price plus 5% of the spot price a year."""
VALUES = ("column", "decimal", "duplicates", "sheet", "date_column", "date_format", "encoding")
FLAGS = ("dayfirst", "yearfirst")


def make_model(chain, recent, risk_tolerance=None):
    """State the terms from recent prices. The risk tolerance is in multiples of their median."""
    unit = recent.median()
    return bs.Model(
        chain,
        arrival_rate=12,
        win=bs.PowerWin(beta=1, theta=0.1, ceiling=1.2 * recent.max()),
        holding=bs.LinearHolding(physical=0.05 * unit, financial=0.05),
        risk_tolerance=risk_tolerance and risk_tolerance * unit,
    )


def walk(prices, fit, risk_tolerance=None, window=6, **options):
    """Walk forward under those terms. calibrate sees the window, and forecast all the past."""
    make = partial(make_model, risk_tolerance=risk_tolerance)
    return walk_quietly(make, prices, fit, window, **options)


def walk_quietly(make, prices, fit, window, **options):
    """Walk forward with exact expectations, under the terms of `make(chain, recent_prices)`."""
    settings = {"expanding": fit is bs.forecast, "with_prices": True, "runs": 0} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.BidstockWarning)  # calibrate's would come every year
        return bs.walk_forward(make, prices, window, fit=fit, **settings)


def plain_console():
    """Print warnings as short notes, and survive a Windows console that lacks some letters."""
    warnings.formatwarning = lambda message, *_, **__: f"Note: {message}\n"
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")


def file_parser(description, *, required):
    """Return a parser for a price file's path and the arguments that settle its ambiguities."""
    plain_console()
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("path", nargs=None if required else "?", help="a CSV, text or Excel file")
    for name in VALUES:
        parser.add_argument(f"--{name.replace('_', '-')}", help="as for bidstock.read_prices")
    parser.add_argument("--where", nargs=2, action="append", metavar=("COLUMN", "VALUE"))
    parser.add_argument("--keep-zeros", action="store_true")
    for name in FLAGS:
        parser.add_argument(f"--{name}", action=argparse.BooleanOptionalAction)
    return parser


def _read(options, settings):
    try:
        return bs.read_prices(options.path, **settings)
    except ValueError as error:
        if str(error).startswith("sheet is") and settings["sheet"] != options.sheet:
            return bs.read_prices(options.path, **settings | {"sheet": options.sheet})  # as "2024"
        raise


def read_file(options):
    """Read the file that was named, or stop with the reader's message."""
    settings = {name: getattr(options, name) for name in VALUES + FLAGS}
    settings |= {"where": dict(options.where or []), "keep_zeros": options.keep_zeros}
    for name in ("column", "date_column", "sheet"):
        if (settings[name] or "").isdecimal():
            settings[name] = int(settings[name])
    try:
        return _read(options, settings)
    except (OSError, ValueError, ImportError) as error:
        sys.exit(f"{error}\nThis script takes such arguments as options; see --help.")


def _positive_prices(path, column):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.BidstockWarning)
        try:
            prices = bs.read_prices(path)
        except ValueError:
            if column is None:
                raise
            prices = bs.read_prices(path, column)
    if (prices <= 0).any():
        print(f"{path.name}: left out {(prices <= 0).sum()} prices at or below 0.")
    return prices[prices > 0]


def measure_folder(description, measure):
    """Return `measure(prices)` for each file in the folder that was named, or for shipped WTI."""
    plain_console()
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", nargs="?", type=Path, help="a folder of price files")
    parser.add_argument("--column", help="the price column of any file that has several")
    options = parser.parse_args()
    if options.folder is None:
        return {"wti": measure(bs.datasets.wti())}
    if not options.folder.is_dir():
        sys.exit(f"{options.folder} is not a folder.")
    paths = sorted(path for path in options.folder.iterdir() if path.is_file())
    stems = [path.stem for path in paths]
    results = {}
    for path in paths:
        name = path.stem if stems.count(path.stem) == 1 else path.name
        try:
            results[name] = measure(_positive_prices(path, options.column))
        except ValueError as error:
            print(f"Skipped {path.name}: {error}")
    if not results:
        sys.exit(f"{options.folder} has no price file that could be used.")
    return results
