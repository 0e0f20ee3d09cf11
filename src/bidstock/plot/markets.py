"""A picture of what rivals do to a firm's policy."""

from itertools import product
from typing import Any

import numpy as np

from .._support import checks
from ..market.market import Market
from ..solvers.solve import solve
from . import drawing as draw
from . import regimes


def market(market: Market, *, firm: int = 0, money: str = "money", ax: Any = None) -> Any:
    """Draw a firm's base stocks and bids in a market, beside those that `solve` gives it.

    The bids are those with no stock, and with the firm's largest base stock in the market. `firm`
    is the firm's position. `ax` is two axes, and an array of the two is returned.

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.datasets.paper_model(beta=1)
    >>> axes = bs.plot.market(bs.equilibrium([model, model]))
    """
    checks.instance("market", market, Market, "what equilibrium or compete returns")
    n = checks.whole("firm", firm, 0, len(market.firms) - 1)
    model = market.firms[n]
    policy = market.policies[n]
    full = int(policy.order_table().loc[0].max())
    strategy = "ZI" if market.strategies[n] == "ZI" else "DB"
    policies = {
        "in the market": policy,
        "by solve": solve(model, strategy, max_inventory=full).policy,
    }
    chain = model.chain
    upper, lower = panels = draw.axes(ax, rows=2)
    steps: dict[str | None, Any] = {}
    lines = {}
    styles = {source: regimes.lines(upper, chain, source) for source in policies}
    for k, (r, source) in enumerate(product(range(len(styles["by solve"])), policies)):
        regime, style, name = styles[source][r]
        each = policies[source]
        steps[name] = draw.steps(upper, regime, each.order_table().loc[0], style)
        for stock, fill in {full: "none", 0: "full"}.items():
            bids = np.ma.masked_invalid(each.bids[stock, regime.levels])
            shown = style | {"fillstyle": fill, "linewidth": 1.5 if stock == 0 else 0.8}
            (line,) = lower.plot(regime.chain.prices, bids, **shown)
            if name is not None:
                lines[stock, k] = line, f"{name}, stock {stock}"
    steps.pop(None, None)
    title = regimes.legend_title(len(styles["by solve"]))
    draw.legend(upper, list(steps.values()), list(steps), title)
    draw.legend(lower, *zip(*(lines[key] for key in sorted(lines)), strict=True))
    draw.whole_ticks(upper)
    draw.crop_prices(upper, (chain, [each.order_table().loc[0] for each in policies.values()]))
    draw.label(upper, "", "base stock (units)", f"Firm {n} of {len(market.firms)}")
    draw.label(lower, draw.price_label(money), f"bid ({money} per unit)")
    return panels
