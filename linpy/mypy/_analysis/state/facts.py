"""What tests have shown of plain values, so that `if n > 0: a` and `if n < 1: b` are one choice."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from ...._core.rules import Kind
from ..._adapter import nodes, types
from . import ledger
from .env import Env, merge
from .flow import Flow
from .predicates import TRUE, Member, Test, equals, is_possible
from .values import UNTRACKED, Case, Cases, Token

CONSTANTS = {"builtins.True": True, "builtins.False": False, "builtins.None": None}
_NEGATIONS = {"is not": "is", "!=": "==", "<=": ">", ">=": "<", "not in": "in"}
_PURE = ("builtins.len", "builtins.isinstance", "builtins.bool", "builtins.hasattr")
_UNKNOWN = object()
_HOLDS = Cases((Case(frozenset()),))
Paths = tuple[Env | None, Env | None]


class Fact(NamedTuple):
    key: Hashable  # what is tested
    variables: tuple[Hashable, ...]  # it is forgotten when one of them is rebound
    test: Test
    firm: bool  # only rebinding can change the answer, so the other answer is ruled out

    def negated(self) -> Fact:
        return self._replace(test=self.test.negated())


def truth_of(node: nodes.Expression) -> bool | None:
    """The truth of a literal."""
    literal = isinstance(node, nodes.IntExpr) or getattr(node, "fullname", "") in CONSTANTS
    return bool(constant(node)) if literal else None


def constant(node: nodes.Expression, otherwise: object = _UNKNOWN) -> Hashable:
    """The value of a literal, or of a name that stands for one."""
    if isinstance(node, (nodes.IntExpr, nodes.StrExpr, nodes.FloatExpr)):
        return node.value
    if isinstance(node, nodes.UnaryExpr) and node.op == "-":
        number = constant(node.expr)
        return -number if isinstance(number, int | float) else otherwise
    if isinstance(node, nodes.RefExpr) and node.fullname in CONSTANTS:
        return CONSTANTS[node.fullname]
    if isinstance(node, nodes.RefExpr) and isinstance(node.node, nodes.Var):
        if node.node.final_value is not None:
            return node.node.final_value
    if isinstance(node, nodes.MemberExpr) and isinstance(node.expr, nodes.RefExpr):
        owner = node.expr.node
        if isinstance(owner, nodes.TypeInfo) and owner.is_enum:
            return Member(f"{owner.fullname}.{node.name}")
    return otherwise


def _spell(flow: Flow, node: nodes.Expression, variables: list[Hashable]) -> Hashable:
    """An expression that has no effect, as a key. None for any other."""
    if isinstance(node, nodes.NameExpr):
        if not ledger.is_local(flow, node):
            return (node.fullname,) if node.kind == nodes.GDEF else None
        variables.append(node.node)
        return None if node.node in flow.shared else node.node
    if (value := constant(node)) is not _UNKNOWN:
        return ("=", value)
    parts: list[nodes.Expression]
    if isinstance(node, nodes.MemberExpr):
        label, parts = f".{node.name}", [node.expr]
    elif isinstance(node, nodes.ComparisonExpr):
        label, parts = " ".join(node.operators), node.operands
    elif isinstance(node, nodes.OpExpr):
        label, parts = node.op, [node.left, node.right]
    elif isinstance(node, nodes.UnaryExpr):
        label, parts = node.op, [node.expr]
    elif isinstance(node, nodes.IndexExpr):
        label, parts = "[]", [node.base, node.index]
    elif isinstance(node, (nodes.TupleExpr, nodes.ListExpr, nodes.SetExpr)):
        label, parts = ",", node.items
    elif isinstance(node, nodes.CallExpr) and _agrees_with_itself(flow, node):
        label, parts = "()", [node.callee, *node.args]
    else:
        return None
    keys = [_spell(flow, part, variables) for part in parts]
    return None if None in keys else (label, *keys)


def _agrees_with_itself(flow: Flow, call: nodes.CallExpr) -> bool:
    """Where a value is only inferred to be owed, a doubt counts in favour of the code."""
    return flow.infers or getattr(call.callee, "fullname", "") in _PURE


def _about(flow: Flow, subject: nodes.Expression, test: Test) -> Fact | None:
    variables: list[Hashable] = []
    key = _spell(flow, subject, variables)
    if key is None or not (variables or flow.infers):
        return None
    found = flow.type_of(subject)
    steady = flow.shapes.of(found).kind in (Kind.CONSTANT, Kind.SCALAR)
    is_name = isinstance(subject, nodes.NameExpr) and bool(variables)
    held = flow.env.values.get(variables[0]) if is_name else None
    if isinstance(held, Token) and held.declared.optional and test in (TRUE, equals(None)):
        return None  # the token's own state tells those paths apart
    if isinstance(found, types.Instance) and found.type.has_base("builtins.int"):
        test = test._replace(integral=True)
    return Fact(("of", key), tuple(variables), test, is_name and (steady or test != TRUE))


def _fact(flow: Flow, node: nodes.Expression) -> Fact | None:
    if isinstance(node, nodes.UnaryExpr) and node.op == "not":
        fact = _fact(flow, node.expr)
        return fact and fact.negated()
    if isinstance(node, nodes.ComparisonExpr) and len(node.operands) == 2:
        operator = node.operators[0]
        fact = compared(flow, _NEGATIONS.get(operator, operator), *node.operands)
        return fact and (fact.negated() if operator in _NEGATIONS else fact)
    return _about(flow, node, TRUE)


def compared(
    flow: Flow, operator: str, left: nodes.Expression, right: nodes.Expression
) -> Fact | None:
    """The fact that a comparison holds. Its constant goes to the right, and `>` of none is `<`."""
    if operator == ">" and constant(right) is _UNKNOWN:
        operator, left, right = "<", right, left
    elif operator in ("<", "==", "is") and constant(left) is not _UNKNOWN:
        operator, left, right = ">" if operator == "<" else operator, right, left
    listed = operator == "in" and isinstance(
        right, (nodes.TupleExpr, nodes.ListExpr, nodes.SetExpr)
    )
    options = tuple(map(constant, getattr(right, "items", ()) if listed else [right]))
    if _UNKNOWN not in options:
        if listed or operator in ("==", "is"):
            return _about(flow, left, Test("in", options))
        if operator != "in" and isinstance(options[0], int | float):
            return _about(flow, left, Test(operator, options[0]))
    return _about(flow, nodes.ComparisonExpr([operator], [left, right]), TRUE)


def correlate(flow: Flow, node: nodes.Expression, true: Env | None, false: Env | None) -> Paths:
    """Tie a test to the earlier ones. Returns its two sides, with what they now know."""
    return divide(flow, _fact(flow, node) if flow.watched is None else None, true, false)


def divide(flow: Flow, fact: Fact | None, true: Env | None, false: Env | None) -> Paths:
    if fact is None:
        return true, false
    return _learn(flow, true, fact), _learn(flow, false, fact.negated())


def _learn(flow: Flow, env: Env | None, fact: Fact, linked: bool = False) -> Env | None:
    if env is None:
        return None
    known = env.values.get(fact.key)
    earlier, joined = known if type(known) is Cases else _HOLDS
    narrowed = [case._replace(tests=case.tests | {fact.test}) for case in earlier]
    cases = [case for case in narrowed if is_possible(case.tests)]
    if not cases:
        if fact.firm:
            return None
        cases, joined = [Case(frozenset([fact.test]))], {}
    states = {}
    for token in [token for token, state in joined.items() if env.state(token) == state]:
        state = UNTRACKED
        for case in cases:
            state = merge(state, case.states[token])
        env.put(token, state)
        states[token] = state
    _remember(flow, env, fact.key, fact.variables, Cases(tuple(cases), states))
    for link, cause, effect in () if linked else flow.links.get(fact.key, ()):
        opposite = cause.test.negated()
        if (
            env
            and link in env.values
            and not any(is_possible(it.tests | {opposite}) for it in cases)
        ):
            env = _learn(flow, env, effect._replace(firm=False), linked=True)
    return env


def _remember(
    flow: Flow, env: Env, key: Hashable, variables: tuple[Hashable, ...], known: Cases
) -> None:
    for variable in variables:
        flow.facts.setdefault(variable, set()).add(key)
    env.bind(key, known)


def note_assignment(flow: Flow, target: nodes.NameExpr, value: nodes.Expression) -> None:
    """A flag, a status, or a variable that is None until something happens, tells paths apart."""
    flag = _about(flow, target, TRUE) if flow.watched is None else None
    if flag is None or not flag.variables:
        return
    if (fixed := constant(value)) is not _UNKNOWN:
        _know(flow, flag, equals(fixed))
    elif isinstance(value, nodes.ConditionalExpr):
        first, second = constant(value.if_expr), constant(value.else_expr)
        if _UNKNOWN not in (first, second) and first != second:
            _know(flow, flag, Test("in", (first, second)))
            _link(flow, flag._replace(test=equals(first)), _fact(flow, value.cond))
    elif isinstance(found := flow.type_of(value), types.Instance):
        if found.type.fullname == "builtins.bool":  # as in `owns = out is None`
            _link(flow, flag, _fact(flow, value))
        elif target.node in flow.facts and not found.type.is_protocol and found.type.bases:
            _know(flow, flag, equals(None).negated())


def _know(flow: Flow, fact: Fact, test: Test) -> None:
    _remember(flow, flow.env, fact.key, fact.variables, Cases((Case(frozenset([test])),)))


def _link(flow: Flow, flag: Fact, fact: Fact | None) -> None:
    """Until one of their variables is rebound, each of two facts decides the other."""
    if fact is None or flag.variables[0] in fact.variables:
        return
    link = (flag, fact)
    for cause, effect in (link, link[::-1]):
        rules = flow.links.setdefault(cause.key, {})
        rules[link, cause, effect] = rules[link, cause.negated(), effect.negated()] = None
    _remember(flow, flow.env, link, (*flag.variables, *fact.variables), _HOLDS)
