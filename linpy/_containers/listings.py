"""The repr of a container, cut short."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

_SHOWN = 100


def _listed(texts: Iterable[str]) -> str:
    """The start of a listing. Debuggers and error reports ask for a repr unbidden."""
    first = list(itertools.islice(texts, _SHOWN + 1))
    return ", ".join(first[:_SHOWN] + ["..."] * (len(first) > _SHOWN))


def shown(name: str, items: Iterable[Any], typecode: str | None = None) -> str:
    return f"{name}([{_listed(map(repr, items))}]{f', typecode={typecode!r}' if typecode else ''})"


def shown_map(name: str, items: dict[Any, Any]) -> str:
    return f"{name}({{{_listed(f'{key!r}: {value!r}' for key, value in items.items())}}})"
