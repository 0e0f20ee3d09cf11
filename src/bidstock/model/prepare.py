"""From what the user stated to the `Problem` that solvers and runs take."""

from functools import partial

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.jit import kernel
from ..win.best_bid import BidSet, best_bid, margin, stack
from ..win.curves import curve_of, with_own_cost
from .after_win import next_levels, refuse_changed_costs, with_regime_changes
from .arrays.activity import activity_of
from .arrays.holding import HoldingCost
from .arrays.kind import NOT_TAKEN, Kind, Lag
from .arrays.problem import MAX_STATES, Problem
from .arrays.spot import AtLevels
from .arrays.terms import Start, Terms, UnitCosts
from .arrays.trade_cost import CostsByRegime, CostTable, TradeCost
from .backlog import with_backlog_charges
from .contracts import lags_of
from .holding import Holding, holding_table, is_convex, last_slopes
from .price_chain import PriceChain, band_of, variance_rates
from .project import Project
from .supplier import checked_cost_table

_CHECKED_STOCKS = 64  # of a holding cost, one by one
_CHECKED_PURCHASES = 1000  # of an order cost, where no capacity says how large they can be


def prepare(
    chain: PriceChain,
    projects: tuple[Project, ...],
    *,
    holding: Holding,
    discount_rate: float,
    capacity: int | None,
    trade_cost: TradeCost | CostsByRegime,
    risk_tolerance: float | None,
) -> Problem:
    """Check the parts of a model against each other, and put them in plain arrays."""
    p = chain.prices.copy()
    band = band_of(chain)
    move_rates = band.sum(axis=1)
    following = [next_levels(chain, each.after_win) for each in projects]
    changes_regime = any(levels is not None for levels in following)
    arrivals = _arrivals(projects, following, p.size)
    peak_arrivals = float(arrivals.sum(axis=0).max())
    event_rate = peak_arrivals + float(move_rates.max())
    dearest = float(max(-p[0], p[-1]))
    stationary = chain.stationary.copy()
    largest_purchase = max(each.size for each in projects) + (
        _CHECKED_PURCHASES if capacity is None else capacity
    )
    costs = checked_cost_table(trade_cost, p, largest_purchase)
    has_order_cost = trade_cost.is_function or costs.charges_orders()
    risk = np.zeros(p.size)
    if risk_tolerance is not None:
        risk = variance_rates(chain) / (2 * risk_tolerance)
    max_stocks = MAX_STATES // arrivals.size
    last_stock = max_stocks // 2 if capacity is None else capacity
    holding_cost = _holding_cost(holding, p, risk, last_stock, capacity)
    against_theorem_1 = _against_theorem_1(projects, has_order_cost, costs, holding_cost)
    if changes_regime:
        against_theorem_1 = "a win that changes the regime breaks that"
    terms = Terms(
        prices=p,
        band=band,
        move_rates=move_rates,
        stationary=stationary,
        start=Start(stated=False, stock=0, levels=stationary, shares=stationary),
        arrivals=arrivals,
        sizes=np.array([each.size for each in projects]),
        project_costs=np.array([each.cost for each in projects]),
        peak_arrivals=peak_arrivals,
        discount=discount_rate,
        costs=costs,
        # What a trade would gain is forgone at every price move, so a fast chain tolerates less.
        tie_tolerance=1e-12 * dearest * max(peak_arrivals / (event_rate or 1), 0.01),
        concave=against_theorem_1 is None,
        changes_regime=False,
        next_levels=np.arange(p.size)[None].repeat(len(projects), axis=0),
        can_take=np.ones(arrivals.shape, bool),
    )
    lags = lags_of(projects, terms, holding_cost)
    kinds = tuple(_kind(*each, p) for each in zip(projects, lags, following, strict=True))
    if changes_regime:
        refuse_changed_costs(chain, kinds, terms)
        terms = with_regime_changes(terms, kinds)
    bidders = tuple(kind.curve.bidder(p) for kind in kinds)
    bid_set = stack(bidders)
    unit_cost = dearest + (_payable_order_cost(kinds, costs) if has_order_cost else 0.0)
    problem = Problem(
        terms=terms,
        kinds=kinds,
        trade_cost=trade_cost,
        unit_costs=_unit_costs(kinds, costs),
        holding=holding_cost,
        bidders=bidders,
        bid_set=bid_set,
        capacity=capacity,
        event_rate=event_rate,
        max_stocks=max_stocks,
        bounded=capacity is not None or _holding_bounds_stock(terms, holding_cost, last_stock),
        activity=activity_of(terms, bid_set),
        money_flow=(event_rate + discount_rate) * unit_cost,
        trades_on_win=has_order_cost or costs.can_sell,
        against_theorem_1=against_theorem_1,
        lags={k: lag for k, lag in enumerate(lags) if lag},
    )
    return with_backlog_charges(problem) if risk_tolerance and problem.lags else problem


def _payable_order_cost(kinds: tuple[Kind, ...], costs: CostTable) -> float:
    """Return the order cost of one unit, as far as a bid could pay it. More may never be paid."""
    highest_bid = max(kind.curve.highest_bid(costs.prices, costs.prices) for kind in kinds)
    return min(float(abs(costs.finite().order_costs[1]).max()), abs(highest_bid))


def _against_theorem_1(
    projects: tuple[Project, ...], has_order_cost: bool, costs: CostTable, holding: HoldingCost
) -> str | None:
    """Say why T may not keep values concave in stock (Proposition 1), or return None if it does.

    It does with a capacity, project costs, several kinds, a risk charge or a lag. An order cost
    breaks the premise, since H then favours large orders, and so does a size above 1, since stock
    is then worth most in multiples of it. Resale adds a second limit, down to which the firm sells.
    """
    if has_order_cost:
        return "an order cost breaks that"
    if costs.can_sell:
        return "resale breaks that theorem's premise"
    if any(each.size > 1 for each in projects):
        return "projects of a size above 1 break that"
    if not holding.is_convex:
        return "a holding cost that is not convex breaks that"
    return None


def _holding_bounds_stock(terms: Terms, holding: HoldingCost, stock: int) -> bool:
    """Say whether holding alone shows that no base stock reaches `stock`."""
    # The x-th unit waits x / λ years or more, and saves no more than the highest price.
    least_cost = holding.least_last_slope * stock
    return bool(terms.prices[0] >= 0 and least_cost > terms.peak_arrivals * terms.prices[-1])


def warn_of_no_profit(problem: Problem) -> None:
    """Warn of each kind whose best margin is next to nothing beside the price."""
    terms = problem.terms
    for k, kind in enumerate(problem.kinds):
        costs = _least_unit_costs(problem, k)
        share = _relative_margin(terms.stationary, terms.prices, problem.bid_set, k, costs)
        can_buy = np.isfinite(costs).all()  # a firm that can buy nothing has its own warning
        if share < 1e-6 and terms.arrivals[k].any() and can_buy:
            which = f" for project {kind.name or k!r}" if len(problem.kinds) > 1 else ""
            checks.warn(
                f"Almost no bid can win at a profit{which}: a unit costs {costs.min():.4g} to "
                f"{costs.max():.4g}, and win gives such bids no chance. State win in the "
                "prices' money, per unit, and let it cover the project's cost, as with whole_cost."
            )


def _least_unit_costs(problem: Problem, k: int) -> Floats:
    """Return about the least that a won unit can cost, by level, if orders are large."""
    kind = problem.kinds[k]
    costs = problem.terms.costs
    material = kind.prices
    if kind.lag:
        material = np.minimum(material + kind.lag.aside.cost, kind.lag.later.cost)
    if not costs.is_linear:
        per_unit = costs.order_costs[1:] / np.arange(1, len(costs.order_costs))[:, None]
        material = material + per_unit.min(axis=0)
    return material + kind.own_cost


@kernel
def _relative_margin(pi: Floats, prices: Floats, bid_set: BidSet, k: int, costs: Floats) -> float:
    """Return a kind's mean margin over the mean price."""
    earned = price = 0.0
    for i in range(pi.size):
        bid, chance = best_bid(bid_set, k, i, costs[i])
        earned += pi[i] * margin(bid, chance, costs[i])
        price += pi[i] * abs(prices[i])
    return earned / price


def _arrivals(projects: tuple[Project, ...], following: list[Ints | None], levels: int) -> Floats:
    """Return λ by kind and level. A job that cannot be taken counts as not arriving."""
    arrivals = np.empty((len(projects), levels))
    for k, project in enumerate(projects):
        rate = project.arrival_rate
        if isinstance(rate, np.ndarray) and rate.size != levels:
            raise ValueError(
                f"arrival_rate has {rate.size} entries; pass one number, or one for each of the "
                f"chain's {levels} levels."
            )
        arrivals[k] = rate
        if (after := following[k]) is not None:
            arrivals[k, after == NOT_TAKEN] = 0.0
    return arrivals


def _holding_cost(
    holding: Holding, prices: Floats, risk: Floats, last_stock: int, capacity: int | None
) -> HoldingCost:
    # Without a capacity the cost must be convex, and each table of it checks that. Stock above a
    # capacity is only used up, so nothing rests on the cost's shape there.
    convex = capacity is None or is_convex(holding, capacity, prices)
    cash = partial(holding_table, holding, convex=capacity is None)
    slopes = last_slopes(holding, last_stock, prices, convex) + 2 * last_stock * risk
    stock = np.arange(min(last_stock + 1.0, _CHECKED_STOCKS))
    first_stocks = cash(stock, prices)
    return HoldingCost(
        cash=cash,
        prices=prices,
        risk=risk,
        first_stocks=first_stocks + stock[:, None] ** 2 * risk if risk.any() else first_stocks,
        last_slopes=slopes,
        least_last_slope=float(slopes.min()),
        is_convex=convex,
        capacity=capacity,
    )


def _kind(project: Project, lag: Lag | None, following: Ints | None, prices: Floats) -> Kind:
    return Kind(
        name=project.name,
        size=project.size,
        project_cost=project.cost,
        curve=curve_of(with_own_cost(project.win, project.cost / project.size), prices),
        prices=prices,
        lag=lag,
        next_levels=following,
    )


def _unit_costs(kinds: tuple[Kind, ...], costs: CostTable) -> UnitCosts:
    spot = AtLevels(costs, slice(None))
    myopic = np.array([kind.cost_without_stock(spot) for kind in kinds])
    ahead = myopic.copy()
    for k, kind in enumerate(kinds):
        if kind.lag:
            ahead[k] = kind.cost_without_stock(spot, ahead=True)
    can_wait = np.array([kind.lag is not None for kind in kinds])
    return UnitCosts(ahead=ahead, myopic=myopic, can_wait=can_wait)
