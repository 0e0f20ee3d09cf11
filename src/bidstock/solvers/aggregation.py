"""State aggregation: the same problem in a larger unit of stock, which is quick and about right."""

import numpy as np

from .._support.checks import Floats
from .request import SolveRequest


def aggregated(request: SolveRequest, unit: float, holding: Floats) -> SolveRequest:
    """Take `unit` units as one, and divide money by `unit`. `holding` is h in those terms."""
    problem = request.problem
    fine = problem.terms
    sizes = np.maximum((fine.sizes / unit).round(), 1).astype(fine.sizes.dtype)
    terms = fine._replace(
        start=fine.start._replace(stock=0),  # which no decision depends on
        sizes=sizes,
        arrivals=fine.arrivals * (fine.sizes / sizes / unit)[:, None],
        project_costs=fine.project_costs * sizes / fine.sizes,
        costs=fine.costs.in_units_of(unit),
    )
    coarse = problem._replace(terms=terms, holding=problem.holding._replace(first_stocks=holding))
    limits = request.limits._replace(capacity=round(request.limits.capacity / unit))
    return request._replace(problem=coarse, limits=limits, to_beat=-np.inf)


def interpolated(table: Floats, stocks: int) -> Floats:
    """Interpolate a table by stock and level onto another number of stocks."""
    below, share = np.divmod(np.linspace(0, len(table) - 1, stocks), 1)
    x = below.astype(int)
    return table[x] + share[:, None] * np.diff(table, axis=0, append=table[-1:])[x]
