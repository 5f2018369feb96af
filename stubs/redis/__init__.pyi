from typing import Any

from redis.client import Pipeline, PubSub

from linpy import Linear
from linpy.stubs import repeatable, reusable

# A client closes itself when it is dropped, so making one owes nothing.
@reusable
class Redis:
    def pipeline(self, *args: Any, **kwargs: Any) -> Linear[Pipeline]: ...
    def pubsub(self, **options: Any) -> Linear[PubSub]: ...
    @repeatable
    def close(self: Linear[Redis]) -> None: ...
    @repeatable
    def __exit__(self: Linear[Redis], *details: object) -> None: ...
