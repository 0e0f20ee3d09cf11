"""The spot price: the paper's discrete-state continuous-time Markov chain (DSCTMC, section 3).

The price leaves level i at rate μ_i and goes to j with probability γ_ij, so q_ij = μ_i γ_ij.
"""

from collections.abc import Hashable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.labels import by_level
from .._support.record import Record, altered, shaped_like
from .rates import closed_classes, stationary_distribution, to_band
from .regimes import (
    check_same_prices,
    checked_labels,
    checked_switching,
    edges_by_regime,
    joint_generator,
    levels_by_regime,
)

MAX_LEVELS = 5_000


class Regime(NamedTuple):
    """One regime of a chain."""

    chain: "PriceChain"  # its own prices and edges, and the moves that stay within it
    levels: Ints  # its levels in the whole chain


class PriceChain(Record):
    """A spot price that jumps between levels at random times.

    Parameters
    ----------
    prices : array_like, shape (levels,)
        The price at each level, strictly rising, in money per unit. At most 5,000 levels. For
        several levels at one price, see `from_generator`.
    rates : array_like, shape (levels,)
        How often the price leaves each level, per year.
    jumps : array_like, shape (levels, levels)
        ``jumps[i, j]`` is the chance that the price goes to `j` on leaving `i`. The diagonal is
        zero. A row sums to 1, or is all zero where the level's rate is 0.
    edges : array_like, shape (levels + 1,), optional
        The actual prices at which levels begin and end. By default, halfway between levels.
    name : str, optional
        What to call the commodity in summaries and plots.

    Attributes
    ----------
    stationary : ndarray, shape (levels,)
        The long-run share of time at each level, by the chain's own moves. If wins change the
        regime, that is where the firm starts by default, and not its long run.
    mean, std : float
        The long-run mean and standard deviation of the price.
    regimes : ndarray, shape (levels,), or None
        Each level's regime, in a chain that has them.

    Examples
    --------
    >>> import bidstock as bs
    >>> chain = bs.PriceChain([40, 80], rates=[3, 1], jumps=[[0, 1], [1, 0]])
    >>> chain.stationary
    array([0.25, 0.75])
    """

    prices: Floats
    rates: Floats
    jumps: Floats
    edges: Floats
    stationary: Floats
    name: str | None
    regimes: NDArray[Any] | None = None
    _by_regime: "Mapping[Hashable, Regime]" = MappingProxyType({})
    _only_for_lookups = False  # as is a regime's own chain, if its moves do not join its levels
    _band: Floats
    _has_edges: bool

    def __init__(
        self,
        prices: ArrayLike,
        rates: ArrayLike,
        jumps: ArrayLike,
        *,
        edges: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        p = _level_prices(prices)
        mu = checks.array("rates", by_level("rates", rates, prices), 1)
        if mu.shape != p.shape:
            raise ValueError(f"rates has {mu.size} entries; pass one for each of {p.size} prices.")
        checks.require("rates", mu, mu >= 0, "pass rates of at least 0")
        gamma = _jump_matrix(by_level("jumps", jumps, prices), mu)
        stationary = stationary_distribution(mu[:, None] * gamma)
        self._fill(p, mu, gamma, stationary, edges, name)

    def _fill(
        self, p: Floats, mu: Floats, gamma: Floats, stationary: Floats, edges: Any, name: str | None
    ) -> None:
        self._set(
            prices=p,
            rates=mu,
            jumps=gamma,
            edges=_edges(edges, np.unique(p)),
            stationary=stationary,
            name=None if name is None else str(name),
            _band=to_band(mu, gamma),
            _has_edges=edges is not None,
        )

    @staticmethod
    def from_generator(
        prices: ArrayLike,
        generator: ArrayLike,
        *,
        edges: ArrayLike | Mapping[Any, Any] | None = None,
        name: str | None = None,
        regimes: Iterable[Any] | None = None,
    ) -> "PriceChain":
        """Make a chain from its generator matrix.

        With `regimes`, a level is any state that the firm sees. A move may then change the price,
        the regime or both, and each regime may have prices of its own. The levels keep the order
        that they are given in.

        Parameters
        ----------
        prices, name
            As for `PriceChain`. With `regimes`, prices may repeat, but must not fall.
        generator : array_like, shape (levels, levels)
            The yearly rate of moving from one level to another. Rows sum to 0, within the rounding
            of four digits. The diagonal is then taken from the other entries.
        edges : array_like or dict, optional
            As for `PriceChain`, around each distinct price. With `regimes`, it may be a dict with
            each regime's edges, around that regime's own prices.
        regimes : sequence, shape (levels,), optional
            Each level's label, such as a name, a number or a tuple. No regime may have a price
            twice.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.PriceChain.from_generator([40, 80], [[-3, 3], [1, -1]]).rates
        array([3., 1.])
        >>> rates = [[-1, 0, 1], [2, -2, 0], [0, 4, -4]]  # a boom begins with a jump in the price
        >>> labels = ["bust", "boom", "boom"]
        >>> chain = bs.PriceChain.from_generator([40, 40, 80], rates, regimes=labels)
        >>> chain.level(45, regime="boom")
        1
        """
        p = _level_prices(prices, may_repeat=regimes is not None)
        q = _square("generator", by_level("generator", generator, prices), p.size)
        totals = q.sum(axis=1)
        balanced = abs(totals) <= checks.rounding_by_row(q)
        np.fill_diagonal(q, 0)
        checks.require("generator", q, q >= 0, "pass rates of at least 0 off the diagonal")
        checks.require("the sum of generator", totals, balanced, "make each row sum to 0")
        if regimes is None:
            return _from_rates(p, q, stationary_distribution(q), edges, name)

        labels = checked_labels(by_level("regimes", regimes, prices), p)
        levels = levels_by_regime(labels)
        own_edges = edges_by_regime(edges, p, levels)
        stationary = stationary_distribution(q)
        by_regime = {
            label: Regime(_own_chain(p, q, stationary, own, own_edges[label], name, label), own)
            for label, own in levels.items()
        }
        if isinstance(edges, Mapping) or edges is None:
            edges = _joint_edges(p, [regime.chain for regime in by_regime.values()])
        chain = _from_rates(p, q, stationary, edges, name)
        return altered(chain, regimes=labels, _by_regime=by_regime)

    @staticmethod
    def from_regimes(
        chains: "Mapping[Any, PriceChain]", switching: ArrayLike, *, name: str | None = None
    ) -> "PriceChain":
        """Join chains on the same prices into one, which switches between them at random times.

        A regime is a state that the firm sees, such as a calm or a wild market, a boom or a season.
        A level of the result is a pair of a price and a regime, ordered by price and then by
        regime. So `prices` repeats each price, and `regimes` names each level's regime. `edges`
        are those of the first chain, and `to_frame` has each regime's own.

        A switch leaves the price where it is, and the firm may trade then as at any other move. For
        any other kind of regime, use `from_generator`, of which this is a short form.

        Parameters
        ----------
        chains : mapping of name to PriceChain
            How the price moves in each regime. Where only demand differs, repeat one chain.
        switching : array_like, shape (regimes, regimes)
            ``switching[r][s]`` is the yearly rate from the r-th regime to the s-th. The diagonal is
            0, or that of a generator. A regime may be one that the chain only leaves, as is a
            number of busy crews, but the long run must not depend on the start. A DataFrame is read
            by its labels, which must be the regimes' names.
        name : str, optional
            By default, that of the first chain.

        Examples
        --------
        >>> import bidstock as bs
        >>> slow = bs.PriceChain([40, 80], rates=[3, 1], jumps=[[0, 1], [1, 0]])
        >>> fast = bs.PriceChain(slow.prices, 4 * slow.rates, slow.jumps)
        >>> chain = bs.PriceChain.from_regimes({"slow": slow, "fast": fast}, [[0, 0.5], [2, 0]])
        >>> chain.prices.tolist(), chain.regimes.tolist()
        ([40.0, 40.0, 80.0, 80.0], ['slow', 'fast', 'slow', 'fast'])
        """
        own = _checked_chains(chains)
        first = next(iter(own.values()))
        generators = [chain.generator for chain in own.values()]
        joint = PriceChain.from_generator(
            first.prices.repeat(len(own)),
            joint_generator(generators, checked_switching(switching, list(own))),
            edges={label: stated_edges(chain) for label, chain in own.items()},
            name=first.name if name is None else name,
            regimes=list(own) * first.prices.size,
        )
        # The given chains may know more than their rates, as a forecast does.
        by_regime = {label: Regime(own[label], regime_of(joint, label).levels) for label in own}
        return altered(joint, _by_regime=by_regime)

    @property
    def generator(self) -> Floats:
        """The yearly rates q_ij between levels, shape (levels, levels). Each row sums to 0."""
        rates = self.rates[:, None] * self.jumps
        np.fill_diagonal(rates, -rates.sum(axis=1))
        rates.setflags(write=False)
        return rates

    @property
    def mean(self) -> float:
        """The long-run mean price."""
        return float(self.stationary @ self.prices)

    @property
    def std(self) -> float:
        """The long-run standard deviation of the price."""
        return float(np.sqrt(self.stationary @ (self.prices - self.mean) ** 2))

    def level(self, price: ArrayLike, *, regime: Any = None) -> Any:
        """Find the level, counted from 0, of an actual price or of each of many.

        A price on an edge belongs to the level above it. A price beyond the outer edges takes
        the nearest level, with a warning. In a chain with regimes, name the `regime` too.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.datasets.copper().level(5000)
        5
        """
        if regime is not None:
            own = regime_of(self, regime)
            return shaped_like(price, np.asarray(own.levels[own.chain.level(price)]))
        actual = checks.array("price", price)
        levels, outside = locate(self, actual)
        if outside.any():
            others = f" (and {outside.sum() - 1} more)" if outside.sum() > 1 else ""
            checks.warn(
                f"price {actual[outside][0]:g}{others} lies outside the chain's range, "
                f"{self.edges[0]:g} to {self.edges[-1]:g}, so the nearest level is used. "
                "Check its unit, or calibrate on prices that cover it."
            )
        return shaped_like(price, levels)

    def normalize(self, prices: ArrayLike) -> Any:
        """Put prices on the paper's scale, where the lowest edge is 0 and the highest is 1.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.datasets.platinum().normalize([763, 1518, 2273])
        array([0. , 0.5, 1. ])
        """
        low, high = self.edges[0], self.edges[-1]
        if not self._has_edges or low == high:
            raise ValueError(
                "This chain has no range of edges to put on [0, 1]; calibrate it on varying "
                "prices, or pass edges= when you make it."
            )
        return shaped_like(prices, (checks.array("prices", prices) - low) / (high - low))

    def normalized(self) -> "PriceChain":
        """Return the same chain on the paper's scale; see `normalize`.

        This subtracts the lowest price as well as changing the unit, so financial holding cost
        and discounting then describe a different model.

        Examples
        --------
        >>> import bidstock as bs
        >>> round(bs.datasets.copper().normalized().std, 4)
        0.2895
        """
        prices = self.normalize(self.prices)
        if self.regimes is None:
            return self._at(prices, self.normalize(self.edges))
        # A regime that states no edges takes those of the whole chain.
        levels = {label: regime.levels for label, regime in self._by_regime.items()}
        edges = edges_by_regime(self.edges, self.prices, levels)
        for label, regime in self._by_regime.items():
            stated = stated_edges(regime.chain)
            edges[label] = self.normalize(edges[label] if stated is None else stated)
        return PriceChain.from_generator(
            prices, self.generator, edges=edges, name=self.name, regimes=self.regimes
        )

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each level's price, edges, rate of leaving and long-run share of time.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.PriceChain([40, 80], [3, 1], [[0, 1], [1, 0]]).to_frame()
               price   low   high  rate  stationary
        level
        0       40.0  20.0   60.0   3.0        0.25
        1       80.0  60.0  100.0   1.0        0.75
        """
        low = np.empty(self.prices.size)
        high = np.empty(self.prices.size)
        for own in self._by_regime.values() or [Regime(self, np.arange(self.prices.size))]:
            low[own.levels] = own.chain.edges[:-1]
            high[own.levels] = own.chain.edges[1:]
        columns = describe_levels(self, np.arange(self.prices.size)) | {"low": low, "high": high}
        columns |= {"rate": self.rates, "stationary": self.stationary}
        return pd.DataFrame(columns).rename_axis("level")

    def _at(self, prices: Floats, edges: Floats) -> "PriceChain":
        return PriceChain(prices, self.rates, self.jumps, edges=edges, name=self.name)

    def _in_words(self) -> str:
        return f"{self.prices.size:,} levels from {self.edges[0]:.6g} to {self.edges[-1]:.6g}"

    def _summary(self) -> dict[str, Any]:
        regimes = list(self._by_regime) or None
        return {"name": self.name, "regimes": regimes, "mean": self.mean, "std": self.std}


def band_of(chain: PriceChain) -> Floats:
    """Return a chain's rates as `Terms` holds them."""
    return chain._band  # noqa: SLF001


def variance_rates(chain: PriceChain) -> Floats:
    """Return v_i = Σ_j q_ij (p_j - p_i)², the yearly variance of the price at each level."""
    band = band_of(chain)
    p = chain.prices
    near = np.lib.stride_tricks.sliding_window_view(np.pad(p, band.shape[1] // 2), band.shape[1])
    return (band * (near - p[:, None]) ** 2).sum(axis=1)


def describe_levels(chain: PriceChain, levels: Ints) -> dict[str, Any]:
    """Return the columns that say what some levels are: their price, and any regime."""
    regime = {} if chain.regimes is None else {"regime": chain.regimes[levels]}
    return {"price": chain.prices[levels]} | regime


def regime_names(chain: PriceChain) -> list[Any]:
    """List a chain's regimes in order. An ordinary chain has none."""
    return list(chain._by_regime)  # noqa: SLF001


def regime_of(chain: PriceChain, name: Any) -> Regime:
    """Return a regime's own chain, and its levels in the whole one."""
    by_regime = chain._by_regime  # noqa: SLF001
    if not isinstance(name, Hashable) or name not in by_regime:
        remedy = f"pass one of {checks.show(list(by_regime))}"
        if not by_regime:
            remedy = "the chain has none, so use it as it is"
        raise ValueError(f"regime is {checks.show(name)}; {remedy}.")
    return by_regime[name]


def same_regimes(one: PriceChain, other: PriceChain) -> bool:
    """Say whether two chains give each level the same regime, or both have none."""
    if one.regimes is None or other.regimes is None:
        return one.regimes is other.regimes
    return one.regimes.tolist() == other.regimes.tolist()


def stated_edges(chain: PriceChain) -> Floats | None:
    """Return a chain's edges, unless they are only the default ones."""
    return chain.edges if chain._has_edges else None  # noqa: SLF001


def refuse_lookup_chain(chain: PriceChain) -> None:
    """Refuse a regime's own chain as a model's, if its long run depends on where it starts."""
    if chain._only_for_lookups:  # noqa: SLF001
        raise ValueError(
            "chain is one regime's own, and the moves within that regime do not join its levels, "
            "so it serves only to look prices up. Pass the whole chain."
        )


def refuse_regimes(chain: PriceChain, remedy: str) -> None:
    """Refuse a call that would have to guess the regime. In the remedy, {} stands for one."""
    if names := regime_names(chain):
        raise ValueError(
            f"The chain has the regimes {checks.show(names)}, so a price alone does not say which "
            f"level it is at. {remedy.replace('{}', repr(names[0]))}"
        )


def locate(chain: PriceChain, prices: Floats) -> tuple[Ints, Any]:
    """Return the nearest level of each price, and whether it lies beyond the edges."""
    refuse_regimes(
        chain,
        "Name the regime: policy.in_regime({}) answers at any price, and chain.level(price, "
        "regime={}) gives a level, as simulate's level= takes.",
    )
    levels = np.asarray(np.searchsorted(chain.edges[1:-1], prices, side="right"))
    low, high = chain.edges[0], chain.edges[-1]
    rounding = 1e-12 * max(-low, high)
    return levels, (prices < low - rounding) | (prices > high + rounding)


def _checked_chains(chains: Any) -> dict[Hashable, PriceChain]:
    checks.instance("chains", chains, Mapping, "a dict from each regime's name to its PriceChain")
    if not chains or None in chains:
        raise ValueError(
            f"chains is {checks.show(chains)}; pass a name and a chain for each regime."
        )
    for name, chain in chains.items():
        checks.instance(f"chains[{name!r}]", chain, PriceChain, "a PriceChain")
        if chain.regimes is not None:
            raise ValueError(
                f"chains[{name!r}] has regimes of its own; pass each combination as one regime."
            )
    check_same_prices({name: chain.prices for name, chain in chains.items()})
    levels = sum(chain.prices.size for chain in chains.values())
    if levels > MAX_LEVELS:
        raise ValueError(
            f"chains has {levels:,} levels in all (prices × regimes), past the limit of "
            f"{MAX_LEVELS:,}; use fewer prices or fewer regimes."
        )
    return dict(chains)


def _from_rates(
    p: Floats, q: Floats, stationary: Floats, edges: Any, name: str | None
) -> PriceChain:
    """Make a chain from checked rates, with a diagonal of 0."""
    chain = object.__new__(PriceChain)
    mu = q.sum(axis=1)
    chain._fill(p, mu, q / np.where(mu > 0, mu, 1)[:, None], stationary, edges, name)
    return chain


def _own_chain(
    p: Floats, q: Floats, stationary: Floats, levels: Ints, edges: Any, name: str | None, label: Any
) -> PriceChain:
    """Return the chain of one regime's levels, with the moves that stay among them."""
    within = q[np.ix_(levels, levels)]
    joined = len(closed_classes(csr_array(within))) == 1
    # With no long run of its own, it shows the whole chain's shares of time within the regime.
    shares = stationary_distribution(within) if joined else stationary[levels] + 1e-300
    try:
        chain = _from_rates(p[levels], within, shares / shares.sum(), edges, name)
    except ValueError as error:
        raise ValueError(f"In the regime {label!r}, {error}") from None
    return altered(chain, _only_for_lookups=not joined)


def _joint_edges(p: Floats, chains: list[PriceChain]) -> Floats | None:
    """Return edges around the distinct prices, from those that regimes state."""
    distinct = np.unique(p)
    if chains[0].prices.size == distinct.size:
        return stated_edges(chains[0])
    if any(stated_edges(chain) is None for chain in chains):
        return None
    edges = _edges(None, distinct)
    edges[0] = min(chain.edges[0] for chain in chains)
    edges[-1] = max(chain.edges[-1] for chain in chains)
    return edges


def _level_prices(prices: Any, may_repeat: bool = False) -> Floats:
    p = checks.array("prices", prices, 1)
    if not 0 < p.size <= MAX_LEVELS:
        raise ValueError(f"prices has {p.size:,} levels; pass from 1 to {MAX_LEVELS:,}.")
    rises = np.diff(p, prepend=-np.inf)
    if may_repeat:
        remedy = "sort the levels by price, in prices, generator and regimes alike"
        checks.require("prices", p, rises >= 0, remedy)
    else:
        remedy = (
            "pass strictly rising prices. For states that share a price, give each level a label, "
            "with PriceChain.from_generator(..., regimes=) or from_regimes"
        )
        checks.require("prices", p, rises > 0, remedy)
    return p


def _square(name: str, matrix: Any, levels: int) -> Floats:
    result = checks.array(name, matrix.toarray() if hasattr(matrix, "toarray") else matrix, 2)
    if result.shape != (levels, levels):
        raise ValueError(f"{name} has shape {result.shape}; pass {(levels, levels)}, as prices.")
    return result


def _jump_matrix(jumps: ArrayLike, mu: Floats) -> Floats:
    gamma = _square("jumps", jumps, mu.size)
    checks.require("jumps", gamma, gamma >= 0, "pass probabilities of at least 0")
    stay = gamma.diagonal()
    checks.require("the diagonal of jumps", stay, stay == 0, "a jump leaves its level, so pass 0")
    totals = gamma.sum(axis=1)
    checks.require(
        "the sum of jumps",
        totals,
        (abs(totals - 1) <= checks.rounding_by_row(gamma)) | ((totals == 0) & (mu == 0)),
        "make each row sum to 1 (a level with rate 0 has a row of zeros)",
    )
    gamma[mu == 0] = 0
    rough = (abs(totals - 1) > 1e-8) & (mu > 0)
    gamma[rough] /= totals[rough, None]
    return gamma


def _edges(edges: ArrayLike | None, p: Floats) -> Floats:
    if edges is None:
        padded = np.pad(p, 1, mode="reflect", reflect_type="odd")
        return (padded[:-1] + padded[1:]) / 2
    result = checks.array("edges", edges, 1)
    if result.size != p.size + 1:
        raise ValueError(
            f"edges has {result.size} entries; pass {p.size + 1}, one more than prices."
        )
    inside = (result[:-1] <= p) & (p < np.append(result[1:-1], np.inf)) & (p <= result[-1])
    checks.require("prices", p, inside, "pass edges that enclose each level's price")
    return result
