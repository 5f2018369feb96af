"""Linear types for Python: a value declared `Linear[T]` is consumed exactly once."""

from typing import TYPE_CHECKING

from . import _binaries

_binaries.select_kernel()  # reads LINPY_KERNEL, before any hot module is imported

from ._core import settings as _settings  # noqa: E402, F401  # reads LINPY_CHECKS

__all__ = [
    "Affine",
    "Array",
    "Borrow",
    "BorrowError",
    "DoubleUseError",
    "FrozenArray",
    "LeakError",
    "LeakWarning",
    "Linear",
    "LinearityError",
    "Many",
    "Mult",
    "MultiplicityError",
    "One",
    "Plus",
    "ScopeError",
    "Times",
    "Ur",
    "With",
    "aacquire",
    "acquire",
    "add_stubs",
    "aenter_context",
    "arelease",
    "borrow",
    "catchL",
    "consume",
    "dup",
    "enter_context",
    "handoff",
    "lift_io",
    "linear",
    "move",
    "open_file",
    "own",
    "release",
    "replace",
    "run_rio",
    "signature",
    "unsafe_unwrap",
    "watch",
    "with_array",
]

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
    from ._watch.watch import watch
    from .array import Array, FrozenArray, with_array
else:
    # The checker and the watcher live in this package, and need none of the runtime.
    def __getattr__(name):
        if name in ("array", "Array", "FrozenArray", "with_array"):
            from .array import Array, FrozenArray, with_array

            globals().update(Array=Array, FrozenArray=FrozenArray, with_array=with_array)
        elif name == "watch":
            from ._watch.watch import watch

            globals().update(watch=watch)
        elif name in __all__:
            from . import _api

            globals().update({each: vars(_api)[each] for each in vars(_api).keys() & __all__})
        else:
            raise AttributeError(f"module 'linpy' has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        return sorted({*__all__, *globals()})


del TYPE_CHECKING
