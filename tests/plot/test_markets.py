import matplotlib.pyplot as plt
import numpy as np

import bidstock as bs


def test_it_draws_each_firms_own_policy_beside_that_of_solve():
    model = bs.datasets.paper_model(beta=1)
    market = bs.equilibrium([model] * 2, ["ZI", "DB"])
    for n, strategy in enumerate(market.strategies):
        upper, lower = bs.plot.market(market, firm=n)
        policies = market.policies[n], bs.solve(model, strategy).policy
        stocks = dict.fromkeys([policies[0].base_stock.max(), 0])
        for line, policy in zip(upper.lines, policies, strict=True):
            assert line.get_ydata()[:-1].tolist() == policy.base_stock.tolist()
        right = [policy.bids[stock] for policy in policies for stock in stocks]
        np.testing.assert_allclose([line.get_ydata() for line in lower.lines], right, rtol=1e-7)
    plt.close("all")
