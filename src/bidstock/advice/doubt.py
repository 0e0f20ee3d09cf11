"""How far today's order rests on the forecast's speed of reversion."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from .._support.checks import ConvergenceError, ModelError
from ..estimation.forecast import Forecast, with_reversion
from ..model.model import Model, on_chain, projects_of
from .order import solve_for_today
from .today import today_on


class Doubt:
    """The range of a forecast's order. It takes two more solves, so it waits to be asked for."""

    def __init__(
        self,
        model: Model,
        strategy: str,
        inventory: int,
        price: float,
        quote: float | None,
        order: int,
    ):
        self.order = order
        self.order_at = partial(_order_at, model, strategy, inventory, price, quote)
        self.reversions = model.chain.reversion_range if isinstance(model.chain, Forecast) else ()

    @cached_property
    def range(self) -> tuple[int, int] | None:
        """The least and the most of three orders: today's, and one for each end of reversion."""
        orders = [self.order_at(reversion) for reversion in self.reversions]
        known = [order for order in orders if order is not None]
        if len(known) < 2:
            return None
        return min(self.order, *known), max(self.order, *known)

    def sentence(self) -> str | None:
        """Say so if the range is wider than the order, or cannot be found."""
        if self.range is None and self.reversions:
            return (
                "How sure the order is could not be worked out, because this model cannot be "
                "solved at an end of the forecast's range for how fast prices revert."
            )
        if self.range is None or self.range[1] - self.range[0] <= abs(self.order):
            return None
        least, most = self.range
        sale = ", where a negative order is a sale" if least < 0 else ""
        return (
            "The order is uncertain: within the forecast's 90% range for how fast prices revert, "
            f"it runs from {least:,} to {most:,}{sale}."
        )

    def __getstate__(self) -> dict[str, Any]:
        # The answer goes in place of the model, whose functions may not pickle.
        return {"order": self.order, "reversions": self.reversions, "range": self.range}


def _order_at(
    model: Model, strategy: str, inventory: int, price: float, quote: float | None, reversion: float
) -> int | None:
    """Solve on a new forecast's own levels, or else on those that the model was written for."""
    assert isinstance(model.chain, Forecast)
    rates_by_level = any(np.ndim(project.arrival_rate) for project in projects_of(model))
    for same_levels in [True] if rates_by_level else [False, True]:
        try:
            with np.errstate(all="ignore"):
                other = on_chain(model, with_reversion(model.chain, reversion, same_levels))
                today = today_on(other.chain, price, None)
                _, order = solve_for_today(other, strategy, today, inventory, quote)
                return order.units
        except (ModelError, ConvergenceError):
            continue
    return None
