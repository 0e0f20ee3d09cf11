"""Make bids of the entries, and merge one bidder's rows in one tender if asked."""

import numpy as np
import pandas as pd
from pandas import DataFrame

from ..source import Options
from .items import summed
from .names import nameless
from .sheet import Sheet
from .totals import totals_to_skip
from .twice import ITEMS, LOTS, check_bidders

LONGEST_TENDER = 180  # days between its bids. Rows further apart are two tenders with one label.


def merge(entries: DataFrame, sheet: Sheet, options: Options) -> tuple[DataFrame, DataFrame]:
    """Return a row for each bid, with a number for its ``tender``, and the entries that it used."""
    duplicates = options.duplicates
    report = sheet.report
    totals = totals_to_skip(entries, sheet, itemised=duplicates == "sum")
    entries = report.without(entries, totals, "a total")
    entries = entries.assign(tender=_tenders(entries, sheet, duplicates))
    entries["group"] = _groups(entries, sheet, duplicates)
    if duplicates == "sum":
        entries, bids = summed(entries, sheet)
        bids = bids[(bids["bid"] != 0) | options.keep_zeros]
        entries = report.without(entries, ~entries["group"].isin(bids["group"]), "no bid")
    else:
        words = entries["row"][entries["worded"] & sheet.columns.by_bidder]
        report.doubt(f"Words count as no bid {len(words):,} times, first on LINE.", words)
        made = entries["bid"].notna() & ((entries["bid"] != 0) | options.keep_zeros)
        entries = bids = report.without(entries, ~made, "no bid")
        if duplicates:
            rules = dict.fromkeys(entries.columns.drop("group"), "first") | {"bid": duplicates}
            bids = entries.groupby("group", sort=False, as_index=False).agg(rules)
        elif sheet.bidders is not None:
            check_bidders(bids, sheet)
    if bids.empty:
        columns = sheet.headers.labels(sheet.columns.bids)
        raise ValueError(f"path has no bids for a whole job in {columns}.")
    bids, spare, reason = _without_the_client(_with_tenders_facts(bids, sheet), sheet)
    return bids, report.without(entries, entries["group"].isin(spare["group"]), reason)


def _tenders(entries: DataFrame, sheet: Sheet, duplicates: str | None) -> pd.Series:
    """Give each tender a number. Rows far apart in time are two, though they share a label."""
    columns = sheet.columns
    one_contract = columns.by_bidder and columns.tender is None and duplicates == "sum"
    if not columns.tender and not one_contract:
        return pd.Series(pd.factorize(entries["row"])[0], entries.index)
    if "date" not in entries:
        return entries["label"]
    by_time = entries[["label", "date"]].sort_values(["label", "date"])
    gap = by_time["date"].diff() > pd.Timedelta(days=LONGEST_TENDER)
    return (gap | (by_time["label"].diff() != 0)).cumsum().reindex(entries.index) - 1


def _groups(entries: DataFrame, sheet: Sheet, duplicates: str | None) -> pd.Series:
    """Give the entries numbers, which those to be merged share."""
    alone = pd.Series(np.arange(len(entries)), entries.index)
    if not duplicates:
        return alone
    if sheet.bidders is None or not (sheet.columns.tender or sheet.columns.by_bidder):
        raise ValueError(
            f"duplicates is {duplicates!r}, which merges one bidder's rows in one tender; name "
            "the columns of both, with tender= and bidder=."
        )
    unnamed = nameless(sheet)[entries["bidder"]]
    sheet.report.doubt(
        "Rows with no bidder, as on LINE, count as whole bids. If they are not, name their bidder.",
        entries["row"][unnamed & entries["bid"].notna()],
    )
    return entries.groupby(["tender", "bidder", alone.where(unnamed, -1)], sort=False).ngroup()


def _with_tenders_facts(bids: DataFrame, sheet: Sheet) -> DataFrame:
    """Give each bid its tender's last date, and any estimate or floor that it lacks."""
    tenders = bids.groupby("tender", sort=False)
    firsts = {name: tenders[name].transform("first") for name in sheet.columns.sums}
    if "estimate" in firsts and sheet.columns.tender:
        strays = abs(bids["estimate"] - firsts["estimate"]) > 1e-6 * abs(firsts["estimate"])
        sheet.report.refuse(
            "path has a bid with no label on LINE, whose estimate is not that above; label it.",
            bids["row"][strays & ~sheet.labelled[bids["row"]]],
        )
    bids = bids.fillna(firsts) if firsts else bids.copy()
    if "date" in bids:
        last = tenders["date"].transform("max")
        short = last - tenders["date"].transform("min") <= pd.Timedelta(days=LONGEST_TENDER)
        bids["date"] = last.where(short, bids["date"])
    return bids


def _without_the_client(bids: DataFrame, sheet: Sheet) -> tuple[DataFrame, DataFrame, str]:
    """Take the client out of the bidders. Return its bids that are not used too, and why."""
    if sheet.columns.client is None and sheet.bidders is not None and "estimate" in bids:
        equal = abs(bids["bid"] - bids["estimate"]) <= 1e-9 * bids["estimate"]
        same = equal.groupby(bids["bidder"])
        often = same.transform("size") >= max(bids["tender"].nunique() / 2, 2)
        listed = same.transform("all") & often
        names = " and ".join(map(repr, sheet.bidders[bids["bidder"][listed].unique()]))
        return bids[~listed], bids[listed], f"the client's estimate listed as the bidder {names}"
    client = bids[bids["client"]]
    bids = bids[~bids["client"]]
    if sheet.columns.client is None or "estimate" in bids:
        return bids, client, "the client's estimate, as estimate= names a column"
    distinct = client.drop_duplicates(["tender", "bid"])
    twice = distinct["row"][distinct.duplicated("tender")]
    sheet.report.refuse(f"client has two estimates for a tender, as on LINE. {ITEMS} {LOTS}", twice)
    bids = bids.assign(estimate=bids["tender"].map(client.groupby("tender")["bid"].first()))
    lacking = bids["row"][bids["estimate"].isna()]
    sheet.report.doubt("Some tenders, as that on LINE, have no estimate from the client.", lacking)
    unbid = client[~client["tender"].isin(bids["tender"])]
    return bids, unbid, "an estimate for a tender that has no bid"
