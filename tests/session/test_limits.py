"""How deep and how large a message may be."""

import socket
import struct
from multiprocessing.connection import Connection

import pytest

from linpy.session import End, PeerError, ProtocolError, Recv, Send, attach, channel

Json = int | list["Json"] | dict[str, "Json"]


class Document(Send[Json, End]):
    pass


def nested(depth, leaf=1):
    for level in range(depth):
        leaf = [leaf] if level % 2 else {"key": leaf}
    return leaf


def sent(ends, value):
    ours, theirs = ends
    with ours, theirs:
        ours.send(value)
        return theirs.recv(30)[0]


def test_a_deep_payload_arrives(ends):
    assert sent(ends(Document), nested(300)) == nested(300)


def test_the_check_goes_to_its_limit_and_refuses_beyond_it():
    ours, theirs = channel(Document)
    with pytest.raises(ProtocolError, match="the payload is"):
        ours.send(nested(999, "text"))
    for depth in (1001, 50_000):
        with pytest.raises(ProtocolError, match="nested more than 1000 deep"):
            ours.send(nested(depth))
    value = nested(1000)
    assert sent((ours, theirs), value) is value


def test_a_payload_may_contain_itself_or_share_its_parts():
    circle, shared = [1], 1
    circle.append(circle)
    for _ in range(100):
        shared = [shared, shared]
    for value in (circle, shared):
        assert sent(channel(Document), value) is value
    circle.append("text")
    ours, theirs = channel(Document)
    with pytest.raises(ProtocolError):
        ours.send(circle)
    assert sent((ours, theirs), 1) == 1


def test_what_is_too_deep_or_too_large_for_the_wire_is_not_sent(pipe, monkeypatch):
    monkeypatch.setattr("linpy.session._wire._LARGEST", 10**6)
    ours, theirs = pipe(Send[object, End])
    with pytest.raises(ProtocolError, match="too deeply for pickle"):
        ours.send(nested(50_000))
    with pytest.raises(ProtocolError, match="the limit is 1000000"):
        ours.send(bytes(10**6))
    assert sent((ours, theirs), "small") == "small"


def test_a_message_beyond_the_limit_is_not_waited_for():
    raw, far = socket.socketpair()
    hello = b'linpy.session 1\n[["recv", "int", [1]], ["close", "", []]]'
    with raw:
        raw.sendall(struct.pack("!i", len(hello)) + hello + struct.pack("!iQ", -1, 1 << 40))
        with pytest.raises(PeerError, match="the limit is 4294967296"):
            attach(Recv[int, End], Connection(far.detach())).recv(30)
