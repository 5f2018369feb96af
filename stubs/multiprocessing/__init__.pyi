from multiprocessing import pool
from typing import Any

from linpy import Linear

def Pool(*args: Any, **kwargs: Any) -> Linear[pool.Pool]: ...
