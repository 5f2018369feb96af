# A server is often left to run until the program ends, so making one owes nothing.
from typing import Any

from linpy import Affine, Ur

class BaseServer:
    server_address: Ur[Any]
    def server_close(self: Affine[BaseServer]) -> None: ...
    def __exit__(self: Affine[BaseServer], *details: object) -> None: ...
    def shutdown(self: Ur[BaseServer]) -> None: ...
