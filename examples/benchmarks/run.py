"""Time bidstock against QuantEcon, mdpsolver and itself.

    python examples/benchmarks/run.py [--plot docs/images/scaling.png] [--tiny]

It needs the packages in requirements.txt beside this file. --tiny only checks that it still runs.
"""

import argparse
import dataclasses
import io
import itertools
import math
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest import mock

import cases
import numpy as np
import pandas as pd
import peers

import bidstock as bs

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--tiny", action="store_true", help="run everything at a tiny size")
parser.add_argument("--plot", metavar="PATH", help="also draw time against size")
parser.add_argument(
    "--only", default="", metavar="TEXT", help="run the parts with this in their name"
)
options = parser.parse_args()
ROUNDS, SMALL, LARGE, BUSY = (1, 5, 10, 12) if options.tiny else (15, 100, 1000, 600)


def timer(function, make=tuple, repeats=1):
    """Return a function that gives the median seconds of `function`, each time on fresh input."""

    def run():
        seconds = []
        for _ in range(repeats):
            arguments = make()
            start = time.perf_counter()
            result = function(*arguments)
            seconds.append(time.perf_counter() - start)
        return np.median(seconds), result

    return run


def solver(repeats, changes=None, **settings):
    return timer(partial(bs.solve, **settings), lambda: [cases.copper(**changes or {})], repeats)


def race(*runs, rounds=ROUNDS):
    """Return each one's median seconds and last result. They take turns, to share any noise."""
    results = [run()[1] for run in runs]
    seconds = np.empty((rounds, len(runs)))
    for turn in np.ndindex(seconds.shape):
        time.sleep(0 if options.tiny else 0.1)  # a peer's idle threads spin for a while
        seconds[turn] = runs[turn[1]]()[0]
    return np.median(seconds, axis=0), results


def peak_memory(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def report(case, first, second, note=""):
    print(f"{case:46}{first * 1e3:10.3f} ms{second * 1e3:10.3f} ms{first / second:9.1f}x  {note}")


def agree(ours, theirs, most=1e-3):
    """Check that a peer's bid grid costs it only a little, and gains it nothing."""
    loss = np.max((ours - theirs) / abs(ours))
    if not (np.min((ours - theirs) / abs(ours)) > -1e-6 and loss < most):
        sys.exit(f"The answers disagree by {loss:.1e}.")
    return f"peer lower by {loss:.0e}"


def against_peers():
    print(f"{'':46}{'peer':>13}{'bidstock':>13}")
    table = peers.tabulate(cases.copper())
    generic = [peers.mdpsolver_solver(table, parallel) for parallel in (False, True)]
    ours = [
        solver(200),
        solver(10, method="rvi", max_inventory=40),
        solver(1, method="rvi", max_inventory=40, partial_sweeps=0),
    ]
    (serial, parallel, *seconds), (gain, _, auto, rvi, plain) = race(
        *generic, *ours, rounds=3 * ROUNDS
    )
    best = min(serial, parallel)
    print(
        f"mdpsolver takes {serial * 1e3:.1f} ms in series and {parallel * 1e3:.1f} ms in parallel"
    )
    report("copper, average: mdpsolver", best, seconds[0], agree(auto.gain, gain))
    print(f"rvi takes {rvi.sweeps} steps, of which {rvi.full_sweeps} are full")
    report("copper, rvi: mdpsolver", best, seconds[1], agree(rvi.gain, gain))
    print(f"plain rvi takes {plain.sweeps} steps")
    report("copper, plain rvi: mdpsolver", best, seconds[2], agree(plain.gain, gain))
    for name, chain in ("copper", cases.COPPER), (f"{SMALL} levels", cases.fine_chain(SMALL)):
        changes = {"chain": chain, "discount_rate": 0.08}
        generic = peers.quantecon_solver(peers.tabulate(cases.copper(**changes)))
        seconds, (values, solution) = race(generic, solver(100, changes))
        # The peer may order at once, so its value at stock 0 is ours after the best order.
        base = solution.policy.base_stock
        ordered = solution.values[base, np.arange(base.size)] - chain.prices * base
        report(f"{name}, discounted: QuantEcon", *seconds, agree(ordered, values[: base.size]))


def against_peers_with_an_order_cost():
    levels = 100  # on a coarse chain, the idle step of an order would cost the peer too much
    size, rounds = (12, 1) if options.tiny else (100, 5)
    for name, order_cost in ("order cost", 0.2), ("freight", cases.freight):
        model = cases.wider(levels, size, order_cost=order_cost, discount_rate=0.08)
        generic = peers.quantecon_solver(peers.tabulate_lots(model))
        seconds, (values, ours) = race(
            generic, timer(partial(bs.solve, model), repeats=9), rounds=rounds
        )
        # From stock 0, each side may order at once.
        orders = ours.policy.order_table().loc[0].to_numpy()
        prices = model.chain.prices
        paid = prices * orders + (
            order_cost(orders, prices) if callable(order_cost) else order_cost * (orders > 0)
        )
        ordered = ours.values[orders, range(levels)] - paid
        note = agree(ordered, values[levels : 2 * levels], 0.01)
        report(f"{levels} levels, {name}: QuantEcon", *seconds, note)

    model = cases.wider(27, size, order_cost=0.2)
    generic = peers.mdpsolver_solver(peers.tabulate_lots(model), True, (1000,), tries=0)
    seconds, (gain, ours) = race(generic, timer(bs.solve, lambda: [model], 9), rounds=1)
    note = agree(ours.gain, gain, 0.01)
    report(f"{model.chain.prices.size} levels, order cost, average: mdpsolver", *seconds, note)


def wider_scaling():
    print(
        f"\n{'solve, evaluate, SB':32}ms, then the ratios for ten times the levels and the capacity"
    )
    capacity = 12 if options.tiny else 100
    sizes = (SMALL, capacity), (LARGE, capacity), (SMALL, 10 * capacity)
    for (name, terms), rate in itertools.product(cases.WIDER.items(), (0, 0.08)):
        models = [cases.wider(*size, discount_rate=rate, **terms) for size in sizes]
        solutions = [bs.solve(model) for model in models]
        line = f"{name}, discount {rate}"
        tables = solutions[1].values.nbytes + solutions[1].policy.bids.nbytes
        for calls in (
            [partial(bs.solve, model) for model in models],
            [partial(bs.evaluate, m, s.policy) for m, s in zip(models, solutions, strict=True)],
            [partial(bs.solve, model, "SB") for model in models],
        ):
            (base, *larger), _ = race(*map(timer, calls), rounds=min(ROUNDS, 3))
            line = f"{line:32}| {base * 1e3:5.1f} {larger[0] / base:4.1f}x {larger[1] / base:4.1f}x"
            line += f" memory {peak_memory(calls[1]) / tables:.1f}x "
        print(line)


def supplier_scaling():
    print(f"\n{'solve with freight by the lorry':46}{'larger':>13}{'smaller':>13}")
    capacity = 12 if options.tiny else 100
    sizes = (SMALL, capacity), (LARGE, capacity), (SMALL, 10 * capacity)
    models = [cases.wider(*size, order_cost=cases.freight, discount_rate=0.08) for size in sizes]
    calls = [partial(bs.solve, model) for model in models]
    (base, finer, larger), _ = race(*map(timer, calls), rounds=min(ROUNDS, 7))
    report("ten times the levels", finer, base)
    report("ten times the capacity", larger, base)
    print("peak memory:", ", ".join(f"{peak_memory(call) / 1e6:.1f} MB" for call in calls))


def crews():
    print(f"\n{'three crews':46}{'this':>13}{'solve':>13}")
    capacity = 12 if options.tiny else 100
    model = cases.with_crews(100, capacity)  # see `against_peers_with_an_order_cost`
    solution = bs.solve(model)
    orders = solution.policy.order_table().loc[0].to_numpy()
    lasts = capacity, orders.max()
    generic = [peers.quantecon_solver(peers.tabulate_lots(model, last)) for last in lasts]
    calls = {
        "evaluate": partial(bs.evaluate, model, solution.policy),
        "SB": partial(bs.solve, model, "SB"),
        "ten times the prices": partial(bs.solve, cases.with_crews(LARGE, capacity)),
        "ten times the capacity": partial(bs.solve, cases.with_crews(100, 10 * capacity)),
    }
    runs = timer(partial(bs.solve, model), repeats=5), *generic, *map(timer, calls.values())
    (ours, *others), (_, values, *_) = race(*runs, rounds=min(ROUNDS, 5))
    levels = np.arange(orders.size)
    ordered = solution.values[orders, levels] - model.chain.prices * orders
    gap = abs(values[levels + levels.size] / ordered - 1).max()
    if gap > 0.01:
        sys.exit(f"The answers disagree by {gap:.1e}.")
    print(f"QuantEcon's values are within {gap:.0e} of ours")
    names = [*(f"QuantEcon, to a stock of {last}" for last in lasts), *calls]
    for name, seconds in zip(names, others, strict=True):
        report(name, seconds, ours)


def supplier_static_bid():
    print(f"\n{'SB on copper':46}{'minimum':>13}{'freight':>13}")
    capacity = 12 if options.tiny else 400
    with warnings.catch_warnings():  # ZI and MB would decline, and are not solved here
        warnings.simplefilter("ignore", bs.BidstockWarning)
        terms = cases.at_least_5, cases.freight
        models = [cases.copper(capacity=capacity, order_cost=each) for each in terms]
    runs = [timer(partial(bs.solve, model, "SB")) for model in models]
    report(f"a capacity of {capacity}", *race(*runs, rounds=min(ROUNDS, 7))[0])


def export():
    print(f"\n{'to_mdp':46}{'larger':>13}{'smaller':>13}")
    counts = (2, 20) if options.tiny else (112, 1220)  # of bids
    calls = [partial(bs.to_mdp, cases.copper(), np.linspace(0, 1, n), 40) for n in counts]
    (fewer, more), made = race(*map(timer, calls), rounds=min(ROUNDS, 7))
    pairs = [len(mdp.pairs) for mdp in made]
    report(f"{pairs[0]:,} pairs to {pairs[1]:,}", more, fewer)
    print(f"peak memory: {peak_memory(calls[1]) / pairs[1]:.0f} bytes a pair")


def scaling():
    print(f"\n{'':46}{'larger':>13}{'smaller':>13}")
    small = cases.fine_chain(SMALL)
    large = cases.fine_chain(LARGE)
    sizes = (small, BUSY / 10), (large, BUSY / 10), (large, BUSY)
    models = [cases.copper(chain=chain, arrival_rate=rate) for chain, rate in sizes]
    solving, solutions = race(*(timer(partial(bs.solve, model)) for model in models))
    pairs = zip(models, solutions, strict=True)
    evaluating, _ = race(*(timer(partial(bs.evaluate, m, s.policy)) for m, s in pairs))
    for name, seconds in ("solve", solving), ("evaluate", evaluating):
        report(f"{name}, {SMALL} to {LARGE} levels", seconds[1], seconds[0])
        report(f"{name}, ten times the arrivals", seconds[2], seconds[1])

    model = models[-1]
    solution = solutions[-1]
    tables = solution.values.nbytes + solution.policy.bids.nbytes
    for name, call in {
        "solve": lambda: bs.solve(model),
        "evaluate": lambda: bs.evaluate(model, solution.policy),
    }.items():
        peak = peak_memory(call)
        print(
            f"{name}, {solution.values.size:,} states: peak memory {peak / tables:.1f}x the tables"
        )

    make = partial(cases.copper, chain=large)
    grid = {"arrival_rate": [BUSY / 5] * 4}
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        runs = [timer(partial(bs.sweep, make, grid, [0.7], pool)) for pool in (one, two)]
        report("sweep, one thread against two", *race(*runs)[0])


def features():
    print(f"\n{'making and solving copper':46}{'this':>13}{'PowerWin':>13}")
    curves = {
        "PowerWin": bs.PowerWin(0.5, 0.1),
        "LogisticWin": bs.LogisticWin(0.6, 0.1, pass_through=0.3),
        "CustomWin": bs.CustomWin(lambda bid, price: (1 - bid) ** (0.5 - 0.05 * price), 0, 1),
    }
    runs = [timer(lambda w=w: bs.solve(cases.copper(win=w)), repeats=10) for w in curves.values()]
    wide = cases.every_feature(20 if options.tiny else 200)
    seconds, _ = race(*runs, timer(cases.copper, repeats=100), timer(partial(bs.solve, wide)))
    report("LogisticWin", seconds[1], seconds[0])
    report("CustomWin", seconds[2], seconds[0])
    print(f"making the copper Model: {seconds[3] * 1e3:.3f} ms")
    print(f"every feature, capacity {wide.capacity}, DB: {seconds[4] * 1e3:.1f} ms")


def lags():
    print(f"\n{'making and solving':46}{'lag 0.25':>13}{'no lag':>13}")
    chains = {"copper": cases.COPPER} | {f"{n} levels": cases.fine_chain(n) for n in (SMALL, LARGE)}
    covers = {"no cover": None, "option": bs.Option(0.3)}
    for (name, chain), (label, cover) in itertools.product(chains.items(), covers.items()):
        plain = partial(cases.copper, chain=chain)
        makers = partial(plain, cover=cover, lag=0.25), plain
        runs = [timer(lambda make=make: bs.solve(make()), repeats=5) for make in makers]
        report(f"{name}, {label}", *race(*runs, rounds=min(ROUNDS, 5))[0])


def backlog_charge():
    print(f"\n{'making and solving, with a lag':46}{'cautious':>13}{'neutral':>13}")
    chains = {"copper": cases.COPPER} | {f"{n} levels": cases.fine_chain(n) for n in (SMALL, LARGE)}
    terms = {"lag": 0.25, "escalation": 0.5, "capacity": 10}  # both sources are exposed
    makers = {name: partial(cases.copper, chain=chain, **terms) for name, chain in chains.items()}
    makers["the contractor"] = partial(cases.contractor, capacity=12 if options.tiny else 200)
    for name, make in makers.items():
        tolerance = 1e6 if name == "the contractor" else 5
        makes = [partial(make, risk_tolerance=each) for each in (tolerance, None)]
        runs = [timer(lambda make=make: bs.solve(make()), repeats=5) for make in makes]
        report(name, *race(*runs, rounds=min(ROUNDS, 5))[0])


def open_jobs():
    print(f"\n{'simulate with a lag':46}{'busier':>13}{'quieter':>13}")
    runs = []
    for rate in (20 * LARGE, 2 * LARGE):
        model = cases.copper(arrival_rate=rate, lag=0.25, capacity=0)
        runs.append(timer(partial(bs.simulate, model, bs.solve(model).policy, 5, 1, seed=0)))
    report(f"{2 * LARGE:,} projects a year to ten times that", *race(*runs)[0])


def regimes():
    def model(levels, count):
        calm = cases.fine_chain(levels)
        wild = bs.PriceChain(calm.prices, 3 * calm.rates, calm.jumps)
        both = bs.PriceChain.from_regimes({"calm": calm, "wild": wild}, [[0, 0.5], [2, 0]])
        return cases.copper(chain=calm if count == 1 else both)

    sizes = (SMALL, 1), (SMALL, 2), (LARGE, 2)
    (one, two, finer), _ = race(*(timer(partial(bs.solve, model(*s)), repeats=9) for s in sizes))
    print(f"\n{'solve with regimes':46}{'larger':>13}{'smaller':>13}")
    report(f"{SMALL} prices, one regime to two", two, one)
    report(f"two regimes, {SMALL} to {LARGE} prices", finer, two)


def markets():
    """Time an equilibrium against one sparse solve of the joint chain, and as the chain grows."""
    from scipy.sparse.linalg import spsolve

    firm = bs.datasets.paper_model(beta=1, h=0.2 if options.tiny else 0.01)
    balance, right_side = peers.joint_balance_equations(firm, bs.solve(firm).policy)
    unit = timer(partial(spsolve, balance, right_side))
    print(f"\n{'equilibrium':34}{'states':>10}{'spsolve':>11}{'seconds':>10}{'calls':>8}{'MB':>8}")
    sizes = [(2, 6, False), (3, 6, True)]
    if not options.tiny:
        sizes += [(2, 60, True), (5, 6, True), (10, 6, True)]
    for firms, rate, entry in sizes:
        model = dataclasses.replace(firm, arrival_rate=rate)
        call = partial(bs.equilibrium, [model] * firms, entry=entry)
        rounds = min(ROUNDS, 3) if entry else ROUNDS
        (one_call, seconds), (_, market) = race(unit, timer(call), rounds=rounds)
        stocks = len(market.policies[0].bids)
        states = 10 * stocks * math.comb(stocks + firms - 3, firms - 1)
        case = f"{firms} firms, {rate} tenders a year{', entry' * entry}"
        times = f"{one_call:11.3f}{seconds:10.3f}{seconds / one_call:8.1f}"
        print(f"{case:34}{states:10,}{times}{peak_memory(call) / 1e6:8.0f}")


def tenders():
    print(f"\n{'backtest_bids':46}{'longer':>13}{'shorter':>13}")
    rng = np.random.default_rng(0)
    runs = []
    for count in (70 * LARGE, 7 * LARGE):
        labels = np.arange(count).repeat(4)
        bids = 1.1 + rng.logistic(0, 0.05, labels.size)
        runs.append(timer(partial(bs.backtest_bids, bids, 1, labels, dates=labels // 30)))
    report(f"{7 * LARGE:,} tenders to ten times that", *race(*runs, rounds=min(ROUNDS, 5))[0])


def long_series():
    print(f"\n{'ten times the rows':46}{'longer':>13}{'shorter':>13}")
    model = cases.copper()
    reading = []
    replaying = []
    policy = bs.solve(model).policy
    for rows in (LARGE**2, LARGE**2 // 10):
        hours = pd.date_range("1900", periods=rows, freq="h")
        prices = pd.Series(0.5 + 0.4 * np.sin(np.arange(rows) * 2.0), hours).round(4)
        text = prices.to_csv()
        reading.append(timer(lambda t=text: bs.calibrate(bs.read_prices(io.StringIO(t)), 2)))
        replaying.append(timer(partial(bs.backtest, model, policy, prices, runs=10)))
    report("read and calibrate", *race(*reading, rounds=min(ROUNDS, 3))[0])
    report("backtest", *race(*replaying, rounds=min(ROUNDS, 3))[0])


def reading():
    hours = pd.date_range("1900", periods=LARGE**2, freq="h", name="Date")
    prices = pd.Series(60 + 20 * np.sin(np.arange(hours.size)), hours, name="Price").round(3)
    with tempfile.TemporaryDirectory() as folder:
        prices.to_csv(path := os.path.join(folder, "prices.csv"))
        with_dates = partial(pd.read_csv, index_col=0, parse_dates=True)
        runs = [timer(partial(read, path)) for read in (bs.read_prices, with_dates)]
        print(f"\n{'':46}{'read_prices':>13}{'read_csv':>13}")
        report(f"a CSV of {hours.size:,} rows", *race(*runs, rounds=min(ROUNDS, 5))[0])
        ratio = peak_memory(partial(bs.read_prices, path)) / os.path.getsize(path)
        print(f"peak memory {ratio:.1f}x the file")


def reading_tenders():
    print(f"\n{'read_tenders':46}{'longer':>13}{'shorter':>13}")
    rng = np.random.default_rng(0)
    runs = []
    for count in (LARGE**2, LARGE**2 // 10):
        labels = np.arange(count) // 4
        estimates = rng.integers(10**5, 10**7, count)[labels]
        columns = {
            "tender": [f"T{label}" for label in labels],
            "date": pd.Timestamp("2000") + pd.to_timedelta(labels // 30, "D"),
            "bidder": np.arange(count) % 97,
            "bid": (estimates * rng.uniform(0.8, 1.3, count)).round(2),
            "estimate": estimates,
        }
        text = pd.DataFrame(columns).to_csv(index=False)
        runs.append(timer(lambda text=text: bs.read_tenders(io.StringIO(text))))
    report(f"{LARGE**2 // 10:,} bids to ten times that", *race(*runs, rounds=min(ROUNDS, 3))[0])


def start_up():
    def cold(*arguments):
        def run():
            with tempfile.TemporaryDirectory() as cache:
                env = os.environ | ({} if options.tiny else {"NUMBA_CACHE_DIR": cache})
                subprocess.run(
                    [sys.executable, *arguments], env=env, check=True, capture_output=True
                )

        return timer(run)

    code = "import bidstock as bs; bs.solve(bs.datasets.paper_model())"
    print(f"\n{'a new process with an empty cache':46}{'bidstock':>13}{'QuantEcon':>13}")
    runs = {"import and solve": cold("-c", code)}
    for name in () if options.tiny else ("quickstart.py", "contractor.py"):
        runs[name] = cold(os.path.join(os.path.dirname(__file__), os.pardir, name))
    (peer, *ours), _ = race(cold("-c", peers.TOY), *runs.values(), rounds=min(ROUNDS, 3))
    for name, seconds in zip(runs, ours, strict=True):
        report(name, seconds, peer)
    (warm,), _ = race(timer(partial(subprocess.run, [sys.executable, "-c", code], check=True)))
    print(f"import and solve, once compiled: {warm:.1f} s")


def static_bid():
    print(f"\n{'the contractor, with an order cost and resale':46}{'SB':>13}{'DB':>13}")
    for order_cost, resale in (2000, 0.9), (20_000, 0.8):
        terms = {"order_cost": order_cost, "resale": resale}
        model = cases.contractor(capacity=12 if options.tiny else 200, **terms)
        runs = [timer(partial(bs.solve, model, strategy)) for strategy in ("SB", "DB")]
        report(f"order cost {order_cost:,}, resale {resale}", *race(*runs)[0])


def long_jumps():
    print(f"\n{'making a model on long jumps, with a lag':46}{'an option':>13}{'no cover':>13}")
    levels = LARGE * 3 // 2
    jumps = (1 - np.eye(levels)) / (levels - 1)
    chain = bs.PriceChain(np.linspace(0.1, 0.9, levels), np.full(levels, 5), jumps)
    makers = [partial(cases.copper, chain=chain, lag=0.25, cover=c) for c in (bs.Option(0.3), None)]
    report(f"{levels} levels", *race(*map(timer, makers), rounds=1)[0])


def krylov():
    """Time policy iteration with SciPy's GMRES in place of our own."""
    from scipy.sparse import linalg

    from bidstock.solvers.policy_iteration import evaluation

    def scipys(product, rhs, accuracy):
        system = linalg.LinearOperator((rhs.size,) * 2, product, dtype=float)
        z, failed = linalg.gmres(system, rhs, rtol=accuracy, restart=min(rhs.size, 400), maxiter=1)
        return z, not failed

    def solve_with(gmres):
        with mock.patch.object(evaluation, "gmres", gmres):
            return bs.solve(model)

    model = cases.wider(SMALL, 12 if options.tiny else 100, order_cost=0.2)
    runs = [timer(partial(solve_with, gmres), repeats=5) for gmres in (scipys, evaluation.gmres)]
    print(f"\n{'':46}{'with SciPy':>13}{'with ours':>13}")
    report("GMRES in a solve with an order cost", *race(*runs)[0])


def plot(path):
    import matplotlib.pyplot as plt

    levels = [5, 8] if options.tiny else [5, 10, 20, 50, 100]
    rows = []
    for count in levels:
        average, discounted = (
            {"chain": cases.fine_chain(count), "discount_rate": a} for a in (0, 0.08)
        )
        table = peers.tabulate(cases.copper(**average))
        generic = [peers.mdpsolver_solver(table, parallel) for parallel in (False, True)]
        generic.append(peers.quantecon_solver(peers.tabulate(cases.copper(**discounted))))
        seconds, _ = race(
            *generic, solver(20, average), solver(20, discounted), rounds=min(ROUNDS, 5)
        )
        rows.append([min(seconds[:2]), *seconds[2:]])
    figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
    names = (
        "mdpsolver, average",
        "QuantEcon, discounted",
        "bidstock, average",
        "bidstock, discounted",
    )
    for name, seconds, style in zip(
        names, np.transpose(rows), ("s--", "^--", "o-", "x-"), strict=True
    ):
        ax.loglog(levels, seconds, style, label=name)
    ax.set_xticks(levels, map(str, levels))
    ax.set(xlabel="price levels", ylabel="seconds to solve DB")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.legend()
    figure.savefig(path, dpi=110)


PARTS = [against_peers, against_peers_with_an_order_cost, scaling, wider_scaling]
PARTS += [
    supplier_scaling,
    supplier_static_bid,
    crews,
    features,
    static_bid,
    krylov,
    lags,
    backlog_charge,
    open_jobs,
    long_jumps,
]
PARTS += [export, regimes, markets, tenders, long_series, reading, reading_tenders]
for part in [*PARTS, start_up]:
    if options.only in part.__name__:
        part()
if options.plot:
    plot(options.plot)
