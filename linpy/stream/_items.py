"""Items that are linear themselves. Only one that is dropped or kept for later is looked at."""

from __future__ import annotations

import collections
import functools
import gc
from typing import Any

from linpy import LeakError, MultiplicityError, arelease, release
from linpy.unsafe import aabort, abort, check_droppable, is_token, may_drop, owned

from ._jobs import Job, wait

# Testing `type(item) in PLAIN` is all that an ordinary item costs.
PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes})
COLLECTIONS = (list, tuple, set, frozenset, dict, collections.deque)
_DEPTH = 5


@functools.lru_cache(maxsize=1024)
def _has_parts(cls: type) -> bool:
    record = hasattr(cls, "__dataclass_fields__") or hasattr(cls, "__attrs_attrs__")
    return record or issubclass(cls, COLLECTIONS)


def may_be_linear(item: object, depth: int = _DEPTH) -> bool:
    """A quick look for tokens in an item, which spares most rows the exact and slower search."""
    if is_token(item):
        return True
    if not depth or not _has_parts(type(item)):  # type: ignore[arg-type]
        return False
    for part in gc.get_referents(item):
        if type(part) not in PLAIN and may_be_linear(part, depth - 1):
            return True
    return False


def end(token: Any, awaits: bool, failing: bool) -> Job[None]:
    """Release a token, or abort it, unless something else has finished with it already."""
    if not owned(token):
        return
    if awaits:
        yield from wait(aabort(token) if failing else arelease(token))
    elif failing:
        abort(token)
    else:
        release(token)


def drop(token: Any, awaits: bool, step: str) -> Job[None]:
    """Release a token that `step` has no use for. One that may not be dropped is refused."""
    if not owned(token) or may_drop(token):
        yield from end(token, awaits, failing=False)
        return
    try:
        check_droppable(token)
    except LeakError as facts:
        error = MultiplicityError(
            f"an item ({facts.type_name}) must be consumed, but {step}() would drop it",
            type_name=facts.type_name,
            made=facts.made,
            used=facts.used,
            fix="consume every item, or give the items a release action with `acquire`",
        )
    yield from end(token, awaits, failing=True)
    raise error
