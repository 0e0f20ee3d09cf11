"""Given policies in one market."""

from collections.abc import Sequence

import numpy as np

from .._support import checks
from .._support.progress import Progress
from ..model.model import Model, problem_of
from ..policy.policy import Policy
from ..solvers.optimise import resized
from ..solvers.solve import solve
from .firm import most_stock, with_policy
from .joint_chain import JointChain
from .market import Market, market_of, outcome
from .odds import outside_odds
from .scope import check_size, checked_firms


def compete(firms: Sequence[Model], policies: Sequence[Policy], *, entry: bool = False) -> Market:
    """Compute what each firm earns when given policies meet in one market, and its regret.

    Every firm bids on every tender, from its policy's table, and starts with no stock. A bid's odds
    are ``P / (1 - P)`` on the win curve, and each firm wins in proportion to its odds.

    Parameters
    ----------
    firms, entry
        As for `equilibrium`.
    policies : sequence of Policy
        A policy for each firm, on the firms' price levels: from `solve`, or of your own.

    Returns
    -------
    Market
        A regret is measured against a firm that may hold stock up to its capacity, and that buys at
        most one unit at a win. A policy that restocks at a win can beat that, and then has none.

    Raises
    ------
    ValueError
        If the firms are outside the scope of `equilibrium`, or pass 2 million joint states.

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
    checks.flag("entry", entry)
    checks.instance("policies", policies, Sequence, "a list with a Policy for each firm")
    if len(policies) != len(models):
        raise ValueError(
            f"policies has {len(policies)} entries; pass one for each of the {len(models)} firms."
        )
    for n, policy in enumerate(policies):
        checks.instance(f"policies[{n}]", policy, Policy, "a Policy, such as solve(model).policy")
    terms = problem_of(models[0]).terms
    outside = outside_odds([problem_of(model) for model in models], entry)

    # Firms with the same model and the same policy fare alike, so the first stands for them all.
    pairs = list(zip(models, policies, strict=True))
    first = {pair: pairs.index(pair) for pair in pairs}
    tables = {pair: with_policy(f"policies[{n}]", *pair) for pair, n in first.items()}
    everyone = [tables[pair] for pair in pairs]
    stocks = [len(firm.odds) for firm in everyone]
    check_size(stocks, outside.size)

    # The search for a firm's best gain starts from its values as the only firm.
    alone = {}
    for (model, _), n in first.items():
        solution = solve(model)
        largest = np.max(solution.policy.order_table().loc[0])
        rows = min(largest + 1, most_stock(problem_of(model), "DB")) + 1
        check_size([rows, *stocks[:n], *stocks[n + 1 :]], outside.size)
        alone[n] = resized(solution.values, rows)

    chain = JointChain(terms, everyone, outside)
    outcomes = {}
    with Progress("Finding regrets", "steps") as progress:
        distribution, _ = chain.stationary()
        for pair, n in first.items():
            problem = problem_of(models[n])
            rivals = chain.rivals_of(n)
            start = alone[n][:, None].repeat(rivals.shape[0], axis=1)
            most = most_stock(problem, "DB")
            outcomes[pair] = outcome(problem, chain, n, distribution, rivals, most, start, progress)
    strategies = ["given"] * len(models)
    return market_of(models, strategies, policies, [outcomes[pair] for pair in pairs], entry)
