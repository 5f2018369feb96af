"""Synchronous scopes: acquire, release, leaks, exceptions and failing actions."""

import dataclasses
import functools
import gc
import io
import operator
import os
import subprocess
import sys
import tracemalloc
import weakref

import pytest

from linpy import (
    Affine,
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    ScopeError,
    acquire,
    borrow,
    consume,
    linear,
    open_file,
    own,
    release,
    run_rio,
    unsafe_unwrap,
)
from tests.scopes.parts import Thing, chain, raising


@linear
def through(x: Linear[object]) -> Linear[object]:
    return x


def test_release_in_any_order(log):
    with run_rio():
        a, b, c = map(log.get, "abc")
        release(b)
        consume(a)
        release(c)
    assert log == ["release b", "release a", "release c"]


def test_a_second_release_is_refused_before_it_acts(log):
    with run_rio():
        for _ in range(3):  # the first time takes the general path
            a = log.get("a")
            release(a)
            with pytest.raises(DoubleUseError, match="consumed by release") as caught:
                release(a)
            assert (
                caught.value.made.source
                == "return acquire(Thing(name), self.release, abort=self.abort)"
            )
            assert caught.value.consumed.source == "release(a)"
    assert log == ["release a"] * 3


def test_a_leak_aborts_newest_first_and_lists_all(log):
    with pytest.raises(LeakError) as caught, run_rio():
        a, b, c = map(log.get, "abc")
        a = through(a)
    assert log == ["abort c", "abort b", "abort a"]
    assert len(caught.value.leaks) == 3
    with pytest.raises(DoubleUseError):
        release(b)


@pytest.mark.parametrize("kind", [ValueError, KeyboardInterrupt, SystemExit, GeneratorExit])
def test_an_exception_aborts_and_goes_on(log, kind):
    error = kind()
    with pytest.raises(kind) as caught, run_rio():
        log.get("a")
        acquire(Thing("b"), log.release)
        log.get("c")
        raise error
    assert chain(caught.value) == [error]
    assert log == ["abort c", "release b", "abort a"]


def test_failing_actions_stop_nothing_and_none_is_lost(log):
    first, second, original = OSError(1), OSError(2), ValueError()
    with pytest.raises(ValueError) as caught, run_rio():
        log.get("a")
        acquire(Thing("b"), raising(first))
        acquire(Thing("c"), log.release, abort=raising(second))
        raise original
    assert set(chain(caught.value)) == {original, first, second}
    assert log == ["abort a"]


def test_a_leak_keeps_the_failure_of_its_release():
    failure = OSError()
    with pytest.raises(LeakError) as caught, run_rio():
        acquire(Thing("a"), raising(failure))
    assert failure in chain(caught.value)


def test_an_interrupt_in_an_action_outranks_the_exception(log):
    original = ValueError()
    with pytest.raises(KeyboardInterrupt) as caught, run_rio():
        log.get("a")
        acquire(Thing("b"), raising(KeyboardInterrupt()))
        raise original
    assert original in chain(caught.value)
    assert log == ["abort a"]


def test_a_failed_release_has_still_consumed(log):
    with run_rio():
        a = acquire(Thing("a"), raising(OSError()), abort=log.abort)
        with pytest.raises(OSError):
            release(a)
        with pytest.raises(DoubleUseError):
            release(a)
    assert log == []


def test_an_action_need_not_be_hashable(log):
    @dataclasses.dataclass
    class Action:
        def __call__(self, thing):
            log.abort(thing)

    with pytest.raises(ValueError), run_rio():
        acquire(Thing("a"), Action(), abort=Action())
        raise ValueError
    assert log == ["abort a"]


def test_with_no_scope_the_value_is_released(log, tmp_path):
    with pytest.raises(ScopeError, match="none is open"):
        log.get("a")
    assert log == ["release a"]
    with pytest.raises(ScopeError):
        open_file(tmp_path / "new", "w")
    assert list(tmp_path.iterdir()) == []


def test_bad_arguments(log):
    with run_rio():
        a = log.get("a")
        for actions in ({"release": "close"}, {"release": log.release, "abort": 3}):
            with pytest.raises(TypeError, match="functions of the value"):
                acquire(Thing("b"), **actions)
        with pytest.raises(MultiplicityError, match="already has a release action"):
            acquire(a, log.release)
        release(a)


def test_a_scope_is_used_once():
    with (scope := run_rio()):
        pass
    with pytest.raises(ScopeError), scope:
        pass


def close_it(file):
    file.close()


@pytest.mark.parametrize(
    "action",
    [
        lambda f: io.StringIO.close,
        lambda f: f.close,
        lambda f: lambda each: each.close(),
        lambda f: close_it,
        lambda f: operator.methodcaller("close"),
    ],
)
@pytest.mark.parametrize("end", [release, close_it])
def test_the_own_method_is_the_same_as_release(action, end):
    with run_rio():
        for _ in range(2):
            raw = io.StringIO()
            f = acquire(raw, action(raw))
            end(f)
            assert raw.closed and f.closed
            for again in (release, close_it):
                with pytest.raises(DoubleUseError):
                    again(f)


def test_a_methodcaller_keeps_its_arguments():
    class Job:
        def stop(self, force=False):
            self.forced = force

    with run_rio():
        release(acquire(job := Job(), operator.methodcaller("stop", force=True)))
    assert job.forced


def test_functions_that_share_their_code_are_told_apart():
    def traced(function):
        return functools.wraps(function)(lambda value: function(value))

    class Door:
        @traced
        def shut(self):
            calls.append("shut")

    calls = []
    with run_rio():
        for _ in range(2):
            release(acquire(Door(), traced(lambda _: calls.append("other"))))
            acquire(Door(), Door.shut).shut()
    assert calls == ["other", "shut"] * 2


def test_a_foreign_action_cannot_be_bypassed():
    pool, raw = [], io.StringIO()
    with run_rio():
        f = acquire(raw, pool.append)
        for bypass in (f.close, f.__enter__):
            with pytest.raises(MultiplicityError, match="bypass"):
                bypass()
        release(f)
    assert pool == [raw] and not raw.closed


def test_a_reused_descriptor_is_untouched(tmp_path):
    with run_rio():
        first = acquire(number := os.open(tmp_path / "a", os.O_CREAT | os.O_WRONLY), os.close)
        os.write(first, b"its number is only borrowed")
        release(first)
        with open(tmp_path / "b", "wb", 0) as other:
            assert other.fileno() == number
            with pytest.raises(DoubleUseError):
                release(first)
            with pytest.raises(DoubleUseError):
                os.close(first)
            other.write(b"still open")


@pytest.mark.parametrize("value", [None, True, 0, "name", (1, 2), [1]])
def test_any_value_can_be_acquired(value):
    seen = []
    with pytest.raises(LeakError), run_rio():
        release(acquire(value, seen.append))
        acquire(value, seen.append)
    assert [each is value for each in seen] == [True, True]


def test_a_token_can_be_given_an_action(log):
    with run_rio():
        plain = own(Thing("a"))
        a = acquire(plain, log.release)
        with pytest.raises(DoubleUseError):
            plain.name
        release(a)
    assert log == ["release a"]


def test_a_lent_value_and_a_loan_cannot_be_released(log):
    @linear
    def sneak(thing: Borrow[Thing]) -> None:
        release(thing)

    with run_rio():
        a = log.get("a")
        with borrow(a), pytest.raises(BorrowError):
            release(a)
        with pytest.raises(BorrowError):
            sneak(a)
        assert log == []
        release(a)


def test_a_call_releases_what_it_unwinds_at_once(log):
    @linear
    def fail(thing: Linear[Thing]) -> None:
        log.get("inner")
        raise ValueError

    with run_rio():
        kept = log.get("kept")
        with pytest.raises(ValueError):
            fail(log.get("given"))
        assert log == ["abort inner", "abort given"]
        release(kept)


def test_affine_and_unwrapped_values(log):
    @linear
    def drop(thing: Affine[Thing]) -> None:
        pass

    with run_rio():
        drop(log.get("a"))
        assert type(unsafe_unwrap(log.get("b"))) is Thing
    assert log == ["release a"]


def test_what_is_made_in_a_block_ends_in_it(log):
    @linear
    def escape() -> Linear[Thing]:
        with run_rio():
            return log.get("a")

    with pytest.raises(LeakError, match="must end in it"):
        escape()
    assert log == ["abort a"]


def test_a_token_from_outside_passes_through(log):
    with run_rio():
        a = log.get("a")
        with run_rio():
            a = through(a)
        assert log == []
        release(a)


def test_after_an_exception_a_passing_token_is_at_most_once(log):
    with run_rio():
        a, b = log.get("a"), log.get("b")
        with pytest.raises(ValueError), run_rio():
            a, b = through(a), through(b)
            raise ValueError
        release(a)
    assert log == ["release a", "abort b"]


def test_an_action_may_release_another_entry(log):
    with pytest.raises(ValueError), run_rio():
        a = log.get("a")
        acquire(Thing("b"), lambda _: release(a))
        raise ValueError
    assert log == ["release a"]


class Transaction:
    def __init__(self):
        self.calls = []

    def commit(self):
        self.calls.append("commit")
        raise OSError

    def rollback(self):
        self.calls.append("rollback")


@pytest.mark.parametrize("by_hand", [True, False])
def test_a_different_method_may_follow_a_failed_one(by_hand):
    raw = Transaction()
    with run_rio():
        transaction = acquire(raw, Transaction.commit, abort=Transaction.rollback)
        with pytest.raises(OSError):
            transaction.commit()
        with pytest.raises(DoubleUseError):
            transaction.commit()
        if by_hand:
            transaction.rollback()
    assert raw.calls == ["commit", "rollback"]


def test_a_failed_close_is_not_repeated():
    class Full(io.StringIO):
        closes = 0

        def close(self):
            self.closes += 1
            super().close()
            raise OSError

    for block in (False, True):
        with pytest.raises(OSError), run_rio():
            f = acquire(raw := Full(), Full.close)
            if block:
                with f:
                    f.close()
            f.close()
        assert raw.closes == 1


def test_a_with_block_follows_moves(tmp_path):
    with run_rio():
        with open_file(tmp_path / "a", "w") as f:
            g = through(f)
            g.write("text")
        assert g.closed
        with pytest.raises(DoubleUseError, match="`with` block"):
            g.write("more")
        with open_file(tmp_path / "a") as f:
            through(f).close()


def test_an_exception_that_ends_a_with_block_aborts():
    aborted = []
    with run_rio():
        with acquire(io.StringIO(), io.StringIO.close, abort=aborted.append) as f:
            pass
        assert f.closed and aborted == []
        with pytest.raises(ValueError):
            with acquire(raw := io.StringIO(), io.StringIO.close, abort=aborted.append):
                raise ValueError
        assert aborted == [raw] and not raw.closed


def test_like_acquisitions_in_a_row_each_keep_their_own_value_action_and_line():
    files, log = [io.BytesIO() for _ in range(3)], []
    with pytest.raises(LeakError) as caught, run_rio():
        for file in files:
            acquire(file, file.close)
        acquire("a", log.append)
        acquire("b", log.append)
    assert [file.closed for file in files] == [True] * 3 and log == ["b", "a"]
    assert len({leak.made.line for leak in caught.value.leaks}) == 3


def test_a_released_value_is_not_kept():
    with run_rio():
        for _ in range(2):
            reference = weakref.ref(thing := Thing("a"))
            release(acquire(thing, id))
            del thing
            assert reference() is None


def test_pairs_need_constant_memory(log):
    def pairs(count):
        for _ in range(count):
            release(acquire(Thing("a"), id))
            acquire(io.BytesIO(), io.BytesIO.close).close()
        gc.collect(0)
        return tracemalloc.get_traced_memory()[0]

    with run_rio():
        tracemalloc.start()
        try:
            before, after = pairs(100), pairs(4000)
        finally:
            tracemalloc.stop()
    assert after - before < 8000


CHECKS_OFF = """
import asyncio, io, linpy as L
log = []
with L.run_rio():
    a = L.acquire("a", log.append)
    L.acquire("left", log.append)
    L.enter_context(file := io.StringIO())
    L.release(a)
    try:
        L.release(a)
    except L.DoubleUseError:
        log.append("refused")
async def main():
    async def later(value):
        await asyncio.sleep(0)
        log.append(value)
    async with L.run_rio():
        await L.aacquire(asyncio.sleep(0, "awaited"), later)
asyncio.run(main())
with L.run_rio():
    L.catchL(lambda: (L.acquire("caught", log.append), 1 / 0), lambda _: log.append("handler"))
print(log, file.closed)
"""


def test_with_checks_off_resources_stay_safe():
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", CHECKS_OFF],
        env={**os.environ, "LINPY_CHECKS": "off"},
        capture_output=True,
        text=True,
    )
    assert done.stderr == ""
    assert done.stdout == "['a', 'refused', 'left', 'awaited', 'caught', 'handler'] True\n"
