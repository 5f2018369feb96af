from typing import Any

from linpy import Linear

class ThreadPoolExecutor:
    def __new__(cls, *args: Any, **kwargs: Any) -> Linear[ThreadPoolExecutor]: ...
