from socket import socket
from typing import Any

from linpy import Linear

class SSLSocket:
    def accept(self) -> tuple[Linear[SSLSocket], Any]: ...
    # It returns the same socket, without its TLS layer.
    def unwrap(self) -> socket: ...

class SSLContext:
    def wrap_socket(self, sock: Linear[socket], *args: Any, **kwargs: Any) -> Linear[SSLSocket]: ...
