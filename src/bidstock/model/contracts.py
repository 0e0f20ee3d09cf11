"""What a unit is expected to cost when its project needs it some time after the win.

This is the one home of that expectation. Solvers see only each source's cost, and
`simulation/commitments.py` settles the same contracts at the prices that come.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .._support.jit import helper
from ..numerics.expectations import Horizon
from .arrays.cash import net
from .arrays.holding import HoldingCost
from .arrays.kind import Lag, Source
from .arrays.terms import Terms
from .cover import Forward, Option
from .project import Project


class Contract(NamedTuple):
    """The terms of one kind of project. Amounts of money are multiples of the price at the win."""

    lag: float
    escalation: float
    share: float  # of each later unit, that is covered
    carry: float
    fixed: float  # the forward price, or an option's strike
    is_option: bool = False
    volatility: float = 0.0
    premium: float = 0.0


def lags_of(projects: tuple[Project, ...], terms: Terms, holding: HoldingCost) -> list[Lag | None]:
    """Work out the sources of each kind of project that has a lag."""
    contracts = [_contract(each, terms) if each.lag else None for each in projects]
    lags = {each: _lag(each, terms, holding) for each in set(contracts) if each}
    return [lags[each] if each else None for each in contracts]


def undiscounted(lag: Lag, terms: Terms, holding: HoldingCost) -> Lag:
    """Return the same sources in the money of the day on which each part is paid, with no risk."""
    return _lag(lag.contract, terms._replace(discount=0.0), holding)


@helper
def black(forward: float, strike: float, deviation: float) -> float:
    """Return a call's undiscounted worth, given the standard deviation of the later log price."""
    if forward <= 0 or strike <= 0 or deviation <= 0:
        return max(forward - strike, 0.0)
    d = math.log(forward / strike) / deviation
    return forward * _normal_cdf(d + deviation / 2) - strike * _normal_cdf(d - deviation / 2)


@helper
def _normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


def _contract(project: Project, terms: Terms) -> Contract:
    cover = project.cover or Forward(share=0)
    forward = math.exp(cover.carry * project.lag)
    contract = Contract(
        lag=project.lag,
        escalation=project.escalation,
        share=cover.share,
        carry=cover.carry,
        fixed=forward,
    )
    if not isinstance(cover, Option):
        return contract
    remedy = "an Option needs prices above 0, so use a Forward"
    checks.require("prices", terms.prices, terms.prices > 0, remedy)
    strike = cover.strike * forward
    call = black(forward, strike, cover.volatility * math.sqrt(project.lag))
    return contract._replace(
        fixed=strike,
        is_option=True,
        volatility=cover.volatility,
        premium=cover.share * math.exp(-terms.discount * project.lag) * call,
    )


def _lag(contract: Contract, terms: Terms, holding: HoldingCost) -> Lag:
    """Find the parts of each source's cost by level, in money at the win."""
    p = terms.prices
    worth = math.exp(-terms.discount * contract.lag)
    horizon = Horizon(terms.band, terms.discount, contract.lag)
    at_the_end, summed = horizon.of(np.array([p, holding.of_one_unit(p)]))
    spot = at_the_end[0]
    storage = summed[1]
    if contract.is_option and contract.share:
        covered = horizon.of_capped(p, contract.fixed * p)
    else:
        covered = worth * contract.fixed * p
    escalation = contract.escalation * (spot - worth * p)
    return Lag(
        contract=contract,
        aside=_source(contract.escalation, holding_cost=storage, escalation_revenue=escalation),
        later=_source(
            contract.escalation - 1 + contract.share * _delta(contract),
            material_cost=contract.share * covered + (1 - contract.share) * spot,
            premium_cost=contract.premium * p,
            escalation_revenue=escalation,
        ),
        order_share=worth,
    )


def _source(exposure: float, **parts: Floats) -> Source:
    paid = {name: part for name, part in parts.items() if part.any()}  # most contracts have few
    return Source(parts=paid, cost=-net(parts), exposure=exposure)


def _delta(contract: Contract) -> float:
    """Return the share of a rise in the price that the cover pays for, as seen at the win."""
    if not contract.is_option:
        return 1.0
    moneyness = contract.carry * contract.lag - math.log(contract.fixed)
    deviation = max(contract.volatility * math.sqrt(contract.lag), 1e-8)
    return _normal_cdf(moneyness / deviation + deviation / 2)
