"""Runs one short body as ordinary Python, and under `@linear` on a plain value and on a token."""

import ast
import asyncio
import builtins
import contextlib
import importlib
import sys
import textwrap
import types
from typing import NamedTuple

import pytest

from linpy import LinearityError, linear, move, own, run_rio, unsafe_unwrap
from linpy.unsafe import is_token

PRELUDE = """
import concurrent.futures, dataclasses, multiprocessing.pool, urllib.parse, urllib.request
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, aclosing, closing, suppress
from datetime import date, timedelta
from decimal import Decimal
from io import BytesIO, StringIO
from pathlib import Path
from typing import BinaryIO, NamedTuple, TextIO
from linpy import Affine, Borrow, Linear, consume, move

@dataclasses.dataclass
class Item:
    name: str
    price: int
    tags: list[str] = dataclasses.field(default_factory=list)

class Span(NamedTuple):
    start: int
    stop: int

class Client:
    def __init__(self): self.calls = []
    def __repr__(self): return f"Client({self.calls})"
    def ask(self, question=""): self.calls.append(question); return len(self.calls)
    def close(self): self.calls.append("close")
    def __enter__(self): return self
    def __exit__(self, *details): self.close()

class AsyncClient:
    def __init__(self): self.calls = []
    def __repr__(self): return f"AsyncClient({self.calls})"
    async def ask(self, question=""): self.calls.append(question); return len(self.calls)
    async def aclose(self): self.calls.append("close")
    async def __aenter__(self): return self
    async def __aexit__(self, *details): await self.aclose()
"""
PROGRAM = """
{kind}def main(decorate, given, passing, scope):
    {around}:
        @decorate
        {kind}def f({parameter}):
{body}
        value = {argument}
        {kind}with scope():
            with passing(value) as argument:
                result = given({wait}f(argument))
        return repr(result), repr({state})
"""


class Subject(NamedTuple):
    """A parameter, and the source of an argument for it."""

    parameter: str
    argument: str
    state: str = "value"  # what is compared about the argument afterwards
    around: str = "if True"  # the head of a block that provides what the others name

    def bodies(self, *bodies):
        return [pytest.param(self, body, id=f"{self.parameter}: {body}") for body in bodies]


def plain(result):
    """What was made from a token may be one. Anything else in its place is a difference."""
    if is_token(result):
        result = move(result) if is_movable(result) else unsafe_unwrap(result)
    if type(result) in (list, tuple):
        return type(result)(map(plain, result))
    if type(result) is dict:
        return {key: plain(item) for key, item in result.items()}
    return result


def is_movable(token):
    return isinstance(token, list | tuple | dict | set | int | float | str | bytes)


@contextlib.contextmanager
def as_token(value, is_lent):
    token = own(value)
    yield token
    if is_lent:
        unsafe_unwrap(token)


def namespace(source, names):
    """A module with the prelude, and with every other module that `source` names."""
    module = sys.modules["idiom"] = types.ModuleType("idiom")
    exec(PRELUDE, vars(module))
    vars(module).update(names)
    nodes = list(ast.walk(ast.parse(source)))
    used = {it.value.id for it in nodes if isinstance(it, ast.Attribute) and is_name(it.value)}
    bound = {it.id for it in nodes if is_name(it) and isinstance(it.ctx, ast.Store)}
    bound |= {it.arg for it in nodes if isinstance(it, ast.arg)}
    bound |= {it.name for it in nodes if isinstance(it, ast.ExceptHandler)}
    for name in used - bound - vars(module).keys() - vars(builtins).keys():
        setattr(module, name, importlib.import_module(name))
    return vars(module)


def is_name(node):
    return isinstance(node, ast.Name)


def run(subject, body, way, **names):
    """The result and the argument's state. `way` is "bare", "plain" or "token"."""
    is_async = any(word in " ".join([*subject, body]) for word in ("await ", "async "))
    source = PROGRAM.format(
        **subject._asdict(),
        body=textwrap.indent(body, " " * 12),
        kind="async " * is_async,
        wait="await " * is_async,
    )
    space = namespace(source, names)
    exec(compile(source, "<idiom>", "exec"), space)
    is_lent = "Borrow[" in subject.parameter
    outcome = space["main"](
        (lambda function: function) if way == "bare" else linear,
        plain if way == "token" else lambda result: result,
        (lambda value: as_token(value, is_lent)) if way == "token" else contextlib.nullcontext,
        run_rio if way == "token" else contextlib.nullcontext,
    )
    return asyncio.run(outcome) if is_async else outcome


def assert_unchanged(subject, body, **names):
    expected = run(subject, body, "bare", **names)
    assert run(subject, body, "plain", **names) == expected
    assert run(subject, body, "token", **names) == expected


def assert_unchanged_or_explained(subject, body, **names):
    """C code that wants an exact type may refuse a token, but the error must then give the fix."""
    expected = run(subject, body, "bare", **names)
    for way in ("plain", "token"):
        try:
            assert run(subject, body, way, **names) == expected
        except TypeError as error:
            words = " ".join([str(error), *getattr(error, "__notes__", [])])
            assert not isinstance(error, LinearityError)
            assert "move(" in words or "borrow(" in words, words


def assert_caught(subject, body, error=LinearityError, **names):
    for way in ("plain", "token"):
        with pytest.raises(error):
            run(subject, body, way, **names)
