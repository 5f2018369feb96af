"""Give a call's result to its caller.

Tokens gather in an outbox first, so that they are still released if the call fails at its end.
"""

from __future__ import annotations

import functools
from typing import Any

from ..annotations import LINEAR_CLASS
from ..errors import BorrowError, DoubleUseError, MultiplicityError
from ..markers import Marker
from ..shapes import ANY, Form, Shape, narrow
from ..sites import Mark
from ..tokens.cells import (
    AFFINE,
    FREE,
    HANDED,
    OPENED,
    Cell,
    Holder,
    Loan,
    Token,
    is_loan,
    is_token,
    live_cell,
    mint,
)
from ..tokens.custody import strip
from ..tokens.debts import unpaid
from ..tokens.faults import fault, used_up
from ..tokens.flows import CALLABLE
from ..tokens.making import lend_value, new_cell, wrap
from ..tokens.owners import Owner, link
from ..tokens.profiles import profile_of
from ..tokens.searching import attributes, replace_arguments, replace_in, search
from ..tokens.states import consumable, lend, lendable, rebind, set_free, sources_of, spend
from ..tokens.table import token_class
from ..tokens.walking import INERT, SHALLOW, SMALL, Walk, spread
from .arguments import Hold, may_drop
from .fitting import check_fit, needs_holding
from .frames import Frame
from .plans import has_contract, marker_of

NEARBY = 256  # references to follow for a token that is not missing


def common_home(cells: list[Cell]) -> Holder | None:
    """A value made of nothing but one call's plain arguments leaves that call plain, too."""
    homes = {cell.home for cell in cells}
    return homes.pop() if len(homes) == 1 else None


def seal(function: Any, held: list[Cell], owner: Holder, mark: Mark) -> Any:
    """A call-once token for a closure that holds the tokens of `held`."""
    cell = new_cell(function, token_class(profile_of(type(function)), CALLABLE), ANY, mark)
    cell.home = common_home(held)
    cell.since = min((each.since for each in held), default=cell.since)
    link(cell, owner)
    for each in held:
        link(each, cell)
    return mint(cell)


def captured(function: Any) -> list[Any]:
    """What a closure or a partial holds directly."""
    if isinstance(function, functools.partial):
        return [function.func, *function.args, *function.keywords.values()]
    held = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for variable in function.__closure__ or ():
        try:
            held.append(variable.cell_contents)
        except ValueError:  # not assigned yet
            pass
    return held


class Delivery(Walk):
    def __init__(self, frame: Frame, mark: Mark, hold: Hold) -> None:
        self.frame = frame
        self.owner = frame.owner
        self.mark = mark
        self.hold = hold
        self.outbox = Owner()
        self.second_pass = False
        self.roots: dict[Cell, Cell] = {}
        self.stripped: list[tuple[Cell, Any]] = []
        # Plain arguments found inside closures and opaque objects, with what holds them.
        self.guests: list[tuple[Token, Any, Any]] = []

    def collect(self, result: Any, shape: Shape, final: bool = True, nearby: bool = False) -> Any:
        """Move what `result` holds to the outbox. `final` says that the owner ends after this.

        If it does not, `nearby` asks for a short search of opaque objects.
        """
        result = self.run(result, shape)
        if final and self.owner.live:
            result = self._look_further(result, shape)
        elif nearby and self.owner.live and shape.marker is None:
            self._search(result, NEARBY, shape)
        self._unwrap_guests()
        if shape.marked or has_contract(shape):
            result = spread(result, shape, "", self._declare)
        return result

    def collect_from(self, instance: Any) -> None:
        """The same for an object under construction: its attributes are the result."""
        cls = instance.__class__
        fields = profile_of(cls).fields() if hasattr(cls, LINEAR_CLASS) else {}
        for name in attributes(instance):
            old = getattr(instance, name, None)
            if type(old) in INERT:
                continue
            shape = fields.get(name, ANY)
            if name in fields and not shape.marked:
                shape = shape.with_marker(Marker.UR)
            new = self.run(old, shape)
            if new is not old:
                object.__setattr__(instance, name, new)
        if self.owner.live:
            self._look_further(instance, ANY)
        self._unwrap_guests()

    def commit(self, receiver: Holder) -> None:
        for cell in list(self.outbox.live):
            cell.received, cell.named_at = self.frame.mark, None
            link(cell, receiver)

    def undelivered(self) -> list[Cell]:
        """What a call that fails at its end must release, besides what it still owns."""
        for cell, value in self.stripped:
            if not cell.kind.inert:
                wrap(value, cell.shape, self.outbox, self.mark, "", self.owner)
        return list(self.outbox.live)

    def _refusal(self, key: str, subject: Any) -> MultiplicityError:
        place = f"the result of {self.frame.plan.title}"
        return fault(MultiplicityError, key, subject, place=place)

    def _missing(self) -> bool:
        return any(True for cell in list(self.owner.live) for _ in unpaid(cell))

    def _is_ours(self, cell: Cell) -> bool:
        return self._root(cell).owner is self.owner

    def _root(self, cell: Cell) -> Cell:
        """`root_of`, remembered: the parts of a linked list that was walked form one long chain."""
        path = []
        while type(cell.owner) is Cell and cell not in self.roots:
            path.append(cell)
            cell = cell.owner
        root = self.roots.get(cell, cell)
        self.roots.update(dict.fromkeys(path[1:], root))
        return root

    def _leaving(self, cell: Cell) -> None:
        if cell in self.roots:  # the roots remembered for its parts are about to be wrong
            self.roots.clear()

    def _look_further(self, result: Any, shape: Shape) -> Any:
        """Before anything is called a leak, distrust the annotation and search everywhere."""
        missing = self._missing()
        self.trusting, self.second_pass = False, True
        self.depth, self.widest = (float("inf"), float("inf")) if missing else (SHALLOW, SMALL)
        if missing or any(self._may_be_kept(cell) for cell in self.owner.live):
            result = self.run(result, shape)
            missing = self._missing()
            if missing or any(self._may_be_kept(cell) for cell in self.owner.live):
                self._search(result, float("inf") if missing else NEARBY, shape)
                if self.guests:  # the search stops at the first holder of each
                    self._search(result, NEARBY, shape)
        return result

    def _may_be_kept(self, cell: Cell) -> bool:
        """Whether a token that is not owed would still be missed by whoever was given it."""
        return not cell.flags & OPENED and (cell.home is self.owner or bool(cell.flags & AFFINE))

    def _search(self, root: Any, budget: float, shape: Shape) -> None:
        for token, holder in search(root, budget):
            cell = live_cell(token)
            if cell is not None and not is_loan(token):
                if cell.home is self.owner and cell.owner in (self.owner, self.outbox):
                    self.guests.append((token, holder, None))
                if self._is_ours(cell):
                    if shape.marker is Marker.UR and cell.home is not self.owner:
                        raise self._refusal("under-ur", token)
                    self._take(token, holder, cell)
                    if not self.owner.live:
                        return

    def _take(self, token: Token, holder: Any, cell: Cell) -> None:
        if cell.home is self.owner and type(cell.owner) is Cell:
            self.guests.append((token, holder, None))
        cell.name = ""
        self._leaving(cell)
        link(cell, self.outbox)

    def _unwrap_guests(self) -> None:
        """Put the bare value where a plain argument is held, or else stop tracking it."""
        guests, self.guests = self.guests, []
        for token, holder, function in guests:
            cell = live_cell(token)
            if cell is not None:
                if not cell.live and not cell.taken:
                    if function is not None:
                        replace_arguments(function, token, cell.value)
                    replace_in(holder, token, cell.value)
                _free(cell, self.owner, self.outbox)

    def token(self, token: Any, shape: Shape, nested: bool) -> Any:
        if is_loan(token):
            return self._loan(token, shape)
        if token is self.frame.subject:
            lendable(token)
            return token
        cell = live_cell(token)
        if cell is not None:
            if cell.flags & FREE:
                return cell.value
            if (self.second_pass and not self._is_ours(cell)) or (nested and cell.flags & HANDED):
                return token
        elif self.second_pass and getattr(token._linpy_, "end", None) is not self.mark:
            return token
        if shape.marker is Marker.BORROW:
            return lend(lendable(token), self.frame.sources, sources_of(token)[0])
        cell = consumable(token)
        self._leaving(cell)
        if cell.home is self.owner:
            self.enter = bool(cell.live)
            self.stripped.append((cell, cell.value))
            return strip(token, cell, self.owner, self.mark)
        if shape.marker is Marker.UR:
            if self.frame.plan.constructs:
                place = f"a field of {self.frame.plan.name} that is not marked"
                raise fault(MultiplicityError, "unrestricted", token, place=place)
            raise self._refusal("under-ur", token)
        if shape.marker is Marker.AFFINE and not may_drop(cell):
            raise self._refusal("undroppable", token)
        spend(token, cell, self.mark)
        kept = cell.flags & AFFINE if shape.marker is None else 0
        cell.name, cell.shape = "", cell.declared
        return rebind(
            cell, self.outbox, self.mark, AFFINE if shape.marker is Marker.AFFINE else kept
        )

    def again(self, token: Any) -> None:
        if not self.second_pass and not is_loan(token) and live_cell(token) is None:
            raise used_up(token)

    def _loan(self, token: Token, shape: Shape) -> Any:
        loan: Loan = token._linpy_  # type: ignore[assignment]
        term = self.frame.term
        if self.second_pass or term is None or term not in loan.sources:
            return token
        cell = lendable(token)
        plain = loan.sources[0] is term and loan.part is None
        is_part = not cell.origin[1].isidentifier()  # nobody owes the parts of a plain argument
        if plain and (shape.marker is Marker.BORROW or is_part):
            return cell.value
        if shape.marker is not Marker.BORROW:
            raise fault(BorrowError, "loan-escapes", token, callee=self.frame.plan.name)
        return lend(cell, tuple(each for each in loan.sources if each is not term), loan.part)

    def closure(self, function: Any, shape: Shape) -> Any:
        if shape.marker is Marker.BORROW:
            return function
        for held in captured(function):
            if is_token(held) and not is_loan(held) and not self.second_pass:
                cell = live_cell(held)
                if cell is not None and self._root(cell).owner is self.outbox:
                    raise fault(DoubleUseError, "twice", held)
                if cell is None and self._made_here(function):
                    raise used_up(held)
        mine: dict[Cell, None] = {}
        for token, holder in search(function, NEARBY) if self.owner.live else ():
            cell = live_cell(token)
            if cell is None or is_loan(token) or token is self.frame.subject:
                continue
            if cell.home is self.owner and cell.owner is self.outbox:
                self.guests.append((token, holder, function))  # held in a second place
            elif self._is_ours(cell):
                if cell.home is self.owner:
                    self.guests.append((token, holder, function))
                    link(cell, self.outbox)
                else:
                    mine[cell] = None
        if mine and shape.marker is Marker.UR:
            raise self._refusal("under-ur", next(iter(mine)))
        return seal(function, list(mine), self.outbox, self.frame.mark) if mine else function

    def _made_here(self, function: Any) -> bool:
        code = self.frame.plan.code
        made = getattr(function, "__code__", None)
        return made is None or code is None or any(each is made for each in code.co_consts)

    def _declare(self, value: Any, shape: Shape, _: str) -> Any:
        """Make a part of the result what its annotation says."""
        frame = self.frame
        shape = narrow(shape, value)
        cell = live_cell(value) if is_token(value) and not is_loan(value) else None
        if has_contract(shape):
            check_fit(value, shape, "the result", frame.plan)
            if cell is not None and needs_holding(cell.value, shape):
                cell.value = self.hold(cell.value, shape)
            elif not is_token(value) and needs_holding(value, shape):
                value = self.hold(value, shape)
        if is_token(value):
            if cell is not None and shape.marker is not None and shape.args:
                cell.shape = cell.declared = shape
            return value
        marker = marker_of(shape)
        if marker is Marker.BORROW and shape.marker is not None:
            return lend_value(value, shape, frame.sources, frame.mark) if frame.sources else value
        if marker is None or (shape.marker is None and _speaks_for_itself(value, shape)):
            return value
        token = wrap(value, shape, self.outbox, frame.mark, "", frame.solution.home)
        if frame.since and is_token(token):
            token._linpy_.cell.since = frame.since
        return token


def _speaks_for_itself(value: Any, shape: Shape) -> bool:
    """A linear generator marks its own items, and a container's have been marked already."""
    return hasattr(type(value), "__linpy_owns__") or shape.form is Form.CALLABLE or shape.spread


def _free(cell: Cell, home: Holder, heir: Holder) -> None:
    """Stop tracking a plain argument and its plain parts. Real tokens in it pass to `heir`."""
    stack = [cell]
    while stack:
        cell = stack.pop()
        if cell.home is home:
            stack += list(cell.live)
            set_free(cell)
        else:
            link(cell, heir)
