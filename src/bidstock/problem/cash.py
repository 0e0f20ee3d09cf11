"""The cash and the change in stock of each event, for the operator and all analysis."""

from typing import NamedTuple

from .._support.checks import Ints
from .._support.jit import helper
from .terms import Terms


class Cash(NamedTuple):
    """The money that one event moves, by the names that `Performance` reports."""

    revenue: float
    resale_revenue: float
    material_cost: float
    project_cost: float
    order_cost: float
    holding_cost: float
    premium_cost: float
    escalation_revenue: float


class Win(NamedTuple):
    """How a won project is served."""

    kind: int
    before: int  # the stock
    after: int
    later: int  # the units left to buy when they are needed


@helper
def win_at(after_win: Ints, later: Ints, k: int, x: int, i: int) -> Win:
    """Look a win up in tables by [kind, x, level]. `later` is empty if nothing has a lag."""
    left = later[k, x, i] if later.size else 0
    return Win(k, x + 0, after_win[k, x, i] + 0, left + 0)  # adding makes them all int64


@helper
def trade_cash(t: Terms, units: int, price: float) -> Cash:
    """Buy some units, or sell them if they are negative."""
    if units > 0:
        return Cash(0.0, 0.0, units * price, 0.0, t.order_cost, 0.0, 0.0, 0.0)
    return Cash(0.0, -units * price * t.resale if units else 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@helper
def win_order(t: Terms, win: Win) -> int:
    """Return the units traded at a win."""
    return win.after - win.before + t.sizes[win.kind] - win.later


@helper
def win_cash(t: Terms, win: Win, bid: float, price: float) -> Cash:
    """Return what moves on the day of a win."""
    k = win.kind
    _, sold, bought, _, ordering, _, _, _ = trade_cash(t, win_order(t, win), price)
    premium = win.later * t.contracts[k].premium * max(price, 0.0) if win.later else 0.0
    return Cash(bid * t.sizes[k], sold, bought, t.project_costs[k], ordering, 0.0, premium, 0.0)


@helper
def later_cash(t: Terms, win: Win, i: int) -> Cash:
    """Return what is expected to move after a win at level i, in money at the win."""
    if not t.contracts.size:
        return trade_cash(t, 0, 0.0)
    seen = t.outlook[win.kind, i]
    size = t.sizes[win.kind]
    ordering = t.order_cost * t.contracts[win.kind].worth if win.later else 0.0
    bought = win.later * seen.material
    stored = (size - win.later) * seen.storage
    return Cash(0.0, 0.0, bought, 0.0, ordering, stored, 0.0, size * seen.escalation)


@helper
def net(cash: Cash) -> float:
    """Return what comes in less what goes out."""
    paid = cash.material_cost + cash.order_cost + cash.project_cost
    paid += cash.holding_cost + cash.premium_cost
    return cash.revenue + cash.resale_revenue + cash.escalation_revenue - paid


@helper
def added(a: Cash, times: float, b: Cash) -> Cash:
    """Return a + times · b."""
    first = a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2], a[3] + times * b[3]
    last = a[4] + times * b[4], a[5] + times * b[5], a[6] + times * b[6], a[7] + times * b[7]
    return Cash(*(first + last))


@helper
def spot_margin(t: Terms, k: int, bid: float, price: float) -> float:
    """Return what a win earns over its own cost and its material at the spot price."""
    return (bid - price) * t.sizes[k] - t.project_costs[k]


@helper
def friction(t: Terms, units: int, price: float) -> float:
    """Return what a trade costs beyond the spot value of its units."""
    return -net(trade_cash(t, units, price)) - units * price
