"""Fit on the past, trade the next period, and repeat."""

import copy
import itertools
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks
from .._support.progress import Progress
from ..estimation.calibrate import calibrate
from ..estimation.history import DAYS_PER_YEAR, History
from ..estimation.soundness import already_checked, checked_history
from ..evaluation.evaluate import evaluate
from ..model.model import Model
from ..model.price_chain import PriceChain
from ..operators.strategies import STRATEGIES
from ..simulation.backtest import Backtest, run_through
from ..simulation.firm import Firm
from ..simulation.profit import MAX_RUNS, headline
from ..solvers.solve import solve_from
from .study import checked_strategies


def walk_forward(
    make_model: Callable[..., Model],
    prices: pd.Series,
    window: float = 6,
    period: float = 1,
    *,
    fit: Callable[[pd.Series], PriceChain] = calibrate,
    expanding: bool = False,
    with_prices: bool = False,
    strategies: Sequence[str] = STRATEGIES,
    static_bids: ArrayLike | None = None,
    value_leftover: bool = False,
    runs: int = 1000,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Backtest each strategy on prices that it was not fitted to.

    For each period in turn, fit a chain to the window before it, solve, and trade the period as
    `backtest` does. Each strategy starts with no stock and carries its own from period to period.
    Stock above a period's capacity is kept, and none is bought until there is room.

    Parameters
    ----------
    make_model : callable
        Takes the fitted chain and returns a `Model`.
    prices : Series
        Spot prices, indexed by date.
    window, period : float
        The years to fit on, and the years to trade before fitting again. The last period may be
        shorter.
    fit : callable
        Takes a window's prices and returns a chain. By default `calibrate`, the paper's estimator.
        To test the chain that you would act on, pass `forecast`.
    expanding : bool
        Whether `fit` gets all earlier prices, and not only the window's.
    with_prices : bool
        Whether to call ``make_model(chain, prices)`` with the window's prices. Terms that rest on
        those, and not on the chain, are the same under any fit.
    strategies, static_bids
        As for `sweep`.
    value_leftover, runs, seed
        As for `backtest`. Leftover stock is valued in the last period only.

    Returns
    -------
    DataFrame
        A row for each period and strategy: ``start`` and ``end`` (its first and last date),
        ``strategy``, ``gain`` (the yearly profit that the fitted model promised), the attributes
        of `Backtest`, and the ``std`` and 5% ``expected_shortfall`` of the period's cash flow.
        Then come ``marked_profit`` with its parts, as in `MarkedProfit`, its ``marked_std``, its 5%
        ``marked_quantile`` and ``marked_shortfall``, and the yearly ``risk_charge`` that ``gain``
        is net of. `summarize` sums the table up.

    Examples
    --------
    >>> import bidstock as bs
    >>> def make_model(chain):
    ...     return bs.Model(chain, 6, bs.PowerWin(ceiling=160), bs.LinearHolding(4, 0.05))
    >>> def fit(prices):
    ...     return bs.MeanReversion.fit(prices).chain(levels=20)
    >>> result = bs.walk_forward(make_model, bs.datasets.wti()["2005":"2017"], window=10, fit=fit)
    >>> result.pivot(index="start", columns="strategy", values="expected_profit").shape
    (3, 4)
    """
    checks.instance("make_model", make_model, Callable, "a function from a chain to a Model")
    checks.instance("fit", fit, Callable, "a function from prices to a chain")
    checks.flag("expanding", expanding)
    checks.flag("with_prices", with_prices)
    checks.flag("value_leftover", value_leftover)
    series = checked_history(prices)
    dates = series.labels
    dated = pd.Series(series.prices, series.labels, name=series.name)
    periods = _periods(
        dates, checks.number("window", window, above=0), checks.number("period", period, 1 / 366)
    )
    runs = checks.whole("runs", runs, 0, MAX_RUNS)
    rng = checks.generator(seed)
    luck = np.random.default_rng(rng.integers(2**63, size=2))  # a copy for each strategy
    firms = {name: Firm(0, runs, copy.deepcopy(luck)) for name in checked_strategies(strategies)}
    rows = []
    with Progress("Walking forward", "periods", len(periods)) as progress, already_checked():
        for past, ahead in periods:
            try:
                chain = fit(dated.iloc[: past.stop] if expanding else dated.iloc[past])
                model = make_model(chain, dated.iloc[past]) if with_prices else make_model(chain)
            except ValueError as error:
                raise ValueError(f"For the period from {dates[ahead.start]}: {error}") from error
            part = History(series.prices[ahead], series.years[ahead], dates[ahead], series.name)
            for strategy, firm in firms.items():
                solution = solve_from(model, strategy, firm.most, static_bids=static_bids)
                valued = value_leftover and ahead.stop == dates.size
                result = run_through(firm, model, solution.policy, part, True, valued)
                row = {"start": part.labels[0], "end": part.labels[-1], "strategy": strategy}
                row |= {"gain": solution.gain} | _figures(result) | {"risk_charge": 0.0}
                if model.risk_tolerance is not None:
                    row["risk_charge"] = evaluate(model, solution.policy).risk_charge
                rows.append(row)
            progress.add(1)
    return pd.DataFrame(rows)


def _figures(result: Backtest) -> dict[str, float]:
    names = ("years", "expected_profit", "leftover", "leftover_value", "rows_outside")
    row = {name: getattr(result, name) for name in names}
    sampled = result.profits.size > 0
    row["std"] = result.std if sampled else np.nan
    row["expected_shortfall"] = result.expected_shortfall() if sampled else np.nan
    row |= headline(result.marked)
    row["marked_quantile"] = result.marked.quantile(0.05) if sampled else np.nan
    return row | {name: row.get(name, np.nan) for name in ("marked_std", "marked_shortfall")}


def _periods(dates: pd.DatetimeIndex, window: float, period: float) -> list[tuple[slice, slice]]:
    """List the rows to fit on and the rows to trade, for each period that has any."""
    dates = dates.tz_localize(None)  # a year on, the same time of day may not exist in the zone

    def row(years: float) -> int:
        if years > (dates[-1] - dates[0]).days / DAYS_PER_YEAR + 1:
            return dates.size
        months, part = divmod(round(12 * years, 9), 1)
        offset = pd.DateOffset(months=int(months), days=round(part * DAYS_PER_YEAR / 12))
        return int(dates.searchsorted(dates[0] + offset))

    if row(window) == dates.size:
        raise ValueError(
            f"window is {window:g} years, but prices runs only from {dates[0]} to {dates[-1]}; "
            "shorten it, or pass a longer series."
        )
    periods = []
    for n in itertools.count():
        start, stop = row(window + n * period), row(window + (n + 1) * period)
        if stop > start:
            periods.append((slice(row(n * period), start), slice(start, stop)))
        if stop == dates.size:
            break
    return periods
