"""A policy run on the price chain, in continuous time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks
from .._support.checks import Floats, Ints, Records
from .._support.progress import Progress
from ..evaluation.occupancy import occupancy
from ..evaluation.plan import Plan, make_plan, ready_for
from ..model.arrays.terms import Terms
from ..model.model import Model, problem_of
from ..model.price_chain import PriceChain, describe_levels
from ..policy.policy import Policy
from .accounts import ACCOUNT, add_accounts
from .commitments import annuity
from .events import EVENT, EVENT_NAMES, NO_KIND, POSITION, RunState, play
from .open_jobs import Backlog, PathJobs, WonJobs, open_tenders
from .profit import MAX_RUNS, MarkedProfit, Runs, marked_profit

MAX_EVENTS = 1e11
MAX_KEPT_EVENTS = 1e7
_EVENTS_AT_ONCE = 1 << 17


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Simulation(Runs):
    """Random runs of a policy. `simulate` makes it.

    Attributes
    ----------
    marked : MarkedProfit
        Each run's profit with opening and closing stock at the day's price, and its parts. This is
        the figure to judge a policy by. Like all money here, it is discounted if the model is.
    profits : ndarray, shape (runs,)
        Each run's total cash flow, in which opening stock is free and closing stock is worthless.
        `mean_profit`, `std`, `quantile` and `expected_shortfall` describe it. With a lag, it is
        net of the commitments still open, marked to market.
    years : float
        The length of each run.
    gain, gain_error : float
        The constant yearly profit that is worth `mean_profit`, and its standard error. It estimates
        the gain that `evaluate` gives, before any risk charge. With discounting, that needs runs of
        many times ``1 / discount_rate`` years.

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.datasets.paper_model()
    >>> solution = bs.solve(model)
    >>> runs = bs.simulate(model, solution.policy, years=20, seed=1)
    >>> abs(runs.gain - solution.gain) < 4 * runs.gain_error
    True
    """

    marked: MarkedProfit
    years: float
    gain: float
    gain_error: float
    _log: Records
    _jobs: list[PathJobs]
    _chain: PriceChain
    _names: list[str | None]  # of the kinds

    def path(self, run: int = 0, *, marked: bool = False) -> pd.DataFrame:
        """Tabulate the events of one of the runs whose paths were kept.

        Returns
        -------
        DataFrame
            Indexed by the time in years. ``event`` is "start", "price", "won", "lost" or "end".
            ``kind`` and ``bid`` describe a project, and ``order`` is the units bought (or sold, if
            negative). ``level``, ``price``, ``inventory`` and ``cash`` (the total so far) hold
            after the event. With `marked`, ``profit`` is the marked profit so far. Where kinds have
            names, ``name`` gives the project's. Where the chain has regimes, ``regime`` gives the
            level's, and a switch is a "price" event.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.datasets.paper_model()
        >>> list(bs.simulate(model, bs.solve(model).policy, years=1, seed=1).path())
        ['event', 'level', 'price', 'kind', 'bid', 'order', 'inventory', 'cash']
        """
        checks.flag("marked", marked)
        rows = np.flatnonzero(self._log["run"] == checks.whole("run", run))
        events = self._log[rows]
        if not events.size:
            raise ValueError(f"run is {run}, whose path was not kept; simulate with more paths.")
        for jobs in self._jobs:
            cash, profit = jobs.totals(events, rows[0])
            events["cash"] += cash
            events["profit"] += profit
        kinds = events["kind"].astype(np.int64)
        columns = {
            "event": pd.Categorical.from_codes(events["event"], EVENT_NAMES),
            "level": events["level"].astype(int),
            **describe_levels(self._chain, events["level"]),
            "kind": pd.arrays.IntegerArray(kinds, mask=kinds == NO_KIND),
            "bid": events["bid"],
            "order": events["order"].astype(int),
            "inventory": events["inventory"].astype(int),
            "cash": events["cash"],
        }
        if marked:
            columns["profit"] = events["profit"]
        if any(self._names):
            columns["name"] = [None if k == NO_KIND else self._names[k] for k in kinds]
        return pd.DataFrame(columns, index=pd.Index(events["time"], name="time"))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the cash flow of each run.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.datasets.paper_model()
        >>> bs.simulate(model, bs.solve(model).policy, years=1, runs=50).to_frame().shape
        (50, 1)
        """
        return pd.DataFrame({"profit": self.profits}).rename_axis("run")

    def _in_words(self) -> str:
        return f"{self.profits.size:,} runs"

    def _summary(self) -> dict[str, Any]:
        # The cash flow and the gain would pass for two more profits.
        return {"years": self.years, "marked": self.marked}


def simulate(
    model: Model,
    policy: Policy,
    years: float,
    runs: int = 1000,
    seed: int | np.random.Generator | None = None,
    *,
    inventory: int | None = None,
    level: int | None = None,
    paths: int = 1,
    price: float | None = None,
    backlog: bool = False,
) -> Simulation:
    """Run a policy on random prices and projects drawn from a model.

    The draws do not depend on the policy, so policies run under one seed meet the same prices, the
    same projects and the same luck in bidding. That fails where wins change the regime, since the
    rates of all events then depend on what was won.

    Parameters
    ----------
    model : Model
        The world in which the policy runs.
    policy : Policy
        Any policy on the same price levels. It bids from its table.
    years : float
        The length of each run.
    runs : int
        The number of runs.
    seed : int or numpy.random.Generator, optional
        The source of randomness.
    inventory : int, optional
        The starting stock. By default it is 0 with discounting. Without, it is drawn from the
        policy's long-run distribution, so that runs of any length estimate the gain without bias.
        ZI uses up any stock. It sells some only if it was solved with that `max_inventory`.
    level : int, optional
        The starting price level. By default it is drawn from the chain's stationary distribution.
        Where wins change the regime and the stock is drawn too, both come from the long run.
    paths : int
        How many of the first runs keep their events, for `Simulation.path`.
    price : float, optional
        Start at this price's level, in place of `level`.
    backlog : bool
        Whether each run starts in full swing, with the open jobs that the policy would have at its
        opening state. They are marked at the opening price, so only what happens to them from then
        on counts. Use it to see a running firm's risk. Without a lag, it changes nothing. It
        is refused where wins change the regime.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.datasets.paper_model()
    >>> bs.simulate(model, bs.solve(model).policy, years=5, runs=200, seed=1).profits.shape
    (200,)
    """
    problem = problem_of(model)
    terms = problem.terms
    if inventory is not None:
        inventory = checks.whole("inventory", inventory)
        policy = ready_for(model, policy, inventory)
    plan = make_plan(model, policy, inventory or 0)
    years = checks.number("years", years, above=0)
    runs = checks.whole("runs", runs, 1, MAX_RUNS)
    paths = min(checks.whole("paths", paths), runs)
    checks.flag("backlog", backlog)
    if backlog and terms.changes_regime:
        raise ValueError(
            "backlog is True, but a project has an after_win, so the regime already says what work "
            "the firm starts with. Pass level= that regime's level, and leave backlog out."
        )
    if price is not None:
        if level is not None:
            raise ValueError(f"level is {level} and price is {price}; pass one of them.")
        level = model.chain.level(checks.number("price", price))
    tenders = open_tenders(problem)
    events = years * problem.event_rate + 2 + (tenders if backlog else 0)
    for name, count, limit in ("runs", runs, MAX_EVENTS), ("paths", paths, MAX_KEPT_EVENTS):
        if count * events > limit:
            raise ValueError(
                f"years={years:g} and {name}={count:,} mean up to {count * events:.2g} events, "
                f"past the limit of {limit:.0g}; lower one of them."
            )
    rng = checks.generator(seed)
    stock_draws, level_draws = rng.random((runs, 2)).T
    long_run = occupancy(terms, plan, 0.0) if inventory is None and not terms.discount else None
    if level is not None:
        levels = np.full(runs, checks.whole("level", level, 0, terms.prices.size - 1))
    elif long_run is not None and terms.changes_regime:
        levels = _pick(long_run.sum(axis=0), level_draws)
    else:
        levels = _pick(terms.start.levels, level_draws)
    if long_run is not None:
        stocks = _long_run_stocks(long_run, levels, stock_draws)
    else:
        stocks = np.full(runs, inventory or 0)
    state = RunState(
        years=years,
        paths=paths,
        logs_changes=bool(problem.lags),
        stocks=stocks,
        levels=levels,
        accounts=np.zeros(runs, ACCOUNT),
        position=np.zeros(1, POSITION),
    )
    jobs = [WonJobs(problem, state)] if problem.lags else []
    if jobs and backlog:
        jobs.append(Backlog(problem, state, plan, rng))
    log = _play_all(terms, plan, state, rng, jobs)
    accounts = state.accounts
    expected_cash = accounts["cash"].copy()
    for each in jobs:
        add_accounts(accounts, each.accounts)
        # The gain counts the jobs won in the run, and takes the open ones at their expectation.
        if not each.inherits:
            expected_cash += each.accounts["cash"] + each.unmarked
    yearly = Runs(profits=expected_cash / annuity(terms.discount, years))
    return Simulation(
        profits=accounts["cash"].copy(),
        marked=marked_profit(accounts, bool(jobs)),
        years=years,
        gain=yearly.mean_profit,
        gain_error=yearly.standard_error,
        _log=log,
        _jobs=[each.of_paths() for each in jobs],
        _chain=model.chain,
        _names=[kind.name for kind in problem.kinds],
    )


def _play_all(
    terms: Terms, plan: Plan, state: RunState, rng: np.random.Generator, jobs: list[WonJobs]
) -> Records:
    """Make every run, a batch of events at a time, and return the events of the kept paths."""
    runs = state.accounts.size
    log = np.empty(_EVENTS_AT_ONCE, EVENT)
    kept = []
    with Progress("Simulating", "runs", runs) as progress:
        while progress.done < runs:
            events = log[: play(terms, plan, state, rng, log)]
            for each in jobs:
                each.advance(events)
            kept.append(events[: events["run"].searchsorted(state.paths)].copy())
            progress.add(int(state.position["run"][0]) - progress.done)
    return np.concatenate(kept)


def _long_run_stocks(distribution: Floats, levels: Ints, draws: Floats) -> Ints:
    """Draw each run's stock from the policy's long-run distribution at its level."""
    stocks = np.zeros(levels.size, int)
    for i in np.unique(levels):
        if distribution[:, i].any():
            stocks[levels == i] = _pick(distribution[:, i], draws[levels == i])
    return stocks


def _pick(weights: Floats, draws: Floats) -> Ints:
    total = weights.cumsum()
    return total.searchsorted(draws * total[-1], side="right")
