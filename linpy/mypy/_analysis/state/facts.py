"""Tests on locals. Two that are alike agree, so `if c: a` and `if not c: b` are one choice."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from ...._core.rules import Kind
from ..._adapter import nodes, types
from . import ledger
from .env import Env
from .flow import Flow
from .values import Known, Switch

CONSTANTS = {"builtins.True": True, "builtins.False": False, "builtins.None": False}
_NEGATIONS = {"is not": "is", "!=": "==", "<=": ">", ">=": "<", "not in": "in"}
_NONE = ("builtins.None",)
_KNOWN = (Known(False), Known(True))
Paths = tuple[Env | None, Env | None]


class Fact(NamedTuple):
    key: Hashable  # the test, in its positive form
    variables: list[Hashable]  # it is forgotten when one of them is rebound
    positive: bool
    firm: bool  # only rebinding can change the answer, so the other answer is ruled out


def constant(node: nodes.Expression) -> bool | None:
    if isinstance(node, nodes.NameExpr):
        return CONSTANTS.get(node.fullname)
    return bool(node.value) if isinstance(node, nodes.IntExpr) else None


def _spell(flow: Flow, node: nodes.Expression, variables: list[Hashable]) -> Hashable:
    """An expression that calls nothing, as a key. None for any other."""
    if isinstance(node, nodes.NameExpr):
        if not ledger.is_local(flow, node):
            return (node.fullname,) if node.kind == nodes.GDEF else None
        variables.append(node.node)
        return None if node.node in flow.shared else node.node
    if isinstance(node, (nodes.IntExpr, nodes.StrExpr)):
        return ("=", node.value)
    parts: list[nodes.Expression]
    if isinstance(node, nodes.MemberExpr):
        label, parts = f".{node.name}", [node.expr]
    elif isinstance(node, nodes.ComparisonExpr):
        label, parts = " ".join(node.operators), node.operands
    elif isinstance(node, nodes.OpExpr):
        label, parts = node.op, [node.left, node.right]
    elif isinstance(node, nodes.UnaryExpr):
        label, parts = node.op, [node.expr]
    elif isinstance(node, (nodes.TupleExpr, nodes.ListExpr, nodes.SetExpr)):
        label, parts = ",", node.items
    else:
        return None
    keys = [_spell(flow, part, variables) for part in parts]
    return None if None in keys else (label, *keys)


def _fact(flow: Flow, node: nodes.Expression) -> Fact | None:
    variables: list[Hashable] = []
    positive = True
    key: Hashable
    if isinstance(node, nodes.ComparisonExpr) and len(node.operands) == 2:
        operator, (subject, other) = node.operators[0], node.operands
        sides = _spell(flow, subject, variables), _spell(flow, other, variables)
        key = None if None in sides else (_NEGATIONS.get(operator, operator), *sides)
        positive = operator not in _NEGATIONS
        firm = isinstance(other, nodes.StrExpr) or constant(other) is not None
    else:
        subject, key = node, _spell(flow, node, variables)
        key = key and ("truth", key)
        firm = flow.shapes.of(flow.types.get(node)).kind in (Kind.CONSTANT, Kind.SCALAR)
    is_name = isinstance(subject, nodes.NameExpr)
    if key is None or not variables or (is_name and variables[0] in flow.env.values):
        return None
    return Fact(key, variables, positive, firm and is_name)


def _remember(flow: Flow, env: Env, key: Hashable, variables: list[Hashable], truth: bool) -> None:
    for variable in variables:
        flow.facts.setdefault(variable, set()).add(key)
    env.bind(key, _KNOWN[truth])


def correlate(flow: Flow, node: nodes.Expression, true: Env | None, false: Env | None) -> Paths:
    """Tie a test to the last one like it. Returns its two sides, with what they now know."""
    fact = _fact(flow, node)
    if fact is None:
        return true, false
    return _learn(flow, true, fact, fact.positive), _learn(flow, false, fact, not fact.positive)


def _learn(flow: Flow, env: Env | None, fact: Fact, truth: bool) -> Env | None:
    earlier = env.values.get(fact.key) if env else None
    if env is None or (fact.firm and earlier is _KNOWN[not truth]):
        return None
    if isinstance(earlier, Switch):
        for token, (joined, if_true, if_false) in earlier.states.items():
            if env.state(token) == joined:
                env.put(token, if_true if truth else if_false)
    _remember(flow, env, fact.key, fact.variables, truth)
    for flag, positive in flow.saved_tests.get(fact.key, ()):
        if env.values.get((fact.key, flag, positive)) is _KNOWN[True]:
            _remember(flow, env, ("truth", flag), [flag], truth == positive)
    return env


def note_assignment(flow: Flow, target: nodes.NameExpr, value: nodes.Expression) -> None:
    """A flag, or a variable that is None until something happens, will tell the paths apart."""
    variable, env = target.node, flow.env
    if not ledger.is_local(flow, target) or variable in flow.shared:
        return
    is_none = ("is", variable, _NONE)
    if isinstance(value, nodes.NameExpr) and value.fullname in CONSTANTS:
        none = value.fullname == "builtins.None"
        key = is_none if none else ("truth", variable)
        _remember(flow, env, key, [variable], none or CONSTANTS[value.fullname])
    elif isinstance(value, nodes.ComparisonExpr):  # as in `owns = out is None`
        fact = _fact(flow, value)
        if fact and variable not in fact.variables:
            flow.saved_tests.setdefault(fact.key, set()).add((variable, fact.positive))
            link = (fact.key, variable, fact.positive)
            _remember(flow, env, link, [variable, *fact.variables], True)
    elif is_none in flow.facts.get(variable, ()):
        found = flow.type_of(value)
        if isinstance(found, types.Instance) and not found.type.is_protocol and found.type.bases:
            _remember(flow, env, is_none, [variable], False)
