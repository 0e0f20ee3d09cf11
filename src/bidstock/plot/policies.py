"""Pictures of what a policy buys and bids, and of what its stock is worth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from .._support.record import altered
from ..model.price_chain import PriceChain, regime_names, regime_of
from ..policy.policy import Policy, checked_policy, kind_index, tables_of
from ..solvers.solve import Solution
from . import drawing as draw
from . import regimes


def base_stock(
    policy: Policy | Mapping[str, Policy], *, money: str = "money", ax: Any = None
) -> Any:
    """Draw base stocks against price, for one policy or for a dict of named ones.

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.datasets.paper_model()
    >>> ax = bs.plot.base_stock({name: bs.solve(model, name).policy for name in ("MB", "DB")})
    """
    named = dict(policy) if isinstance(policy, Mapping) else {"base stock": policy}
    for each in named.values():
        if checked_policy(each).base_stock is None:
            raise ValueError("policy has no base stocks that describe it; use plot.decisions.")
    ax = draw.axes(ax)
    handles: dict[str, Any] = {}
    for name, each in named.items():
        for line in regimes.lines(ax, each.chain, draw.spelt_out(name)):
            drawn = draw.steps(ax, line.regime, each.base_stock, line.style)
            if line.name is not None:
                handles[line.name] = drawn
    chains = {each.chain for each in named.values()}
    today = draw.mark_today(ax, *chains) if len(chains) == 1 else {}
    draw.crop_prices(ax, *((each.chain, each.base_stock) for each in named.values()))
    if isinstance(policy, Mapping) or today or "base stock" not in handles:
        handles |= today
        title = regimes.legend_title(max(len(regime_names(chain)) for chain in chains))
        draw.legend(ax, list(handles.values()), list(handles), title)
    draw.whole_ticks(ax)
    draw.label(ax, draw.price_label(money), "base stock (units)")
    return ax


def bids(
    policy: Policy,
    *,
    kind: int | str | None = None,
    prices: ArrayLike | None = None,
    markup: bool = False,
    money: str = "money",
    ax: Any = None,
) -> Any:
    """Draw the bid by stock and price, for one kind of project.

    By default it is a map, in which hatching means to decline. Price dominates that, so to see the
    effect of stock, pass some `prices` for a line at each. With `markup`, the lines show the bid's
    mark-up over the spot price and the project's own cost, as `advise` does. On a long
    chain, the map leaves off high prices that are rare, or at which the firm always declines.

    Examples
    --------
    >>> import bidstock as bs
    >>> ax = bs.plot.bids(bs.solve(bs.datasets.paper_model()).policy)
    """
    checks.flag("markup", markup)
    if checked_policy(policy).chain.regimes is not None:
        lines_at = _shared_prices(policy.chain, prices) if markup else prices
        options: dict[str, Any] = {
            "kind": kind,
            "prices": lines_at,
            "markup": markup,
            "money": money,
        }
        panels = regimes.panels(
            policy.chain, ax, lambda name, panel: bids(policy.in_regime(name), **options, ax=panel)
        )
        _share_colours([image for panel in panels for image in panel.images])
        return panels
    stock = np.arange(policy.max_inventory + 1)
    lines = {}
    if markup or prices is not None:
        kinds = tables_of(policy).bids.kinds
        for price in _some_prices(policy.chain, prices):
            offers = np.ma.masked_invalid(policy.bid(stock, price, kind=kind))
            cost = kinds[kind_index(policy, kind)].cost_at(price) if kinds else price
            lines[price] = 100 * (offers / cost - 1) if markup else offers
        name = "mark-up over cost (%)" if markup else f"bid ({money} per unit)"
        ax = _against_stock(ax, stock, lines, name)
        if not any(line.count() for line in lines.values()):
            ax.text(0.5, 0.5, "always declines", ha="center", transform=ax.transAxes)
            ax.set_yticks([])
        return ax
    table = np.ma.masked_invalid(policy.bid_table(kind).to_numpy())
    ax = draw.axes(ax)
    handles = {}
    if table.mask.any():
        style = {"facecolor": "white", "edgecolor": "0.5", "hatch": "//", "zorder": -1}
        handles["decline"] = ax.axhspan(-0.5, len(table), **style)
    image = _state_map(ax, policy, table, money, cmap="cividis")
    handles |= draw.mark_today(ax, policy.chain)
    draw.crop_prices(ax, (policy.chain, table.filled(np.inf)))
    visible = table[:, draw.edges(policy.chain)[:-1] < ax.get_xlim()[1]]
    if visible.count():
        image.set_clim(visible.min(), visible.max())
    if handles:
        ax.legend(list(handles.values()), list(handles), loc="upper right")
    bar = ax.figure.colorbar(image, ax=ax)
    bar.set_label(f"bid ({money} per unit)", **draw.LITERAL)
    draw.plain_ticks(bar.ax.yaxis)
    return ax


def _share_colours(images: list[Any]) -> None:
    from matplotlib.colors import Normalize

    drawn = [image for image in images if image.get_array().count()]  # others always decline
    limits = [limit for image in drawn for limit in image.get_clim()]
    if not limits:
        return
    for image in images:
        # Matplotlib 3.8's set_clim moves one limit at a time, and swaps them if they cross.
        image.set_norm(Normalize(min(limits), max(limits)))


def decisions(
    policy: Policy, *, kind: int | str | None = None, money: str = "money", ax: Any = None
) -> Any:
    """Draw a map of where the firm buys, holds and sells when the price moves.

    Under an order cost or a supplier's terms, a purchase is shaded by the units that it buys.
    Where projects have a lag, stripes show where a win's material is bought later, and dots where
    part of it is. Elsewhere it is set aside. That is for one `kind` of project, by default the
    first. On a forecast's chain, a line marks today's price, and prices far above it at which
    nothing changes are left off.

    Examples
    --------
    >>> import bidstock as bs
    >>> ax = bs.plot.decisions(bs.solve(bs.datasets.paper_model()).policy)
    """
    if checked_policy(policy).chain.regimes is not None:
        panels = regimes.panels(
            policy.chain,
            ax,
            lambda name, panel: decisions(policy.in_regime(name), kind=kind, money=money, ax=panel),
        )
        _share_colours([image for panel in panels for image in panel.images[1:]])
        return panels
    orders = policy.order_table().to_numpy()
    signs = np.sign(orders)
    k = 0 if kind is None else kind_index(policy, kind)
    ax = draw.axes(ax)
    from matplotlib.colors import ListedColormap
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    shades = {"sell": "#C8690A", "hold": "#F4F4F4", "buy": "#8EC4E8"}  # three distinct greys too
    _state_map(ax, policy, signs, money, cmap=ListedColormap([*shades.values()]), vmin=-1, vmax=1)
    handles: dict[str, Any] = {
        name: Patch(facecolor=shades[name], edgecolor="0.4")
        for sign, name in enumerate(shades, start=-1)
        if (signs == sign).any()
    }
    shown = [signs]
    if _has_order_sizes(policy) and (orders > 0).any():
        _shade_purchases(ax, policy, orders, money)
        del handles["buy"]
    if tables_of(policy).trades.later is not None:
        stock = np.arange(len(signs))[:, None]
        later = policy.buy_later(stock, policy.chain.prices, kind=k)
        aside = policy.set_aside(stock, policy.chain.prices, kind=k)
        if (later == 0).any():
            handles["no pattern: set aside"] = Line2D([], [], linestyle="none")
        sources = {
            "dots: part of each": ((later > 0) & (aside > 0), ".."),
            "stripes: buy later": (aside == 0, "//"),
        }
        for name, (where, hatch) in sources.items():
            if where.any():
                _hatch(ax, draw.edges(policy.chain), where, hatch)
                handles[name] = Patch(facecolor="white", edgecolor="0.3", hatch=hatch * 2)
        shown.append(later > 0)
        ax.set_title(f"What to trade, and how to serve {_job_name(policy, k)}", **draw.LITERAL)
    handles |= draw.mark_today(ax, policy.chain)
    draw.crop_prices(ax, (policy.chain, shown))
    draw.legend(ax, list(handles.values()), list(handles))
    return ax


def _has_order_sizes(policy: Policy) -> bool:
    """Say whether the edge of the region where the firm buys fails to show how much it buys."""
    supplier = tables_of(policy).bids.supplier
    return policy.thresholds is None and (supplier is None or supplier.at_levels.charges_orders())


def _shade_purchases(ax: Any, policy: Policy, orders: Any, money: str) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap
    from matplotlib.ticker import MaxNLocator

    blues = ListedColormap(colormaps["Blues"](np.linspace(0.3, 1, 64)))  # none as pale as "hold"
    bought = np.ma.masked_less_equal(orders, 0)
    image = _state_map(ax, policy, bought, money, cmap=blues, vmin=0, vmax=bought.max())
    bar = ax.figure.colorbar(image, ax=ax, location="bottom", shrink=0.6, label="units to buy")
    bar.ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _job_name(policy: Policy, k: int) -> str:
    kinds = tables_of(policy).bids.kinds
    name = kinds[k].name if kinds else None
    if name:
        return f"the job {name!r}"
    return f"job {k}" if len(tables_of(policy).bids.shown) > 1 else "a job"


def _hatch(ax: Any, edges: Floats, where: Any, hatch: str) -> None:
    """Hatch the states in a table by [stock, level], with a box for each run of stocks."""
    from matplotlib.collections import PolyCollection

    steps = np.diff(where.T.astype(int), prepend=0, append=0)
    levels, firsts = np.nonzero(steps > 0)
    _, stops = np.nonzero(steps < 0)
    boxes = [
        [(edges[i], low), (edges[i + 1], low), (edges[i + 1], high), (edges[i], high)]
        for i, low, high in zip(levels, firsts - 0.5, stops - 0.5, strict=True)
    ]
    hatched = PolyCollection(boxes, facecolor="none", edgecolor="0.3", linewidth=0, hatch=hatch)
    ax.add_collection(hatched, autolim=False)


def unit_value(
    solution: Solution, *, prices: ArrayLike | None = None, money: str = "money", ax: Any = None
) -> Any:
    """Draw what the last unit in stock is worth against the stock, with a line for each price.

    A unit is worth at most what it would cost to replace, so a line is flat where the firm buys.
    `prices` picks the levels; by default they are a low, a middling and a high one.

    Examples
    --------
    >>> import bidstock as bs
    >>> ax = bs.plot.unit_value(bs.solve(bs.datasets.paper_model()))
    """
    checks.instance("solution", solution, Solution, "what solve returns")
    if len(solution.values) < 2:
        raise ValueError("solution has values for stock 0 alone; solve with max_inventory=.")
    chain = solution.policy.chain
    if chain.regimes is not None:

        def draw_one(name: Any, panel: Any) -> None:
            values = solution.values[:, regime_of(chain, name).levels]
            part = altered(solution, policy=solution.policy.in_regime(name), values=values)
            unit_value(part, prices=_shared_prices(chain, prices), money=money, ax=panel)

        return regimes.panels(chain, ax, draw_one)
    worth = np.diff(solution.values, axis=0)
    levels = np.unique(chain.level(_some_prices(chain, prices)))
    lines = {chain.prices[i]: np.minimum(worth[:, i], chain.prices[i]) for i in levels}
    if solution.policy.base_stock is None or solution.strategy == "ZI":  # no such cap applies
        lines = {chain.prices[i]: worth[:, i] for i in levels}
    stock = np.arange(1, len(worth) + 1)
    return _against_stock(ax, stock, lines, f"worth of the last unit ({money})")


def _some_prices(chain: PriceChain, prices: ArrayLike | None) -> Floats:
    if prices is None:
        return np.unique(chain.prices[chain.stationary.cumsum().searchsorted([0.05, 0.5, 0.9])])
    return checks.array("prices", prices).ravel()


def _shared_prices(chain: PriceChain, prices: ArrayLike | None) -> Floats | None:
    """Choose prices for every regime's lines, or None if regimes have prices of their own."""
    on_one_grid = np.unique(chain.prices).size * len(regime_names(chain)) == chain.prices.size
    return _some_prices(chain, prices) if on_one_grid or prices is not None else None


def _against_stock(ax: Any, stock: Any, lines: dict[Any, Any], name: str) -> Any:
    ax = draw.axes(ax)
    styled = zip(draw.reserve(ax, len(lines)), lines.values(), strict=True)
    drawn = [ax.plot(stock, y, **draw.line(n, stock.size))[0] for n, y in styled]
    names = [f"{price:,.0f}" if abs(price) >= 100 else f"{price:.3g}" for price in lines]
    draw.legend(ax, drawn, names, title="spot price")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    draw.label(ax, "stock (units)", name)
    return ax


def _state_map(ax: Any, policy: Policy, table: Any, money: str, **colours: Any) -> Any:
    edges = draw.edges(policy.chain)
    stock = np.arange(len(table) + 1) - 0.5
    image = ax.pcolorfast(edges, stock, table, **colours)
    ax.set(xlim=edges[[0, -1]], ylim=stock[[0, -1]])
    draw.whole_ticks(ax)
    draw.label(ax, draw.price_label(money), "stock (units)")
    return image
