"""Tokens for declared values, and for the parts of tuples, records and containers."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from ...._core.markers import Marker
from ...._core.multiplicity import ONE
from ...._core.rules import Kind
from ..._adapter import types
from ..._report.findings import Site
from ..declarations.annotations import ANY, OWNING, UNKNOWN, Declared, read, substitute
from ..declarations.shapes import Shape
from ..declarations.signatures import of_callable
from . import bare, ledger
from .flow import Flow
from .values import (
    DRAINED,
    GONE,
    LIVE,
    OPEN,
    OPENED,
    OWED,
    OWING,
    SETTLED,
    SPENT,
    Bundle,
    Form,
    Function,
    Pending,
    Source,
    State,
    Token,
    Value,
    bundle,
    tokens,
)

_GROUPS = {"builtins.list", "builtins.tuple", "builtins.set", "collections.deque"}
_GROUPS |= {"builtins.frozenset", "collections.OrderedDict", "collections.defaultdict"}
_GROUPS |= {"typing.Sequence", "typing.Collection", "builtins.dict", "typing.Mapping"}
_STREAMS = {f"typing.{a}{b}" for a in ("", "Async") for b in ("Iterable", "Iterator", "Generator")}
_SETTLED_BY_A_LOOK = (Kind.SCALAR, Kind.UNKNOWN, Kind.CONSTANT)


def class_name(declared: Declared) -> str:
    return declared.type.type.fullname if isinstance(declared.type, types.Instance) else ""


def is_group(declared: Declared) -> bool:
    """Whether this is a container, whose last type argument is that of its items."""
    return class_name(declared) in _GROUPS and bool(declared.args)


def yields(declared: Declared) -> Declared:
    """The items of an `Iterator[...]` or the like."""
    return declared.args[0] if declared.args and class_name(declared) in _STREAMS else UNKNOWN


def make(flow: Flow, declared: Declared, site: Site, source: Source) -> Value:
    """The value that a parameter, a result or a part has, going by its annotation."""
    marker = declared.marker
    if marker is None:
        return _unmarked(flow, declared, site, source)
    if marker is Marker.MULT and source.solution:
        term = substitute(declared.term, source.solution)
        if term.many:
            return None
        declared = replace(declared, marker=marker if term.variables else Marker.LINEAR, term=term)
    shape = flow.shapes.of(declared.type)
    if marker is Marker.UR or (shape.kind is Kind.CONSTANT and source.release is None):
        return None
    token = Token(declared, site, source.description, source.depth)
    owed = token.is_owed and not source.guarded
    if source.release is not None:
        token.consumed_by, token.has_release = source.release, True
        token.bypassed, token.action = source.bypassed, source.action
    if source.is_view:
        token.is_view, token.stands_for = True, source.stands_for
    if marker is Marker.BORROW:
        token.lenders = source.lenders
    elif isinstance(declared.type, types.UnionType):
        token.is_exempt = flow.shapes.may_be_exempt(declared.type)
    elif shape.kind is Kind.RECORD:
        owed = owed and not flow.shapes.may_be_exempt(declared.type)
    for taken in source.taken:
        if taken.guard is not None:  # a `with` block follows its resource through moves
            owed = False
            if taken.declared.type == declared.type:
                token.guard = taken.guard
                token.guard.append(token)
    flow.env.put(token, OWING if owed else SETTLED)
    return token


def _unmarked(flow: Flow, declared: Declared, site: Site, source: Source) -> Value:
    if declared.result is not None:
        signature = of_callable(declared, source.description, strict=True)
        return Function(signature, source.solution) if signature and signature.marked else None
    if not declared.marked:
        return None
    if declared.is_tuple:
        items = [
            make(flow, item, site, _within(source, f"position {index} of {source.description}"))
            for index, item in enumerate(declared.args)
        ]
        return bundle(items)
    if declared.awaited is not None:
        return Pending(declared.awaited, True, source)
    if yields(declared).marked:
        return Pending(yields(declared), False, source)
    if class_name(declared) in _GROUPS and declared.args[-1].marker in OWNING:
        group = make(flow, _marked_as(declared, declared.args[-1]), site, source)
        if isinstance(group, Token):
            group.is_group = True
        return group
    return None


def _within(source: Source, description: str) -> Source:
    return Source(description, *source[1:])


def _marked_as(declared: Declared, model: Declared) -> Declared:
    return declared.marked_as(model.marker, model.term)


def overlay(declared: Declared, actual: Declared) -> Declared:
    """A generic signature's markers, on the types that they have at one call."""
    if isinstance(actual.type, types.AnyType) and not isinstance(declared.type, types.TypeVarType):
        return declared
    args = actual.args
    if declared.result is not None:
        return declared
    if len(args) == len(declared.args):
        args = tuple(map(overlay, declared.args, args))
    elif any(arg.marked for arg in declared.args):
        return declared
    else:
        args = tuple([overlay(UNKNOWN, arg) for arg in args])
    optional = declared.optional or actual.optional
    marker, term = declared.marker, declared.term
    return Declared(actual.type, marker, term, args, actual.result, declared.marked, optional)


def narrowed(flow: Flow, token: Token, site: object) -> types.ProperType:
    """A token's type where the expression `site` mentions it."""
    declared = token.declared.type
    known = flow.types.get(site)  # type: ignore[call-overload]
    if known is None or known is declared or known is token.spelt:
        return declared
    found = types.get_proper_type(known)
    if found == declared:
        token.spelt = known
        return declared
    if isinstance(declared, types.UnionType):
        return found if not isinstance(found, types.AnyType) else declared
    if isinstance(declared, types.Instance) and isinstance(found, types.Instance):
        return found if found.type.has_base(declared.type.fullname) else declared
    return declared


def shape_at(flow: Flow, token: Token, site: object = None) -> Shape:
    if token.bare:
        shape = flow.shapes.of(token.declared.type)
        return shape if shape.kind is Kind.RESOURCE else replace(shape, kind=Kind.RESOURCE)
    shape = flow.shapes.of(narrowed(flow, token, site))
    if token.consumed_by is not None:
        return replace(shape, kind=Kind.RESOURCE, consuming=shape.consuming | token.consumed_by)
    return replace(shape, kind=Kind.CONTAINER) if token.is_group else shape


def is_spent_resource(flow: Flow, value: Value) -> bool:
    """Such a token can still be compared and hashed, to take it out of a set or a list."""
    if not isinstance(value, Token) or not flow.env.state(value).flags & SPENT:
        return False
    return shape_at(flow, value).kind in (Kind.RESOURCE, Kind.OBJECT, Kind.UNKNOWN)


def look(flow: Flow, value: Value, site: Site) -> None:
    """Compare, test or format a value. That borrows it, and settles plain data."""
    if isinstance(value, Bundle):
        for token in tokens(value):
            if value.identity is None or flow.env.state(token).flags & OWED:
                look(flow, token, site)
    elif not isinstance(value, Token):
        ledger.escape(flow, value, site)
    elif (kind := shape_at(flow, value, site).kind) is Kind.CONTAINER:
        read_container(flow, value, site)
    elif ledger.use(flow, value, site).flags & (OWED | OPEN):
        if kind in _SETTLED_BY_A_LOOK:
            ledger.settle(flow, value, site)
        elif kind in (Kind.RECORD, Kind.TUPLE):  # that settles one without linear parts
            for part in open_up(flow, value, narrowed(flow, value, site), site).values():
                if isinstance(part, Token) and shape_at(flow, part).kind in _SETTLED_BY_A_LOOK:
                    ledger.settle(flow, part, site)


def read_container(flow: Flow, token: Token, site: Site) -> State:
    """Borrow a container. One with no linear items is settled by that."""
    state = ledger.use(flow, token, site, GONE if token.is_group else DRAINED)
    if not item_of(flow, token).marked:
        ledger.settle(flow, token, site)
        if flow.in_loop:  # the code may know that the loop runs, as over a list of work to do
            flow.report.doubt(token)
    return state


def open_up(flow: Flow, token: Token, whole: types.ProperType, site: Site) -> dict[Hashable, Value]:
    """The positions or fields of a token. From now on they carry its obligation."""
    state = ledger.use(flow, token, site)
    if not state.flags & LIVE:
        return {}
    shape = flow.shapes.of(whole)
    members: dict[Hashable, Declared] = {}
    if shape.kind is Kind.TUPLE:
        items = (token.declared if whole is token.declared.type else read(whole)).args
        linear = Declared(ANY, Marker.LINEAR)
        members.update(
            enumerate(each if each.marked else _marked_as(each, linear) for each in items)
        )
    else:
        members.update(flow.shapes.fields(whole).items())
    token.parts = token.parts or {}
    found: dict[Hashable, Value] = {}
    for key, member in members.items():
        known = token.parts.get((shape.info, key))
        if known is None and member.marked:
            label = f"position {key}" if isinstance(key, int) else f'field "{key}"'
            source = Source(f"{label} of {token.name}", token.depth, lenders=token.lenders)
            source = source._replace(is_view=token.is_view, stands_for=token.stands_for)
            known = make(flow, as_part(token, member), token.origin, source)
            token.parts[shape.info, key] = known
            for part in tokens(known):
                part.parent = token
                if not state.flags & (OWED | OPEN):
                    ledger.settle(flow, part)
        elif not state.flags & OPEN:
            for part in tokens(known):
                if part not in flow.env.states:
                    flow.env.put(part, OWING if state.flags & OWED and part.is_owed else SETTLED)
        found[key] = known
    if state.flags & OWED:
        flow.env.put(token, OPENED)
    return found


def as_part(whole: Token, member: Declared) -> Declared:
    """A part of a loan is a loan, and a part of an affine or `Mult` value is like the whole."""
    if member.marker is Marker.MULT and not member.term.variables <= whole.declared.term.variables:
        return UNKNOWN  # solved when the record was made, which only the runtime has seen
    if member.marker in OWNING and (member.term == ONE or whole.is_loan):
        keep = member.marker is Marker.AFFINE and not whole.is_loan
        return member if keep else _marked_as(member, whole.declared)
    if whole.is_loan and member.marker is None:
        return UNKNOWN
    return member


def positions(flow: Flow, value: Value, site: Site) -> list[Value] | None:
    """The items of a tuple whose length is known."""
    if isinstance(value, Bundle):
        return list(value.items) if value.exact and value.form in (Form.TUPLE, Form.LIST) else None
    if not isinstance(value, Token) or value.consumed_by is not None or value.bare:
        return None
    whole = narrowed(flow, value, site)
    if not isinstance(whole, types.TupleType) or read(whole) is UNKNOWN:
        return None
    if flow.shapes.of(whole).kind is Kind.RESOURCE:
        return None
    found = list(open_up(flow, value, whole, site).values())
    return found if len(found) == len(whole.items) else [None] * len(whole.items)


def item_of(flow: Flow, token: Token) -> Declared:
    """What iterating over a linear container or iterator gives."""
    declared = token.declared
    name = class_name(declared)
    if name in _STREAMS:
        return yields(declared) if not token.is_loan else UNKNOWN
    if name not in _GROUPS or not declared.args:
        return UNKNOWN
    item = flow.shapes.part(declared.args[-1])
    return UNKNOWN if item.marker is Marker.UR else as_part(token, item)


def is_mapping(token: Token) -> bool:
    return len(token.declared.args) == 2


def drain(flow: Flow, token: Token, site: Site) -> None:
    """Run an iterator to its end."""
    if token.is_loan:
        ledger.use(flow, token, site)
    else:
        ledger.consume(flow, token, site, "iterated to the end", "", DRAINED)


def iterate_fully(flow: Flow, value: Value, site: Site) -> None:
    """Give a value to code that iterates over all of it, and takes care of the items."""
    if isinstance(value, Token) and value.bare:
        value.bare.members.add("__iter__")
        shape = shape_at(flow, value)
        if "__iter__" in shape.may_end:
            ledger.settle(flow, value, site)
        elif not shape.outlives("__iter__"):
            bare.use(flow, value, site)
        return
    if isinstance(value, Token) and not value.is_group:
        shape = shape_at(flow, value, site)
        if shape.exhaustible:
            drain(flow, value, site)
            return
        if shape.stubbed and "__iter__" not in shape.consuming | shape.may_end:
            ledger.use(flow, value, site)  # such as the lines of a file
            return
    ledger.escape(flow, value, site)
