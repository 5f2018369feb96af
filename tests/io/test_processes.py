import asyncio
import math
import os
import signal
import threading
from subprocess import PIPE, TimeoutExpired

import pytest

from linpy import DoubleUseError, run_rio
from linpy.io import spawn
from tests.io.support import cancel, in_loop, turns

MORE_THAN_A_PIPE = b"0123456789abcdef" * 65536
SLEEPER = ["sleep", "60"]


def is_reaped(pid):
    try:
        os.waitpid(pid, os.WNOHANG)
    except ChildProcessError:
        return True
    return False


def test_wait_consumes():
    with run_rio():
        child = spawn(["sh", "-c", "exit 3"])
        pid = child.pid
        assert child.poll(10) == 3
        assert child.wait() == 3 and is_reaped(pid)
        with pytest.raises(DoubleUseError):
            child.kill()


@pytest.mark.parametrize("bufsize", [-1, 0])
def test_full_pipes_block_nothing(bufsize):
    with run_rio():
        child = spawn(["tee", "/dev/stderr"], stdin=PIPE, stdout=PIPE, stderr=PIPE, bufsize=bufsize)
        done = child.communicate(MORE_THAN_A_PIPE)
        assert (done.returncode, done.stdout, done.stderr) == (0, *[MORE_THAN_A_PIPE] * 2)
        noisy = ["sh", "-c", "cat; head -c 1000000 /dev/zero"]
        assert spawn(noisy, stdin=PIPE, stdout=PIPE).wait(20) == 0
        with spawn(noisy, stdin=PIPE, stdout=PIPE, text=True):
            pass
        assert spawn(["true"], stdin=PIPE).communicate(MORE_THAN_A_PIPE).returncode == 0


def test_communicate_goes_on_from_where_the_pipes_were_left():
    with run_rio():
        child = spawn(["cat"], stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True)
        child.stdin.write("one\ntwo\n")
        child.stdin.close()
        assert child.stdout.readline() == "one\n"
        assert child.communicate().stdout == "two\n"


def test_a_pipeline():
    with run_rio():
        first = spawn(["echo", "a; b"], stdout=PIPE)
        second = spawn(["tr", "a-z", "A-Z"], stdin=first.stdout, stdout=PIPE)
        first.stdout.close()
        assert first.wait() == 0
        assert second.communicate().stdout == b"A; B\n"


@pytest.mark.parametrize("how", ["wait", "communicate"])
def test_a_timeout_kills_and_reaps(how):
    with run_rio():
        child = spawn(SLEEPER, stdout=PIPE)
        pid = child.pid
        assert child.poll() is None
        with pytest.raises(TimeoutExpired):
            getattr(child, how)(timeout=0.01)
        assert is_reaped(pid)


def test_an_exception_kills_and_reaps():
    with pytest.raises(KeyError), spawn(SLEEPER, stdin=PIPE, stdout=PIPE) as child:
        pid = child.pid
        raise KeyError
    assert is_reaped(pid)


def test_bad_input_leaves_the_process_usable():
    with run_rio():
        child, deaf = spawn(["cat"], stdin=PIPE, stdout=PIPE), spawn(SLEEPER)
        with pytest.raises(TypeError, match="bytes, unless text=True"):
            child.communicate("text")
        with pytest.raises(ValueError, match="stdin=subprocess.PIPE"):
            deaf.communicate(b"data")
        with pytest.raises(ValueError, match="timeout"):
            child.wait(math.nan)
        assert child.communicate(b"data").stdout == b"data"
        deaf.terminate()
        assert deaf.wait() == -signal.SIGTERM


def test_output_that_cannot_be_decoded_raises():
    with run_rio(), pytest.raises(UnicodeDecodeError):
        spawn(["printf", r"\377"], stdout=PIPE, encoding="utf-8").communicate()


@pytest.mark.parametrize("delay", [0, 2])
@in_loop
async def test_acommunicate(delay):
    done = await spawn(["cat"], stdin=PIPE, stdout=PIPE).acommunicate(MORE_THAN_A_PIPE)
    assert done.stdout == MORE_THAN_A_PIPE

    async def run(pids):
        async with run_rio():
            child = spawn(SLEEPER, stdout=PIPE)
            pids.append(child.pid)
            await child.acommunicate()

    pids = []
    task = asyncio.create_task(run(pids))
    await turns(1 + delay)
    assert await cancel(task) and is_reaped(*pids)
    with pytest.raises(TimeoutExpired):
        await spawn(SLEEPER).acommunicate(timeout=0.01)


@pytest.mark.parametrize("text", [False, True])
def test_a_timeout_keeps_the_output_so_far_though_a_grandchild_has_the_pipe(text):
    with run_rio():
        script = "printf 'one\\ntwo\\n'; exec 3<&0; cat <&3 & wait"
        reader, writer = os.pipe()  # the grandchild lives until this is closed
        with open(reader), open(writer, "w"):
            child = spawn(["sh", "-c", script], stdin=reader, stdout=PIPE, stderr=PIPE, text=text)
            child.stdout.readline()
            with pytest.raises(TimeoutExpired) as caught:
                child.communicate(timeout=0.02)
    assert (caught.value.output, caught.value.stderr) == (b"two\n", None)


@pytest.mark.parametrize("how", ["wait", "communicate"])
def test_a_child_that_never_pauses_times_out_too(how):
    with run_rio(), pytest.raises(TimeoutExpired):
        getattr(spawn(["yes"], stdout=PIPE), how)(timeout=0.01)


@pytest.mark.parametrize(("first", "second"), [(b"\xc3", b"\xa9\r\n"), (b"\xc3\xa9\r", b"\n")])
def test_text_goes_on_from_the_middle_of_a_character_or_a_line_ending(first, second):
    with run_rio():
        child = spawn(["cat"], stdin=PIPE, stdout=PIPE, encoding="utf-8")
        os.write(child.stdin.fileno(), b"line\n" + first)
        assert child.stdout.readline() == "line\n"
        os.write(child.stdin.fileno(), second)
        with pytest.raises(UnicodeEncodeError):
            child.communicate("\ud800")
        assert child.communicate("ß").stdout == "é\nß"


def test_no_thread_is_needed(monkeypatch):
    """Python 3.12 starts none at exit."""
    monkeypatch.setattr(threading.Thread, "start", None)
    assert spawn(["cat"], stdin=PIPE, stdout=PIPE).communicate(b"a").stdout == b"a"


@in_loop
async def test_where_pipes_cannot_be_watched(monkeypatch):
    monkeypatch.setattr("linpy.io._processes._WATCHES_PIPES", False)
    done = await spawn(["cat"], stdin=PIPE, stdout=PIPE, text=True).acommunicate("a")
    assert (done.returncode, done.stdout) == (0, "a")
    with pytest.raises(TimeoutExpired):
        spawn(SLEEPER, stdout=PIPE).wait(0.01)
