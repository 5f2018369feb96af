"""What linpy's own libraries need beyond the public API. They import nothing else from the core.

A library class may also set:

- `__linpy_droppable__ = True`: `consume` and an unwinding owner just end its parts;
- `__linpy_ends__ = ("freeze", ...)`: the methods that a leak's advice names;
- `__linpy_fast__ = {name: function}`: hand-tuned token methods, for a measured hot path.
"""

from .._core.errors import boundary
from .._core.helpers.declaring import always_linear as linear
from .._core.helpers.owning import always_own as own
from .._core.sites import hide_our_frames
from .._core.tokens.cells import TokenType, is_token
from .._core.tokens.custody import check_movable
from .._core.tokens.owners import FENCES
from .._core.tokens.shielding import shielded
from .aborting import aabort, abort
from .holding import (
    bare,
    check_droppable,
    dispatch,
    lend,
    loan,
    may_drop,
    owned,
    stow,
    transfer,
    unstow,
)
from .moving import advance, ending, exhausted, forfeit, issue, precheck, retreat

__all__ = [
    "FENCES",
    "TokenType",
    "aabort",
    "abort",
    "advance",
    "bare",
    "boundary",
    "check_droppable",
    "check_movable",
    "dispatch",
    "ending",
    "exhausted",
    "forfeit",
    "hide_our_frames",
    "is_token",
    "issue",
    "lend",
    "linear",
    "loan",
    "may_drop",
    "own",
    "owned",
    "precheck",
    "retreat",
    "shielded",
    "stow",
    "transfer",
    "unstow",
]
