"""Token methods that have an ownership signature, from the class itself or from a stub."""

from __future__ import annotations

import dis
import functools
import inspect
from collections.abc import Awaitable
from typing import Any

from .. import messages
from ..errors import BorrowError, DoubleUseError, MultiplicityError, boundary
from ..markers import Marker
from ..shapes import ANY, Shape, from_stub
from ..sites import Mark, here
from ..stubs import StubMember
from .cells import (
    FREE,
    Cell,
    Claim,
    Holder,
    Loan,
    Token,
    is_loan,
    is_token,
    latest,
    live_cell,
    mint,
)
from .faults import fault
from .kind import Calls, Method
from .lending import lending
from .making import lend_value, wrap
from .outliving import ended_value, finishing, is_bypassed, may_end, outliving
from .owners import Table, current_owner
from .profiles import Profile
from .states import (
    GONE,
    allow_retry,
    consumable,
    finish,
    retry,
    sources_of,
    succeed,
    use_up,
    value_of,
)
from .walking import spread


def check_no_bypass(token: Token, cell: Cell, method: str) -> None:
    if cell.release is not None and is_bypassed(cell):
        raise fault(MultiplicityError, "bypass", token, method=method)


def own_method(profile: Profile, name: str, consumes: bool) -> Method | None:
    """The class's function, held to its annotations, if it is to be called with a token."""
    function = profile.function(name)
    if function is not None and (name in profile.annotated or (consumes and profile.declares)):
        return Calls.checked(function, consumes)
    return None


def annotated(profile: Profile, name: str, consumes: bool) -> Method | None:
    """What a token does for a method whose class speaks for it, or that outlives its value."""
    checked = own_method(profile, name, consumes)
    stub = profile.stubs.get(name)
    if checked is None and stub is not None and stub.is_method and stub.outlives:
        if stub.consumes:
            return outliving(name, finishing(name, stubbed(stub)))
        return outliving(name, consuming(name, stub) if consumes else stubbed(stub))
    wants_token = consumes or profile.annotated.get(name) or name in profile.intimate
    if checked is None:
        function = profile.function(name)
        if function is None or not wants_token or consumes:
            return None
        checked = function
    elif consumes:
        return checked

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        value = value_of(token)
        result = checked(token if wants_token else value, *args, **kwargs)
        return token if result is value else result

    return boundary(method)


def _home_for(token: Token) -> Holder | None:
    """What a plain argument's methods give is owed, but leaves the call plain, as it would."""
    claim: Claim | Loan = token._linpy_
    if isinstance(claim, Claim):
        cell = live_cell(token)
        return cell and cell.home
    owner = current_owner()
    is_plain = claim.part is None and all(each.cell.flags & FREE for each in claim.sources)
    return owner if is_plain and owner.open and not isinstance(owner, Table) else None


def _shaped(
    result: Any,
    shape: Shape,
    sources: tuple[Claim, ...],
    mark: Mark,
    since: int = 0,
    home: Holder | None = None,
) -> Any:
    """A foreign method's result, as the tokens and loans that its stub declares."""

    def leaf(part: Any, shape: Shape, _: str) -> Any:
        if is_token(part) or shape.marker is None or shape.marker is Marker.UR:
            return part
        if shape.marker is Marker.BORROW:
            return lend_value(part, shape, sources, mark)
        token = wrap(part, shape, current_owner(), mark, "", home)
        if since and is_token(token):
            token._linpy_.cell.since = since
        return token

    return spread(result, shape, "", leaf) if shape.spread else leaf(result, shape, "")


def _bare_arguments(
    stub: StubMember, args: tuple[Any, ...], kwargs: dict[str, Any], mark: Mark
) -> tuple[Any, ...]:
    """Give foreign code the bare value of each marked parameter."""
    given: dict[Any, Any] = {**dict(enumerate(args)), **kwargs}
    tokens = [
        (key, each.marker)
        for each in stub.parameters
        for key in (each.position, each.name)
        if is_token(given.get(key))
    ]
    taken: dict[Any, Cell] = {}
    for key, marker in tokens:
        token = given[key]
        if marker is Marker.UR:
            raise fault(MultiplicityError, "under-ur", token, place="this parameter")
        if marker is Marker.BORROW:
            given[key] = value_of(token)
            continue
        cell = consumable(token)
        check_no_bypass(token, cell, stub.name)
        if cell in taken.values():
            raise fault(DoubleUseError, "twice", token)
        taken[key] = cell
    for key, cell in taken.items():
        given[key] = use_up(given[key], cell, mark)
    kwargs.update((name, given[name]) for name in kwargs)
    return tuple(given[at] for at in range(len(args)))


def stubbed(stub: StubMember) -> Method:
    """A borrowing method with marked parameters or a marked result."""
    name, shape, event = stub.name, from_stub(stub.result), messages.CALLED.format(stub.name)
    if shape.marker is Marker.BORROW and not (stub.parameters or stub.is_async):
        return lending(name, shape, event)

    def shaped(token: Token, value: Any, result: Any, mark: Mark) -> Any:
        if result is value or not shape.marked:
            return token if result is value else result
        cell = live_cell(token)
        if cell is None:
            return _shaped(result, shape, (token._linpy_,), mark)
        if cell.flags & FREE:
            return result
        return _shaped(result, shape, sources_of(token), mark, 0, _home_for(token))

    async def awaited(token: Token, value: Any, pending: Awaitable[Any], mark: Mark) -> Any:
        return shaped(token, value, await pending, mark)

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        value = value_of(token)
        mark = here(event, 3)
        if stub.parameters:
            args = _bare_arguments(stub, args, kwargs, mark)
        result = getattr(value, name)(*args, **kwargs)
        return (awaited if stub.is_async else shaped)(token, value, result, mark)

    return boundary(method)


def stubbed_attribute(stub: StubMember) -> property:
    shape = from_stub(stub.result)

    def read(token: Token) -> Any:
        if stub.outlives and (value := ended_value(token)) is not GONE:
            return getattr(value, stub.name)
        found = getattr(value_of(token), stub.name)
        return _shaped(found, shape, sources_of(token), here(""))

    return property(boundary(read))


def consuming(name: str, stub: StubMember | None) -> Method:
    """A consuming method of a class that knows nothing of linpy."""
    shape = from_stub(stub.result) if stub else ANY
    event = messages.CALLED.format(name)
    # Any iterator is consumed by `close`, but a stub can say that a loan of this one may call it.
    for_loans = stubbed(stub) if stub is not None and not stub.consumes else None

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        if for_loans is not None and is_loan(token):
            return for_loans(token, *args, **kwargs)
        retry(token, name)
        cell = consumable(token, whole=False)
        check_no_bypass(token, cell, name)
        mark = here(event, 3)
        if stub is not None and stub.parameters:
            args = _bare_arguments(stub, args, kwargs, mark)
        owner = cell.owner
        value = use_up(token, cell, mark)
        ending = _Ending(token._linpy_, cell, value, owner, name, shape, mark)
        try:
            result = getattr(value, name)(*args, **kwargs)
        except BaseException:
            ending.failed()
            raise
        if result is None:
            return None
        return ending.awaited(result) if inspect.iscoroutine(result) else ending.returned(result)

    return boundary(method)


class _Ending:
    """What follows a foreign consuming method, once it has returned or raised."""

    __slots__ = ("cell", "claim", "mark", "name", "owner", "shape", "value")

    def __init__(
        self,
        claim: Claim,
        cell: Cell,
        value: Any,
        owner: Holder,
        name: str,
        shape: Shape,
        mark: Mark,
    ) -> None:
        self.claim, self.cell, self.value, self.owner = claim, cell, value, owner
        self.name, self.shape, self.mark = name, shape, mark

    def failed(self) -> None:
        if not self.cell.flags & FREE:
            allow_retry(self.claim, self.cell, self.value, self.owner, self.name)

    def returned(self, result: Any) -> Any:
        cell = self.cell
        if cell.flags & FREE:
            return result
        if result is self.value:
            return mint(succeed(cell, result, current_owner()))
        return _shaped(result, self.shape, (self.claim,), self.mark, cell.since, cell.home)

    async def awaited(self, pending: Awaitable[Any]) -> Any:
        try:
            result = await pending
        except BaseException:
            self.failed()
            raise
        return self.returned(result)


def call_on_finished(cell: Cell, value: Any, name: str, *args: Any) -> Any:
    """Run a consuming method on a value that has been taken from whoever held its token."""
    bare = name in getattr(type(value), "__linpy_bare__", ())
    checked = None if bare else own_method(cell.cls._linpy_profile_, name, True)
    if checked is None:
        return getattr(value, name)(*args)
    heir = succeed(cell, value, current_owner())
    heir.failed = cell.failed | {""}  # whatever parts are left will do
    heir.release = heir.abort = None
    return checked(mint(heir), *args)


def closing_exits(profile: Profile, ways: tuple[str, ...]) -> tuple[str, ...]:
    """The exits that no stub speaks for, and that do nothing but call a consuming method."""
    found = []
    ending = [way for way in ways if way not in profile.stubs or profile.stubs[way].consumes]
    for name in () if profile.declares else ("__exit__", "__aexit__"):
        function = profile.function(name)
        if function is not None and name not in ways and name not in profile.stubs:
            code = function.__code__
            if len(code.co_names) == 1 and code.co_names[0] in ending:
                if not any("_IF_" in step.opname for step in dis.get_instructions(code)):
                    found.append(name)
    return tuple(found)


def _is_repeatable(token: Token, name: str) -> bool:
    stub = type(token)._linpy_profile_.stubs.get(name)
    return stub is not None and stub.outlives


def entering(enter: Method, exit_name: str) -> Method:
    """`__enter__` of a block whose exit releases: from here on it follows the resource."""

    def method(token: Token) -> Any:
        if _is_repeatable(token, exit_name):
            if (value := ended_value(token)) is not GONE:
                return getattr(value, exit_name.replace("exit", "enter"))()
            if not may_end(token):
                return enter(token)
        cell = consumable(token, whole=False)
        check_no_bypass(token, cell, exit_name)
        token._linpy_.entered = cell
        return enter(token)

    return boundary(method)


def exiting(name: str, consume: Method) -> Method:
    def method(token: Token, /, *details: Any) -> Any:
        entered: Cell | None = getattr(token._linpy_, "entered", None)
        if entered is None or entered.flags & FREE:
            return consume(token, *details)
        cell = latest(entered)
        # An exception in flight must not be hidden, and a half-read generator just loses its loan.
        if cell.pins and not any(details[:1]) and not all(map(_is_paused, cell.pins)):
            raise fault(BorrowError, "lent", cell)
        if cell.abort is not None and any(details[:1]) and cell.end is None:
            return _aborting(cell, details[1], name == "__aexit__")
        tried = cell.failed & {name, "close", "aclose", cell.release_method or name}
        value = GONE if tried else finish(cell, here(messages.EXITED, 3))
        if value is GONE:
            if _is_repeatable(token, name) and cell.origin[2] is not None:
                # It may have more to do, or to await.
                return getattr(cell.origin[2], name)(*details)
            return _nothing() if name == "__aexit__" else None
        return call_on_finished(cell, value, name, *details)

    return boundary(method)


def _is_paused(pin: Mark | None) -> bool:
    return pin is not None and pin[2].startswith(messages.LENT_TO_GENERATOR)


def _aborting(cell: Cell, error: BaseException, awaited: bool) -> Any:
    """An exception that ends a block meets `abort`, as one that ends an owner does."""
    from .teardown import arun, run, unwinding  # which is built on this module

    return (arun if awaited else run)(unwinding(cell.owner, [cell], error))


async def _nothing() -> None:
    pass


def exiting_unstubbed(leave: Method) -> Method:
    """An `__exit__` that no stub speaks for. If it turns out to close, that must not recur."""

    @functools.wraps(leave)
    def method(token: Token, /, *details: Any) -> Any:
        cell = live_cell(token)
        if cell is None and getattr(token._linpy_.origin[2], "closed", None) is True:
            return None
        result = leave(token, *details)
        if cell is not None and getattr(token._linpy_.origin[2], "closed", None) is True:
            if cell.release is None or cell.release_method:
                finish(cell, here(messages.EXITED))
        return result

    return method
