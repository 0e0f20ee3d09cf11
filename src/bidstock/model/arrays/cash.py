"""The parts of a gain, and the cash that a trade moves."""

from collections.abc import Mapping
from typing import Any

from ..._support.jit import helper
from .terms import Terms

# How each part counts, by the names that `Performance` reports.
SIGNS = {
    "revenue": 1,
    "resale_revenue": 1,
    "escalation_revenue": 1,
    "material_cost": -1,
    "holding_cost": -1,
    "project_cost": -1,
    "order_cost": -1,
    "premium_cost": -1,
    "risk_charge": -1,
}


def net(parts: Mapping[str, Any]) -> Any:
    """Return what comes in less what goes out."""
    return sum(SIGNS[name] * amount for name, amount in parts.items())


@helper
def trade_cost(terms: Terms, units: int, price: float) -> float:
    """Return what buying some units costs. A sale has negative units, and a negative cost."""
    if units > 0:
        return units * price + terms.order_cost
    return units * price * terms.resale
