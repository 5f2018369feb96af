"""To resolve a submodule that only another module imports, mypy empties this one's imports."""

import asyncio

from linpy import Linear, linear

ERROR = asyncio.exceptions.TimeoutError


@linear
def still_checked(n: Linear[int]) -> None:  # E: leak
    pass
