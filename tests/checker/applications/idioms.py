"""Small idioms of ownership: optional resources, flags, results and retries."""

import asyncio
import contextlib
import io
import itertools
import shutil
import sqlite3
import sys
from dataclasses import dataclass
from typing import Generic, TextIO, TypeVar

from linpy import Array, Linear, consume, linear, open_file, run_rio
from linpy.io import begin

T = TypeVar("T")


@linear
def sink(f: Linear[TextIO]) -> None:
    f.close()


@linear
def try_open(p: str) -> Linear[TextIO] | None:
    try:
        return open_file(p)
    except OSError:
        return None


def walrus_none(p: str) -> None:
    if (f := try_open(p)) is not None:
        sink(f)


def first_that_opens(p: str) -> None:
    f = try_open(p) or try_open("b") or open_file("c")
    sink(f)


def skipped_by_continue(ps: list[str]) -> None:
    for p in ps:
        if not (f := try_open(p)):
            continue
        sink(f)


def matched_none(p: str) -> None:
    match try_open(p):
        case None:
            pass
        case f:
            sink(f)


def optional_leak(p: str) -> None:
    f = try_open(p)  # E: leak
    if f is None:
        return
    f.read()


def compound_test(p: str, n: int) -> None:
    f = open_file(p)
    if n > 0 and p:
        sink(f)
    if not (n > 0 and p):
        sink(f)


def list_as_flag(p: str, xs: list[int]) -> None:
    f = open_file(p) if xs else None
    if xs:
        assert f is not None
        sink(f)


def opened_if_verbose(p: str, verbose: bool) -> None:
    if verbose:
        log = open_file(p, "w")
    for _ in range(len(p)):
        if verbose:
            log.write("x")
    if verbose:
        log.close()


def opened_if_any(p: str, xs: list[int]) -> None:
    if xs:
        log = open_file(p, "w")
    print(1)
    if xs:
        log.close()


def saved_answer(p: str) -> None:
    f = open_file(p)
    ok = f.readable()
    if not ok:
        f.close()
    if ok:
        sink(f)


def membership(p: str, mode: str) -> None:
    f = open_file(p)
    if mode in ("a", "b"):
        sink(f)
    if mode not in ("a", "b"):
        sink(f)


def loop_else(p: str, n: int) -> None:
    f = open_file(p)
    for i in range(n):
        if i == 3:
            sink(f)
            break
    else:
        sink(f)


def found_flag(p: str, n: int) -> None:
    f = open_file(p)
    found = False
    for i in range(n):
        if i == 3:
            sink(f)
            found = True
            break
    if not found:
        sink(f)


def endless_count(p: str) -> None:
    f = open_file(p)
    for i in itertools.count():
        if i == 3:
            sink(f)
            return


@dataclass
class Ok(Generic[T]):
    value: Linear[T]


@dataclass
class Err:
    why: str


@linear
def attempt(f: Linear[TextIO]) -> Linear[Ok[TextIO] | Err]:
    if f.readable():
        return Ok(f)
    f.close()
    return Err("no")


def result_matched(p: str) -> str:
    match attempt(open_file(p)):
        case Ok(f):
            sink(f)
            return ""
        case Err(why):
            return why


def result_tested(p: str) -> None:
    r = attempt(open_file(p))
    if isinstance(r, Err):
        print(r.why)
        return
    sink(r.value)


def copied(p: str) -> None:
    with open_file(p) as a, open_file(p, "w") as b:
        shutil.copyfileobj(a, b)


def wrapped(p: str) -> None:
    f = open_file(p, "rb")
    with io.TextIOWrapper(f) as t:
        t.read()


async def in_thread(p: str) -> None:
    async with run_rio():
        f = open_file(p)
        await asyncio.to_thread(sink, f)


def local_cleanup(p: str) -> None:
    f = open_file(p)

    def done() -> None:
        f.close()

    try:
        f.read()
    finally:
        done()


def nested_try(p: str) -> None:
    f = open_file(p)
    try:
        try:
            n = int(f.read())
        finally:
            f.close()
    except ValueError:
        n = 0


def retried(db: sqlite3.Connection) -> None:
    for _ in range(3):
        tx = begin(db)
        try:
            tx.execute("x")
        except sqlite3.OperationalError:
            tx.rollback()
            continue
        tx.commit()
        break


def method_chosen(db: sqlite3.Connection, ok: bool) -> None:
    tx = begin(db)
    (tx.commit if ok else tx.rollback)()


def call_chosen(db: sqlite3.Connection, ok: bool) -> None:
    tx = begin(db)
    tx.commit() if ok else tx.rollback()


def method_by_name(db: sqlite3.Connection, how: str) -> None:
    tx = begin(db)
    getattr(tx, how)()


def double_buffer() -> None:
    a, b = Array.alloc(1, 0), Array.alloc(1, 0)
    for _ in range(9):
        a, b = b.set(0, a[0]), a
    consume(a)
    consume(b)


def stale_alias(n: int) -> None:
    a = Array.alloc(1, 0)
    b = a
    for _ in range(n):
        a = a.set(0, b[0])  # E: loop
    consume(a)


@linear
def recursive(f: Linear[TextIO], n: int) -> Linear[TextIO]:
    return f if n == 0 else recursive(f, n - 1)


def exits(p: str) -> None:
    f = open_file(p)
    if not f.readable():
        f.close()
        print("bad")
        sys.exit(1)
    sink(f)


def opposite_tests(p: str, k: int) -> None:
    f = open_file(p)
    if k < 0:
        sink(f)
    elif k >= 0:
        sink(f)


def two_variables(p: str, k: int, limit: int) -> None:
    f = open_file(p)
    if k == limit:
        sink(f)
    print(k)
    if k != limit:
        sink(f)


def saved_test(p: str, out: TextIO | None) -> None:
    owns = out is None
    if out is None:
        out = open_file(p, "w")
    out.write("x")
    if owns:
        out.close()


def should_close(p: str, out: TextIO | None) -> None:
    should_close = False
    if out is None:
        out = open_file(p, "w")
        should_close = True
    try:
        out.write("x")
    finally:
        if should_close:
            out.close()


def dash_for_stdin(p: str) -> None:
    f = sys.stdin if p == "-" else open_file(p)
    f.read()
    if p != "-":
        f.close()


def null_context(p: str) -> None:
    with open_file(p) if p else contextlib.nullcontext(sys.stdin) as f:
        f.read()


def rebound_between(p: str, k: int, limit: int) -> None:
    f = open_file(p)
    if k == limit:
        sink(f)
    limit += 1
    if k != limit:
        sink(f)  # E: double-use


def saved_test_inverted(p: str, out: TextIO | None) -> None:
    owns = out is not None
    if out is None:
        out = open_file(p, "w")  # E: leak
    if owns:
        out.close()
