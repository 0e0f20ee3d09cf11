"""The paper's chains, models and published figures, and real prices and tenders."""

from .loaders import copper, oil, paper_grid, paper_model, platinum, published, tenders, wti

__all__ = ["copper", "oil", "paper_grid", "paper_model", "platinum", "published", "tenders", "wti"]


def __dir__() -> list[str]:
    return __all__
