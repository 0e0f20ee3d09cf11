"""Maximum likelihood for wins and losses whose chance depends on a linear predictor η."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats

# From η and the outcomes to the log-likelihood, and each bid's score and information in η.
Link = Callable[[Floats, Any], tuple[float, Floats, Floats]]


class Maximum(NamedTuple):
    """The best coefficients of η."""

    point: Floats
    covariance: Floats
    likelihood: float  # its logarithm


def logit_link(eta: Floats, wins: Any) -> tuple[float, Floats, Floats]:
    """P = 1 / (1 + exp(-η))."""
    chance = np.exp(-np.logaddexp(0, -eta))
    return -np.logaddexp(0, np.where(wins, -eta, eta)).sum(), wins - chance, chance * (1 - chance)


def log_link(eta: Floats, wins: Any) -> tuple[float, Floats, Floats]:
    """P = exp(η), for η below 0."""
    if (eta >= 0).any():
        return -np.inf, eta, eta
    chance = np.exp(eta)
    miss = -np.expm1(eta)
    return np.where(wins, eta, np.log(miss)).sum(), (wins - chance) / miss, chance / miss


def maximise(link: Link, design: Floats, wins: Any, point: Floats) -> Maximum:
    """Return the estimates, their covariance and the log-likelihood, by Fisher scoring."""
    for _ in range(500):
        likelihood, score, weight = link(design @ point, wins)
        information = design.T * weight @ design
        if np.linalg.cond(information) > 1e13:
            break
        covariance = np.linalg.inv(information).astype(float)
        step = covariance @ (score @ design)
        if step @ information @ step < 1e-10:
            return Maximum(point=point, covariance=covariance, likelihood=float(likelihood))
        while not link(design @ (point + step), wins)[0] >= likelihood - 1e-12 * abs(likelihood):
            step /= 2
        point = point + step
    raise ValueError(
        "The likelihood of these bids has no maximum inside this form; add more bids, pass "
        "follow_price=False, or try the other form."
    )
