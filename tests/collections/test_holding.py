"""Every collection holds linear values by the same rules."""

import asyncio
import io
from dataclasses import dataclass
from typing import NamedTuple

import pytest

from linpy import (
    Array,
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    acquire,
    borrow,
    catchL,
    consume,
    dup,
    linear,
    move,
    own,
    run_rio,
)
from linpy.collections import HashMap, PriorityQueue, Set, Vector


class Kind(NamedTuple):
    cls: type
    put: object
    take: object
    peek: object
    of: object


KINDS = [
    Kind(Vector, lambda c, x: c.push(x), lambda c: c.pop(), lambda c: c[0], Vector),
    Kind(
        HashMap,
        lambda c, x: c.set(len(c), x),
        lambda c: c.pop(len(c) - 1),
        lambda c: c[0],
        lambda xs: HashMap(enumerate(xs)),
    ),
    Kind(Set, lambda c, x: c.add(x), lambda c: c.pop(), lambda c: next(iter(c)), Set),
    Kind(
        PriorityQueue,
        lambda c, x: c.push(-len(c), x),
        lambda c: c.pop(),
        lambda c: c.peek(),
        lambda xs: PriorityQueue(enumerate(xs)),
    ),
]
each_kind = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.cls.__name__)


@pytest.fixture
def log():
    return []


@pytest.fixture
def resource(log):
    """Files that have no scope to fall back on: only their holder can close them."""

    class File(io.StringIO):
        def close(self):
            log.append(self.getvalue())
            super().close()

    return lambda text: own(File(text))


@each_kind
def test_a_value_is_taken_out_and_put_back(kind, resource, log):
    with run_rio():
        first = resource("a")
        c = kind.put(kind.cls(), first)
        with pytest.raises(DoubleUseError):
            first.read()
        second, c = kind.take(c)
        assert second.read() == "a"
        third, c = kind.take(kind.put(c, second))
        consume(c)
        assert log == []
        third.close()
    assert log == ["a"]


@each_kind
def test_what_is_taken_out_is_owed(kind, resource, log):
    with pytest.raises(LeakError, match="File"), run_rio():
        consume(kind.take(kind.of([resource("a")]))[1])
    assert log == ["a"]


@each_kind
def test_reading_lends_until_the_collection_moves(kind, resource, log):
    c = kind.of([resource("a")])
    loan = kind.peek(c)
    assert loan.read() == "a"
    with pytest.raises(BorrowError):
        loan.close()
    with pytest.raises(BorrowError):
        kind.put(c, loan)
    c = kind.put(c, 1)
    with pytest.raises(BorrowError):
        loan.read()
    consume(c)
    assert log == ["a"]


@each_kind
def test_an_exception_releases_what_is_held(kind, resource, log):
    @linear
    def fail(c: Linear[object]) -> None:
        kind.put(c, resource("c"))
        raise KeyError

    with pytest.raises(KeyError):
        fail(kind.of([resource("a"), (1, resource("b"))]))
    assert log == ["c", "b", "a"]


@each_kind
def test_a_leaked_collection_is_reported_and_released(kind, resource, log):
    with pytest.raises(LeakError, match=kind.cls.__name__), run_rio():
        kind.of([resource("a")])
    assert log == ["a"]


@each_kind
def test_a_source_that_fails_halfway_loses_nothing(kind, resource, log):
    def source():
        yield resource("a")
        raise OSError

    with pytest.raises(OSError):
        kind.of(source())
    assert log == ["a"]


@each_kind
def test_catch_releases_an_inner_collection_before_the_handler(kind, resource, log):
    def body():
        kind.put(kind.cls(), resource("a"))
        raise OSError

    with run_rio():
        assert catchL(body, lambda _: list(log)) == ["a"]


@each_kind
def test_an_async_release_is_awaited(kind, log):
    async def close(value):
        await asyncio.sleep(0)
        log.append(value)

    async def main():
        async with run_rio():
            kind.put(kind.cls(), acquire(io.BytesIO(), close))
            raise KeyError

    with pytest.raises(KeyError):
        asyncio.run(main())
    assert len(log) == 1


@each_kind
@pytest.mark.parametrize("share", [dup, lambda c: c.freeze(), move])
def test_tokens_are_not_shared(kind, share, resource):
    c = kind.of([resource("a")])
    with pytest.raises(MultiplicityError):
        share(c)
    file, c = kind.take(c)
    file.close()
    one, two = dup(c)
    assert (len(kind.put(one, 1).freeze()), len(two.freeze())) == (1, 0)


@each_kind
def test_one_token_goes_in_once(kind, resource, log):
    file = resource("a")
    with pytest.raises(DoubleUseError):
        kind.of([file, file])
    assert log == ["a"]


@each_kind
@pytest.mark.parametrize("value", [7, "text", (1, (2, 3)), frozenset({1})])
def test_plain_values_come_out_plain(kind, value):
    @linear
    def put(c: Linear[object], x: Linear[object]) -> object:
        return kind.put(c, x)

    for c in (kind.put(kind.cls(), value), put(kind.cls(), value), kind.of([value])):
        assert kind.peek(c) is value
        out, c = kind.take(c)
        assert out is value
        consume(c)


@each_kind
def test_a_file_passed_plain_is_still_closed_by_an_exception(kind):
    @linear
    def fail(file: Linear[io.StringIO]) -> None:
        kind.put(kind.cls(), file)
        raise KeyError

    file = io.StringIO()
    with pytest.raises(KeyError):
        fail(file)
    assert file.closed


@each_kind
def test_an_item_with_no_default_end_blocks_consume(kind):
    @linear
    class Deal:
        def accept(self: Linear["Deal"]) -> None: ...

    c = kind.of([Deal()])
    with pytest.raises(MultiplicityError, match="accept"):
        consume(c)
    deal, c = kind.take(c)
    deal.accept()
    consume(c)


@pytest.mark.parametrize(
    ("make", "lose"),
    [
        (Vector, lambda c: c.set(0, 1)),
        (Vector, lambda c: c.__setitem__(0, 1)),
        (Vector, lambda c: c.__delitem__(0)),
        (Vector, lambda c: c.clear()),
        (KINDS[1].of, lambda c: c.set(0, 1)),
        (KINDS[1].of, lambda c: c.__setitem__(0, 1)),
        (KINDS[1].of, lambda c: c.__delitem__(0)),
        (KINDS[1].of, lambda c: c.remove(0)),
        (KINDS[1].of, lambda c: c.update({1: 1, 0: 1})),
        (KINDS[1].of, lambda c: c.clear()),
        (Set, lambda c: c.remove(next(iter(c)))),
        (Set, lambda c: c.discard(next(iter(c)))),
        (Set, lambda c: c.clear()),
    ],
)
@pytest.mark.parametrize("nest", [lambda x: x, lambda x: (1, x)])
def test_overwriting_or_dropping_is_refused_first(make, lose, nest, resource, log):
    c = make([nest(resource("a"))])
    with pytest.raises(LeakError, match="would be lost"):
        lose(c)
    assert (len(c), log) == (1, [])
    consume(c)
    assert log == ["a"]
    c = make([nest(0)])
    after = lose(c)
    consume(c if after is None else after)


@pytest.mark.parametrize("kind", KINDS[:3], ids=lambda kind: kind.cls.__name__)
def test_filter_cannot_drop_a_token(kind, resource, log):
    with pytest.raises(LeakError, match="would be lost"), run_rio():
        c = kind.of([resource("a"), 1]).filter(lambda *entry: entry[-1] != 1)
        assert len(c) == 1
        c.filter(lambda *_: False)
    assert log == ["a"]


def test_a_refused_call_spends_no_argument(resource, log):
    v, m, q, file = Vector(), HashMap(), PriorityQueue([(1, 1)]), resource("a")
    for error, call in [
        (IndexError, lambda: v.set(0, file)),
        (IndexError, lambda: v.insert(1, file)),
        (IndexError, lambda: v.__setitem__(0, file)),
        (KeyError, lambda: m.exchange(0, file)),
        (TypeError, lambda: m.set([], file)),
        (TypeError, lambda: m.__setitem__([], file)),
        (TypeError, lambda: q.push("soon", file)),
        (MultiplicityError, lambda: m.set(file, 0)),
        (MultiplicityError, lambda: m.__setitem__(file, 0)),
        (MultiplicityError, lambda: q.push(file, 0)),
        (MultiplicityError, lambda: Vector.alloc(2, file)),
    ]:
        with pytest.raises(error):
            call()
    consume((v, m, q, file))
    assert log == ["a"]


def test_a_function_that_fails_or_forgets_loses_nothing(resource, log):
    with pytest.raises(ZeroDivisionError), run_rio():
        Vector([resource("a"), resource("b")]).map(lambda file: 1 / 0)
    with pytest.raises(LeakError), run_rio():
        HashMap({0: resource("c")}).modify(0, lambda file: file.read())
    assert sorted(log) == ["a", "b", "c"]


@pytest.mark.parametrize("ending", ["to_list", "freeze", "nothing"])
@pytest.mark.parametrize(("cls", "grow"), [(Vector, Vector.extend), (Set, Set.union)])
def test_what_a_failed_update_took_in_is_released(cls, grow, ending, resource, log):
    def source():
        yield resource("a")
        raise OSError

    with run_rio():
        c = cls([1])
        with pytest.raises(OSError):
            grow(c, source())
        if ending != "nothing":
            assert list(getattr(c, ending)()) == [1]
    assert log == ["a"]


def test_a_vector_that_lost_an_item_to_a_failed_function_gives_out_none(resource, log):
    with run_rio():
        v = Vector([resource("a"), resource("b")])
        with pytest.raises(ZeroDivisionError):
            v.modify(1, lambda file: 1 / 0)
        with pytest.raises(DoubleUseError):
            v.to_list()
    assert log == ["b", "a"]


def test_tokens_inside_lists_and_records_are_lent_too(resource, log):
    @dataclass
    class Job:
        file: io.StringIO

    with run_rio():
        v = Vector([[resource("a")], Job(resource("b")), (0, [resource("c")])])
        for loan in (v[0][0], v[:1][0][0], v[1].file, v[2][1][0]):
            with pytest.raises(BorrowError):
                loan.close()
        [a], job, (_, [c]) = v.to_list()
        for file in (a, job.file, c):
            file.close()
    assert log == ["a", "b", "c"]


def test_collections_nest():
    with run_rio():
        m = HashMap({"rows": Vector([Array([1, 2])])})
        m["rows"][0][1] = 5
        m = m.modify("rows", lambda rows: rows.modify(0, lambda row: row.set(0, 4)))
        frozen = m.map(lambda rows: rows.map(Array.freeze).freeze()).freeze()
    assert frozen == {"rows": ((4, 5),)}


def test_a_collection_cannot_hold_itself():
    v = Vector([0, Vector([0])])
    for place in (v, v[1]):
        with pytest.raises(DoubleUseError):
            place[0] = v
    with pytest.raises(DoubleUseError):
        v.push(v)
    consume(v)


def test_a_token_moves_in_through_a_loan_but_not_through_the_bare_value(resource, log):
    @linear
    def put(m: Borrow[HashMap[str, Linear[io.StringIO]]], file: Linear[io.StringIO]) -> None:
        m["a"] = file

    m, file = HashMap(), resource("a")
    with borrow(m) as raw:
        with pytest.raises(MultiplicityError):
            raw["a"] = file
        raw["b"] = "plain"
    put(m, file)
    with borrow(m) as raw, pytest.raises(LeakError):
        raw["a"] = "plain"
    consume(m)
    assert log == ["a"]


def test_a_set_finds_a_member_by_its_loan_and_refuses_its_twin():
    with run_rio():
        s, twin = Set([own("a"), own("b")]), own("a")
        with pytest.raises(LeakError):
            s.add(twin)
        assert twin in s
        member, s = s.pop(next(iter(s)))
        assert (move(member), list(map(move, s.to_list()))) == ("a", ["b"])
