import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import bidstock as bs

WTI = bs.datasets.wti()


def path(rng, years, reversion, volatility, rows=261):
    shocks = rng.normal(size=int(rows * years)) * volatility / np.sqrt(rows)
    logs = signal.lfilter([1], [1, -np.exp(-reversion / rows)], shocks)
    dates = pd.Timestamp("1960") + pd.to_timedelta(np.arange(logs.size) * 365.25 / rows, "D")
    return pd.Series(50 * np.exp(logs), dates)


def model(chain, prices):
    recent = prices[prices.index[-1] - pd.DateOffset(years=6) :]
    win = bs.PowerWin(1, 0.1, ceiling=1.2 * recent.max())
    return bs.Model(chain, 12, win, bs.LinearHolding(0.05 * recent.median(), 0.05))


def test_the_posterior_matches_dense_gaussian_algebra():
    # Quarterly rows, so that every starting week but the first just loses the last one.
    prices, prior = path(np.random.default_rng(0), 8, 1, 0.4, rows=4), bs.Prior(0.5, 0.6, 0.02)
    law = stats.lognorm(0.6, scale=0.5)
    speeds = law.ppf((np.arange(4000) + 0.5) / 4000)

    def fit(x, speed):
        t = np.arange(x.size) / 4
        covariance = np.exp(-speed * abs(t[:, None] - t)) / (2 * speed)
        inverse = np.linalg.inv(covariance)
        centre = inverse.sum(axis=0) @ x / inverse.sum()
        squares = (x - centre) @ inverse @ (x - centre)
        log_scale = np.linalg.slogdet(covariance)[1] + np.log(inverse.sum())
        return -(log_scale + (x.size - 1) * np.log(squares)) / 2, centre, squares / (x.size - 1)

    x = np.log(prices.to_numpy())
    log, centre, variance = np.transpose(
        [0.25 * np.array(fit(x, k)) + 0.75 * np.array(fit(x[:-1], k)) for k in speeds]
    )
    weight = np.exp(log - log.max()) / np.exp(log - log.max()).sum()
    speed, found = weight @ speeds, bs.forecast(prices, prior=prior)
    assert found.reversion == pytest.approx(speed, rel=1e-3)
    assert found.process.volatility == pytest.approx(np.sqrt(weight @ variance), rel=1e-3)
    target = np.exp((0.02 + weight @ (speeds * centre)) / speed)
    assert found.process.median == pytest.approx(target, rel=1e-3)
    likely = speeds[weight.cumsum().searchsorted([0.05, 0.95])]
    assert found.reversion_range == pytest.approx(likely, rel=5e-3)
    table = found.evidence()
    assert table.loc["prior"].tolist() == pytest.approx(
        [0.5, *law.interval(0.9), 2 * np.log(2)], 1e-4
    )
    assert table.loc["used"].tolist()[:3] == [found.reversion, *found.reversion_range]


def test_the_data_alone_are_the_plain_fit():
    prices = path(np.random.default_rng(1), 60, 1, 0.4, rows=12)
    plain, found = bs.MeanReversion.fit(prices), bs.forecast(prices, years=60)
    assert found.data_reversion == pytest.approx(plain.reversion, rel=0.03)
    _, low, high, _ = found.evidence().loc["data alone"]
    assert high - low == pytest.approx(2 * 1.645 * plain.standard_errors["reversion"], rel=0.1)


def test_the_chain_moves_as_its_process_does():
    chain = bs.forecast(WTI, levels=300)
    logs, process = np.log(chain.prices / chain.process.median), chain.process
    drift = chain.rates * (chain.jumps @ logs - logs)
    assert drift[1:-1] == pytest.approx(-process.reversion * logs[1:-1], abs=1e-4)
    walk, steps = chain.random_walk(), chain.prices - chain.prices[:, None]
    assert (walk.jumps * steps).sum(axis=1)[1:-1] == pytest.approx(0, abs=1e-10)
    variance = walk.rates * (walk.jumps * steps**2).sum(axis=1)
    assert variance[1:-1] == pytest.approx((process.volatility * chain.prices[1:-1]) ** 2, rel=0.02)


def test_random_walks_promise_little():
    rng, promises = np.random.default_rng(0), []
    for _ in range(40):
        prices = path(rng, 10, 0, 0.3)
        firm = model(bs.forecast(prices), prices)
        promises.append(bs.solve(firm).gain / bs.solve(firm, "ZI").gain - 1)
    assert np.median(promises) < 0.1


@pytest.mark.parametrize(("reversion", "volatility"), [(1, 0.4), (2, 0.5)])
def test_true_reversion_is_put_to_use(reversion, volatility):
    rng, kept = np.random.default_rng(0), []
    truth = bs.MeanReversion(50, volatility, reversion).chain(60, width=3)
    for _ in range(20):
        prices = path(rng, 20, reversion, volatility)
        world, ours = model(truth, prices), bs.solve(model(bs.forecast(prices), prices)).policy

        def inside(decide, ours=ours, **options):
            return lambda x, p: decide(x, np.clip(p, *ours.chain.edges[[0, -1]]), **options)

        rules = inside(ours.order), inside(ours.bid), ours.max_inventory
        moved = bs.Policy.from_function(truth, *rules, inside(ours.order, won=True))
        zi, db = (bs.solve(world, name).gain for name in ("ZI", "DB"))
        kept.append((bs.evaluate(world, moved).gain - zi) / (db - zi))
    assert np.median(kept) > 0.8


@pytest.mark.parametrize("rows", [12, 52, 261])
@pytest.mark.parametrize("years", [3, 60])
@pytest.mark.parametrize(("trend", "volatility"), [(0, 0.3), (0.3, 0.02), (-0.2, 0.9)])
@pytest.mark.filterwarnings("ignore:prices has a steady trend")
def test_any_ordinary_series_gives_a_usable_chain(rows, years, trend, volatility):
    prices = path(np.random.default_rng(0), years, 0.2, volatility, rows)
    prices *= np.exp(trend * np.arange(prices.size) / rows)
    chain, last = bs.forecast(prices), prices.iloc[-1]
    assert chain.edges[0] < last / 2 < 2 * last < chain.edges[-1]
    for win in (
        bs.PowerWin(1, 0.5, ceiling=1.5 * last),
        bs.LogisticWin(0.2 * last, 0.1 * last, 1),
        bs.CompetitiveWin(stats.uniform(0, 0.5), 3, 2 * last),
    )[: 3 if rows == 12 else 2]:
        firm = bs.Model(chain, 12, win, bs.LinearHolding(0.05 * last, 0.05))
        assert last < bs.solve(firm).policy.bid(0, last) < 2 * last


def test_spikes_and_a_negative_day_change_little():
    spiked, clean = WTI.copy(), bs.forecast(WTI)
    spiked.iloc[-2000::97] *= 6
    spiked.iloc[-1999::97] *= 4
    spiked.iloc[-300] = -37
    with pytest.warns(bs.BidstockWarning, match="-37"):
        found = bs.forecast(spiked)
    assert found.reversion == pytest.approx(clean.reversion, rel=0.05)
    assert found.process.volatility == pytest.approx(clean.process.volatility, rel=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bs.forecast(WTI[:40]), "monthly prices"),
        (lambda: bs.forecast(0 * WTI + 5), "vary"),
        (lambda: bs.forecast(-WTI), "calibrate"),
        (lambda: bs.forecast(WTI, prior=0.3), "prior is 0.3"),
        (lambda: bs.forecast(WTI, prior=bs.Prior(0.001, 0, 0.5)), "beyond any scale"),
        (lambda: bs.forecast(WTI, levels=10**6), "levels"),
        (lambda: bs.Prior(spread=-1), "spread"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.filterwarnings("ignore:prices has a steady trend")
def test_what_random_walks_promise_depends_on_the_terms():
    rng, promises = np.random.default_rng(0), []
    for _ in range(200):
        prices = path(rng, 10, 0, 0.35)
        chain = bs.forecast(prices)
        firms, unit = [model(chain, prices)], chain.last_price
        for labour in (unit * 2 / 3, 0):
            terms = bs.MarkupWin(other_cost=labour), bs.LinearHolding(0.03 * unit, 0.05)
            firms.append(bs.Model(chain, 40, *terms, project_cost=labour))
        promises.append([bs.solve(firm).gain / bs.solve(firm, "ZI").gain - 1 for firm in firms])
    assert np.median(promises, axis=0).round(2).tolist() == [0.05, 0.53, 0.86]
