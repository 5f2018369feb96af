"""What passes through a `yield`, in either direction."""

import asyncio
from collections.abc import AsyncIterator, Generator, Iterator

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    Linear,
    MultiplicityError,
    Ur,
    consume,
    linear,
    own,
)
from tests.core.things import Thing, is_token
from tests.language.parts import Door, is_spent


def test_a_token_that_is_sent_with_no_annotation_moves_into_the_generator():
    @linear
    def sink():
        consume((yield))
        yield

    generator, thing = sink(), own(Thing())
    next(generator)
    generator.send(thing)
    assert is_spent(thing)
    generator.close()


def test_a_refused_yield_raises_inside_the_generator():
    @linear
    def items(x: Linear[Thing]) -> Iterator[object]:
        consume(x)
        try:
            yield x
        except DoubleUseError:
            yield "caught"

    @linear
    async def aitems(x: Linear[Thing]) -> AsyncIterator[object]:
        consume(x)
        try:
            yield x
        except DoubleUseError:
            yield "caught"

    async def main():
        return [each async for each in aitems(own(Thing()))]

    assert list(items(own(Thing()))) == asyncio.run(main()) == ["caught"]


def test_what_a_refused_yield_had_already_taken_is_released():
    @linear
    def items(door: Linear[Door], x: Linear[Thing]) -> Iterator[tuple[Door, Ur[Thing]]]:
        yield door, x

    door = Door()
    with pytest.raises(MultiplicityError):
        next(items(own(door), own(Thing())))
    assert door.closes == 1


def test_a_token_inside_a_yielded_list_moves_to_the_caller():
    @linear
    def items(x: Linear[Thing]) -> Iterator[list[Thing]]:
        yield [x]

    ((thing,),) = items(own(Thing()))
    assert is_token(thing)
    consume(thing)


def test_a_loan_that_is_sent_does_not_hold_its_lender():
    @linear
    def names() -> Generator[str, Borrow[Thing], None]:
        thing = yield ""
        yield thing.name
        yield thing.name

    generator, thing = names(), own(Thing())
    next(generator)
    assert generator.send(thing) == "thing"
    consume(thing)
    with pytest.raises(BorrowError):
        next(generator)


def test_what_a_generator_returns_is_what_its_annotation_declares():
    @linear
    def items() -> Generator[int, None, Linear[Thing]]:
        yield 1
        return Thing()

    generator = items()
    next(generator)
    with pytest.raises(StopIteration) as stop:
        next(generator)
    assert is_token(stop.value.value)
    consume(stop.value.value)


def test_a_loan_that_was_sent_ends_with_the_generator():
    kept = []

    @linear
    def keep() -> Generator[None, Borrow[Thing], None]:
        kept.append((yield))
        yield

    generator, thing = keep(), own(Thing())
    next(generator)
    generator.send(thing)
    assert kept[0].name == "thing"
    generator.close()
    with pytest.raises(BorrowError):
        kept[0].name
    consume(thing)
