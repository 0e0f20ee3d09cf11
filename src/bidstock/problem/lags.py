"""What a unit costs when its project needs it some time after the win."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from .._support.jit import helper
from .outlook import expectations

Records = NDArray[Any]

# The terms of one kind of project. Amounts of money are multiples of the price at the win.
CONTRACT = np.dtype(
    [
        ("lag", float),  # L
        ("worth", float),  # exp(-αL)
        ("escalation", float),
        ("share", float),  # of each unit, that is covered
        ("fixed", float),  # the forward price, or an option's strike
        ("carry", float),
        ("volatility", float),  # of an option; NaN for a forward
        ("premium", float),
    ]
)
# What is expected of one unit that is won at some level, in money at the win.
OUTLOOK = np.dtype(
    [
        ("material", float),  # what buying it later costs
        ("premium", float),  # what its cover costs
        ("storage", float),  # what setting it aside costs
        ("escalation", float),  # what the client adds
    ]
)
NO_CONTRACTS = np.empty(0, CONTRACT)
NO_OUTLOOK = np.empty((0, 0), OUTLOOK)
_STRIKES_AT_ONCE = 256


@helper
def black(forward: float, strike: float, deviation: float) -> float:
    """Return a call's undiscounted worth, given the standard deviation of the later log price."""
    if min(forward, strike, deviation) <= 0:
        return max(forward - strike, 0.0)
    d = math.log(forward / strike) / deviation
    above = (d + deviation / 2) / math.sqrt(2)
    beyond = (d - deviation / 2) / math.sqrt(2)
    return (forward * math.erfc(-above) - strike * math.erfc(-beyond)) / 2


@helper
def later_price(contract: Any, at_win: float, price: float, remaining: float) -> float:
    """Return what a unit bought later costs at a spot price, with some years still to go."""
    covered = contract.fixed * at_win
    if not math.isnan(contract.volatility):
        forward = price * math.exp(contract.carry * remaining)
        covered = price - black(forward, covered, contract.volatility * math.sqrt(remaining))
    return contract.share * covered + (1 - contract.share) * price


def unit_storage(holding_at: Callable[..., Floats], prices: Floats) -> Floats:
    """Return the yearly cost of keeping one unit that is set aside."""
    return np.diff(holding_at(np.arange(2.0), prices), axis=0)[0]


def outlook(contract: Any, band: Floats, alpha: float, p: Floats, storage: Floats) -> Records:
    """Work out a kind's outlook by level. `storage` is the yearly cost of keeping one unit."""
    lag, worth, escalation, share, fixed, _, volatility, premium = contract.item()
    found, summed = expectations(band, alpha, lag, np.array([p, storage]))
    spot = found[0]
    covered = worth * fixed * p
    if share and not math.isnan(volatility):
        for first in range(0, p.size, _STRIKES_AT_ONCE):  # each level has a strike of its own
            n = slice(first, first + _STRIKES_AT_ONCE)
            capped = np.minimum(p, fixed * p[n, None])
            covered[n] = expectations(band, alpha, lag, capped)[0][:, n].diagonal()
    result = np.empty(p.size, OUTLOOK)
    result["material"] = share * covered + (1 - share) * spot
    result["premium"] = premium * p
    result["storage"] = summed[1]
    result["escalation"] = escalation * (spot - worth * p)
    return result
