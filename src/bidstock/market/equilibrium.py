"""The public face of the search for an equilibrium. `search.py` has the algorithm."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from ..model.model import Model, problem_of
from ..policy.policy import Policy
from .firm import FirmTables
from .market import FirmResult, Market, market_of
from .odds import outside_odds
from .players import Player, by_firm, equal_firms
from .scope import checked_firms
from .search import Found, or_no_stock, search

_LARGE_REGRET = 0.02  # of the gain


def equilibrium(
    firms: Sequence[Model],
    strategies: str | Sequence[str] = "DB",
    *,
    entry: bool = False,
    outside: ArrayLike | None = None,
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
    outside : float or array_like, shape (levels,), optional
        The odds of all other bidders, above 0. ``entry=True`` is ``outside=1``. The default rests
        on the mean odds of all the firms, so changing one firm changes the other bidders too. To
        compare two markets, give both the same `outside`.

    Returns
    -------
    Market

    Raises
    ------
    ValueError
        If the firms win too often to share a market without `entry` or `outside`, if their curve is
        too steep to compute, or if they need over 4 million joint states. Equal firms are counted
        by how many hold each stock, so ten of the paper's firms are well within that.
    ConvergenceError
        If the bids do not settle.

    Warns
    -----
    BidstockWarning
        If a firm's regret is above 2% of its gain, so that this is not shown to be an equilibrium.
        The policies then hold no stock, if that has less regret than what the search found.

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
    groups = equal_firms(models, names, names.__getitem__)
    players = [Player(models[group[0]], names[group[0]], len(group)) for group in groups]
    odds = outside_odds(players, entry, outside)
    found = search(players, odds)
    if _shares_of_allowed(models[0], found.results).max() > 1:
        found = or_no_stock(found)
    policies = [
        _policy(player.model, group.firm)
        for player, group in zip(players, found.profile.groups(), strict=True)
    ]
    results = by_firm(groups, found.results)
    market = market_of(models, names, by_firm(groups, policies), results, entry, odds)
    _warn_of_regret(market, _shares_of_allowed(models[0], results), found)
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


def _policy(model: Model, firm: FirmTables) -> Policy:
    return Policy(model.chain, firm.after_move[0], np.where(firm.odds > 0, firm.bids, np.inf))


def _shares_of_allowed(firm: Model, results: Sequence[FirmResult]) -> Floats:
    """Return each regret over the most that would pass without a warning."""
    rounding = 1e-6 * problem_of(firm).money_scale
    allowed = [_LARGE_REGRET * abs(each.gain) + rounding for each in results]
    return np.array([each.regret for each in results]) / np.maximum(allowed, 1e-300)


def _warn_of_regret(market: Market, shares_of_allowed: Floats, found: Found) -> None:
    """Warn of the firm whose regret is the largest share of its gain, if that is large."""
    n = shares_of_allowed.argmax()
    if shares_of_allowed[n] <= 1:
        return
    loses = ", and it loses money" if market.gains[n] < 0 else ""
    ending = "came to rest"
    if found.stock_dropped:
        ending = "that the search found had still more regret, so these policies hold no stock"
    elif found.cycled:
        ending = "cycled, and these are the ones in the cycle with the least regret"
    checks.warn(
        "These policies are not shown to be an equilibrium, and one may not exist. The worst off "
        f"is firms[{n}]: its regret of {market.regrets[n]:.3g} a year is above "
        f"{_LARGE_REGRET:.0%} of its gain of {market.gains[n]:.4g}{loses}. It may gain up to that "
        f"much by changing its policy. The base stocks {ending}. See market.regrets."
    )
