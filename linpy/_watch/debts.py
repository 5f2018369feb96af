"""The record of one value that is owed, or was."""

from __future__ import annotations

import contextlib
import os
import sys
import weakref
from _thread import get_ident
from collections.abc import Iterable
from types import MethodDescriptorType
from typing import Any, NamedTuple

from .sites import Origin, Place


class Kind(NamedTuple):
    """What can be seen of the values of one class, and what must become of them."""

    name: str
    endings: dict[str, bool]  # each method that ends it, and whether it may be repeated
    takers: tuple[str, ...] = ()  # the functions that end it, or its pool's methods
    is_loan: bool = False  # only its pool can end it
    block: str = ""  # a method of that pool which lends for the length of a `with` block
    has_signs: bool = False  # it shows whether it has ended
    idles: bool = False  # it starts out as if ended, and can be taken up again after each end
    uses: frozenset[str] = frozenset()  # the methods that are not for a value that has ended
    is_strict: bool = False  # such a use is a fault even if it seems to work
    is_remembered: bool = False  # there is something to find after its end
    is_named: bool = False  # the debt is on something outside the process, and outlives the value
    has_finalizer: bool = False  # the ledger hears from its `__del__`


DESCRIPTOR = Kind("file descriptor", {}, ("os.close",), is_remembered=True)


class Reference(weakref.ref[Any]):
    __slots__ = ("key",)
    key: object


class Debt:
    __slots__ = ("end", "flow", "giver", "is_in_block", "key", "kind", "origin", "ref", "since")

    key: object
    kind: Kind
    origin: Origin
    since: float
    ref: Reference | None  # None if the value allows no weak reference
    giver: int  # the id of the object whose method gave it
    is_in_block: bool  # the exit of a `with` block will end it
    end: Place | None
    flow: object  # the thread or task that ended it


class ScalarDebt(Debt):
    """For a number or a string, which is known by what it is, and never dies."""

    __slots__ = ("file", "value")

    value: object
    file: tuple[int, int] | None  # what a number named at first, taken as a descriptor


def current_flow() -> object:
    asyncio = sys.modules.get("asyncio")
    if hasattr(asyncio, "current_task") and asyncio._get_running_loop() is not None:  # type: ignore[union-attr]
        return id(asyncio.current_task())  # type: ignore[union-attr]
    return get_ident()


def descriptors_of(values: Iterable[object]) -> set[int]:
    """The numbers of the open files and sockets among `values`."""
    numbers = set()
    for value in values:
        fileno = getattr(type(value), "fileno", None)
        if type(fileno) is MethodDescriptorType:  # one written in Python might do anything
            with contextlib.suppress(Exception):
                numbers.add(fileno(value))
    return numbers


def file_named(descriptor: object) -> tuple[int, int] | None:
    if not isinstance(descriptor, int):
        return None
    try:
        status = os.fstat(descriptor)
    except (OSError, OverflowError):
        return None
    return status.st_dev, status.st_ino
