"""Run the samples of the README, the manual and past releases, and check what they print."""

import json
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import bidstock as bs

ROOT = Path(__file__).parents[1]
SAMPLE = re.compile(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", re.DOTALL)
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("tests/released/*")),
]
TEXTS = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
# A released page whose samples the manual still has need not run twice.
DISTINCT = {tuple(SAMPLE.findall(text)): name for name, text in reversed(TEXTS.items())}


@pytest.mark.parametrize("name", [name for samples, name in DISTINCT.items() if samples])
def test_samples_print_what_the_page_shows(name, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code, shown in SAMPLE.findall(TEXTS[name]):
        exec(compile(code, name, "exec"), namespace)
        printed = capsys.readouterr().out
        if name[0].isdigit():  # a later release may add whole lines for people to read
            lines = iter(line.split() for line in printed.splitlines())
            assert all(line.split() in lines for line in shown.splitlines()), printed
        else:
            assert printed.split() == shown.split()
    plt.close("all")


def test_the_reference_lists_the_whole_api():
    listed = re.findall(r"^\| `(\w+)` \| \S", TEXTS["reference.md"], re.MULTILINE)
    assert sorted(listed) == sorted(bs.__all__)
    for name in bs.plot.__all__ + bs.datasets.__all__:
        assert f"`{name}`" in TEXTS["reference.md"]


def test_the_notebook_follows_the_tutorial():
    cells = json.loads((ROOT / "examples/tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    assert code == [sample.strip() for sample, _ in SAMPLE.findall(TEXTS["tutorial.md"])]


def test_the_citation_names_this_version():
    assert f"version: {bs.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["paper.md", "contributing.md"])
def test_every_file_that_a_page_names_is_there(name):
    paths = re.findall(r"`(\w+/[\w/.]*)`", TEXTS[name])
    assert len(paths) > 15
    for path in paths:
        assert (ROOT / path).exists() or (ROOT / "src/bidstock" / path).exists(), path


def test_every_equation_is_cited_in_the_file_that_the_page_gives():
    rows = re.findall(
        r"^\| Equations? (?:\d and )?(\d).*`(.*\.py)` \|$", TEXTS["paper.md"], re.MULTILINE
    )
    assert len(rows) == 8
    for number, path in rows:
        source = (ROOT / "src/bidstock" / path).read_text(encoding="utf-8")
        assert f"equation {number}" in source.lower()
