"""Other processes, sockets, and the examples."""

import hmac
import multiprocessing
import os
import pickle
import socket
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Client, Connection
from pathlib import Path

import pytest

from linpy import LeakError, run_rio
from linpy.session import (
    Dual,
    End,
    PeerError,
    ProtocolError,
    Recv,
    Send,
    attach,
    connect,
    listen,
    spawn_process,
)
from tests.session.protocols import Ask, Doubling, die, double, fail

ROOT = Path(__file__).parents[2]
LOOPBACK = ("127.0.0.1", 0)


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, "-W", "error", *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": str(ROOT), **environment},
        capture_output=True,
        text=True,
        timeout=60,
    )


def test_a_process_that_dies_or_raises_wakes_its_peer():
    with pytest.raises(PeerError, match="its process may have died"):
        spawn_process(Ask, die).send(1).recv(30)
    with pytest.raises(PeerError, match="the peer raised ValueError: no answer"):
        spawn_process(Ask, fail).send(1).recv(30)


def test_a_function_that_cannot_be_pickled_starts_nothing():
    with pytest.raises((AttributeError, pickle.PicklingError), match="lambda"):
        spawn_process(Ask, lambda _: None)


def test_a_script_that_fails_does_not_wait_for_its_peers(tmp_path):
    (tmp_path / "app.py").write_text(
        "from linpy.session import *\n"
        "from tests.session.protocols import *\n"
        "if __name__ == '__main__':\n"
        "    kept = spawn_process(Doubling, double), spawn_thread(Doubling, double)\n"
        "    raise SystemExit(7)\n"
    )
    assert python("-W", "ignore", tmp_path / "app.py").returncode == 7


def test_a_missing_main_guard_is_named(tmp_path):
    (tmp_path / "app.py").write_text(
        "from linpy.session import *\n"
        "from tests.session.protocols import *\n"
        "spawn_process(Doubling, double)\n"
    )
    assert "PeerError: the new process ended with code 1" in python(tmp_path / "app.py").stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_does_not_share_an_endpoint():
    done = python(
        "-c",
        "import os\n"
        "from linpy.session import *\n"
        "ours, theirs = channel(Send[int, End])\n"
        "if os.fork() == 0:\n"
        "    try: theirs.recv()\n"
        "    except PeerError as error: print(error, flush=True)\n"
        "    os._exit(0)\n"
        "os.wait(), ours.send(1).close(), theirs.recv()[1].close()\n",
    )
    assert (done.stderr, "stayed with the parent process" in done.stdout) == ("", True)


def test_different_protocols_are_refused_with_the_place(pipe):
    with pytest.raises(ProtocolError) as caught:
        pipe(Ask, Send[int, Recv[str, End]])
    assert caught.value.problem == (
        "the two ends have different protocols: after recv int, this end would `send int`, "
        "but the peer expects it to `send str`"
    )
    with pytest.raises(ProtocolError, match="at the start"):
        pipe(Ask, Ask)


def test_names_and_unrolling_make_no_difference(pipe):
    class Once(Send[int | str, "Once"]):
        pass

    class Twice(Recv[str | int, Recv[int | str, "Twice"]]):
        pass

    ours, theirs = pipe(Once, Twice)
    ours.send(1).cancel()
    value, theirs = theirs.recv(5)
    theirs.cancel()
    assert value == 1


def test_attach_refuses_what_is_no_endpoint():
    near, far = multiprocessing.Pipe()
    with far, pytest.raises(ProtocolError, match=r"not a linpy\.session endpoint"):
        far.send("hello")
        attach(Ask, near)
    near, far = multiprocessing.Pipe()
    with far, pytest.raises(TimeoutError, match="introduce itself"):
        attach(Ask, near, timeout=0.01)
    near, far = multiprocessing.Pipe(duplex=False)
    with near, far, pytest.raises(TypeError, match="two-way"):
        attach(Ask, near)


def test_half_a_message_times_out_and_a_bad_one_ends_the_conversation():
    raw, far = socket.socketpair()
    hello = b'linpy.session 1\n[["recv", "int", [0]]]'
    data = pickle.dumps(12345)

    class Forever(Recv[int, "Forever"]):
        pass

    with raw:
        raw.sendall(struct.pack("!i", len(hello)) + hello + struct.pack("!i", len(data)) + data[:3])
        ours = attach(Forever, Connection(far.detach()))
        with pytest.raises(TimeoutError):
            ours.recv(0.01)
        raw.sendall(data[3:] + struct.pack("!iQ", -1, 2) + b"\x80\x05")
        value, ours = ours.recv(5)
        assert value == 12345
        with pytest.raises(PeerError, match="cannot be unpickled"):
            ours.recv(5)


def test_a_message_larger_than_any_buffer(pipe):
    ours, theirs = pipe(Send[bytes, End])
    data = os.urandom(3_000_000)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(lambda: ours.send(data).close())
        value, theirs = theirs.recv(30)
    theirs.close()
    assert value == data


@pytest.mark.parametrize("unix", [False, True])
def test_a_listener_outlives_the_clients_that_it_refuses(unix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with listen(Doubling, Path("socket") if unix else LOOPBACK, authkey=b"key") as listener:
        with pytest.raises(TimeoutError, match="no client came"):
            listener.accept(0)
        address = "socket" if unix else listener.address
        with ThreadPoolExecutor(1) as pool:
            for protocol, key, error in [
                (Doubling, b"wrong", multiprocessing.AuthenticationError),
                (Ask, b"key", ProtocolError),
            ]:
                client = pool.submit(connect, protocol, address, authkey=key)
                with pytest.raises(error):
                    listener.accept(5)
                assert isinstance(client.exception(), error)
            serving = pool.submit(lambda: double(listener.accept(5)))
            server = attach(Dual[Doubling], Client(address, authkey=b"key"))
            value, server = server.left().send(21).recv(5)
            server.right().close()
            assert (value, serving.result()) == (42, None)
    assert list(tmp_path.iterdir()) == []


def test_a_listener_needs_a_key_and_must_be_closed():
    with pytest.raises(ValueError, match="must not be empty"):
        listen(Ask, LOOPBACK, authkey=b"")
    with pytest.raises(TypeError, match="must be bytes"):
        listen(Ask, LOOPBACK, authkey="key")
    with pytest.raises(TypeError, match="an address is"):
        listen(Ask, 0, authkey=b"key")
    with pytest.raises(LeakError), run_rio():
        listen(Ask, LOOPBACK, authkey=b"key")


def example(name, **environment):
    done = python(ROOT / "examples" / f"{name}.py", **environment)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def test_the_calculator():
    assert example("calculator")[-5:] == [
        "served by another process: True",
        "2 + 3: 5",
        "7 / 2: 3.5",
        "1 / 0: division by zero",
        "refused: close() is out of order: the next step is `choose` (in Ready)",
    ]


@pytest.mark.parametrize("checks", ["on", "off"])
def test_the_cash_machine(checks):
    lines = example("cash_machine", LINPY_CHECKS=checks)
    assert lines[0] == "stateDiagram-v2"
    assert lines[-4:] == [
        "wrong PIN: 0000",
        "deposited 50, balance 150",
        "withdrew 120",
        "cannot withdraw 120",
    ]


def test_the_send_once_queue():
    assert example("send_once")[3:] == [
        "honest and eager:",
        "  answers: 1225, 3825",
        "  left in the queue: 0",
        "  DoubleUseError: `reply` (Endpoint) is used after it was consumed by send()",
        "honest and forgetful:",
        "  answers: 1225, the peer dropped its endpoint before the protocol was over",
        "  left in the queue: 0",
        "  LeakError: forgetful() ended without consuming `reply` (Endpoint)",
    ]


def test_an_answer_to_the_challenge_may_begin_with_any_byte(monkeypatch):
    challenges = (number.to_bytes(20, "big") for number in range(100_000))
    unlucky = next(each for each in challenges if hmac.digest(b"key", each, "md5")[:1] == b"!")
    monkeypatch.setattr(os, "urandom", lambda size: unlucky.rjust(size, b"\0"))
    with listen(Doubling, LOOPBACK, authkey=b"key") as listener, ThreadPoolExecutor(1) as pool:
        serving = pool.submit(lambda: double(listener.accept(5)))
        connect(Doubling, listener.address, authkey=b"key").right().close()
        assert serving.result() is None
