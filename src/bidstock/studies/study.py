"""The four strategies side by side: on one model, or on a grid of them."""

import itertools
import math
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from .._support.progress import Progress
from ..evaluation.evaluate import AVERAGES, COSTS, INCOME, extras_of, long_run
from ..evaluation.plan import make_plan
from ..model.arrays.start import starting_at
from ..model.model import Model, problem_of
from ..operators.strategies import STRATEGIES
from ..solvers.solve import Solution, solve
from ..solvers.static_bid.search import allowed_bids

MAX_POINTS = 1_000_000
_COLUMNS = ("gain", "gain_per_step", "db_improvement", "base_stock", *AVERAGES)
_LOST_WORKER = (
    " A worker may have run out of memory, or failed to import make_model. Define it in a module "
    "that workers can import, not in a notebook, and sweep under if __name__ == '__main__'."
)
_MEASURED = "(measured)"  # a row's further columns, under a key that no parameter can have
Row = dict[str, Any]
Measure = Callable[[Model, Solution], Mapping[str, Any]]


def compare(
    model: Model,
    static_bids: ArrayLike | None = None,
    *,
    strategies: Sequence[str] = STRATEGIES,
    start: tuple[int, int] | None = None,
) -> pd.DataFrame:
    """Solve and evaluate the four strategies, or some of them.

    Parameters
    ----------
    model : Model
        The firm's problem.
    static_bids : array_like, optional
        The bids that SB may choose from. By default, the whole range.
    strategies : sequence of str
        The strategies to solve. SB takes the longest.
    start : (int, int), optional
        The inventory and the level at which the firm starts, as for `solve`.

    Returns
    -------
    DataFrame
        A row for each strategy. The columns are the figures of `Performance`, and:

        - ``gain_per_step``: the paper's G;
        - ``db_improvement``: how much more DB earns, in per cent of this strategy's gain (the
          paper's RI), or NaN where that gain is 0 or DB is left out;
        - ``base_stock``: a tuple by level, or None where base stocks do not describe the policy.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.compare(bs.datasets.paper_model())["gain_per_step"].round(4).to_dict()
    {'ZI': 0.0128, 'MB': 0.0227, 'SB': 0.0266, 'DB': 0.0272}
    """
    rows = [
        _row(model, strategy, static_bids, start=start)
        for strategy in checked_strategies(strategies)
    ]
    _add_improvement(rows)
    columns = ["strategy", *_COLUMNS, *INCOME, *COSTS, *extras_of(model)]
    return pd.DataFrame(rows, columns=columns).set_index("strategy")


def sweep(
    make_model: Callable[..., Model],
    grid: Mapping[str, Iterable[Any]],
    static_bids: ArrayLike | None = None,
    executor: Executor | None = None,
    *,
    strategies: Sequence[str] = STRATEGIES,
    chunk_size: int | None = None,
    measure: Measure | None = None,
) -> pd.DataFrame:
    """Compare the strategies at every point of a grid of models.

    Parameters
    ----------
    make_model : callable
        Takes one keyword for each key of `grid`, and returns a `Model`.
    grid : mapping of str to iterable
        The values of each parameter. Every combination is a point, up to a million.
    static_bids : array_like, optional
        The bids that SB may choose from. By default, the whole range.
    executor : concurrent.futures.Executor, optional
        Threads, processes, or Dask's ``client.get_executor()``. Processes need a `make_model`
        that pickles.
    strategies : sequence of str
        The strategies to solve.
    chunk_size : int, optional
        The points sent to the executor at a time. By default a hundredth of them, up to 100.
    measure : callable, optional
        ``measure(model, solution)`` returns a dict of further columns, for each point and strategy.

    Returns
    -------
    DataFrame
        A row for each point and strategy, in grid order: the parameters, ``strategy``, the columns
        of `compare` but for the gain's parts, and ``error``. A failure leaves its message in
        ``error`` and NaN in the figures, and all failures share one warning.

    Examples
    --------
    >>> import bidstock as bs
    >>> study = bs.sweep(bs.datasets.paper_model, {"h": [0.01, 0.1]}, strategies=["ZI", "DB"])
    >>> study[["h", "strategy", "db_improvement"]].round(2)
          h strategy  db_improvement
    0  0.01       ZI          112.05
    1  0.01       DB            0.00
    2  0.10       ZI           34.61
    3  0.10       DB            0.00
    """
    checks.instance("make_model", make_model, Callable, "a function that returns a Model")
    checks.instance(
        "executor", executor, Executor | None, "an Executor, such as Dask's client.get_executor()"
    )
    checks.instance("measure", measure, Callable | None, "a function of (model, solution)")
    points = _points(grid)
    strategies = checked_strategies(strategies)
    work = partial(_solve_points, make_model, strategies, allowed_bids(static_bids), measure)
    size = min(math.ceil(len(points) / 100), 100)
    if chunk_size is not None:
        size = checks.whole("chunk_size", chunk_size, 1)
    with Progress("Sweeping", "points", len(points)) as progress:
        if executor is None:
            results = []
            for point in points:
                results += work([point])
                progress.add(1)
        else:
            chunks = [points[n : n + size] for n in range(0, len(points), size)]
            results = _distribute(executor, work, chunks, strategies, progress)
    rows = [row | point for point, found in zip(points, results, strict=True) for row in found]
    failed = [n for n, found in enumerate(results) if any("error" in row for row in found)]
    if failed:
        first = next(row["error"] for row in results[failed[0]] if "error" in row)
        checks.warn(
            f"{len(failed)} of {len(points)} points failed; see the column 'error'. "
            f"The first is {checks.show(points[failed[0]])}: {first}"
        )
    columns = [*grid, "strategy", *_COLUMNS]
    measured = list(dict.fromkeys(name for row in rows for name in row.get(_MEASURED, ())))
    for name in measured:
        if name in [*columns, "error"]:
            raise ValueError(f"measure returns {name!r}, which is a column already; rename it.")
    for row in rows if measured else ():
        row |= dict.fromkeys(measured, math.nan) | row.get(_MEASURED, {})
    return pd.DataFrame(rows, columns=[*columns, *measured, "error"])


def checked_strategies(strategies: Sequence[str]) -> tuple[str, ...]:
    """Check a choice of strategies."""
    checks.instance("strategies", strategies, Iterable, f"some of {STRATEGIES}")
    names = [strategies] if isinstance(strategies, str) else list(strategies)
    if not names:
        raise ValueError(f"strategies is empty; pass some of {STRATEGIES}.")
    return tuple(dict.fromkeys(checks.choice("strategies", name, STRATEGIES) for name in names))


def _points(grid: Mapping[str, Iterable[Any]]) -> list[Row]:
    checks.instance("grid", grid, Mapping, "a dict from each parameter's name to its values")
    axes = []
    for name, values in grid.items():
        if not isinstance(name, str) or name in ("strategy", "error", *_COLUMNS):
            raise ValueError(
                f"grid has the key {name!r}; use a name that is not a result's column."
            )
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise TypeError(f"grid[{name!r}] is {checks.show(values)}; pass a list of values.")
        axes.append(list(itertools.islice(values, MAX_POINTS + 1)))
        if not axes[-1]:
            raise ValueError(f"grid[{name!r}] is empty; pass at least one value.")
    if math.prod(map(len, axes)) > MAX_POINTS:
        raise ValueError(f"grid has more than {MAX_POINTS:,} points; split it into several sweeps.")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]


def _distribute(
    executor: Executor,
    work: Callable[..., list[list[Row]]],
    chunks: list[list[Row]],
    strategies: tuple[str, ...],
    progress: Progress,
) -> list[list[Row]]:
    futures: dict[Future[Any], list[Row]] = {}
    try:
        for chunk in chunks:
            # A partial is opaque to Dask, which would otherwise search the chunk for tasks.
            task = partial(work, chunk, tag=uuid.uuid4().hex)
            try:
                future = executor.submit(task)
            except BrokenExecutor as error:
                future = Future()
                future.set_exception(error)
            futures[future] = chunk
        for future in as_completed(futures):
            progress.add(len(futures[future]))
    finally:
        for future in futures:
            future.cancel()
    results = []
    for future, chunk in futures.items():
        try:
            results += future.result()
        except Exception as error:  # a lost worker, or work that does not pickle
            remedy = _LOST_WORKER if isinstance(error, BrokenExecutor) else ""
            results += [[_failure(strategy, error, remedy) for strategy in strategies]] * len(chunk)
    return results


def _solve_points(
    make_model: Callable[..., Model],
    strategies: tuple[str, ...],
    static_bids: Floats | None,
    measure: Measure | None,
    points: list[Row],
    tag: str = "",  # tells equal chunks apart, which Dask would otherwise run once
) -> list[list[Row]]:
    results = []
    for point in points:
        try:
            model = make_model(**point)
        except Exception as error:
            results.append([_failure(strategy, error) for strategy in strategies])
            continue
        rows = []
        for strategy in strategies:
            try:
                rows.append(_row(model, strategy, static_bids, measure))
            except Exception as error:
                rows.append(_failure(strategy, error))
        _add_improvement(rows)
        results.append(rows)
    return results


def _row(
    model: Model,
    strategy: str,
    static_bids: ArrayLike | None,
    measure: Measure | None = None,
    start: tuple[int, int] | None = None,
) -> Row:
    solution = solve(model, strategy, static_bids=static_bids, start=start)
    problem = starting_at(problem_of(model), start)
    _, row = long_run(problem, make_plan(model, solution.policy, problem.terms.start.stock))
    base_stock = solution.policy.base_stock
    described: Row = {
        "strategy": strategy,
        "gain": solution.gain,
        "gain_per_step": solution.gain_per_step,
        "base_stock": None if base_stock is None else tuple(base_stock.tolist()),
    }
    if measure:
        measured = measure(model, solution)
        checks.instance("what measure returns", measured, Mapping, "a dict of columns")
        described[_MEASURED] = dict(measured)
    return row | described


def _failure(strategy: str, error: Exception, remedy: str = "") -> Row:
    return {"strategy": strategy, "error": f"{type(error).__name__}: {error}{remedy}"}


def _add_improvement(rows: list[Row]) -> None:
    best = next((row.get("gain", math.nan) for row in rows if row["strategy"] == "DB"), math.nan)
    for row in rows:
        if row.get("gain"):
            row["db_improvement"] = 100 * (best - row["gain"]) / abs(row["gain"])
