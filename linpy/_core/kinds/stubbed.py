"""What a stub's members mean for a token.

in a stub          | while the token is live                   | once the value has ended
-------------------+-------------------------------------------+-------------------------
`self: Linear[T]`  | consumes                                  | raises
`self: Affine[T]`  | consumes if it returns, and if it may     | works
`self: Ur[T]`      | borrows                                   | works
`name: Ur[T]`      | borrows                                   | works
`@may_end`         | borrows; the value's signs now count      | raises
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

from .. import messages
from ..kernel.cells import Token, is_loan
from ..kernel.faults import cell_of, kept_value
from ..kernel.states import finish, live_cell, sources_of, usable
from ..marks import boundary, here
from ..stubs import StubMember, StubType
from ..values.actions import EXITS, is_bypassed
from ..values.tokens import value_of
from .coroutines import after
from .endings import consuming, has_ended
from .foreign_calls import ForeignCall, own_ending
from .objects import Method, Object, for_a_call
from .reusables import Reusable, afterwards, owing, settling


def member(kind: Object, stub: StubMember) -> Any:
    """The member of a token class for one that a stub speaks of; None if it adds nothing."""
    if kind.scalar or not (stub.says_something or stub.name in kind.ways):
        return None
    method = _borrowing(kind, stub) if stub.is_method else _reading(kind, stub)
    if stub.may_end:
        method = _trusting_signs(method)
    if set(stub.owes).intersection(kind.ways):
        method = owing(method)
    if stub.name in kind.ways:
        method = _ending(kind, stub, method)
    if stub.outlives:
        method = _outliving(stub, method)
    return method if stub.is_method else property(method)


def _ending(kind: Object, stub: StubMember, borrowing: Method) -> Method:
    ownership = kind.profile.ownership
    if isinstance(kind, Reusable):
        return settling(stub, borrowing)
    if stub.outlives and stub.consumes:
        # With a release action, a reusable value goes on until that runs or its block ends.
        if ownership.reusable and stub.name not in EXITS:
            return _either(
                _is_action(stub.name), _finishing(stub, borrowing), _trusting_signs(borrowing)
            )
        return _finishing(stub, borrowing)
    method = consuming(stub.name, ForeignCall(kind.catalogue, stub))
    if not stub.consumes:  # any iterator is consumed by `close`, but a loan of this one may
        return _either(is_loan, borrowing, method)
    if ownership.lenient and stub.repeatable and stub.name not in EXITS:
        method = _following_another(stub.name, method)
    if ownership.lenient or ownership.reusable:
        return _either(lambda token: is_spared(kind, token), borrowing, method)
    return method


def is_spared(kind: Object, token: Token) -> bool:
    """Whether a `Linear` ending only borrows, as closing a pool's connection does."""
    cell, ownership = live_cell(token), kind.profile.ownership
    if cell is None:
        return False
    return ownership.reusable if is_loan(token) else ownership.lenient and is_bypassed(cell)


def may_end(token: Token) -> bool:
    """Whether an `Affine` ending consumes."""
    cell = usable(token)
    return not (is_loan(token) or cell.pins or is_bypassed(cell))


def _following_another(name: str, ending: Method) -> Method:
    """A harmless ending may follow a different one, as `close` follows a block in a `finally`."""
    event = messages.CALLED.format(name)

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        if live_cell(token) is None and own_ending(token) not in ("", event):
            return getattr(kept_value(token), name)(*args, **kwargs)
        return ending(token, *args, **kwargs)

    return method


def _is_action(name: str) -> Callable[[Token], bool]:
    def test(token: Token) -> bool:
        release = usable(token).release
        return release is None or release.method == name

    return test


def _either(test: Callable[[Token], bool], yes: Method, no: Method) -> Method:
    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        return (yes if test(token) else no)(token, *args, **kwargs)

    return boundary(method)


def _borrowing(kind: Object, stub: StubMember) -> Method:
    name, event = stub.name, messages.CALLED.format(stub.name)
    only = ForeignCall(kind.catalogue, stub)
    overloads = {id(each): ForeignCall(kind.catalogue, each) for each in stub.overloads}
    unmarked = ForeignCall(kind.catalogue, StubMember(name, stub.line, StubType()))
    is_async = stub.is_async

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        value, mark = for_a_call(token), here(event)
        call = overloads.get(id(stub.choose(args, kwargs)), unmarked) if overloads else only
        result = getattr(value, name)(*call.arguments(args, kwargs, mark), **kwargs)
        if is_async and inspect.isawaitable(result):
            return after(result, functools.partial(call.lent_result, token, value, mark=mark))
        return call.lent_result(token, value, result, mark)

    return boundary(method)


def _reading(kind: Object, stub: StubMember) -> Method:
    call = ForeignCall(kind.catalogue, stub)

    def read(token: Token) -> Any:
        found = getattr(value_of(token), stub.name)
        if not stub.result.marked or call.shape.unrestricted:
            return found
        return call.shaped(found, call.shape, sources_of(token), here(""))

    return boundary(read)


def _trusting_signs(forward: Method) -> Method:
    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        cell = usable(token)
        cell.settled = cell.settled or cell.kind.must_release
        return forward(token, *args, **kwargs)

    return boundary(method)


def _outliving(stub: StubMember, while_live: Method) -> Method:
    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        value = None if live_cell(token) is not None else _remains(token, stub.name)
        if value is None:
            return while_live(token, *args, **kwargs)
        found = getattr(value, stub.name)
        return found(*args, **kwargs) if stub.is_method else found

    return boundary(method)


def _remains(token: Token, name: str) -> Any:
    """The value of a token that is no longer live, if `name` may still be used on it."""
    if is_loan(token):
        return cell_of(token).value  # type: ignore[union-attr]
    return kept_value(token) if name == "closed" or has_ended(token) else None


def _finishing(stub: StubMember, borrowing: Method) -> Method:
    """A method that can safely be repeated, so that it need not take the token beforehand."""
    event = messages.CALLED.format(stub.name)

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        if not may_end(token):
            return borrowing(token, *args, **kwargs)
        cell, mark = usable(token), here(event)
        return afterwards(borrowing(token, *args, **kwargs), lambda _: finish(cell, mark))

    return boundary(method)
