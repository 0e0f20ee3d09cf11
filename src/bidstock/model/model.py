"""The firm's whole problem."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .._support import checks, units
from .._support.record import Record, altered
from ..win.curves import WinCurve
from ..win.searched_curves import MAX_SEARCHED, SearchedCurve
from .after_win import refuse_unreached_regimes
from .arrays.problem import MAX_STATES, Problem, checked_stock
from .cover import Forward, Option
from .holding import Holding
from .prepare import prepare, warn_of_no_profit
from .price_chain import PriceChain, refuse_lookup_chain
from .project import (
    CONTRACT_TERMS,
    Project,
    checked_contract,
    checked_projects,
    idle_contract,
    idle_terms,
    missing_labour,
    refuse_lags,
    under_contracts,
)
from .stranded_stock import refuse_stranded_stock
from .supplier import (
    checked_order_cost,
    in_words,
    trade_cost_of,
    warn_of_forbidden_sizes,
    warn_of_whole_invoices,
)


@dataclass(frozen=True, repr=False, eq=False)
class Model(Record):
    """A firm that bids for projects and buys their material on a spot market.

    Money is in the chain's unit, and time is in years. ``dataclasses.replace(model, ...)`` makes a
    changed copy.

    Parameters
    ----------
    chain : PriceChain
        The spot price.
    arrival_rate : float or array_like, shape (levels,)
        Projects a year: one rate, or one for each price level.
    win : PowerWin, LogisticWin, MarkupWin, CompetitiveWin or CustomWin
        The chance that a bid wins.
    holding : LinearHolding or callable
        The yearly cost of stock. Any ``function(inventory, price)`` will do, and one that takes
        arrays is faster. Without a `capacity`, it must be convex in inventory.
    discount_rate : float
        The continuous yearly rate. At 0, the firm maximises long-run profit per year.
    capacity : int, optional
        The most stock that the firm can hold. A unit bought for a project just won needs no room.
        An order cost, resale, a size above 1 or a project's `after_win` requires it.
    project_cost : float
        Paid for each project won, beside its material. It is for the whole project. On a curve
        with `whole_cost`, rivals are taken to share this cost, so profit *rises* with it. To vary
        the firm's own cost alone, state theirs as the curve's `other_cost` instead.
    order_cost : float, callable or dict
        Paid once for each purchase, of any size. A ``function(units, price)`` states a supplier's
        terms: what one purchase costs beyond ``units * price``. A discount is negative, and ``inf``
        forbids that quantity at every price. Splitting a purchase must never be cheaper. A dict
        gives a number or a function for each regime. There, the number ``inf`` shuts the market.
    resale : float, optional
        The fraction of the spot price, from 0 to 1, at which stock can be sold. By default it
        cannot be. With an order cost or resale, the firm may also trade when it wins a project.
    projects : sequence of Project, optional
        Several kinds of project, in place of `arrival_rate`, `win` and `project_cost`.
    risk_tolerance : float, optional
        In money. The firm charges itself the yearly variance of its stock's worth, and that of its
        open jobs, divided by twice this. Gains are net of that charge. By default there is none.
    lag : float
        The years from a win until the project needs its material. At the win, the firm sets each
        unit aside or leaves it to buy later, whichever is expected to cost less.
    escalation : float
        The share of the price's change over the lag, from 0 to 1, that the client pays or gets.
    cover : Forward or Option, optional
        A contract on the units left to buy later. With `projects`, these three apply to every kind.

    Warns
    -----
    BidstockWarning
        If almost no bid can win at a profit, if a cover or an escalation has no lag to act on, if a
        project's cost is far below its curve's `other_cost` times its size, if `order_cost` forbids
        a project's size or seems to be the whole invoice, or if a number looks like a slip of unit,
        such as a lag in months.

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.Model(bs.datasets.oil(), arrival_rate=6, win=bs.PowerWin(ceiling=160),
    ...                  holding=bs.LinearHolding(physical=4, financial=0.05))
    >>> model.win
    PowerWin(beta=1, theta=0, floor=0, ceiling=160)
    """

    chain: PriceChain
    arrival_rate: Any = None
    win: WinCurve | None = None
    holding: Holding = None  # type: ignore[assignment]
    discount_rate: float = 0.0
    _: KW_ONLY
    capacity: int | None = None
    project_cost: float = 0.0
    order_cost: float | Callable[[Any, Any], Any] | Mapping[Any, Any] = 0.0
    resale: float | None = None
    projects: Sequence[Project] | None = None
    risk_tolerance: float | None = None
    lag: float = 0.0
    escalation: float = 0.0
    cover: Forward | Option | None = None

    def __post_init__(self) -> None:
        checks.instance("chain", self.chain, PriceChain, "a PriceChain, as calibrate returns")
        refuse_lookup_chain(self.chain)
        checks.instance(
            "holding", self.holding, Callable, "a LinearHolding or a function of (inventory, price)"
        )
        self._set(
            discount_rate=units.discount_rate(self.discount_rate),
            project_cost=checks.number("project_cost", self.project_cost, 0),
            order_cost=checked_order_cost(self.order_cost, self.chain),
            resale=None if self.resale is None else units.fraction("resale", self.resale, 0, 1),
            **checked_contract(self),
        )
        if self.risk_tolerance is not None:
            self._set(risk_tolerance=checks.number("risk_tolerance", self.risk_tolerance, above=0))
        projects = self._checked_projects()
        self._check_size(projects)
        if isinstance(self.order_cost, dict):
            refuse_lags(projects)
        problem = prepared(self, projects)
        if problem.terms.changes_regime:
            refuse_unreached_regimes(self.chain, problem)
        if self.capacity is None and not problem.concave:
            raise self._needs_capacity(projects)
        refuse_stranded_stock(problem)
        warn_of_forbidden_sizes(problem)
        warn_of_whole_invoices(problem)
        self._warn_of_idle_contracts(projects)
        self._warn_of_missing_labour(projects)
        if self.risk_tolerance is not None:
            units.warn_of_tolerance_in_units(self.risk_tolerance, self.chain.mean)
        warn_of_no_profit(problem)
        self._set(_problem=problem, _projects=projects)

    def _check_size(self, projects: tuple[Project, ...]) -> None:
        levels = self.chain.prices.size
        max_stocks = MAX_STATES // (levels * len(projects))
        # Without a capacity, the table must reach stock 1 to show that no stock is wanted.
        if max_stocks < (2 if self.capacity is None else 1):
            raise ValueError(
                f"projects has {len(projects):,} kinds, which on {levels:,} levels pass the limit "
                f"of {MAX_STATES:,} states (stock × levels × kinds); pool kinds that are alike, "
                "or use fewer levels."
            )
        searched = sum(isinstance(each.win, SearchedCurve) for each in projects)
        if searched * levels > MAX_SEARCHED:
            raise ValueError(
                f"projects has {searched:,} curves with no formula, which on {levels:,} levels "
                f"pass the limit of {MAX_SEARCHED:,} (curves × levels); pool kinds that are "
                "alike, or use fewer levels."
            )
        if self.capacity is not None:
            self._set(capacity=checked_stock("capacity", self.capacity, max_stocks))
        elif not isinstance(self.order_cost, float):  # which cannot be tabulated without one
            raise self._needs_capacity(projects)

    def _needs_capacity(self, projects: tuple[Project, ...]) -> ValueError:
        largest = max(each.size for each in projects)
        found = {
            f"resale={self.resale}": self.resale is not None,
            f"projects of size up to {largest}": largest > 1,
            "after_win": any(each.after_win for each in projects),
        }
        others = [words for words, applies in found.items() if applies]
        causes = [in_words(self.order_cost), *others] if self.order_cost or not others else others
        return ValueError(
            f"capacity is None, with {' and '.join(causes)}. A cost on purchases, resale, a size "
            "above 1 or a win that changes the regime needs a limit on stock; pass capacity=."
        )

    def _checked_projects(self) -> tuple[Project, ...]:
        if self.projects is None:
            kind = Project(self.arrival_rate, self.win, cost=self.project_cost)  # type: ignore[arg-type]
            self._set(arrival_rate=kind.arrival_rate)
            return under_contracts(self, (kind,))
        if self.arrival_rate is not None or self.win is not None or self.project_cost:
            raise ValueError(
                "projects is given together with arrival_rate, win or project_cost; put those in "
                "each Project instead."
            )
        kinds = checked_projects("projects", self.projects)
        self._set(projects=kinds)
        return under_contracts(self, kinds)

    def _warn_of_idle_contracts(self, projects: tuple[Project, ...]) -> None:
        idle = idle_terms(self, lagged=any(each.lag for each in projects))
        for k, own in enumerate(self.projects or ()):
            idle += [f"projects[{k}].{term}" for term in idle_terms(own, projects[k].lag > 0)]
        if idle:
            checks.warn(idle_contract(" and ".join(idle[:4])))

    def _warn_of_missing_labour(self, projects: tuple[Project, ...]) -> None:
        for k, project in enumerate(projects):
            label = "project_cost" if self.projects is None else f"projects[{k}].cost"
            if finding := missing_labour(project, label):
                checks.warn(finding)
                return

    def _summary(self) -> dict[str, Any]:
        optional = ("project_cost", "order_cost", *CONTRACT_TERMS)
        return super()._summary() | {name: getattr(self, name) or None for name in optional}


def problem_of(model: Any) -> Problem:
    """Return the working form of an argument that must be a model."""
    checks.instance("model", model, Model, "a Model")
    return model._problem  # noqa: SLF001


def projects_of(model: Model) -> tuple[Project, ...]:
    """Return a model's kinds of project, each with its contracts."""
    return model._projects  # type: ignore[attr-defined]  # noqa: SLF001


def prepared(model: Model, projects: tuple[Project, ...]) -> Problem:
    """Return the problem of a model's firm, if it met these kinds of project."""
    return prepare(
        model.chain,
        projects,
        holding=model.holding,
        discount_rate=model.discount_rate,
        capacity=model.capacity,
        trade_cost=trade_cost_of(model.order_cost, model.resale, model.chain),
        risk_tolerance=model.risk_tolerance,
    )


def on_chain(model: Model, chain: PriceChain) -> Model:
    """Return the same firm on another chain. Unlike `replace`, it gives no warning again."""
    moved = altered(model, chain=chain)
    return altered(moved, _problem=prepared(moved, projects_of(model)))
