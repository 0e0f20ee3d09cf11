import multiprocessing
import os
import sys
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from problems import FEATURES, random_spec, simple, to_model

import bidstock as bs

GRID = {"beta": [0.5, 1, 2], "h": [0.05, 0.1]}
MAKE = bs.datasets.paper_model


@contextmanager
def dask_executor():
    from distributed import Client, LocalCluster

    cluster = LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        yield client.get_executor()


def forked():
    return ProcessPoolExecutor(2, multiprocessing.get_context("fork"))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("pool", [ThreadPoolExecutor, forked, dask_executor])
def test_every_executor_gives_the_same_table(pool):
    expected = bs.sweep(MAKE, GRID)
    with pool() as executor:
        pd.testing.assert_frame_equal(
            bs.sweep(MAKE, GRID, executor=executor, chunk_size=4), expected
        )


def test_dask_runs_every_replicate_of_a_random_model():
    def draw(replicate):
        return bs.datasets.paper_model(h=np.random.default_rng().uniform(0.01, 0.1))

    with dask_executor() as executor:
        studies = [
            bs.sweep(draw, {"replicate": [0] * 8}, None, executor, strategies="DB") for _ in "ab"
        ]
    assert pd.concat(studies)["gain"].nunique() == 16


def fatal(h):
    return MAKE(h=h) if h else os._exit(1)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_worker_that_dies_during_submission_leaves_the_finished_points():
    class OneAtATime(ProcessPoolExecutor):
        def submit(self, work):
            future = super().submit(work)
            future.exception()
            return future

    pool = OneAtATime(1, multiprocessing.get_context("fork"))
    with pool, pytest.warns(bs.BidstockWarning, match="2 of 3 points"):
        study = bs.sweep(fatal, {"h": [0.01, 0, 0.1]}, None, pool, strategies="DB")
    assert study["gain"].tolist() == pytest.approx([1.774746, np.nan, np.nan], nan_ok=True)


def test_a_function_that_workers_cannot_import_gets_a_remedy(monkeypatch):
    notebook = types.ModuleType("notebook_cell")
    exec("def make(h): pass", vars(notebook))
    monkeypatch.setitem(sys.modules, "notebook_cell", notebook)
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.warns(bs.BidstockWarning, match="module that workers can import"):
        bs.sweep(notebook.make, {"h": [0.1]}, None, pool)


def test_work_goes_in_chunks():
    class Counting(ThreadPoolExecutor):
        jobs = 0

        def submit(self, work):
            self.jobs += 1
            return super().submit(work)

    with Counting() as executor:
        assert len(bs.sweep(MAKE, {"h": range(1, 501)}, None, executor, strategies="ZI")) == 500
    assert executor.jobs == 100


def test_a_failure_costs_only_its_own_rows():
    with pytest.warns(bs.BidstockWarning, match="2 of 3 points failed") as caught:
        study = bs.sweep(MAKE, {"h": [-1, 0, 0.1], "delta": [0]})
    assert len(caught) == 1
    assert study["gain"].notna().tolist() == [False] * 4 + [True] + [False] * 3 + [True] * 4
    assert study["error"].isna().equals(study["gain"].notna())
    assert "physical is -1" in study["error"][0]


def test_a_parameter_may_share_its_name_with_a_part_of_the_gain():
    study = bs.sweep(lambda **terms: simple(capacity=9, **terms), {"order_cost": [0.1, 0.2]})
    assert study["order_cost"].tolist() == [0.1] * 4 + [0.2] * 4
    assert study["error"].isna().all()


def test_compare_handles_every_feature():
    table = bs.compare(to_model(random_spec(0, 0.1, FEATURES)))
    income = table["revenue"] + table["resale_revenue"] - table["risk_charge"]
    income += table["escalation_revenue"]
    pd.testing.assert_series_equal(
        income - table.filter(like="_cost").sum(axis=1), table["gain"], check_names=False
    )
    assert table["db_improvement"].min() == 0


@pytest.mark.parametrize(
    "grid", [{"h": []}, {"h": 0.1}, {"gain": [1]}, {"h": range(10**4), "beta": range(10**4)}, [1]]
)
def test_bad_grids(grid):
    with pytest.raises((ValueError, TypeError), match="grid"):
        bs.sweep(MAKE, grid)


@pytest.mark.parametrize("terms", [{}, {"lag": 0.3, "risk_tolerance": 5, "discount_rate": 0.1}])
def test_a_comparison_of_some_strategies_has_evaluates_figures(terms):
    model = simple(**terms)
    table = bs.compare(model, strategies=["DB", "ZI"])
    assert list(table.index) == ["DB", "ZI"]
    for strategy, row in table.iterrows():
        right = bs.evaluate(model, bs.solve(model, strategy).policy).to_frame().iloc[0]
        assert row[right.index].tolist() == pytest.approx(right.tolist())


def test_a_sweep_adds_what_is_measured():
    def measure(model, solution):
        if model.arrival_rate == 3:
            raise RuntimeError("not this one")
        return {"twice": 2 * solution.gain, "revenue": solution.strategy}

    with pytest.warns(bs.BidstockWarning, match="not this one"):
        study = bs.sweep(simple, {"arrival_rate": [2, 3]}, strategies="MB", measure=measure)
    assert list(study)[-3:] == ["twice", "revenue", "error"]
    assert study.loc[0, ["twice", "revenue"]].tolist() == [2 * study["gain"][0], "MB"]
    assert study.loc[1, ["twice", "revenue"]].isna().all()
    with pytest.raises(ValueError, match="'gain', which is a column"):
        bs.sweep(simple, {"arrival_rate": [2]}, measure=lambda model, solution: {"gain": 0})
