"""Where the firm stands today, and what stock is worth at today's price."""

from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from ..estimation.forecast import Forecast
from ..model.price_chain import PriceChain, Regime, locate, refuse_regimes, regime_of


class Today(NamedTuple):
    """The price, and the levels around it. Levels are counted in the model's whole chain."""

    price: float
    regime: Any  # or None, on a chain that has none
    chain: PriceChain  # of that regime alone
    levels: Ints  # all of that regime's
    level: int  # the nearest
    off_chain: bool
    around: Ints  # the two levels on either side of the price, or the last one twice
    weights: Floats  # of those two, by distance

    def weighed(self, values: Floats, stocks: int, levels: Ints | None = None) -> Floats:
        """Return the values by stock at today's price, in today's regime or at two other levels.

        A table ends before `stocks` if its stock never leaves. That then counts at the price.
        """
        weighed = values[:, self.around if levels is None else levels] @ self.weights
        return weighed if len(values) >= stocks else weighed[0] + self.price * np.arange(stocks)


def today_on(chain: PriceChain, price: float | None, regime: Any) -> Today:
    """Check the arguments `price` and `regime`, and find them on a chain."""
    if regime is None:
        refuse_regimes(chain, "Pass today's to advise, as in regime={}.")
        own = Regime(chain, np.arange(chain.prices.size))
    else:
        own = regime_of(chain, regime)
    price = _checked_price(own.chain, price)
    nearest, off_chain = locate(own.chain, np.array(price))
    place = float(np.interp(price, own.chain.prices, np.arange(own.levels.size)))
    below = int(place)
    above = min(below + 1, own.levels.size - 1)
    return Today(
        price=price,
        regime=regime.item() if isinstance(regime, np.generic) else regime,
        chain=own.chain,
        levels=own.levels,
        level=int(own.levels[nearest]),
        off_chain=bool(off_chain),
        around=own.levels[[below, above]],
        weights=np.array([below + 1 - place, place - below]),
    )


def _checked_price(chain: PriceChain, price: float | None) -> float:
    if price is not None:
        return checks.number("price", price)
    if not isinstance(chain, Forecast):
        raise ValueError(
            "price is None, and the model's chain is no forecast, so it has no last price; pass "
            "today's price."
        )
    return chain.last_price
