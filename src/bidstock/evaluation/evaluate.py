"""The exact performance of a policy."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .._support.jit import helper, kernel
from .._support.record import Record
from ..model.arrays.cash import net
from ..model.arrays.problem import Problem
from ..model.arrays.spot import AtLevels
from ..model.arrays.start import starting_at
from ..model.arrays.terms import Terms
from ..model.arrays.trade_cost import CostTable, order_cost, trade_cost
from ..model.model import Model, problem_of
from ..policy.policy import Policy, tables_of
from .occupancy import occupancy
from .plan import Plan, make_plan, order_on_win, ready_for
from .values import Valuation, valuation_of, values_of

INCOME = ("revenue", "resale_revenue")
COSTS = ("material_cost", "holding_cost", "project_cost", "order_cost")
AVERAGES = ("mean_bid", "mean_inventory", "win_rate", "wins_per_year")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Performance(Record):
    """What a policy earns on a model. `evaluate` makes it.

    Money is per year. With discounting, the gain and its parts are yearly equivalents of present
    values, as in `Solution`, while the other figures still describe the long run.

    Attributes
    ----------
    gain : float
        The revenues less the costs and the risk charge.
    revenue, resale_revenue : float
        What projects pay, and what sales of stock bring in.
    material_cost, holding_cost, project_cost, order_cost : float
        What is paid for material, for keeping it, for projects won and for placing orders. The last
        is negative where a supplier's discounts outweigh its charges.
    escalation_revenue, premium_cost : float
        What clients add under an escalation clause, and what options cost. Later purchases count as
        material, and storing units that are set aside as holding.
    risk_charge : float
        What the model's `risk_tolerance` charges for stock and for open jobs. It is no cash.
    mean_bid : float
        The mean of the bids made, per unit. NaN if none is.
    mean_inventory : float
        The mean stock over time.
    win_rate : float
        The share of all arriving projects that are won. Those that cannot be taken do not count.
    wins_per_year : float
        The number of projects won.
    stationary : ndarray, shape (inventories, levels)
        The long-run share of time in each state.

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.datasets.paper_model()
    >>> bs.evaluate(model, bs.solve(model, "ZI").policy).holding_cost
    0.0
    """

    gain: float
    revenue: float
    resale_revenue: float
    material_cost: float
    holding_cost: float
    project_cost: float
    order_cost: float
    escalation_revenue: float
    premium_cost: float
    risk_charge: float
    mean_bid: float
    mean_inventory: float
    win_rate: float
    wins_per_year: float
    stationary: Floats
    _extras: tuple[str, ...]
    _valuation: Valuation

    @cached_property
    def values(self) -> Floats | None:
        """The policy's own values, shaped like `stationary`, with the meaning of `Solution.values`.

        They are computed when first read. They are NaN in states that lead to a trade which the
        model forbids. Without discounting, they are None if the gain depends on the start.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.datasets.paper_model(discount_rate=0.08)
        >>> best, myopic = (bs.evaluate(model, bs.solve(model, s).policy) for s in ("DB", "MB"))
        >>> bool((best.values[0] > myopic.values[0]).all())
        True
        """
        values = values_of(self._valuation)
        if values is not None:
            values.setflags(write=False)
        return values

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the figures in one row, without those of features that the model lacks.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.datasets.paper_model()
        >>> bs.evaluate(model, bs.solve(model).policy).to_frame().shape
        (1, 11)
        """
        return pd.DataFrame([figures(self, self._extras)])

    def _summary(self) -> dict[str, float]:
        return {"gain": self.gain} | {n: v for n, v in figures(self, self._extras).items() if v}


def figures(performance: Performance, extras: tuple[str, ...]) -> dict[str, float]:
    """Return a performance's numbers by name."""
    names = ("gain", *INCOME, *COSTS, *extras, *AVERAGES)
    return {name: getattr(performance, name) for name in names}


def extras_of(model: Model) -> tuple[str, ...]:
    """Name the parts of the gain that this model has, and most have not."""
    extras: tuple[str, ...] = ()
    if problem_of(model).lags:
        extras += ("escalation_revenue", "premium_cost")
    if model.risk_tolerance is not None:
        extras += ("risk_charge",)
    return extras


def evaluate(model: Model, policy: Policy, *, start: tuple[int, int] | None = None) -> Performance:
    """Compute the exact performance of a policy.

    The policy need not be optimal for `model`, so this also prices a wrong belief.

    Parameters
    ----------
    model : Model
        The world in which the policy runs.
    policy : Policy
        Any policy on the same price levels. It bids from its table.
    start : (int, int), optional
        The inventory and the level at which the firm starts. By default it has no stock, and the
        level is drawn from the chain's stationary distribution. Without discounting, this matters
        only to a policy whose long run depends on it.

    Returns
    -------
    Performance

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.datasets.paper_model()
    >>> round(bs.evaluate(model, bs.solve(model).policy).mean_inventory, 1)
    18.4
    """
    problem = starting_at(problem_of(model), start)
    stock = problem.terms.start.stock
    policy = ready_for(model, policy, stock, "start's inventory") if stock else policy
    plan = make_plan(model, policy, stock)
    distribution, found = long_run(problem, plan)
    stationary = np.zeros(policy.bids.shape[-2:])
    stationary[: len(distribution)] = distribution
    valuation = valuation_of(problem, tables_of(policy), plan)
    extras = extras_of(model)
    return Performance(**found, stationary=stationary, _extras=extras, _valuation=valuation)


def long_run(problem: Problem, plan: Plan) -> tuple[Floats, dict[str, float]]:
    """Return a plan's long-run distribution, and the numbers of its `Performance` by name."""
    terms = problem.terms
    if terms.costs.forbids:  # the plan never makes such an order
        problem = problem.allowing_any_order()
    distribution = occupancy(terms, plan, 0.0)
    flows = _flows(problem, plan, distribution)
    if terms.discount:
        weights = occupancy(terms, plan, terms.discount)
        money = _money(problem, plan, weights, _flows(problem, plan, weights))
    else:
        money = _money(problem, plan, distribution, flows)
    return distribution, money | {
        "gain": net(money),
        "mean_bid": flows.bid_total / flows.bids if flows.bids else math.nan,
        "mean_inventory": flows.stock,
        "win_rate": flows.wins / flows.arrivals if flows.arrivals else 0.0,
        "wins_per_year": flows.wins,
    }


class _Flows(NamedTuple):
    """What happens in a year, up to the day of each win."""

    revenue: float
    material_cost: float
    resale_revenue: float
    order_cost: float
    project_cost: float
    holding_cost: float
    risk_charge: float
    stock: float
    arrivals: float
    bids: float
    bid_total: float
    wins: float


def _money(problem: Problem, plan: Plan, distribution: Floats, flows: _Flows) -> dict[str, float]:
    """Return each part of the yearly gain."""
    terms = problem.terms
    money = {
        "revenue": flows.revenue,
        "resale_revenue": flows.resale_revenue,
        "material_cost": flows.material_cost,
        "holding_cost": flows.holding_cost,
        "project_cost": flows.project_cost,
        "order_cost": flows.order_cost,
        "escalation_revenue": 0.0,
        "premium_cost": 0.0,
        "risk_charge": flows.risk_charge,
    }
    for k in problem.lags:
        wins = distribution * plan.chances[k] * terms.arrivals[k]
        spot = AtLevels(terms.costs, np.arange(terms.prices.size))
        for name, amounts in problem.kinds[k].cash_of_lag(plan.later[k], spot).items():
            money[name] += float(np.vdot(wins, amounts))
    return money


def _flows(problem: Problem, plan: Plan, distribution: Floats) -> _Flows:
    return _Flows(*_tally(problem.terms, plan, problem.holding.risk, distribution))


@kernel
def _tally(terms: Terms, plan: Plan, risk: Floats, distribution: Floats) -> tuple[float, ...]:
    """Return the fields of `_Flows`."""
    stocks, K = distribution.shape
    w = terms.band.shape[1] // 2
    trades = 0.0, 0.0, 0.0
    revenue = project_cost = holding_cost = risk_charge = 0.0
    stock = arrivals = bids = bid_total = wins = 0.0
    for x in range(stocks):
        for i in range(K):
            time = distribution[x, i]
            if time == 0:
                continue
            stock += time * x
            holding_cost += time * plan.holding[x, i]
            risk_charge += time * x * x * risk[i]
            for j in range(max(i - w, 0), min(i + w + 1, K)):
                rate = time * terms.band[i, w + j - i]
                trades = _add_trade(trades, rate, terms.costs, plan.after_move[x, j] - x, j)
            for k in range(terms.sizes.size):
                offered = time * terms.arrivals[k, i]
                arrivals += offered
                bid = plan.bids[k, x, i]
                if bid == math.inf:
                    continue
                rate = offered * plan.chances[k, x, i]
                bids += offered
                bid_total += offered * bid
                wins += rate
                revenue += rate * bid * terms.sizes[k]
                project_cost += rate * terms.project_costs[k]
                units = order_on_win(terms, plan, k, x, i)
                trades = _add_trade(trades, rate, terms.costs, units, i)
    bought, sold, orders = trades
    return (
        revenue,
        bought,
        sold,
        orders,
        project_cost,
        holding_cost,
        risk_charge,
        stock,
        arrivals,
        bids,
        bid_total,
        wins,
    )


@helper
def _add_trade(
    totals: tuple[float, float, float], rate: float, costs: CostTable, units: int, i: int
) -> tuple[float, float, float]:
    """Add a trade that is made at some rate to the yearly purchases, sales and order costs."""
    bought, sold, orders = totals
    if units > 0:
        ordering = order_cost(costs, units, i)
        bought += rate * (trade_cost(costs, units, i) - ordering)
        orders += rate * ordering
    elif units < 0:
        sold -= rate * trade_cost(costs, units, i)
    return bought, sold, orders
