"""What a cell still owes, with its parts."""

from __future__ import annotations

from collections.abc import Iterable

from ..kernel.cells import Cell, Holder, root_of
from ..kernel.owners import NOBODY, Owner, link
from .walks import layout_of


def _is_excused(cell: Cell) -> bool:
    return cell.end is not None or cell.affine or cell.abandoned or cell.free


def _owes(cell: Cell) -> bool:
    return not cell.closed and cell.kind.owes(cell)


def unpaid(cells: Iterable[Cell]) -> list[Cell]:
    """The leaks among `cells`: of each, the parts that were left if it was taken apart."""
    leaks: dict[Cell, None] = {}
    stack = list(cells)
    stack.reverse()
    while stack:
        cell = stack.pop()
        if not _is_excused(cell):
            if cell.opened or (cell.parts is not None and cell.parts.exposed):
                if _owes(cell):
                    leaks[cell] = None
                else:
                    stack += reversed(cell.kind.parts(cell))
            elif _owes_anything(cell):
                leaks[cell] = None
    return list(leaks)


def _owes_anything(cell: Cell) -> bool:
    stack = [cell]
    seen = set()  # plain records may refer to each other
    while stack:
        part = stack.pop()
        if not _is_excused(part):
            if _owes(part):
                return True
            if id(part.value) not in seen:
                seen.add(id(part.value))
                stack += reversed(part.kind.parts(part))
    return False


def is_done(cell: Cell) -> bool:
    """Whether nothing about `cell` is left to report or to release. It changes nothing."""
    if not _is_done_itself(cell):
        return False
    if cell.live and cell.end is None:
        parts = list(cell.live)
        for part in parts:
            if not _is_done_itself(part):
                return False
            parts += part.live or ()
    return True


def _is_done_itself(cell: Cell) -> bool:
    if cell.end is not None or cell.free:
        return True
    if cell.abandoned or cell.opened or cell.release is not None or _owes(cell):
        return False
    return not (cell.kind.whole and cell.kind.has_unread(cell))


def is_any_unpaid(owner: Holder) -> bool:
    for cell in list(owner.live):
        if not is_done(cell) and unpaid([cell]):
            return True
    return False


def may_drop(cell: Cell) -> bool:
    """Whether nothing is lost if `cell` is dropped and its release action runs."""
    cells = [cell]
    for cell in cells:
        if not (cell.affine or cell.free or cell.closed or cell.release is not None):
            if "close" not in cell.kind.ways:
                if not cell.kind.whole or cell.kind.must_release or cell.kind.owes(cell):
                    return False
                cells += cell.kind.parts(cell)
    return True


def settle(cell: Cell) -> None:
    if not cell.settled:
        cell.settled = True
        sweep(cell)


def sweep(cell: Cell) -> None:
    """Now and then, let the owner forget what is done, so that a long loop needs no memory."""
    if type(cell.owner) is not Cell:
        _sweep(cell.owner, cell)  # type: ignore[arg-type]


def _sweep(owner: Owner, busy: Cell) -> None:
    if len(owner.live) > owner.sweep_at:
        items = 0  # to ask about a container is to look at each of them
        for each in list(owner.live):
            # A guest stays, to be unwrapped if it is returned.
            if each is busy or each.home is owner:
                continue
            if is_done(each):
                owner.live.pop(each, None)
            elif layout_of(type(each.value)).sized:
                items += len(each.value)
        owner.sweep_at = max(64, 2 * len(owner.live) + items // 4)


def owe_again(cell: Cell) -> None:
    """A whole that its owner may have forgotten has been given a part."""
    root = root_of(cell)
    owner: Holder = root.owner
    if root not in owner.live and not root.free:
        link(root, owner if owner.open else NOBODY)
