from typing import Any

from asyncpg.transaction import Transaction

from linpy import Affine
from linpy.stubs import Ended

# Closing a pool's connection also frees its place in the pool.
class PoolConnectionProxy:
    _con: Ended[None]
    def transaction(self, **options: Any) -> Transaction: ...
    async def close(self: Affine[PoolConnectionProxy], *, timeout: float | None = None) -> None: ...
    def terminate(self: Affine[PoolConnectionProxy]) -> None: ...
