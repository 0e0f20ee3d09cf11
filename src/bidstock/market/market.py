"""What each firm earns in a market, and what it could add."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .._support.progress import Progress
from .._support.record import Record, html_block
from ..model.arrays.problem import Problem
from ..model.model import Model
from ..policy.policy import Policy
from .joint_chain import JointChain
from .regret import TOLERANCE, best_gain


class Outcome(NamedTuple):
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
    _outcomes: tuple[Outcome, ...]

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
        table = pd.DataFrame(self._outcomes).rename_axis("firm")
        table.insert(0, "strategy", self.strategies)
        return table

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self._shown().to_string()}"

    def _repr_html_(self) -> str:
        return html_block(f"<p><b>{self._headline()}</b></p>", self._shown().to_html())

    def _headline(self) -> str:
        count = f"{len(self.firms)} firm{'s' * (len(self.firms) > 1)}"
        return f"Market of {count}{', with entry' * self.entry}. Gains and regrets are per year."

    def _shown(self) -> pd.DataFrame:
        table = self.to_frame()
        within_tolerance = table["regret"] < TOLERANCE * table["gain"].abs()
        table.loc[within_tolerance, "regret"] = 0.0
        formats = dict.fromkeys(Outcome._fields, _four_figures)
        formats["regret"] = lambda value: _four_figures(float(f"{value:.2g}"))
        formats["win_rate"] = "{:.1%}".format
        return table.assign(**{name: table[name].map(form) for name, form in formats.items()})


def _four_figures(value: Any) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def market_of(
    firms: tuple[Model, ...],
    strategies: Sequence[str],
    policies: Sequence[Policy],
    outcomes: Sequence[Outcome],
    entry: bool,
) -> Market:
    """Put each firm's results together."""
    return Market(
        gains=np.array([each.gain for each in outcomes]),
        regrets=np.array([each.regret for each in outcomes]),
        policies=tuple(policies),
        firms=firms,
        strategies=tuple(strategies),
        entry=bool(entry),
        _outcomes=tuple(outcomes),
    )


def outcome(
    problem: Problem,
    chain: JointChain,
    n: int,
    distribution: Floats,
    rivals: JointChain,
    most: int,
    start: Floats,
    progress: Progress,
) -> Outcome:
    """Measure firm n. `rivals`, `most` and `start` are for its regret, as in `best_gain`."""
    firm = chain.firms[n]
    gain = float(np.vdot(distribution, chain.residual(n, np.zeros(chain.shape))))
    arrivals = problem.terms.arrivals[0]
    tenders = problem.terms.stationary @ arrivals
    won = distribution * arrivals * chain.transitions.chances[n]
    wins = chain.by_own_stock(won, n).sum(axis=(0, 2))
    times = chain.by_own_stock(distribution, n).sum(axis=(0, 2, 3))
    return Outcome(
        gain=gain,
        regret=max(best_gain(problem, most, rivals, start, progress) - gain, 0.0),
        win_rate=float(wins.sum() / tenders) if tenders else 0.0,
        mean_winning_bid=float(np.vdot(wins, firm.bids) / wins.sum()) if wins.any() else np.nan,
        mean_inventory=float(times @ np.arange(times.size)),
    )
