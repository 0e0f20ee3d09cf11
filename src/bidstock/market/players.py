"""Which firms are equal, and so form one group."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays.problem import Problem
from ..model.model import Model, problem_of


class Player(NamedTuple):
    """Some equal firms, and their strategy."""

    model: Model
    strategy: str
    firms: int

    @property
    def problem(self) -> Problem:
        """The problem of one of them alone."""
        return problem_of(self.model)

    @property
    def most(self) -> int:
        """The most stock that one may hold. It is 0 if stock cannot both come and go."""
        problem = self.problem
        activity = problem.activity
        if self.strategy == "ZI" or not (activity.mean_wins and activity.price_moves):
            return 0
        return problem.max_stocks if problem.capacity is None else problem.capacity


def equal_firms(
    models: Sequence[Model], choices: Sequence[Hashable], describe: Callable[[int], Any]
) -> list[list[int]]:
    """Return the positions of the firms in each group.

    `choices` has each firm's strategy or policy, and ``describe(n)`` turns firm n's into something
    that sorts. Groups are sorted by their terms, so the order of the firms cannot matter.
    """
    same_objects: dict[Hashable, list[int]] = {}
    for n, pair in enumerate(zip(models, choices, strict=True)):
        same_objects.setdefault(pair, []).append(n)

    by_terms: dict[Any, list[list[int]]] = {}
    for positions in same_objects.values():
        model = models[positions[0]]
        alike = by_terms.setdefault((describe(positions[0]), _terms_of(model)), [])
        # Two holding costs can agree on the first stocks, and part later.
        equal = [group for group in alike if models[group[0]].holding == model.holding]
        if equal:
            equal[0] += positions
        else:
            alike.append(positions)
    return [group for terms in sorted(by_terms) for group in by_terms[terms]]


def _terms_of(model: Model) -> tuple[Any, ...]:
    """List all that may differ between the firms of one market."""
    problem = problem_of(model)
    capacity = np.inf if problem.capacity is None else problem.capacity
    holding = problem.holding.first_stocks.tobytes()  # with the charge for risk
    return problem.terms.project_costs[0], capacity, holding


def by_firm(groups: Sequence[Sequence[int]], items: Sequence[Any]) -> tuple[Any, ...]:
    """Give each firm its group's item."""
    given = {n: item for group, item in zip(groups, items, strict=True) for n in group}
    return tuple(given[n] for n in range(len(given)))
