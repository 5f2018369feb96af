from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import NamedTuple

import attrs
import pytest

from linpy import (
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    consume,
    linear,
    move,
    own,
    replace,
)
from tests.language.parts import A, Door, is_spent, is_token, keep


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
