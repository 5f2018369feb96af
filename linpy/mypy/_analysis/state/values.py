"""What the analysis knows of a value, and of a token's state on the paths that lead to a point.

A value that is plain, or of which nothing is known, is None.
"""

from __future__ import annotations

import enum
import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from ...._core.markers import Marker
from ...._core.multiplicity import Term
from ..._adapter import nodes, reading
from ..._report.findings import Site
from ..declarations.annotations import Declared
from ..declarations.signatures import Signature
from .predicates import Test

# A state's flags are the union over all paths. A token with no flags is not tracked.
OWED = 1  # live, and must still be consumed
FREE = 2  # live, as far as is known, and nothing is owed: settled, escaped, affine or a loan
OPEN = 4  # live, and its parts carry the obligation
SPENT = 8
DRAINED = 16  # it has no live item left; an iterator may still be closed, and a container read
FAILED = 32  # a consuming method raised; only a different one may follow
CLOSED = 64  # it is FREE, and its last call was a `close` that nothing declares
GONE = SPENT | DRAINED
LIVE = OWED | FREE | OPEN


class State(NamedTuple):
    flags: int
    site: Site | None = None  # where it was consumed
    how: str = ""  # and in what way; for FAILED, the name of the method


UNTRACKED = State(0)
OWING = State(OWED)
SETTLED = State(FREE)
OPENED = State(OPEN)

_BORROW = Marker.BORROW
_DROPPABLE = (Marker.AFFINE, Marker.BORROW)
_serials = itertools.count()
next_serial = _serials.__next__
_rules = attrgetter(
    *"declared.type declared.marker declared.term declared.optional depth lenders".split(),
    *"consumed_by has_release bypassed is_group is_exempt is_view".split(),
)


@dataclass(eq=False)
class Bare:
    """What is known of a value that is followed by inference, and is no token when it runs.

    It has no moves, and may be passed around after its end. Only using or ending it is a fault.
    """

    returned_to: tuple[str, ...] = ()  # it is on loan, and these methods of its pool take it back
    is_parameter: bool = False  # then it is followed to learn what the function does with it
    members: set[str] = field(default_factory=set)  # those that were used, on any path
    escaped: bool = False  # on any path
    taken: bool = False  # by a stubbed function, on any path
    wraps: tuple[Token, ...] = ()  # what it has taken over, as a file does a descriptor
    remedy: str = ""


class Token:
    """One obligation, or one loan. Evaluating an expression again makes a new token."""

    # The rarely used fields default on the class, to keep making a token cheap.
    variable: str | None = None  # the first name that it was bound to
    parent: Token | None = None
    parts: dict[tuple[object, Hashable], Value] | None = None  # by class and field
    lenders: tuple[Token, ...] = ()  # of a loan: it ends when they are all consumed
    consumed_by: frozenset[str] | None = None  # known only where `own` or `acquire` made it
    has_release: bool | None = None
    guard: list[Token] | None = None  # the tokens that a `with` block releases at its end
    spelt: object = None  # the object by which mypy has given its type, when not narrowed
    is_group: bool = False  # a plain container of tokens, such as `list[Linear[T]]`
    is_exempt: bool = False  # a test of its class may show that nothing is owed
    may_be_plain: bool = False  # on some path its variable holds a plain value instead
    bypassed: bool = False  # its release action is known to be none of its own methods
    action: str | None = None  # the text of that action, such as "pool.putconn"
    bare: Bare | None = None
    is_view: bool = False  # an item, for which its container answers: its leak is not its own
    stands_for: Token | None = None  # a container that may have no other item than such as this

    def __init__(self, declared: Declared, origin: Site, description: str, depth: int) -> None:
        self.declared = declared
        self.origin = origin
        self.description = description
        self.depth = depth  # of the `run_rio` blocks around it
        self.serial = next_serial()  # shared with its successors
        self.is_loan = declared.marker is _BORROW
        self.is_owed = declared.marker not in _DROPPABLE  # whether dropping it is a fault
        self.homes: tuple[Hashable, ...] = ()  # every variable that has held it

    @property
    def name(self) -> str:
        return self.description if self.variable is None else f'"{self.variable}"'

    def name_at(self, site: Site) -> str:
        """How to call it where the expression `site` mentions it."""
        text = reading.spell(site)
        return f'"{text}"' if text and self.parent is None else self.name

    @property
    def is_anonymous(self) -> bool:
        return self.variable is None and not self.homes and self.parent is None

    @property
    def remedy(self) -> str:
        """How to end a value in code that knows nothing of linpy. Empty for a real token."""
        return self.bare.remedy if self.bare else ""

    @property
    def multiplicities(self) -> list[str]:
        """The variables on which it depends whether this is linear."""
        polymorphic = self.declared.marker is Marker.MULT
        return sorted(map(str, self.declared.term.variables)) if polymorphic else []

    def known_parts(self) -> Sequence[Token]:
        """The tokens of the parts that some path has read."""
        if self.parts is None:
            return ()
        return [each for part in self.parts.values() for each in tokens(part)]

    def is_like(self, other: Token) -> bool:
        """Whether two whole tokens follow the same rules."""
        whole = not (self.parts or other.parts or self.parent or other.parent)
        return whole and self.guard is other.guard and _rules(self) == _rules(other)

    def successor(self) -> Token:
        """A token that stands for this one, or for its counterpart on another path."""
        token = object.__new__(Token)
        token.__dict__.update(self.__dict__, parent=None, parts=None, homes=())
        return token


class Form(enum.IntEnum):
    TUPLE = enum.auto()
    RECORD = enum.auto()
    LIST = enum.auto()  # or a set, or a deque
    MAPPING = enum.auto()


class Bundle(NamedTuple):
    """A plain tuple, record or container that was built here, and what it holds."""

    items: tuple[Value, ...]
    fields: tuple[Hashable, ...] = ()  # or keys, with None for one that is not a constant
    form: Form = Form.TUPLE
    identity: int | None = None  # of one that can change, which all its names must then see
    exact: bool = True  # if not, an item may be absent or elsewhere, and there may be others


class Items(NamedTuple):
    """What iterates over a linear container, such as `reversed(xs)` or `table.items()`."""

    container: Token
    places: tuple[int, ...] = ()  # the way to an item through the tuples that it yields
    widths: tuple[int, ...] = ()  # of those tuples


class Alias(NamedTuple):
    """The bare value that `with borrow(lender)` gives."""

    lender: Token


class Closure(NamedTuple):
    """A lambda or nested function. Calling it runs its body on the variables of the moment."""

    function: nodes.FuncItem
    captured: tuple[nodes.Node, ...]  # variables, and parameters that have a default


class Function(NamedTuple):
    """A plain callable with a known signature, and the multiplicities fixed for it so far."""

    signature: Signature
    solution: Mapping[Hashable, Term]
    calls: Token | None = None  # of a parameter: spent once it has been called


class Method(NamedTuple):
    """A token's bound method, kept for later."""

    receiver: Token
    name: str


class Partial(NamedTuple):
    """A named function with some of its arguments, kept for later."""

    callee: nodes.RefExpr
    arguments: tuple[Argument, ...]


class Size(NamedTuple):
    """The length of a linear container. Whatever depends on it may know that it is empty."""

    container: Token


class Outcome(NamedTuple):
    """The result of a call such as `lock.acquire()`. If it is false, nothing is owed."""

    token: Token


class Promise(NamedTuple):
    """What gives a bare value when it is awaited, or when its `with` block is entered."""

    awaited: Callable[[], Value] | None = None
    entered: Callable[[], Value] | None = None


class Pending(NamedTuple):
    """A plain coroutine or iterable that gives tokens when it is awaited or iterated."""

    declared: Declared
    awaited: bool
    source: Source


class Source(NamedTuple):
    """The call that a result comes from."""

    description: str
    depth: int
    taken: tuple[Token, ...] = ()
    lenders: tuple[Token, ...] = ()
    solution: Mapping[Hashable, Term] = {}
    guarded: bool = False  # it may have come out of a value that a `with` block will release
    release: frozenset[str] | None = None  # it has a release action, which may be this method
    bypassed: bool = False  # that action is known to be none of its methods
    action: str | None = None  # or else its text
    is_view: bool = False
    stands_for: Token | None = None


class Case(NamedTuple):
    """Some of the paths that lead here: what they know of a plain value, and of the tokens."""

    tests: frozenset[Test]
    states: Mapping[Token, State] = {}


class Cases(NamedTuple):
    """What a plain variable or a condition may be. Testing it tells the joined paths apart."""

    cases: tuple[Case, ...]
    joined: Mapping[Token, State] = {}  # the cases speak of a token only while it is still so


Value: TypeAlias = (
    "Token | Bundle | Items | Alias | Closure | Function | Method | Size | Outcome | Promise"
    " | Partial | Pending | Cases | None"
)


class Argument(NamedTuple):
    value: Value
    site: nodes.Expression
    position: int | None = None
    name: str | None = None


def tokens(value: Value) -> Sequence[Token]:
    if type(value) is Token:
        return (value,)
    if type(value) is Bundle:
        return [token for item in value.items for token in tokens(item)]
    if type(value) is Items:
        return (value.container,)
    return ()


def has_stand_ins(value: Value) -> bool:
    """Whether a value has `Items` in it, which are followed only until the statement ends."""
    return type(value) is Items or (type(value) is Bundle and any(map(has_stand_ins, value.items)))


def bundle(items: Sequence[Value]) -> Value:
    return Bundle(tuple(items)) if any(items) else None


def mutable(form: Form, items: Iterable[Value], fields: Iterable[Hashable] = ()) -> Bundle:
    return Bundle(tuple(items), tuple(fields), form, next_serial())
