"""The write cursor."""

from __future__ import annotations

from typing import Any, ClassVar

from .. import Linear
from .._kit import advance, bare, boundary, is_token, precheck
from ._draft import Draft
from ._format import seal


def _next(writer: Writer, event: str) -> Any:
    return advance(writer, event) if is_token(writer) else writer


class Writer:
    """The one place where a packed tree grows. Each step consumes it and returns the next.

    A step that is refused has written nothing, and leaves the writer usable.
    """

    __module__ = "linpy.packed"
    __slots__ = ("_draft", "_fingerprint")
    __linpy_droppable__ = True
    __linpy_ends__ = ("freeze",)

    def __init__(self, draft: Draft, fingerprint: bytes) -> None:
        self._draft = draft
        self._fingerprint = fingerprint

    def start(self: Linear[Writer], kind: type) -> Linear[Writer]:
        """Begin a record of the class `kind`, which its last field completes, or a `list`."""
        draft = bare(self)._draft
        tag, chosen = draft.check_start(kind)
        writer: Writer = _next(self, "consumed by start()")
        draft.start(tag, chosen)
        return writer

    def at(self: Linear[Writer], field: str) -> Linear[Writer]:
        """Go to the record's next field, which must be the one named."""
        draft = bare(self)._draft
        draft.check_at(field)
        writer: Writer = _next(self, "consumed by at()")
        draft.at()
        return writer

    def write(self: Linear[Writer], value: object) -> Linear[Writer]:
        """Write a whole value: a scalar, a tree of objects, or a copy of a `Reader`'s bytes."""
        draft = bare(self)._draft
        encoded = draft.encode(draft.check_value(), value)
        writer: Writer = _next(self, "consumed by write()")
        draft.put(encoded)
        return writer

    def set(self: Linear[Writer], field: str, value: object) -> Linear[Writer]:
        """`at(field).write(value)`, as one step."""
        draft = bare(self)._draft
        encoded = draft.encode(draft.check_at(field), value)
        writer: Writer = _next(self, "consumed by set()")
        draft.at()
        draft.put(encoded)
        return writer

    def end(self: Linear[Writer]) -> Linear[Writer]:
        """Complete the list that was started last."""
        draft = bare(self)._draft
        draft.check_end()
        writer: Writer = _next(self, "consumed by end()")
        draft.end()
        return writer

    @precheck(lambda self: bare(self)._draft.check_complete())
    def freeze(self: Linear[Writer]) -> bytes:
        """Consume the writer of a complete tree, and return the bytes."""
        return seal(self._draft.body, self._fingerprint)

    def __repr__(self) -> str:
        return f"<Writer: {self._draft.state()}>"

    # A tree takes several steps for each node, which a general consuming call would dwarf.
    __linpy_fast__: ClassVar[dict[str, Any]] = {
        step.__name__: boundary(step) for step in (start, at, write, set, end)
    }
