"""Pictures of win curves, and of what mark-ups earn."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from ..estimation.rivals import RivalFit, share_won
from ..estimation.tenders import BidRecord
from ..estimation.win_fit import WinFit, offered
from ..studies.bid_backtest import score_markups
from ..win.curves import MarkupWin
from . import drawing as draw


def win_fit(fit: WinFit | RivalFit, *, money: str = "money", ax: Any = None) -> Any:
    """Draw a fitted win curve over its data.

    For `fit_rivals`, steps show the share of tenders that each mark-up would have won.

    For `fit_win`, ticks mark each bid won and lost; of 500 or more, the outer 0.2% are off the
    page. The record is cut into up to three bands of spot price. Each has the curve at its median
    price, and markers for the share won in groups of like bids.

    Examples
    --------
    >>> import bidstock as bs
    >>> rows = bs.datasets.tenders()
    >>> ax = bs.plot.win_fit(bs.fit_rivals(rows.bid, 0.9 * rows.estimate, rows.tender))
    """
    checks.instance("fit", fit, WinFit | RivalFit, "what fit_win or fit_rivals returns")
    if isinstance(fit, RivalFit):
        return _rivals(fit, draw.axes(ax))
    return _own_record(fit, money, draw.axes(ax))


def markups(
    bids: ArrayLike,
    costs: ArrayLike,
    tenders: ArrayLike | None = None,
    *,
    dates: ArrayLike | None = None,
    window: int = 300,
    actual_costs: ArrayLike | None = None,
    floors: ArrayLike | None = None,
    bidders: ArrayLike | None = None,
    own: Any = None,
    ax: Any = None,
) -> Any:
    """Draw the profit per tender against the mark-up, as promised and as earned out of sample.

    The arguments are those of `backtest_bids`. The band is its 90% interval.

    Examples
    --------
    >>> import bidstock as bs
    >>> rows = bs.datasets.tenders()
    >>> ax = bs.plot.markups(rows.bid, 0.9 * rows.estimate, rows.tender, dates=rows.date)
    """
    grid = np.append(0, np.geomspace(0.002, 4, 400))  # fine enough for any market's range
    given = BidRecord(bids, costs, tenders, dates, actual_costs, floors, bidders)
    table = score_markups(given, own, window, grid)
    table["markup"] *= 100
    reach = 3 * table.loc[["fitted", "hindsight"], "markup"].max()
    fixed = table.iloc[1:-1]
    fixed = fixed[fixed["markup"] <= max(reach, 1)]
    ax = draw.axes(ax)
    x = fixed["markup"]
    colour, second = draw.colours(ax, 2)
    handles = {
        "earned": ax.plot(x, fixed["profit"], color=colour)[0],
        "90% interval": ax.fill_between(
            x, fixed["low"], fixed["high"], color=colour, alpha=0.15, linewidth=0
        ),
        "promised": ax.plot(x, fixed["promised"], "--", color=second)[0],
    }
    for row, name, marker in ("fitted", "the fit's bids", "o"), ("hindsight", "hindsight", "x"):
        markup = table.loc[row, "markup"]
        if np.isfinite(markup):
            (point,) = ax.plot(markup, table.loc[row, "profit"], marker, color="black")
            handles[f"{name}, {markup:.1f}%"] = point
    ax.axhline(0, color="black", linewidth=0.8)
    ax.margins(x=0)
    ax.grid(color="0.9")
    draw.legend(ax, list(handles.values()), list(handles))
    title = f"{table['tenders'].iloc[0]:,} tenders, each bid on from earlier ones"
    draw.label(ax, "mark-up over cost (%)", "profit per tender (% of cost)", title)
    return ax


def _rivals(fit: RivalFit, ax: Any) -> Any:
    low, high = np.quantile(fit.lowest, [0.01, 0.99])
    reach = 4 * fit.curve.scale
    grid = np.linspace(min(low, fit.markup - reach), max(high, fit.markup + reach), 400)
    cost = 1 + fit.curve.other_cost
    observed = share_won(fit, grid)
    fitted = fit.curve((1 + grid) * cost, 1)
    colour, second = draw.colours(ax, 2)
    handles = {
        "would have won": ax.step(100 * grid, observed, where="post", color=colour)[0],
        "fitted": ax.plot(100 * grid, fitted, "--", color=second)[0],
        f"best, {fit.markup:.1%}": ax.plot(100 * fit.markup, fit.chance, "o", color="black")[0],
    }
    draw.legend(ax, list(handles.values()), list(handles))
    draw.label(ax, "mark-up over cost (%)", "chance of winning")
    return ax


def _own_record(fit: WinFit, money: str, ax: Any) -> Any:
    x = offered(fit)
    curve = fit.curve
    marks_up = isinstance(curve, MarkupWin)
    ends = np.sort(x)[[x.size // 500, -1 - x.size // 500]]  # a few wild bids would squash the rest
    ax.set_xlim(ends + 0.03 * np.ptp(ends) * np.array([-1, 1]))
    grid = np.linspace(ends[0], ends[1], 200)
    bands = 3 if fit.won.size >= 90 and np.ptp(fit.prices) and not marks_up else 1
    styles = draw.reserve(ax, bands)
    (ticks,) = ax.plot(x, np.where(fit.won, 1.04, -0.04), "|", color="0.4", alpha=0.5)
    handles = {"bids won and lost": ticks}
    for n, band in enumerate(np.array_split(np.argsort(fit.prices), bands)):
        price = np.median(fit.prices[band])
        style = draw.line(styles[n], 1)
        count = min(max(band.size // 15, 2), 24 // bands)
        groups = np.array_split(band[np.argsort(x[band])], count)
        seen = np.array([(x[group].mean(), fit.won[group].mean()) for group in groups])
        bids = (1 + grid) * (price + curve.other_cost) if isinstance(curve, MarkupWin) else grid
        (line,) = ax.plot(grid, curve(bids, price), **style | {"marker": None})
        (shares,) = ax.plot(*seen.T, **style | {"linestyle": "none", "markersize": 5})
        handles["fitted and seen" if marks_up else f"spot near {price:.4g}"] = (line, shares)
    draw.legend(ax, list(handles.values()), list(handles))
    draw.label(ax, "mark-up" if marks_up else f"bid ({money} per unit)", "chance of winning")
    return ax
