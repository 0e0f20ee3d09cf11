"""The same problem in larger lots, which is quick to solve and about right."""

import numpy as np

from .._support.checks import Floats
from .request import SolveRequest


def in_lots(request: SolveRequest, lot: float, holding: Floats) -> SolveRequest:
    """Take `lot` units as one, and divide money by `lot`. `holding` is h in those terms."""
    problem = request.problem
    t = problem.terms
    sizes = np.maximum((t.sizes / lot).round(), 1).astype(t.sizes.dtype)
    terms = t._replace(
        sizes=sizes,
        arrivals=t.arrivals * (t.sizes / sizes / lot)[:, None],
        project_costs=t.project_costs * sizes / t.sizes,
        order_cost=t.order_cost / lot,
    )
    coarse = problem._replace(terms=terms, holding=problem.holding._replace(first_rows=holding))
    freedom = request.freedom._replace(room=round(request.freedom.room / lot))
    return request._replace(problem=coarse, freedom=freedom, to_beat=-np.inf)


def stretched(table: Floats, rows: int) -> Floats:
    """Interpolate a table onto another number of rows."""
    below, share = np.divmod(np.linspace(0, len(table) - 1, rows), 1)
    n = below.astype(int)
    return table[n] + share[:, None] * np.diff(table, axis=0, append=table[-1:])[n]
