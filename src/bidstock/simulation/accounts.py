"""The books that simulations and backtests keep, event by event.

What follows a win with a lag is booked in `commitments.py`.
"""

from typing import Any

from .._support.checks import Records
from .._support.jit import helper, record_type
from ..model.arrays.terms import Terms
from ..model.arrays.trade_cost import CostTable, trade_cost

PARTS = ("margin", "price_gain", "costs")  # of marked profit
ALL_PARTS = (*PARTS, "commitment_gain", "escalation", "premiums")  # with a lag
ACCOUNT = record_type(**dict.fromkeys(("cash", *ALL_PARTS), float))  # for each run, or each row


def profit_of(account: Any) -> Any:
    """Add up the parts of an account, or of many."""
    commitments = account["commitment_gain"] + account["escalation"] - account["premiums"]
    return account["margin"] + account["price_gain"] - account["costs"] + commitments


def add_accounts(total: Records, more: Records) -> None:
    """Add some accounts to as many others, in place."""
    for name in ("cash", *ALL_PARTS):
        total[name] += more[name]


@helper
def book_trade(account: Any, weight: float, costs: CostTable, units: int, i: int) -> None:
    """Enter a trade at the table's i-th price. What it costs beyond its spot value is lost."""
    cost = trade_cost(costs, units, i)
    account.cash -= weight * cost
    account.costs += weight * (cost - units * costs.prices[i])


@helper
def book_project(
    account: Any, weight: float, terms: Terms, k: int, bid: float, price: float
) -> None:
    """Enter a won project, apart from any trade for it."""
    account.cash += weight * (bid * terms.sizes[k] - terms.project_costs[k])
    account.margin += weight * ((bid - price) * terms.sizes[k] - terms.project_costs[k])


@helper
def book_cost(account: Any, amount: float) -> None:
    """Enter a cost that is paid in cash."""
    account.cash -= amount
    account.costs += amount
