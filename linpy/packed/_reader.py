"""The read cursor.

Every value is read with its extent, and the extents of its parts are disjoint and inside it. So no
input can make a traversal visit a byte twice, or leave the body.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator
from typing import Any, SupportsIndex

from ..unsafe import manual
from ._format import LENGTH, NUMBERS, Source
from ._types import List, NoneType, Record, Type, Union

Extent = tuple[Type, int, int]
_WORD = LENGTH.size


def resolve(source: Source, declared: Type, start: int, end: int) -> Extent:
    """Step over a union's tag, and check the size of what is left."""
    if type(declared) is Union:
        if start == end:
            raise source.corrupt(start, f"the tag of a {declared.name} is missing")
        tag = source.read(start, start + 1)[0]
        if tag >= len(declared.alternatives):
            raise source.corrupt(start, f"{declared.name} has no alternative {tag}")
        declared, start = declared.alternatives[tag], start + 1
    size = 0 if type(declared) is Record and not declared.fields else declared.size
    if size is not None and end - start != size:
        raise source.corrupt(start, f"{declared.name} takes {size} bytes, not {end - start}")
    return declared, start, end


def _scalar(source: Source, cls: type, start: int, end: int) -> Any:
    data = source.read(start, end)
    if cls in NUMBERS:
        return NUMBERS[cls].unpack(data)[0]
    if cls is str:
        try:
            return str(data, "utf-8")
        except UnicodeDecodeError as error:
            raise source.corrupt(start + error.start, "a str is not UTF-8") from None
    if cls is bool:
        if data[0] > 1:
            raise source.corrupt(start, f"a bool is 0 or 1, not {data[0]}")
        return data[0] == 1
    return None if cls is NoneType else bytes(data)


def _value(source: Source, extent: Extent) -> Any:
    declared, start, end = resolve(source, *extent)
    if type(declared) is Type:
        return _scalar(source, declared.cls, start, end)
    return Reader(source, declared, start, end)


def _fields(source: Source, record: Record, at: int, end: int) -> Iterator[Extent]:
    for field in record.fields[:-1]:
        size = field.type.size
        if size is None:
            size = source.length(at) if at + _WORD <= end else 0
            at += _WORD
        if at + size > end:
            raise source.corrupt(at, f"field `{field.name}` overruns its {record.name}")
        yield field.type, at, at + size
        at += size
    if record.fields:
        yield record.fields[-1].type, at, end


def _count(source: Source, items: List, start: int, end: int) -> int:
    """How many items a list has. It is never more than the list has bytes."""
    if items.item.size:
        count, rest = divmod(end - start, items.item.size)
        if not rest:
            return count
    elif end - start >= _WORD:
        count = source.length(end - _WORD)
        table = end - _WORD * (count + 1)
        if table >= start and table - start == (source.length(end - 2 * _WORD) if count else 0):
            return count
    raise source.corrupt(start, f"the items of a {items.name} do not fill its {end - start} bytes")


def _item(source: Source, items: List, start: int, end: int, count: int, index: int) -> Extent:
    if size := items.item.size:
        return items.item, start + index * size, start + (index + 1) * size
    table = end - _WORD * (count + 1)
    entry = table + _WORD * index
    first = start + (source.length(entry - _WORD) if index else 0)
    last = start + source.length(entry)
    if not first <= last <= table:
        raise source.corrupt(entry, f"item {index} lies outside its {items.name}")
    return items.item, first, last


class Reader:
    """A place in a packed tree. It is unrestricted, and decodes only what it is asked for.

    A field or an item that is a scalar is read as its value, and any other as a `Reader`.
    """

    __module__ = "linpy.packed"
    __slots__ = ("_end", "_source", "_start", "_type")

    def __init__(self, source: Source, declared: Type, start: int, end: int) -> None:
        self._source = source
        self._type = declared
        self._start = start
        self._end = end

    @property
    def kind(self) -> type:
        """What is here: a record's class, or `list`. At the root it may be a scalar's class."""
        return self._type.cls  # type: ignore[no-any-return]

    @manual
    def get(self, key: str | SupportsIndex) -> Any:
        """A record's field by name, or a list's item by index. `reader[key]` is the same."""
        source, declared, start, end = self._source, self._type, self._start, self._end
        if type(declared) is List:
            count, index = len(self), operator.index(key)  # type: ignore[arg-type]
            if not -count <= index < count:
                raise IndexError(f"index {index} is out of range for a list of {count}")
            return _value(source, _item(source, declared, start, end, count, index % count))
        if type(declared) is not Record:
            raise TypeError(f"a packed {declared.name} has no parts; `unpack()` gives its value")
        position = declared.positions.get(key)  # type: ignore[arg-type]
        for at, extent in enumerate(_fields(source, declared, start, end)):
            if at == position:
                return _value(source, extent)
        known = ", ".join(declared.positions) or "none"
        raise KeyError(f"{declared.name} has no field {key!r}; it has {known}")

    __getitem__ = get

    def __len__(self) -> int:
        """The number of a list's items, or of a record's fields."""
        if type(self._type) is List:
            return _count(self._source, self._type, self._start, self._end)
        return len(self._type.inner())

    def __bool__(self) -> bool:
        """The truth of the value, so that `if node["next"]:` means what it would unpacked."""
        if type(self._type) is Type:
            return bool(self.unpack())
        return type(self._type) is Record or len(self) > 0

    def __iter__(self) -> Iterator[Any]:
        """A list's items, or a record's fields, in order."""
        source, declared, start, end = self._source, self._type, self._start, self._end
        if type(declared) is Record:
            for extent in _fields(source, declared, start, end):
                yield _value(source, extent)
        elif type(declared) is List:
            count = len(self)
            for index in range(count):
                yield _value(source, _item(source, declared, start, end, count, index))

    def __reversed__(self) -> Iterator[Any]:
        keys: Any = self._type.positions if type(self._type) is Record else range(len(self))
        for key in reversed(keys):
            yield self[key]

    def walk(self, kind: type | None = None) -> Iterator[Reader]:
        """This reader and every record and list below it, parents first, or those of one `kind`."""
        stack: list[Iterator[Any]] = [iter([self])]
        while stack:
            for part in stack[-1]:
                if type(part) is Reader:
                    if kind is None or part._type.cls is kind:
                        yield part
                    stack.append(iter(part))
                    break
            else:
                stack.pop()

    @manual
    def unpack(self) -> Any:
        """Build the objects for everything from here down."""
        if type(self._type) is Type:
            return _scalar(self._source, self._type.cls, self._start, self._end)
        stack: list[tuple[Type, Iterator[Any], list[Any]]] = [(self._type, iter(self), [])]
        while True:
            declared, parts, done = stack[-1]
            for part in parts:
                if type(part) is Reader:
                    stack.append((part._type, iter(part), []))
                    break
                done.append(part)
            else:
                built = declared.build(done) if type(declared) is Record else done
                stack.pop()
                if not stack:
                    return built
                stack[-1][2].append(built)

    def __repr__(self) -> str:
        return f"<Reader of {self._type.name}: {self._end - self._start} bytes at {self._start}>"
