"""The write cursor."""

from __future__ import annotations

from .. import Linear
from ..unsafe import advance, bare, end, manual
from ._draft import Draft
from ._format import seal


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

    @manual
    def start(self: Linear[Writer], kind: type) -> Linear[Writer]:
        """Begin a record of the class `kind`, which its last field completes, or a `list`."""
        draft = bare(self)._draft
        tag, chosen = draft.check_start(kind)
        writer = advance(self, "start")
        draft.start(tag, chosen)
        return writer

    @manual
    def at(self: Linear[Writer], field: str) -> Linear[Writer]:
        """Go to the record's next field, which must be the one named."""
        draft = bare(self)._draft
        draft.check_at(field)
        writer = advance(self, "at")
        draft.at()
        return writer

    @manual
    def write(self: Linear[Writer], value: object) -> Linear[Writer]:
        """Write a whole value: a scalar, a tree of objects, or a copy of a `Reader`'s bytes."""
        draft = bare(self)._draft
        encoded = draft.encode(draft.check_value(), value)
        writer = advance(self, "write")
        draft.put(encoded)
        return writer

    @manual
    def set(self: Linear[Writer], field: str, value: object) -> Linear[Writer]:
        """`at(field).write(value)`, as one step."""
        draft = bare(self)._draft
        encoded = draft.encode(draft.check_at(field), value)
        writer = advance(self, "set")
        draft.at()
        draft.put(encoded)
        return writer

    @manual
    def end(self: Linear[Writer]) -> Linear[Writer]:
        """Complete the list that was started last."""
        draft = bare(self)._draft
        draft.check_end()
        writer = advance(self, "end")
        draft.end()
        return writer

    @manual
    def freeze(self: Linear[Writer]) -> bytes:
        """Consume the writer of a complete tree, and return the bytes."""
        bare(self)._draft.check_complete()
        done = end(self, "freeze")
        return seal(done._draft.body, done._fingerprint)

    def __repr__(self) -> str:
        return f"<Writer: {self._draft.state()}>"
