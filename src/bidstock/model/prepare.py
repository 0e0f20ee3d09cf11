"""From what the user stated to the `Problem` that solvers and analysis take."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .._support.jit import kernel
from ..problem.lags import (
    CONTRACT,
    NO_CONTRACTS,
    NO_OUTLOOK,
    OUTLOOK,
    Records,
    black,
    outlook,
    unit_storage,
)
from ..problem.offers import Offers, best_bid, margin, stack
from ..problem.problem import Kind, Problem
from ..problem.terms import NO_RESALE, Terms
from .chain import band_of, variance_rates
from .cover import Forward, Option
from .holding import holding_table, last_slopes
from .project import Project
from .win import curve_of

if TYPE_CHECKING:
    from .model import Model

_NO_COVER = Forward(share=0)


def prepare(model: "Model", projects: tuple[Project, ...], max_rows: int) -> Problem:
    """Check the parts of a model against each other, and put them in plain arrays."""
    size = max(each.size for each in projects)
    trades_on_win = model.order_cost > 0 or model.resale is not None
    concave = size == 1 and not trades_on_win
    if model.capacity is None and not concave:
        raise ValueError(
            f"capacity is None, with order_cost={model.order_cost:g}, resale={model.resale} and "
            f"projects of size up to {size}. An order cost, resale or a size above 1 needs a "
            "limit on stock; pass capacity=."
        )
    p = model.chain.prices.copy()
    band = band_of(model.chain)
    pi = model.chain.stationary.copy()
    contracts, seen = _lags(model, projects, p)
    kinds: tuple[Kind, ...] = ()
    myopic = np.empty((len(projects), p.size))
    ahead = np.empty((len(projects), p.size))
    for k, one in enumerate(projects):
        ordering = model.order_cost * math.exp(-model.discount_rate * one.lag)
        overhead = (one.cost + ordering) / one.size
        curve = curve_of(one.win, p)
        kinds += (Kind(one.name, one.size, overhead, curve, p, seen[k] if one.lag else None),)
        later, now = kinds[k].costs(p)
        myopic[k] = later + overhead
        ahead[k] = now + (one.cost + model.order_cost) / one.size
    arrivals = np.empty((len(kinds), p.size))
    for k, each in enumerate(projects):
        if type(each.arrival_rate) is not float and each.arrival_rate.size != p.size:
            raise ValueError(
                f"arrival_rate has {each.arrival_rate.size} entries; pass one number, or one "
                f"for each of the chain's {p.size} levels."
            )
        arrivals[k] = each.arrival_rate
    moves = band.sum(axis=1)
    demand = arrivals.sum(axis=0)
    peak = float(demand.max())
    rate = peak + float(moves.max())
    dearest = float(max(-p[0], p[-1]))
    terms = Terms(
        prices=p,
        band=band,
        move_rates=moves,
        stationary=pi,
        arrivals=arrivals,
        sizes=np.array([each.size for each in projects]),
        project_costs=np.array([each.cost for each in projects]),
        myopic_costs=myopic,
        ahead_costs=ahead,
        contracts=contracts,
        outlook=seen,
        peak_arrivals=peak,
        discount=model.discount_rate,
        order_cost=model.order_cost,
        resale=NO_RESALE if model.resale is None else model.resale,
        # A forgone gain recurs at every price change, so a fast chain needs a finer tie.
        tie=1e-12 * dearest * max(peak / (rate or 1), 0.01),
    )
    bidders = tuple(kind.curve.bidder(p) for kind in kinds)
    _warn_of_no_profit(terms, kinds, offers := stack(bidders))
    last = max_rows // 2 if model.capacity is None else model.capacity
    slopes = last_slopes(model.holding, last, p)
    stock = np.arange(min(last, 63) + 1.0)
    first_costs = holding_table(model.holding, stock, p)
    risk = None
    if model.risk_tolerance is not None:
        risk = variance_rates(model.chain) / (2 * model.risk_tolerance)
        slopes = slopes + 2 * last * risk
        first_costs = first_costs + np.outer(stock**2, risk)
    return Problem(
        terms=terms,
        kinds=kinds,
        bidders=bidders,
        offers=offers,
        capacity=model.capacity,
        max_rows=max_rows,
        event_rate=rate,
        money_scale=1e-5 * (rate + model.discount_rate) * (dearest + model.order_cost),
        trades_on_win=trades_on_win,
        concave=concave,
        lively=bool(pi @ demand and pi @ moves),
        holding_at=partial(holding_table, model.holding),
        risk=risk,
        first_holding=first_costs,
        far_slopes=slopes,
        # The x-th unit waits x / λ years or more, and saves no more than the highest price.
        bounded=bool(p[0] >= 0 and slopes.min() * (max_rows // 2) > peak * p[-1]),
    )


def _lags(model: "Model", projects: tuple[Project, ...], p: Floats) -> tuple[Records, Records]:
    """Return each kind's contract, and its outlook by level."""
    if not any(one.lag for one in projects):
        return NO_CONTRACTS, NO_OUTLOOK
    contracts = np.empty(len(projects), CONTRACT)
    seen = np.zeros((len(projects), p.size), OUTLOOK)
    storage = unit_storage(partial(holding_table, model.holding), p)
    known = {}
    for k, one in enumerate(projects):
        cover = one.cover or _NO_COVER
        worth = math.exp(-model.discount_rate * one.lag)
        fixed = math.exp(cover.carry * one.lag)
        volatility = math.nan
        premium = 0.0
        if isinstance(cover, Option) and one.lag:
            checks.require("prices", p, p > 0, "an Option needs prices above 0, so use a Forward")
            volatility = cover.volatility
            forward = fixed
            fixed = cover.strike * fixed
            premium = cover.share * worth * black(forward, fixed, volatility * math.sqrt(one.lag))
        terms = one.lag, worth, one.escalation, cover.share, fixed, cover.carry, volatility, premium
        contracts[k] = terms
        key = (one.lag, one.escalation, cover)
        if one.lag and key not in known:
            known[key] = outlook(
                contracts[k], band_of(model.chain), model.discount_rate, p, storage
            )
        seen[k] = known.get(key, seen[k])
    return contracts, seen


def _warn_of_no_profit(t: Terms, kinds: tuple[Kind, ...], offers: Offers) -> None:
    for k in range(len(kinds)):
        if _relative_margin(t, offers, k) < 1e-6 and t.arrivals[k].any():
            costs = t.myopic_costs[k]
            which = f" for project {kinds[k].name or k!r}" if len(kinds) > 1 else ""
            checks.warn(
                f"Almost no bid can win at a profit{which}: a unit costs {costs.min():.4g} to "
                f"{costs.max():.4g}, and win gives such bids no chance. State win in the "
                "prices' money, per unit, and let it cover the project's cost, as with other_cost."
            )


@kernel
def _relative_margin(t: Terms, offers: Offers, k: int) -> float:
    """Return a kind's mean margin over the mean price, without the order cost that lots spread."""
    earned = price = 0.0
    for i in range(t.prices.size):
        cost = min(t.myopic_costs[k, i], t.ahead_costs[k, i]) - t.order_cost / t.sizes[k]
        bid, chance = best_bid(offers, k, i, cost)
        earned += t.stationary[i] * margin(bid, chance, cost)
        price += t.stationary[i] * abs(t.prices[i])
    return earned / price
