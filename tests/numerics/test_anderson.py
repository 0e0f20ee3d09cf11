import numpy as np
import pytest

from bidstock.numerics.anderson import Anderson


def iterate(change, x, steps):
    anderson = Anderson()
    for _ in range(steps):
        x = anderson.next(x, change(x))
    return x


def test_a_slow_linear_iteration_ends_in_a_few_steps():
    rates = np.array([1e-3, 0.5, 2.5])
    assert iterate(lambda x: rates * (1 - x), np.zeros(3), 6) == pytest.approx(1)


def test_it_gets_past_a_place_where_the_change_is_small_but_never_zero():
    def change(x):
        return 0.1 * (x**2 + 0.02) * np.tanh(2 - x)

    assert iterate(change, np.array([-0.3]), 1000) == pytest.approx(2)
