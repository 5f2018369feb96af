"""Functions that the other programs call. Being another module, it is known by its summaries."""

import socket

KEPT = []


def connect(address):
    sock = socket.socket()
    sock.connect(address)
    return sock


def connect_if(address):
    if address is None:
        return None
    return socket.create_connection(address)


def shared(address):
    sock = socket.create_connection(address)
    KEPT.append(sock)
    return sock


def greet(sock):
    sock.sendall(b"hello")


def hang_up(sock):
    sock.sendall(b"bye")
    sock.close()


def keep(sock):
    KEPT.append(sock)


def tuned(sock):
    sock.settimeout(1)
    return sock
