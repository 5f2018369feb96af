"""`@linear` on every kind of callable that returns at once."""

from __future__ import annotations

import abc
import asyncio
import contextlib
import copy
import functools
import inspect
import pickle
import types
import typing
from collections.abc import AsyncIterator, Iterator
from unittest import mock

import pytest
import wrapt

from linpy import Borrow, DoubleUseError, LeakError, Linear, MultiplicityError, consume, linear, own
from tests.language.parts import Door, is_spent, is_token


def _passing(function):
    @functools.wraps(function)
    def wrapper(*args, **kwargs):
        return function(*args, **kwargs)

    return wrapper


@wrapt.decorator
def _proxying(function, _, args, kwargs):
    return function(*args, **kwargs)


def shut(door: Linear[Door], times: int = 1) -> None:
    for _ in range(times):
        door.close()


class Host:
    @linear
    def method(self, door: Linear[Door], times: int = 1) -> None:
        shut(door, times)

    @linear
    @classmethod
    def class_inside(cls, door: Linear[Door], times: int = 1) -> None:
        assert issubclass(cls, Host)
        shut(door, times)

    @classmethod
    @linear
    def class_outside(cls, door: Linear[Door], times: int = 1) -> None:
        assert issubclass(cls, Host)
        shut(door, times)

    @linear
    def oddly_named(this, door: Linear[Door], times: int = 1) -> None:
        shut(door, times)

    @linear
    @_proxying
    def proxied(self, door: Linear[Door], times: int = 1) -> None:
        shut(door, times)

    @linear
    def __call__(self, door: Linear[Door], times: int = 1) -> None:
        shut(door, times)

    static_inside = linear(staticmethod(shut))
    static_outside = staticmethod(linear(shut))
    partial = functools.partialmethod(method)

    def bare(self, door: Linear[Door], times: int = 1) -> None:
        shut(door, times)


class Built:
    @linear
    def __init__(self, door: Linear[Door], times: int = 1) -> None:
        shut(door, times)


class Made:
    @linear
    def __new__(cls, door: Linear[Door], times: int = 1) -> Made:
        shut(door, times)
        return super().__new__(cls)


class Undecorated:
    def __call__(self, door: Linear[Door], times: int = 1) -> None:
        shut(door, times)


@linear
class Whole:
    def method(self, door: Linear[Door], times: int = 1) -> None:
        shut(door, times)

    @classmethod
    def of_class(cls, door: Linear[Door], times: int = 1) -> None:
        shut(door, times)

    @staticmethod
    def static(door: Linear[Door], times: int = 1) -> None:
        shut(door, times)


CALLABLES = {
    "function": linear(shut),
    "twice": linear(linear(shut)),
    "method": Host().method,
    "unbound": functools.partial(Host.method, Host()),
    "classmethod inside": Host.class_inside,
    "classmethod outside": Host.class_outside,
    "classmethod on an instance": Host().class_inside,
    "staticmethod inside": Host().static_inside,
    "staticmethod outside": Host().static_outside,
    "no self": Host().oddly_named,
    "partialmethod": Host().partial,
    "__call__": Host(),
    "__init__": Built,
    "__new__": Made,
    "bound method": linear(Host().bare),
    "instance": linear(Undecorated()),
    "partial": linear(functools.partial(shut)),
    "over wraps": linear(_passing(shut)),
    "under wraps": _passing(linear(shut)),
    "around wraps": linear(_passing(linear(shut))),
    "over wrapt": linear(_proxying(shut)),
    "under wrapt": _proxying(linear(shut)),
    "wrapt method": Host().proxied,
    "singledispatch": functools.singledispatch(linear(shut)),
    "method of a linear class": Whole().method,
    "classmethod of a linear class": Whole.of_class,
    "staticmethod of a linear class": Whole.static,
}


@pytest.mark.parametrize("give", [own, lambda door: door], ids=["token", "plain"])
@pytest.mark.parametrize("kind", CALLABLES)
def test_it_consumes_exactly_once(kind, give):
    function, doors = CALLABLES[kind], [Door() for _ in range(3)]
    given = give(doors[0])
    function(given)
    assert not is_token(given) or is_spent(given)
    with pytest.raises(LeakError, match="`door`"):
        function(give(doors[1]), 0)
    with pytest.raises(DoubleUseError):
        function(give(doors[2]), times=2)
    assert [door.closes for door in doors] == [1, 1, 1]


@pytest.mark.parametrize("kind", CALLABLES)
def test_a_refused_call_spends_nothing(kind):
    door, times = own(Door()), own(1)
    with pytest.raises(MultiplicityError):
        CALLABLES[kind](door, times)
    consume((door, times))


@pytest.mark.parametrize("kind", CALLABLES)
def test_a_call_with_the_wrong_arguments_loses_nothing(kind):
    door = Door()
    token = own(door)
    with pytest.raises(TypeError):
        CALLABLES[kind](token, colour="red")
    # Only what `@linear` wraps directly can be asked first; else the call has begun, and releases.
    if not is_spent(token) or kind in ("function", "method", "__init__"):
        token.close()
    assert door.closes == 1


class Porch:
    taken = None

    @linear
    @property
    def inside(self) -> Linear[Door]:
        return Door()

    @linear
    @inside.setter
    def inside(self, door: Linear[Door]) -> None:
        pass

    @property
    @linear
    def outside(self) -> Linear[Door]:
        """The way in."""
        return Door()

    @outside.setter
    @linear
    def outside(self, door: Linear[Door]) -> None:
        pass


@pytest.mark.parametrize("name", ["inside", "outside"])
def test_a_property_in_either_order(name):
    door = getattr(Porch(), name)
    assert is_token(door) and isinstance(vars(Porch)[name], property)
    with pytest.raises(LeakError):
        setattr(Porch(), name, door)


def test_a_property_can_consume_self():
    @linear
    class Fuse:
        @property
        def spark(self: Linear[Fuse]) -> int:
            return 1

    fuse = Fuse()
    assert fuse.spark == 1
    with pytest.raises(DoubleUseError):
        fuse.spark


def test_init_may_keep_its_token_in_an_ordinary_instance():
    class Keeper:
        @linear
        def __init__(self, door: Linear[Door]) -> None:
            self.door = door

    door = Door()
    assert Keeper(door).door is door
    token = own(door)
    keeper = Keeper(token)
    assert is_spent(token)
    keeper.door.close()
    assert door.closes == 1


@pytest.mark.parametrize("target", [3, functools.cached_property(shut)])
def test_what_cannot_be_linear_is_refused(target):
    with pytest.raises(TypeError, match="@linear"):
        linear(target)


def test_an_abstract_method_stays_abstract():
    class Base(abc.ABC):
        @linear
        @abc.abstractmethod
        def plain(self, door: Linear[Door]) -> None: ...

        @abc.abstractmethod
        @linear
        async def waiting(self, door: Linear[Door]) -> None: ...

    assert Base.__abstractmethods__ == {"plain", "waiting"}


@linear
def function(door: Linear[Door], /, n: int = 1, *, flag: bool = False) -> None:
    """The text."""


@linear
def generator(door: Linear[Door], /, n: int = 1, *, flag: bool = False) -> Iterator[int]:
    """The text."""
    yield n


@linear
async def coroutine(door: Linear[Door], /, n: int = 1, *, flag: bool = False) -> None:
    """The text."""


@linear
async def async_generator(
    door: Linear[Door], /, n: int = 1, *, flag: bool = False
) -> AsyncIterator[int]:
    """The text."""
    yield n


@pytest.mark.parametrize("decorated", [function, generator, coroutine, async_generator])
class TestTransparency:
    def test_it_looks_like_the_original(self, decorated):
        original = inspect.unwrap(decorated)
        assert original is not decorated
        for name in ("__name__", "__qualname__", "__module__", "__doc__"):
            assert getattr(decorated, name) == getattr(original, name)
        tests = [
            getattr(inspect, name)
            for name in dir(inspect)
            if name.startswith("is") and name.endswith("function")
        ]
        for ask in (*tests, inspect.signature, inspect.getsource, typing.get_type_hints):
            assert ask(decorated) == ask(original)

    def test_it_pickles_and_copies_as_itself(self, decorated):
        assert pickle.loads(pickle.dumps(decorated)) is decorated
        assert copy.copy(decorated) is copy.deepcopy(decorated) is decorated

    def test_it_looks_like_a_method_on_an_instance(self, decorated):
        bound = type("Holder", (), {"method": decorated})().method
        assert inspect.ismethod(bound) and list(inspect.signature(bound).parameters) == [
            "n",
            "flag",
        ]
        assert inspect.iscoroutinefunction(bound) == (decorated is coroutine)
        assert inspect.isgeneratorfunction(bound) == (decorated is generator)

    def test_it_can_be_mocked(self, decorated):
        fake = mock.create_autospec(decorated)
        assert inspect.signature(fake) == inspect.signature(decorated)
        getattr(type(decorated), "__annotations__", None)
        assert decorated.__annotations__["door"] == "Linear[Door]"


def _room(door: Linear[Door], close: bool = True) -> Iterator[Borrow[Door]]:
    try:
        yield door
    finally:
        if close:
            door.close()


@pytest.mark.parametrize(
    "room",
    [contextlib.contextmanager(linear(_room)), linear(contextlib.contextmanager(_room))],
    ids=["inside", "outside"],
)
def test_a_context_manager_in_either_order(room):
    doors = [Door() for _ in range(4)]
    token = own(doors[0])
    manager = room(token)
    assert is_spent(token)
    with manager as loan:
        assert loan.closes == 0
    with pytest.raises(LeakError), room(own(doors[1]), close=False):
        pass
    for door, close in zip(doors[2:], (True, False), strict=True):
        with pytest.raises(KeyError), room(own(door), close):
            raise KeyError
    assert [door.closes for door in doors] == [1] * 4


def test_a_local_alias_is_found_after_its_function_has_returned():
    def define():
        Owned = Linear[Door]

        class Local:
            @linear
            def lose(self, door: Owned) -> None:
                pass

        @linear
        def early(door: Owned) -> None:
            pass

        return Local().lose, early

    for lose in define():
        with pytest.raises(LeakError):
            lose(Door())


def test_a_builtin_with_no_signature_can_be_decorated():
    assert linear(max)(1, 2) == 2


def test_a_cached_property_cannot_be_linear():
    with pytest.raises(TypeError, match="cached_property, which hands out its value twice"):
        linear(functools.cached_property(id))


def test_a_callable_object_in_a_class_is_not_bound():
    class Tools:
        size = linear(len)

    assert Tools().size("ab") == 2


def test_the_methods_that_python_binds_by_their_names():
    class Base:
        @linear
        def __new__(cls, n: Linear[int]):
            made = super().__new__(cls)
            made.n = n + 1
            return made

        @linear
        def __init_subclass__(cls) -> None:
            cls.seen = True

        @linear
        def __class_getitem__(cls, key):
            return cls, key

    class Derived(Base): ...

    assert Derived.seen and Derived[int] == (Derived, int)
    assert Derived(1).__new__(Base, 2).n == 3


def test_it_is_bound_by_hand_as_a_function_is(door):
    token = own(door)
    linear(shut).__get__(token)()
    assert is_spent(token)


def test_it_pickles_under_a_name_that_it_was_given_later(monkeypatch):
    made = linear(lambda: None)
    made.__qualname__ = "renamed"
    monkeypatch.setitem(globals(), "renamed", made)
    assert pickle.loads(pickle.dumps(made)) is made


def test_types_coroutine_makes_it_awaitable():
    @types.coroutine
    @linear
    def later(n: Linear[int]):
        yield
        return n + 1

    async def main():
        return await later(1)

    assert asyncio.run(main()) == 2
