"""What a user would want to be told beside the figures, in plain words."""

import math
from collections.abc import Iterator, Sequence

from .._support.record import amount
from ..model.model import Model, problem_of
from ..model.price_chain import variance_rates
from ..model.project import counted_cost, missing_labour
from ..solvers.solve import Solution
from .quotes import PricedJob, Today
from .reasons import HOPELESS, why_declined, why_hopeless, why_low

_FAR = 0.05  # of the cost that a curve marks up, by which a job's own may differ
_LARGE_BET = 0.25  # of a year's gain, at stake in a year's typical move of the price


def notes_on_the_firm(model: Model, solution: Solution, today: Today) -> Iterator[str]:
    """Speak of the price, the stock and the order."""
    chain = model.chain
    stock = today.stock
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


def note_on_the_yard(
    model: Model, own_jobs: Sequence[PricedJob], asked: Sequence[PricedJob], today: Today
) -> Iterator[str]:
    """Say so if the stock and the units set aside would not fit, though the model lets them.

    Those units are the usual number if today's price lasted, or any one job's if that is more.
    """
    if model.capacity is None:
        return
    usual = 0.0
    for job, rates in zip(own_jobs, problem_of(model).terms.arrivals, strict=True):
        usual += rates[today.level] * job.quote.chance * job.project.lag * _stored(job)
    waiting = round(max(usual, *map(_stored, asked)))
    if waiting and today.stock + waiting > model.capacity:
        yield (
            f"At this price, about {waiting:,} units would be set aside for jobs that are won and "
            f"waiting. With the stock that makes {today.stock + waiting:,}, above the capacity of "
            f"{model.capacity:,}. The model lets such units take no room, so find room for them, "
            "or buy them later."
        )


def _stored(job: PricedJob) -> int:
    """Return the units that a win adds to the yard until they are needed."""
    return job.quote.buy_now if job.project.lag and job.quote.bid < math.inf else 0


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
    yield from _cover_that_adds_risk(job)
    counted = counted_cost(job.project)
    if counted is None or missing_labour(job.project, ""):  # which has a note of its own
        return
    if abs(job.kind.own_cost - counted) > _FAR * abs(price + counted):
        yield (
            f"The own cost of {{}} is {amount(job.kind.own_cost)} a unit, but the win curve has "
            f"other_cost={amount(counted)}. The bid takes rivals to mark up that figure. If their "
            "costs are like the firm's, use a MarkupWin with whole_cost=True."
        )


def _cover_that_adds_risk(job: PricedJob) -> Iterator[str]:
    """Find a cover that leaves a unit more exposed to the price than it would be with none."""
    lag = job.kind.lag
    if lag is None or not job.quote.buy_later or job.quote.bid == math.inf:
        return
    contract = lag.contract
    uncovered = 1 - contract.escalation  # the share of a change in the price that the firm bears
    if abs(lag.later.exposure) > uncovered + 1e-9:
        remedy = f"or give it share={uncovered:.2g} at most" if uncovered else "or the clause"
        yield (
            f"The cover on {{}} adds risk. The client already takes {contract.escalation:.0%} of "
            "any change in the price, so the cover is an open bet that the price will rise. Drop "
            f"the cover, {remedy}."
        )
