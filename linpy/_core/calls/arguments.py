"""Take a call's arguments: check them all, and only then move and lend them."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from ..errors import BorrowError, DoubleUseError, LinearityError, MultiplicityError
from ..markers import Marker
from ..shapes import ANY, CONTAINERS, Form, Shape, is_scalar, narrow
from ..tokens.cells import (
    AFFINE,
    FREE,
    HANDED,
    OPENED,
    PART,
    WHOLE,
    Cell,
    Token,
    TokenType,
    is_loan,
    is_token,
    live_cell,
    name_as,
)
from ..tokens.faults import fault
from ..tokens.items import items_of
from ..tokens.making import lend_value, wrap
from ..tokens.signed import check_no_bypass
from ..tokens.states import (
    NEAR,
    consumable,
    lend,
    lendable,
    lineage,
    new_term,
    rebind,
    retry,
    sources_of,
    spend,
)
from ..tokens.walking import INERT, SMALL, leaves, rewrite, spread, tokens_in
from .fitting import Leaf, needs_holding, resolve, solve_call
from .frames import Frame
from .plans import PASS, Param, marker_of

Hold = Callable[[Any, Shape], Any]


def linear_tokens(value: Any, shape: Shape) -> list[Token]:
    """The tokens that an unrestricted place would get. Large containers are not searched."""
    return [
        token
        for token, _ in tokens_in(value, shape, SMALL)
        if not is_loan(token) and not _excused(token, nested=token is not value)
    ]


def _excused(token: Token, nested: bool) -> bool:
    cell = live_cell(token)
    if cell is None:
        return nested
    return bool(cell.flags & (FREE | HANDED if nested else FREE))


def may_drop(cell: Cell) -> bool:
    """Whether nothing is lost if `cell` is dropped and its release action runs."""
    stack = [cell]
    while stack:
        cell = stack.pop()
        closable = "close" in cell.cls._linpy_ways_
        if not (cell.flags & (AFFINE | FREE) or cell.release is not None or closable):
            if not cell.flags & WHOLE or cell.kind.must_release:
                return False
            parts = list(cell.kind.parts(cell))
            size = len(cell.value) if isinstance(cell.value, CONTAINERS) else 1
            if cell.kind.owes(cell) and len(parts) < size:
                return False
            stack += parts
    return True


def _pairs(frame: Frame, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Iterator[Leaf]:
    plan = frame.plan
    for at, value in enumerate(args):
        if at < len(plan.positional):
            name, shape = plan.positional[at]
        else:
            name, shape = f"`{plan.rest.name}[{at - len(plan.positional)}]`", plan.rest.shape
        yield value, shape, name
    for key, value in kwargs.items():
        name, shape = plan.named.get(key) or Param(key, plan.extra.shape)
        yield value, shape, name


def _title(name: str) -> str:
    return f"argument `{name}`" if name.isidentifier() else name


class Admission:
    def __init__(self, frame: Frame, hold: Hold) -> None:
        self.frame = frame
        self.hold = hold
        self.moving: dict[Cell, Token] = {}
        self.lending: list[Token] = []

    def run(
        self, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> tuple[tuple[Any, ...], dict[str, Any]]:
        frame, plan = self.frame, self.frame.plan
        given = list(_pairs(frame, args, kwargs))
        if plan.polymorphic:
            flat = [leaf for each in given for leaf in self._leaves(*each)]
            frame.solution = solution = solve_call(plan, flat)
            frame.result = resolve(plan.result, solution, result=True)
            given = [(value, resolve(shape, solution), name) for value, shape, name in given]
        receiver = self._receiver(*given[0][:2]) if given and plan.positional else False
        for each in given:
            if each[1].spread:
                for leaf in self._leaves(*each):
                    self._check(*leaf)
            else:
                self._check(*each)
        if len(self.moving) > 1 or (self.moving and self.lending):
            self._check_together()
        if receiver:
            cell = next(iter(self.moving), None) if is_token(given[0][0]) else None
            if cell is not None:
                frame.receiver, frame.since = (given[0][0]._linpy_, cell, cell.owner), cell.since
        self._claim()
        values = [self._bind_all(*each) for each in given]
        if receiver and is_token(values[0]):
            cell = values[0]._linpy_.cell
            cell.flags |= OPENED
            frame.receiver = frame.receiver or (values[0]._linpy_, cell, frame.owner)
        return tuple(values[: len(args)]), dict(zip(kwargs, values[len(args) :], strict=True))

    def _leaves(self, value: Any, shape: Shape, name: str) -> Iterator[Leaf]:
        return leaves(value, shape, _title(name)) if shape.spread else iter([(value, shape, name)])

    def _receiver(self, value: Any, shape: Shape) -> bool:
        """Whether the first argument is `self` in a consuming method."""
        plan = self.frame.plan
        if not plan.has_receiver:
            return False
        if shape.marker not in (Marker.LINEAR, Marker.AFFINE):
            self.frame.subject = value
            if is_token(value) and self.frame.result.marked and shape.marker is None:
                lendable(value)
                self.frame.sources += sources_of(value)
            return False
        if is_token(value):
            retry(value, plan.name)
            check_no_bypass(value, consumable(value), plan.name)
        return True

    def _place(self, name: str) -> str:
        whole = f"parameter `{name}`" if name.isidentifier() else name
        return f"{whole} of {self.frame.plan.title}"

    def _check(self, value: Any, shape: Shape, name: str) -> None:
        if shape is PASS or type(value) in INERT:
            return
        if shape.form is Form.UNION:
            shape = narrow(shape, value)
        marker = shape.marker if shape.marker is Marker.LINEAR else marker_of(shape)
        if marker is None:
            for token in linear_tokens(value, shape):
                lendable(token)
                declared_ur = shape.marker is Marker.UR and not shape.term.many
                key = "under-ur" if declared_ur else "unrestricted"
                raise fault(MultiplicityError, key, token, place=self._place(name))
        elif marker is Marker.BORROW:
            if is_token(value):
                lendable(value)
                self.lending.append(value)
        else:
            for token, declared in tokens_in(value, shape):
                self._check_move(token, declared, marker, name, token is not value)

    def _check_move(
        self, token: Token, shape: Shape, marker: Marker, name: str, nested: bool
    ) -> None:
        if nested and (shape.marker is Marker.BORROW or is_loan(token)):
            return
        cell = consumable(token)
        if cell.flags & FREE:
            return
        if cell in self.moving:
            raise fault(DoubleUseError, "twice", token)
        restricted = [(token, shape)] if nested else []
        if cell.live and shape.marked:
            restricted += tokens_in(cell.value, shape)
        for each, declared in restricted:
            if declared.marker is Marker.UR:
                raise fault(
                    MultiplicityError, "under-ur", each, place=f"its place in {self._place(name)}"
                )
        if (marker is Marker.AFFINE or shape.marker is Marker.AFFINE) and not may_drop(cell):
            raise fault(MultiplicityError, "undroppable", token, place=self._place(name))
        self.moving[cell] = token

    def _check_together(self) -> None:
        for cell, token in self.moving.items():
            if cell.flags & PART and self.moving.keys() & islice(lineage(cell), 1, NEAR):
                raise fault(DoubleUseError, "twice", token)
        claims = {token._linpy_: token for token in self.moving.values()}
        for token in self.lending:
            lenders = [self.moving.get(cell) for cell in islice(lineage(lendable(token)), NEAR)]
            for lender in (*lenders, *map(claims.get, sources_of(token))):
                if lender is not None:
                    raise fault(BorrowError, "lent", lender)

    def _claim(self) -> None:
        """Pin and spend. If another thread got there first, undo all of it."""
        frame = self.frame
        spent = []
        try:
            for token in self.lending:
                frame.pin(token)
            for cell, token in self.moving.items():
                spend(token, cell, frame.mark)
                spent.append(cell)
        except LinearityError:
            for cell in spent:
                self.moving[cell]._linpy_.cell = cell
            frame.unpin()
            raise
        frame.taken = tuple(cell for cell in spent if not cell.flags & HANDED)
        self.cells = {token._linpy_: cell for cell, token in self.moving.items()}

    def _bind_all(self, value: Any, shape: Shape, name: str) -> Any:
        if not shape.spread:
            return self._bind(value, shape, name)
        label = name if shape.form is Form.UNION else _title(name)
        bound = spread(value, shape, label, self._bind)
        if type(bound) in (list, dict, collections.deque) and bound is not value:
            self.frame.copies += ((value, bound, list(items_of(bound))),)
        return bound

    def _bind(self, value: Any, shape: Shape, name: str) -> Any:
        if shape is PASS:
            return value
        if shape.form is Form.UNION:
            shape = narrow(shape, value)
        marker = shape.marker if shape.marker is Marker.LINEAR else marker_of(shape)
        token = type(type(value)) is TokenType
        if token and value._linpy_ not in self.cells and not is_loan(value):
            if marker is not Marker.BORROW or value._linpy_.cell.flags & FREE:
                value, token = value._linpy_.cell.value, False  # a plain value behind a free token
        if not token and shape.form is Form.CALLABLE and needs_holding(value, shape):
            value = self.hold(value, shape)
        if marker is None:
            return value
        if marker is Marker.BORROW:
            return self._lend(value, shape, name)
        if shape.marker is None:
            shape = _as_whole(shape, marker)
        if token:
            return self._move(value, shape, name)
        frame = self.frame
        if self.cells:
            value = rewrite(value, shape, lambda part, declared: self._move(part, declared, ""))
        if not frame.plan.wraps_plain:
            return value
        return wrap(value, shape, frame.owner, frame.mark, name, frame.owner)

    def _move(self, token: Token, shape: Shape, name: str) -> Any:
        cell = self.cells.get(token._linpy_)
        if cell is None:
            return token
        flags = AFFINE if shape.marker is Marker.AFFINE else 0
        fresh = rebind(cell, self.frame.owner, self.frame.mark, flags)
        name_as(fresh._linpy_, cell, name, self.frame.mark)
        if shape.args:
            cell.shape = shape
            if needs_holding(cell.value, shape):
                cell.value = self.hold(cell.value, shape)
        return fresh

    def _lend(self, value: Any, shape: Shape, name: str) -> Any:
        frame = self.frame
        if is_scalar(type(value)):  # it can be neither released nor outlived
            return value
        if frame.term is None:
            frame.term = new_term()
        if not is_token(value):
            return lend_value(value, shape, (frame.term,), frame.mark, name)
        sources = sources_of(value)
        frame.sources += sources
        return lend(lendable(value), (*sources, frame.term))


def _as_whole(shape: Shape, marker: Marker) -> Shape:
    """`tuple[int, Linear[A]]`, said of one token: its unmarked positions are unrestricted."""
    args = shape.args
    if shape.form is Form.TUPLE:
        args = tuple(arg if arg.marked else arg.with_marker(Marker.UR) for arg in args)
    return Shape(shape.form, shape.name, shape.origin, args, marker)


def is_suspect(value: Any) -> bool:
    """Whether an unrestricted argument needs the general path."""
    return type(type(value)) is TokenType or bool(tokens_in(value, ANY, SMALL))
