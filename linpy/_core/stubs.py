"""The reader of ownership stubs, shared by the runtime and the mypy plugin.

A stub is parsed, never run. Its path below the stub folder names the module that it describes.
"""

from __future__ import annotations

import ast
import os
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .markers import MARKER_NAMES, Marker

_PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
_CARRIERS = frozenset({"tuple", "list", "Union", "Optional"})


class StubError(ValueError):
    """A stub that cannot be used. The message starts with its file and line."""


class StubType(NamedTuple):
    """An annotation: `Linear[tuple[a, b]]` is `(Marker.LINEAR, "tuple", (a, b))`."""

    marker: Marker | None = None
    name: str = ""
    args: tuple[StubType, ...] = ()

    @property
    def marked(self) -> bool:
        return self.marker is not None or any(arg.marked for arg in self.args)


class StubParameter(NamedTuple):
    name: str
    position: int | None  # not counting `self`; None if it is keyword-only
    marker: Marker


class StubMember(NamedTuple):
    """A method, or an attribute whose type is `result`."""

    name: str
    line: int
    result: StubType
    is_method: bool = False
    is_async: bool = False
    consumes: bool = False
    parameters: tuple[StubParameter, ...] = ()  # the marked ones
    outlives: bool = False  # it may be used once the value has ended: `Ur`, or an `Affine` self
    conditional: bool = False  # it stands under an `if`, so the real class may lack it


class StubClass(NamedTuple):
    module: str
    name: str  # dotted if the class is nested
    path: str
    line: int
    members: Mapping[str, StubMember]
    conditional: bool = False


def bundled_folder() -> str:
    """The stubs that ship with linpy: inside the installed package, or beside a checkout's."""
    installed = os.path.join(_PACKAGE, "_stubs")
    return installed if os.path.isdir(installed) else os.path.join(_PACKAGE, os.pardir, "stubs")


def find_stubs(path: str | os.PathLike[str]) -> dict[str, str]:
    """Map module names to files, for one `.pyi` file or a folder of them."""
    root = os.path.abspath(path)
    if os.path.isfile(root):
        if not root.endswith(".pyi"):
            raise StubError(f"{root}: a stub's name must end in .pyi")
        return {os.path.basename(root).removesuffix(".pyi"): root}
    if not os.path.isdir(root):
        raise StubError(f"{root}: no such stub file or folder")
    found = {}
    for folder, _, names in sorted(os.walk(root)):
        for name in sorted(names):
            if name.endswith(".pyi") and not name.startswith("."):
                file = os.path.join(folder, name)
                module = os.path.relpath(file, root).removesuffix(".pyi").replace(os.sep, ".")
                found[module.removesuffix(".__init__")] = file
    if not found:
        raise StubError(f"{root}: this folder holds no .pyi file")
    return found


def read_stub(module: str, path: str) -> list[StubClass]:
    """The classes of one stub file."""
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError as error:
        raise StubError(f"{path}: {error.strerror}") from None
    try:
        tree = ast.parse(_decoded(source, path), path)
    except SyntaxError as error:
        raise StubError(f"{path}:{error.lineno or 1}: {error.msg}") from None
    return list(_Reader(module, path).classes(tree.body, ""))


def _decoded(source: bytes, path: str) -> str:
    """Only comments and docstrings go beyond ASCII, so the exact 8-bit encoding does not matter."""
    wide = source.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = source.decode("utf-16" if wide else "utf-8-sig", "replace")
    if "\0" in text:
        raise StubError(f"{path}:1: this file is not UTF-8 text; save it as UTF-8")
    return text


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """A block's statements, with both arms of version checks."""
    for node in body:
        if isinstance(node, ast.If):
            yield from _statements(node.body + node.orelse)
        else:
            yield node


class _Reader:
    def __init__(self, module: str, path: str) -> None:
        self.module = module
        self.path = path
        self.renamed: dict[str, str] = {}
        self.aliases: dict[str, StubType] = {}

    def error(self, node: ast.stmt | ast.expr | ast.arg, problem: str) -> StubError:
        return StubError(f"{self.path}:{node.lineno}: {problem}")

    def classes(self, body: list[ast.stmt], prefix: str) -> Iterator[StubClass]:
        for node in _statements(body):
            if isinstance(node, ast.ClassDef):
                name = prefix + node.name
                members = {member.name: member for member in self.members(node)}
                guarded = node not in body
                yield StubClass(self.module, name, self.path, node.lineno, members, guarded)
                yield from self.classes(node.body, name + ".")
            elif not prefix:
                self.top_level(node)

    def top_level(self, node: ast.stmt) -> None:
        if isinstance(node, ast.ImportFrom):
            self.renamed.update((each.asname, each.name) for each in node.names if each.asname)
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if isinstance(target, ast.Name) and isinstance(node.value, ast.Subscript | ast.BinOp):
                self.aliases[target.id] = self.type(node.value)
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            annotations = [arg.annotation for arg in ast.walk(node) if isinstance(arg, ast.arg)]
            if any(self.type(each).marked for each in [*annotations, node.returns]):
                raise self.error(node, f"`{node.name}` is not a method; stubs describe classes")

    def members(self, owner: ast.ClassDef) -> Iterator[StubMember]:
        for node in _statements(owner.body):
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
                yield self.method(node, owner.name)._replace(conditional=node not in owner.body)
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                yield self.attribute(node, node.target.id, node.annotation)

    def attribute(self, node: ast.stmt, name: str, annotation: ast.expr | None) -> StubMember:
        result = self.type(annotation)
        if any(each.marker not in (None, Marker.BORROW, Marker.UR) for each in _walk(result)):
            raise self.error(node, f"`{name}` can be read twice, so it can only be a Borrow")
        return StubMember(name, node.lineno, result, outlives=result.marker is Marker.UR)

    def method(self, node: ast.FunctionDef | ast.AsyncFunctionDef, owner: str) -> StubMember:
        decorators = {self.name(each) for each in node.decorator_list}
        if decorators & {"property", "cached_property"}:
            return self.attribute(node, node.name, node.returns)
        positional = node.args.posonlyargs + node.args.args
        if not positional or decorators & {"staticmethod", "classmethod"}:
            raise self.error(node, f"`{node.name}` has no `self`; stubs describe instance methods")
        receiver, around, inside = self.type(positional[0].annotation)
        if receiver is None and around != owner and [each.name for each in inside] == [owner]:
            raise self.error(node, f"`{around}` is not a marker; did you mean `Linear[{owner}]`?")
        for rest in (node.args.vararg, node.args.kwarg):
            if rest is not None and self.type(rest.annotation).marked:
                raise self.error(rest, f"a stub cannot mark the variadic `{rest.arg}`")
        places = [*enumerate(positional[1:]), *((None, arg) for arg in node.args.kwonlyargs)]
        parameters = [self.parameter(position, arg) for position, arg in places]
        return StubMember(
            node.name,
            node.lineno,
            self.type(node.returns),
            is_method=True,
            is_async=isinstance(node, ast.AsyncFunctionDef),
            consumes=receiver in (Marker.LINEAR, Marker.AFFINE),
            outlives=receiver in (Marker.UR, Marker.AFFINE),
            parameters=tuple(each for each in parameters if each is not None),
        )

    def parameter(self, position: int | None, arg: ast.arg) -> StubParameter | None:
        declared = self.type(arg.annotation)
        options = declared.args if declared.name == "Union" and not declared.marker else [declared]
        for option in options:
            if option.marker is not None:
                return StubParameter(arg.arg, position, option.marker)
        if declared.marked:
            raise self.error(arg, f"a stub marks all of `{arg.arg}` or none of it")
        return None

    def name(self, node: ast.expr) -> str:
        if isinstance(node, ast.Attribute):
            return node.attr
        return self.renamed.get(node.id, node.id) if isinstance(node, ast.Name) else ""

    def type(self, node: ast.expr | None) -> StubType:
        if node is None:
            return StubType()
        if isinstance(node, ast.Constant):
            return self.quoted(node) if isinstance(node.value, str) else self.constant(node)
        if isinstance(node, ast.BinOp):
            return StubType(None, "Union", (self.type(node.left), self.type(node.right)))
        if isinstance(node, ast.Subscript):
            return self.subscript(node)
        name = self.name(node)
        if name in MARKER_NAMES:
            raise self.error(node, f"`{name}` needs a type, as in `{name}[Connection]`")
        return self.aliases.get(name) or StubType(None, name)

    def constant(self, node: ast.Constant) -> StubType:
        return StubType(None, "..." if node.value is ... else str(node.value))

    def quoted(self, node: ast.Constant) -> StubType:
        try:
            inner = ast.parse(str(node.value).strip(), mode="eval").body
        except SyntaxError:
            raise self.error(node, f"{node.value!r} is not a type") from None
        return self.type(ast.increment_lineno(inner, node.lineno - 1))

    def subscript(self, node: ast.Subscript) -> StubType:
        name = self.name(node.value)
        name = {"Tuple": "tuple", "List": "list"}.get(name, name)
        if name == "Literal":
            return StubType(None, name)
        items = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        args = tuple(self.type(item) for item in items)
        if name in MARKER_NAMES:
            if name == "Mult" or len(args) != 1 or args[0].marker is not None:
                raise self.error(
                    node, "a stub's markers are Linear, Affine, Borrow or Ur of a type"
                )
            return args[0]._replace(marker=Marker(name))
        if name not in _CARRIERS and any(arg.marked for arg in args):
            raise self.error(node, f"a marker inside `{name}[...]` has no meaning in a stub")
        if name == "Optional":
            return StubType(None, "Union", (*args, StubType(None, "None")))
        return StubType(None, name, args)


def _walk(declared: StubType) -> Iterator[StubType]:
    yield declared
    for arg in declared.args:
        yield from _walk(arg)
