"""Errors as data. `messages` holds their words and their layout."""

from __future__ import annotations

from typing import NamedTuple

from . import messages
from .sites import Site


class Leak(NamedTuple):
    """One value that was never consumed."""

    name: str
    type_name: str
    made: Site
    received: Site | None
    fix: str


class LinearityError(Exception):
    """A linear value was misused. A fact that does not apply is `None` or empty."""

    __module__ = "linpy"

    def __init__(
        self,
        problem: str = "",
        *,
        name: str = "",
        type_name: str = "",
        made: Site | None = None,
        consumed: Site | None = None,
        how: str = "",
        used: Site | None = None,
        fix: str = "",
        leaks: tuple[Leak, ...] = (),
    ) -> None:
        super().__init__(problem)
        self.problem = problem
        self.name = name
        self.type_name = type_name
        self.made = made
        self.consumed = consumed
        self.how = how
        self.used = used
        self.fix = fix
        self.leaks = leaks

    def __str__(self) -> str:
        return messages.render(**{fact: getattr(self, fact) for fact in messages.FACTS})


class DoubleUseError(LinearityError):
    """A value was used after it had been consumed."""

    __module__ = "linpy"


class LeakError(LinearityError):
    """An owner ended with values that were never consumed; `leaks` lists them."""

    __module__ = "linpy"


class BorrowError(LinearityError):
    """A loan or a lent value was consumed, or a loan was used after it had ended."""

    __module__ = "linpy"


class MultiplicityError(LinearityError):
    """A linear value was put where it could be copied or dropped."""

    __module__ = "linpy"


class ScopeError(LinearityError):
    """A resource was acquired or touched where no scope can answer for it."""

    __module__ = "linpy"


class AnnotationError(MultiplicityError, TypeError):
    """A marker stands where it has no meaning, or cannot be found."""


class LeakWarning(ResourceWarning):
    """A token with no owner was collected before it was consumed."""

    __module__ = "linpy"
