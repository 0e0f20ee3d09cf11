"""The chain to act on: a series' own evidence of reversion, weighed against a prior.

The reversion κ of `MeanReversion` has a log-normal prior. Its likelihood is that of monthly log
prices, with the centre and the volatility integrated out, and the chain takes its posterior mean.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks, units
from .._support.checks import Floats
from .._support.record import Record, altered
from ..model.price_chain import MAX_LEVELS, PriceChain, variance_rates
from .history import DAYS_PER_YEAR, History
from .mean_reversion import MeanReversion, discretise, estimated, neighbour_moves, profile, regress
from .soundness import checked_history, warn_of_trend

_REACH = 3  # standard deviations: of the long run around the median, and of a year around today
_STEPS = 8  # levels in one year's standard deviation
_Z = 1.6449  # half of a 90% interval, in standard deviations
Sample = tuple[Floats, Floats]  # log prices, and the years between them


@dataclass(frozen=True, repr=False)
class Prior(Record):
    """What commodity prices do in general, before a series is seen.

    Parameters
    ----------
    reversion : float
        The median speed of reversion, per year.
    spread : float
        The standard deviation of that speed's logarithm. At 0, the series cannot change it.
    drift : float
        The yearly rise in the log price that is expected when the price is at its past centre.

    Examples
    --------
    >>> import bidstock as bs
    >>> sure = bs.Prior(reversion=1, spread=0, drift=0)
    >>> round(bs.forecast(bs.datasets.wti(), prior=sure).reversion, 6)
    1.0
    """

    reversion: float = 0.3
    spread: float = 0.7
    drift: float = 0.04

    def __post_init__(self) -> None:
        self._set(
            reversion=checks.number("reversion", self.reversion, 1e-3, 100),
            spread=checks.number("spread", self.spread, 0, 3),
            drift=units.fraction("drift", self.drift, -1, 1, odd=1, unit="a fraction per year"),
        )


class _Evidence(NamedTuple):
    """What a forecast is made from, beside its prior."""

    samples: list[Sample]
    lowest: float  # of the log prices
    highest: float
    last: float
    levels: int | None  # as the user asked
    years: float  # that the prices cover


class Forecast(PriceChain):
    """A `PriceChain` to act on, with the evidence behind it. `forecast` makes it.

    Attributes
    ----------
    process : MeanReversion
        What the chain discretises. Its median includes the prior's drift.
    reversion : float
        The speed of reversion that is used, per year.
    reversion_range : tuple of float
        The range in which that speed lies with a chance of 90%.
    data_reversion : float
        The speed that the series alone suggests, which runs too high.
    prior : Prior
        What the series was weighed against.
    last_price : float
        The series' last price above 0.
    last_date : pandas.Timestamp or None
        The date of that price, if the series has dates.

    Examples
    --------
    >>> import bidstock as bs
    >>> chain = bs.forecast(bs.datasets.wti())
    >>> chain.reversion < chain.data_reversion
    True
    """

    process: MeanReversion
    reversion: float
    reversion_range: tuple[float, float]
    data_reversion: float
    prior: Prior
    last_price: float
    last_date: pd.Timestamp | None
    _data_range: tuple[float, float]
    _evidence: _Evidence

    def __init__(self, process: MeanReversion, edges: Floats, name: str | None, **evidence: Any):
        super().__init__(**discretise(process, edges), name=name)
        self._set(process=process, reversion=process.reversion, **evidence)

    def evidence(self) -> pd.DataFrame:
        """Tabulate the yearly speed of reversion by the data alone, by the prior, and as used.

        Each has its 90% range, and the years in which it halves a shock.

        Examples
        --------
        >>> import bidstock as bs
        >>> list(bs.forecast(bs.datasets.wti()).evidence().index)
        ['data alone', 'prior', 'used']
        """
        rows = {
            "data alone": (self.data_reversion, *self._data_range),
            "prior": self.prior.reversion * np.exp(self.prior.spread * np.array([0, -_Z, _Z])),
            "used": (self.reversion, *self.reversion_range),
        }
        table = pd.DataFrame(rows, index=["reversion", "low", "high"]).T
        return table.assign(half_life=math.log(2) / table["reversion"])

    def random_walk(self) -> PriceChain:
        """Return a chain with the same levels and variance, whose price never reverts.

        Its expected move is 0 at all but the outer two levels, so use it for runs of a few years
        from today's level, and not for the long run.

        Examples
        --------
        >>> import bidstock as bs
        >>> walk = bs.forecast(bs.datasets.wti()).random_walk()
        >>> bool(abs(walk.jumps @ walk.prices - walk.prices)[1:-1].max() < 1e-9)
        True
        """
        variance = variance_rates(self)
        steps = np.diff(self.prices)
        spans = np.append(steps, 0) + np.append(0, steps)
        moves = neighbour_moves((variance / spans)[:-1] / steps, (variance / spans)[1:] / steps)
        return PriceChain(self.prices, **moves, edges=self.edges, name=self.name)

    def _summary(self) -> dict[str, Any]:
        names = ("process", "last_price", "reversion", "reversion_range", "data_reversion")
        return super()._summary() | {name: getattr(self, name) for name in names}


def forecast(
    prices: ArrayLike,
    periods_per_year: float | None = None,
    *,
    prior: Prior | None = None,
    years: float = 10,
    levels: int | None = None,
    times: ArrayLike | None = None,
) -> Forecast:
    """Estimate the price chain to act on, from all the history that there is.

    A plain fit finds reversion even in a random walk, and stock then looks more profitable than it
    is. This weighs the series' own evidence against what commodity prices do in general.

    Parameters
    ----------
    prices, periods_per_year, times
        As for `calibrate`. Prices at or below 0 are left out, with a warning.
    prior : Prior, optional
        What to believe before seeing the series. By default ``Prior()``.
    years : float
        How far back the evidence reaches. The price reverts to its centre over this time.
    levels : int, optional
        The number of levels. By default they lie an eighth of the yearly volatility apart, and
        number from 30 to 400.

    Returns
    -------
    Forecast
        A chain that covers the prices used, and at least half to twice the last one.

    Examples
    --------
    >>> import bidstock as bs
    >>> chain = bs.forecast(bs.datasets.wti())
    >>> round(chain.reversion, 2), round(chain.process.median)
    (0.29, 67)
    """
    checks.instance("prior", prior, Prior | None, "a Prior, or None")
    prior = prior or Prior()
    series = checked_history(prices, periods_per_year, times)
    years = checks.number("years", years, above=0)
    x, clock = _recent_logs(series, years)
    samples = _monthly(x, clock)
    process, likely = _posterior(samples, prior)
    alone, possible = _data_alone(samples)

    warn_of_trend(series, years, carried=process.reversion * (math.log(process.median) - x[-1]))
    if levels is not None:
        levels = checks.whole("levels", levels, 3, MAX_LEVELS)
    evidence = _Evidence(
        samples, x.min(), x.max(), x[-1], levels, float(series.years[-1] - clock[0])
    )
    last = np.flatnonzero(series.prices > 0)[-1]
    return Forecast(
        process,
        _edges(process, evidence),
        series.name,
        reversion_range=likely,
        data_reversion=alone,
        prior=prior,
        last_price=float(series.prices[last]),
        last_date=series.labels[last] if isinstance(series.labels, pd.DatetimeIndex) else None,
        _data_range=possible,
        _evidence=evidence,
    )


def years_of_evidence(chain: Forecast) -> float:
    """Return the years of prices that a forecast was made from."""
    return chain._evidence.years  # noqa: SLF001


def with_reversion(chain: Forecast, reversion: float, same_levels: bool) -> PriceChain:
    """Forecast from the same prices with the reversion fixed, on new levels or on the chain's."""
    evidence = chain._evidence  # noqa: SLF001
    process, _ = _posterior(evidence.samples, altered(chain.prior, reversion=reversion, spread=0.0))
    if same_levels:
        return PriceChain(
            **discretise(process, np.log(chain.edges / process.median) / process.log_std)
        )
    return PriceChain(**discretise(process, _edges(process, evidence)))


def _edges(process: MeanReversion, evidence: _Evidence) -> Floats:
    """Return even edges, in standard deviations from the median, for the past and the future."""
    centre = math.log(process.median)
    margin = max(_REACH * process.volatility, math.log(2))
    long_run = [centre - _REACH * process.log_std, centre + _REACH * process.log_std]
    next_year = [evidence.last - margin, evidence.last + margin]
    reach = np.array([evidence.lowest, evidence.highest, *long_run, *next_year]) - centre
    levels = evidence.levels or int(np.clip(np.ptp(reach) * _STEPS / process.volatility, 30, 400))
    centres = np.linspace(reach.min(), reach.max(), levels) / process.log_std
    step = centres[1] - centres[0]
    return np.append(centres, centres[-1] + step) - step / 2


def _recent_logs(series: History, years: float) -> tuple[Floats, Floats]:
    """Return the last years' log prices, and their times back from the last one."""
    clock = series.years.cumsum() - series.years
    clock -= clock[-1]
    recent = clock >= -years
    positive = series.prices > 0
    if (bad := np.flatnonzero(recent & ~positive)).size:
        found = f"{bad.size} at or below 0, such as {series.prices[bad[0]]:g}"
        if 4 * bad.size > recent.sum():
            raise ValueError(f"prices has {found}, which a log price cannot be; use calibrate.")
        where = series.when(bad[0])
        checks.warn(f"prices has {found} at {where}; the forecast leaves such prices out.")
    clock = clock[recent & positive]
    return np.log(series.prices[recent & positive]), clock - clock[-1]


def _monthly(x: Floats, clock: Floats) -> list[Sample]:
    """Take a price a month, from each of four starting weeks, so that no one date decides."""
    from scipy.ndimage import median_filter

    if x.size > 1 and (gap := np.median(np.diff(clock)) * DAYS_PER_YEAR) < 2:
        # A spike of a day or two would pass for fast reversion, so take each week's median.
        x = median_filter(x, min(int(5 / gap + 0.5), 1000) | 1, mode="nearest")
    samples = []
    for week in range(4):
        dates = -np.arange(week / 48, -clock[0] + 1e-9, 1 / 12)
        rows = np.unique(np.searchsorted(clock, dates + 1e-9, side="right") - 1)
        if rows.size < 5 or np.ptp(x[rows]) == 0:
            raise ValueError(
                f"prices has {rows.size} monthly prices in its last {-clock[0]:.2g} years; pass at "
                "least five that vary, or raise years."
            )
        samples.append((x[rows], np.diff(clock[rows])))
    return samples


def _posterior(samples: list[Sample], prior: Prior) -> tuple[MeanReversion, tuple[float, float]]:
    """Return the process with the posterior's mean pull, and the 90% range of κ."""
    z = np.linspace(-8, 8, 201) if prior.spread else np.zeros(1)
    kappa = prior.reversion * np.exp(prior.spread * z)
    terms = []
    for x, gaps in samples:
        # After an endless first gap, the first price is a draw from the long-run law.
        fit = regress(np.append(0, x), np.append(np.inf, gaps), kappa[:, None])
        deviance = fit.log_variances + np.log(fit.information) + gaps.size * np.log(fit.squares)
        terms.append((deviance, fit.centre, fit.squares / gaps.size))
    deviance, centre, variance = np.mean(terms, axis=0)
    weight = np.exp(((deviance + z**2).min() - deviance - z**2) / 2)
    weight /= weight.sum()
    speed = weight @ kappa
    # The expected yearly move, drift + E[κ (centre - x)], is a pull of that speed to this centre.
    target = (prior.drift + weight @ (kappa * centre)) / speed
    volatility = math.sqrt(weight @ variance)
    if abs(target - centre[z.size // 2]) + _REACH * volatility / math.sqrt(2 * speed) > 25:
        raise checks.ModelError(
            f"prior is {prior}, which with these prices spreads the long run beyond any scale; "
            "pass a faster reversion or a smaller drift."
        )
    low, high = np.interp([0.05, 0.95], weight.cumsum() - weight / 2, kappa).tolist()
    return estimated(math.exp(target), volatility, speed), (low, high)


def _data_alone(samples: list[Sample]) -> tuple[float, tuple[float, float]]:
    """Return the κ of greatest likelihood, and the 90% range of the likelihood-ratio test."""
    kappa = np.append(1e-6, np.geomspace(0.01, 50, 400))
    deviance = np.mean([profile(*sample, kappa[:, None])[0] for sample in samples], axis=0)
    kappa[0] = 0
    low, high = kappa[deviance <= deviance.min() + _Z**2][[0, -1]].tolist()
    return float(kappa[deviance.argmin()]), (low, high)
