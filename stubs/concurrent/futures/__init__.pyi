# `shutdown(wait=False)` may be followed by one that waits, as the exit of a block does. A future
# can be read many times, so it is no resource.
from linpy import Affine

class Executor:
    def shutdown(
        self: Affine[Executor], wait: bool = True, *, cancel_futures: bool = False
    ) -> None: ...
    def __exit__(self: Affine[Executor], *details: object) -> bool: ...
