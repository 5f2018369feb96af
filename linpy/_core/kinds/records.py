"""Values with named fields: dataclasses, attrs classes and `@linear` classes."""

from __future__ import annotations

from typing import Any

from ..errors import MultiplicityError
from ..kernel.cells import Cell, Token, is_token
from ..kernel.faults import refuse
from ..kernel.states import usable
from ..marks import boundary
from ..shapes import ANY, Shape
from ..values.data import is_data
from ..values.debts import settle
from ..values.profiles import Profile
from .objects import Method, Object
from .scalars import settle_by_reading
from .wholes import Whole


def settling(forward: Method) -> Method:
    """A borrowing method whose call also settles the value."""

    def reading(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        settle(usable(token))
        return forward(token, *args, **kwargs)

    return boundary(reading)


def record_marks(cls: type) -> dict[str, Any]:
    """What `dataclasses.asdict` and its kin look for in a token's own class."""
    names = ("__dataclass_fields__", "__dataclass_params__", "__attrs_attrs__")
    return {name: getattr(cls, name) for name in names if hasattr(cls, name)}


class Record(Whole):
    __slots__ = ("_fields",)

    def __init__(self, catalogue: Any, profile: Profile, ways: tuple[str, ...] | None) -> None:
        Whole.__init__(self, catalogue, profile, ways)
        self._fields = self._owed(profile.fields())
        self.whole = bool(self._fields) or not self.must_release

    def _owed(self, fields: dict[str, Shape]) -> dict[str, Shape]:
        """In a class that says how it ends, only marked fields are linear."""
        return {name: it for name, it in fields.items() if it.marked or not self.profile.declares}

    def fields(self, cell: Cell) -> dict[str, Shape]:
        if cell.shape.generic:
            return self._owed(self.profile.fields(cell.shape.args))
        return self._fields

    def contents(self, cell: Cell) -> list[tuple[Any, Any]]:
        return [(name, getattr(cell.value, name, None)) for name in self.fields(cell)]

    def has_unread(self, cell: Cell) -> bool:
        for name in self.fields(cell):
            if self.is_unread(cell, name, getattr(cell.value, name, None)):
                return not cell.closed
        return False

    def holdings(self, cell: Cell) -> list[tuple[Any, Shape]]:
        if not self.profile.declares:
            return [(cell.value, cell.shape)]
        return [(getattr(cell.value, name, None), it) for name, it in self._fields.items()]

    def holds(self, cell: Cell, place: Any, held: Any) -> bool:
        return getattr(cell.value, place, None) is held

    def declared(self, cell: Cell, place: Any) -> Shape:
        return self.fields(cell).get(place, ANY)

    def write(self, cell: Cell, place: Any, held: Any) -> None:
        setattr(cell.value, place, held)

    def store(self, cell: Cell, place: Any, old: Any, new: Any) -> None:
        if self.holds(cell, place, old):
            object.__setattr__(cell.value, place, new)

    def get(self, token: Token, cell: Cell, name: str) -> Any:
        if name not in self.fields(cell):
            if not self.must_release:
                settle_by_reading(cell, name)
            return Object.get(self, token, cell, name)
        found = self.read(token, cell, name, getattr(cell.value, name))
        if not self.must_release and not is_token(found):
            settle_by_reading(cell, name)
        return found

    def set(self, token: Token, cell: Cell, name: str, new: Any) -> None:
        declared = self.fields(cell).get(name)
        if declared is None or declared.lent:
            setattr(cell.value, name, new)
            return
        if declared.unrestricted and is_token(new):
            refuse(MultiplicityError, "under-ur", new, place=f"field `{name}`")
        old = getattr(cell.value, name, None)
        if is_token(new) or is_token(old):
            setattr(cell.value, name, old)  # a frozen record refuses here, before anything moves
        self.assign(token, cell, name, old, new)

    def delete(self, token: Token, cell: Cell, name: str) -> None:
        if name in self.fields(cell):
            self.check_vacant(token, cell, name, getattr(cell.value, name, None))
        delattr(cell.value, name)
        self.vacate(cell, name)

    def owes(self, cell: Cell) -> bool:
        if self.must_release:
            return not cell.opened
        if cell.settled or cell.opened or cell.live or (cell.parts is not None and cell.parts.at):
            return False
        for shape in self.fields(cell).values():
            if shape.marker is None and not is_data(shape):
                return False  # what such a field holds decides
        return bool(self.profile.fields()) and not self.has_unread(cell) and Object.owes(self, cell)

    def method(self, name: str) -> Method:
        forward = Object.method(self, name)
        return forward if self.must_release else settling(forward)

    def extras(self) -> dict[str, Any]:
        return {**Object.extras(self), **record_marks(self.type)}
