"""The Markov chain of every firm's stock and the price level, (x_1, ..., x_N, i).

Number the stock vectors s as the digits of a number, with the first firm's stock leading. A win
from stock then lowers s, and only a purchase raises it. That is the structure of one firm with N
kinds of project, whose stock is s. So the passes that evaluate one firm's policy serve here too.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._support.checks import ConvergenceError, Floats
from .._support.jit import kernel
from .._support.progress import interruptible
from ..evaluation.passes import PurchaseFlows
from ..model.arrays.terms import Terms
from ..numerics.banded import drift
from ..numerics.gmres import gmres
from ..operators.t_uniformized import Transitions
from ..solvers.policy_iteration.evaluation import equations_of, evaluate_policy
from .firm import Firm
from .scope import check_size

_RESTARTS = 20  # of GMRES


class JointChain:
    """Firms that follow fixed policies in one market. Its tables are by [s, i]."""

    def __init__(self, terms: Terms, firms: Sequence[Firm], outside: Floats) -> None:
        self.firms = firms
        self.outside = outside
        self.stocks = [len(firm.odds) for firm in firms]
        check_size(self.stocks, outside.size)
        self.terms = kinds_for_firms(terms, len(firms))
        self.shape = (math.prod(self.stocks), outside.size)
        self.total_odds = np.tile(outside, (self.shape[0], 1))  # A_i + Σ_k a(b_k)
        own = np.arange(self.shape[0], dtype=np.int32).repeat(outside.size).reshape(self.shape)
        self.transitions = Transitions(
            after_move=own,
            after_win=np.tile(own, (len(firms), 1, 1)),
            chances=np.empty((len(firms), *self.shape)),
        )
        for n, firm in enumerate(firms):
            _add_firm(firm, n, self.stride(n), self.transitions, self.total_odds)
        self.transitions.chances[:] /= self.total_odds

    def rivals_of(self, n: int) -> "JointChain":
        """Return the chain of the same market without firm n."""
        return JointChain(self.terms, [*self.firms[:n], *self.firms[n + 1 :]], self.outside)

    def stride(self, n: int) -> int:
        """Return what one unit of firm n's stock adds to s."""
        return math.prod(self.stocks[n + 1 :])

    def by_own_stock(self, table: Floats, n: int) -> Floats:
        """View a table by [the earlier firms' stocks, firm n's, the later firms', level]."""
        return table.reshape(-1, self.stocks[n], self.stride(n), self.shape[1])

    def residual(self, n: int, values: Floats) -> Floats:
        """Return ρ of equation 9 for firm n's policy. At any values, its mean is the gain."""
        rho = np.empty(self.shape)
        firm = self.firms[n]
        scratch = np.empty(self.shape[1])
        given = self.terms, self.transitions, firm, n, self.stride(n), values
        interruptible(rho.size * self.terms.band.shape[1], _residual, *given, scratch, rho)
        return rho

    def stationary(
        self, guess: Floats | None = None, tolerance: float = 1e-12
    ) -> tuple[Floats, Floats]:
        """Return the long-run distribution, and flows that can be the next call's guess.

        A guess must come from a chain with the same trades. The flows balance within `tolerance`.
        """
        purchases = PurchaseFlows(self.terms, self.transitions, 0.0)
        flows = purchases.next(0.0, start=1.0) if guess is None else guess
        for _ in range(_RESTARTS):
            imbalance = purchases.net_outflow(flows)
            if purchases.times.max() == np.inf:  # the stocks come to rest
                final = np.isinf(purchases.times).any(axis=1)
                return np.outer(final, self.terms.stationary), flows
            error = np.linalg.norm(imbalance) / np.linalg.norm(flows)
            if error <= tolerance:
                break
            flows = flows + gmres(purchases.net_outflow, -imbalance, tolerance / error / 2)[0]
        else:
            raise ConvergenceError(
                "The market's long-run distribution did not settle. That happens where a firm "
                "holds stock and almost never wins; let it bid lower, or hold none."
            )
        distribution = np.maximum(purchases.times, 0) * self.terms.stationary
        return distribution / distribution.sum(), flows


def kinds_for_firms(terms: Terms, firms: int) -> Terms:
    """Return terms in which each firm's wins are a kind of project."""
    return terms._replace(arrivals=terms.arrivals[:1].repeat(firms, 0), sizes=np.ones(firms, int))


def improve_values(
    terms: Terms,
    transitions: Transitions,
    rho: Floats,
    values: Floats,
    gain: float,
    accuracy: float,
) -> float:
    """Do a step of policy evaluation on `values` in place, and return the gain that it finds."""
    equations = equations_of(terms, transitions, rho, loose=accuracy > 1e-6)
    return evaluate_policy(equations, values, gain, accuracy)


@kernel
def _add_firm(firm: Firm, n: int, stride: int, joint: Transitions, total_odds: Floats) -> None:
    """Add firm n's trades to the joint chain's. Its odds are left in place of its chances."""
    stocks, K = firm.odds.shape
    for s in range(len(total_odds)):
        x = s // stride % stocks
        for i in range(K):
            joint.after_move[s, i] += stride * (firm.after_move[x, i] - x)
            joint.after_win[n, s, i] += stride * (firm.after_win[x, i] - x)
            joint.chances[n, s, i] = firm.odds[x, i]
            total_odds[s, i] += firm.odds[x, i]


@kernel
def _residual(
    terms: Terms,
    joint: Transitions,
    firm: Firm,
    n: int,
    stride: int,
    V: Floats,
    HV: Floats,
    rho: Floats,
) -> None:
    stocks, K = firm.odds.shape
    for s in range(len(V)):
        x = s // stride % stocks
        for j in range(K):
            HV[j] = V[joint.after_move[s, j], j] - terms.prices[j] * (firm.after_move[x, j] - x)
        for i in range(K):
            tender = joint.chances[n, s, i] * firm.margins[x, i]
            for k in range(terms.sizes.size):
                tender += joint.chances[k, s, i] * (V[joint.after_win[k, s, i], i] - V[s, i])
            rho[s, i] = drift(terms.band, HV, i, V[s, i]) - firm.holding[x, i]
            rho[s, i] += terms.arrivals[n, i] * tender
