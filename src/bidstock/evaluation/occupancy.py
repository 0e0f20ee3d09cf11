"""The occupancy measure: where a policy spends its time, from the firm's start.

With α > 0, the time t has weight α exp(-αt). With α = 0, the measure is the long-run distribution
of the state. One sparse solve gives it for any policy. The two methods in `passes.py` give the same
far faster, where they apply.
"""

from .._support.checks import Floats
from .._support.progress import interruptible
from ..model.arrays.terms import Terms
from .passes import by_limits, by_purchases, keeps_limits
from .plan import Plan
from .sparse import by_sparse_solve


def occupancy(terms: Terms, plan: Plan, alpha: float) -> Floats:
    """Return the share of time in each state, indexed by stock and level."""
    if not terms.changes_regime:  # the passes need levels that move whatever the firm does
        if not terms.start.stated and keeps_limits(plan):
            return by_limits(terms, plan, alpha)
        distribution = by_purchases(terms, plan, alpha)
        if distribution is not None:
            return distribution
    work = 100 * plan.holding.size * terms.band.shape[1] ** 2
    return interruptible(work, by_sparse_solve, terms, plan, alpha)
