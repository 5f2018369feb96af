"""Give a call's result to its caller."""

from __future__ import annotations

import functools
from typing import Any

from ..errors import BorrowError, DoubleUseError, MultiplicityError
from ..kernel.cells import Cell, Loan, Token, TokenType, is_loan, is_token
from ..kernel.faults import refuse, report, used_up
from ..kernel.owners import link
from ..kernel.states import consumable, hand, lend, lendable, live_cell, mint, reserve
from ..shapes import ANY, INERT, UNRESTRICTED, Form, Shape, narrow
from ..sites import Mark
from ..values.debts import is_any_unpaid, may_drop
from ..values.searches import NEARBY, attributes, captured, replace_arguments, replace_in, search
from ..values.tokens import free_guest, lend_value, seal, strip, track
from ..values.walks import ENDLESS, SHALLOW, SMALL, Walk, layout_of, spread
from .contracts import check_result, under_contract
from .plans import Call, is_sole

_inert, _set_attribute = INERT, object.__setattr__


def deliver(call: Call, result: Any, shape: Shape, mark: Mark, reach: int) -> Any:
    """Move what `result` holds to the call's heir, and return it as `shape` declares it.

    `reach` is how far to search an opaque result for the call's tokens; ENDLESS at its end.
    """
    unmet = shape.marked or shape.contract
    if type(type(result)) is TokenType and not _holds_tokens(result):
        result = give(call, result, narrow(shape, result) if shape.is_union else shape, mark)
        if type(type(result)) is TokenType:
            return result
    elif type(result) not in _inert:
        delivery = _delivery(call, mark)
        result = delivery.run(result, shape)
        unmet = delivery.unmet
        reach = reach if delivery.blind else 0
        if delivery.guests:
            delivery.unwrap_guests()
    if call.live and reach and type(result) not in _inert and not is_token(result):
        result = _delivery(call, mark).look_further(result, shape, reach)
    if not unmet:
        return result
    if shape.spread or shape.is_union:
        return spread(result, shape, "", functools.partial(_declare, call))
    return _declare(call, result, shape, "")


def _holds_tokens(token: Token) -> bool:
    cell = token._linpy_.cell
    return cell is not None and cell.home is not None and bool(cell.live)


def deliver_attributes(call: Call, instance: Any, mark: Mark) -> None:
    """The same for an object under construction: its attributes are the result."""
    layout = layout_of(type(instance))
    fields = layout.names if layout.declares else ()
    for at in range(len(fields)):
        shape = layout.shapes[at]
        _deliver_attribute(
            call, instance, fields[at], shape if shape.marked else UNRESTRICTED, mark
        )
    if call.live or call.suspect:
        for name in attributes(instance):
            if name not in fields:
                _deliver_attribute(call, instance, name, ANY, mark)
    if call.live:
        _delivery(call, mark).look_further(instance, ANY, ENDLESS)


def _deliver_attribute(call: Call, instance: Any, name: str, shape: Shape, mark: Mark) -> None:
    old = getattr(instance, name, None)
    if type(old) not in _inert and (new := _walked(call, old, shape, mark)) is not old:
        _set_attribute(instance, name, new)


def _walked(call: Call, value: Any, shape: Shape, mark: Mark) -> Any:
    if type(type(value)) is TokenType and not _holds_tokens(value):
        return give(call, value, narrow(shape, value), mark)
    delivery = _delivery(call, mark)
    value = delivery.run(value, shape)
    if delivery.guests:
        delivery.unwrap_guests()
    return value


def deliver_stored(call: Call, container: Any, mark: Mark) -> None:
    """The call's tokens that the body has put into a caller's plain container go to the caller."""
    delivery = _delivery(call, mark)
    delivery.second_pass = True
    delivery.trusting = False
    delivery.run(container, ANY)


def _refuse(call: Call, key: str, subject: Any) -> None:
    place = f"the result of {call.plan.title}"
    if key == "under-ur" and call.plan.constructs:
        key, place = "unrestricted", f"a field of {call.plan.name} that is not marked"
    refuse(MultiplicityError, key, subject, place=place)


def give(call: Call, token: Token, shape: Shape, mark: Mark) -> Any:
    """What the caller gets for one token or loan."""
    if type(token._linpy_) is Loan:
        return _give_loan(call, token, token._linpy_, shape)
    if token is call.subject:
        lendable(token)
        return token
    if shape.lent:
        cell = lendable(token)
        return cell.value if cell.free else lend(cell, call.sources, token._linpy_)
    cell = consumable(token, True)
    if cell.free:
        return cell.value
    if cell.home is call:
        if not cell.kind.inert:
            call.stripped = call.stripped or []
            call.stripped.append(cell)
        return strip(token, cell, call, mark)
    if shape.unrestricted:
        _refuse(call, "under-ur", token)
    if shape.affine and not may_drop(cell):
        _refuse(call, "undroppable", token)
    affine = shape.affine or (cell.affine and shape.marker is None)
    reserve(token, cell)
    fresh = hand(token, cell, call.heir, mark, is_sole(call, token))
    cell.affine = affine
    _delivered(call, cell)
    if cell.parts is not None and cell.parts.declared is not None:
        cell.shape, cell.parts.declared = cell.parts.declared, None
    if shape.args and shape.marker is not None:
        cell.shape = shape
    if shape.contract:
        check_result(call.plan, fresh, shape)
        return under_contract(call.plan, fresh, shape)
    return fresh


def _delivered(call: Call, cell: Cell) -> None:
    call.delivered.append(cell)
    cell.received = call.mark
    cell.assigned = True
    if cell.home is None:
        cell.name = ""


def _give_loan(call: Call, token: Token, loan: Loan, shape: Shape) -> Any:
    term = call.term
    if term is None or term not in loan.sources:
        return token
    cell = lendable(token)
    plain = loan.sources[0] is term and loan.part is None
    if plain and (shape.lent or type(cell.name) is tuple):  # nobody owes a plain argument's parts
        return cell.value
    if not shape.lent:
        refuse(BorrowError, "loan-escapes", token, callee=call.plan.name)
        if plain:
            return cell.value
    return lend(cell, tuple([each for each in loan.sources if each is not term]), loan.part)


def _declare(call: Call, value: Any, shape: Shape, name: Any) -> Any:
    """Make a plain part of the result what its annotation says."""
    if type(type(value)) is TokenType:
        return value
    plan = call.plan
    if shape.contract:
        check_result(plan, value, shape)
        value = under_contract(plan, value, shape)
    if shape.lent:
        lent = call.sources
        return lend_value(plan.catalogue, value, shape, lent, call.mark) if lent else value
    if shape.taken_as is None or (shape.marker is None and _speaks_for_itself(value, shape)):
        return value
    cell = track(plan.catalogue, value, shape, call.heir, call.mark, call.home)
    if cell is None:
        return value
    cell.since = call.since or cell.since
    _delivered(call, cell)
    return mint(cell)


def _speaks_for_itself(value: Any, shape: Shape) -> bool:
    """A linear generator marks its own items, and a container's have been marked already."""
    return hasattr(type(value), "__linpy_owns__") or shape.form is Form.CALLABLE or shape.spread


def _delivery(call: Call, mark: Mark) -> Delivery:
    delivery = Delivery.__new__(Delivery)
    delivery.start(SHALLOW, ENDLESS, True)
    delivery.call = call
    delivery.mark = mark
    delivery.second_pass = False
    delivery.roots = delivery.guests = None
    return delivery


class Delivery(Walk):
    """Finds the tokens in a result: near its surface, and further if any is missing."""

    __slots__ = ("call", "guests", "mark", "roots", "second_pass")

    call: Call
    mark: Mark
    second_pass: bool  # only the call's own tokens are looked for
    roots: dict[Cell, Cell] | None
    # Plain arguments found inside closures and opaque objects, with what holds them.
    guests: list[tuple[Token, Any, Any]] | None

    def token(self, token: Any, shape: Shape, nested: bool) -> Any:
        cell = live_cell(token)
        if self.second_pass and not self._is_wanted(token, cell):
            return token
        if cell is not None and not is_loan(token):
            if nested and cell.handed:
                return token
            self.enters = cell.home is self.call and bool(cell.live)
            self._leaving(cell)
        given = give(self.call, token, shape, self.mark)
        self.enters = self.enters and given is not token
        return given

    def _is_wanted(self, token: Token, cell: Cell | None) -> bool:
        if is_loan(token):
            return False
        if cell is not None:
            return cell.free or self._root(cell).owner is self.call
        return token._linpy_.mark is self.mark  # the first pass has given it already

    def again(self, token: Any) -> None:
        if not self.second_pass and not is_loan(token) and live_cell(token) is None:
            report(used_up(token), token)

    def _root(self, cell: Cell) -> Cell:
        """`root_of`, remembered: the parts of a linked list that was walked form one long chain."""
        if type(cell.owner) is not Cell:
            return cell
        roots = self.roots = self.roots or {}
        path = []
        while type(cell.owner) is Cell and cell not in roots:
            path.append(cell)
            cell = cell.owner
        root = roots.get(cell, cell)
        roots.update(dict.fromkeys(path[1:], root))
        return root

    def _leaving(self, cell: Cell) -> None:
        if self.roots and cell in self.roots:  # the roots remembered for its parts are now wrong
            self.roots.clear()

    def look_further(self, result: Any, shape: Shape, reach: int) -> Any:
        """Before anything is called a leak, distrust the annotation and search everywhere."""
        if reach != ENDLESS:
            if shape.marker is None:
                self._search(result, reach, shape)
        elif (missing := is_any_unpaid(self.call)) or self._may_be_kept():
            self.start(ENDLESS if missing else SHALLOW, ENDLESS if missing else SMALL, False)
            self.second_pass = True
            result = self.run(result, shape)
            if (missing := is_any_unpaid(self.call)) or self._may_be_kept():
                self._search(result, ENDLESS if missing else NEARBY, shape)
                if self.guests:  # the search stops at the first holder of each
                    self._search(result, NEARBY, shape)
        if self.guests:
            self.unwrap_guests()
        return result

    def _may_be_kept(self) -> bool:
        """Whether a token that is not owed would still be missed by whoever was given it."""
        for cell in self.call.live:
            taken_apart = cell.opened or (cell.parts is not None and cell.parts.exposed)
            if not taken_apart and (cell.home is self.call or cell.affine):
                return True
        return False

    def _search(self, root: Any, budget: int, shape: Shape) -> None:
        call = self.call
        for token, holder in search(root, budget):
            cell = live_cell(token)
            if cell is None or is_loan(token):
                continue
            ours = self._root(cell).owner is call
            if cell.home is call and (ours or cell.owner is call.heir) and not cell.free:
                self._note_guest(token, holder, None)
            if ours:
                if shape.unrestricted and cell.home is not call:
                    _refuse(call, "under-ur", token)
                self._leaving(cell)
                link(cell, call.heir)
                _delivered(call, cell)
                if not call.live:
                    return

    def _note_guest(self, token: Token, holder: Any, function: Any) -> None:
        self.guests = self.guests or []
        self.guests.append((token, holder, function))

    def unwrap_guests(self) -> None:
        """Put the bare value where a plain argument is held, or else stop tracking it."""
        guests, self.guests = self.guests, None
        for token, holder, function in guests or ():
            cell = live_cell(token)
            if cell is not None:
                if not _holds_real_tokens(cell):
                    if function is not None:
                        replace_arguments(function, token, cell.value)
                    replace_in(holder, token, cell.value)
                free_guest(cell, self.call.heir)

    def closure(self, function: Any, shape: Shape) -> Any:
        if shape.lent:
            return function
        call = self.call
        if not self.second_pass:
            self._check_captured(function)
        mine: list[Cell] = []
        for token, holder in search(function, NEARBY) if call.live else ():
            cell = live_cell(token)
            if cell is None or is_loan(token) or token is call.subject or cell.free:
                continue
            ours = self._root(cell).owner is call
            if cell.home is call and (ours or cell.owner is call.heir):
                self._note_guest(token, holder, function)
                link(cell, call.heir)
            elif ours and cell not in mine:
                mine.append(cell)
        if not mine:
            return function
        if shape.unrestricted:
            _refuse(call, "under-ur", mine[0])
        if shape.contract:
            check_result(call.plan, function, shape)
        cell = seal(call.plan.catalogue, function, mine, call.heir, call.mark)
        _delivered(call, cell)
        return under_contract(call.plan, mint(cell), shape) if shape.contract else mint(cell)

    def _check_captured(self, function: Any) -> None:
        for held in captured(function):
            if is_token(held) and not is_loan(held):
                cell = live_cell(held)
                if cell is None:
                    if self._made_here(function):
                        report(used_up(held), held)
                elif self._root(cell) in self.call.delivered:
                    refuse(DoubleUseError, "twice", held)

    def _made_here(self, function: Any) -> bool:
        code = self.call.plan.code
        made = getattr(function, "__code__", None)
        return made is None or code is None or id(made) in map(id, code.co_consts)


def _holds_real_tokens(guest: Cell) -> bool:
    cells = [guest]
    for cell in cells:
        if cell.home is not guest.home:
            return True
        cells += cell.live or ()
    return False
