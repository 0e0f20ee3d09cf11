"""Layouts that read without an error, and would still give wrong advice."""

import numpy as np
import pandas as pd

from ..._support.checks import Ints
from ..numbers import read_number
from ..report import Report
from ..table import cell
from ..words import HEADERS, words_in
from .sheet import Sheet

_FEWEST = 5  # tenders, that show a pattern


def check_layout(
    bids: pd.DataFrame, rows: Ints, sheet: Sheet, duplicates: str | None, report: Report
) -> None:
    """Look over the result, whose bids start on these rows."""
    columns = sheet.columns
    if columns.tender is None and not columns.by_bidder:
        _refuse_missing_labels(bids, sheet)
        report.doubt(_estimates_written_once(bids))
    if columns.tender is None and columns.by_bidder and duplicates != "sum":
        report.doubt(_one_contract(sheet))
    if len(columns.bids) == 1:
        report.doubt(_other_bidders_columns(bids.set_axis(rows), sheet))
    report.doubt(_named_like_an_estimate(bids))
    report.doubt(_unread_estimates(sheet))


def share_a_cost(costs: pd.DataFrame) -> bool:
    """Say whether so many rows share a job's figures that they must be bids for the same jobs."""
    repeated = costs.dropna().duplicated()
    return bool((~repeated).sum() >= _FEWEST and repeated.mean() >= 1 / 3)


def _refuse_missing_labels(bids: pd.DataFrame, sheet: Sheet) -> None:
    """Refuse rows with no labels, if they look like several bids for each tender."""
    if "estimate" in bids and share_a_cost(bids.filter(["estimate", "date"])):
        headers = sheet.headers
        others = [c for c in range(len(headers.names)) if c not in sheet.columns.bids]
        raise ValueError(
            "path has no column 'tender', but many rows share an estimate, as the bids for one "
            f"tender do. Pass tender= the column or columns that label them, among "
            f"{headers.labels(others)}. If each row is a tender's lowest bid, pass tender=[]."
        )


def _estimates_written_once(bids: pd.DataFrame) -> str | None:
    if "estimate" not in bids or not 1 / 3 <= bids["estimate"].isna().mean() < 1:
        return None
    return (
        "Many rows have no estimate. If it is written once for each tender, pass tender= the "
        "column that labels them."
    )


def _one_contract(sheet: Sheet) -> str | None:
    headers = sheet.headers
    words = words_in(" ".join(text for titles in headers.titles for text in titles))
    if not words & HEADERS["of_items"]:
        return None
    return (
        "Each row counts as a tender, but the header looks like that of line items. If the sheet "
        "is one contract, pass duplicates='sum'."
    )


def _other_bidders_columns(bids: pd.DataFrame, sheet: Sheet) -> str | None:
    """Name the unread columns that hold sums now above and now below the bids, as rivals' do."""
    if "tender" in bids and bids["tender"].duplicated().any():
        return None
    headers = sheet.headers
    used = [*sheet.columns.bids, *sheet.columns.sums.values()]
    sample = {n: row for n, row in headers.table.sample.items() if n in bids.index}
    ours = bids.loc[list(sample), "bid"].to_numpy()
    rivals = []
    for c in sorted(set(range(len(headers.names))) - set(used)):
        sums = [[read_number(cell(row, c), mark) for mark in ".,"] for row in sample.values()]
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.reshape(sums, (-1, 2)) / ours[:, None]
        below = ((ratios > 0.5) & (ratios < 1)).any(axis=1).sum()
        above = ((ratios > 1) & (ratios < 2)).any(axis=1).sum()
        if min(below, above) >= 2 and below + above > 0.8 * np.isfinite(ratios).any(axis=1).sum():
            rivals.append(c)
    if len(rivals) < 2:
        return None
    return (
        f"The columns {headers.labels(rivals)} look like other bidders' bids. If they are, pass "
        "bid= a list of them all."
    )


def _named_like_an_estimate(bids: pd.DataFrame) -> str | None:
    for name in bids["bidder"].unique() if "bidder" in bids else ():
        words = words_in(str(name))
        short_form = words <= HEADERS["short_estimate"] | HEADERS["beside_estimate"]
        if words & HEADERS["estimate"] or (words & HEADERS["short_estimate"] and short_form):
            return (
                f"The bidder {name!r} is named like the client's estimate, and would pass for a "
                f"rival. If it is that, pass client={name!r}."
            )
    return None


def _unread_estimates(sheet: Sheet) -> str | None:
    """Mention a column called "estimate", if the client's rows have taken its place."""
    if sheet.client is None or sheet.columns.estimate is not None:
        return None
    unread = [c for c in sheet.headers.matches("estimate") if c not in sheet.columns.bids]
    if not unread:
        return None
    return f"The estimates are the client's. To use column 'estimate', pass estimate={unread[0]}."
