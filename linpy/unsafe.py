"""For writing a linear handle of your own. Here, keeping the guarantee is up to you.

All of it stays on under `LINPY_CHECKS=off`. The manual's page on it has a how-to.
"""

from ._core.api.async_releases import aabort
from ._core.api.declarations import always_linear as linear
from ._core.api.handles import advance, end, forfeit, manual, retreat, spending, step
from ._core.api.holdings import (
    abort,
    check_droppable,
    follow,
    loan,
    may_drop,
    misuse,
    owned,
    plain,
    raise_together,
    reclaim,
    stow,
    transfer,
    unrestricted,
    unstow,
)
from ._core.api.ownership import always_own as own
from ._core.kernel.cells import is_token
from ._core.values.shields import shielded
from ._core.values.tokens import bare, check_movable

__all__ = [
    "aabort",
    "abort",
    "advance",
    "bare",
    "check_droppable",
    "check_movable",
    "end",
    "follow",
    "forfeit",
    "is_token",
    "linear",
    "loan",
    "manual",
    "may_drop",
    "misuse",
    "own",
    "owned",
    "plain",
    "raise_together",
    "reclaim",
    "retreat",
    "shielded",
    "spending",
    "step",
    "stow",
    "transfer",
    "unrestricted",
    "unstow",
]
