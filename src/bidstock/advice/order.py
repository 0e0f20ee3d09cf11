"""What to buy or sell today: at the market's price, or at a supplier's quote."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.checks import Floats, ModelError
from ..model.model import Model, problem_of
from ..model.supplier import at_actual_prices
from ..operators.strategies import purchase_limits
from ..policy.policy import tables_of
from ..solvers.solve import Solution, solve_from
from .today import Today

_FIRST_STOCKS = 64  # of a table that must grow for a quote


class Order(NamedTuple):
    """Today's trade. A sale has negative units."""

    inventory: int  # before it
    units: int
    usual: int  # what it would be without a quote
    quote: float | None = None  # if there is one below the market's price
    worth: float = 0.0  # what the quote adds to the firm's value

    @property
    def stock(self) -> int:
        """The stock after the trade."""
        return self.inventory + self.units


def checked_quote(model: Model, today: Today, quote: Any) -> float | None:
    """Check the argument `quote`."""
    if quote is None:
        return None
    quote = checks.number("quote", quote, above=0)
    if model.resale and quote <= model.resale * today.price and quote < today.price:
        raise ValueError(
            f"quote is {quote:g}, but resale brings {model.resale * today.price:g} a unit, so the "
            "firm would gain by buying without end; pass a quote above that, or a lower resale."
        )
    return quote


def solve_for_today(
    model: Model, strategy: str, today: Today, inventory: int, quote: float | None
) -> tuple[Solution, Order]:
    """Return today's trade, and a solution whose tables reach the stock after it."""
    solution = solve_from(model, strategy, inventory)
    after = tables_of(solution.policy).trades.after_move(np.array(inventory), np.array(today.level))
    usual = int(after) - inventory
    order = Order(inventory, usual, usual)
    if quote is None or quote >= today.price:
        return solution, order

    at_actual_prices(problem_of(model), np.array([quote]), today.level)  # which checks the terms
    order = order._replace(quote=quote)
    while True:
        best = _best_at_the_quote(model, solution, today, order)
        binds = model.capacity is None and best.stock + 1 == len(solution.values)
        if not binds or strategy == "ZI":
            return solution, best
        longer = _longer(model, solution, quote)
        if len(longer.values) == len(solution.values):  # stock never leaves, so none is bought
            return solution, best
        solution = longer


def _best_at_the_quote(model: Model, solution: Solution, today: Today, order: Order) -> Order:
    """Choose between the best purchase at the quote, and any usual sale at the market's price."""
    problem = problem_of(model)
    trade_cost = problem.trade_cost.at_level(today.level)
    x = order.inventory
    values = today.weighed(solution.values, max(x, order.stock) + 1)

    def gains(units: Any, price: Any) -> Floats:
        paid = units * price * np.where(units < 0, model.resale or 0.0, 1.0)
        return values[x + units] - values[x] - paid - trade_cost.of_trades(units, price)

    most = min(purchase_limits(problem, solution.strategy).capacity, len(solution.values) - 1)
    purchases = gains(np.arange(max(most - x, 0) + 1), order.quote)
    units = int((purchases >= purchases.max() - problem.terms.tie_tolerance).argmax())
    worth = float(purchases[units] - gains(np.array(order.usual), today.price))
    if order.usual < 0 and (worth <= 0 or not units):
        return order
    return order._replace(units=units, worth=worth)


def _longer(model: Model, solution: Solution, quote: float) -> Solution:
    """Solve the same strategy again, on a table that is twice as long."""
    limit = problem_of(model).max_stocks
    if len(solution.values) == limit:
        raise ModelError(
            f"quote is {quote:g}, at which the firm would buy more than the limit of {limit - 1:,} "
            "units; check the quote's unit, or give the model a capacity."
        )
    stocks = min(max(2 * len(solution.values), _FIRST_STOCKS), limit)
    bid = static_bid_of(solution)
    bids = [bid] if solution.strategy == "SB" and bid < math.inf else None
    return solve_from(model, solution.strategy, stocks - 1, bids)


def static_bid_of(solution: Solution) -> float:
    """Return SB's one bid, which is inf if it declines every job."""
    return float(solution.policy.bids_before_trading.min())
