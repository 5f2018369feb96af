"""Shapes as text, with Linear Haskell's arrows."""

from __future__ import annotations

from collections.abc import Sequence

from .markers import Marker
from .shapes import Form, Shape


def arrows(parameters: Sequence[Shape], result: Shape, ascii: bool = False) -> str:
    """A function's type, such as `A ⊸ B → C`."""
    arrow = "->" if ascii else "→"
    steps = []
    for shape in parameters:
        if shape.name == "_":  # a `self` that is not annotated
            shape = shape._replace(name="Self")
        if shape.marker is Marker.LINEAR:
            shape, step = shape.with_marker(None), "%1 ->" if ascii else "⊸"
        elif shape.marker is Marker.MULT:
            shape, step = shape.with_marker(None), f"%{_term(shape, ascii)} {arrow}"
        else:
            shape, step = shape.with_marker(None) if shape.term.many else shape, arrow
        text = spell(shape, ascii)
        compound = shape.optional or shape.form in (Form.CALLABLE, Form.UNION)
        grouped = compound and shape.marker is None
        steps.append(f"({text}) {step}" if grouped else f"{text} {step}")
    return " ".join([*(steps or [f"() {arrow}"]), spell(result, ascii)])


def spell(shape: Shape, ascii: bool = False) -> str:
    args = [spell(arg, ascii) for arg in shape.args]
    if shape.form is Form.CALLABLE:
        text = arrows(shape.args[:-1], shape.args[-1], ascii)
    elif shape.form is Form.UNION:
        text = " | ".join(args)
    elif args and any(arg.form is not Form.ANY or arg.marked for arg in shape.args):
        variadic = shape.form is Form.ITEMS and shape.origin is tuple
        text = f"{shape.name}[{', '.join(args + ['...'] * variadic)}]"
    else:
        text = shape.name
    if shape.optional:
        text += " | None"
    if shape.marker is Marker.MULT:
        return f"Mult[{_term(shape, ascii)}, {text}]"
    return text if shape.marker is None else f"{shape.marker.value}[{text}]"


def _term(shape: Shape, ascii: bool) -> str:
    names = sorted(map(str, shape.term.variables))
    return names[0] if len(names) == 1 else f"({(' * ' if ascii else ' · ').join(names)})"
