"""The paper's estimator of a chain: q_ij is the moves from i to j over the time spent in i."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from .._support import checks
from .._support.checks import Bools, Floats, Ints
from .._support.record import brief
from ..model.price_chain import MAX_LEVELS, PriceChain, closed_classes
from .history import DAYS_PER_YEAR, History
from .soundness import checked_history, warn_of_trend

FEW_MOVES = 3  # with fewer, a rate's standard error is over 70% of it


class CalibratedChain(PriceChain):
    """A `PriceChain` with the evidence behind it. `calibrate` makes it.

    Made directly, with the arguments of `PriceChain`, it has seen no moves, and its years are NaN.

    Attributes
    ----------
    years : ndarray, shape (levels,)
        The time seen at each level.
    moves : ndarray of int, shape (levels, levels)
        The moves seen from each level to each other.
    rate_errors : ndarray, shape (levels,)
        The standard error of each level's rate, per year. NaN for a level never left.

    Examples
    --------
    >>> import bidstock as bs
    >>> int(bs.datasets.copper().moves.sum())
    181
    """

    years: Floats
    moves: Ints
    rate_errors: Floats

    def __init__(
        self,
        prices: ArrayLike,
        rates: ArrayLike,
        jumps: ArrayLike,
        *,
        edges: ArrayLike | None = None,
        name: str | None = None,
        years: Floats | None = None,
        moves: Ints | None = None,
    ) -> None:
        super().__init__(prices, rates, jumps, edges=edges, name=name)
        if years is None or moves is None:
            years = np.full(self.prices.size, np.nan)
            moves = np.zeros(self.jumps.shape, int)
        left = moves.sum(axis=1)
        errors = np.where(left > 0, np.sqrt(left), np.nan) / years
        self._set(years=np.array(years), moves=np.array(moves), rate_errors=errors)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each level, with its years, its moves out and its rate's standard error.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.datasets.copper().to_frame()[["moves", "rate", "rate_error"]].head(1)
               moves  rate  rate_error
        level
        0          4  22.4        11.2
        """
        moves = self.moves.sum(axis=1)
        return super().to_frame().assign(years=self.years, moves=moves, rate_error=self.rate_errors)

    def _at(self, prices: Floats, edges: Floats) -> "CalibratedChain":
        known: dict[str, Any] = {"name": self.name, "years": self.years, "moves": self.moves}
        return CalibratedChain(prices, self.rates, self.jumps, edges=edges, **known)

    def _summary(self) -> dict[str, object]:
        return super()._summary() | {"years": self.years.sum(), "moves": self.moves.sum()}


def calibrate(
    prices: ArrayLike,
    levels: int = 10,
    periods_per_year: float | None = None,
    *,
    spacing: str = "geometric",
    edges: ArrayLike | None = None,
    times: ArrayLike | None = None,
    max_gap_days: float | None = None,
) -> CalibratedChain:
    """Estimate a price chain by counting the time at each level and the moves between levels.

    This is the paper's estimator. Use it to describe a history or to reproduce the paper. It takes
    noise for reversion, so a policy fitted to it promises far more than it earns: act on
    `forecast`. A level's price is the midpoint of its edges. Counting cannot see moves between
    observations, so sparse data gives rates that are too low.

    Parameters
    ----------
    prices : Series or array_like, shape (rows,)
        Spot prices. A Series indexed by date may be in any order and unevenly spaced: each price
        stands until the next date, and the last for the median gap.
    levels : int
        The number of levels. Any that the series never visits are left out, with a warning.
    periods_per_year : float, optional
        Count each row as this fraction of a year, whatever its date. The paper uses 252.
    spacing : {"geometric", "linear", "quantile"}
        How to place the edges between the lowest and the highest price. Geometric edges start at
        the lowest positive price, and anything below goes to the lowest level, with a warning.
    edges : array_like, shape (levels + 1,), optional
        Rising edges of your own, in place of `levels` and `spacing`.
    times : array_like, shape (rows,), optional
        The date of each row, or its time in years, in place of the index.
    max_gap_days : float, optional
        Treat a longer gap between rows as missing data: it counts as one median gap, and the
        change in price across it as no move.

    Returns
    -------
    CalibratedChain

    Warns
    -----
    BidstockWarning
        Where a level rests on fewer than three moves, the price never returns to some levels, or
        the series has a gap far longer than its others. Also, as every estimator and backtest
        does, of a far move, a far date or a frozen run; and, as every estimator does, of a trend.

    Examples
    --------
    >>> import bidstock as bs
    >>> chain = bs.calibrate(bs.datasets.wti()["2007":"2018"], levels=5)
    >>> chain.prices.round().tolist()
    [32.0, 44.0, 63.0, 88.0, 124.0]
    """
    series = checked_history(prices, periods_per_year, times)
    checks.choice("spacing", spacing, ("geometric", "linear", "quantile"))
    if edges is None:
        cuts = _place_edges(series.prices, checks.whole("levels", levels, 1, MAX_LEVELS), spacing)
    else:
        cuts = _own_edges(edges)
    beyond = series.prices[(series.prices < cuts[0]) | (series.prices > cuts[-1])]
    if beyond.size:
        remedy = "Widen edges" if edges is not None else "Pass spacing='linear'"
        checks.warn(
            f"{beyond.size} of the prices, such as {beyond[0]:g}, lie outside the edges "
            f"({cuts[0]:g} to {cuts[-1]:g}) and go to the nearest level, the lowest for a zero or "
            f"negative price. {remedy} to cover them."
        )
    count = cuts.size - 1
    level = np.searchsorted(cuts[1:-1], series.prices, side="right")
    missing = _missing_spells(series, max_gap_days)
    pairs = (level[:-1] * count + level[1:])[~missing[:-1]]
    moves = np.bincount(pairs, minlength=count**2).reshape(count, count)
    np.fill_diagonal(moves, 0)
    durations = np.where(missing, series.years[-1], series.years)
    years = np.bincount(level, durations, count).astype(float)
    warn_of_trend(series)
    if missing.any():
        _refuse_unlinked_levels(moves, years, max_gap_days)
    chain = from_counts(cuts, years, moves, series.name)
    _warn_of_thin_evidence(chain, count)
    return chain


def from_counts(edges: Floats, years: Floats, moves: Ints, name: str | None) -> CalibratedChain:
    """Make a chain from its evidence. A level never visited is shared between its neighbours."""
    seen = np.flatnonzero(years)
    prices = (edges[seen] + edges[seen + 1]) / 2
    inner = (edges[seen[:-1] + 1] + edges[seen[1:]]) / 2
    edges = np.concatenate([edges[:1], inner, edges[-1:]])
    years = years[seen]
    moves = moves[np.ix_(seen, seen)]
    left = moves.sum(axis=1)
    rates = left / years
    jumps = moves / np.maximum(left, 1)[:, None]
    return CalibratedChain(prices, rates, jumps, edges=edges, name=name, years=years, moves=moves)


def _place_edges(prices: Floats, levels: int, spacing: str) -> Floats:
    low, high = prices.min(), prices.max()
    if low == high:
        if levels == 1:
            return np.array([low, high])
        raise ValueError(
            f"prices is constant at {low:g}, so it has no levels to move between; pass a longer "
            "series, or levels=1 for a price that never changes."
        )
    if spacing == "linear":
        return np.linspace(low, high, levels + 1)
    if spacing == "quantile":
        cuts = np.unique(np.quantile(prices, np.linspace(0, 1, levels + 1)))
        if cuts.size <= levels:
            checks.warn(f"prices repeats values, so it fills {cuts.size - 1} of {levels} levels.")
        return cuts
    low = prices[prices > 0].min(initial=np.inf)
    if low >= high:
        raise ValueError(
            "prices has fewer than two different positive values, which geometric levels need; "
            "pass spacing='linear'."
        )
    return np.geomspace(low, high, levels + 1)


def _own_edges(edges: ArrayLike) -> Floats:
    cuts = checks.array("edges", edges, 1)
    if not 2 <= cuts.size <= MAX_LEVELS + 1:
        raise ValueError(f"edges has {cuts.size:,} entries; pass from 2 to {MAX_LEVELS + 1:,}.")
    checks.require("edges", cuts, np.diff(cuts, prepend=-np.inf) > 0, "pass strictly rising edges")
    return cuts


def _missing_spells(series: History, max_gap_days: float | None) -> Bools:
    """Mark the rows that are followed by missing data."""
    years = series.years
    if max_gap_days is None:
        if years.max() > 10 * np.quantile(years, 0.9, method="lower"):
            row = int(years.argmax())
            checks.warn(
                f"prices has a gap of {years[row] * DAYS_PER_YEAR:,.5g} days after "
                f"{series.when(row)}, all of which counts as time at one level. If data is missing "
                "there, pass max_gap_days."
            )
        return np.zeros(years.size, bool)
    longest = checks.number("max_gap_days", max_gap_days, above=0)
    days = years[:-1] * DAYS_PER_YEAR
    if isinstance(series.labels, pd.DatetimeIndex):  # periods_per_year would hide their gaps
        days = np.diff((series.labels - series.labels[0]) / pd.Timedelta(days=1))
    missing = days > longest * (1 + 1e-9)
    if 2 * missing.sum() > missing.size:
        raise ValueError(
            f"max_gap_days is {longest:g}, but the rows are typically {np.median(days):.3g} days "
            "apart, so most moves would count as missing; pass more days than that."
        )
    return np.append(missing, False)


def _refuse_unlinked_levels(moves: Ints, years: Floats, max_gap_days: float | None) -> None:
    seen = np.ix_(years > 0, years > 0)
    if len(closed_classes(csr_array(moves[seen]))) > 1:
        raise ValueError(
            f"With max_gap_days={max_gap_days:g}, prices is never seen to move between the levels "
            "that it has before a gap and those after it, so no one chain describes both. "
            "Calibrate each stretch alone, use fewer levels, or use forecast."
        )


def _warn_of_thin_evidence(chain: CalibratedChain, wanted: int) -> None:
    count = chain.prices.size
    notes = []
    if count < wanted:
        notes.append(f"{wanted - count} of {wanted} levels are never visited, and are left out.")
    thin = np.flatnonzero(chain.moves.sum(axis=1) < FEW_MOVES)
    if thin.size and wanted > 1:
        notes.append(f"Levels {brief(thin)} rest on fewer than {FEW_MOVES} moves each.")
    passing = np.flatnonzero(chain.stationary == 0)
    if passing.size:
        notes.append(
            f"The price never comes back to levels {brief(passing)}, so long-run figures rest on "
            f"the other {count - passing.size} alone."
        )
    if notes:
        checks.warn(
            f"{' '.join(notes)} See chain.to_frame(), and consider fewer levels, "
            "spacing='quantile', another span of prices or forecast."
        )
