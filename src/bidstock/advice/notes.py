"""What a user would want to be told beside the figures, in plain words."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._support.record import amount
from ..model.model import Model
from ..model.price_chain import variance_rates
from ..model.project import counted_cost, missing_labour
from ..solvers.solve import Solution
from .quotes import PricedJob
from .reasons import HOPELESS, why_declined, why_hopeless, why_low

_FAR = 0.05  # of the cost that a curve marks up, by which a job's own may differ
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


def notes_on_jobs(
    model: Model, strategy: str, jobs: Sequence[PricedJob], price: float
) -> list[str]:
    """Speak of each job. Jobs with the same finding share a note, in which {} names them."""
    findings: dict[str, list[str]] = {}
    for job in jobs:
        for finding in _findings(model, strategy, job, price):
            findings.setdefault(finding, []).append(job.label)
    return [finding.format(" and ".join(labels)) for finding, labels in findings.items()]


def _findings(model: Model, strategy: str, job: PricedJob, price: float) -> Iterator[str]:
    quote = job.quote
    if quote.bid == math.inf:
        yield "Decline {}" + why_declined(model, strategy, job, price) + "."
    elif quote.bid < quote.cost:
        reason = why_low(model, strategy, job, price)
        yield "The bid for {} is below cost at today's price" + reason + "."
    if quote.bid < math.inf and quote.chance < HOPELESS:
        yield "The bid for {} would almost never win." + why_hopeless(model, strategy, job, price)
    counted = counted_cost(job.project)
    if counted is None or missing_labour(job.project, ""):  # which has a note of its own
        return
    if abs(job.kind.own_cost - counted) > _FAR * abs(price + counted):
        yield (
            f"The own cost of {{}} is {amount(job.kind.own_cost)} a unit, but the win curve has "
            f"other_cost={amount(counted)}. The bid takes rivals to mark up that figure. If their "
            "costs are like the firm's, use a MarkupWin with whole_cost=True."
        )
