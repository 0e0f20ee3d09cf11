"""What to bid for each job today, where its material would come from, and what it would cost."""

import math
from typing import NamedTuple

import numpy as np

from .._support.record import altered
from ..model.arrays.kind import Kind
from ..model.arrays.problem import MAX_STATES, Problem
from ..model.arrays.spot import AtPrices
from ..model.model import Model, prepared, projects_of
from ..model.project import Project
from ..operators.bellman import greedy_decisions
from ..policy.from_decisions import policy_tables
from ..policy.policy import tables_of
from ..policy.tables import Tables, left_for_later
from ..solvers.solve import Solution
from .cost_sheet import expected_cost, risk_charge


class Today(NamedTuple):
    """The firm's state, and its trade."""

    price: float
    level: int
    off_chain: bool
    inventory: int
    order: int

    @property
    def stock(self) -> int:
        """The stock after the order."""
        return self.inventory + self.order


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
    cover_price: float
    premium: float
    expected_cost: float
    profit_if_won: float
    risk_charge: float
    break_even: float


class PricedJob(NamedTuple):
    """A job's quote, with what it takes to explain it."""

    label: str
    project: Project
    kind: Kind
    spot: AtPrices
    quote: Quote
    traded_for_stock: int  # at the win, beyond the job's own needs. A sale is negative.
    planned_cost: float  # per unit: the cost that the bid is best against


def label_of(job: Project, position: int) -> str:
    """Name a job in a sentence."""
    return repr(job.name) if job.name else f"job {position}"


def tables_for(model: Model, solution: Solution, jobs: tuple[Project, ...]) -> Tables:
    """Decide against solved values for jobs that never arrive. They are the last kinds."""
    projects = projects_of(model) + tuple(altered(job, arrival_rate=0.0) for job in jobs)
    stocks = solution.policy.max_inventory + 1
    if len(projects) * stocks * model.chain.prices.size > MAX_STATES:
        raise ValueError(
            f"jobs has {len(jobs):,} entries, which with this model pass the limit of "
            f"{MAX_STATES:,} states (stock × levels × kinds); pass fewer at a time."
        )
    problem = prepared(model, projects)
    strategy = solution.strategy
    static_bid = tables_of(solution.policy).bids.made.min() if strategy == "SB" else None
    decisions = greedy_decisions(problem, solution.values.copy(), strategy, static_bid)
    tables = policy_tables(problem, strategy, solution.values, decisions, problem.concave)
    return tables.using_up(stocks - 1) if len(solution.values) < stocks else tables


def price_job(
    problem: Problem, tables: Tables, k: int, label: str, job: Project, today: Today
) -> PricedJob:
    """Read kind k's decisions off a policy's tables, at the actual price."""
    kind = tables.bids.kinds[k]
    price = today.price
    state = np.array(today.stock), np.array(today.level)
    before_trading = np.array(today.inventory), np.array(today.level)  # as a policy takes it
    bid = float(tables.bid(k, *before_trading, np.array(price)))
    later = int(left_for_later(tables.trades, k, job.size, *state))
    aside = job.size - later
    traded = int(tables.trades.order_on_win(k, job.size, *state))
    bought = min(max(traded, 0), aside)
    cost = kind.cost_at(price)
    cover_price, premium = _cover(kind, price)
    spot = AtPrices(problem.trade_cost.at_level(today.level), kind.prices, np.array(price))
    cash_cost = expected_cost(problem, kind, traded, later, spot)
    quote = Quote(
        size=job.size,
        bid=bid,
        total=bid * job.size,
        cost=cost,
        markup=bid / cost - 1 if bid < math.inf and cost > 0 else math.nan,
        chance=float(kind.curve.chance(np.array(bid), np.array(price))),
        set_aside=aside,
        buy_later=later,
        from_stock=aside - bought,
        buy_now=bought,
        cover_price=cover_price,
        premium=premium,
        expected_cost=cash_cost,
        profit_if_won=bid * job.size - cash_cost if bid < math.inf else math.nan,
        risk_charge=risk_charge(kind, later, spot),
        break_even=float(tables.break_even(k, *before_trading, np.array(price))),
    )
    return PricedJob(
        label=label,
        project=job,
        kind=kind,
        spot=spot,
        quote=quote,
        traded_for_stock=traded - bought,
        planned_cost=float(tables.cost(k, *before_trading, np.array(price))),
    )


def _cover(kind: Kind, price: float) -> tuple[float, float]:
    """Return the forward price or the strike, and the premium, per unit covered."""
    if kind.lag is None or not kind.lag.contract.share:
        return math.nan, 0.0
    contract = kind.lag.contract
    return contract.fixed * price, contract.premium / contract.share * price
