"""Files, in the styles that applications are written in."""

import contextlib
import csv
import functools
import json
import sys
import threading
from collections.abc import Iterator
from typing import NoReturn, TextIO

from linpy import (
    Affine,
    Borrow,
    Linear,
    borrow,
    handoff,
    linear,
    open_file,
)

File = Linear[TextIO]


def die(message: str) -> NoReturn:
    raise SystemExit(message)


@linear
def skip(f: File) -> File:
    f.readline()
    return f


@linear
def slurp(f: File) -> str:
    with f:
        return f.read()


@linear
def look(f: Borrow[TextIO]) -> str:
    return f.readline()


@linear
def finally_closes(f: File) -> object:
    try:
        return json.load(f)
    finally:
        f.close()


@linear
def else_closes(f: File) -> int:
    try:
        n = int(f.readline())
    except ValueError:
        f.close()
        return 0
    else:
        f.close()
    return n


@linear
def handler_forgets(f: File) -> int:  # E: branch
    try:
        n = int(f.readline())
    except ValueError:
        return 0
    f.close()
    return n


@linear
def finally_twice(f: File) -> str:
    try:
        return slurp(f)
    finally:
        f.close()  # E: double-use


def open_in_try(path: str) -> str:
    try:
        f = open_file(path)
    except OSError:
        return ""
    return slurp(f)


def fallback(path: str) -> str:
    try:
        f = open_file(path)
    except FileNotFoundError:
        f = open_file("default")
    return slurp(f)


def none_then_finally(path: str) -> str:
    f = None
    try:
        f = open_file(path)
        return f.read()
    finally:
        if f is not None:
            f.close()


def truthy_finally(path: str) -> str:
    f: TextIO | None = None
    try:
        f = open_file(path)
        return f.read()
    finally:
        if f:
            f.close()


def first_that_opens(paths: list[str]) -> str:
    for path in paths:
        try:
            f = open_file(path)
            break
        except OSError:
            continue
    else:
        die("none")
    return slurp(f)


def rotate(lines: list[str]) -> None:
    out = None
    for n, line in enumerate(lines):
        if n % 10 == 0 or out is None:
            if out is not None:
                out.close()
            out = open_file(f"{n}.log", "w")
        out.write(line)
    if out is not None:
        out.close()


def rotate_forgets(lines: list[str]) -> None:
    out = open_file("0.log", "w")
    for n, line in enumerate(lines):
        if n % 10 == 0:
            out = open_file(f"{n}.log", "w")  # E: overwrite
        out.write(line)
    out.close()


def stdout_or_file(path: str | None) -> None:
    out = open_file(path, "w") if path else sys.stdout
    out.write("x")
    if path:
        out.close()


def stdout_or_file_is(path: str | None) -> None:
    out = open_file(path, "w") if path else sys.stdout
    out.write("x")
    if out is not sys.stdout:
        out.close()


def closed_test(path: str, c: bool) -> None:
    f = open_file(path)
    if c:
        f.close()
    if not f.closed:
        f.close()


def closed_again_after_a_failure(path: str, c: bool) -> None:
    f = open_file(path)
    done = False
    try:
        if c:
            f.close()
            done = True
    finally:
        if not done:
            f.close()  # E: double-use


def walrus_loop(path: str) -> int:
    total = 0
    with open_file(path) as f:
        while chunk := f.read(10):
            total += len(chunk)
    return total


def walrus_leak(path: str) -> str:
    if (f := open_file(path)).readable():  # E: branch
        return slurp(f)
    return ""


def chained_read(path: str) -> str:
    return open_file(path).read()  # E: discard


def exit_stack(paths: list[str]) -> list[str]:
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(open_file(path)) for path in paths]
        return [f.readline() for f in files]


def stack_callback(path: str) -> str:
    with contextlib.ExitStack() as stack:
        f = open_file(path)
        stack.callback(f.close)
        return f.read()


def closing(path: str) -> str:
    with contextlib.closing(open_file(path)) as f:
        return f.read()


def suppress(path: str) -> None:
    f = open_file(path)
    with contextlib.suppress(OSError):
        f.flush()
    f.close()


def suppress_close(path: str) -> None:
    f = open_file(path)
    with contextlib.suppress(OSError):
        f.close()


def after_with(path: str) -> str:
    with open_file(path) as f:
        f.readline()
    return f.read()  # E: double-use


def moved_in_with(path: str) -> str:
    with open_file(path) as f:
        f = skip(f)
        return f.read()


def csv_rows(path: str) -> list[list[str]]:
    f = open_file(path)
    rows = list(csv.reader(f))
    f.close()
    return rows


def iterate_forgets(path: str) -> int:
    f = open_file(path)  # E: leak
    return sum([len(line) for line in f])


def print_forgets(path: str) -> None:
    f = open_file(path, "w")  # E: leak
    print("x", file=f)


def exits(path: str) -> None:
    f = open_file(path)
    if not f.readable():
        sys.exit(1)
    assert f.seekable()
    f.close()


def deleted(path: str) -> None:
    f = open_file(path)  # E: leak
    del f


def swap_names(path: str) -> None:
    a, b = open_file(path), open_file(path)
    a, b = b, a
    a.close()
    b.close()


def close_all(path: str) -> None:
    a, b = open_file(path), open_file(path)
    for f in (a, b):
        f.close()


def alias_twice(path: str) -> None:
    a = b = open_file(path)
    a.close()
    b.close()  # E: double-use


def comprehension_twice(path: str) -> list[str]:
    f = open_file(path)
    return [slurp(f) for _ in range(3)]  # E: loop


def comprehension_borrows(path: str) -> list[str]:
    f = open_file(path)
    lines = [look(f) for _ in range(3)]
    f.close()
    return lines


def boolean(path: str, c: bool) -> object:
    f = open_file(path)  # E: branch
    return c and slurp(f)


def threaded(path: str) -> None:
    f = open_file(path)
    threading.Thread(target=slurp, args=(handoff(f),)).start()


def partial(path: str) -> str:
    return functools.partial(slurp, open_file(path))()


@contextlib.contextmanager
def managed(path: str) -> Iterator[TextIO]:
    f = open_file(path)
    try:
        yield f
    finally:
        f.close()


@linear
def lines(f: File) -> Iterator[str]:
    yield from f
    f.close()


@linear
def lines_forget(f: File) -> Iterator[str]:  # E: leak
    for line in f:
        yield line.strip()


@linear
def maybe(f: Linear[TextIO] | None) -> str:
    return "" if f is None else slurp(f)


@linear
def default_file(f: Linear[TextIO] | None) -> str:
    f = f or open_file("a")
    return slurp(f)


@linear
def maybe_forgets(f: Linear[TextIO] | None) -> str:  # E: leak
    if f is None:
        return ""
    return f.read()


@linear
def many(*files: File) -> None:
    for f in files:
        f.close()


@linear
def many_enumerated(files: list[File]) -> None:
    for n, f in enumerate(files):
        f.write(str(n))
        f.close()


@linear
def many_forget(files: list[File]) -> None:  # E: leak
    for f in files:
        f.write("x")


@linear
def drain(files: Linear[list[TextIO]]) -> None:
    while files:
        files.pop().close()


@linear
def by_name(files: Linear[dict[str, TextIO]]) -> dict[str, str]:
    return {name: slurp(f) for name, f in files.items()}


@linear
def affine(f: Affine[TextIO], c: bool) -> None:
    if c:
        f.close()


@linear
def closes_loan(f: Borrow[TextIO]) -> None:
    f.close()  # E: borrow


@linear
def with_loan(f: Borrow[TextIO]) -> None:
    with f:  # E: borrow
        f.read()


@linear
def lent(f: File) -> object:
    with borrow(f) as raw:
        data = json.load(raw)
    f.close()
    return data


@linear
def command(f: File, order: object) -> str:  # E: branch
    match order:
        case {"read": [int(n), *_]} if n > 0:
            return slurp(f)
        case ["close", *_]:
            f.close()
    return ""


@linear
def command_total(f: File, order: object) -> str:
    match order:
        case {"read": [int(n), *_]} if n > 0:
            return slurp(f)
        case _:
            f.close()
    return ""


@linear
def retry(f: File) -> str:
    for attempt in range(3):
        try:
            text = f.read()
        except OSError:
            if attempt == 2:
                raise
        else:
            f.close()
            return text
    raise AssertionError
