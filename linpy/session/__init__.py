"""Channels whose protocol is a type, so that their two ends cannot go out of step."""

from ._branches import Left, Right
from ._describing import describe
from ._endpoint import Endpoint
from ._errors import PeerError, ProtocolError
from ._local import channel, onto_queue
from ._network import Listener, attach, connect, listen
from ._protocols import Choose, Dual, End, Offer, Recv, Send
from ._spawning import spawn_process, spawn_task, spawn_thread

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
