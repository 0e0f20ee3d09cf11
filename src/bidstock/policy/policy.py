"""What to do: how much to buy and what to bid, at each stock and price."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.labels import aligned
from .._support.record import Record, shaped_like
from ..model.arrays.problem import checked_values
from ..model.model import Model, problem_of
from ..model.price_chain import PriceChain, describe_levels, regime_of
from ..operators.bellman import greedy_decisions
from .by_hand import from_arrays, from_functions
from .from_decisions import policy_tables
from .in_regime import at_levels
from .tables import Tables, left_for_later

Rule = Callable[[Any, Any], Any]


class Policy(Record):
    """A decision for every stock and price level: from `solve`, or from rules or values.

    Made from base stocks, it buys up to a level's base stock when the price moves there. It serves
    a win from the market at or below the base stock and from stock above it, and it bids from its
    table whatever the actual price.

    Parameters
    ----------
    chain : PriceChain
        The price levels.
    base_stock : array_like of int, shape (levels,)
        The stock to buy up to at each level.
    bids : float or array_like
        Bids in money per unit, with ``inf`` to decline: one bid, or an array of shape (levels,),
        (inventories, levels) or (kinds, inventories, levels). A table needs a row for each stock
        up to the largest base stock.
    max_inventory : int, optional
        The stock to which one bid, or one row of bids, extends. By default the largest base stock.
    sizes : int, or a list with one for each kind
        The units that a project uses. The policy's answers at a win depend on them.

    Attributes
    ----------
    bids : ndarray, shape (inventories, levels)
        With several kinds of project, the shape is (kinds, inventories, levels). In a state that
        a solved policy would leave at once by trading, the bid is that of the state it trades to.
        That is what `bid` answers. See also `bids_before_trading`.

    Examples
    --------
    >>> import bidstock as bs
    >>> chain = bs.PriceChain([40, 80], [3, 1], [[0, 1], [1, 0]])
    >>> policy = bs.Policy(chain, base_stock=[5, 0], bids=[70, 95])
    >>> policy.order(inventory=2, price=45), policy.bid(inventory=2, price=45)
    (3, 70.0)
    """

    chain: PriceChain
    bids: Floats
    _tables: Tables

    def __init__(
        self,
        chain: PriceChain,
        base_stock: ArrayLike,
        bids: ArrayLike,
        *,
        max_inventory: int | None = None,
        sizes: int | Sequence[int] = 1,
    ) -> None:
        checks.instance("chain", chain, PriceChain, "a PriceChain")
        self._fill(chain, from_arrays(chain.prices.size, base_stock, bids, max_inventory, sizes))

    def _fill(self, chain: PriceChain, tables: Tables) -> None:
        shown = tables.bids.shown
        self._set(chain=chain, bids=shown[0] if len(shown) == 1 else shown[:], _tables=tables)

    @staticmethod
    def from_function(
        chain: PriceChain,
        order: Rule,
        bid: Rule | Sequence[Rule],
        max_inventory: int,
        order_on_win: Rule | Sequence[Rule] | None = None,
        *,
        buy_later: Rule | Sequence[Rule] | None = None,
        sizes: int | Sequence[int] = 1,
    ) -> "Policy":
        """Make a policy from any rules, by tabulating them at the levels' prices.

        Each rule is a function of ``(inventory, price)``, for plain numbers or for arrays.

        Parameters
        ----------
        chain : PriceChain
            The price levels.
        order : callable
            The whole units to buy when the price moves. A sale is negative.
        bid : callable, or a list with one for each kind of project
            The bid in money per unit, or ``inf`` to decline.
        max_inventory : int
            The most stock to tabulate. No order may leave more.
        order_on_win : callable, or a list likewise, optional
            The units to buy at a win, those for the project included, given the stock before it.
            By default a win is served from stock as far as stock goes, and the rest is bought.
        buy_later : callable, or a list likewise, optional
            Where projects have a lag, the most units of a win to leave until they are needed. By
            default all are set aside at the win.
        sizes : int, or a list with one for each kind
            The units that a project uses. The policy's answers at a win depend on them.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.datasets.paper_model()
        >>> def order(stock, price):  # an (s, S) rule, while the price is low
        ...     return 10 - stock if stock <= 3 and price < 0.2 else 0
        >>> policy = bs.Policy.from_function(model.chain, order, lambda stock, price: 0.8, 10)
        >>> round(bs.evaluate(model, policy).gain, 2)
        1.27
        """
        checks.instance("chain", chain, PriceChain, "a PriceChain")
        tables = from_functions(
            chain.prices,
            max_inventory,
            order=order,
            bid=bid,
            order_on_win=order_on_win,
            buy_later=buy_later,
            sizes=sizes,
        )
        return policy_from(chain, tables)

    @staticmethod
    def from_values(
        model: Model, values: ArrayLike, strategy: str = "DB", *, static_bid: float | None = None
    ) -> "Policy":
        """Make the policy that is best against any table of values.

        These are the decisions that `bellman` takes, so they suit an algorithm of your own, or one
        stage of a finite horizon.

        Parameters
        ----------
        model, values, strategy, static_bid
            As for `bellman`. `values` has the shape (inventories, levels), in money.

        Examples
        --------
        >>> import bidstock as bs
        >>> model = bs.datasets.paper_model()
        >>> bs.Policy.from_values(model, bs.solve(model).values).base_stock.tolist()
        [33, 15, 0, 4, 1, 0, 1, 0, 0, 0]
        """
        problem = problem_of(model)
        table = checked_values(problem, values)
        decisions = greedy_decisions(problem, table, strategy, static_bid)
        tables = policy_tables(problem, strategy, table, decisions, concave=False)
        return policy_from(model.chain, tables)

    @property
    def bids_before_trading(self) -> Floats:
        """The bid in each state as it stands, in money per unit, with the shape of `bids`.

        The firm trades only when the price moves or it wins, so a tender can find it in a state
        that it would rather trade out of. This is the table that `evaluate` and `simulate` score,
        and for DB the maximiser of the Bellman equation in each state. Use it to test a theorem
        about bids. Where base stocks are optimal, it equals `bids`.

        Examples
        --------
        >>> from dataclasses import replace
        >>> import bidstock as bs
        >>> model = replace(bs.datasets.paper_model(), capacity=40, order_cost=0.2)
        >>> policy = bs.solve(model).policy
        >>> int((policy.bids_before_trading != policy.bids).sum())
        40
        """
        made = self._tables.bids.made
        table = made[0] if len(made) == 1 else made[:]
        table.setflags(write=False)
        return table

    @property
    def max_inventory(self) -> int:
        """The most stock that the tables cover."""
        return self.bids.shape[-2] - 1

    @property
    def base_stock(self) -> Ints | None:
        """The stock to buy up to, by level, or None where that does not describe the policy."""
        return self._rule("base_stock")

    @property
    def reorder(self) -> Ints | None:
        """The (s, S) pairs, shape (levels, 2), or None where they do not describe the policy.

        Buy up to S when stock, less any project just won, is s or below. A base stock W is the
        pair (W - 1, W), and s = -1 means to buy only when a project cannot otherwise be served.
        """
        return self._rule("reorder")

    @property
    def thresholds(self) -> Ints | None:
        """The stocks to buy up to and to sell down to, shape (levels, 2), or None likewise.

        At a level where the policy never sells, the second is `max_inventory`.
        """
        return self._rule("thresholds")

    def in_regime(self, name: Any) -> "Policy":
        """Return what to do while one regime lasts, as an ordinary policy on that regime's chain.

        A policy on a chain with regimes answers questions about a price only through this. If the
        moves within the regime do not join its levels, the result's chain serves only for that.

        Examples
        --------
        >>> import bidstock as bs
        >>> copper = bs.datasets.copper().normalized()
        >>> chain = bs.PriceChain.from_regimes({"boom": copper, "bust": copper}, [[0, 1], [1, 0]])
        >>> demand = [10 if regime == "boom" else 2 for regime in chain.regimes]
        >>> policy = bs.solve(bs.datasets.paper_model(chain, h=0.1, arrival_rate=demand)).policy
        >>> [policy.in_regime(name).order(0, price=0.03) for name in ("boom", "bust")]
        [10, 8]
        """
        chain, levels = regime_of(self.chain, name)
        return policy_from(chain, at_levels(self._tables, levels))

    def order(
        self,
        inventory: ArrayLike,
        price: ArrayLike,
        *,
        won: bool = False,
        kind: int | str | None = None,
    ) -> Any:
        """Say how many units to buy now. A sale is a negative order.

        Parameters
        ----------
        inventory : int or array_like
            The stock on hand.
        price : float or array_like
            Today's spot price. Beyond the chain's edges it takes the nearest level, with a warning.
        won : bool
            Whether a project has just been won. The order then includes any units bought for it,
            and `inventory` is the stock before serving it.
        kind : int or str, optional
            The position or name of the kind won, where there are several.

        Examples
        --------
        >>> import bidstock as bs
        >>> policy = bs.solve(bs.datasets.paper_model()).policy
        >>> policy.order(10, price=0.08), policy.order(15, price=0.08, won=True)
        (5, 1)
        """
        checks.flag("won", won)
        x, level, _ = self._state(inventory, price)
        if not won:
            if kind is not None:
                raise ValueError(f"kind is {kind!r}, but no project is won; pass won=True too.")
            return shaped_like(price, np.asarray(self._tables.trades.after_move(x, level) - x))
        return shaped_like(price, np.asarray(self._order_on_win(kind_index(self, kind), x, level)))

    def bid(self, inventory: ArrayLike, price: ArrayLike, *, kind: int | str | None = None) -> Any:
        """Say what to bid per unit at today's actual spot price, or ``inf`` to decline.

        DB values a unit that it would buy at the given price, and one that it would take from
        stock at the lesser of that price and the unit's marginal value. ZI and MB bid myopically
        at the given price. SB and policies written by hand bid from their tables.

        Parameters
        ----------
        inventory, price, kind
            As for `order`.

        Examples
        --------
        >>> import bidstock as bs
        >>> policy = bs.solve(bs.datasets.paper_model()).policy
        >>> round(policy.bid(0, price=0.5), 3), round(policy.bid(20, price=0.5), 3)
        (0.839, 0.714)
        """
        k = kind_index(self, kind)
        x, level, prices = self._state(inventory, price)
        bids = self._tables.bid(k, x, level, prices)
        return shaped_like(price, np.asarray(bids))

    def set_aside(
        self, inventory: ArrayLike, price: ArrayLike, *, kind: int | str | None = None
    ) -> Any:
        """Say how many units of a project just won to provide now, from stock or the market.

        ``order(..., won=True)`` says how many to buy for that. The arguments are as for `order`.

        Examples
        --------
        >>> import bidstock as bs
        >>> terms = bs.PowerWin(ceiling=160), bs.LinearHolding(4)
        >>> policy = bs.solve(bs.Model(bs.datasets.oil(), 6, *terms, lag=0.25)).policy
        >>> policy.set_aside(0, price=[30, 130]).tolist()
        [1, 0]
        """
        return self._size(kind_index(self, kind)) - self.buy_later(inventory, price, kind=kind)

    def buy_later(
        self, inventory: ArrayLike, price: ArrayLike, *, kind: int | str | None = None
    ) -> Any:
        """Say how many units of a project just won to buy only when needed, under any cover.

        Without a lag, there are none. The arguments are as for `order`.

        Examples
        --------
        >>> import bidstock as bs
        >>> terms = bs.PowerWin(ceiling=160), bs.LinearHolding(4)
        >>> policy = bs.solve(bs.Model(bs.datasets.oil(), 6, *terms, lag=0.25)).policy
        >>> policy.buy_later(0, price=[30, 130]).tolist()
        [0, 1]
        """
        k = kind_index(self, kind)
        x, level, _ = self._state(inventory, price)
        return shaped_like(price, np.asarray(self._later(k, x, level)))

    def bid_table(self, kind: int | str | None = None) -> pd.DataFrame:
        """Tabulate the bids for one kind of project, with a row per stock and a column per level.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.solve(bs.datasets.paper_model()).policy.bid_table().shape
        (35, 10)
        """
        return _by_state(tables_of(self).bids.shown[kind_index(self, kind)])

    def order_table(self) -> pd.DataFrame:
        """Tabulate the order when the price moves, with a row per stock and a column per level.

        Examples
        --------
        >>> import bidstock as bs
        >>> bs.solve(bs.datasets.paper_model()).policy.order_table().loc[10].tolist()
        [23, 5, 0, 0, 0, 0, 0, 0, 0, 0]
        """
        x, level = self._states()
        return _by_state(self._tables.trades.after_move(x, level) - x)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate every decision, with a row for each stock and level.

        With several kinds, a column ends in the kind's position, as ``bid_0`` does. A kind with a
        name has the same columns under that too.

        Examples
        --------
        >>> import bidstock as bs
        >>> list(bs.solve(bs.datasets.paper_model()).policy.to_frame())
        ['price', 'order', 'bid', 'order_on_win']
        """
        x, level = np.broadcast_arrays(*self._states())
        columns = {"inventory": x, "level": level} | describe_levels(self.chain, level)
        columns["order"] = self._tables.trades.after_move(x, level) - x
        by_kind = [self._at_a_win(k, x, level) for k in range(len(self._tables.bids.shown))]
        if len(by_kind) == 1:
            columns |= by_kind[0]
        else:
            names = [(kind.name, k) for k, kind in enumerate(self._tables.bids.kinds) if kind.name]
            for label, k in [*enumerate(range(len(by_kind))), *names]:
                for name, column in by_kind[k].items():
                    columns.setdefault(f"{name}_{label}", column)
        table = pd.DataFrame({name: column.ravel() for name, column in columns.items()})
        return table.set_index(["inventory", "level"])

    def _at_a_win(self, k: int, x: Ints, level: Ints) -> dict[str, Any]:
        columns = {
            "bid": self._tables.bids.shown[k],
            "order_on_win": self._order_on_win(k, x, level),
        }
        if self._tables.trades.later is not None:
            later = self._later(k, x, level)
            columns |= {"set_aside": self._size(k) - later, "buy_later": later}
        return columns

    def _state(self, inventory: ArrayLike, price: ArrayLike) -> tuple[Ints, Ints, Floats]:
        inventory, price = aligned(inventory=inventory, price=price)
        x = covered_stock(self, inventory)
        prices = checks.array("price", price)
        checks.broadcastable(inventory=x, price=prices)
        return x, np.asarray(self.chain.level(prices)), prices

    def _states(self) -> tuple[Ints, Ints]:
        _, stocks, levels = tables_of(self).bids.shown.shape
        return np.arange(stocks, dtype=np.int32)[:, None], np.arange(levels)

    def _order_on_win(self, k: int, x: Ints, level: Ints) -> Ints:
        return self._tables.trades.order_on_win(k, self._size(k), x, level)

    def _later(self, k: int, x: Ints, level: Ints) -> Ints:
        later = left_for_later(self._tables.trades, k, self._size(k), x, level)
        return np.full(np.broadcast_shapes(x.shape, level.shape), later, dtype=int)

    def _size(self, k: int) -> int:
        return self._tables.trades.sizes[k]

    def _rule(self, name: str) -> Ints | None:
        if (rule := self._tables.trades.rule(name)) is not None:
            rule.setflags(write=False)
        return rule

    def _in_words(self) -> str:
        made = self.bids[np.isfinite(self.bids)]
        bids = f"bids from {made.min():.6g} to {made.max():.6g}" if made.size else "no bids"
        return f"{self.chain.prices.size:,} levels, {bids}"

    def _summary(self) -> dict[str, Any]:
        names = [n for n in ("base_stock", "reorder", "thresholds") if self._rule(n) is not None]
        return {
            "max_inventory": self.max_inventory,
            **{name: self._rule(name) for name in names[:1]},
        }


def policy_from(chain: PriceChain, tables: Tables) -> Policy:
    """Wrap finished tables, which need none of the constructor's checks."""
    policy = object.__new__(Policy)
    policy._fill(chain, tables)
    return policy


def tables_of(policy: Any) -> Tables:
    """Return the tables of an argument that must be a policy."""
    checks.instance("policy", policy, Policy, "a Policy, such as solve(model).policy")
    checks.not_overridden("policy", policy, Policy, ("order", "bid"), "use Policy.from_function")
    return policy._tables  # noqa: SLF001


def checked_policy(policy: Any) -> Policy:
    """Return an argument that must be a policy."""
    tables_of(policy)
    return policy


def covered_stock(policy: Policy, inventory: ArrayLike, name: str = "inventory") -> Ints:
    """Check that a policy's tables cover an amount of stock."""
    x = checks.array(name, inventory)
    most = policy.max_inventory
    checks.require(name, x, (x >= 0) & (x % 1 == 0), "pass a whole number from 0 up")
    remedy = (
        f"the policy's tables end at {most}, so pass at most that. A policy from solve, or one of "
        "your own, can be made again with a larger max_inventory (or capacity); one from "
        "equilibrium covers only the stocks that its firm can come to hold"
    )
    checks.require(name, x, x <= most, remedy)
    return x.astype(int)


def kind_index(policy: Policy, kind: int | str | None) -> int:
    """Find the kind of project that a position or a name stands for."""
    bids = policy._tables.bids  # noqa: SLF001
    count = len(bids.shown)
    names = [each.name for each in bids.kinds]
    if isinstance(kind, str):
        if kind in names:
            return names.index(kind)
    elif kind is not None:
        return checks.whole("kind", kind, 0, count - 1)
    elif count == 1:
        return 0
    options = [name or k for k, name in enumerate(names)] or list(range(count))
    raise ValueError(f"kind is {kind!r}; pass one of {options}.")


def _by_state(table: Any) -> pd.DataFrame:
    return pd.DataFrame(table, copy=True).rename_axis(index="inventory", columns="level")
