"""Calls of classes."""

from __future__ import annotations

from dataclasses import replace

from ...._core.markers import Marker
from ...._core.rules import Kind
from ..._adapter import nodes, reading, types
from ..declarations.annotations import ANY, OWNING, UNKNOWN, Declared
from ..declarations.signatures import Signature
from ..state import ledger
from ..state.flow import Flow
from ..state.values import (
    Argument,
    Bundle,
    Form,
    Token,
    Value,
    mutable,
    tokens,
)
from . import (
    calls,
    libraries,
    summarised,
    transfer,
)
from .calls import Arguments


def construct(
    flow: Flow, info: nodes.TypeInfo, arguments: Arguments, call: nodes.CallExpr
) -> Value:
    linear = reading.is_linear(info)
    if not linear and not flow.file.unit.is_typeshed(info.module_name):
        maker = flow.signatures.member(info, "__new__", call)
        if maker and maker.result.marker is not None:
            maker = maker if maker.receiver else maker.bound()
            return calls.apply(flow, replace(maker, name=info.name), arguments, call)
    if not linear and not any(argument.value for argument in arguments):
        return libraries.call(flow, None, arguments, call)
    shape = flow.shapes.of_class(info)
    if (
        not linear
        and shape.kind is Kind.RECORD
        and (record := _plain_record(flow, info, arguments))
    ):
        return record
    signature = _constructor(flow, info, call)
    if flow.infers and signature is None:
        return summarised.call(flow, call.callee, arguments, call)
    owning = [
        token
        for each in arguments
        if signature and (declared := signature.parameter(each.position, each.name))
        for token in tokens(each.value)
        if declared.marker in OWNING and transfer.is_live(flow, token)
    ]
    calls.apply(flow, signature, arguments, call)
    if not linear or not (shape.consuming or (owning and _marked_fields(flow, info))):
        return None
    token = calls.new_token(flow, call, f"the new {info.name}", owning)
    if isinstance(token, Token):
        token.has_release = None if info.fullname.startswith("linpy.") else False
        if not shape.consuming and all(each.declared.marker is Marker.AFFINE for each in owning):
            ledger.settle(flow, token)
    return token


def _marked_fields(flow: Flow, info: nodes.TypeInfo) -> dict[str, Declared]:
    fields = flow.shapes.fields(types.Instance(info, [ANY] * len(info.defn.type_vars)))
    return {name: field for name, field in fields.items() if field.marked}


def _constructor(flow: Flow, info: nodes.TypeInfo, call: nodes.CallExpr) -> Signature | None:
    """A `@linear` class takes a token for each parameter that is named like a marked field."""
    name = "__new__" if info.is_named_tuple else "__init__"
    symbol = info.get(name)
    signature = flow.signatures.of(symbol.node if symbol else None, True, call)
    if signature is None or not reading.is_linear(info):
        return replace(signature, name=info.name) if signature and signature.strict else None
    fields = _marked_fields(flow, info)
    parameters = [
        field if field and not declared.marked else declared
        for declared, key in zip(signature.parameters, signature.names, strict=True)
        for field in [fields.get(f"{key}") or fields.get(f"_{key}")]
    ]
    marked = signature.marked or any(each.marked for each in parameters)
    return replace(
        signature,
        name=info.name,
        parameters=parameters,
        result=UNKNOWN,
        definition=None,
        marked=marked,
        strict=marked,
    )


def _plain_record(flow: Flow, info: nodes.TypeInfo, arguments: Arguments) -> Value:
    """A record of an undecorated class holds its tokens as a tuple does."""
    fields = reading.record_fields(info) or []
    initializer = info.get("__new__" if info.is_named_tuple else "__init__")
    generated = info.is_named_tuple or (initializer and initializer.plugin_generated)
    if not generated or info.get("__post_init__") or info.get("__attrs_post_init__"):
        return None
    signature = flow.signatures.of(initializer.node, True) if initializer else None
    order = fields if info.is_named_tuple else signature.names if signature else ()
    given: dict[str | None, Value] = {}
    for value, _, position, name in arguments:
        given[name if position is None or position >= len(order) else order[position]] = value
    if not given.keys() <= set(fields) or not all(map(_is_data, arguments)):
        return None
    items = [given.get(name) for name in fields]
    if not any(items):
        return None
    return (
        Bundle(tuple(items), tuple(fields))
        if info.is_named_tuple
        else mutable(Form.RECORD, items, fields)
    )


def _is_data(argument: Argument) -> bool:
    value = argument.value
    return value is None or isinstance(value, (Token, Bundle))
