"""What a stub says."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..markers import Marker

# Stands for an argument whose value the checker cannot tell.
UNKNOWN = object()
_ABSENT = object()
SCALARS = {each.__name__: each for each in (bool, bytes, float, int, str)}
_TAKING = (Marker.LINEAR, Marker.AFFINE)


class StubError(ValueError):
    """A stub that cannot be used. The message starts with its file and line."""


class StubType(NamedTuple):
    """An annotation: `Linear[tuple[a, b]]` is `(Marker.LINEAR, "tuple", (a, b))`."""

    marker: Marker | None = None
    name: str = ""
    args: tuple[StubType, ...] = ()
    values: tuple[object, ...] = ()  # those of a `Literal`

    @property
    def marked(self) -> bool:
        return self.marker is not None or any(arg.marked for arg in self.args)

    @property
    def is_descriptor(self) -> bool:
        """A marked `int` is a file descriptor, which is known by its number."""
        return self.marker is not None and self.name == "int"

    @property
    def options(self) -> tuple[StubType, ...]:
        """The arms of an unmarked union, or else the type itself."""
        if self.name != "Union" or self.marker is not None:
            return (self,)
        return tuple(option for arg in self.args for option in arg.options)

    @property
    def awaited(self) -> StubType | None:
        """What `await` gives, for an `Awaitable[...]`."""
        return self._inside("Awaitable")

    @property
    def entered(self) -> StubType | None:
        """What `with` or `async with` gives. A `Borrow` there ends with the block."""
        return self._inside("ContextManager", "AsyncContextManager")

    def _inside(self, *names: str) -> StubType | None:
        return next((it.args[0] for it in self.options if it.name in names and it.args), None)

    def walk(self) -> Iterator[StubType]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    def admits(self, value: object) -> bool:
        """Whether a literal, `None` or scalar type covers `value`. A flag goes by its truth."""
        if self.name == "Union":
            return any(arg.admits(value) for arg in self.args)
        if self.name == "Literal":
            return any(
                bool(value) is each if isinstance(each, bool) else value == each
                for each in self.values
            )
        if self.name == "None":
            return value is None
        return isinstance(value, SCALARS.get(self.name, ()))


class StubParameter(NamedTuple):
    """A marked parameter."""

    name: str
    position: int | None  # not counting `self` or `cls`; None if it is keyword-only
    marker: Marker
    type: StubType = StubType()

    @property
    def takes(self) -> bool:
        return self.marker in _TAKING

    def key(self, args: Sequence[object], kwargs: Mapping[str, object]) -> int | str | None:
        """Where a call has this argument: its index, its keyword, or nowhere."""
        return _key(self.name, self.position, args, kwargs)


class StubCondition(NamedTuple):
    """A parameter of an overload whose type is a `Literal` or `None`."""

    name: str
    position: int | None
    type: StubType
    optional: bool  # it has a default, so a call that leaves it out fits

    def argument(self, args: Sequence[object], kwargs: Mapping[str, object]) -> object:
        key = _key(self.name, self.position, args, kwargs)
        if key is None:
            return _ABSENT
        return args[key] if isinstance(key, int) else kwargs[key]

    def fits(self, argument: object) -> bool:
        if argument is _ABSENT:
            return self.optional
        return argument is UNKNOWN or self.type.admits(argument)


def _key(
    name: str, position: int | None, args: Sequence[object], kwargs: Mapping[str, object]
) -> int | str | None:
    if position is not None and position < len(args):
        return position
    return name if name in kwargs else None


class StubMember(NamedTuple):
    """A function or a method, or an attribute whose type is `result`."""

    name: str
    line: int
    result: StubType
    is_method: bool = False  # it is called; so also for a function and a constructor
    is_async: bool = False
    consumes: bool = False
    parameters: tuple[StubParameter, ...] = ()  # the marked ones
    outlives: bool = False  # it may be used once the value has ended: `Ur`, or an `Affine` self
    conditional: bool = False  # it stands under an `if`, so the real class may lack it
    is_static: bool = False  # it has no `self`: a function, a static or class method, `__new__`
    repeatable: bool = False  # to the library, a second ending of the same value does no harm
    may_end: bool = False  # it may use the value up, as reading to the end does
    may_end_results: tuple[str, ...] = ()  # it may end what these methods of `self` gave
    owes: tuple[str, ...] = ()  # unless it returns False, one of these methods must follow
    owes_by: str = ""  # an attribute: any instance on which it is equal may pay what is owed
    returned_to: tuple[str, ...] = ()  # its result is a pool's, and goes back through one of these
    ended: StubType | None = None  # what it reads as, once the value has ended
    is_proof: bool = False  # `Exhausted`: that reading alone shows the end
    conditions: tuple[StubCondition, ...] = ()
    overloads: tuple[StubMember, ...] = ()  # all of them; the other fields are the last one's

    @property
    def variants(self) -> tuple[StubMember, ...]:
        return self.overloads or (self,)

    @property
    def says_something(self) -> bool:
        return any(
            each.consumes
            or each.outlives
            or each.may_end
            or each.result.marked
            or bool(each.parameters or each.owes or each.may_end_results)
            for each in self.variants
        )

    def choose(self, args: Sequence[object], kwargs: Mapping[str, object]) -> StubMember | None:
        """The first overload that fits the arguments after `self`.

        None if there is none, or if the choice hangs on an argument that is `UNKNOWN`.
        """
        for each in self.variants:
            given = [(it, it.argument(args, kwargs)) for it in each.conditions]
            if all(condition.fits(argument) for condition, argument in given):
                return None if any(argument is UNKNOWN for _, argument in given) else each
        return None


class StubClass(NamedTuple):
    module: str
    name: str  # dotted if the class is nested
    path: str
    line: int
    members: Mapping[str, StubMember]  # those of an instance
    conditional: bool = False
    functions: Mapping[str, StubMember] = {}  # `__new__`, and static and class methods
    reusable: bool = False  # an ending only settles the value: everything works afterwards


class StubModule(NamedTuple):
    name: str
    path: str
    classes: tuple[StubClass, ...]
    functions: Mapping[str, StubMember]


class Ownership(NamedTuple):
    """All that the stubs say about one real class, through its bases too."""

    members: Mapping[str, StubMember]
    functions: Mapping[str, StubMember]
    reusable: bool
    lenient: bool  # it has endings, but `move` and `consume` are as free as with none

    @property
    def endings(self) -> tuple[str, ...]:
        return tuple(name for name, member in self.members.items() if member.consumes)

    @property
    def signs(self) -> tuple[StubMember, ...]:
        return tuple(member for member in self.members.values() if member.ended is not None)
