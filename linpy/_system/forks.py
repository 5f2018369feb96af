"""Hear of a fork, so that a child leaves alone what belongs to its parent."""

from __future__ import annotations

import os
from collections.abc import Callable


def in_forked_child(function: Callable[[], None]) -> Callable[[], None]:
    """A decorator: call `function` in each child, as soon as it is forked."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=function)
    return function


# How many forks lie behind this process. What was made under a smaller number is inherited.
# `os.getpid` would tell as well, for a system call.
generation = 0


@in_forked_child
def _count() -> None:
    global generation
    generation += 1
