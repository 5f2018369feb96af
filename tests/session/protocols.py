"""Protocols and peers that another process can import."""

import os
import time

from linpy import Linear, linear
from linpy.session import End, Endpoint, Left, Offer, Recv, Send

Ask = Recv[int, Send[int, End]]
Doubling = Offer[Recv[int, Send[int, "Doubling"]], End]


@linear
def double(client: Linear[Endpoint]) -> None:
    while isinstance(choice := client.offer(), Left):
        number, client = choice.endpoint.recv()
        client = client.send(2 * number)
    choice.endpoint.close()


def die(client):
    _, client = client.recv()
    os._exit(3)


def fail(client):
    _, client = client.recv()
    raise ValueError("no answer")


def answer_late(client):
    number, client = client.recv()
    time.sleep(0.05)
    client.send(number).close()
