"""What can go wrong in a conversation."""

from linpy import LinearityError


class ProtocolError(LinearityError):
    """A step, a payload or a peer does not fit the protocol."""

    __module__ = "linpy.session"


class PeerError(ConnectionError):
    """The other end has gone before the protocol was over."""

    __module__ = "linpy.session"
