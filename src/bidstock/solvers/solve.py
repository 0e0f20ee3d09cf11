"""The public face of the solvers: `solve`, its `Solution`, and the Bellman operator."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from .._support.labels import by_level
from .._support.record import Frame, Record
from ..model.model import Model, problem_of
from ..policy.policy import Policy
from ..policy.tables import BaseStock, Bids, Trades, TradeTable
from ..problem.offers import FIXED, Offers, make_offers
from ..problem.problem import Problem, checked_stock
from .iterate import SolvedTable
from .operator import Decisions, apply_operator
from .optimise import optimise, optimise_bids, refine_bids
from .request import SolveRequest
from .static import allowed_bids, best_static_bid

STRATEGIES = ("ZI", "MB", "SB", "DB")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Solution(Record):
    """The best policy for one strategy, and what it earns. `solve` makes it.

    Attributes
    ----------
    strategy : str
        "ZI", "MB", "SB" or "DB".
    policy : Policy
        What to buy and what to bid.
    gain : float
        Profit per year. With discounting, the constant yearly profit that has the same present
        value as starting with no stock, at a level drawn from the chain's stationary law.
    gain_per_step : float
        The paper's G: `gain` divided by the arrival rate plus the chain's fastest rate.
    bounds : tuple of float
        A lower and an upper bound on the best gain, from the Bellman operator. For SB, they bound
        the gain of the bid that was chosen.
    values : ndarray, shape (inventories, levels)
        The expected discounted profit from each state. Without discounting, the extra profit
        over starting from stock 0 and level 0.
    method : str
        The solver that found the values: "recursion", "rows" or "rvi".
    sweeps : int
        The steps of iteration, full or cheap. After the recursion, one is enough for the bounds.
    full_sweeps : int
        Those that applied the Bellman operator. A cheap step keeps the last decisions.

    Examples
    --------
    >>> import bidstock as bs
    >>> lower, upper = bs.solve(bs.datasets.paper_model()).bounds
    >>> round(lower, 6), round(upper, 6)
    (1.774746, 1.774746)
    """

    strategy: str
    policy: Policy
    gain: float
    gain_per_step: float
    bounds: tuple[float, float]
    values: Floats
    method: str
    sweeps: int
    full_sweeps: int

    def to_frame(self) -> Frame:
        """Tabulate each state's value beside the policy's decisions.

        Examples
        --------
        >>> import bidstock as bs
        >>> list(bs.solve(bs.datasets.paper_model()).to_frame())
        ['price', 'order', 'bid', 'order_on_win', 'value']
        """
        table = self.policy.to_frame()
        table["value"] = np.append(self.values, np.full(len(table) - self.values.size, np.nan))
        return table

    def _summary(self) -> dict[str, Any]:
        return {
            "strategy": self.strategy,
            "gain": self.gain,
            "bounds_gap": float(f"{self.bounds[1] - self.bounds[0]:.1g}"),
            "method": self.method,
            "sweeps": self.sweeps,
            "full_sweeps": self.full_sweeps,
            "base_stock": self.policy.base_stock,
        }


def solve(
    model: Model,
    strategy: str = "DB",
    method: str = "auto",
    static_bids: ArrayLike | None = None,
    max_inventory: int | None = None,
    *,
    tolerance: float = 1e-8,
    max_sweeps: int = 5_000_000,
) -> Solution:
    """Find the best policy within one of the four strategies.

    Parameters
    ----------
    model : Model
        The firm's problem.
    strategy : {"DB", "SB", "MB", "ZI"}
        DB optimises stock and a bid for each stock and price. SB optimises stock and one constant
        bid. MB optimises stock, but bids as if it had none. ZI bids like MB and buys no stock.
    method : {"auto", "rvi"}
        "auto" uses the marginal-value recursion, or with an order cost, resale or larger projects,
        policy iteration by rows. "rvi" is relative value iteration from zero, with many cheap
        steps after each full one (modified policy iteration). The paper's takes only full steps,
        so this is no baseline for it; iterate `bellman` for that.
    static_bids : array_like, optional
        The bids that SB may choose from, in money per unit. By default, the whole range. The
        other strategies ignore it.
    max_inventory : int, optional
        Lengthen the tables to this stock. They otherwise end at the capacity if there is one, one
        above the largest base stock if not, and at 0 for ZI. It never limits what is bought.
    tolerance : float
        How far apart the bounds may lie, relative to the gain.
    max_sweeps : int
        The most steps of iteration to spend on one table.

    Returns
    -------
    Solution

    Raises
    ------
    ValueError
        If no base stock is large enough, or the tables would pass 30 million states.
    ConvergenceError
        If the bounds cannot be brought within `tolerance`.

    Examples
    --------
    >>> import bidstock as bs
    >>> solution = bs.solve(bs.datasets.paper_model(), "DB")
    >>> round(solution.gain_per_step, 4), solution.policy.base_stock.tolist()
    (0.0272, [33, 15, 0, 4, 1, 0, 1, 0, 0, 0])
    """
    problem, room = _under(problem_of(model), strategy)
    checks.choice("method", method, ("auto", "rvi"))
    rows = 1
    if max_inventory is not None:
        rows += checked_stock("max_inventory", max_inventory, problem.max_rows, problem.capacity)
    allowed = allowed_bids(static_bids) if strategy == "SB" else None
    lagged_zi = strategy == "ZI" and problem.terms.contracts.size
    concave = (problem.concave and not lagged_zi) or (room == 0 and rows == 1)
    request = SolveRequest(
        problem,
        room,
        method="rvi" if method == "rvi" else "recursion" if concave else "rows",
        tolerance=checks.number("tolerance", tolerance, 1e-14, 0.1),
        max_sweeps=checks.whole("max_sweeps", max_sweeps, 1),
    )
    if strategy == "DB":
        solved = optimise_bids(request, rows)
    elif strategy == "SB":
        solved = optimise(request, _constant(problem, best_static_bid(request, allowed)), rows)
    else:
        solved = optimise(request, _myopic(problem), rows)
    if room and model.capacity is not None:
        rows = model.capacity + 1
    return _solution(model, request, strategy, solved, rows)


def bellman(
    model: Model, values: ArrayLike, strategy: str = "DB", *, static_bid: float | None = None
) -> Floats:
    """Apply the paper's uniformized Bellman operator T once.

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
        The constant bid, which SB needs.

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
    problem, room = _under(problem_of(model), strategy)
    table = checks.array("values", by_level("values", values), 2)
    if not len(table) or table.shape[1] != model.chain.prices.size:
        raise ValueError(
            f"values has shape {table.shape}; pass a row for each inventory from 0 and a column "
            f"for each of the {model.chain.prices.size} levels."
        )
    checked_stock("the last inventory in values", len(table) - 1, problem.max_rows, model.capacity)
    if strategy == "DB":
        offers = problem.offers
    elif strategy == "SB":
        offers = _constant(problem, checks.number("static_bid", static_bid))
    else:
        offers = _myopic(problem)
    found, _ = apply_operator(problem, offers, problem.holding(0, len(table)), table, room)
    residual = found.residual
    if len(offers.menu):
        residual += refine_bids(problem, problem.bidders, found)[0]
    return table + residual / (problem.event_rate + model.discount_rate or 1)


def _under(problem: Problem, strategy: str) -> tuple[Problem, int]:
    """Return the problem under a strategy, and the most stock that a purchase may leave."""
    if checks.choice("strategy", strategy, STRATEGIES) != "ZI":
        return problem, problem.max_rows if problem.capacity is None else problem.capacity
    if (t := problem.terms).contracts.size:  # it buys nothing ahead of need
        barred = np.where(t.contracts["lag"][:, None] > 0, np.inf, t.ahead_costs)
        problem = problem._replace(terms=t._replace(ahead_costs=barred))
    return problem, 0


def _constant(problem: Problem, bid: float) -> Offers:
    t = problem.terms
    return make_offers(
        FIXED, t.arrivals.shape, bid, problem.chances(np.full(t.arrivals.shape, bid), t.prices)
    )


def _myopic(problem: Problem) -> Offers:
    costs = problem.terms.myopic_costs
    bids = np.empty(costs.shape)
    chances = np.empty(costs.shape)
    levels = np.arange(costs.shape[1])
    for k, bidder in enumerate(problem.bidders):
        bids[k], chances[k] = bidder.best(costs[k], levels)
    return make_offers(FIXED, costs.shape, bids, chances)


def _solution(
    model: Model, request: SolveRequest, strategy: str, solved: SolvedTable, rows: int
) -> Solution:
    values, found, bounds, effort = solved
    gain = (bounds.lower + bounds.upper) / 2
    pad = request.allowed(gain) / 100  # for rounding, and for ties given to waiting
    if model.discount_rate:
        values += (gain - bounds.offset) / model.discount_rate
    return Solution(
        strategy=strategy,
        policy=Policy(model.chain, *_tables(request.problem, strategy, found, rows)),
        gain=gain,
        gain_per_step=gain / (request.problem.event_rate or 1),
        bounds=(bounds.lower - pad, bounds.upper + pad),
        values=values,
        method="rvi" if effort.followed and request.method == "rows" else request.method,
        sweeps=effort.steps,
        full_sweeps=effort.full,
    )


def _tables(problem: Problem, strategy: str, found: Decisions, rows: int) -> tuple[Trades, Bids]:
    """Turn the operator's decisions into a policy's tables, of at least `rows` rows."""
    made = found.bids
    moved = found.after_move
    sizes = problem.terms.sizes
    later = found.later if found.later.size else None
    costs = found.costs if strategy == "DB" else None
    if len(moved) < rows:  # stock never leaves, so it has no bearing on bids
        made = made.repeat(rows, axis=1)
        costs = None
        if later is not None:  # any stock is used first
            later = np.maximum(later - np.arange(rows, dtype="i4")[:, None], 0)
    trades: Trades = BaseStock(moved[0].copy(), made.shape[1] - 1, later)
    shown = made
    if not problem.concave and len(moved) > 1:
        orders = found.after_win + (sizes[:, None] - np.arange(len(moved)))[..., None].astype("i4")
        orders -= 0 if later is None else later
        trades = TradeTable(moved, orders, problem.trades_on_win, tuple(sizes.tolist()), later)
        shown = np.take_along_axis(made, moved[None], 1)
    return trades, Bids(made, shown, problem.kinds, strategy != "SB", costs)
