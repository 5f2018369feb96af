from typing import Any, Literal

from linpy import Affine, Borrow, Linear, Ur
from linpy.stubs import Ended, repeatable

class connection:
    closed: Ended[Literal[True]]
    autocommit: Ur[bool]
    dsn: Ur[str]
    encoding: Ur[str]
    notices: Ur[list[str]]
    status: Ur[int]
    @repeatable
    def close(self: Linear[connection]) -> None: ...
    # It ends a transaction, and leaves the connection open.
    def __exit__(self, *details: object) -> None: ...
    def cursor(self, *args: Any, **kwargs: Any) -> Borrow[cursor]: ...

class cursor:
    closed: Ur[bool]
    description: Ur[Any]
    query: Ur[bytes | None]
    rowcount: Ur[int]
    statusmessage: Ur[str | None]
    def close(self: Affine[cursor]) -> None: ...
    def __exit__(self: Affine[cursor], *details: object) -> None: ...
    # The rows are the cursor's own, and outlast the connection's return to a pool.
    def fetchone(self: Ur[cursor], *args: Any, **kwargs: Any) -> Any: ...
    fetchmany = fetchall = __iter__ = __next__ = fetchone
