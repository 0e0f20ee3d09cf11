"""A plain NumPy value iteration that tries every trade. It shares no code with the library."""

import numpy as np
from scipy import integrate, linalg, stats


def stationary(generator):
    system = np.vstack([generator.T, np.ones(len(generator))])
    return np.linalg.lstsq(system, np.eye(len(system))[-1], rcond=None)[0]


def best_bid(exponent, cost):
    return np.clip((1 + exponent * cost) / (1 + exponent), 0, 1)


def fee(spec, units):
    """Return the order cost of buying some units, with a last axis for the level."""
    terms, units = spec.get("order_cost", 0), np.asarray(units)[..., None]
    if isinstance(terms, dict):  # by regime
        own = {
            name: fee(spec | {"order_cost": each}, units[..., 0]) for name, each in terms.items()
        }
        return np.stack([own[name][..., i] for i, name in enumerate(spec["regimes"])], axis=-1)
    stated = terms(np.maximum(units, 1), spec["prices"]) if callable(terms) else terms
    return np.where(units > 0, stated, 0) + 0 * spec["prices"]


def unit_storage(spec):
    """Return what a unit that is set aside costs a year: the first's, or the mean if not convex."""
    stock = np.arange(spec.get("capacity", 1) + 1)[:, None]
    h = spec["holding"](stock, spec["prices"]) + 0 * spec["prices"] + 0 * stock
    convex = (np.diff(h, 2, axis=0) > -1e-12).all()
    return h[1] - h[0] if convex else (h[-1] - h[0]) / stock[-1]


def lag_costs(spec, kind):
    """Return what a unit costs to buy later and to store, and the escalation on it, by level."""
    if "known" in kind:
        return kind["known"]
    p, q, alpha, lag = spec["prices"], spec["generator"], spec["discount_rate"], kind["lag"]

    def law(t):
        return np.exp(-alpha * t) * linalg.expm(t * q)

    later = spot = law(lag) @ p
    if cover := kind["cover"]:
        forward = p * np.exp(cover["carry"] * lag)
        covered = np.exp(-alpha * lag) * forward
        if "strike" in cover:
            strike, s = cover["strike"] * forward, cover["volatility"] * np.sqrt(lag)
            d = np.log(forward / strike) / s + s / 2
            call = forward * stats.norm.cdf(d) - strike * stats.norm.cdf(d - s)
            covered = (law(lag) * np.minimum(p, strike[:, None])).sum(axis=1)
            covered += np.exp(-alpha * lag) * call
        later = cover["share"] * covered + (1 - cover["share"]) * spot
    unit = unit_storage(spec)
    storage = integrate.quad_vec(lambda t: law(t) @ unit, 0, lag)[0]
    kind["known"] = later, storage, kind["escalation"] * (spot - np.exp(-alpha * lag) * p)
    return kind["known"]


def exposure(kind, source):
    """Return what the firm gains on an open unit when the price rises by 1."""
    if source == "aside":
        return kind["escalation"]
    cover, delta = kind["cover"] or {"share": 0}, 1
    if "strike" in cover:
        s = cover["volatility"] * np.sqrt(kind["lag"])
        delta = stats.norm.cdf(-np.log(cover["strike"]) / s + s / 2)
    return kind["escalation"] - 1 + cover["share"] * delta


def backlog_charge(spec, own, source):
    """Return the charge for a unit of one kind, by level. The open position is bisected."""
    if source in own:
        return own[source]
    p, q = spec["prices"], spec["generator"]
    risk = (q * (p[None, :] - p[:, None]) ** 2).sum(axis=1) / 2 / spec.get("risk_tolerance", np.inf)

    def charge(kind, position):
        a = exposure(kind, source)
        return a * (position + a * kind["size"]) * kind["lag"] * risk

    def open_position(kind, position):
        later, storage, escalation = lag_costs(spec, kind)
        order = fee(spec, kind["size"])
        order = order * np.exp(-spec["discount_rate"] * kind["lag"] * (source == "later"))
        cost = (later if source == "later" else p + storage) - escalation
        cost = cost + (kind["cost"] + order) / kind["size"] + charge(kind, position)
        exponent = kind["beta"] * (1 - kind["theta"] * p)
        units = kind["rate"] * (1 - best_bid(exponent, cost)) ** exponent * kind["size"]
        return exposure(kind, source) * units * kind["lag"]

    low, high = np.full(p.size, -1e3), np.full(p.size, 1e3)
    for _ in range(70):
        middle = (low + high) / 2
        above = sum(open_position(k, middle) for k in spec["kinds"] if k.get("lag")) > middle
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    own[source] = charge(own, middle)
    return own[source]


def one_sweep(spec, values, strategy, bid=None):
    """Return T applied to `values`, and the rate of uniformization."""
    p, q, alpha = spec["prices"], spec["generator"], spec["discount_rate"]
    resale = spec.get("resale")
    x = np.arange(len(values))
    step = x[None, :] - x[:, None]  # [from, to]

    def after_trade(units, allowed):
        allowed = allowed & ((units >= 0) | (resale is not None))
        if strategy == "ZI":
            allowed = allowed & ((units <= 0) | (x[None, :] == 0))
        spot = units[..., None] * p
        paid = np.where(spot > 0, spot + fee(spec, units), spot * (resale or 0))
        return np.where(allowed[..., None], values[None] - paid, -np.inf).max(axis=1)

    rate = np.max(sum(kind["rate"] for kind in spec["kinds"])) - q.diagonal().min()
    total = rate * values + q.diagonal() * values - spec["holding"](x[:, None], p)
    variance = (q * (p[None, :] - p[:, None]) ** 2).sum(axis=1)
    total -= np.outer(x**2, variance) / (2 * spec.get("risk_tolerance", np.inf))
    total += after_trade(step, True) @ (q - np.diag(q.diagonal())).T
    for kind in spec["kinds"]:
        size, exponent = kind["size"], kind["beta"] * (1 - kind["theta"] * p)
        allowed = (step <= 0) | bool(spec.get("order_cost") or resale is not None)
        then = kind.get("leads_to", slice(None))  # the level after a win
        cost = (values - after_trade(step + size, allowed)[:, then] + kind["cost"]) / size
        myopic = p + (kind["cost"] + fee(spec, size)) / size
        if kind.get("lag"):
            later, storage, escalation = lag_costs(spec, kind)
            later = later + backlog_charge(spec, kind, "later")
            storage = storage + backlog_charge(spec, kind, "aside")
            worth, costs = np.exp(-alpha * kind["lag"]), []
            for n in range(size + 1):  # the units set aside
                total_cost = values - after_trade(step + n, allowed)[:, then] + n * storage
                total_cost += (size - n) * later + worth * fee(spec, size - n)
                barred = (strategy == "ZI") & (np.minimum(x, size) != n)
                costs.append(np.where(barred[:, None], np.inf, total_cost))
            cost = (np.min(costs, axis=0) + kind["cost"]) / size - escalation
            myopic = later + (kind["cost"] + worth * fee(spec, size)) / size - escalation
        offer = (
            bid if strategy == "SB" else best_bid(exponent, cost if strategy == "DB" else myopic)
        )
        margin = np.where(cost < np.inf, offer - cost, 0)  # it declines what it cannot serve
        total += kind["rate"] * size * (1 - offer) ** exponent * margin
    return total / (rate + alpha), rate + alpha


def solve(spec, rows, strategy, bid=None):
    """Return the gain and the values.

    The next values mix the last few steps, by Anderson's method. That only saves time, since the
    test for stopping is on T itself. If it does not help soon, plain damped steps take over.
    """
    alpha, values = spec["discount_rate"], np.zeros((rows, spec["prices"].size))
    changes, results = [], []
    for count in range(200_000):
        swept, rate = one_sweep(spec, values, strategy, bid)
        change = swept - values
        if np.ptp(change) < 1e-12:
            break
        values = values + 0.9 * (change - change[0, 0])
        if count < 300 and np.ptp(change) < 1e-2:
            changes = [*changes[-20:], (change - change[0, 0]).ravel()]
            results = [*results[-20:], values.ravel()]
            weights = np.linalg.lstsq(np.diff(changes, axis=0).T, changes[-1], rcond=1e-10)[0]
            values = values - (weights @ np.diff(results, axis=0)).reshape(values.shape)
    else:
        raise AssertionError("the reference did not converge")
    if not alpha:
        return rate * change[0, 0], values
    values += rate * change[0, 0] / alpha
    return alpha * stationary(spec["generator"]) @ values[0], values
