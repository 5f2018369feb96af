import socket

import pytest

from examples.scheduler import main


@pytest.fixture
def sockets(monkeypatch):
    made, socketpair = [], socket.socketpair

    def noting():
        made.extend(socketpair())
        return made[-2:]

    monkeypatch.setattr(socket, "socketpair", noting)
    return made


def test_sockets_close_out_of_order(sockets, capsys):
    main()
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[1] for line in lines if "closed" in line] == ["chat", "ping", "backup"]
    assert [each.fileno() for each in sockets] == [-1] * 6


def test_a_failure_closes_those_that_wait(sockets):
    with pytest.raises(UnicodeDecodeError):
        main([("a", 1, b"fine"), ("b", 1, b"\xff"), ("c", 1, b"fine")])
    assert [each.fileno() for each in sockets] == [-1] * 6
