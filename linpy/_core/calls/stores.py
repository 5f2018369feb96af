"""Find the tokens that a body has put into the plain containers which it was lent.

Such a container may be large and lent again and again, so it is searched only if need be.
"""

from __future__ import annotations

import contextlib
import itertools
import sys
from collections import deque
from collections.abc import Iterable
from typing import Any

from ..values.walks import SMALL
from .plans import Call, leaving
from .results import deliver_stored


def _most_references(cells: Iterable[object]) -> int:
    return max(map(sys.getrefcount, cells), default=0)


_ALONE = _most_references({object(): None}) if hasattr(sys, "getrefcount") else None


def _may_be_stored(call: Call) -> bool:
    """A cell that only its owner refers to has no token left, anywhere."""
    return _ALONE is None or _most_references(call.live) > _ALONE


def _is_large(container: Any) -> bool:
    return isinstance(container, (list, deque, dict)) and len(container) > SMALL


def _deliver_newest(call: Call, container: Any) -> None:
    """Most often, a token has been added at the end."""
    places = reversed(container if isinstance(container, dict) else range(len(container)))
    old = {place: container[place] for place in itertools.islice(places, len(call.live))}
    new = list(old.values())
    deliver_stored(call, new, leaving(call.plan))
    for place, item in zip(old, new, strict=True):
        if item is not old[place]:
            container[place] = item


def deliver_stores(call: Call, everywhere: bool = True) -> None:
    """Give them to the caller. Unless `everywhere`, only the end of a large container is seen."""
    if not _may_be_stored(call):
        return
    lent = [original for original, copy, _ in call.shared or () if copy is None]
    for container in lent:
        if _is_large(container):
            _deliver_newest(call, container)
        else:
            deliver_stored(call, container, leaving(call.plan))
    for container in filter(_is_large, lent if everywhere else ()):
        if _may_be_stored(call):
            deliver_stored(call, container, leaving(call.plan))


def rescue_stores(call: Call) -> None:
    """The same for a call that has raised. Its traceback keeps every token alive."""
    with contextlib.suppress(Exception):  # what cannot be given is aborted with the rest
        deliver_stores(call, everywhere=False)
