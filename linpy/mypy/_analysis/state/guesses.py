"""The classes of values that mypy knows only as `Any`, as far as a stub describes them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..._adapter import nodes, types
from ..declarations.stubs import instance_of
from .flow import File

Targets = dict[nodes.CallExpr, tuple[nodes.FuncDef | None, int]]  # as `definition` gives them
_ROUNDS = 3  # how far an argument is followed from function to function


def guess(file: File, node: nodes.Expression) -> types.Instance | None:
    """The type of an expression, if it is an instance of one class."""
    found = types.get_proper_type(file.unit.types.get(node))
    if not file.unit.options.check_untyped_defs and (found is None or type(found) is types.AnyType):
        found = _declared(node)
    if isinstance(found, types.UnionType):
        options = [
            it for it in map(types.get_proper_type, found.items) if type(it) is types.Instance
        ]
        return options[0] if len(options) == 1 else None
    if isinstance(found, types.Instance):
        return found
    if isinstance(found, types.LiteralType):
        return found.fallback
    if isinstance(node, nodes.AwaitExpr):
        return file.guessed.get(node.expr)
    return file.guessed.get(named(file, node) or node) if file.guessed else None


def _declared(node: nodes.Expression) -> types.ProperType | None:
    """What can be told of an expression in a function that mypy has not read."""
    made = getattr(node.callee, "node", None) if isinstance(node, nodes.CallExpr) else None
    if isinstance(made, nodes.TypeInfo):
        return instance_of(made)
    variable = node.node if isinstance(node, nodes.RefExpr) else None
    return types.get_proper_type(variable.type) if isinstance(variable, nodes.Var) else None


def named(file: File, node: nodes.Expression) -> nodes.SymbolNode | None:
    """The definition that a name or an attribute refers to."""
    if isinstance(node, nodes.MemberExpr) and node.node is None:
        owner = guess(file, node.expr)
        symbol = owner.type.get(node.name) if owner else None
        return symbol.node if symbol else None
    return node.node if isinstance(node, nodes.RefExpr) else None


def note(file: File, target: nodes.Expression, value: nodes.Expression) -> None:
    """A variable or an attribute is assigned."""
    found = guess(file, value)
    if found and file.shapes.of(found).stubs and (variable := named(file, target)):
        file.guessed.setdefault(variable, found)


def from_callers(file: File, targets: Targets) -> None:
    """A parameter without an annotation has the class that every call in the file gives it."""
    passed: dict[nodes.Var, list[nodes.Expression]] = {}
    for call, (function, skipped) in targets.items():
        for variable, argument in _unannotated(call, getattr(function, "arguments", ())[skipped:]):
            passed.setdefault(variable, []).append(argument)
    for _ in range(_ROUNDS):
        count = len(file.guessed)
        for variable, arguments in passed.items():
            first, *others = [guess(file, each) for each in arguments]
            if first and file.shapes.of(first).stubs:
                if all(each is None or each.type is first.type for each in others):
                    file.guessed[variable] = first
        if len(file.guessed) == count:
            return


def _unannotated(
    call: nodes.CallExpr, parameters: Sequence[nodes.Argument]
) -> Iterator[tuple[nodes.Var, nodes.Expression]]:
    if not parameters:
        return
    for index, (value, name) in enumerate(zip(call.args, call.arg_names, strict=True)):
        if call.arg_kinds[index].is_star():
            return
        for at, each in enumerate(parameters):
            fits = each.variable.name == name if name else at == index
            if fits and each.type_annotation is None and not each.kind.is_star():
                yield each.variable, value


def definition(file: File, callee: nodes.Expression) -> tuple[nodes.FuncDef | None, int]:
    """The undecorated function that a call runs, and how many parameters the call leaves out."""
    node: nodes.Node | None = named(file, callee)
    skipped = 0
    if isinstance(callee, nodes.MemberExpr) and callee.node is None:
        owner = callee.expr.node if isinstance(callee.expr, nodes.RefExpr) else None
        if isinstance(owner, nodes.TypeInfo):
            node = getattr(owner.get(callee.name), "node", None)
        else:
            skipped = 1
    if isinstance(node, nodes.TypeInfo):
        node, skipped = getattr(node.get("__init__"), "node", None), 1
    if isinstance(node, nodes.Decorator) and (node.func.is_static or node.func.is_class):
        skipped = int(node.func.is_class)
        node = None if node.decorators else node.func
    return (node, skipped) if isinstance(node, nodes.FuncDef) else (None, 0)
