from typing import Any

from linpy import Affine, Linear, Ur
from linpy.stubs import Ended, repeatable

class PoolProxiedConnection:
    dbapi_connection: Ended[None]
    is_valid: Ur[bool]
    @repeatable
    def close(self: Linear[PoolProxiedConnection]) -> None: ...
    def invalidate(self: Affine[PoolProxiedConnection], *args: Any, **kwargs: Any) -> None: ...
