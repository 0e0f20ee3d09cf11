"""The model, stated a second time, as a Markov decision process in discrete time.

Events come at the one rate Λ, at which the paper uniformizes. Each is a move of the price, a
tender, or nothing. A state is a stock x, a level i and the event that has just come. The firm acts,
and is left with some stock y. It pays to hold that until the next event, which has its rate over Λ
as its chance. With W for the value of a state and V for that of being left with a stock,

    W(x, i, event) = max over actions of E[cash + V(y, i)],
    V(y, i) = [-h(y, p_i) + Λ E W(y, next level, next event)] / (α + Λ).

A win may change the level i too. At the idle event nothing is done, so W is V there. Putting
the first line into the second gives equation 9.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from .._support import checks
from .._support.checks import Floats, Ints
from ..model.arrays.problem import Problem, checked_stock
from ..model.arrays.terms import Terms
from ..model.arrays.trade_cost import order_cost, trade_cost
from ..model.model import Model, problem_of
from ..solvers.solve import solve
from . import actions
from .mdp import FIRST_TENDER, MDP, MOVE, NONE

MAX_PAIRS = 10_000_000
MAX_TRANSITIONS = 150_000_000


class _Pairs(NamedTuple):
    """State-action pairs. The fields broadcast together."""

    stock: Ints
    level: Ints
    event: Any  # as in `mdp.py`
    bid: Any
    chance: Any  # that the trade is made
    order: Any
    buy_later: Any
    cash: Any  # if it is made, or -inf if it cannot be
    left: Ints  # the stock after it

    def states(self, levels: int, events: int) -> Ints:
        """Return the number of each pair's state, in the order of stock, level and event."""
        return (self.stock * levels + self.level) * events + self.event


def to_mdp(model: Model, bids: ArrayLike, max_inventory: int | None = None) -> MDP:
    """Give a model as arrays that a generic solver, a linear program or a learner can take.

    It covers every feature of `Model`, and has every action that DB may take, but for its grid of
    bids. Its optimal values are therefore at most those of `solve`.

    Parameters
    ----------
    model : Model
        The firm's problem.
    bids : array_like, shape (bids,) or (bids, levels)
        The bids to choose from, in money per unit. To decline is always an action too.
    max_inventory : int, optional
        The most stock that the firm may hold. By default the capacity, or else where the table of
        `solve` ends. That default can bind once you change the rewards or add a constraint.

    Returns
    -------
    MDP

    Raises
    ------
    ValueError
        If there would be over 10 million pairs, or over 150 million transitions between them.

    Examples
    --------
    >>> import numpy as np
    >>> import bidstock as bs
    >>> bs.to_mdp(bs.datasets.paper_model(), np.linspace(0, 1, 101), max_inventory=40)
    MDP(1,230 states, 91,240 pairs, discount=1, steps_per_year=65.2941)
    """
    problem = problem_of(model)
    terms = problem.terms
    levels = terms.prices.size
    offers = _checked_bids(bids, levels)
    last = _last_stock(model, max_inventory)
    _check_size(problem, last, len(offers))
    rate = problem.event_rate or 1.0  # Λ
    events = FIRST_TENDER + len(problem.kinds)

    # What the firm may do.
    parts = [_idle(last, levels), _moves(problem, last)]
    for k in range(len(problem.kinds)):
        parts += [_declines(last, levels, k), _tenders(problem, last, k, offers)]
    pairs = _sorted_by_state(parts, levels, events)
    state = pairs.states(levels, events)

    # What it is left with, and what that earns.
    outcomes = _outcomes(terms, pairs, last)
    holding = problem.holding.table(0, last + 1).ravel()
    rewards = pairs.chance * pairs.cash - outcomes @ holding / (terms.discount + rate)

    # What comes next.
    transitions = outcomes @ _next_events(problem, last, rate)
    transitions.sort_indices()

    columns = {
        "state": state,
        "action": actions.places_within(np.bincount(state)),
        "bid": pairs.bid,
        "chance": np.where(pairs.event >= FIRST_TENDER, pairs.chance, np.nan),
        "order": pairs.order,
        "buy_later": pairs.buy_later,
    }
    return MDP(
        rewards=rewards,
        transitions=_as_released(transitions),
        discount=rate / (terms.discount + rate),
        steps_per_year=rate,
        states=_states(last, levels, events),
        pairs=pd.DataFrame(columns, copy=False),
        _columns=columns,
        _chain=model.chain,
        _sizes=tuple(terms.sizes.tolist()),
        _trades_on_win=problem.trades_on_win,
        _lagged=bool(problem.lags),
    )


def _as_released(transitions: sparse.csr_array) -> Any:
    """Return a sparse matrix while SciPy has that class, since programs may count on its `*`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        return getattr(sparse, "csr_matrix", sparse.csr_array)(transitions)


# In these four, the last axis is the level.


def _idle(last: int, levels: int) -> _Pairs:
    stock = np.arange(last + 1)[:, None]
    return _Pairs(
        stock, np.arange(levels), NONE, np.nan, 1.0, order=0, buy_later=0, cash=0.0, left=stock
    )


def _moves(problem: Problem, last: int) -> _Pairs:
    stock, order, _ = (column[:, None] for column in actions.at_a_move(problem, last).listed())
    level = np.arange(problem.terms.prices.size)
    cash = -trade_cost(problem.terms.costs, order, level)
    return _Pairs(stock, level, MOVE, np.nan, 1.0, order, 0, cash, left=stock + order)


def _declines(last: int, levels: int, k: int) -> _Pairs:
    return _idle(last, levels)._replace(event=FIRST_TENDER + k, bid=np.inf, chance=0.0)


def _tenders(problem: Problem, last: int, k: int, offers: Floats) -> _Pairs:
    """Pair each bid, on the first axis, with each way to serve a win."""
    terms = problem.terms
    kind = problem.kinds[k]
    stock, order, later = (each[:, None] for each in actions.at_a_win(problem, last, k).listed())
    level = np.arange(terms.prices.size)
    aside = kind.size - later
    cost = terms.project_costs[k] + trade_cost(terms.costs, order, level)
    if kind.lag:
        cost += aside * kind.lag.aside.cost + later * kind.lag.later.cost
        cost += kind.lag.order_share * order_cost(terms.costs, later, level)
    bid = offers[:, None]
    chance = kind.curve.chance(offers, terms.prices)[:, None]
    cash = np.where(terms.can_take[k], kind.size * bid - cost, -np.inf)
    left = stock + order - aside
    return _Pairs(stock, level, FIRST_TENDER + k, bid, chance, order, later, cash, left)


def _sorted_by_state(parts: list[_Pairs], levels: int, events: int) -> _Pairs:
    """Join the possible pairs into flat columns. Those of one state keep their order."""
    by_field = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    flat = _Pairs._make(np.concatenate(field, axis=None) for field in by_field)
    if not (possible := flat.cash > -np.inf).all():
        flat = _Pairs._make(column[possible] for column in flat)
    places = np.argsort(flat.states(levels, events), kind="stable")
    for column in flat:
        column[:] = column[places]
    return flat


def _outcomes(terms: Terms, pairs: _Pairs, last: int) -> sparse.csr_array:
    """Return the chance that each pair leaves each stock and level, numbered x K + i."""
    levels = terms.prices.size
    chances = np.column_stack([pairs.chance, 1 - pairs.chance])
    places = np.column_stack([pairs.left, pairs.stock]) * levels + pairs.level[:, None]
    if terms.changes_regime:
        (won,) = np.nonzero(pairs.event >= FIRST_TENDER)
        after = terms.next_levels[pairs.event[won] - FIRST_TENDER, pairs.level[won]]
        places[won, 0] = pairs.left[won] * levels + after
    starts = np.arange(0, chances.size + 1, 2, dtype=np.int32)
    shape = (len(chances), (last + 1) * levels)
    return sparse.csr_array((chances.ravel(), places.ravel().astype(np.int32), starts), shape)


def _next_events(problem: Problem, last: int, rate: float) -> sparse.csr_array:
    """Return the chance of each next state, from each stock and level. The stock stays as it is."""
    terms = problem.terms
    idle = np.maximum(rate - terms.move_rates - terms.arrivals.sum(axis=0), 0)
    by_event = [
        sparse.diags_array(idle),
        terms.move_matrix(),
        *map(sparse.diags_array, terms.arrivals),
    ]
    # Interleave the events, so that those of one level lie together.
    places = np.arange(len(by_event) * idle.size).reshape(len(by_event), -1).T.ravel()
    one_stock = sparse.hstack(by_event, format="csc")[:, places] / rate
    return sparse.kron(sparse.eye_array(last + 1), one_stock, format="csr")


def _states(last: int, levels: int, events: int) -> pd.DataFrame:
    stock, level, event = np.indices((last + 1, levels, events)).reshape(3, -1)
    names = pd.Categorical.from_codes(np.minimum(event, FIRST_TENDER), ["none", "move", "tender"])
    kind = np.maximum(event - FIRST_TENDER, -1)
    table = pd.DataFrame({"inventory": stock, "level": level, "event": names, "kind": kind})
    return table.rename_axis("state")


def _checked_bids(bids: ArrayLike, levels: int) -> Floats:
    """Return the bids by [bid, level]."""
    offers = checks.array("bids", bids)
    if not offers.size or not offers.ndim or offers.shape[1:] not in ((), (levels,)):
        raise ValueError(
            f"bids has shape {offers.shape}; pass a list of bids, or a table with a row for each "
            f"bid and a column for each of the {levels} levels."
        )
    return np.broadcast_to(offers.reshape(len(offers), -1), (len(offers), levels))


def _last_stock(model: Model, max_inventory: int | None) -> int:
    if max_inventory is not None:
        most = problem_of(model).max_stocks
        return checked_stock("max_inventory", max_inventory, most, model.capacity)
    return solve(model).policy.max_inventory if model.capacity is None else model.capacity


def _check_size(problem: Problem, last: int, bids: int) -> None:
    """Refuse a table that is too large, from counts alone."""
    terms = problem.terms
    levels = terms.prices.size
    kinds = range(len(problem.kinds))
    # Exact counts take a number for each stock and each choice of what to buy later.
    pairs = levels * (last + 1) * (2 + sum(actions.later_choices(problem, k).size for k in kinds))
    if pairs <= MAX_PAIRS:
        ways = sum(actions.at_a_win(problem, last, k).size for k in kinds)
        idle_or_declining = (last + 1) * (1 + len(kinds))
        pairs = levels * (idle_or_declining + actions.at_a_move(problem, last).size + bids * ways)
    following = 1 + len(kinds) + np.count_nonzero(terms.band) / levels
    most = min(MAX_PAIRS, int(MAX_TRANSITIONS / (2 * following)))
    if pairs > most:
        raise ValueError(
            f"bids has {bids:,} bids, which with max_inventory={last:,} on {levels:,} levels give "
            f"{pairs:,} state-action pairs or more, past the limit of {most:,} for this chain. "
            "Use fewer bids or levels, a smaller max_inventory, or a larger unit of material."
        )
