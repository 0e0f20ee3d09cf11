"""The Markov chain of some firms' stocks and the price level, (s, i).

The stocks are numbered s as in `numbering.py`. A win from stock lowers s, and only a purchase
raises it. That is the structure of one firm with several kinds of project, whose stock is s. So the
passes that evaluate one firm's policy serve here too. Each distinct stock in a group is one kind of
win, and its odds are one firm's odds times the count of the firms that hold it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.checks import ConvergenceError, Floats, Ints
from .._support.jit import helper, kernel
from .._support.progress import interruptible
from ..evaluation.passes import PurchaseFlows
from ..model.arrays.terms import Terms
from ..numerics.gmres import gmres
from ..operators.t_uniformized import Transitions
from .firm import Group
from .numbering import Numbering

_RESTARTS = 20  # of GMRES


class _Rules(NamedTuple):
    """Each group's tables, by [group, x, i]."""

    after_move: Ints
    after_win: Ints
    odds: Floats


class _Cases(NamedTuple):
    """The arrays of a `Numbering`."""

    group: Ints
    place_values: Ints
    stocks: Ints


class JointChain:
    """Firms that follow fixed policies in one market. Its tables are by [s, i]."""

    def __init__(self, terms: Terms, groups: Sequence[Group], outside: Floats) -> None:
        self.groups = groups
        self.outside = outside
        self.numbering = Numbering([group.size for group in groups])
        self.shape = (self.numbering.cases, outside.size)
        kinds = sum(min(size.stocks, size.holders) for size in self.numbering.sizes)
        self.terms = with_kinds(terms, kinds)
        self.transitions = empty_transitions(kinds, self.shape)

        # A firm that never holds stock changes no state when it wins, like an outside bidder.
        stockless = [group for group in groups if not group.size.holders]
        steady_odds = outside + sum(group.firms * group.firm.odds[0] for group in stockless)
        self.total_odds = np.tile(steady_odds, (self.shape[0], 1))  # A_i + Σ_k a(b_k)

        cases = _Cases(self.numbering.group, self.numbering.place_values, self.numbering.stocks)
        rules = _rules_of(groups, cases.place_values.shape[1], outside.size)
        after = np.empty(cases.group.size, np.int32)
        work = self.transitions.chances.size * cases.group.size
        interruptible(work, _fill_chain, cases, rules, after, self.transitions, self.total_odds)

    def without_one_of(self, n: int) -> "JointChain":
        """Return the chain of the rivals that a firm of group n has."""
        groups = list(self.groups)
        groups[n] = Group(groups[n].firm, groups[n].firms - 1)
        return JointChain(self.terms, groups, self.outside)

    def stationary(
        self, guess: Floats | None = None, tolerance: float = 1e-12
    ) -> tuple[Floats, Floats]:
        """Return the long-run distribution, and flows that can be the next call's guess.

        A guess must come from a chain with the same trades. The flows balance within `tolerance`.
        """
        purchases = PurchaseFlows(self.terms, self.transitions, 0.0)
        flows = purchases.next(0.0, from_start=True) if guess is None else guess
        for _ in range(_RESTARTS):
            if purchases.stuck_at is None:
                imbalance = purchases.net_outflow(flows)
            if purchases.stuck_at is not None:  # the stocks come to rest
                distribution = np.zeros(self.shape)
                distribution[purchases.stuck_at] = self.terms.stationary
                return distribution, flows
            error = np.linalg.norm(imbalance) / np.linalg.norm(flows)
            if error <= tolerance:
                break
            flows = flows + gmres(purchases.net_outflow, -imbalance, tolerance / error / 2)[0]
        else:
            raise ConvergenceError(
                "The market's long-run distribution did not settle. That happens where a firm "
                "holds stock and almost never wins; let it bid lower, or hold none."
            )
        distribution = purchases.distribution()
        return distribution / distribution.sum(), flows


def with_kinds(terms: Terms, kinds: int) -> Terms:
    """Return terms in which each tender may end in one of several kinds of win."""
    kinds = max(kinds, 1)
    return terms._replace(
        arrivals=terms.arrivals[:1].repeat(kinds, 0),
        sizes=np.ones(kinds, int),
        next_levels=terms.next_levels[:1].repeat(kinds, 0),
    )


def empty_transitions(kinds: int, shape: tuple[int, int]) -> Transitions:
    """Allocate the transitions of a chain with some kinds of win. It has at least one."""
    by_kind = (max(kinds, 1), *shape)
    return Transitions(
        after_move=np.empty(shape, np.int32),
        after_win=np.empty(by_kind, np.int32),
        chances=np.empty(by_kind),
    )


def _rules_of(groups: Sequence[Group], stocks: int, levels: int) -> _Rules:
    shape = (len(groups), stocks, levels)
    rules = _Rules(np.empty(shape, np.int32), np.empty(shape, np.int32), np.empty(shape))
    for n, (firm, _) in enumerate(groups):
        held = slice(firm.stocks)
        rules.after_move[n, held] = firm.after_move[held]
        rules.after_win[n, held] = firm.after_win[held]
        rules.odds[n, held] = firm.odds[held]
    return rules


@kernel
def _fill_chain(
    cases: _Cases, rules: _Rules, after: Ints, joint: Transitions, total_odds: Floats
) -> None:
    """Write the transitions, and add the firms' odds to the total. `after` gets one case."""
    group = cases.group
    for s in range(len(total_odds)):
        stocks = cases.stocks[s]
        for i in range(total_odds.shape[1]):
            # After a price move, every firm has the stock that its policy buys up to.
            for n in range(stocks.size):
                after[n] = rules.after_move[group[n], stocks[n], i]
            joint.after_move[s, i] = _number(cases, after)

            # The firms that share a group and a stock share one kind of win.
            for k in range(len(joint.chances)):
                joint.after_win[k, s, i] = s
                joint.chances[k, s, i] = 0.0
            k = -1
            for n in range(stocks.size):
                total_odds[s, i] += rules.odds[group[n], stocks[n], i]
            for n in range(stocks.size):
                if n == 0 or group[n] != group[n - 1] or stocks[n] != stocks[n - 1]:
                    k += 1
                    for other in range(stocks.size):
                        after[other] = stocks[other]
                    after[n] = rules.after_win[group[n], stocks[n], i]
                    joint.after_win[k, s, i] = _number(cases, after)
                joint.chances[k, s, i] += rules.odds[group[n], stocks[n], i] / total_odds[s, i]


@helper
def _number(cases: _Cases, stocks: Ints) -> int:
    """Sort each group's stocks in place, by insertion, and return their number."""
    for last in range(1, stocks.size):
        n = last
        while n > 0 and cases.group[n - 1] == cases.group[n] and stocks[n - 1] < stocks[n]:
            stocks[n - 1], stocks[n] = stocks[n], stocks[n - 1]
            n -= 1
    number = 0
    for n in range(stocks.size):
        number += cases.place_values[n, stocks[n]]
    return number
