"""The few matplotlib habits that every plot shares."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from .._support import checks
from .._support.checks import Floats
from .._support.record import amount
from ..estimation.forecast import Forecast
from ..files.words import CURRENCIES, HEADERS, words_in
from ..model.price_chain import PriceChain, Regime, regime_names, regime_of

# Okabe and Ito's colours, each with a dash and a marker of its own, so that greyscale works too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv"
LITERAL = {"parse_math": False, "usetex": False}  # users' text is never markup
_HEADER_WORDS = words_in(" ".join(CURRENCIES) + " px spot am pm obs adj t mt tonne").union(
    *(HEADERS[kind] for kind in ("price", "close", "last"))
)
_STRATEGIES = {
    "ZI": "zero inventory",
    "MB": "myopic bids",
    "SB": "static bid",
    "DB": "dynamic bids",
}
_ABOVE_TODAY = 1.25  # the multiple of today's price that a picture always reaches
_SQUEEZED = 1 / 3  # of an axis, in which a whole picture is too small to read

# How many series each axes holds, so that a further call goes on to other styles.
_series: WeakKeyDictionary[Any, int] = WeakKeyDictionary()


def pyplot() -> Any:
    """Import matplotlib, which is optional."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib, which is bidstock's 'plot' extra: pip install matplotlib"
        ) from error
    return plt


def axes(ax: Any, rows: int = 1) -> Any:
    """Return the axes to draw on, making a figure if there are none."""
    plt = pyplot()
    if ax is None:
        size = (6.8, 2.6 + 1.3 * rows)
        return plt.subplots(rows, sharex=True, figsize=size, layout="constrained")[1]
    given = np.ravel(np.array(ax, dtype=object))
    if given.size != rows or not all(isinstance(each, plt.Axes) for each in given):
        raise TypeError(f"ax is {ax!r}; pass {rows} matplotlib Axes, or None.")
    return given if rows > 1 else given[0]


def spelt_out(name: Any) -> str:
    """Write a name for a reader, who may not know a strategy by its letters."""
    return f"{name}, {_STRATEGIES[name]}" if name in _STRATEGIES else str(name)


def reserve(ax: Any, count: int = 1) -> range:
    """Return the numbers of the next few styles that no series on these axes has taken."""
    first = _series.get(ax, 0) if ax.has_data() else 0
    _series[ax] = first + count
    return range(first, first + count)


def colours(ax: Any, count: int = 1) -> list[str]:
    """Return the next few colours that no series on these axes has taken."""
    return [COLOURS[n % len(COLOURS)] for n in reserve(ax, count)]


def line(n: int, points: int) -> dict[str, Any]:
    """Return the style of the n-th line, with markers if it has few points."""
    marker = _MARKERS[n % len(_MARKERS)] if points <= 30 else None
    colour = COLOURS[n % len(COLOURS)]
    dash = _DASHES[n % len(_DASHES)]
    return {"color": colour, "linestyle": dash, "marker": marker, "markersize": 4}


def steps(ax: Any, regime: Regime, heights: Any, style: dict[str, Any]) -> Any:
    """Draw a line with a step for each price of one regime. `heights` is by level."""
    shown = np.asarray(heights)[regime.levels]
    style = style | {"marker": None, "drawstyle": "steps-post"}
    return ax.plot(edges(regime.chain), np.append(shown, shown[-1]), **style)[0]


def label(ax: Any, x: str, y: str, title: str | None = None) -> None:
    """Label the axes, and write their numbers in full."""
    plain_ticks(ax.xaxis)
    plain_ticks(ax.yaxis)
    ax.set_xlabel(x, **LITERAL)
    ax.set_ylabel(y, **LITERAL)
    if title:
        ax.set_title(title, **LITERAL)


def legend(ax: Any, handles: Sequence[Any], names: Sequence[Any], title: str | None = None) -> None:
    """Add to the legend. It stands beside the axes if the figure will leave space for it there."""
    entries = {}
    if earlier := ax.get_legend():
        pairs = zip(earlier.legend_handles, earlier.get_texts(), strict=True)
        entries = {handle: text.get_text() for handle, text in pairs}
    for handle, name in zip(handles, names, strict=True):
        shown = f" {name}" if str(name).startswith("_") else str(name)
        if not (shown.startswith("today, ") and shown in entries.values()):
            entries[handle] = shown
    place: dict[str, Any] = {"loc": "best"}
    if ax.figure.figure.get_layout_engine():
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    box = ax.legend(list(entries), list(entries.values()), title=title, **place)
    for text in (*box.get_texts(), box.get_title()):
        text.set(**LITERAL)


def whole_ticks(ax: Any) -> None:
    """Tick the vertical axis at whole units."""
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)


def plain_ticks(axis: Any) -> None:
    """Write numbers in full, with no power of ten in a corner."""
    from matplotlib.ticker import MaxNLocator, ScalarFormatter

    if isinstance(axis.get_major_formatter(), ScalarFormatter):
        axis.set_major_formatter(_in_full)
        if isinstance(locator := axis.get_major_locator(), MaxNLocator):
            locator.set_params(nbins=5)


def _in_full(value: float, _: int) -> str:
    return f"{round(value, 12) + 0:,.12g}".replace("-", "−")


def price_label(money: str) -> str:
    """Name the axis of prices."""
    return f"spot price ({money} per unit)"


def title(chain: PriceChain) -> str | None:
    """Return a chain's name, unless it is only a file's header, such as "Close"."""
    return chain.name if words_in(chain.name or "") - _HEADER_WORDS else None


def edges(chain: PriceChain) -> Floats:
    """Return a chain's edges, with some width for a price that never changes."""
    return chain.edges if np.ptp(chain.edges) else chain.edges + np.array([-0.5, 0.5])


def require_columns(name: str, table: pd.DataFrame, columns: Sequence[str]) -> None:
    """Check that a table has what a picture needs."""
    checks.instance(name, table, pd.DataFrame, "the DataFrame that compare or sweep returns")
    for column in columns:
        if column not in table:
            raise ValueError(f"{name} has no column {column!r}; its columns are {list(table)}.")


def mark_today(ax: Any, chain: PriceChain) -> dict[str, Any]:
    """Draw a line at a forecast's last price, and return its entry for a legend."""
    if not isinstance(chain, Forecast):
        return {}
    line = ax.axvline(chain.last_price, color=COLOURS[4], linewidth=2)
    return {f"today, {amount(chain.last_price)}": line}


def crop_prices(ax: Any, *tables: tuple[PriceChain, Any]) -> None:
    """Cut off the high prices that are rare, or at which tables by [..., level] no longer change.

    That is always done for a forecast, and for another chain if the rest would be squeezed.
    """
    low = min(edges(chain)[0] for chain, _ in tables)
    end = max(edges(chain)[-1] for chain, _ in tables)
    high = max(_last_price_to_show(chain, table) for chain, table in tables)
    forecasts = all(isinstance(chain, Forecast) for chain, _ in tables)
    if forecasts or high - low < _SQUEEZED * (end - low):
        end = min(high + 0.2 * (high - low), end)
    if not ax.get_autoscalex_on() and not ax.images:  # keep what an earlier call showed
        low = min(low, ax.get_xlim()[0])
        end = max(end, ax.get_xlim()[1])
    ax.set_xlim(low, end)


def _last_price_to_show(chain: PriceChain, table: Any) -> float:
    if names := regime_names(chain):
        own = (regime_of(chain, name) for name in names)
        return max(_last_price_to_show(each.chain, np.take(table, each.levels, -1)) for each in own)
    by_price = np.reshape(table, (-1, chain.prices.size))
    changes = np.flatnonzero((by_price[:, 1:] != by_price[:, :-1]).any(axis=0))
    likely = chain.stationary.cumsum().searchsorted(0.99)
    if isinstance(chain, Forecast):
        return max(
            chain.edges[min(changes.max(initial=0) + 1, likely)], _ABOVE_TODAY * chain.last_price
        )
    return edges(chain)[min(changes.max() + 1, likely) + 1 if changes.size else -1]
