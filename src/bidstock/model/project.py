"""A kind of project that the firm bids for."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .._support import checks, units
from .._support.labels import by_level
from .._support.record import Record, altered
from ..win.curves import MarkupWin, WinCurve
from ..win.searched_curves import CompetitiveWin
from .after_win import checked_after_win
from .cover import Forward, Option

MAX_SIZE = 1_000_000
CONTRACT_TERMS = ("lag", "escalation", "cover")


@dataclass(frozen=True, repr=False, eq=False)
class Project(Record):
    """One kind of project, for a `Model` with several.

    Parameters
    ----------
    arrival_rate : float or array_like, shape (levels,)
        Projects of this kind a year: one rate, or one for each price level.
    win : win curve
        The chance that a bid wins. Bids are per unit of material, whatever the size.
    cost : float
        Paid for each project won, beside its material. It is for the whole project, not per unit.
        As with a model's `project_cost`, a curve with `whole_cost` takes rivals to share it.
    size : int
        The units of material that a project uses. Above 1, the model needs a `capacity`.
    name : str, optional
        What to call this kind, in summaries and in ``policy.bid(..., kind=name)``.
    lag, escalation, cover
        As for `Model`.
    after_win : dict, optional
        From each regime in which the job can be taken to the regime that a win leads to, at the
        same price. If the regime is the number of busy crews, and there are two, that is
        ``{0: 1, 1: 2}``. In any other regime the job counts as not arriving. The model then needs
        a `capacity`.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.Project(2, bs.PowerWin(ceiling=130), cost=15, size=3, name="large").size
    3
    """

    arrival_rate: Any
    win: WinCurve
    _: KW_ONLY
    cost: float = 0.0
    size: int = 1
    name: str | None = None
    lag: float = 0.0
    escalation: float = 0.0
    cover: Forward | Option | None = None
    after_win: Mapping[Any, Any] | None = None

    def __post_init__(self) -> None:
        rate = self.arrival_rate
        if checks.ndim("arrival_rate", rate) == 0:
            rate = checks.number("arrival_rate", rate, 0)
        else:
            rate = checks.array("arrival_rate", by_level("arrival_rate", rate), 1)
            checks.require("arrival_rate", rate, rate >= 0, "pass rates of at least 0")
        checks.instance(
            "win", self.win, WinCurve, "a win curve, or wrap a function in bidstock.CustomWin"
        )
        checks.not_overridden("win", self.win, WinCurve, ["__call__"], "use bidstock.CustomWin")
        checks.instance("name", self.name, str | None, "a string or None")
        self._set(
            arrival_rate=rate,
            cost=checks.number("cost", self.cost, 0),
            size=checks.whole("size", self.size, 1, MAX_SIZE),
            after_win=checked_after_win(self.after_win),
            **checked_contract(self),
        )

    def _summary(self) -> dict[str, Any]:
        return super()._summary() | {name: getattr(self, name) or None for name in CONTRACT_TERMS}


def checked_contract(owner: Any) -> dict[str, Any]:
    """Check the lag, escalation and cover of a project or a model."""
    checks.instance("cover", owner.cover, Forward | Option | None, "a Forward, an Option or None")
    escalation = units.fraction("escalation", owner.escalation, 0, 1)
    return {"lag": units.lag(owner.lag), "escalation": escalation}


def counted_cost(project: Project) -> float | None:
    """Return the cost per unit, beside material, that a project's curve states and marks up."""
    win = project.win
    states_one = isinstance(win, CompetitiveWin) or (
        isinstance(win, MarkupWin) and not win.whole_cost
    )
    return win.other_cost if states_one else None  # type: ignore[attr-defined]


def missing_labour(project: Project, label: str) -> str | None:
    """Say so if a project's cost is far below what its curve says that the market counts."""
    other_cost = counted_cost(project) or 0.0
    counted = other_cost * project.size
    if project.cost >= 0.6 * counted:  # so that a job of two units with the cost of one is caught
        return None
    return (
        f"{label} is {project.cost:,.6g}, but win has other_cost={other_cost:,.6g} a unit, or "
        f"{counted:,.6g} for a job of size {project.size}. The curve only says what the market "
        "counts, so bids will leave out what the firm pays. Give that as the cost of the whole job."
    )


def checked_projects(name: str, projects: Any) -> tuple[Project, ...]:
    """Check a list of kinds of project."""
    checks.instance(name, projects, Sequence, "a list of Project")
    if not len(projects):
        raise ValueError(f"{name} is empty; pass at least one Project.")
    names = set()
    for k, project in enumerate(projects):
        checks.instance(f"{name}[{k}]", project, Project, "a Project")
        if project.name is not None and project.name in names:
            raise ValueError(f"{name} has the name {project.name!r} twice; rename one.")
        names.add(project.name)
    return tuple(projects)


def under_contracts(
    model: Any, projects: tuple[Project, ...], name: str = "projects"
) -> tuple[Project, ...]:
    """Give each project the lag, escalation and cover that a model states for all."""
    shared = {term: getattr(model, term) for term in CONTRACT_TERMS if getattr(model, term)}
    if not shared:
        return projects
    for k, project in enumerate(projects):
        for term, value in shared.items():
            if getattr(project, term) and getattr(project, term) != value:
                raise ValueError(
                    f"{term} is {value} in the model and {getattr(project, term)} in "
                    f"{name}[{k}]; give it in the model or in the {name}, not both."
                )
    return tuple(altered(project, **shared) for project in projects)


def idle_terms(owner: Any, lagged: bool) -> list[str]:
    """Name the terms of a model or a project that can do nothing, because there is no lag."""
    return [term for term in ("cover", "escalation") if getattr(owner, term) and not lagged]


def idle_contract(terms: str) -> str:
    """Word the warning of such terms."""
    return (
        f"With a lag of 0, {terms} can do nothing, as material is bought at the win. Pass lag=, "
        "the years until it is needed."
    )


def refuse_lags(projects: Sequence[Project]) -> None:
    """Refuse a lag under an order cost that differs between regimes."""
    for project in projects:
        if project.lag:
            raise ValueError(
                f"lag is {project.lag:g}, but order_cost differs between regimes, and that of the "
                "later purchase is not known. Pass one order_cost for all regimes, or no lag."
            )
