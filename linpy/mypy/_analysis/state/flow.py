"""The walk through one function: where it is, and which path it is on."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from ..._adapter import nodes, types
from ..._adapter.reading import Unit
from ..._report.collector import Report
from ..._report.findings import Site
from ..declarations.annotations import UNKNOWN, Declared
from ..declarations.shapes import Shapes
from ..declarations.signatures import Signatures
from .env import Env, join_all
from .values import Token, Value

Handlers: TypeAlias = "Mapping[type, Callable[[Flow, Any], Value]]"


class File:
    """What all the functions of one file share."""

    def __init__(self, unit: Unit, handlers: Handlers) -> None:
        self.handlers = handlers
        self.unit = unit
        self.shapes = Shapes(unit)
        self.signatures = Signatures(unit, self.shapes)
        self.report = Report()
        self.nested: dict[nodes.Node, None] = {}  # definitions met on the way, still to analyse
        self.held: set[nodes.Node | None] = set()  # functions given for a marked `Callable`
        self.unchecked: list[nodes.FuncItem] = []
        self.memo: dict[object, Any] = {}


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


class Flow:
    def __init__(self, file: File, activation: Activation, local_kind: int = nodes.LDEF) -> None:
        self.file = file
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
        self.saved_tests: dict[Hashable, set[tuple[Hashable, bool]]] = {}  # flags that hold one
        self.discarded: nodes.Expression | None = None  # the latest expression statement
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
            if not self.alive:
                return
            handler = self.handlers.get(type(statement))
            if handler:
                handler(self, statement)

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
