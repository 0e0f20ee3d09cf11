"""Today's trade and bids."""

import html
import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support import checks
from .._support.record import Record, amount, html_block
from ..estimation.forecast import Forecast
from ..model.arrays.problem import checked_stock
from ..model.model import Model, problem_of, projects_of
from ..model.price_chain import locate, refuse_regimes
from ..model.project import (
    Project,
    checked_projects,
    idle_contract,
    idle_terms,
    missing_labour,
    under_contracts,
)
from ..model.supplier import at_actual_prices
from ..policy.policy import tables_of
from ..policy.tables import Tables
from ..solvers.solve import solve_from
from .doubt import Doubt, order_of
from .notes import (
    note_on_shared_stock,
    note_on_the_yard,
    notes_on_contracts,
    notes_on_jobs,
    notes_on_the_firm,
)
from .quotes import PricedJob, Quote, Today, label_of, price_job, tables_for
from .steps import steps_for

_MAX_EXTRA_STATES = 4_000_000  # for stock above the capacity, where policy iteration must value it


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Advice(Record):
    """What to buy and what to bid today. `advise` makes it.

    Attributes
    ----------
    order : int
        The units to buy now. A sale is negative.
    price : float
        The spot price that the advice is for, in money per unit.
    inventory : int
        The stock before the order.
    strategy : str
        The strategy that it follows.
    date : pandas.Timestamp or None
        The date of the price, if that is a forecast's last one.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.advise(bs.datasets.paper_model(), price=0.08, inventory=10).order
    5
    """

    order: int
    price: float
    inventory: int
    strategy: str
    date: pd.Timestamp | None
    _names: tuple[str | int, ...]
    _quotes: tuple[Quote, ...]
    _steps: tuple[str, ...]
    _notes: tuple[str, ...]
    _doubt: Doubt

    @property
    def order_range(self) -> tuple[int, int] | None:
        """The least and the most units to buy, within the forecast's doubt about reversion.

        These are of three orders: `order`, and those that are advised when the forecast's reversion
        is fixed at each end of its ``reversion_range``. They take two more solves, which are made
        when the advice is first shown or asked for this. It is None if the chain is no `Forecast`,
        or if the model cannot be solved at one of the ends.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.Model(bs.forecast(bs.datasets.wti()), 12, bs.MarkupWin(whole_cost=True),
        ...                  bs.LinearHolding(3, 0.05), project_cost=30)
        >>> advice = bs.advise(model)
        >>> advice.order, advice.order_range
        (2, (0, 5))
        """
        return self._doubt.range

    @property
    def steps(self) -> list[str]:
        """The sentences under the table: how sure the order is, and what each win would bring."""
        doubt = self._doubt.sentence()
        return [doubt, *self._steps] if doubt else [*self._steps]

    @property
    def notes(self) -> list[str]:
        """What deserves a look before you act, as sentences."""
        return list(self._notes)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each job's bid, for the stock after the order.

        Returns
        -------
        DataFrame
            A row for each job, by its name or else its position, with:

            - ``size``: its units of material;
            - ``bid``, ``total``: the bid per unit and for the whole job, or ``inf`` to decline;
            - ``cost``: per unit, with material at today's price and the job's own cost;
            - ``markup``, ``chance``: the bid over that cost less 1, and how often it wins;
            - ``set_aside``, ``buy_later``: the units to provide at a win, and when they are needed;
            - ``from_stock``, ``buy_now``: where those set aside come from;
            - ``cover_price``, ``premium``: per unit covered, a forward's price or an option's
              strike, and the option's premium. Without a cover they are NaN and 0;
            - ``expected_cost``: the whole job's cash cost by those sources, not discounted. It is
              its own cost, material, storage, premiums and its units' share of any order cost, less
              escalation. Units from stock count at today's price;
            - ``profit_if_won``: ``total`` less that, or NaN if the job is declined;
            - ``risk_charge``: the whole job's charge for risk, which is no cash;
            - ``break_even``: the bid per unit at which winning and losing are equally good, by the
              strategy's own values. Only DB bids against it.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.advise(bs.datasets.paper_model(), price=0.5).to_frame()["bid"].round(3).tolist()
        [0.839]
        """
        return pd.DataFrame(self._quotes, index=pd.Index(self._names, name="job"))

    def __repr__(self) -> str:
        sentences = [*self.steps, *(f"Note: {note}" for note in self._notes)]
        wrapped = [textwrap.fill(each, 96, subsequent_indent="  ") for each in sentences]
        return "\n".join([self._headline(), self._shown().to_string(), *wrapped])

    def _repr_html_(self) -> str:
        return html_block(
            f"<p><b>{html.escape(self._headline())}</b></p>",
            self._shown().to_html(escape=True),
            *(f"<p>{html.escape(step)}</p>" for step in self.steps),
            "<ul>",
            *(f"<li>{html.escape(note)}</li>" for note in self._notes),
            "</ul>",
        )

    def _headline(self) -> str:
        trade = f"buy {self.order:,}" if self.order >= 0 else f"sell {-self.order:,}"
        date = f" The price is that of {self.date:%Y-%m-%d}." if self.date else ""
        return f"At {amount(self.price)} with {self.inventory:,} in stock, {trade} today.{date}"

    def _shown(self) -> pd.DataFrame:
        rows = []
        for job in self._quotes:
            row = {"units": f"{job.size:,}", "bid per unit": "decline"}
            if job.bid < math.inf:
                row |= {
                    "bid per unit": amount(job.bid),
                    "total": amount(job.total),
                    "mark-up": "" if math.isnan(job.markup) else f"{job.markup:.1%}",
                    "chance": f"{job.chance:.0%}",
                    "material": _sources(job),
                }
            rows.append(row)
        names = [name if isinstance(name, str) else f"job {name}" for name in self._names]
        return pd.DataFrame(rows, index=names).fillna("")


def _sources(job: Quote) -> str:
    units = {
        "from stock": job.from_stock,
        "bought at the win": job.buy_now,
        "bought later": job.buy_later,
    }
    return ", ".join(f"{count:,} {source}" for source, count in units.items() if count)


def advise(
    model: Model,
    price: float | None = None,
    inventory: int = 0,
    *,
    jobs: Sequence[Project] | Project | None = None,
    strategy: str = "DB",
) -> Advice:
    """Solve a model, and say what to trade today and what to bid for each job.

    Parameters
    ----------
    model : Model
        The firm's problem.
    price : float, optional
        Today's spot price, in money per unit. By default a forecast's last price.
    inventory : int
        The stock on hand. It may be above the capacity. The solver must value every unit up to it,
        which limits it to tens of thousands in a typical model.
    jobs : Project or sequence of Project, optional
        The jobs to price. By default the model's own. Any other is priced under the model's
        contracts, as a kind that never arrives would be. Its arrival rate is not used, and it needs
        no capacity. Each job is priced alone, as if it were the next one won. To price a rush job,
        give the lag to each of the model's projects, and not to the model.
    strategy : {"DB", "SB", "MB", "ZI"}
        The strategy to follow.

    Returns
    -------
    Advice

    Examples
    --------
    >>> import bidstock as bs
    >>> win = bs.MarkupWin(whole_cost=True)
    >>> model = bs.Model(bs.forecast(bs.datasets.wti()), 12, win, bs.LinearHolding(3, 0.05),
    ...                  project_cost=30, risk_tolerance=500)
    >>> bridge = bs.Project(0, win, size=37, cost=37 * 30, name="bridge")
    >>> int(bs.advise(model, price=60, jobs=[bridge]).to_frame().loc["bridge", "buy_now"])
    37
    """
    inventory = _checked_inventory(model, inventory)
    refuse_regimes(
        model.chain,
        "advise takes no regime. For today's order and bid, ask solve(model).policy.in_regime({}).",
    )
    price = _todays_price(model, price)
    asked = () if jobs is None else checked_projects("jobs", _listed(jobs))
    one_offs = under_contracts(model, asked, "jobs")
    at_actual_prices(problem_of(model), np.array([price]))  # which checks the terms there
    solution = solve_from(model, strategy, inventory)
    level, off_chain = locate(model.chain, np.array(price))
    order = order_of(solution, inventory, price)
    today = Today(
        price=price,
        level=int(level),
        off_chain=bool(off_chain),
        inventory=inventory,
        order=order,
    )
    priced = own_jobs = _priced(model, tables_of(solution.policy), projects_of(model), today)
    if one_offs:
        priced = _priced(model, tables_for(model, solution, one_offs), one_offs, today)
    slips = [slip for job in priced for slip in _slips_in(job.project, job.label)]
    for slip in slips if one_offs else ():  # a model has warned of its own
        checks.warn(slip)
    notes = [
        *notes_on_the_firm(model, solution, today),
        *note_on_the_yard(model, own_jobs, priced, today),
    ]
    notes += notes_on_jobs(model, strategy, priced, price)
    notes += [*note_on_shared_stock(priced, today), *notes_on_contracts(model, asked), *slips]
    return Advice(
        order=today.order,
        price=price,
        inventory=inventory,
        strategy=strategy,
        _names=tuple(job.project.name or k for k, job in enumerate(priced)),
        _quotes=tuple(job.quote for job in priced),
        date=_date_of(model, price),
        _steps=tuple(steps_for(priced)),
        _notes=tuple(notes),
        _doubt=Doubt(model, strategy, inventory, price, order),
    )


def _priced(
    model: Model, tables: Tables, projects: Sequence[Project], today: Today
) -> list[PricedJob]:
    """Price some jobs, which are the last kinds in the tables."""
    first = len(tables.bids.kinds) - len(projects)
    priced = []
    for k, job in enumerate(projects):
        label = label_of(job, k)
        priced.append(price_job(problem_of(model), tables, first + k, label, job, today))
    return priced


def _todays_price(model: Model, price: float | None) -> float:
    if price is not None:
        return checks.number("price", price)
    if not isinstance(model.chain, Forecast):
        raise ValueError(
            "price is None, and the model's chain is no forecast, so it has no last price; pass "
            "today's price."
        )
    return model.chain.last_price


def _date_of(model: Model, price: float) -> pd.Timestamp | None:
    chain = model.chain
    return chain.last_date if isinstance(chain, Forecast) and price == chain.last_price else None


def _checked_inventory(model: Model, inventory: int) -> int:
    problem = problem_of(model)
    stock = checked_stock("inventory", inventory, problem.max_stocks)
    most = (model.capacity or 0) + _MAX_EXTRA_STATES // problem.terms.arrivals.size
    if stock > most and not problem.concave:
        raise ValueError(
            f"inventory is {stock:,}, far above the capacity of {model.capacity:,}, and every unit "
            f"up to it must be valued. Pass at most {most:,}, in the model's units of material, or "
            "use a larger unit."
        )
    return stock


def _slips_in(job: Project, label: str) -> Iterator[str]:
    """Find the faults for which a model warns of its own projects."""
    if finding := missing_labour(job, f"The cost of {label}"):
        yield finding
    if idle := idle_terms(job, lagged=job.lag > 0):
        yield idle_contract(f"the {' and '.join(idle)} of {label}")


def _listed(jobs: Sequence[Project] | Project) -> Sequence[Project]:
    return [jobs] if isinstance(jobs, Project) else jobs
