"""Add each public name's docstring to the foot of the reference, when the manual is built."""

import re


def on_page_markdown(markdown, page, **_):
    """Append a directive of mkdocstrings for each name in the page's tables."""
    if page.file.src_uri != "reference.md":
        return markdown
    names = re.findall(r"^\| `(\w+)` \|", markdown, re.MULTILINE)
    return "\n".join([markdown, "## In full", "", *(f"::: bidstock.{name}" for name in names)])
