"""What a body puts into a plain container that it was lent."""

import pytest

from linpy import Borrow, LeakError, Linear, linear, own, run_rio
from tests.core.things import is_token


class Watched(list):
    """A list that counts how often it is searched."""

    searches = 0

    def __iter__(self):
        self.searches += 1
        return super().__iter__()


@linear
def store(items: Borrow[list[int] | dict[int, int]], n: Linear[int], put, look=False) -> None:
    if look and n < 0:
        return
    put(items, n)


PLACES = {
    "end": (list, lambda items, n: items.append(n), -1),
    "start": (list, lambda items, n: items.__setitem__(0, n), 0),
    "new key": (lambda keys: dict.fromkeys(keys, 0), lambda items, n: items.update({-1: n}), -1),
    "old key": (lambda keys: dict.fromkeys(keys, 0), lambda items, n: items.update({0: n}), 0),
}


@pytest.mark.parametrize("look", [False, True])
@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize(("make", "put", "place"), PLACES.values(), ids=PLACES)
def test_a_plain_argument_is_left_there_plain(make, put, place, size, look):
    items = make(range(size))
    store(items, 5000, put, look)
    assert type(items[place]) is int and items[place] == 5000


def test_a_token_that_is_left_there_is_the_callers():
    items = list(range(1000))
    with pytest.raises(LeakError, match="run_rio"), run_rio():
        store(items, own(5000), list.append)
    assert is_token(items[-1])


def test_a_token_that_is_not_there_leaks():
    with pytest.raises(LeakError, match="store"):
        store(list(range(1000)), 5000, lambda items, n: None)


@pytest.mark.parametrize("size", [1, 1000])
def test_it_is_plain_after_an_exception_too(size):
    def put(items, n):
        items.append(n)
        raise KeyError(n)

    items = list(range(size))
    with pytest.raises(KeyError) as caught:
        store(items, 5000, put)
    assert type(items[-1]) is type(caught.value.args[0]) is int


@pytest.mark.parametrize("put", [list.append, lambda items, n: n > 0])
def test_a_large_container_is_not_searched_on_every_call(put):
    items = Watched(range(1000))
    store(items, 5000, put)
    assert items.searches == 0
