"""Linear types for Python: a value declared `Linear[T]` is consumed exactly once."""

from typing import TYPE_CHECKING

from ._core import settings as _settings  # noqa: F401  # reads LINPY_CHECKS

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
    from ._api import __all__ as __all__
else:
    # The mypy plugin and `linpy check` live in this package, and need none of the runtime.
    def __getattr__(name):
        if name == "__all__" or not name.startswith("_"):
            from . import _api

            globals().update({each: vars(_api)[each] for each in [*_api.__all__, "__all__"]})
        if name not in globals():
            raise AttributeError(f"module 'linpy' has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        return sorted({*__getattr__("__all__"), *globals()})


del TYPE_CHECKING
