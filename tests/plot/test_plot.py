import io
import itertools
import sys
from dataclasses import replace
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from problems import ONE_LEVEL, TWO_LEVELS, simple, with_crews
from scipy import linalg

import bidstock as bs

MARKUP = r"$\nosuch{$"
COPPER = bs.datasets.paper_model()


@pytest.fixture(autouse=True)
def tidy():
    settings = dict(plt.rcParams)
    yield
    plt.close("all")
    assert dict(plt.rcParams) == settings


def drawings(chain):
    model, prices = simple(chain), np.resize(chain.prices, 20)
    policy = bs.solve(model).policy
    study = bs.sweep(lambda **_: model, {MARKUP: [MARKUP, "_b"], "n": [1, 2]}, strategies="ZI")
    fit = bs.fit_win([0.2, 0.4, 0.6, 0.8], 0.1, [1, 0, 1, 0], follow_price=False)
    return [
        (bs.plot.prices, prices, chain),
        (bs.plot.stationary, chain),
        (bs.plot.base_stock, {MARKUP: policy}),
        (bs.plot.bids, policy),
        (partial(bs.plot.bids, markup=False, prices=chain.prices[:2]), policy),
        (bs.plot.unit_value, bs.solve(model)),
        (bs.plot.distribution, {MARKUP: bs.simulate(model, policy, 0.2, 3, seed=0)}),
        (bs.plot.decisions, policy),
        (bs.plot.profit, bs.compare(model)),
        (bs.plot.sweep, study, MARKUP),
        (bs.plot.run, bs.simulate(model, policy, 0.2, 1, seed=0)),
        (bs.plot.run, bs.backtest(model, policy, prices, 12)),
        (bs.plot.win_fit, fit),
    ]


@pytest.mark.parametrize("levels", [1, 3, 300])
def test_every_plot_draws_on_the_given_axes_and_keeps_text_as_text(levels):
    grid = bs.MeanReversion(0.4, 0.3, 0.4).chain(levels) if levels > 1 else ONE_LEVEL
    for plot, *data in drawings(bs.PriceChain(grid.prices, grid.rates, grid.jumps, name=MARKUP)):
        figure, ax = plt.subplots(3 if plot is bs.plot.run else 1)
        drawn = np.ravel(plot(*data, money=MARKUP, ax=ax))
        assert list(drawn) == list(np.ravel(ax))
        assert MARKUP in drawn[-1].get_xlabel() + drawn[-1].get_ylabel()
        figure.savefig(io.BytesIO(), format="raw", dpi=30)


def test_the_data_drawn_is_the_data_given():
    policy = bs.solve(replace(COPPER, capacity=40, resale=0.5)).policy
    np.testing.assert_array_equal(bs.plot.bids(policy).images[0].get_array(), policy.bids)
    signs = bs.plot.decisions(policy).images[0].get_array()
    assert (signs[0, 0], signs[0, 9], signs[40, 9]) == (1, 0, -1)
    with pytest.raises(ValueError, match="decisions"):
        bs.plot.base_stock(policy)
    assert bs.plot.base_stock(bs.solve(COPPER).policy).lines[0].get_ydata()[0] == 33
    table = bs.compare(COPPER)
    heights = [bar.get_width() for bar in bs.plot.profit(table).containers[-1]]
    assert heights == pytest.approx(table["gain"].tolist())
    study = bs.sweep(bs.datasets.paper_model, {"h": [0.2, 0.1]})
    assert bs.plot.sweep(study, "h").lines[3].get_ydata().tolist() == study["gain"][[7, 3]].tolist()


def test_a_chain_is_drawn_at_its_own_prices_and_shares():
    chain = bs.PriceChain([40, 80], [3, 1], [[0, 1], [1, 0]])
    shares, edges, _ = bs.plot.stationary(chain).patches[0].get_data()
    assert (shares.tolist(), edges.tolist()) == ([25, 75], [20, 60, 100])
    ax = bs.plot.prices([50, 70, 30], chain)
    assert ax.lines[0].get_xydata().tolist() == [[0, 50], [1, 70], [2, 30]]


def test_a_fitted_curve_is_drawn_through_the_shares_won():
    fit = bs.fit_win(
        [0.4] * 4 + [0.6] * 4, 0.3, [1, 1, 1, 0, 1, 0, 0, 0], "logistic", follow_price=False
    )
    ticks, curve, shares = bs.plot.win_fit(fit).lines
    assert (ticks.get_ydata() > 0.5).tolist() == fit.won.tolist()
    for line in (curve, shares):
        assert line.get_xydata()[[0, -1]] == pytest.approx(
            np.array([[0.4, 0.75], [0.6, 0.25]]), 1e-4
        )


def test_a_run_is_drawn_as_it_went():
    hoarder = bs.Policy(TWO_LEVELS, [3, 0], np.inf)
    panels = bs.plot.run(bs.backtest(simple(), hoarder, [0.25, 0.5], 2))
    drawn = np.array([panel.lines[0].get_ydata() for panel in panels])
    assert drawn == pytest.approx(np.array([[0.25, 0.5], [3, 3], [-0.075, 0.6]]))


def test_without_matplotlib_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        bs.plot.stationary(COPPER.chain)


def test_base_stocks_are_steps_over_each_levels_range():
    (line,) = bs.plot.base_stock(bs.Policy(TWO_LEVELS, [3, 1], 0.7)).lines
    assert line.get_drawstyle() == "steps-post"
    assert line.get_xydata() == pytest.approx(np.array([[0, 3], [0.4, 1], [0.8, 1]]))


def test_lines_of_bids_markups_and_worth():
    solution = bs.solve(simple(project_cost=0.05), max_inventory=6)
    worth = [line.get_ydata() for line in bs.plot.unit_value(solution).lines]
    assert worth[0][0] == 0.2
    for price, unit in zip(TWO_LEVELS.prices, worth, strict=True):
        bids = (1 + 0.05 + np.append(price, unit)) / 2  # the best bid on a straight curve
        (line,) = bs.plot.bids(solution.policy, prices=price).lines
        assert np.array(line.get_xydata()) == pytest.approx(np.column_stack([range(7), bids]))
        (line,) = bs.plot.bids(solution.policy, prices=price, markup=True).lines
        assert np.array(line.get_ydata()) == pytest.approx(100 * (bids / (price + 0.05) - 1))


def test_the_parts_of_profit_add_up_and_large_sums_are_written_out():
    terms = {"capacity": 9, "order_cost": 0.02, "risk_tolerance": 9, "resale": 0.5, "lag": 0.2}
    table = bs.compare(simple(**terms, escalation=0.5, cover=bs.Option(0.2)))
    ax = bs.plot.profit(table.select_dtypes("number") * 1e7)
    *parts, total = ([bar.get_width() for bar in bars] for bars in ax.containers)
    assert np.sum(parts, axis=0) == pytest.approx(total)
    assert parts[1] == pytest.approx(-1e7 * table["holding_cost"].to_numpy())
    assert [bar.get_x() for bar in ax.containers[2]] == pytest.approx(parts[1])  # stacked
    assert [text.get_text() for text in ax.texts] == [f"{gain:,.0f}" for gain in total]
    ax.figure.canvas.draw()
    assert "10,000,000" in [label.get_text() for label in ax.get_xticklabels()]


def test_a_distribution_is_that_of_marked_profit():
    runs = bs.simulate(COPPER, bs.solve(COPPER).policy, 1, seed=0)
    (line,) = bs.plot.distribution({"DB": runs}).lines
    profits, shares = line.get_data()
    assert 100 * (runs.marked.profits[:, None] <= profits).mean(axis=0) == pytest.approx(
        shares, abs=0.5
    )
    assert shares[line.get_markevery()] == pytest.approx(5)


def test_the_fan_is_the_processes_own_law():
    prices = bs.datasets.wti()
    chain = bs.forecast(prices, levels=400)
    ax = bs.plot.forecast(prices, chain, years=2)
    assert ax.lines[0].get_ydata()[-3:].tolist() == prices.iloc[-3:].tolist()
    law = linalg.expm(2 * chain.generator)[chain.level(prices.iloc[-1])].cumsum()
    quantiles = np.interp([0.05, 0.25, 0.5, 0.75, 0.95], law, chain.edges[1:])
    corners = np.concatenate([band.get_paths()[0].vertices for band in ax.collections])
    ends = np.unique(corners[corners[:, 0] == corners[:, 0].max(), 1])
    assert sorted([*ends, ax.lines[1].get_ydata()[-1]]) == pytest.approx(quantiles, rel=0.02)


def test_the_lead_adds_up_period_by_period():
    periods = pd.DataFrame(
        {"start": [1, 1, 3, 3], "end": [2, 2, 4, 4], "strategy": ["ZI", "DB"] * 2}
    )
    line = bs.plot.lead(periods.assign(marked_profit=[5, 8, 6, 2])).lines[0]
    assert line.get_xydata().tolist() == [[1, 0], [2, 3], [4, -1]]


def test_a_sweep_keeps_whiskers_apart_and_db_out_of_its_own_improvement():
    study = bs.sweep(bs.datasets.paper_model, {"h": [0.1, 0.2], "beta": [1, 2]})
    ax = bs.plot.sweep(study, "h", "db_improvement")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["ZI", "MB", "SB"]
    whiskers = [line for line in ax.lines if line.get_marker() == "_"]
    assert len({line.get_xdata()[0] for line in whiskers}) == 6
    zi = study.query("h == 0.1 and strategy == 'ZI'")["db_improvement"]
    assert [*whiskers[0].get_ydata(), ax.lines[0].get_ydata()[0]] == [zi.min(), zi.max(), zi.mean()]


@pytest.mark.parametrize(
    ("name", "title"), [("price", ""), ("PX_LAST", ""), ("Tin price", "Tin price")]
)
def test_a_title_names_a_commodity_or_nothing(name, title):
    assert bs.plot.stationary(bs.forecast(bs.datasets.wti().rename(name))).get_title() == title


def test_pictures_put_their_data_in_the_right_place():
    chain = bs.PriceChain([40, 80], [3, 1], [[0, 1], [1, 0]])
    ax = bs.plot.prices([50, 70], chain)
    (band,) = ax.patches
    heights = band.get_patch_transform().transform(band.get_path().vertices)[:, 1]
    assert (heights.min(), heights.max()) == (20, 60)
    solution = bs.solve(simple(), max_inventory=6)
    assert bs.plot.unit_value(solution).lines[0].get_xdata().tolist() == [1, 2, 3, 4, 5, 6]
    assert bs.plot.decisions(solution.policy).get_ylim() == (-0.5, 6.5)
    runs = bs.simulate(simple(), solution.policy, 3, 2, seed=0, paths=2)
    assert bs.plot.run(runs, run=1)[2].lines[0].get_ydata()[-1] == runs.marked.profits[1]


def test_a_markup_curve_is_drawn_against_the_markup():
    estimates = np.arange(10, 18)
    bids = estimates * np.repeat([1.05, 1.15], 4)
    fit = bs.fit_win(bids, estimates - 4, [1, 1, 1, 0, 1, 0, 0, 0], "markup", other_cost=4)
    for line in bs.plot.win_fit(fit).lines[1:]:
        ends = line.get_xydata()[[0, -1]]
        assert ends == pytest.approx(np.array([[0.05, 0.75], [0.15, 0.25]]), rel=1e-4)


def test_pictures_on_a_forecast_mark_today_and_show_each_wins_source():
    chain = bs.forecast(bs.datasets.wti())
    model = bs.Model(chain, 12, bs.MarkupWin(), bs.LinearHolding(3, 0.05), lag=0.25)
    policy = bs.solve(model).policy
    decisions = bs.plot.decisions(policy)
    for ax in (
        decisions,
        bs.plot.base_stock(policy),
        bs.plot.bids(policy),
        bs.plot.stationary(chain),
    ):
        assert list(ax.lines[-1].get_xdata()) == [46.92] * 2
    low, high = decisions.get_xlim()
    buys_below = chain.edges[np.flatnonzero(policy.base_stock)[-1] + 1]
    assert low < max(buys_below, 46.92) < high < chain.edges[-1] / 1.5
    boxes = decisions.collections[-1].get_paths()
    for stock, price in itertools.product(range(0, policy.max_inventory, 3), chain.prices[::4]):
        hatched = any(box.contains_point((price, stock)) for box in boxes)
        assert hatched == policy.buy_later(stock, price)


def test_a_bid_has_the_same_markup_in_a_plot_as_in_the_advice():
    model = bs.Model(
        bs.datasets.oil(),
        6,
        bs.MarkupWin((0.1, 0.3), whole_cost=True),
        bs.LinearHolding(400),
        capacity=5,
        project_cost=20,
        order_cost=10,
    )
    ax = bs.plot.bids(bs.solve(model).policy, prices=[60], markup=True)
    advice = bs.advise(model, 60).to_frame().iloc[0]
    assert ax.lines[0].get_ydata()[0] == pytest.approx(100 * (advice.bid / 80 - 1))
    assert advice.markup == pytest.approx(advice.bid / 80 - 1)


def test_decisions_names_its_job_and_each_swatch_differs():
    chain = bs.forecast(bs.datasets.wti())
    job = bs.Project(12, bs.MarkupWin(whole_cost=True), size=4, cost=120, name="pier")
    model = bs.Model(chain, holding=bs.LinearHolding(2), projects=[job], capacity=20, lag=0.25)
    policy = bs.solve(model).policy
    ax = bs.plot.decisions(policy)
    assert "pier" in ax.get_title()
    swatches = ax.get_legend().get_patches()
    looks = {(round(sum(each.get_facecolor())), each.get_hatch() or "") for each in swatches}
    assert len(looks) == len(swatches) > 3
    shown = chain.prices < bs.plot.bids(policy).get_xlim()[1]
    assert 0.99 < chain.stationary[shown].sum() < 1 - 1e-3


def test_a_policy_on_a_long_chain_fills_its_axis():
    chain = bs.MeanReversion(60, 0.5, 0.15).chain(100)
    model = bs.Model(chain, 12, bs.MarkupWin(), bs.LinearHolding(2, 0.05))
    policy = bs.solve(model).policy
    last = chain.edges[np.flatnonzero(policy.base_stock).max() + 1]
    for draw in bs.plot.base_stock, bs.plot.decisions:
        assert last < draw(policy).get_xlim()[1] < 1.5 * last
    copper = bs.solve(bs.datasets.paper_model()).policy
    assert bs.plot.base_stock(copper).get_xlim() == (0, 1)


def test_several_calls_on_one_axis_can_be_told_apart():
    policies = [bs.solve(bs.datasets.paper_model(h=h)).policy for h in (0.01, 0.05, 0.2)]
    ax = None
    for n, policy in enumerate(policies):
        ax = bs.plot.base_stock({f"case {n}": policy}, ax=ax)
    assert len({line.get_color() for line in ax.lines}) == 3
    assert [text.get_text() for text in ax.get_legend().texts] == ["case 0", "case 1", "case 2"]
    ax = None
    for policy in policies:
        ax = bs.plot.bids(policy, prices=[0.2, 0.7], ax=ax)
    assert len({line.get_color() for line in ax.lines}) == 6


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_a_legend_keeps_out_of_the_next_panel(layout):
    study = bs.sweep(bs.datasets.paper_model, {"h": [0.01, 0.1]}, [0.7])
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout=layout)
    for ax in left, right:
        bs.plot.sweep(study, "h", ax=ax)
    figure.canvas.draw()
    assert not left.get_legend().get_window_extent().overlaps(right.get_tightbbox())


def test_pictures_say_what_a_director_needs():
    def legend(ax):
        return [" ".join(text.get_text().split()) for text in ax.get_legend().get_texts()]

    model = simple(risk_tolerance=2)
    table = bs.compare(model)
    ax = bs.plot.profit(table)
    assert legend(ax)[-2:] == ["profit, before the risk charge", "gain, net of the risk charge"]
    assert ax.lines[0].get_xdata() == pytest.approx(table.eval("gain + risk_charge").to_numpy())
    assert "zero inventory" in ax.get_yticklabels()[0].get_text()
    assert legend(bs.plot.profit(bs.compare(simple())))[-1] == "profit"
    runs = bs.simulate(model, bs.solve(model).policy, 1, 20, seed=0)
    assert legend(bs.plot.distribution({"DB": runs})) == ["DB, dynamic bids", "5% quantile"]
    chain = bs.forecast(1e5 * bs.datasets.wti())
    firm = bs.Model(chain, 12, bs.MarkupWin(), bs.LinearHolding(1e7), lag=0.25)
    policy = bs.solve(firm).policy
    assert bs.plot.decisions(policy).get_xlim()[1] > 1.2 * chain.last_price
    printed = repr(bs.simulate(firm, policy, 1, seed=0))
    assert (printed.count("profit="), "gain=" in printed.replace("_gain", "")) == (1, False)
    assert "e+" not in printed


def test_a_regime_that_always_declines_leaves_the_colours_to_the_others():
    policy = bs.solve(with_crews(bs.datasets.paper_model(), 1, 0.5, capacity=5)).policy
    made = policy.bids[np.isfinite(policy.bids)]
    for panel in bs.plot.bids(policy):
        assert panel.images[0].get_clim() == pytest.approx((made.min(), made.max()))
    free, busy = bs.plot.bids(policy, prices=[0.5])
    assert (len(free.texts), busy.texts[0].get_text()) == (0, "always declines")


def test_decisions_show_how_much_to_buy_under_a_suppliers_terms():
    model = replace(
        bs.datasets.paper_model(), capacity=40, order_cost=lambda n, p: 0.2 * np.ceil(n / 10)
    )
    policy = bs.solve(model).policy
    image = bs.plot.decisions(policy).images[-1]
    assert image.get_array().filled(0).tolist() == policy.order_table().to_numpy().tolist()
    assert (image.get_clim(), image.colorbar.ax.get_xlabel()) == ((0, 30), "units to buy")
    assert len(bs.plot.decisions(bs.solve(replace(model, order_cost=0)).policy).images) == 1
