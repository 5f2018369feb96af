"""Linear functions inside other tools: pytest, FastAPI, multiprocessing and pdb."""

from __future__ import annotations

import asyncio
import io
import os
import pdb
import subprocess
import sys
import warnings
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import Annotated

import httpx
import pytest
from pydantic import BaseModel

from linpy import Borrow, LeakError, Linear, consume, linear, own
from tests.language.parts import Door, Thing, is_token, keep

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)  # of FastAPI's own dependencies
    from fastapi import Depends, FastAPI

ROOT = Path(__file__).parents[2]


@pytest.fixture
def bare():
    door = Door()
    yield door
    assert door.closes == 1


@pytest.fixture
@linear
def given(bare: Door) -> Iterator[Linear[Door]]:
    yield bare


@pytest.fixture
@linear
def lent(bare: Door) -> Iterator[Borrow[Door]]:
    door = own(bare)
    yield door
    door.close()


@pytest.mark.parametrize("n", [1, 2])
@linear
def test_a_linear_test_consumes_what_a_fixture_gives(given: Linear[Door], n: int) -> None:
    assert is_token(given) and given.closes == 0 < n
    given.close()


@linear
def test_a_linear_test_borrows_what_a_fixture_lends(lent: Borrow[Door]) -> None:
    assert is_token(lent) and lent.closes == 0


@pytest.mark.xfail(raises=LeakError, strict=True)
@linear
def test_a_linear_test_that_leaks_fails(given: Linear[Door]) -> None:
    pass


class TestInAClass:
    @linear
    def test_a_linear_method(self, given: Linear[Door]) -> None:
        assert is_token(given)
        given.close()


class Order(BaseModel):
    size: int


DOORS = []


def _door():
    DOORS.append(Door())
    return DOORS[-1]


@linear
def gives() -> Linear[Door]:
    return _door()


@linear
def lends(skip: int = 0) -> Iterator[Borrow[Door]]:
    door = own(_door())
    yield door
    door.close()


@linear
async def lends_later() -> AsyncIterator[Borrow[Door]]:
    door = own(_door())
    yield door
    door.close()


app = FastAPI()


@app.post("/sync/{n}")
@linear
def sync_route(
    n: Linear[int], order: Order, door: Annotated[Linear[Door], Depends(gives)]
) -> Order:
    door.close()
    return Order(size=n + order.size)


@app.post("/async/{n}")
@linear
async def async_route(
    n: Linear[int],
    order: Order,
    a: Annotated[Borrow[Door], Depends(lends)],
    b: Annotated[Borrow[Door], Depends(lends_later)],
) -> Order:
    return Order(size=n + order.size + a.closes + b.closes)


@app.post("/leak")
@linear
async def leaking_route(door: Annotated[Linear[Door], Depends(gives)]) -> None:
    pass


def _post(path):
    async def main():
        transport = httpx.ASGITransport(app)
        async with httpx.AsyncClient(transport=transport, base_url="http://test") as client:
            return await client.post(path, json={"size": 2})

    DOORS.clear()
    return asyncio.run(main())


@pytest.mark.parametrize("path", ["/sync/1", "/async/1"])
def test_fastapi_routes_and_dependencies(path):
    assert _post(path).json() == {"size": 3}
    assert {door.closes for door in DOORS} == {1}


def test_fastapi_reads_the_annotations():
    assert _post("/async/one").status_code == 422
    operation = app.openapi()["paths"]["/async/{n}"]["post"]
    assert {each["name"]: each["schema"]["type"] for each in operation["parameters"]} == {
        "n": "integer",
        "skip": "integer",
    }


def test_a_leak_in_a_fastapi_route_is_raised():
    with pytest.raises(LeakError, match="leaking_route"):
        _post("/leak")
    assert [door.closes for door in DOORS] == [1]


WORKERS = """
import multiprocessing
from linpy import *

@linear
def bump(x: Linear[int]) -> int:
    return x + 1

@linear
def drop(x: Linear[int]) -> None:
    pass

@linear
def count(n: Linear[int]):
    yield from range(n)

def listed(function, n):
    return list(function(n))

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.map(bump, [1, 2]), pool.apply(listed, (count, 2)))
        try:
            pool.apply(drop, (1,))
        except LeakError as error:
            print(error.leaks[0].name)
        token = own(1)
        try:
            pool.apply(bump, (token,))
        except MultiplicityError:
            print(move(token))
"""


def _script(folder, source, **environment):
    (folder / "app.py").write_text(source, "utf-8")
    done = subprocess.run(
        [sys.executable, "-W", "error", "app.py"],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(ROOT), **environment},
        capture_output=True,
        text=True,
        timeout=100,
    )
    return done.stdout, done.stderr


def test_multiprocessing_carries_functions_and_errors_but_no_token(tmp_path):
    assert _script(tmp_path, WORKERS) == ("[2, 3] [0, 1]\nx\n1\n", "")


@linear
def _stepped(door: Linear[Door], n: Linear[int], things: Linear[list[Thing]]) -> int:
    door = keep(door)
    total = n + 1
    for thing in things:
        consume(thing)
    door.close()
    return total


@pytest.mark.parametrize("give", [own, lambda value: value], ids=["token", "plain"])
@pytest.mark.parametrize("step", ["step", "next"])
def test_pdb_steps_through_and_looks_without_consuming(bare, give, step):
    looks = ["args", "p locals()", "pp locals()", "whatis n", "where", "dir(things)"]

    class Debugger(pdb.Pdb):
        def interaction(self, frame, traceback):
            inside = frame.f_code.co_name == "_stepped"
            self.cmdqueue = [*looks, step] if inside else ["step"]
            super().interaction(frame, traceback)

    output, tracer = io.StringIO(), sys.gettrace()
    debugger = Debugger(stdout=output, readrc=False, nosigint=True, skip=["linpy*"])
    _stepped(Door(), 1, [])  # so that there is no first call's work to step through
    try:
        assert debugger.runcall(_stepped, give(bare), give(1), give([Thing()])) == 2
    finally:
        sys.settrace(tracer)
    assert "n = 1\n" in output.getvalue()
    assert [line for line in output.getvalue().splitlines() if line.startswith("***")] == []


OFF = """
from __future__ import annotations
from dataclasses import dataclass
from linpy import *
from linpy.prelude import compose, map_

def drop(x: Linear[int]) -> None:
    pass

@linear
@dataclass
class Ticket:
    seat: Linear[int]

    def use(self: Linear[Ticket]) -> int:
        return self.seat

items = [1]
assert linear(drop) is drop and own(items) is items and drop(1) is None
ticket = Ticket(1)
assert type(ticket) is Ticket and ticket.use() == ticket.use() == 1
assert replace(ticket, seat=2) == Ticket(2) and handoff(items) is move(items) is items
assert dup(items) == ([1], [1]) and consume(items) is None
assert map_(compose(str, abs), [-1]) == ["1"] and With(int, str).right() == ""
assert signature(drop, ascii=True) == "int %1 -> None"

@linear
def close(resource: Linear[str]) -> None:
    release(resource)

with run_rio():
    acquire("left", print)
    used = acquire("used", print)
    close(used)
    try:
        close(used)
    except DoubleUseError:
        print("guarded")
"""


def test_checks_off_leaves_plain_python_and_guarded_resources(tmp_path):
    assert _script(tmp_path, OFF, LINPY_CHECKS="off") == ("used\nguarded\nleft\n", "")


def test_a_mistyped_switch_is_refused(tmp_path):
    assert "LINPY_CHECKS is 'of'" in _script(tmp_path, "import linpy", LINPY_CHECKS="of")[1]
