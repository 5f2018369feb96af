"""Results that have no marker, but that the body of a `@linear` function shows to be tokens."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import replace

from ...._core.markers import Marker
from ..._adapter import nodes
from ..declarations.annotations import UNKNOWN, Declared
from ..declarations.signatures import Signature
from ..declarations.summaries import ITEMS, WHOLE, Summary
from ..state import parts
from ..state.flow import Flow
from ..state.values import Form, Source, Token, Value, mutable
from .generics import Matched


def _is_token(value: Value) -> bool:
    return isinstance(value, Token) and not (value.bare or value.may_be_plain or value.is_loan)


def given_tokens(matched: Matched) -> list[Declared]:
    return [declared for argument, declared in matched if _is_token(argument.value)]


def has_plain(matched: Matched) -> bool:
    """Whether a marked parameter may have been given no token. What came in plain leaves plain."""
    return any(
        declared.marked
        and declared.result is None
        and declared.marker not in (Marker.BORROW, Marker.UR)
        and not _is_token(argument.value)
        for argument, declared in matched
    )


def _summary(flow: Flow, signature: Signature) -> Summary | None:
    result = signature.result.awaited or signature.result
    if signature.definition is None or signature.library or result.marked:
        return None
    return flow.file.summary_of(signature.definition)


def marked(flow: Flow, signature: Signature, makers: Set[int]) -> Declared:
    """A result's annotation, with markers added. `makers` are the callbacks that give tokens."""
    result, summary = signature.result, _summary(flow, signature)
    if summary is None or summary.fields:
        return result
    names = {None, *(signature.names[at] for at in makers)}
    places = {it.position for it in summary.gifts if not it.class_name and it.callback in names}
    inner = result.awaited or result
    if WHOLE in places:
        inner = inner.marked_as(Marker.LINEAR)
    elif ITEMS in places and parts.is_group(inner):
        inner = _with_markers(inner, {len(inner.args) - 1})
    elif places and inner.is_tuple and summary.width == len(inner.args):
        inner = _with_markers(inner, places)
    else:
        return result
    return (
        replace(result, args=(*result.args[:-1], inner), marked=True) if result.awaited else inner
    )


def _with_markers(whole: Declared, places: Set[int]) -> Declared:
    args = [it.marked_as(Marker.LINEAR) if at in places else it for at, it in enumerate(whole.args)]
    return replace(whole, args=tuple(args), marked=True)


def record(
    flow: Flow, signature: Signature, call: nodes.Expression, taken: Sequence[Token]
) -> Value:
    """The plain record that a call gives, if some of its fields are tokens."""
    summary = _summary(flow, signature)
    if summary is None or not summary.fields or signature.result.awaited:
        return None
    declared = flow.shapes.fields(flow.type_of(call) or signature.result.type)
    depth = min([flow.depth, *(token.depth for token in taken)])
    items: list[Value] = [None] * len(summary.fields)
    for gift in (it for it in summary.gifts if not it.class_name and it.callback is None):
        name = summary.fields[gift.position]
        source = Source(f'field "{name}" of the result of {signature.name}()', depth, tuple(taken))
        field = declared.get(name, UNKNOWN).marked_as(Marker.LINEAR)
        items[gift.position] = parts.make(flow, field, call, source)
    return mutable(Form.RECORD, items, summary.fields) if any(items) else None
