"""What the firm must do at a win, and what it then expects to earn."""

import math
from collections.abc import Iterator, Sequence

from .._support.record import amount
from .quotes import PricedJob


def steps_for(jobs: Sequence[PricedJob]) -> Iterator[str]:
    """Write the sentences under the table, for the jobs that get a bid."""
    bid_for = [job for job in jobs if job.quote.bid < math.inf]
    for job in bid_for:
        yield from _trades(job)
        yield _profit(job)
    if any(not math.isnan(job.quote.markup) for job in bid_for):
        yield (
            "A mark-up is measured over the job's own cost plus its material at today's price, "
            "and not over its expected cost."
        )


def _profit(job: PricedJob) -> str:
    quote = job.quote
    result = "profit" if quote.profit_if_won >= 0 else "loss"
    return (
        f"If {job.label} is won, its expected cost is {amount(quote.expected_cost)}, which leaves "
        f"a {result} of {amount(abs(quote.profit_if_won))}."
    )


def _trades(job: PricedJob) -> Iterator[str]:
    """Name each trade and contract that a job's bid counts on."""
    quote = job.quote
    if quote.buy_now:
        stored = f", to be stored for {_months(job.project.lag)}" if job.project.lag else ""
        yield f"If {job.label} is won, buy {_units(quote.buy_now)} for it at the win{stored}."
    if job.traded_for_stock > 0:
        yield f"If {job.label} is won, buy {job.traded_for_stock:,} more for stock at the win."
    elif job.traded_for_stock < 0:
        yield f"If {job.label} is won, sell {-job.traded_for_stock:,} from stock at the win."
    if job.kind.lag is None:
        return
    contract = job.kind.lag.contract
    if covered := contract.share * quote.buy_later:
        units = _units(covered)
        when = _months(contract.lag)
        if contract.is_option:
            yield (
                f"If {job.label} is won, buy call options on {units}, at a strike of "
                f"{amount(quote.cover_price)}, that expire in {when}. The premium is "
                f"{amount(quote.premium)} a unit, or {amount(quote.premium * covered)} in all."
            )
        else:
            yield (
                f"If {job.label} is won, buy {units} forward at {amount(quote.cover_price)} a "
                f"unit, for delivery in {when}."
            )
    if contract.escalation:
        yield (
            f"Bid for {job.label} with an escalation clause, which passes "
            f"{contract.escalation:.0%} of any change in the price to the client."
        )


def _units(count: float) -> str:
    return f"{count:,.10g} unit{'s' * (count != 1)}"


def _months(years: float) -> str:
    return f"{12 * years:.3g} month{'s' * (12 * years != 1)}"
