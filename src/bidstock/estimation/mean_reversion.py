"""The Schwartz one-factor model: the log price X follows dX = κ (log m - X) dt + σ dW."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks, units
from .._support.checks import Floats
from .._support.record import Record, altered
from ..model.price_chain import MAX_LEVELS, PriceChain
from .soundness import checked_history, warn_of_trend

_PARAMETERS = ("median", "volatility", "reversion")


@dataclass(frozen=True, repr=False)
class MeanReversion(Record):
    """A price whose logarithm is an Ornstein-Uhlenbeck process (Schwartz, 1997).

    Parameters
    ----------
    median : float
        The long-run median price, in money per unit. The log price reverts to its logarithm.
    volatility : float
        The volatility of the log price, per square root of a year.
    reversion : float
        The speed of reversion, per year. A shock halves in ``log(2) / reversion`` years.

    Examples
    --------
    >>> import bidstock as bs
    >>> chain = bs.MeanReversion(median=60, volatility=0.3, reversion=0.4).chain(levels=100)
    >>> round(chain.mean, 1)
    63.5
    """

    median: float
    volatility: float
    reversion: float

    def __post_init__(self) -> None:
        self._set(**{n: checks.number(n, getattr(self, n), above=0) for n in _PARAMETERS})
        units.fraction("volatility", self.volatility, odd=3, unit="a fraction per root of a year")

    @property
    def log_std(self) -> float:
        """The long-run standard deviation of the log price."""
        return self.volatility / math.sqrt(2 * self.reversion)

    @property
    def standard_errors(self) -> dict[str, float] | None:
        """The standard error of each parameter if they were fitted, or None."""
        errors = vars(self).get("_errors")
        return None if errors is None else dict(zip(_PARAMETERS, errors, strict=True))

    @staticmethod
    def fit(
        prices: ArrayLike, periods_per_year: float | None = None, *, times: ArrayLike | None = None
    ) -> "MeanReversion":
        """Fit the process by exact maximum likelihood, given the first price.

        Rows may be any distance apart. On a short series the reversion comes out too high, by
        about 4 divided by the number of years, so act on `forecast`, which allows for that.

        Parameters
        ----------
        prices, periods_per_year, times
            As for `calibrate`. Prices must be above 0.

        Examples
        --------
        >>> import bidstock as bs
        >>> round(bs.MeanReversion.fit(bs.datasets.wti()["2005":"2018"]).median)
        70
        """
        from scipy.optimize import minimize_scalar

        series = checked_history(prices, periods_per_year, times)
        warn_of_trend(series)
        checks.require(
            "prices",
            series.prices,
            series.prices > 0,
            "a log price needs prices above 0, so pass prices[prices > 0], or use calibrate",
        )
        if series.prices.size < 5 or np.ptp(series.prices[:-1]) == 0:
            raise ValueError(
                f"prices has {series.prices.size} rows, from {series.prices.min():g} to "
                f"{series.prices.max():g}; pass at least five that vary."
            )
        x = np.log(series.prices)
        gaps = series.years[:-1]
        slowest, fastest = math.log(1e-3 / gaps.sum()), math.log(10 / np.median(gaps))
        found = minimize_scalar(
            lambda log_kappa: profile(x, gaps, math.exp(log_kappa))[0],
            bounds=(slowest, fastest),
            options={"xatol": 1e-8},
        )
        kappa = math.exp(found.x)
        _, centre, sigma = profile(x, gaps, kappa)
        if found.x < slowest + 1 or abs(centre - x.mean()) > 20:
            raise ValueError(
                "prices shows no pull back to a level; fit a longer series, use calibrate, or "
                "state the parameters with MeanReversion(median, volatility, reversion)."
            )
        if found.x > fastest - 0.1 or sigma < 1e-8:
            raise ValueError(
                "prices does not wander and revert from row to row, so the fit has no maximum; "
                "pass more frequent prices, or use calibrate."
            )
        fitted = estimated(math.exp(centre), sigma, kappa)
        errors = _standard_errors(x, gaps, centre, sigma, kappa) * [fitted.median, 1, 1]
        return altered(fitted, _errors=tuple(errors.tolist()))

    def chain(self, levels: int = 50, *, width: float | None = None) -> PriceChain:
        """Discretise the process on levels that are evenly spaced in the log price.

        The price moves one level at a time, at Scharfetter-Gummel rates. These are positive on any
        grid, and the chain's law is the process's own normal density at its levels.

        Parameters
        ----------
        levels : int
            The number of levels.
        width : float, optional
            How far the outer levels lie from the median, in multiples of `log_std`. The default
            grows slowly with `levels` (2.7 at 10, 4.2 at 100), so that the chain converges to the
            process.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.MeanReversion(60, 0.3, 0.4).chain(3).prices.round().tolist()
        [38.0, 60.0, 96.0]
        """
        count = checks.whole("levels", levels, 1, MAX_LEVELS)
        if width is None:
            width = 2 * math.sqrt(math.log(count)) * (1 - 1 / count) or 1.0
        width = checks.number("width", width, 1e-6, 25)
        if width * self.log_std > 100:
            raise ValueError(
                f"volatility={self.volatility:g} and reversion={self.reversion:g} spread the "
                "prices beyond any scale; give both per year, and the volatility as a fraction."
            )
        step = 2 * width / max(count - 1, 1)
        return PriceChain(**discretise(self, step * (np.arange(count + 1) - count / 2)))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the parameters, with their standard errors if they were fitted.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.MeanReversion(60, 0.3, 0.4).to_frame()["estimate"].tolist()
        [60.0, 0.3, 0.4]
        """
        estimates = {name: getattr(self, name) for name in _PARAMETERS}
        errors = self.standard_errors or math.nan
        return pd.DataFrame({"estimate": estimates, "standard_error": errors})


def estimated(median: float, volatility: float, reversion: float) -> MeanReversion:
    """Return a process whose volatility was measured, and so cannot be a slip of unit."""
    process = MeanReversion(median, 1.0, reversion)
    return altered(process, volatility=checks.number("volatility", volatility, above=0))


def discretise(process: MeanReversion, edges: Floats) -> dict[str, Any]:
    """Return a chain's arguments, for even edges in standard deviations from the median."""
    from scipy.special import exprel

    step = edges[1] - edges[0]
    pull = step * edges[1:-1]
    diffusion = process.reversion / step**2
    prices = process.median * np.exp(process.log_std * (edges[:-1] + step / 2))
    moves = neighbour_moves(diffusion / exprel(pull), diffusion / exprel(-pull))
    return {"prices": prices, "edges": process.median * np.exp(process.log_std * edges), **moves}


def neighbour_moves(up: Floats, down: Floats) -> dict[str, Any]:
    """Return a chain's rates and jumps, from the rates up and down across each inner edge."""
    q = np.diag(up, 1) + np.diag(down, -1)
    rates = q.sum(axis=1)
    return {"rates": rates, "jumps": q / np.where(rates > 0, rates, 1)[:, None]}


class Regression(NamedTuple):
    """Each log price regressed on the one before, at one κ or at each of a column of them."""

    centre: Any  # the best log m
    squares: Any  # the sum of the squared errors, each over its variance per σ²
    log_variances: Any  # the sum of the logs of those variances
    information: Any  # on log m, per σ²


def regress(x: Floats, gaps: Floats, kappa: Any) -> Regression:
    """Fit the centre to log prices that are `gaps` years apart."""
    pull, variance = _transition(gaps, kappa)
    moved = np.diff(x) + pull * x[:-1]
    information = (pull**2 / variance).sum(axis=-1)
    centre = (pull * moved / variance).sum(axis=-1) / information
    squares = ((moved - pull * centre[..., None]) ** 2 / variance).sum(axis=-1)
    return Regression(centre, np.maximum(squares, 1e-300), np.log(variance).sum(-1), information)


def profile(x: Floats, gaps: Floats, kappa: Any) -> tuple[Any, Any, Any]:
    """Return minus twice the log-likelihood at κ, with the log m and σ that are best for it."""
    fit = regress(x, gaps, kappa)
    sigma2 = fit.squares / gaps.size
    return gaps.size * np.log(sigma2) + fit.log_variances, fit.centre, np.sqrt(sigma2)


def _transition(gaps: Floats, kappa: Any) -> tuple[Floats, Floats]:
    """Return the share of a deviation that each gap removes, and the variance it adds per σ²."""
    return -np.expm1(-kappa * gaps), -np.expm1(-2 * kappa * gaps) / (2 * kappa)


def _standard_errors(x: Floats, gaps: Floats, centre: float, sigma: float, kappa: float) -> Floats:
    """Invert the Fisher information of the normal transitions in (log m, σ, κ)."""
    pull, variance = _transition(gaps, kappa)
    zero = np.zeros(gaps.size)
    d_mean = np.array([pull, zero, (centre - x[:-1]) * gaps * (1 - pull)])
    d_log_variance = np.array(
        [zero, zero + 2 / sigma, (gaps * (1 - pull) ** 2 / variance - 1) / kappa]
    )
    information = d_mean / (sigma**2 * variance) @ d_mean.T + d_log_variance @ d_log_variance.T / 2
    return np.sqrt(np.diag(np.linalg.inv(information)))
