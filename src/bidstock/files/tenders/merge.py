"""Step 4. Make bids of the entries, and merge one bidder's rows in one tender if asked."""

import numpy as np
import pandas as pd

from ..source import Options
from .account import Ledger
from .entries import Names
from .fill import WHOLE_JOB, is_no_label
from .items import summed
from .sheet import Sheet
from .totals import without_totals

LONGEST_TENDER = 180  # days between its bids. Rows further apart are two tenders with one label.


def merge(
    entries: pd.DataFrame,
    names: Names,
    sheet: Sheet,
    options: Options,
    ledger: Ledger,
) -> pd.DataFrame:
    """Return a row for each bid, with the columns of an entry and a number for its ``tender``."""
    duplicates = options.duplicates
    entries = without_totals(entries, sheet, ledger)
    entries = entries.assign(tender=_tenders(entries, sheet, duplicates))
    entries["group"] = _groups(entries, names, sheet, duplicates, ledger)
    if duplicates == "sum":
        entries, bids = summed(entries, names, sheet, ledger)
        bids = bids[(bids["bid"] != 0) | options.keep_zeros]
        entries = ledger.without(entries, ~entries["group"].isin(bids["group"]), "no bid")
    else:
        made = entries["bid"].notna() & ((entries["bid"] != 0) | options.keep_zeros)
        _mention_words(entries, sheet, ledger)
        entries = bids = ledger.without(entries, ~made, "no bid")
        if duplicates:
            rules = dict.fromkeys(entries.columns.drop("group"), "first") | {"bid": duplicates}
            bids = entries.groupby("group", sort=False, as_index=False).agg(rules)
        elif names.bidders is not None and names.labels is not None:
            _refuse_line_items(bids, names, ledger)
    if bids.empty:
        raise ValueError(
            f"path has no bids for a whole job in {sheet.headers.labels(sheet.columns.bids)}."
        )

    bids = _with_tenders_facts(bids, sheet, ledger)
    bids, left_out = _with_clients_estimate(bids, names, sheet, ledger)
    for reason, groups in left_out.items():
        entries = ledger.without(entries, entries["group"].isin(groups), reason)
    ledger.use(entries)
    return bids


def _tenders(entries: pd.DataFrame, sheet: Sheet, duplicates: str | None) -> pd.Series:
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


def _groups(
    entries: pd.DataFrame, names: Names, sheet: Sheet, duplicates: str | None, ledger: Ledger
) -> pd.Series:
    """Give the entries numbers, which those to be merged share."""
    alone = pd.Series(np.arange(len(entries)), entries.index)
    if not duplicates:
        return alone
    if names.bidders is None or not (sheet.columns.tender or sheet.columns.by_bidder):
        raise ValueError(
            f"duplicates is {duplicates!r}, which merges one bidder's rows in one tender; name "
            "the columns of both, with tender= and bidder=."
        )
    nameless = np.array([not sheet.columns.by_bidder and is_no_label(n) for n in names.bidders])
    unnamed = nameless[entries["bidder"]]
    if (unnamed & entries["bid"].notna()).any():
        line = ledger.line(entries["row"][unnamed & entries["bid"].notna()])
        ledger.doubt(
            f"Rows with no bidder, as on {line}, are not merged, so each counts as a whole bid. "
            "If they are not, name their bidder."
        )
    return entries.groupby(["tender", "bidder", alone.where(unnamed, -1)], sort=False).ngroup()


def _mention_words(entries: pd.DataFrame, sheet: Sheet, ledger: Ledger) -> None:
    """In a bidder's own column, an empty cell is no bid, but words are worth a mention."""
    if sheet.columns.by_bidder and entries["worded"].any():
        rows = entries["row"][entries["worded"]]
        ledger.doubt(
            f"Words stand in place of a bidder's sum {len(rows):,} times, first on "
            f"{ledger.line(rows)}, and count as no bid."
        )


def _refuse_line_items(bids: pd.DataFrame, names: Names, ledger: Ledger) -> None:
    """Refuse several rows for each bidder, unless they are rounds of bidding, which do no harm.

    Bids in several rounds are for the whole job, so they are near the estimate, and their rows
    differ in nothing but the bid.
    """
    named = bids[bids["bidder"] != 0]
    keys = ["tender", "bidder", *named.filter(["date"])]
    again = named.duplicated(keys)
    if not again.any():
        return
    repeated = named[named.duplicated(keys, keep=False)]
    same_facts = again.equals(named.duplicated([*keys, *named.filter(["estimate", "floor"])]))
    near = "estimate" in bids and (repeated["bid"] / repeated["estimate"]).median() > WHOLE_JOB
    if same_facts and near:
        return
    first = named[again].iloc[:1]
    found = (
        f"in a tender, as for {names.bidders[first['bidder'].item()]!r} on "
        f"{ledger.line(first['row'])}. If they are line items, pass duplicates='sum'. If they are "
        "lots, add that column to tender=."
    )
    if again.sum() >= len(bids) / 3:
        raise ValueError(f"path has several rows for most bidders {found}")
    ledger.doubt(f"Some bidders have several rows {found}")


def _with_tenders_facts(bids: pd.DataFrame, sheet: Sheet, ledger: Ledger) -> pd.DataFrame:
    """Give each bid its tender's last date, and any estimate or floor that it lacks."""
    tenders = bids.groupby("tender", sort=False)
    bids = bids.copy()
    if "date" in bids:
        last = tenders["date"].transform("max")
        short = last - tenders["date"].transform("min") <= pd.Timedelta(days=LONGEST_TENDER)
        bids["date"] = last.where(short, bids["date"])
    for name in sheet.columns.sums:
        first = tenders[name].transform("first")
        bids[name] = bids[name].fillna(first)
        if name == "estimate" and sheet.columns.tender:
            unlabelled = ~sheet.labelled[bids["row"]]
            strays = unlabelled & (abs(bids[name] - first) > 1e-6 * abs(first))
            if strays.any():
                raise ValueError(
                    f"path has a bid with no tender's label on {ledger.line(bids['row'][strays])}, "
                    "whose estimate is not that of the tender above; label it."
                )
    return bids


def _with_clients_estimate(
    bids: pd.DataFrame, names: Names, sheet: Sheet, ledger: Ledger
) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """Take the client out of the bidders. Return the groups that are left out too, by reason."""
    client = bids[bids["client"]]
    bids = bids[~bids["client"]]
    if sheet.client is None:
        listed = _bids_the_estimate(bids, names)
        reasons = {
            f"the client's estimate listed as the bidder {names.bidders[code]!r}": rows["group"]
            for code, rows in bids[listed].groupby("bidder")
        }
        return bids[~listed], reasons
    if "estimate" in bids:
        return bids, {"the client's estimate, as estimate= names a column": client["group"]}

    twice = client.drop_duplicates(["tender", "bid"]).duplicated("tender")
    if twice.any():
        raise ValueError(
            f"client has two estimates for one tender, the second on "
            f"{ledger.line(client['row'][twice[twice].index])}. If they are line items, pass "
            "duplicates='sum'. If they are lots, add that column to tender=."
        )
    bids = bids.assign(estimate=bids["tender"].map(client.groupby("tender")["bid"].first()))
    if bids["estimate"].isna().any():
        line = ledger.line(bids["row"][bids["estimate"].isna()])
        ledger.doubt(f"Some tenders, as that on {line}, have no estimate from the client.")
    unbid = ~client["tender"].isin(bids["tender"])
    return bids, {"an estimate for a tender that has no bid": client["group"][unbid]}


def _bids_the_estimate(bids: pd.DataFrame, names: Names) -> pd.Series:
    """Mark a "bidder" whose bid is the estimate in most tenders, and never anything else."""
    if names.bidders is None or "estimate" not in bids:
        return pd.Series(False, bids.index)
    same = abs(bids["bid"] - bids["estimate"]) <= 1e-9 * bids["estimate"]
    by_bidder = same.groupby(bids["bidder"])
    often = by_bidder.transform("size") >= max(bids["tender"].nunique() / 2, 2)
    return by_bidder.transform("all") & often
