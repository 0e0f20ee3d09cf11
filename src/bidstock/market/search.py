"""The search for an equilibrium, by rounds of simultaneous best replies.

Start from the policies of `start.py`. Then repeat:

1. On the joint chain, find the long-run distribution and each player's relative values.
2. Find each player's best reply: a bid for each of its own states, and a direction for each base
   stock. The bids have *settled* when they are their own best replies.
3. Stop if they have, and the base stocks want to be where bids have settled before. Usually that
   is where they are. Otherwise they cycle, and the member with the least regret is kept.
4. Move the base stocks if the bids have settled, or if they want to go somewhere new.
5. Otherwise keep them, and let the bids settle. Anderson's acceleration does that sooner, above
   all where firms undercut each other by a little in each round.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._support.checks import ConvergenceError, Floats, Ints, ModelError
from .._support.progress import Progress
from ..numerics.anderson import Anderson
from .best_reply import Reply, best_reply
from .focal import FocalFirm, improve_values
from .market import FirmResult, measure
from .odds import check_steepness, highest_bid, lowest_bids
from .players import Player
from .profile import Profile, first_profile, fits
from .strides import Strides

_TOLERANCE = 1e-7  # of the range of bids
# Bids must be within this share of the range from their best replies, before a move to base stocks
# past the limit on size is tried, and so refused.
_NEARLY = 1e-3
_ACCURACY = 0.05  # of the change that one round makes to the values
_MAX_ROUNDS = 1000  # with the same base stocks


class Found(NamedTuple):
    """Where the search came to rest."""

    profile: Profile
    results: list[FirmResult]  # by player
    cycled: bool
    stock_dropped: bool = False  # whether holding none had less regret than what the search found

    @property
    def regret(self) -> float:
        """The largest of any player."""
        return max(result.regret for result in self.results)


def search(players: Sequence[Player], outside: Floats) -> Found:
    """Run the five steps above."""
    profile = first_profile(players, outside)
    range_of_bids = _range_of_bids(players)
    visited = {_key(profile.base_stocks)}
    settled: dict[bytes, Profile] = {}
    strides = Strides()
    mixer = _BidMixer(players)
    error = 1.0  # the furthest that a bid is from its best reply, as a share of the range
    with Progress("Finding an equilibrium", "rounds") as progress:
        while True:
            # Steps 1 and 2.
            replies = _best_replies(profile, error)
            bids = [reply.bids for reply in replies]
            directions = np.array([reply.directions for reply in replies])
            error = abs(np.concatenate(bids) - np.concatenate(profile.bids)).max() / range_of_bids
            progress.add(1)

            # Step 3.
            if error <= _TOLERANCE:
                settled[_key(profile.base_stocks)] = profile.with_bids(bids)
                wanted = profile.base_stocks + directions
                if _key(wanted) in settled:
                    break
                moves = True
            else:
                wanted = _next_base_stocks(profile, strides, directions)
                moves = _key(wanted) not in visited and (error <= _NEARLY or fits(players, wanted))

            if moves:  # Step 4.
                strides.record(wanted - profile.base_stocks)
                visited.add(_key(wanted))
                profile = profile.with_base_stocks(wanted, bids)
                mixer = _BidMixer(players)
            else:  # Step 5.
                profile = profile.with_bids(mixer.next(profile.bids, bids))

        cycle = list(settled.values())[list(settled).index(_key(wanted)) :]
        members = [Found(each, _results(each, progress), len(cycle) > 1) for each in cycle]
    return min(members, key=lambda member: member.regret)


def or_no_stock(found: Found) -> Found:
    """Return the market in which no firm holds stock instead, if that has less regret.

    Among very many firms, each wins so seldom that even one unit of stock can cost more than it
    earns. The search may cycle there without ever trying none.
    """
    players = found.profile.players
    if not found.profile.base_stocks.any():
        return found
    try:
        stockless = [player._replace(strategy="ZI") for player in players]
        profile = replace(search(stockless, found.profile.outside).profile, players=players)
        # The firms are still free to hold stock, so their regrets must count that.
        profile = profile.with_base_stocks(profile.base_stocks, profile.bids)
        with Progress("Finding regrets", "iterations") as progress:
            other = found._replace(
                profile=profile, results=_results(profile, progress), stock_dropped=True
            )
    except (ModelError, ConvergenceError):
        return found
    return other if other.regret < found.regret else found


def _best_replies(profile: Profile, error: float) -> list[Reply]:
    """Improve each player's values in place, and return its best reply."""
    # While the bids still move, there is no use in solving exactly.
    market, distribution = profile.long_run(max(min(error, 1) / 100, 10 * _TOLERANCE))
    replies = []
    for n, (player, values) in enumerate(zip(profile.players, profile.values, strict=True)):
        focal = FocalFirm(market, n, distribution)
        transitions, rho = focal.follow_policy(values)
        gain = float(np.vdot(focal.distribution, rho))
        improve_values(player.problem.terms, transitions, rho, values, gain, _ACCURACY)
        del transitions, rho  # or two players' would be held at once
        replies.append(best_reply(player.problem, focal, values, player.most))
    return replies


def _next_base_stocks(profile: Profile, strides: Strides, directions: Ints) -> Ints:
    """Take long strides, unless they would pass a capacity or the limit on size."""
    most = np.array([[player.most] for player in profile.players])
    wanted = np.minimum(strides.propose(profile.base_stocks, directions), most)
    return wanted if fits(profile.players, wanted) else profile.base_stocks + directions


class _BidMixer:
    """Anderson's acceleration of all the players' bids together, under fixed base stocks."""

    def __init__(self, players: Sequence[Player]) -> None:
        self.problem = players[0].problem
        self.anderson = Anderson()
        self.rounds = 0

    def next(self, bids: Sequence[Floats], replies: Sequence[Floats]) -> list[Floats]:
        """Return the bids to try next."""
        present = np.concatenate(bids)
        change = np.concatenate(replies) - present
        self.rounds += 1
        if self.rounds >= _MAX_ROUNDS or not np.isfinite(change).all():
            raise ConvergenceError(
                f"The firms' bids did not settle: after {self.rounds} rounds, one is still "
                f"{abs(change).max():.3g} from its best reply, so an equilibrium may not exist. "
                "Firms react less to each other on a flatter win curve, or among more other "
                "bidders, whose odds outside= states."
            )
        check_steepness(self.problem, present + change)
        mixed = self.anderson.next(present.ravel(), change.ravel()).reshape(present.shape)
        ends = np.cumsum([len(table) for table in bids])
        return np.split(np.maximum(mixed, lowest_bids(self.problem)), ends[:-1])


def _results(profile: Profile, progress: Progress) -> list[FirmResult]:
    market, distribution = profile.long_run(1e-12)
    return [
        measure(player, FocalFirm(market, n, distribution), values, progress)
        for n, (player, values) in enumerate(zip(profile.players, profile.values, strict=True))
    ]


def _range_of_bids(players: Sequence[Player]) -> float:
    floor = players[0].problem.kinds[0].curve.floor
    return max(highest_bid(player.problem) for player in players) - floor


def _key(base_stocks: Ints) -> bytes:
    return base_stocks.astype(np.int32).tobytes()
