"""A signature as data, and the record of one call that runs it."""

from __future__ import annotations

from types import CodeType
from typing import Any

from .. import native
from ..kernel.cells import Cell, Claim, Holder, Token, TokenType, is_token
from ..kernel.owners import Owner, begin
from ..kernel.states import end_term, unpin
from ..marks import here
from ..shapes import ANY, Shape
from ..sites import Mark
from ..values.tokens import Catalogue

# The shape of a parameter that is not checked: `self`, or one that no annotation covers.
PASS = ANY._replace(name="_")
UNLIMITED = 1 << 30
_FEW = 16


class Mode:
    CALL = "call"
    COROUTINE = "coroutine"
    GENERATOR = "generator"
    ASYNC_GENERATOR = "async_generator"


class Param:
    __slots__ = ("checked", "name", "position", "required", "shape")

    def __init__(
        self, name: str, shape: Shape, position: int = UNLIMITED, required: bool = False
    ) -> None:
        self.name = name
        self.shape = shape
        self.position = position
        self.required = required
        self.checked = shape is not PASS


UNCOVERED = Param("", PASS)


class Plan:
    """What each parameter takes and what the result gives. `signatures` fills it in."""

    def __init__(self, catalogue: Catalogue, name: str, mode: str) -> None:
        self.catalogue = catalogue
        self.name = name
        self.mode = mode
        self.compiled = False  # annotations may name what is defined later, so that waits
        self.suspends = mode != Mode.CALL
        self.pauses = mode in (Mode.GENERATOR, Mode.ASYNC_GENERATOR)

        self.positional: list[Param] = []
        self.named: dict[str, Param] = {}
        self.rest = self.extra = UNCOVERED
        self.result = ANY
        # What a call must be given, where that is known for certain.
        self.exact = False
        self.least = self.required = 0
        self.most = UNLIMITED
        self.defaults: list[tuple[Param, Any]] = []  # those that have to become tokens

        self.takes_tokens = False
        self.wraps_plain = True  # plain arguments become tokens in the body
        self.has_receiver = False
        self.consumes_self = False
        self.constructs = False
        self.polymorphic = False  # it has multiplicity variables or callable contracts
        self.solved: dict[Any, Plan] = {}  # then: what it comes to for the calls so far
        self.type: Shape | None = None

        self.code: CodeType | None = None
        self.title = self.moved = self.loan_over = self.returned = self.yielded = ""
        self.returning: Mark | None = None

    def compile(self) -> Plan:
        return self

    def refuse(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        """Raise Python's own error for arguments that an `exact` plan does not take."""

    def params(self) -> list[Param]:
        keyword_only = [each for each in self.named.values() if each.position == UNLIMITED]
        found = [*self.positional, self.rest, *keyword_only, self.extra]
        return [param for param in found if param is not UNCOVERED]

    def with_shapes(self, change: Any, result: Shape) -> Plan:
        """A copy in which `change` has been applied to the shape of each parameter."""
        new = Plan(self.catalogue, self.name, self.mode)
        for name in _COPIED:
            setattr(new, name, getattr(self, name))
        params = {UNCOVERED: UNCOVERED}
        for it in self.params():
            params[it] = Param(it.name, change(it.shape), it.position, it.required)
        new.positional = [params[each] for each in self.positional]
        new.named = {name: params[each] for name, each in self.named.items()}
        new.rest, new.extra, new.result = params[self.rest], params[self.extra], result
        return new


_COPIED = (
    *("takes_tokens", "wraps_plain", "has_receiver", "consumes_self", "constructs"),
    *("polymorphic", "code", "title", "moved", "loan_over", "returned", "yielded", "returning"),
)


def param_at(plan: Plan, at: int) -> Param:
    return plan.positional[at] if at < len(plan.positional) else plan.rest


def param_named(plan: Plan, name: str) -> Param:
    return plan.named.get(name) or plan.extra


def leaving(plan: Plan) -> Mark:
    """Where a value leaves the function: its definition, or the call if it is linpy's."""
    return here(plan.returned) if plan.returning is None else plan.returning


class Call(Owner):
    """A running call, which is the owner of what it has taken."""

    __slots__ = (
        *("plan", "mark", "taken", "carried", "tangled", "suspect", "keeps", "subject", "home"),
        *("receiver", "opened", "former", "term", "pinned", "sources", "shared"),
        *("heir", "sole", "delivered", "stripped", "value"),
    )

    plan: Plan
    mark: Mark
    taken: list[Token]  # the caller's tokens
    carried: list[Cell]  # in a call that suspends: their cells, unless they were handed off
    tangled: bool  # among them or the loans, one may be part of another
    suspect: bool  # an argument that is not checked may hold a token
    keeps: bool  # it has wrapped a plain scalar, which the body may store in another argument
    subject: Any  # `self`, in a method that does not consume it
    home: Holder | None  # if the tokens that made a multiplicity One are all one call's guests

    # A consuming method's `self`: the caller's token, its cell, and who owned that before.
    receiver: Token | None
    opened: Cell | None
    former: Holder | None

    term: Claim | None  # the life of the loans that it was given
    pinned: list[Cell] | None
    sources: tuple[Claim, ...]  # what a Borrow result depends on
    # Plain containers of the caller's that the body may change: each with the body's copy, if it
    # has one, and that copy's first contents.
    shared: list[tuple[Any, Any, list[Any]]] | None

    heir: Owner  # who gets the result
    sole: list[Token]  # tokens that nothing but the result refers to
    delivered: list[Cell]  # so that they are still released if the call fails at its end
    stripped: list[Cell] | None  # plain arguments that have gone out plain, likewise
    value: Any


_spare: Call | None = None  # records to use again, each with the next as its `heir`


def new_call(plan: Plan, outer: Owner, mark: Mark) -> Call:
    global _spare
    call = _blank_call() if _spare is None else _spare
    _spare = call.heir  # type: ignore[assignment]
    call.open = True
    call.since = outer.since
    call.plan = plan
    call.mark = mark
    call.heir = outer
    if plan.suspends:
        call.carried = []
    return call


def _blank_call() -> Call:
    call = Call.__new__(Call)
    begin(call, 0)
    call.taken = []
    call.sole = []
    call.heir = None  # type: ignore[assignment]
    call.delivered = []
    call.subject = call.receiver = call.opened = None
    call.term = call.pinned = call.shared = call.value = None
    _forget(call)
    return call


def _forget(call: Call) -> None:
    call.sources = ()
    call.tangled = call.suspect = call.keeps = False
    call.home = call.former = call.stripped = None


def recycle(call: Call) -> None:
    """Keep for the next call the record of one that has ended, and that nothing refers to."""
    global _spare
    if not (call.live or call.generators) and len(call.taken) + len(call.delivered) <= _FEW:
        _forget(call)
        native.empty(call.taken)
        native.empty(call.delivered)
        call.plan = None  # type: ignore[assignment]
        call.heir, _spare = _spare, call  # type: ignore[assignment]


def note_sole(call: Call, result: Any) -> None:
    """Note the tokens that only `result` refers to. Nothing but the caller refers to `result`."""
    if type(type(result)) is TokenType:
        _note_sole(call, result)
    elif (type(result) is tuple or type(result) is list) and len(result) <= _FEW:
        for at in range(len(result)):
            if native.item_references(result, at) == 1 and is_token(result[at]):
                _note_sole(call, result[at])


def _note_sole(call: Call, token: Token) -> None:
    claim = token._linpy_
    if native.references(claim) == 2:  # no loan depends on it
        call.sole.append(token)


def is_sole(call: Call, token: Token) -> bool:
    for each in call.sole:
        if each is token:
            return True
    return False


def release_pins(call: Call) -> None:
    pinned, call.pinned = call.pinned, None
    if pinned is not None:
        for cell in pinned:
            unpin(cell, call.plan.pauses)


def end_loans(call: Call) -> None:
    term, call.term = call.term, None
    if term is not None:
        end_term(term, (call.mark[0], call.mark[1], call.plan.loan_over))
    release_pins(call)
