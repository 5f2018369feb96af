"""The classes and functions of one stub file."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping

from ..markers import Marker
from .annotations import SIGNS, Annotations
from .files import parse
from .model import StubClass, StubCondition, StubMember, StubModule, StubParameter, StubType

_Function = ast.FunctionDef | ast.AsyncFunctionDef
_Decorators = Mapping[str, tuple[str, ...]]
_OURS = ("may_end", "owes", "repeatable", "reusable")


def read_module(module: str, path: str) -> StubModule:
    body = parse(path).body
    reader = _Reader(module, path)
    for node in _statements(body):
        reader.learn(node)
    return StubModule(module, path, tuple(reader.classes(body, "")), reader.members(body, ""))


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """A block's statements, with both arms of version checks."""
    for node in body:
        if isinstance(node, ast.If):
            yield from _statements(node.body + node.orelse)
        else:
            yield node


class _Reader(Annotations):
    def __init__(self, module: str, path: str) -> None:
        super().__init__(path)
        self.module = module

    def classes(self, body: list[ast.stmt], prefix: str) -> Iterator[StubClass]:
        for node in _statements(body):
            if isinstance(node, ast.ClassDef):
                found = self.members(node.body, node.name)
                found = {
                    name: _with_pool(member, found, node.name) for name, member in found.items()
                }
                yield StubClass(
                    self.module,
                    prefix + node.name,
                    self.path,
                    node.lineno,
                    members={name: it for name, it in found.items() if not it.is_static},
                    conditional=node not in body,
                    functions={name: it for name, it in found.items() if it.is_static},
                    reusable="reusable" in self.decorators(node),
                )
                yield from self.classes(node.body, f"{prefix}{node.name}.")

    def members(self, body: list[ast.stmt], owner: str) -> dict[str, StubMember]:
        """What a class or, with no `owner`, a module defines."""
        found: dict[str, StubMember] = {}
        for node in _statements(body):
            conditional = node not in body
            if isinstance(node, _Function):
                member = self.function(node, owner)._replace(conditional=conditional)
                if "overload" in self.decorators(node):
                    earlier = found[node.name].overloads if node.name in found else ()
                    member = member._replace(overloads=(*earlier, member))
                found[node.name] = member
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name) and owner:
                member = self.attribute(node, node.target.id, node.annotation)
                found[member.name] = member._replace(conditional=conditional)
            elif isinstance(node, ast.Assign) and self.name(node.value) in found:
                original = found[self.name(node.value)]
                for name in map(self.name, node.targets):
                    found[name] = _alias(original, name, node.lineno, conditional)
        return found

    def decorators(self, node: _Function | ast.ClassDef) -> _Decorators:
        """Each decorator's name and, for those of linpy, the methods that it names."""
        found = {}
        for each in node.decorator_list:
            name = self.name(each.func if isinstance(each, ast.Call) else each)
            given = each.args if isinstance(each, ast.Call) and name in _OURS else []
            names = [arg.value for arg in given if isinstance(arg, ast.Constant)]
            found[name] = tuple(it for it in names if isinstance(it, str))
            if len(found[name]) < len(given) or (name == "owes" and not given):
                raise self.error(each, f'`@{name}` takes methods in quotes, as in `@{name}("end")`')
            if name in _OURS and (name == "reusable") != isinstance(node, ast.ClassDef):
                place = "a class" if name == "reusable" else "a method"
                raise self.error(each, f"`@{name}` belongs on {place}")
        return found

    def payer(self, node: _Function) -> str:
        """The `by` of `@owes`, the only keyword that linpy's decorators take."""
        for call in node.decorator_list:
            if isinstance(call, ast.Call) and (name := self.name(call.func)) in _OURS:
                for keyword in call.keywords:
                    value = getattr(keyword.value, "value", None)
                    if (name, keyword.arg) != ("owes", "by") or not isinstance(value, str):
                        raise self.error(call, 'the only keyword is that of `@owes(by="name")`')
                    return value
        return ""

    def attribute(self, node: ast.stmt, name: str, annotation: ast.expr | None) -> StubMember:
        member = _with_result(name, node.lineno, self.type(annotation))
        if any(it.marker in (Marker.LINEAR, Marker.AFFINE) for it in member.result.walk()):
            raise self.error(node, f"`{name}` can be read twice, so it can only be a Borrow")
        return member._replace(outlives=member.outlives or member.result.marker is Marker.UR)

    def function(self, node: _Function, owner: str) -> StubMember:
        decorators = self.decorators(node)
        if decorators.keys() & {"property", "cached_property"}:
            member = self.attribute(node, node.name, node.returns)
        else:
            member = _with_result(node.name, node.lineno, self.type(node.returns))
            member = member._replace(
                is_method=True, is_async=isinstance(node, ast.AsyncFunctionDef)
            )
        is_bound = bool(owner) and "staticmethod" not in decorators
        is_static = not is_bound or "classmethod" in decorators or node.name == "__new__"
        receiver = None if is_static else self.receiver(node, owner)
        consumes = receiver in (Marker.LINEAR, Marker.AFFINE)
        places = self.places(node, skip=is_bound)
        parameters = tuple(filter(None, (self.parameter(at, arg) for at, arg, _ in places)))
        if "repeatable" in decorators and not consumes and not any(it.takes for it in parameters):
            raise self.error(node, f"`{node.name}` ends nothing, so it cannot be `@repeatable`")
        return member._replace(
            is_static=is_static,
            consumes=consumes,
            parameters=parameters,
            outlives=member.outlives or receiver in (Marker.UR, Marker.AFFINE),
            repeatable="repeatable" in decorators or receiver is Marker.AFFINE,
            may_end=decorators.get("may_end") == (),
            may_end_results=decorators.get("may_end", ()),
            owes=decorators.get("owes", ()),
            owes_by=self.payer(node),
            conditions=tuple(self.conditions(places)) if "overload" in decorators else (),
        )

    def receiver(self, node: _Function, owner: str) -> Marker | None:
        positional = node.args.posonlyargs + node.args.args
        if not positional:
            raise self.error(node, f"`{node.name}` has no `self`; is it a `@staticmethod`?")
        declared = self.type(positional[0].annotation)
        inside = [each.name for each in declared.args]
        if declared.marker is None and declared.name != owner and inside == [owner]:
            problem = f"`{declared.name}` is not a marker; did you mean `Linear[{owner}]`?"
            raise self.error(node, problem)
        return declared.marker

    def places(self, node: _Function, skip: bool) -> list[tuple[int | None, ast.arg, bool]]:
        """Each named parameter after `self`, with its position and whether it has a default."""
        for rest in (node.args.vararg, node.args.kwarg):
            if rest is not None and self.type(rest.annotation).marked:
                raise self.error(rest, f"a stub cannot mark the variadic `{rest.arg}`")
        positional = (node.args.posonlyargs + node.args.args)[skip:]
        required = len(positional) - len(node.args.defaults)
        keywords = zip(node.args.kwonlyargs, node.args.kw_defaults, strict=True)
        return [
            *((at, arg, at >= required) for at, arg in enumerate(positional)),
            *((None, arg, default is not None) for arg, default in keywords),
        ]

    def parameter(self, position: int | None, arg: ast.arg) -> StubParameter | None:
        declared = self.type(arg.annotation)
        for option in declared.options:
            if option.marker is not None:
                return StubParameter(arg.arg, position, option.marker, option)
        if declared.marked:
            raise self.error(arg, f"a stub marks all of `{arg.arg}` or none of it")
        return None

    def conditions(self, places: list[tuple[int | None, ast.arg, bool]]) -> Iterator[StubCondition]:
        for position, arg, optional in places:
            declared = self.type(arg.annotation)
            if all(option.name in ("Literal", "None") for option in declared.options):
                yield StubCondition(arg.arg, position, declared, optional)


def _with_result(name: str, line: int, declared: StubType) -> StubMember:
    if declared.name in SIGNS and declared.args:
        sign = StubMember(name, line, StubType(Marker.UR), outlives=True, ended=declared.args[0])
        return sign._replace(is_proof=declared.name == "Exhausted")
    return StubMember(name, line, declared)


def _alias(member: StubMember, name: str, line: int, conditional: bool) -> StubMember:
    overloads = tuple(_alias(each, name, line, conditional) for each in member.overloads)
    return member._replace(name=name, line=line, conditional=conditional, overloads=overloads)


def _with_pool(member: StubMember, siblings: Mapping[str, StubMember], owner: str) -> StubMember:
    """A class is a pool of whatever one method hands out and another just takes back."""
    given = member.result.awaited or member.result
    kinds = {each.name for each in given.options if each.marker is Marker.LINEAR} - {owner}
    returned_to = tuple(
        name
        for name, other in siblings.items()
        if not (member.is_static or other.is_static or other.consumes or other.result.marked)
        and any(each.takes and each.type.name in kinds for each in other.parameters)
    )
    overloads = tuple(_with_pool(each, siblings, owner) for each in member.overloads)
    return member._replace(returned_to=returned_to, overloads=overloads)
