"""What the fits of a win curve share."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._support.record import Record


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CurveFit(Record):
    """A fitted curve, with the standard errors of its parameters."""

    curve: Any
    _errors: dict[str, float]

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each fitted parameter, if tenders are independent."""
        return dict(self._errors)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the estimates and their standard errors.

        Examples
        --------
        >>> import bidstock as bs
        >>> list(bs.fit_rivals([96, 101, 104, 109, 118], 100).to_frame().index)
        ['midpoint', 'scale']
        """
        estimates = {name: getattr(self.curve, name) for name in self._errors}
        return pd.DataFrame({"estimate": estimates, "standard_error": self._errors})
