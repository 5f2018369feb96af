"""What a timeout means, everywhere: the seconds that a whole call may wait.

None and infinity wait for ever. Zero or less, as from a deadline that has passed, looks once.
"""

from __future__ import annotations

import time

_LONGEST = 2_000_000  # about 23 days; the system's waits overflow not far beyond
_INSTANT = 1e-6


def seconds(timeout: float | None) -> float | None:
    """A timeout as the system takes it."""
    if timeout is None:
        return None
    if not hasattr(timeout, "__float__"):
        raise TypeError(f"timeout must be a number of seconds or None, not {timeout!r}")
    if timeout != timeout:
        raise ValueError("timeout must be a number of seconds or None, not NaN")
    return None if timeout > _LONGEST else float(timeout) if timeout > 0 else 0.0


def for_socket(timeout: float | None) -> float | None:
    """The same for `settimeout`, to which zero means raising `BlockingIOError` instead."""
    timeout = seconds(timeout)
    return None if timeout is None else max(timeout, _INSTANT)


class Deadline:
    """One timeout, shared by several waits."""

    __slots__ = ("_at",)

    def __init__(self, timeout: float | None) -> None:
        timeout = seconds(timeout)
        self._at = None if timeout is None else time.monotonic() + timeout

    def left(self) -> float | None:
        return None if self._at is None else max(0.0, self._at - time.monotonic())

    def share(self, waits: int) -> float | None:
        """The time for the first of so many waits, so that each of them gets its turn."""
        left = self.left()
        return None if left is None else left / waits

    @property
    def passed(self) -> bool:
        return self.left() == 0


class Backoff(Deadline):
    """A deadline for something that gives no notice, and so is looked at ever less often."""

    __slots__ = ("_pause",)

    def __init__(self, timeout: float | None) -> None:
        super().__init__(timeout)
        self.reset()

    def reset(self) -> None:
        self._pause = 0.00025

    def pause(self) -> float:
        self._pause = min(2 * self._pause, 0.05)
        left = self.left()
        return self._pause if left is None else min(self._pause, left)
