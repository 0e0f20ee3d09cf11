"""A policy laid out as tables for one model, which need not be the one that it was made for."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.checks import Bools, Floats, Ints
from .._support.jit import helper
from ..model.arrays.problem import checked_stock
from ..model.arrays.terms import Terms
from ..model.arrays.trade_cost import order_cost
from ..model.model import Model, problem_of
from ..model.price_chain import regime_names, same_regimes
from ..operators.t_uniformized import Transitions
from ..policy.policy import Policy, covered_stock, policy_from, tables_of
from ..policy.tables import BaseStock, Trades, TradeTable, left_for_later, of_kind


class Plan(NamedTuple):
    """What happens in each state, at the levels' own prices."""

    after_move: Ints  # [x, level]
    after_win: Ints  # [kind, x, level]
    later: Ints  # [kind, x, level]: the units left to buy later
    bids: Floats  # [kind, x, level]
    chances: Floats  # [kind, x, level]
    holding: Floats  # [x, level]: in cash
    base_stocks: bool  # whether base stocks decide and every size is 1


def transitions_of(plan: Plan) -> Transitions:
    """Return how a plan moves the firm from state to state."""
    return Transitions(plan.after_move, plan.after_win, plan.chances)


@helper
def order_on_win(terms: Terms, plan: Plan, k: Any, x: Any, i: Any) -> Any:
    """Return the units traded at a win. Outside kernels, the indices may be arrays."""
    return plan.after_win[k, x, i] - x + terms.sizes[k] - plan.later[k, x, i]


def make_plan(model: Model, policy: Policy, inventory: int = 0) -> Plan:
    """Check that a policy can run on a model, and tabulate the stocks that it can reach."""
    problem = problem_of(model)
    terms = problem.terms
    trades = tables_of(policy).trades
    _check_fit(model, policy)
    if inventory:
        covered_stock(policy, inventory)
    if isinstance(trades, BaseStock):
        bought_to = int(trades.base.max())
        _check_capacity(model, bought_to)
        stocks = max(inventory, bought_to) + 1
        after_move, after_win = stocks_after(trades, terms, stocks)
    else:
        after_move, after_win = _reachable_stocks(model, trades, inventory)
        stocks = len(after_move)
    later = units_later(trades, terms, problem.lags, stocks)
    bids = np.empty(after_win.shape)
    bids[:] = tables_of(policy).bids.made[:, :stocks]
    simple = isinstance(trades, BaseStock) or (not trades.refills and policy.base_stock is not None)
    plan = Plan(
        after_move=after_move,
        after_win=after_win,
        later=later,
        bids=bids,
        chances=problem.chances(bids, terms.prices),
        holding=problem.holding.cash_table(0, stocks),
        base_stocks=simple and all(kind.size == 1 for kind in problem.kinds),
    )
    if terms.costs.forbids:
        _refuse_forbidden_orders(model, plan, inventory, tables_of(policy).bids.follow_price)
    return plan


def forbidden_wins(terms: Terms, plan: Plan) -> Bools:
    """Mark the states, by [kind, x, level], in which a win would take a forbidden purchase."""
    return _are_forbidden(terms, _orders_on_wins(terms, plan)) | _are_forbidden(terms, plan.later)


def _are_forbidden(terms: Terms, orders: Ints) -> Bools:
    """Mark the orders, by [..., level], that cannot be placed."""
    return np.isinf(order_cost(terms.costs, orders, np.arange(terms.prices.size)))


def _orders_on_wins(terms: Terms, plan: Plan) -> Ints:
    kinds, stocks, levels = plan.after_win.shape
    k, x, level = np.ogrid[:kinds, :stocks, :levels]
    return order_on_win(terms, plan, k, x, level)


def _refuse_forbidden_orders(model: Model, plan: Plan, inventory: int, follows_price: bool) -> None:
    """Refuse a plan that buys a forbidden quantity, at any stock that it can come to hold."""
    terms = problem_of(model).terms
    arrives = terms.arrivals[:, None] > 0
    wins = arrives & (plan.chances > 0)
    # At an actual price, a policy that follows it may bid where its table declines.
    may_win = wins | (arrives & follows_price & ~forbidden_wins(terms, plan))
    orders_on_wins = _orders_on_wins(terms, plan)
    reached = {inventory}
    pending = [inventory]
    while pending:
        x = pending.pop()
        won = wins[:, x]
        orders = np.vstack(
            [plan.after_move[x] - x, orders_on_wins[:, x] * won, plan.later[:, x] * won]
        )
        if (refused := _are_forbidden(terms, orders)).any():
            n, level = np.argwhere(refused)[0]
            raise _forbidden_order(model, int(orders[n, level]), x, int(level))
        following = {*plan.after_move[x].tolist(), *plan.after_win[:, x][may_win[:, x]].tolist()}
        pending += following - reached
        reached |= following


def _forbidden_order(model: Model, units: int, stock: int, level: int) -> ValueError:
    found = f"policy buys {units:,} in one purchase when its stock is {stock:,}"
    if model.chain.regimes is not None and problem_of(model).trade_cost.at_level(level).is_shut:
        return ValueError(
            f"{found}, in the regime {model.chain.regimes[level]!r}, where the model's order_cost "
            "shuts the market. Solve this model, or write rules that buy nothing there, and that "
            "decline what the stock cannot serve."
        )
    return ValueError(
        f"{found}, and the model's order_cost forbids that quantity. Solve this model, or write "
        "rules that buy allowed quantities, at a win too, and that otherwise decline."
    )


def ready_for(model: Model, policy: Policy, inventory: int, name: str = "inventory") -> Policy:
    """Check the stock that a run starts with, and return a policy whose tables cover it."""
    tables = tables_of(policy)
    if not tables.any_stock:
        covered_stock(policy, inventory, name)
    checked_stock(name, inventory, problem_of(model).max_stocks, model.capacity)
    if inventory > policy.max_inventory:
        return policy_from(policy.chain, tables.using_up(inventory))
    return policy


def _check_fit(model: Model, policy: Policy) -> None:
    ours = model.chain.prices
    theirs = policy.chain.prices
    if ours is not theirs and (
        ours.size != theirs.size or abs(ours - theirs).max() > 1e-9 * abs(ours).max()
    ):
        raise ValueError(
            f"policy is for {theirs.size} levels from {theirs[0]:g} to {theirs[-1]:g}, and the "
            f"model has {ours.size} from {ours[0]:g} to {ours[-1]:g}; use the same levels in both. "
            "To run its rules on this chain, tabulate them there with Policy.from_function("
            "model.chain, policy.order, policy.bid, policy.max_inventory, "
            "lambda stock, price: policy.order(stock, price, won=True))."
        )
    if not same_regimes(policy.chain, model.chain):
        raise ValueError(
            f"policy is for the regimes {checks.show(regime_names(policy.chain))}, and the model "
            f"has {checks.show(regime_names(model.chain))}; use the same regimes in both, in the "
            "same order at every price."
        )
    trades = tables_of(policy).trades
    sizes = [kind.size for kind in problem_of(model).kinds]
    if len(trades.sizes) not in (1, len(sizes)):
        raise ValueError(
            f"policy bids for {len(trades.sizes)} kinds of project, and the model has "
            f"{len(sizes)}; use the same kinds in both."
        )
    if any(size != of_kind(trades.sizes, k) for k, size in enumerate(sizes)):
        found = f"policy is for projects of size {list(trades.sizes)}, and the model's have size "
        if isinstance(trades, TradeTable) and not trades.any_size:
            raise ValueError(f"{found}{sizes}; use the same sizes in both.")
        checks.warn(
            f"{found}{sizes}. It serves those here, so its own answers at a win differ from what "
            f"it does. Make it with sizes={sizes}, or solve this model."
        )


def _check_capacity(model: Model, bought_to: int) -> None:
    if model.capacity is not None and bought_to > model.capacity:
        raise ValueError(
            f"policy holds up to {bought_to} units, but the model's capacity is {model.capacity}; "
            "solve with that capacity, or raise it."
        )


def units_later(trades: Trades, terms: Terms, lagged: Iterable[int], stocks: int) -> Ints:
    """Tabulate the units left to buy later. For a kind with no lag, later is at once."""
    later = np.zeros((terms.sizes.size, stocks, terms.prices.size), np.int32)
    for k in lagged:
        x, level = np.ogrid[:stocks, : terms.prices.size]
        later[k] = left_for_later(trades, k, int(terms.sizes[k]), x, level)
    return later


def stocks_after(trades: Trades, terms: Terms, stocks: int) -> tuple[Ints, Ints]:
    """Tabulate the stock after a price move, and after a win of each kind."""
    x = np.arange(stocks, dtype=np.int32)[:, None]
    level = np.arange(terms.prices.size)
    after_win = np.empty((terms.sizes.size, x.size, level.size), np.int32)
    for k, size in enumerate(terms.sizes.tolist()):
        needed = size - left_for_later(trades, k, size, x, level)
        after_win[k] = trades.order_on_win(k, size, x, level) + (x - needed)
    return np.ascontiguousarray(trades.after_move(x, level)), after_win


def _reachable_stocks(model: Model, trades: TradeTable, inventory: int) -> tuple[Ints, Ints]:
    """Check a table's trades, and cut it off at the most stock that it comes to hold."""
    terms = problem_of(model).terms
    last = len(trades.moved) - 1
    after_move, after_win = stocks_after(trades, terms, last + 1)
    if after_win.min() < 0 or after_win.max() > last:
        k, x, i = np.argwhere((after_win < 0) | (after_win > last))[0]
        raise ValueError(
            f"policy's order_on_win({x}, {terms.prices[i]:g}) leaves {after_win[k, x, i]} in stock "
            f"after a project of size {terms.sizes[k]}; make it leave from 0 to "
            f"max_inventory={last}."
        )
    stock = np.arange(last + 1)
    highest = np.maximum(after_move.max(axis=1), after_win.max(axis=(0, 2)))
    closed = np.maximum.accumulate(highest) <= stock
    stocks = inventory + int(closed[inventory:].argmax()) + 1
    _check_capacity(model, int(highest[:stocks].max(initial=0, where=(highest > stock)[:stocks])))
    after_move = after_move[:stocks]
    if not terms.costs.can_sell:
        sells_on_win = trades.orders is not None and (trades.orders[:, :stocks] < 0).any()
        if sells_on_win or (after_move < stock[:stocks, None]).any():
            raise ValueError("policy sells stock, but the model's resale is None; pass resale=.")
    return after_move, np.ascontiguousarray(after_win[:, :stocks])
