"""A forked child that exits or raises leaves its parent's handles as they were."""

import pytest

from tests.system.support import output_of

PRELUDE = """
import asyncio, multiprocessing, os, sqlite3, subprocess, sys, threading, warnings
from linpy import acquire, run_rio, session
from linpy.io import Pool, aconnect, alisten, begin, connect, hold, listen, spawn
from linpy.stream import Stream

warnings.filterwarnings("ignore", "This process", DeprecationWarning)

def fork(child=lambda: None):
    sys.stdout.flush()
    if (pid := os.fork()) == 0:
        child()
        sys.exit(0)
    assert os.waitpid(pid, 0)[1] == 0
"""
CASES = {
    "process": (
        """
        with spawn(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
            print("sent", file=child.stdin, flush=True)
            child.stdin.write("buffered")
            fork()
            print(child.communicate().stdout)
        """,
        ["sent", "buffered"],
    ),
    "transaction": (
        """
        db = sqlite3.connect("db")
        db.execute("CREATE TABLE t (n)")
        with begin(db) as tx:
            tx.execute("INSERT INTO t VALUES (1)")
            fork()
            print(os.path.exists("db-journal"))
        print(db.execute("SELECT n FROM t").fetchall())
        """,
        ["True", "[(1,)]"],
    ),
    "shared lock": (
        """
        lock = multiprocessing.Lock()
        with hold(lock):
            fork()
            print(lock.acquire(False))
        """,
        ["False"],
    ),
    "the child's copy of a lock": (
        """
        lock = threading.Lock()
        with hold(lock):
            pid = os.fork()
        print(lock.locked()) if pid == 0 else os.wait()
        """,
        ["False"],
    ),
    "pool": (
        """
        numbers = iter(range(9))
        with Pool(lambda: next(numbers), lambda n: print("closed", n), size=2) as pool:
            with pool.lease():
                pool.lease().release()
                fork(lambda: pool.lease().release())
        """,
        ["closed 2", "closed 0", "closed 1"],
    ),
    "sockets": (
        """
        with listen("./s") as listener, connect("./s") as client, listener.accept()[0] as server:
            fork(listener.close)
            client.sendall(b"open")
            print(server.recv())
            connect("./s").close()
        """,
        ["b'open'"],
    ),
    "a socket that the loop watches": (
        """
        async def main():
            async with await alisten("./s") as listener:
                accepting = asyncio.create_task(listener.accept())
                await asyncio.sleep(0.01)
                fork(lambda: (listener.close(), os._exit(0)))
                with connect("./s"):
                    (await asyncio.wait_for(accepting, 30))[0].close()
                print("accepted")

        asyncio.run(main())
        """,
        ["accepted"],
    ),
    "session": (
        """
        Once = session.Send[int, session.End]
        with session.listen(Once, "./s", authkey=b"key") as listener:
            fork()
            fork(listener.close)
            thread = threading.Thread(target=lambda: listener.accept().send(7).close())
            thread.start()
            with session.connect(Once, "./s", authkey=b"key") as client:
                thread.join()
                fork()
                print(client.recv()[0])
        """,
        ["7"],
    ),
    "stream": (
        """
        class Source(list):
            def close(self):
                print("closed")

        with Stream.from_iterable(Source("a")) as stream:
            fork()
            stream.for_each(lambda item: (fork(), print(item)))
        """,
        ["a", "closed"],
    ),
    "a release by hand": (
        """
        lock = multiprocessing.Semaphore()
        with hold(lock) as guard:
            fork(guard.release)
            print(lock.acquire(False))
        """,
        ["True"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_child_that_leaves_a_with_block(case, tmp_path):
    program, expected = CASES[case]
    assert output_of(PRELUDE, program, cwd=tmp_path) == expected


@pytest.mark.parametrize("owner", ["scope", "call"])
@pytest.mark.parametrize("leaves", ["sys.exit(0)", "return"])
def test_a_child_that_leaves_an_owner(owner, leaves, tmp_path):
    program = f"""
    from linpy import linear
    from linpy.io import Promise

    def work():
        child = spawn(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        tx, guard, promise = begin(db), hold(lock), Promise()
        tx.execute("CREATE TABLE t (n)")
        listener = session.listen(session.End, "./s", authkey=b"key")
        stream = Stream.from_resource(acquire("ab", lambda _: print("released")))
        ours, theirs = session.channel(session.End)
        if os.fork() == 0:
            {leaves}
        assert os.wait()[1] == 0
        print(child.communicate(b"alive").stdout, lock.acquire(False), os.path.exists("s"))
        print(stream.to_list())
        tx.commit(), guard.release(), promise.resolve(1)
        listener.close(), ours.close(), theirs.close()

    db, lock = sqlite3.connect("db"), multiprocessing.Lock()
    with run_rio():
        (linear(work) if {owner == "call"} else work)()
    """
    printed = output_of(PRELUDE, program, cwd=tmp_path)
    assert printed == ["b'alive' False True", "released", "['a', 'b']"]
