"""Arrays that are updated in place, safely."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._array import Array, with_array
from ._frozen import FrozenArray

__all__ = [
    "Array",
    "Destination",
    "FrozenArray",
    "PullArray",
    "PushArray",
    "with_array",
    "with_destination",
]

if TYPE_CHECKING:
    from ._destination import Destination, with_destination
    from ._fusion import PullArray, PushArray
else:
    # `import linpy` loads this package, and most programs need none of these.
    _LAZY = {
        "Destination": "._destination",
        "with_destination": "._destination",
        "PullArray": "._fusion",
        "PushArray": "._fusion",
    }

    def __getattr__(name):
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_LAZY[name], __name__), name)

    def __dir__():
        return sorted({*globals(), *__all__})
