import io
import re
import runpy
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bidstock as bs

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(monkeypatch, capsys):
    def script(name, *arguments):
        monkeypatch.syspath_prepend(EXAMPLES)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return script


@pytest.fixture
def price_file(tmp_path):
    bs.datasets.wti()["2003":"2012"].to_csv(tmp_path / "prices.csv", sep=";", decimal=",")
    return tmp_path / "prices.csv"


def test_quickstart(run):
    printed = run("quickstart.py")
    assert re.search(r"buy \d+ and bid \$\d+", printed)
    # ZI by its formula, per barrel, for 1,000 barrels a project.
    chain = bs.forecast(bs.datasets.wti())
    power, room = 1 - 0.1 * chain.prices / 130, (130 - chain.prices).clip(0) / 130
    margin = 130 * room / (1 + power) * (room * power / (1 + power)) ** power
    assert f"ZI  ${12_000 * chain.stationary @ margin:,.0f} a year" in printed


def test_wider_models_matches_its_guide(run):
    guide = (EXAMPLES.parent / "docs/wider-models.md").read_text(encoding="utf-8")
    assert " ".join(run("wider_models.py").split()) in " ".join(guide.split())


@pytest.mark.filterwarnings("ignore::bidstock.BidstockWarning")
def test_the_scripts_that_take_a_file(run, price_file, tmp_path):
    advice = run("own_prices.py", price_file, "--stock", 40)
    assert "At 91.83 with 40 in stock, buy 0" in advice
    assert "Stock does not pay" in advice
    lead = float(re.search(r"It earned (\S+)%", advice)[1])
    assert f"prices {lead:.1f} " in " ".join(run("panel.py", tmp_path).split())
    assert float(re.search(r"loses (\S+) against", advice)[1]) > 0
    assert "of 4 periods" in run("backtest.py", price_file)
    figure = tmp_path / "figure.png"
    report = run("reproduce_paper.py", price_file, "--commodity", "oil", "--figure", figure)
    assert re.search(r"base stocks +106 of 108 +96 of 108 +108 of 108", report)
    assert "of their exact expectation" in report
    numbers = re.findall(r"^Table (\d+):", report, re.MULTILINE)
    assert sorted(map(int, numbers)) == [2, 3, 4, 6, 8, 9, 11, 12, 14, 15, 17]
    assert re.search(r"0.5 +0.01 +0.1 +0.01 +0.0128\|0.0128 .* 112.05\|112.06", report)
    assert "Copper is reproduced" in report
    assert "Oil is only approximated" in report
    assert figure.exists()
    with pytest.raises(SystemExit, match="nothing"):
        run("own_prices.py", price_file, "--column", "nothing")


def test_the_walk_forward_on_wti(run):
    assert "of 28 periods" in run("backtest.py")


@pytest.mark.parametrize("name", ["reproduce_paper.py", "own_prices.py", "backtest.py"])
def test_help_prints_on_a_windows_console(name, run, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    with pytest.raises(SystemExit, match="0"):
        run(name, "--help")
    assert b"--column" in console.buffer.getvalue()


def test_the_contractor_matches_its_guide(run, price_file):
    guide = (EXAMPLES.parent / "docs/contracts.md").read_text(encoding="utf-8")
    assert " ".join(run("contractor.py").split()) in " ".join(guide.split())
    assert "a unit costs 918, and its labour 612" in run("contractor.py", price_file, "--unit", 10)


def test_own_tenders_matches_its_guide_from_any_kind_of_file(run, tmp_path):
    guide = (EXAMPLES.parent / "docs/bidding.md").read_text(encoding="utf-8")
    shipped = run("own_tenders.py", "--plot", tmp_path / "profit.png")
    assert " ".join(shipped.split()) in " ".join(guide.split())
    assert (tmp_path / "profit.png").exists()
    rows = bs.datasets.tenders().set_axis(["Los", "Datum", "Bieter", "Gebot", "Schätzung"], axis=1)
    names = "--tender", "Los", "--date", "Datum", "--bid", "Gebot", "--estimate", "Schätzung"
    rows.to_excel(tmp_path / "bids.xlsx", startrow=2)
    rows["Gebot"] = rows["Gebot"].map(lambda bid: f"{bid:,.2f} €".translate({44: 46, 46: 44}))
    german = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y", "encoding": "cp1252"}
    rows.to_csv(tmp_path / "bids.csv", **german)
    for name in ("bids.xlsx", "bids.csv"):
        assert run("own_tenders.py", tmp_path / name, *names, "--dayfirst") == shipped
    with pytest.raises(SystemExit, match="--bid"):
        run("own_tenders.py", tmp_path / "bids.csv")


def test_own_prices_takes_a_sheet_and_knows_when_it_never_bought(run, tmp_path):
    calm = 100 + bs.datasets.wti()["2003":"2012"].resample("MS").first() / 200
    calm.to_excel(tmp_path / "calm.xlsx", sheet_name="2024")
    for sheet in (0, 2024):
        printed = run("own_prices.py", tmp_path / "calm.xlsx", "--sheet", sheet)
        assert "never bought stock" in printed
        assert "did not pay on this history" not in printed


def page(name):
    return " ".join((EXAMPLES.parent / "docs" / name).read_text(encoding="utf-8").split())


@pytest.mark.parametrize("firms", [3, pytest.param(10, marks=pytest.mark.slow)])
def test_rivals_matches_its_page(firms, run, tmp_path):
    pictures = "--figure", tmp_path / "market.png", "--spread-figure", tmp_path / "spread.png"
    printed = run("rivals.py", "--most-firms", firms, *pictures)
    for paragraph in printed.split("\n\n"):
        assert " ".join(paragraph.split()) in page("rivals.md")
    assert (tmp_path / "market.png").exists()
    lead, spread, *_ = plt.figure(plt.get_fignums()[-2]).axes
    assert lead.lines[0].get_xydata()[:2] == pytest.approx(np.array([[2, 0.69], [3, 0.497]]), 1e-3)
    adopters, others = (line.get_ydata()[1] for line in spread.lines)
    assert (adopters, others) == pytest.approx((0.598, 0.135), abs=5e-4)
    plt.close("all")


def test_regimes_matches_its_page(run):
    page = (EXAMPLES.parent / "docs/regimes.md").read_text(encoding="utf-8")
    assert " ".join(run("regimes.py").split()) in " ".join(page.split())
