from multiprocessing import pool
from typing import Any

from linpy import Linear

class BaseContext:
    def Pool(self, *args: Any, **kwargs: Any) -> Linear[pool.Pool]: ...
