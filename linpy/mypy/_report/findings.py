"""What the checker reports. Nothing here needs mypy to be installed."""

from __future__ import annotations

import enum
import re
from typing import NamedTuple, Protocol

FAMILY = "linear"


class Code(enum.Enum):
    """An error code, with the rule that it stands for and the usual fix."""

    DOUBLE_USE = (
        "linear-double-use",
        "A linear value is used after it was consumed",
        "use the value that the consuming call returned, or dup() plain data first",
    )
    LEAK = (
        "linear-leak",
        "A linear value is never consumed",
        "return it, pass it to a Linear parameter, or consume() it",
    )
    BRANCH = (
        "linear-branch",
        "A linear value is consumed on some paths only",
        "consume it on every path that does not raise",
    )
    LOOP = (
        "linear-loop",
        "A linear value from outside a loop is consumed inside it",
        "rebind the name in the loop, as in x = step(x), or consume it after the loop",
    )
    OVERWRITE = (
        "linear-overwrite",
        "A name is rebound while it holds the only reference to a live linear value",
        "consume the old value first, or use another name",
    )
    DISCARD = (
        "linear-discard",
        "A linear result is thrown away",
        "keep the result, as in x = step(x), or consume() it",
    )
    UNRESTRICTED = (
        "linear-unrestricted",
        "A linear value goes where an unrestricted one is expected",
        "mark the place Linear or Borrow, or move() plain data out of its token",
    )
    BORROW = (
        "linear-borrow",
        "A loan is consumed, escapes, or outlives what it was borrowed from",
        "only the owner may consume or keep a value, and only when no loan of it is in use",
    )
    MULT = (
        "linear-mult",
        "A Mult[P, T] value is used as if P were Many",
        "the caller may choose One, so use the value exactly once",
    )
    FUNCTION = (
        "linear-function",
        "A function does not use its argument as its place requires",
        "give the function's parameter the marker that the place declares, or pass plain values",
    )
    UNCHECKED = (
        "linear-unchecked",
        "A marker stands on a function that nothing will check",
        "decorate the function, or its class, with @linear",
    )

    def __init__(self, label: str, rule: str, advice: str) -> None:
        self.label = label
        self.rule = rule
        self.advice = advice


CODES = {code.label: code for code in Code}


class Site(Protocol):
    """A stretch of source. mypy's nodes are sites."""

    @property
    def line(self) -> int: ...
    @property
    def column(self) -> int: ...
    @property
    def end_line(self) -> int | None: ...
    @property
    def end_column(self) -> int | None: ...


class Span(NamedTuple):
    """A site by its numbers: lines count from 1, columns from 0."""

    line: int
    column: int
    end_line: int | None = None
    end_column: int | None = None


class Note(NamedTuple):
    site: Site
    message: str


class Finding(NamedTuple):
    code: Code
    site: Site
    message: str
    notes: tuple[Note, ...] = ()
    advice: str = ""


# mypy sorts messages by line, so a note has to say which error it belongs to.
_REFERENCE = re.compile(r"(.*) \(see (\d+):(\d+)\)")


def with_reference(message: str, error: Site) -> str:
    return f"{message} (see {error.line}:{error.column + 1})"


def split_reference(message: str) -> tuple[str, int, int] | None:
    """A note's own text, and the line and column of its error."""
    match = _REFERENCE.fullmatch(message)
    return (match[1], int(match[2]), int(match[3]) - 1) if match else None
