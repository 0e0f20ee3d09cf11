"""The result of `to_mdp`, and the way back from its actions to a `Policy`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.labels import by_level
from .._support.record import Record
from ..model.price_chain import PriceChain
from ..policy.policy import Policy, policy_from
from ..policy.tables import Bids, Tables, TradeTable

NONE, MOVE, FIRST_TENDER = range(3)  # a state's place among those of one stock and level


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MDP(Record):
    """A model as a Markov decision process in discrete time, by state-action pairs.

    `to_mdp` makes it. A step starts just after an event, so an action is one event's decision.

    Attributes
    ----------
    rewards : ndarray, shape (pairs,)
        The expected cash of the action, less the cost of holding what it leaves until the next
        step. Charges for risk count as costs.
    transitions : scipy.sparse.csr_matrix, shape (pairs, states)
        The chance of each next state. Under a SciPy that no longer has that class, it is a
        ``csr_array``.
    discount : float
        The factor for one step. It is 1 if the model does not discount.
    steps_per_year : float
        The rate at which T is uniformized. The yearly gain is this times the average reward.
    states : DataFrame
        A row for each state: ``inventory``, ``level``, ``event`` and ``kind``, sorted in that
        order. The event is "none" for an idle step, "move" when the price has just moved to this
        level, or "tender". Outside tenders, ``kind`` is -1. The value of a "none" state is that of
        `Solution.values`.
    pairs : DataFrame
        A row for each pair, sorted by ``state``, with ``action`` counting from 0 in each. At a
        move, ``order`` is the units bought, and a sale is negative. At a tender, the first action
        declines, with a ``bid`` of ``inf``. Each other has a ``bid`` per unit and its ``chance``,
        and its ``order`` and ``buy_later`` apply if it wins. Elsewhere those first two are NaN.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.to_mdp(bs.datasets.paper_model(), [0.7, 0.8], max_inventory=40).transitions.shape
    (11050, 1230)
    """

    rewards: Floats
    transitions: Any
    discount: float
    steps_per_year: float
    states: pd.DataFrame
    pairs: pd.DataFrame
    _columns: dict[str, Any]  # of `pairs`, which its user may sort or filter
    _chain: PriceChain
    _sizes: tuple[int, ...]
    _trades_on_win: bool
    _lagged: bool

    def policy(self, actions: ArrayLike) -> Policy:
        """Make a policy from an action for each state. It bids from its table.

        Parameters
        ----------
        actions : array_like of int, shape (states,)
            Each state's action, counted from 0 within that state, as QuantEcon's ``sigma`` is.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.datasets.paper_model()
        >>> mdp = bs.to_mdp(model, [0.7, 0.8], max_inventory=5)
        >>> greedy = mdp.pairs.assign(reward=mdp.rewards).groupby("state")["reward"].idxmax()
        >>> round(bs.evaluate(model, mdp.policy(mdp.pairs.action[greedy].to_numpy())).gain, 2)
        0.77
        """
        chosen = self._pairs_of(actions)
        shape = (-1, self._chain.prices.size, FIRST_TENDER + len(self._sizes))

        def by_event(name: str) -> Any:
            """Return a column of the chosen pairs, by [event, stock, level]."""
            return np.moveaxis(self._columns[name][chosen].reshape(shape), -1, 0).copy()

        orders = by_event("order").astype(np.int32)
        stock = np.arange(orders.shape[1], dtype=np.int32)[:, None]
        moved = stock + orders[MOVE]
        bids = by_event("bid")[FIRST_TENDER:]
        on_win = orders[FIRST_TENDER:]
        for k, size in enumerate(self._sizes):
            # A policy needs an order for a win even where it declines. Let it serve the job from
            # stock, and then trade as it would after a move of the price.
            left = moved[np.maximum(stock[:, 0] - size, 0)]
            left = left if self._trades_on_win else np.minimum(left, stock)
            np.copyto(on_win[k], left - stock + size, where=bids[k] == np.inf)
        trades = TradeTable(
            moved=moved,
            orders=on_win,
            refills=self._trades_on_win,
            sizes=self._sizes,
            later=by_event("buy_later")[FIRST_TENDER:].astype(np.int32) if self._lagged else None,
        )
        return policy_from(self._chain, Tables(trades, Bids(made=bids, shown=bids)))

    def _pairs_of(self, actions: ArrayLike) -> Ints:
        """Check an action for each state, and return the places of those pairs."""
        counts = np.bincount(self._columns["state"])
        given = checks.array("actions", by_level("actions", actions))
        if given.shape != counts.shape:
            raise ValueError(
                f"actions has shape {given.shape}; pass one action for each of the "
                f"{counts.size:,} states."
            )
        valid = (given >= 0) & (given < counts) & (given % 1 == 0)
        remedy = (
            f"that state's actions are the whole numbers from 0 to {counts[valid.argmin()] - 1:,}. "
            "Pass values of pairs.action, and not places among all pairs"
        )
        checks.require("actions", given, valid, remedy)
        return counts.cumsum() - counts + given.astype(int)

    def _in_words(self) -> str:
        pairs, states = self.transitions.shape
        return f"{states:,} states, {pairs:,} pairs"

    def _summary(self) -> dict[str, Any]:
        return {"discount": self.discount, "steps_per_year": self.steps_per_year}
