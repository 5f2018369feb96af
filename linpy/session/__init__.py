"""Channels whose protocol is a type, so that their two ends cannot go out of step."""

from ._diagrams import describe
from ._endpoint import Endpoint, Left, Right
from ._errors import PeerError, ProtocolError
from ._local import channel, onto_queue
from ._network import Listener, attach, connect, listen
from ._peers import spawn_process, spawn_task, spawn_thread
from ._protocols import Choose, Dual, End, Offer, Recv, Send

__all__ = [
    "Choose",
    "Dual",
    "End",
    "Endpoint",
    "Left",
    "Listener",
    "Offer",
    "PeerError",
    "ProtocolError",
    "Recv",
    "Right",
    "Send",
    "attach",
    "channel",
    "connect",
    "describe",
    "listen",
    "onto_queue",
    "spawn_process",
    "spawn_task",
    "spawn_thread",
]
