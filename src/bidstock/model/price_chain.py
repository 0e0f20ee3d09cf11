"""The spot price: the paper's discrete-state continuous-time Markov chain (DSCTMC, section 3).

The price leaves level i at rate μ_i and goes to j with probability γ_ij, so q_ij = μ_i γ_ij.
"""

from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.labels import by_level
from .._support.record import Record, shaped_like
from .regimes import check_same_prices, checked_switching, joint_rates

MAX_LEVELS = 5_000


class PriceChain(Record):
    """A spot price that jumps between levels at random times.

    Parameters
    ----------
    prices : array_like, shape (levels,)
        The price at each level, strictly rising, in money per unit. At most 5,000 levels. For
        several levels at one price, see `from_regimes`.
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
        The long-run share of time at each level.
    mean, std : float
        The long-run mean and standard deviation of the price.
    regimes : ndarray, shape (levels,), or None
        Each level's regime, in a chain from `from_regimes`.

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
    _by_regime: "Mapping[Hashable, PriceChain]" = MappingProxyType({})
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
        self._fill(p, mu, gamma, _edges(edges, p), name)
        self._set(_has_edges=edges is not None)

    def _fill(self, p: Floats, mu: Floats, gamma: Floats, edges: Floats, name: str | None) -> None:
        band = _to_band(mu, gamma)
        self._set(
            prices=p,
            rates=mu,
            jumps=gamma,
            edges=edges,
            stationary=_stationary(mu[:, None] * gamma, band.shape[1] // 2),
            name=None if name is None else str(name),
            _band=band,
        )

    @staticmethod
    def from_generator(
        prices: ArrayLike,
        generator: ArrayLike,
        *,
        edges: ArrayLike | None = None,
        name: str | None = None,
    ) -> "PriceChain":
        """Make a chain from its generator matrix.

        Parameters
        ----------
        prices, edges, name
            As for `PriceChain`.
        generator : array_like, shape (levels, levels)
            The yearly rate of moving from one level to another. Rows sum to 0, within the rounding
            of four digits. The diagonal is then taken from the other entries.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.PriceChain.from_generator([40, 80], [[-3, 3], [1, -1]]).rates
        array([3., 1.])
        """
        p = _level_prices(prices)
        q = _square("generator", by_level("generator", generator, prices), p.size)
        totals = q.sum(axis=1)
        balanced = abs(totals) <= checks.rounding_by_row(q)
        np.fill_diagonal(q, 0)
        checks.require("generator", q, q >= 0, "pass rates of at least 0 off the diagonal")
        mu = q.sum(axis=1)
        checks.require("the sum of generator", totals, balanced, "make each row sum to 0")
        return PriceChain(p, mu, q / np.where(mu > 0, mu, 1)[:, None], edges=edges, name=name)

    @staticmethod
    def from_regimes(
        chains: "Mapping[Any, PriceChain]", switching: ArrayLike, *, name: str | None = None
    ) -> "PriceChain":
        """Join chains on the same prices into one, which switches between them at random times.

        A regime is a state that the firm sees, such as a calm or a wild market, a boom or a season.
        A level of the result is a pair of a price and a regime, ordered by price and then by
        regime. So `prices` repeats each price, and `regimes` names each level's regime. `edges`
        are those of the first chain, and `to_frame` has each regime's own.

        A switch leaves the price where it is, and the firm may trade then as at any other move.

        Parameters
        ----------
        chains : mapping of name to PriceChain
            How the price moves in each regime. Where only demand differs, repeat one chain.
        switching : array_like, shape (regimes, regimes)
            ``switching[r][s]`` is the yearly rate from the r-th regime to the s-th. The diagonal is
            0, or that of a generator. Every regime must lead to every other in the end. A
            DataFrame is read by its labels, which must be the regimes' names.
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
        rates = [chain.rates[:, None] * chain.jumps for chain in own.values()]
        q = joint_rates(rates, checked_switching(switching, list(own)))
        mu = q.sum(axis=1)
        q /= np.where(mu > 0, mu, 1)[:, None]
        joint = object.__new__(PriceChain)
        name = first.name if name is None else name
        joint._fill(first.prices.repeat(len(own)), mu, q, first.edges, name)
        regimes = np.tile(np.fromiter(own, object), first.prices.size)
        joint._set(regimes=regimes, _by_regime=own, _has_edges=first._has_edges)  # noqa: SLF001
        return joint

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
            chain, levels_of_regime = regime_of(self, regime)
            return chain.level(price) * levels_of_regime.step + levels_of_regime.start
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
        if self.regimes is not None:
            chains = {name: each._rescaled(self) for name, each in self._by_regime.items()}  # noqa: SLF001
            switching = self.generator[: len(chains), : len(chains)] * (1 - np.eye(len(chains)))
            return PriceChain.from_regimes(chains, switching, name=self.name)
        return self._rescaled(self)

    def _rescaled(self, scale: "PriceChain") -> "PriceChain":
        # A regime that states no edges takes those of the whole chain.
        edges = self.edges if self._has_edges else scale.edges
        return self._at(scale.normalize(self.prices), scale.normalize(edges))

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
        edges = np.column_stack([each.edges for each in self._by_regime.values() or [self]])
        low = edges[:-1].ravel()
        high = edges[1:].ravel()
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


def regime_of(chain: PriceChain, name: Any) -> tuple[PriceChain, slice]:
    """Return a regime's own chain, and its levels in the joint one."""
    names = regime_names(chain)
    if not isinstance(name, Hashable) or name not in names:
        remedy = f"pass one of {names}" if names else "the chain has none, so use it as it is"
        raise ValueError(f"regime is {checks.show(name)}; {remedy}.")
    return chain._by_regime[name], slice(names.index(name), None, len(names))  # noqa: SLF001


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


def closed_classes(rates: Any) -> list[Ints]:
    """List the sets of states that a chain with these sparse rates never leaves."""
    count, label = connected_components(rates, connection="strong")
    source, destination = rates.nonzero()
    leaky = label[source[label[source] != label[destination]]]
    return [np.flatnonzero(label == each) for each in np.setdiff1d(np.arange(count), leaky)]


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


def _level_prices(prices: Any) -> Floats:
    p = checks.array("prices", prices, 1)
    if not 0 < p.size <= MAX_LEVELS:
        raise ValueError(f"prices has {p.size:,} levels; pass from 1 to {MAX_LEVELS:,}.")
    remedy = "pass strictly rising prices, or use PriceChain.from_regimes for states that share one"
    checks.require("prices", p, np.diff(p, prepend=-np.inf) > 0, remedy)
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


def _to_band(mu: Floats, gamma: Floats) -> Floats:
    i, j = np.nonzero(gamma)
    w = int(abs(i - j).max(initial=1))
    band = np.zeros((mu.size, 2 * w + 1))
    band[i, w + j - i] = mu[i] * gamma[i, j]
    return band


def _stationary(q: Floats, w: int) -> Floats:
    """Solve πq = 0 by Grassmann-Taksar-Heyman elimination, which never subtracts."""
    closed, *others = closed_classes(csr_matrix(q))
    if others:
        raise ValueError(
            f"jumps and rates give {len(others) + 1} closed classes: levels {closed[0]} and "
            f"{others[0][0]} never reach each other. Add a jump between them, or model them apart."
        )
    a = q[np.ix_(closed, closed)]
    near = [slice(max(k - w, 0), k) for k in range(closed.size)]
    for k in range(closed.size - 1, 0, -1):
        a[near[k], k] /= a[k, near[k]].sum()
        a[near[k], near[k]] += np.outer(a[near[k], k], a[k, near[k]])
    weight = np.ones(closed.size)
    for k in range(1, closed.size):
        weight[k] = weight[near[k]] @ a[near[k], k]
        if weight[k] > 1e100:
            weight[: k + 1] /= weight[k]
    pi = np.zeros(len(q))
    pi[closed] = weight / weight.sum()
    return pi
