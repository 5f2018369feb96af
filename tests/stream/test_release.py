"""Sources are released as soon as the stream is done with them, and once."""

import contextlib
import itertools
import tracemalloc

import pytest

from linpy import LeakError, acquire, catchL, consume, run_rio
from linpy.stream import Stream
from tests.stream.support import Boom, Thing, boom


async def test_take_releases_before_what_follows_is_read(kind):
    stream = kind.source("a", itertools.count()).take(2).chain(kind.source("b", "x"))
    await kind.done(stream.for_each(kind.log.append))
    assert kind.log == [0, 1, "a", "x", "b"]


@pytest.mark.parametrize("count", [0, 3])
async def test_take_reads_nothing_beyond_its_items(kind, count):
    numbers = itertools.count()
    await kind.list(kind.source("a", numbers).take(count))
    assert (next(numbers), kind.log) == (count, ["a"])


async def test_the_last_item_may_still_use_its_source(kind):
    stream = kind.source("a", [1, 2]).take(1).map(lambda _: list(kind.log))
    assert await kind.list(stream) == [[]]


@pytest.mark.parametrize(("left", "right", "order"), [(1, 5, "ab"), (5, 1, "ba")])
async def test_zip_releases_the_other_side(kind, left, right, order):
    pairs = kind.source("a", range(left)).zip(kind.source("b", range(right)))
    await kind.done(pairs.chain(kind.source("c", [9])).for_each(kind.log.append))
    assert kind.log == [(0, 0), *order, 9, "c"]


async def test_flat_map_holds_one_inner_source_at_a_time(kind):
    stream = kind.source("outer", "ab").flat_map(lambda name: kind.source(name, [1, 2])).take(3)
    await kind.done(stream.for_each(kind.log.append))
    assert kind.log == [1, 2, "a", 1, "b", "outer"]


async def test_closing_a_combination_closes_each_source_newest_first(kind):
    a, b, c, d = (kind.source(name, [1]) for name in "abcd")
    await kind.close(a.chain(b).zip(c.merge(d)))
    assert kind.log == list("dcba")


async def test_break_inside_with(kind):
    stream = kind.source("a", range(9))
    await kind.within(stream, lambda: kind.loop(stream.map(str), lambda item: item == "2"))
    assert kind.log == ["a"]


async def test_a_stream_goes_on_after_break(kind):
    stream = kind.source("a", range(4))
    await kind.loop(stream, lambda item: item == 1)
    assert await kind.list(stream) == [2, 3]


async def test_an_exception_in_a_with_block_aborts(kind):
    stream = kind.source("a", range(4))
    with pytest.raises(Boom):
        await kind.within(stream, lambda: kind.loop(stream, boom))
    assert kind.log == ["a aborted"]


async def test_a_failed_sink_aborts_at_once_and_close_may_follow(kind):
    stream = kind.source("a", [1]).map(boom)
    with pytest.raises(Boom):
        await kind.list(stream)
    assert kind.log == ["a aborted"]
    await kind.close(stream)
    assert kind.log == ["a aborted"]


async def test_a_failed_release_stops_no_other(kind):
    bad = kind.cls.from_resource(acquire([1], boom))
    with pytest.raises(Boom):
        await kind.close(kind.source("a", []).chain(bad))
    assert kind.log == ["a aborted"]


async def test_a_failed_release_does_not_hide_the_first_error(kind):
    with pytest.raises(ZeroDivisionError) as caught:
        await kind.list(kind.cls.from_resource(acquire([0], boom)).map(lambda x: 1 / x))
    assert isinstance(caught.value.__context__, Boom)


async def test_a_leaked_stream_is_reported_alone_and_released(kind):
    with pytest.raises(LeakError) as caught:
        async with run_rio():
            stream = kind.source("a", range(4)).zip(kind.source("b", range(4)))
            await kind.loop(stream, lambda _: True)
    assert [(leak.name, leak.type_name) for leak in caught.value.leaks] == [
        ("stream", kind.cls.__name__)
    ]
    assert kind.log == ["b aborted", "a aborted"]


async def test_a_scope_aborts_the_stream_that_an_exception_leaves(kind):
    with pytest.raises(Boom):
        async with run_rio():
            stream = kind.source("a", "b").flat_map(lambda name: kind.source(name, [1, 2]))
            await kind.loop(stream, boom)
    assert kind.log == ["b aborted", "a aborted"]


async def test_a_plain_generator_is_closed(kind):
    def numbers():
        try:
            yield from itertools.count()
        finally:
            kind.log.append("closed")

    held = numbers()
    assert await kind.list(kind.cls.from_iterable(held).take(1)) == [0]
    assert kind.log == ["closed"]


async def test_a_plain_resource_that_is_its_own_iterator_is_closed_once(kind):
    class Reader(itertools.count):
        def close(self):
            kind.log.append("closed")

    assert await kind.list(kind.cls.from_resource(Reader()).take(1)) == [0]
    assert kind.log == ["closed"]


async def test_stop_iteration_from_a_function_does_not_end_the_stream_quietly(kind):
    with pytest.raises(RuntimeError, match="StopIteration"):
        await kind.list(kind.source("a", [1]).map(lambda _: next(iter(()))))
    assert kind.log == ["a aborted"]


def test_close_may_follow_a_whole_loop():
    with run_rio(), contextlib.closing(Stream.from_iterable("ab")) as stream:
        assert list(stream) == ["a", "b"]


def test_consume_closes_and_a_stream_may_leave_catchL():
    log = []
    with run_rio():
        stream = catchL(lambda: Stream.from_resource(acquire(Thing("a"), log.append), vars), boom)
        item, stream = stream.uncons()
        assert (item, log) == ("name", [])
        consume(stream)
        assert len(log) == 1


def test_a_long_chain_does_not_nest():
    stream = Stream.from_iterable([])
    for number in range(1500):
        stream = stream.chain(Stream.from_iterable([number]))
    assert stream.to_list() == list(range(1500))


def test_memory_does_not_grow_with_the_stream():
    def peak(count):
        tracemalloc.start()
        try:
            with run_rio():
                inner = Stream.from_iterable(range(count)).flat_map(lambda n: iter([n]))
                inner.filter(bool).chunk(3).scan(lambda _, batch: batch, []).for_each(len)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(4000) < peak(400) + 20_000


async def test_a_run_of_steps_longer_than_one_fused_loop(kind):
    stream, expected = kind.source("a", range(50)), range(50)
    for n in range(20):
        stream = stream.map(lambda x: x + 1).filter(lambda x, n=n: x != 3 * n)
        expected = [x + 1 for x in expected if x + 1 != 3 * n]
    head, rest = await kind.done(stream.split_at(2))
    assert [*head, *await kind.list(rest.map(int))] == expected
    assert kind.log == ["a"]
