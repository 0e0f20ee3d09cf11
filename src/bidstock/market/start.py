"""Rough policies to start from, which take no joint chain to find."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.record import altered
from ..model.arrays.problem import Problem
from ..model.model import prepared, projects_of
from ..solvers.solve import solved_table
from .odds import odds_of
from .players import Player

# A market is small if it is within both of these.
_FEW_STATES = 2_000_000  # the levels times the product of every firm's amounts of stock
_FEW_UNITS = 150  # the largest base stock of any firm alone


class Start(NamedTuple):
    """The solution of one firm that has no rivals."""

    base_stock: Ints
    bids: Floats  # [x, i], and infinite where it declines
    values: Floats  # [x, i]


def starts_of(players: Sequence[Player], outside: Floats) -> list[Start]:
    """Solve each player alone. In a large market, first cut its tenders to those it would get.

    With many firms, the stocks of a firm alone are far too large, and their chain could pass the
    limit though the answer's does not.
    """
    alone = [_start(player, player.problem) for player in players]
    log_states = math.log(outside.size)
    for player, start in zip(players, alone, strict=True):
        log_states += player.firms * math.log(min(len(start.values), player.most + 1))
    largest = max(start.base_stock.max() for start in alone)
    if log_states <= math.log(_FEW_STATES) and largest <= _FEW_UNITS:
        return alone

    odds = [_typical_odds(player, start) for player, start in zip(players, alone, strict=True)]
    total_odds = outside + sum(each.firms * own for each, own in zip(players, odds, strict=True))
    # A firm wins a / (1 + a) of the tenders alone, and a / total_odds of them in the market.
    shares = [np.minimum((1 + own) / total_odds, 1) for own in odds]
    return [
        _start(each, _thinned(each, share)) for each, share in zip(players, shares, strict=True)
    ]


def _start(player: Player, problem: Problem) -> Start:
    solved = solved_table(problem, "DB" if player.most else "ZI")
    after_move = solved.decisions.transitions.after_move
    bids = np.take_along_axis(solved.decisions.bids[0], after_move, axis=0)
    return Start(after_move[0], bids, solved.values)


def _typical_odds(player: Player, start: Start) -> Floats:
    """Return a firm's odds at each level, with its store half full."""
    return odds_of(player.problem, start.bids[start.base_stock.max() // 2])


def _thinned(player: Player, share: Floats) -> Problem:
    (project,) = projects_of(player.model)
    return prepared(player.model, (altered(project, arrival_rate=share * project.arrival_rate),))
