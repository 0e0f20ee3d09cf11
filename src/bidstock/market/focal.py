"""A market as one firm meets it: its own stock x, its rivals' stocks y, and the level i.

Tables here are by [x, y, i], with y numbered as in `numbering.py`. Taken together, x Y + y falls
with a win from stock, so the policy evaluation of one firm serves here too.
"""

import numpy as np

from .._support.checks import Floats
from .._support.jit import kernel
from .._support.progress import interruptible
from ..model.arrays.terms import Terms
from ..model.arrays.trade_cost import trade_cost
from ..numerics.banded import drift
from ..operators.t_uniformized import Transitions
from ..solvers.policy_iteration.evaluation import equations_of, evaluate_policy
from .firm import FirmTables
from .joint_chain import JointChain, empty_transitions, with_kinds


class FocalFirm:
    """One firm of group n, the chain of its rivals, and the long-run distribution of both."""

    def __init__(self, market: JointChain, n: int, distribution: Floats) -> None:
        self.tables = market.groups[n].firm
        self.rivals = market.without_one_of(n)
        self.distribution = np.zeros((len(self.tables.odds), *self.rivals.shape))
        self._single_out(market, n, distribution)

    def _single_out(self, market: JointChain, n: int, distribution: Floats) -> None:
        """Share out each case's chance: the firm is as likely to be any member of its group."""
        columns = market.numbering.columns(n)
        if not columns.size:
            self.distribution[0] = distribution
            return
        stocks = market.numbering.stocks
        members = stocks[:, columns]
        is_first_holder = np.diff(members, prepend=-1) != 0
        for column, is_first in zip(columns, is_first_holder.T, strict=True):
            x = stocks[is_first, column]
            y = self.rivals.numbering.number(np.delete(stocks[is_first], column, axis=1))
            holders = (members[is_first] == x[:, None]).sum(axis=1)
            self.distribution[x, y] = distribution[is_first] * (holders / columns.size)[:, None]

    def follow_policy(self, values: Floats) -> tuple[Transitions, Floats]:
        """Return the transitions, and ρ of equation 9. At any values, the mean of ρ is the gain.

        Both are by [x Y + y, i]. The firm's own win is the first kind.
        """
        rivals = self.rivals
        transitions, rho = empty_decisions(rivals, len(values))
        HV = np.empty(rho.shape[1])
        interruptible(
            transitions.chances.size + rho.size * rivals.terms.band.shape[1],
            _follow_policy,
            rivals.terms,
            self.tables,
            rivals.transitions,
            rivals.total_odds,
            values,
            HV,
            transitions,
            rho,
        )
        return transitions, rho


def empty_decisions(rivals: JointChain, stocks: int) -> tuple[Transitions, Floats]:
    """Allocate the transitions and ρ of a firm that has some rivals."""
    cases, levels = rivals.shape
    shape = (stocks * cases, levels)
    return empty_transitions(1 + len(rivals.transitions.chances), shape), np.empty(shape)


def improve_values(
    terms: Terms,
    transitions: Transitions,
    rho: Floats,
    values: Floats,
    gain: float,
    accuracy: float,
) -> None:
    """Do a step of policy evaluation on `values`, in place."""
    terms = with_kinds(terms, len(transitions.chances))
    equations = equations_of(terms, transitions, rho, loose=accuracy > 1e-6)
    evaluate_policy(equations, values.reshape(rho.shape), gain, accuracy)


@kernel
def _follow_policy(
    terms: Terms,
    firm: FirmTables,
    rivals: Transitions,
    others: Floats,
    V: Floats,
    HV: Floats,
    out: Transitions,
    rho: Floats,
) -> None:
    """Write the transitions and ρ. `others` is B, the odds of all other bidders."""
    stocks, Y, K = V.shape
    for x in range(stocks):
        for y in range(Y):
            s = x * Y + y
            for j in range(K):
                stock = firm.after_move[x, j]
                moved = rivals.after_move[y, j]
                out.after_move[s, j] = stock * Y + moved
                HV[j] = V[stock, moved, j] - trade_cost(terms.costs, stock - x, j)
            for i in range(K):
                total_odds = others[y, i] + firm.odds[x, i]
                winning = firm.odds[x, i] / total_odds
                losing = others[y, i] / total_odds
                left = firm.after_win[x, i]
                out.after_win[0, s, i] = left * Y + y
                out.chances[0, s, i] = winning
                tender = winning * (firm.margins[x, i] + V[left, y, i] - V[x, y, i])
                for k in range(len(rivals.chances)):
                    after = rivals.after_win[k, y, i]
                    chance = losing * rivals.chances[k, y, i]
                    out.after_win[k + 1, s, i] = x * Y + after
                    out.chances[k + 1, s, i] = chance
                    tender += chance * (V[x, after, i] - V[x, y, i])
                rho[s, i] = drift(terms.band, HV, i, V[x, y, i]) - firm.holding[x, i]
                rho[s, i] += terms.arrivals[0, i] * tender
