"""The `match` statement."""

from __future__ import annotations

from collections.abc import Sequence

from ...._core.rules import Kind
from ..._adapter import nodes, reading, types
from ..calls import methods
from ..declarations.annotations import ANY
from ..state import containers, facts, ledger, parts
from ..state.env import Env
from ..state.flow import Flow
from ..state.joins import join_all
from ..state.values import FREE, OWED, Bundle, Token, Value
from .assignments import assign, unpack
from .conditions import class_test, split


def visit_match(flow: Flow, node: nodes.MatchStmt) -> None:
    subject = flow.visit(node.subject)
    if not isinstance(subject, (Token, Bundle)):
        ledger.escape(flow, subject, node.subject)
        subject = None
    flow.env.bind(node, subject)
    ends = []
    initial = flow.env.state(subject) if isinstance(subject, Token) else None
    for pattern, guard, body in zip(node.patterns, node.guards, node.bodies, strict=True):
        failures: list[Env | None] = []
        value = flow.env.values.get(node)
        if initial and initial.flags == OWED and isinstance(pattern, nodes.ClassPattern):
            if isinstance(value, Token) and value.is_exempt and flow.env.state(value).flags == FREE:
                flow.env.put(value, initial)  # an earlier case has left its class in doubt
        _test(flow, pattern, value, node.subject, failures)
        if guard is not None:
            true, false = split(flow, guard)
            failures.append(false)
            flow.resume(true)
        flow.env.bind(node, None)
        flow.run(body)
        ends.append(flow.stop())
        flow.resume(join_all(failures))
    flow.env.bind(node, None)
    unguarded = [each for each, guard in zip(node.patterns, node.guards, strict=True) if not guard]
    if _covers(flow, unguarded, flow.type_of(node.subject)):
        flow.stop()
    flow.resume(*ends, flow.stop())


def _test(
    flow: Flow,
    pattern: nodes.Pattern,
    value: Value,
    site: nodes.Expression,
    failures: list[Env | None],
) -> None:
    """Go on where the pattern matches, and collect the paths where it does not."""
    if isinstance(pattern, nodes.AsPattern):
        if pattern.pattern is not None:
            _test(flow, pattern.pattern, value, site, failures)
        if pattern.name is not None:
            _capture(flow, pattern.name, value)
    elif isinstance(pattern, nodes.OrPattern):
        matches = []
        for option in pattern.patterns:
            missed: list[Env | None] = []
            _test(flow, option, value, site, missed)
            matches.append(flow.stop())
            flow.resume(join_all(missed))
        failures.append(flow.stop())
        flow.resume(join_all(matches))
    elif isinstance(pattern, nodes.ClassPattern):
        _test_class(flow, pattern, value, site, failures)
    elif isinstance(pattern, nodes.SequencePattern):
        _test_sequence(flow, pattern, value, site, failures)
    elif isinstance(pattern, nodes.MappingPattern):
        ledger.escape(flow, value, site)
        failures.append(flow.fork())
        _test_all(flow, pattern.values, (), site, failures)
    elif isinstance(pattern, nodes.StarredPattern):
        if pattern.capture is not None:
            _capture(flow, pattern.capture, value)
    else:
        if isinstance(pattern, nodes.ValuePattern):
            parts.look(flow, value, site)
        fact = None
        if isinstance(pattern, nodes.ValuePattern):
            fact = facts.compared(flow, "==", site, pattern.expr)
        matched, missed_it = facts.divide(flow, fact, flow.fork(), flow.stop())
        failures.append(missed_it)
        flow.resume(matched)
        found = flow.types.get(pattern.expr) if isinstance(pattern, nodes.ValuePattern) else None
        if found is None or flow.shapes.of(found).kind is Kind.CONSTANT:
            ledger.forget(flow, value)


def _capture(flow: Flow, name: nodes.NameExpr, value: Value) -> None:
    assign(flow, name, value, name, overwrites=False)


def _test_all(
    flow: Flow,
    inner: Sequence[nodes.Pattern],
    values: Sequence[Value],
    site: nodes.Expression,
    failures: list[Env | None],
) -> None:
    part_site = nodes.TempNode(ANY, context=site)  # the subject's type is not that of its parts
    for index, pattern in enumerate(inner):
        value = values[index] if index < len(values) else None
        if value is not None or not isinstance(pattern, nodes.StarredPattern):
            _test(flow, pattern, value, part_site, failures)


def _test_sequence(
    flow: Flow,
    pattern: nodes.SequencePattern,
    value: Value,
    site: nodes.Expression,
    failures: list[Env | None],
) -> None:
    inner = pattern.patterns
    star = next((at for at, it in enumerate(inner) if isinstance(it, nodes.StarredPattern)), None)
    if isinstance(value, Token) and not value.declared.optional:
        if containers.is_container(flow, value, site):
            before = flow.fork()
            if star is not None:  # the cases before this one may have left only the empty list
                ledger.settle(flow, value)
            failures.append(flow.stop())
            flow.resume(before)
            _test_all(flow, inner, unpack(flow, value, [*inner], star, site) or (), site, failures)
            return
    optional = isinstance(value, Token) and value.declared.optional
    items = None if optional else unpack(flow, value, [*inner], star, site)
    if items is None:
        ledger.escape(flow, value, site)
    if not items or not isinstance(flow.type_of(site), types.TupleType | None):
        before = flow.fork()
        ledger.surrender(flow, value, wholly=False)
        failures.append(flow.stop())
        flow.resume(before)
    _test_all(flow, inner, items or (), site, failures)


def _test_class(
    flow: Flow,
    pattern: nodes.ClassPattern,
    value: Value,
    site: nodes.Expression,
    failures: list[Env | None],
) -> None:
    info = pattern.class_ref.node
    declared = methods.class_of(value.declared.type) if isinstance(value, Token) else None
    certain = isinstance(info, nodes.TypeInfo) and declared and declared.has_base(info.fullname)
    certain = certain and isinstance(value, Token) and not value.declared.optional
    if certain:
        failure = flow.fork()
    else:
        true, failure = class_test(flow, value, [info])
        flow.resume(true)
    inner = [*pattern.positionals, *pattern.keyword_values]
    values: list[Value] = []
    shape = flow.shapes.of_class(info) if isinstance(info, nodes.TypeInfo) else None
    if isinstance(value, Token) and shape and shape.info:
        if shape.kind is Kind.RECORD and value.consumed_by is None:
            fields = parts.open_up(flow, value, _option(value, shape.info), site)
            names = [*_match_args(shape.info)[: len(pattern.positionals)], *pattern.keyword_keys]
            values = [fields.get(name) for name in names] if len(names) == len(inner) else []
        elif inner and shape.kind is not Kind.RESOURCE:
            ledger.escape(flow, value, site)
    if len(values) != len(inner) and (values or not isinstance(value, Token)):
        ledger.escape(flow, value, site)
    missed: list[Env | None] = []
    _test_all(flow, inner, values, site, missed)
    if not certain or any(missed):
        failures.append(failure)  # reading the fields changes nothing for the next case


def _match_args(info: nodes.TypeInfo) -> list[str]:
    symbol = info.get("__match_args__")
    declared = types.get_proper_type(symbol.type) if symbol else None
    if not isinstance(declared, types.TupleType):
        return reading.record_fields(info) or []
    items = [types.get_proper_type(item) for item in declared.items]
    literals = [getattr(item, "last_known_value", item) for item in items]
    return [str(each.value) for each in literals if isinstance(each, types.LiteralType)]


def _options(declared: types.ProperType) -> list[types.ProperType]:
    items = declared.items if isinstance(declared, types.UnionType) else [declared]
    return [types.get_proper_type(item) for item in types.flatten_nested_unions(items)]


def _option(token: Token, info: nodes.TypeInfo) -> types.ProperType:
    """A token's type, given that it is an instance of `info`."""
    for option in _options(token.declared.type):
        found = methods.class_of(option)
        if found and found.has_base(info.fullname):
            return option
    return types.Instance(info, [ANY] * len(info.defn.type_vars))


def _covers(flow: Flow, cases: Sequence[nodes.Pattern], subject: types.ProperType | None) -> bool:
    """Whether the cases may be exhaustive. A doubt counts in their favour."""
    if subject is None:
        return True
    flat = [each for case in cases for each in _alternatives(case)]
    return all(_covers_option(flow, flat, option) for option in _options(subject))


def _alternatives(pattern: nodes.Pattern) -> list[nodes.Pattern]:
    if isinstance(pattern, nodes.OrPattern):
        return [each for option in pattern.patterns for each in _alternatives(option)]
    if isinstance(pattern, nodes.AsPattern) and pattern.pattern is not None:
        return _alternatives(pattern.pattern)
    return [pattern]


def _covers_option(flow: Flow, cases: list[nodes.Pattern], option: types.ProperType) -> bool:
    singletons = [each.value for each in cases if isinstance(each, nodes.SingletonPattern)]
    constants = [each.expr for each in cases if isinstance(each, nodes.ValuePattern)]
    names = {each.name for each in constants if isinstance(each, nodes.MemberExpr)}
    if isinstance(option, types.NoneType):
        return None in singletons
    if isinstance(option, types.LiteralType):
        values = {getattr(each, "value", option.value) for each in constants}
        spelt = names if option.is_enum_literal() else {*values, *singletons}
        if option.value in spelt:
            return True
        option = option.fallback
    info = methods.class_of(option)
    if info is None:
        return True
    if info.fullname == "builtins.object":
        tests = [each for each in cases if isinstance(each, nodes.ClassPattern)]
        return any(each.class_ref.node is info for each in tests)
    for case in cases:
        if isinstance(case, nodes.ClassPattern):
            tested = case.class_ref.node
            if not isinstance(tested, nodes.TypeInfo) or tested.has_base(info.fullname):
                return True  # with subclasses, the author may know that there are no others
            if info.has_base(tested.fullname):
                return True
        elif isinstance(case, (nodes.SequencePattern, nodes.MappingPattern)):
            kind = flow.shapes.of_class(info).kind
            if kind is Kind.CONTAINER and not _is_open_ended(case):
                continue  # there is always a list of another length, or a dict without that key
            if kind not in (Kind.SCALAR, Kind.CONSTANT):
                return True
    if info.fullname == "builtins.bool":
        return True in singletons and False in singletons
    return info.is_enum and names.issuperset(info.enum_members)


def _is_open_ended(case: nodes.SequencePattern | nodes.MappingPattern) -> bool:
    if isinstance(case, nodes.MappingPattern):
        return not case.keys
    return any(isinstance(each, nodes.StarredPattern) for each in case.patterns)
