# As in `redis.client`.
from typing import Any, Literal

from linpy import Affine, Linear
from linpy.stubs import Ended, may_end, owes, repeatable, reusable

@reusable
class Pipeline:
    command_stack: Ended[Literal[False]]
    watching: Ended[Literal[False]]
    @may_end
    def __len__(self) -> int: ...
    @owes("execute", "reset")
    def execute_command(self, *args: Any, **kwargs: Any) -> Any: ...
    async def execute(self: Affine[Pipeline], raise_on_error: bool = True) -> list[Any]: ...
    async def reset(self: Affine[Pipeline]) -> None: ...
    async def __aexit__(self: Affine[Pipeline], *details: object) -> None: ...
    @may_end
    async def unwatch(self) -> bool: ...

@reusable
class PubSub:
    connection: Ended[None]
    @repeatable
    async def aclose(self: Linear[PubSub]) -> None: ...
    close = reset = aclose
    @repeatable
    async def __aexit__(self: Linear[PubSub], *details: object) -> None: ...
