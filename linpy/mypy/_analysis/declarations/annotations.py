"""Declared types with their markers, read from mypy's types and from ownership stubs."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from operator import attrgetter

from ...._core import multiplicity
from ...._core.markers import Marker
from ...._core.multiplicity import MANY, ONE, Term
from ...._core.stubs import StubType
from ..._adapter import types
from ..._adapter.nodes import TypeAlias
from ..._adapter.reading import MARKERS_MODULE, expand_once

_MARKERS = {f"{MARKERS_MODULE}.{marker.value}": marker for marker in Marker}
_ONE = f"{multiplicity.__name__}.One"
_TIMES = f"{multiplicity.__name__}.Times"
_AWAITABLES = {"typing.Coroutine": 2, "typing.Awaitable": 0}
_is_marked = attrgetter("marked")
ANY = types.AnyType(types.TypeOfAny.special_form)
MARKED, LENDS, POLYMORPHIC, GENERIC = 1, 2, 4, 8
OWNING = (Marker.LINEAR, Marker.AFFINE, Marker.MULT)


@dataclass(slots=True, eq=False)
class Declared:
    """An annotation. `Linear[T] | None` is the `Linear[T]` in it, with `optional` set."""

    type: types.ProperType
    marker: Marker | None = None
    term: Term = ONE
    args: tuple[Declared, ...] = ()  # positions, type arguments or parameters
    result: Declared | None = None  # of a callable
    marked: bool = False  # whether this value, or data in it, has a marker
    optional: bool = False  # whether a value may be something other than a token
    _traits: int = field(default=-1, init=False)

    @property
    def traits(self) -> int:
        """What appears anywhere in this annotation. It lets most calls skip most of the work."""
        traits = self._traits
        if traits < 0:
            traits = GENERIC if type(self.type) is types.TypeVarType else 0
            if self.marker is not None:
                traits |= MARKED | (LENDS if self.marker is Marker.BORROW else 0)
                traits |= POLYMORPHIC if self.term.variables else 0
            for part in self.args:
                traits |= part.traits
            if self.result is not None:
                traits |= self.result.traits
            self._traits = traits
        return traits

    def marked_as(self, marker: Marker | None, term: Term = ONE) -> Declared:
        return Declared(self.type, marker, term, self.args, self.result, True, self.optional)

    @property
    def is_tuple(self) -> bool:
        """Whether `args` are the positions of a tuple of fixed length."""
        return isinstance(self.type, types.TupleType) and bool(self.args)

    @property
    def awaited(self) -> Declared | None:
        """What awaiting this gives, if it is a coroutine."""
        if isinstance(self.type, types.Instance) and self.type.type.fullname in _AWAITABLES:
            return self.args[_AWAITABLES[self.type.type.fullname]] if self.args else None
        return None

    def walk(self) -> Iterator[Declared]:
        yield self
        for part in self.args if self.result is None else (*self.args, self.result):
            yield from part.walk()


UNKNOWN = Declared(ANY)


_known: dict[types.Type, Declared] = {}
_callables: dict[int, Declared] = {}  # by identity: hashing one costs as much as reading it


def forget_types() -> None:
    """Between files, as an alias may mean something else after an edit."""
    _known.clear()
    _callables.clear()


def read(declared: types.Type | None, seen: tuple[TypeAlias, ...] = ()) -> Declared:
    if declared is None:
        return UNKNOWN
    if seen:
        return _read(declared, seen)
    if type(declared) is types.CallableType:
        found = _callables.get(id(declared))
        if found is None:
            found = _callables[id(declared)] = _callable(declared, ())  # which keeps it alive
        return found
    found = _known.get(declared)
    if found is None:
        found = _known[declared] = _read(declared, ())
    return found


def _read(declared: types.Type, seen: tuple[TypeAlias, ...]) -> Declared:
    if isinstance(declared, types.TypeAliasType):
        return _alias(declared, seen)
    proper = types.get_proper_type(declared)
    if isinstance(proper, types.Instance):
        if not proper.args:
            return Declared(proper)
        args = tuple([read(arg, seen) for arg in proper.args])
    elif isinstance(proper, types.TupleType):
        if any(isinstance(item, types.UnpackType) for item in proper.items):
            return UNKNOWN
        args = tuple([read(item, seen) for item in proper.items])
    elif isinstance(proper, types.UnionType):
        return _union(proper, [read(item, seen) for item in proper.items])
    elif isinstance(proper, types.CallableType):
        return _callable(proper, seen)
    else:
        return Declared(proper)
    return Declared(proper, args=args, marked=any(map(_is_marked, args)))


def _callable(declared: types.CallableType, seen: tuple[TypeAlias, ...]) -> Declared:
    args = tuple([read(arg, seen) for arg in declared.arg_types])
    return Declared(declared, None, ONE, args, read(declared.ret_type, seen))


def _alias(declared: types.TypeAliasType, seen: tuple[TypeAlias, ...]) -> Declared:
    alias = declared.alias
    if alias is None:
        return UNKNOWN
    marker = _MARKERS.get(alias.fullname)
    if marker is None:
        if alias in seen:
            return Declared(types.get_proper_type(declared))
        return read(expand_once(declared), (*seen, alias))
    inner = read(declared.args[-1], seen)
    term = _term(declared.args[0]) if marker is Marker.MULT else ONE
    if marker is Marker.MULT and not term.variables:
        marker = Marker.UR if term.many else Marker.LINEAR
    return inner.marked_as(marker, term)


def _union(whole: types.ProperType, options: list[Declared]) -> Declared:
    real = [each for each in options if not isinstance(each.type, types.NoneType)]
    if len(real) == 1:
        return replace(real[0], optional=True)
    first = next((each for each in real if each.marker), UNKNOWN)
    optional = any(each.marker is not first.marker for each in real) or len(real) < len(options)
    marked = any(each.marked for each in real)
    return Declared(whole, first.marker, first.term, marked=marked, optional=optional)


def _term(declared: types.Type) -> Term:
    proper = types.get_proper_type(declared)
    if isinstance(proper, types.TypeVarType):
        return multiplicity.variable(proper.name)
    if isinstance(proper, types.Instance) and proper.type.fullname == _ONE:
        return ONE
    if isinstance(proper, types.Instance) and proper.type.fullname == _TIMES:
        return _term(proper.args[0]).times(_term(proper.args[1]))
    # An unknown multiplicity is a variable that nothing else mentions.
    return multiplicity.variable("?") if isinstance(proper, types.AnyType) else MANY


def substitute(term: Term, solution: Mapping[Hashable, Term]) -> Term:
    """A term with its solved variables filled in."""
    result = Term(many=term.many)
    for name in term.variables:
        result = result.times(solution.get(name) or multiplicity.variable(name))
    return result


def from_stub(stub: StubType, actual: types.Type | None) -> Declared:
    """A stub's markers, laid over the type that mypy found for the same value."""
    found = read(actual)
    if stub.name == "Union" and stub.marker is None:
        options = [each for each in stub.args if each.name != "None"]
        if len(options) == 1:
            return replace(from_stub(options[0], actual), optional=True)
        return UNKNOWN
    args = found.args
    if len(args) == len(stub.args) and any(each.marked for each in stub.args):
        args = tuple(from_stub(each, arg.type) for each, arg in zip(stub.args, args, strict=True))
    marked = stub.marker is not None or any(arg.marked for arg in args)
    return replace(found, marker=stub.marker, args=args, marked=marked)
