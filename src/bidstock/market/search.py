"""The search for an equilibrium, by rounds of simultaneous best replies.

Start from each firm's policy as the only firm. Then repeat:

1. On the joint chain, find the long-run distribution and each firm's relative values.
2. Find each firm's best reply: a bid for each of its own states, and base stocks moved by one.
3. If some base stock should move to where it has not yet been, move it. Otherwise keep the base
   stocks until the bids settle, and only then move them. Anderson's acceleration settles them
   sooner, above all where firms undercut each other by a little in each round.

Stop on coming to base stocks whose bids have been settled before. Usually those are the present
ones. Otherwise the base stocks cycle, and the member of the cycle with the least regret is kept.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.checks import ConvergenceError, Floats, Ints
from .._support.progress import Progress
from ..model.arrays.problem import Problem
from ..model.model import Model, problem_of
from ..numerics.anderson import Anderson
from ..solvers.optimise import resized
from ..solvers.solve import solve
from .best_reply import best_reply
from .firm import Firm, most_stock, with_base_stocks
from .joint_chain import JointChain, improve_values
from .market import Outcome, outcome
from .scope import check_size

_TOLERANCE = 1e-7  # of the range of bids
_ACCURACY = 0.05  # of the change that one round makes to the values
_MAX_ROUNDS = 1000  # with the same base stocks


class Player(NamedTuple):
    """A firm and its strategy. Equal firms are one player, which has several seats."""

    model: Model
    strategy: str

    @property
    def problem(self) -> Problem:
        """The firm's own problem."""
        return problem_of(self.model)

    @property
    def most(self) -> int:
        """The most stock that it may hold."""
        return most_stock(self.problem, self.strategy)


class _Profile(NamedTuple):
    """A policy for each player, and what is known of its long run."""

    firms: list[Firm]
    values: list[Floats]  # each by [s, i]
    flows: Floats | None  # for `JointChain.stationary`


def search(
    players: Sequence[Player], seats: Sequence[int], outside: Floats
) -> tuple[list[Firm], list[Outcome]]:
    """Return each player's policy and outcome. `seats` names the player for each firm."""
    terms = players[0].problem.terms
    profile = _alone(players, seats)
    floor = players[0].problem.kinds[0].curve.floor
    range_of_bids = max(_highest_bid(player.problem) for player in players) - floor
    visited = {_key(_base_stocks(profile))}
    settled: dict[bytes, _Profile] = {}
    error = 1.0  # the furthest that a bid is from its best reply, as a share of that range
    rounds = 0  # with the present base stocks
    anderson = Anderson()
    with Progress("Finding an equilibrium", "steps") as progress:
        while True:
            # Step 1. While the bids still move, there is no use in solving exactly.
            chain = JointChain(terms, [profile.firms[n] for n in seats], outside)
            tolerance = max(min(error, 1) / 100, 10 * _TOLERANCE)
            distribution, flows = chain.stationary(profile.flows, tolerance)
            profile = profile._replace(flows=flows)
            for n, values in enumerate(profile.values):
                rho = chain.residual(seats.index(n), values)
                gain = float(np.vdot(distribution, rho))
                improve_values(chain.terms, chain.transitions, rho, values, gain, _ACCURACY)

            # Step 2.
            replies = [
                best_reply(player.problem, chain, seats.index(n), distribution, values, player.most)
                for n, (player, values) in enumerate(zip(players, profile.values, strict=True))
            ]
            wanted = [base_stock for base_stock, _ in replies]
            best_bids = [bids for _, bids in replies]
            bids = np.concatenate([firm.bids for firm in profile.firms])
            change = np.concatenate(best_bids) - bids
            error = abs(change).max() / range_of_bids
            rounds += 1
            progress.add(1)

            # Step 3.
            base_stocks = _base_stocks(profile)
            if error <= _TOLERANCE:
                firms = _firms(players, base_stocks, best_bids)
                settled[_key(base_stocks)] = profile._replace(firms=firms)
                if _key(wanted) in settled:
                    break
            if error <= _TOLERANCE or _key(wanted) not in visited:
                visited.add(_key(wanted))
                profile = _with_new_base_stocks(players, seats, profile, wanted, best_bids)
                rounds = 0
                anderson = Anderson()
            elif rounds < _MAX_ROUNDS and np.isfinite(error):
                mixed = np.maximum(anderson.next(bids.ravel(), change.ravel()), floor)
                ends = np.cumsum([len(table) for table in best_bids])
                next_bids = np.split(mixed.reshape(bids.shape), ends[:-1])
                profile = profile._replace(firms=_firms(players, base_stocks, next_bids))
            else:
                raise ConvergenceError(
                    f"The firms' bids did not settle: after {rounds} rounds, one is still "
                    f"{abs(change).max():.3g} from its best reply. Try entry=True or a flatter win "
                    "curve, which make firms react less to each other."
                )

        cycle = list(settled.values())[list(settled).index(_key(wanted)) :]
        measured = [_outcomes(players, seats, outside, each, progress) for each in cycle]
    best_member = np.argmin([max(each.regret for each in outcomes) for outcomes in measured])
    return cycle[best_member].firms, measured[best_member]


def _alone(players: Sequence[Player], seats: Sequence[int]) -> _Profile:
    """Start from each firm's policy and values as the only firm."""
    solutions = [solve(each.model, "DB" if each.most else "ZI") for each in players]
    base_stocks = [np.asarray(solution.policy.base_stock) for solution in solutions]
    stocks = _table_lengths(players, seats, base_stocks)
    bids = []
    values = []
    for n, (player, solution) in enumerate(zip(players, solutions, strict=True)):
        table = solution.policy.bids
        bids.append(np.where(np.isinf(table), _highest_bid(player.problem), table))
        seat = seats.index(n)
        own = resized(solution.values, stocks[seat])
        earlier, later = np.prod(stocks[:seat], dtype=int), np.prod(stocks[seat + 1 :], dtype=int)
        values.append(np.tile(own.repeat(later, axis=0), (earlier, 1)))
    return _Profile(_firms(players, base_stocks, bids), values, flows=None)


def _table_length(player: Player, base_stock: Ints) -> int:
    """Keep a row above the largest base stock, which shows what one more unit is worth."""
    return min(int(base_stock.max()) + 1, player.most) + 1


def _table_lengths(
    players: Sequence[Player], seats: Sequence[int], base_stocks: Sequence[Ints]
) -> list[int]:
    stocks = [_table_length(players[n], base_stocks[n]) for n in seats]
    check_size(stocks, base_stocks[0].size)
    return stocks


def _firms(
    players: Sequence[Player], base_stocks: Sequence[Ints], bids: Sequence[Floats]
) -> list[Firm]:
    return [
        with_base_stocks(player.problem, base, resized(table, _table_length(player, base)))
        for player, base, table in zip(players, base_stocks, bids, strict=True)
    ]


def _with_new_base_stocks(
    players: Sequence[Player],
    seats: Sequence[int],
    profile: _Profile,
    base_stocks: Sequence[Ints],
    bids: Sequence[Floats],
) -> _Profile:
    """Fit a copy of the values to the new tables, as a first guess."""
    old = [len(profile.firms[n].odds) for n in seats]
    new = _table_lengths(players, seats, base_stocks)
    guesses = []
    for values in profile.values:
        levels = values.shape[1]
        for seat, stocks in enumerate(new):
            earlier = np.prod(new[:seat], dtype=int)
            values = resized(values.reshape(earlier, old[seat], -1), stocks, axis=1)
        guesses.append(values.reshape(-1, levels).copy())
    return _Profile(_firms(players, base_stocks, bids), guesses, flows=None)


def _outcomes(
    players: Sequence[Player],
    seats: Sequence[int],
    outside: Floats,
    profile: _Profile,
    progress: Progress,
) -> list[Outcome]:
    terms = players[0].problem.terms
    everyone = [profile.firms[n] for n in seats]
    chain = JointChain(terms, everyone, outside)
    distribution, _ = chain.stationary(profile.flows)
    outcomes = []
    for n, player in enumerate(players):
        seat = seats.index(n)
        rivals = chain.rivals_of(seat)
        own_stock_first = chain.by_own_stock(profile.values[n], seat).swapaxes(0, 1)
        start = own_stock_first.reshape(-1, *rivals.shape)
        known = chain, seat, distribution, rivals
        outcomes.append(outcome(player.problem, *known, player.most, start, progress))
    return outcomes


def _base_stocks(profile: _Profile) -> list[Ints]:
    return [firm.after_move[0] for firm in profile.firms]


def _key(base_stocks: Sequence[Ints]) -> bytes:
    return np.array(base_stocks, np.int32).tobytes()


def _highest_bid(problem: Problem) -> float:
    return problem.kinds[0].curve.highest_bid(problem.unit_costs.myopic, problem.terms.prices)
