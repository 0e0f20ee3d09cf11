"""All that sets the four strategies apart: what each may buy, and what it may bid."""

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from ..policy.plan import Plan
from ..policy.tables import BaseStock, Bids, Tables, Trades, TradeTable
from ..problem.offers import FIXED, Offers, make_offers
from ..problem.problem import Problem
from .operator import Decisions, apply_operator
from .optimise import refine_bids
from .request import Freedom

STRATEGIES = ("ZI", "MB", "SB", "DB")


def freedom_of(problem: Problem, strategy: str) -> Freedom:
    """Check a strategy's name, and return what it may buy."""
    if checks.choice("strategy", strategy, STRATEGIES) == "ZI":
        return Freedom(room=0, buys_ahead=False)
    room = problem.max_rows if problem.capacity is None else problem.capacity
    return Freedom(room=room, buys_ahead=True)


def constant_offers(problem: Problem, bid: float) -> Offers:
    """Return SB's one bid."""
    t = problem.terms
    chances = problem.chances(np.full(t.arrivals.shape, bid), t.prices)
    return make_offers(FIXED, chances.shape, bid, chances)


def myopic_offers(problem: Problem) -> Offers:
    """Return ZI's and MB's bids, which are best for material that is bought when needed."""
    costs = problem.unit_costs.myopic
    bids = np.empty(costs.shape)
    chances = np.empty(costs.shape)
    levels = np.arange(costs.shape[1])
    for k, bidder in enumerate(problem.bidders):
        bids[k], chances[k] = bidder.best(costs[k], levels)
    return make_offers(FIXED, costs.shape, bids, chances)


def decide(problem: Problem, values: Floats, strategy: str, static_bid: float | None) -> Decisions:
    """Find a strategy's best decisions against any values."""
    freedom = freedom_of(problem, strategy)
    if strategy == "DB":
        offers = problem.offers
    elif strategy == "SB":
        offers = constant_offers(problem, checks.number("static_bid", static_bid))
    else:
        offers = myopic_offers(problem)
    holding = problem.holding.rows(0, len(values))
    found, _ = apply_operator(problem, offers, holding, values, freedom)
    if len(offers.menu):
        missed, _ = refine_bids(problem, problem.bidders, found)
        found.residual[:] += missed
    return found


def policy_tables(problem: Problem, strategy: str, found: Decisions) -> Tables:
    """Turn the operator's decisions into a policy's tables."""
    moved = found.moves.after_move
    sizes = tuple(kind.size for kind in problem.kinds)
    trades: Trades
    if problem.concave or len(moved) == 1:
        trades = BaseStock(
            base=moved[0].copy(), most=len(moved) - 1, sizes=sizes, later=found.later
        )
        shown = found.bids
    else:
        trades = TradeTable(
            moved=moved,
            orders=_orders_on_win(problem, found),
            refills=problem.trades_on_win,
            sizes=sizes,
            later=found.later,
        )
        shown = np.take_along_axis(found.bids, moved[None], 1)
    bids = Bids(
        made=found.bids,
        shown=shown,
        kinds=problem.kinds,
        follow_price=strategy != "SB",
        costs=found.costs if strategy == "DB" else None,
    )
    return Tables(trades=trades, bids=bids)


def _orders_on_win(problem: Problem, found: Decisions) -> Ints:
    stock = np.arange(len(found.residual))
    shortfall = (problem.terms.sizes[:, None] - stock).astype(np.int32)
    orders = found.moves.after_win + shortfall[..., None]
    if found.later is not None:
        orders -= found.later
    return orders


def base_stock_plan(problem: Problem, found: Decisions) -> Plan:
    """Return what `make_plan` would find for a concave problem's own policy, which is at hand."""
    moves = found.moves
    stock = np.arange(float(len(found.residual)))
    return Plan(
        after_move=moves.after_move,
        after_win=moves.after_win,
        later=np.zeros(moves.after_win.shape, np.int32) if found.later is None else found.later,
        bids=found.bids,
        chances=moves.chances,
        holding=problem.holding.cash(stock, problem.terms.prices),
        base_stocks=True,
    )
