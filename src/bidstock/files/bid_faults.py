"""Layouts of tenders that read without an error, and would still give wrong advice.

Each function takes the bids so far, indexed by their rows' positions in the table.
"""

import numpy as np
import pandas as pd

from .headers import Headers
from .numbers import read_number
from .report import Report
from .table import Table, cell

_FEWEST = 5  # tenders, that show a pattern


def share_a_cost(costs: pd.DataFrame) -> bool:
    """Say whether so many rows share a job's figures that they must be bids for the same jobs."""
    repeated = costs.dropna().duplicated()
    return bool((~repeated).sum() >= _FEWEST and repeated.mean() >= 1 / 3)


def refuse_missing_labels(bids: pd.DataFrame, headers: Headers, used: list[int]) -> None:
    """Refuse rows with no labels, if they look like several bids for each tender."""
    if "estimate" in bids and share_a_cost(bids.filter(["estimate", "date"])):
        others = [c for c in range(len(headers.names)) if c not in used]
        raise ValueError(
            "path has no column 'tender', but many rows share an estimate, as the bids for one "
            f"tender do. Pass tender= the column or columns that label them, among "
            f"{headers.labels(others)}. If each row is a tender's lowest bid, pass tender=[]."
        )


def other_bidders_columns(
    bids: pd.DataFrame, headers: Headers, used: list[int | None]
) -> str | None:
    """Name the unread columns that hold sums now above and now below the bids, as rivals' do."""
    if "tender" in bids and bids["tender"].duplicated().any():
        return None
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


def without_the_client(bids: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Leave out a "bidder" whose bid is the estimate in most tenders, and never anything else."""
    if not {"bidder", "estimate"} <= set(bids):
        return bids
    at_the_estimate = (bids["bid"] == bids["estimate"]).groupby(bids["bidder"].to_numpy())
    tenders = bids["tender"].nunique() if "tender" in bids else len(bids)
    listed = at_the_estimate.all() & (at_the_estimate.size() >= max(tenders / 2, 2))
    for name in listed.index[listed]:
        rows = bids["bidder"] == name
        report.skip(f"the client's estimate listed as the bidder {name!r}", bids.index[rows])
        bids = bids[~rows]
    return bids


def merged(bids: pd.DataFrame, duplicates: str | None, table: Table) -> pd.DataFrame:
    """Merge each bidder's rows in a tender as the user asks, or else refuse line items."""
    keys = ["tender", "bidder"]
    if not set(keys) <= set(bids):
        if duplicates:
            raise ValueError(
                f"duplicates is {duplicates!r}, which merges one bidder's rows in one tender; name "
                "the columns of both, with tender= and bidder=."
            )
        return bids
    if duplicates:
        rules = dict.fromkeys(bids.columns.drop(keys), "first") | {"bid": duplicates}
        groups = bids.groupby(keys, sort=False)
        result = groups.agg(rules)
        if duplicates == "sum" and "estimate" in bids and groups["estimate"].nunique().max() > 1:
            result["estimate"] = groups["estimate"].sum()  # each item has an estimate of its own
        return result.reset_index()
    again = bids.duplicated([*keys, *bids.filter(["date"])])
    if again.mean() < 1 / 3:
        return bids
    # Several rounds of bidding also repeat a bidder, and do no harm. Their bids are for the whole
    # job, so they are near the estimate, and the repeated rows differ in nothing but the bid.
    whole_jobs = "estimate" in bids and (bids["bid"] / bids["estimate"]).median() > 0.7
    whole_jobs = whole_jobs and again.equals(bids.duplicated([*bids.columns.drop("bid")]))
    if not whole_jobs:
        first = bids[again].iloc[0]
        raise ValueError(
            f"path has several rows for most bidders in a tender, as for '{first['bidder']}' on "
            f"{table.where(bids.index[again][0])}. If they are line items, pass duplicates='sum', "
            "or where= to read only the totals. If they are lots, add that column to tender=."
        )
    return bids
