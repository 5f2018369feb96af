"""One signature of a stub, at work: tokens become bare arguments, and results become tokens."""

from __future__ import annotations

import functools
from typing import Any

from .. import messages
from ..errors import DoubleUseError, MultiplicityError
from ..kernel.cells import Cell, Claim, Holder, Loan, Token, is_token
from ..kernel.faults import end_of, kept_value, kind_of, refuse
from ..kernel.owners import Table, current_owner
from ..kernel.states import consumable, live_cell, owned_cell, sources_of, use_up
from ..markers import Marker
from ..shapes import ANY, Form, Shape
from ..sites import Mark
from ..stubs import StubMember, StubType
from ..values.actions import is_async, new_release
from ..values.tokens import Catalogue, lend_value, value_of, wrap
from ..values.walks import spread
from .deferred import defer
from .endings import Signature, check_no_bypass


def _shape(declared: StubType) -> Shape:
    args = tuple(map(_shape, declared.args))
    if declared.name == "Union":
        return next((arg for arg in args if arg.marked), ANY)
    if declared.name == "list" or (declared.name == "tuple" and args and args[-1].name == "..."):
        return Shape(Form.ITEMS, declared.name, None, args[:1] or (ANY,), declared.marker)
    if declared.name == "tuple":
        return Shape(Form.TUPLE, "tuple", tuple, args, declared.marker)
    return Shape(Form.ANY, declared.name, marker=declared.marker)


def bare_arguments(
    stub: StubMember, args: tuple[Any, ...], kwargs: dict[str, Any], mark: Mark
) -> tuple[Any, ...]:
    """Give foreign code the bare value of each marked parameter. `kwargs` is changed in place."""
    given: dict[Any, Any] = {**dict(enumerate(args)), **kwargs}
    taken: dict[Any, Cell] = {}
    for parameter in stub.parameters:
        key = parameter.key(args, kwargs)
        token: Any = given.get(key)
        if not is_token(token):
            continue
        if parameter.marker is Marker.UR:
            refuse(MultiplicityError, "under-ur", token, place="this parameter")
        if not parameter.takes:
            given[key] = value_of(token)
        elif own_ending(token):  # a pool wants even a closed connection back
            given[key] = kept_value(token)
        else:
            cell = consumable(token)
            # A function that takes a value over takes its release over too.
            if not (stub.is_static or _stands_for_action(stub.name, cell)):
                check_no_bypass(token, cell, stub.name)
            if cell in taken.values():
                refuse(DoubleUseError, "twice", token)
            taken[key] = cell
    for key, cell in taken.items():
        given[key] = use_up(given[key], cell, mark)
    kwargs.update((name, given[name]) for name in kwargs)
    return tuple(given[at] for at in range(len(args)))


def own_ending(token: Token) -> str:
    """The event, if one of its own methods or its block has ended a value of a lenient kind."""
    kind: Any = kind_of(token)
    end = None if isinstance(token._linpy_, Loan) else end_of(token._linpy_)
    if end is None or not kind.lenient:
        return ""
    return end[2] if end[2] in (messages.EXITED, *map(messages.CALLED.format, kind.ways)) else ""


def _stands_for_action(name: str, cell: Cell) -> bool:
    """Whether the release action is the function `name`, or calls it."""
    action = cell.release and cell.release.action
    called = getattr(getattr(action, "__code__", None), "co_names", ())
    is_alias = getattr(getattr(action, "__self__", None), name, None) == action
    return is_alias or name == getattr(action, "__name__", None) or name in called


class ForeignCall(Signature):
    """A method that has one signature, or one overload of a method that has several."""

    def __init__(self, catalogue: Catalogue, stub: StubMember) -> None:
        self.catalogue = catalogue
        self.stub = stub
        self.shape = _shape(stub.result)
        self.gives_tokens = stub.result.marked
        awaited, entered = stub.result.awaited, stub.result.entered
        self.awaited = _shape(awaited or StubType())
        self.entered = _shape(entered or StubType())

    def arguments(self, args: tuple[Any, ...], kwargs: dict[str, Any], mark: Mark) -> Any:
        return bare_arguments(self.stub, args, kwargs, mark) if self.stub.parameters else args

    def result(self, token: Token, cell: Cell, result: Any, mark: Mark) -> Any:
        """A consuming method's result, which is as old as the value that it came from."""
        return self.shaped(result, self.shape, (token._linpy_,), mark, cell.home, cell.since)

    def lent_result(self, token: Token, value: Any, result: Any, mark: Mark) -> Any:
        """The result of a method that has only borrowed `value`."""
        if result is value or not self.gives_tokens:
            return token if result is value else result
        cell = live_cell(token)
        if cell is not None and cell.free:
            return result
        sources = sources_of(token)
        if self.shape.lent and not is_token(result):
            return lend_value(self.catalogue, result, self.shape, sources, mark)
        born = functools.partial(self._born, value, mark, cell and _home_for(token))
        if self.awaited.marked or self.entered.marked:
            return defer(
                result,
                lambda arrived: born(arrived, self.awaited, sources),
                lambda arrived, term: born(arrived, self.entered, (term,)),
            )
        return born(result, self.shape, sources)

    def _born(
        self,
        maker: Any,
        mark: Mark,
        home: Holder | None,
        result: Any,
        shape: Shape,
        sources: tuple[Claim, ...],
    ) -> Any:
        made = self.shaped(result, shape, sources, mark, home)
        cell: Any = None if made is result else owned_cell(made)
        if cell is not None:
            cell.settled = cell.kind.must_release  # nobody has promised more than it shows
            # With a stricter stub, the value's own `close` has always been an ending.
            if self.stub.returned_to and cell.kind.lenient:
                action = getattr(maker, self.stub.returned_to[0])
                cell.release = new_release(action, "", None, is_async(action), None)
        return made

    def shaped(
        self,
        result: Any,
        whole: Shape,
        sources: tuple[Claim, ...],
        mark: Mark,
        home: Holder | None = None,
        since: int = 0,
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

        return spread(result, whole, "", leaf)


def _home_for(token: Token) -> Holder | None:
    """What a plain argument's methods give is owed, but leaves the call plain, as it would."""
    claim = token._linpy_
    if not isinstance(claim, Loan):
        return claim.cell and claim.cell.home
    owner = current_owner()
    is_plain = claim.part is None and all(each.cell and each.cell.free for each in claim.sources)
    return owner if is_plain and owner.open and not isinstance(owner, Table) else None
