"""Draw a record of bids, save it in any mix of layouts, and read it back."""

import csv
import io
import re
import warnings
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bidstock as bs
from bidstock.files import workbook

FIRMS = [
    "Alder",
    "Birch & Co",
    "Cedar",
    "Total Paving Ltd",
    "Elm Paving",
    "Grupo Total",
    "Total Bid Co",
]
CLIENT = "Eng Est"
CHOICES = {
    "wide": [False, True],
    "items": [1, 2, 3, 5],
    "total_in": [None, "item", "bidder", "qty", "tender"],
    "total_word": ["Total", "Bid total:", "Total for {}"],
    "subtotals": [None, None, "above", "below"],
    "subtotal_word": ["Subtotal", "Part {} subtotal", "Osa {}", ""],
    "grand_total": [False, True],
    "estimate_by_item": [False, True],
    "labels_once": [False, True],
    "facts_once": [False, True],
    "names_once": [False, True],
    "client": [False, True],
    "where": [None, "district", "status"],
    "pages": [False, False, True],
    "form": ["csv", "csv", "xlsx", "merged"],
    "states_totals": [False, False, False, True],
}


def draw_layout(rng):
    layout = SimpleNamespace(**{k: each[rng.integers(len(each))] for k, each in CHOICES.items()})
    if layout.items == 1 or (layout.wide and layout.total_in == "bidder"):
        layout.total_in = None
    if layout.total_in == "tender":
        layout.total_word = "Total"
    if layout.wide and layout.where == "status":
        layout.where = "district"
    if layout.items < 5:
        layout.subtotals = None
    layout.estimate_by_item &= layout.items > 1
    return layout


def draw_record(rng, items):
    """Return tenders, each with its facts and every bidder's items."""
    tenders = []
    for n in range(rng.integers(3, 7)):
        estimate = rng.integers(2, 9, items) * 10_000.0 + 100 * np.arange(items)
        firms = [FIRMS[k] for k in np.sort(rng.permutation(len(FIRMS))[: rng.integers(1, 5)])]
        tenders.append(
            SimpleNamespace(
                label=f"J{n}",
                date=pd.Timestamp("2023-01-20") + pd.Timedelta(days=31 * (n // 2)),
                district=["North", "South"][n % 2],
                estimate=estimate,
                bids={f: (estimate * rng.uniform(0.85, 1.2, items)).round(2) for f in firms},
                void=firms[0] if len(firms) > 1 and n % 2 else None,
            )
        )
    return tenders


def rows_of(tender, layout):
    bids = ({CLIENT: tender.estimate} if layout.client else {}) | tender.bids
    blocks = [("", bids)] if layout.wide else [(f, {"bid": sums}) for f, sums in bids.items()]
    rows = []
    for firm, sums in blocks:
        facts = {"tender": tender.label, "date": f"{tender.date:%Y-%m-%d}", "bidder": firm}
        facts["district"] = tender.district
        facts["status"] = "" if firm == CLIENT else "void" if firm == tender.void else "valid"
        facts["estimate"] = tender.estimate.sum()
        first = len(rows)
        for part in np.split(np.arange(layout.items), [2] if layout.subtotals else []):
            items = [facts | {"item": f"Work {k}", "qty": k + 1} for k in part]
            for k, row in zip(part, items, strict=True):
                row |= {c: s[k] for c, s in sums.items()}
                row |= {"estimate": tender.estimate[k]} if layout.estimate_by_item else {}
            subtotal = facts | {c: s[part].sum().round(2) for c, s in sums.items()}
            subtotal |= {"item": layout.subtotal_word.format(part[0]), "subtotal": True}
            subtotal |= {"estimate": tender.estimate[part].sum()} if layout.estimate_by_item else {}
            rows += [subtotal] * (layout.subtotals == "above") + items
            rows += [subtotal] * (layout.subtotals == "below")
        rows[first]["first of bid"] = True
        if layout.total_in:
            row = facts | {c: s.sum().round(2) for c, s in sums.items()}
            rows.append(row | {"total": layout.total_word.format(firm or "the job")})
    for n, row in enumerate(rows):
        once = ["tender"] * layout.labels_once
        once += [
            "date",
            "district",
            *["estimate"] * (not layout.estimate_by_item),
        ] * layout.facts_once
        row |= dict.fromkeys(once if n else (), "")
        if layout.names_once and not row.get("first of bid"):
            row |= {"bidder": "", "status": ""}
        if "total" in row:
            row[layout.total_in] = row["total"]
    return rows


def save(tenders, layout, rng):
    """Return the file, its count of rows below the header, and the arguments that read it."""
    firms = [f for f in FIRMS if any(f in tender.bids for tender in tenders)]
    sums = firms + [CLIENT] * layout.client if layout.wide else ["bid"]
    columns = ["tender", "date", "district", "item", "qty", *sums]
    columns += ["estimate"] * (not layout.client) + ["bidder", "status"] * (not layout.wide)
    columns = [columns[n] for n in rng.permutation(len(columns))]
    rows = [row for tender in tenders for row in rows_of(tender, layout)]
    if layout.grand_total:
        items = [row for row in rows if "total" not in row and "subtotal" not in row]
        rows.append({c: round(sum(row.get(c, 0) for row in items), 2) for c in sums})
        rows[-1][["tender", "item"][rng.integers(2)]] = "Grand total"
    table = [[row.get(column, "") for column in columns] for row in rows]
    is_total = ["total" in row or "subtotal" in row or "qty" not in row for row in rows]
    if layout.pages:
        table.insert(page := rng.integers(1, len(table)), columns)
        is_total.insert(page, False)
    options = {"bid": firms} if layout.wide else {}
    options |= {"totals": 3 + np.flatnonzero(is_total)} if layout.states_totals else {}
    options |= {"duplicates": "sum"} if layout.items > 1 else {}
    options |= {"client": CLIENT} if layout.client else {}
    wanted = {"district": "North", "status": "valid"}
    options |= {"where": {layout.where: wanted[layout.where]}} if layout.where else {}
    return written([["Lettings"], columns, *table], layout.form), len(table), options


def written(table, form):
    if form == "csv":
        csv.writer(text := io.StringIO()).writerows(table)
        return io.StringIO(text.getvalue())
    book = openpyxl.Workbook()
    for row in table:
        book.active.append([None if value == "" else value for value in row])
    if form == "merged":
        for column in {"tender", "district"} & set(table[1]):
            c = table[1].index(column) + 1
            starts = [n for n, row in enumerate(table[1:], start=2) if row[c - 1] != ""]
            for start, following in pairwise(starts[1:]):
                if following > start + 1:
                    book.active.merge_cells(None, start, c, following - 1, c)
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def expected(tenders, layout):
    return pd.DataFrame(
        {"tender": t.label, "date": t.date, "bidder": firm}
        | {"bid": sums.sum(), "estimate": t.estimate.sum()}
        for t in tenders
        for firm, sums in t.bids.items()
        if not (layout.where == "district" and t.district != "North")
        if not (layout.where == "status" and firm == t.void)
    )


def check(seed):
    rng = np.random.default_rng(seed)
    layout = draw_layout(rng)
    tenders = draw_record(rng, layout.items)
    file, rows, options = save(tenders, layout, rng)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = bs.read_tenders(file, **options)
    right = expected(tenders, layout)
    pd.testing.assert_frame_equal(found, right, check_dtype=False, rtol=1e-12, obj=str(layout))
    message = "".join(str(each.message) for each in caught)
    if not layout.where and not layout.wide:
        skipped = sum(map(int, re.findall(r"(\d+) rows? with", message)))
        assert skipped + layout.items * (len(right) + layout.client * len(tenders)) == rows
    return layout, message


@pytest.mark.parametrize("batch", range(4))
def test_any_mix_of_layouts_reads_back(batch, monkeypatch):
    monkeypatch.setattr(workbook, "_run_child", lambda request: None)  # which is slow to start
    for seed in range(50 * batch, 50 * (batch + 1)):
        check(seed)
