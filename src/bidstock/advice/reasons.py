"""Why a bid is what it is.

A bid is the best one against a *planned cost*, which differs from the job's cost at today's price
by a few known parts. A part is given as a reason only if the finding would vanish without it.
"""

import math
from collections.abc import Callable

import numpy as np

from .._support.record import amount
from ..model.model import Model
from ..model.project import counted_cost
from .bids import PricedJob

HOPELESS = 0.02  # a chance of winning

_LOWERS_COST = {
    "stock": "the firm has more stock than it wants, and would rather use it up than keep it",
    "price": "the model expects the material to cost less when it is needed",
    "covered price": "the cover is expected to make the material cost less when it is needed",
    "discount": "the material is paid for later than the bid is, and the model discounts that cost",
    "order": "the supplier gives a discount on the purchase",
    "escalation": "the model expects the client to pay for a rise in the price",
    "risk": "the job's price risk offsets that of the firm's other open jobs",
    "regime": "a win leads to a regime that is better for the firm",
}
_RAISES_COST = {
    "price": "the rise in the price that the model expects before the material is needed",
    "covered price": "the higher price that is expected under its forward or option",
    "escalation": "the fall in the price that the client is expected to get back",
    "risk": "the charge for its risk",
    "storage": "the storage of its material",
    "premium": "the option's premium",
    "order": "the order cost",
    "stock": "the worth of the stock that it would use",
    "regime": "the later work that a win would cost the firm",
}


def why_low(model: Model, strategy: str, job: PricedJob, price: float) -> str:
    """Say why a bid is below the job's cost at today's price, or nothing if that is not plain."""
    if strategy == "SB":
        return ", because SB makes one bid at every price"
    savings = {name: -part for name, part in _parts(model, strategy, job, price).items()}
    causes = _causes(savings, _LOWERS_COST, lambda saved: job.row.bid + saved >= job.row.cost)
    reason = ", because " + ", and because ".join(map(_LOWERS_COST.__getitem__, causes))
    if {"price", "escalation"} & set(causes):
        reason += ". If that proves wrong, the job makes a loss"
    if "stock" in causes and model.resale is None:
        reason += ". If stock can be sold, give the model a resale"
    return reason if causes else ""


def why_declined(model: Model, strategy: str, job: PricedJob, price: float) -> str:
    """Say why no bid pays, or nothing if that is not plain."""
    if not job.can_take:
        return f": after_win allows no win in the regime {job.next_regime!r}"
    if job.planned_cost == math.inf and job.spot.trade_cost.is_shut:
        return (
            ": the market is shut, and this strategy would have to buy for it or bid as if it did"
        )
    if job.planned_cost == math.inf:
        return ": this strategy has no way to serve it with the quantities that order_cost allows"
    if strategy == "SB":
        return ": SB makes one bid for every job, and none earns the firm more than declining them"
    if not _chance(job, job.row.cost, price):
        return ": no bid that covers the cost could win"
    parts = _parts(model, strategy, job, price)
    causes = _causes(
        parts, _RAISES_COST, lambda less: _chance(job, job.planned_cost - less, price) > 0
    )
    added = " and ".join(map(_RAISES_COST.__getitem__, causes))
    return f": a bid above its cost could win, but would not pay for {added}" if causes else ""


def why_hopeless(model: Model, strategy: str, job: PricedJob, price: float) -> str:
    """Say what probably keeps a bid from winning, or nothing if that is not plain."""

    def could_win(cost: float) -> bool:
        return _chance(job, job.kind.curve.best_bid(cost, price), price) >= HOPELESS

    counted = counted_cost(job.project)
    if not could_win(job.row.cost):
        if job.rival_cost is not None:
            return (
                f" It costs the firm {amount(job.row.cost * job.row.size)}, against the rivals' "
                f"{amount(job.rival_cost)}. Check that rival_costs is for the whole job."
            )
        if counted is not None and counted < job.kind.own_cost and could_win(price + counted):
            return (
                f" The likely cause is that its win curve marks up {amount(price + counted)} a "
                f"unit, while the job costs {amount(job.row.cost)}, so the curve leaves out "
                "labour. Give a MarkupWin whole_cost=True, or give the curve its other_cost."
            )
        return (
            f" On its win curve, even a bid at its cost of {amount(job.row.cost)} a unit wins "
            f"only {_chance(job, job.row.cost, price):.1%} of the time. Check that the curve is "
            "in the prices' money, per unit of material, and that the cost is for one whole job."
        )
    if strategy == "SB":
        return " The cause is that SB makes one bid at every price, and for every job."
    parts = _parts(model, strategy, job, price)
    causes = _causes(parts, _RAISES_COST, lambda less: could_win(job.planned_cost - less))
    added = " and ".join(map(_RAISES_COST.__getitem__, causes))
    return f" The cause is that the bid must also pay for {added}." if causes else ""


def _chance(job: PricedJob, bid: float, price: float) -> float:
    return float(job.kind.curve.chance(np.array(bid), np.array(price)))


def _causes(
    parts: dict[str, float], known: dict[str, str], explains: Callable[[float], bool]
) -> list[str]:
    """Return the largest one or two parts, if their sum explains a finding."""
    names = [name for name in known if parts.get(name, 0) > 0]
    names.sort(key=parts.__getitem__, reverse=True)
    for count in (1, 2):
        if names and explains(sum(parts[name] for name in names[:count])):
            return names[:count]
    return []


def _parts(model: Model, strategy: str, job: PricedJob, price: float) -> dict[str, float]:
    """Split the planned cost per unit, less the cost at today's price, into its parts."""
    kind = job.kind
    row = job.row
    if strategy != "DB":
        later = kind.size if kind.lag else 0  # the bid rests on buying when needed
        order = kind.size - later
        from_stock = 0
    else:
        later = row.buy_later
        order = row.buy_now + job.traded_for_stock
        from_stock = row.from_stock
    parts = {"order": float(kind.own_cash(order, later, job.spot)["order_cost"]) / kind.size}
    if strategy == "DB":
        parts["regime"] = job.regime_cost / kind.size
    if lag := kind.lag:
        cash = kind.cash_of_lag(later, job.spot)

        def part(name: str) -> float:
            return float(cash.get(name, 0.0)) / kind.size

        material = part("material_cost")
        undiscounted = material * math.exp(model.discount_rate * lag.contract.lag)
        rise = undiscounted - later / kind.size * price
        parts["covered price" if lag.contract.share else "price"] = rise
        parts["discount"] = material - undiscounted
        parts["escalation"] = -part("escalation_revenue")
        parts["risk"] = part("risk_charge")
        parts["storage"] = part("holding_cost")
        parts["premium"] = part("premium_cost")
    if from_stock:
        parts["stock"] = job.planned_cost - row.cost - sum(parts.values())
    return parts
