"""What a quote is worth, what the firm must do at a win, and what it then expects to earn."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from .._support.record import amount
from .bids import PricedJob
from .order import Order


def step_on_the_quote(order: Order) -> Iterator[str]:
    """Say what a quote below the market's price adds."""
    if order.quote is None:
        return
    if order.units <= 0:
        yield (
            f"Buy nothing at the quote of {amount(order.quote)}. No purchase pays, of those that "
            "the strategy, the supplier's terms and the capacity allow."
        )
        return
    usual = f"buying {order.usual:,}" if order.usual >= 0 else f"selling {-order.usual:,}"
    yield (
        f"The quote is worth {amount(order.worth)} to the firm, against {usual} at the market's "
        "price."
    )


def steps_for(jobs: Sequence[PricedJob], regime: Any, one_offs: bool) -> Iterator[str]:
    """Write the sentences under the table, for the jobs that get a bid."""
    bid_for = [job for job in jobs if job.row.bid < math.inf]
    for job in bid_for:
        if job.rival_cost is not None:
            yield (
                f"The bid for {job.label} is a mark-up of {job.row.total / job.rival_cost - 1:.1%} "
                f"over the rivals' cost of {amount(job.rival_cost)}."
            )
        yield from _trades(job)
        yield from _contracts(job, one_offs)
        yield _profit(job)
        if job.next_regime != regime:
            effect = "costs the firm" if job.regime_cost >= 0 else "brings the firm"
            yield (
                f"If {job.label} is won, the regime becomes {job.next_regime!r}, which {effect} "
                f"{amount(abs(job.regime_cost))} in later profit. Its break-even counts that."
            )
    if any(not math.isnan(job.row.markup) for job in bid_for):
        yield (
            "A mark-up is measured over the job's own cost plus its material at today's price, "
            "and not over its expected cost."
        )


def _profit(job: PricedJob) -> str:
    row = job.row
    result = "profit" if row.profit_if_won >= 0 else "loss"
    return (
        f"If {job.label} is won, its expected cost is {amount(row.expected_cost)}, which leaves "
        f"a {result} of {amount(abs(row.profit_if_won))}."
    )


def _trades(job: PricedJob) -> Iterator[str]:
    """Name the one trade that a job's bid counts on at the win."""
    own = job.row.buy_now
    more = job.traded_for_stock
    stored = f", to be stored for {_months(job.project.lag)}" if job.project.lag else ""
    if own and more:
        yield (
            f"If {job.label} is won, buy {_units(own + more)} at the win: {more:,} for stock, and "
            f"{own:,} for it{stored}."
        )
    elif own:
        yield f"If {job.label} is won, buy {_units(own)} for it at the win{stored}."
    elif more > 0:
        yield f"If {job.label} is won, buy {more:,} more for stock at the win."
    elif more < 0:
        yield f"If {job.label} is won, sell {-more:,} from stock at the win."


def _contracts(job: PricedJob, is_one_off: bool) -> Iterator[str]:
    """Name each contract that a bid counts on, and any that a one-off job took from the model."""
    if job.kind.lag is None:
        return
    row = job.row
    contract = job.kind.lag.contract
    if covered := contract.share * row.buy_later:
        units = _units(covered)
        when = _months(contract.lag)
        if contract.is_option:
            yield (
                f"If {job.label} is won, buy call options on {units}, at a strike of "
                f"{amount(row.cover_price)}, that expire in {when}. The premium is "
                f"{amount(row.premium)} a unit, or {amount(row.premium * covered)} in all."
            )
        else:
            yield (
                f"If {job.label} is won, buy {units} forward at {amount(row.cover_price)} a "
                f"unit, for delivery in {when}."
            )
    elif is_one_off:
        cover = "an option" if contract.is_option else "a forward"
        cover = f"{cover} on any units bought later" if contract.share else "no cover"
        yield f"The bid for {job.label} is for a lag of {_months(contract.lag)}, with {cover}."
    if contract.escalation:
        yield (
            f"Bid for {job.label} with an escalation clause, which passes "
            f"{contract.escalation:.0%} of any change in the price to the client."
        )


def _units(count: float) -> str:
    return f"{count:,.10g} unit{'s' * (count != 1)}"


def _months(years: float) -> str:
    return f"{12 * years:.3g} month{'s' * (12 * years != 1)}"
