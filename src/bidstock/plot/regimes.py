"""How pictures show regimes apart, whether there are two of them or forty."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model.price_chain import PriceChain, Regime, regime_names, regime_of
from . import drawing as draw

_MOST_NAMED = 6  # in a legend. More regimes than that are shades of one scale of colour.
_MOST_STACKED = 4  # panels. More than that make a grid.


class Line(NamedTuple):
    """How to draw one regime."""

    regime: Regime
    style: dict[str, Any]
    name: str | None  # or None if the legend leaves it out


def lines(ax: Any, chain: PriceChain, prefix: str | None = None) -> list[Line]:
    """Style a line for each regime, or the one line of a chain that has none."""
    names = regime_names(chain)
    if not names:
        (n,) = draw.reserve(ax)
        whole = Regime(chain, np.arange(chain.prices.size))
        return [Line(whole, draw.line(n, chain.prices.size), prefix)]
    regimes = [regime_of(chain, name) for name in names]
    if len(names) <= _MOST_NAMED:
        numbers = zip(draw.reserve(ax, len(names)), regimes, strict=True)
        styles = [draw.line(n, regime.levels.size) for n, regime in numbers]
    else:
        (n,) = draw.reserve(ax)
        thin = {"marker": None, "linewidth": 1}
        styles = [draw.line(n, 0) | thin | {"color": shade} for shade in shades(names)]
    written = [name and ", ".join(filter(None, [prefix, name])) for name in in_legend(names)]
    return list(map(Line, regimes, styles, written))


def shades(names: Sequence[Any]) -> list[Any]:
    """Return a colour for each regime. Many run along one scale, in the order of any numbers."""
    if len(names) <= _MOST_NAMED:
        return list(draw.COLOURS[1 : len(names) + 1])
    return list(draw.pyplot().get_cmap("viridis")(0.9 * _ranks(names) / (len(names) - 1)))


def in_legend(names: Sequence[Any]) -> list[str | None]:
    """Write the names of some regimes that are spread evenly over all, with None for the rest."""
    named = np.linspace(0, len(names) - 1, _MOST_NAMED).round()
    ranks = zip(names, _ranks(names), strict=True)
    return [_written(name) if rank in named else None for name, rank in ranks]


def legend_title(count: int) -> str | None:
    """Say so if a legend names only some of so many regimes."""
    return f"{_MOST_NAMED} of {count:,} regimes" if count > _MOST_NAMED else None


def _ranks(names: Sequence[Any]) -> Any:
    are_numbers = all(isinstance(name, int | float) for name in names)
    return np.argsort(np.argsort(names)) if are_numbers else np.arange(len(names))


def _written(name: Any) -> str:
    if isinstance(name, tuple):
        return ", ".join(map(_written, name))
    return f"{name:.4g}" if isinstance(name, float) else str(name)


def panels(chain: PriceChain, ax: Any, draw_one: Callable[[Any, Any], Any]) -> Any:
    """Call ``draw_one(regime, ax)`` with axes of its own for each regime, and return them all."""
    names = regime_names(chain)
    as_grid = ax is None and len(names) > _MOST_STACKED
    each = _grid(len(names)) if as_grid else np.ravel(draw.axes(ax, rows=len(names)))
    spans = []
    for name, panel in zip(names, each, strict=True):
        draw_one(name, panel)
        spans.append(panel.get_xlim())
    if ax is None:  # on one scale, regimes can be compared at a glance
        for panel in each:
            panel.set_xlim(np.min(spans), np.max(spans))
    if as_grid:
        _share_labels(each)
    for name, panel in zip(names, each, strict=True):
        title = ". ".join(filter(None, [_written(name), panel.get_title()]))
        panel.set_title(title, fontsize="medium" if as_grid else None, **draw.LITERAL)
    for panel in each[:-1]:
        panel.set_xlabel("")
    return each


def _grid(count: int) -> Any:
    columns = math.ceil(math.sqrt(0.6 * count))
    rows = math.ceil(count / columns)
    size = (2 + 2 * columns, 0.8 + 1.3 * rows)
    _, grid = draw.pyplot().subplots(rows, columns, figsize=size, layout="constrained")
    for unused in grid.flat[count:]:
        unused.remove()
    return grid.ravel()[:count]


def _share_labels(grid: Any) -> None:
    """Give a grid one title, one legend, one colour bar and one pair of labels."""
    figure = grid[0].figure
    figure.suptitle(grid[0].get_title(), **draw.LITERAL)
    figure.supxlabel(grid[0].get_xlabel(), **draw.LITERAL)
    figure.supylabel(grid[0].get_ylabel(), **draw.LITERAL)
    bar_label = coloured = None
    for panel in grid:
        panel.set(xlabel="", ylabel="", title="")
        panel.locator_params(nbins=3)
        for image in panel.images:
            if image.colorbar:
                coloured = image
                bar_label = image.colorbar.ax.get_ylabel() or image.colorbar.ax.get_xlabel()
                image.colorbar.remove()
    if bar_label:
        bar = figure.colorbar(coloured, ax=list(grid), shrink=0.5)
        bar.set_label(bar_label, **draw.LITERAL)
        draw.plain_ticks(bar.ax.yaxis)
    _share_legends([panel for panel in grid if panel.get_legend()])


def _share_legends(grid: list[Any]) -> None:
    """Give some panels one legend. If theirs differ too much, put a small one inside each."""
    if not grid:
        return
    title = grid[0].get_legend().get_title().get_text()
    own = []
    for panel in grid:
        box = panel.get_legend()
        names = (text.get_text() for text in box.get_texts())
        own.append(dict(zip(names, box.legend_handles, strict=True)))
        box.remove()
    shared = {name: handle for entries in own for name, handle in entries.items()}
    figure = grid[0].figure
    if len(shared) <= 2 * _MOST_NAMED:
        boxes = [figure.legend(shared.values(), shared, title=title, loc="outside right upper")]
    else:
        small = {"fontsize": "xx-small", "frameon": False, "labelspacing": 0.1}
        pairs = zip(grid, own, strict=True)
        boxes = [panel.legend(entries.values(), entries, **small) for panel, entries in pairs]
        figure.suptitle(f"Each legend gives the {title}", **draw.LITERAL)
    for box in boxes:
        for text in box.get_texts():
            text.set(**draw.LITERAL)
