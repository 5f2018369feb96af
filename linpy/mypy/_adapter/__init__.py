"""Everything that leans on mypy's internals. The analysis itself only reads nodes and types."""

from .reading import (
    MARKERS_MODULE,
    Unit,
    as_base,
    checked_copy,
    else_is_unreachable,
    expand_once,
    function_bodies,
    is_linear,
    member_type,
    public_names,
    record_fields,
    references,
    self_calls,
)

__all__ = [
    "MARKERS_MODULE",
    "Unit",
    "as_base",
    "checked_copy",
    "else_is_unreachable",
    "expand_once",
    "function_bodies",
    "is_linear",
    "member_type",
    "public_names",
    "record_fields",
    "references",
    "self_calls",
]
