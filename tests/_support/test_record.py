import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bidstock as bs

NAME = "<script>alert(1)</script>"


def records():
    process = bs.MeanReversion(0.4, 0.3, 0.4)
    grid = process.chain(300)
    chain = bs.PriceChain(grid.prices, grid.rates, grid.jumps, name=NAME * 99)
    kinds = [bs.Project(np.ones(300), bs.PowerWin(), name=f"{NAME}{k}") for k in range(30)]
    model = bs.Model(chain, holding=bs.LinearHolding(0.1), projects=kinds)
    solution = bs.solve(model)
    policy = solution.policy
    return [
        process,
        chain,
        bs.calibrate(bs.datasets.wti().rename(NAME)),
        bs.CompetitiveWin(stats.expon(), 2, 1),
        model,
        solution,
        policy,
        bs.evaluate(model, policy),
        bs.simulate(model, policy, 0.1, 5),
        bs.backtest(model, policy, [0.3, 0.4], 12),
        bs.fit_win([0.2, 0.4, 0.6, 0.8], 0.1, [1, 0, 1, 0], follow_price=False),
    ]


def test_records_are_brief_escaped_frozen_and_picklable():
    for original in records():
        for record in (original, pickle.loads(pickle.dumps(original))):
            assert repr(record) == repr(original)
            assert len(repr(record)) < 1200
            assert "<script" not in record._repr_html_()
            with pytest.raises(AttributeError):
                record.gain = 1
            for name in dir(record):
                if name[0] != "_" and isinstance(value := getattr(record, name), np.ndarray):
                    assert not value.flags.writeable, name
        if not isinstance(original, bs.Model | bs.CompetitiveWin):
            assert isinstance(original.to_frame(), pd.DataFrame)


def test_a_pickled_model_solves_alike():
    model = bs.datasets.paper_model()
    assert bs.solve(pickle.loads(pickle.dumps(model, protocol=5))).gain == bs.solve(model).gain


@pytest.mark.parametrize(
    "result",
    [bs.Solution, bs.Performance, bs.Simulation, bs.Backtest, bs.WinFit, bs.CalibratedChain],
)
def test_a_result_cannot_be_made_empty(result):
    with pytest.raises(TypeError, match="missing"):
        result()


def test_every_name_that_a_result_prints_is_an_attribute():
    model = bs.datasets.paper_model()
    solution = bs.solve(model)
    runs = bs.simulate(model, solution.policy, 1, seed=0)
    prices = bs.datasets.wti()["2010":]
    lagged = bs.Model(
        bs.forecast(prices), 6, bs.PowerWin(ceiling=160), bs.LinearHolding(4), lag=0.2
    )
    rows = bs.datasets.tenders()
    bids, spot, luck = np.random.default_rng(0).random((3, 200))
    results = [model, model.chain, solution, solution.policy, runs, runs.marked, lagged.chain]
    results += [bs.evaluate(model, solution.policy), bs.fit_win(bids, spot, luck > bids, ceiling=1)]
    results += [bs.fit_rivals(rows.bid, 0.9 * rows.estimate, rows.tender)]
    results += [bs.backtest(lagged, bs.solve(lagged).policy, prices, runs=10)]
    for result in results:
        outer = repr(result).partition("(")[2].replace("()", "")
        while "(" in outer:
            outer = re.sub(r"\([^()]*\)", "", outer)
        names = re.findall(r"(\w+)=", outer)
        assert len(names) > 1
        assert [name for name in names if not hasattr(result, name)] == []
