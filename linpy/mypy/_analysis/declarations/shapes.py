"""What consumes a value of each type: its row in the table of rules, and what it declares."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...._core.markers import Marker
from ...._core.rules import Kind, kind_of
from ...._core.stubs import StubMember, is_lenient
from ..._adapter import nodes, reading, types
from .annotations import OWNING, Declared, read
from .stubs import Stub, Stubs

# Types that stand for many classes, and what can be said of them all.
_INTERFACES = {
    **dict.fromkeys(("typing.Iterable", "typing.AsyncIterable"), Kind.ITERATOR),
    **dict.fromkeys(("builtins.tuple", "typing.Sequence", "typing.Mapping"), Kind.CONTAINER),
    **dict.fromkeys(("builtins.object", "builtins.bytearray"), Kind.UNKNOWN),
}


@dataclass(eq=False)
class Shape:
    """The rules for the instances of one class."""

    kind: Kind
    info: nodes.TypeInfo | None = None
    consuming: frozenset[str] = frozenset()
    stubbed: dict[str, StubMember] = field(default_factory=dict)
    declares: bool = False  # the class says for itself which of its fields are linear
    may_end: frozenset[str] = frozenset()  # unmarked methods that can reach a consuming one
    exhaustible: bool = False  # iterating to the end consumes it
    stubs: dict[str, Stub] = field(default_factory=dict)  # also `__new__` and class methods
    lenient: bool = False  # `consume` may follow its ending, and `move` may unwrap it
    reusable: bool = False  # an ending only settles it

    @property
    def is_renewed(self) -> bool:
        """Whether a call makes it owed, as `acquire` does a lock."""
        return any(each.owes for each in self.stubbed.values())

    def outlives(self, name: str) -> bool:
        """Whether a member can be used once the value has ended, as a process's `returncode`."""
        stub = self.stubbed.get(name)
        return self.reusable or (stub is not None and (stub.outlives or stub.ended is not None))


_OF_KIND = {kind: Shape(kind) for kind in Kind}


class Shapes:
    """The shapes of the types that one file mentions."""

    def __init__(self, unit: reading.Unit) -> None:
        self._unit = unit
        self.stubs = Stubs(unit)
        self._known: dict[nodes.TypeInfo, Shape] = {}
        self._fields: dict[types.ProperType, dict[str, Declared]] = {}
        self._own_methods: dict[nodes.TypeInfo, dict[str, bool]] = {}

    def of(self, declared: types.Type | None) -> Shape:
        if type(declared) is types.Instance:
            return self._known.get(declared.type) or self.of_class(declared.type)
        proper = types.get_proper_type(declared)
        if isinstance(proper, types.Instance):
            return self.of_class(proper.type)
        if isinstance(proper, types.TupleType):
            named = proper.partial_fallback.type.fullname != "builtins.tuple"
            return self.of(proper.partial_fallback) if named else _OF_KIND[Kind.TUPLE]
        if isinstance(proper, types.LiteralType):
            return self.of(proper.fallback)
        if isinstance(proper, types.NoneType):
            return _OF_KIND[Kind.CONSTANT]
        if isinstance(proper, types.CallableType) and not proper.is_type_obj():
            return _OF_KIND[Kind.CALLABLE]
        if isinstance(proper, types.TypeVarType) and not proper.values:
            bound = self.of(proper.upper_bound)
            return bound if bound.kind in (Kind.RESOURCE, Kind.SCALAR) else _OF_KIND[Kind.UNKNOWN]
        if isinstance(proper, types.UnionType):
            return self._of_union([self.of(item) for item in proper.items])
        return _OF_KIND[Kind.UNKNOWN]

    def _of_union(self, options: list[Shape]) -> Shape:
        real = [shape for shape in options if shape.kind is not Kind.CONSTANT]
        if len(set(real)) <= 1:
            return real[0] if real else _OF_KIND[Kind.CONSTANT]
        if all(shape.kind is Kind.SCALAR for shape in real):
            return _OF_KIND[Kind.SCALAR]
        if all(shape.consuming and shape.consuming == real[0].consuming for shape in real):
            return Shape(Kind.RESOURCE, consuming=real[0].consuming)
        return _OF_KIND[Kind.UNKNOWN]

    def of_class(self, info: nodes.TypeInfo) -> Shape:
        if info in self._known:
            return self._known[info]
        unit = self._unit
        unit.consulted.update([base.module_name for base in info.mro])
        shape: Shape | None = unit.lasting.get(info)
        if shape is None:
            shape = self._read_class(info)
            if unit.is_finished(info.module_name):
                unit.lasting[info] = shape
        self._known[info] = shape
        return shape

    def _read_class(self, info: nodes.TypeInfo) -> Shape:
        consumes: dict[str, bool] = {}
        stubbed: dict[str, StubMember] = {}
        stubs: dict[str, Stub] = {}
        reusable, lenient = False, True
        for base in reversed(info.mro):
            # An override that says nothing keeps the meaning of the method that it replaces.
            consumes.update(self._consuming_methods(base))
            for stub, module in self.stubs.classes.get(base, ()):
                both = {**stub.functions, **stub.members}
                stubs.update((name, Stub(each, module)) for name, each in both.items())
                reusable = reusable or stub.reusable
                if any(each.consumes for each in stub.members.values()):
                    lenient = lenient and is_lenient(stub)
                stubbed.update(stub.members)
                consumes.update((name, each.consumes) for name, each in stub.members.items())
        consuming = frozenset(name for name, yes in consumes.items() if yes)
        declares = bool(consuming) or reading.is_linear(info)
        kind = Kind.RESOURCE if consuming else _kind(info)
        shape = Shape(kind, info, consuming, stubbed, declares, stubs=stubs, reusable=reusable)
        shape.exhaustible = kind is Kind.ITERATOR
        if consuming:
            ending = frozenset(name for name, each in stubbed.items() if each.may_end)
            shape.lenient = lenient and consuming <= stubbed.keys()
            shape.may_end = _reaching(info, consuming) | ending
            shape.exhaustible = any("__linpy_exhaustible__" in base.names for base in info.mro)
        return shape

    def _consuming_methods(self, info: nodes.TypeInfo) -> dict[str, bool]:
        if info not in self._own_methods:
            names = () if self._unit.is_typeshed(info.module_name) else info.names.items()
            self._own_methods[info] = {name: True for name, each in names if _consumes(each.node)}
        return self._own_methods[info]

    def is_born_linear(self, declared: types.ProperType) -> bool:
        """Whether every value of this type is a token: a typestate, or one of linpy's handles."""
        if not isinstance(declared, types.Instance):
            return False
        info = declared.type
        ours = reading.is_linear(info) or info.fullname.startswith("linpy.")
        return ours and bool(self.of_class(info).consuming)

    def may_be_exempt(self, declared: types.Type) -> bool:
        """Whether some value of this type owes nothing: None, or a record without fields."""
        proper = types.get_proper_type(declared)
        if isinstance(proper, types.UnionType):
            return any(self.may_be_exempt(item) for item in proper.items)
        shape = self.of(proper)
        if shape.kind is Kind.RECORD and shape.info:
            return not reading.record_fields(shape.info)
        return shape.kind is Kind.CONSTANT

    def is_plain(self, declared: Declared, within: tuple[object, ...] = ()) -> bool:
        """Whether this is plain data, or something that cannot be told from it."""
        if isinstance(declared.type, types.UnionType):
            return all(self.is_plain(read(item), within) for item in _leaves(declared.type))
        shape = self.of(declared.type)
        kind = shape.kind
        if kind is Kind.RECORD and shape.info and not shape.declares:
            fields = {} if shape in within else _declared_fields(declared.type, False)
            return all(
                not field.marked and self.is_plain(field, (*within, shape))
                for field in fields.values()
            )
        if kind in (Kind.CONTAINER, Kind.TUPLE):
            return not declared.marked and all(self.is_plain(arg, within) for arg in declared.args)
        if kind is Kind.UNKNOWN:
            return not isinstance(declared.type, types.TypeVarType)
        return kind in (Kind.SCALAR, Kind.CONSTANT)

    def part(self, declared: Declared) -> Declared:
        """A field or item of a linear value, with the marker that it has by default."""
        if declared.marked or self.is_plain(declared):
            return declared
        return declared.marked_as(Marker.LINEAR)

    def fields(self, whole: types.ProperType) -> dict[str, Declared]:
        """The fields of a linear record or resource, each as it is owed."""
        if whole not in self._fields:
            declares = self.of(whole).declares
            fields = _declared_fields(whole, declares).items()
            self._fields[whole] = {name: it if declares else self.part(it) for name, it in fields}
        return self._fields[whole]


def _declared_fields(whole: types.ProperType, declares: bool) -> dict[str, Declared]:
    instance = whole.partial_fallback if isinstance(whole, types.TupleType) else whole
    if not isinstance(instance, types.Instance):
        return {}
    info = instance.type
    names = reading.record_fields(info)
    is_record = names is not None
    if names is None:
        names = [name for base in info.mro[:-1] for name in base.names] if declares else []
    found = {}
    for name in names:
        symbol = info.get(name)
        var = symbol.node if symbol and (is_record or not symbol.implicit) else None
        if isinstance(var, nodes.Var) and var.type is not None:
            found[name] = read(reading.member_type(var.type, instance, var.info or info))
    return found


def _leaves(union: types.UnionType) -> list[types.Type]:
    """A union's options, without the recursive aliases that would never end."""
    options = types.flatten_nested_unions(union.items)
    return [each for each in options if not types.has_recursive_types(each)]


def _reaching(info: nodes.TypeInfo, targets: frozenset[str]) -> frozenset[str]:
    calls = [pair for base in info.mro for pair in reading.self_calls(base).items()]
    reach = set(targets)
    while more := {name for name, called in calls if not reach.isdisjoint(called)} - reach:
        reach |= more
    return frozenset(reach - targets)


def _kind(info: nodes.TypeInfo) -> Kind:
    if info.fallback_to_any:
        return Kind.UNKNOWN
    if info.fullname in _INTERFACES:
        return _INTERFACES[info.fullname]
    bases = {base.fullname for base in info.mro}
    kind = kind_of(bases, info.get, False, reading.record_fields(info) is not None)
    if kind is not Kind.OBJECT:
        return Kind.UNKNOWN if kind is Kind.TUPLE else kind
    # A token of an interface follows the rules of whichever class implements it.
    abstract = info.is_protocol or info.is_abstract or info.module_name in ("typing", "numbers")
    return Kind.UNKNOWN if abstract else Kind.OBJECT


def _consumes(node: nodes.SymbolNode | None) -> bool:
    if isinstance(node, nodes.OverloadedFuncDef):
        return any(_consumes(item) for item in node.items)
    function = node.func if isinstance(node, nodes.Decorator) else node
    if not isinstance(function, nodes.FuncDef) or function.is_static or function.is_class:
        return False
    signature = function.type
    if not isinstance(signature, types.CallableType) or not signature.arg_types:
        return False
    receiver = signature.arg_types[0]
    return isinstance(receiver, types.TypeAliasType) and read(receiver).marker in OWNING
