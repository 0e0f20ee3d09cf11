"""Pictures of chains, policies and results. They need matplotlib, the ``plot`` extra.

Every function draws on `ax`, or on a new figure, and returns the axes that it drew on. `money` is
the name of the money unit, for the labels. Regimes get a line each. In `bids`, `decisions` and
`unit_value` they get axes each, so `ax` and the result are then arrays.
"""

from .bidding import markups, win_fit
from .fits import forecast, prices, stationary
from .markets import market
from .policies import base_stock, bids, decisions, unit_value
from .results import distribution, lead, profit, run, sweep

__all__ = [
    "base_stock",
    "bids",
    "decisions",
    "distribution",
    "forecast",
    "lead",
    "market",
    "markups",
    "prices",
    "profit",
    "run",
    "stationary",
    "sweep",
    "unit_value",
    "win_fit",
]


def __dir__() -> list[str]:
    return __all__
