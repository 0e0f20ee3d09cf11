"""What to bid for each job today, and where its material would come from."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.arrays.problem import MAX_STATES
from ..model.model import Model, prepared, projects_of
from ..model.project import Project
from ..operators.bellman import greedy_decisions
from ..policy.from_decisions import policy_tables
from ..policy.policy import tables_of
from ..policy.tables import Tables, left_for_later
from ..solvers.solve import Solution


class Quote(NamedTuple):
    """One job's row of `Advice.to_frame`."""

    size: int
    bid: float
    total: float
    cost: float
    markup: float
    chance: float
    set_aside: int
    buy_later: int
    from_stock: int
    buy_now: int


def tables_for(model: Model, solution: Solution, jobs: tuple[Project, ...]) -> Tables:
    """Decide against solved values for jobs that never arrive. They are the last kinds."""
    projects = projects_of(model) + tuple(replace(job, arrival_rate=0) for job in jobs)
    stocks = solution.policy.max_inventory + 1
    if len(projects) * stocks * model.chain.prices.size > MAX_STATES:
        raise ValueError(
            f"jobs has {len(jobs):,} entries, which with this model pass the limit of "
            f"{MAX_STATES:,} states (stock × levels × kinds); pass fewer at a time."
        )
    problem = prepared(model, projects)
    strategy = solution.strategy
    static_bid = tables_of(solution.policy).bids.made.flat[0] if strategy == "SB" else None
    decisions = greedy_decisions(problem, solution.values.copy(), strategy, static_bid)
    tables = policy_tables(problem, strategy, decisions, problem.concave)
    return tables.using_up(stocks - 1) if len(solution.values) < stocks else tables


def quote(tables: Tables, k: int, job: Project, stock: int, level: int, price: float) -> Quote:
    """Read kind k's decisions off a policy's tables, at the actual price."""
    state = np.array(stock), np.array(level)
    bid = float(tables.bid(k, *state, np.array(price)))
    later = int(left_for_later(tables.trades, k, job.size, *state))
    aside = job.size - later
    bought = int(np.clip(tables.trades.order_on_win(k, job.size, *state), 0, aside))
    cost = price + job.cost / job.size
    return Quote(
        size=job.size,
        bid=bid,
        total=bid * job.size,
        cost=cost,
        markup=bid / cost - 1 if bid < math.inf and cost > 0 else math.nan,
        chance=job.win(bid, price),
        set_aside=aside,
        buy_later=later,
        from_stock=aside - bought,
        buy_now=bought,
    )
