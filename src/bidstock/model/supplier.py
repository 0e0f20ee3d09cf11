"""From a supplier's terms, as the user states them, to a checked table of order costs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints, ModelError
from .._support.record import brief
from .arrays.problem import Problem
from .arrays.trade_cost import CostsByRegime, CostTable, TradeCost, order_cost
from .price_chain import PriceChain, regime_names
from .regimes import levels_by_regime
from .stranded_stock import allowed_orders

# The largest purchase, squared, times the levels. H and the check on splitting both grow so.
MAX_COMPARISONS = 2_000_000_000
_INVOICE = 0.6, 1.5  # times the spot cost of a large order, with any discount, tax or freight


def checked_order_cost(order_cost: Any, chain: PriceChain) -> Any:
    """Return a number, a function, or a private dict of them that differ between regimes."""
    if not isinstance(order_cost, Mapping):
        return order_cost if callable(order_cost) else checks.number("order_cost", order_cost, 0)
    names = regime_names(chain)
    if not names:
        raise ValueError(
            f"order_cost is {checks.show(order_cost)}, but the chain has no regimes; pass one "
            "number or function, or make a chain with PriceChain.from_regimes."
        )
    if strays := order_cost.keys() - set(names):
        raise ValueError(
            f"order_cost has the key {strays.pop()!r}, which is no regime; use "
            f"{checks.show(names)}."
        )
    checked = {name: _of_one_regime(order_cost, name) for name in names}
    first, *others = checked.values()
    if all(each == math.inf for each in checked.values()):
        raise ValueError(
            "order_cost is inf in every regime, so nothing could ever be bought; leave one open."
        )
    return first if not callable(first) and all(each == first for each in others) else checked


def _of_one_regime(order_cost: Mapping[Any, Any], name: Any) -> Any:
    if name not in order_cost:
        raise ValueError(
            f"order_cost lacks the regime {name!r}; give it a number or a function, 0 for no cost, "
            "or inf if nothing can be bought there."
        )
    stated = order_cost[name]
    if callable(stated) or (isinstance(stated, float | np.floating) and stated == math.inf):
        return stated
    return checks.number(f"order_cost[{name!r}]", stated, 0)


def trade_cost_of(
    order_cost: Any, resale: float | None, chain: PriceChain
) -> TradeCost | CostsByRegime:
    """Return the terms of trade, given a checked `order_cost`."""
    if not isinstance(order_cost, dict):
        return TradeCost(order_cost, resale)
    by_regime = {name: TradeCost(each, resale) for name, each in order_cost.items()}
    return CostsByRegime(by_regime, chain.regimes)


def checked_cost_table(
    trade_cost: TradeCost | CostsByRegime, prices: Floats, most: int
) -> CostTable:
    """Tabulate purchases of up to `most` units, and refuse terms that a firm could exploit."""
    if trade_cost.is_function:
        _check_size(most, prices.size)
    if isinstance(trade_cost, CostsByRegime):
        return _joint_table(trade_cost, prices, most)
    costs = trade_cost.table(prices, most)
    if not costs.is_linear:
        _check_forbidden_alike(costs, costs.forbidden(), prices[0])
        _refuse_free_money(costs)
        _refuse_cheaper_splits(costs)
    return costs


def _joint_table(trade_cost: CostsByRegime, prices: Floats, most: int) -> CostTable:
    """Tabulate each open regime on its own levels. Every purchase is infinite at the others."""
    levels = levels_by_regime(trade_cost.regimes)
    tables = {}
    for name, own in trade_cost.by_regime.items():
        try:
            if not own.is_shut:
                tables[name] = checked_cost_table(own, prices[levels[name]], most)
        except ModelError as error:
            raise type(error)(f"In the regime {name!r}, {error}") from error.__cause__
    first = next(iter(tables))
    units = np.arange(max(len(table.order_costs) for table in tables.values()))
    K = np.full((units.size, prices.size), np.inf)
    K[0] = 0.0
    for name, table in tables.items():
        if (differing := np.setxor1d(table.forbidden(), tables[first].forbidden())).size:
            raise ModelError(
                f"order_cost forbids buying {differing[0]:,} in only one of the regimes {first!r} "
                f"and {name!r}. Forbid the same quantities in both, return a large finite cost "
                "instead, or shut a regime with the number inf."
            )
        K[:, levels[name]] = order_cost(table, units, slice(None))
    is_linear = all(table.is_linear for table in tables.values())
    return tables[first]._replace(
        prices=prices, order_costs=K, is_linear=is_linear, forbids=bool(np.isinf(K).any())
    )


def at_actual_prices(problem: Problem, prices: Floats, level: int = 0) -> CostTable:
    """Tabulate trades at prices that need not be levels', under the terms of some level."""
    at_levels = problem.terms.costs
    trade_cost = problem.trade_cost.at_level(level)
    costs = trade_cost.table(np.array(prices), len(at_levels.order_costs) - 1)
    if not trade_cost.is_shut:
        _check_forbidden_alike(costs, at_levels.forbidden(), at_levels.prices[level])
    return costs


def in_words(order_cost: Any) -> str:
    """Name the cost on purchases of a model that has one, whether or not its user stated it."""
    return (
        f"order_cost={brief(order_cost)}" if order_cost else "a cost on purchases beyond the price"
    )


def warn_of_whole_invoices(problem: Problem) -> None:
    """Warn of an order cost that seems to include the material, which would then be paid twice."""
    costs = problem.terms.costs
    if costs.is_linear:
        return
    orders = allowed_orders(problem)[1:]
    units = orders[orders.size // 2 :, None]  # the larger ones, in which a fee matters less
    prices = costs.prices[costs.prices > 0]
    if not units.size or not prices.size:
        return
    stated = costs.order_costs[units[:, 0]][:, costs.prices > 0]
    shares = stated / (units * prices)
    fits = ((_INVOICE[0] < shares) & (shares < _INVOICE[1])).all(axis=0)
    # A fee fits only at a few prices. With terms by regime, one regime may have the slip.
    if np.isin(prices[[0, -1]], prices[fits]).all():
        i = fits.argmax()
        checks.warn(
            f"order_cost is {stated[-1, i]:,.6g} for {orders[-1]:,} units at the price "
            f"{prices[i]:,.6g}, which looks like the whole invoice, so the material is paid for "
            "twice. Return only what is paid beyond units * price."
        )


def warn_of_forbidden_sizes(problem: Problem) -> None:
    """Warn of projects whose own units cannot be bought as one purchase."""
    terms = problem.terms
    forbidden = terms.costs.forbidden()
    if not forbidden.size:
        return
    arriving = terms.sizes[terms.arrivals.any(axis=1)]
    sizes = np.intersect1d(arriving, forbidden)
    if not sizes.size:
        return
    found = (
        f"order_cost forbids buying just the units of a project of size "
        f"{' or '.join(map(str, sizes))}. "
    )
    orders = allowed_orders(problem)[1:]
    capacity = problem.capacity or 0
    unserved = [
        size for size in sizes if not ((size <= orders) & (orders <= size + capacity)).any()
    ]
    if unserved:
        checks.warn(
            f"{found}No larger purchase leaves a stock that fits the capacity of {capacity:,}, so "
            f"with no stock every strategy, DB too, declines those of size "
            f"{' or '.join(map(str, unserved))}. Raise the capacity, or allow a smaller order."
        )
    else:
        checks.warn(
            f"{found}ZI and MB bid as if they bought those alone, so they decline such projects, "
            "and a lead over them means little."
        )


def _check_size(most: int, levels: int) -> None:
    largest = math.isqrt(MAX_COMPARISONS // levels)
    if most > largest:
        raise ModelError(
            f"order_cost is a function, so every quantity must be tried. On {levels:,} levels, the "
            f"limit for the capacity plus the largest project is then {largest:,} units, and here "
            f"that is {most:,}. Use a larger unit of material, or fewer levels."
        )


def _check_forbidden_alike(costs: CostTable, forbidden: Ints, known_price: float) -> None:
    """Refuse a table unless it forbids, at every price, what is forbidden at a known one."""
    expected = np.isin(np.arange(len(costs.order_costs)), forbidden)
    differs = np.isinf(costs.order_costs) != expected[:, None]
    if costs.is_linear and forbidden.size:  # its last row stands for every quantity
        differs[-1] = True
    if differs.any():
        units, i = np.argwhere(differs)[0]
        raise ModelError(
            f"order_cost forbids buying {forbidden[0] if costs.is_linear else units:,} at only one "
            f"of the prices {known_price:g} and {costs.prices[i]:g}. Which quantities are "
            "forbidden may not depend on the price; return a large finite cost there instead."
        )


def _refuse_free_money(costs: CostTable) -> None:
    spot = np.arange(len(costs.order_costs))[:, None] * costs.prices
    least = np.maximum(costs.resale * spot, 0)
    too_cheap = (spot + costs.order_costs < least - 1e-12 * abs(spot)) & (costs.order_costs < 0)
    if too_cheap.any():
        units, i = np.argwhere(too_cheap)[0]
        paid = spot[units, i] + costs.order_costs[units, i]
        floor = f"the {least[units, i]:g} that resale brings" if paid >= 0 else "0"
        raise ModelError(
            f"order_cost makes {units:,} units at the price {costs.prices[i]:g} cost {paid:g} in "
            f"all, which is less than {floor}, so the firm would make money by buying at every "
            "move. Return only what is paid beyond units * price, with a smaller discount."
        )


def _refuse_cheaper_splits(costs: CostTable) -> None:
    """Require K(a + b) ≤ K(a) + K(b), within rounding."""
    K = costs.order_costs
    most = len(K) - 1
    spot = np.arange(most + 1)[:, None] * costs.prices
    generous = K + 1e-12 * (abs(K) + abs(spot))  # each entry is rounded in proportion to itself
    for a in range(1, most // 2 + 1):
        dearer = K[2 * a :] > generous[a : most - a + 1] + generous[a]
        if dearer.any():
            n, i = np.argwhere(dearer)[0]
            b = a + n
            raise ModelError(
                f"order_cost is {K[a + b, i]:g} for {a + b:,} units at the price "
                f"{costs.prices[i]:g}, but only {K[a, i] + K[b, i]:g} for {a:,} and {b:,} bought "
                "apart. The firm would split its orders over the price's moves, so the answer "
                "would depend on how fine the chain is. Pass terms under which splitting is never "
                "cheaper; a premium on large orders, or a limit for each, is not such a term."
            )
