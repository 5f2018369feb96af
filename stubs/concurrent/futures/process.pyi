from typing import Any

from linpy import Linear

class ProcessPoolExecutor:
    def __new__(cls, *args: Any, **kwargs: Any) -> Linear[ProcessPoolExecutor]: ...
