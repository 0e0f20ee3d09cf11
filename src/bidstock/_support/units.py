"""Slips of unit, such as 5 for 5%. Each message names the value that was probably meant."""

import math
from typing import Any

from . import checks

OTHER_UNIT = 3  # a price that differs from a known one by this factor is probably in another unit


def fraction(
    name: str,
    value: Any,
    least: float = 0,
    most: float = math.inf,
    *,
    odd: float = math.inf,
    unit: str = "a fraction",
) -> float:
    """Check a number that people often write in per cent. A size of `odd` or more is a slip."""
    number = checks.number(name, value)
    hint = f"It is {unit}, so if you meant {number:g}%, pass {number / 100:g}."
    try:
        checks.number(name, value, least, most)
    except ValueError as error:
        if least <= number / 100 <= most:
            raise ValueError(f"{error} {hint}") from None
        raise
    if abs(number) >= odd:
        checks.warn(f"{name} is {number:g}, which means {number:,.0%}. {hint}")
    return number


def discount_rate(value: Any) -> float:
    """Check a yearly rate of discount, which may have been given as a factor."""
    rate = fraction("discount_rate", value, odd=1, unit="a fraction per year")
    if 0.9 < rate < 1:
        checks.warn(
            f"discount_rate is {rate:g}, which means {rate:.0%} a year. It is a rate, so if you "
            f"meant a yearly discount factor of {rate:g}, pass {-math.log(rate):.3g}."
        )
    return rate


def lag(value: Any) -> float:
    """Check a lag in years."""
    years = checks.number("lag", value, 0)
    if years > 30:
        raise ValueError(
            f"lag is {years:g}; pass a number from 0 to 30. It is in years, so if you meant "
            f"{years:g} days, pass {years / 365:.3g}."
        )
    if years > 2:
        checks.warn(
            f"lag is {years:g}, and it is in years. If you meant {years:g} months, pass "
            f"{years / 12:.3g}; for {years:g} weeks, pass {years / 52:.3g}."
        )
    return years


def strike(value: Any) -> float:
    """Check a strike that is a multiple of the forward price."""
    multiple = checks.number("strike", value, above=0)
    found = f"strike is {multiple:g}, and it is a multiple of the forward price."
    if multiple <= 0.3:
        checks.warn(f"{found} If you meant {multiple:.0%} above it, pass {1 + multiple:g}.")
    elif multiple > 3:
        meant = f"{found} If you meant a cap of {multiple:g} in money, divide that by the forward "
        meant += "price, so that a cap at the forward price is strike=1."
        if 50 <= multiple <= 200:
            meant += f" If you meant {multiple:g}% of it, pass {multiple / 100:g}."
        checks.warn(meant)
    return multiple


def warn_of_large_markups(markups: list[float]) -> None:
    """Warn of mark-ups that look like per cent, or like multiples of the cost."""
    if not markups or (min(markups) < 1 and max(markups) < 2):
        return
    multiples = max(markups) < 2
    given = ", ".join(f"{each:g}" for each in markups)
    meant = ", ".join(f"{each - 1 if multiples else each / 100:.6g}" for each in markups)
    checks.warn(
        f"markups is ({given}), which means up to cost plus {max(markups):,.0%}. They are "
        f"fractions of the cost, so if you meant {'multiples of it' if multiples else 'per cent'}, "
        f"pass ({meant})."
    )


def warn_of_tolerance_in_units(tolerance: float, price: float) -> None:
    """Warn of a risk tolerance so small beside the price that it was hardly meant as money."""
    if 0.01 <= tolerance < price / 1000:  # a smaller one still is a deliberate limit
        checks.warn(
            f"risk_tolerance is {tolerance:g}, and it is in the same money as the prices, which "
            f"are about {price:,.0f} a unit. If you meant the price of {tolerance:g} units, pass "
            f"{tolerance * price:,.0f}."
        )
