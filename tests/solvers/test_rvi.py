import numpy as np
import pytest
import reference
from problems import STRATEGIES, random_spec, simple, to_model

import bidstock as bs


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("discount_rate", [0, 0.2])
@pytest.mark.parametrize("features", [(), ("order_cost", "resale", "lag")])
def test_with_no_partial_sweeps_every_step_is_t(strategy, discount_rate, features):
    spec = random_spec(4, discount_rate, features) | {"capacity": 9}
    model = to_model(spec)
    plain = bs.solve(model, strategy, "rvi", [0.7], 9, partial_sweeps=0)
    assert plain.sweeps == plain.full_sweeps > 20
    values = np.zeros(plain.values.shape)
    for _ in range(plain.sweeps - 1):  # the last application only finds that the bounds meet
        values, _ = reference.one_sweep(spec, values, strategy, 0.7)
        values -= values[0, 0]
    np.testing.assert_allclose(plain.values - plain.values[0, 0], values, atol=1e-10)
    assert plain.gain == pytest.approx(bs.solve(model, strategy, "auto", [0.7]).gain, rel=1e-8)


def test_plain_rvi_stops_as_soon_as_the_bounds_meet():
    model = bs.datasets.paper_model()
    plain = bs.solve(model, method="rvi", max_inventory=40, partial_sweeps=0)
    values, gaps = np.zeros((41, 10)), []
    for _ in range(plain.sweeps):
        step = bs.bellman(model, values) - values
        gaps.append(np.ptp(step) / step.min())
        values += step - step[0, 0]
    assert gaps[-1] <= 0.5e-8 < gaps[-2]


@pytest.mark.parametrize("most", [1, 5, 300])
def test_partial_sweeps_limits_the_steps_after_each_t(most):
    model = bs.datasets.paper_model()
    solution = bs.solve(model, method="rvi", max_inventory=40, partial_sweeps=most)
    partial = solution.sweeps - solution.full_sweeps
    assert 0.5 * most * (solution.full_sweeps - 1) < partial <= most * (solution.full_sweeps - 1)
    assert solution.gain == pytest.approx(bs.solve(model).gain, rel=1e-8)


@pytest.mark.parametrize(
    "arguments", [{"partial_sweeps": 0}, {"partial_sweeps": -1, "method": "rvi"}]
)
def test_bad_partial_sweeps(arguments):
    with pytest.raises(ValueError, match="partial_sweeps is"):
        bs.solve(simple(), **arguments)
