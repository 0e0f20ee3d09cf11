"""The operator T, for tables of values that the user brings."""

from numpy.typing import ArrayLike

from .._support.checks import Floats
from ..model.arrays.problem import Problem, checked_values
from ..model.model import Model, problem_of
from .strategies import bid_set_of, purchase_limits
from .t_uniformized import Decisions, apply_t, next_values, refine_bids


def bellman(
    model: Model, values: ArrayLike, strategy: str = "DB", *, static_bid: float | None = None
) -> Floats:
    """Apply the paper's uniformized Bellman operator T (equation 9) once.

    Time is uniformized at the arrival rate plus the chain's fastest rate. With discounting, a
    solution's values are a fixed point. Without it, T adds `gain_per_step` to every one of them.

    Parameters
    ----------
    model : Model
        The firm's problem.
    values : array_like, shape (inventories, levels)
        Any table of values. Stock cannot rise beyond its last row.
    strategy : {"DB", "SB", "MB", "ZI"}
        Whose operator to apply.
    static_bid : float, optional
        The constant bid, which SB needs. ``inf`` declines every job.

    Returns
    -------
    ndarray, shape (inventories, levels)

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.datasets.paper_model()
    >>> values = bs.solve(model).values
    >>> float((bs.bellman(model, values) - values).mean().round(4))
    0.0272
    """
    problem = problem_of(model)
    table = checked_values(problem, values)
    return next_values(problem, table, greedy_decisions(problem, table, strategy, static_bid))


def greedy_decisions(
    problem: Problem, values: Floats, strategy: str, static_bid: float | None
) -> Decisions:
    """Find a strategy's best decisions against any values."""
    limits = purchase_limits(problem, strategy)
    bid_set = bid_set_of(problem, strategy, static_bid)
    holding = problem.holding.table(0, len(values))
    decisions, _ = apply_t(problem, bid_set, holding, values, limits)
    if len(bid_set.menu):
        missed, _ = refine_bids(problem, problem.bidders, decisions)
        decisions.residual[:] += missed
    return decisions
