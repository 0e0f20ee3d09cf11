"""Occupancy by sparse solves over all states: slow, but right for any policy."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from .._support.checks import Floats, Ints
from ..model.arrays.terms import Terms
from ..model.rates import closed_classes
from ..operators.t_uniformized import Transitions
from .plan import Plan, transitions_of


def by_sparse_solve(terms: Terms, plan: Plan, alpha: float) -> Floats:
    """Return the share of time in each state, as `occupancy` does."""
    rates = transition_rates(terms, transitions_of(plan))
    start = np.zeros(rates.shape[0])
    start.reshape(plan.holding.shape)[terms.start.stock] = terms.start.levels
    outflow = (sparse.diags_array(alpha + rates.sum(axis=1)) - rates).T.tocsr()

    def time_in(states: Ints, inflow: Floats) -> Floats:
        if not states.size:
            return inflow
        return np.maximum(spsolve(outflow[states][:, states].tocsc(), inflow), 0)

    if alpha:
        distribution = time_in(np.arange(start.size), start)
        return (distribution / distribution.sum()).reshape(plan.holding.shape)
    # A policy may have several closed classes. Weigh each by the chance of ending in it.
    classes = closed_classes(rates)
    passing = np.setdiff1d(np.arange(start.size), np.concatenate(classes))
    arriving = start.copy()
    if len(classes) > 1:
        arriving += rates[passing].T @ time_in(passing, start[passing])
    distribution = np.zeros(start.size)
    for states in classes:
        weight = arriving[states].sum() if len(classes) > 1 else 1.0
        if weight > 0:
            distribution[states] = weight * stationary_of(outflow[states][:, states])
    return (distribution / distribution.sum()).reshape(plan.holding.shape)


def stationary_of(outflow: sparse.csr_array) -> Floats:
    """Solve the balance equations of one closed class, with the last replaced by Σ = 1."""
    count = outflow.shape[0]
    system = sparse.vstack([outflow[:-1], sparse.csr_array(np.ones((1, count)))]).T.tocsc()
    return np.maximum(splu(system).solve(np.eye(1, count, count - 1)[0], "T"), 0)


def transition_rates(terms: Terms, transitions: Transitions) -> sparse.csr_array:
    """Return the rates between states, numbered x K + i."""
    after_move, after_win, chances = transitions
    stocks, K = after_move.shape
    state = np.arange(stocks * K, dtype=np.int32).reshape(stocks, K)
    q = terms.move_matrix().tocoo()
    moves = np.broadcast_arrays(q.data, state[:, q.row], after_move[:, q.col] * K + q.col)
    wins = np.broadcast_arrays(
        chances * terms.arrivals[:, None], state, after_win * K + terms.next_levels[:, None]
    )
    rate, source, destination = (np.append(*pair) for pair in zip(moves, wins, strict=True))
    real = (rate > 0) & (source != destination)
    # SciPy's older graph routines and sparse solvers take only 32-bit indices.
    places = source[real], destination[real].astype(np.int32)
    return sparse.csr_array((rate[real], places), (state.size,) * 2)
