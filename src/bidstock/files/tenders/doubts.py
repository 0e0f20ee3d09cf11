"""Layouts that read without an error, and would still give wrong advice."""

import numpy as np
import pandas as pd

from ..numbers import read_number
from ..source import Options
from ..table import cell
from ..words import HEADERS, tidy, words_in
from .columns import Columns
from .sheet import Sheet

_FEWEST = 5  # tenders, that show a pattern


def check_arguments(sheet: Sheet, wanted: Columns, options: Options, encoding: str | None) -> None:
    """Mention each argument that has no effect on this file."""

    def idle(argument: str, value: object, reason: str) -> None:
        if value is not None:
            sheet.report.doubt(f"{argument}={value!r} has no effect, since {reason}.")

    if wanted.by_bidder:
        idle("bidder", wanted.bidder, "bid is a list; pass a column of names for each of bids")
    if sheet.table.separator is None:
        idle("encoding", encoding, "path is a workbook")
    orders = {"dayfirst": options.dayfirst, "yearfirst": options.yearfirst}
    if not sheet.columns.date:
        for argument, value in (orders | {"date_format": options.date_format}).items():
            idle(argument, value, "no dates are read; name their column with date=")
    elif options.date_format:
        for argument, value in orders.items():
            idle(argument, value, "date_format gives the order")


def check_layout(bids: pd.DataFrame, sheet: Sheet, duplicates: str | None) -> None:
    """Look over the result, whose index is the row on which each bid starts."""
    columns = sheet.columns
    headers = sheet.headers
    doubt = sheet.report.doubt
    if columns.tender is None and not columns.by_bidder and "estimate" in bids:
        if share_a_cost(bids.filter(["estimate", "date"])):
            others = [c for c in range(len(headers.names)) if c not in columns.bids]
            raise ValueError(
                "path has no column 'tender', but many rows share an estimate, as the bids for one "
                f"tender do. Pass tender= the column or columns that label them, among "
                f"{headers.labels(others)}. If each row is a tender's lowest bid, pass tender=[]."
            )
        if 1 / 3 <= bids["estimate"].isna().mean() < 1:
            doubt("Many rows have no estimate. If it is written once a tender, pass tender= too.")
    if columns.tender is None and columns.by_bidder and duplicates != "sum":
        words = words_in(" ".join(text for titles in headers.titles for text in titles))
        if words & (HEADERS["item"] | HEADERS["quantity"]):
            doubt("Each row is a tender. For the items of one contract, pass duplicates='sum'.")
    if twins := _columns_under_one_name(sheet):
        doubt(
            f"The columns {twins} have the same header, so one bidder may come twice in a tender."
        )
    if len(rivals := _other_bidders_columns(bids, sheet)) > 1:
        found = f"The columns {headers.labels(rivals)} look like other bidders' bids."
        doubt(f"{found} If they are, pass bid= a list of them all.")
    for name in [*filter(_is_an_estimate, bids["bidder"].unique())][:1] if "bidder" in bids else ():
        found = f"The bidder {name!r} is named like the client's estimate, but counts as a rival."
        doubt(f"{found} If it is that, pass client={name!r}.")
    if columns.client is not None and columns.estimate is None:
        for c in set(headers.matches("estimate")) - set(columns.bids):
            doubt(f"The estimates are the client's. To use column 'estimate', pass estimate={c}.")


def _columns_under_one_name(sheet: Sheet) -> list[int]:
    """Return the columns of bids that share their headers, where other such columns do not."""
    bids = [] if sheet.columns.beside else sheet.columns.bids
    headers = pd.Series({c: tidy("|".join(sheet.headers.over(c))) for c in bids}, dtype=object)
    shared = headers.duplicated(keep=False) & (headers != "") & (headers.nunique() > 1)
    return headers.index[shared].tolist()


def share_a_cost(costs: pd.DataFrame) -> bool:
    """Say whether so many rows share a job's figures that they must be bids for the same jobs."""
    repeated = costs.dropna().duplicated()
    return bool((~repeated).sum() >= _FEWEST and repeated.mean() >= 1 / 3)


def _other_bidders_columns(bids: pd.DataFrame, sheet: Sheet) -> list[int]:
    """Return the unread columns that hold sums now above and now below the bids, as rivals' do."""
    if sheet.columns.bids[1:] or ("tender" in bids and bids["tender"].duplicated().any()):
        return []
    used = [*sheet.columns.bids, *sheet.columns.sums.values()]
    sample = {n: row for n, row in sheet.table.sample.items() if n in bids.index}
    ours = bids.loc[list(sample), "bid"].to_numpy()
    rivals = []
    for c in sorted(set(range(len(sheet.headers.names))) - set(used)):
        sums = [[read_number(cell(row, c), mark) for mark in ".,"] for row in sample.values()]
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.reshape(sums, (-1, 2)) / ours[:, None]
        below = ((ratios > 0.5) & (ratios < 1)).any(axis=1).sum()
        above = ((ratios > 1) & (ratios < 2)).any(axis=1).sum()
        if min(below, above) >= 2 and below + above > 0.8 * np.isfinite(ratios).any(axis=1).sum():
            rivals.append(c)
    return rivals


def _is_an_estimate(name: object) -> bool:
    words = words_in(str(name))
    short_form = words <= HEADERS["short_estimate"] | HEADERS["beside_estimate"]
    return bool(words & HEADERS["estimate"] or (words & HEADERS["short_estimate"] and short_form))
