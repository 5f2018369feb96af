"""The runtime's public names. The package loads them all when one is first asked for."""

from ._core.api.bare_values import borrow, dup, move, unsafe_unwrap
from ._core.api.choices import With
from ._core.api.declarations import add_stubs, linear, signature
from ._core.api.ownership import handoff, own
from ._core.api.releases import arelease, consume, release
from ._core.api.replacements import replace
from ._core.errors import (
    BorrowError,
    DoubleUseError,
    LeakError,
    LeakWarning,
    LinearityError,
    MultiplicityError,
    ScopeError,
)
from ._core.markers import Affine, Borrow, Linear, Mult, Ur
from ._core.multiplicity import Many, One, Plus, Times
from ._core.scopes.arrivals import aacquire
from ._core.scopes.attempts import catchL, lift_io
from ._core.scopes.contexts import aenter_context, enter_context
from ._core.scopes.entries import acquire
from ._core.scopes.files import open_file
from ._core.scopes.tables import run_rio

