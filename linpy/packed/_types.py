"""A declared tree type, compiled from dataclasses and named tuples."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import types
import typing
from collections.abc import Mapping
from typing import Any, NamedTuple

NoneType = type(None)
MOST_ALTERNATIVES = 256  # a tag is one byte


class Type:
    """A scalar, and the base of the other types."""

    def __init__(self, cls: Any, name: str, size: int | None = None) -> None:
        self.cls = cls
        self.name = name
        self.size = size  # None if it varies
        # For each class that may stand here: its tag, if it needs one, and its type.
        self.choices: dict[type, tuple[bytes, Type]] = {cls: (b"", self)}

    def inner(self) -> list[Type]:
        return []

    @functools.cached_property
    def description(self) -> str:
        """The canonical text that is fingerprinted. Changing it breaks every file ever written."""
        found, stack = {self}, [self]
        while stack:
            fresh = set(stack.pop().inner()) - found
            found |= fresh
            stack += fresh
        records = sorted(each.definition() for each in found if isinstance(each, Record))
        return "\n".join([self.name, *records])


class Field(NamedTuple):
    name: str
    type: Type
    prefixed: bool  # its length comes before it


class Record(Type):
    def __init__(self, cls: type) -> None:
        super().__init__(cls, cls.__name__)
        self.fields: list[Field] = []
        self.positions: dict[str, int] = {}

    def inner(self) -> list[Type]:
        return [field.type for field in self.fields]

    def build(self, values: list[Any]) -> Any:
        """An object of the class, whose fields have these values."""
        fields = dict(zip(self.positions, values, strict=True))
        built = self.cls(**fields)
        for name, value in fields.items():
            found = getattr(built, name)
            if found is not value and type(found) is type(value):
                # The class has adjusted a value that it adjusted already, before it was packed.
                if isinstance(built, tuple):
                    return tuple.__new__(self.cls, values)
                object.__setattr__(built, name, value)
        return built

    def definition(self) -> str:
        return f"{self.name}({','.join(f'{each.name}:{each.type.name}' for each in self.fields)})"


class List(Type):
    def __init__(self, item: Type) -> None:
        super().__init__(list, f"list[{item.name}]")
        self.item = item

    def inner(self) -> list[Type]:
        return [self.item]


class Union(Type):
    def __init__(self, alternatives: list[Type]) -> None:
        # Python treats `A | B` and `B | A` as one type, and may hand us either.
        self.alternatives = sorted(alternatives, key=lambda each: each.name)
        super().__init__(None, "|".join(each.name for each in self.alternatives))
        self.choices = {
            each.cls: (bytes([tag]), each) for tag, each in enumerate(self.alternatives)
        }

    def inner(self) -> list[Type]:
        return self.alternatives


SCALARS: dict[Any, Type] = {
    NoneType: Type(NoneType, "None", 0),
    bool: Type(bool, "bool", 1),
    int: Type(int, "int", 8),
    float: Type(float, "float", 8),
    str: Type(str, "str"),
    bytes: Type(bytes, "bytes"),
}
_RESERVED = {"list", *(each.name for each in SCALARS.values())}


def compile_type(declared: object, names: Mapping[str, object]) -> Type:
    """The type that `declared` spells. `names` resolves string annotations."""
    compiler = _Compiler(names)
    root = compiler.type_of(declared, "the root")
    while compiler.pending:
        compiler.add_fields(compiler.pending.pop())
    _check_finite(list(compiler.records.values()))
    return root


def _field_names(cls: object) -> list[str] | None:
    if not isinstance(cls, type):
        return None
    if dataclasses.is_dataclass(cls):
        for field in dataclasses.fields(cls):
            if not field.init:
                raise TypeError(f"field `{field.name}` of {cls.__name__} has init=False")
        return [field.name for field in dataclasses.fields(cls)]
    return list(cls._fields) if issubclass(cls, tuple) and hasattr(cls, "_fields") else None


class _Compiler:
    def __init__(self, names: Mapping[str, object]) -> None:
        self.names = names
        self.records: dict[str, Record] = {}
        self.pending: list[Record] = []

    def type_of(self, declared: Any, place: str, aliases: tuple[object, ...] = ()) -> Type:
        origin, args = typing.get_origin(declared), typing.get_args(declared)
        if isinstance(declared, str | typing.ForwardRef) or declared in aliases:
            raise TypeError(
                f"{place} names {declared!r} with no record in between; a packed type refers "
                "to itself only through a field of a dataclass or a NamedTuple"
            )
        if type(declared).__name__ == "TypeAliasType":
            return self.type_of(declared.__value__, place, (*aliases, declared))
        if isinstance(declared, typing.NewType):
            return self.type_of(declared.__supertype__, place, aliases)
        if origin is typing.Annotated:
            return self.type_of(args[0], place, aliases)
        if origin is list and args:
            return List(self.type_of(args[0], place, aliases))
        if origin in (typing.Union, types.UnionType):
            return _union([self.type_of(each, place, aliases) for each in args], place)
        declared = NoneType if declared is None else declared
        if isinstance(declared, type) and declared in SCALARS:
            return SCALARS[declared]
        if origin is None and _field_names(declared) is not None:
            return self._record(declared)
        raise TypeError(
            f"{place} is {declared!r}, which cannot be packed; use int, float, bool, str, bytes, "
            "None, list[...], a dataclass, a NamedTuple, or a union of these"
        )

    def _record(self, cls: type) -> Record:
        record = self.records.get(cls.__name__)
        if record is None and cls.__name__ not in _RESERVED:
            record = self.records[cls.__name__] = Record(cls)
            self.pending.append(record)
        if record is None or record.cls is not cls:
            raise TypeError(f"two types are called {cls.__name__}; a file knows them by name")
        return record

    def add_fields(self, record: Record) -> None:
        local = {**{name: each.cls for name, each in self.records.items()}, **self.names}
        try:
            hints = typing.get_type_hints(record.cls, localns=local)
        except NameError as error:
            raise TypeError(
                f"an annotation of {record.name} cannot be resolved: {error}; "
                "for types declared in a function, pass `names=locals()`"
            ) from None
        names = _field_names(record.cls) or []
        _check_buildable(record.cls, names)
        for at, name in enumerate(names):
            declared = self.type_of(hints.get(name, Any), f"field `{name}` of {record.name}")
            record.fields.append(Field(name, declared, declared.size is None and name != names[-1]))
            record.positions[name] = at


def _check_buildable(cls: type, names: list[str]) -> None:
    try:
        inspect.signature(cls).bind(**dict.fromkeys(names))
    except TypeError as error:
        raise TypeError(
            f"{cls.__name__} could be packed but never unpacked, because it cannot be made from "
            f"its fields alone: {error}"
        ) from None
    except ValueError:  # it has no signature to go by
        pass


def _union(members: list[Type], place: str) -> Type:
    found = {each.name: each for member in members for _, each in member.choices.values()}
    if sum(isinstance(each, List) for each in found.values()) > 1:
        raise TypeError(f"{place} is a union of two list types, which an empty list fits alike")
    if len(found) > MOST_ALTERNATIVES:
        raise TypeError(f"{place} has {len(found)} alternatives; the most is {MOST_ALTERNATIVES}")
    return Union(list(found.values())) if len(found) > 1 else found.popitem()[1]


def _check_finite(records: list[Record]) -> None:
    """A record that must contain itself has no value, and a reader could descend it for ever."""
    left = set(records)
    while finite := {each for each in left if left.isdisjoint(each.inner())}:
        left -= finite
    if left:
        raise TypeError(
            f"{min(each.name for each in left)} has no finite value: a record can contain itself "
            "only through a union or a list, as in `next: Link | None`"
        )
