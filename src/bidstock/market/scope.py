"""The markets that can be solved, and a refusal with its remedy for each that cannot."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support import checks
from .._support.record import brief
from ..model.model import Model, problem_of, projects_of
from ..model.price_chain import same_regimes
from ..model.supplier import in_words
from .odds import FORMS, form_of


def checked_firms(firms: Any) -> tuple[Model, ...]:
    """Check that some models can meet in one market."""
    checks.instance(
        "firms", firms, Sequence, "a list with a Model for each firm, as [model, model]"
    )
    if not len(firms):
        raise ValueError("firms is empty; pass a Model for each firm.")
    checked = set()
    for n, firm in enumerate(firms):
        if id(firm) in checked:
            continue
        checked.add(id(firm))
        checks.instance(f"firms[{n}]", firm, Model, "a Model")
        _check_features(f"firms[{n}]", firm)
        if firm is not firms[0]:
            _check_same_market(f"firms[{n}]", firm, firms[0])
    return tuple(firms)


def _check_features(name: str, firm: Model) -> None:
    project, *others = projects_of(firm)
    if others:
        raise ValueError(
            f"{name} has {len(others) + 1} kinds of project, and a market has one; pool them, or "
            "solve a market for each."
        )
    unused = {
        "size": (project.size, 1),
        "lag": (project.lag, 0),
        "resale": (firm.resale, None),
        "discount_rate": (firm.discount_rate, 0),
    }
    for feature, (value, plain) in unused.items():
        if value != plain:
            remedy = "take a whole project as the unit, so that " if feature == "size" else "make "
            raise ValueError(
                f"{name} has {feature}={value:g}, which a market does not cover; {remedy}"
                f"{feature}={plain}. A market has the paper's firms, under the long-run average."
            )
    problem = problem_of(firm)
    if problem.terms.changes_regime:
        raise ValueError(
            f"{name} has after_win={brief(project.after_win)}, which a market does not cover; "
            "leave it out. In a market, every firm sees the same regime, and no win changes it."
        )
    if problem.trades_on_win:
        remedy = "make order_cost=0" if firm.order_cost else "leave that cost out"
        raise ValueError(
            f"{name} has {in_words(firm.order_cost)}, which a market does not cover; {remedy}. A "
            "market has the paper's firms, who buy at the spot price."
        )
    if not problem.holding.is_convex:
        raise ValueError(
            f"{name} has a holding that is not convex, which a market does not cover; pass a cost "
            "in which no unit is cheaper than the one before."
        )
    if form_of(problem) not in FORMS:
        raise ValueError(
            f"{name} has a {type(project.win).__name__} for win, and a market needs a curve with "
            "a formula; use a PowerWin, LogisticWin or MarkupWin, such as fit_win gives."
        )


def _check_same_market(name: str, firm: Model, first: Model) -> None:
    ours = problem_of(firm)
    theirs = problem_of(first)
    same_prices = _same(ours.terms.prices, theirs.terms.prices)
    same_moves = _same(ours.terms.band, theirs.terms.band)
    if not (same_prices and same_moves and same_regimes(firm.chain, first.chain)):
        raise ValueError(
            f"{name} has another chain than firms[0], but all firms buy at one spot price; give "
            "them the same chain."
        )
    if not _same(ours.terms.arrivals, theirs.terms.arrivals):
        raise ValueError(
            f"{name} has another arrival_rate than firms[0], but every firm bids on every tender; "
            "give them the same arrival_rate."
        )
    our_curves = ours.bid_set.curves
    their_curves = theirs.bid_set.curves
    if not all(
        _same(our_curves[field], their_curves[field]) for field in our_curves.dtype.names or ()
    ):
        win = projects_of(firm)[0].win
        if win == projects_of(first)[0].win:
            raise ValueError(
                f"{name} has another project_cost than firms[0], and their whole-cost curve marks "
                "up each firm's own cost. A market has one curve, so give the MarkupWin a stated "
                "other_cost in place of whole_cost."
            )
        raise ValueError(
            f"{name} has win={win!r}, which is not the curve of firms[0], but a market has one "
            "curve; give them the same win."
        )


def _same(ours: Any, theirs: Any) -> bool:
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-12, atol=0)
