from typing import Any

from psycopg2.extensions import connection

from linpy import Linear

def connect(*args: Any, **kwargs: Any) -> Linear[connection]: ...
