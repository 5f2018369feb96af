"""A tree type with its ways in and out: writers, bytes and mapped files."""

from __future__ import annotations

import hashlib
import mmap
import os
import stat
from collections.abc import Mapping
from typing import Any

from .. import Linear
from ..unsafe import bare, own
from ._draft import Draft
from ._format import BODY, Source, seal
from ._reader import Reader, resolve
from ._types import compile_type
from ._writer import Writer


class Schema:
    """A tree type: a dataclass, a `NamedTuple`, a list, a scalar, or a union of them.

    `names` resolves string annotations that the classes' own modules cannot.
    """

    __module__ = "linpy.packed"

    def __init__(self, root: object, *, names: Mapping[str, object] | None = None) -> None:
        self._root = compile_type(root, names or {})
        self._fingerprint = hashlib.sha256(self.description.encode()).digest()[:16]

    @property
    def description(self) -> str:
        """The type as canonical text. Two schemas read each other's files if theirs are equal."""
        return self._root.description

    def writer(self) -> Linear[Writer]:
        """A write cursor at the root of a new tree."""
        return own(Writer(Draft(self._root), self._fingerprint))

    def pack(self, value: object) -> bytes:
        """The bytes for a tree of objects."""
        return seal(Draft(self._root).encode(self._root, value), self._fingerprint)

    def read(self, data: bytes | bytearray | memoryview | mmap.mmap) -> Reader:
        """A read cursor at the root of `data`, which is not copied and must not change."""
        buffer: Any = bare(data)
        if not isinstance(buffer, bytes | mmap.mmap):
            try:
                view = memoryview(buffer)
            except TypeError:
                given = type(buffer).__name__
                raise TypeError(f"read() takes bytes, not {given}; open() takes a path") from None
            buffer = view.cast("B") if view.nbytes else b""
        return self._read(buffer, "the data")

    def open(self, path: str | os.PathLike[str]) -> Linear[MappedFile]:
        """Map a file into memory. The result must be closed, and its readers end with it."""
        title = os.fsdecode(path)
        status = os.stat(title)
        if not stat.S_ISREG(status.st_mode):
            raise OSError(f"{title} is not a regular file, so it cannot be mapped")
        if not status.st_size:  # no system maps an empty file; the header check says what is wrong
            self._read(b"", title)
        with open(title, "rb") as file:
            mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        try:
            return own(MappedFile(mapping, self._read(mapping, title)))
        except BaseException:
            mapping.close()
            raise

    def _read(self, buffer: Any, title: str) -> Reader:
        source = Source(buffer, title, self._fingerprint, self._root.name)
        return Reader(source, *resolve(source, self._root, BODY, source.end))

    def __repr__(self) -> str:
        return f"<Schema of {self._root.name}>"


class MappedFile:
    """A packed tree in a file. `close`, or the end of a `with` block, consumes it."""

    __module__ = "linpy.packed"
    __slots__ = ("_mapping", "_root")

    def __init__(self, mapping: mmap.mmap, root: Reader) -> None:
        self._mapping = mapping
        self._root = root

    @property
    def root(self) -> Reader:
        """The read cursor at the root. Reading through it after the file closes is an error."""
        return self._root

    def close(self: Linear[MappedFile]) -> None:
        """Consume the file, and unmap it."""
        self._root._source.close()
        self._mapping.close()

    def __enter__(self) -> MappedFile:
        return self

    def __exit__(self: Linear[MappedFile], *details: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<MappedFile {self._root._source.title!r}>"
