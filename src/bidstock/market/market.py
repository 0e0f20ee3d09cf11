"""What each firm earns in a market, and what it could add."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .._support.progress import Progress
from .._support.record import Record, html_block
from ..model.model import Model
from ..policy.policy import Policy
from .focal import FocalFirm
from .players import Player
from .regret import TOLERANCE, best_gain

_MOST_ROWS = 60  # that are shown


class FirmResult(NamedTuple):
    """One firm's figures in `Market.to_frame`."""

    gain: float
    regret: float
    win_rate: float
    mean_winning_bid: float
    mean_inventory: float


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Market(Record):
    """Firms that bid against each other, and how they fare. `equilibrium` and `compete` make it.

    Attributes
    ----------
    gains : ndarray, shape (firms,)
        Each firm's long-run profit per year, net of any charge for risk.
    regrets : ndarray, shape (firms,)
        The most that each firm could add to its yearly gain by changing its policy alone, if it
        could see its rivals' stocks. No real change of policy gains more.
    policies : tuple of Policy
        What each firm buys and bids.
    firms : tuple of Model
        The firms, in the order in which they were given.
    strategies : tuple of str
        "DB" or "ZI" for each firm, or "given" if the policies came from the user.
    entry : bool
        Whether the firms joined the market that their win curve describes.
    outside : ndarray, shape (levels,)
        The odds of all other bidders at each level, however they were set. Pass them as `outside`
        to another market, to compare the two against the same other bidders.

    Examples
    --------
    >>> import bidstock as bs
    >>> firm = bs.datasets.paper_model(beta=1)
    >>> bs.equilibrium([firm, firm]).gains.round(3)
    array([0.863, 0.863])
    """

    gains: Floats
    regrets: Floats
    policies: tuple[Policy, ...]
    firms: tuple[Model, ...]
    strategies: tuple[str, ...]
    entry: bool
    outside: Floats
    _results: tuple[FirmResult, ...]

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each firm's long run.

        Returns
        -------
        DataFrame
            A row for each firm, with its ``strategy``, ``gain`` and ``regret``, and:

            - ``win_rate``: the share of all tenders that it wins;
            - ``mean_winning_bid``: what its clients pay on average, or NaN if it never wins;
            - ``mean_inventory``: its mean stock over time.

        Examples
        --------
        >>> import bidstock as bs
        >>> firm = bs.datasets.paper_model(beta=1)
        >>> bs.equilibrium([firm, firm], ["DB", "ZI"]).to_frame()["gain"].round(2).tolist()
        [1.07, 0.4]
        """
        table = pd.DataFrame(self._results).rename_axis("firm")
        table.insert(0, "strategy", self.strategies)
        return table

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self._shown().to_string(max_rows=_MOST_ROWS)}"

    def _repr_html_(self) -> str:
        return html_block(
            f"<p><b>{self._headline()}</b></p>", self._shown().to_html(max_rows=_MOST_ROWS)
        )

    def _headline(self) -> str:
        count = f"{len(self.firms):,} firm{'s' * (len(self.firms) > 1)}"
        return f"Market of {count}{', with entry' * self.entry}. Gains and regrets are per year."

    def _shown(self) -> pd.DataFrame:
        table = self.to_frame()
        within_tolerance = table["regret"] < TOLERANCE * table["gain"].abs()
        table.loc[within_tolerance, "regret"] = 0.0
        formats = dict.fromkeys(FirmResult._fields, _four_figures)
        formats["regret"] = lambda value: _four_figures(float(f"{value:.2g}"))
        formats["win_rate"] = "{:.1%}".format
        return table.assign(**{name: table[name].map(form) for name, form in formats.items()})


def _four_figures(value: Any) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def market_of(
    firms: tuple[Model, ...],
    strategies: Sequence[str],
    policies: Sequence[Policy],
    results: Sequence[FirmResult],
    entry: bool,
    outside: Floats,
) -> Market:
    """Put each firm's results together."""
    return Market(
        gains=np.array([each.gain for each in results]),
        regrets=np.array([each.regret for each in results]),
        policies=tuple(policies),
        firms=firms,
        strategies=tuple(strategies),
        entry=bool(entry),
        outside=outside,
        _results=tuple(results),
    )


def measure(player: Player, focal: FocalFirm, values: Floats, progress: Progress) -> FirmResult:
    """Find one firm's figures. The search for its best gain starts from `values`, by [x, y, i]."""
    terms = player.problem.terms
    firm = focal.tables
    distribution = focal.distribution
    gain = float(np.vdot(distribution, focal.follow_policy(np.zeros(distribution.shape))[1]))
    best = best_gain(player.problem, player.most, focal.rivals, values, progress)
    odds = firm.odds[:, None]
    wins = (distribution * odds / (focal.rivals.total_odds + odds)).sum(axis=1) * terms.arrivals[0]
    tenders = terms.stationary @ terms.arrivals[0]
    times = distribution.sum(axis=(1, 2))
    return FirmResult(
        gain=gain,
        regret=max(best - gain, 0.0),
        win_rate=float(wins.sum() / tenders) if tenders else 0.0,
        mean_winning_bid=float(np.vdot(wins, firm.bids) / wins.sum()) if wins.any() else np.nan,
        mean_inventory=float(times @ np.arange(times.size)),
    )
