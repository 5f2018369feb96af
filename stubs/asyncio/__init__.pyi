# `close` ends a stream or a server. Waiting for it to take effect is optional, and comes after.
import sys
from asyncio.subprocess import Process
from socket import socket
from typing import Any, Literal

from linpy import Affine, Linear, Ur
from linpy.stubs import Ended, may_end, repeatable

async def open_connection(
    *args: Any, sock: Linear[socket] | None = None, **kwargs: Any
) -> tuple[Any, Linear[StreamWriter]]: ...
async def start_server(
    *args: Any, sock: Linear[socket] | None = None, **kwargs: Any
) -> Linear[AbstractServer]: ...
async def create_subprocess_exec(*args: Any, **kwargs: Any) -> Linear[Process]: ...

create_subprocess_shell = create_subprocess_exec

if sys.platform != "win32":
    open_unix_connection = open_connection
    start_unix_server = start_server

class StreamWriter:
    transport: Ur[Any]
    @repeatable
    def close(self: Linear[StreamWriter]) -> None: ...
    async def wait_closed(self: Ur[StreamWriter]) -> None: ...
    def is_closing(self) -> Ended[Literal[True]]: ...
    def get_extra_info(self: Ur[StreamWriter], name: str, default: Any = None) -> Any: ...

class AbstractServer:
    @repeatable
    def close(self: Linear[AbstractServer]) -> None: ...
    async def __aexit__(self: Affine[AbstractServer], *details: object) -> None: ...
    # It closes the server when it is cancelled.
    @may_end
    async def serve_forever(self) -> None: ...
    async def wait_closed(self: Ur[AbstractServer]) -> None: ...
    def is_serving(self: Ur[AbstractServer]) -> bool: ...
    if sys.version_info >= (3, 13):
        def close_clients(self: Ur[AbstractServer]) -> None: ...
        abort_clients = close_clients

class Server:
    sockets: Ended[Literal[False]]
