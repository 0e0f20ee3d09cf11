"""What a user would want to be told beside the figures, in plain words."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .._support.record import amount
from ..model.model import Model
from ..model.price_chain import variance_rates
from ..solvers.solve import Solution
from .quotes import Quote

_LARGE_BET = 0.25  # of a year's gain, at stake in a year's typical move of the price


class Today(NamedTuple):
    """The firm's state, and its trade."""

    price: float
    level: int
    off_chain: bool
    inventory: int
    order: int


def notes_on_the_firm(model: Model, solution: Solution, today: Today) -> Iterator[str]:
    """Speak of the price, the stock and the order."""
    chain = model.chain
    stock = today.inventory + today.order
    if today.off_chain:
        yield (
            f"The price of {amount(today.price)} is outside the chain's range, "
            f"{amount(chain.edges[0])} to {amount(chain.edges[-1])}, so the advice rests on the "
            "nearest level. Check its unit, or fit the chain again on prices that cover it."
        )
    if model.capacity is not None and stock > model.capacity:
        yield f"The stock of {stock:,} is above the capacity of {model.capacity:,}."
    if model.risk_tolerance is None and today.order > 0:
        at_stake = stock * math.sqrt(variance_rates(chain)[today.level])
        if at_stake > _LARGE_BET * solution.gain:
            yield (
                f"This order is a large bet on the price: a typical year's move changes the worth "
                f"of {stock:,} units by {amount(at_stake)}, against a yearly gain of "
                f"{amount(solution.gain)}. The model has no risk_tolerance; set one to bet less."
            )


def notes_on_jobs(strategy: str, quotes: dict[str, Quote]) -> Iterator[str]:
    """Speak of jobs that are declined, or bid below cost."""
    reasons: dict[str, list[str]] = {}
    for label, job in quotes.items():
        if job.bid == math.inf:
            reasons.setdefault("Decline {}: no bid that covers the cost could win.", []).append(
                label
            )
        elif job.bid < job.cost:
            reason = f"The bid for {{}} is below cost at today's price, {_why_low(strategy, job)}."
            reasons.setdefault(reason, []).append(label)
    for reason, labels in reasons.items():
        yield reason.format(" and ".join(labels))


def _why_low(strategy: str, job: Quote) -> str:
    if strategy == "SB":
        return "because SB makes one bid at every price"
    if strategy == "DB" and job.from_stock:
        return (
            "because the firm has more stock than it wants, and would rather use it up at a loss "
            "than keep it. If stock can be sold, give the model a resale"
        )
    return (
        "because the model expects the material to cost less when it is needed, or the client to "
        "pay for a rise. If that proves wrong, the job makes a loss"
    )
