"""The runtime's public names. The package loads them all when one is first asked for."""

from ._core.errors import (
    BorrowError,
    DoubleUseError,
    LeakError,
    LeakWarning,
    LinearityError,
    MultiplicityError,
    ScopeError,
)
from ._core.helpers.declaring import add_stubs, linear, signature
from ._core.helpers.ending import arelease, consume, release
from ._core.helpers.owning import With, handoff, own, replace
from ._core.helpers.unwrapping import borrow, dup, move, unsafe_unwrap
from ._core.markers import Affine, Borrow, Linear, Mult, Ur
from ._core.multiplicity import Many, One, Plus, Times
from ._core.scopes.acquiring import acquire, open_file
from ._core.scopes.awaiting import aacquire
from ._core.scopes.catching import catchL, lift_io
from ._core.scopes.contexts import aenter_context, enter_context
from ._core.scopes.tables import run_rio

__all__ = [
    "Affine",
    "Borrow",
    "BorrowError",
    "DoubleUseError",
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
]
