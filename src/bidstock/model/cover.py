"""Contracts that cover the price of material which is bought later."""

from dataclasses import dataclass

from .._support import units
from .._support.record import Record

_ROOT_YEARLY = "a fraction per root of a year"


@dataclass(frozen=True, repr=False)
class Forward(Record):
    """A price fixed at the win, ``spot * exp(carry * lag)``, and paid when the material is needed.

    Parameters
    ----------
    carry : float
        The yearly rate by which forward prices exceed the spot price. It may be negative.
    share : float
        The part of each unit that is covered, from 0 to 1. The rest is bought when needed.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.Forward(carry=0.03)
    Forward(carry=0.03, share=1)
    """

    carry: float = 0.0
    share: float = 1.0

    def __post_init__(self) -> None:
        self._set(
            carry=_checked_carry(self.carry),
            share=units.fraction("share", self.share, 0, 1),
        )


@dataclass(frozen=True, repr=False)
class Option(Record):
    """A call that caps the later price, for a premium by Black's formula that is paid at the win.

    Parameters
    ----------
    volatility : float
        The volatility at which the option is sold, as a fraction per square root of a year.
    strike : float
        The cap, as a multiple of the forward price.
    carry, share
        As for `Forward`.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.Option(volatility=0.3, strike=1.1)
    Option(volatility=0.3, strike=1.1, carry=0, share=1)
    """

    volatility: float
    strike: float = 1.0
    carry: float = 0.0
    share: float = 1.0

    def __post_init__(self) -> None:
        self._set(
            volatility=units.fraction(
                "volatility", self.volatility, 0, 5, odd=2.5, unit=_ROOT_YEARLY
            ),
            strike=units.strike(self.strike),
            carry=_checked_carry(self.carry),
            share=units.fraction("share", self.share, 0, 1),
        )


def _checked_carry(carry: float) -> float:
    return units.fraction("carry", carry, -5, 5, odd=1, unit="a fraction per year")
