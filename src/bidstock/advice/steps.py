"""What the firm must do at a win, beyond providing the job's material."""

import math
from collections.abc import Iterator

from .._support.record import amount
from .quotes import PricedJob


def steps_for(job: PricedJob) -> Iterator[str]:
    """Name each trade and contract that a job's bid counts on."""
    quote = job.quote
    if quote.bid == math.inf:
        return
    if job.traded_for_stock > 0:
        yield f"If {job.label} is won, buy {job.traded_for_stock:,} more for stock at the win."
    elif job.traded_for_stock < 0:
        yield f"If {job.label} is won, sell {-job.traded_for_stock:,} from stock at the win."
    if job.kind.lag is None:
        return
    contract = job.kind.lag.contract
    if covered := contract.share * quote.buy_later:
        units = f"{covered:,.10g} unit{'s' * (covered != 1)}"
        when = f"{12 * contract.lag:.3g} month{'s' * (12 * contract.lag != 1)}"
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
