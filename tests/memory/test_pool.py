import gc
import os
import random
import struct
import subprocess
import sys
import threading
from pathlib import Path
from typing import NamedTuple

import pytest

import linpy.memory
from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    borrow,
    consume,
    dup,
    linear,
    move,
    run_rio,
)
from linpy.memory import Block, Pool


class Particle(NamedTuple):
    id: int
    mass: float
    alive: bool
    tag: bytes


@pytest.fixture
def pool():
    with run_rio(), Pool() as pool:
        yield pool


def drained(block):
    items = list(block)
    block.free()
    return items


def test_exports():
    assert linpy.memory.__all__ == ["Block", "Pool", "View"]


@pytest.mark.parametrize(
    ("fill", "format"),
    [(-7, "q"), (0.5, "d"), (True, "?"), (b"abc", "3s"), ((1, 2.0), "qd"), ((1,), "q")],
)
def test_items_have_the_type_of_the_fill(pool, fill, format):
    block = pool.alloc(3, fill)
    assert (block.format, block.nbytes) == (format, 3 * struct.calcsize("=" + format))
    assert repr(drained(block)) == repr([fill] * 3)


def test_records(pool):
    block = pool.alloc(2, Particle(0, 0, False, b"...."))
    block = block.set(-1, Particle(7, 1.5, True, b"ab"))
    assert block.get(1).mass == 1.5
    assert drained(block) == [(0, 0.0, False, b"...."), (7, 1.5, True, b"ab\0\0")]


def test_from_iterable_borrows_a_block(pool):
    block = pool.from_iterable([1, 2, 3])
    assert drained(pool.from_iterable(block, "f")) == drained(block) == [1, 2, 3]


def test_a_format_chooses_the_widths(pool):
    block = pool.from_iterable([(1, 2), (3, 4)], ">HB")
    assert block.tobytes() == b"\0\1\2\0\3\4" and block[::-1].tobytes() == b"\0\3\4\0\1\2"
    assert repr(block) == "Block([(1, 2), (3, 4)], format='>HB')"
    block.free()
    assert drained(pool.from_iterable([], "f")) == drained(pool.alloc(0, 1)) == []


@pytest.mark.parametrize(
    ("statement", "error"),
    [
        ("block[3]", IndexError),
        ("block[-4] = 0", IndexError),
        ("block[1:][2]", IndexError),
        ("block[2**70]", IndexError),
        ("block[:: 2**70][1] = 0", IndexError),
        ("block[0] = 256", OverflowError),
        ("block[0] = 1.5", TypeError),
        ("del block[0]", TypeError),
        ("block.set(3, 0)", IndexError),
        ("block.get(slice(1))", TypeError),
        ("block['0']", TypeError),
        ("block.set(0, 256)", OverflowError),
        ("block.set(0, 1.5)", TypeError),
        ("block.fill('x')", TypeError),
        ("block[:] = [9, 9, 'x']", TypeError),
        ("block[:] = [9]", ValueError),
        ("block[:] = iter(int, 1)", ValueError),
        ("dup(block)", MultiplicityError),
        ("move(block)", MultiplicityError),
    ],
)
def test_a_refused_call_touches_nothing(pool, statement, error):
    before, block, after = (pool.from_iterable([1, 2, 3], "B") for _ in range(3))
    with pytest.raises(error):
        exec(statement, {"block": block, "dup": dup, "move": move})
    assert [drained(each) for each in (before, block, after)] == [[1, 2, 3]] * 3


@pytest.mark.parametrize(
    ("item", "error"),
    [
        ((9, "x", True, b""), TypeError),
        ((9, 1.0, "no", b""), TypeError),
        ((9, 1.0, True, b"long"), ValueError),
        ((9, 1.0), TypeError),
        (9, TypeError),
    ],
)
def test_a_record_is_written_whole_or_not_at_all(pool, item, error):
    block = pool.alloc(1, Particle(1, 2, True, b"ab"))
    with pytest.raises(error):
        block[0] = item
    assert drained(block) == [(1, 2.0, True, b"ab")]


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda pool: pool.alloc(-1, 0), ValueError, "-1 items"),
        (lambda pool: pool.alloc(1, "text"), TypeError, "'text' cannot be stored"),
        (lambda pool: pool.alloc(1, 0, "y"), ValueError, "not a struct format"),
        (lambda pool: pool.alloc(1, 0, int), TypeError, "struct format"),
        (lambda pool: pool.alloc(1, 0, "ii"), TypeError, "2 field"),
        (lambda pool: pool.alloc(1, b""), ValueError, "holds nothing"),
        (lambda pool: pool.alloc(1 << 62, 0), MemoryError, "cannot allocate"),
        (lambda pool: pool.from_iterable([]), ValueError, "give a `format`"),
        (lambda pool: pool.from_iterable([1, 2.5]), TypeError, "2.5 does not fit"),
    ],
)
def test_a_refused_allocation_leaves_nothing(pool, call, error, words):
    with pytest.raises(error, match=words):
        call(pool)
    assert (pool.blocks, pool.nbytes) == (0, 0)


USES = ["x[0]", "x[0] = 9", "x.get(0)", "x[:1] = [9]", "list(x)", "x.tobytes()"]


@pytest.mark.parametrize("size", [4, 100_000])
@pytest.mark.parametrize("use", [*USES, "x.free()", "x.set(0, 9)", "x.fill(9)"])
def test_a_freed_block_never_reaches_the_memory(pool, use, size):
    block = pool.alloc(size, 1)
    with borrow(block) as raw:
        pass
    block.free()
    heir = pool.alloc(4, 2)
    for stale in (block, raw):
        with pytest.raises(DoubleUseError):
            exec(use, {"x": stale})
    assert drained(heir) == [2] * 4 and repr(raw) == "<freed Block>"


@pytest.mark.parametrize("use", USES)
def test_a_view_ends_with_its_block(pool, use):
    block = pool.from_iterable(range(6))
    view = block[1:][::2]
    view[1] = 30
    assert (list(view), list(reversed(view)), block[3]) == ([1, 30, 5], [5, 30, 1], 30)
    block.free()
    with pytest.raises(BorrowError, match=r"consumed by free\(\)"):
        exec(use, {"x": view})


def test_an_iterator_ends_with_its_block(pool):
    block = pool.alloc(3, 0)
    items = iter(block)
    next(items)
    consume(block)
    with pytest.raises(DoubleUseError):
        next(items)
    assert pool.blocks == 0


def test_a_borrower_cannot_free(pool):
    @linear
    def sneak(block: Borrow[Block[int]]) -> None:
        block[0] = 5
        block.free()

    block = pool.alloc(1, 0)
    with pytest.raises(BorrowError):
        sneak(block)
    assert drained(block) == [5]


def test_closing_frees_and_reports_what_leaked():
    pool = Pool()
    first = pool.alloc(2, 0)
    pool.alloc(2, 0).free()
    second = pool.alloc(100_000, 0.0)
    with borrow(pool) as raw:
        assert repr(raw) == "<Pool: 2 block(s), 800016 bytes>"
    with pytest.raises(LeakError, match="the Pool ended without consuming 2 values") as caught:
        pool.close()
    assert [leak.name for leak in caught.value.leaks] == ["first", "second"]
    assert "pool.alloc(100_000" in caught.value.leaks[1].made.source and raw.blocks == 0
    for block in (first, second):
        with pytest.raises(DoubleUseError, match="released when its Pool closed"):
            block[0]
    for stale in (pool, raw):
        with pytest.raises(DoubleUseError):
            stale.alloc(1, 0)


def test_a_block_cannot_be_returned_past_its_pool():
    @linear
    def make() -> Linear[Block[int]]:
        with Pool() as pool:
            return pool.alloc(1, 0).set(0, 1)

    with pytest.raises(LeakError, match="the Pool ended"):
        make()


def test_an_exception_is_not_hidden_by_a_leak():
    with pytest.raises(KeyError) as caught, Pool() as pool:
        block = pool.alloc(1, 0)
        raise KeyError
    assert caught.value.__context__ is None
    with pytest.raises(DoubleUseError):
        block[0]


@pytest.mark.parametrize("error", [KeyError, LeakError])
def test_an_owner_that_ends_frees_its_blocks(pool, error):
    @linear
    def work(pool: Borrow[Pool]) -> None:
        pool.alloc(1, 0)
        if error is KeyError:
            raise KeyError

    with pytest.raises(error):
        work(pool)
    assert pool.blocks == 0


def test_blocks_outlive_a_move_of_their_pool():
    @linear
    def make(pool: Linear[Pool]) -> tuple[Linear[Block[int]], Linear[Pool]]:
        return pool.alloc(2, 7), pool

    with run_rio():
        block, pool = make(Pool())
        assert drained(block) == [7, 7]
        consume(pool)


def test_the_collector_sees_nothing_of_the_records(pool):
    pool.alloc(1, Particle(0, 0, True, b"x")).free()
    gc.collect()
    before = len(gc.get_objects())
    block = pool.from_iterable(Particle(n, n, True, b"x") for n in range(5000))
    assert len(gc.get_objects()) - before < 100 and block[-1].id == 4999
    block.free()


def test_threads_share_a_pool(pool):
    seen = {}

    def work(number):
        blocks = [pool.alloc(5, number) for _ in range(100)]
        seen[number] = {item for block in blocks for item in drained(block)}

    threads = [threading.Thread(target=work, args=(number,)) for number in range(4)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert seen == {number: {number} for number in range(4)}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_has_its_own_copy_and_guards_stay_when_checks_are_off():
    code = """
import os
from linpy.memory import Pool
with Pool() as pool:
    block = pool.alloc(1, 1)
    if not os.fork():
        block[0] = 2
        os._exit(0)
    os.wait()
    print(block[0])
block[0]
"""
    env = {**os.environ, "LINPY_CHECKS": "off", "PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert done.stdout == "1\n"
    assert "DoubleUseError" in done.stderr and "LeakError" not in done.stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_reports_only_its_own_leaks():
    code = """
import os
from linpy.memory import Pool
with Pool() as pool:
    parents = pool.alloc(1, 1)
    if os.fork():
        os.wait()
        parents.free()
    else:
        childs = pool.alloc(1, 2)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "LeakError: the Pool ended without consuming `childs` (Block)" in done.stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_can_allocate_though_another_thread_was_allocating_at_the_fork():
    code = """
import os, signal, threading
from linpy.memory import Pool
def churn():
    while not done:
        pool.alloc(1 << 18, 1).free()
with Pool() as pool:
    done, thread = False, threading.Thread(target=churn)
    thread.start()
    for _ in range(10):
        if not os.fork():
            signal.alarm(20)
            pool.alloc(1, 0).free()
            os._exit(0)
        if status := os.wait()[1]:
            break
    done = True
    thread.join()
print(status)
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stdout == b"0\n"


@pytest.mark.parametrize("seed", range(3))
def test_blocks_agree_with_lists(pool, seed):
    rng, live = random.Random(seed), []
    for _ in range(1200):
        value, choice = rng.randrange(-(2**63), 2**63), rng.random()
        if not live or choice < 0.3:
            size = rng.choice([0, 1, 2, 3, 9, 100, 4097, 8192, 8193])
            live.append((pool.alloc(size, value), [value] * size))
            continue
        block, model = live.pop(rng.randrange(len(live)))
        index = rng.randrange(-len(model) - 2, len(model) + 2)
        if choice < 0.5:
            assert block.tobytes() == struct.pack(f"={len(model)}q", *model)
            block.free()
            continue
        if choice < 0.55:
            block, model = block.fill(value), [value] * len(model)
        elif choice < 0.7:
            part = slice(index, index + rng.randrange(-6, 7), rng.choice([1, 2, -1]))
            if len(model[part]) < 10:
                assert list(block[part]) == model[part]
                block[part] = model[part] = [rng.randrange(99) for _ in model[part]]
        elif -len(model) <= index < len(model):
            assert block[index] == model[index]
            block, model[index] = block.set(index, value), value
        else:
            with pytest.raises(IndexError):
                block.set(index, value)
        live.append((block, model))
    assert (pool.blocks, pool.nbytes) == (len(live), sum(8 * len(model) for _, model in live))
    for block, model in live:
        assert block.tobytes() == struct.pack(f"={len(model)}q", *model)
        block.free()
