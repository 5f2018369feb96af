"""The annotations of one stub file."""

from __future__ import annotations

import ast

from ..markers import MARKER_NAMES, Marker
from .model import StubError, StubType

SIGNS = ("Ended", "Exhausted")
_SPELLINGS = {
    "Tuple": "tuple",
    "List": "list",
    "Never": "NoReturn",
    "AbstractContextManager": "ContextManager",
    "AbstractAsyncContextManager": "AsyncContextManager",
}
# The types that may have a marker inside.
_CARRIERS = frozenset(
    {"tuple", "list", "Union", "Optional", "Awaitable", "ContextManager", "AsyncContextManager"}
)


class Annotations:
    def __init__(self, path: str) -> None:
        self.path = path
        self.renamed: dict[str, str] = {}
        self.aliases: dict[str, StubType] = {}

    def error(self, node: ast.stmt | ast.expr | ast.arg, problem: str) -> StubError:
        return StubError(f"{self.path}:{node.lineno}: {problem}")

    def learn(self, node: ast.stmt) -> None:
        """Take note of an import under another name, or of a type alias."""
        if isinstance(node, ast.ImportFrom):
            self.renamed.update((each.asname, each.name) for each in node.names if each.asname)
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if isinstance(target, ast.Name) and isinstance(node.value, ast.Subscript | ast.BinOp):
                self.aliases[target.id] = self.type(node.value)

    def name(self, node: ast.expr) -> str:
        name = ""
        if isinstance(node, ast.Attribute):
            name = node.attr
        elif isinstance(node, ast.Name):
            name = self.renamed.get(node.id, node.id)
        return _SPELLINGS.get(name, name)

    def type(self, node: ast.expr | None) -> StubType:
        if node is None:
            return StubType()
        if isinstance(node, ast.Constant):
            if isinstance(node.value, str):
                return self._quoted(node)
            return StubType(None, "..." if node.value is ... else str(node.value))
        if isinstance(node, ast.BinOp):
            return StubType(None, "Union", (self.type(node.left), self.type(node.right)))
        if isinstance(node, ast.Subscript):
            return self._subscript(node)
        name = self.name(node)
        if name in MARKER_NAMES:
            raise self.error(node, f"`{name}` needs a type, as in `{name}[Connection]`")
        if name in SIGNS:
            raise self.error(node, f"`{name}` needs a type, as in `{name}[Literal[True]]`")
        return self.aliases.get(name) or StubType(None, name)

    def _quoted(self, node: ast.Constant) -> StubType:
        try:
            inner = ast.parse(str(node.value).strip(), mode="eval").body
        except SyntaxError:
            raise self.error(node, f"{node.value!r} is not a type") from None
        return self.type(ast.increment_lineno(inner, node.lineno - 1))

    def _subscript(self, node: ast.Subscript) -> StubType:
        name = self.name(node.value)
        items = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        if name == "Literal":
            return _literal(items)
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


def _literal(items: list[ast.expr]) -> StubType:
    try:
        return StubType(None, "Literal", values=tuple(map(ast.literal_eval, items)))
    except ValueError:  # an enum's member, whose value only running the stub would tell
        return StubType()
