"""What a cell still owes, with its parts."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

from .. import messages, settings
from ..bytecode import is_probing
from ..errors import LeakWarning, boundary
from .cells import ABANDONED, AFFINE, FREE, OPENED, SETTLED, WHOLE, Cell, Token
from .faults import leak_of
from .forwarding import Method, asking_frame
from .owners import NOBODY, Owner, link, root_of
from .states import usable

_EXCUSED = AFFINE | ABANDONED | FREE


def unpaid(cell: Cell) -> Iterator[Cell]:
    """The leaks in `cell`: the parts that were left if it was taken apart, and else itself."""
    stack = [cell]
    while stack:
        cell = stack.pop()
        if cell.end is None and not cell.flags & _EXCUSED:
            if cell.flags & WHOLE and (cell.exposed or cell.flags & OPENED):
                if cell.kind.owes(cell):
                    yield cell
                else:
                    stack += reversed(list(cell.kind.parts(cell)))
            elif _owes_anything(cell):
                yield cell


def _owes_anything(cell: Cell) -> bool:
    if not cell.flags & WHOLE:
        return cell.kind.owes(cell)
    stack = [iter([cell])]
    seen = set()  # plain records may refer to each other
    while stack:
        part = next(stack[-1], None)
        if part is None:
            stack.pop()
        elif part.end is None and not part.flags & _EXCUSED and id(part.value) not in seen:
            if part.kind.owes(part):
                return True
            if part.flags & WHOLE:
                seen.add(id(part.value))
                stack.append(iter(part.kind.parts(part)))
    return False


def is_done(cell: Cell) -> bool:
    """Whether nothing about `cell` is left to report or to release. It changes nothing."""
    stack = [cell]
    while stack:
        cell = stack.pop()
        if cell.end is None and not cell.flags & FREE:
            if cell.flags & (ABANDONED | OPENED) or cell.kind.owes(cell):
                return False
            if cell.flags & WHOLE:
                if cell.kind.has_unread(cell):
                    return False
                stack += list(cell.live)
    return True


def settle(cell: Cell) -> None:
    if not cell.flags & SETTLED:
        cell.flags |= SETTLED
        sweep(cell)


def settling(forward: Method) -> Method:
    """A borrowing method whose call also settles the value."""

    def reading(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        settle(usable(token))
        return forward(token, *args, **kwargs)

    return boundary(reading)


def settle_by_reading(cell: Cell, name: str) -> None:
    """Reading an attribute is a look, unless a debugger or `hasattr` is only probing."""
    if not cell.flags & SETTLED and (name == "__dict__" or not name.startswith("__")):
        if not is_probing(asking_frame()):
            settle(cell)


def sweep(cell: Cell) -> None:
    """Now and then, let the owner forget what is done, so that a long loop needs no memory."""
    owner = cell.owner
    if isinstance(owner, Owner) and len(owner.live) > owner.sweep_at:
        for each in list(owner.live):
            # A guest stays, to be unwrapped if it is returned.
            with contextlib.suppress(AttributeError):  # another thread has just finished it
                if each is not cell and each.home is not owner and is_done(each):
                    owner.live.pop(each, None)
        owner.sweep_at = max(Owner.sweep_at, 2 * len(owner.live))


def owe_again(cell: Cell) -> None:
    """An emptied container has been given an item."""
    cell.flags &= ~SETTLED
    if cell.walked and not cell.taken:
        cell.walked = None
    root = root_of(cell)
    if root not in root.owner.live:
        link(root, root.owner if root.owner.open else NOBODY)


def _warn_if_leaked(cell: Cell) -> None:
    if cell.flags & _EXCUSED or cell.home is not None or type(cell.owner) is Cell:
        return
    if settings.CHECKS and not is_done(cell) and next(unpaid(cell), None) is not None:
        leak = leak_of(cell)
        problem = f"{messages.describe(leak.name, leak.type_name)} was never consumed"
        text = messages.render(problem, leaks=[leak])
        warnings.warn_explicit(text, LeakWarning, leak.made.file, leak.made.line)


Cell.on_collect = _warn_if_leaked
