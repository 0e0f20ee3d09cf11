"""Policy evaluation: the values of fixed decisions.

Fix the decisions that T found at V. The change δ that makes V their value solves

    (α + μ_i + w) δ(x, i) = ρ(x, i) - g + Σ_j q_ij δ(y(x, j), j) + Σ_k w_k δ(y_k(x, i), σ_k(i)).

Here g is the gain, y the stock after a price move, and y_k that after a win of kind k. Such wins
come at the rate w_k and lead to the level σ_k, and w is the sum of those rates.

A win or a sale only lowers stock. So the system is block triangular in the stock, but for the few
*purchase states*, which are those that a purchase leads to. Given δ in those, forward substitution
from stock 0 up finds the rest. GMRES finds δ in the purchase states, in a number of substitutions
that hardly depends on the size of the table.
"""

import numpy as np

from ..._support.checks import Floats, Ints
from ...model.arrays.terms import Terms
from ...numerics.gmres import gmres
from ...operators.t_uniformized import Transitions
from .purchase_states import purchase_states
from .regime_changes import FactoredSubstitution
from .substitution import Equations, ForwardSubstitution


def equations_of(terms: Terms, transitions: Transitions, rho: Floats, loose: bool) -> Equations:
    """Pose the equations for δ, and allocate the arrays that solving them takes."""
    # A slight discount gives each block a solution. It changes the step, and not where steps end.
    slight = (1e-9 if loose else 1e-13) * float(terms.peak_arrivals or terms.move_rates.max() or 1)
    return Equations(
        band=terms.band,
        move_rates=terms.move_rates,
        arrivals=terms.arrivals,
        changes_regime=terms.changes_regime,
        next_levels=terms.next_levels,
        transitions=transitions,
        rho=rho,
        discount=terms.discount + slight,
        change=np.zeros(rho.shape),
        inverse_pivots=np.empty(rho.shape),
    )


def evaluate_policy(equations: Equations, values: Floats, gain: float, accuracy: float) -> float:
    """Add δ, to some relative accuracy, to the values in place. Improve a guess at g too.

    It overwrites ρ.
    """
    # Where a stock is never left, any rounding in ρ - g is divided by the slight discount. So take
    # the guess from ρ once, and from here on work with the small change in g alone.
    equations.rho[:] -= gain
    gain_change = 0.0
    levels = values.shape[1]
    transitions = equations.transitions
    substitution = FactoredSubstitution if equations.changes_regime else ForwardSubstitution
    substitute = substitution(equations)
    purchased, ranges = purchase_states(
        equations.band, equations.next_levels, transitions.after_move, transitions.after_win
    )
    change = equations.change.reshape(-1)

    def next_change(given: Floats | float, weight: float, constant: float, part: Ints) -> Floats:
        """From δ in the purchase states, with weight · ρ + constant for ρ - g, find it again."""
        change[purchased] = given
        substitute(weight, constant, part)
        return change[purchased]

    z = np.zeros(purchased.size)
    if purchased.size:
        reached = ranges[: purchased[-1] // levels + 1]
        # What is earned from each purchase state until the next purchase, and the time that takes.
        earned = next_change(0.0, weight=1.0, constant=0.0, part=reached)
        time = next_change(0.0, weight=0.0, constant=1.0, part=reached)
        # δ is known only up to a constant, and g is one more unknown. Tying the change in g to the
        # sum of z gives one equation for each unknown.
        to_gain = np.full(purchased.size, 1 / time.sum())

        def product(z: Floats) -> Floats:
            return z - next_change(z, weight=0.0, constant=-(to_gain @ z), part=reached)

        z, _ = gmres(product, earned, accuracy)
        gain_change = to_gain @ z
    ranges[:] = 0, levels
    next_change(z, weight=1.0, constant=-gain_change, part=ranges)
    first = change[0]
    change -= first
    if np.isfinite(change.sum()):
        values += equations.change
    return gain + gain_change + equations.discount * first
