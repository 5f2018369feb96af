"""The declared ownership signatures of functions, methods and classes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...._core.markers import Marker
from ...._core.stubs import StubMember
from ..._adapter import nodes, reading, types
from .annotations import ANY, MARKED, POLYMORPHIC, UNKNOWN, Declared, from_stub, read
from .shapes import Shapes

HELPERS = """aacquire acquire aenter_context arelease borrow catchL consume dup enter_context
handoff lift_io linear move open_file own release replace run_rio signature unsafe_unwrap
With""".split()


@dataclass(slots=True, eq=False)
class Signature:
    name: str
    parameters: Sequence[Declared]
    kinds: Sequence[nodes.ArgKind]
    names: Sequence[str | None]
    result: Declared
    strict: bool = False  # an unmarked parameter refuses a token
    marked: bool = False  # some marker appears in it
    polymorphic: bool = False  # some multiplicity variable does
    library: bool = False  # linpy's own: it checks its arguments before it takes them
    generic: bool = False  # each call chooses the multiplicity variables afresh
    receiver: Declared | None = None  # of a method, unless it is called through its class
    definition: nodes.FuncDef | nodes.Decorator | None = None
    markers: frozenset[object] | None = None  # kept once it has been compared as an overload

    def bound(self) -> Signature:
        if not self.kinds or not self.kinds[0].is_positional():
            return self
        rest = (self.parameters[1:], self.kinds[1:], self.names[1:])
        flags = (self.strict, self.marked, self.polymorphic, self.library, self.generic)
        return Signature(self.name, *rest, self.result, *flags, self.parameters[0], self.definition)

    def parameter(self, position: int | None, name: str | None) -> Declared | None:
        """The parameter that receives an argument. None if that cannot be told."""
        kinds = self.kinds
        if position is not None:
            if position < len(kinds) and kinds[position].is_positional():
                return self.parameters[position]
            rest = nodes.ARG_STAR
        elif name is None:
            return None
        elif name in self.names and not kinds[self.names.index(name)].is_star():
            return self.parameters[self.names.index(name)]
        else:
            rest = nodes.ARG_STAR2
        return self.parameters[kinds.index(rest)] if rest in kinds else None


def of_callable(declared: Declared, name: str, strict: bool = False) -> Signature | None:
    """The signature that a `Callable[...]` annotation stands for."""
    shape = declared.type
    if not isinstance(shape, types.CallableType) or declared.result is None:
        return None
    traits = declared.result.traits
    for parameter in declared.args:
        traits |= parameter.traits
    strict = strict and not shape.is_ellipsis_args and shape.param_spec() is None
    parts = (declared.args, shape.arg_kinds, shape.arg_names, declared.result)
    return Signature(name, *parts, strict, bool(traits & MARKED), bool(traits & POLYMORPHIC))


def of_stub(member: StubMember, actual: types.Type | None) -> Signature:
    """The signature of one call of a stubbed method, whose result has the type `actual`."""
    count = max([(each.position or 0) + 1 for each in member.parameters], default=0)
    parameters, kinds = [UNKNOWN] * count, [nodes.ARG_OPT] * count
    names: list[str | None] = [None] * count
    for each in member.parameters:
        declared = Declared(ANY, each.marker, marked=True)
        if each.position is None:
            parameters.append(declared)
            kinds.append(nodes.ARG_NAMED_OPT)
            names.append(each.name)
        else:
            parameters[each.position], names[each.position] = declared, each.name
    result = UNKNOWN
    if member.result.marked and member.is_async:
        coroutine = read(actual)
        if coroutine.awaited:
            awaited = from_stub(member.result, coroutine.awaited.type)
            result = replace(coroutine, args=(*coroutine.args[:-1], awaited), marked=True)
    elif member.result.marked:
        result = from_stub(member.result, actual)
    return Signature(member.name, parameters, kinds, names, result, marked=True)


class Signatures:
    """The signatures of the definitions that one file mentions."""

    def __init__(self, unit: reading.Unit, shapes: Shapes) -> None:
        self._unit = unit
        self._shapes = shapes
        self._known: dict[object, Signature | None] = {}
        self._members: dict[tuple[nodes.TypeInfo, str], tuple[nodes.Node | None, bool]] = {}
        self.helpers = reading.public_names(unit.modules, HELPERS)

    def has_decorator(self, node: nodes.Decorator) -> bool:
        return reading.is_linear(node) or any(
            isinstance(each, nodes.RefExpr) and self.helpers.get(each.fullname) == "linear"
            for each in node.original_decorators
        )

    def of(
        self, node: nodes.Node | None, bound: bool = False, call: nodes.Expression | None = None
    ) -> Signature | None:
        """A definition's signature. `call` tells which of its overloads applies."""
        key = (node, bound)
        if key in self._known:
            return self._known[key]
        lasting: dict[object, Signature | None] = self._unit.lasting
        if key in lasting:
            return lasting[key]
        if isinstance(node, nodes.OverloadedFuncDef):
            items = [each for item in node.items if (each := self.of(item, bound))]
            if node.is_property:
                signature = items[0] if items else None
            elif not any(item.marked for item in items):
                signature = self.of(node.impl, bound)
            else:
                if _differ(items):  # it depends on the call
                    return self._choose(items, self.of(node.impl, bound), call)
                signature = self._choose(items, self.of(node.impl, bound), None)
        else:
            signature = self._read(node)
            signature = signature.bound() if signature and bound else signature
        function = _function(node)
        module = function and reading.module_of(function)
        (lasting if module and self._unit.is_finished(module) else self._known)[key] = signature
        return signature

    def _read(self, node: nodes.Node | None) -> Signature | None:
        if isinstance(node, nodes.Var):
            declared = UNKNOWN if node.is_inferred else read(node.type)
            return of_callable(declared, node.name)
        function = node.func if isinstance(node, nodes.Decorator) else node
        if not isinstance(function, nodes.FuncDef):
            return None
        signature = of_callable(read(function.type), function.name)
        if signature is None:
            return None
        signature.generic = True
        signature.definition = node if isinstance(node, nodes.Decorator) else function
        signature.library = function.fullname.startswith("linpy.")
        signature.strict = signature.marked and bool(
            function.info and reading.is_linear(function.info)
        )
        if isinstance(node, nodes.Decorator):
            signature.strict = signature.strict or self.has_decorator(node)
        if signature.strict and not signature.library:
            borrows = function.info and signature.parameters and not signature.parameters[0].marked
            signature.result = self._born_linear(
                signature.result, function.info if borrows else None
            )
        return _as_decorated(signature, node) if isinstance(node, nodes.Decorator) else signature

    def _born_linear(self, result: Declared, owner: nodes.TypeInfo | None) -> Declared:
        """Every instance of a typestate class is a token, so such a result needs no marker.

        A method of `owner` that borrows `self` may be returning that, which is nothing new.
        """
        if result.marker is not None:
            return result
        if result.is_tuple or result.awaited:
            args = tuple([self._born_linear(each, owner) for each in result.args])
            return replace(result, args=args, marked=any(each.marked for each in args))
        info = result.type.type if isinstance(result.type, types.Instance) else None
        if info is None or not reading.is_linear(info) or (owner and info in owner.mro):
            return result
        return result.marked_as(Marker.LINEAR) if self._shapes.of_class(info).consuming else result

    def _choose(
        self, items: list[Signature], whole: Signature | None, call: nodes.Expression | None
    ) -> Signature | None:
        """mypy does not keep the overload that it chose, so narrow them until they agree."""
        if _differ(items) and isinstance(call, nodes.CallExpr):
            items = [item for item in items if _accepts(item, call)]
        if isinstance(call, nodes.IndexExpr):
            sliced = _is_slice(read(self._unit.types.get(call.index)))
            fitting = [each for each in items if any(map(_is_slice, each.parameters)) == sliced]
            items = fitting or items
        if _differ(items) and call is not None:
            actual = _head(read(self._unit.types.get(call)))
            items = [item for item in items if _head(item.result) in (actual, None)]
        if not items or _differ(items):
            return None
        return replace(items[0], strict=bool(whole and whole.strict), definition=None)

    def member(
        self, info: nodes.TypeInfo, name: str, call: nodes.Expression | None = None
    ) -> Signature | None:
        """The signature of `instance.name(...)`."""
        found = self._members.get((info, name))
        if found is None:
            symbol = info.get(name)
            node = symbol.node if symbol else None
            function = _function(node)
            found = self._members[info, name] = node, bool(function and not function.is_static)
        return self.of(found[0], found[1], call)


def _function(node: nodes.Node | None) -> nodes.FuncBase | None:
    if isinstance(node, nodes.Decorator):
        return node.func
    return node if isinstance(node, nodes.FuncBase) else None


def _accepts(signature: Signature, call: nodes.CallExpr) -> bool:
    if any(kind.is_star() for kind in call.arg_kinds):
        return True
    places = [(None, name) if name else (at, None) for at, name in enumerate(call.arg_names)]
    required = sum(kind.is_required() for kind in signature.kinds)
    return required <= len(places) and all(signature.parameter(*each) for each in places)


def _is_slice(declared: Declared) -> bool:
    found = declared.type
    return isinstance(found, types.Instance) and found.type.fullname == "builtins.slice"


def _head(declared: Declared) -> object:
    """The class of a result, for telling overloads apart. None if it could be any."""
    found = declared.type
    if isinstance(found, types.Instance):
        return found.type
    return type(found) if isinstance(found, (types.NoneType, types.TupleType)) else None


def _differ(overloads: list[Signature]) -> bool:
    for each in overloads:
        if each.markers is None:
            each.markers = _markers(each)
    return len({each.markers for each in overloads}) > 1


def _markers(signature: Signature) -> frozenset[object]:
    places = (*enumerate(signature.parameters), ("result", signature.result))
    return frozenset(
        (place, inner, each.marker.name)
        for place, declared in places
        if declared.traits & MARKED
        for inner, each in enumerate(declared.walk())
        if each.marker
    )


def _as_decorated(signature: Signature, node: nodes.Decorator) -> Signature | None:
    """What is left of a signature once other decorators have had their way with it."""
    if node.is_overload or node.func.is_property or reading.is_linear(node):
        decorated = None
    else:
        decorated = types.get_proper_type(node.var.type)
    original = node.func.type
    if decorated is None or not isinstance(original, types.CallableType):
        return signature
    if not isinstance(decorated, types.CallableType) or decorated.arg_kinds != original.arg_kinds:
        return None
    if decorated.ret_type != original.ret_type:
        signature.result = UNKNOWN
    return signature
