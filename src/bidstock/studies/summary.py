"""A walk-forward summed up."""

import numpy as np
import pandas as pd

from .._support import checks
from .interval import half_width


def summarize(periods: pd.DataFrame, confidence: float = 0.9, percent: bool = True) -> pd.DataFrame:
    """Sum up a walk-forward: what each strategy earned beyond ZI, and what it promised.

    All profit is marked to market.

    Parameters
    ----------
    periods : DataFrame
        The result of `walk_forward`, with ZI among its strategies.
    confidence : float
        The chance that the interval holds the long-run lead. It is Student's interval, which takes
        the periods as independent, so it is too narrow if history has missed a rare disaster. A
        short period counts for its length. With little more than one period, the interval is NaN.
    percent : bool
        Whether leads are in per cent of ZI's mean yearly profit, or in money.

    Returns
    -------
    DataFrame
        A row for each strategy, with:

        - ``profit``: in money a year;
        - ``lead``, ``low``, ``high``: the yearly lead over ZI, and its interval;
        - ``promised``: the lead that the fitted models expected, before any risk charge;
        - ``worst``, ``worst_start``: the lead in the worst period, and that period's first date;
        - ``ahead``: the share of periods in which the strategy beat ZI.

    Examples
    --------
    >>> import bidstock as bs
    >>> def make_model(chain):
    ...     return bs.Model(chain, 6, bs.PowerWin(ceiling=160), bs.LinearHolding(4, 0.05))
    >>> periods = bs.walk_forward(make_model, bs.datasets.wti()["2005":], fit=bs.forecast)
    >>> list(bs.summarize(periods))
    ['profit', 'lead', 'low', 'high', 'promised', 'worst', 'worst_start', 'ahead']
    """
    lead = leads(periods)
    confidence = checks.number("confidence", confidence, 0, 0.9999, above=0)
    years = _by_period(periods, "years")["ZI"]
    profit = _by_period(periods, "marked_profit").sum() / years.sum()
    checks.flag("percent", percent)
    if percent and not profit["ZI"] > 0:
        raise ValueError(f"periods gives ZI a profit of {profit['ZI']:g}; pass percent=False.")
    mean = lead.sum() / years.sum()
    half = half_width(lead - np.outer(years, mean), years, confidence)
    promises = _by_period(periods, "gain") + _by_period(periods, "risk_charge")
    amounts = {
        "lead": mean,
        "low": mean - half,
        "high": mean + half,
        "promised": years @ promises.sub(promises["ZI"], axis=0) / years.sum(),
        "worst": lead.min(),
    }
    table = pd.DataFrame(amounts) * (100 / profit["ZI"] if percent else 1)
    table.insert(0, "profit", profit)
    starts = lead.idxmin().astype(object)  # or rounding the table would warn of dates
    return table.assign(worst_start=starts, ahead=(lead > 1e-9 * abs(profit["ZI"])).mean())


def leads(periods: pd.DataFrame) -> pd.DataFrame:
    """Return the marked profit beyond ZI's, with a row a period and a column a strategy."""
    checks.instance("periods", periods, pd.DataFrame, "the DataFrame that walk_forward returns")
    if "marked_profit" not in periods or "ZI" not in set(periods["strategy"]):
        raise ValueError(
            "periods has no marked profit of ZI; pass what walk_forward returns, with 'ZI' among "
            "its strategies."
        )
    profits = _by_period(periods, "marked_profit")
    return profits.sub(profits["ZI"], axis=0)


def _by_period(periods: pd.DataFrame, column: str) -> pd.DataFrame:
    table = periods.pivot(index="start", columns="strategy", values=column)
    return table[list(periods["strategy"].unique())]
