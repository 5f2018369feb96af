"""The walk through one function: where it is, and which path it is on."""

from __future__ import annotations

import enum
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from ..._adapter import nodes, reading, types
from ..._adapter.reading import Unit
from ..._report.collector import Report
from ..._report.findings import Site
from ..declarations.annotations import UNKNOWN, Declared
from ..declarations.shapes import Shapes
from ..declarations.signatures import Signatures
from ..declarations.summaries import Summary
from .env import Env
from .joins import join_all
from .values import Bare, Token, Value

_SIMPLE_STATEMENTS = (nodes.AssignmentStmt, nodes.ExpressionStmt, nodes.OperatorAssignmentStmt)
_MAX_NESTING = 8
Handlers: TypeAlias = "Mapping[type, Callable[[Flow, Any], Value]]"


class File:
    """What all the functions of one file share."""

    def __init__(
        self, unit: Unit, handlers: Handlers, walk: Callable[[File, nodes.Node], None]
    ) -> None:
        self.walk = walk  # analyses a definition, unless that has been done
        self.infers = unit.summaries is not None
        self.seen: set[nodes.Node] = set()
        self.is_quiet: Callable[[nodes.Node], bool] = lambda _: False  # nothing is born in it
        self.nesting = 0  # of the definitions that wait for the summary of another
        self.summaries: dict[nodes.FuncDef, Summary] = {}
        self.guessed: dict[object, types.Instance] = {}  # for variables that mypy knows as `Any`
        self.handlers = handlers
        self.unit = unit
        self.shapes = Shapes(unit)
        self.signatures = Signatures(unit, self.shapes)
        self.report = Report()
        self.nested: dict[nodes.Node, None] = {}  # definitions met on the way, still to analyse
        self.held: set[nodes.Node | None] = set()  # functions given for a marked `Callable`
        self.unchecked: list[nodes.FuncItem] = []
        self.memo: dict[object, Any] = {}

    def summary_of(self, definition: nodes.FuncDef | nodes.Decorator) -> Summary | None:
        """What a function's body shows. One of this file is analysed first, if need be."""
        function = definition.func if isinstance(definition, nodes.Decorator) else definition
        module = reading.module_of(function)
        if module in ("", self.unit.tree.fullname):
            if function not in self.seen and self.nesting < _MAX_NESTING:
                self.nesting += 1
                self.walk(self, definition)
                self.nesting -= 1
            return self.summaries.get(function)
        tree, store = self.unit.modules.get(module), self.unit.summaries
        if store is None or tree is None or tree.is_stub:
            return None
        self.unit.consulted.add(module)
        data = store.get(tree.path, function.fullname)
        return Summary.from_json(data) if data else None


class Reach(enum.Enum):
    """What code has learnt of a container, other than the item at one place."""

    TESTED = enum.auto()  # whether it is empty
    COUNTED = enum.auto()
    ANYWHERE = enum.auto()  # it may have a name for any item


@dataclass
class Catcher:
    """Collects the states in which an exception may reach a handler."""

    raised: list[tuple[Env, nodes.TypeInfo | None]] = field(default_factory=list)
    unlikely: list[Env] = field(default_factory=list)  # count only if nothing else can raise


@dataclass
class Loop:
    breaks: list[Env | None] = field(default_factory=list)
    continues: list[Env | None] = field(default_factory=list)


class Cleanup(NamedTuple):
    """What a `finally` or the end of a `with` does to a jump that passes through it."""

    run: Callable[[Site], None]
    catcher: Catcher | None


@dataclass
class Activation:
    """The function whose body is being walked."""

    result: Declared = UNKNOWN
    linear: bool = False  # it owns its tokens, and moves those that it returns
    stream: Declared = UNKNOWN  # the annotation of a generator
    returns: list[Env | None] | None = None  # of a closure that is walked where it is called
    call: Site | None = None  # of that closure
    since: int = 0  # tokens with a lower serial are older than that call
    name: str = ""
    receiver: nodes.Var | None = None  # `self`
    lends: bool = False  # what it yields comes back, as in a context manager
    on_exit: Callable[[Value, Site], None] | None = None  # sees each result, before it leaves


class Flow:
    def __init__(self, file: File, activation: Activation, local_kind: int = nodes.LDEF) -> None:
        self.file = file
        self.infers = file.infers
        self.handlers = file.handlers
        self.types = file.unit.types
        self.shapes = file.shapes
        self.signatures = file.signatures
        self.report = file.report
        self.activation = activation
        self.local_kind = local_kind
        self.env = Env()
        self.alive = True  # whether any path gets here
        self.frames: list[Loop | Cleanup] = []
        self.catcher: Catcher | None = None
        self.depth = 0  # of `run_rio` blocks
        self.repeats = 0  # of loops that are on their second pass
        self.lent: dict[Token, Site] = {}
        self.entered: frozenset[object] = frozenset()  # names that `with` blocks are open on
        self.outer: set[str] = set()  # declared `nonlocal`
        self.shared: dict[Hashable, bool] = {}  # seen by an escaped closure; true if it assigns
        self.facts: dict[Hashable, set[Hashable]] = {}  # the tests made on each variable
        self.links: dict[Hashable, dict[Any, None]] = {}  # the facts that a fact decides
        self.versions: dict[Hashable, int] = {}  # how often a variable or a container has changed
        self.reached: dict[int, set[Hashable]] = defaultdict(set)  # the places read in a container
        self.iterating: tuple[Token, ...] = ()  # the containers of the loops around here
        self.fence: tuple[int, Site] | None = None  # in `catchL`, older tokens are out of reach
        self.discarded: nodes.Expression | None = None  # the latest expression statement
        self.exhausted: nodes.Expression | None = None  # a generator that is read to its end
        self.awaited: set[nodes.Expression] = set()  # the operands of `await`
        self.handling = 0  # of `try` blocks that have handlers
        self.expects_error = False  # the statement is there to be caught
        self.watched: list[Bare] | None = None  # the parameters, if nothing else can matter
        self.returned: nodes.Expression | None = None  # it goes straight out of the function
        self.must_fail = False  # in a block of a test that is to raise
        self.inlining: list[nodes.FuncItem] = []

    def visit(self, node: nodes.Node | None) -> Value:
        handler = self.handlers.get(type(node))
        return handler(self, node) if handler else None

    def run(self, block: nodes.Block | None) -> None:
        if block is None:
            return
        if block.is_unreachable:
            self.stop()
        for statement in block.body:
            if self.watched is not None and self._is_idle(statement):
                continue
            if not self.alive:
                return
            handler = self.handlers.get(type(statement))
            if handler:
                handler(self, statement)

    def _is_idle(self, statement: nodes.Node) -> bool:
        """Whether a statement can show nothing new of the parameters, which alone matter here."""
        if all(each.escaped for each in self.watched or ()):
            self.stop()
            return False
        if type(statement) not in _SIMPLE_STATEMENTS:
            return False
        return self.env.values.keys().isdisjoint([it.node for it in reading.references(statement)])

    @property
    def in_loop(self) -> bool:
        return any(isinstance(frame, Loop) for frame in self.frames)

    def type_of(self, node: nodes.Expression) -> types.ProperType | None:
        found = self.types.get(node)
        return found if type(found) is types.Instance else types.get_proper_type(found)

    def fork(self) -> Env | None:
        return self.env.fork() if self.alive else None

    def stop(self) -> Env | None:
        """End the current path, and return its environment."""
        env = self.env if self.alive else None
        self.env, self.alive = Env(), False
        return env

    def resume(self, *paths: Env | None) -> None:
        """Go on from the join of some paths."""
        env = paths[0] if len(paths) == 1 else join_all(paths)
        self.env, self.alive = env or Env(), env is not None

    def may_raise(self, error: nodes.TypeInfo | None = None, likely: bool = True) -> None:
        catcher = self.catcher
        if catcher is None or not self.alive:
            return
        if not likely:
            catcher.unlikely.append(self.env.fork())
        elif error or not catcher.raised or self._differs(*catcher.raised[-1]):
            catcher.raised.append((self.env.fork(), error))

    def _differs(self, env: Env, error: nodes.TypeInfo | None) -> bool:
        return error is not None or env.journal is not self.env.journal

    def unwind(self, site: Site, to_loop: bool) -> Loop | None:
        """Run the cleanups that a jump passes, up to the nearest loop or out of the function."""
        frames, saved = self.frames, (self.catcher, self.depth, self.lent)
        try:
            for index in reversed(range(len(frames))):
                frame = frames[index]
                if isinstance(frame, Cleanup):
                    self.frames, self.catcher = frames[:index], frame.catcher
                    frame.run(site)
                elif to_loop:
                    return frame
            return None
        finally:
            self.frames = frames
            self.catcher, self.depth, self.lent = saved
