"""How much to buy and what to bid, when the raw material's spot price is volatile.

Examples
--------
>>> import bidstock as bs
>>> model = bs.Model(bs.forecast(bs.datasets.wti()), arrival_rate=6, win=bs.PowerWin(ceiling=160),
...                  holding=bs.LinearHolding(physical=4, financial=0.05))
>>> bs.compare(model)["gain"].idxmax()
'DB'
"""

from . import datasets, plot
from ._support.checks import BidstockWarning, ConvergenceError
from .advice.advise import Advice, advise
from .estimation.calibrate import CalibratedChain, calibrate
from .estimation.forecast import Forecast, Prior, forecast
from .estimation.mean_reversion import MeanReversion
from .estimation.rivals import RivalFit, fit_rivals
from .estimation.win_fit import WinFit, fit_win
from .evaluation.evaluate import Performance, evaluate
from .files.read import read_prices
from .files.tenders.read import read_tenders
from .market.compete import compete
from .market.equilibrium import equilibrium
from .market.market import Market
from .mdp.export import to_mdp
from .mdp.mdp import MDP
from .model.cover import Forward, Option
from .model.holding import LinearHolding
from .model.model import Model
from .model.price_chain import PriceChain
from .model.project import Project
from .operators.bellman import bellman
from .policy.policy import Policy
from .simulation.backtest import Backtest, backtest
from .simulation.profit import MarkedProfit
from .simulation.simulate import Simulation, simulate
from .solvers.solve import Solution, solve
from .studies.bid_backtest import backtest_bids
from .studies.study import compare, sweep
from .studies.summary import summarize
from .studies.walk_forward import walk_forward
from .win.curves import LogisticWin, MarkupWin, PowerWin
from .win.searched_curves import CompetitiveWin, CustomWin

__version__ = "0.7.0"

__all__ = [
    "MDP",
    "Advice",
    "Backtest",
    "BidstockWarning",
    "CalibratedChain",
    "CompetitiveWin",
    "ConvergenceError",
    "CustomWin",
    "Forecast",
    "Forward",
    "LinearHolding",
    "LogisticWin",
    "MarkedProfit",
    "Market",
    "MarkupWin",
    "MeanReversion",
    "Model",
    "Option",
    "Performance",
    "Policy",
    "PowerWin",
    "PriceChain",
    "Prior",
    "Project",
    "RivalFit",
    "Simulation",
    "Solution",
    "WinFit",
    "advise",
    "backtest",
    "backtest_bids",
    "bellman",
    "calibrate",
    "compare",
    "compete",
    "datasets",
    "equilibrium",
    "evaluate",
    "fit_rivals",
    "fit_win",
    "forecast",
    "plot",
    "read_prices",
    "read_tenders",
    "simulate",
    "solve",
    "summarize",
    "sweep",
    "to_mdp",
    "walk_forward",
]


def __dir__() -> list[str]:
    return __all__
