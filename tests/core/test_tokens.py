"""A token stands in for its value."""

import asyncio
import collections.abc as abc
import copy
import enum
import gc
import inspect
import io
import os
import pickle
import subprocess
import sys
import weakref
from unittest import mock

import pytest

from linpy import (
    DoubleUseError,
    LeakWarning,
    Linear,
    MultiplicityError,
    acquire,
    arelease,
    borrow,
    consume,
    linear,
    move,
    own,
    run_rio,
)
from linpy.prelude import map_
from tests.core.things import Thing, identity, is_token


def test_attributes_and_methods_reach_the_value():
    value = Thing()
    token = own(value)
    token.name = "other"
    assert (value.name, token.hello(), token.hello(greeting="hi")) == (
        "other",
        "hello other",
        "hi other",
    )
    assert isinstance(token, Thing)
    assert type(token).__name__ == "Linear[Thing]"
    assert token == value and value == token and hash(token) == hash(value)
    assert "hello" in dir(token)
    assert list(inspect.signature(token.hello).parameters) == ["greeting"]
    del token.name
    with pytest.raises(AttributeError, match="'Thing' object has no attribute 'missing'"):
        token.missing
    assert move(token) is value


@pytest.mark.parametrize(
    "value", [Thing(), 1, "a", [1], (1,), {1: 2}, len, iter([]), io.BytesIO()], ids=type
)
def test_a_token_has_only_the_protocols_of_its_value(value):
    token = own(value)
    for protocol in (
        abc.Iterable,
        abc.Sized,
        abc.Callable,
        abc.Iterator,
        abc.Awaitable,
        abc.Hashable,
    ):
        assert issubclass(type(token), protocol) == isinstance(value, protocol), protocol
    for name in ("__enter__", "__index__", "__getitem__", "__add__", "__bool__"):
        assert hasattr(type(token), name) == hasattr(type(value), name), name
    consume(token)


def test_constants_are_never_wrapped():
    class Colour(enum.IntEnum):
        RED = 1

    for value in (None, True, Colour.RED, ..., NotImplemented):
        assert own(value) is value
        assert identity(value) is value


def test_c_code_that_refuses_a_token_says_why():
    token = own("a")
    with pytest.raises(TypeError, match=r"Linear\[str\]"):
        "".join([token])
    assert os.fspath(token) == "a"
    with borrow(token) as raw:
        assert "".join([raw]) == "a"


def test_the_bare_value_does_not_slip_out():
    token = own(io.StringIO("a\n"))
    assert iter(token) is token
    with token as entered:
        assert entered is token
    thing = own(Thing())
    assert thing.chain() is thing
    consume(thing)


def test_a_bound_method_is_checked_when_called():
    value = io.StringIO("a")
    token = own(value)
    close, read = token.close, token.read
    close()
    for method in (close, read):
        with pytest.raises(DoubleUseError):
            method()


def test_a_method_found_by_getattr_is_checked_when_called():
    class Delegating:
        def __getattr__(self, name):
            return getattr(Thing(), name)

    token = own(Delegating())
    hello = token.hello
    assert hello() == "hello thing"
    consume(token)
    with pytest.raises(DoubleUseError):
        hello()


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, pickle.dumps, lambda x: copy.deepcopy([x])]
)
@pytest.mark.parametrize("value", [1, [1], Thing()], ids=type)
def test_a_token_cannot_be_copied(duplicate, value):
    token = own(value)
    with pytest.raises(MultiplicityError):
        duplicate(token)
    assert move(token) is value


def test_inspection_consumes_nothing():
    token = own(3)
    assert repr(token) == "3"
    assert hasattr(token, "bit_length") and not hasattr(token, "missing")
    assert token + 1 == 4
    assert repr(token).startswith("<spent Linear[int]: computed with at ")
    assert not hasattr(token, "__wrapped__")
    assert isinstance(token, int)


def test_a_spent_resource_can_be_asked_if_closed_and_removed_from_a_set():
    first, second = own(io.BytesIO()), own(io.BytesIO())
    as_set, as_list = {first, second}, [first, second]
    first.close()
    second.close()
    assert first.closed
    as_set.remove(second)
    as_list.remove(second)
    assert len(as_set) == 1 and as_list[0] is first


def test_a_mock_can_be_owned():
    double = mock.MagicMock(spec=io.BytesIO)
    token = own(double, consumed_by=["close"])
    token.write(b"a")
    token.close()
    with pytest.raises(DoubleUseError):
        token.close()
    assert double.mock_calls == [mock.call.write(b"a"), mock.call.close()]


def test_consumed_by_must_name_a_method():
    with pytest.raises(AttributeError, match="`acknowledge`"):
        own(Thing(), consumed_by="acknowledge")


def test_a_collected_token_warns_and_releases_nothing():
    value = io.StringIO()
    with pytest.warns(LeakWarning, match="never consumed") as caught:
        own(value)
    assert caught[0].filename.endswith("test_tokens.py")
    assert not value.closed


def test_a_token_that_was_moved_warns_once_it_is_dropped():
    spent = own(Thing())
    with pytest.warns(LeakWarning) as caught:
        identity(spent)
    assert len(caught) == 1


def test_a_settled_token_is_collected_silently(recwarn):
    assert own(1) == 1
    left, right = own((1, 2))
    assert left + right == 3
    own([])
    gc.collect()
    assert not recwarn.list


def test_a_spent_token_keeps_neither_frames_nor_its_successor():
    class Local:
        pass

    def step(token):
        local = Local()
        return identity(token), weakref.ref(local)

    value = Thing()
    old, gone = own(value), weakref.ref(value)
    new, local = step(old)
    consume(new)
    del value
    assert local() is None and gone() is None


def test_a_loop_notices_a_close_at_the_next_line():
    for loop in (
        lambda f: (line for line in f),
        lambda f: (line for _, line in enumerate(f)),
        iter,
    ):
        f = own(io.StringIO("a\n" * 2000))
        lines = loop(f)
        assert [next(lines) for _ in range(1000)] == ["a\n"] * 1000
        g = identity(f)
        with pytest.raises(DoubleUseError):
            next(lines)
        assert sum(1 for _ in g) == 1000
        g.close()


def test_a_resources_own_iterator_is_checked():
    with run_rio():
        token = acquire([1, 2], len)
        items = iter(token)
        assert next(items) == 1
        consume(token)
        with pytest.raises(DoubleUseError):
            next(items)


def test_a_descriptor_converts_without_being_consumed():
    read, write = os.pipe()
    with run_rio():
        source, target = acquire(read, os.close), acquire(write, os.close)
        os.write(target, b"a")
        os.write(target, b"b")
        assert os.read(source, 2) == b"ab"
        consume((source, target))


def test_undecorated_code_goes_on_tracking():
    def twice(x):
        consume(x)
        consume(x)

    @linear
    def outer(x: Linear[Thing]) -> None:
        assert is_token(x)
        twice(x)

    with pytest.raises(DoubleUseError):
        outer(Thing())


def test_a_token_left_in_a_global_warns_as_the_program_exits():
    program = "from linpy import own\nkept = own(object())"
    command = [sys.executable, "-W", "default", "-c", program]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "LeakWarning: `kept` (object) was never consumed" in done.stderr


def test_a_value_that_changes_its_class_gets_that_classs_methods():
    class Shut:
        def end(self: Linear["Shut"]) -> None:
            pass

    token = own(Thing())
    token.__class__ = Shut
    token.end()
    with pytest.raises(DoubleUseError):
        token.end()


def test_an_unbound_method_stands_for_the_tokens_own():
    file = io.StringIO()
    assert map_(io.StringIO.close, own([file])) == [None] and file.closed
    assert map_(str.upper, own(["a"])) == ["A"]


def test_only_closed_can_be_read_from_a_spent_file():
    file = own(io.StringIO())
    file.close()
    assert file.closed is True
    with pytest.raises(DoubleUseError):
        file.encoding


def test_an_operator_gets_the_bare_value_of_another_token():
    class Vector:
        def __add__(self, other):
            return type(other)

    left, right = own(Vector()), own(Vector())
    assert left + right is Vector
    consume((left, right))


def test_a_method_that_is_kept_checks_its_token_when_it_is_called():
    thing = Thing()
    thing.greet = thing.hello
    token = own(thing)
    greet = token.greet
    consume(token)
    with pytest.raises(DoubleUseError):
        greet()


def test_a_resource_keeps_its_hash_as_it_moves():
    first = own(Thing(), consumed_by="hello")
    second = own(first)
    assert hash(first) == hash(second)
    second.hello()


def test_an_attribute_is_deleted_from_the_value():
    thing = own(Thing())
    thing.extra = 1
    del thing.extra
    assert vars(move(thing)) == {}


def test_calling_a_tokens_class_makes_a_plain_value():
    numbers = own([1])
    assert type(type(numbers)(numbers)) is list


def test_a_weak_reference_to_the_bodys_token_does_not_survive_its_return():
    references = []

    @linear
    def watched(x: Linear[Thing]) -> Thing:
        references.append(weakref.ref(x))
        return x

    token = watched(own(Thing()))
    assert references[0]() is None
    consume(token)


def test_what_a_tokens_async_methods_give_is_a_coroutine_to_inspect():
    class Line:
        async def send(self):
            pass

        async def aclose(self):
            pass

    async def numbers():
        yield 1

    async def main():
        line, guessed, items = own(Line(), consumed_by="aclose"), own(Line()), own(numbers())
        for call in (line.send, line.aclose, guessed.aclose, items.__anext__, items.aclose):
            pending = call()
            assert inspect.iscoroutine(pending), call
            await pending
        pending = arelease(own(1))
        assert inspect.iscoroutine(pending)
        await pending

    asyncio.run(main())
