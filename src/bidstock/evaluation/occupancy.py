"""Where a policy spends its time, from no stock and a price drawn from its stationary law.

With α > 0, the time t has weight α exp(-αt). With α = 0, this is the long-run law. One sparse
solve gives it for any policy. Passes down the rows of stock give the same far faster, where they
apply.
"""

from .._support.checks import Floats
from .._support.progress import interruptible
from ..model.arrays.terms import Terms
from .passes import by_limits, by_purchases, keeps_limits
from .plan import Plan
from .sparse import by_sparse_solve


def occupancy(t: Terms, plan: Plan, alpha: float) -> Floats:
    """Return the share of time in each state, indexed by stock and level."""
    if keeps_limits(plan):
        return by_limits(t, plan, alpha)
    law = by_purchases(t, plan, alpha)
    if law is not None:
        return law
    work = 100 * plan.holding.size * t.band.shape[1] ** 2
    return interruptible(work, by_sparse_solve, t, plan, alpha)
