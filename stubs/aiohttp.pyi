from collections.abc import Awaitable
from contextlib import AbstractAsyncContextManager
from typing import Any, Literal

from linpy import Affine, Linear, Ur
from linpy.stubs import Ended, Exhausted, may_end, repeatable, reusable

class ClientSession:
    closed: Ended[Literal[True]]
    connector: Ur[Any]
    cookie_jar = headers = timeout = connector
    def __new__(cls, *args: Any, **kwargs: Any) -> Linear[ClientSession]: ...
    def request(
        self, *args: Any, **kwargs: Any
    ) -> Awaitable[Linear[ClientResponse]] | AbstractAsyncContextManager[ClientResponse]: ...
    get = options = head = post = put = patch = delete = request
    @repeatable
    async def close(self: Linear[ClientSession]) -> None: ...
    @repeatable
    async def __aexit__(self: Linear[ClientSession], *details: object) -> None: ...
    def detach(self: Affine[ClientSession]) -> None: ...

# It lets go of its connection as soon as the whole body has arrived. That is a matter of timing,
# so a body that nobody has read is still owed.
@reusable
class ClientResponse:
    _released: Exhausted[Literal[True]]  # as `raise_for_status` leaves it
    closed: Ended[Literal[True]]
    @repeatable
    def close(self: Linear[ClientResponse]) -> None: ...
    @repeatable
    def release(self: Linear[ClientResponse]) -> Any: ...
    @repeatable
    async def __aexit__(self: Linear[ClientResponse], *details: object) -> None: ...
    async def read(self: Affine[ClientResponse], *args: Any, **kwargs: Any) -> Any: ...
    text = json = wait_for_close = read
    @property
    @may_end
    def content(self) -> Ended[StreamReader]: ...

class StreamReader:
    def at_eof(self) -> Ended[Literal[True]]: ...
