"""The public face of the search for an equilibrium. `search.py` has the algorithm."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support import checks
from ..model.model import Model, problem_of
from ..policy.policy import Policy
from .firm import Firm
from .market import Market, market_of
from .odds import outside_odds
from .scope import checked_firms
from .search import Player, search

_LARGE_REGRET = 0.02  # of the gain


def equilibrium(
    firms: Sequence[Model], strategies: str | Sequence[str] = "DB", *, entry: bool = False
) -> Market:
    """Find policies for firms that bid against each other, so that none wants to change its own.

    Every firm bids on every tender. It sees the price and its own stock, and never a rival's. A
    bid's odds are ``P / (1 - P)`` on the win curve, and each firm wins in proportion to its odds.

    Base stocks are whole numbers, so an exact equilibrium need not exist, and there may be several.
    Each firm's regret bounds what it could still gain. The same firms always give the same result.

    Parameters
    ----------
    firms : sequence of Model
        Models with the same chain, arrival rate and win curve, which is a `PowerWin`, `LogisticWin`
        or `MarkupWin`. They may differ in holding cost, capacity, project cost and risk tolerance.
        They have one kind of project, of size 1, and no lag, order cost, resale or discounting.
    strategies : {"DB", "ZI"}, or a list with one for each firm
        DB has base stocks, and a bid for each stock and price. ZI has no stock, and a bid for each
        price. Equal firms with the same strategy share one policy.
    entry : bool
        By default, the firms are among the bidders that the win curve describes, so equal ZI firms
        each earn what `solve` says. With `entry`, they join those bidders, and each wins less.

    Returns
    -------
    Market

    Raises
    ------
    ValueError
        If the firms win too often to share a market without `entry`, or if their joint chain would
        pass 2 million states. It has one for each level and each combination of their stocks.
    ConvergenceError
        If the bids do not settle.

    Warns
    -----
    BidstockWarning
        If a firm's regret is above 2% of its gain.

    Examples
    --------
    >>> import bidstock as bs
    >>> firm = bs.datasets.paper_model(beta=1)
    >>> market = bs.equilibrium([firm, firm])
    >>> market.gains.round(3).tolist(), bool(market.regrets.max() < 0.001)
    ([0.863, 0.863], True)
    """
    models = checked_firms(firms)
    names = _checked_strategies(strategies, len(models))
    checks.flag("entry", entry)
    outside = outside_odds([problem_of(model) for model in models], entry)
    players, places = _players(models, names)
    tables, outcomes = search(players, sorted(places), outside)
    policies = [_policy(each.model, firm) for each, firm in zip(players, tables, strict=True)]
    market = market_of(
        models, names, [policies[n] for n in places], [outcomes[n] for n in places], entry
    )
    _warn_of_regret(market)
    return market


def _checked_strategies(strategies: Any, firms: int) -> list[str]:
    if isinstance(strategies, str):
        strategies = [strategies] * firms
    checks.instance("strategies", strategies, Sequence, "'DB', 'ZI', or a list of them")
    if len(strategies) != firms:
        raise ValueError(
            f"strategies has {len(strategies)} entries; pass one for each of the {firms} firms."
        )
    for name in strategies:
        if name in ("MB", "SB"):
            raise ValueError(
                f"strategies has {name!r}, and an equilibrium is for 'DB' and 'ZI' firms. To see "
                f"how {name} fares against rivals, pass its policy from solve to compete."
            )
    return [checks.choice("strategies", name, ("DB", "ZI")) for name in strategies]


def _players(models: Sequence[Model], strategies: Sequence[str]) -> tuple[list[Player], list[int]]:
    """Return the distinct firms, and each firm's place among them.

    They are sorted by their terms, so that the order in which they were given cannot matter.
    """

    def terms_of(player: Player) -> tuple[Any, ...]:
        problem = problem_of(player.model)
        capacity = np.inf if problem.capacity is None else problem.capacity
        holding = problem.holding.first_stocks.tobytes()
        return player.strategy, problem.terms.project_costs[0], capacity, holding

    players: list[Player] = []
    places = [0] * len(models)
    given = list(map(Player, models, strategies))
    for n in sorted(range(len(given)), key=lambda n: terms_of(given[n])):
        alike = [
            m
            for m, other in enumerate(players)
            if terms_of(other) == terms_of(given[n]) and other.model.holding == models[n].holding
        ]
        places[n] = alike[0] if alike else len(players)
        if not alike:
            players.append(given[n])
    return players, places


def _policy(model: Model, firm: Firm) -> Policy:
    return Policy(model.chain, firm.after_move[0], np.where(firm.odds > 0, firm.bids, np.inf))


def _warn_of_regret(market: Market) -> None:
    rounding = 1e-6 * problem_of(market.firms[0]).money_scale
    large = np.flatnonzero(market.regrets > _LARGE_REGRET * abs(market.gains) + rounding)
    if large.size:
        n = large[0]
        checks.warn(
            f"firms[{n}] has a regret of {market.regrets[n]:.3g} a year, which is above "
            f"{_LARGE_REGRET:.0%} of its gain of {market.gains[n]:.4g}. A firm that saw its "
            "rivals' stocks would do that much better, so treat these policies as a rough "
            "equilibrium. See market.regrets."
        )
