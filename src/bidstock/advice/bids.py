"""What to bid for each job today, where its material would come from, and what it would cost."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support import checks
from .._support.checks import Floats
from .._support.record import altered
from ..model.arrays.kind import Kind
from ..model.arrays.problem import Problem
from ..model.arrays.spot import AtPrices
from ..model.model import Model, prepared, projects_of
from ..model.project import Project
from ..model.supplier import at_actual_prices
from ..operators.strategies import purchase_limits
from ..solvers.solve import Solution
from ..win.curves import MarkupWin, curve_of
from ..win.searched_curves import CompetitiveWin
from .cost_sheet import expected_cost, risk_charge
from .order import static_bid_of
from .sources import best_way
from .today import Today


class Row(NamedTuple):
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


class Tender(NamedTuple):
    """A job to price."""

    label: str
    project: Project
    rival_cost: float | None = None  # for the whole job


class PricedJob(NamedTuple):
    """A job's row, with what it takes to explain it."""

    label: str
    project: Project
    rival_cost: float | None
    kind: Kind  # with today's curve, and its lag's costs in today's regime
    spot: AtPrices
    row: Row
    traded_for_stock: int  # at the win, beyond the job's own needs. A sale is negative.
    planned_cost: float  # per unit: the cost that the bid is best against
    can_take: bool  # in today's regime
    next_regime: Any  # that a win leads to
    regime_cost: float  # what that change costs, for the whole job


def label_of(job: Project, position: int) -> str:
    """Name a job in a sentence."""
    return repr(job.name) if job.name else f"job {position}"


def tenders_of(jobs: Sequence[Project], rival_costs: Any = None) -> list[Tender]:
    """Check the argument `rival_costs`, and give each job its own."""
    labels = [label_of(job, k) for k, job in enumerate(jobs)]
    if rival_costs is None:
        return list(map(Tender, labels, jobs))
    names = [job.name for job in jobs]
    if isinstance(rival_costs, pd.Series) and set(rival_costs.index) == set(names):
        rival_costs = rival_costs[names]
    costs = checks.array("rival_costs", rival_costs)
    checks.require("rival_costs", costs, costs > 0, "pass the whole job's sum, which is above 0")
    if costs.ndim > 1 or costs.size != len(jobs):
        raise ValueError(
            f"rival_costs is {checks.show(rival_costs)}; pass one sum for each of the "
            f"{len(jobs):,} jobs that are priced, in their order."
        )
    for label, job in zip(labels, jobs, strict=True):
        if not isinstance(job.win, MarkupWin | CompetitiveWin):
            raise ValueError(
                f"rival_costs is given, but {label} has a {type(job.win).__name__}, which marks up "
                "no cost. Give it a MarkupWin or a CompetitiveWin, or price it without rival_costs."
            )
    return list(map(Tender, labels, jobs, costs.ravel().tolist()))


def with_one_offs(model: Model, jobs: tuple[Project, ...]) -> Problem:
    """Return the model's problem with more kinds, which come last and never arrive."""
    return prepared(
        model, projects_of(model) + tuple(altered(job, arrival_rate=0.0) for job in jobs)
    )


class Pricer:
    """Prices jobs for a firm with some stock, after today's order."""

    def __init__(self, model: Model, solution: Solution, today: Today, stock: int) -> None:
        self.model = model
        self.solution = solution
        self.today = today
        self.stock = stock

    def price(self, problem: Problem, tenders: Sequence[Tender]) -> list[PricedJob]:
        """Price some tenders, which are the problem's last kinds."""
        at_actual_prices(problem, np.array([self.today.price]), self.today.level)  # as a check
        kinds = problem.kinds[-len(tenders) :]
        return [self._price(problem, *each) for each in zip(kinds, tenders, strict=True)]

    def _values(self, levels: Any = None) -> Floats:
        return self.today.weighed(self.solution.values, self.stock + 1, levels)

    def _price(self, problem: Problem, kind: Kind, tender: Tender) -> PricedJob:
        today = self.today
        price = today.price
        size = kind.size
        spot = AtPrices(
            problem.trade_cost.at_level(today.level), today.chain.prices, np.array(price)
        )
        before = self._values()
        after = self._values(kind.level_after(today.around))
        can_take = bool(kind.can_take(today.level))
        regimes = self.model.chain.regimes
        next_regime = None if regimes is None else regimes[kind.level_after(today.level)]
        whole = kind
        kind = _for_today(kind, tender, today)

        limits = purchase_limits(problem, self.solution.strategy)
        if len(self.solution.values) <= self.stock:  # stock never leaves, so none is bought
            limits = limits._replace(capacity=0)
        way = best_way(problem, kind, spot, limits, self.stock, after)
        break_even = (before[self.stock] + way.cost) / size if can_take else math.inf
        planned_cost = self._planned_cost(kind, spot, break_even)
        bid = self._bid(kind, planned_cost)

        aside = size - way.later
        bought = min(max(way.order, 0), aside)
        cost = kind.cost_at(price)
        cover_price, premium = _cover(kind, price)
        cash_cost = expected_cost(problem, whole, today.levels, way, spot)
        row = Row(
            size=size,
            bid=bid,
            total=bid * size,
            cost=cost,
            markup=bid / cost - 1 if bid < math.inf and cost > 0 else math.nan,
            chance=float(kind.curve.chance(np.array(bid), np.array(price))),
            set_aside=aside,
            buy_later=way.later,
            from_stock=aside - bought,
            buy_now=bought,
            cover_price=cover_price,
            premium=premium,
            expected_cost=cash_cost,
            profit_if_won=bid * size - cash_cost if bid < math.inf else math.nan,
            risk_charge=risk_charge(kind, way.later, spot),
            break_even=float(break_even),
        )
        return PricedJob(
            *tender,
            kind=kind,
            spot=spot,
            row=row,
            traded_for_stock=way.order - bought,
            planned_cost=planned_cost,
            can_take=can_take,
            next_regime=next_regime,
            regime_cost=float(before[self.stock] - after[self.stock]),
        )

    def _planned_cost(self, kind: Kind, spot: AtPrices, break_even: float) -> float:
        """Return the cost per unit that the strategy bids against, or inf if it must decline."""
        if self.solution.strategy in ("DB", "SB") or break_even == math.inf:
            return float(break_even)
        return float(kind.cost_without_stock(spot))

    def _bid(self, kind: Kind, cost: float) -> float:
        if cost == math.inf:
            return math.inf
        if self.solution.strategy == "SB":
            return static_bid_of(self.solution)
        return float(kind.curve.best_bid(cost, self.today.price))


def _for_today(kind: Kind, tender: Tender, today: Today) -> Kind:
    """Return a kind in today's regime, with a curve that marks up any stated cost of rivals."""
    kind = kind.at_levels(today.levels)
    if tender.rival_cost is None:
        return kind
    win = altered(tender.project.win, other_cost=tender.rival_cost / kind.size - today.price)
    return kind._replace(curve=curve_of(win, np.array([today.price])))


def _cover(kind: Kind, price: float) -> tuple[float, float]:
    """Return the forward price or the strike, and the premium, per unit covered."""
    if kind.lag is None or not kind.lag.contract.share:
        return math.nan, 0.0
    contract = kind.lag.contract
    return contract.fixed * price, contract.premium / contract.share * price
