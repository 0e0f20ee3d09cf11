"""Profit over random runs: its spread, and its parts when stock is marked to market."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats, Records
from .._support.record import Record, shaped_like
from .accounts import ALL_PARTS, PARTS, profit_of

MAX_RUNS = 10_000_000


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Runs(Record):
    """A result that holds the total profit of each of many random runs."""

    profits: Floats

    @property
    def mean_profit(self) -> float:
        """The mean over runs of the total profit."""
        return float(self._sample().mean())

    @property
    def std(self) -> float:
        """The standard deviation of one run's profit. NaN after a single run."""
        return float(self.profits.std(ddof=1)) if self._sample().size > 1 else math.nan

    @property
    def standard_error(self) -> float:
        """The standard error of `mean_profit`."""
        return self.std / math.sqrt(self.profits.size)

    def quantile(self, share: ArrayLike) -> Any:
        """Return the profit below which a share of the runs fall.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.datasets.paper_model()
        >>> runs = bs.simulate(model, bs.solve(model).policy, years=10, seed=1)
        >>> runs.quantile(0.05) < runs.mean_profit
        True
        """
        shares = checks.array("share", share)
        checks.require("share", shares, (shares >= 0) & (shares <= 1), "pass a share from 0 to 1")
        return shaped_like(None, np.asarray(np.quantile(self._sample(), shares)))

    def expected_shortfall(self, share: float = 0.05) -> float:
        """Return the mean profit of the worst share of the runs. A loss is negative.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.datasets.paper_model()
        >>> runs = bs.simulate(model, bs.solve(model).policy, years=10, seed=1)
        >>> runs.expected_shortfall(0.05) < runs.quantile(0.05)
        True
        """
        ordered = np.sort(self._sample())
        count = checks.number("share", share, 0, 1, above=0) * ordered.size
        return float(np.clip(count - np.arange(ordered.size), 0, 1) @ ordered / count)

    def _sample(self) -> Floats:
        if not self.profits.size:
            raise ValueError("runs was 0, so there is no spread to report; pass runs=1000.")
        return self.profits


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MarkedProfit(Runs):
    """Profit with opening and closing stock at the day's price: a result's ``marked``.

    Each run's profit is ``margin + price_gain - costs``. A lag adds ``commitment_gain + escalation
    - premiums``. These attributes are means over the runs of a simulation, and exact expectations
    in a backtest. Money is a total over the whole time.

    Attributes
    ----------
    profits : ndarray, shape (runs,)
        The profit of each run.
    expected_profit : float
        Its mean, or in a backtest its exact expectation.
    margin : float
        What won projects pay, less their own cost and their material at that day's spot price.
    price_gain : float
        What stock gains as the price moves. It is the firm's bet, and may be negative.
    costs : float
        Holding, orders and the discount on resale. With discounting, the interest on stock too.
    commitment_gain : float
        What units bought later cost less than the spot price at their win. Open commitments are
        marked at the last price, and open options by Black's formula.
    escalation, premiums : float
        What clients add under an escalation clause, and what options cost.

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.datasets.paper_model()
    >>> marked = bs.simulate(model, bs.solve(model).policy, years=1, seed=1).marked
    >>> abs(marked.margin + marked.price_gain - marked.costs - marked.mean_profit) < 1e-9
    True
    """

    expected_profit: float
    margin: float
    price_gain: float
    costs: float
    commitment_gain: float
    escalation: float
    premiums: float
    _lagged: bool
    _accounts: Records

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each run's profit and its parts.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.datasets.paper_model()
        >>> list(bs.simulate(model, bs.solve(model).policy, years=1).marked.to_frame())
        ['profit', 'margin', 'price_gain', 'costs']
        """
        parts = {name: self._accounts[name] for name in self._parts()}
        return pd.DataFrame({"profit": self.profits, **parts}).rename_axis("run")

    def _parts(self) -> tuple[str, ...]:
        return ALL_PARTS if self._lagged else PARTS

    def _summary(self) -> dict[str, Any]:
        figures = {"expected_profit": self.expected_profit}
        figures |= {name: getattr(self, name) for name in self._parts()}
        if not self.profits.size:
            return figures
        return figures | {"std": self.std, "expected_shortfall()": self.expected_shortfall()}


def marked_profit(accounts: Records, lagged: bool, expected: Records | None = None) -> MarkedProfit:
    """Sum up the runs' accounts. `expected` holds exact amounts by row, if they are known."""
    means = {
        name: float(accounts[name].mean() if expected is None else expected[name].sum())
        for name in ALL_PARTS
    }
    profits = profit_of(accounts)
    return MarkedProfit(
        profits=profits,
        expected_profit=profit_of(means),
        **means,
        _lagged=lagged,
        _accounts=accounts,
    )


def headline(marked: MarkedProfit) -> dict[str, Any]:
    """Return the figures of its summary, by the names that they have as columns of a table."""
    columns = {
        "expected_profit": "marked_profit",
        "std": "marked_std",
        "expected_shortfall()": "marked_shortfall",
    }
    return {columns.get(name, name): figure for name, figure in marked._summary().items()}  # noqa: SLF001
