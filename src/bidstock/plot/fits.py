"""Pictures of prices and chains, beside the data behind them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks
from ..estimation.forecast import Forecast
from ..estimation.history import DAYS_PER_YEAR, dates_of, history
from ..model.price_chain import PriceChain
from . import drawing as draw
from . import regimes


def prices(prices: ArrayLike, chain: PriceChain, *, money: str = "money", ax: Any = None) -> Any:
    """Draw a price series over a chain's levels, which show as alternating bands.

    Examples
    --------
    >>> import bidstock as bs
    >>> ax = bs.plot.prices(bs.datasets.wti()["2004":"2009"], bs.datasets.oil(), money="$")
    """
    checks.instance("chain", chain, PriceChain, "a PriceChain")
    values = checks.array("prices", prices, 1, finite=False)
    dates = dates_of(prices)
    ax = draw.axes(ax)
    colour = draw.colours(ax)[0]
    edges = draw.edges(chain)
    group = -(-(edges.size - 1) // 40)  # finer bands would blur into grey
    for n in range(0, edges.size - 1, 2 * group):
        band = ax.axhspan(
            edges[n], edges[min(n + group, edges.size - 1)], color="0.88", linewidth=0
        )
    x = np.arange(values.size) if dates is None else dates
    order = x.argsort()
    (path,) = ax.plot(x[order], values[order], color=colour, linewidth=1)
    ax.margins(x=0)
    draw.legend(ax, [path, band], ["price", "one level" if group == 1 else f"{group} levels"])
    draw.label(ax, "row" if dates is None else "date", draw.price_label(money), draw.title(chain))
    return ax


def forecast(
    prices: pd.Series, chain: Forecast, *, years: float = 3, money: str = "money", ax: Any = None
) -> Any:
    """Draw a forecast's fan after the last ten years of the prices that it came from.

    The fan shows the median, and the ranges that hold the price with chances of 50% and 90%, for
    `years` ahead. It takes the estimates as exact, so the truth is somewhat wider.

    Examples
    --------
    >>> import bidstock as bs
    >>> ax = bs.plot.forecast(bs.datasets.wti(), bs.forecast(bs.datasets.wti()), money="$")
    """
    from scipy.special import ndtri

    checks.instance("chain", chain, Forecast, "what forecast returns")
    series = history(prices)
    process = chain.process
    recent = series.years[::-1].cumsum()[::-1] <= 10
    ahead = checks.number("years", years, most=50, above=0) * np.linspace(0, 1, 60) ** 2
    kept = np.exp(-process.reversion * ahead)
    median = process.median * (chain.last_price / process.median) ** kept
    spread = process.log_std * np.sqrt(1 - kept**2)
    dates = series.labels[-1] + pd.to_timedelta((ahead * DAYS_PER_YEAR).round(3), "D")
    ax = draw.axes(ax)
    colour = draw.colours(ax)[0]
    (past,) = ax.plot(series.labels[recent], series.prices[recent], color="0.2", linewidth=0.8)
    handles = {"price": past, "median": ax.plot(dates, median, "--", color=colour)[0]}
    for chance, shade in (0.5, 0.35), (0.9, 0.15):
        factor = np.exp(ndtri((1 + chance) / 2) * spread)
        handles[f"{chance:.0%} range"] = ax.fill_between(
            dates, median / factor, median * factor, color=colour, alpha=shade, linewidth=0
        )
    ax.margins(x=0)
    draw.legend(ax, list(handles.values()), list(handles))
    draw.label(ax, "date", draw.price_label(money), draw.title(chain))
    return ax


def stationary(chain: PriceChain, *, money: str = "money", ax: Any = None) -> Any:
    """Draw the long-run share of time at each price level.

    Examples
    --------
    >>> import bidstock as bs
    >>> ax = bs.plot.stationary(bs.datasets.copper(), money="$")
    """
    checks.instance("chain", chain, PriceChain, "a PriceChain")
    ax = draw.axes(ax)
    edges = draw.edges(chain)
    shares = 100 * chain.stationary
    if chain.regimes is None:
        first = not ax.has_data()  # a second fill would hide it
        ax.stairs(
            shares, edges, fill=first, color=draw.colours(ax)[0], linewidth=0 if first else 1.5
        )
        if first and chain.prices.size <= 40:
            ax.vlines(edges[1:-1], 0, shares[1:], color="white", linewidth=1)
    else:
        lines = regimes.lines(ax, chain)
        drawn = {line.name: draw.steps(ax, line.regime, shares, line.style) for line in lines}
        drawn.pop(None, None)
        title = regimes.legend_title(len(lines)) or "regime"
        draw.legend(ax, list(drawn.values()), list(drawn), title)
    if today := draw.mark_today(ax, chain):
        draw.legend(ax, list(today.values()), list(today))
    draw.label(ax, draw.price_label(money), "time at each level (%)", draw.title(chain))
    return ax
