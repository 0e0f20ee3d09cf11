"""A policy for each player, and what the search has learnt of its long run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._support.checks import Floats, Ints
from ..solvers.optimise import resized
from .firm import Group, with_base_stocks
from .joint_chain import JointChain
from .numbering import GroupSize, Numbering
from .odds import highest_bid
from .players import Player
from .size import MarketSize, rivals_of
from .start import starts_of


@dataclass
class Profile:
    """Base stocks and bids, with a guess at each player's values."""

    players: Sequence[Player]
    outside: Floats
    base_stocks: Ints  # [player, i]
    bids: Sequence[Floats]  # each by [x, i], and finite where it declines
    values: Sequence[Floats]  # each by [x, y, i]
    flows: Floats | None = None  # a guess for `JointChain.stationary`

    def groups(self) -> list[Group]:
        """Tabulate each player's policy."""
        policies = zip(self.players, self.base_stocks, self.bids, strict=True)
        return [
            Group(with_base_stocks(player.problem, base_stock, bids), player.firms)
            for player, base_stock, bids in policies
        ]

    def long_run(self, tolerance: float) -> tuple[JointChain, Floats]:
        """Return the market's chain and its long-run distribution, and keep the flows."""
        market = JointChain(self.players[0].problem.terms, self.groups(), self.outside)
        distribution, self.flows = market.stationary(self.flows, tolerance)
        return market, distribution

    def with_bids(self, bids: Sequence[Floats]) -> "Profile":
        """Return a profile with other bids, which shares these values."""
        return replace(self, bids=bids)

    def with_base_stocks(self, base_stocks: Ints, bids: Sequence[Floats]) -> "Profile":
        """Return a profile with other base stocks, and a copy of the values to fit them."""
        old = _size(self.players, self.base_stocks)
        new = _size(self.players, base_stocks)
        new.check()
        values = []
        for n, stocks in enumerate(new.own_stocks):
            before = Numbering(rivals_of(old.groups, n))
            after = Numbering(rivals_of(new.groups, n))
            values.append(resized(self.values[n], stocks).take(after.nearest_in(before), axis=1))
        bids = list(map(resized, bids, new.own_stocks))
        return Profile(self.players, self.outside, base_stocks, bids, values)


def first_profile(players: Sequence[Player], outside: Floats) -> Profile:
    """Return the profile that the search starts from, or refuse a market that is too large."""
    starts = starts_of(players, outside)
    base_stocks = np.array([start.base_stock for start in starts])
    size = _size(players, base_stocks)
    size.check()
    bids = []
    values = []
    for n, (player, start) in enumerate(zip(players, starts, strict=True)):
        stocks = size.own_stocks[n]
        finite = np.where(np.isinf(start.bids), highest_bid(player.problem), start.bids)
        bids.append(resized(finite, stocks))
        values.append(resized(start.values, stocks)[:, None].repeat(size.rivals_cases(n), axis=1))
    return Profile(players, outside, base_stocks, bids, values)


def fits(players: Sequence[Player], base_stocks: Ints) -> bool:
    """Say whether a market with these base stocks is within the limit."""
    return _size(players, base_stocks).fits()


def _size(players: Sequence[Player], base_stocks: Ints) -> MarketSize:
    groups = []
    own_stocks = []
    for player, largest in zip(players, base_stocks.max(axis=1).tolist(), strict=True):
        groups.append(GroupSize(largest + 1, player.firms))
        # A row above the largest base stock shows what one more unit is worth.
        own_stocks.append(min(largest + 1, player.most) + 1)
    return MarketSize(groups, own_stocks, levels=base_stocks.shape[1])
