"""A stream is used once, and so is each linear item."""

import concurrent.futures
import dataclasses
import operator
from collections.abc import Iterable

import pytest

import linpy.stream
from linpy import (
    Affine,
    Array,
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    arelease,
    handoff,
    linear,
    move,
    own,
    run_rio,
)
from linpy.stream import AsyncStream, Stream
from tests.stream.support import Boom, Ticket, boom


def test_exports():
    assert linpy.stream.__all__ == ["AsyncStream", "Stream", "UndecodableError"]
    assert {getattr(linpy.stream, name).__module__ for name in linpy.stream.__all__} == {
        "linpy.stream"
    }


def test_repr_shows_the_steps():
    with Stream.from_iterable([]).map(str).map(len).flat_map(range).take(1) as stream:
        assert repr(stream) == "<Stream from_iterable | map | map | flat_map | take>"


async def test_a_second_use_names_the_first(kind):
    stream = kind.source("a", [1])
    rest = stream.take(1)
    with pytest.raises(DoubleUseError, match=r"`stream`.*consumed by take\(\)") as caught:
        stream.to_list()
    assert caught.value.consumed.source == "rest = stream.take(1)"
    assert "_building.py" not in str(caught.getrepr(style="native"))
    assert await kind.list(rest) == [1]


async def test_a_second_loop_is_refused(kind):
    stream = kind.source("a", [1])
    await kind.loop(stream, lambda _: False)
    with pytest.raises(DoubleUseError, match="iterated over"):
        await kind.loop(stream, boom)
    with pytest.raises(DoubleUseError, match="iterated over"):
        stream.to_list()


async def test_a_loop_notices_that_its_stream_has_moved(kind):
    stream, moved = kind.source("a", [1, 2]), []
    with pytest.raises(DoubleUseError):
        await kind.loop(stream, lambda _: moved.append(stream.map(str)))
    assert await kind.list(moved[0]) == ["2"]


async def test_a_source_is_spent_by_its_stream(kind):
    resource = kind.resource("a", [1])
    stream = kind.cls.from_resource(resource)
    with pytest.raises(DoubleUseError, match=r"moved into from_resource\(\)"):
        await arelease(resource)
    assert await kind.list(stream) == [1]


async def test_read_only_borrows_the_resource(kind):
    with pytest.raises(BorrowError):
        await kind.list(kind.cls.from_resource(kind.resource("a"), own))
    assert kind.log == ["a aborted"]


@pytest.mark.parametrize(
    ("misuse", "error"),
    [
        (lambda s: s.take(-1), ValueError),
        (lambda s: s.chunk(0), ValueError),
        (lambda s: s.split_at(1.5), TypeError),
        (lambda s: s.map(None), TypeError),
        (lambda s: s.fold(0, max), TypeError),
        (lambda s: s.fold_many(max), TypeError),
        (lambda s: s.zip([1]), TypeError),
        (lambda s: s.zip(s), DoubleUseError),
        (lambda s: s.merge(key=1), TypeError),
        (lambda s: s.write_lines(3), TypeError),
        (lambda s: s.write_lines("unwritten", "no-such-encoding"), LookupError),
    ],
)
async def test_a_refused_argument_leaves_the_stream_usable(kind, misuse, error):
    stream = kind.source("a", [1])
    with pytest.raises(error):
        misuse(stream)
    assert await kind.list(stream) == [1]


def test_the_two_kinds_mix_only_one_way():
    async def numbers():
        yield 1

    with pytest.raises(TypeError, match="use an AsyncStream"):
        Stream.from_iterable(numbers())
    with pytest.raises(TypeError, match=r"AsyncStream.from_iterable"):
        AsyncStream()


def test_streams_pass_through_linear_functions():
    @linear
    def rest(stream: Linear[Stream[int]]) -> Linear[Stream[int]]:
        return stream.uncons()[1]

    @linear
    def total(stream: Borrow[Stream[int]]) -> int:
        return sum(stream)

    with run_rio():
        stream = rest(Stream.from_iterable(own([1, 2, 3])))
        assert total(stream) == 5
        stream.close()


async def test_a_function_may_move_the_callers_tokens(kind):
    array = Array.alloc(2, 0)

    def put(at):
        nonlocal array
        array = array.set(at, 7)

    await kind.done(kind.source("a", [0, 1]).for_each(put))
    folded = await kind.done(kind.source("b", [1]).fold(lambda a, at: a.set(at, 8), array))
    assert list(folded.freeze()) == [7, 8]


async def test_scan_refuses_a_linear_state(kind):
    stream, state = kind.source("a", [1]), own(0)
    with pytest.raises(MultiplicityError, match="scan"):
        stream.scan(operator.add, state)
    assert await kind.list(stream.scan(operator.add, move(state))) == [0, 1]


@dataclasses.dataclass
class Box:
    item: object


DROPPING = {
    "filter": lambda s: s.filter(lambda _: False),
    "drop": lambda s: s.drop(2),
    "take_while": lambda s: s.take_while(lambda _: False),
    "zip": lambda s: s.zip(s.from_iterable([])),
}


@pytest.mark.parametrize("step", DROPPING)
@pytest.mark.parametrize(
    "pack", [lambda x: x, lambda x: (1, [x]), Box], ids=["", "tuple", "record"]
)
async def test_a_step_refuses_to_drop_a_linear_item(kind, step, pack):
    stream = DROPPING[step](kind.source("a", [1]).map(lambda n: pack(Ticket(n))))
    with pytest.raises(MultiplicityError, match=rf"\(Ticket\).*{step}\(\) would drop it"):
        await kind.list(stream)
    assert len(kind.log) == 1


@pytest.mark.parametrize("step", DROPPING)
async def test_a_step_releases_an_item_that_has_a_release_action(kind, step):
    assert await kind.list(DROPPING[step](kind.source("a", "x").map(kind.resource))) == []
    assert sorted(kind.log) == ["a", "x"]


async def test_affine_items_may_be_dropped(kind):
    @linear
    def wrapped(number: int) -> Affine[object]:
        return object()

    assert await kind.list(kind.source("a", [1, 2]).map(wrapped).drop(2)) == []


async def test_unread_items_of_a_list_are_dropped_too(kind):
    stream = kind.cls.from_iterable([kind.resource(name) for name in "abc"]).take(1)
    (first,) = await kind.list(stream)
    assert sorted(kind.log) == ["b", "c"]
    await arelease(first)
    with pytest.raises(MultiplicityError, match=r"close\(\) would drop it"):
        await kind.close(kind.cls.from_iterable(own([Ticket(1), Ticket(2)])))


async def test_linear_items_pass_through_every_step_that_keeps_them(kind):
    def tickets(*numbers):
        return kind.cls.from_iterable([Ticket(number) for number in numbers])

    stream = tickets(1, 4).merge(tickets(2, 3), key=lambda ticket: ticket.number)
    stream = stream.interleave(tickets(5)).chain(tickets(6)).filter(lambda t: t.number).chunk(4)
    stream = stream.flat_map(lambda batch: batch).map(lambda ticket: ticket.punch())
    assert await kind.list(stream) == [1, 5, 2, 3, 4, 6]


def test_items_that_a_step_has_read_ahead_move_with_the_stream():
    @linear
    def skip(stream: Linear[Stream[Ticket]]) -> Linear[Stream[Ticket]]:
        ticket, rest = stream.uncons()
        ticket.punch()
        return rest

    with run_rio():
        odd = Stream.from_iterable([1, 3]).map(Ticket)
        even = Stream.from_iterable([2]).flat_map(lambda n: [Ticket(n), Ticket(n + 2)])
        stream = skip(odd.merge(even, key=lambda ticket: ticket.number))
        assert [ticket.punch() for ticket in stream] == [2, 3, 4]


async def test_an_item_that_a_function_forgets_is_a_leak(kind):
    with pytest.raises(LeakError, match="Ticket"):
        async with run_rio():
            await kind.done(kind.source("a", [1]).map(Ticket).for_each(lambda _: None))


@pytest.mark.parametrize(
    "finish",
    [
        lambda s: s.to_list(),
        lambda s: s.chunk(5).to_list(),
        lambda s: s.map(boom).to_list(),
        lambda s: s.filter(boom).to_list(),
        lambda s: s.fold(lambda kept, item: [*kept, item], []),
    ],
)
async def test_a_failure_aborts_the_items_on_their_way(kind, finish):
    stream = kind.source("a", "x!").map(lambda name: boom() if name == "!" else kind.resource(name))
    with pytest.raises(Boom):
        await kind.done(finish(stream))
    assert kind.log == ["x aborted", "a aborted"]


@pytest.mark.parametrize(
    "wrap", [lambda items: items, iter, own], ids=["list", "iterator", "token"]
)
def test_a_linear_function_may_stream_its_argument(wrap):
    @linear
    def first_two(items: Linear[Iterable[int]]) -> list[int]:
        return Stream.from_iterable(items).take(2).to_list()

    numbers = [1, 2, 3]
    with run_rio():
        assert first_two(wrap(numbers)) == [1, 2]
    assert numbers == [1, 2, 3]


@pytest.mark.parametrize("make", [lambda: own("abc"), lambda: Array.from_iterable("abc")])
def test_any_iterable_token_is_consumed(make):
    with run_rio():
        assert Stream.from_iterable(make()).take(2).to_list() == ["a", "b"]


def test_a_stream_may_be_handed_to_a_thread():
    with run_rio(), concurrent.futures.ThreadPoolExecutor(1) as pool:
        stream = handoff(Stream.from_iterable("ab").map(str.upper))
        assert pool.submit(Stream.to_list, stream).result() == ["A", "B"]


@pytest.mark.parametrize("items", [[1, 2], (1, 2), {1, 2}, {1: "a", 2: "b"}])
async def test_a_collection_of_plain_data_is_consumed(kind, items):
    @linear
    def through(source: Linear[Iterable[int]]) -> Linear[object]:
        return kind.cls.from_iterable(source)

    source = own(items)
    assert await kind.list(kind.cls.from_iterable(source)) == [1, 2]
    with pytest.raises(DoubleUseError):
        kind.cls.from_iterable(source)
    assert len(items) == 2
    assert await kind.list(through(items)) == [1, 2]


async def test_an_item_that_may_not_be_dropped_is_reported_at_the_users_line(kind):
    with pytest.raises(MultiplicityError) as caught:
        await kind.list(kind.cls.from_iterable([Ticket(1)]).filter(lambda _: False))
    assert caught.value.used.file.endswith("support.py")
