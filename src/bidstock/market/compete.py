"""Given policies in one market."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._support import checks
from .._support.progress import Progress
from ..model.model import Model
from ..policy.policy import Policy
from ..solvers.optimise import resized
from .firm import FirmTables, Group, with_policy
from .focal import FocalFirm
from .joint_chain import JointChain
from .market import Market, market_of, measure
from .odds import outside_odds
from .players import Player, by_firm, equal_firms
from .scope import checked_firms
from .size import MarketSize, check_regret_size, rivals_of
from .start import starts_of


def compete(
    firms: Sequence[Model],
    policies: Sequence[Policy],
    *,
    entry: bool = False,
    outside: ArrayLike | None = None,
) -> Market:
    """Compute what each firm earns when given policies meet in one market, and its regret.

    Every firm bids on every tender, from its policy's table, and starts with no stock. A bid's odds
    are ``P / (1 - P)`` on the win curve, and each firm wins in proportion to its odds.

    Parameters
    ----------
    firms, entry, outside
        As for `equilibrium`.
    policies : sequence of Policy
        A policy for each firm, on the firms' price levels: from `solve`, or of your own.
        Equal firms with equal policies are counted together, so there may be many of them.

    Returns
    -------
    Market
        A regret is measured against a firm that may hold stock up to its capacity, and that buys at
        most one unit at a win. A policy that restocks at a win can beat that, and then has none.

    Raises
    ------
    ValueError
        If the firms are outside the scope of `equilibrium`, or past its limit on joint states.

    Examples
    --------
    >>> import bidstock as bs
    >>> firm = bs.datasets.paper_model(beta=1)
    >>> alone = bs.solve(firm)
    >>> market = bs.compete([firm, firm], [alone.policy, alone.policy])
    >>> round(alone.gain, 2), market.gains.round(2).tolist()
    (1.08, [0.86, 0.86])
    """
    models = checked_firms(firms)
    checks.instance("policies", policies, Sequence, "a list with a Policy for each firm")
    if len(policies) != len(models):
        raise ValueError(
            f"policies has {len(policies)} entries; pass one for each of the {len(models)} firms."
        )
    for n, policy in enumerate(policies):
        checks.instance(f"policies[{n}]", policy, Policy, "a Policy, such as solve(model).policy")

    tables: dict[int, FirmTables] = {}  # by a firm's position

    def describe(n: int) -> tuple[bytes, ...]:
        firm = tables[n] = with_policy(f"policies[{n}]", models[n], policies[n])
        decisions = firm.after_move, firm.after_win, firm.bids, firm.odds
        return tuple(table.tobytes() for table in decisions)

    positions = equal_firms(models, policies, describe)
    groups = [Group(tables[each[0]], len(each)) for each in positions]
    players = [Player(models[each[0]], "DB", len(each)) for each in positions]
    odds = outside_odds(players, entry, outside)
    sizes = [group.size for group in groups]
    MarketSize(sizes, [size.stocks for size in sizes], odds.size).check()

    # The search for a firm's best gain starts from its values with no rivals.
    guesses = []
    for n, (player, start) in enumerate(zip(players, starts_of(players, odds), strict=True)):
        stocks = min(int(start.base_stock.max()) + 1, player.most) + 1
        check_regret_size(stocks, rivals_of(sizes, n), odds.size)
        guesses.append(resized(start.values, stocks))

    market = JointChain(players[0].problem.terms, groups, odds)
    results = []
    with Progress("Finding regrets", "iterations") as progress:
        distribution, _ = market.stationary()
        for n, (player, guess) in enumerate(zip(players, guesses, strict=True)):
            focal = FocalFirm(market, n, distribution)
            values = guess[:, None].repeat(focal.rivals.shape[0], axis=1)
            results.append(measure(player, focal, values, progress))
    strategies = ["given"] * len(models)
    return market_of(models, strategies, policies, by_firm(positions, results), entry, odds)
