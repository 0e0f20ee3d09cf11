"""Student's interval for a rate, from independent totals over unequal spans."""

from typing import Any

import numpy as np


def half_width(residuals: Any, spans: Any, confidence: float) -> Any:
    """Return half the interval for Σ totals / Σ spans, for each column of the totals' residuals.

    A total's variance is taken to grow with its span. The count of observations is Kish's, to which
    a short span adds next to nothing. Equal spans give the textbook interval.
    """
    from scipy.special import stdtrit

    total = spans.sum()
    count = total**2 / (spans**2).sum()
    squares = (residuals**2).sum(axis=0)
    if count < 1.5:
        return squares * np.nan
    error = np.sqrt(squares * count / (count - 1)) / total
    return stdtrit(count - 1, (1 + confidence) / 2) * error
