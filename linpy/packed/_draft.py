"""A body that is being written: what may come next, and the bytes so far.

Each step has a `check_` half, which raises and changes nothing, and a half that cannot fail.
"""

from __future__ import annotations

import numbers
import operator
from collections.abc import Callable, Iterator
from typing import Any

from ._format import LENGTH, NUMBERS
from ._reader import Reader
from ._types import List, NoneType, Record, Type

_BLANK = bytes(LENGTH.size)
# What else is taken for a scalar, such as a NumPy number, in order of preference.
_CONVERSIONS: tuple[tuple[Any, type, Callable[[Any], Any]], ...] = (
    (numbers.Integral, int, operator.index),
    (numbers.Real, float, float),
    (str, str, lambda text: "".join(text)),
    ((bytes, bytearray, memoryview), bytes, bytes),
)


class _Open:
    """A record or a list that has been started and is not complete."""

    __slots__ = ("count", "ends", "start", "type")

    def __init__(self, declared: Record | List, start: int) -> None:
        self.type = declared
        self.start = start  # of the list, or of the record's current field
        self.count = 0  # of complete fields or items
        self.ends = bytearray() if type(declared) is List and not declared.item.size else None


class Draft:
    __slots__ = ("body", "open", "wanted", "within")

    def __init__(self, root: Type, within: Draft | None = None) -> None:
        self.body = bytearray()
        self.open: list[_Open] = []
        self.wanted: Type | None = root  # None while a field's name is due, and at the end
        self.within = within  # the draft that this one is a single value of

    def place(self) -> str:
        """Where the next value goes, for a message."""
        if not self.open:
            return "the root" if self.within is None else self.within.place()
        top = self.open[-1]
        if isinstance(top.type, Record):
            return f"field `{top.type.fields[top.count].name}` of {top.type.name}"
        return f"item {top.count} of a {top.type.name}"

    def state(self) -> str:
        return f"{self.place()} comes next" if self.open or self.wanted else "the tree is complete"

    def check_at(self, name: str) -> Type:
        """The type of the field `name`, which must be the next."""
        if self.wanted is not None or not self.open:
            due = "" if self.wanted is None else ", and needs its value"
            raise ValueError(f"field `{name}` cannot be written now: {self.state()}{due}")
        top = self.open[-1]
        assert isinstance(top.type, Record)
        position = top.type.positions.get(name)
        if position == top.count:
            return top.type.fields[top.count].type
        if position is None:
            problem = f"this {top.type.name} has no field `{name}`"
        elif position < top.count:
            problem = f"field `{name}` is written twice"
        else:
            problem = f"writing `{name}` would skip a field"
        raise ValueError(f"{problem}: {self.state()}")

    def at(self) -> None:
        top = self.open[-1]
        assert isinstance(top.type, Record)
        field = top.type.fields[top.count]
        if field.prefixed:
            self.body += _BLANK
            top.start = len(self.body)
        self.wanted = field.type

    def check_value(self) -> Type:
        """The type of the value that is due."""
        if self.wanted is None:
            advice = "; name it with `at` or `set`" if self.open else ""
            raise ValueError(f"no value can be written now: {self.state()}{advice}")
        return self.wanted

    def check_start(self, kind: type) -> tuple[bytes, Record | List]:
        declared = self.check_value()
        tag, chosen = declared.choices.get(kind if isinstance(kind, type) else object, (b"", None))
        if isinstance(chosen, Record | List):
            return tag, chosen
        if chosen is not None or not isinstance(kind, type):
            raise TypeError(f"start() takes a record's class or `list`; give {kind!r} to write()")
        raise self._misfit(declared, kind.__name__)

    def start(self, tag: bytes, chosen: Record | List) -> None:
        self.body += tag
        if isinstance(chosen, Record) and not chosen.fields:
            self.put(b"")
        else:
            self.open.append(_Open(chosen, len(self.body)))
            self.wanted = chosen.item if isinstance(chosen, List) else None

    def check_end(self) -> None:
        if not self.open or not isinstance(self.open[-1].type, List):
            raise ValueError(f"there is no list to end here: {self.state()}")

    def end(self) -> None:
        top = self.open.pop()
        self.put(b"" if top.ends is None else top.ends + LENGTH.pack(top.count))

    def put(self, encoded: bytes | bytearray) -> None:
        """Add the last bytes of a value, and close each record that it completes."""
        body, stack = self.body, self.open
        body += encoded
        self.wanted = None
        while stack:
            top = stack[-1]
            top.count += 1
            if isinstance(top.type, List):
                if top.ends is not None:
                    top.ends += LENGTH.pack(len(body) - top.start)
                self.wanted = top.type.item
                return
            if top.type.fields[top.count - 1].prefixed:
                LENGTH.pack_into(body, top.start - LENGTH.size, len(body) - top.start)
            if top.count < len(top.type.fields):
                return
            stack.pop()

    def check_complete(self) -> None:
        if self.open or self.wanted:
            in_list = self.open and isinstance(self.open[-1].type, List)
            advice = ", unless `end()` ends that list" if in_list else ""
            raise ValueError(f"the tree is not complete: {self.state()}{advice}")

    def encode(self, declared: Type, value: Any) -> bytes | bytearray:
        """The bytes of a whole value. They mean the same wherever they are put."""
        encoded = self._encode_flat(declared, value)
        if encoded is not None:
            return encoded
        draft = Draft(declared, self)
        # The objects that are being written, outermost first, with what is left of each.
        path: dict[int, Iterator[Any]] = {}
        stack = [iter([value])]
        while stack:
            for part in stack[-1]:
                encoded = draft._encode_flat(draft.check_value(), part)
                if encoded is not None:
                    draft.put(encoded)
                    continue
                if id(part) in path:
                    raise ValueError(f"{draft.place()} contains itself, so it is not a tree")
                tag, chosen = draft.check_start(part.__class__)
                draft.start(tag, chosen)
                path[id(part)] = draft._parts(chosen, part)
                stack.append(path[id(part)])
                break
            else:
                stack.pop()
                if path:
                    path.popitem()
        return draft.body

    def _parts(self, chosen: Record | List, value: Any) -> Iterator[Any]:
        if isinstance(chosen, List):
            yield from value
            self.end()
        else:
            for field in chosen.fields:
                self.at()
                yield getattr(value, field.name)

    def _encode_flat(self, declared: Type, value: Any) -> bytes | None:
        """The bytes of a scalar or of a reader's subtree; None for a record or a list."""
        found = declared.choices.get(type(value))
        if found is None:
            if isinstance(value, Reader):
                return self._copy(declared, value)
            found, value = self._convert(declared, value)
        tag, chosen = found
        cls = chosen.cls
        if cls is int and not -(1 << 63) <= value < 1 << 63:
            raise OverflowError(f"{self.place()} is a signed 64-bit int; this one does not fit")
        if cls in NUMBERS:
            return tag + NUMBERS[cls].pack(value)
        if type(chosen) is not Type:
            return None
        if cls is NoneType:
            return tag
        if cls is not str:
            return tag + bytes([value] if cls is bool else value)
        try:
            return tag + value.encode()  # type: ignore[no-any-return]
        except UnicodeEncodeError as error:  # a lone surrogate, as in an undecodable file name
            error.reason += f" in {self.place()}; declare it as bytes"
            raise

    def _convert(self, declared: Type, value: Any) -> tuple[tuple[bytes, Type], Any]:
        for accepted, cls, convert in () if isinstance(value, bool) else _CONVERSIONS:
            if cls in declared.choices and isinstance(value, accepted):
                return declared.choices[cls], convert(value)
        cls = value.__class__  # a loan has its value's class
        if cls.__module__ == "numpy" and cls.__name__ in ("bool", "bool_"):
            cls, value = bool, bool(value)
        if cls not in declared.choices:
            raise self._misfit(declared, cls.__name__)
        return declared.choices[cls], value

    def _copy(self, declared: Type, reader: Reader) -> bytes:
        for tag, chosen in declared.choices.values():
            if chosen.description == reader._type.description:
                return tag + bytes(reader._source.read(reader._start, reader._end))
        raise self._misfit(declared, f"this reader's {reader._type.name}")

    def _misfit(self, declared: Type, given: str) -> TypeError:
        return TypeError(f"{self.place()} takes {declared.name.replace('|', ' | ')}, not {given}")
