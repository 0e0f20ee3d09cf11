"""Wins that change the regime, as when each job keeps a crew busy.

A win at level i leads to σ(i), the level with the same price in the regime that `after_win` names.
Equation 3 then values what is left at σ(i), and nothing else in the equations changes.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks
from .._support.checks import Ints
from .arrays.kind import NOT_TAKEN, Kind
from .arrays.problem import Problem
from .arrays.start import shares_of_time
from .arrays.terms import Terms
from .price_chain import PriceChain, regime_names, regime_of

_SAME_PRICE = 1e-9  # of the largest price
_SAME_EXPECTATION = 1e-8  # likewise, of what a lag is expected to cost


def checked_after_win(after_win: Any) -> dict[Any, Any] | None:
    """Check what needs no chain, and return a private copy."""
    if after_win is None:
        return None
    remedy = "a dict from each regime in which the job can be taken to the one that a win leads to"
    checks.instance("after_win", after_win, Mapping, remedy)
    if not after_win:
        raise ValueError(f"after_win is empty, so the job could never be taken; pass {remedy}.")
    return dict(after_win)


def next_levels(chain: PriceChain, after_win: Mapping[Any, Any] | None) -> Ints | None:
    """Return σ by level, or None if the job can always be taken and changes nothing."""
    if after_win is None:
        return None
    names = regime_names(chain)
    if not names:
        raise ValueError(
            f"after_win is {checks.show(after_win)}, but the chain has no regimes; make one with "
            "PriceChain.from_regimes, with a regime for each number of busy crews or the like."
        )
    for name in (*after_win, *after_win.values()):
        if not pd.api.types.is_hashable(name) or name not in set(names):
            raise ValueError(
                f"after_win has {checks.show(name)}, which is no regime; use those of "
                f"{checks.show(names)}."
            )
    levels = np.full(chain.prices.size, NOT_TAKEN)
    for before, after in after_win.items():
        levels[regime_of(chain, before).levels] = _at_the_same_prices(chain, before, after)
    return None if (levels == np.arange(levels.size)).all() else levels


def _at_the_same_prices(chain: PriceChain, before: Any, after: Any) -> Ints:
    """Return the levels of one regime that have the prices of another."""
    prices = chain.prices[regime_of(chain, before).levels]
    levels = regime_of(chain, after).levels
    rounding = _SAME_PRICE * abs(chain.prices).max()
    found = levels[
        np.minimum(chain.prices[levels].searchsorted(prices - rounding), levels.size - 1)
    ]
    lacking = abs(chain.prices[found] - prices) > rounding
    if lacking.any():
        raise ValueError(
            f"after_win leads from the regime {before!r} to {after!r}, which lacks the price "
            f"{prices[lacking][0]:g}. A win leaves the price as it is, so give {after!r} every "
            f"price that {before!r} has."
        )
    return found


def with_regime_changes(terms: Terms, kinds: Sequence[Kind]) -> Terms:
    """Return the terms with the levels that these kinds of project lead to."""
    own = np.arange(terms.prices.size)
    following = np.array([kind.level_after(own) for kind in kinds])
    can_take = np.array([np.broadcast_to(kind.can_take(own), own.shape) for kind in kinds])
    # A win that leaves the stock as it is joins the moves between levels, in one band.
    wider = max(int(abs(following - own).max()) - terms.band.shape[1] // 2, 0)
    terms = terms._replace(
        band=np.pad(terms.band, ((0, 0), (wider, wider))),
        changes_regime=True,
        next_levels=following,
        can_take=can_take,
    )
    every_win = shares_of_time(terms._replace(discount=0.0), terms.start.levels, chances=1.0)
    return terms._replace(stationary=every_win)


def refuse_changed_costs(chain: PriceChain, kinds: Sequence[Kind], terms: Terms) -> None:
    """Refuse a win that changes the supplier's terms, or what its lag is expected to cost."""
    K = terms.costs.order_costs
    rounding = _SAME_EXPECTATION * abs(terms.prices).max()
    for kind in kinds:
        after = kind.level_after(np.arange(terms.prices.size))
        same_terms = np.isclose(K, K[:, after], rtol=_SAME_PRICE, atol=0).all(axis=0)
        if not same_terms.all():
            raise ValueError(
                f"{_leads(chain, same_terms.argmin(), after)}, which has another order_cost. A win "
                "may not change the supplier's terms, so give both regimes the same."
            )
        for source in (kind.lag.aside, kind.lag.later) if kind.lag else ():
            same_cost = np.isclose(source.cost, source.cost[after], _SAME_EXPECTATION, rounding)
            if not same_cost.all():
                raise ValueError(
                    f"{_leads(chain, same_cost.argmin(), after)}, where the job's lag has another "
                    "expected cost. Let the price move alike in both regimes, or give it no lag."
                )


def _leads(chain: PriceChain, level: Any, after: Ints) -> str:
    assert chain.regimes is not None
    source, target = chain.regimes[[level, after[level]]]
    return f"after_win leads from the regime {source!r} to {target!r}"


def refuse_unreached_regimes(chain: PriceChain, problem: Problem) -> None:
    """Refuse an `after_win` with a key that no moves and wins lead to."""
    changing = [kind for kind in problem.kinds if kind.next_levels is not None]
    for name in regime_names(chain):
        levels = regime_of(chain, name).levels
        is_key = any(kind.can_take(levels[0]) for kind in changing)
        if is_key and not problem.terms.stationary[levels].any():
            raise ValueError(
                f"after_win has the key {name!r}, but no move and no win ever leads to that regime "
                "from where the chain settles. Add the win or the rate that leads there, or leave "
                "that key out."
            )
