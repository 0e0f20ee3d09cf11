"""The exact performance of a policy."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .._support.jit import kernel
from .._support.record import Record
from ..model.model import Model, problem_of
from ..policy.plan import Plan, make_plan
from ..policy.policy import Policy
from ..problem.cash import Cash, added, later_cash, trade_cash, win_at, win_cash
from ..problem.terms import Terms
from .occupancy import occupancy

INCOME = ("revenue", "resale_revenue")
COSTS = ("material_cost", "holding_cost", "project_cost", "order_cost")
SIGNS = dict.fromkeys((*INCOME, "escalation_revenue"), 1)
SIGNS |= dict.fromkeys((*COSTS, "premium_cost", "risk_charge"), -1)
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
        What is paid for material, for keeping it, for projects won and for placing orders.
    escalation_revenue, premium_cost : float
        What clients add under an escalation clause, and what options cost. Later purchases count as
        material, and storing units that are set aside as holding.
    risk_charge : float
        What the model's `risk_tolerance` charges for the stock held. It is no cash.
    mean_bid : float
        The mean of the bids made, per unit. NaN if none is.
    mean_inventory : float
        The mean stock over time.
    win_rate : float
        The share of all arriving projects that are won.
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
    lagged = (
        ("escalation_revenue", "premium_cost") if problem_of(model).terms.contracts.size else ()
    )
    return lagged + (() if model.risk_tolerance is None else ("risk_charge",))


def evaluate(model: Model, policy: Policy) -> Performance:
    """Compute the exact performance of a policy, for a firm that starts with no stock.

    The policy need not be optimal for `model`, so this also prices a wrong belief.

    Parameters
    ----------
    model : Model
        The world in which the policy runs.
    policy : Policy
        Any policy on the same price levels. It bids from its table.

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
    plan = make_plan(model, policy)
    problem = problem_of(model)
    t = problem.terms
    risk = problem.risk
    law = weights = occupancy(t, plan, 0.0)
    cash, (bid_total, bids, wins, arrivals, stock) = _tally(t, plan, law)
    if t.discount:
        cash, _ = _tally(t, plan, weights := occupancy(t, plan, t.discount))
    money = dict(zip(Cash._fields, cash, strict=True))
    money["holding_cost"] += float(np.vdot(weights, plan.holding))
    money["risk_charge"] = 0.0 if risk is None else float(np.arange(len(law)) ** 2 @ weights @ risk)
    stationary = np.zeros(policy.bids.shape[-2:])
    stationary[: len(law)] = law
    return Performance(
        gain=sum(SIGNS[name] * amount for name, amount in money.items()),
        **money,
        mean_bid=bid_total / bids if bids else math.nan,
        mean_inventory=stock,
        win_rate=wins / arrivals if arrivals else 0.0,
        wins_per_year=wins,
        stationary=stationary,
        _extras=extras_of(model),
    )


@kernel
def _tally(t: Terms, plan: Plan, law: Floats) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the yearly `Cash`, and the yearly counts."""
    bid_total = bids = wins = arrivals = stock = 0.0
    rows, K = law.shape
    w = t.band.shape[1] // 2
    cash = trade_cash(t, 0, 0.0)
    for x in range(rows):
        for i in range(K):
            time = law[x, i]
            if time == 0:
                continue
            stock += time * x
            for j in range(max(i - w, 0), min(i + w + 1, K)):
                units = plan.after_move[x, j] - x
                if units != 0:
                    rate = time * t.band[i, w + j - i]
                    cash = added(cash, rate, trade_cash(t, units, t.prices[j]))
            for k in range(t.sizes.size):
                bid = plan.bids[k, x, i]
                offered = time * t.arrivals[k, i]
                arrivals += offered
                if bid < math.inf:
                    rate = offered * plan.chances[k, x, i]
                    bid_total = bid_total + offered * bid
                    bids = bids + offered
                    wins = wins + rate
                    win = win_at(plan.after_win, plan.later, k, x, i)
                    cash = added(cash, rate, win_cash(t, win, bid, t.prices[i]))
                    cash = added(cash, rate, later_cash(t, win, i))
    return cash[:], (bid_total, bids, wins, arrivals, stock)
