from __future__ import annotations

import dataclasses
import gc
from dataclasses import dataclass, field
from typing import Generic, NamedTuple

import attrs
import pytest

from linpy import (
    Borrow,
    DoubleUseError,
    LeakError,
    Linear,
    Mult,
    MultiplicityError,
    Ur,
    consume,
    dup,
    linear,
    move,
    own,
    replace,
)
from tests.language.parts import A, B, Door, P, Thing, is_spent, is_token, keep


def _record(decorator):
    @decorator
    class Job:
        label: str
        source: Linear[Door]
        target: Linear[Door]

    return Job


class JobTuple(NamedTuple):
    label: str
    source: Linear[Door]
    target: Linear[Door]


@linear
class LinearJobTuple(NamedTuple):
    label: str
    source: Linear[Door]
    target: Linear[Door]


@dataclass
class Unmarked:
    label: str
    source: Door
    target: Door


PLAIN = {
    "dataclass": _record(dataclass),
    "frozen": _record(dataclass(frozen=True)),
    "slots": _record(dataclass(slots=True)),
    "unmarked": Unmarked,
    "NamedTuple": JobTuple,
    "attrs": _record(attrs.define),
    "attrs frozen": _record(attrs.frozen),
}
DECORATED = {
    "linear dataclass": _record(lambda cls: linear(dataclass(cls))),
    "dataclass linear": _record(lambda cls: dataclass(linear(cls))),
    "linear frozen slots": _record(lambda cls: linear(dataclass(frozen=True, slots=True)(cls))),
    "slots linear": _record(lambda cls: dataclass(slots=True)(linear(cls))),
    "linear NamedTuple": LinearJobTuple,
    "linear attrs": _record(lambda cls: linear(attrs.define(cls))),
    "attrs linear": _record(lambda cls: attrs.frozen(linear(cls))),
}


@pytest.fixture(params=[*PLAIN, *DECORATED])
def cls(request):
    return {**PLAIN, **DECORATED}[request.param]


@pytest.fixture
def doors():
    """Two doors, which the test must close exactly once each."""
    made = Door(), Door()
    yield made
    assert [door.closes for door in made] == [1, 1]


@pytest.fixture(params=["plain", "token", "token fields"])
def job(request, cls, doors):
    if request.param == "token fields":
        return cls("job", *map(own, doors))
    return own(cls("job", *doors)) if request.param == "token" else cls("job", *doors)


def test_consuming_every_linear_field_consumes_the_record(job):
    @linear
    def finish(job: Linear[A]) -> str:
        assert job.source is job.source
        job.source.close()
        job.target.close()
        return job.label + job.label

    assert finish(job) == "jobjob"


def test_a_field_that_is_left_leaks_by_name(job):
    @linear
    def half(job: Linear[A]) -> None:
        job.source.close()

    with pytest.raises(LeakError) as caught:
        half(job)
    assert [leak.type_name for leak in caught.value.leaks] == ["Door"]
    assert "target" in str(caught.value)


def test_a_field_cannot_be_used_twice(job):
    @linear
    def again(job: Linear[A]) -> None:
        job.source.close()
        job.source.close()

    with pytest.raises(DoubleUseError):
        again(job)


def test_a_record_that_has_lost_a_field_cannot_move(job):
    @linear
    def split(job: Linear[A]) -> A:
        job.source.close()
        return job

    with pytest.raises(DoubleUseError, match="source"):
        split(job)


def test_a_record_and_its_field_cannot_both_be_returned(job):
    @linear
    def both(job: Linear[A]) -> tuple[Door, A]:
        return job.source, job

    with pytest.raises(DoubleUseError):
        both(job)


def test_a_field_read_earlier_goes_with_the_record(cls, doors):
    job = own(cls("job", *doors))
    source = job.source
    job = keep(job)
    with pytest.raises(DoubleUseError):
        source.close()
    consume(job)


def test_match_takes_a_record_apart(cls, job):
    @linear
    def finish(pair: Linear[tuple[A, int]]) -> int:
        match pair:
            case (cls(label="other"), _):
                raise AssertionError
            case (cls("job", Door(closes=0) as source, target=target), n):
                source.close()
                target.close()
                return n + 1

    assert finish((job, 1)) == 2


def test_a_wildcard_does_not_consume(cls, job):
    @linear
    def half(job: Linear[A]) -> None:
        match job:
            case cls(_, source, _):
                source.close()

    with pytest.raises(LeakError):
        half(job)


def test_a_rebuilt_record_is_plain_only_for_a_plain_caller(cls, job, doors):
    @linear
    def turn(job: Linear[A]) -> A:
        return cls(job.label, job.target, job.source)

    plain = not is_token(job) and not is_token(job.source)
    turned = turn(job)
    if plain:
        assert type(turned) is cls
        assert turned.source is doors[1] and turned.target is doors[0]
    else:
        assert is_token(turned.source) and is_token(turned.target)
    consume(turned)


def test_replace_changes_a_plain_field(cls, job):
    @linear
    def rename(job: Linear[A]) -> A:
        return replace(job, label="new")

    plain = not is_token(job) and not is_token(job.source)
    renamed = rename(job)
    assert isinstance(renamed, cls) and renamed.label == "new"
    assert is_token(renamed.source) is not plain
    consume(renamed)


def test_replace_refills_a_field_that_was_moved_out(job):
    @linear
    def touch(job: Linear[A]) -> A:
        return replace(job, source=keep(job.source))

    consume(touch(job))


def test_replace_can_exchange_two_fields(job):
    @linear
    def turn(job: Linear[A]) -> A:
        return replace(job, source=job.target, target=job.source)

    consume(turn(job))


def test_replace_spends_the_old_record(cls, doors):
    old = own(cls("job", *doors))
    source = old.source
    new = replace(old, label="new")
    assert is_spent(old) and is_spent(source)
    consume(new)


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        (lambda job: {"source": Door()}, LeakError),
        (lambda job: {"source": job.target}, (LeakError, DoubleUseError)),
        (lambda job: {"source": job.target, "target": job.target}, (LeakError, DoubleUseError)),
        (lambda job: {"colour": 1}, TypeError),
    ],
)
def test_a_refused_replace_leaves_the_record_usable(cls, doors, changes, error):
    job = own(cls("job", *doors))
    with pytest.raises(error):
        replace(job, **changes(job))
    consume(job)


def test_replace_on_a_plain_record_is_ordinary(cls):
    job = cls("job", Door(), Door())
    assert replace(job, source=job.target) == cls("job", job.target, job.target)
    with pytest.raises(TypeError, match="takes a record"):
        replace([1], x=1)


def test_replace_that_the_class_refuses_loses_nothing():
    @dataclass
    class Sized:
        size: int
        door: Door

        def __post_init__(self):
            if self.size < 0:
                raise ValueError(self.size)

    @linear
    def shrink(sized: Linear[Sized]) -> Sized:
        return replace(sized, size=-1)

    door = Door()
    with pytest.raises(ValueError, match="-1"):
        shrink(own(Sized(1, door)))
    assert door.closes == 1


def test_replace_keeps_a_linear_field_that_init_does_not_take():
    @dataclass
    class Late:
        label: str
        door: Door = field(init=False, default_factory=Door)

    late = Late("old")
    new = replace(own(late), label="new")
    assert new.label == "new"
    consume(new)
    assert late.door.closes == 1


def test_replace_passes_an_init_variable_on():
    @dataclass
    class Scaled:
        size: int
        factor: dataclasses.InitVar[int]

        def __post_init__(self, factor):
            self.size *= factor

    assert move(replace(own(Scaled(2, 1)), factor=3)) == replace(Scaled(2, 1), factor=3)
    assert replace(Scaled(2, 1), factor=3).size == 6


def test_replace_takes_an_attrs_field_by_its_name():
    @attrs.define
    class Private:
        _door: Door
        size: int = attrs.field(converter=int)

    door = Door()
    new = replace(own(Private(door, 1)), size="2")
    assert new.size == 2
    consume(new)
    assert door.closes == 1


def test_dataclasses_replace_cannot_copy_a_field(doors):
    job = own(Unmarked("job", *doors))
    other = dataclasses.replace(job, label="other")
    consume(other)
    with pytest.raises(DoubleUseError):
        job.source.close()


@pytest.mark.parametrize("name", DECORATED)
def test_calling_a_linear_class_moves_tokens_in(name, doors):
    source, target = map(own, doors)
    with pytest.raises(DoubleUseError):
        DECORATED[name]("job", source, source)
    label = own("job")
    with pytest.raises(MultiplicityError):
        DECORATED[name](label, source, target)
    job = DECORATED[name](move(label), source, target=target)
    assert is_token(job) and is_spent(source) and is_spent(target)
    consume(job)


@pytest.mark.parametrize("name", DECORATED)
def test_a_linear_class_given_plain_values_is_plain(name):
    door = Door()
    job = DECORATED[name]("job", door, door)
    assert type(job) is DECORATED[name] and job.source is door


@dataclass
class Point:
    x: int
    y: int
    tags: list[str] = field(default_factory=list)


def test_a_record_of_plain_data_is_settled_by_reading_a_field():
    @linear
    def square(p: Linear[Point], look: bool) -> int:
        return p.x * p.x if look else 0

    assert square(Point(3, 4), True) == square(own(Point(3, 4)), True) == 9
    with pytest.raises(LeakError):
        square(Point(3, 4), False)


def test_dup_of_a_record_shares_nothing():
    first, second = map(move, dup(own(Point(1, 2, ["a"]))))
    assert first == second and first.tags is not second.tags


@dataclass
class Mixed:
    count: Linear[int]
    shared: Ur[Thing]


def test_markers_override_the_default_of_a_field():
    @linear
    def use(m: Linear[Mixed], times: int) -> list[object]:
        return [m.shared, m.shared, *(m.count + 1 for _ in range(times))]

    thing = Thing()
    assert use(own(Mixed(1, thing)), 1) == [thing, thing, 2]
    with pytest.raises(LeakError):
        use(Mixed(1, thing), 0)
    with pytest.raises(DoubleUseError):
        use(Mixed(1, thing), 2)


@dataclass
class Pair(Generic[A, B]):
    left: A
    right: B


def test_a_generic_record_follows_its_arguments():
    @linear
    def data(pair: Linear[Pair[int, Thing]]) -> tuple[int, Thing]:
        return pair.left * pair.left, pair.right

    @linear
    def generic(pair: Linear[Pair[A, B]]) -> B:
        return pair.right

    thing = Thing()
    assert data(Pair(3, thing)) == (9, thing)
    with pytest.raises(LeakError, match="left"):
        generic(Pair(3, thing))


def test_assigning_to_a_field():
    first, second = Door(), Door()
    pair = own(Pair(first, 1))
    new = own(second)
    with pytest.raises(LeakError):
        pair.left = new
    pair.left.close()
    pair.left = new
    assert is_spent(new)
    consume(keep(pair))
    assert (first.closes, second.closes) == (1, 1)


@linear
@dataclass
class Box(Generic[P, A]):
    item: Mult[P, A]
    spare: Mult[P, A]


@linear
def first_twice(box: Linear[Box]) -> tuple[A, A]:
    return box.item, box.item


@linear
def only_first(box: Linear[Box]) -> A:
    return box.item


def test_a_field_s_variable_is_many_when_built_from_plain_values():
    assert first_twice(Box(1, 2)) == first_twice(keep(own(Box(1, 2)))) == (1, 1)
    assert only_first(Box(1, 2)) == 1


@pytest.mark.parametrize("moved", [lambda box: box, keep, replace])
def test_a_field_s_variable_stays_one_when_built_from_a_token(moved):
    with pytest.raises(DoubleUseError):
        first_twice(moved(Box(own(1), 2)))
    with pytest.raises(LeakError, match="spare"):
        only_first(moved(Box(own(1), 2)))


@dataclass
class Cons:
    head: Thing
    tail: Cons | None


@linear
@dataclass
class Link:
    head: Linear[Thing]
    tail: Linear[Link] | None


@linear
def reverse(cells: Linear[Cons] | None) -> Cons | None:
    done = None
    while cells is not None:
        done, cells = Cons(cells.head, done), cells.tail
    return done


@linear
def length(cells: Borrow[Cons] | None) -> int:
    count = 0
    while cells is not None:
        count, cells = count + 1, cells.tail
    return count


def _chain(size, cell=Cons, head=Thing):
    cells = None
    for at in range(size):
        cells = cell(head(at), cells)
    return cells


@pytest.fixture
def _no_collector():
    """Scanning all these cells again and again would double the time."""
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("_no_collector")
def test_a_list_of_100_000_cells_for_a_plain_caller():
    cells, names = reverse(_chain(100_000)), []
    while cells is not None:
        assert type(cells) is Cons and type(cells.head) is Thing
        names.append(cells.head.name)
        cells = cells.tail
    assert names == list(range(100_000))


@pytest.mark.usefixtures("_no_collector")
def test_a_list_of_100_000_cells_for_a_caller_with_a_token():
    cells = keep(own(_chain(100_000)))
    assert is_token(cells.head) and cells.head.name == 99_999
    assert type(move(cells).tail.head) is Thing and is_spent(cells)


# Beyond the recursion limit.
DEEP = 1500


def test_a_deep_list_is_lent_reversed_and_moved():
    cells = own(_chain(DEEP))
    assert length(cells) == DEEP
    cells = reverse(cells)
    assert is_token(cells.head) and cells.head.name == 0
    cells = move(keep(cells))
    assert type(cells.tail.tail.head) is Thing and length(cells) == DEEP
    consume(own(cells))


def test_a_deep_list_built_from_tokens_is_released_when_it_leaks():
    doors = [Door() for _ in range(DEEP)]

    @linear
    def lose(cells: Linear[Link]) -> None:
        pass

    with pytest.raises(LeakError):
        lose(_chain(DEEP, Link, lambda at: own(doors[at])))
    assert {door.closes for door in doors} == {1}


def test_a_leak_at_the_far_end_of_a_list_is_found():
    @linear
    def all_but_last(cells: Linear[Cons]) -> None:
        while cells.tail is not None:
            consume(cells.head)
            cells = cells.tail

    with pytest.raises(LeakError, match="tail"):
        all_but_last(_chain(DEEP))
