import dataclasses
import math
import tracemalloc

import numpy as np
import pytest
from problems import simple

import bidstock as bs

LONG_FORM = {"arrival_rate": None, "win": None}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arrival_rate": -1}, "arrival_rate is -1"),
        ({"arrival_rate": math.nan}, "arrival_rate is nan"),
        ({"arrival_rate": "6"}, "arrival_rate"),
        ({"arrival_rate": [1, 2, 3]}, "arrival_rate has 3"),
        ({"arrival_rate": [1, -2]}, r"arrival_rate\[1\]"),
        ({"discount_rate": math.inf}, "discount_rate"),
        ({"holding": 0.1}, "holding is 0.1"),
        ({"holding": lambda x, p: np.sqrt(x)}, "not convex"),
        ({"holding": lambda x, p: np.minimum(x, 5000)}, "not convex"),
        ({"holding": lambda x, p: x * np.nan}, "holding is nan"),
        ({"holding": lambda x: x}, "inventory, price"),
        ({"capacity": 2.5}, "capacity"),
        ({"capacity": 10**12}, "limit"),
        ({"order_cost": 1}, "capacity is None"),
        ({"resale": 0}, "capacity is None"),
        ({"resale": 1.1, "capacity": 3}, "resale is 1.1"),
        ({"project_cost": -1}, "project_cost"),
        ({"projects": [bs.Project(1, bs.PowerWin())]}, "together"),
        (LONG_FORM | {"projects": []}, "empty"),
        (LONG_FORM | {"projects": [bs.Project(1, bs.PowerWin(), size=2)]}, "capacity is None"),
        (LONG_FORM | {"projects": [bs.Project(1, bs.PowerWin(), name="a")] * 2}, "twice"),
    ],
)
def test_bad_models(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simple(**changes)


def test_twenty_million_states_are_within_the_limit():
    assert simple(capacity=10_000_000).capacity == 10_000_000


def test_a_holding_function_may_take_plain_numbers_and_overflow():
    plain = simple(holding=lambda x, p: 0.01 * math.exp(x))
    vectorised = simple(holding=lambda x, p: 0.01 * np.exp(x))
    assert bs.solve(plain).gain == pytest.approx(bs.solve(vectorised, method="rvi").gain)


def test_a_holding_function_need_only_reach_the_capacity():
    table = simple(holding=lambda x, p: [0, 0.05, 0.1][x], capacity=2)
    assert bs.solve(table).gain == pytest.approx(bs.solve(simple(capacity=2)).gain)


def test_a_curve_in_the_wrong_unit_is_pointed_out_where_the_model_is_made():
    with pytest.warns(bs.BidstockWarning, match="no bid can win at a profit") as caught:
        dataclasses.replace(simple(), chain=bs.datasets.oil())
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("win", "count"), [(bs.PowerWin(), 70_000), (bs.CustomWin(lambda b, p: 1 - b, 0, 1), 200)]
)
def test_too_many_kinds_are_refused_before_memory_is_taken(win, count):
    chain = bs.MeanReversion(0.4, 0.3, 0.4).chain(500)
    projects = [bs.Project(1, win)] * count
    tracemalloc.start()
    with pytest.raises(ValueError, match=f"projects has {count:,}"):
        simple(chain, **LONG_FORM, projects=projects)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
