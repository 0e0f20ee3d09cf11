"""The public face of the solvers: `solve` and its `Solution`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from .._support.record import Record
from ..model.arrays.problem import Problem, checked_stock
from ..model.arrays.start import starting_at
from ..model.model import Model, problem_of
from ..operators.strategies import bid_set_of, purchase_limits
from ..policy.from_decisions import policy_tables
from ..policy.policy import Policy, policy_from
from .convergence import SolvedTable
from .methods import choose_solver
from .optimise import optimise, optimise_on_menus
from .request import SolveRequest
from .static_bid.search import allowed_bids, best_static_bid

_TOLERANCE = 1e-8
_MAX_SWEEPS = 5_000_000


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
        value as the firm's start. Unless `solve` was given a `start`, that is no stock, at a level
        drawn from the chain's stationary distribution.
    gain_per_step : float
        The paper's G: `gain` divided by the arrival rate plus the chain's fastest rate.
    bounds : tuple of float
        A lower and an upper bound on the best gain, from the Bellman operator. For SB, they bound
        the gain of the bid that was chosen.
    values : ndarray, shape (inventories, levels)
        The expected discounted profit from each state. Without discounting, the extra profit
        over starting from stock 0 and level 0.
    method : str
        The solver that found the values: "recursion", "rvi", or "rows" for policy iteration.
    sweeps : int
        The steps of iteration, full or partial. After the recursion, one is enough for the bounds.
    full_sweeps : int
        Those that applied the Bellman operator T. A partial step keeps the last decisions.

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

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each state's value beside the policy's decisions.

        Examples
        --------
        >>> import bidstock as bs
        >>> list(bs.solve(bs.datasets.paper_model()).to_frame())
        ['price', 'order', 'bid', 'order_on_win', 'value']
        """
        table = self.policy.to_frame()
        values = np.append(self.values, np.full(len(table) - self.values.size, np.nan))
        return table.copy().assign(value=values)  # a copy joins the columns of many kinds

    def _summary(self) -> dict[str, Any]:
        return {
            "strategy": self.strategy,
            "gain": self.gain,
            "bounds": self.bounds,
            "method": self.method,
            "sweeps": self.sweeps,
            "full_sweeps": self.full_sweeps,
            "policy": self.policy,
        }


def solve(
    model: Model,
    strategy: str = "DB",
    method: str = "auto",
    static_bids: ArrayLike | None = None,
    max_inventory: int | None = None,
    *,
    tolerance: float = _TOLERANCE,
    max_sweeps: int = _MAX_SWEEPS,
    partial_sweeps: int | None = None,
    start: tuple[int, int] | None = None,
) -> Solution:
    """Find the best policy within one of the four strategies.

    Parameters
    ----------
    model : Model
        The firm's problem.
    strategy : {"DB", "SB", "MB", "ZI"}
        DB optimises stock and a bid for each stock and price. SB optimises stock and one constant
        bid. MB optimises stock, but bids as if it had none. ZI bids like MB and buys no stock.
    method : {"auto", "recursion", "policy_iteration", "rvi"}
        "auto" uses the recursion on the marginal value of stock wherever it applies. With an order
        cost, resale, larger projects, `after_win` or a holding cost that is not convex, it uses
        policy iteration, which "rows" means too. "rvi" is relative value iteration from zero, the
        paper's method; see `partial_sweeps`.
    static_bids : array_like, optional
        The bids that SB may choose from, in money per unit. By default, the whole range, and SB
        declines every job if no bid earns more. The other strategies ignore it.
    max_inventory : int, optional
        Lengthen the tables to this stock. They otherwise end at the capacity if there is one, one
        above the largest base stock if not, and at 0 for ZI. It never limits what is bought.
    tolerance : float
        How far apart the bounds may lie, relative to the gain.
    max_sweeps : int
        The most steps of iteration to spend on one table.
    partial_sweeps : int, optional
        For "rvi", the most steps of partial evaluation after each application of T. They keep its
        decisions, and so are cheap. At 0 this is the paper's algorithm, in which every step is the
        T of `bellman`. By default there are about 80, and more as the decisions settle.
    start : (int, int), optional
        The inventory and the level at which the firm starts. The tables reach that stock. With
        discounting, the gain is then the discount rate times that state's value, and SB chooses
        its bid for that state, as in equation 6. Without, it matters only if stock never leaves.

    Returns
    -------
    Solution

    Raises
    ------
    ValueError
        If no base stock is large enough, the tables would pass 30 million states, or `method` does
        not apply to the model.
    ConvergenceError
        If the bounds cannot be brought within `tolerance`.

    Examples
    --------
    >>> import bidstock as bs
    >>> solution = bs.solve(bs.datasets.paper_model(), "DB")
    >>> round(solution.gain_per_step, 4), solution.policy.base_stock.tolist()
    (0.0272, [33, 15, 0, 4, 1, 0, 1, 0, 0, 0])
    >>> plain = bs.solve(bs.datasets.paper_model(), "DB", method="rvi", partial_sweeps=0)
    >>> round(plain.gain_per_step, 4), plain.sweeps == plain.full_sweeps
    (0.0272, True)
    """
    problem = starting_at(problem_of(model), start)
    stock = problem.terms.start.stock
    if max_inventory is not None:
        asked = checked_stock("max_inventory", max_inventory, problem.max_stocks, problem.capacity)
        stock = max(stock, asked)
    if partial_sweeps is not None:
        partial_sweeps = checks.whole("partial_sweeps", partial_sweeps)
    tolerance = checks.number("tolerance", tolerance, 1e-14, 0.1)
    max_sweeps = checks.whole("max_sweeps", max_sweeps, 1)
    limits = purchase_limits(problem, strategy)
    solver = choose_solver(problem, limits, stock, method, partial_sweeps)
    request = SolveRequest(problem, limits, solver, tolerance, max_sweeps, partial_sweeps)
    return _solve(model, request, strategy, stock, static_bids)


def solve_from(
    model: Model, strategy: str, stock: int, static_bids: ArrayLike | None = None
) -> Solution:
    """Solve for a firm that may start with some stock, even more than its capacity."""
    request = _default_request(problem_of(model), strategy, stock)
    return _solve(model, request, strategy, stock, static_bids)


def solved_table(problem: Problem, strategy: str) -> SolvedTable:
    """Solve a problem that no `Model` stands for, under a strategy other than SB."""
    return optimise(_default_request(problem, strategy, 0), bid_set_of(problem, strategy), 1)


def _default_request(problem: Problem, strategy: str, stock: int) -> SolveRequest:
    limits = purchase_limits(problem, strategy)
    solver = choose_solver(problem, limits, stock, "auto", partial_sweeps=None)
    return SolveRequest(problem, limits, solver, _TOLERANCE, _MAX_SWEEPS, partial_sweeps=None)


def _solve(
    model: Model, request: SolveRequest, strategy: str, stock: int, static_bids: ArrayLike | None
) -> Solution:
    problem = request.problem
    stocks = stock + 1
    if strategy == "SB":
        bid_set, guess = best_static_bid(request, allowed_bids(static_bids))
        solved = optimise(request, bid_set, stocks, guess)
    elif strategy == "DB" and len(problem.bid_set.menu):
        solved = optimise_on_menus(request, stocks)
    else:
        solved = optimise(request, bid_set_of(problem, strategy), stocks)
    if request.limits.capacity and model.capacity is not None:
        stocks = max(stocks, model.capacity + 1)
    return _solution(model, request, strategy, solved, stocks)


def _solution(
    model: Model, request: SolveRequest, strategy: str, solved: SolvedTable, stocks: int
) -> Solution:
    problem = request.problem
    bounds = solved.bounds
    values = solved.values
    gain = bounds.middle
    pad = request.allowed_gap(gain) / 100  # for rounding, and for ties given to not trading
    if model.discount_rate:  # the solvers find values only up to a constant
        values += (gain - bounds.offset) / model.discount_rate
    tables = policy_tables(problem, strategy, values, solved.decisions, problem.concave)
    if len(values) < stocks:  # stock never leaves, so it has no bearing on bids
        tables = tables.using_up(stocks - 1)
    if solved.idle_after_move is not None:
        tables = tables.moving_to(solved.idle_after_move)
    return Solution(
        strategy=strategy,
        policy=policy_from(model.chain, tables),
        gain=gain,
        gain_per_step=gain / (problem.event_rate or 1),
        bounds=(bounds.lower - pad, bounds.upper + pad),
        values=values,
        method=solved.method,
        sweeps=solved.sweeps.total,
        full_sweeps=solved.sweeps.full,
    )
