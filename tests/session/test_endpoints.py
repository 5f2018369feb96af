"""Timeouts, lost peers, and who owns what."""

import asyncio
import queue
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    LeakWarning,
    Linear,
    MultiplicityError,
    acquire,
    consume,
    linear,
    move,
    open_file,
    own,
    release,
    run_rio,
)
from linpy.session import (
    Dual,
    End,
    Endpoint,
    PeerError,
    ProtocolError,
    Recv,
    Send,
    channel,
    onto_queue,
    spawn_task,
    spawn_thread,
)
from tests.session.protocols import Ask, Doubling, answer_late, double, fail
from tests.system.support import on_both_loops

Once = Send[int, End]
Anything = Send[object, End]


def last(endpoint):
    value, endpoint = endpoint.recv(5)
    endpoint.close()
    return value


def test_a_timeout_leaves_the_endpoint_usable(ends):
    ours, theirs = ends(Once)
    for timeout in (0, -1, 0.01):
        with pytest.raises(TimeoutError, match=f"recv.. waited {timeout} s at `recv int`"):
            theirs.recv(timeout)
    with pytest.raises(TypeError, match="number of seconds"):
        theirs.recv("soon")
    ours.send(1).close()
    value, theirs = theirs.recv(float("inf"))
    theirs.close()
    assert value == 1


@pytest.mark.parametrize("timeout", [0, 1e-9, 1e-6])
def test_the_shortest_timeouts_end_too(timeout):
    for _ in range(20):
        ours, theirs = channel(Once)
        with pytest.raises(TimeoutError):
            theirs.recv(timeout)
        ours.cancel(), theirs.cancel()


def test_a_plain_function_that_raises_in_a_thread_wakes_its_peer(monkeypatch):
    monkeypatch.setattr(threading, "excepthook", lambda _: None)
    theirs, ours = channel(Ask)
    thread = threading.Thread(target=fail, args=(theirs,))
    with pytest.warns(LeakWarning):
        thread.start()
        with pytest.raises(PeerError, match="dropped"):
            ours.send(1).recv(5)
        thread.join()


@linear
def raises(endpoint: Linear[Endpoint]) -> None:
    raise KeyError("oops")


@linear
def forgets(endpoint: Linear[Endpoint]) -> None:
    pass


def test_a_peer_that_raises_leaks_or_cancels_wakes_a_waiting_thread(ends):
    with ThreadPoolExecutor(1) as pool:
        for leave, raised, message in [
            (raises, KeyError, "the peer raised KeyError: 'oops'"),
            (forgets, LeakError, "the peer dropped its endpoint"),
        ]:
            ours, theirs = ends(Once)
            waiting = pool.submit(last, theirs)
            with pytest.raises(raised):
                leave(ours)
            with pytest.raises(PeerError, match=message):
                waiting.result()
        ours, theirs = ends(Once)
        waiting = pool.submit(last, theirs)
        ours.cancel()
        with pytest.raises(PeerError, match="cancelled"):
            waiting.result()


def test_a_collected_endpoint_wakes_its_peer():
    ours, theirs = channel(Once)
    with pytest.warns(LeakWarning):
        del ours
    with pytest.raises(PeerError, match="dropped"):
        theirs.recv(5)


def test_what_was_sent_before_the_peer_left_still_arrives(ends):
    ours, theirs = ends(Send[int, Once])
    ours.send(1).cancel()
    value, theirs = theirs.recv(5)
    assert value == 1
    with pytest.raises(PeerError, match="cancelled"):
        theirs.recv(5)


def test_sending_to_a_lost_peer_says_why(pipe):
    for ours, theirs in (channel(Once), pipe(Once)):
        theirs.cancel()
        with pytest.raises(PeerError, match="cancelled"):
            ours.send(1)


@pytest.mark.parametrize("then", [lambda _: None, lambda endpoint: endpoint.cancel()])
def test_after_a_lost_peer_nothing_is_owed_and_cancel_is_allowed(then):
    with run_rio():
        ours, theirs = channel(Once)
        ours.cancel()
        with pytest.raises(PeerError):
            theirs.recv()
        with pytest.raises(DoubleUseError):
            theirs.recv()
        then(theirs)


def test_a_with_block_follows_the_endpoint():
    ours, theirs = channel(Ask)
    with pytest.raises(ProtocolError, match="ended while the next step was `recv int`"), theirs:
        theirs.send(1)
    with ours:
        _, ours = ours.recv()
        with pytest.raises(PeerError, match="dropped"):
            ours.send(1)
    ours, theirs = channel(Once)
    with ours, theirs:
        ours.send(1)
        assert theirs.recv()[0] == 1
    ours, theirs = channel(Once)
    with pytest.raises(KeyError), ours:
        raise KeyError
    with pytest.raises(PeerError, match="KeyError") as caught:
        theirs.recv()
    assert isinstance(caught.value.__cause__, KeyError)


def test_consume_closes_only_at_the_end():
    ours, theirs = channel(Once)
    with pytest.raises(ProtocolError, match="out of order"):
        consume(ours)
    consume(ours.send(1))
    assert last(theirs) == 1


def test_a_step_may_be_called_through_the_class():
    ours, theirs = channel(Once)
    Endpoint.close(Endpoint.send(ours, 1))
    value, theirs = Endpoint.recv(theirs)
    assert (type(value), repr(theirs)) == (int, "<Endpoint at `close`>")
    theirs.close()


def test_a_loan_cannot_take_a_step_or_a_message():
    @linear
    def peek(endpoint: Borrow[Endpoint]) -> None:
        endpoint.recv()

    ours, theirs = channel(Once)
    ours.send(1).close()
    with pytest.raises(BorrowError):
        peek(theirs)
    assert last(theirs) == 1


def test_of_two_threads_only_one_waits(ends):
    ours, theirs = ends(Once)
    results = queue.SimpleQueue()
    with ThreadPoolExecutor(2) as pool:
        for _ in range(2):
            pool.submit(last, theirs).add_done_callback(results.put)
        assert isinstance(results.get(timeout=5).exception(), DoubleUseError)
        ours.send(1).close()
        assert results.get(timeout=5).result() == 1


def test_ownership_goes_with_a_linear_value():
    with run_rio():
        ours, theirs = channel(Send[tuple[str, list[int]], End])
        numbers = own([1, 2])
        ours.send(("label", numbers)).close()
        with pytest.raises(DoubleUseError, match=r"moved into send\(\)"):
            len(numbers)
        assert move(last(theirs)[1]) == [1, 2]
    ours, theirs = channel(Anything)
    ours.send(own(object())).close()
    with pytest.raises(LeakError), run_rio():
        last(theirs)


def test_a_resource_outlives_the_scope_that_sent_it(tmp_path):
    ours, theirs = channel(Anything)
    with run_rio():
        ours.send(open_file(tmp_path / "sent", "w")).close()
    with run_rio():
        file = last(theirs)
        file.write("still open")
        file.close()
    assert (tmp_path / "sent").read_text() == "still open"


def test_a_refused_send_spends_nothing():
    with run_rio():
        ours, theirs = channel(Send[tuple[int, int], End])
        number = own(1)
        with pytest.raises(DoubleUseError):
            ours.send((number, number))
        with pytest.raises(ProtocolError):
            ours.send((number, ""))
        theirs.cancel()
        with pytest.raises(PeerError):
            ours.send((number, 2))
        assert move(number) == 1


def test_what_is_never_received_is_released_once():
    released = []
    with run_rio():
        ours, theirs = channel(Anything)
        ours.send(acquire("lock", released.append)).close()
        assert released == []
        theirs.cancel()
        assert released == ["lock"]
    assert released == ["lock"]


def test_an_endpoint_can_be_sent_only_at_the_declared_step():
    with run_rio():
        ours, theirs = channel(Send[Endpoint[Recv[int, End]], End])
        writer, reader = channel(Once)
        with pytest.raises(ProtocolError, match="the payload is <Endpoint at `send int`>"):
            ours.send(writer)
        ours.send(reader).close()
        with pytest.raises(DoubleUseError):
            reader.recv()
        writer.send(5).close()
        assert last(last(theirs)) == 5


def test_an_endpoint_lost_on_the_way_wakes_its_own_peer():
    ours, theirs = channel(Send[Endpoint[Once], End])
    writer, reader = channel(Once)
    ours.send(writer).close()
    with pytest.warns(LeakWarning):
        del theirs
    with pytest.raises(PeerError, match="dropped"):
        reader.recv(5)


def test_linear_values_do_not_cross_processes(pipe):
    with run_rio():
        ours, theirs = pipe(Anything)
        resource = acquire(object(), lambda _: None)
        for payload in (resource, {"deep": [[[[[[resource]]]]]]}):
            with pytest.raises(MultiplicityError, match="cannot go to another process"):
                ours.send(payload)
        with pytest.raises(TypeError, match="pickle"):
            ours.send(threading.Lock())
        release(resource)
        ours.send("plain").close()
        assert last(theirs) == "plain"


@on_both_loops
def test_an_awaited_receive_survives_timeouts_and_cancellation(ends):
    @linear
    async def wait(theirs: Linear[Endpoint], ours: Linear[Endpoint]) -> int:
        with pytest.raises(TimeoutError, match=r"arecv\(\) waited 0.01 s"):
            await theirs.arecv(0.01)
        for timeout in (0, 0.01):  # cancelled before it has begun, and while it waits
            with pytest.raises(asyncio.TimeoutError):
                await asyncio.wait_for(theirs.arecv(), timeout)
        arrival = asyncio.create_task(theirs.arecv())
        await asyncio.sleep(0)
        with pytest.raises(DoubleUseError):
            theirs.recv(0)
        await asyncio.to_thread(lambda: ours.send(1).close())
        value, theirs = await arrival
        theirs.close()
        return value

    assert asyncio.run(wait(*reversed(ends(Once)))) == 1


@on_both_loops
def test_an_owner_that_unwinds_wakes_its_own_waiting_task(ends):
    async def main(ours, theirs):
        with pytest.raises(KeyError), theirs:
            waiting = asyncio.create_task(theirs.arecv(5))
            await asyncio.sleep(0)
            raise KeyError
        with pytest.raises(PeerError, match="given up by its owner"):
            await waiting
        ours.cancel()

    asyncio.run(main(*ends(Once)))


@on_both_loops
def test_a_task_that_raises_or_is_cancelled_wakes_its_peer():
    async def failing(client):
        _, client = await client.arecv()
        raise ValueError("no answer")

    async def main():
        reported = []
        asyncio.get_running_loop().set_exception_handler(lambda _, c: reported.append(c))
        with pytest.raises(PeerError, match="ValueError: no answer"):
            await spawn_task(Ask, failing).send(1).arecv(5)
        server = spawn_task(Dual[Ask], failing)
        (task,) = asyncio.all_tasks() - {asyncio.current_task()}
        task.cancel()
        with pytest.raises(PeerError, match="CancelledError"):
            await server.arecv(5)
        spawn_task(Ask, failing).cancel()
        await asyncio.wait(asyncio.all_tasks() - {asyncio.current_task()})
        return [type(each["exception"]) for each in reported]

    assert asyncio.run(main()) == [ValueError]


def test_a_spawned_thread_reports_its_own_failures_only(monkeypatch):
    reported, before = [], set(threading.enumerate())
    monkeypatch.setattr(threading, "excepthook", lambda details: reported.append(details.exc_type))
    with run_rio():
        assert last(spawn_thread(Ask, answer_late).send(4)) == 4
        with pytest.raises(PeerError, match="ValueError: no answer"):
            spawn_thread(Ask, fail).send(1).recv(5)
        with pytest.raises(PeerError, match="dropped"):
            spawn_thread(Once, lambda _: None).recv(5)
        spawn_thread(Doubling, double).cancel()
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert sorted(each.__name__ for each in reported) == ["LeakError", "ValueError"]
    with pytest.raises(TypeError, match="use spawn_task"):
        spawn_thread(Ask, asyncio.sleep)


@pytest.mark.parametrize("make", [queue.Queue, queue.SimpleQueue, lambda: queue.Queue(1)])
def test_a_queue_gets_one_item_from_each_endpoint(make):
    answers = make()
    onto_queue(Once, answers).send(1).close()
    onto_queue(Once, answers).cancel()
    with pytest.warns(LeakWarning):
        onto_queue(Once, answers)
    assert answers.get() == 1
    assert [type(answers.get(timeout=5)) for _ in range(2)] == [PeerError, PeerError]
    assert answers.empty()
    with pytest.raises(TypeError, match="has a `recv`"):
        onto_queue(Ask, answers)
    with pytest.raises(TypeError, match="takes a queue"):
        onto_queue(Once, [])
