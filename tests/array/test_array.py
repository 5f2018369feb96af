import array
import copy
import gc
import math
import pickle
import subprocess
import sys
import threading
import tracemalloc
from collections.abc import Sequence

import pytest

import linpy.array
from linpy import (
    Array,
    Borrow,
    BorrowError,
    DoubleUseError,
    FrozenArray,
    LeakError,
    Linear,
    MultiplicityError,
    borrow,
    consume,
    dup,
    handoff,
    linear,
    move,
    own,
    run_rio,
    with_array,
)
from linpy.array import PullArray


def test_public_names():
    assert linpy.array.__all__ == [
        "Array",
        "Destination",
        "FrozenArray",
        "PullArray",
        "PushArray",
        "with_array",
        "with_destination",
    ]
    assert set(linpy.array.__all__) <= set(dir(linpy.array))
    classes = [getattr(linpy.array, name) for name in linpy.array.__all__[:5]]
    assert {each.__module__ for each in classes} == {"linpy.array"}
    assert not hasattr(linpy.array, "Matrix")


def test_importing_linpy_leaves_the_arrays_unloaded():
    code = "import sys, linpy; print([m for m in sys.modules if m.startswith('linpy.array')])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_guards_stay_when_checks_are_off(monkeypatch):
    monkeypatch.setenv("LINPY_CHECKS", "off")
    code = "from linpy import Array; a = Array([1]); b = a.set(0, 2); b.freeze(); a[0]"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "DoubleUseError" in done.stderr


def test_reading_and_assignment_borrow():
    a = Array[int]([1, 2, 3])
    a[-1] = 9
    assert (a[0], a.get(-1), len(a), 2 in a, 3 in a) == (1, 9, 3, True, False)
    assert (list(a), list(reversed(a)), a[1:]) == ([1, 2, 9], [9, 2, 1], (2, 9))
    assert isinstance(a, Array)
    assert repr(a) == "Array([1, 2, 9])"
    consume(a)


def test_the_source_is_copied_and_so_is_a_slice():
    source = [1, 2]
    a = Array.from_iterable(source)
    before = a[:]
    assert a.set(0, 5).to_list() == [5, 2]
    assert (source, list(before)) == ([1, 2], [1, 2])


def test_a_long_repr_is_cut_short():
    assert repr(Array.alloc(10**5, 0, "b").freeze()).endswith("0, 0, ...], typecode='b')")


USES = [
    lambda a: a[0],
    lambda a: a.get(0),
    lambda a: a.__setitem__(0, 1),
    lambda a: a.set(0, 1),
    lambda a: a.swap(0, 1),
    lambda a: a.freeze(),
    lambda a: a.unsafe_buffer(),
    len,
    list,
    dup,
]


@pytest.mark.parametrize("use", USES)
def test_a_stale_array_is_refused_in_the_users_code(use):
    old = Array.alloc(2, 0)
    new = old.set(0, 7)
    with pytest.raises(DoubleUseError, match=r"consumed by set\(\)") as caught:
        use(old)
    if sys.version_info >= (3, 11):  # before that, a `raise` puts its own frame back
        assert {str(entry.path) for entry in caught.traceback} == {__file__}
    assert caught.value.consumed.source == "new = old.set(0, 7)"
    assert new.to_list() == [7, 0]


def test_a_loop_ends_with_its_token():
    a = Array([1, 2])
    with pytest.raises(DoubleUseError):
        for item in a:
            a = a.set(1, item)
    consume(a)


@pytest.mark.parametrize(
    ("error", "call"),
    [
        (IndexError, lambda a: a.set(3, 0)),
        (IndexError, lambda a: a.set(-4, 0)),
        (IndexError, lambda a: a.set(10**30, 0)),
        (IndexError, lambda a: a.swap(0, 3)),
        (IndexError, lambda a: a.split(4)),
        (IndexError, lambda a: a[3]),
        (IndexError, lambda a: a[10**30]),
        (TypeError, lambda a: a.set("0", 0)),
        (TypeError, lambda a: a.set(slice(0, 2), [0])),
        (TypeError, lambda a: a.__setitem__(slice(0, 2), "x")),
        (TypeError, lambda a: a.__delitem__(0)),
        (TypeError, lambda a: a.get(slice(0, 2))),
        (TypeError, lambda a: a.set(0, "x")),
        (TypeError, lambda a: a.set(0)),
        (TypeError, lambda a: a.swap(0)),
        (TypeError, lambda a: a.fill(1.5)),
        (TypeError, lambda a: a.map(None)),
        (TypeError, lambda a: a.sort(key=1)),
        (TypeError, lambda a: a.join([1])),
        (TypeError, lambda a: a.resize(5, None)),
        (OverflowError, lambda a: a.set(0, 300)),
        (ValueError, lambda a: a.resize(-1, 0)),
        (MultiplicityError, move),
        (MultiplicityError, copy.copy),
    ],
)
def test_a_refused_call_leaves_the_array_usable(error, call):
    a = Array([1, 2, 3], "b")
    with pytest.raises(error):
        call(a)
    assert a.set(0, 0).to_list() == [0, 2, 3]


def test_bad_allocations_name_their_cause():
    with pytest.raises(ValueError, match="negative"):
        Array.alloc(-1, 0)
    with pytest.raises(TypeError, match="a size must be an integer, not float"):
        Array.alloc(2.0, 0)
    with pytest.raises(ValueError, match="typecode is one of"):
        Array.alloc(1, 0, "float")
    with pytest.raises(TypeError, match="'x' does not fit typecode 'd'"):
        Array.alloc(0, "x", "d")


@pytest.mark.parametrize("large", [1e39, -(10**39)])
@pytest.mark.parametrize(
    "store",
    [
        lambda x: Array.alloc(1, x, "f"),
        lambda x: Array([x], "f"),
        lambda x: Array([0], "f").fill(x),
        lambda x: Array([0], "f").set(0, x),
        lambda x: Array([], "f").resize(1, x),
        lambda x: Array([0], "f").map(lambda _: x),
        lambda x: PullArray.from_iterable([x]).to_array("f"),
    ],
)
def test_a_float_too_large_for_32_bits_is_refused_and_infinity_is_not(store, large):
    with pytest.raises(OverflowError, match="does not fit typecode 'f'"), run_rio():
        store(large)
    assert store(math.inf).to_list() == [math.inf]


def test_after_a_failed_sort_the_items_can_still_be_had():
    a = Array([1, "a"])
    with pytest.raises(TypeError):
        a.sort()
    assert a.to_list() == [1, "a"]


@pytest.mark.parametrize("nest", [lambda x: x, lambda x: (1, [x])])
@pytest.mark.parametrize(
    "store",
    [
        lambda a, x: a.set(0, x),
        lambda a, x: a.__setitem__(0, x),
        lambda a, x: a.fill(x),
        lambda a, x: a.resize(3, x),
        lambda a, x: Array.alloc(2, x),
        lambda a, x: Array.from_iterable([0, x]),
        lambda a, x: FrozenArray([x]),
        lambda a, x: with_array(2, x, consume),
    ],
)
def test_a_token_is_refused_as_an_item_and_not_spent(store, nest):
    a, token = Array([0]), own("x")
    with pytest.raises(MultiplicityError):
        store(a, nest(token))
    assert (a.to_list(), move(token)) == ([0], "x")


def test_map_cannot_smuggle_a_token_in():
    with pytest.raises(MultiplicityError), run_rio():
        Array([1]).map(own)


def test_a_borrowed_scalar_outlives_its_loan():
    @linear
    def put(a: Linear[Array[object]], x: Borrow[str]) -> Linear[Array[object]]:
        a[0] = x
        return a.set(1, x).set(2, (x, 1))

    assert put(Array.alloc(3, None), "x").to_list() == ["x", "x", ("x", 1)]


@pytest.mark.parametrize(
    ("use", "expected"),
    [
        (lambda a, i: a.set(i, 0), [1, 0]),
        (lambda a, i: a.set(value=0, index=i), [1, 0]),
        (lambda a, i: a.swap(0, i), [2, 1]),
        (lambda a, i: a.resize(i, 0), [1]),
        (lambda a, i: Array.join(*a.split(i)), [1, 2]),
        (lambda a, i: a.set(0, a[i]), [2, 2]),
        (lambda a, i: a.__setitem__(i, 0) or a, [1, 0]),
        (lambda a, i: consume(a) or Array.alloc(i, 5), [5]),
    ],
)
def test_an_index_token_is_consumed_once_and_a_loan_not_at_all(use, expected):
    @linear
    def on_loan(i: Borrow[int]) -> list[int]:
        return use(Array([1, 2]), i).to_list()

    with run_rio():
        index = own(1)
        assert on_loan(index) == expected
        assert use(Array([1, 2]), index).to_list() == expected
        with pytest.raises(DoubleUseError):
            index + 1


def test_a_refused_index_token_is_not_spent():
    a, index = Array([1]), own(5)
    with pytest.raises(IndexError):
        a.set(index, 0)
    with pytest.raises(IndexError):
        a[index]
    assert (index + 1, a.to_list()) == (6, [1])


def test_dup_gives_two_separate_arrays():
    left, right = Array([1, 2, 3], "i").split(1)
    one, two = dup(right)
    assert (one.set(0, 9).to_list(), two.typecode, two.to_list()) == ([9, 3], "i", [2, 3])
    consume(left)


def test_with_array():
    assert with_array(2, 0, lambda a: a.set(1, 4).freeze()) == (0, 4)
    assert with_array(1, 0, lambda a: a.set(0, 4), "d").to_list() == [4.0]
    with pytest.raises(LeakError, match=r"`\.freeze\(\)`"):
        with_array(2, 0, lambda a: a[0])


def test_an_exception_drops_an_array_without_a_word():
    with pytest.raises(KeyError), run_rio():
        a = Array([1])
        raise KeyError
    with pytest.raises(DoubleUseError):
        a[0]


def test_a_loan_reads_and_assigns_but_cannot_consume():
    @linear
    def bump(a: Borrow[Array[int]]) -> None:
        a[0] += 1
        with pytest.raises(BorrowError):
            a.set(0, 0)

    a = Array([1])
    bump(a)
    assert a.to_list() == [2]


def test_strangers_are_not_joined():
    (a, b), (c, d) = Array([1, 2]).split(1), Array([3, 4]).split(1)
    with pytest.raises(ValueError, match="strangers"):
        Array.join(a, d)
    with pytest.raises(ValueError, match=r"the left one first.*\[1:2\] and \[0:1\]"):
        Array.join(b, a)
    with pytest.raises(DoubleUseError):
        Array.join(a, a)
    d = d.resize(1, 0)
    with pytest.raises(ValueError, match="strangers"):
        Array.join(c, d)
    assert (Array.join(a, b).to_list(), c.to_list(), d.to_list()) == ([1, 2], [3], [4])


def test_a_half_cannot_reach_its_neighbour():
    left, right = Array([1, 2, 3, 4]).split(2)
    for half, index in ((left, 2), (right, -3)):
        with pytest.raises(IndexError, match="of length 2"):
            half.set(index, 0)
    done = left.freeze()
    assert (right.fill(0).to_list(), done) == ([0, 0], (1, 2))


def test_halves_are_written_by_two_threads():
    @linear
    def count(half: Linear[Array[int]], key: int) -> None:
        for at in range(len(half)):
            half = half.set(at, key * 1000 + at)
        done[key] = handoff(half)

    done = {}
    with run_rio():
        halves = enumerate(Array.alloc(2000, 0, "q").split(1000))
        threads = [threading.Thread(target=count, args=(handoff(h), key)) for key, h in halves]
        for step in ("start", "join"):
            for thread in threads:
                getattr(thread, step)()
        assert Array.join(done[0], done[1]).to_list() == list(range(2000))


def test_a_typed_array_lends_its_buffer():
    left, right = Array.alloc(4, 0, "B").split(2)
    with right.unsafe_buffer() as view:
        view[:] = b"ab"
    assert bytes(Array.join(left, right).freeze()) == b"\0\0ab"
    with pytest.raises(TypeError, match="typecode"), run_rio():
        Array([1]).unsafe_buffer()


def test_an_empty_part_is_filled_while_the_buffer_is_lent():
    left, right = Array.alloc(2, 0, "B").split(0)
    with right.unsafe_buffer():
        assert Array.join(left.fill(1), right.fill(2)).to_list() == [2, 2]


def test_the_bare_array_works_under_borrow():
    a = Array([1, 2])
    with borrow(a) as raw:
        raw[0] = raw[1] + len(raw)
        with pytest.raises(TypeError, match="freeze it first"):
            copy.copy(raw)
        for consuming in (raw.freeze, raw.reverse, lambda: raw.split(1), raw.sort):
            with pytest.raises(BorrowError):
                consuming()
    assert a.to_list() == [4, 2]


@pytest.mark.parametrize("typecode", [None, "i"])
def test_a_frozen_array_is_an_ordinary_immutable_sequence(typecode):
    left, right = Array([0, 1, 2, 3], typecode).split(1)
    consume(left)
    done = right.freeze()
    assert isinstance(done, Sequence)
    assert done == FrozenArray([1, 2, 3]) != FrozenArray([1, 2])
    assert done != [1, 2, 3]
    assert {done: 1}[1, 2, 3] == 1
    assert (done[-1], done[::-1], done.index(2), done.count(1), 0 in done) == (
        (3, (3, 2, 1), 1, 1, False)
    )
    again = pickle.loads(pickle.dumps(done))
    assert (again, again.typecode, copy.deepcopy(done)) == (done, typecode, done)
    with pytest.raises(TypeError):
        done[0] = 5
    with pytest.raises(IndexError):
        done[3]


def peak_of(work):
    gc.collect()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_split_join_and_freeze_copy_nothing():
    Array.join(*Array([1]).split(0)).freeze()
    a = Array.alloc(10**6, 0)
    assert peak_of(lambda: Array.join(*a.split(400_000)).freeze()) < 50_000


def test_typed_storage_is_compact():
    consume(Array([1]))
    size = array.array("h").itemsize * 10**6
    assert peak_of(lambda: consume(Array.alloc(10**6, 0, "h"))) < 1.1 * size


def test_updates_run_in_constant_memory():
    def update(times):
        with run_rio():
            first = a = Array.alloc(8, 0)  # a spent token that is kept must not lead to the next
            for _ in range(times):
                a = a.set(3, 1)
            consume(a)
        return first

    update(2)
    assert peak_of(lambda: update(50_000)) < 20_000
    before = sys.getallocatedblocks()  # tracing so many would take seconds
    kept = update(200_000)
    assert sys.getallocatedblocks() - before < 1000, kept
