"""Win curves fitted to past bids by maximum likelihood.

Each form is a binomial model with a linear predictor η and a concave log-likelihood. The logistic
and mark-up forms have P = 1 / (1 + exp(-η)). The power form has log P = η = (β - βθs) log(1 - u).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from .._support.labels import aligned
from ..win.curves import LogisticWin, MarkupWin, PowerWin, fitted_markups
from .binomial import Maximum, log_link, logit_link, maximise
from .curve_fit import CurveFit

Fitted = tuple[Any, float, dict[str, float]]  # curve, log-likelihood, errors
_MISFIT = 1e-4  # how rarely the true curve would stray so far from the shares won
_FAR_BETTER = 5.5  # in log-likelihood, which one more parameter gains by chance once in 1,000 times
_ALIKE = 0.04  # the standard deviation of bids at one price, over their mean


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class WinFit(CurveFit):
    """A fitted win curve, with its evidence. `fit_win` makes it.

    Attributes
    ----------
    curve : PowerWin, LogisticWin or MarkupWin
        The curve, ready for a `Model`.
    log_likelihood : float
        The log-likelihood at the estimates.
    bids, prices, won : ndarray, shape (bids,)
        The data that it was fitted to.

    Examples
    --------
    >>> import bidstock as bs
    >>> fit = bs.fit_win([60, 70, 80, 90], 50, [1, 0, 1, 0], "logistic", follow_price=False)
    >>> round(fit.curve.midpoint)
    75
    """

    curve: PowerWin | LogisticWin | MarkupWin
    log_likelihood: float
    bids: Floats
    prices: Floats
    won: Any

    def shares(self, groups: int = 10) -> pd.DataFrame:
        """Tabulate the share of bids won beside the fitted share, in groups of like chance.

        ``low`` and ``high`` are each group's range of bids, or of mark-ups for that form.

        Examples
        --------
        >>> import bidstock as bs
        >>> fit = bs.fit_win([60, 70, 80, 90], 50, [1, 0, 1, 0], "logistic", follow_price=False)
        >>> fit.shares(2).round(2)
            low  high  bids  observed  fitted
        0  60.0  70.0     2       0.5     0.7
        1  80.0  90.0     2       0.5     0.3
        """
        chances = self.curve(self.bids, self.prices)
        table = pd.DataFrame({"bid": offered(self), "observed": self.won, "fitted": chances})
        rank = table["fitted"].rank(method="min", ascending=False) - 1  # like bids stay together
        return (
            table.groupby(rank * checks.whole("groups", groups, 1) // len(table))
            .agg(
                low=("bid", "min"),
                high=("bid", "max"),
                bids=("bid", "size"),
                observed=("observed", "mean"),
                fitted=("fitted", "mean"),
            )
            .reset_index(drop=True)
        )

    def _in_words(self) -> str:
        return f"{self.won.sum():,} of {self.won.size:,} bids won"

    def _summary(self) -> dict[str, Any]:
        return {"curve": self.curve, "standard_errors": self.standard_errors}


def offered(fit: WinFit) -> Floats:
    """Return a fit's bids as its curve sees them: as mark-ups, for that form."""
    if isinstance(fit.curve, MarkupWin):
        return fit.bids / (fit.prices + fit.curve.other_cost) - 1
    return fit.bids


def fit_win(
    bids: ArrayLike,
    prices: ArrayLike,
    won: ArrayLike,
    form: str = "power",
    *,
    floor: float = 0.0,
    ceiling: float | None = None,
    follow_price: bool = True,
    other_cost: float = 0.0,
) -> WinFit:
    """Fit a win curve to a record of bids won and lost.

    Parameters
    ----------
    bids : array_like, shape (bids,)
        What was bid, in money per unit of material. The mark-up form also takes whole jobs.
    prices : float or array_like, shape (bids,)
        The spot price at each bid. For the mark-up form, each job's estimated cost, in the bids'
        money, so that jobs of any size can be pooled.
    won : array_like of bool, shape (bids,)
        Whether each bid won.
    form : {"power", "logistic", "markup"}
        Fit `beta` and `theta` of `PowerWin`; `midpoint`, `scale` and `pass_through` of
        `LogisticWin`; or `midpoint` and `scale` of `MarkupWin`.
    floor : float
        The curve's floor, which is given and not fitted.
    ceiling : float, optional
        The power curve's ceiling, likewise. It must lie above every winning bid. By default 1.
    follow_price : bool
        Whether the curve moves with the spot price. If not, `theta` or `pass_through` is 0.
    other_cost : float
        For the mark-up form, what to add to `prices` to get the cost. After a fit on whole jobs,
        set the curve's own with ``dataclasses.replace(fit.curve, other_cost=...)``.

    Returns
    -------
    WinFit

    Warns
    -----
    BidstockWarning
        If the shares won stray from the curve by far more than chance (see `WinFit.shares`), if the
        power form fits far worse than another, or if the bids are too alike to show a slope.

    Raises
    ------
    ValueError
        If the record cannot fix a curve: all wins, all losses, wins and losses that a line
        separates perfectly, or higher bids that win more often.

    Examples
    --------
    >>> import numpy as np
    >>> import bidstock as bs
    >>> rng = np.random.default_rng(1)
    >>> bids, prices = rng.uniform(40, 120, 500), rng.uniform(30, 90, 500)
    >>> won = rng.random(500) < bs.PowerWin(beta=1, theta=0.2, ceiling=130)(bids, prices)
    >>> fit = bs.fit_win(bids, prices, won, ceiling=130)
    >>> abs(fit.curve.beta - 1) < 4 * fit.standard_errors["beta"]
    True
    """
    checks.choice("form", form, ("power", "logistic", "markup"))
    checks.flag("follow_price", follow_price)
    floor = checks.number("floor", floor)
    other_cost = checks.number("other_cost", other_cost, 0)
    prices, won, bids = aligned(prices=prices, won=won, bids=bids)
    b = checks.array("bids", bids, 1)
    p = checks.array("prices", prices)
    outcomes = checks.array("won", won, 1)
    if outcomes.shape != b.shape or p.shape not in ((), b.shape):
        raise ValueError(
            f"bids, prices and won have shapes {b.shape}, {p.shape} and {outcomes.shape}; pass one "
            "of each for every bid."
        )
    checks.require("won", outcomes, np.isin(outcomes, (0, 1)), "pass True or False, or 1 or 0")
    p = p + np.zeros(b.size)
    wins = outcomes == 1
    if wins.all() or not wins.any():
        raise ValueError(
            f"won has {wins.sum()} wins and {(~wins).sum()} losses; a curve needs both, so add "
            "more bids or state the curve yourself."
        )
    columns = [b, p] if follow_price else [b]
    if form == "markup":
        costs = p + other_cost
        checks.require("prices", p, costs > 0, "pass cost estimates above 0")
        columns = [b / costs - 1]
    for name, value, unused in (
        ("other_cost", other_cost, form != "markup"),
        ("floor", floor, form == "markup"),
    ):
        if value and unused:
            raise ValueError(f"{name} is {value:g}, but form={form!r} has none; leave it out.")
    standard = _standardised(columns)
    _refuse_separation(standard, wins)
    _warn_of_like_bids(b / costs if form == "markup" else b, standard, wins)
    if form == "power":
        template = PowerWin(floor=floor, ceiling=1.0 if ceiling is None else ceiling)
        curve, likelihood, errors = _fit_power(template, b, p, wins, follow_price)
    elif ceiling is not None:
        raise ValueError(f"ceiling is {ceiling}, but form={form!r} has none; leave it out.")
    else:
        curve, likelihood, errors = _fit_logistic(floor, standard, columns, wins)
    if form == "markup":
        curve = fitted_markups(curve.midpoint, curve.scale, other_cost)
    fit = WinFit(curve=curve, log_likelihood=likelihood, bids=b, prices=p, won=wins, _errors=errors)
    if not _warn_of_misfit(fit) and form == "power":
        _warn_of_better_form(fit, standard, follow_price)
    return fit


def _standardised(columns: list[Floats]) -> Floats:
    """Return a design of ones, and then each column with mean 0 and deviation 1."""
    scaled = [(column - column.mean()) / (column.std() or 1) for column in columns]
    return np.column_stack([np.ones(len(columns[0])), *scaled])


def _warn_of_like_bids(bids: Floats, design: Floats, wins: Any) -> None:
    """Warn if bids, at any one price, span too little to show how the chance falls."""
    own = np.sqrt(
        1 / np.linalg.inv(design.T @ design / wins.size)[1, 1]
    )  # the share of their spread
    spread = own * bids.std() / abs(bids).mean()
    logistic = _plain_logistic(design, wins)
    if spread > _ALIKE or logistic is None:
        return
    fall = -logistic.point[1]  # in the log odds, for one deviation of the bid
    if fall < 4 * np.sqrt(logistic.covariance[1, 1]) or fall * own < 0.25:
        checks.warn(
            f"bids vary by only {spread:.1%} at a given cost, which is too alike to show how the "
            "chance falls with the bid, so the curve's slope is a guess. Add bolder and more timid "
            "bids, or fit rivals' published bids with fit_rivals."
        )


def _warn_of_better_form(fit: WinFit, design: Floats, follow_price: bool) -> None:
    """Warn if another form explains the wins far better than the power form."""
    designs = {"logistic": design}
    if follow_price and fit.prices.min() > 0:
        designs["markup"] = _standardised([fit.bids / fit.prices])
    fits = {form: _plain_logistic(each, fit.won) for form, each in designs.items()}
    gains = {form: each.likelihood - fit.log_likelihood for form, each in fits.items() if each}
    if max(gains.values(), default=0) > _FAR_BETTER:
        form = max(gains, key=gains.__getitem__)
        checks.warn(
            f"The power form does not fit these bids, so its advice would mislead: form={form!r} "
            f"has a log-likelihood higher by {gains[form]:.1f}. Use that, or fit_rivals."
        )


def _plain_logistic(design: Floats, wins: Any) -> Maximum | None:
    """Fit a logistic curve to compare with, if it has a best fit."""
    try:
        return maximise(logit_link, design, wins, np.zeros(design.shape[1]))
    except ValueError:
        return None


def _warn_of_misfit(fit: WinFit) -> bool:
    """Compare the shares won with the fitted ones, by Hosmer and Lemeshow's test in deviances."""
    from scipy.special import chdtrc, rel_entr

    table = fit.shares(min(max(fit.won.size // 20, 1), 10))
    seen = table["observed"]
    fitted = table["fitted"]
    deviance = 2 * table["bids"] @ (rel_entr(seen, fitted) + rel_entr(1 - seen, 1 - fitted))
    # With very many bids, a gap too small to matter would be significant too.
    if (
        len(table) > 2
        and chdtrc(len(table) - 1, deviance) < _MISFIT
        and abs(seen - fitted).max() > 0.02
    ):
        checks.warn(
            "The fitted curve does not fit these bids, so its advice would mislead. Try another "
            f"form, or state the curve with CustomWin. fit.shares() is:\n{table.round(3)}"
        )
        return True
    return False


def _fit_power(template: PowerWin, b: Floats, p: Floats, wins: Any, follow_price: bool) -> Fitted:
    floor = template.floor
    ceiling = template.ceiling
    checks.require("bids", b, ~wins | (b < ceiling), f"it won, so raise ceiling from {ceiling:g}")
    checks.require("bids", b, wins | (b > floor), f"it lost, so lower floor from {floor:g}")
    if b[wins].mean() >= b[~wins].mean() and not follow_price:
        raise _rising()
    inside = (b > floor) & (b < ceiling)  # the outcome of any other bid is certain
    log_headroom = np.log((ceiling - b[inside]) / (ceiling - floor))
    s = (p[inside] - floor) / (ceiling - floor)
    design = np.column_stack([log_headroom, -s * log_headroom][: 2 if follow_price else 1])
    found, covariance, likelihood = maximise(
        log_link, design, wins[inside], np.eye(design.shape[1])[0]
    )
    beta = found[0]
    if beta <= 0:
        raise ValueError(
            f"The fit gives beta={beta:g}, which no power curve has; pass follow_price=False or "
            "form='logistic'."
        )
    theta = found[1] / beta if follow_price else 0.0
    gradients = {"beta": [1, 0], "theta": [-theta / beta, 1 / beta]}
    return PowerWin(beta, theta, floor, ceiling), likelihood, _errors(gradients, covariance)


def _fit_logistic(floor: float, design: Floats, columns: list[Floats], wins: Any) -> Fitted:
    found, covariance, likelihood = maximise(logit_link, design, wins, np.zeros(design.shape[1]))
    # Undo the standardising, to get η = a + b·bid + c·price.
    undo = np.diag([1, *(1 / column.std() for column in columns)])
    undo[0, 1:] = [-column.mean() / column.std() for column in columns]
    a, b, c = np.append(undo @ found, 0)[:3]
    if b >= 0:
        raise _rising()
    gradients = {
        "midpoint": [-1 / b, a / b**2, 0],
        "scale": [0, 1 / b**2, 0],
        "pass_through": [0, c / b**2, -1 / b],
    }
    curve = LogisticWin(-a / b, -1 / b, -c / b + 0.0, floor)
    return curve, likelihood, _errors(gradients, undo @ covariance @ undo.T)


def _rising() -> ValueError:
    return ValueError(
        "Higher bids won more often in this record, so no falling curve fits it; check won, and "
        "that bids are per unit of material."
    )


def _errors(gradients: dict[str, Any], covariance: Floats) -> dict[str, float]:
    """Apply the delta method to as many parameters as were fitted."""
    count = len(covariance)
    jacobian = np.array(list(gradients.values()))[:count, :count]
    errors = np.sqrt(np.diag(jacobian @ covariance @ jacobian.T))
    return dict(zip(gradients, errors.tolist(), strict=False))


def _refuse_separation(design: Floats, wins: Any) -> None:
    from scipy.optimize import linprog

    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise ValueError(
            "bids and prices do not vary apart from each other, so their effects cannot be told "
            "apart; pass follow_price=False if the price is constant, or add more varied bids."
        )
    # Look for a direction in which no win has η < 0 and no loss has η > 0.
    signed = design * np.where(wins, 1, -1)[:, None]
    best = linprog(-signed.sum(axis=0), -signed, np.zeros(wins.size), bounds=(-1, 1))
    if best.success and -best.fun > 1e-6:
        raise ValueError(
            "won shows perfect separation: a line in bid and price divides the wins from the "
            "losses, so the curve's slope has no estimate. Add more bids, or state the curve "
            "yourself."
        )
