"""Whether there is enough stack left to clean up."""

from __future__ import annotations

_NEEDED = 50  # frames, for linpy's own work and for a release action


def has_room(frames: int = _NEEDED) -> bool:
    """This module is never compiled, as only Python's own frames count towards its limit."""
    try:
        return frames == 0 or has_room(frames - 1)
    except RecursionError:
        return False
