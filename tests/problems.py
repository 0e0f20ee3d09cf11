"""Random problems, as plain data for the reference and as models for the library."""

from dataclasses import replace

import numpy as np

import bidstock as bs

STRATEGIES = ("ZI", "MB", "SB", "DB")
FEATURES = ("capacity", "project_cost", "order_cost", "resale", "rates", "kinds", "sizes", "risk")
FEATURES += ("lag",)
SUPPLIERS = ("freight", "discount", "minimum", "lots")
STORES = ("sheds",)
TWO_LEVELS = bs.PriceChain([0.2, 0.6], [2, 2], [[0, 1], [1, 0]])
ONE_LEVEL = bs.PriceChain([0.4], [0], [[0]])


def random_spec(seed, discount_rate=0.0, features=()):
    rng = np.random.default_rng(seed)
    levels = rng.integers(2, 6)
    generator = rng.uniform(0.1, 1.5, (levels, levels))
    generator -= np.diag(generator.sum(axis=1))
    linear, financial, square = rng.uniform(0.02, 0.1), rng.uniform(0, 0.05), rng.choice([0, 0.003])
    spec = {
        "prices": np.sort(rng.uniform(0.05, 0.85, levels)),
        "generator": generator,
        "discount_rate": discount_rate,
        "holding": lambda x, p: (linear + financial * p) * x + square * x**2,
        "kinds": [
            {
                "rate": rng.uniform(1, 5, levels if "rates" in features else None),
                "beta": rng.uniform(0.4, 2),
                "theta": rng.uniform(0, 0.4),
                "cost": rng.uniform(0, 0.15) * ("project_cost" in features),
                "size": int(rng.integers(2, 4)) if "sizes" in features and k != 1 else 1,
            }
            for k in range(3 if "kinds" in features else 1)
        ],
    }
    if {"capacity", "order_cost", "resale", "sizes"} & set(features):
        spec["capacity"] = int(rng.integers(2, 9))
    if "order_cost" in features:
        spec["order_cost"] = rng.uniform(0.02, 0.3)
    if "resale" in features:
        spec["resale"] = rng.choice([0, 0.6, 0.9, 1])
    if "risk" in features:
        spec["risk_tolerance"] = rng.uniform(2, 20)
    for k, kind in enumerate(spec["kinds"] if "lag" in features else ()):
        kind["lag"], kind["escalation"] = rng.uniform(0.1, 1) * (k != 2), rng.choice([0, 0.4, 1])
        cover = {"carry": rng.uniform(-0.2, 0.2), "share": rng.choice([0.6, 1])}
        option = {"volatility": rng.uniform(0.1, 0.6), "strike": rng.uniform(0.8, 1.3)}
        kind["cover"] = [None, cover, cover | option][rng.integers(3)]
        if not kind["lag"]:
            kind |= {"escalation": 0, "cover": None}
    if {*SUPPLIERS, *STORES} & set(features):
        spec["capacity"] = int(rng.integers(7, 15))
    if set(SUPPLIERS) & set(features):
        spec["order_cost"] = random_supplier(rng, features, spec.get("order_cost", 0))
        spec["resale"] = spec.get("resale") and min(spec["resale"], 0.7)  # under any discount
    if "sheds" in features:
        rent, shed = rng.uniform(0.05, 0.2), rng.integers(2, 5)
        spec["holding"] = lambda x, p: rent * np.ceil(x / shed) + financial * p * x
    return spec


def random_supplier(rng, features, fixed):
    lorry, threshold, least, lot = rng.integers(2, [6, 8, 5, 4])
    freight, discount = rng.uniform(0.02, 0.25, 2)

    def order_cost(units, price):
        cost = fixed + ("freight" in features) * freight * (0.5 + price) * np.ceil(units / lorry)
        cost = cost - ("discount" in features) * discount * price * units * (units >= threshold)
        too_few = ("minimum" in features) & (units < least)
        return np.where(too_few | (("lots" in features) & (units % lot > 0)), np.inf, cost)

    return order_cost


def at_least(minimum):
    return lambda units, price: np.where(units < minimum, np.inf, 0)


def lots_of(lot):
    return lambda units, price: np.where(units % lot, np.inf, 0)


def cheapest_at_5(stock, price):
    return 0.1 * np.maximum(stock - 5, 3 * (5 - stock))


def to_cover(terms):
    return terms and (bs.Option if "strike" in terms else bs.Forward)(**terms)


def to_model(spec, money=1.0, chain=None):
    def in_money(terms):
        if isinstance(terms, dict):
            return {name: in_money(each) for name, each in terms.items()}
        return (lambda n, p: money * terms(n, p / money)) if callable(terms) else terms * money

    return bs.Model(
        chain or bs.PriceChain.from_generator(spec["prices"] * money, spec["generator"]),
        holding=lambda x, p: money * spec["holding"](x, p / money),
        discount_rate=spec["discount_rate"],
        capacity=spec.get("capacity"),
        order_cost=in_money(spec.get("order_cost", 0)),
        resale=spec.get("resale"),
        risk_tolerance=spec["risk_tolerance"] * money if "risk_tolerance" in spec else None,
        projects=[
            bs.Project(
                kind["rate"],
                bs.PowerWin(kind["beta"], kind["theta"], ceiling=money),
                cost=kind["cost"] * money,
                size=kind["size"],
                lag=kind.get("lag", 0),
                escalation=kind.get("escalation", 0),
                cover=to_cover(kind.get("cover")),
                after_win=kind.get("after_win"),
            )
            for kind in spec["kinds"]
        ],
    )


def simple(chain=TWO_LEVELS, **changes):
    terms = {"arrival_rate": 6, "win": bs.PowerWin(), "holding": bs.LinearHolding(0.05)}
    return bs.Model(chain, **terms | changes)


def random_firms(seed):
    """Two or three firms that differ in every way allowed, on a chain with long jumps."""
    rng = np.random.default_rng(seed)
    chain = to_model(random_spec(seed)).chain
    count = 2 + seed % 2 * (chain.prices.size < 5)
    win = [
        bs.PowerWin(rng.uniform(0.5, 2), rng.uniform(0, 0.3)),
        bs.LogisticWin(0.2, 0.1, pass_through=0.7),
        bs.MarkupWin((0.1, 0.4), (0.4, 0.2), other_cost=0.01),
    ][seed % 3]
    rates = rng.uniform(1, 5, chain.prices.size)
    return [
        bs.Model(
            chain,
            rates,
            win,
            bs.LinearHolding(rng.uniform(0.01, 0.08), 0.02),
            capacity=int(rng.integers(2, 7 - count)),
            project_cost=rng.uniform(0.01, 0.05),
            risk_tolerance=[None, 30][n % 2],
        )
        for n in range(count)
    ]


def with_regimes(spec, count, seed):
    """Give a random problem regimes. Return it as plain data for the reference, and as a model."""
    rng = np.random.default_rng(seed)
    prices = spec["prices"]
    generators = rng.uniform(0, 1.5, (count, prices.size, prices.size))
    switching = rng.uniform(0.2, 2, (count, count))
    levels = [(i, r) for i in range(prices.size) for r in range(count)]
    joint = np.array(
        [
            [generators[r, i, j] if r == s else switching[r, s] * (i == j) for j, s in levels]
            for i, r in levels
        ]
    )
    for matrix in *generators, switching, joint:
        np.fill_diagonal(matrix, 0)
        np.fill_diagonal(matrix, -matrix.sum(axis=1))
    chains = {f"r{r}": bs.PriceChain.from_generator(prices, q) for r, q in enumerate(generators)}
    kinds = [kind | {"rate": rng.uniform(1, 5, len(levels))} for kind in spec["kinds"]]
    spec = spec | {"prices": prices.repeat(count), "generator": joint, "kinds": kinds}
    return spec, to_model(spec, chain=bs.PriceChain.from_regimes(chains, switching))


def with_crews_and_terms(spec, seed, crews, markets):
    """Give a random problem regimes that are pairs of the busy crews and a market's name.

    Kinds take one crew and two in turn, and each level has its own demand. With several `markets`,
    each has its own order cost, and the last is shut. Return the problem as `with_regimes` does.
    """
    rng = np.random.default_rng(seed)
    prices = spec["prices"]
    names = [(busy, market) for busy in range(crews + 1) for market in range(markets)]
    finishing = np.diag(np.arange(1, crews + 1) * rng.uniform(0.7, 3), -1)
    changing = rng.uniform(0.3, 2, (markets, markets)) * (1 - np.eye(markets))
    switching = np.kron(finishing, np.eye(markets)) + np.kron(np.eye(crews + 1), changing)
    joint = np.kron(spec["generator"], np.eye(len(names)))
    joint += np.kron(np.eye(prices.size), switching - np.diag(switching.sum(axis=1)))
    levels = [(i, *name) for i in range(prices.size) for name in names]
    kinds = []
    for k, kind in enumerate(spec["kinds"]):
        kind = kind | {"rate": rng.uniform(1, 5, len(levels))}
        needs = min(1 + k, crews)
        if crews and k < 2:  # a third kind needs no crew
            after = {(b, m): (b + needs, m) for b, m in names if b + needs <= crews}
            kind["after_win"] = after
            kind["leads_to"] = [levels.index((i, *after.get((b, m), (b, m)))) for i, b, m in levels]
            kind["rate"] = kind["rate"] * [(b, m) in after for _, b, m in levels]
        kinds.append(kind)
    plain = bs.PriceChain.from_generator(prices, spec["generator"])
    chain = bs.PriceChain.from_regimes(dict.fromkeys(names, plain), switching)
    spec = {"capacity": 5} | spec | {"prices": prices.repeat(len(names)), "generator": joint}
    spec |= {"kinds": kinds, "regimes": names * prices.size}
    if markets > 1:
        usual = spec.get("order_cost", 0)
        dearer = (lambda n, p: usual(n, p) + 0.1 * p) if callable(usual) else usual + 0.1
        by_market = [*[usual, dearer][: markets - 1], np.inf]
        spec["order_cost"] = {name: by_market[name[1]] for name in names}
    # The model must find for itself that a job which cannot be taken does not arrive.
    stated = [kind | {"rate": np.where(kind["rate"] > 0, kind["rate"], 0.9)} for kind in kinds]
    return spec, to_model(spec | {"kinds": stated}, chain=chain)


def with_crews(model, crews, years, **changes):
    """Give a model with one kind of project some crews, which each job keeps busy for a while."""
    finishing = np.diag(np.arange(1, crews + 1) / years, -1)
    chain = bs.PriceChain.from_regimes(dict.fromkeys(range(crews + 1), model.chain), finishing)
    (job,) = model.projects or [bs.Project(model.arrival_rate, model.win, cost=model.project_cost)]
    job = replace(job, after_win={busy: busy + 1 for busy in range(crews)})
    alone = {"arrival_rate": None, "win": None, "project_cost": 0, "projects": [job]}
    return replace(model, chain=chain, **alone | changes)
