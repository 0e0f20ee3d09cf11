"""What a policy would have earned on a real price series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from .._support.units import OTHER_UNIT
from ..estimation.history import History
from ..estimation.soundness import checked_history
from ..evaluation.plan import ready_for
from ..model.model import Model
from ..model.price_chain import PriceChain, locate, refuse_regimes
from ..policy.policy import Policy
from .accounts import profit_of
from .firm import Firm
from .profit import MAX_RUNS, MarkedProfit, Runs, marked_profit


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Backtest(Runs):
    """A policy's result on one price series. `backtest` makes it.

    Attributes
    ----------
    marked : MarkedProfit
        Profit with opening and closing stock at the day's price, and its parts. This is the figure
        to judge a policy by.
    expected_profit : float
        The total cash flow, undiscounted, averaged exactly over the random projects.
    leftover, leftover_value : float
        The expected stock at the end, and its worth at the last price. The profits include that
        worth only if `value_leftover` was true.
    rows_outside : int
        The rows whose price lay beyond the chain's edges, and so took the nearest level.
    years : float
        The time that the series covers.
    profits : ndarray, shape (runs,)
        The total cash flow of each Monte Carlo run.

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.Model(bs.datasets.oil(), 6, bs.PowerWin(ceiling=160), bs.LinearHolding(4))
    >>> bs.backtest(model, bs.solve(model).policy, bs.datasets.wti()["2016"]).rows_outside
    4
    """

    marked: MarkedProfit
    expected_profit: float
    leftover: float
    leftover_value: float
    rows_outside: int
    years: float
    _series: History
    _inventory: Floats
    _cash: Floats
    _profit: Floats

    def to_frame(self, *, marked: bool = False) -> pd.DataFrame:
        """Tabulate each row's price, and the expected stock and cash so far at its end.

        With `marked`, the column ``profit`` adds the marked profit so far.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.Model(bs.datasets.oil(), 6, bs.PowerWin(ceiling=160), bs.LinearHolding(4))
        >>> list(bs.backtest(model, bs.solve(model).policy, bs.datasets.wti()["2016"]).to_frame())
        ['price', 'inventory', 'cash']
        """
        checks.flag("marked", marked)
        columns = {"price": self._series.prices, "inventory": self._inventory, "cash": self._cash}
        columns |= {"profit": self._profit} if marked else {}
        return pd.DataFrame(columns, index=self._series.labels)

    def _summary(self) -> dict[str, Any]:
        names = ("marked", "years", "leftover", "rows_outside")
        return {name: getattr(self, name) for name in names}


def backtest(
    model: Model,
    policy: Policy,
    prices: ArrayLike,
    periods_per_year: float | None = None,
    bids: str = "spot",
    *,
    inventory: int = 0,
    value_leftover: bool = False,
    runs: int = 1000,
    seed: int | np.random.Generator | None = None,
    backlog: bool = False,
) -> Backtest:
    """Run a policy on real prices, with random projects.

    On every row, the first too, the firm trades as its policy says for that price's level. It then
    meets projects until the next row. Purchases, holding cost and the chance of winning all use the
    actual price. No decision sees a later price, and nothing is discounted. With a lag, a win is
    settled at the price that stands that long after the middle of its row. Until then it is marked
    to market, in the cash flow too.

    Parameters
    ----------
    model : Model
        The business terms: arrivals, win curve and costs.
    policy : Policy
        Any policy on the model's price levels.
    prices, periods_per_year
        As for `calibrate`, in the model's unit of money.
    bids : {"spot", "table"}
        Bid as ``policy.bid`` does at the actual price, or from the table as the paper does. A bid
        from the table can lie below cost when the price is beyond the chain's edges.
    inventory : int
        The starting stock. It is free in the cash flow, and costs the first price in ``marked``.
    value_leftover : bool
        Whether to count the stock left at the end as cash, at the last price.
    runs : int
        The Monte Carlo runs that give the spread. With 0, only the exact figures are found.
    seed : int or numpy.random.Generator, optional
        The source of randomness. Policies run under one seed meet the same projects.
    backlog : bool
        Whether to start with the jobs that the policy would usually have open at the first price,
        as in `simulate`. Use it to test a running firm against an early move in the price.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.Model(bs.datasets.oil(), 6, bs.PowerWin(ceiling=160), bs.LinearHolding(4))
    >>> result = bs.backtest(model, bs.solve(model).policy, bs.datasets.wti()["2010":], seed=1)
    >>> abs(result.mean_profit - result.expected_profit) < 4 * result.standard_error
    True
    """
    checks.flag("value_leftover", value_leftover)
    checks.flag("backlog", backlog)
    inventory = checks.whole("inventory", inventory)
    policy = ready_for(model, policy, inventory)
    at_spot = checks.choice("bids", bids, ("spot", "table")) == "spot"
    firm = Firm(inventory, checks.whole("runs", runs, 0, MAX_RUNS), checks.generator(seed))
    series = checked_history(prices, periods_per_year)
    result = run_through(firm, model, policy, series, at_spot, value_leftover, backlog)
    _warn_of_another_unit(model.chain, series.prices)
    return result


def _warn_of_another_unit(chain: PriceChain, prices: Floats) -> None:
    """Warn if even the typical price lies far beyond the chain's range, as no trend takes it."""
    typical = float(np.median(prices))
    low, high = chain.edges[[0, -1]]
    never_inside = ((prices < low) | (prices > high)).all()
    if never_inside and (typical > OTHER_UNIT * high > 0 or 0 <= typical < low / OTHER_UNIT):
        checks.warn(
            f"prices is typically {typical:,.6g}, but the chain's range is {low:,.6g} to "
            f"{high:,.6g}. They are probably in another unit; convert them to the model's."
        )


def run_through(
    firm: Firm,
    model: Model,
    policy: Policy,
    series: History,
    at_spot: bool,
    value_leftover: bool,
    backlog: bool = False,
) -> Backtest:
    """Take a firm through a series, leaving it with the stock that it ends on."""
    for chain in policy.chain, model.chain:
        refuse_regimes(
            chain,
            "A history of prices does not say which regime held. Use evaluate or simulate, or "
            "backtest policy.in_regime({}) with a model on that regime's own chain.",
        )
    levels, outside = locate(policy.chain, series.prices)
    expected, stock, sampled = firm.trade(
        model, policy, series.prices, series.years, levels, at_spot, backlog
    )
    cash = expected["cash"].cumsum()
    credit = series.prices[-1] * value_leftover
    return Backtest(
        expected_profit=float(cash[-1] + credit * stock[-1]),
        leftover=float(stock[-1]),
        leftover_value=float(stock[-1] * series.prices[-1]),
        rows_outside=int(outside.sum()),
        years=float(series.years.sum()),
        marked=marked_profit(sampled, firm.lagged, expected),
        profits=sampled["cash"] + credit * firm.stocks,
        _series=series,
        _inventory=stock,
        _cash=cash,
        _profit=profit_of(expected).cumsum(),
    )
