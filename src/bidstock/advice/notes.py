"""What a user would want to be told beside the figures, in plain words."""

import math
from collections.abc import Iterable, Iterator, Sequence

from .._support import units
from .._support.record import amount
from ..estimation.calibrate import CalibratedChain
from ..estimation.forecast import Forecast, years_of_evidence
from ..model.model import Model, problem_of, projects_of
from ..model.price_chain import PriceChain, variance_rates
from ..model.project import counted_cost, missing_labour
from ..solvers.solve import Solution
from ..win.curves import MarkupWin
from .bids import PricedJob
from .order import Order
from .reasons import HOPELESS, why_declined, why_hopeless, why_low
from .today import Today

_FAR = 0.05  # of the cost that a curve marks up, by which a job's own may differ
_LARGE_BET = 0.25  # of a year's gain, at stake in a year's typical move of the price
_SHORT_HISTORY = 2.98  # years. Three calendar years of trading days fall a few days short of 3.
_DEAR_STORAGE = 3  # times the price, for a year


def notes_on_prices(today: Today, quote: float | None) -> Iterator[str]:
    """Speak of a price or a quote that may be a slip."""
    chain = today.chain
    if today.off_chain:
        yield (
            f"The price of {amount(today.price)} is outside the chain's range, "
            f"{amount(chain.edges[0])} to {amount(chain.edges[-1])}, so the advice rests on the "
            "nearest level. Check its unit, or fit the chain again on prices that cover it."
        )
    if isinstance(chain, Forecast) and (how := _far_from(today.price, chain.last_price)):
        yield (
            f"The price of {amount(today.price)} is {how} the forecast's last, "
            f"{amount(chain.last_price)}. It is probably in another unit."
        )
    if quote is not None and quote >= today.price:
        yield (
            f"The quote of {amount(quote)} is not below the market's price of "
            f"{amount(today.price)}, so the order is the usual one, at the market."
        )
    elif quote is not None and (how := _far_from(quote, today.price)):
        yield f"The quote of {amount(quote)} is {how} the price. It is probably in another unit."


def _far_from(stated: float, known: float) -> str | None:
    """Say how a sum differs from one that it should be near, if that suggests another unit."""
    if stated > units.OTHER_UNIT * known:
        return "over three times"
    return "under a third of" if stated < known / units.OTHER_UNIT else None


def notes_on_the_firm(
    model: Model, solution: Solution, today: Today, order: Order
) -> Iterator[str]:
    """Speak of the stock and the order."""
    chain = today.chain
    stock = order.stock
    if model.capacity is not None and stock > model.capacity:
        yield f"The stock of {stock:,} is above the capacity of {model.capacity:,}."
    if model.risk_tolerance is None and order.units > 0:
        at_stake = stock * math.sqrt(variance_rates(model.chain)[today.level])
        if at_stake > _LARGE_BET * solution.gain:
            yield (
                f"This order is a large bet on the price: a typical year's move changes the worth "
                f"of {stock:,} units by {amount(at_stake)}, against a yearly gain of "
                f"{amount(solution.gain)}. The model has no risk_tolerance; set one to bet less."
            )
    years = _years_of_history(chain)
    if order.units > 0 and years < _SHORT_HISTORY:
        yield (
            f"This order rests on a history of only {years:.2g} years, which is too short to show "
            "where the price tends to return. Fit on five years or more before you buy for stock."
        )
    storage = float(problem_of(model).holding.of_one_unit(model.chain.prices[[today.level]])[0])
    if storage > _DEAR_STORAGE * max(abs(today.price), abs(chain.mean)) > 0:
        yield (
            f"Storage for a year costs {amount(storage)} a unit, which is many times the price of "
            f"{amount(today.price)}. Check that the prices are for the same unit as holding and "
            "the win curve, and not per pound where those are per tonne."
        )


def _years_of_history(chain: PriceChain) -> float:
    """Return the years of prices behind a chain, or NaN if it was not fitted to any."""
    if isinstance(chain, Forecast):
        return years_of_evidence(chain)
    return float(chain.years.sum()) if isinstance(chain, CalibratedChain) else math.nan


def note_on_shared_stock(jobs: Sequence[PricedJob], stock: int) -> Iterator[str]:
    """Say so if the stock would not serve all the jobs that count on it."""
    counting = [job for job in jobs if job.row.from_stock and job.row.bid < math.inf]
    taken = sum(job.row.from_stock for job in counting)
    if taken > stock:
        yield (
            f"The bids for {' and '.join(job.label for job in counting)} count on the same stock: "
            f"together they take {taken:,} units of the {stock:,}. Each is priced as if it "
            "were the next one won, so ask again with the stock that is left after a win."
        )


def notes_on_one_offs(model: Model, jobs: Sequence[PricedJob]) -> list[str]:
    """Speak of what the jobs that the user brought may lack."""
    return _shared((job.label, finding) for job in jobs for finding in _omissions(model, job))


def _omissions(model: Model, priced: PricedJob) -> Iterator[str]:
    job = priced.project
    if priced.rival_cost is None and isinstance(job.win, MarkupWin) and job.win.whole_cost:
        yield "Rivals are taken to share the firm's cost for {}. If they may not, pass rival_costs."
    if job.after_win is None and problem_of(model).terms.changes_regime:
        yield (
            "There is no after_win on {}, though the firm's own jobs have one, so a win is priced "
            "as if it left the regime as it is. If it takes a crew, give it an after_win."
        )
    if not job.lag and all(project.lag for project in projects_of(model)):
        yield (
            "There is no lag on {}, though all of the firm's own jobs have one, so it is priced as "
            "a rush job that needs its material at the win. If it is not, give it a lag."
        )


def note_on_the_yard(
    model: Model,
    own_jobs: Sequence[PricedJob],
    asked: Sequence[PricedJob],
    today: Today,
    stock: int,
) -> Iterator[str]:
    """Say so if the stock and the units set aside would not fit, though the model lets them.

    Those units are the usual number if today's price lasted, or any one job's if that is more.
    """
    if model.capacity is None:
        return
    usual = 0.0
    for job, rates in zip(own_jobs, problem_of(model).terms.arrivals, strict=True):
        usual += rates[today.level] * job.row.chance * job.project.lag * _stored(job)
    waiting = round(max(usual, *map(_stored, asked)))
    if waiting and stock + waiting > model.capacity:
        yield (
            f"At this price, about {waiting:,} units would be set aside for jobs that are won and "
            f"waiting. With the stock that makes {stock + waiting:,}, above the capacity of "
            f"{model.capacity:,}. The model lets such units take no room, so find room for them, "
            "or buy them later."
        )


def _stored(job: PricedJob) -> int:
    """Return the units that a win adds to the yard until they are needed."""
    return job.row.buy_now if job.project.lag and job.row.bid < math.inf else 0


def notes_on_jobs(
    model: Model, strategy: str, jobs: Sequence[PricedJob], price: float
) -> list[str]:
    """Speak of each job's bid."""
    return _shared(
        (job.label, finding) for job in jobs for finding in _findings(model, strategy, job, price)
    )


def _shared(findings: Iterable[tuple[str, str]]) -> list[str]:
    """Let jobs with the same finding share a note, in which {} stands for their labels."""
    labels: dict[str, list[str]] = {}
    for label, finding in findings:
        labels.setdefault(finding, []).append(label)
    return [finding.replace("{}", " and ".join(each), 1) for finding, each in labels.items()]


def _findings(model: Model, strategy: str, job: PricedJob, price: float) -> Iterator[str]:
    row = job.row
    if row.bid == math.inf:
        yield "Decline {}" + why_declined(model, strategy, job, price) + "."
    elif row.bid < row.cost:
        reason = why_low(model, strategy, job, price)
        yield "The bid for {} is below cost at today's price" + reason + "."
    if row.bid < math.inf and row.chance < HOPELESS:
        yield "The bid for {} would almost never win." + why_hopeless(model, strategy, job, price)
    yield from _cover_that_adds_risk(job)
    if job.rival_cost is not None:
        if how := _far_from(job.rival_cost, row.cost * row.size):
            yield f"The rivals' cost for {{}} is {how} the firm's own. Pass it for the whole job."
        return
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
    if lag is None or not job.row.buy_later or job.row.bid == math.inf:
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
