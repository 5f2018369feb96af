"""What linpy's own libraries need beyond the public API. They import nothing else from the core.

A library class may also set:

- `__linpy_droppable__ = True`: `consume` and an unwinding owner just end its parts;
- `__linpy_ends__ = ("freeze", ...)`: the methods that a leak's advice names;
- `__linpy_holds__ = True`: its type arguments may be marked, as it keeps its items' tokens;
- `__linpy_exhaustible__ = True`: tells the checker that iterating to the end consumes it;
- `__linpy_bare__ = ("__exit__", ...)`: consuming methods that clean-up may call on the bare value,
  unchecked. They take no tokens, and leave nothing to release if they raise;
- `__linpy_fast__ = {name: function}`: hand-tuned token methods, for a measured hot path.
"""

from .._core.calls.arguments import is_suspect
from .._core.errors import boundary
from .._core.helpers.declaring import always_linear as linear
from .._core.helpers.owning import always_own as own
from .._core.sites import USER_FILES, hide_our_frames
from .._core.tokens.cells import Claim, TokenType, is_loan, is_token
from .._core.tokens.custody import check_movable
from .._core.tokens.forwarding import checked_items
from .._core.tokens.owners import FENCES, LANE
from .._core.tokens.shielding import shielded
from .._core.tokens.walking import INERT
from .aborting import aabort, abort, raise_together
from .following import reclaim, watch
from .holding import (
    bare,
    check_droppable,
    dispatch,
    has_tokens,
    lend,
    loan,
    may_drop,
    owned,
    stow,
    transfer,
    unstow,
)
from .moving import (
    advance,
    change_owner,
    ending,
    exhausted,
    forfeit,
    issue,
    precheck,
    retreat,
    spending,
    unencumbered,
)
from .storing import as_declared, drop, is_guest, misuse, unguest, unrestricted

__all__ = [
    "FENCES",
    "INERT",
    "LANE",
    "USER_FILES",
    "Claim",
    "TokenType",
    "aabort",
    "abort",
    "advance",
    "as_declared",
    "bare",
    "boundary",
    "change_owner",
    "check_droppable",
    "check_movable",
    "checked_items",
    "dispatch",
    "drop",
    "ending",
    "exhausted",
    "forfeit",
    "has_tokens",
    "hide_our_frames",
    "is_guest",
    "is_loan",
    "is_suspect",
    "is_token",
    "issue",
    "lend",
    "linear",
    "loan",
    "may_drop",
    "misuse",
    "own",
    "owned",
    "precheck",
    "raise_together",
    "reclaim",
    "retreat",
    "shielded",
    "spending",
    "stow",
    "transfer",
    "unencumbered",
    "unguest",
    "unrestricted",
    "unstow",
    "watch",
]
