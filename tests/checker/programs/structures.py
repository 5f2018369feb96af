import asyncio
import enum
from collections.abc import Awaitable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TextIO

import attrs
from linpy import Borrow, Linear, Ur, consume, linear, move, own, replace

from common import Job, Thing, eat, make, maybe, peek, step, swap


@linear
def first_of_a_pair(pair: Linear[tuple[int, int]]) -> int:  # E: leak Position 1 of "pair"
    x, _ = pair
    return x


@linear
def first_with_ur(pair: Linear[tuple[int, Ur[int]]]) -> int:
    return pair[0] + pair[1] * pair[-1]


@linear
def position_twice(pair: Linear[tuple[int, int]]) -> int:
    return pair[0] + pair[1] + pair[0]  # E: double-use


@linear
def whole_after_a_part(pair: Linear[tuple[int, int]]) -> tuple[int, int]:
    move(pair[0])
    return pair  # E: double-use


def tokens_flow_through() -> None:
    y, x = swap((make(), make()))  # E: leak "x"
    eat(y)


def plain_in_plain_out() -> None:
    n, x = swap((Thing(), 3))
    print(n * n, x is x)


@linear
def every_field(job: Linear[Job]) -> str:
    eat(job.source)
    eat(job.target)
    return job.label + job.label


@linear
def one_field(job: Linear[Job]) -> Thing:  # E: leak Field "target" of "job" is never consumed
    return job.source


@linear
def field_twice(job: Linear[Job]) -> None:
    eat(job.source)
    eat(job.target)
    eat(job.source)  # E: double-use


@linear
def opened_on_one_path(job: Linear[Job], c: bool) -> None:
    if c:
        peek(job.source)
    if c:
        eat(job.source)
        eat(job.target)
    else:
        consume(job)


@linear
def field_replaced(job: Linear[Job]) -> Linear[Job]:
    job = replace(job, source=step(job.source), label="new")
    job.target = step(job.target)
    return job


@linear
def field_overwritten(job: Linear[Job]) -> Linear[Job]:
    return replace(job, source=make())  # E: overwrite


@linear
def built_from_one_token(x: Linear[Thing]) -> Job:
    return Job("twins", x, x)  # E: double-use


@linear
def built_and_taken_apart(x: Linear[Thing], y: Linear[Thing]) -> None:
    job = Job("pair", target=y, source=x)
    eat(job.source)
    eat(job.target)


class Named(NamedTuple):
    name: str
    thing: Thing


@attrs.define
class Defined:
    count: int
    thing: Thing


def other_records() -> int:
    name, thing = own(Named("a", Thing()))
    eat(thing)
    record = own(Defined(len(name + name), Thing()))  # E: leak Field "thing"
    return record.count


@dataclass
class Point:
    x: int
    y: int


def plain_record_is_settled() -> int:
    point = own(Point(1, 2))
    return point.x * point.x


@dataclass
class Nil:
    pass


@dataclass
class Cons:
    head: Thing
    tail: "Cons | Nil"


@linear
def walk(cells: Linear[Cons | Nil]) -> None:
    while isinstance(cells, Cons):
        eat(cells.head)
        cells = cells.tail


@linear
def nested_patterns(cells: Linear[Cons | Nil]) -> None:
    match cells:
        case Cons(first, Cons(head=second, tail=rest)):
            eat(first)
            eat(second)
            nested_patterns(rest)
        case Cons(only, Nil()):
            eat(only)
        case Nil():
            pass


@linear
def wildcard_drops_a_part(cells: Linear[Cons | Nil]) -> None:  # E: leak Field "head"
    match cells:
        case Cons(_, rest):
            wildcard_drops_a_part(rest)


@linear
def tuple_patterns(x: Linear[Thing], c: bool) -> None:
    match c, x, maybe(c):
        case True, y, None:
            eat(y)
        case _, y, z if z is not None:
            eat(y)
            eat(z)
        case _, y, z:
            eat(y)
            consume(z)


class Colour(enum.Enum):
    RED = 1
    BLUE = 2


@linear
def exhaustive(x: Linear[Thing], y: Linear[Thing], c: bool) -> None:
    colour = Colour.RED if c else Colour.BLUE
    side: Literal["left", "right"] = "left" if c else "right"
    match colour:
        case Colour.RED:
            eat(x)
        case Colour.BLUE:
            consume(x)
    if side == "left":
        eat(y)
    elif side == "right":
        consume(y)


@linear
def not_exhaustive(x: Linear[Thing], c: bool) -> None:  # E: branch
    match int(c):
        case 0 | 2:
            eat(x)


@linear
class Reader:
    file: Linear[TextIO]

    def __init__(self, file: Linear[TextIO]) -> None:
        self.file = file

    def line(self) -> str:
        return self.file.readline()

    def skip(self: Linear["Reader"]) -> Linear["Reader"]:
        self.line()
        return self

    def close(self: Linear["Reader"]) -> None:
        self.file.close()

    def forget(self: Linear["Reader"]) -> None:  # E: leak Field "file" of "self"
        pass


@linear
def typestate(f: Linear[TextIO]) -> str:
    reader = Reader(f).skip()
    line = reader.line()
    reader.close()
    return line


@linear
def moved_into_a_class(f: Linear[TextIO]) -> None:
    reader = Reader(f)
    f.close()  # E: double-use
    reader.close()


class Builder:
    def add(self) -> "Builder":
        return self


def chained_calls() -> None:
    consume(own(Builder()).add().add())


@linear
def part_of_a_loan(job: Borrow[Job]) -> str:
    eat(job.source)  # E: borrow
    return job.label


@linear
async def later(x: Linear[Thing]) -> Linear[Thing]:
    await asyncio.sleep(0)
    return x


@linear
async def awaited(x: Linear[Thing]) -> None:
    pending = later(await later(x))
    eat(await pending)


@linear
async def taken_at_the_call(x: Linear[Thing]) -> None:
    pending = later(x)
    try:
        peek(x)  # E: double-use
    finally:
        eat(await pending)


@linear
async def awaited_result_dropped(x: Linear[Thing]) -> None:
    await later(x)  # E: discard


@linear
async def static_awaited_twice(pending: Linear[Awaitable[int]]) -> int:
    return await pending + await pending  # E: double-use


@linear
@dataclass
class Box:
    thing: Linear[Thing]


def generated_methods_are_not_judged() -> None:
    eat(Box(make()).thing)
    Box(Thing())
    own([])


def box_holds_its_token() -> None:
    Box(make())  # E: discard


@linear
def part_named_in_one_branch(job: Linear[Job], c: bool) -> None:  # E: branch
    if c:
        eat(job.source)
        rest = job.target
    else:
        consume(job)
