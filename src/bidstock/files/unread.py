"""What to tell a user whose file stays unread: what it seems to be, and how to pass it in."""

import re
from collections import Counter

from .table import Table

OFFER = "pass date_format= with the codes of strptime, as in date_format='%d %B %Y'"
NOT_A_DATE = f"is not a date in a known or stated form; correct it, or {OFFER}"
_SHOWN_ROWS = 5
_RECIPE = """
Any Series of prices by date will do in its place. To make one:
    import pandas as pd
    table = {}
    dates = pd.to_datetime(table["date"])  # name your own columns, and the format= of dates
    prices = pd.Series(table["price"].to_numpy(float), index=dates)"""
# How a format starts, its name, and the call that reads it, if pandas has one.
_FORMATS = [
    (rb"PAR1", "a Parquet file", "pd.read_parquet(path)"),
    (rb"ARROW1|FEA1", "a Feather or Arrow file", "pd.read_feather(path)"),
    (rb"\x89HDF", "an HDF5 file", "pd.read_hdf(path)"),
    (rb"\x80[\x02-\x05]", "a pickle", "pd.read_pickle(path)  # only if you trust it"),
    (rb"<stata_dta>", "a Stata file", "pd.read_stata(path)"),
    (rb"SQLite format", "an SQLite database", 'pd.read_sql("select ...", sqlite3.connect(path))'),
    (rb"BZh\d1AY", "packed by bzip2", 'pd.read_csv(path, compression="bz2")'),
    (rb"\xfd7zXZ", "packed by xz", 'pd.read_csv(path, compression="xz")'),
    (rb"\x28\xb5\x2f\xfd", "packed by Zstandard", 'pd.read_csv(path, compression="zstd")'),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", None),
    (rb"%PDF", "a PDF", None),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", None),
]
_TEXT_FORMATS = [
    (rb'\s*\{\s*"[^\n]*\}\s*\n\s*\{', "JSON Lines", "pd.read_json(path, lines=True)"),
    (rb'\s*(\[\s*[\[{"]|\{\s*")', "JSON", "pd.read_json(path)  # or pd.json_normalize, if nested"),
    (rb"(?is).*?<(!doctype html|html|table)[\s>]", "HTML", "pd.read_html(path)[0]"),
    (rb"(?is).*?<\?xml\s|\s*<\w[^<>]*>\s*<", "XML", "pd.read_xml(path)"),
]


class UnreadLayout(ValueError):
    """The rows are no series that the reader knows, and no argument would make them one."""


class NotInTable(ValueError):
    """The prices that are wanted are not in this table, though another sheet may have them."""


class NoDatedRows(UnreadLayout, NotInTable):
    """A table has no dates with prices."""


def no_dated_rows(table: Table) -> NoDatedRows:
    """Return the error for such a table, which quotes the cell that is most like a date."""
    texts = [text for row in table.sample.values() for text in row if re.search(r"\d", text)]
    shapes = Counter(re.sub(r"\d+", "0", text) for text in set(texts))

    def likeness(text: str) -> tuple[bool, bool, int]:
        worded = bool(re.search(r"[^\d.,\u2060]", text))
        return bool(re.search(r"(19|20)\d\d", text)), worded, shapes[re.sub(r"\d+", "0", text)]

    example = f" {max(texts, key=likeness)!r} is no date in a known form." if texts else ""
    remedy = f"Write dates as in 2024-03-14, or {OFFER}."
    return NoDatedRows(f"path has no rows with a date and a price.{example} {remedy}")


def refuse_other_format(content: bytes) -> None:
    """Refuse a binary file of a kind that is known by its first bytes."""
    for start, name, call in _FORMATS:
        if re.match(start, content):
            raise ValueError(_seems(name, call))


def refuse_other_text(text: bytes) -> None:
    """Refuse UTF-8 text that is no table."""
    if b"\x00" in text:
        raise ValueError(_seems("neither text nor a workbook", None))
    for start, name, call in _TEXT_FORMATS:
        if re.match(start, text[:4000]):
            lines = text[:4000].decode(errors="replace").strip().splitlines()
            raise ValueError(_seems(f"{name}, whatever its name", call, _first_rows(lines)))


def way_in(table: Table) -> str:
    """Show the top of a table that was not understood, and how to read it with pandas."""
    rows = [row for _, row in table.rows(range(min(_SHOWN_ROWS, table.lines.size)))]
    call = "pd.read_excel(path)"
    if (separator := table.separator) is not None:
        call = "pd.read_csv(path, sep={!r})".format(separator.strip(" ") or r"\s+")
    kind = "a sheet" if separator is None else "text"
    shape = f"{table.lines.size:,} rows of up to {table.widths.max(initial=0)} cells"
    shown = _first_rows([" | ".join(row) for row in rows])
    recipe = _RECIPE.format(f"{call}  # with skiprows= for any titles")
    return f" It seems to be {kind}, in {shape}.{shown}{recipe}"


def _seems(name: str, call: str | None, shown: str = "") -> str:
    remedy = "" if call else " Unpack it, or save its table as CSV or .xlsx."
    recipe = _RECIPE.format(call or 'pd.read_csv("saved.csv")')
    return f"path seems to be {name}, which bidstock does not read.{remedy}{shown}{recipe}"


def _first_rows(lines: list[str]) -> str:
    shown = [" ".join(line[:400].split())[:100] for line in lines[:_SHOWN_ROWS]]
    return " It starts:" + "".join(f"\n    {line}" for line in shown) if shown else ""
