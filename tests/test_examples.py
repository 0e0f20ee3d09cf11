import io
import re
import runpy
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from problems import with_crews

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
    printed = " ".join(run("quickstart.py").split())
    assert "ZI zero inventory 0.0128 0.0128 MB myopic bids 0.0227 0.0227" in printed  # Table 2
    assert "SB one static bid 0.0266 0.0266 DB dynamic bids 0.0272 0.0272" in printed
    rows = np.array(re.findall(r"(0\.\d+) (\d+) (0\.\d+) (0\.\d+) (0\.\d+)", printed), float)
    price, base_stock, with_none, with_10, with_30 = rows.T
    assert base_stock.tolist() == [33, 15, 0, 4, 1, 0, 1, 0, 0, 0]  # Table 3
    power = 0.5 * (1 - 0.1 * price)
    assert with_none == pytest.approx((1 + power * price) / (1 + power), abs=1e-3)  # equation 1
    assert (with_10[6], with_30[6]) == (0.754, 0.692)
    market, advice = re.search(r"(Market of.*) 4\. .*(At 46.*)", printed).groups()
    assert market in page("paper.md")
    assert advice in page("../README.md")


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


def test_the_contractor_prints_its_known_figures(run, price_file):
    known = (Path(__file__).parent / "contractor.txt").read_text(encoding="utf-8")
    assert run("contractor.py").split() == known.split()
    assert "a unit costs 918, and its labour 612" in run("contractor.py", price_file, "--unit", 10)


def test_own_tenders_matches_its_guide_from_any_kind_of_file(run, tmp_path):
    guide = (EXAMPLES.parent / "docs/evidence.md").read_text(encoding="utf-8")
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


def row_of(printed, label):
    """Return the figures that follow a label at the start of a line, the last time it does."""
    line = re.findall(rf"^{re.escape(label)}  +(.*)", printed, re.MULTILINE)[-1]
    return [float(cell.strip("%").replace(",", "")) for cell in line.split()]


def test_markups_scores_the_shipped_tenders_as_plain_arithmetic_does(run, tmp_path):
    rows = bs.datasets.tenders()
    ratios = (rows.bid / rows.estimate).where(lambda ratio: ratio.between(0.2, 5))
    tenders = rows.assign(ratio=ratios).groupby("tender", sort=False)
    lowest = tenders.ratio.min().to_numpy() / 0.9 - 1
    overruns = (tenders.ratio.mean() / tenders.ratio.mean().median() - 1).to_numpy() / 2
    dates = tenders.date.first().to_numpy()
    earlier = dates.searchsorted(dates)
    scored = earlier >= 30
    fits = {
        window: {n: bs.fit_rivals(1 + lowest[:n][-window:], 1) for n in set(earlier[scored])}
        for window in (300, 30)
    }
    long, short = (np.array([fits[w][n].markup for n in earlier[scored]]) for w in (300, 30))
    promised = sum(fits[300][n].markup * fits[300][n].chance for n in earlier[scored])

    def earned(markup, overrun=0):
        return np.sum((markup < lowest[scored]) * (markup - overrun))

    best = max(lowest[scored] - 1e-9, key=earned)
    shares = [earned(markup) / earned(best) for markup in (long, short, 0.1)]
    kept = [earned(long) / promised, earned(long, overruns[scored]) / promised]
    printed = run("markups.py")
    count, *figures = row_of(printed, "        0.9")
    assert count == scored.sum()
    assert figures == pytest.approx(100 * np.array([best, *shares, *kept]), abs=0.5)

    rows.to_csv(tmp_path / "shipped.csv", index=False)
    assert run("markups.py", tmp_path / "shipped.csv") == printed
    rows.drop(columns="date").to_csv(tmp_path / "undated.csv", index=False)
    with pytest.raises(SystemExit, match="no column called 'date'"):
        run("markups.py", tmp_path / "undated.csv")


@pytest.mark.filterwarnings("ignore::bidstock.BidstockWarning")
def test_covers_scores_each_contract_in_median_prices(run, tmp_path):
    prices = bs.datasets.wti()["2002":"2011"]
    prices.to_csv(tmp_path / "oil.csv")
    (1000 * prices).to_csv(tmp_path / "oil.txt")  # the same stem, and the unit must not matter
    prices[:"2004"].to_csv(tmp_path / "short.csv")
    printed = run("covers.py", tmp_path)
    assert "Skipped short.csv" in printed
    assert "over 2 series" in printed

    weekly = prices.resample("W").last()
    for label, tolerance, contract in (
        ("no cover", 3, {}),
        ("no cover, stating half the tolerance", 1.5, {}),
        ("forward, with a carry of 5%", 3, {"cover": bs.Forward(0.05)}),
        ("full escalation", 3, {"escalation": 1}),
    ):
        units = []

        def make_model(chain, recent, units=units, tolerance=tolerance, contract=contract):
            units.append(unit := recent.median())
            win, holding = bs.MarkupWin(other_cost=unit / 1.5), bs.LinearHolding(unit / 20, 0.05)
            terms = {"project_cost": unit / 1.5, "capacity": 30, "lag": 0.5, **contract}
            return bs.Model(chain, 40, win, holding, risk_tolerance=tolerance * unit, **terms)

        settings = {"expanding": True, "with_prices": True, "runs": 0, "strategies": "DB"}
        years = bs.walk_forward(make_model, weekly, fit=bs.forecast, **settings)
        profits = (years.marked_profit / units)[years.years > 0.5]
        expected = profits.mean(), profits.min(), profits.mean() - profits.var() / 6
        assert row_of(printed, label) == pytest.approx(expected, abs=0.005)


def test_the_panel_sums_up_its_series(run, tmp_path):
    for name, years in {"early": slice("1986", "1995"), "late": slice("2008", "2017")}.items():
        bs.datasets.wti()[years].resample("W").last().to_csv(tmp_path / f"{name}.csv")
    printed = run("panel.py", tmp_path)
    # Each of these has a row for each series, and a column for each fit.
    cells = [re.findall(rf"^{name} +(.*)", printed, re.MULTILINE) for name in ("early", "late")]
    lead, low, _, promised, worst = np.array(
        [[*map(str.split, c)] for c in cells], float
    ).transpose(2, 0, 1)
    for label, expected in {
        "mean lead": lead.mean(axis=0),
        "mean promise": promised.mean(axis=0),
        "median lead": np.median(lead, axis=0),
        "worst series": lead.min(axis=0),
        "series that lost": np.signbit(lead).sum(axis=0),
        "series with a 90% interval above 0": (low > 0).sum(axis=0),
    }.items():
        assert row_of(printed, label) == pytest.approx(expected, abs=0.11), label
    assert row_of(printed, "worst year of any series") == pytest.approx(worst.min(axis=0), abs=0.55)
    parts = np.add(
        row_of(printed, "  their part of it"), row_of(printed, "  all other years' part")
    )
    assert parts == pytest.approx(lead.mean(axis=0), abs=0.16)


@pytest.mark.parametrize(
    ("name", "line"),
    [("covers.py", "as a mean over 1 series"), ("panel.py", "wti 3.2 -13.2 19.6 3.8 -86.6")],
)
def test_the_scripts_for_a_folder_run_on_the_shipped_prices(name, line, run, tmp_path):
    assert line in " ".join(run(name).split())  # the panel's is DB's row in backtests.md
    with pytest.raises(SystemExit, match="no price file"):
        run(name, tmp_path)


def test_crews_matches_its_page_and_draws_the_policys_bids(run, tmp_path):
    printed = run("crews.py", "--plot", tmp_path / "crews.png")
    assert " ".join(printed.split()) in page("variants.md")
    assert re.search(r"2 +0.608 +1.231", printed)  # as plain value iteration found
    policy = bs.solve(with_crews(bs.datasets.paper_model(), 4, 0.5, capacity=40)).policy
    for line, stock in zip(plt.gca().lines, (0, 10, 30), strict=True):
        bids = [policy.in_regime(busy).bid(stock, 0.5) for busy in range(4)]
        assert line.get_ydata() == pytest.approx(bids)
    plt.close("all")
