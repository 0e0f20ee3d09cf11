import math
import re
from pathlib import Path

import numpy as np
import pytest
import reference
from problems import STRATEGIES, random_spec, to_model
from scipy.integrate import solve_ivp

import bidstock as bs

VARIANTS = Path(__file__).parents[2] / "docs/variants.md"


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("features", [(), ("order_cost", "resale", "kinds", "sizes", "rates")])
def test_one_sweep_on_any_table(strategy, features):
    spec = random_spec(3, 0.1, features)
    table = np.random.default_rng(0).normal(size=(3, spec["prices"].size))
    before = table.copy()
    swept = bs.bellman(to_model(spec), table, strategy, static_bid=0.6)
    np.testing.assert_allclose(
        swept, reference.one_sweep(spec, table, strategy, 0.6)[0], atol=1e-12
    )
    np.testing.assert_array_equal(table, before)


def values_with_years_left(model, stocks, years):
    """Follow the manual's recipe for a finite horizon, with its own lines for the rate."""
    lines = re.search(r"arrivals = .*\nrate = .*", VARIANTS.read_text(encoding="utf-8"))[0]
    names = {"model": model, "np": np}
    exec(lines, names)
    shape = stocks, model.chain.prices.size

    def residual(_, flat):
        values = flat.reshape(shape)
        return names["rate"] * (bs.bellman(model, values) - values).ravel()

    path = solve_ivp(residual, (0, years), np.zeros(math.prod(shape)), rtol=1e-9, atol=1e-11)
    return path.y[:, -1].reshape(shape)


@pytest.mark.filterwarnings("ignore::bidstock.BidstockWarning")
def test_a_finite_horizon_is_gallego_and_van_ryzins_closed_form():
    # Their seller cannot restock, so the spot price is above every bid.
    dear = bs.PriceChain([100], [0], [[0]])
    win = bs.CustomWin(lambda bid, price: np.exp(-bid) + 0 * price, 0, 20)
    kinds = [bs.Project(3, win), bs.Project(5, win)]
    model = bs.Model(dear, holding=bs.LinearHolding(), projects=kinds)
    terms = [(8 * 1.5 / math.e) ** n / math.factorial(n) for n in range(6)]
    values = values_with_years_left(model, 6, 1.5)
    np.testing.assert_allclose(values[:, 0], np.log(np.cumsum(terms)), atol=1e-7)


def test_a_finite_horizon_counts_discounting_and_rates_by_level():
    # With no room for stock, each level earns a fixed margin, and both levels here earn the same.
    chain = bs.PriceChain([0.2, 0.6], [1, 3], [[0, 1], [1, 0]])
    kinds = [bs.Project([1, 2], bs.PowerWin()), bs.Project([0, 2], bs.PowerWin())]
    model = bs.Model(chain, holding=bs.LinearHolding(1), projects=kinds, discount_rate=0.3)
    annuity = (1 - math.exp(-0.3 * 2)) / 0.3
    assert values_with_years_left(model, 1, 2) == pytest.approx(0.16 * annuity, rel=1e-7)
