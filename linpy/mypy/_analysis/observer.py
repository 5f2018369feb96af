"""Watching the ways out of a function, to sum up what it does with its parameters and result."""

from __future__ import annotations

from ..._core.rules import Kind
from .._adapter import nodes, types
from .._report.findings import Site
from .calls import closures
from .declarations.annotations import UNKNOWN, read
from .declarations.summaries import ITEMS, WHOLE, Gift, Summary, Usage
from .state import bare, facts, guesses, ledger
from .state.flow import Flow
from .state.values import (
    OPEN,
    OWED,
    SPENT,
    Bare,
    Bundle,
    Closure,
    Form,
    Function,
    Token,
    Value,
    tokens,
)


class Observer:
    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._parameters: dict[Token, list[str]] = {}  # the name of each, and its index
        self._callbacks: dict[Token | None, str] = {}
        self._flags: dict[Token, int] = {}
        self._returned: list[Value] = []
        self._gifts: list[
            tuple[tuple[int, tuple[str, ...]], set[Gift]]
        ] = []  # of each result that is not None
        self._classes: set[str] = set()
        self._gives_none = False

    def follow(self, index: int, argument: nodes.Argument) -> None:
        """Follow a parameter that has no marker, if it can be something that is owed."""
        flow, variable = self._flow, argument.variable
        if argument.kind.is_star() or variable.is_self or variable.is_cls:
            return
        if argument.initializer and facts.constant(argument.initializer, None) is not None:
            return  # a flag, a number or a text
        declared = read(flow.file.guessed.get(variable) or variable.type)
        shape = flow.shapes.of(declared.type)
        is_resource = shape.kind is Kind.UNKNOWN or (shape.stubs and shape.kind is not Kind.SCALAR)
        if is_resource or bare.is_descriptor(declared):
            token = bare.parameter(flow, declared, closures.name_site(argument), variable.name)
            self._parameters[token] = [variable.name, str(index)]
            closures.bind_parameter(flow, argument, token)

    @property
    def watched(self) -> list[Bare]:
        return [token.bare for token in self._parameters if token.bare]

    @property
    def has_callbacks(self) -> bool:
        return bool(self._callbacks)

    def see(self, value: Value, site: Site) -> None:
        """The function returns `value`."""
        flow = self._flow
        for token in self._parameters:
            self._flags[token] = self._flags.get(token, 0) | (flow.env.state(token).flags or OPEN)
        self._returned.append(value)
        if not isinstance(site, nodes.Expression) or getattr(site, "name", "") == "None":
            self._gives_none = True
            return
        places: list[tuple[int, Value]] = [(WHOLE, value)]
        form: tuple[int, tuple[str, ...]] = (0, ())
        if isinstance(value, Bundle) and value.form is Form.LIST:
            complete = value.items and all(self._gift(ITEMS, each) for each in value.items)
            places = [(ITEMS, value.items[0])] if complete else []
        elif isinstance(value, Bundle) and value.exact and value.form is not Form.MAPPING:
            places = list(enumerate(value.items))
            form = len(places), tuple(map(str, value.fields)) if value.form is Form.RECORD else ()
        gifts = {self._gift(*pair) for pair in places} | {self._passed_on(site)}
        self._gifts.append((form, {each for each in gifts if each}))
        found = guesses.guess(flow.file, site) if flow.infers else None
        self._classes.add(found.type.fullname if found and flow.shapes.of(found).stubs else "")

    def _passed_on(self, result: nodes.Expression) -> Gift | None:
        callee = result.callee if isinstance(result, nodes.CallExpr) else None
        function = self._flow.env.values.get(getattr(callee, "node", None))
        if isinstance(function, Function) and function.calls in self._callbacks:
            return Gift(WHOLE, callback=function.signature.name)
        return None

    def count_calls(self, function: Function, site: Site) -> Function:
        """Follow a parameter that is a plain function, to see whether it is called again."""
        calls = bare.parameter(self._flow, UNKNOWN, site, function.signature.name)
        self._callbacks[calls] = function.signature.name
        return function._replace(calls=calls)

    def _gift(self, position: int, value: Value) -> Gift | None:
        flow = self._flow
        if isinstance(value, Closure):
            return Gift(position) if ledger.captured_by(flow, value) else None
        if not isinstance(value, Token) or value.may_be_plain or value.declared.optional:
            return None
        if flow.env.state(value).flags != OWED or not value.is_owed:
            return None
        if value.bare is None:
            return None if value.is_group else Gift(position)
        found = value.declared.type
        if value.bare.is_parameter or value.bare.escaped or not isinstance(found, types.Instance):
            return None
        return Gift(position, found.type.fullname, returned_to=value.bare.returned_to)

    def summary(self) -> Summary:
        usages = {
            key: usage
            for token, keys in self._parameters.items()
            if (usage := self._usage(token))
            for key in keys
        }
        forms = {form for form, _ in self._gifts}
        gifts = set.intersection(*(each for _, each in self._gifts)) if len(forms) == 1 else set()
        width, fields = max(forms, default=(0, ()))
        repeated = [
            name for it, name in self._callbacks.items() if it and it.bare and it.bare.members
        ]
        if self._gives_none:
            gifts = {
                each._replace(optional=True)
                for each in gifts
                if each.position == WHOLE and each.class_name
            }
        result_class = next(iter(self._classes)) if len(self._classes) == 1 else ""
        ordered = tuple(sorted(gifts, key=lambda each: each.position))
        return Summary(usages, ordered, width, result_class, fields, repeated)

    def _usage(self, token: Token) -> Usage | None:
        assert token.bare is not None
        flags, record = self._flags.get(token, 0), token.bare
        returned = [token in tokens(each) for each in self._returned]
        same = all(each is token for each in self._returned)
        if record.escaped or not flags or flags & ~(OWED | SPENT) or (any(returned) and not same):
            return None
        if record.taken and flags != SPENT:
            return None
        return Usage(tuple(sorted(record.members)), flags == SPENT, record.taken, same)
