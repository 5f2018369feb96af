"""Compile annotations to shapes.

A string annotation is parsed and its names are looked up, but it is never run: a subscript that
would fail at run time, or a name that only a type checker sees, costs nothing.
"""

from __future__ import annotations

import ast
import builtins
import collections
import functools
import sys
import types
import typing
from collections import abc
from collections.abc import Mapping
from typing import Annotated, Any, ForwardRef, NamedTuple, TypeVar, get_args, get_origin

from .errors import AnnotationError
from .markers import MARKER_NAMES, Marker, Mult
from .multiplicity import MANY, ONE
from .shapes import (
    ANY,
    ELLIPSIS,
    NONE,
    NOT_FOUND,
    Form,
    Shape,
    is_constant,
    is_scalar,
    substitute,
    term_of,
)

_FORMS: dict[Any, str] = {
    **dict.fromkeys((list, set, frozenset, collections.deque, abc.Collection), Form.ITEMS),
    **dict.fromkeys((abc.Sequence, abc.MutableSequence, abc.Set, abc.MutableSet), Form.ITEMS),
    **dict.fromkeys((dict, abc.Mapping, abc.MutableMapping), Form.MAPPING),
    **dict.fromkeys((collections.defaultdict, collections.OrderedDict), Form.MAPPING),
    **dict.fromkeys((abc.Iterable, abc.Iterator, abc.Generator), Form.STREAM),
    **dict.fromkeys((abc.AsyncIterable, abc.AsyncIterator, abc.AsyncGenerator), Form.STREAM),
    **dict.fromkeys((abc.Awaitable, abc.Coroutine), Form.AWAITABLE),
}
_ARITY = {Form.ITEMS: 1, Form.MAPPING: 2, Form.STREAM: 1, Form.AWAITABLE: 1}
_QUALIFIERS = frozenset({"Final", "Required", "NotRequired", "ReadOnly"})
_PARAMETERS = "[parameters]"
# Set on a `@linear` class, to the local names that its annotations may mention.
LINEAR_CLASS = "__linpy_class__"


class _Unknown(NamedTuple):
    name: str


if sys.version_info >= (3, 14):

    def read_deferred(read: abc.Callable[[Any], Mapping[str, Any]]) -> Mapping[str, Any]:
        """What `read` gives, with the text of each annotation that cannot be evaluated.

        Python's own stand-in for `Missing[Linear[int]]` would hide the marker.
        """
        from annotationlib import Format

        try:
            return read(Format.VALUE)
        except Exception:
            texts = read(Format.STRING)
            return {
                name: texts[name] if "ForwardRef(" in repr(found) else found
                for name, found in read(Format.FORWARDREF).items()
            }


def annotations_of(owner: Any) -> Mapping[str, Any]:
    """The annotations that a function or class declares itself, unevaluated where they are."""
    if sys.version_info >= (3, 14):
        import annotationlib

        return read_deferred(lambda form: annotationlib.get_annotations(owner, format=form))
    if isinstance(owner, type):
        found = vars(owner).get("__annotations__")
    else:
        found = getattr(owner, "__annotations__", None)
    return found if isinstance(found, dict) else {}


def module_names(owner: object) -> Mapping[str, Any]:
    return getattr(sys.modules.get(getattr(owner, "__module__", "")), "__dict__", {})


def type_parameters(owner: object) -> dict[str, Any]:
    found = getattr(owner, "__type_params__", ())
    return {each.__name__: each for each in found} if isinstance(found, tuple) else {}


def is_record(cls: type) -> bool:
    return (
        hasattr(cls, "__dataclass_fields__")
        or hasattr(cls, "__attrs_attrs__")
        or (issubclass(cls, tuple) and hasattr(cls, "_fields"))
    )


@functools.lru_cache(maxsize=1024)
def _parse(text: str) -> ast.expr | None:
    try:
        return ast.parse(f"({text}\n)", mode="eval").body
    except (SyntaxError, ValueError):
        return None


class Compiler:
    """Compiles the annotations of one function or class. `scopes` are searched in order."""

    def __init__(self, where: str, *scopes: Mapping[str, Any]) -> None:
        self.where = where
        self.scopes = [*scopes, vars(builtins)]
        self.open: dict[object, Shape] = {}  # aliases being expanded, and what they stand for

    def refuse(self, problem: str, fix: str) -> AnnotationError:
        return AnnotationError(f"{self.where}: {problem}", fix=fix)

    def shape(self, annotation: Any) -> Shape:
        if isinstance(annotation, ForwardRef):
            annotation = annotation.__forward_arg__
        if isinstance(annotation, str):
            node = _parse(annotation)
            return ANY if node is None else self.expand(annotation, lambda: self.node(node))
        if annotation is None or annotation is NONE.origin:
            return NONE
        if annotation is ...:
            return ELLIPSIS
        if isinstance(annotation, _Unknown):
            return Shape(Form.VARIABLE, annotation.name, NOT_FOUND)
        if isinstance(annotation, TypeVar):
            return Shape(Form.VARIABLE, annotation.__name__)
        if isinstance(annotation, list):
            return Shape(Form.TUPLE, _PARAMETERS, None, tuple(map(self.shape, annotation)))
        if _is_init_var(type(annotation)):
            return self.shape(annotation.type)
        if hasattr(annotation, "__supertype__"):
            return self.shape(annotation.__supertype__)._replace(name=annotation.__name__)
        origin, args = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            return self.annotated(self.shape(args[0]), args[1:])
        if _special(origin) == "Literal":
            return self.apply(origin, ())
        return self.apply(annotation if origin is None else origin, tuple(map(self.shape, args)))

    def expand(self, alias: object, compile_: abc.Callable[[], Shape]) -> Shape:
        """Compile something that may mention itself."""
        if alias in self.open:
            return self.open[alias]
        try:
            self.open[alias] = Shape(Form.DATA, "...")
            shape = compile_()
            if shape.plain:
                return shape
            self.open[alias] = ELLIPSIS.with_marker(Marker.LINEAR) if shape.marked else ELLIPSIS
            return compile_() if _mentions_itself(shape) else shape
        finally:
            del self.open[alias]

    def node(self, node: ast.expr) -> Shape:
        if isinstance(node, ast.Constant):
            return self.shape(node.value)
        if isinstance(node, ast.BinOp):
            return _union((self.node(node.left), self.node(node.right)))
        if isinstance(node, ast.List):
            return Shape(Form.TUPLE, _PARAMETERS, None, tuple(map(self.node, node.elts)))
        if not isinstance(node, ast.Subscript):
            return self.shape(self.look_up(node))
        head = self.look_up(node.value)
        items = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        if head is Annotated:
            names = [item for item in items[1:] if isinstance(item, ast.Name | ast.Attribute)]
            return self.annotated(self.node(items[0]), tuple(map(self.look_up, names)))
        args = () if _special(head) == "Literal" else tuple(map(self.node, items))
        if isinstance(head, _Unknown) and any(it.marked for arg in args for it in arg.walk()):
            head = getattr(abc, head.name, head)  # linters move these under `if TYPE_CHECKING:`
        if get_args(head):  # a generic alias, such as `Linear` itself
            return self.instantiate(self.shape(head), head.__parameters__, args)
        return self.apply(get_origin(head) or head, args)

    def look_up(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Name):
            name = node.id
            found = next((scope[name] for scope in self.scopes if name in scope), _Unknown(name))
        elif isinstance(node, ast.Attribute):
            name = node.attr
            found = getattr(self.look_up(node.value), name, _Unknown(name))
        else:
            return Any
        if isinstance(found, _Unknown) and name in MARKER_NAMES:
            raise self.refuse(
                f"`{name}` is not defined when the program runs",
                f"import `{name}` from linpy outside `if TYPE_CHECKING:`",
            )
        return found

    def instantiate(self, generic: Shape, variables: Any, args: tuple[Shape, ...]) -> Shape:
        if generic.form is Form.VARIABLE and generic.marker is not None and args:
            if len(args) > 1:
                raise self.refuse(f"{generic.marker.value} takes one type", "wrap them in a tuple")
            return self.annotated(args[0], (generic.marker,))
        names = [each.__name__ for each in variables]
        return substitute(generic, dict(zip(names, args, strict=False)))

    def annotated(self, shape: Shape, metadata: tuple[Any, ...]) -> Shape:
        for marker in metadata:
            if isinstance(marker, Marker) and marker is not shape.marker:
                if marker is Marker.LINEAR and shape.marker is Marker.UR:
                    continue
                if shape.marker is not None or (marker is Marker.UR and _owes(shape)):
                    raise self.refuse(
                        f"{marker.value}[...] contradicts the marker inside it", "keep one of them"
                    )
                shape = shape.with_marker(marker)
        return shape

    def mult(self, args: tuple[Shape, ...]) -> Shape:
        term = term_of(args[0]) if len(args) == 2 else None
        if term is None or args[1].marker is not None:
            raise self.refuse(
                "Mult takes a multiplicity and an unmarked type",
                "write Mult[P, T], where P is One, Many, a TypeVar, Times[P, Q] or Plus[P, Q]",
            )
        marker = {ONE: Marker.LINEAR, MANY: Marker.UR}.get(term, Marker.MULT)
        return args[1].with_marker(marker, term)

    def alias(self, alias: Any, args: tuple[Shape, ...]) -> Shape:
        try:
            value = alias.__value__
        except NameError as error:
            return self.shape(self.look_up(ast.Name(error.name or alias.__name__)))
        self.scopes.insert(0, module_names(alias))
        try:
            shape = self.expand(alias, lambda: self.shape(value))
        finally:
            del self.scopes[0]
        return self.instantiate(shape, alias.__type_params__, args) if args else shape

    def apply(self, head: Any, args: tuple[Shape, ...]) -> Shape:
        special = _special(head)
        name = head.name if isinstance(head, _Unknown) else getattr(head, "__name__", special)
        if head is Mult:
            return self.mult(args)
        if type(head).__name__ == "TypeAliasType":
            return self.alias(head, args)
        if head is types.UnionType or special in ("Union", "Optional"):
            return _union((*args, NONE) if special == "Optional" else args)
        if args and (special in _QUALIFIERS or _is_init_var(head)):
            return args[0]
        if head is Any or head is object or typing.is_typeddict(head):
            return ANY._replace(name=name)
        if special in ("Literal", "LiteralString", "NoReturn", "Never"):
            return Shape(Form.DATA, special)
        if head is abc.Callable:
            listed = len(args) == 2 and args[0].name == _PARAMETERS
            parameters = args[0].args if listed else self.unmarked("Callable", args[:-1], ELLIPSIS)
            return Shape(Form.CALLABLE, "Callable", head, (*parameters, args[-1] if args else ANY))
        if head is tuple:
            if args and args[-1] is not ELLIPSIS:
                return Shape(Form.TUPLE, "tuple", tuple, args)
            return Shape(Form.ITEMS, "tuple", tuple, args[:1] or (ANY,))
        if isinstance(head, type):
            if head in _FORMS:
                return self.collection(head, args)
            if is_scalar(head) or is_constant(head):
                return Shape(Form.DATA, name, head)
            if is_record(head) or hasattr(head, LINEAR_CLASS) or hasattr(head, "__linpy_holds__"):
                return Shape(Form.CLASS, name, head, args)
        self.unmarked(name, args)
        return Shape(Form.CLASS, name or "?", head if isinstance(head, type) else None, args)

    def collection(self, head: type, args: tuple[Shape, ...]) -> Shape:
        form = _FORMS[head]
        args += (ANY,) * (_ARITY[form] - len(args))
        if form is Form.MAPPING:
            self.unmarked("the key of " + head.__name__, args[:1])
        elif form is Form.AWAITABLE:
            self.unmarked(head.__name__, args[:-1])
            args = args[-1:]
        return Shape(form, head.__name__, head, args)

    def unmarked(self, name: str, args: tuple[Shape, ...], *then: Shape) -> tuple[Shape, ...]:
        if any(arg.marked for arg in args):
            raise self.refuse(
                f"a marker inside {name}[...] has no meaning, as linpy cannot see into it",
                "mark the whole value, or use `handoff` for tokens that pass through it",
            )
        return then


def _is_init_var(cls: object) -> bool:
    module = sys.modules.get("dataclasses")  # whoever uses it has imported it
    return module is not None and cls is module.InitVar


def _special(head: object) -> str:
    """The name of one of typing's special forms."""
    if getattr(head, "__module__", None) not in ("typing", "typing_extensions"):
        return ""
    return getattr(head, "_name", None) or getattr(head, "__name__", "")


def _union(options: tuple[Shape, ...]) -> Shape:
    flat = [
        each
        for option in options
        for each in (option.args if option.form is Form.UNION and not option.marker else [option])
    ]
    rest = tuple(each for each in flat if each is not NONE)
    if not rest:
        return NONE
    shape = rest[0] if len(rest) == 1 else Shape(Form.UNION, "Union", None, rest)
    optional = len(rest) < len(flat) or any(option.optional for option in options)
    return shape._replace(optional=optional)


def _owes(shape: Shape) -> bool:
    inner = shape.form is not Form.CALLABLE and any(map(_owes, shape.args))
    return inner or shape.marker not in (None, Marker.UR)


def _mentions_itself(shape: Shape) -> bool:
    return (shape.form is Form.DATA and shape.name == "...") or any(
        map(_mentions_itself, shape.args)
    )
