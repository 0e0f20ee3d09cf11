"""The parts of a gain."""

from collections.abc import Mapping
from typing import Any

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
