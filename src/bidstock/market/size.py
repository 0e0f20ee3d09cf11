"""How many states a market has, and the limit on that."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._support import checks
from .._support.checks import ModelError
from .numbering import GroupSize

MAX_JOINT_STATES = 4_000_000
_MAX_ENTRIES = 40_000_000  # states × the firms that hold stock, each of which may win in a state
_REGRET_ALLOWANCE = 2  # times the limits: a firm that saw its rivals might hold more than it does


class MarketSize(NamedTuple):
    """The groups of a market, and the length of the table by which a firm of each is studied."""

    groups: Sequence[GroupSize]
    own_stocks: Sequence[int]
    levels: int

    def rivals_cases(self, n: int) -> int:
        """Return the number of ways in which the rivals of a firm in group n can hold stock."""
        return _cases(rivals_of(self.groups, n))

    def fits(self) -> bool:
        """Say whether the market is within the limits."""
        return self._states() <= _most_states(self.groups)

    def check(self) -> None:
        """Refuse a market that is past the limits."""
        if not self.fits():
            raise _too_large(self._states(), _most_states(self.groups), self.groups, self.levels)

    def _states(self) -> int:
        """Return the most states that any one firm has: its stock, its rivals' and the level."""
        everyone = _cases(self.groups)
        most = 0
        for group, stocks in zip(self.groups, self.own_stocks, strict=True):
            others = group._replace(firms=group.firms - 1)
            most = max(most, stocks * others.cases * (everyone // group.cases))
        return most * self.levels


def rivals_of(groups: Sequence[GroupSize], n: int) -> list[GroupSize]:
    """Leave out one firm of group n."""
    return [group._replace(firms=group.firms - (m == n)) for m, group in enumerate(groups)]


def check_regret_size(stocks: int, rivals: Sequence[GroupSize], levels: int) -> None:
    """Refuse to find the best gain of a firm that needs too long a table."""
    groups = [GroupSize(stocks, 1), *rivals]
    states = _cases(groups) * levels
    most = _REGRET_ALLOWANCE * _most_states(groups)
    if states > most:
        raise _too_large(states, most, groups, levels)


def _cases(groups: Sequence[GroupSize]) -> int:
    return math.prod(group.cases for group in groups)


def _most_states(groups: Sequence[GroupSize]) -> int:
    holders = sum(group.holders for group in groups)
    return min(MAX_JOINT_STATES, _MAX_ENTRIES // max(holders, 1))


def _too_large(states: int, most: int, groups: Sequence[GroupSize], levels: int) -> ModelError:
    holding = [group for group in groups if group.holders]
    listed = [f"{group.firms:,} holding up to {group.stocks - 1:,}" for group in holding[:4]]
    count = f"{states:,}" if states < 10**15 else checks.show(states)
    return ModelError(
        f"firms needs {count} joint states ({', '.join(listed)}{', ...' * (len(holding) > 4)}, on "
        f"{levels} levels), past the limit of {most:,} for so many firms. Equal firms take far "
        "fewer states than unequal ones, and ZI firms take none. Use fewer firms that hold stock, "
        "a smaller capacity, a larger unit of material or fewer levels."
    )
