"""Today's trade and bids."""

import html
import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks
from .._support.record import Record, amount, html_block
from ..estimation.forecast import Forecast
from ..model.arrays.problem import MAX_STATES, checked_stock
from ..model.model import Model, problem_of, projects_of
from ..model.project import (
    Project,
    checked_projects,
    idle_contract,
    idle_terms,
    missing_labour,
    refuse_lags,
    under_contracts,
)
from .bids import Pricer, Row, Tender, tenders_of, with_one_offs
from .doubt import Doubt
from .notes import (
    note_on_shared_stock,
    note_on_the_yard,
    notes_on_jobs,
    notes_on_one_offs,
    notes_on_prices,
    notes_on_the_firm,
)
from .order import Order, checked_quote, solve_for_today
from .steps import step_on_the_quote, steps_for
from .today import Today, today_on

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
    _headline: str
    _names: tuple[str | int, ...]
    _rows: tuple[Row, ...]
    _steps: tuple[str, ...]
    _notes: tuple[str, ...]
    _doubt: Doubt

    @property
    def order_range(self) -> tuple[int, int] | None:
        """The least and the most units to buy, within the forecast's doubt about reversion.

        These are of three orders: `order`, and those that are advised when the forecast's reversion
        is fixed at each end of its ``reversion_range``. They take two more solves, which are made
        when the advice is first shown or asked for this. It is None if the chain is no `Forecast`,
        as one with regimes is not, or if the model cannot be solved at one of the ends.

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
              strategy's own values at today's price. It counts what a change of regime costs, such
              as a busy crew. Only DB bids against it.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.advise(bs.datasets.paper_model(), price=0.5).to_frame()["bid"].round(3).tolist()
        [0.839]
        """
        return pd.DataFrame(self._rows, index=pd.Index(self._names, name="job"))

    def __repr__(self) -> str:
        sentences = [*self.steps, *(f"Note: {note}" for note in self._notes)]
        wrapped = [textwrap.fill(each, 96, subsequent_indent="  ") for each in sentences]
        return "\n".join([self._headline, self._shown().to_string(), *wrapped])

    def _repr_html_(self) -> str:
        return html_block(
            f"<p><b>{html.escape(self._headline)}</b></p>",
            self._shown().to_html(escape=True),
            *(f"<p>{html.escape(step)}</p>" for step in self.steps),
            "<ul>",
            *(f"<li>{html.escape(note)}</li>" for note in self._notes),
            "</ul>",
        )

    def _shown(self) -> pd.DataFrame:
        rows = []
        for job in self._rows:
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


def _sources(job: Row) -> str:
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
    regime: Any = None,
    rival_costs: ArrayLike | None = None,
    quote: float | None = None,
) -> Advice:
    """Solve a model, and say what to trade today and what to bid for each job.

    The order is the policy's, at the nearest level. Jobs are then priced against the values of the
    two levels around today's price, weighed by distance. So between levels, a bid can differ a
    little from ``policy.bid``.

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
    regime : label, optional
        Today's regime, such as the number of busy crews. A chain with regimes needs it. A job in
        `jobs` changes the regime only if it has an `after_win` of its own.
    rival_costs : float or array_like, shape (jobs,), optional
        The sum that rivals mark up, in money for each whole job that is priced. Give what
        `fit_rivals` would get as `costs` for this tender, such as 90% of the client's estimate. It
        needs a `MarkupWin` or a `CompetitiveWin`, and concerns today's tenders alone.
    quote : float, optional
        A supplier's price per unit, good for one purchase today. The market stays at `price`, for
        sales and for later purchases. It must be above 0, and above what resale brings.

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
    today = today_on(model.chain, price, regime)
    quote = checked_quote(model, today, quote)
    one_offs = () if jobs is None else _checked_jobs(model, jobs)
    tenders = tenders_of(one_offs or projects_of(model), rival_costs)
    problem = with_one_offs(model, one_offs) if one_offs else problem_of(model)

    solution, order = solve_for_today(model, strategy, today, inventory, quote)
    pricer = Pricer(model, solution, today, order.stock)
    priced = usual_jobs = pricer.price(problem, tenders)
    if one_offs or rival_costs is not None:
        usual_jobs = pricer.price(problem_of(model), tenders_of(projects_of(model)))

    slips = [slip for tender in tenders for slip in _slips_in(tender)]
    for slip in slips if one_offs else ():  # a model has warned of its own
        checks.warn(slip)
    notes = (
        *notes_on_prices(today, quote),
        *notes_on_the_firm(model, solution, today, order),
        *note_on_the_yard(model, usual_jobs, priced, today, order.stock),
        *notes_on_jobs(model, strategy, priced, today.price),
        *note_on_shared_stock(priced, order.stock),
        *notes_on_one_offs(model, priced if one_offs else ()),
        *slips,
    )
    chain = today.chain
    history_ends = chain.last_date if isinstance(chain, Forecast) else None
    is_last_price = isinstance(chain, Forecast) and today.price == chain.last_price
    return Advice(
        order=order.units,
        price=today.price,
        inventory=inventory,
        strategy=strategy,
        date=history_ends if is_last_price else None,
        _headline=_headline(today, order, history_ends, is_last_price),
        _names=tuple(job.project.name or k for k, job in enumerate(priced)),
        _rows=tuple(job.row for job in priced),
        _steps=(*step_on_the_quote(order), *steps_for(priced, today.regime, bool(one_offs))),
        _notes=notes,
        _doubt=Doubt(model, strategy, inventory, today.price, quote, order.units),
    )


def _headline(
    today: Today, order: Order, history_ends: pd.Timestamp | None, is_last_price: bool
) -> str:
    regime = "" if today.regime is None else f" in the regime {today.regime!r},"
    trade = f"buy {order.units:,}" if order.units >= 0 else f"sell {-order.units:,}"
    quote = f" at the quote of {amount(order.quote)}" if order.quote and order.units > 0 else ""
    state = f"At {amount(today.price)} with {order.inventory:,} in stock,{regime}"
    dated = "The price is that of" if is_last_price else "The history ends on"
    date = f" {dated} {history_ends:%Y-%m-%d}." if history_ends else ""
    return f"{state} {trade} today{quote}.{date}"


def _checked_jobs(model: Model, jobs: Sequence[Project] | Project) -> tuple[Project, ...]:
    listed = checked_projects("jobs", [jobs] if isinstance(jobs, Project) else jobs)
    if len(listed) > problem_of(model).max_stocks:
        raise ValueError(
            f"jobs has {len(listed):,} entries, which with this model pass the limit of "
            f"{MAX_STATES:,} states (levels × kinds); pass fewer at a time."
        )
    if isinstance(model.order_cost, dict):
        refuse_lags(listed)
    return under_contracts(model, listed, "jobs")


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


def _slips_in(tender: Tender) -> Iterator[str]:
    """Find the faults for which a model warns of its own projects."""
    label, job, rival_cost = tender
    if rival_cost is None and (finding := missing_labour(job, f"The cost of {label}")):
        yield finding
    if idle := idle_terms(job, lagged=job.lag > 0):
        yield idle_contract(f"the {' and '.join(idle)} of {label}")
