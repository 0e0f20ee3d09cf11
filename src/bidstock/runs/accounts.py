"""The books that simulations and backtests keep, event by event.

A commitment to buy later enters the cash at the day's price when it is made. Marking it then books
each change in its worth, until it is settled.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.jit import helper
from ..problem.cash import Win, friction, net, spot_margin, trade_cash, win_cash, win_order
from ..problem.lags import CONTRACT, later_price
from ..problem.terms import Terms

PARTS = ("margin", "price_gain", "costs")  # of marked profit
ALL_PARTS = (*PARTS, "commitment_gain", "escalation", "premiums")  # with a lag
ACCOUNT = np.dtype([(name, float) for name in ("cash", *ALL_PARTS)])  # one for each run, or row
Accounts = NDArray[Any]

COMMITMENT = np.dtype(
    [
        ("contract", CONTRACT),
        ("run", np.int64),
        ("due", float),  # the time of settlement
        ("price", float),  # at the win
        ("units", float),
        ("later", float),  # those of them that are not set aside
        ("order_cost", float),  # of buying those
        ("worth", float),  # the discount factor at the win
        ("stored", float),  # what storing one unit from time 0 had cost by the win
        ("expected", float),  # what was expected to move after the win
        ("gain", float),  # this and the next two are what has been booked so far
        ("escalation", float),
        ("costs", float),
    ]
)


@helper
def profit_of(a: Any) -> Any:
    """Add up the parts of an account, or of many."""
    commitments = a["commitment_gain"] + a["escalation"] - a["premiums"]
    return a["margin"] + a["price_gain"] - a["costs"] + commitments


@helper
def book_trade(account: Any, weight: float, t: Terms, units: int, price: float) -> None:
    """Enter a trade."""
    account.cash += weight * net(trade_cash(t, units, price))
    account.costs += weight * friction(t, units, price)


@helper
def book_win(account: Any, weight: float, t: Terms, win: Win, bid: float, price: float) -> None:
    """Enter a win."""
    cash = win_cash(t, win, bid, price)
    account.cash += weight * (net(cash) - win.later * price)
    account.margin += weight * spot_margin(t, win.kind, bid, price)
    account.costs += weight * friction(t, win_order(t, win), price)
    account.premiums += weight * cash.premium_cost


@helper
def book_cost(account: Any, amount: float) -> None:
    """Enter a cost that is paid in cash."""
    account.cash -= amount
    account.costs += amount


@helper
def mark(account: Any, c: Any, price: float, remaining: float, stored: float) -> None:
    """Value a commitment at a price. `stored` is what one unit costs to store until it is due."""
    then = c.worth * c.contract.worth
    gain = c.later * (c.worth * c.price - then * later_price(c.contract, c.price, price, remaining))
    escalation = then * c.contract.escalation * c.units * (price - c.price)
    costs = then * c.order_cost + (c.units - c.later) * (stored - c.stored)
    account.commitment_gain += gain - c.gain
    account.escalation += escalation - c.escalation
    account.cash += (gain - c.gain) + (escalation - c.escalation)
    book_cost(account, costs - c.costs)
    c.gain = gain
    c.escalation = escalation
    c.costs = costs
