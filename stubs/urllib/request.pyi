from http.client import HTTPResponse
from typing import Any

from linpy import Linear

def urlopen(url: Any, *args: Any, **kwargs: Any) -> Linear[HTTPResponse]: ...

class OpenerDirector:
    def open(self, fullurl: Any, *args: Any, **kwargs: Any) -> Linear[HTTPResponse]: ...
