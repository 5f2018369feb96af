"""Raise several errors as one, with the others in its chain of contexts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NoReturn


def combined(errors: Sequence[BaseException]) -> BaseException:
    """The first of `errors`, or an interrupt among them, with all the others in its context."""
    first = max(errors, key=_rank)
    others = [each for each in errors if each is not first]
    # Python may reset the context of `first` to the exception being handled, when a task that
    # was cancelled hands it up. So the rest go behind that one.
    anchor = errors[0]
    for each in others:
        _attach(anchor, each)
    if anchor is not first:
        _attach(first, anchor)
    if (first.__suppress_context__ or _rank(first) > 1) and hasattr(first, "add_note"):
        for each in others:
            first.add_note(f"Also raised, and kept as its context: {each!r}")
    return first


def _rank(error: BaseException) -> int:
    """An interrupt outranks a cancellation, and that an ordinary error, which would hide them."""
    if isinstance(error, GeneratorExit):  # it would be swallowed, with its context
        return 0
    if isinstance(error, Exception):
        return 1
    return 3 if isinstance(error, KeyboardInterrupt | SystemExit) else 2


def _context_chain(error: BaseException | None) -> list[BaseException]:
    chain: list[BaseException] = []
    while error is not None and not any(error is each for each in chain):
        chain.append(error)
        error = error.__context__
    return chain


def _attach(error: BaseException, other: BaseException) -> None:
    """Splice `other`, with its own context, into the context of `error`."""
    known = _context_chain(error)
    fresh = [each for each in _context_chain(other) if not any(each is old for old in known)]
    for each, older in zip([error, *fresh], [*fresh, error.__context__], strict=True):
        each.__context__ = older


def raise_keeping_context(error: BaseException) -> NoReturn:
    """Raise `error`. A plain `raise` inside a handler would overwrite its context."""
    context = error.__context__
    try:
        raise error
    finally:
        if context is not None:
            error.__context__ = context
