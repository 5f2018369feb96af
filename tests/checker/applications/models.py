"""Typestates, records, numbers and generic functions."""

import functools
import logging
import sqlite3
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TextIO, TypeVar

from linpy import (
    Linear,
    Mult,
    Ur,
    With,
    dup,
    linear,
    move,
    open_file,
    own,
    replace,
    run_rio,
)

from files import many, skip, slurp

A = TypeVar("A")
B = TypeVar("B")
P = TypeVar("P")
log = logging.getLogger(__name__)
File = Linear[TextIO]


@linear
class Draft:
    def __init__(self, text: str) -> None:
        self.text = text

    def edit(self: Linear["Draft"], text: str) -> Linear["Draft"]:
        return Draft(self.text + text)

    def publish(self: Linear["Draft"]) -> str:
        return self.text

    def discard(self: Linear["Draft"]) -> None: ...

    @classmethod
    def empty(cls) -> Linear["Draft"]:
        return cls("")

    @property
    def size(self) -> int:
        return len(self.text)


def fluent(parts: list[str]) -> str:
    draft = Draft.empty().edit("a")
    for part in parts:
        draft = draft.edit(part)
    return draft.publish() if draft.size else draft.edit("-").publish()


def fluent_stale(parts: list[str]) -> str:
    draft = Draft("")
    draft.edit("a")  # E: discard
    return draft.publish()  # E: double-use


def fallback_method() -> None:
    draft = Draft("")
    try:
        draft.publish()
    except OSError:
        draft.discard()


def reduce(parts: list[str]) -> str:
    return functools.reduce(Draft.edit, parts, Draft("")).publish()


def unbound() -> None:
    draft = Draft("")
    Draft.discard(draft)
    draft.discard()  # E: double-use


def chosen_method(c: bool) -> None:
    draft = Draft("")
    finish = draft.publish if c else draft.discard
    finish()


@linear
class Report:
    out: Linear[TextIO]

    def __init__(self, out: Linear[TextIO]) -> None:
        self.out = out

    def add(self, text: str) -> None:
        self.out.write(text)

    def finish(self: Linear["Report"]) -> None:
        self.add("end")
        self.out.close()

    def abandon(self: Linear["Report"]) -> None:  # E: leak
        self.out.write("oops")


class Holder:
    def __init__(self, path: str) -> None:
        self.f = open_file(path)

    def close(self) -> None:
        self.f.close()


@dataclass
class Copy:
    name: str
    source: TextIO
    target: TextIO


class Pair(NamedTuple):
    n: int
    f: TextIO


@linear
def copy(job: Linear[Copy]) -> str:
    job.target.write(job.source.read())
    job.source.close()
    job.target.close()
    return job.name


@linear
def copy_half(job: Linear[Copy]) -> None:  # E: leak
    job.source.close()


@linear
def copy_match(job: Linear[Copy]) -> str:
    match job:
        case Copy(name, source, target=target):
            many(source, target)
            return name


@linear
def renamed(job: Linear[Copy]) -> Linear[Copy]:
    return replace(job, name=job.name + "x", source=skip(job.source))


@linear
def named(pair: Linear[Pair]) -> int:
    n, f = pair
    f.close()
    return n


@linear
def either(f: File, c: bool) -> object:
    choice = With(lambda: slurp(f), lambda: f.close())
    return choice.left() if c else choice.right()


@linear
def doubled(n: Linear[int]) -> int:
    a, b = dup(n)
    return a + b


@linear
def squared(n: Linear[int]) -> int:
    return n * n  # E: double-use


@linear
def absolute(n: Linear[int]) -> int:
    return n if n >= 0 else -n


@linear
def factorial(n: Linear[int]) -> Ur[int]:
    k = move(n)
    return 1 if k == 0 else k * factorial(k - 1)


@linear
def total(xs: Linear[Iterable[int]]) -> int:
    result = 0
    for x in xs:
        result += x
    return result


@linear
def mapped(f: Callable[[Mult[P, A]], B], xs: Mult[P, list[A]]) -> list[B]:
    return [f(x) for x in xs]


@linear
def both(f: Callable[[Mult[P, A]], B], x: Mult[P, A]) -> tuple[B, B]:
    return f(x), f(x)  # E: mult


@linear
def plain(f: TextIO) -> str:
    return f.read()


@linear
def maps_plain(files: Linear[list[TextIO]]) -> list[str]:
    return mapped(plain, files)  # E: function


@linear
def maps_linear(files: Linear[list[TextIO]]) -> list[str]:
    return mapped(slurp, files)


def declared() -> None:
    x: Linear[list[int]] = [1]  # E: leak
    x.append(2)


def own_protocol(db: sqlite3.Connection, c: bool) -> None:
    tx = own(db, consumed_by=("commit", "rollback"))  # E: branch
    if c:
        tx.commit()


def outlives_block(path: str) -> str:
    with run_rio():
        f = open_file(path)  # E: leak
    return slurp(f)


def logs(path: str) -> None:
    f = open_file(path)
    log.info("opened %s", f.name)
    f.close()
    log.info("closed %r %s", f, f.closed)
