"""Iterators, generators and coroutines, where they are interrupted or misused."""

import asyncio
import contextlib
import operator
import sys
import types
import warnings
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Generator, Iterable, Iterator
from functools import wraps

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    Ur,
    acquire,
    consume,
    linear,
    own,
    release,
    run_rio,
)
from tests.core.things import Thing, is_token
from tests.language.parts import Door, is_spent


class Feed:
    """Iterable both ways, and not its own iterator."""

    def __iter__(self):
        yield from (1, 2)

    async def __aiter__(self):
        yield 1
        yield 2


def test_a_plain_async_iterable_is_consumed_by_reading_it_to_the_end():
    @linear
    async def read(feed: Linear[AsyncIterable[Linear[int]]]) -> list[int]:
        found = [each + 1 async for each in feed]
        assert is_spent(feed)
        return found

    assert asyncio.run(read(Feed())) == [2, 3]


def test_a_loop_over_a_plain_iterable_stops_once_it_is_consumed():
    @linear
    def read(feed: Linear[Iterable[int]]) -> None:
        for _ in feed:
            seen.append(1)
            consume(feed)

    @linear
    async def aread(feed: Linear[AsyncIterable[int]]) -> None:
        async for _ in feed:
            seen.append(2)
            consume(feed)

    seen = []
    with pytest.raises(DoubleUseError):
        read(Feed())
    with pytest.raises(DoubleUseError):
        asyncio.run(aread(Feed()))
    assert seen == [1, 2]


def test_an_async_loop_borrows_any_other_token_for_each_step():
    async def main():
        feed = own(Feed())
        assert [each async for each in feed] == [1, 2]
        steps = aiter(feed)
        assert await anext(steps) == 1
        consume(feed)
        with pytest.raises(DoubleUseError):
            await anext(steps)

    asyncio.run(main())


def test_an_async_method_checks_its_token_when_it_is_awaited():
    class Remote:
        async def ping(self):
            return self

    async def main():
        remote = own(Remote())
        assert await remote.ping() is remote
        pending = remote.ping()
        consume(remote)
        with pytest.raises(DoubleUseError):
            await pending

    asyncio.run(main())


def test_only_the_marked_parts_of_an_item_become_tokens():
    @linear
    def first(items: Linear[Iterator[tuple[Thing, Ur[Thing], Linear[Thing]]]]) -> list[bool]:
        (item,) = items
        found = list(map(is_token, item))
        consume(item[2])
        return found

    assert first(iter([(Thing(), Thing(), Thing())])) == [False, False, True]


def test_a_spent_string_refuses_to_give_an_iterator():
    text = own("ab")
    consume(text)
    for use in (iter, str, format):
        with pytest.raises(DoubleUseError):
            use(text)


def test_a_number_that_is_formatted_by_percent_is_only_looked_at():
    class Template(str):
        def __mod__(self, other):
            return NotImplemented

    number = own(7)
    assert own(9) % 2 == 1 and operator.mod(9, own(2)) == 1
    with contextlib.suppress(TypeError):
        Template("%d") % number
    assert number + 1 == 8


def test_an_operator_gets_the_bare_value_of_another_token():
    class Vector:
        def __add__(self, other):
            return type(other)

    left, right = own(Vector()), own(Vector())
    assert left + right is Vector
    consume((left, right))


def test_a_loop_over_a_loan_ends_with_the_loan(tmp_path):
    (tmp_path / "lines").write_text("a\nb\nc\n")
    seen = []
    with open(tmp_path / "lines") as file:
        files = own([own(file)])
        with pytest.raises(BorrowError):
            for line in files[0]:
                seen.append(line)
                if len(seen) == 2:
                    files = own(files)
        consume(files)
    assert seen == ["a\n", "b\n"]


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


def test_a_generator_that_is_decorated_twice_takes_its_token_once():
    def passing(function):
        @wraps(function)
        def wrapper(x):
            return function(x)

        return wrapper

    @linear
    def items(x: Linear[int]) -> Iterator[int]:
        yield x + 1

    assert list(linear(passing(items))(own(1))) == [2]


def test_wrong_arguments_behind_a_decorator_release_what_a_generator_took():
    def items(door: Linear[Door], size: int) -> Iterator[int]:
        yield size

    @linear
    @wraps(items)
    def narrowed(door):
        yield from items(door, 1)

    door = Door()
    with pytest.raises(TypeError):
        narrowed(own(door), 1)
    assert door.closes == 1


def test_a_plain_argument_of_a_dropped_generator_is_free_afterwards():
    @linear
    def items(x: Linear[Thing]) -> Iterator[int]:
        kept.append(x)
        yield 1

    kept = []
    with run_rio():
        next(items(Thing()))
    consume(kept[0])
    assert kept[0].name == "thing"


def test_a_generator_that_outlives_an_inner_scope_still_answers_to_the_outer_one():
    @linear
    def items(door: Linear[Door]) -> Iterator[int]:
        yield 1
        door.close()

    door = Door()
    with pytest.raises(LeakError), run_rio():
        token = own(door)
        with run_rio():
            generator = items(token)
            next(generator)
        assert door.closes == 0
    assert door.closes == 1
    generator.close()


def test_an_async_generator_leaves_the_loops_hooks_as_they_were():
    @linear
    async def items() -> AsyncIterator[int]:
        yield 1

    async def main():
        hooks = sys.get_asyncgen_hooks()
        assert [each async for each in items()] == [1]
        assert sys.get_asyncgen_hooks() == hooks

    asyncio.run(main())


def test_closing_a_step_of_an_async_generator_reaches_what_it_awaits():
    @types.coroutine
    def pause():
        yield

    @linear
    async def items() -> AsyncIterator[int]:
        await pause()
        yield 1

    generator = items()
    generator.asend(None).close()
    step = generator.asend(None)
    step.send(None)
    step.close()
    with pytest.raises(RuntimeError):
        step.send(None)


def test_a_failed_coroutine_releases_what_it_had_gathered_from_its_tasks():
    released = []

    @linear
    async def fetch() -> Linear[Thing]:
        return acquire(Thing(), released.append)

    @linear
    async def gather_and_fail() -> None:
        things = await asyncio.gather(fetch(), fetch())
        raise KeyError(len(things))

    async def main():
        async with run_rio():
            with pytest.raises(KeyError):
                await gather_and_fail()
            assert len(released) == 2

    asyncio.run(main())


def test_what_a_task_returns_to_a_coroutine_outlives_it_in_the_scope():
    kept, released = [], []

    @linear
    async def fetch() -> Linear[Thing]:
        return acquire(Thing(), released.append)

    @linear
    async def start() -> None:
        kept.append(await asyncio.ensure_future(fetch()))

    async def main():
        async with run_rio():
            await start()
            assert not released
            release(kept[0])

    asyncio.run(main())


def test_an_awaited_token_gives_what_its_annotation_declares():
    @linear
    async def wait(pending: Linear[Awaitable[Linear[int]]]) -> bool:
        number = await pending
        consume(number)
        return is_token(number)

    assert asyncio.run(wait(asyncio.sleep(0, 1)))


@pytest.mark.parametrize("kind", ["coroutine", "async generator"])
def test_dropping_what_never_started_is_a_leak_of_the_caller(kind):
    @linear
    async def coroutine(door: Linear[Door]) -> None:
        door.close()

    @linear
    async def generator(door: Linear[Door]) -> AsyncIterator[int]:
        yield door.close()

    @linear
    def forget(door: Linear[Door]) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # never awaited
            (coroutine if kind == "coroutine" else generator)(door)

    door = Door()
    with pytest.raises(LeakError, match="forget"):
        forget(own(door))
    assert door.closes == 1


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


def test_a_tasks_result_that_a_coroutine_left_behind_is_a_leak_of_the_scope():
    @linear
    async def fetch() -> Linear[Thing]:
        return Thing()

    @linear
    async def start() -> None:
        await asyncio.ensure_future(fetch())

    async def main():
        async with run_rio():
            await start()

    with pytest.raises(LeakError, match="run_rio"):
        asyncio.run(main())
