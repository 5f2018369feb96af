"""Values with a fixed set of parts: records, tuples, and resources with linear fields."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..errors import BorrowError, DoubleUseError, LeakError, MultiplicityError, boundary
from ..markers import Marker
from ..shapes import ANY, Form, Shape
from .cells import (
    AFFINE,
    OPENED,
    SETTLED,
    Cell,
    Token,
    is_loan,
    is_token,
    live_cell,
    set_once,
)
from .custody import check_movable, lend_part, take_in
from .debts import settle, settle_by_reading, settling, sweep, unpaid
from .faults import end_of, fault, ways_of
from .forwarding import COMPARISONS, checked_items, operation
from .kind import Kind, Method
from .making import linear_shape, wrap_part
from .owners import current_owner, link
from .profiles import Profile
from .states import finish, usable, value_of
from .walking import peek, place_name, put

_SEQUENCE = frozenset(
    {*COMPARISONS, "__add__", "__mul__", "__rmul__", "__contains__", "__hash__"}
    | {"index", "count", "_asdict", "_replace"}
)


def title(cell: Cell) -> str:
    """A value, as the name of one of its parts ends."""
    name = cell.name or cell.origin[1]
    if name.isidentifier():
        return f"argument `{name}`"
    return name or f"the {cell.cls._linpy_profile_.cls.__name__}"


def _store(cell: Cell, key: Any, new: Any) -> None:
    """Change a place of the bare value. A tuple is rebuilt, so what holds it changes too."""
    while True:
        old = cell.value
        new = cell.value = put(old, {(type(key), key): new})
        whole = cell.owner
        if new is old or type(whole) is not Cell:
            return
        views = (key for key, (token, _) in whole.parts.items() if live_cell(token) is cell)
        key = next(views, None)
        if key is None or whole.parts[key][1] is not old:
            return
        whole.parts[key] = (whole.parts[key][0], new)
        cell = whole


def view_of(whole: Cell, key: Any, held: Any, shape: Shape, name: str) -> Token:
    """The token for a plain part. Two threads that both read it first get the same one."""
    token = wrap_part(whole, held, shape, whole, name)
    view = token._linpy_.cell
    known: Token = set_once(whole, "parts", {}).setdefault(key, (token, held))[0]
    if known is not token:
        finish(view, whole.origin[0])
        for inner in list(view.live):
            link(inner, live_cell(known) or whole)
    return known


class Record(Kind):
    """Reading a linear field gives its token, the same one each time."""

    whole = True
    inert = False
    positional = False

    def owes_all(self, cell: Cell) -> bool:
        """Whether parts that are declared as plain data are linear too."""
        return False

    def layout(self, cell: Cell) -> Mapping[Any, Shape]:
        """The places that may hold a linear part: names, or a tuple's positions."""
        profile = cell.cls._linpy_profile_
        fields = profile.fields(cell.shape.args if cell.shape.form is Form.CLASS else ())
        places = dict(enumerate(fields.values())) if issubclass(profile.cls, tuple) else fields
        if profile.declares:
            return {key: shape for key, shape in places.items() if shape.marked}
        return places

    def declared(self, cell: Cell, key: Any) -> Shape | None:
        return self.layout(cell).get(key, ANY if key in cell.parts else None)

    def held(self, cell: Cell, key: Any) -> Any:
        return peek(cell.value, key) if isinstance(key, str) else cell.value[key]

    def part(self, cell: Cell, key: Any, held: Any) -> Any:
        """The token for a part, or the part itself if it is unrestricted."""
        known = cell.parts.get(key)
        if known is not None and known[1] is held:
            return known[0]
        declared = self.declared(cell, key)
        if declared is None:
            return held
        if known is not None:
            self._forget(cell, key)
        if is_token(held):
            part = live_cell(held)
            if is_loan(held):
                return held
            if part is not None:
                link(part, cell)
                part.name, part.named_at = place_name(cell.value, key, title(cell)), part.received
        else:
            shape = linear_shape(cell, declared, held, self.owes_all(cell))
            if shape is None:
                return held
            return view_of(cell, key, held, shape, place_name(cell.value, key, title(cell)))
        set_once(cell, "parts", {})[key] = (held, held)
        return held

    def _forget(self, cell: Cell, key: Any) -> None:
        """A place holds something else now. A view of what it held ends."""
        if key in cell.parts:
            old, was = cell.parts.pop(key)
            if old is not was and (view := live_cell(old)) and view.owner is cell:
                finish(view, cell.origin[0])

    def read(self, token: Token, cell: Cell, key: Any, held: Any) -> Any:
        if is_loan(token):
            return self._lend(token, cell, key, held)
        part = self.part(cell, key, held)
        if not cell.exposed and is_token(part):
            cell.exposed = True
            sweep(cell)
        return part

    def _lend(self, token: Token, cell: Cell, key: Any, held: Any) -> Any:
        known = cell.parts.get(key)
        if known is not None and known[1] is held:
            return lend_part(token, known[0])
        declared = self.declared(cell, key)
        if declared is None or is_token(held):
            return held if declared is None else lend_part(token, held)
        # Plain data cannot be consumed or outlive anything, so a borrower gets it as it is.
        shape = None if declared.plain else linear_shape(cell, declared, held)
        if shape is None:
            return held
        if not cell.flags & AFFINE:  # the owner may yet consume the part, which must end the loan
            return lend_part(token, self.part(cell, key, held))
        return lend_part(token, held, shape, place_name(cell.value, key, title(cell)))

    def _key(self, cell: Cell, name: str) -> Any:
        fields = getattr(cell.value, "_fields", ()) if isinstance(cell.value, tuple) else ()
        return fields.index(name) if name in fields else name

    def get(self, token: Token, cell: Cell, name: str) -> Any:
        key = self._key(cell, name)
        if not self.must_release:
            settle_by_reading(cell, name)
        if self.declared(cell, key) is None:
            return super().get(token, cell, name)
        return self.read(token, cell, key, getattr(cell.value, name))

    def set(self, token: Token, cell: Cell, name: str, new: Any) -> None:
        declared = self.declared(cell, name)
        if declared is None or declared.marker is Marker.BORROW:
            setattr(cell.value, name, new)
            return
        if declared.marker is Marker.UR and is_token(new):
            raise fault(MultiplicityError, "under-ur", new, place=f"field `{name}`")
        if name in cell.parts and cell.parts[name][0] is new and live_cell(new):
            return  # the end of `record.items += more`
        setattr(cell.value, name, peek(cell.value, name))  # a frozen record refuses here
        check_movable(new)
        self._make_room(cell, name)
        held = take_in(cell, new)
        setattr(cell.value, name, held)
        self._forget(cell, name)
        if is_token(held):
            set_once(cell, "parts", {})[name] = (held, held)

    def delete(self, token: Token, cell: Cell, name: str) -> None:
        self.check_vacant(cell, name)
        delattr(cell.value, name)
        self._forget(cell, name)

    def check_vacant(self, cell: Cell, key: Any) -> None:
        old = self.part(cell, key, self.held(cell, key))
        part = live_cell(old) if is_token(old) and not is_loan(old) else None
        if part is not None and part.owner is cell and next(unpaid(part), None) is not None:
            raise fault(LeakError, "overwritten", part)

    def _make_room(self, cell: Cell, name: str) -> None:
        """A part that has been read may be in the user's hands, as in `a.x, a.y = a.y, a.x`."""
        part = live_cell(cell.parts[name][0]) if cell.exposed and name in cell.parts else None
        if part is not None and part.owner is cell:
            link(part, current_owner())
        self.check_vacant(cell, name)

    def renew(self, cell: Cell, key: Any, part: Token) -> None:
        old, held = cell.parts[key]
        cell.parts[key] = (part, part if held is old else held)
        if held is old:
            _store(cell, key, part)

    def _unread(self, cell: Cell) -> Iterator[Any]:
        for key, declared in self.layout(cell).items():
            held = self.held(cell, key)
            known = cell.parts.get(key)
            if (known is None or known[1] is not held) and not is_token(held):
                if linear_shape(cell, declared, held, self.owes_all(cell)) is not None:
                    yield key

    def has_unread(self, cell: Cell) -> bool:
        return next(self._unread(cell), None) is not None

    def parts(self, cell: Cell) -> Iterable[Cell]:
        given = set()
        for key in self.layout(cell):
            held = self.held(cell, key)
            part = live_cell(held) if is_token(held) else None
            token = self.part(cell, key, held) if part is None or part.owner is cell else None
            part = live_cell(token) if token is not None and is_token(token) else None
            if part is not None and part.owner is cell:
                given.add(part)
                yield part
        yield from [part for part in list(cell.live) if part not in given]

    def owes(self, cell: Cell) -> bool:
        if cell.flags & (SETTLED | OPENED) or cell.parts or cell.live:
            return False
        if any(not shape.plain and shape.marker is None for shape in self.layout(cell).values()):
            return False
        return bool(cell.cls._linpy_profile_.fields()) and not self.has_unread(cell)

    def check_whole(self, cell: Cell, token: Token) -> None:
        for key, (each, held) in list(cell.parts.items()) if cell.exposed else ():
            part = live_cell(each)
            if part is not None and part.pins:
                raise fault(BorrowError, "lent", each)
            if (part is None or part.owner is not cell) and held is self.held(cell, key):
                end = end_of(each._linpy_) or (*cell.origin[0][:2], "handed on")
                name = place_name(cell.value, key, "it").removesuffix(" of it")
                raise fault(DoubleUseError, "part-gone", token, end, part=f"its {name}")

    def method(self, name: str, profile: Profile) -> Method:
        if issubclass(profile.cls, tuple) and (found := self._sequence_method(name)):
            return boundary(found)
        forward = super().method(name, profile)
        return forward if self.must_release or self.positional else settling(forward)

    def extras(self, profile: Profile) -> dict[str, Any]:
        names = ("__dataclass_fields__", "__dataclass_params__", "__attrs_attrs__")
        found = {name: getattr(profile.cls, name) for name in names if hasattr(profile.cls, name)}
        return {**super().extras(profile), **found}

    def _positions(self, token: Token, indices: Iterable[int] | None = None) -> Iterator[Any]:
        cell = usable(token)
        settle(cell)
        for at in range(len(cell.value)) if indices is None else indices:
            yield self.read(token, cell, at, cell.value[at])

    def _sequence_method(self, name: str) -> Method | None:
        def items(token: Token) -> Iterator[Any]:
            size = len(value_of(token))
            indices = range(size) if name == "__iter__" else reversed(range(size))
            return checked_items(token, self._positions(token, indices))

        def index(token: Token, at: Any) -> Any:
            everywhere = range(len(value_of(token)))
            if isinstance(at, slice):
                return tuple(self._positions(token, everywhere[at]))
            at = operator.index(at)
            value_of(token)[at]  # the tuple's own IndexError
            return next(self._positions(token, [everywhere[at]]))

        def on_parts(token: Token, /, *args: Any, **kwargs: Any) -> Any:
            parts = tuple.__new__(type(value_of(token)), self._positions(token))
            if name in COMPARISONS:  # it may stop at the first position, but it has seen them all
                self.shown(usable(token))
            if name.startswith("__"):
                return operation(name)(parts, *args)
            return getattr(parts, name)(*args, **kwargs)

        if name in _SEQUENCE or name == "__radd__":
            return on_parts
        if name == "__getitem__":
            return index
        return items if name in ("__iter__", "__reversed__") else None

    def shown(self, cell: Cell) -> None:
        settle(cell)

    def advice(self, cell: Cell) -> str:
        return "use each of its linear parts, finish with it by `consume(x)`"


class Tuple(Record):
    """Every position is linear, unless it is declared `Ur`."""

    positional = True

    def owes_all(self, cell: Cell) -> bool:
        return cell.shape.origin is tuple or not cell.shape.args  # not as a `Sequence[int]`

    def layout(self, cell: Cell) -> Mapping[Any, Shape]:
        return {at: cell.shape.item(at) for at in range(len(cell.value))}

    def declared(self, cell: Cell, key: Any) -> Shape | None:
        return cell.shape.item(key) if isinstance(key, int) else None

    def owes(self, cell: Cell) -> bool:
        return False

    def shown(self, cell: Cell) -> None:
        for part in self.parts(cell):
            part.kind.shown(part)


class Resource(Kind):
    """Everything borrows, except its release action and its consuming methods."""

    inert = False
    must_release = True

    def owes(self, cell: Cell) -> bool:
        return not cell.flags & OPENED

    def advice(self, cell: Cell) -> str:
        return ways_of(cell)


class ResourceWithFields(Resource, Record):
    """An instance of a class that marks linear fields as well as consuming methods."""

    def has_parts(self, profile: Profile) -> bool:
        return any(shape.marked for shape in profile.fields().values())


RECORD = Record()
TUPLE = Tuple()
RESOURCE = Resource()
RESOURCE_WITH_FIELDS = ResourceWithFields()
