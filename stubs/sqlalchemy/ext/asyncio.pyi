# As in `sqlalchemy.engine` and `sqlalchemy.orm`.
from collections.abc import Awaitable
from contextlib import AbstractAsyncContextManager
from typing import Any, Literal

from sqlalchemy.engine import Transaction

from linpy import Affine, Borrow, Linear, Ur
from linpy.stubs import Ended, may_end, repeatable, reusable

@reusable
class AsyncEngine:
    def connect(
        self,
    ) -> (
        Awaitable[Linear[AsyncConnection]] | AbstractAsyncContextManager[Borrow[AsyncConnection]]
    ): ...
    def begin(self) -> AbstractAsyncContextManager[Borrow[AsyncConnection]]: ...
    async def dispose(self: Affine[AsyncEngine], close: bool = True) -> None: ...

class AsyncConnection:
    closed: Ended[Literal[True]]
    dialect: Ur[Any]
    engine: Ur[AsyncEngine]
    invalidated: Ur[bool]
    @repeatable
    async def close(self: Linear[AsyncConnection]) -> None: ...
    aclose = close
    @repeatable
    async def __aexit__(self: Linear[AsyncConnection], *details: object) -> None: ...
    def begin(
        self,
    ) -> Awaitable[Linear[AsyncTransaction]] | AbstractAsyncContextManager[AsyncTransaction]: ...
    begin_nested = begin
    @may_end("begin", "begin_nested")
    async def commit(self) -> None: ...
    rollback = commit
    def in_transaction(self: Ur[AsyncConnection]) -> bool: ...
    in_nested_transaction = in_transaction

class AsyncTransaction:
    # The connection keeps this, and can end it, when the object around it has been dropped.
    sync_transaction: Ended[Transaction | None]
    is_active: Ended[Literal[False]]
    is_valid: Ur[bool]
    connection: Ur[AsyncConnection]
    async def commit(self: Linear[AsyncTransaction]) -> None: ...
    @repeatable
    async def rollback(self: Linear[AsyncTransaction]) -> None: ...
    async def close(self: Affine[AsyncTransaction]) -> None: ...
    async def __aexit__(self: Affine[AsyncTransaction], *details: object) -> None: ...

@reusable
class AsyncSession:
    def __new__(cls, *args: Any, **kwargs: Any) -> Linear[AsyncSession]: ...
    def in_transaction(self) -> Ended[Literal[False]]: ...
    @repeatable
    async def close(self: Linear[AsyncSession]) -> None: ...
    aclose = close
    @repeatable
    async def __aexit__(self: Linear[AsyncSession], *details: object) -> None: ...
    async def reset(self: Affine[AsyncSession]) -> None: ...
    invalidate = reset

class async_sessionmaker:
    def __call__(self, **options: Any) -> Linear[AsyncSession]: ...

class AsyncSessionTransaction:
    is_active: Ended[Literal[False]]
    nested: Ur[bool]
    session: Ur[AsyncSession]
    async def commit(self: Linear[AsyncSessionTransaction]) -> None: ...
    async def rollback(self: Linear[AsyncSessionTransaction]) -> None: ...
    async def __aexit__(self: Affine[AsyncSessionTransaction], *details: object) -> None: ...
