"""What a stub's signatures mean for a token.

in a stub          | while the token is live                   | once the value has ended
-------------------+-------------------------------------------+-------------------------
`self: Linear[T]`  | consumes                                  | raises
`self: Affine[T]`  | consumes if it returns, and if it may     | works
`self: Ur[T]`      | borrows                                   | works
`name: Ur[T]`      | borrows                                   | works
"""

from __future__ import annotations

import inspect
from collections.abc import Awaitable
from typing import Any

from .. import messages
from ..errors import DoubleUseError, MultiplicityError
from ..kernel.cells import Cell, Claim, Holder, Loan, Token, is_loan, is_token
from ..kernel.faults import kept_value, refuse
from ..kernel.owners import Table, current_owner
from ..kernel.states import consumable, finish, live_cell, owned_cell, sources_of, usable, use_up
from ..markers import Marker
from ..marks import boundary, here
from ..shapes import ANY, Form, Shape
from ..sites import Mark
from ..stubs import StubMember, StubType
from ..values.actions import is_bypassed
from ..values.tokens import lend_value, value_of, wrap
from ..values.walks import spread
from .endings import Signature, check_no_bypass, consuming, has_ended
from .objects import Method, Object, for_a_call


def member(kind: Object, stub: StubMember) -> Any:
    """The member of a token class for one that a stub speaks of; None if it adds nothing."""
    if not stub.is_method:
        return _attribute(kind, stub) if stub.result.marked else None
    name, signature = stub.name, _Stubbed(kind, stub)
    borrowing = _borrowing(name, signature)
    if stub.outlives and stub.consumes:
        return _outliving(name, _finishing(name, borrowing))
    if name in kind.ways:
        method = consuming(name, signature)
        if not stub.consumes:  # any iterator is consumed by `close`, but a loan of this one may
            method = _unless_lent(method, borrowing)
    elif stub.parameters or stub.result.marked or stub.outlives:
        method = borrowing
    else:
        return None
    return _outliving(name, method) if stub.outlives else method


def _shape(declared: StubType) -> Shape:
    args = tuple(map(_shape, declared.args))
    if declared.name == "Union":
        return next((arg for arg in args if arg.marked), ANY)
    if declared.name == "list" or (declared.name == "tuple" and args and args[-1].name == "..."):
        return Shape(Form.ITEMS, declared.name, None, args[:1] or (ANY,), declared.marker)
    if declared.name == "tuple":
        return Shape(Form.TUPLE, "tuple", tuple, args, declared.marker)
    return Shape(Form.ANY, declared.name, marker=declared.marker)


class _Stubbed(Signature):
    def __init__(self, kind: Object, stub: StubMember) -> None:
        self.catalogue = kind.catalogue
        self.stub = stub
        self.shape = _shape(stub.result)

    def arguments(self, args: tuple[Any, ...], kwargs: dict[str, Any], mark: Mark) -> Any:
        """Give foreign code the bare value of each marked parameter."""
        if not self.stub.parameters:
            return args
        given: dict[Any, Any] = {**dict(enumerate(args)), **kwargs}
        taken: dict[Any, Cell] = {}
        for parameter in self.stub.parameters:
            key = parameter.key(args, kwargs)
            token = given.get(key)
            if not is_token(token):
                continue
            if parameter.marker is Marker.UR:
                refuse(MultiplicityError, "under-ur", token, place="this parameter")
            if not parameter.takes:
                given[key] = value_of(token)
                continue
            cell = consumable(token)  # type: ignore[arg-type]
            check_no_bypass(token, cell, self.stub.name)  # type: ignore[arg-type]
            if cell in taken.values():
                refuse(DoubleUseError, "twice", token)
            taken[key] = cell
        for key, cell in taken.items():
            given[key] = use_up(given[key], cell, mark)
        kwargs.update((name, given[name]) for name in kwargs)
        return tuple(given[at] for at in range(len(args)))

    def result(self, token: Token, cell: Cell, result: Any, mark: Mark) -> Any:
        """A consuming method's result, which is as old as the value that it came from."""
        return self.shaped(result, (token._linpy_,), mark, cell.since, cell.home)

    def lent_result(self, token: Token, value: Any, result: Any, mark: Mark) -> Any:
        if result is value or not self.shape.marked:
            return token if result is value else result
        cell = live_cell(token)
        if cell is not None and cell.free:
            return result
        if self.shape.lent and not is_token(result):
            return lend_value(self.catalogue, result, self.shape, sources_of(token), mark)
        return self.shaped(result, sources_of(token), mark, 0, cell and _home_for(token))

    def shaped(
        self, result: Any, sources: tuple[Claim, ...], mark: Mark, since: int, home: Holder | None
    ) -> Any:
        """A result, as the tokens and loans that the stub declares."""

        def leaf(part: Any, shape: Shape, _: object) -> Any:
            if is_token(part) or shape.marker is None or shape.unrestricted:
                return part
            if shape.lent:
                return lend_value(self.catalogue, part, shape, sources, mark)
            token = wrap(self.catalogue, part, shape, current_owner(), mark, home)
            if since and (cell := owned_cell(token)):
                cell.since = since
            return token

        return spread(result, self.shape, "", leaf)


def _home_for(token: Token) -> Holder | None:
    """What a plain argument's methods give is owed, but leaves the call plain, as it would."""
    claim = token._linpy_
    if not isinstance(claim, Loan):
        return claim.cell and claim.cell.home
    owner = current_owner()
    is_plain = claim.part is None and all(each.cell and each.cell.free for each in claim.sources)
    return owner if is_plain and owner.open and not isinstance(owner, Table) else None


def _borrowing(name: str, signature: _Stubbed) -> Method:
    event = messages.CALLED.format(name)

    async def awaited(token: Token, value: Any, pending: Awaitable[Any], mark: Mark) -> Any:
        return signature.lent_result(token, value, await pending, mark)

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        value, mark = for_a_call(token), here(event)
        result = getattr(value, name)(*signature.arguments(args, kwargs, mark), **kwargs)
        finisher = awaited if signature.stub.is_async else signature.lent_result
        return finisher(token, value, result, mark)

    return boundary(method)


def _attribute(kind: Object, stub: StubMember) -> property:
    signature = _Stubbed(kind, stub)

    def read(token: Token) -> Any:
        if stub.outlives and (has_ended(token) or _is_asked_if_closed(token, stub.name)):
            return getattr(kept_value(token), stub.name)
        found = getattr(value_of(token), stub.name)
        return signature.shaped(found, sources_of(token), here(""), 0, None)

    return property(boundary(read))


def _is_asked_if_closed(token: Token, name: str) -> bool:
    """`closed` can be read even from a token that has moved."""
    return name == "closed" and live_cell(token) is None and kept_value(token) is not None


def _unless_lent(owned: Method, lent: Method) -> Method:
    return lambda token, /, *args, **kwargs: (lent if is_loan(token) else owned)(
        token, *args, **kwargs
    )


def may_end(token: Token) -> bool:
    cell = usable(token)
    return not (is_loan(token) or cell.pins or is_bypassed(cell))


def _outliving(name: str, while_live: Method) -> Method:
    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        value = kept_value(token) if has_ended(token) else None
        if value is None:
            return while_live(token, *args, **kwargs)
        return getattr(value, name)(*args, **kwargs)

    return boundary(method)


def _finishing(name: str, borrowing: Method) -> Method:
    """A method that can safely be repeated, so that it need not take the token beforehand."""
    event = messages.CALLED.format(name)

    async def awaited(cell: Cell, pending: Awaitable[Any], mark: Mark) -> Any:
        result = await pending
        finish(cell, mark)
        return result

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        if not may_end(token):
            return borrowing(token, *args, **kwargs)
        cell, mark = usable(token), here(event)
        result = borrowing(token, *args, **kwargs)
        if inspect.iscoroutine(result):
            return awaited(cell, result, mark)
        finish(cell, mark)
        return result

    return method
