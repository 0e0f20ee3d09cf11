"""Immutable objects that show as short summaries."""

import copy
import html
from dataclasses import FrozenInstanceError
from typing import Any, TypeVar

import numpy as np
import pandas as pd

R = TypeVar("R", bound="Record")
_NO_MATHS = "tex2jax_ignore mathjax_ignore"  # the classes that MathJax leaves alone


class Record:
    """An object whose attributes and public arrays cannot change once it is made."""

    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)
        _freeze(fields)

    def __post_init__(self) -> None:
        _freeze(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"{type(self).__name__} cannot change; make a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _summary(self) -> dict[str, Any]:
        """Return the few attributes to show, by name. Those that are None are left out."""
        return {name: value for name, value in vars(self).items() if name[0] != "_"}

    def _in_words(self) -> str:
        """Say anything else that is worth showing. It has no name, to pass for an attribute."""
        return ""

    def _facts(self) -> list[tuple[str, str]]:
        return [(name, brief(v)) for name, v in self._summary().items() if v is not None]

    def __repr__(self) -> str:
        parts = [self._in_words(), *map("=".join, self._facts())]
        return f"{type(self).__name__}({', '.join(filter(None, parts))})"

    def _repr_html_(self) -> str:
        left = ' style="text-align:left"'
        rows = "".join(
            f"<tr><th{left}>{html.escape(name)}</th><td{left}>{html.escape(text)}</td></tr>"
            for name, text in self._facts()
        )
        title = f"<b>{html.escape(type(self).__name__)}</b> {html.escape(self._in_words())}".strip()
        return html_block(f"<table><caption{left}>{title}</caption>{rows}</table>")


def html_block(*parts: str) -> str:
    """Wrap HTML for a notebook, so that text between two dollar signs stays text."""
    return f'<div class="{_NO_MATHS}">{"".join(parts)}</div>'


def altered(record: R, **fields: Any) -> R:
    """Copy a record with some fields changed. Unlike `replace`, it checks and warns no more."""
    result = copy.copy(record)
    result._set(**fields)  # noqa: SLF001
    return result


def _freeze(fields: dict[str, Any]) -> None:
    for name, value in fields.items():
        # Private arrays stay writable: numba would compile again for read-only ones.
        if type(value) is np.ndarray and name[0] != "_":
            value.setflags(write=False)


def brief(value: Any) -> str:
    """Write a value in a line or so, whatever its size."""
    if isinstance(value, np.ndarray | tuple | list):
        nested = len(value) and isinstance(value[0], Record)
        head, tail = (2, 1) if nested else (7, 3)
        if len(value) <= head + tail:
            return f"[{', '.join(map(brief, value))}]"
        return f"[{', '.join([*map(brief, value[:head]), '...', *map(brief, value[-tail:])])}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name!r}: {brief(each)}" for name, each in value.items()) + "}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    if isinstance(value, Record):
        return repr(value)
    text = repr(value) if isinstance(value, str) else getattr(value, "__name__", str(value))
    return text if len(text) <= 60 else text[:57] + "..."


def amount(money: float) -> str:
    """Write a sum of money for a person, in full and to about four figures."""
    if abs(money) >= 1000:
        return f"{money:,.0f}"
    return f"{money:.2f}" if abs(money) >= 10 else f"{money:.4g}"


def shaped_like(template: Any, values: Any) -> Any:
    """Return results as their input came: a Series, a plain number or an array."""
    if isinstance(template, pd.Series) and template.shape == values.shape:
        return pd.Series(values, index=template.index, name=template.name)
    return values.item() if values.ndim == 0 else values
