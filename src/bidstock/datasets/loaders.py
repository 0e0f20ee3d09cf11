"""Readers of the files in ``data``, whose README gives their sources."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks
from ..estimation.calibrate import CalibratedChain, from_counts
from ..model.holding import LinearHolding
from ..model.model import Model
from ..model.price_chain import PriceChain
from ..win.curves import PowerWin

_DATA = files("bidstock.datasets") / "data"


def copper() -> CalibratedChain:
    """Return the paper's copper chain, in dollars per tonne.

    Its counts are recovered from the printed rates, and its lowest edge from the printed levels.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.datasets.copper().rates[:3].round(3)
    array([22.4  , 21.126, 18.707])
    """
    return _chain("copper")


def platinum() -> CalibratedChain:
    """Return the paper's platinum chain, in dollars per troy ounce.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.datasets.platinum().edges[[0, -1]]
    array([ 763., 2273.])
    """
    return _chain("platinum")


def oil() -> CalibratedChain:
    """Return an oil chain, in dollars per barrel.

    It comes from OPEC's basket, which is the public series closest to the paper's.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.datasets.oil().edges[[0, -1]]
    array([ 28.09, 140.73])
    """
    return _chain("oil")


def wti() -> pd.Series:
    """Return daily WTI spot prices from 1986-01-02 to 2019-01-03, in dollars per barrel.

    The source is the US Energy Information Administration.

    Examples
    --------
    >>> import bidstock as bs
    >>> float(bs.datasets.wti()["2008-07-03"])
    145.31
    """
    return _table("wti", comment="#", index_col="date", parse_dates=True)["price"].rename("WTI")


def tenders() -> pd.DataFrame:
    """Return every bid in some recent tenders for road work in Michigan, oldest first.

    The source is the Michigan Department of Transportation's public record of its lettings.

    Returns
    -------
    DataFrame
        A row for each bid: its ``tender`` and ``date``, a number for the ``bidder``, and the
        ``bid`` and the client's ``estimate`` for the whole job, in dollars.

    Examples
    --------
    >>> import bidstock as bs
    >>> list(bs.datasets.tenders())
    ['tender', 'date', 'bidder', 'bid', 'estimate']
    """
    return _table("tenders", parse_dates=["date"])


def published(commodity: str = "copper") -> pd.DataFrame:
    """Return the figures that the paper prints for one commodity.

    Parameters
    ----------
    commodity : {"copper", "platinum", "oil", "food"}
        Whose tables to return.

    Returns
    -------
    DataFrame
        Laid out like the result of `sweep`, with a row for each point of `paper_grid` and each
        strategy: ``gain_per_step`` (G), ``db_improvement`` (RI), ``base_stock``, ``mean_bid``,
        ``mean_inventory``, ``historical_profit`` (ATP) and ``historical_improvement`` (RP).

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.datasets.published("copper")["gain_per_step"].head(4).tolist()
    [0.0128, 0.0227, 0.0266, 0.0272]
    """
    wide = _table(checks.choice("commodity", commodity, ("copper", "platinum", "oil", "food")))
    wide = wide.assign(RI_DB=0.0, RP_DB=0.0, inv_ZI=0.0, Q_ZI=" ".join("0" * 10))
    names = {"G": "gain_per_step", "RI": "db_improvement", "Q": "base_stock", "bid": "mean_bid"}
    names |= {"inv": "mean_inventory", "ATP": "historical_profit", "RP": "historical_improvement"}
    parts = [
        wide[list(paper_grid())].assign(
            strategy=strategy,
            **{name: wide[f"{symbol}_{strategy}"] for symbol, name in names.items()},
        )
        for strategy in ("ZI", "MB", "SB", "DB")
    ]
    table = pd.concat(parts).sort_index(kind="stable", ignore_index=True)
    return table.assign(base_stock=[tuple(map(int, text.split())) for text in table["base_stock"]])


def paper_grid() -> dict[str, list[float]]:
    """Return the 36 points of the paper's study, as a grid for `sweep` and `paper_model`.

    Examples
    --------
    >>> import bidstock as bs
    >>> bs.datasets.paper_grid()["beta"]
    [0.5, 1.0, 2.0]
    """
    return {
        "beta": [0.5, 1.0, 2.0],
        "h": [0.01, 0.1, 0.2],
        "theta": [0.1, 0.3],
        "delta": [0.01, 0.05],
    }


def paper_model(
    chain: PriceChain | None = None,
    *,
    beta: float = 0.5,
    h: float = 0.01,
    theta: float = 0.1,
    delta: float = 0.01,
    arrival_rate: float = 6,
    discount_rate: float = 0.0,
) -> Model:
    """Return a model from the paper's study.

    Parameters
    ----------
    chain : PriceChain, optional
        A chain on the paper's scale. By default ``copper().normalized()``.
    beta, theta : float
        The parameters of `PowerWin`.
    h, delta : float
        The physical and the financial holding cost.
    arrival_rate : float
        Projects a year. The study has six.
    discount_rate : float
        The paper's α. Its theory discounts, and its study does not.

    Examples
    --------
    >>> import bidstock as bs
    >>> model = bs.datasets.paper_model(bs.datasets.platinum().normalized(), beta=1)
    >>> model.holding
    LinearHolding(physical=0.01, financial=0.01)
    """
    if chain is None:
        chain = copper().normalized()
    return Model(chain, arrival_rate, PowerWin(beta, theta), LinearHolding(h, delta), discount_rate)


@cache
def _chain(name: str) -> CalibratedChain:
    counts = json.loads((_DATA / "counts.json").read_text())[name]
    edges = np.geomspace(counts["lowest"], counts["highest"], len(counts["days"]) + 1)
    return from_counts(edges, np.array(counts["days"]) / 252, np.array(counts["moves"]), name)


def _table(name: str, **options: Any) -> pd.DataFrame:
    with (_DATA / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file, **options)
