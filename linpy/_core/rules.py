"""What consumes a value: the one table that the runtime and the checker both read.

A value's class decides its `Kind`. The kind and the operation decide the `Effect` on its token.
An operation is the name of a method, so `len(x)` is `__len__`. Moving, returning and yielding
consume a value of any kind, and so are not listed.

Classes are given by name: asking about one imports nothing, and the checker has only names.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Container, Mapping
from typing import NamedTuple


class Kind(enum.IntEnum):  # for its quick hash
    CONSTANT = enum.auto()  # compared with `is`, and so never a token
    RESOURCE = enum.auto()  # a stub, its class, `consumed_by` or a release action says how it ends
    SCALAR = enum.auto()
    RECORD = enum.auto()
    TUPLE = enum.auto()
    CONTAINER = enum.auto()
    CALLABLE = enum.auto()
    ITERATOR = enum.auto()
    AWAITABLE = enum.auto()
    OBJECT = enum.auto()
    UNKNOWN = enum.auto()  # the checker's alone: the declared type leaves the kind open


class Effect(enum.IntEnum):
    BORROW = enum.auto()  # nothing changes
    LOOK = enum.auto()  # it is settled: nothing more is owed, and it stays usable
    COMPUTE = enum.auto()  # it is consumed, unless the result is a `bool`: that is a look
    CONSUME = enum.auto()
    CLOSE = enum.auto()  # it is settled, but may not be closed again with no other call between
    STEP = enum.auto()  # it is borrowed, and consumed when it turns out to be exhausted
    # On a value with parts. It is consumed when all its linear parts are.
    READ = enum.auto()  # gives a part's token, the same every time; with no linear part, a look
    TAKE = enum.auto()  # removes an item, which is then owed on its own
    ADD = enum.auto()  # moves its last argument in, as an item
    CHANGE = enum.auto()  # any other update in place; it may neither lose nor repeat a linear item


def _names(names: str) -> frozenset[str]:
    return frozenset(names.split())


def _all(effect: Effect, *groups: frozenset[str]) -> dict[str, Effect]:
    return {name: effect for group in groups for name in group}


# Recognising a kind

BASES: Mapping[Kind, frozenset[str]] = {
    Kind.CONSTANT: _names(
        "builtins.NoneType builtins.bool builtins.ellipsis builtins.NotImplementedType enum.Enum"
    ),
    Kind.SCALAR: _names(
        "builtins.int builtins.float builtins.complex builtins.str builtins.bytes builtins.range "
        "datetime.date datetime.time datetime.timedelta datetime.tzinfo decimal.Decimal "
        "numbers.Number numpy.generic pathlib.PurePath pathlib._local.PurePath uuid.UUID"
    ),
    Kind.TUPLE: _names("builtins.tuple"),
    Kind.CONTAINER: _names(
        "builtins.list builtins.dict builtins.set builtins.frozenset collections.deque"
    ),
}
MEMBERS: Mapping[Kind, frozenset[str]] = {
    Kind.CALLABLE: _names("__call__"),
    Kind.ITERATOR: _names("__next__ __anext__"),
    Kind.AWAITABLE: _names("__await__"),
}


def kind_of(
    bases: Container[str], has: Callable[[str], object], is_resource: bool, is_record: bool
) -> Kind:
    """The first kind that fits a class, given the full names in its MRO and a test for members."""
    stated = {Kind.RESOURCE: is_resource, Kind.RECORD: is_record}
    for kind in Kind:
        inherits = any(name in bases for name in BASES.get(kind, ()))
        if stated.get(kind) or inherits or any(map(has, MEMBERS.get(kind, ()))):
            return kind
    return Kind.OBJECT


# The operations

COMPARISONS = _names("__eq__ __ne__ __lt__ __le__ __gt__ __ge__")
QUESTIONS = COMPARISONS | _names("__bool__ __hash__ __len__ __contains__")
FORMATTING = _names("__str__ __repr__ __format__ __fspath__ __buffer__")
CLOSING = _names("close aclose")
EXITING = _names("__exit__ __aexit__")
STEPPING = _names("__next__ send throw __anext__ asend athrow")
TAKING = _names("pop popleft popitem")
ADDING = _names("append appendleft add insert")
CHANGING = _names(
    "clear remove discard update setdefault extend extendleft difference_update "
    "intersection_update symmetric_difference_update __setitem__ __delitem__ __iadd__ __imul__ "
    "__ior__ __iand__ __isub__ __ixor__"
)


class Row(NamedTuple):
    listed: Mapping[str, Effect]
    otherwise: Effect


_GUESSED = _all(Effect.CLOSE, CLOSING, EXITING)

TABLE: Mapping[Kind, Row] = {
    Kind.CONSTANT: Row({}, Effect.LOOK),
    Kind.RESOURCE: Row({}, Effect.BORROW),
    Kind.SCALAR: Row(_all(Effect.LOOK, QUESTIONS, FORMATTING), Effect.COMPUTE),
    Kind.RECORD: Row(_GUESSED, Effect.READ),
    Kind.TUPLE: Row({}, Effect.READ),
    Kind.CONTAINER: Row(
        _all(Effect.TAKE, TAKING) | _all(Effect.ADD, ADDING) | _all(Effect.CHANGE, CHANGING),
        Effect.READ,
    ),
    Kind.CALLABLE: Row(_GUESSED | {"__call__": Effect.CONSUME}, Effect.BORROW),
    Kind.ITERATOR: Row(
        _GUESSED | _all(Effect.STEP, STEPPING) | _all(Effect.CONSUME, CLOSING), Effect.BORROW
    ),
    Kind.AWAITABLE: Row(_GUESSED | _all(Effect.CONSUME, _names("__await__ close")), Effect.BORROW),
    Kind.OBJECT: Row(_GUESSED, Effect.BORROW),
    Kind.UNKNOWN: Row({}, Effect.LOOK),
}


def effect_of(kind: Kind, operation: str, endings: Container[str] = ()) -> Effect:
    """What an operation does to a token. `endings` are the methods declared to consume it.

    `CLOSE` is a guess, so `__exit__` has that effect only if the value also has `close` or
    `aclose`. A value with `consumed_by` is settled by `__exit__` too, though it is a resource.
    """
    if operation in endings:
        return Effect.CONSUME
    row = TABLE[kind]
    return row.listed.get(operation, row.otherwise)
