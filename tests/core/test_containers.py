"""Tuples, lists, dicts, sets and deques."""

import collections
import datetime
import io
from typing import Any, NamedTuple, TextIO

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
    move,
    own,
    run_rio,
    unsafe_unwrap,
)
from tests.core.things import A, Thing, identity, is_token
from tests.language.parts import Door


@pytest.fixture(autouse=True)
def no_leak():
    with run_rio():
        yield


def test_a_tuple_gives_the_same_parts_every_time():
    pair = own((1, 2))
    x, y = pair
    assert pair[0] is x and pair[-1] is y and pair[1:][0] is y and len(pair) == 2
    match pair:
        case (first, _):
            assert first is x
    with pytest.raises(IndexError):
        pair[2]
    assert x + y == 3


def test_a_tuple_with_a_part_gone_cannot_move():
    pair = own((Thing(), Thing()))
    consume(pair[0])
    with pytest.raises(DoubleUseError, match="position 0"):
        identity(pair)
    consume(pair[1])


def test_moving_a_tuple_spends_the_parts_that_were_read():
    outer = own(((own(1), 2), 3))
    (inner, _), _ = outer
    moved = identity(outer)
    with pytest.raises(DoubleUseError):
        inner + 1
    assert repr(move(moved)) == "((1, 2), 3)"


def test_a_tuple_and_its_part_cannot_both_be_given():
    @linear
    def both(a: Linear[A], b: Linear[A]) -> None:
        consume((a, b))

    pair = own((1, 2))
    with pytest.raises(DoubleUseError):
        both(pair, pair[0])
    assert move(pair) == (1, 2)


def test_a_leak_names_the_path():
    @linear
    def most(x: Linear[tuple[int, tuple[int, Thing]]]) -> int:
        a, (b, _) = x
        return a + b

    with pytest.raises(LeakError, match="position 1 of position 1 of argument `x`"):
        most((1, (2, Thing())))


def test_a_token_cannot_hide_under_ur():
    @linear
    def first(pair: Linear[tuple[int, Ur[int]]]) -> int:
        return pair[0]

    token = own(2)
    with pytest.raises(MultiplicityError, match="Ur"):
        first((1, token))
    pair = own((1, token))
    with pytest.raises(MultiplicityError, match="Ur"):
        first(pair)
    consume(pair)


def test_a_plain_tuple_comes_back_as_itself():
    @linear
    def peek(pair: Linear[tuple[A, A]]) -> tuple[A, A]:
        _, _ = pair
        return pair

    pair = (Thing(), (1, 2))
    assert peek(pair) is pair


MAKERS = [list, set, frozenset, collections.deque, dict.fromkeys, collections.Counter]


@pytest.mark.parametrize("make", MAKERS)
def test_plain_data_may_be_read_again_and_again(make):
    items = own(make([1, 2, 3]))
    assert len(items) == 3 and 2 in items and items == make([1, 2, 3])
    assert sum(x * x for x in items) == 14
    assert sorted(items) == [1, 2, 3]


@pytest.mark.parametrize("make", MAKERS)
def test_any_read_settles_plain_data_and_none_is_a_leak(make):
    for _ in own(make([1, 2])):
        break
    with pytest.raises(LeakError, match="read it"), run_rio():
        own(make([1, 2]))


@pytest.mark.parametrize("make", [list, tuple, set, frozenset, collections.deque])
def test_stopping_early_leaves_the_other_linear_items_owed(make):
    with pytest.raises(LeakError) as caught, run_rio():
        for thing in own(make([Thing(), Thing(), Thing()])):
            consume(thing)
            break
    assert [leak.type_name for leak in caught.value.leaks] == ["Thing", "Thing"]


@pytest.mark.parametrize(
    "use",
    [
        lambda xs: list(zip([0, 0], xs, strict=False)),
        lambda xs: list(reversed(xs)),
        sorted,
        tuple,
        lambda xs: [*xs],
        lambda xs: xs + [3],  # noqa: RUF005
        lambda xs: [3] + xs,  # noqa: RUF005
        lambda xs: xs * 2,
        lambda xs: [xs.pop(), xs.pop(0)],
        lambda xs: xs.clear(),
        lambda xs: (xs.sort(), xs.append(0), xs.extend(range(2)), xs.remove(2), xs[1:], list(xs)),
        lambda xs: (xs.__setitem__(slice(0, 1), "ab"), xs.__delitem__(0), xs.copy(), list(xs)),
    ],
)
def test_a_list_of_plain_data_behaves_as_a_list(use):
    assert use(own([2, 1])) == use([2, 1])


@pytest.mark.parametrize(
    "use",
    [
        dict,
        lambda d: {**d},
        lambda d: list(d.items()),
        lambda d: sum(d.values()),
        lambda d: [d[key] for key in d],
        lambda d: d | {"c": 3},
        lambda d: (d.get("z"), d.setdefault("c", 3), d.update(a=5), d.pop("z", 0), list(d.items())),
        lambda d: (d.update([("x", 1)]), d.popitem(), d.pop("a"), d.pop("b")),
    ],
)
def test_a_dict_of_plain_data_behaves_as_a_dict(use):
    assert use(own({"a": 1, "b": 2})) == use({"a": 1, "b": 2})


def test_undeclared_plain_data_is_unrestricted_at_any_depth():
    @linear
    def names(payload: Linear[dict[str, Any]]) -> list[str]:
        assert type(payload["tags"]) is list
        return [key for key, _ in payload.items()]

    assert names({"tags": ["a"], "owner": {"id": 1}}) == ["tags", "owner"]


def test_an_operator_repeats_plain_data_but_no_linear_item():
    xs = own([1])
    assert xs + xs == [1, 1]
    things = own([Thing()])
    first, second = things + things
    consume(first)
    with pytest.raises(DoubleUseError):
        consume(second)


def test_match_sees_a_list_and_a_dict():
    match own([1, 2]):
        case [head, *rest]:
            assert (head, rest) == (1, [2])
    table = own({"a": 1})
    match table:
        case {"a": found}:
            assert found == 1
    consume(table)


def test_items_that_are_not_plain_data_are_owed():
    @linear
    def count(xs: Linear[list[A]]) -> int:
        return sum(1 for _ in xs)

    with pytest.raises(LeakError, match="an item of argument `xs`"):
        count([1, 2])
    assert count([]) == 0


def test_a_plain_callers_list_never_holds_tokens():
    @linear
    def push(xs: Linear[list[A]], x: Linear[A]) -> list[A]:
        xs.append(x)
        xs.insert(0, xs.pop())
        return xs

    things = [Thing()]
    assert push(things, Thing()) is things
    assert [type(each) for each in things] == [Thing, Thing]


@pytest.mark.parametrize("item", [Thing, lambda: own(Thing())])
def test_indexing_iterating_and_pop_give_the_same_token(item):
    xs = own([item()])
    first = xs[0]
    assert first.name == "thing" and xs[-1] is first and next(iter(xs)) is first
    assert xs.pop() is first
    consume(first)
    with pytest.raises(DoubleUseError):
        first.name


def test_a_stored_token_moves_in():
    xs, token = own([]), own(Thing())
    xs.append(token)
    with pytest.raises(DoubleUseError, match="stored"):
        token.name
    with pytest.raises(DoubleUseError):
        xs.append(token)
    assert len(xs) == 1
    consume(xs)


def test_a_container_that_is_filled_again_is_owed_again():
    with pytest.raises(LeakError), run_rio():
        xs = own([1])
        xs.pop()
        for _ in range(200):
            assert own(1) == 1
        xs.append(Thing())


@pytest.mark.parametrize("item", [Thing, lambda: own(Thing())])
@pytest.mark.parametrize(
    "lose",
    [
        lambda xs: xs.clear(),
        lambda xs: xs.__delitem__(0),
        lambda xs: xs.__setitem__(0, None),
        lambda xs: xs.__setitem__(slice(None), []),
        lambda xs: xs.__imul__(0),
    ],
)
def test_a_linear_item_cannot_be_lost(item, lose):
    xs = own([item()])
    with pytest.raises(LeakError, match="would be lost"):
        lose(xs)
    consume(xs.pop())


@pytest.mark.parametrize("item", [Thing, lambda: own(Thing())])
def test_a_linear_item_cannot_be_repeated(item):
    xs = own([item()])
    for repeat in (lambda: xs * 2, lambda: xs.__imul__(2)):
        with pytest.raises(MultiplicityError):
            repeat()
    consume(xs.pop())


def test_a_full_deque_cannot_push_an_item_out():
    ring = own(collections.deque([Thing()], maxlen=1))
    with pytest.raises(LeakError):
        ring.append(None)
    consume(ring.popleft())


def test_a_dict_of_resources_is_walked_by_its_keys():
    files = own({"a": io.StringIO(), "b": own(io.StringIO())})
    for key in files:
        files[key].write(key)
    for key in list(files):
        files.pop(key).close()
    with pytest.raises(LeakError, match="StringIO"), run_rio():
        files = own({"a": io.StringIO()})
        files["a"].write("a")
        files["a"] = None


def test_what_is_left_after_a_break_can_be_consumed_but_not_read_again():
    values = [io.StringIO() for _ in range(3)]
    files = own(list(values))
    for f in files:
        f.close()
        break
    for use in (lambda xs: [f.read() for f in xs], identity, lambda xs: xs[0].close()):
        with pytest.raises(DoubleUseError):
            use(files)
    consume(files)
    assert all(value.closed for value in values)


def test_an_exception_releases_the_items_not_yet_reached():
    @linear
    def fail(files: Linear[list[TextIO]]) -> None:
        for f in files:
            f.close()
            raise KeyError

    values = [io.StringIO(), io.StringIO()]
    with pytest.raises(KeyError):
        fail(values)
    assert values[1].closed


def test_consume_takes_parts_in_order():
    log = []
    consume(own([acquire("a", log.append), (acquire("b", log.append), acquire("c", log.append))]))
    assert log == ["a", "b", "c"]


def test_a_borrowed_list_can_be_walked_again_and_again():
    @linear
    def names(xs: Borrow[list[Thing]]) -> list[str]:
        return [x.name for x in xs] + [x.name for x in xs]

    @linear
    def steal(xs: Borrow[list[Thing]]) -> None:
        consume(xs.pop())

    xs = own([Thing()])
    assert names(xs) == ["thing", "thing"]
    with pytest.raises(BorrowError):
        steal(xs)
    assert not any(map(is_token, move(xs)))


def test_dates_are_plain_data_in_an_undeclared_list():
    (day,) = own([datetime.date(2000, 1, 1)])
    assert not is_token(day)


@pytest.mark.parametrize("step", [iter, reversed])
def test_a_list_that_is_left_half_way_releases_exactly_the_rest(step):
    doors = [Door() for _ in range(4)]
    token = own(list(doors))
    unsafe_unwrap(next(step(token)))
    consume(token)
    assert [door.closes for door in step(doors)] == [0, 1, 1, 1]


def test_the_views_of_a_dict_run_backwards():
    assert list(reversed(own({"a": 1, "b": 2}).items())) == [("b", 2), ("a", 1)]
    assert list(reversed(own({"a": 1, "b": 2}).values())) == [2, 1]


def test_the_keys_of_a_dict_of_plain_values_come_out_as_they_are():
    key = Thing()
    assert next(iter(list(own({key: 1})))) is key


def test_a_wrong_number_of_arguments_gets_the_containers_own_error():
    numbers = own([1])
    for wrong in (numbers.append, lambda: numbers.append(1, 2), lambda: numbers.insert(0)):
        with pytest.raises(TypeError):
            wrong()
    assert move(numbers) == [1]


def test_an_item_can_be_taken_after_consuming_the_list_was_refused():
    door = Door()
    items = own([door, own(Thing(), consumed_by="hello")])
    with pytest.raises(MultiplicityError):
        consume(items)
    items.pop().hello()
    items.pop().close()
    assert door.closes == 1


class Span(NamedTuple):
    start: int
    stop: int


@pytest.mark.parametrize(
    ("item", "linear_item"),
    [([[1]], False), ([None], False), (Span(1, 2), False), ([[[[Thing()]]]], True)],
)
def test_an_undeclared_item_is_linear_unless_it_is_plain_all_through(item, linear_item):
    (taken,) = own([item])
    assert is_token(taken) is linear_item
    consume(taken)


@pytest.mark.parametrize("copied", [lambda xs: xs.copy(), lambda xs: xs[:1], list])
def test_a_copy_of_a_list_holds_the_same_tokens(copied):
    things = own([Thing()])
    (thing,) = copied(things)
    assert thing is things[0]
    consume(thing)
    with pytest.raises(DoubleUseError):
        consume(things[0])


def test_adding_lists_moves_their_linear_items_out():
    joined = own([Thing()]) + own([Thing()])
    assert list(map(is_token, joined)) == [True, True]
    consume(joined)


def test_a_loop_over_a_list_of_plain_data_stops_once_it_has_moved():
    numbers, seen = own([1, 2]), []
    with pytest.raises(DoubleUseError):
        for number in numbers:
            seen.append(number)
            consume(numbers)
    assert seen == [1]


def test_the_items_of_a_dict_move_its_linear_values_out():
    ((key, thing),) = own({"a": Thing()}).items()
    assert key == "a" and is_token(thing)
    consume(thing)


@pytest.mark.parametrize("copied", [lambda d: d.copy(), dict, lambda d: {**d}, lambda d: d | {}])
def test_a_copy_of_a_dict_holds_the_same_tokens(copied):
    things = own({"a": Thing()})
    assert copied(things)["a"] is things["a"]
    consume(things)


def test_a_borrower_may_add_lists_without_consuming_them():
    @linear
    def doubled(numbers: Borrow[list[int]]) -> list[int]:
        return numbers + numbers

    numbers = own([1])
    assert doubled(numbers) == [1, 1]
    assert move(numbers) == [1]
