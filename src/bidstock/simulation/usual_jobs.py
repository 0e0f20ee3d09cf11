"""The jobs that a backtest starts with, as if its first price had long stood.

Jobs of one kind were then won at a steady rate, so they fall due evenly over one lag. We cut that
time into pieces, within each of which the price stands still, and let a piece's jobs fall due in
its middle. The exact expectation and the random runs share those pieces.
"""

import numpy as np

from .._support.checks import Floats
from ..evaluation.plan import Plan
from ..model.arrays.problem import Problem
from ..model.arrays.trade_cost import order_cost
from .commitments import Wins
from .replay import PriceRows

_FEWEST_PIECES = 16  # since an option's worth is not linear in the time that it has left


def expected_jobs(problem: Problem, plan: Plan, rows: PriceRows, stock: int, ends: Floats) -> Wins:
    """Return the expected jobs of each piece, given the times at which the backtest's rows end."""
    level = rows.levels[0]
    x = plan.after_move[stock, level]
    by_kind = []
    for k, lag in problem.lags.items():
        years = lag.contract.lag
        cuts = np.union1d(np.linspace(0, years, _FEWEST_PIECES + 1), ends[ends < years])
        due = (cuts[:-1] + cuts[1:]) / 2
        projects = problem.terms.arrivals[k, level] * rows.chances[k, x, 0] * np.diff(cuts)
        later = plan.later[k, x, level]
        zeros = np.zeros(due.size, int)
        wins = Wins(
            runs=zeros,
            rows=zeros,
            times=due - years,
            levels=zeros + level,
            kinds=zeros + k,
            projects=projects,
            later=projects * later,
            order_costs=projects * order_cost(rows.costs, later, 0),
        )
        by_kind.append(wins)
    return Wins._make(map(np.concatenate, zip(*by_kind, strict=True)))


def sampled_jobs(expected: Wins, runs: int, rng: np.random.Generator) -> Wins:
    """Draw a Poisson number of each piece's jobs for each run."""
    found = [np.empty((3, 0), int)]
    for piece, mean in enumerate(expected.projects):
        counts = rng.poisson(mean, runs)
        (with_jobs,) = counts.nonzero()
        found.append(np.array([with_jobs, np.full(with_jobs.size, piece), counts[with_jobs]]))
    run, pieces, count = np.concatenate(found, axis=1)
    drawn = Wins._make(field[pieces] for field in expected)
    scale = count / drawn.projects
    return drawn._replace(
        runs=run,
        projects=count.astype(float),
        later=drawn.later * scale,
        order_costs=drawn.order_costs * scale,
    )
