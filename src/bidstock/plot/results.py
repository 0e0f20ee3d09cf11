"""Pictures of what policies earn."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks
from ..evaluation.evaluate import COSTS, INCOME
from ..model.arrays.cash import SIGNS
from ..simulation.backtest import Backtest
from ..simulation.simulate import Simulation
from ..studies.summary import leads
from . import drawing as draw
from . import regimes

_UNITS = {
    **dict.fromkeys(("gain", *INCOME, *COSTS), "{} per year"),
    "gain_per_step": "{} per step",
    "db_improvement": "%",
    "mean_bid": "{} per unit",
    "mean_inventory": "units",
    "win_rate": "share of projects",
}
_PART_STYLES = {  # colour and hatch
    "margin": ("#56B4E9", ""),
    "holding_cost": ("#D55E00", "xx"),
    "order_cost": ("#BBBBBB", "\\\\"),
    "premium_cost": ("#CC79A7", ".."),
    "risk_charge": ("#E69F00", "//"),
}


def profit(comparison: pd.DataFrame, *, money: str = "money", ax: Any = None) -> Any:
    """Draw each strategy's yearly profit and its parts, from the result of `compare`.

    The margin is all revenue less material and the projects' own cost. With a risk tolerance, the
    dark bar is the gain. The charge that it is net of is no cash, so a diamond marks the profit.

    Examples
    --------
    >>> import bidstock as bs
    >>> ax = bs.plot.profit(bs.compare(bs.datasets.paper_model()))
    """
    draw.require_columns("comparison", comparison, ("gain", *INCOME, *COSTS))
    signed = comparison.filter(SIGNS) * pd.Series(SIGNS)
    parts = signed.filter(_PART_STYLES).assign(
        margin=signed.drop(columns=[*_PART_STYLES][1:]).sum(axis=1)
    )
    ax = draw.axes(ax)
    y = np.arange(len(comparison))
    handles = {}
    ax.use_sticky_edges = False
    ends = np.zeros((2, y.size))  # of the bars to the left and right
    for part, (colour, hatch) in _PART_STYLES.items():
        if (amounts := parts[part].fillna(0).to_numpy()).any():
            side = (amounts > 0).astype(int)
            style = {"edgecolor": "0.2", "linewidth": 0.5}
            bars = ax.barh(
                y - 0.2, amounts, 0.38, ends[side, y], color=colour, hatch=hatch, **style
            )
            is_discount = part == "order_cost" and (amounts >= 0).all()
            handles["discounts" if is_discount else part.replace("_", " ")] = bars
            ends[side, y] += amounts
    name = "profit"
    if parts["risk_charge"].fillna(0).any():
        name = "gain, net of\nthe risk charge"
        cash = comparison["gain"] + comparison["risk_charge"]
        (handles["profit, before\nthe risk charge"],) = ax.plot(cash, y - 0.2, "D", color="black")
    handles[name] = ax.barh(y + 0.2, comparison["gain"], 0.38, color="0.15")
    written = [f"{gain:,.0f}" if abs(gain) >= 100 else f"{gain:.3g}" for gain in comparison["gain"]]
    ax.bar_label(handles[name], written, padding=3)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.margins(x=0.035 * max(map(len, written)) + 0.05)
    ax.set_yticks(
        y, [draw.spelt_out(name).replace(", ", ",\n") for name in comparison.index], **draw.LITERAL
    )
    ax.invert_yaxis()
    draw.legend(ax, list(handles.values()), list(handles))
    draw.label(ax, f"{money} per year", "strategy")
    return ax


def distribution(
    results: Mapping[str, Simulation | Backtest], *, money: str = "money", ax: Any = None
) -> Any:
    """Draw the distribution of marked profit for some named simulations or backtests.

    Each curve is the share of runs that earn at most that much. A dot marks its 5% quantile.

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.datasets.paper_model()
    >>> runs = {name: bs.simulate(model, bs.solve(model, name).policy, 1) for name in ("ZI", "DB")}
    >>> ax = bs.plot.distribution(runs)
    """
    checks.instance("results", results, Mapping, "a dict from names to simulations or backtests")
    shares = np.linspace(0.005, 0.995, 199)
    curves = {}
    for name, result in results.items():
        checks.instance(
            f"results[{name!r}]", result, Simulation | Backtest, "a simulation or backtest"
        )
        curves[name] = result.marked.quantile(shares)
    ax = draw.axes(ax)
    lines = []
    for n, profits in zip(draw.reserve(ax, len(curves)), curves.values(), strict=True):
        lines += ax.plot(profits, 100 * shares, **draw.line(n, 0), markevery=[9])
    ax.grid(color="0.9")
    names = [draw.spelt_out(name) for name in curves]
    if not ax.get_legend():
        lines.append(draw.pyplot().Line2D([], [], color="0.4", marker="o", linestyle="none"))
        names.append("5% quantile")
    draw.legend(ax, lines, names)
    draw.label(ax, f"profit, marked to market ({money})", "runs that earn at most this (%)")
    return ax


def lead(periods: pd.DataFrame, *, money: str = "money", ax: Any = None) -> Any:
    """Draw each strategy's cumulative lead over ZI, from the result of `walk_forward`.

    Examples
    --------
    >>> import bidstock as bs
    >>> def make_model(chain):
    ...     return bs.Model(chain, 6, bs.PowerWin(ceiling=160), bs.LinearHolding(4, 0.05))
    >>> ax = bs.plot.lead(bs.walk_forward(make_model, bs.datasets.wti()["2005":], fit=bs.forecast))
    """
    totals = leads(periods).drop(columns="ZI").cumsum()
    dates = [totals.index[0], *periods.groupby("start")["end"].first()]
    ax = draw.axes(ax)
    lines = []
    for n, name in zip(draw.reserve(ax, totals.shape[1]), totals, strict=True):
        lines += ax.plot(dates, [0, *totals[name]], **draw.line(n, len(dates)))
    ax.axhline(0, color="black", linewidth=0.8)
    draw.legend(ax, lines, [draw.spelt_out(name) for name in totals])
    draw.label(ax, "date", f"lead over zero inventory so far ({money})")
    return ax


def sweep(
    study: pd.DataFrame,
    x: str,
    y: str = "gain",
    *,
    by: str = "strategy",
    money: str = "money",
    ax: Any = None,
) -> Any:
    """Draw one column of a `sweep` against another, with a line for each value of a third.

    Where several rows share a point on a line, it shows their mean, and a whisker their range.
    The paper's Figure 2 is ``db_improvement`` against a column of volatilities, by holding cost.

    Examples
    --------
    >>> import bidstock as bs
    >>> study = bs.sweep(bs.datasets.paper_model, {"h": [0.01, 0.05, 0.1]})
    >>> ax = bs.plot.sweep(study, "h", "db_improvement")
    """
    draw.require_columns("study", study, (x, y, by))
    if y == "db_improvement" and "strategy" in study:
        study = study[study["strategy"] != "DB"]  # its improvement on itself is 0
    ax = draw.axes(ax)
    place = study[x]
    lines = {}
    ranged = False
    if not pd.api.types.is_numeric_dtype(place):
        place, names = pd.factorize(place.map(str))
        ax.set_xticks(range(len(names)), names, **draw.LITERAL)
    table = pd.DataFrame({"x": np.asarray(place), "y": study[y].to_numpy(float)})
    groups = table.groupby(study[by].map(str).to_numpy(), sort=False)
    # Lines with whiskers are set slightly apart, or the whiskers would cover each other.
    places = np.unique(table["x"]).astype(float)
    crowded = groups["x"].value_counts().max() > 1
    shift = crowded * min(
        np.diff(places).min(initial=np.inf) / 2 / len(groups), np.ptp(places) / 80 or 0.01
    )
    styles = draw.reserve(ax, len(groups))
    for n, (name, rows) in enumerate(groups):
        points = rows.groupby("x")["y"].agg(["mean", "min", "max", "count"])
        points.index = points.index + shift * (n - (len(groups) - 1) / 2)
        style = draw.line(styles[n], len(points))
        (lines[name],) = ax.plot(points.index, points["mean"], **style)
        if (points["count"] > 1).any():
            ends = points[["min", "max"]].T
            ax.plot([points.index] * 2, ends, "_-", color=style["color"], linewidth=0.6)
            ranged = True
    draw.legend(ax, list(lines.values()), list(lines), title=by)
    remark = ", mean and range" if ranged else ""
    draw.label(ax, _quantity(x, money), _quantity(y, money) + remark)
    return ax


def run(
    result: Simulation | Backtest, *, run: int = 0, money: str = "money", ax: Any = None
) -> Any:
    """Draw price, stock and profit so far, marked to market, on three axes.

    A simulation shows the path of one run, and a backtest shows the expected stock and profit.
    `ax` is three axes, and an array of the three is returned.

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.datasets.paper_model()
    >>> axes = bs.plot.run(bs.simulate(model, bs.solve(model).policy, years=10, seed=1))
    """
    checks.instance("result", result, Simulation | Backtest, "what simulate or backtest returns")
    if isinstance(result, Simulation):
        path = result.path(run, marked=True)
        clock = "time (years)"
        prefix = ""
    else:
        path = result.to_frame(marked=True)
        prefix = "expected "
        clock = "date" if isinstance(path.index, pd.DatetimeIndex) else "row"
    time = np.arange(len(path)) if clock == "row" else path.index
    names = {
        "price": f"spot price\n({money} per unit)",
        "inventory": f"{prefix}stock\n(units)",
        "profit": f"{prefix}profit\nso far ({money})",
    }
    panels = draw.axes(ax, rows=3)
    for panel, (column, name) in zip(panels, names.items(), strict=True):
        panel.step(time, path[column], where="post", color=draw.colours(panel)[0], linewidth=1)
        draw.label(panel, clock if column == "profit" else "", name)
    draw.whole_ticks(panels[1])
    if "regime" in path:
        _shade_regimes(panels[0], path["regime"])
    return panels


def _shade_regimes(ax: Any, path: pd.Series) -> None:
    codes, found = pd.factorize(path)
    names = found.tolist()
    bands = {}
    height = {"step": "post", "transform": ax.get_xaxis_transform()}
    styles = zip(regimes.shades(names), regimes.in_legend(names), strict=True)
    for n, (colour, name) in enumerate(styles):
        style = {"color": colour, "alpha": 0.3, "linewidth": 0}
        bands[name] = ax.fill_between(path.index, codes == n, **style, **height)
    bands.pop(None, None)
    title = regimes.legend_title(len(names)) or "regime"
    draw.legend(ax, list(bands.values()), list(bands), title)


def _quantity(column: str, money: str) -> str:
    if column not in _UNITS:
        return column
    return f"{column.replace('db_', 'DB ').replace('_', ' ')} ({_UNITS[column].format(money)})"
